"""Which sets have been proposed or measured since the last change, and what their repeats show.

A set is known by its code: the exclusive or of a random number for each of its items (Zobrist
hashing). So a neighbour's code follows from the flipped items alone, and a set takes 16 bytes with
its value. Two sets share a code with a chance of 1e-19, which would only cost one its measurement.
"""

import math
import statistics
from collections import deque

import numpy as np

from environments.arrays import Floats, Integers
from environments.kernels import kernel
from operators.margins.packing import Mask, Packing

MOST_SETS = 2**14  # beyond these, the oldest are forgotten
MOST_REPEATS = 31  # from which the noise is estimated
MEDIAN_DIFFERENCE = 0.954  # between two draws from the standard normal distribution
NOWHERE = -1


@kernel
def place_of(codes: Integers, code: int) -> int:
    """Where the `code` last stands, or NOWHERE. A walk mostly meets what it has met lately."""
    for place in range(len(codes) - 1, -1, -1):
        if codes[place] == code:
            return place
    return NOWHERE


class Memory:
    """The `codes` of the known sets, oldest first, and their latest `values`: NaN if none came.

    keys: the random number of each item.
    noise: a measurement's standard deviation. It comes from the median difference between repeats,
        so that a failure or an unnoticed change does not pass for noise.
    """

    def __init__(self, size: int, rng: np.random.Generator) -> None:
        self.keys: Integers = rng.integers(0, 2**63, (size,), np.int64)
        self.noise = 0.0
        self.differences: deque[float] = deque(maxlen=MOST_REPEATS)
        self.clear()

    def clear(self) -> None:
        """Forget the sets, but not the noise."""
        self.codes: Integers = np.zeros(0, np.int64)
        self.values: Floats = np.zeros(0)
        self.is_complete = False  # whether every set that fits was found to be known

    def code(self, taken: Mask) -> int:
        return int(np.bitwise_xor.reduce(self.keys[taken]))

    def value(self, code: int) -> float:
        """The latest value of the set with this `code`, or NaN."""
        place = place_of(self.codes, code)
        return math.nan if place == NOWHERE else float(self.values[place])

    def claim(self, code: int) -> bool:
        """Note that a set is being proposed, and tell whether it is new."""
        if is_new := place_of(self.codes, code) == NOWHERE:
            self.codes = np.concatenate([self.codes[1 - MOST_SETS :], [code]])
            self.values = np.concatenate([self.values[1 - MOST_SETS :], [math.nan]])
        return is_new

    def record(self, sets: Mask, values: Floats) -> None:
        """Note the measured `values`, with -inf for a failure, and estimate the noise anew."""
        for taken, value in zip(sets, values.tolist(), strict=True):
            self.claim(code := self.code(taken))
            place = place_of(self.codes, code)
            if math.isfinite(earlier := float(self.values[place])):
                if not math.isfinite(value):
                    continue
                is_same = math.isclose(value, earlier, rel_tol=1e-14)
                self.differences.append(0.0 if is_same else abs(value - earlier))
            self.values[place] = value
        if self.differences:
            self.noise = statistics.median(self.differences) / MEDIAN_DIFFERENCE

    def claim_nearest(self, start: Mask, count: int, packing: Packing) -> list[Mask]:
        """Claim the `count` new sets that fit and are fewest flips from `start`, or all that are.

        This is the last resort in a small space. The search is breadth-first, and passes only
        through known sets, so it ends after as many steps as there are of those.
        """
        found: list[Mask] = []
        if self.is_complete:
            return found
        known, met = set(self.codes.tolist()), {code := self.code(start)}
        queue = deque([(start, code)])
        while queue:
            taken, code = queue.popleft()
            if code not in known and self.claim(code):
                found.append(taken)
                if len(found) == count:
                    return found
            items = np.flatnonzero(taken | packing.addable(taken))
            for item, near in zip(items.tolist(), (code ^ self.keys[items]).tolist(), strict=True):
                if near not in met and len(met) <= len(known) + count:
                    met.add(near)
                    queue.append((neighbour := taken.copy(), near))
                    neighbour[item] = not taken[item]
        self.is_complete = True
        return found
