"""The multidimensional knapsack (Eq. 1-3), and the check of an answer against it."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from environments.arrays import Floats, Integers, fingerprint_arrays
from environments.errors import InputError
from environments.family import Scorer
from environments.knapsack.numbers import TOLERANCE, fit_alone
from environments.names import name_key

MAX_ITEMS = 100_000
MAX_RESOURCES = 1_000
MAX_WEIGHTS = 5_000_000
MAX_VALUE = 1e100


def check_size(items: int, resources: int) -> None:
    """Raise InputError unless a problem may have this many `items` and `resources`."""
    if items < 1 or resources < 1:
        raise InputError(
            f"found {items} items and {resources} resources, expected at least one of each"
        )
    if items > MAX_ITEMS or resources > MAX_RESOURCES or items * resources > MAX_WEIGHTS:
        raise InputError(
            f"{items:,} items by {resources:,} resources is over the limit of {MAX_ITEMS:,} "
            f"items, {MAX_RESOURCES:,} resources and {MAX_WEIGHTS:,} weights"
        )


def _numbers(what: str, values: ArrayLike, dimensions: int, least: float = 0) -> Floats:
    try:
        array = np.array(values, dtype=np.float64, ndmin=dimensions, order="C")
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"the {what} values are not an array of numbers: {error}") from None
    if array.ndim != dimensions:
        raise InputError(f"the {what} values have {array.ndim} dimensions, expected {dimensions}")
    bad = np.argwhere(~((array >= least) & (array <= MAX_VALUE)))
    if len(bad):
        axes = {"profit": ["item"], "weight": ["resource", "item"], "capacity": ["resource"]}[what]
        place = ", ".join(f"{axis} {i + 1}" for axis, i in zip(axes, bad[0], strict=True))
        found = array[tuple(bad[0])]
        expected = f"a number from {least:g} to {MAX_VALUE:g}"
        if what == "profit" and -MAX_VALUE <= found < 0:
            expected += ". Only solve takes negative profits, and experiments do not"
        raise InputError(f"the {what} of {place} is {found:g}, expected {expected}")
    array += 0.0  # turns -0.0 into 0.0, which would otherwise change the fingerprint
    array.flags.writeable = False
    return array


@dataclass(frozen=True, eq=False)
class Knapsack:
    """A multidimensional 0-1 knapsack (Baykasoğlu and Ozsoydan 2014, Eq. 1-3).

    The numbers are copied into read-only arrays. Raises InputError on any that is negative or
    not finite, on shapes that do not match, and on sizes over those in docs/reference/files.md.

    Args:
        profits: One for each item.
        weights: A row for each resource, and a column for each item.
        capacities: One for each resource.
        optimum: The one that its file states, if any. It is not checked.
        names: Of the items, all different; "1", "2" and so on by default.
        resources: Their names; "resource 1" and so on by default.
        negative_profits: Whether to accept them. `solve` takes such an item only if a rule calls
            for it. Experiments never set this, since their decoders take whatever fits.
    """

    profits: Floats
    weights: Floats
    capacities: Floats
    optimum: float | None = None
    names: tuple[str, ...] = ()
    resources: tuple[str, ...] = ()
    negative_profits: bool = field(default=False, kw_only=True)
    has_items = has_coefficients = True

    def __post_init__(self) -> None:
        profits = _numbers("profit", self.profits, 1, -MAX_VALUE if self.negative_profits else 0)
        weights = _numbers("weight", self.weights, 2)
        capacities = _numbers("capacity", self.capacities, 1)
        n, m = len(profits), len(capacities)
        check_size(n, m)
        if weights.shape != (m, n):
            raise InputError(
                f"the weights have shape {weights.shape}, expected ({m}, {n}): "
                "a row for each capacity and a column for each profit"
            )
        names = tuple(map(str, self.names if len(self.names) else range(1, n + 1)))
        distinct = len(set(map(name_key, self.names))) or n
        if not len(names) == distinct == n:
            raise InputError(f"found {len(names)} names, {distinct} different names, for {n} items")
        vars(self).update(
            profits=profits,
            weights=weights,
            capacities=capacities,
            names=names,
            resources=self.resources or tuple(f"resource {r + 1}" for r in range(m)),
        )

    @classmethod
    def sharing(cls, items: "Knapsack", capacities: ArrayLike) -> Self:
        """A knapsack with other `capacities`, and the very same arrays of profits and weights."""
        checked, knapsack = _numbers("capacity", capacities, 1), object.__new__(cls)
        if len(checked) != len(items.capacities):
            raise InputError(f"found {len(checked)} capacities, expected {len(items.capacities)}")
        shared = {one.name: getattr(items, one.name) for one in fields(Knapsack)}
        vars(knapsack).update(shared, capacities=checked, optimum=None)
        return knapsack

    @property
    def size(self) -> int:
        """The number of items."""
        return len(self.profits)

    @cached_property
    def fingerprint(self) -> str:
        """Depends on the numbers alone, not on names, spacing or the stated optimum."""
        return fingerprint_arrays(self.profits, self.weights, self.capacities)

    @cached_property
    def possible(self) -> NDArray[np.bool_]:
        """Which items fit when taken alone."""
        return fit_alone(self.weights, self.capacities)

    @staticmethod
    def scorer(knapsacks: Sequence["Knapsack"]) -> Scorer:
        """How kernels score priorities on these `knapsacks`."""
        from environments.knapsack.scorers import PriorityScorer  # `solve` often needs no Numba

        return PriorityScorer(knapsacks)

    def coefficients(self) -> "Coefficients":
        """Give the numbers as an algorithm may read them, which is without the optimum."""
        return Coefficients.sharing(self, self.capacities)

    def profit(self, items: Integers) -> float:
        """The profit of the items, which count from 0 here as everywhere in the code."""
        return math.fsum(self.profits[items])

    def use(self, items: Integers) -> Floats:
        """How much the `items` take of each resource."""
        return np.array([math.fsum(row) for row in self.weights[:, items].tolist()])

    def fits(self, items: Integers) -> bool:
        """Whether the `items` keep to every capacity. Shares no code with any search."""
        within = self.use(items) <= self.capacities * (1 + 2 * TOLERANCE)
        return len(set(items.tolist())) == len(items) and bool(within.all())

    def part(self, free: Integers, taken: Integers) -> "Knapsack":
        """What is left to decide about the `free` items, once `taken` are in."""
        room = self.capacities * (1 + TOLERANCE / 2) - self.use(taken)
        return Knapsack(self.profits[free], self.weights[:, free], np.maximum(room, 0))


class Coefficients(Knapsack):
    """A knapsack that also unpacks: `profits, weights, capacities = problem.coefficients()`."""

    def __iter__(self) -> Iterator[Floats]:
        return iter((self.profits, self.weights, self.capacities))


def chu_beasley(resources: int = 10, items: int = 100) -> Knapsack:
    """A fixed instance by Chu and Beasley's (1998) recipe, at tightness 0.25.

    Args:
        resources: How many constraints it has.
        items: How many items it has.
    """
    check_size(items, resources)
    rng = np.random.RandomState(2014)  # unlike Generator's, this stream is frozen across versions
    weights = rng.randint(1, 1001, (resources, items)).astype(np.float64)
    profits = np.round(weights.mean(axis=0) + 500 * rng.random_sample(items))
    return Knapsack(profits, weights, np.round(0.25 * weights.sum(axis=1)))
