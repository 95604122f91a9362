"""The walk on free bits: single flips, the most overdue first, and all good ones taken at once.

No limit ties one bit to another, so a single flip measures its gain exactly. But a gain tends to
stay as it is until a related bit flips, and then to jump. A normal model misses such jumps, and
would never try a bad flip again. So here every flip comes round, at a rate that falls with the
square of what it last lost.

A batch of flips would give only one step if the best alone were taken. So all that are no worse are
taken together. That set is measured with the next batch, and given up if it disappoints.
"""

import math
from typing import NamedTuple

import numpy as np

from environments.arrays import Floats
from operators.margins.memory import Memory
from operators.margins.model import Model
from operators.margins.packing import Mask

MARGIN = 0.5  # added to a flip's loss, in units of the mean size of a gain
JITTER = 0.3
NEVER_TRIED = 1e9
MOST_TRIALS = 1000  # that are waited for
MOST_KICKS = 10  # in one call
SHOCK = 1.0
FIRST = 1
KICK = 0.2
TABU = 1.0


class Trial(NamedTuple):
    """A flip whose gain is not known yet: its set or that of its `parent` has no value."""

    code: int
    parent: int
    bit: int
    setting: bool


class Flips:
    """Which flips are due, and which are out for measuring.

    ages: for each bit, how many others have flipped in the base since it was last tried.
    retreat: the best measured set of those that the base combines, with its value.
    """

    def __init__(self, size: int) -> None:
        self.ages: Floats = np.full(size, NEVER_TRIED)
        self.flipped_at: Floats = np.full(size, -math.inf)
        self.clock = 0  # counts the trials
        self.trials: list[Trial] = []
        self.retreat: tuple[Mask, float] | None = None

    def restart(self) -> None:
        """After a change, every flip is due again."""
        self.ages += SHOCK * len(self.ages)
        self.trials, self.retreat = [], None

    def move(self, model: Model, base: Mask, value: float | None = None) -> None:
        """Move the `model` to another `base`, which makes the flips more overdue."""
        is_flipped = base != model.base
        self.ages += np.count_nonzero(is_flipped) - is_flipped
        self.flipped_at[is_flipped], self.retreat = self.clock, None
        model.move(base, value)

    def propose(
        self, count: int, model: Model, memory: Memory, rng: np.random.Generator
    ) -> list[Mask]:
        """Claim up to `count` new sets: the base if it is new, and single flips of it."""
        found: list[Mask] = []
        for _ in range(MOST_KICKS):
            base, parent, gains = model.base, memory.code(model.base), model.flip_gains
            if memory.claim(parent):
                found.append(base.copy())
            gains /= np.abs(gains).mean() or 1.0
            urgency = self.ages / np.square(MARGIN + np.maximum(-gains, 0.0))
            urgency *= rng.uniform(1, 1 + 5 * JITTER, len(base))
            if FIRST:
                urgency[gains > 0.01] *= 10
            for bit in np.argsort(-urgency, kind="stable").tolist():
                if len(found) == count:
                    break
                if memory.claim(code := parent ^ int(memory.keys[bit])):
                    found.append(neighbour := base.copy())
                    neighbour[bit] = not base[bit]
                    self.trials.append(Trial(code, parent, bit, not base[bit]))
                    self.ages[bit], self.clock = 0.0, self.clock + 1
            if found:
                break
            # Every flip has been tried here. Take a small loss, but undo no recent flip.
            is_recent = self.flipped_at > self.clock - TABU * len(base)
            bit = (gains + KICK * rng.gumbel(size=len(base)) - 100 * is_recent).argmax()
            self.move(model, base ^ (np.arange(len(base)) == bit))
        del self.trials[:-MOST_TRIALS]
        return found

    def advance(self, best: Mask, value: float, model: Model, memory: Memory) -> None:
        """Move on, after measurements of which the `best` had this `value`."""
        combined, waiting, promise = model.base.copy(), [], 0.0
        for trial in self.trials:
            gain = memory.value(trial.code) - memory.value(trial.parent)
            if math.isnan(gain):
                waiting.append(trial)
            elif gain >= 0 and combined[trial.bit] != trial.setting:
                combined[trial.bit], promise = trial.setting, promise + gain
        self.trials = waiting
        level = memory.value(memory.code(model.base))
        if math.isnan(level):
            level = model.level
        elif self.retreat and max(level, value) < self.retreat[1]:
            self.move(model, *self.retreat)
            return
        if value > level + promise and not math.isclose(value, level + promise, rel_tol=1e-12):
            self.move(model, best, value)  # it is no single flip, but a set from elsewhere
        elif (combined != model.base).any():
            self.move(model, combined)
            if value >= level:
                self.retreat = best.copy(), value
