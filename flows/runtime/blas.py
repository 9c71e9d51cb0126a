"""Holding BLAS to one thread. With more, it sums in another order and the tables would differ."""

import threading
from contextlib import ExitStack

from threadpoolctl import threadpool_limits


class _OneThread:
    """The limit is the whole process's, so it lasts until the last thread has left."""

    def __init__(self) -> None:
        self._lock, self._limits, self._entered = threading.Lock(), ExitStack(), 0

    def __enter__(self) -> None:
        with self._lock:
            # Set at each entry, as numpy's or scipy's BLAS may have been loaded since the first.
            self._limits.enter_context(threadpool_limits(1, "blas"))
            self._entered += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._entered -= 1
            if not self._entered:
                self._limits.close()


one_blas_thread = _OneThread()
