"""The walk on free bits: single flips, the most overdue first, and all good ones taken at once.

No limit ties one bit to another, so a single flip measures its gain exactly. But a gain tends to
stay as it is until a related bit flips, and then to jump. A normal model misses such jumps, and
would never try a bad flip again. So here every flip comes round, at a rate that falls with the
square of what it last lost. After a change, each is tried once before any is tried twice.

A batch of flips would give only one step if the best alone were taken. So all that are no worse are
taken together. That set is measured with the next batch, and given up if it disappoints.

There are two ways out of a local optimum. Where every flip has been tried, the walk takes the least
loss. And after a whole sweep without a new best, it goes back to the best and flips many bits.
"""

import math
from typing import NamedTuple

import numpy as np

from environments.arrays import Floats
from operators.margins.memory import Memory
from operators.margins.model import Model
from operators.margins.packing import Mask

MARGIN = 0.5  # added to a flip's loss, in units of the mean size of a gain
KICK = 0.2  # in those units, how much chance takes part in choosing a loss
LOSS = 0.05  # in those units, a loss that is no mere error of the model
OVERDUE = 1e9  # the age of a flip that has not been tried since the last change
SHAKE = 0.5  # the largest fraction of the bits that a shake flips
REACH = 0.15  # nor may it put the gains out of date by more than this fraction of their prior
SURE = 2.0  # standard deviations
MOST_KICKS = 10  # in one call
MOST_TRIALS = 256  # that are waited for


class Trial(NamedTuple):
    """A flip whose gain is not known yet, since its set or its `parent` has no value.

    takes_tie: whether it is taken if it changes nothing. A bit that mattered before a change is
        left alone at first, since it may matter again once another has been mended.
    """

    code: int
    parent: int
    bit: int
    setting: bool
    takes_tie: bool


def _relative_gains(model: Model) -> Floats:
    """What each flip would gain, in units of the mean size of that."""
    gains = model.flip_gains
    return gains / (np.abs(gains).mean() or 1.0)


class Flips:
    """Which flips are due, and which are out for measuring.

    ages: for each bit, how many others have flipped in the base since it was last tried.
    flipped_at: when each last flipped in the base, on a `clock` that counts the trials.
    retreat: while the base is a combination, the best of the sets combined, and its value.
    """

    def __init__(self, size: int) -> None:
        self.ages: Floats = np.full(size, OVERDUE)
        self.flipped_at: Floats = np.full(size, -math.inf)
        self.clock = self.shaken_at = 0
        self.trials: list[Trial] = []
        self.retreat: tuple[Mask, float] | None = None

    def restart(self) -> None:
        """After a change, every flip is due again."""
        self.ages += OVERDUE
        self.trials, self.retreat = [], None

    def _move(self, model: Model, base: Mask, value: float | None = None) -> None:
        is_flipped = base != model.base
        self.ages += np.count_nonzero(is_flipped) - is_flipped
        self.flipped_at[is_flipped], self.retreat = self.clock, None
        model.move(base, value)

    def propose(
        self, count: int, model: Model, memory: Memory, rng: np.random.Generator
    ) -> list[Mask]:
        """Claim up to `count` new sets: the base if it is new, and single flips of it."""
        for _ in range(MOST_KICKS):
            gains = _relative_gains(model)
            if found := self._most_urgent(count, model.base, gains, memory, rng):
                return found
            # Every flip has been tried here. Take a small loss, but undo no recent flip.
            is_recent = self.flipped_at > self.clock - len(gains)
            bit = (gains + KICK * rng.gumbel(size=len(gains)) - 100 * is_recent).argmax()
            self._move(model, model.base ^ (np.arange(len(gains)) == bit))
        return []

    def _most_urgent(
        self, count: int, base: Mask, gains: Floats, memory: Memory, rng: np.random.Generator
    ) -> list[Mask]:
        found = [base.copy()] if memory.claim(parent := memory.code(base)) else []
        urgency = self.ages * rng.uniform(1, 2, len(base)) / np.square(MARGIN - np.fmin(gains, 0))
        for bit in np.argsort(-urgency, kind="stable").tolist():
            if len(found) == count:
                break
            if memory.claim(code := parent ^ int(memory.keys[bit])):
                found.append(neighbour := base.copy())
                neighbour[bit] = not base[bit]
                takes_tie = self.ages[bit] < OVERDUE or gains[bit] > -LOSS
                self.trials.append(Trial(code, parent, bit, not base[bit], takes_tie))
                self.ages[bit], self.clock = 0.0, self.clock + 1
        del self.trials[:-MOST_TRIALS]
        return found

    def is_stuck(self, idle: int) -> bool:
        """Whether both the `idle` measurements and the trials since a shake make a whole sweep."""
        return min(idle, self.clock - self.shaken_at) > len(self.ages)

    def shake(self, best: Mask, model: Model, rng: np.random.Generator) -> None:
        """Go back to the `best` set, and flip a random number of the bits that lose least.

        Those are tried again last, so that the others can adapt to them first.
        """
        self.shaken_at, self.trials = self.clock, []
        self._move(model, best)
        order = np.argsort(
            -_relative_gains(model) - KICK * rng.gumbel(size=len(best)), kind="stable"
        )
        bits = order[: 1 + int(rng.random() * min(SHAKE * len(best), REACH / model.interaction))]
        self._move(model, best ^ np.isin(np.arange(len(best)), bits))
        self.ages[bits] = 0.0

    def leap(self, model: Model) -> None:
        """After a long log, take at once all flips that the model is sure of."""
        is_sure = model.flip_gains > SURE * np.sqrt(model.doubts)
        retreat = model.base, model.level
        self._move(model, model.base ^ is_sure)
        self.retreat = retreat if is_sure.any() else None

    def advance(self, best: Mask, value: float, model: Model, memory: Memory) -> None:
        """Move on, after measurements of which the `best` had this `value`."""
        combined, waiting, promise = model.base.copy(), [], 0.0
        for trial in self.trials:
            after, before = memory.value(trial.code), memory.value(trial.parent)
            if math.isnan(after) or math.isnan(before):
                waiting.append(trial)
            elif (
                after >= before > -math.inf
                and (after > before or trial.takes_tie)
                and combined[trial.bit] != trial.setting
            ):
                combined[trial.bit], promise = trial.setting, promise + (after - before)
        self.trials = waiting
        level = memory.value(memory.code(model.base))
        if self.retreat and level < self.retreat[1] and value < self.retreat[1]:
            self._move(model, *self.retreat)
            return
        level = model.level if math.isnan(level) else level
        if value - level > promise:  # no flip explains it, so it comes from elsewhere
            self._move(model, best, value)
        elif (combined != model.base).any():
            self._move(model, combined)
            if value >= level:
                self.retreat = best.copy(), value
