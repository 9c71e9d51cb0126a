"""When garbage is collected, and when freed memory goes back to the system."""

import ctypes
import gc
import sys

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3  # of malloc.h


def pause_collector() -> None:
    """For the imports: they only allocate, and collecting meanwhile costs a sixth of their time."""
    gc.disable()


def resume_collector() -> None:
    """What was loaded during a pause stays, so the collector skips it from now on."""
    if not gc.isenabled():
        gc.freeze()
        gc.enable()


def keep_freed_memory() -> None:
    """In a worker, each ticker needs the arrays that the last one freed."""
    _call_glibc("mallopt", _M_MMAP_THRESHOLD, 2**25)
    _call_glibc("mallopt", _M_TRIM_THRESHOLD, 2**27)


def release_memory() -> None:
    """Between the stages of a large report, so that their peaks do not add up.

    Arrow and each of glibc's threads keep what they free, where the others cannot use it.
    """
    import pyarrow as pa

    gc.collect()
    pa.default_memory_pool().release_unused()
    _call_glibc("malloc_trim", 0)


def _call_glibc(name: str, *arguments: int) -> None:
    if sys.platform == "linux" and hasattr(libc := ctypes.CDLL(None), name):
        getattr(libc, name)(*arguments)
