"""A vector of 16 float32 lanes for kernels, with + − × ÷ and the functions below.

numba's own vectoriser pays for alias checks and a scalar remainder on every row, and gives up on
loops that carry a neighbour along. LLVM maps the lanes onto whatever
the processor has. Arrays are addressed by flat index, unchecked, and must be C-contiguous.
"""

import inspect
import operator
from collections.abc import Callable, Iterable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.registry import cpu_target
from numba.extending import intrinsic, models, overload, register_model

LANES = 16
Vector = Any

_INT = ir.IntType(32)
_FLOATS = ir.VectorType(ir.FloatType(), LANES)
_HALF = ir.VectorType(ir.FloatType(), LANES // 2)
_INTS = ir.VectorType(_INT, LANES)
# No reassociation: one expression gives the same bits in every kernel.
_FLAGS = ("nnan", "ninf", "nsz", "contract")


class _VectorType(types.Type):
    pass


_VECTOR = _VectorType("float32x16")


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _FLOATS)


def _ints(values: int | Iterable[int]) -> ir.Constant:
    lanes = [values] * LANES if isinstance(values, int) else list(values)
    return ir.Constant(ir.VectorType(_INT, len(lanes)), lanes)


def _broadcast(builder: Any, scalar: Any) -> Any:
    empty = ir.Constant(ir.VectorType(scalar.type, LANES), None)
    return builder.shuffle_vector(builder.insert_element(empty, scalar, _INT(0)), empty, _ints(0))


def _call(builder: Any, name: str, *operands: Any) -> Any:
    return _intrinsic(builder, f"{name}.v16f32", _FLOATS, *operands, fastmath=_FLAGS)


def _operation(emit: Callable[..., Any], result: Any = _VECTOR) -> Any:
    """Wrap `emit(builder, *operands)` for kernels. Floats are broadcast to vectors, integers
    stay indices, and arrays become their data pointer."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        operands = []
        for value, kind in zip(arguments, signature.args, strict=True):
            if isinstance(kind, types.Array):
                value = context.make_array(kind)(context, builder, value).data
            elif isinstance(kind, types.Float):
                value = _broadcast(builder, context.cast(builder, value, kind, types.float32))
            elif isinstance(kind, types.Integer):
                value = context.cast(builder, value, kind, types.int64)
            operands.append(value)
        outcome = emit(builder, *operands)
        return context.get_dummy_value() if result is types.none else outcome

    def typed(context: Any, *kinds: Any) -> Any:
        arrays = [kind for kind in kinds if isinstance(kind, types.Array)]
        if all(array.dtype == types.float32 and array.layout == "C" for array in arrays):
            return result(*kinds), generate
        return None

    # numba reads the number of arguments from the Python signature.
    typed.__signature__ = inspect.signature(emit)  # type: ignore[attr-defined]
    return intrinsic(typed)


def _define_operator(symbols: tuple[Any, ...], instruction: str) -> None:
    apply = _operation(lambda builder, a, b: getattr(builder, instruction)(a, b, flags=_FLAGS))

    def implementation(a, b):  # type: ignore[no-untyped-def]  # numba compares the signatures.
        if _VECTOR in (a, b) and all(isinstance(k, _VectorType | types.Float) for k in (a, b)):
            return lambda a, b: apply(a, b)
        return None

    for symbol in symbols:
        overload(symbol)(implementation)


_define_operator((operator.add, operator.iadd), "fadd")
_define_operator((operator.sub, operator.isub), "fsub")
_define_operator((operator.mul, operator.imul), "fmul")
_define_operator((operator.truediv,), "fdiv")


def _address(builder: Any, data: Any, index: Any, kind: Any = _FLOATS) -> Any:
    return builder.bitcast(builder.gep(data, [index]), kind.as_pointer())


def _load(builder: Any, data: Any, index: Any) -> Any:
    return builder.load(_address(builder, data, index), align=4, typ=_FLOATS)


def _store(builder: Any, data: Any, index: Any, vector: Any) -> None:
    builder.store(vector, _address(builder, data, index), align=4)


def _load_lane(builder: Any, vector: Any, lane: Any, data: Any, index: Any) -> Any:
    value = builder.load(builder.gep(data, [index]), typ=ir.FloatType())
    return builder.insert_element(vector, value, lane)


def _first_lanes(builder: Any, count: Any) -> Any:
    counts = _broadcast(builder, builder.trunc(count, _INT))
    return builder.icmp_signed("<", _ints(range(LANES)), counts)


def _intrinsic(builder: Any, name: str, result: Any, *operands: Any, **options: Any) -> Any:
    kind = ir.FunctionType(result, [operand.type for operand in operands])
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}")
    return builder.call(function, operands, **options)


def _load_first(builder: Any, data: Any, index: Any, count: Any) -> Any:
    address, mask = _address(builder, data, index), _first_lanes(builder, count)
    operands = (address, _INT(4), mask, _FLOATS(None))
    return _intrinsic(builder, "masked.load.v16f32.p0", _FLOATS, *operands)


def _store_first(builder: Any, data: Any, index: Any, vector: Any, count: Any) -> None:
    operands = (vector, _address(builder, data, index), _INT(4), _first_lanes(builder, count))
    _intrinsic(builder, "masked.store.v16f32.p0", ir.VoidType(), *operands)


def _prefetch(builder: Any, data: Any, index: Any) -> None:
    address = _address(builder, data, index, ir.IntType(8))
    for_reading, into_second_level, as_data = _INT(0), _INT(2), _INT(1)
    _intrinsic(
        builder, "prefetch.p0", ir.VoidType(), address, for_reading, into_second_level, as_data
    )


def _load_half(builder: Any, data: Any, index: Any) -> Any:
    return builder.load(_address(builder, data, index, _HALF), align=4, typ=_HALF)


def _load_halves(builder: Any, data: Any, first: Any, second: Any) -> Any:
    halves = _load_half(builder, data, first), _load_half(builder, data, second)
    return builder.shuffle_vector(*halves, _ints(range(LANES)))


def _add_halves(builder: Any, data: Any, first: Any, second: Any, vector: Any) -> None:
    for index, lanes in ((first, range(8)), (second, range(8, LANES))):
        half = builder.shuffle_vector(vector, vector, _ints(lanes))
        added = builder.fadd(_load_half(builder, data, index), half)
        builder.store(added, _address(builder, data, index, _HALF), align=4)


def _shuffler(order: Iterable[int]) -> Any:
    lanes = _ints(order)
    return _operation(lambda builder, a, b: builder.shuffle_vector(a, b, lanes))


def _zip(start: int) -> Any:
    return _shuffler(half + start + n // 2 + n % 2 * LANES for half in (0, 8) for n in range(8))


def _fold(builder: Any, instruction: str, vector: Any, distances: Iterable[int]) -> Any:
    """Emit a butterfly reduction, which combines the lanes that lie each distance apart."""
    for distance in distances:
        partner = builder.shuffle_vector(vector, vector, _ints(i ^ distance for i in range(LANES)))
        vector = getattr(builder, instruction)(vector, partner)
    return vector


def _any_less(builder: Any, a: Any, b: Any) -> Any:
    bits = builder.bitcast(builder.fcmp_ordered("<", a, b), ir.IntType(LANES))
    return builder.icmp_unsigned("!=", bits, bits.type(0))


def _keep_first(builder: Any, count: Any, vector: Any, otherwise: Any) -> Any:
    return builder.select(_first_lanes(builder, count), vector, otherwise)


def _where_less(builder: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", a, b, flags=_FLAGS), then, otherwise)


def _inverse_sqrt(builder: Any, vector: Any) -> Any:
    root = _call(builder, "sqrt", vector)
    root.fastmath.add("fast")
    return builder.fdiv(ir.Constant(_FLOATS, [1.0] * LANES), root, flags=("fast",))


def _rough_inverse_sqrt(builder: Any, vector: Any) -> Any:
    """Emit 1/√x: good to 14 bits and exact at 1 with AVX-512, and else the accurate one."""
    if "+avx512f" not in cpu_target.target_context.codegen().magic_tuple()[2]:
        return _inverse_sqrt(builder, vector)
    every_lane = ir.IntType(LANES)(-1)
    return _intrinsic(builder, "x86.avx512.rsqrt14.ps.512", _FLOATS, vector, vector, every_lane)


def _mantissa(builder: Any, vector: Any) -> Any:
    fraction = builder.and_(builder.bitcast(vector, _INTS), _ints(0x007FFFFF))
    return builder.bitcast(builder.or_(fraction, _ints(0x3F800000)), _FLOATS)


def _add_exponent(builder: Any, counts: Any, vector: Any) -> Any:
    biased = builder.lshr(builder.bitcast(vector, _INTS), _ints(23))
    return builder.bitcast(builder.add(builder.bitcast(counts, _INTS), biased), _FLOATS)


def _exponent_total(builder: Any, counts: Any) -> Any:
    wide = builder.zext(builder.bitcast(counts, _INTS), ir.VectorType(ir.IntType(64), LANES))
    return _intrinsic(builder, "vector.reduce.add.v16i64", ir.IntType(64), wide)


def _reduction(instruction: str) -> Any:
    def emit(builder: Any, vector: Any) -> Any:
        wide = builder.fpext(vector, ir.VectorType(ir.DoubleType(), LANES))
        return builder.extract_element(_fold(builder, instruction, wide, (8, 4, 2, 1)), _INT(0))

    return _operation(emit, types.float64)


def _sorter(size: int) -> Any:
    """Return an operation that sorts an array's first `size` vectors lane by lane.

    It uses Batcher's sorting network.
    """

    def emit(builder: Any, data: Any) -> None:
        v = [_load(builder, data, _INT(n * LANES)) for n in range(size)]
        for block in (2**n for n in range((size - 1).bit_length())):
            for gap in (block >> n for n in range(block.bit_length())):
                for a in range(gap % block, size - gap):
                    b = a + gap
                    if (a - gap % block) // gap % 2 == 0 and a // (2 * block) == b // (2 * block):
                        v[a], v[b] = (
                            _where_less(builder, v[a], v[b], v[a], v[b]),
                            _where_less(builder, v[b], v[a], v[a], v[b]),
                        )
        for n, vector in enumerate(v):
            _store(builder, data, _INT(n * LANES), vector)

    return _operation(emit, types.none)


splat = _operation(lambda builder, value: value)
load = _operation(_load)
store = _operation(_store, types.none)
# Any index is safe here, even one outside the array.
prefetch = _operation(_prefetch, types.none)
load_lane = _operation(_load_lane)
# These touch only the first `count` lanes in memory; the rest load as zeros.
load_first = _operation(_load_first)
store_first = _operation(_store_first, types.none)
# keep_first(count, vector, otherwise): lanes from `count` on come from `otherwise`.
keep_first = _operation(_keep_first)
# where_less(a, b, then, otherwise)
where_less = _operation(_where_less)
any_less = _operation(_any_less, types.boolean)
minimum = _operation(lambda builder, a, b: _where_less(builder, a, b, a, b))
maximum = _operation(lambda builder, a, b: _where_less(builder, b, a, a, b))
absolute = _operation(lambda builder, vector: _call(builder, "fabs", vector))
sqrt = _operation(lambda builder, vector: _call(builder, "sqrt", vector))
inverse_sqrt = _operation(_inverse_sqrt)
rough_inverse_sqrt = _operation(_rough_inverse_sqrt)
# shift_in(previous, vector): each lane's left neighbour.
shift_in = _shuffler(range(LANES - 1, 2 * LANES - 1))
# shift_out(vector, following): each lane's right neighbour.
shift_out = _shuffler(range(1, LANES + 1))
# A positive, normal v is mantissa(v)·2^(e − 127), with the mantissa in [1, 2).
mantissa = _operation(_mantissa)
# add_exponent(counts, v) adds each e to integers, which start as zeros and only these two can read.
add_exponent = _operation(_add_exponent)
exponent_total = _operation(_exponent_total, types.int64)
# The lanes' sum and product, in float64.
total = _reduction("fadd")
product = _reduction("fmul")

# The two halves of a vector can also serve as separate rows of eight.
load_halves = _operation(_load_halves)
add_halves = _operation(_add_halves, types.none)
half_totals = _operation(lambda builder, vector: _fold(builder, "fadd", vector, (4, 2, 1)))
# Within each half, the lower or the upper four lanes of a and of b, taken in turn.
zip_lower, zip_upper = _zip(0), _zip(4)

sort8, sort16, sort24, sort25 = map(_sorter, (8, 16, 24, 25))

# Of a followed by b, the even or the odd lanes; and the way back, in two halves.
evens, odds = (_shuffler(range(first, 2 * LANES, 2)) for first in (0, 1))
interleave_lower, interleave_upper = (
    _shuffler(first + lane // 2 + lane % 2 * LANES for lane in range(LANES)) for first in (0, 8)
)
