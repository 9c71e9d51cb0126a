"""Giving memory back between the stages of a large report, so that their peaks do not add up."""

import ctypes
import gc
import sys

import pyarrow as pa


def release_memory() -> None:
    """Arrow and each of glibc's threads keep what they free, where the others cannot use it."""
    gc.collect()
    pa.default_memory_pool().release_unused()
    if sys.platform == "linux" and hasattr(libc := ctypes.CDLL(None), "malloc_trim"):
        libc.malloc_trim(0)
