"""The decorator that makes a function an objective, and the environments that follow from it."""

import math
from collections.abc import Callable, Sequence, Sized
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from environments.errors import InputError, located
from environments.family import Scorer
from environments.knapsack import MAX_ITEMS, Knapsack
from environments.objective.description import Bound, Description, Function, limits_of
from environments.ranges import Range
from environments.storage import digest
from environments.user_code.seeding import seeded_globally

Changing = ArrayLike | Callable[[int], ArrayLike]  # or a function of the environment


class Objective(Description):
    """One environment of a user's objective."""

    def scorer(self, objectives: Sequence["Objective"]) -> Scorer:
        from environments.objective.callback import Callback  # `solve` often needs no Numba

        return Callback(objectives)


@dataclass(frozen=True)
class ChangingObjective:
    """What `objective` makes of a function. It can still be called as one."""

    function: Function
    size: int
    low: Bound
    high: Bound
    optimum: float | Callable[[int], float] | None
    minimise: bool = False
    batch: bool = False
    has_items: bool = False
    limits: tuple[Changing, Changing] | None = None  # the weights and the capacities

    def __call__(self, x: Any, environment: int) -> Any:
        return self.function(x, environment)

    def environments(self, count: int, code: str = "") -> list[Objective]:
        """The first `count`, for `DynamicFitness`. `code` goes into their fingerprints."""
        return [self._environment(number, code) for number in range(1, count + 1)]

    def _environment(self, number: int, code: str) -> Objective:
        with located(f"environment {number}"):
            limits = _limits_in(number, *self.limits, self.size) if self.limits else None
        return Objective(
            self.function,
            number,
            self.size,
            self.low,
            self.high,
            self._best_fitness(number),
            digest([code, number, limits.fingerprint] if limits else [code, number]),
            self.minimise,
            self.batch,
            self.has_items,
            limits,
        )

    def _best_fitness(self, number: int) -> float | None:
        best = self.optimum(number) if callable(self.optimum) else self.optimum
        if best is None:
            return None
        if not math.isfinite(best := float(best)):
            raise InputError(f"the optimum of environment {number} is {best}")
        return 0.0 - best if self.minimise else best


def objective(
    *,
    size: int | None = None,
    low: ArrayLike | None = None,
    high: ArrayLike | None = None,
    bits: bool = False,
    weights: Changing | None = None,
    capacities: Changing | None = None,
    optimum: float | Callable[[int], float] | None = None,
    minimise: bool = False,
    batch: bool = False,
) -> Callable[[Function], ChangingObjective]:
    """Declare `function(x, environment)` as a problem, for `--instance FILE.py:FUNCTION`.

    With `low` and `high`, x is a NumPy vector within those bounds. With `weights` and
    `capacities`, it is a boolean array that marks a set of items which fits. With `bits`, it is
    any boolean array. Environments count from 1. The function returns a number, or a tuple of one
    as in DEAP.

    Args:
        size: The length of x, unless the weights or the bounds show it.
        low: The lower bound: one number, or one for each gene.
        high: The upper bound, likewise. Where the genes' bounds differ, algorithms search the
            unit cube, which is stretched onto the bounds for the function and the results.
        bits: Whether x is a string of bits.
        weights: A row for each resource and a column for each item, or a function of the
            environment that gives them.
        capacities: One for each resource, or such a function.
        optimum: The best value, or a function of the environment that gives it. Without it,
            errors are measured from the best value that any run found.
        minimise: Whether lower values are better. Operators always maximise, so the fitness
            that they see is then minus the value.
        batch: Whether x is a matrix with a candidate in each row. The function then returns a
            value for each.
    """
    for name, flag in (("bits", bits), ("minimise", minimise), ("batch", batch)):
        if not isinstance(flag, bool | np.bool_):
            raise InputError(f"{name} is {flag!r}, expected True or False")
    space = {"low": low, "high": high, "weights": weights, "capacities": capacities}
    given = [name for name, value in (space | {"bits": bits or None}).items() if value is not None]
    if given not in (["low", "high"], ["weights", "capacities"], ["bits"]):
        raise InputError(
            f"found {' and '.join(given) or 'no kind of candidate'}, expected low and high for "
            "points, weights and capacities for sets of items, or bits=True"
        )
    limits = None if weights is None or capacities is None else (weights, capacities)
    if limits:
        size = _limits_in(1, *limits, size).size
    elif size is None:
        size = next((len(one) for one in (low, high) if isinstance(one, Sized)), None)
    length = Range(1, MAX_ITEMS, int).named("size", size)
    bounds = (0.0, 1.0) if low is None or high is None else _bounds(low, high, length)
    return lambda function: ChangingObjective(
        function, length, *bounds, optimum, bool(minimise), bool(batch), low is None, limits
    )


def _limits_in(number: int, weights: Changing, capacities: Changing, size: int | None) -> Knapsack:
    def now(numbers: Changing) -> ArrayLike:
        if not callable(numbers):
            return numbers
        with seeded_globally(number):  # every worker must make the same environment
            return numbers(number)

    return limits_of(now(weights), now(capacities), size)


def _bounds(low: ArrayLike, high: ArrayLike, size: int) -> tuple[Bound, Bound]:
    lows, highs = _for_each_gene("low", low, size), _for_each_gene("high", high, size)
    alike = len(set(lows)) == len(set(highs)) == 1
    for gene, (a, b) in enumerate(zip(lows, highs, strict=True), 1):
        if not -math.inf < a < b < math.inf:
            which = "" if alike else f" of gene {gene}"
            raise InputError(
                f"the range{which} is {a:g} to {b:g}, expected finite numbers with low < high"
            )
    return (lows[0], highs[0]) if alike else (lows, highs)


def _for_each_gene(name: str, bound: ArrayLike, size: int) -> tuple[float, ...]:
    try:
        numbers = np.asarray(bound, np.float64)
    except (TypeError, ValueError):
        raise InputError(f"{name} is {bound!r}, expected a number or {size} numbers") from None
    if numbers.shape not in ((), (size,)):
        raise InputError(f"{name} has {numbers.size} numbers, expected one, or {size}: one a gene")
    return tuple(np.broadcast_to(numbers, size).tolist())
