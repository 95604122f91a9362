"""What fits: the limits as the search reads them. Free bits are items without any resource."""

import numpy as np
from numpy.typing import NDArray

from environments.arrays import Floats, Integers
from environments.family import Limits
from environments.knapsack import TOLERANCE

Mask = NDArray[np.bool_]  # True for each item of a set; or such a row for each of several sets
LEAST_COST = 1e-9  # so that a gain can be divided by the cost of an item that weighs nothing


class Packing:
    """The weights and capacities of `size` items.

    fills: whether the problem adds to every set whatever still fits, as a knapsack does.
    units: the capacities, but 1 for any that is 0.
    costs: the fractions of all capacities that an item takes, added up. They average 1.
    """

    def __init__(self, size: int, limits: Limits | None, fills: bool = False) -> None:
        self.weights, self.capacities = map(np.array, limits or (np.zeros((0, size)), np.zeros(0)))
        self.is_free, self.fills = limits is None, fills
        self._room = self.capacities * (1 + TOLERANCE / 2)
        self.possible = self.addable(np.zeros(size, bool))
        self.units: Floats = np.where(self.capacities > 0, self.capacities, 1.0)
        shares = np.minimum(self.weights, self.units[:, None]) / self.units[:, None]
        costs = shares.sum(axis=0)
        usual = costs[self.possible].mean() if self.possible.any() else 0.0
        self.costs: Floats = np.ones(size)
        if usual:
            self.costs = np.clip(costs / usual, LEAST_COST, costs[self.possible].max() / usual)

    def has(self, limits: Limits | None) -> bool:
        """Whether these are still the `limits`."""
        return limits is None or all(map(np.array_equal, limits, (self.weights, self.capacities)))

    def slack(self, taken: Mask) -> Floats:
        """What the set leaves of each resource. It fits if none is negative."""
        return self._room - self.weights[:, taken].sum(axis=1)

    def addable(self, taken: Mask) -> Mask:
        """The items of which any one could be added to the set."""
        return ~taken & (self.weights <= self.slack(taken)[:, None]).all(axis=0)

    def packed(self, order: Integers, start: Mask | None = None) -> Mask:
        """Go through the items in this `order`, and add to `start` each that still fits."""
        taken = np.zeros(len(self.costs), bool) if start is None else start.copy()
        while len(order := order[self.addable(taken)[order]]):
            fitting = self.weights[:, order].cumsum(axis=1) <= self.slack(taken)[:, None]
            taken[order[: np.count_nonzero(fitting.all(axis=0))]] = True
        return taken

    def by_merit(self, gains: Floats) -> Integers:
        """All items, from the highest gain for its cost to the lowest."""
        return np.argsort(-gains / self.costs, kind="stable")

    def drawn(self, rng: np.random.Generator) -> Mask:
        """A random set of up to half the items.

        Some favour light items and some heavy ones, so that a few of them show which pays.
        """
        keys = rng.exponential(size=len(self.costs)) / (self.costs * self.costs)
        for _ in range(rng.integers(7)):
            keys *= self.costs
        return self.packed(np.argsort(keys, kind="stable")[: rng.binomial(len(keys), 0.5)])
