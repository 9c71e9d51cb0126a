"""Where volar keeps what it can make again, on machines where the usual places are read-only."""

import os
import stat
import sys
import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path


def is_writable(folder: Path) -> bool:
    """Whether files can be made in `folder`, which is created if need be."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError:
        return False
    return os.access(folder, os.W_OK | os.X_OK)


@cache
def cache_folder() -> Path | None:
    """`volar` in the user's cache folder, else a private temporary folder, else None."""
    with suppress(RuntimeError):  # There is no home at all.
        folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "volar"
        if is_writable(folder):
            return folder
    with suppress(OSError):
        return _private_temporary_folder()
    return None


def _private_temporary_folder() -> Path:
    """The same on every run if possible. It holds compiled code, so only its owner may write."""
    if hasattr(os, "getuid"):
        folder = Path(tempfile.gettempdir()) / f"volar-{os.getuid()}"
        with suppress(FileExistsError):
            folder.mkdir(mode=0o700)
        found = folder.lstat()
        if found.st_uid == os.getuid() and found.st_mode == stat.S_IFDIR | 0o700:
            return folder
    return Path(tempfile.mkdtemp(prefix="volar-"))


def place_compiled_code() -> None:
    """Give numba a cache folder where volar's own is read-only: it raises if it finds none."""
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    if is_writable(Path(chosen) if chosen else Path(__file__).with_name("__pycache__")):
        return
    if folder := cache_folder():
        os.environ["NUMBA_CACHE_DIR"] = str(folder / "numba")
        if "numba" in sys.modules:
            sys.modules["numba"].config.reload_config()
    else:  # With nowhere to write, each process compiles for itself.
        from numba.core.dispatcher import Dispatcher

        Dispatcher.enable_caching = lambda self: None
