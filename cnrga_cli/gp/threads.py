"""The surroundings in which cNrBO computes. They end before a user's function is called."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import scipy.linalg  # noqa: F401 (It loads SciPy's own BLAS, which the controller must find.)
from threadpoolctl import ThreadpoolController


class _SerialBlas:
    """Limits BLAS to one thread.

    The setting belongs to the whole process, so it is restored when the last thread has left.
    """

    def __init__(self) -> None:
        self._controller = ThreadpoolController()
        self._lock = threading.Lock()
        self._users = 0
        self._limiter: Any = None

    def __enter__(self) -> None:
        with self._lock:
            if not self._users:
                self._limiter = self._controller.limit(limits=1, user_api="blas")
            self._users += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._limiter.restore_original_limits()


_serial_blas = _SerialBlas()


@contextmanager
def quiet_and_serial() -> Iterator[None]:
    """Limit BLAS to one thread, and silence NumPy's warnings about overflow and NaN, which the code allows for.

    The matrices are small, so more threads only slow a step down, and they would change its last bits.
    """
    with _serial_blas, np.errstate(all="ignore"):
        yield
