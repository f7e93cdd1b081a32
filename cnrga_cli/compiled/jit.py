"""The decorators that compile the hot loops.

There is no `fastmath`: NaN and infinity keep their meaning, and no operation is reordered or fused behind our back.
Kernels allocate nothing, so Numba's reference counting is off; it would cost more than the tree's own work.
"""

import pickle
from collections.abc import Callable
from contextlib import suppress
from functools import wraps
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.caching import FunctionCache
from numba.core.compiler import Compiler

from cnrga_cli.compiled.cache import WAIT, cache_folder, require_jit
from cnrga_cli.errors import warn

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}

require_jit()


class _Announcer(event.Listener):
    """Explains the wait, once a process, when a kernel is not in the cache."""

    announced = False

    def on_start(self, occasion: Any) -> None:
        if not self.announced and str(occasion.data["dispatcher"].py_func.__module__).startswith("cnrga_cli."):
            self.announced = True
            warn(WAIT)

    def on_end(self, occasion: Any) -> None:
        pass


event.register("numba:compile", _Announcer())


class _MendingCache(FunctionCache):
    """A cache of compiled code that treats damage, or a folder that cannot be written, as a miss."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            # The public method first loads all that the compiler needs, which doubles the time to start.
            load: Any = getattr(self, "_load_overload", super().load_overload)
            return load(signature, context)
        except Exception:
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError, EOFError, pickle.UnpicklingError):
            super().save_overload(signature, compiled)


def kernel(function: Function, **options: bool) -> Function:
    """Compile a function that Python calls, and keep it on disk where that is possible."""
    folder = cache_folder()
    # Numba reads the setting while decorating. Putting it back leaves the user's own kernels alone.
    users_folder = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder or "")
    try:
        compiled = numba.njit(**_OPTIONS, **options)(function)
        if folder is not None:
            compiled._cache = _MendingCache(function)
        return compiled
    finally:
        numba.config.CACHE_DIR = users_folder


def typed_once(function: Function) -> Function:
    """Compile a kernel whose arguments must always have the types of its first call, since nothing checks them again.

    Working out the types of a tuple of arrays takes several times as long as a small batch's work.
    """
    compiled: Any = kernel(function)
    entry = None

    @wraps(function)
    def call(*arguments: Any) -> Any:
        nonlocal entry
        entry = entry or _entry_point(compiled, arguments)
        return entry(*arguments)

    return cast(Function, call)


def _entry_point(compiled: Any, arguments: tuple[Any, ...]) -> Any:
    """Return the compiled code for these arguments' types; or, from a Numba that does not hand it out, the usual way
    in.
    """
    with suppress(AttributeError):
        return compiled.compile(tuple(map(compiled.typeof_pyval, arguments))) or compiled
    return compiled


def routine(function: Function) -> Function:
    """Compile a function that only compiled code may call."""
    return numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function)


class _OptimisedInCaller(Compiler):
    """A compiler that leaves optimisation to the caller. Numba would optimise an inlined function twice."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        # This only saves time, so a Numba with other insides goes its own way.
        with suppress(AttributeError):
            library = self.state.targetctx.codegen().create_library("inline")
            library._optimize_final_module = lambda: None
            self.state.library = library


def inline(function: Function) -> Function:
    """Compile a `routine` that is always merged into its caller."""
    options = {"no_cpython_wrapper": True, "forceinline": True, "pipeline_class": _OptimisedInCaller}
    return numba.njit(**options, **_OPTIONS)(function)
