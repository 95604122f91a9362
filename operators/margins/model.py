"""The value of the sets near the walk's own, which is called the base.

    value = level + the gains of the items added - the gains of those dropped + interactions
    gain  = usual gain + slope * (cost - 1) + the item's own part

The level is the base's value. The usual gain and the slope are shared, so a few measurements say
something of every item. Interactions are not modelled: each pair of differing items adds a random
term, so far sets teach little. For the same reason, the gains grow less sure as the base moves.

Variances are in units of `scale` squared, where `scale` is how much the items' own parts differ.
So nothing depends on the scale or the offset of the values.
"""

import math

import numpy as np

from environments.arrays import Floats, Integers
from operators.margins import kalman
from operators.margins.packing import Mask

LEVEL, USUAL, SLOPE, SHARED = range(4)  # the unknowns. The items' own parts start at SHARED
SLOTS = 64
UNKNOWN_LEVEL, USUAL_VARIANCE, SLOPE_VARIANCE = 1e4, 4.0, 1.0  # before any measurement
INTERACTION = 0.005  # the variance of what a pair of items adds
SHARED_DRIFT = 0.3  # how fast the shared unknowns go out of date, beside an item's own part
CAP = 1.0
ROUNDING = 1e-6  # a variance that every measurement has, so that none is divided by 0


class Model:
    """What is believed of the level and the gains at `base`."""

    def __init__(self, base: Mask, costs: Floats) -> None:
        self.base, self.costs, self.scale = base.copy(), costs, 0.0
        self.has_level = False
        shared = [UNKNOWN_LEVEL, USUAL_VARIANCE, SLOPE_VARIANCE]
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
        return np.where(self.base, -self.gains, self.gains) / (self.scale or 1.0)

    @property
    def doubts(self) -> Floats:
        """The variance of each item's own part."""
        return self.beliefs.variances[SHARED:]

    def covariances(self, items: Integers) -> Floats:
        """The covariance matrix of the `flip_gains` of these `items`."""
        parts = kalman.covariances_among(self.beliefs, np.append([USUAL, SLOPE], SHARED + items))
        excess, signs = self.costs[items, None] - 1, np.where(self.base[items], -1.0, 1.0)
        for _ in range(2):  # from the parts to the gains, in the rows and then in the columns
            parts = (parts[0] + excess * parts[1] + parts[2:]).T
        return np.ascontiguousarray(parts * signs * signs[:, None])

    def relative(self, noise: float) -> float:
        """The variance of a measurement whose standard deviation is `noise`."""
        ratio = min(noise / self.scale, 100.0) if self.scale else 0.0
        return ratio * ratio + ROUNDING

    def _factors(self, sets: Mask) -> tuple[Floats, Floats]:
        """For each set: how often each unknown counts in it, and its interactions' variance."""
        factors = np.ones((len(sets), SHARED + len(self.base)))
        changes = np.subtract(sets, self.base, out=factors[:, SHARED:], dtype=np.float64)
        factors[:, USUAL] = changes.sum(axis=1)
        factors[:, SLOPE] = (changes * (self.costs - 1)).sum(axis=1)
        distances = np.abs(changes).sum(axis=1)
        return factors, INTERACTION * distances * (distances - 1) / 2

    def learn(self, sets: Mask, values: Floats, noise: float) -> None:
        """Take in the measured `values` of the `sets`."""
        beliefs, (factors, interactions) = self.beliefs, self._factors(sets)
        if not self.has_level:  # start it at the nearest set's value, whatever the offset
            nearest = interactions.argmin()
            beliefs.means[LEVEL], self.has_level = 0.0, True
            beliefs.means[LEVEL] = values[nearest] - (factors[nearest] * beliefs.means).sum()
        errors = interactions + self.relative(noise)
        kalman.update(beliefs, factors, values, errors, np.empty(len(beliefs.owners)))
        self._estimate_scale()

    def _estimate_scale(self) -> None:
        """An own part's estimate varies by the scale, times the root of the variance removed."""
        priors, own = self._priors, self.beliefs.means[SHARED:]
        known, largest = np.maximum(1 - self.doubts / priors, 0.0), np.abs(own).max()
        if largest and known.any():
            squares = np.square(own / largest) / priors
            spread = math.sqrt((known * squares).sum() / (known * known).sum())
            self.scale = float(largest * spread) or self.scale

    def estimates(self, sets: Mask, values: Floats, noise: float) -> Floats:
        """The true values of `sets` that it has learnt from. Without noise, those are `values`."""
        if not noise:
            return values
        factors, interactions = self._factors(sets)
        trust = interactions / (interactions + self.relative(noise))
        return trust * values + (1 - trust) * (factors * self.beliefs.means).sum(axis=1)

    def move(self, base: Mask, value: float | None = None, noise: float = 0.0) -> None:
        """Make this set the base. If it has been measured, `value` is its estimate."""
        beliefs, links = self.beliefs, np.empty(len(self.beliefs.owners))
        (factors,), (interactions,) = self._factors(base[None])
        mean, variance = kalman.predict(beliefs, factors, links)
        doubt = 1.0  # the part of the new level that rests on the model, and not on `value`
        if value is not None:
            doubt = self.relative(noise) / (self.relative(noise) + interactions)
        beliefs.means[LEVEL] = mean if value is None else value
        beliefs.covariances[LEVEL] = beliefs.covariances[:, LEVEL] = doubt * links
        beliefs.variances[LEVEL] = doubt * (doubt * variance + interactions)
        self.doubt(INTERACTION * np.count_nonzero(base != self.base))
        self.base = base.copy()

    def doubt(self, amount: float) -> None:
        """Let every gain grow less sure by this fraction of its prior variance, up to that."""
        priors, amounts = self._priors, np.zeros(len(self.beliefs.means))
        amounts[SHARED:] = np.maximum(np.minimum(amount * priors, CAP * priors - self.doubts), 0.0)
        amounts[USUAL:SHARED] = SHARED_DRIFT * min(amount, 1.0)
        kalman.widen(self.beliefs, amounts)

    def forget_level(self) -> None:
        """After a change, the base may be worth anything."""
        covariances = self.beliefs.covariances
        covariances[LEVEL] = covariances[:, LEVEL] = 0.0
        covariances[LEVEL, LEVEL] = self.beliefs.variances[LEVEL] = UNKNOWN_LEVEL
        self.has_level = False

    def reprice(self, costs: Floats) -> None:
        """Take other `costs`. What an item gains does not change with its price."""
        self.beliefs.means[SHARED:] += self.beliefs.means[SLOPE] * (self.costs - costs)
        self.costs = costs
