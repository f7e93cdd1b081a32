"""Asking the processor to fetch memory that compiled code will soon need."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

#: The bytes that a processor fetches at a time.
CACHE_LINE = 64

_INT32 = ir.IntType(32)
_BYTES = ir.IntType(8).as_pointer()
# LLVM's arguments: for reading, into the nearest cache, as data.
_HINTS = (_INT32(0), _INT32(3), _INT32(1))


@intrinsic
def prefetch(typing: Any, array: Any, row: Any, offset: Any) -> Any:
    """Begin to fetch the cache line that lies `offset` bytes into array[row]. It has no other effect, for any index."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        given = context.make_array(signature.args[0])(context, builder, values[0])
        distance = builder.add(builder.mul(values[1], builder.extract_value(given.strides, 0)), values[2])
        address = builder.gep(builder.bitcast(given.data, _BYTES), [distance])
        kind = ir.FunctionType(ir.VoidType(), [_BYTES, _INT32, _INT32, _INT32])
        builder.call(cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0"), [address, *_HINTS])
        return context.get_dummy_value()

    return types.none(array, types.intp, types.intp), lower
