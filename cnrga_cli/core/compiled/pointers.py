"""Calling a formula by its address. A kernel then need not hold all that it may call, and only those used are compiled.

A *formula* is a routine that takes a Vector first, and gives Lanes.
"""

from typing import Any

from numba import typeof, types
from numba.core import cgutils
from numba.extending import intrinsic

from cnrga_cli.core.compiled.jit import kernel
from cnrga_cli.core.compiled.lanes import LANES_TYPE

_compiled: dict[Any, Any] = {}


def address_of(formula: Any, *examples: Any) -> int:
    """The examples stand for its further arguments. The address holds only in this process."""
    if formula not in _compiled:
        kinds = types.CPointer(LANES_TYPE), *map(typeof, examples)
        _compiled[formula] = kernel(formula.py_func, no_cpython_wrapper=True)
        _compiled[formula].compile(kinds)
    [result] = _compiled[formula].overloads.values()
    return result.library.get_pointer_to_function(result.fndesc.llvm_func_name)


@intrinsic
def call(typing: Any, address: Any, arguments: Any) -> Any:
    """The formula at this address, for this tuple of arguments. Nothing checks their types."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        convention, kinds = context.call_conv, tuple(arguments)
        formula = builder.inttoptr(values[0], convention.get_function_type(LANES_TYPE, kinds).as_pointer())
        given = cgutils.unpack_tuple(builder, values[1])
        return convention.call_function(builder, formula, LANES_TYPE, kinds, given)[1]

    return LANES_TYPE(address, arguments), lower
