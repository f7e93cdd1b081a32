"""`Lanes`: WIDTH float64 numbers that compiled code treats as one, with the usual operators.

Each operation is LLVM's portable vector form of it, which becomes AVX-512, AVX2, SSE2 or NEON as the CPU allows.
All are exact or correctly rounded, and no lane sees another. So a lane's result depends neither on its neighbours
nor on the instruction set. A plain number may stand wherever Lanes are expected.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

WIDTH = 8
#: The length of a `vector()`.
VECTOR_LENGTH = 100

# These exist only in compiled code; the names are for annotations.
Lanes: TypeAlias = Any
Vector: TypeAlias = Any

_DOUBLES = ir.VectorType(ir.DoubleType(), WIDTH)
_BITS = ir.VectorType(ir.IntType(1), WIDTH)
_WORDS = ir.VectorType(ir.IntType(64), WIDTH)
_INT32 = ir.IntType(32)
_SUFFIX = f"v{WIDTH}f64"


class _LanesType(types.Type):
    pass


class _MaskType(types.Type):
    pass


LANES_TYPE, _mask = _LanesType("Lanes"), _MaskType("Mask")
VECTOR_TYPE = types.CPointer(LANES_TYPE)
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _DOUBLES))
register_model(_MaskType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _BITS))


def _splat(builder: Any, value: Any) -> Any:
    empty = ir.Constant(ir.VectorType(value.type, WIDTH), ir.Undefined)
    first = builder.insert_element(empty, value, _INT32(0))
    return builder.shuffle_vector(first, empty, ir.Constant(ir.VectorType(_INT32, WIDTH), None))


def _words(value: int) -> Any:
    return ir.Constant(_WORDS, [value] * WIDTH)


def _call(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    kind = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)


def _llvm(name: str) -> Callable[..., Any]:
    return lambda builder, *arguments: _call(builder, f"llvm.{name}.{_SUFFIX}", _DOUBLES, *arguments)


def _lowering(emit: Callable[..., Any]) -> Callable[..., Any]:
    """Return numba's form of `emit(builder, *operands)`, with plain numbers widened to Lanes."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        operands = [
            _splat(builder, context.cast(builder, value, kind, types.float64))
            if isinstance(kind, types.Number)
            else value
            for value, kind in zip(values, signature.args, strict=True)
        ]
        return emit(builder, *operands)

    return lower


def _binary_operator(operators: list[Any], emit: Callable[..., Any], result: Any) -> None:
    def typer(left: Any, right: Any) -> Any:
        fits = all(isinstance(kind, _LanesType | types.Number) for kind in (left, right))
        return result if fits and LANES_TYPE in (left, right) else None

    for function in operators:
        type_callable(function)(lambda context: typer)
        for pair in ((LANES_TYPE, LANES_TYPE), (LANES_TYPE, types.Number), (types.Number, LANES_TYPE)):
            lower_builtin(function, *pair)(_lowering(emit))


def _unary_operator(function: Any, emit: Callable[..., Any]) -> None:
    type_callable(function)(lambda context: lambda value: LANES_TYPE if value == LANES_TYPE else None)
    lower_builtin(function, LANES_TYPE)(_lowering(emit))


def _comparison(symbol: str) -> Callable[..., Any]:
    return lambda builder, left, right: builder.fcmp_ordered(symbol, left, right)


_binary_operator([operator.add, operator.iadd], ir.IRBuilder.fadd, LANES_TYPE)
_binary_operator([operator.sub, operator.isub], ir.IRBuilder.fsub, LANES_TYPE)
_binary_operator([operator.mul, operator.imul], ir.IRBuilder.fmul, LANES_TYPE)
_binary_operator([operator.truediv], ir.IRBuilder.fdiv, LANES_TYPE)
_binary_operator([operator.lt], _comparison("<"), _mask)
_binary_operator([operator.gt], _comparison(">"), _mask)
_binary_operator([operator.ge], _comparison(">="), _mask)
_binary_operator([operator.eq], _comparison("=="), _mask)
_unary_operator(operator.neg, ir.IRBuilder.fneg)
_unary_operator(abs, _llvm("fabs"))


def _unary(emit: Callable[..., Any], result: Any = LANES_TYPE) -> Any:
    return intrinsic(lambda typing, x: (result(x), _lowering(emit)))


def _ternary(emit: Callable[..., Any]) -> Any:
    return intrinsic(lambda typing, a, b, c: (LANES_TYPE(a, b, c), _lowering(emit)))


def _biased_exponent(builder: Any, x: Any) -> Any:
    # Written into the low bits of 2**52, the exponent field becomes a float without an integer conversion.
    field = builder.lshr(builder.bitcast(x, _WORDS), _words(52))
    shifted = builder.bitcast(builder.or_(field, _words(0x4330000000000000)), _DOUBLES)
    return builder.fsub(shifted, ir.Constant(_DOUBLES, [2.0**52] * WIDTH))


def _power_of_two(builder: Any, k: Any) -> Any:
    field = builder.fadd(k, ir.Constant(_DOUBLES, [2.0**52 + 1023] * WIDTH))
    return builder.bitcast(builder.shl(builder.bitcast(field, _WORDS), _words(52)), _DOUBLES)


def _significand(builder: Any, x: Any) -> Any:
    fraction = builder.and_(builder.bitcast(x, _WORDS), _words(2**52 - 1))
    return builder.bitcast(builder.or_(fraction, _words(1023 << 52)), _DOUBLES)


def _mask_bits(builder: Any, mask: Any) -> Any:
    return builder.zext(builder.bitcast(mask, ir.IntType(WIDTH)), ir.IntType(64))


#: The same number in every lane.
splat = _unary(lambda builder, x: x)
sqrt = _unary(_llvm("sqrt"))
floor = _unary(_llvm("floor"))
#: The nearest whole number, ties to even.
nearest = _unary(_llvm("rint"))
#: The C library's functions, a lane at a time: slow, but right for any argument.
library_sin = _unary(_llvm("sin"))
library_cos = _unary(_llvm("cos"))
#: For a positive normal x = significand(x) * 2 ** (biased_exponent(x) - 1023).
significand = _unary(_significand)
biased_exponent = _unary(_biased_exponent)
#: 2 ** k for a whole k from -1022 to 1023.
power_of_two = _unary(_power_of_two)
#: A comparison's outcome as an integer, with lane i in bit i.
bits = _unary(_mask_bits, types.int64)
#: The largest lane, where none is NaN.
largest = _unary(
    lambda builder, x: _call(builder, f"llvm.vector.reduce.fmax.{_SUFFIX}", ir.DoubleType(), x), types.float64
)
#: fma(a, b, c) = a * b + c, rounded once.
fma = _ternary(_llvm("fma"))
#: where(condition, a, b), lane by lane.
where = _ternary(ir.IRBuilder.select)


@intrinsic
def from_bits(typing: Any, word: Any) -> Any:
    """Return a condition for `where` that holds in lane i if bit i of the integer is set."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.bitcast(builder.trunc(values[0], ir.IntType(WIDTH)), _BITS)

    return _mask(word), lower


@intrinsic
def polynomial(typing: Any, x: Any, coefficients: Any) -> Any:
    """Return the polynomial with this tuple of coefficients, constant term first, by Horner's rule."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        *rest, total = (_splat(builder, term) for term in cgutils.unpack_tuple(builder, values[1]))
        for term in reversed(rest):
            total = _llvm("fma")(builder, total, values[0], term)
        return total

    return LANES_TYPE(x, coefficients), lower


@intrinsic
def vector(typing: Any) -> Any:
    """Reserve VECTOR_LENGTH unset Lanes on the calling function's stack, to index like an array."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return cgutils.alloca_once(builder, _DOUBLES, size=VECTOR_LENGTH)

    return VECTOR_TYPE(), lower


def _window(context: Any, builder: Any, signature: Any, values: Any) -> tuple[Any, Any]:
    """Return the address of row[start], and which of the WIDTH places from there lie inside the row."""
    row = context.make_array(signature.args[0])(context, builder, values[0])
    left = builder.sub(builder.extract_value(row.shape, 0), values[1])
    inside = builder.icmp_signed("<", ir.Constant(_WORDS, list(range(WIDTH))), _splat(builder, left))
    return builder.bitcast(builder.gep(row.data, [values[1]]), _DOUBLES.as_pointer()), inside


def _is_row(kind: Any) -> bool:
    return isinstance(kind, types.Array) and (kind.dtype, kind.ndim, kind.layout) == (types.float64, 1, "C")


@intrinsic
def load(typing: Any, row: Any, start: Any) -> Any:
    """row[start : start + WIDTH], with zeros past the row's end."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address, inside = _window(context, builder, signature, values)
        zeros = ir.Constant(_DOUBLES, None)
        return _call(builder, f"llvm.masked.load.{_SUFFIX}.p0", _DOUBLES, address, _INT32(8), inside, zeros)

    return (LANES_TYPE(row, types.intp), lower) if _is_row(row) else None


@intrinsic
def store(typing: Any, row: Any, start: Any, lanes: Any) -> Any:
    """row[start : start + WIDTH] = lanes, dropping those past the row's end."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address, inside = _window(context, builder, signature, values)
        _call(builder, f"llvm.masked.store.{_SUFFIX}.p0", ir.VoidType(), values[2], address, _INT32(8), inside)
        return context.get_dummy_value()

    return (types.none(row, types.intp, lanes), lower) if _is_row(row) else None


@intrinsic
def column(typing: Any, matrix: Any, start: Any, index: Any) -> Any:
    """matrix[start : start + WIDTH, index], repeating the last row past the matrix's end."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        array = context.make_array(signature.args[0])(context, builder, values[0])
        rows, columns = cgutils.unpack_tuple(builder, array.shape)
        last = builder.sub(rows, rows.type(1))
        result = ir.Constant(_DOUBLES, ir.Undefined)
        for lane in range(WIDTH):
            row = builder.add(values[1], rows.type(lane))
            row = builder.select(builder.icmp_signed("<", row, last), row, last)
            address = builder.gep(array.data, [builder.add(builder.mul(row, columns), values[2])])
            result = builder.insert_element(result, builder.load(address), _INT32(lane))
        return result

    return (LANES_TYPE(matrix, types.intp, types.intp), lower) if matrix.layout == "C" else None


@intrinsic
def lowest_bit(typing: Any, word: Any) -> Any:
    """Return the place of the lowest set bit of a non-zero integer: with `bits`, the first lane that compared true."""

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.cttz(values[0], cgutils.true_bit)

    return types.int64(types.int64), lower
