"""Where the search stands, what it measures next, and when it moves.

`propose` and `learn` may be called in any order, and `learn` takes any sets that fit. So it makes
no difference whether values come back by generations, one by one, or from a user's log.

The walk is not told the budget, so it has no schedule. Instead, the longer it has gone without a
new best, the more it favours sets that it knows little about.
"""

import math

import numpy as np
from numpy.random import Generator

from environments.arrays import Floats
from operators.margins import swaps
from operators.margins.failures import Failures
from operators.margins.flips import Flips
from operators.margins.memory import Memory
from operators.margins.model import Model
from operators.margins.packing import Mask, Packing
from operators.margins.penalties import Penalties
from operators.stream import Stream

# The optimism is raised by a fraction that is drawn up to a limit. These give that limit at first
# and at most, and what each measurement without a new best adds to it.
BOLDNESS, MOST_BOLDNESS, RESTLESSNESS = 2.0, 5.0, 0.013
MOST_FOR_NOISE = 3.0  # noise raises it too, since only large steps can be told from noise
DROWNING = 0.1  # a variance of the noise beyond which single flips are of no use
# The measurements before a repeat: the first, at most, and once repeats have disagreed.
FIRST_REPEAT, RAREST_REPEAT, NOISY_REPEAT = 24, 2000, 8
PATIENCE = 100  # idle measurements lower the bar for retrying a failure by the model's scale
AT_ONCE = 32  # sets: so many share a shortlist, or an estimate of the scale
LONG_LOG = 100  # sets that are learnt together
ATTEMPTS = 3  # that find nothing new, before the nearest new sets are looked for


class Walk:
    """All that `margins` knows. It has no `model` until the first value has come.

    best: the set with the `highest` estimate since the last change, or the one from before it.
    idle: the measurements since that estimate rose.
    lowest: the lowest value that the model has learnt from since the last change.
    """

    def __init__(self, packing: Packing, rng: Generator) -> None:
        size = len(packing.costs)
        self.packing, self.memory, self.penalties = packing, Memory(size, rng), Penalties()
        self.flips, self.failures = Flips(size), Failures()
        self.model: Model | None = None
        self.best: Mask = np.zeros(size, bool)
        self.highest, self.lowest = -math.inf, math.inf
        self.idle = self.measured = self.repeated_at = 0

    def _takes_single_flips(self, model: Model) -> bool:
        return self.packing.is_free and model.noise_variance < DROWNING

    def restart(self, packing: Packing | None = None) -> None:
        """After a change: forget all values, doubt the gains, and go back to the best set.

        packing: any new limits. The set loses its items of least merit until it fits them.
        """
        self.packing = packing or self.packing
        self.memory.clear()
        self.penalties.clear()
        self.flips.restart()
        self.failures = Failures()
        self.highest, self.lowest, self.idle = -math.inf, math.inf, 0
        if self.model:
            order = self.packing.by_merit(self.model.gains)
            self.best = self.packing.packed(order[self.best[order]])
            self.model.carry_over(self.best, self.packing.costs)

    def due_repeat(self) -> list[Mask]:
        """Give a set to measure again, if it is time: the best, for noise, or one that failed."""
        if not self.model or self.highest == -math.inf:
            return []
        wait = min(max(3 * self.repeated_at, FIRST_REPEAT), RAREST_REPEAT)
        if self.measured >= self.repeated_at + (NOISY_REPEAT if self.memory.noise else wait):
            self.repeated_at = self.measured
            return [self.best]
        enough = self.highest - self.model.scale * self.idle / PATIENCE
        return self.failures.worth_retrying(self.model, enough)

    def propose(self, count: int, optimism: float, rng: Generator, stream: Stream) -> list[Mask]:
        """Give `count` sets that fit and were never proposed or measured, or all that are left."""
        found: list[Mask] = []
        misses = 0
        while (wanted := count - len(found)) and misses < ATTEMPTS:
            if self.memory.is_complete:
                return found
            sets = self._filled(self._candidates(min(wanted, AT_ONCE), optimism, rng, stream))
            found, misses = found + sets, 0 if sets else misses + 1
        if wanted:
            start = self.model.base if self.model else self.best
            found += self.memory.claim_nearest(start, wanted, self.packing)
        return found

    def _candidates(
        self, count: int, optimism: float, rng: Generator, stream: Stream
    ) -> list[Mask]:
        model, memory = self.model, self.memory
        if model is None:
            drawn = [self.packing.drawn(rng) for _ in range(count)]
            return [taken for taken in drawn if memory.claim(memory.code(taken))]
        if self._takes_single_flips(model):
            return self.flips.propose(count, model, memory, rng)
        if memory.claim(memory.code(model.base)):
            return [model.base.copy()]
        limit = min(BOLDNESS + RESTLESSNESS * self.idle, MOST_BOLDNESS)
        boldness = limit * np.square(rng.random())  # mostly small, but a few items may be far best
        optimism *= 1 + boldness + min(math.sqrt(model.noise_variance), MOST_FOR_NOISE)
        return swaps.promising(count, model, self.packing, memory, optimism, rng, stream)

    def _filled(self, sets: list[Mask]) -> list[Mask]:
        """Where the problem would fill the sets up, do so by merit, and keep those still new."""
        if not (self.packing.fills and self.model):
            return sets
        order, kept = self.packing.by_merit(self.model.gains), []
        for taken in sets:
            full = self.packing.packed(order, taken)
            if (full == taken).all() or self.memory.claim(self.memory.code(full)):
                kept.append(full)
        return kept

    def learn(self, sets: Mask, values: Floats, temperature: float, rng: Generator) -> Floats:
        """Take in the measured `values` of the `sets`, move, and give an estimate for each.

        temperature: the mean loss that a move may take, in units of the model's scale.
        """
        has_failed, is_penalty = self.penalties.among(values)
        is_ordinary, estimates = ~(has_failed | is_penalty), values.copy()
        self.memory.record(sets, np.where(has_failed, -math.inf, values))
        if has_failed.any():
            self.failures.note(sets[has_failed])
        self.measured, self.idle = self.measured + len(sets), self.idle + len(sets)
        if is_ordinary.any():
            estimates[is_ordinary] = self._estimates(sets[is_ordinary], values[is_ordinary])
        if not (model := self.model):
            return estimates
        if model.has_level and not is_ordinary.all():
            model.discourage(sets[~is_ordinary])
        if self._takes_single_flips(model):  # which follow a graded penalty uphill too
            self.flips.advance(sets[values.argmax()], values.max(), model, self.memory)
            if len(sets) > LONG_LOG:
                self.flips.leap(model)
            elif self.flips.is_stuck(self.idle):
                self.flips.shake(self.best, model, rng)
        else:
            others = is_ordinary & (sets != model.base).any(axis=1)
            row = np.where(others, estimates, -math.inf).argmax()
            allowed = temperature * model.scale * rng.exponential()  # Metropolis's rule
            if others[row] and estimates[row] >= model.level - allowed:
                model.move(sets[row], float(estimates[row]))
        return estimates

    def _estimates(self, sets: Mask, values: Floats) -> Floats:
        """Teach the model ordinary values, and note any new best."""
        model = self._model_for(sets, values)
        for first in range(0, len(sets), AT_ONCE):
            model.learn(sets[first : first + AT_ONCE], values[first : first + AT_ONCE])
        if self.highest > -math.inf:  # under noise, the new values say something of the best too
            self.highest = float(model.estimates(self.best[None], np.array([self.highest]))[0])
        estimates = model.estimates(sets, values)
        row = estimates.argmax()
        if estimates[row] > self.highest:
            self.idle = 0
        if estimates[row] >= self.highest:
            self.best, self.highest = sets[row].copy(), float(estimates[row])
        return estimates

    def _model_for(self, sets: Mask, values: Floats) -> Model:
        """The model, ready for these measurements. One that is misled or knows nothing goes."""
        model, noise = self.model, self.memory.noise
        took_penalty = self.lowest < self.penalties.floor  # before it could be told for one
        if model is None or took_penalty or (not model.scale and len(sets) > 1):
            start = self.best if self.highest > values.max() else sets[values.argmax()]
            model, self.lowest = Model(start, self.packing), math.inf
        had_noise, model.noise = bool(model.noise), noise
        if noise and not had_noise:  # it has taken every value for exact
            model.forget_level()
            model.doubt(model.noise_variance)
        self.model, self.lowest = model, min(self.lowest, values.min())
        return model
