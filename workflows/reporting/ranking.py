"""Ranks and tests on a table with a row for each block and a column for each algorithm.

A block is a run, since runs with the same number start from the same population. With several
sequences it is a sequence, and with several scenarios a scenario. Lower is better.
"""

import itertools
import math
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy  # scipy.stats takes half a second to load, so only Friedman's test asks for it
from numpy.typing import ArrayLike

MIN_RUNS = 6  # with fewer, Wilcoxon's test cannot reach 0.05 whatever the results
EXACT, EXACT_WITH_TIES = 50, 13  # the most differences for which p is exact, as in SciPy
ALPHA = 0.05
MARKS = {"win": "+", "tie": "≈", "loss": "\u2212"}


class Ranking(NamedTuple):
    ranks: pd.Series  # mean ranks, best first
    pairs: pd.DataFrame  # first, second, a12, p, holm
    friedman: tuple[float, float] | None  # chi-squared and p
    critical_difference: float | None
    remark: str  # what is counted, or why nothing is tested
    unit: str  # what a row is: "run", "sequence" or "scenario"
    runs: int  # the rows that all algorithms have
    on_pairs: str = ""  # a sentence, if they are too few for the pairs' tests


def holm(p: np.ndarray) -> np.ndarray:
    """Holm's (1979) step-down adjustment."""
    order, adjusted = np.argsort(p), np.empty(len(p))
    adjusted[order] = np.minimum(np.maximum.accumulate(p[order] * np.arange(len(p), 0, -1)), 1)
    return adjusted


def a12(first: np.ndarray, second: np.ndarray) -> float:
    """Vargha and Delaney (2000): the chance that a run of `first` is lower, ties counting half."""
    return float(np.mean((first[:, None] < second) + (first[:, None] == second) / 2))


@cache
def critical_difference(algorithms: int, runs: int) -> float:
    """Nemenyi's, as in Demšar (2006)."""
    q = scipy.stats.studentized_range.ppf(1 - ALPHA, algorithms, np.inf) / math.sqrt(2)
    return float(q * math.sqrt(algorithms * (algorithms + 1) / (6 * runs)))


def _signed_ranks(first: ArrayLike, second: ArrayLike) -> np.ndarray:
    """Of the differences that are not 0. Those of equal size share the mean of their ranks."""
    first, second = np.asarray(first), np.asarray(second)
    differences = first[first != second] - second[first != second]
    _, place, counts = np.unique(np.abs(differences), return_inverse=True, return_counts=True)
    return np.sign(differences) * (counts.cumsum() - (counts - 1) / 2)[place]


def wilcoxon(first: ArrayLike, second: ArrayLike) -> float:
    """The two-sided p of the signed-rank test, as SciPy gives it slowly. NaN if all pairs tie."""
    signed = _signed_ranks(first, second)
    ranks = np.abs(signed)
    if not len(ranks):
        return math.nan
    if len(ranks) > (EXACT if len(set(ranks)) == len(ranks) else EXACT_WITH_TIES):
        return math.erfc(abs(signed.sum()) / math.sqrt(2 * (ranks**2).sum()))
    chances = np.zeros(round(2 * ranks.sum()) + 1)  # of each sum of the positive ranks, doubled
    chances[0] = 1
    for step in (2 * ranks).astype(int):
        chances[step:] += chances[:-step].copy()
        chances /= 2
    smaller = round(ranks.sum() - abs(signed.sum()))
    return min(1.0, float(2 * chances[: smaller + 1].sum()))


def tends_lower(first: ArrayLike, second: ArrayLike) -> bool:
    """The direction of Wilcoxon's test: whether the signed ranks favour a lower `first`."""
    return bool(_signed_ranks(first, second).sum() < 0)


def runs_needed(tests: int) -> int:
    """For Holm's p to get below ALPHA: Wilcoxon's least p is 2 / 2^runs."""
    return math.floor(math.log2(2 * max(tests, 1) / ALPHA)) + 1


def enough_runs(tests: int) -> int:
    """What to advise: one round number for all but the largest comparisons."""
    return max(10, runs_needed(tests))


class Test(NamedTuple):
    """Of an algorithm against a reference."""

    p: float
    holm: float
    outcome: str  # a key of MARKS


def against(values: pd.DataFrame, reference: str) -> dict[str, Test]:
    """Of each column that has runs enough in common with the `reference` to differ from it."""
    columns = dict(zip(values.columns, values.to_numpy(float).T, strict=True))
    if (theirs := columns.pop(reference, None)) is None:
        return {}
    pairs = {}
    for label, own in columns.items():
        both = ~np.isnan(own) & ~np.isnan(theirs)
        if both.sum() >= runs_needed(len(columns)):
            pairs[label] = own[both], theirs[both]
    p, tests = np.array([wilcoxon(*pair) for pair in pairs.values()]), {}
    for label, raw, adjusted in zip(pairs, p, holm(np.nan_to_num(p, nan=1)), strict=True):
        side = "win" if tends_lower(*pairs[label]) else "loss"
        tests[label] = Test(raw, adjusted, side if adjusted < ALPHA else "tie")
    return tests


def pairwise(values: pd.DataFrame, unit: str, is_tested: bool = True) -> pd.DataFrame:
    """A row for each pair of columns, with Holm's correction for all of them. No value is NaN."""
    columns = dict(zip(values.columns, values.to_numpy(float).T, strict=True))
    rows = []
    for (a, first), (b, second) in itertools.combinations(
        columns.items() if len(values) else [], 2
    ):
        if unit == "run":
            effect = a12(first, second)
        else:  # values are comparable only within a scenario or a sequence
            effect = float(np.mean((first < second) + (first == second) / 2))
        rows.append((a, b, effect, wilcoxon(first, second) if is_tested else math.nan))
    pairs = pd.DataFrame(rows, columns=["first", "second", "a12", "p"]).astype({"p": float})
    pairs["holm"] = np.where(pairs["p"].isna(), np.nan, holm(pairs["p"].fillna(1).to_numpy()))
    return pairs


def rank(values: pd.DataFrame, unit: str = "run") -> Ranking:
    """Mean ranks and tests. `unit` says what a row of the `values` is, as in `Ranking`."""
    complete = values.dropna()
    runs, algorithms = complete.shape
    ranks = complete.rank(axis=1).mean().sort_values(kind="stable")
    reason = ""
    if algorithms < 2:
        reason = "there is only one algorithm"
    elif runs < MIN_RUNS:
        reason = f"too few {unit}s"
    elif (complete.nunique(axis=1) == 1).all():
        reason = f"all algorithms tie in every {unit}"
    pairs = pairwise(complete[ranks.index], unit, is_tested=not reason)
    if reason:
        return Ranking(ranks, pairs, None, None, f"No test: {reason}.", unit, runs)
    remark = f"Over {runs} {unit}s" + (" that all algorithms have." if runs < len(values) else ".")
    on_pairs = ""
    if (floor := len(pairs) * 2.0 ** (1 - runs)) >= ALPHA:
        on_pairs = (
            f" Corrected for all {len(pairs)} pairs, Holm's p cannot get below {min(floor, 1):.2g},"
            f" however clear the difference: {ALPHA} takes {runs_needed(len(pairs))} {unit}s."
        )
    if algorithms == 2:
        return Ranking(ranks, pairs, None, None, remark, unit, runs, on_pairs)
    chi2, p = scipy.stats.friedmanchisquare(*complete.to_numpy().T)
    difference = critical_difference(algorithms, runs)
    return Ranking(ranks, pairs, (float(chi2), float(p)), difference, remark, unit, runs, on_pairs)
