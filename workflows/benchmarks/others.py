"""Our algorithms beside the baselines of two other benchmarks: a changing capacity, and XOR."""

import math
from typing import Any

import pandas as pd
from deap import base
from scipy.special import stdtrit

from environments.errors import InputError
from operators.firefly_swarms import best_point
from workflows.benchmarks.harness import Options, fresh_runs
from workflows.benchmarks.peng import beside_peng
from workflows.reporting.formats import Table, with_interval
from workflows.toolboxes import learner


def learner_best_point() -> base.Toolbox:
    """The learner with a detector that watches its best string, and not a random one."""
    toolbox = learner()
    toolbox.register("detect", best_point)
    return toolbox


WARM_UP = 10_000  # evaluations at the start of a run, which are not measured
ON_CAPACITY = ["one-plus-one", "moea", "de", "fa2", "fa2-plus", "learner", "tracker"]
ON_XOR = ["elitism-immigrants", "pbil-memory", "de", "fa2-plus", "learner", learner_best_point]
# The rule, the magnitude, the evaluations between changes, and the environments.
CAPACITIES = [
    ("uniform", 2000, 200, 300),
    ("uniform", 2000, 1000, 100),
    ("uniform", 2000, 10_000, 16),
    ("normal", 100, 1000, 100),
]
BASES = ["onemax", "royal-road", "trap", "knapsack"]
# The rule and the severity. Each has 60 environments of 1000 evaluations.
MASKS = {"random, 0.1": ("walk", 0.1), "cyclic, 0.5": ("cyclic", 0.5)}


def _means(algorithms: list[Any], measure: str, quick: bool, **flags: Any) -> pd.DataFrame:
    """For each algorithm: the mean over ten sequences, and half its 95 % interval."""
    count = 2 if quick else 10
    if quick:
        flags |= {"environments": 3, "frequency": 300}
    runs = fresh_runs(
        algorithms, clock="evaluations", reinit=0, runs=count, sequences=count, **flags
    )
    if not runs["proven"].all():
        raise InputError("--instance: expected one resource with whole weights, for exact optima")
    runs = runs[runs["environment"] > (1 if quick else math.ceil(WARM_UP / flags["frequency"]))]
    means = runs.groupby(["algorithm", "reads_coefficients", "run"], sort=False)[measure].mean()
    own = means.groupby(["algorithm", "reads_coefficients"], sort=False)
    half = own.sem() * stdtrit(count - 1, 0.975)
    return pd.DataFrame({"mean": own.mean(), "ci": half, "sequences": count}).reset_index()


def _table(name: str, title: str, rows: dict[str, pd.DataFrame], best: str) -> Table:
    """A row for each scenario, and a column for each algorithm. `best` is "min" or "max"."""
    data = pd.concat(rows, names=["scenario", None]).reset_index("scenario")
    first = next(iter(rows.values()))
    names = first["algorithm"] + first["reads_coefficients"].map({True: " †", False: ""})
    body = [[row, *map(with_interval, own["mean"], own["ci"])] for row, own in rows.items()]
    bold = {(k, 1 + int(own["mean"].agg(f"arg{best}"))) for k, own in enumerate(rows.values())}
    note = (
        f"Means over {first['sequences'][0]} sequences, with a run on each, ± half a 95 % "
        "confidence interval."
    )
    notes = [note, "† Reads the coefficients."] if first["reads_coefficients"].any() else [note]
    cells = pd.DataFrame(body, columns=["Changes", *names])
    return Table(name, title, cells, data, notes, best=bold)


def measure(options: Options) -> list[Table]:
    instance, quick = options.instance or "builtin:1x100", options.quick
    capacity = {
        f"{rule} {magnitude:,}, every {frequency:,}": _means(
            ON_CAPACITY[:3] if quick else ON_CAPACITY,
            "total_offline_error",
            quick,
            instance=instance,
            change=f"capacity-{rule}",
            magnitude=magnitude,
            frequency=frequency,
            environments=environments,
        )
        for rule, magnitude, frequency, environments in CAPACITIES[: 1 if quick else None]
    }
    xor = {
        f"{function}, {name}": _means(
            [*ON_XOR[:2], ON_XOR[-1]] if quick else ON_XOR,
            "best_of_generation",
            quick,
            instance=f"xor:{function}",
            change=rule,
            severity=severity,
            frequency=1000,
            environments=60,
            optimum_seconds=None,
        )
        for function in BASES[: 1 if quick else None]
        for name, (rule, severity) in MASKS.items()
    }
    return [
        _table("capacity", f"Total offline error on {instance}: lower is better", capacity, "min"),
        _table("xor", "Mean best of generation under XOR: higher is better", xor, "max"),
        beside_peng(quick),
    ]
