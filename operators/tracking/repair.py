"""Making any set of items feasible and full, after Chu and Beasley (1998).

A set has a bit for each item of the core. Repair and fill weigh single items; they never add
up a set's profit, and they make one pass each, so a call yields exactly one candidate.
"""

import numpy as np

from environments.arrays import Integers
from environments.kernels import inlined, kernel
from environments.kernels.simd import WORD, lowest_bit, word_above
from environments.knapsack.decoder import COARSE
from environments.knapsack.packing import fits, give_back, take
from operators.stream import uniform_at
from operators.tracking.reduced_costs import DUAL, PROFIT, REDUCED, RELIEF, Guide


@inlined
def flip(guide: Guide, bits: Integers, slack: Integers, item: int) -> None:
    """Add the core's `item` to the set `bits`, or remove it, and update each resource's `slack`."""
    word, bit = np.uint32(item >> 6), 1 << (item & 63)
    if bits[word] & bit:
        give_back(guide.rows[np.uint32(item)], slack)
    else:
        take(guide.rows[np.uint32(item)], slack)
    bits[word] ^= bit


@kernel
def repair(
    guide: Guide, bits: Integers, slack: Integers, draws: np.uint64, noise: float, over: Integers
) -> None:
    """Drop the item that is worth least for the relief it brings, until all fits.

    bits, slack: the set and the capacity that it leaves, which both change in place.
    draws, noise: each item's merit gains `noise` times its uniform number from `draws`.
    over: scratch space for the overfull resources.
    """
    while True:
        count = 0
        for resource in range(guide.prices.shape[1]):
            over[np.uint32(count)] = resource
            count += slack[resource] < 0
        if not count:
            return
        worst, lowest = np.uint32(0), np.inf
        for word in range(len(bits)):
            taken = bits[word]
            while taken:
                item = np.uint32(word * WORD + lowest_bit(taken))
                taken &= taken - 1
                merit = guide.merits[REDUCED, item] + noise * uniform_at(draws, item)
                for k in range(count):
                    r = np.uint32(over[k])
                    merit -= guide.prices[RELIEF, r] * min(guide.rows[item, r], -slack[r])
                worst, lowest = (item if merit <= lowest else worst), min(merit, lowest)
        flip(guide, bits, slack, worst)


@kernel
def fill_up(guide: Guide, bits: Integers, slack: Integers, draws: np.uint64, noise: float) -> None:
    """Add the best item that fits until none does: by reduced profit, the last few by profit.

    The parameters are those of `repair`.
    """
    size = len(guide.items)
    while True:
        room = 0.0
        for resource in range(guide.prices.shape[1]):
            room += guide.prices[DUAL, resource] * slack[resource]
        merits = guide.merits[PROFIT if room < guide.endgame else REDUCED]
        best, highest = -1, -np.inf
        for word in range(len(bits)):
            free = ~bits[word] & (-1 if size >= (word + 1) * WORD else (1 << size % WORD) - 1)
            for r in range(len(guide.coarse)):
                free &= ~word_above(guide.coarse[r], np.int16(slack[r] >> COARSE), word * WORD)
            while free:
                item = np.uint32(word * WORD + lowest_bit(free))
                free &= free - 1
                merit = merits[item] + noise * uniform_at(draws, item)
                if merit > highest and fits(guide.rows[item], slack):
                    best, highest = int(item), merit
        if best < 0:
            return
        flip(guide, bits, slack, best)
