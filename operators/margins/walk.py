"""Where the search stands, what it measures next, and when it moves.

`propose` and `learn` may be called in any order, and `learn` takes any sets that fit. So it makes
no difference whether values come back by generations, one by one, or from a user's log.

The walk is not told the budget, so it has no schedule. Instead, the longer it has gone without a
new best, the more it favours sets that it knows little about, and the larger the losses it takes.
"""

import math

import numpy as np

from environments.arrays import Floats
from operators.margins import swaps
from operators.margins.flips import Flips
from operators.margins.memory import Memory
from operators.margins.model import Model
from operators.margins.packing import Mask, Packing
from operators.margins.penalties import Penalties
from operators.stream import Stream

TEMPERATURE = 0.25  # the mean loss that a move may take, in units of the model's scale
WARMING = 0.02
BOLDNESS, MOST_BOLDNESS = 0.02, 8.0  # the optimism that a measurement without a new best adds
SHOCK = 0.15  # the fraction of its prior variance that a change adds to each gain
FIRST_REPEAT, RAREST_REPEAT = 24, 2000  # measurements, before a repeat that looks for noise
NOISY_REPEAT = 16  # measurements between repeats, once there is noise
AT_ONCE = 32  # sets: so many share a shortlist, or an estimate of the scale
ATTEMPTS = 3
FREE = 0.0


class Walk:
    """All that `margins` knows. It has no `model` until the first value has come.

    best: the set with the highest estimate since the last change, or the last one's repaired.
    idle: the measurements since that estimate rose.
    """

    def __init__(self, packing: Packing, rng: np.random.Generator) -> None:
        size = len(packing.costs)
        self.packing, self.memory, self.penalties = packing, Memory(size, rng), Penalties()
        self.flips = Flips(size)
        self.model: Model | None = None
        self.best: Mask = np.zeros(size, bool)
        self.highest, self.lowest = -math.inf, math.inf  # `lowest` of what the model has learnt
        self.idle = self.measured = self.repeated_at = 0

    @property
    def _takes_single_flips(self) -> bool:
        """Noise drowns a single flip's gain, so then bits are searched as sets are."""
        return self.packing.is_free and not self.memory.noise

    def limit(self, packing: Packing) -> None:
        """Take other limits, and drop the items of least merit from what no longer fits."""
        self.packing, self.memory.is_complete = packing, False
        if model := self.model:
            model.reprice(packing.costs)
            order = packing.by_merit(model.gains)
            self.best = packing.packed(order[self.best[order]])
            model.move(packing.packed(order[model.base[order]]))

    def restart(self) -> None:
        """After a change: go back to the best set, forget all values, and doubt the gains."""
        self.memory.clear()
        self.penalties.clear()
        self.flips.restart()
        self.highest, self.lowest, self.idle = -math.inf, math.inf, 0
        if model := self.model:
            model.move(self.best)
            model.forget_level()
            model.doubt(SHOCK)

    def due_repeat(self) -> list[Mask]:
        """The set to measure again for the sake of noise, if it is time for one."""
        wait = min(max(3 * self.repeated_at, FIRST_REPEAT), RAREST_REPEAT)
        if self.memory.noise:
            wait = NOISY_REPEAT if len(self.memory.differences) > 4 else 4
        if self.measured < self.repeated_at + wait or self.highest == -math.inf:
            return []
        self.repeated_at = self.measured
        return [self.best]

    def propose(self, count: int, rng: np.random.Generator, stream: Stream) -> list[Mask]:
        """Give `count` sets that fit and were never proposed or measured, or all that are left."""
        found: list[Mask] = []
        failures = 0
        while (wanted := count - len(found)) and failures < ATTEMPTS:
            if self.memory.is_complete:
                return found
            sets = self._filled(self._candidates(min(wanted, AT_ONCE), rng, stream))
            found, failures = found + sets, 0 if sets else failures + 1
        if wanted:
            start = self.model.base if self.model else self.best
            found += self.memory.claim_nearest(start, wanted, self.packing)
        return found

    def _candidates(self, count: int, rng: np.random.Generator, stream: Stream) -> list[Mask]:
        model, memory = self.model, self.memory
        if model is None:
            drawn = [self.packing.drawn(rng) for _ in range(count)]
            return [taken for taken in drawn if memory.claim(memory.code(taken))]
        boldness = min(BOLDNESS * self.idle, MOST_BOLDNESS) * rng.random()
        if self._takes_single_flips and not rng.random() < FREE * min(
            self.idle / len(self.best), 1
        ):
            return self.flips.propose(count, model, memory, rng)
        if memory.claim(memory.code(model.base)):
            return [model.base.copy()]
        return swaps.promising(count, model, self.packing, memory, boldness, rng, stream)

    def _filled(self, sets: list[Mask]) -> list[Mask]:
        """Where the problem would fill the sets up, do so by merit, and keep those still new."""
        if not (self.packing.fills and self.model):
            return sets
        order, memory = self.packing.by_merit(self.model.gains), self.memory
        pairs = [(taken, self.packing.packed(order, taken)) for taken in sets]
        return [
            full
            for taken, full in pairs
            if (full == taken).all() or memory.claim(memory.code(full))
        ]

    def learn(self, sets: Mask, values: Floats, rng: np.random.Generator) -> Floats:
        """Take in the measured `values` of the `sets`, move, and give an estimate for each."""
        earlier_noise = self.memory.noise
        self.memory.record(sets, values)
        noise, floor = self.memory.noise, self.penalties.floor(values)
        tamed = np.maximum(values, floor)
        if self.model is None or self.lowest < floor:  # a penalty had passed for a value
            start = self.best if self.highest > values.max() else sets[values.argmax()]
            self.model, self.lowest = Model(start, self.packing.costs), math.inf
        elif noise and not earlier_noise:  # it has taken every value for exact
            self.model.doubt(self.model.relative(noise))
        model, self.lowest = self.model, min(self.lowest, tamed.min())
        for first in range(0, len(sets), AT_ONCE):
            model.learn(sets[first : first + AT_ONCE], tamed[first : first + AT_ONCE], noise)
        estimates = np.where(values < floor, values, model.estimates(sets, tamed, noise))
        self._note_best(sets, estimates)
        if self._takes_single_flips:
            self.flips.advance(sets[tamed.argmax()], tamed.max(), model, self.memory)
        else:
            self._move(model, sets, estimates, rng)
        return estimates

    def _note_best(self, sets: Mask, estimates: Floats) -> None:
        self.measured, self.idle = self.measured + len(sets), self.idle + len(sets)
        if self.memory.noise and self.model and self.highest > -math.inf:
            self.highest = self.model.estimates(
                self.best[None], np.array([self.highest]), self.memory.noise
            )[0]
        row = estimates.argmax()
        if estimates[row] > self.highest:
            self.idle = 0
        if estimates[row] >= self.highest:
            self.best, self.highest = sets[row].copy(), float(estimates[row])

    def _move(self, model: Model, sets: Mask, estimates: Floats, rng: np.random.Generator) -> None:
        """Go to the best of the `sets`, by Metropolis's rule."""
        others = np.where((sets != model.base).any(axis=1), estimates, -math.inf)
        temperature = model.scale * (TEMPERATURE + WARMING * min(self.idle / 100, 20))
        if others[row := others.argmax()] >= model.level - temperature * rng.exponential():
            model.move(sets[row], float(others[row]), self.memory.noise)
