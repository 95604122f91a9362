"""Tabu search by swaps, which keep the number of items (after Vasquez and Hao 2001).

It looks for a set of items that keeps to every row. The profit to beat is one of the rows, so it
walks among sets that are too heavy or too poor, and takes the swap that leaves the least excess.
A set that it has visited is tabu (as in Lai, Hao and Yue 2019). Swaps are compared in 16-bit
numbers, 32 at a time, and what fits is decided in the full ones.
"""

from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.typing import NDArray

from environments.arrays import Floats, Integers
from environments.kernels import kernel
from environments.kernels.simd import lowest_bit

Shorts = NDArray[np.uint16]
LANES = 32
MOST = 2**16 - 1
WIDEST = 16_000  # that a row's weights may spread, so that no 16-bit number overflows


class Walk(NamedTuple):
    """A set of items, and what is needed to move on from it."""

    columns: Floats  # a row of weights for each item. The least in each row is 0
    spreads: Floats  # the largest
    rounded: Shorts
    inside: Integers  # the items taken
    outside: Integers
    room: Floats  # what the set leaves of each limit; negative where it is in excess
    offered: Shorts  # the weights of the items outside, by block of LANES, row and lane
    keys: Integers  # a random number for each item. A set's hash is their exclusive or
    visited: Integers  # hashes. An entry is forgotten when another takes its place
    excess: Floats  # one number: the least excess so far
    needed: Shorts  # scratch: what an offered item would need beyond the room
    totals: Shorts  # scratch


def make_walk(columns: Floats, limits: Floats, count: int, rng: np.random.Generator) -> Walk:
    """From the first `count` items. A unit of excess counts the same in every row.

    No row's weights may spread further than WIDEST, and they are rounded to compare swaps.
    """
    n, m = columns.shape
    least, blocks = columns.min(axis=0), -(-(n - count) // LANES)
    columns = np.array(columns - least, order="C")
    rounded = np.rint(columns).astype(np.uint16)
    padded = np.full((blocks * LANES, m), 2 * WIDEST, np.uint16)
    padded[: n - count] = rounded[count:]
    offered = np.array(padded.reshape(blocks, LANES, m).transpose(0, 2, 1), order="C")
    return Walk(
        columns, columns.max(axis=0), rounded, np.arange(count), np.arange(count, n),
        limits - count * least - columns[:count].sum(axis=0), offered,
        rng.integers(2**62, size=(n,), dtype=np.int64), np.zeros(2**13, np.int64),
        np.full(1, np.inf), np.zeros_like(offered), np.zeros(LANES, np.uint16),
    )  # fmt: skip


@intrinsic
def _excesses(typing: Any, needed: Any, freed: Any, totals: Any, least: Any) -> Any:
    """totals = max(needed - freed[:, None], 0).sum(axis=0). Returns a bit for each below `least`.

    LLVM does not keep so short a sum in registers by itself. The sum stops at MOST.
    """

    def build(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> Any:
        vector = ir.VectorType(ir.IntType(16), LANES)
        zeros, binary = vector(None), ir.FunctionType(vector, [vector, vector])
        add, subtract = (
            cgutils.get_or_insert_function(builder.module, binary, f"llvm.{name}.sat.v{LANES}i16")
            for name in ("uadd", "usub")
        )
        rows, amounts, out = (
            context.make_array(kind)(context, builder, value)
            for kind, value in zip(signature.args[:3], values, strict=False)
        )

        def repeated(value: Any) -> Any:
            first = builder.insert_element(zeros, value, ir.IntType(32)(0))
            return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))

        total = cgutils.alloca_once_value(builder, zeros)
        with cgutils.for_range(builder, amounts.nitems) as loop:
            row = builder.gep(builder.bitcast(rows.data, vector.as_pointer()), [loop.index])
            amount = builder.load(builder.gep(amounts.data, [loop.index]))
            excess = builder.call(subtract, [builder.load(row, align=2), repeated(amount)])
            builder.store(builder.call(add, [builder.load(total), excess]), total)
        builder.store(builder.load(total), builder.bitcast(out.data, vector.as_pointer()), align=2)
        lower = builder.icmp_unsigned("<", builder.load(total), repeated(values[3]))
        return builder.zext(builder.bitcast(lower, ir.IntType(LANES)), ir.IntType(64))

    return types.int64(needed, freed, totals, types.uint16), build


@kernel
def _best_swap(walk: Walk, key: int) -> tuple[int, int]:
    """Places in `inside` and `outside`, or -1 if every swap is tabu. `key` is the set's hash."""
    for block in range(len(walk.offered)):
        for row in range(len(walk.room)):
            # Beyond the spread, more room or more excess is the same to every swap.
            room = np.int32(min(max(walk.room[row], -walk.spreads[row]), walk.spreads[row]))
            offered, needed = walk.offered[block, row], walk.needed[block, row]
            for lane in range(LANES):
                needed[lane] = max(np.int32(np.int32(offered[lane]) - room), np.int32(0))
    least, drop, add = np.uint16(MOST), -1, -1
    for place, item in enumerate(walk.inside):
        for block in range(len(walk.offered)):
            lower = _excesses(walk.needed[block], walk.rounded[item], walk.totals, least)
            while lower:
                lane = lowest_bit(lower)
                lower &= lower - 1
                slot = block * LANES + lane
                if walk.totals[lane] < least and slot < len(walk.outside):
                    after = key ^ walk.keys[item] ^ walk.keys[walk.outside[slot]]
                    if walk.visited[after & (len(walk.visited) - 1)] != after:
                        least, drop, add = walk.totals[lane], place, slot
    return drop, add


@kernel
def swap(walk: Walk, steps: int) -> int:
    """Make up to so many swaps, and stop at a set without excess. Returns the steps used."""
    key = 0
    for item in walk.inside:
        key ^= walk.keys[item]
    for step in range(steps):
        walk.visited[key & (len(walk.visited) - 1)] = key
        drop, add = _best_swap(walk, key)
        if drop < 0:
            break
        old, new, excess = walk.inside[drop], walk.outside[add], 0.0
        walk.inside[drop], walk.outside[add] = new, old
        key ^= walk.keys[old] ^ walk.keys[new]
        for row in range(len(walk.room)):
            walk.room[row] += walk.columns[old, row] - walk.columns[new, row]
            walk.offered[add // LANES, row, add % LANES] = walk.rounded[old, row]
            excess -= min(walk.room[row], 0.0)
        if excess < walk.excess[0]:
            walk.excess[0] = excess
            if excess == 0:
                return step + 1
    return steps
