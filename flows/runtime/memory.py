"""When garbage is collected, and when freed memory goes back to the system."""

import ctypes
import gc
import sys


def pause_collector() -> None:
    """For the imports: they only allocate, and collecting meanwhile costs a sixth of their time."""
    gc.disable()


def resume_collector() -> None:
    """What was loaded during a pause stays, so the collector skips it from now on."""
    if not gc.isenabled():
        gc.freeze()
        gc.enable()


def release_memory() -> None:
    """Between the stages of a large report, so that their peaks do not add up.

    Arrow and each of glibc's threads keep what they free, where the others cannot use it.
    """
    import pyarrow as pa

    gc.collect()
    pa.default_memory_pool().release_unused()
    if sys.platform == "linux" and hasattr(libc := ctypes.CDLL(None), "malloc_trim"):
        libc.malloc_trim(0)
