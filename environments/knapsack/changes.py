"""How one environment follows from the last."""

import inspect
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from environments.arrays import Floats
from environments.errors import InputError, located, unknown
from environments.family import CAPACITY_RULES, Change
from environments.knapsack.problem import Knapsack
from environments.sources import describe_failure, place_of
from environments.user_code.loading import load_module
from environments.user_code.seeding import seeded_globally

SCALING_RULES = ("walk", "cyclic", "drift")  # the first is the paper's
PARTS = ("profits", "weights", "capacities")
RULES = (*SCALING_RULES, *CAPACITY_RULES)


def _factors(rng: np.random.RandomState, sigma: float, shape: tuple[int, ...]) -> Floats:
    """1 + N(0, sigma), drawn again where it is not positive (Eq. 4-6)."""
    factors = 1 + sigma * rng.standard_normal(shape)
    while (bad := factors <= 0).any():
        factors[bad] = 1 + sigma * rng.standard_normal(bad.sum())
    return factors


def _reflected(values: Floats, base: Floats, limit: float) -> Floats:
    """Fold values back until they lie within a fraction `limit` of the base."""
    ratios = np.divide(values, base, out=np.ones_like(base), where=base > 0)
    folded = 1 + limit - np.abs((ratios - 1 + limit) % (4 * limit) - 2 * limit)
    return np.where(np.abs(ratios - 1) <= limit, values, base * folded)


def _stepping(base: Knapsack, count: int, change: Change) -> list[Knapsack]:
    """A change adds a step to each capacity. Steps are whole if weights and magnitude are."""
    rng, shape = np.random.RandomState(change.seed), (count - 1, len(base.capacities))
    magnitude, totals = change.magnitude, base.weights.sum(axis=1)
    whole = (base.weights % 1 == 0).all(axis=1) & (magnitude % 1 == 0)
    if change.rule == "capacity-uniform":
        reach = np.where(whole, magnitude + 0.5, magnitude)  # or the ends would be half as likely
        steps = rng.uniform(-1, 1, shape) * reach
    else:
        steps = rng.standard_normal(shape) * magnitude
    knapsacks = [base]
    for step in np.where(whole, np.floor(steps + 0.5), steps):
        capacities = np.clip(knapsacks[-1].capacities + step, 0, totals)
        knapsacks.append(Knapsack.sharing(base, capacities))
    return knapsacks


def changing(base: Knapsack, count: int, change: Change) -> list[Knapsack]:
    """The base and its successors. A longer sequence starts with the shorter one."""
    if change.rule not in RULES:
        return changed_by_user(base, count, change.rule, change.seed)
    if change.rule in CAPACITY_RULES:
        return _stepping(base, count, change)
    rng = np.random.RandomState(change.seed)  # a frozen stream, so cached optima stay valid
    origins = numbers = [base.profits, base.weights, base.capacities]
    states = [base]
    while len(states) < count:
        numbers = [
            x * _factors(rng, s, x.shape) for x, s in zip(numbers, change.sigmas, strict=True)
        ]
        if change.rule == "drift":
            numbers = [
                _reflected(*pair, change.drift_limit) for pair in zip(numbers, origins, strict=True)
            ]
        try:
            profits, weights, capacities = numbers
            states.append(
                replace(base, profits=profits, weights=weights, capacities=capacities, optimum=None)
            )
        except InputError as error:
            raise InputError(f"environment {len(states) + 1} has grown too far: {error}") from None
    return states


def changed_by_user(base: Knapsack, count: int, rule: str, seed: int) -> list[Knapsack]:
    """The base and its successors, by `f(profits, weights, capacities, rng, environment)`.

    f gets copies of the last environment's arrays, a NumPy generator that follows `seed`, and
    the number of the next environment, whose three arrays it returns.
    """
    function, rng, states = _function(rule), np.random.default_rng(seed), [base]
    with seeded_globally(seed):  # every worker must make the same sequence
        for number in range(2, count + 1):
            with located(f"{place_of(function)}, for environment {number}"):
                arrays = [getattr(states[-1], part).copy() for part in PARTS]
                try:
                    result = function(*arrays, rng, number)
                except (Exception, SystemExit) as error:
                    raise InputError(f"it failed:\n{describe_failure(error)}") from None
                states.append(_successor(states[-1], result))
    return states


def _function(rule: str) -> Callable[..., Any]:
    file, _, name = rule.rpartition(":")
    module = load_module(Path(file))
    if not callable(function := getattr(module, name, None)):
        known = [key for key, value in vars(module).items() if inspect.isfunction(value)]
        raise unknown(f"function in {file}:", name, known)
    return function


def _successor(base: Knapsack, result: Any) -> Knapsack:
    if not (isinstance(result, tuple | list) and len(result) == len(PARTS)):
        found = f"{len(result)} values" if isinstance(result, tuple) else type(result).__name__
        raise InputError(f"it returned {found}, expected profits, weights, capacities")
    for part, array in zip(PARTS, result, strict=True):
        shape = array.shape if isinstance(array, np.ndarray) else np.asarray(array, object).shape
        expected = getattr(base, part).shape
        if shape != expected:
            raise InputError(f"it returned {part} of shape {shape}, expected {expected}")
    if np.array_equal(result[0], base.profits) and np.array_equal(result[1], base.weights):
        return Knapsack.sharing(base, result[2])
    return replace(base, **dict(zip(PARTS, result, strict=True)), optimum=None)
