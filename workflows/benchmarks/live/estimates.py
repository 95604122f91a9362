"""How good `best` truly is, and how true `best_value`, under noise and under drift.

A shortfall is from the best value known: that of a longer search without noise or drift, or of any
set that was reported.
"""

import math
from functools import partial

import numpy as np
import pandas as pd

from environments.arrays import Floats
from workflows.benchmarks.harness import table
from workflows.benchmarks.live.baselines import follow
from workflows.benchmarks.live.driving import WORKERS, each_of, in_rounds, optimiser_for, shortfall
from workflows.benchmarks.live.problems import REPORTED, Sets, Stage
from workflows.reporting.formats import Table

NOISE = 0.05  # a measurement's standard deviation, over its true value
NOISY_PROBLEMS, NOISY_BUDGETS = ("coverage", "quadratic knapsack", "OneMax"), (500, 2000)
DRIFT_PERIOD, DRIFT_CHANGES = 500, 4  # the measurements from one environment to the next
LONGER_SEARCH = 2000
INSTANCES = range(101, 117)


def _best_known(stages: list[Stage], quick: bool) -> list[float]:
    return follow(partial(in_rounds, "margins"), stages, 50 if quick else LONGER_SEARCH, seed=1)


def _true(stage: Stage, taken: Sets | None) -> float:
    return math.nan if taken is None else float(stage.value(taken[None])[0])


def _noisy_runs(problem: str, instance: int, quick: bool) -> pd.DataFrame:
    """What each algorithm reports at each budget, and what its luckiest measurement says."""
    (stage,), rng, rows = REPORTED[problem](instance, 1), np.random.default_rng(instance), []
    for algorithm in ("margins", "learner"):
        search, count = optimiser_for(stage, algorithm, instance), 0
        luckiest, highest = None, -math.inf
        for budget in (60,) if quick else NOISY_BUDGETS:
            while count < budget:
                sets = search.ask(min(WORKERS, budget - count))
                values = stage.value(sets) * rng.normal(1, NOISE, len(sets))
                search.tell(values, candidates=sets)
                count += len(sets)
                if values.max() > highest:
                    luckiest, highest = sets[values.argmax()], values.max()
            choices = {"best": (search.best, search.best_value), "luckiest": (luckiest, highest)}
            for choice, (taken, said) in choices.items():
                rows.append((problem, budget, algorithm, choice, _true(stage, taken), said))
    frame = pd.DataFrame(rows, columns=["problem", "budget", "algorithm", "choice", "true", "said"])
    known = max(*_best_known([stage], quick), frame["true"].max())
    bias = -shortfall(frame["said"], frame["true"])
    return frame.assign(short=shortfall(frame["true"], known), bias=bias)


def with_noise(quick: bool) -> Table:
    problems, instances = (NOISY_PROBLEMS[:1], (1, 2)) if quick else (NOISY_PROBLEMS, INSTANCES)
    jobs = [(problem, instance, quick) for problem in problems for instance in instances]
    runs, rows = pd.concat(each_of(_noisy_runs, jobs, quick)), []
    keys = ["problem", "budget", "algorithm"]
    for key, group in runs.groupby(keys):
        best, luckiest = (group[group["choice"] == choice] for choice in ("best", "luckiest"))
        rows.append(
            dict(zip(keys, key, strict=True))
            | {
                "best is short": best["short"].mean(),
                "standard error": best["short"].sem(),
                "bias of its value": best["bias"].mean(),
                "absolute error": best["bias"].abs().mean(),
                "luckiest is short": luckiest["short"].mean(),
                "bias of the luckiest": luckiest["bias"].mean(),
            }
        )
    title = f"With {100 * NOISE:g} % noise, in per cent: means of {len(instances)} instances"
    return table("live-estimates", title, rows, labels=3)


def _drifting(stages: list[Stage], time: float, sets: Sets) -> Floats:
    """At a whole `time` the value is that environment's, and in between a mixture of two."""
    earlier = min(int(time), len(stages) - 2)
    part = time - earlier
    return (1 - part) * stages[earlier].value(sets) + part * stages[earlier + 1].value(sets)


def _drifting_runs(problem: str, instance: int, quick: bool) -> pd.DataFrame:
    """What is reported whenever the drift reaches an environment. The capacity stays."""
    period, changes = (40, 1) if quick else (DRIFT_PERIOD, DRIFT_CHANGES)
    stages = REPORTED[problem](instance, changes + 1)
    stages, rows = [stage._replace(capacities=stages[0].capacities) for stage in stages], []
    for detects in (True, False):
        search, count = optimiser_for(stages[0], "margins", instance, detect=detects), 0
        for number, stage in enumerate(stages[1:], 1):
            earlier_changes = search.changes
            while count < number * period:
                sets = search.ask(min(WORKERS, number * period - count))
                count += len(sets)
                search.tell(_drifting(stages, count / period, sets), candidates=sets)
            found = _true(stage, search.best), search.best_value, search.changes - earlier_changes
            rows.append((problem, "on" if detects else "off", instance, number, *found))
    columns = ["problem", "detection", "instance", "number", "true", "said", "changes"]
    frame = pd.DataFrame(rows, columns=columns)
    known = np.array(_best_known(stages[1:], quick))[frame["number"] - 1]
    known = np.maximum(known, frame.groupby("number")["true"].transform("max"))
    bias = -shortfall(frame["said"], frame["true"])
    return frame.assign(short=shortfall(frame["true"], known), bias=bias, error=bias.abs())


def with_drift(quick: bool) -> Table:
    problems, instances = (NOISY_PROBLEMS[:1], (1,)) if quick else (NOISY_PROBLEMS[:2], INSTANCES)
    jobs = [(problem, instance, quick) for problem in problems for instance in instances]
    runs = pd.concat(each_of(_drifting_runs, jobs, quick))
    rows = [
        {
            "problem": problem,
            "detection": detection,
            "best is short": group["short"].mean(),
            "standard error": group.groupby("instance")["short"].mean().sem(),
            "bias of its value": group["bias"].mean(),
            "absolute error": group["error"].mean(),
            "changes reported": group["changes"].mean(),
        }
        for (problem, detection), group in runs.groupby(["problem", "detection"], sort=False)
    ]
    title = f"margins under unannounced drift, in per cent: means of {len(instances)} instances"
    notes = [f"Changes are counted over {DRIFT_PERIOD} measurements."]
    return table("live-drift", title, rows, notes, labels=2)
