"""Files that survive a crash, and names that are safe on every file system."""

import hashlib
import os
import re
from pathlib import Path

TEMPORARY_SUFFIX = ".tmp"


def write_atomic(path: Path, data: bytes, *, durable: bool = True) -> None:
    """Replace `path` with `data`, so that a reader finds the old file or the new one, whole.

    With `durable`, the new file has also reached the disk on return; a cache can do without.
    Raises OSError, with the old file untouched, if the disk is full.
    """
    if not (folder := path.parent).is_dir():
        folder.mkdir(parents=True, exist_ok=True)
    temporary = folder / f".{path.name}.{os.urandom(6).hex()}{TEMPORARY_SUFFIX}"
    try:
        with temporary.open("xb") as file:
            file.write(data)
            if durable:
                file.flush()
                os.fsync(file.fileno())
        temporary.replace(path)
    except BaseException:
        temporary.unlink(missing_ok=True)
        raise
    if durable:
        sync_folder(folder)


def sync_folder(folder: Path) -> None:
    """Make a folder's list of names durable. Windows has no such call."""
    if os.name == "nt":
        return
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def safe_name(ticker: str) -> str:
    """A file name for any text: readable, short, and distinct even where case is ignored."""
    readable = re.sub(r"[^A-Za-z0-9]+", "_", ticker).strip("_")[:40]
    digest = hashlib.sha256(ticker.encode("utf-8", "surrogatepass")).hexdigest()[:12]
    return f"{readable or 'ticker'}-{digest}"
