"""Operations on a fixed block of neighbouring numbers, for use inside kernels.

LLVM does not vectorise loops as short as ours, so these ask for vectors outright. It then
splits a block into whatever registers the processor has, which cannot change a result.
Each takes contiguous arrays, and the offset of the block in them.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from environments.kernels.compiling import inlined

BLOCK = 16
WORD = 64
_INT64 = ir.IntType(64)


def _address(
    context: Any, builder: ir.IRBuilder, kind: Any, array: Any, offset: Any, lanes: int = BLOCK
) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    block = ir.VectorType(context.get_data_type(kind.dtype), lanes)
    return builder.bitcast(builder.gep(data, [offset]), block.as_pointer())


def _load(*place: Any) -> Any:
    return place[1].load(_address(*place), align=1)


def _mask(builder: ir.IRBuilder, flags: Any) -> Any:
    bits = builder.bitcast(flags, ir.IntType(flags.type.count))
    return bits if bits.type == _INT64 else builder.zext(bits, _INT64)


@intrinsic
def any_greater(typing: Any, a: Any, b: Any, offset: Any) -> Any:
    """Compute any(a[block] > b[block]), for integers."""

    def build(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> Any:
        left = _load(context, builder, a, values[0], values[2])
        right = _load(context, builder, b, values[1], values[2])
        greater = _mask(builder, builder.icmp_signed(">", left, right))
        return builder.icmp_unsigned("!=", greater, _INT64(0))

    return types.boolean(a, b, types.int64), build


def _in_place(operation: str) -> Any:
    def typed(typing: Any, a: Any, b: Any, offset: Any) -> Any:
        def build(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> None:
            target = _address(context, builder, a, values[0], values[2])
            other = _load(context, builder, b, values[1], values[2])
            result = getattr(builder, operation)(builder.load(target, align=8), other)
            builder.store(result, target, align=8)

        return types.none(a, b, types.int64), build

    return intrinsic(typed)


add = _in_place("add")  # a[block] += b[block], for integers
subtract = _in_place("sub")  # a[block] -= b[block], for integers


def _comparison(lanes: int) -> Any:
    def typed(typing: Any, a: Any, value: Any, offset: Any) -> Any:
        def build(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> Any:
            block = _load(context, builder, a, values[0], values[2], lanes)
            first = builder.insert_element(block, values[1], ir.IntType(32)(0))
            zeros = ir.Constant(ir.VectorType(ir.IntType(32), lanes), None)
            repeated = builder.shuffle_vector(first, first, zeros)
            compare = builder.fcmp_ordered if a.dtype == types.float64 else builder.icmp_signed
            return _mask(builder, compare(">", block, repeated))

        return types.int64(a, a.dtype, types.int64), build

    return intrinsic(typed)


above = _comparison(BLOCK)  # a number with bit k set where a[offset + k] > value
word_above = _comparison(WORD)  # the same, for as many as a number has bits


@intrinsic
def squared_distance(typing: Any, a: Any, b: Any, offset: Any) -> Any:
    """Compute sum((a[block] - b[block]) ** 2) in one fixed order: half onto half."""

    def build(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> Any:
        left = _load(context, builder, a, values[0], values[2])
        gap = builder.fsub(left, _load(context, builder, b, values[1], values[2]))
        sums, width = builder.fmul(gap, gap), BLOCK
        while width := width // 2:
            lanes = ir.VectorType(ir.IntType(32), width)
            low, high = (lanes(list(range(start, start + width))) for start in (0, width))
            sums = builder.fadd(
                builder.shuffle_vector(sums, sums, low), builder.shuffle_vector(sums, sums, high)
            )
        return builder.extract_element(sums, ir.IntType(32)(0))

    return types.float64(a, b, types.int64), build


@intrinsic
def count_bits(typing: Any, bits: Any) -> Any:
    """Count the set bits."""

    def build(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> Any:
        return builder.ctpop(values[0])

    return types.int64(types.int64), build


@intrinsic
def lowest_bit(typing: Any, bits: Any) -> Any:
    """Find the position of the lowest set bit."""

    def build(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> Any:
        return builder.cttz(values[0], ir.IntType(1)(0))

    return types.int64(types.int64), build


@inlined
def copy(source: np.ndarray, target: np.ndarray) -> None:
    """Write `source` to the start of `target`."""
    for k in range(len(source)):
        target[k] = source[k]


@inlined
def distance_squared(a: np.ndarray, b: np.ndarray) -> float:
    """Compute the squared Euclidean distance between the points `a` and `b`."""
    total, whole = 0.0, len(a) - len(a) % BLOCK
    for offset in range(0, whole, BLOCK):
        total += squared_distance(a, b, offset)
    for k in range(whole, len(a)):
        total += (a[k] - b[k]) ** 2
    return total
