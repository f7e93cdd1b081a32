"""Calling a routine by its address, so that a kernel need not hold all that it may call: only those used compile."""

from typing import Any

from numba import typeof, types
from numba.core import cgutils
from numba.extending import intrinsic

from cnrga_cli.compiled.jit import kernel
from cnrga_cli.compiled.lanes import LANES_TYPE

#: For each routine its address, and the kernel that keeps the code there alive.
_compiled: dict[Any, tuple[int, Any]] = {}


def address_of(routine: Any, *arguments: Any) -> int:
    """Compile a routine for these example arguments or Numba types, and return its address in this process."""
    if routine not in _compiled:
        compiled = kernel(routine.py_func, no_cpython_wrapper=True)
        compiled.compile(tuple(each if isinstance(each, types.Type) else typeof(each) for each in arguments))
        [result] = compiled.overloads.values()
        address = result.library.get_pointer_to_function(result.fndesc.llvm_func_name)
        _compiled.setdefault(routine, (address, compiled))  # Another thread's may be in use by now.
    return _compiled[routine][0]


def _caller(result: Any) -> Any:
    @intrinsic
    def call(typing: Any, address: Any, arguments: Any) -> Any:
        """Call the routine at this address with a tuple of arguments. Nothing checks their types."""

        def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            convention, kinds = context.call_conv, tuple(arguments)
            routine = builder.inttoptr(values[0], convention.get_function_type(result, kinds).as_pointer())
            given = cgutils.unpack_tuple(builder, values[1])
            status, value = convention.call_function(builder, routine, result, kinds, given)
            with cgutils.if_unlikely(builder, status.is_error):  # as from NUMBA_BOUNDSCHECK
                convention.return_status_propagate(builder, status)
            return value

        return result(address, arguments), lower

    return call


call_for_lanes, call_for_int = _caller(LANES_TYPE), _caller(types.int64)
