"""The dynamic programme for one resource with whole weights.

Its table has a cell for each item and each whole capacity, of which only the last row is kept.
That row holds the optima of all knapsacks that differ only in their capacity, as an experiment
needs them. `solve` also needs the items, which `best_items` finds from such rows alone.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence

import numpy as np

from environments.arrays import Floats, Integers, fingerprint_arrays
from environments.knapsack import TOLERANCE, Knapsack
from environments.optima.decimals import decimal_places, in_units
from environments.optima.programme import Mask, Programme, Settled

MOST_CAPACITY = 20_000_000  # the programme holds a few floats for each unit
# A cell of its table takes about a nanosecond, and SCIP about 0.1 s for each knapsack.
CELLS_FOR_EACH, MOST_CELLS = 10**8, 3 * 10**10
CELLS_A_SECOND = 10**9
CALL_CELLS = 60_000  # `best_items` spends as long on Python's calls for each item


def best_profits(
    profits: Floats, weights: Integers, capacity: int, stop: Callable[[], bool] = lambda: False
) -> Floats:
    """The optimum for every whole capacity from 0 to `capacity`, by Bellman's recursion.

    Once `stop` says True, the remaining items are passed over.
    """
    best, with_item = np.zeros((2, capacity + 1))
    for profit, weight in zip(profits.tolist(), weights.tolist(), strict=True):
        if stop():
            break
        if weight <= capacity:
            np.add(best[: capacity + 1 - weight], profit, out=with_item[weight:])
            np.maximum(best[weight:], with_item[weight:], out=best[weight:])
    return best


def best_items(profits: Floats, weights: Integers, capacity: int, stop: Callable[[], bool]) -> Mask:
    """Which items an optimum takes. If `stop` says True, they fit but may not be the best.

    The optima of the two halves of the items show how an optimum divides the capacity between
    them, and each half is then solved for its share. All that fills the table twice at most.
    """
    if weights.sum() <= capacity:
        return profits > 0
    if weights.min() > capacity or stop():
        return np.zeros(len(weights), bool)
    left, right = slice(len(weights) // 2), slice(len(weights) // 2, None)
    totals = best_profits(profits[left], weights[left], capacity, stop)
    totals += best_profits(profits[right], weights[right], capacity, stop)[::-1]
    share = int(totals.argmax())
    return np.append(
        best_items(profits[left], weights[left], share, stop),
        best_items(profits[right], weights[right], capacity - share, stop),
    )


def dynamic_plan(
    programme: Programme, settled: Settled, seconds: float, stop: Callable[[], bool]
) -> Mask | None:
    """The best plan, if one capacity is all that limits what `settled` leaves free.

    Weights count in their largest common unit, so prices in cents are whole too. Gives None if
    the problem is of another kind, if its table would take over `seconds`, or if it is stopped.
    """
    taken, free, constraints = settled
    if len(constraints) != 1 or not free.any():
        return None
    row, gains = constraints[0].among(free, taken), programme.gains[free]
    amounts = np.zeros(len(gains))
    amounts[row.items] = row.weights
    if decimal_places(amounts) is None or (amounts < 0).any() or row.limit < 0:
        return None
    weights, unit = in_units(amounts)
    (limit,), limit_unit = in_units(np.array([row.limit]))
    capacity = min(limit * limit_unit // unit, sum(weights))
    cells = len(gains) * (2 * capacity + CALL_CELLS)
    if capacity > MOST_CAPACITY or cells > min(seconds * CELLS_A_SECOND, MOST_CELLS):
        return None
    if programme.typed and sum(gains) > 2**53:  # floats would lose a unit
        return None
    profits = np.array(
        [float(gain if programme.typed else gain * programme.unit) for gain in gains]
    )
    plan = taken.copy()
    plan[free] = best_items(profits, np.minimum(weights, capacity + 1).astype(int), capacity, stop)
    return None if stop() else plan


def shared_optima(knapsacks: Sequence[Knapsack]) -> dict[str, float]:
    """By fingerprint, the optima of those that have one resource and the same whole weights.

    A knapsack is left out if no other has its items, or if solving each would be quicker.
    """
    groups: dict[str, dict[str, Knapsack]] = defaultdict(dict)
    for knapsack in knapsacks:
        if len(knapsack.capacities) == 1:
            items = fingerprint_arrays(knapsack.profits, knapsack.weights)
            groups[items][knapsack.fingerprint] = knapsack
    optima: dict[str, float] = {}
    for group in groups.values():
        if len(group) > 1 and (values := _optima(list(group.values()))) is not None:
            optima.update(zip(group, values.tolist(), strict=True))
    return optima


def _optima(alike: list[Knapsack]) -> Floats | None:
    profits, weights = alike[0].profits, alike[0].weights[0]
    if (weights % 1).any() or weights.sum() > 2**53:
        return None
    unit = math.gcd(*map(int, weights)) or 1
    capacities = np.array([knapsack.capacities[0] for knapsack in alike]) * (1 + TOLERANCE)
    places = (np.minimum(capacities, weights.sum()) // unit).astype(np.int64)
    widest = int(places.max())
    affordable = min(CELLS_FOR_EACH * len(alike), MOST_CELLS)
    if widest > MOST_CAPACITY or widest * len(profits) > affordable:
        return None
    return best_profits(profits, (weights // unit).astype(np.int64), widest)[places]
