"""Knapsacks in fixed point, as the kernels use them.

Integer sums are exact, so the same items give the same profit and the same verdict in
whatever order they were taken. With float sums, rounding noise makes equal fireflies attract
each other, which raises FA2's error by half.
"""

import math
from collections.abc import Sequence

import numpy as np

from environments.arrays import Floats, Integers
from environments.kernels import inlined
from environments.kernels.simd import BLOCK, add, any_greater, subtract
from environments.knapsack.numbers import TOLERANCE, Numbers, fit_alone


def aligned_zeros(*shape: int) -> Integers:
    """Zeros that start on a cache line, so that no block straddles more lines than it must."""
    size = math.prod(shape)
    spare = np.zeros(size + 8, np.int64)
    start = -spare.ctypes.data % 64 // 8
    return spare[start : start + size].reshape(shape)


def row_width(knapsack: Numbers) -> int:
    """Room for an item's weights and its profit, in whole blocks."""
    return -(-(len(knapsack.capacities) + 1) // BLOCK) * BLOCK


def by_items(knapsacks: Sequence[Numbers]) -> list[list[int]]:
    """The places of the `knapsacks`, in groups that have the very same profits and weights."""
    groups: dict[tuple[int, int], list[int]] = {}
    for place, knapsack in enumerate(knapsacks):
        groups.setdefault((id(knapsack.profits), id(knapsack.weights)), []).append(place)
    return list(groups.values())


def pack(items: Numbers, capacities: Floats, rows: Integers) -> tuple[float, Integers]:
    """Fill `rows`: one for each item, and a last one for the widest knapsack's slack.

    A row holds an item's weights, and minus its profit in the last place. Subtracting it from
    the slack thus keeps count of the profit as well. Returns the profit of one unit, and the
    empty knapsack's slack for each row of `capacities`.
    """
    possible, m = fit_alone(items.weights, capacities.max(axis=0)), len(items.capacities)
    weights = np.where(possible, items.weights, 0.0)
    profits = np.where(possible, items.profits, 0.0)
    totals = weights.sum(axis=1)
    capacities = np.minimum(capacities * (1 + TOLERANCE), 2 * totals)
    # Powers of two scale exactly, and leave room for the sum of a whole resource.
    shifts = 61 - np.frexp(np.maximum(totals, capacities.max(axis=0)))[1]
    rows[:-1, :m] = np.ceil(np.ldexp(weights, shifts[:, None])).T
    slacks = np.ldexp(capacities, shifts).astype(np.int64)
    rows[-1, :m] = slacks.max(axis=0)
    rows[:-1, 0][~possible] = rows[-1, 0] + 1
    shift = min(62 - math.frexp(profits.sum())[1], 1000)
    rows[:-1, -1] = -np.round(np.ldexp(profits, shift))
    return math.ldexp(1.0, -shift), slacks


@inlined
def fits(row: Integers, slack: Integers) -> bool:
    """Whether the item with this `row` fits in the `slack`."""
    over = any_greater(row, slack, 0)
    for offset in range(BLOCK, len(slack), BLOCK):
        over |= any_greater(row, slack, offset)
    return not over


@inlined
def take(row: Integers, slack: Integers) -> None:
    """Put the item with this `row` in, which lessens the `slack`."""
    subtract(slack, row, 0)
    for offset in range(BLOCK, len(slack), BLOCK):
        subtract(slack, row, offset)


@inlined
def give_back(row: Integers, slack: Integers) -> None:
    """Undo `take`."""
    add(slack, row, 0)
    for offset in range(BLOCK, len(slack), BLOCK):
        add(slack, row, offset)
