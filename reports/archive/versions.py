"""Which code made a result."""

import hashlib
import platform
from functools import cache
from importlib.metadata import version
from pathlib import Path

_LIBRARIES = (
    "volar",
    "exchange_calendars",
    "numba",
    "numpy",
    "pandas",
    "prefect",
    "pyarrow",
    "scipy",
    "statsmodels",
)


@cache
def library_versions() -> dict[str, str]:
    """Releases, and a hash of volar's own source, which an install from git can change alone."""
    releases = {name: version(name) for name in _LIBRARIES}
    return releases | {"python": platform.python_version(), "volar_source": _source_hash()}


def _source_hash() -> str:
    digest = hashlib.sha256()
    for folder in ("data", "estimation", "models", "reports"):
        for path in sorted((Path(__file__).parents[2] / folder).rglob("*")):
            if path.suffix in (".py", ".json"):
                digest.update(path.read_bytes())
    return digest.hexdigest()[:16]
