"""Keeping an exchange's hours on disk: building them takes each process a third of a second."""

import hashlib
import io
import zlib
from collections.abc import Callable
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path
from zipfile import BadZipFile

import numpy as np
import pandas as pd

from ..._cache import cache_folder
from ..files import write_atomic
from .hours import Hours, nanoseconds


def kept_hours(code: str, zone: str, dates: pd.DatetimeIndex, build: Callable[[], Hours]) -> Hours:
    """`build()`, or what it gave with the same holiday data, time-zone rules and code."""
    if (folder := cache_folder()) is None:
        return build()
    key = hashlib.sha256(f"{version('exchange_calendars')} {pd.__version__}".encode())
    key.update(nanoseconds(dates.tz_localize("UTC").tz_convert(zone).tz_localize(None)).tobytes())
    for source in sorted(Path(__file__).parent.glob("*.py")):
        key.update(source.read_bytes())
    path = folder / "calendars" / f"{code}-{key.hexdigest()[:16]}.npz"
    damage = OSError, EOFError, ValueError, KeyError, BadZipFile, zlib.error
    with suppress(*damage), path.open("rb") as file, np.load(file) as columns:
        return Hours._make(columns[name] for name in Hours._fields)
    hours = build()
    np.savez_compressed(packed := io.BytesIO(), **hours._asdict())
    with suppress(OSError):
        write_atomic(path, packed.getvalue(), durable=False)
    return hours
