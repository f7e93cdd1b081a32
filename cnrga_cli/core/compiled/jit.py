"""The decorators that compile the hot loops.

There is no `fastmath`: NaN and infinity keep their meaning, and no operation is reordered or fused behind our back.
Kernels allocate nothing, so Numba's reference counting is off; it would cost more than the tree's own work.
"""

import logging
from collections.abc import Callable
from typing import Any, TypeVar

import numba
from numba.core import event

from cnrga_cli.core.compiled.cache import cache_folder

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


class _Announcer(event.Listener):
    """Explains the wait, once a process, when a kernel is not in the cache."""

    announced = False

    def on_start(self, occasion: Any) -> None:
        if not self.announced and str(occasion.data["dispatcher"].py_func.__module__).startswith("cnrga_cli."):
            self.announced = True
            logging.getLogger("cnrga").warning("Compiling cnrga's kernels for this machine: about half a minute, once.")

    def on_end(self, occasion: Any) -> None:
        pass


event.register("numba:compile", _Announcer())


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and cache it on disk where that is possible."""
    folder = cache_folder()
    # Numba reads the setting while decorating. Putting it back leaves the user's own kernels alone.
    users_folder = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder or "")
    try:
        return numba.njit(cache=folder is not None, **_OPTIONS)(function)
    finally:
        numba.config.CACHE_DIR = users_folder


def routine(function: Function) -> Function:
    """Compile a function that only compiled code may call."""
    return numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function)


def dispatch(function: Function) -> Function:
    """For a function with one caller that only chooses among routines: they are then not optimised once more for it."""
    return numba.njit(inline="always", **_OPTIONS)(function)


def inline(function: Function) -> Function:
    """Like `routine`, for a function that is always merged into its caller."""
    return numba.njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)(function)
