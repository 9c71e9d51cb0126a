"""Folders that appear whole or not at all, even when they replace an earlier version."""

import ctypes
import os
import shutil
import sys
from collections.abc import Collection, Mapping
from pathlib import Path

from ...data.errors import StoreError
from ...data.files import write_atomic

_CURRENT_FOLDER = -100  # AT_FDCWD
_EXCHANGE = 2  # RENAME_EXCHANGE on Linux, RENAME_SWAP on macOS


def publish(
    files: Mapping[str, bytes], target: Path, home: Path, *, earlier: Collection[str] = ()
) -> bool:
    """Make `target` hold `files`, and say whether that changed it.

    The folder is built under `home` and renamed into place. The `earlier` files of `target` go;
    any that a user put there stay. The caller holds the lock on `home`.
    """
    if all(_holds(target / name, content) for name, content in files.items()):
        return False
    staged = _staging(home) / "new"
    try:
        recover(home)
        staged.mkdir(parents=True)
        if target.exists():
            shutil.copytree(
                target,
                staged,
                symlinks=True,
                dirs_exist_ok=True,
                ignore=lambda folder, _: {*files, *earlier} if Path(folder) == target else (),
            )
        for name, content in files.items():
            write_atomic(staged / name, content)
        target.parent.mkdir(parents=True, exist_ok=True)
        _move_into_place(staged, target, home)
    except OSError as error:
        raise StoreError(
            f"Cannot write {target}: {error.strerror or error}. Free some space or correct the "
            "permissions, then run again. Earlier reports are unchanged."
        ) from error
    finally:
        recover(home)
    return True


def discard(folder: Path, home: Path) -> None:
    """Remove `folder` so that it is either whole or gone. The caller holds the lock on `home`."""
    _staging(home).mkdir(exist_ok=True)
    folder.rename(_staging(home) / "discarded")
    recover(home)


def recover(home: Path) -> None:
    """Clear what an interrupted `publish` left, first putting back a folder it had set aside."""
    aside = _staging(home) / "aside"
    for marker in aside.glob("*.target"):
        target = home / marker.read_text(encoding="utf-8")
        if marker.with_suffix("").exists() and not target.exists():
            marker.with_suffix("").rename(target)
    shutil.rmtree(_staging(home), ignore_errors=True)


def _staging(home: Path) -> Path:
    return home / ".staging"


def _holds(path: Path, content: bytes) -> bool:
    return path.is_file() and path.stat().st_size == len(content) and path.read_bytes() == content


def _move_into_place(staged: Path, target: Path, home: Path) -> None:
    if not target.exists():
        staged.rename(target)
    elif not _exchange(staged, target):
        # Without a swap the folder is absent for an instant, but never partial.
        aside = _staging(home) / "aside" / "old"
        aside.parent.mkdir()
        write_atomic(aside.with_suffix(".target"), str(target.relative_to(home)).encode())
        target.rename(aside)
        staged.rename(target)


def _exchange(first: Path, second: Path) -> bool:
    """Swap two folders in one step, where the system and the file system can."""
    if sys.platform == "win32":
        return False
    libc = ctypes.CDLL(None)
    one, other = os.fsencode(first), os.fsencode(second)
    if hasattr(libc, "renameat2"):
        return libc.renameat2(_CURRENT_FOLDER, one, _CURRENT_FOLDER, other, _EXCHANGE) == 0
    return hasattr(libc, "renamex_np") and libc.renamex_np(one, other, _EXCHANGE) == 0
