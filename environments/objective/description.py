"""What describes one environment of a user's objective, for both its declaration and its scorer."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from environments.errors import InputError
from environments.knapsack import Knapsack

Function = Callable[[Any, int], Any]
Bound = float | tuple[float, ...]  # for all genes, or for each


@dataclass(frozen=True, eq=False)
class Description:
    """The fields of an `Objective`. `optimum` is a fitness: minus a value that is minimised."""

    function: Function
    number: int
    size: int
    low: Bound
    high: Bound
    optimum: float | None = None
    fingerprint: str = ""
    minimise: bool = False
    batch: bool = False
    has_items: bool = False
    limits: Knapsack | None = None  # the weights and capacities that a set must keep to
    has_coefficients = False
    by_generation = False  # whether it may be called, uncounted, to find each generation's best


def limits_of(weights: ArrayLike, capacities: ArrayLike, size: int | None = None) -> Knapsack:
    """A knapsack without profits. Raises InputError unless the numbers suit `size` items."""
    try:
        shape, resources = np.atleast_2d(weights).shape, np.size(capacities)
    except ValueError:
        raise InputError("the rows of the weights differ in length") from None
    if shape != (expected := (resources, size or shape[-1])):
        raise InputError(
            f"the weights have shape {shape}, expected {expected}: "
            "a row for each capacity and a column for each item"
        )
    return Knapsack(np.zeros(shape[-1]), np.asarray(weights), np.asarray(capacities))
