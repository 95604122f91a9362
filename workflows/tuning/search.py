"""The search: Optuna proposes values, and stored runs score them.

Optuna's study lives in memory alone. Its proposals follow from the seed and the earlier scores,
and it is asked in batches of a fixed size, so neither workers nor an interruption can change
them. A search resumes by going through its trials again, on the runs that it has stored.
"""

import math
import warnings
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from environments.errors import InputError, log
from environments.family import Terms
from operators.calling.adapter import check
from workflows.parallel import TaskError, complete
from workflows.planning.catalogue import Variant
from workflows.planning.plan import Plan
from workflows.running.reuse import reuse_stored_runs
from workflows.storage import StoredRun, occupied, read_run
from workflows.tuning.space import Interval, Space

NEEDS_EXTRA = 'tuning needs optuna and scikit-learn. In the project: pip install -e ".[tune]"'

try:
    import optuna
except ImportError:
    raise InputError(NEEDS_EXTRA) from None

RANDOM_TRIALS = 8  # before the sampler starts to use what it has seen


class Trial(NamedTuple):
    """Higher fitness is better. A trial that failed has minus infinity, and says why."""

    values: dict[str, str]
    fitness: float
    failure: str = ""


@dataclass(frozen=True)
class Search:
    """A finished search. `trials[0]` is the default, which has no values."""

    space: Space
    trials: list[Trial]

    @property
    def winner(self) -> Trial:
        """The earliest of the best, so the default wins a tie."""
        return max(self.trials, key=lambda trial: trial.fitness)


def is_offline(terms: Terms) -> bool:
    """Whether the family is judged by the best so far over time, and not at the change."""
    return terms.ranked_by == "offline_error"


def _fitness(plan: Plan, variants: list[Variant], folder: Path, what: str) -> list[float | str]:
    """For each variant its mean fitness, or why it failed. This needs no optimum."""
    plan = replace(plan, variants=variants)
    manifest, missing = reuse_stored_runs(plan, folder, borrow=False)
    failed = complete(missing, folder, what)
    failures = {missing[number].variant.label: failed[number] for number in sorted(failed)}

    def mean_of(run: StoredRun) -> float:
        if is_offline(manifest.terms):
            return float(np.average(run.mean_best, weights=run.lengths))
        return float(run.best.mean())

    rows = [
        (key.algorithm.label, manifest.sequence_of(key.run), mean_of(run))
        for key in manifest.planned_runs()
        if (run := read_run(folder, key))
    ]
    table = pd.DataFrame(rows, columns=["variant", "sequence", "fitness"])
    means = table.groupby(["variant", "sequence"])["fitness"].mean()
    return [failures.get(one.label) or float(means[one.label].mean()) for one in variants]


def _tried(
    plan: Plan, space: Space, proposals: list[dict[str, str]], folder: Path, what: str
) -> list[Trial]:
    variants = [space.variant(values) for values in proposals]
    distinct, found = {v.label: v for v in variants}, dict[str, float | str]()
    for label, variant in list(distinct.items()):
        try:  # values that suit one by one may not suit together
            check(variant.build(), plan.settings.population)
        except InputError as error:
            found[label] = str(error)
            del distinct[label]
    found |= zip(distinct, _fitness(plan, list(distinct.values()), folder, what), strict=True)
    return [
        Trial(values, -math.inf, outcome) if isinstance(outcome, str) else Trial(values, outcome)
        for values, outcome in zip(proposals, (found[v.label] for v in variants), strict=True)
    ]


def _distribution(own: Any) -> optuna.distributions.BaseDistribution:
    kinds = optuna.distributions
    if not isinstance(own, Interval):
        return kinds.CategoricalDistribution(own)
    if isinstance(own.low, int):
        return kinds.IntDistribution(own.low, int(own.high), own.log)
    return kinds.FloatDistribution(own.low, own.high, own.log)


def _spelt(space: Space, proposal: dict[str, Any]) -> dict[str, str]:
    return {
        name: own.spell(proposal[name]) if isinstance(own, Interval) else proposal[name]
        for name, own in space.ranges.items()
    }


def search(plan: Plan, space: Space, trials: int, batch: int, folder: Path) -> Search:
    """Try the default and so many `trials` on the plan's sequences, `batch` at a time.

    The runs are stored in `folder`. Every trial meets the same sequences and first populations.
    """
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    distributions = {name: _distribution(own) for name, own in space.ranges.items()}
    experimental = optuna.exceptions.ExperimentalWarning
    with occupied(folder), warnings.catch_warnings(action="ignore", category=experimental):
        sampler = optuna.samplers.TPESampler(
            n_startup_trials=RANDOM_TRIALS,
            seed=plan.settings.seed,
            multivariate=True,
            constant_liar=True,  # keeps the trials of a batch apart
        )
        study = optuna.create_study(direction="maximize", sampler=sampler)
        done = _tried(plan, space, [{}], folder.absolute(), f"{space.algorithm} by default")
        if done[0].failure:
            raise TaskError(f"{space.algorithm} failed by default:\n{done[0].failure}")
        for first in range(1, trials + 1, batch):
            asked = [study.ask(distributions) for _ in range(min(batch, trials + 1 - first))]
            what = f"Runs of trials {first} to {first + len(asked) - 1} of {trials}"
            proposals = [_spelt(space, one.params) for one in asked]
            done += _tried(plan, space, proposals, folder.absolute(), what)
            for one, trial in zip(asked, done[first:], strict=True):
                study.tell(one, trial.fitness)
                if trial.failure and all(
                    t.failure != trial.failure for t in done[: one.number + 1]
                ):
                    log.warning(f"{space.variant(trial.values).label} failed:\n{trial.failure}")
        return Search(space, done)
