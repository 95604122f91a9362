"""The value that errors are measured from: stated, or solved once and cached."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from environments.arrays import Integers
from environments.errors import InputError, log
from environments.family import Optimum
from environments.knapsack import Knapsack
from environments.optima.decimals import decimal_places, in_units
from environments.optima.schedule import Budget, search
from environments.optima.scip import row_scale
from environments.storage import NewerFormatError, cache_folder, read_checked, write_checked

FORMAT = 1
SHIPPED = Path(__file__).parents[1] / "known_optima"
ROUNDING, FINEST_STEP, MOST_STEPS = 1e-8, 1e-3, 3_000_000  # of release 1.0.0, with room to spare


class _Entry(NamedTuple):
    optimum: Optimum
    items: Integers
    seconds: float
    trusted: bool


def optima_folder() -> Path:
    """Where this user's optima are cached."""
    return cache_folder() / "optima"


def _read(path: Path, knapsack: Knapsack) -> _Entry:
    entry = read_checked(path, FORMAT)
    items, value = np.array(entry["items"], np.int64) - 1, entry["value"]
    if entry["fingerprint"] != knapsack.fingerprint or not np.all(
        (items >= 0) & (items < knapsack.size)
    ):
        raise ValueError("it belongs to another problem")
    if not knapsack.fits(items) or not math.isclose(knapsack.profit(items), value):
        raise ValueError("its items do not fit, or do not give its value")
    trusted = entry.get("exact") or not _rounding_could_mislead(knapsack, value)
    if entry["proven"]:
        return _Entry(Optimum(value, value, "proven"), items, math.inf, trusted)
    seconds = entry["seconds"] if entry.get("searched") else 0  # SCIP alone can be far off
    return _Entry(Optimum(value, entry["bound"], "unproven"), items, seconds, trusted)


def _entries(knapsack: Knapsack, cache: Path) -> Iterator[_Entry]:
    for folder in (SHIPPED, cache):
        path = folder / f"{knapsack.fingerprint}.json"
        try:
            yield _read(path, knapsack)
        except FileNotFoundError:
            continue
        except NewerFormatError as error:
            raise InputError(str(error)) from None
        except (ValueError, KeyError, TypeError) as error:
            log.warning(f"{path} is damaged ({error}). It will be computed again.")
            if folder != SHIPPED:
                path.unlink(missing_ok=True)


def cached_optimum(knapsack: Knapsack, seconds: float, cache: Path) -> Optimum | None:
    """The shipped or cached optimum, or None if the knapsack has to be solved.

    An entry from release 1.0.0 does not count if it is unproven, or if rounding could have
    spoilt its proof.

    Args:
        knapsack: The problem, which is looked up by its numbers.
        seconds: An unproven entry counts only if the solver had at least this long.
        cache: The folder of entries, usually `optima_folder()`.
    """
    usable = (e for e in _entries(knapsack, cache) if e.trusted and e.seconds >= seconds)
    return next((entry.optimum for entry in usable), None)


def cached_items(knapsack: Knapsack, value: float, cache: Path) -> Integers | None:
    """The items, from 0, of the `knapsack`'s entry with this `value`, in `cache` or shipped."""
    return next((e.items for e in _entries(knapsack, cache) if e.optimum.value == value), None)


def solve_and_store(knapsack: Knapsack, seconds: float, folder: Path) -> None:
    """Search and try to prove, starting from any earlier entry, and cache the result.

    Args:
        knapsack: The problem.
        seconds: The time limit.
        folder: The folder of entries, usually `optima_folder()`.
    """
    earlier = next(_entries(knapsack, folder), None)
    if earlier and not earlier.trusted:
        log.warning(
            f"Checking the cached optimum {earlier.optimum.value:.15g} again: "
            "an earlier release could go wrong on profits like these."
        )
    items, bound, proven = search(knapsack, Budget(seconds), earlier.items if earlier else None)
    if earlier and earlier.trusted and earlier.optimum.bound is not None:
        bound = max(min(bound, earlier.optimum.bound), knapsack.profit(items))
    entry = {
        "format": FORMAT,
        "fingerprint": knapsack.fingerprint,
        "value": knapsack.profit(items),
        "bound": bound,
        "proven": proven,
        "exact": True,  # entries from release 1.0.0 lack this
        "searched": True,  # and this
        "seconds": seconds,
        "items": (items + 1).tolist(),
    }
    # Another command may have done better in the meantime.
    if proven or not cached_optimum(knapsack, seconds, folder):
        write_checked(folder / f"{knapsack.fingerprint}.json", entry)


def _rounding_could_mislead(knapsack: Knapsack, value: float) -> bool:
    """Whether release 1.0.0 could have overlooked a better answer than one of this `value`.

    It let SCIP round the profits, each by up to a billionth, to multiples of a common step of
    0.001 or more. Nor did it notice differences below SCIP's tolerances.
    """
    profits = np.unique(knapsack.profits[knapsack.possible & (knapsack.profits > 0)])
    if not len(profits) or in_units(profits)[1] > ROUNDING * value:
        return False  # two answers differ by more than the rounding, or not at all
    profits *= row_scale(profits[-1])
    most = profits[0] / FINEST_STEP
    if decimal_places(knapsack.profits) is not None or not 1 <= most <= MOST_STEPS:
        return True
    steps = np.arange(1.0, most + 2)  # that the smallest profit could have been rounded to
    for ratio in (profits[1:] / profits[0]).tolist():
        multiples = steps * ratio
        steps = steps[np.abs(multiples - np.rint(multiples)) <= ROUNDING * multiples]
    return len(steps) > 0
