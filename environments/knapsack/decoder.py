"""From priorities (random keys) to items (Fig. 7, 8): highest first, taking each that still fits.

The plain rule is

    for item in sorted(items, key=lambda item: -genes[item]):
        if all(weights[:, item] <= slack):
            slack -= weights[:, item]
            take(item)

and `decode` gives its very result, faster. Most items never need sorting. Each round sorts only
the best few of those left, goes through them, and then forgets every other item that no longer
fits.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from environments import scoring
from environments.arrays import Floats, Integers
from environments.kernels import inlined, kernel
from environments.kernels.simd import BLOCK, WORD, above, copy, count_bits, lowest_bit, word_above
from environments.knapsack.numbers import Numbers
from environments.knapsack.packing import aligned_zeros, by_items, fits, pack, row_width, take
from environments.referee import Referee, current, record

Indices = NDArray[np.uint32]
HEAD = 2 * BLOCK  # a round aims to sort this many items, or a sixteenth of all if that is more
COARSE = 47  # dropping this many bits leaves a weight's 15 highest
# Rows of `keys`: every item's priority, a few of them to guess a threshold from, and the head's.
PRIORITIES, SAMPLE, HEAD_KEYS = range(3)
# Rows of `lists`: the items of a round, the ties met at each place, and those items in order.
HEAD_ITEMS, TIES, SORTED_ITEMS = range(3)


class PackedKnapsacks(NamedTuple):
    """Environments that differ only in their capacities are a group, and share its rows."""

    rows: Integers  # [group, item, resource]: see packing.pack
    coarse: NDArray[np.int16]  # [group, resource, item]: the weights, rounded down
    groups: Integers  # this and the next two have a row for each environment
    slacks: Integers  # of the empty knapsack
    units: Floats
    state: Integers  # this and the rest are scratch space
    keys: Floats
    lists: Indices


def pack_all(knapsacks: Sequence[Numbers]) -> PackedKnapsacks:
    """The `knapsacks`, all of one shape, as the kernels take them."""
    (m, n), width = knapsacks[0].weights.shape, row_width(knapsacks[0])
    words = -(-n // WORD)
    members, count = by_items(knapsacks), len(knapsacks)
    rows, slacks = aligned_zeros(len(members), n + 1, width), aligned_zeros(count, width)
    groups, units = np.zeros(count, np.int64), np.zeros(count)
    for group, places in enumerate(members):
        capacities = np.array([knapsacks[place].capacities for place in places])
        units[places], slacks[places, :m] = pack(knapsacks[places[0]], capacities, rows[group])
        groups[places] = group
    coarse = aligned_zeros(len(members), m, words * WORD // 4).view(np.int16)
    coarse[:, :, :n] = rows[:, :n, :m].transpose(0, 2, 1) >> COARSE
    keys = aligned_zeros(3, words * WORD + HEAD).view(np.float64)
    lists = np.zeros((3, n), np.uint32)
    state = aligned_zeros(width + words)
    return PackedKnapsacks(rows, coarse, groups, slacks, units, state, keys, lists)


@inlined
def _count_above(keys: Floats, count: int, value: float) -> int:
    total = count_bits(above(keys, value, 0)) + count_bits(above(keys, value, BLOCK))
    for offset in range(HEAD, count, BLOCK):
        total += count_bits(above(keys, value, offset))
    return total


@inlined
def _threshold(sample: Floats, wanted: int) -> float:
    """The highest value in the sample with at least `wanted` others above it."""
    threshold = -np.inf
    for k in range(BLOCK):
        low = count_bits(above(sample, sample[k], 0)) >= wanted
        threshold = max(threshold, sample[k] if low else -np.inf)
    return threshold


@inlined
def _rank_sort(keys: Floats, head: Indices, size: int, seen: Indices, order: Indices) -> None:
    """Sort by counting: an item's place is the number of higher keys and earlier equal ones."""
    for k in range(HEAD):
        keys[np.uint32(size + k)] = -np.inf
    for k in range(size):
        seen[k] = 0
    for k in range(size):
        place = np.uint32(_count_above(keys, size, keys[k]))
        order[np.uint32(place + seen[place])] = head[k]
        seen[place] += 1


@kernel
def _merge_sort(priorities: Floats, head: Indices, size: int, order: Indices) -> None:
    """Sort a long list of items, for which counting would take quadratic time."""
    width = 1
    while width < size:
        for start in range(0, size, 2 * width):
            middle, end = min(start + width, size), min(start + 2 * width, size)
            a, b = start, middle
            for k in range(start, end):
                later = b < end and (a == middle or priorities[head[b]] > priorities[head[a]])
                order[k] = head[b if later else a]
                a, b = a + (not later), b + later
        copy(order[:size], head)
        width *= 2


@kernel
def decode(packed: PackedKnapsacks, environment: int, genes: Floats, taken: Floats) -> float:
    """Mark the items taken with 1 and return their profit. Ties go to the lower index."""
    group = packed.groups[environment]
    rows, coarse = packed.rows[group], packed.coarse[group]
    slack, left = packed.state[: rows.shape[1]], packed.state[rows.shape[1] :]  # a bit an item
    priorities, sample, keys = packed.keys[PRIORITIES], packed.keys[SAMPLE], packed.keys[HEAD_KEYS]
    head, seen, order = packed.lists[HEAD_ITEMS], packed.lists[TIES], packed.lists[SORTED_ITEMS]
    n = count = len(genes)
    copy(packed.slacks[environment], slack)
    for item in range(n):
        priorities[item] = genes[item] if genes[item] > -np.inf else -np.inf  # NaN goes last
        taken[item] = 0.0
    for word in range(len(left)):
        left[word] = -1 if n >= (word + 1) * WORD else (1 << n % WORD) - 1
    for k in range(BLOCK):
        sample[k] = priorities[k * n // BLOCK]
    wanted = 0
    while count:
        wanted += max(BLOCK * HEAD // (n + BLOCK), 1)
        threshold = _threshold(sample, wanted) if count > HEAD else -np.inf
        size = 0
        for word in range(len(left)):
            bits = left[word]
            if threshold > -np.inf:
                bits &= word_above(priorities, threshold, word * WORD)
            left[word] ^= bits
            while bits:
                head[np.uint32(size)] = found = np.uint32(word * WORD + lowest_bit(bits))
                keys[np.uint32(size)] = priorities[found]
                size += 1
                bits &= bits - 1
        if size <= 16 * HEAD:
            _rank_sort(keys, head, size, seen, order)
        else:
            _merge_sort(priorities, head, size, order)
        for k in range(size):
            if fits(rows[order[k]], slack):
                take(rows[order[k]], slack)
                taken[order[k]] = 1.0
        count = 0
        for word in range(len(left)):
            bits = left[word]
            for resource in range(len(coarse) if bits else 0):
                bits &= ~word_above(
                    coarse[resource], np.int16(slack[resource] >> COARSE), word * WORD
                )
            left[word] = bits
            count += count_bits(bits)
    return slack[-1] * packed.units[environment]


@kernel
def score_items(packed: PackedKnapsacks, environment: int, items: Integers, taken: Floats) -> float:
    """`decode` for priorities that are already a list: take each item of it that still fits."""
    rows, slack = packed.rows[packed.groups[environment]], packed.state[: packed.rows.shape[2]]
    copy(packed.slacks[environment], slack)
    for item in range(len(taken)):
        taken[item] = 0.0
    for item in items:
        if not taken[item] and fits(rows[item], slack):
            take(rows[item], slack)
            taken[item] = 1.0
    return slack[-1] * packed.units[environment]


@inlined
def evaluate_items(referee: Referee, items: Integers) -> float:
    """Evaluate a list of a knapsack's items. Any that does not fit is skipped."""
    value = score_items(referee.problem, current(referee), items, referee.solutions[-1])
    return record(referee, value)


scoring.register(PackedKnapsacks, decode)
