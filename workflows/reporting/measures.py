"""What is measured of a run, and confidence intervals over runs or sequences."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy  # its slow submodules load when they are first used
from numpy.typing import ArrayLike

from workflows.storage import StoredRun

TRACE_POINTS = 100  # kept of each environment, for figures
RECOVERY_MARGIN = 0.01  # of the optimum
MEASURES = ["error", "offline_error", "gap", "hit", "recovery", "evaluations", "moves", "seconds"]
# Only the problems whose papers use them have these.
OF_SOME = ["total_offline_error", "partial_offline_error", "best_of_generation"]
OVER_TIME = {"offline_error", "total_offline_error", "best_of_generation"}  # not over environments
HIGHER_IS_BETTER = {"best_of_generation"}  # of those that algorithms are ranked by
Z = 1.959963984540054  # the normal distribution's 97.5 % quantile


class Improvements(NamedTuple):
    """All samples at which a run's best value had risen, in their order."""

    environment: np.ndarray  # counted from 0
    tick: np.ndarray
    best: np.ndarray


@dataclass(frozen=True, kw_only=True, eq=False)
class Run(StoredRun):
    """A stored run whose traces are thinned to TRACE_POINTS, so that thousands fit in memory."""

    sequence: int
    improvements: Improvements


def thinned(run: StoredRun, sequence: int) -> Run:
    rises = np.diff(run.best_so_far, prepend=-np.inf) > 0
    improvements = Improvements(
        rises.nonzero()[0], run.taken_at(run.ticks)[rises], run.best_so_far[rises]
    )
    places = np.linspace(0, 1, TRACE_POINTS) ** 2 * (len(run.ticks) - 1)  # dense after a change
    kept = np.unique(np.round(places).astype(int))
    traces = {
        name: getattr(run, name)[..., kept]
        for name in ("ticks", "best_so_far", "evaluations_so_far")
    }
    return Run(**vars(run) | traces, sequence=sequence, improvements=improvements)


def error_of(optimum: ArrayLike, best: ArrayLike) -> np.ndarray:
    """`optimum - best`, or 0 if that is only rounding, as from an optimum stated in decimals."""
    error = np.subtract(optimum, best)
    return np.where(np.abs(error) <= 1e-11 * np.abs(optimum), 0.0, error)


def recovery(run: Run, optima: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """The time after a change until the gap is within one point of what it was before.

    An environment in which that never happens counts whole. The first has no value.
    """
    scale = np.where(optima == 0, np.nan, np.abs(optima))
    gap_before = np.append(np.nan, ((optima - run.best) / scale)[:-1])
    environment, tick, best = run.improvements
    gap = (optima[environment] - best) / scale[environment]
    reached = gap <= gap_before[environment] + RECOVERY_MARGIN
    ticks = lengths.astype(float)
    np.minimum.at(ticks, environment[reached], tick[reached])
    return np.where(np.isnan(gap_before + scale), np.nan, ticks)


def unit_of(table: pd.DataFrame) -> str:
    """The independent observation: "run", or "sequence" if there are several."""
    return "sequence" if "sequence" in table else "run"


def per_unit(table: pd.DataFrame) -> pd.DataFrame:
    """Each measure's mean over a run, or over all runs on a sequence: see `unit_of`."""
    keys = [table[name] for name in ("algorithm", "reinit", unit_of(table))]
    names = [*MEASURES, *(name for name in OF_SOME if name in table)]
    values = pd.DataFrame(table[names].to_numpy(float, na_value=np.nan), table.index, names)
    if "length" in table:
        for name in OVER_TIME.intersection(names):
            lengths = table["length"].where(values[name].notna())
            values[name] *= lengths / lengths.groupby(keys).transform("mean")
    return values.groupby(keys, sort=False).mean()


def share_interval(share: np.ndarray, units: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Wilson's 95 % interval of a share, in which each run or sequence counts as one trial.

    Environments are not independent: at worst, those of a run all succeed or all fail.
    """
    weight = np.where(units > 1, Z**2 / units, np.nan)
    centre = (share + weight / 2) / (1 + weight)
    half = (weight * share * (1 - share) + weight**2 / 4) ** 0.5 / (1 + weight)
    return (centre - half).clip(0, share), (centre + half).clip(share, 1)


def summary(table: pd.DataFrame) -> pd.DataFrame:
    """For each algorithm and restart fraction: means over units, and half their 95 % intervals.

    The interval of `hit` is not symmetric, so its ends have columns too.
    """
    groups = per_unit(table).groupby(["algorithm", "reinit"], sort=False)
    means, deviations, units = groups.mean(), groups.std(), groups.size().to_numpy()
    columns = {name: means.index.get_level_values(name).to_numpy() for name in means.index.names}
    columns["runs"] = units
    if unit_of(table) == "sequence":
        runs = table.groupby(["algorithm", "reinit"], sort=False)["run"].nunique()
        columns |= {"runs": runs.to_numpy(), "sequences": units}
    student = scipy.special.stdtrit(units - 1.0, 0.975) if units.max(initial=0) > 1 else np.nan
    halves = (deviations / groups.count() ** 0.5).to_numpy().T * student
    for measure, mean, half in zip(means.columns, means.to_numpy().T, halves, strict=True):
        columns |= {measure: mean, f"{measure}_ci": half}
    low, high = share_interval(columns["hit"], units)
    columns["error_sd"] = deviations["error"].to_numpy()
    return pd.DataFrame(columns | {"hit_low": low, "hit_high": high, "hit_ci": (high - low) / 2})
