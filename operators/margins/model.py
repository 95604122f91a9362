"""The value of the sets near the walk's own, which is called the base.

    value = level + the gains of the items added - the gains of those dropped + interactions
    gain  = usual gain + slope * (cost - 1) + the item's own part

The level is the base's value. The usual gain and the slope are shared, so a few measurements say
something of every item. Interactions are not modelled: each pair of differing items adds a random
term, so far sets teach little. For the same reason, the gains grow less sure as the base moves.
How strongly items interact is learnt from the errors of the predictions.

Variances are in units of `scale` squared, where `scale` is how much the items' own parts differ.
So nothing depends on the scale or the offset of the values.
"""

import math

import numpy as np

from environments.arrays import Floats, Integers
from operators.margins import kalman
from operators.margins.packing import Mask, Packing

LEVEL, USUAL, SLOPE, SHARED = range(4)  # the unknowns. The items' own parts start at SHARED
SLOTS = 96  # the items whose covariances are kept
UNKNOWN_LEVEL = 1e4  # its variance, before any measurement
# Likewise of the usual gain and the slope. Items mostly gain, but a bit may be better either way.
SHARED_ON_SETS, SHARED_ON_BITS = (4.0, 1.0), (0.02, 0.0)
SHARED_DRIFT = 0.05  # how fast the shared unknowns go out of date, beside an item's own part
# The variance of what a pair of items adds: at first, at least and at most.
INTERACTION, LEAST_INTERACTION, MOST_INTERACTION = 0.005, 1e-4, 0.05
LEARNING_RATE = 0.05  # of that variance
LARGEST_ERROR = 3.0  # in standard deviations: a larger one teaches that variance no more
SHOCK = 0.08  # the fraction of its prior variance that any change adds to each gain's
PROBATION = 24  # the measurements after a change, whose errors show whether it was larger
LENIENCE = 3.0  # times the expected squared errors are put down to chance
CAUTION = 8.0  # items' worth of evidence that it was not
WITNESSES, SHIFT = 4, 2.0  # so many errors of so many standard deviations show a new level
FORGIVEN = 0.5  # the variance of the value that is made up for a failure
ROUNDING = 1e-6  # a variance that every measurement has, so that none is divided by 0


class Model:
    """What is believed of the level and the gains at `base`.

    noise: the standard deviation of a measurement, which the walk sets.
    interaction: the variance of what a pair of items adds.
    probation: the measurements that are left in which to judge the size of the last change.
    drifts: the variance that moves have added to each gain since a measurement last involved it.
    """

    def __init__(self, base: Mask, packing: Packing) -> None:
        self.base, self.costs, self._is_free = base.copy(), packing.costs, packing.is_free
        self.scale = self.noise = 0.0
        self.probation = 0
        self.interaction, self.drifts, self.has_level = INTERACTION, np.zeros(len(base)), False
        self._shared_priors = np.array(SHARED_ON_BITS if packing.is_free else SHARED_ON_SETS)
        shared = [UNKNOWN_LEVEL, *self._shared_priors]
        self.beliefs = kalman.independent(np.append(shared, self._priors), SHARED + SLOTS, SHARED)

    @property
    def _priors(self) -> Floats:
        """The variance of an own part that was never measured. Large items differ more."""
        return 0.1 + 0.9 * self.costs

    @property
    def level(self) -> float:
        return float(self.beliefs.means[LEVEL])

    @property
    def gains(self) -> Floats:
        """What each item adds to the value, whether the base has it or not."""
        means = self.beliefs.means
        return means[USUAL] + means[SLOPE] * (self.costs - 1) + means[SHARED:]

    @property
    def flip_gains(self) -> Floats:
        """What adding or dropping each item would bring, in units of the scale."""
        return self.gains * np.where(self.base, -1.0, 1.0) / (self.scale or 1.0)

    @property
    def doubts(self) -> Floats:
        """The variance of each item's own part."""
        return self.beliefs.variances[SHARED:]

    @property
    def noise_variance(self) -> float:
        ratio = min(self.noise / self.scale, 100.0) if self.scale else 0.0
        return ratio * ratio + ROUNDING

    def covariances(self, items: Integers) -> Floats:
        """The covariance matrix of the `flip_gains` of these `items`."""
        parts = kalman.covariances_among(self.beliefs, np.append([USUAL, SLOPE], SHARED + items))
        excess, signs = self.costs[items, None] - 1, np.where(self.base[items], -1.0, 1.0)
        for _ in range(2):  # from the parts to the gains, in the rows and then in the columns
            parts = (parts[0] + excess * parts[1] + parts[2:]).T
        return np.ascontiguousarray(parts * signs * signs[:, None])

    def _factors(self, sets: Mask) -> tuple[Floats, Floats]:
        """For each set: how often each unknown counts in it, and its interactions' variance."""
        factors = np.ones((len(sets), SHARED + len(self.base)))
        changes = np.subtract(sets, self.base, out=factors[:, SHARED:], dtype=np.float64)
        factors[:, USUAL] = changes.sum(axis=1)
        factors[:, SLOPE] = (changes * (self.costs - 1)).sum(axis=1)
        distances = np.abs(changes).sum(axis=1)
        return factors, self.interaction * distances * (distances - 1) / 2

    def _expected(self, factors: Floats) -> Floats:
        return (factors * self.beliefs.means).sum(axis=1)

    def expected(self, sets: Mask) -> Floats:
        """The value that it expects of each of the `sets`."""
        return self._expected(self._factors(sets)[0])

    def _links(self) -> Floats:
        return np.empty(len(self.beliefs.owners))

    def learn(self, sets: Mask, values: Floats) -> None:
        """Take in the measured `values` of one or more `sets`."""
        factors, interactions = self._factors(sets)
        if self._has_shifted(factors, values, interactions):
            self.forget_level()
            self.probation = PROBATION
        if not self.has_level:  # start it at the nearest set's value, whatever the offset
            self.beliefs.means[LEVEL], self.has_level = 0.0, True
            self.beliefs.means[LEVEL] = (values - self._expected(factors))[interactions.argmin()]
        if self.probation > 0 and self.scale:
            self.probation -= len(sets)
            self._judge_change(factors, values, interactions)
        errors, variances = values.copy(), interactions + self.noise_variance
        kalman.update(self.beliefs, factors, errors, variances, self._links())
        differs = sets != self.base
        if self.scale:
            blamed = (differs * self.drifts).sum(axis=1) + interactions
            self._estimate_interaction(errors / self.scale / np.sqrt(variances), blamed / variances)
        self.drifts[differs.any(axis=0)] = 0.0
        self._estimate_scale()

    def _foreseen(
        self, factors: Floats, values: Floats, interactions: Floats
    ) -> tuple[Floats, Floats]:
        """The errors of the predictions, and their variances if the level had been measured."""
        changes, links = factors * (np.arange(factors.shape[1]) != LEVEL), self._links()
        variances = [kalman.predict(self.beliefs, row, links)[1] for row in changes]
        errors = np.clip((values - self._expected(factors)) / self.scale, -100.0, 100.0)
        return errors, variances + interactions + 2 * self.noise_variance

    def _has_shifted(self, factors: Floats, values: Floats, interactions: Floats) -> bool:
        """Whether all values are far off, the same way: a change that no detector has seen yet.

        On free bits it is no such sign, since one flip can move many gains at once.
        """
        if self._is_free or not (self.has_level and self.scale) or len(values) < WITNESSES:
            return False
        errors, variances = self._foreseen(factors, values, interactions)
        margins = SHIFT * np.sqrt(variances)
        return bool((errors > margins).all() or (errors < -margins).all())

    def _judge_change(self, factors: Floats, values: Floats, interactions: Floats) -> None:
        """Forget as much of the gains as the errors after a change show to be out of date."""
        errors, variances = self._foreseen(factors, values, interactions)
        excess = (errors * errors - LENIENCE * variances).sum()
        if excess > 0:
            exposed = (np.abs(factors[:, SHARED:]) * self._priors).sum()
            fraction = min(excess / (exposed + CAUTION), 1.0)
            self.beliefs.means[SHARED:] *= 1 - fraction
            self.doubt(fraction)

    def discourage(self, sets: Mask) -> None:
        """Take `sets` that failed or were penalised as somewhat worse than expected.

        Chance failures then do little harm, and an item that always fails falls step by step.
        """
        factors, interactions = self._factors(sets)
        values = np.minimum(self._expected(factors), self.level) - self.scale
        variances = interactions + self.noise_variance + FORGIVEN
        kalman.update(self.beliefs, factors, values, variances, self._links())

    def _estimate_interaction(self, errors: Floats, shares: Floats) -> None:
        """Raise it after `errors` above one standard deviation, and lower it after smaller ones.

        shares: how much of each error's expected variance was due to interactions.
        """
        excess = np.square(np.minimum(np.abs(errors), LARGEST_ERROR)) - 1
        factor = math.prod((1 + LEARNING_RATE * np.minimum(shares, 1.0) * excess).tolist())
        self.interaction = min(max(self.interaction * factor, LEAST_INTERACTION), MOST_INTERACTION)

    def _estimate_scale(self) -> None:
        """An own part's estimate varies by the scale, times the root of the variance removed."""
        priors, own = self._priors, self.beliefs.means[SHARED:]
        known, largest = np.maximum(1 - self.doubts / priors, 0.0), np.abs(own).max()
        if largest and known.any():
            squares = np.square(own / largest) / priors
            spread = math.sqrt((known * squares).sum() / (known * known).sum())
            self.scale = float(largest * spread) or self.scale

    def estimates(self, sets: Mask, values: Floats) -> Floats:
        """The true values of `sets` that it has learnt from. Without noise, those are `values`."""
        if not self.noise:
            return values
        factors, interactions = self._factors(sets)
        trust = interactions / (interactions + self.noise_variance)
        return trust * values + (1 - trust) * self._expected(factors)

    def move(self, base: Mask, value: float | None = None) -> None:
        """Make this set the base. If it has been measured, `value` is its estimate.

        Under noise the gains go out of date more slowly. Only an average over many sets can then
        tell them apart, even if it blurs their interactions.
        """
        beliefs, links = self.beliefs, self._links()
        (factors,), (interactions,) = self._factors(base[None])
        mean, variance = kalman.predict(beliefs, factors, links)
        share = 1.0  # of the new level that rests on the model, and not on a measurement
        if value is not None:
            share = self.noise_variance / (self.noise_variance + interactions)
        beliefs.means[LEVEL] = mean if value is None else value
        beliefs.covariances[LEVEL] = beliefs.covariances[:, LEVEL] = share * links
        beliefs.variances[LEVEL] = share * (share * variance + interactions)
        distance, self.base = np.count_nonzero(base != self.base), base.copy()
        self.drifts += self.doubt(self.interaction * distance / (1 + 2 * self.noise_variance))

    def doubt(self, fraction: float) -> Floats:
        """Raise each gain's variance by a `fraction` of its prior, up to that. Give the rises."""
        priors, amounts = self._priors, np.zeros(len(self.beliefs.means))
        amounts[SHARED:] = np.maximum(np.minimum(fraction * priors, priors - self.doubts), 0.0)
        amounts[USUAL:SHARED] = SHARED_DRIFT * min(fraction, 1.0) * self._shared_priors
        kalman.widen(self.beliefs, amounts)
        return amounts[SHARED:]

    def forget_level(self) -> None:
        """Let the base be worth anything, as after a change."""
        covariances = self.beliefs.covariances
        covariances[LEVEL] = covariances[:, LEVEL] = 0.0
        covariances[LEVEL, LEVEL] = self.beliefs.variances[LEVEL] = UNKNOWN_LEVEL
        self.has_level = False

    def carry_over(self, base: Mask, costs: Floats) -> None:
        """After a change, go on from this `base`, with the gains as a prior."""
        # What an item gains does not change with its cost.
        self.beliefs.means[SHARED:] += self.beliefs.means[SLOPE] * (self.costs - costs)
        self.costs, self.probation = costs, PROBATION
        self.move(base)
        if self.has_level:  # or it has learnt nothing since the last change
            self.doubt(SHOCK)
        self.forget_level()
