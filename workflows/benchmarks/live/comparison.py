"""`margins` beside the baselines, at equal numbers of measurements.

An error is the shortfall from the best value that any run found in that environment. Every
entrant meets the same instances, so differences are paired, and standard errors are over instances.
"""

from functools import partial

import numpy as np
import pandas as pd

from workflows.benchmarks.harness import table
from workflows.benchmarks.live.baselines import FOR_BITS, FOR_SETS, follow
from workflows.benchmarks.live.driving import each_of, in_any_order, in_rounds, shortfall
from workflows.benchmarks.live.problems import REPORTED
from workflows.reporting.formats import Table

CHANGES = 3
INSTANCES = {"sets": range(201, 209), "bits": range(201, 217)}  # seeds. Errors on bits vary more
RUNS = {150: 3, 500: 1, 2000: 1}  # on each instance, by the measurements in an environment
ANY_ORDER, ANY_ORDER_BUDGET = "margins, any order", 500
OURS = {
    "margins": partial(in_rounds, "margins"),
    "learner": partial(in_rounds, "learner"),
    ANY_ORDER: partial(in_any_order, "margins"),
}
FLOOR = 0.1  # per cent, added to both errors of a ratio, since either may be 0
RESAMPLES = 200
CELL = ["kind", "problem", "budget"]
Row = tuple[str, str, int, str, int, int, float]


def _kind(problem: str) -> str:
    return "bits" if REPORTED[problem](1, 1)[0].is_free else "sets"


def _runs(problem: str, instance: int, runs: dict[int, int], changes: int) -> list[Row]:
    """Each entrant's best value in each environment of one instance."""
    stages, rows = REPORTED[problem](instance, changes + 1), []
    kind = _kind(problem)
    for name, search in (OURS | (FOR_BITS if kind == "bits" else FOR_SETS)).items():
        for budget, count in runs.items():
            if name == ANY_ORDER and budget != ANY_ORDER_BUDGET and len(runs) > 1:
                continue
            for run in range(count):
                bests = follow(search, stages, budget, seed=100 * instance + run)
                rows += [(kind, problem, budget, name, instance, *one) for one in enumerate(bests)]
    return rows


def _errors(quick: bool) -> pd.DataFrame:
    """A row for each environment of each run."""
    if quick:
        jobs = [(name, seed, {30: 1}, 1) for name in ("coverage", "OneMax") for seed in (1, 2)]
    else:
        jobs = [(name, seed, RUNS, CHANGES) for name in REPORTED for seed in INSTANCES[_kind(name)]]
    frame = pd.DataFrame(
        [row for rows in each_of(_runs, jobs, quick) for row in rows],
        columns=[*CELL, "entrant", "instance", "environment", "best"],
    )
    known = frame.groupby(["problem", "instance", "environment"])["best"].transform("max")
    return frame.assign(error=shortfall(frame["best"], known).round(9))  # sums differ by rounding


def _by_instance(errors: pd.DataFrame) -> dict[tuple, pd.DataFrame]:
    """For each problem and budget: mean errors, with instances in rows and entrants in columns."""
    return {
        cell: rows.pivot_table("error", "instance", "entrant")
        for cell, rows in errors.groupby(CELL, sort=False)
    }


def _best_baseline(errors: pd.DataFrame) -> str:
    return str(errors.drop(columns=list(OURS), errors="ignore").mean().idxmin())


def _ratio(cells: list[pd.DataFrame], entrant: str) -> tuple[float, float]:
    """The geometric mean of the entrant's error over the best baseline's, and its standard error.

    That comes from resampling each problem's instances (the bootstrap).
    """
    rng, logs = np.random.default_rng(1), []
    for errors in cells:
        pairs = errors[[entrant, _best_baseline(errors)]].to_numpy()
        samples = rng.integers(len(pairs), size=(RESAMPLES + 1, len(pairs)))
        samples[0] = np.arange(len(pairs))
        own, other = (pairs[samples].mean(axis=1) + FLOOR).T
        logs.append(np.log(own / other))
    ratios = np.exp(np.mean(logs, axis=0))
    return float(ratios[0]), float(ratios[1:].std())


def _lead(errors: pd.DataFrame) -> pd.Series:
    """By how much `margins` is ahead of the best baseline on each instance."""
    return errors[_best_baseline(errors)] - errors["margins"]


def _of_kind(cells: dict[tuple, pd.DataFrame], kind: str, budget: int) -> list[pd.DataFrame]:
    return [errors for cell, errors in cells.items() if (cell[0], cell[2]) == (kind, budget)]


def _summary(changed: dict[tuple, pd.DataFrame], first: dict[tuple, pd.DataFrame]) -> Table:
    rows = []
    for when, cells in {"after a change": changed, "first": first}.items():
        for kind, budget in dict.fromkeys((cell[0], cell[2]) for cell in cells):
            group = _of_kind(cells, kind, budget)
            (ratio, doubt), leads = _ratio(group, "margins"), [_lead(one) for one in group]
            ahead = sum(lead.mean() > 2 * lead.sem() for lead in leads)
            behind = sum(lead.mean() < -2 * lead.sem() for lead in leads)
            rows.append(
                {
                    "environment": when,
                    "on": kind,
                    "budget": budget,
                    "margins": ratio,
                    "standard error": doubt,
                    "ahead": ahead,
                    "level": len(group) - ahead - behind,
                    "behind": behind,
                    "learner": _ratio(group, "learner")[0],
                }
            )
    notes = [
        f"Geometric means over the problems, with {FLOOR} added to both errors in per cent. The "
        "best baseline is chosen afterwards for each problem and budget. Ahead and behind count "
        "the problems on which margins differs from it by more than two standard errors."
    ]
    return table("live", "Error over that of the best baseline", rows, notes, labels=3)


def _details(changed: dict[tuple, pd.DataFrame], kind: str) -> Table:
    rows = [
        {
            "problem": problem,
            "budget": budget,
            "best baseline": _best_baseline(errors),
            "its error": errors[_best_baseline(errors)].mean(),
            "margins": errors["margins"].mean(),
            "standard error": _lead(errors).sem(),
            "learner": errors["learner"].mean(),
            "pymoo GA": errors["pymoo GA"].mean(),
        }
        for (own_kind, problem, budget), errors in changed.items()
        if own_kind == kind
    ]
    notes = ["The standard error is that of the difference between margins and the best baseline."]
    return table(f"live-{kind}", f"Error in per cent after a change, on {kind}", rows, notes, 3)


def _everyone(changed: dict[tuple, pd.DataFrame], first: dict[tuple, pd.DataFrame]) -> Table:
    rows = [
        dict(zip(CELL, cell, strict=True))
        | {
            "entrant": entrant,
            "after a change": errors[entrant].mean(),
            "standard error": errors[entrant].sem(),
            "first environment": first[cell][entrant].mean(),
            "its standard error": first[cell][entrant].sem(),
        }
        for cell, errors in changed.items()
        for entrant in errors
    ]
    return table("live-entrants", "Every entrant's error in per cent", rows, labels=4)


def _workers(changed: dict[tuple, pd.DataFrame]) -> Table:
    rows = []
    for kind, budget in dict.fromkeys((c[0], c[2]) for c in changed if ANY_ORDER in changed[c]):
        for name, entrant in {"in rounds": "margins", "in any order": ANY_ORDER}.items():
            ratio, doubt = _ratio(_of_kind(changed, kind, budget), entrant)
            place = {"on": kind, "budget": budget, "values come": name}
            rows.append(place | {"margins": ratio, "standard error": doubt})
    title = "Eight workers: error after a change, over that of the best baseline"
    return table("live-workers", title, rows, labels=3)


def tables(quick: bool) -> list[Table]:
    errors = _errors(quick)
    changed = _by_instance(errors.query("environment > 0"))
    first = _by_instance(errors.query("environment == 0"))
    details = [_details(changed, kind) for kind in ("sets", "bits")]
    return [_summary(changed, first), *details, _everyone(changed, first), _workers(changed)]
