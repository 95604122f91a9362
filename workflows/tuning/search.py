"""The search: Optuna proposes values, and stored runs score them.

Optuna's study lives in memory alone. Its proposals follow from the seed and the earlier scores,
and it is asked in batches of a fixed size, so neither workers nor an interruption can change
them. A search resumes by going through its trials again, on the runs that it has stored.

On one instance, a trial's score is its mean fitness. Instances differ in scale, so on several it is
the mean of its gains over the default, each in per cent of the larger of the two in size. So an
instance whose values lie near 0 cannot outweigh the others.
"""

import math
import warnings
from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from environments.errors import InputError, log
from operators.calling.adapter import check
from workflows.parallel import TaskError, complete
from workflows.planning.catalogue import Variant
from workflows.planning.plan import Plan
from workflows.running.reuse import reuse_stored_runs
from workflows.storage import Manifest, StoredRun, occupied, read_run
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


def is_offline(manifest: Manifest) -> bool:
    """Whether trials are judged by the best so far over time, and not at the change."""
    return manifest.ranked_by == "offline_error"


def _fitness(plan: Plan, variants: list[Variant], folder: Path, what: str) -> list[float | str]:
    """For each variant its mean fitness, or why it failed. This needs no optimum."""
    plan = replace(plan, variants=variants)
    manifest, missing = reuse_stored_runs(plan, folder, borrow=False)
    failed = complete(missing, folder, what)
    failures = {missing[number].variant.label: failed[number] for number in sorted(failed)}

    def mean_of(run: StoredRun) -> float:
        if is_offline(manifest):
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


def _outcomes(
    plans: Mapping[Path, Plan], variants: list[Variant], what: str
) -> list[np.ndarray | str]:
    """For each variant its mean fitness on each instance, or why it failed on one."""
    distinct, failures = {variant.label: variant for variant in variants}, dict[str, str]()
    for label, variant in distinct.items():
        try:  # values that suit one by one may not suit together
            check(variant.build(), variant.population)
        except InputError as error:
            failures[label] = str(error)
    fitness: dict[str, list[float]] = {label: [] for label in distinct}
    for folder, plan in plans.items():
        sound = [variant for label, variant in distinct.items() if label not in failures]
        where = f"{what} on {plan.source.instance.name}" if len(plans) > 1 else what
        for variant, found in zip(sound, _fitness(plan, sound, folder, where), strict=True):
            if isinstance(found, str):
                failures[variant.label] = found
            else:
                fitness[variant.label].append(found)
    return [failures.get(one.label) or np.array(fitness[one.label]) for one in variants]


def _trial(values: dict[str, str], outcome: np.ndarray | str, default: np.ndarray) -> Trial:
    """Score an outcome, given the `default`'s fitness on each instance."""
    if isinstance(outcome, str):
        return Trial(values, -math.inf, outcome)
    if len(outcome) == 1:
        return Trial(values, float(outcome[0]))
    scale = np.maximum(np.abs(outcome), np.abs(default))
    gains = (outcome - default) / np.where(scale == 0, 1, scale)
    return Trial(values, float(100 * gains.mean()))


def _distribution(own: Any) -> optuna.distributions.BaseDistribution:
    kinds = optuna.distributions
    if not isinstance(own, Interval):
        return kinds.CategoricalDistribution(own)
    if isinstance(own.low, int):
        return kinds.IntDistribution(own.low, int(own.high), own.log)
    return kinds.FloatDistribution(own.low, own.high, own.log)


def _distributions(space: Space) -> dict[str, optuna.distributions.BaseDistribution]:
    return {name: _distribution(own) for name, own in space.ranges.items()}


def _spelt(space: Space, proposal: dict[str, Any]) -> dict[str, str]:
    return {
        name: own.spell(proposal[name]) if isinstance(own, Interval) else proposal[name]
        for name, own in space.ranges.items()
    }


def _study_after(default: Trial, space: Space, seed: int) -> optuna.Study:
    """Start Optuna's study, and tell it the `default`'s score if the ranges hold its values."""
    place = space.place_of_default()
    if outside := [name for name in space.ranges if name not in place]:
        log.warning(
            f"The default of {', '.join(outside)} lies outside its --range, so the sampler is not "
            "told the default's score. The winner must still beat it."
        )
    sampler = optuna.samplers.TPESampler(
        n_startup_trials=RANDOM_TRIALS if outside else RANDOM_TRIALS + 1,
        seed=seed,
        multivariate=True,
        constant_liar=True,  # keeps the trials of a batch apart
    )
    study = optuna.create_study(direction="maximize", sampler=sampler)
    if not outside:
        study.add_trial(
            optuna.create_trial(
                params=place, distributions=_distributions(space), value=default.fitness
            )
        )
    return study


def search(plans: Mapping[Path, Plan], space: Space, trials: int, batch: int) -> Search:
    """Try the default and so many `trials`, `batch` at a time.

    plans: one for each instance, by the folder for its runs. Every trial meets the same sequences
        and first populations.
    """
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    plans = {folder.absolute(): plan for folder, plan in plans.items()}
    experimental = optuna.exceptions.ExperimentalWarning
    with ExitStack() as held, warnings.catch_warnings(action="ignore", category=experimental):
        for folder in plans:
            held.enter_context(occupied(folder))
        (default,) = _outcomes(plans, [space.variant({})], f"{space.algorithm} by default")
        if isinstance(default, str):
            raise TaskError(f"{space.algorithm} failed by default:\n{default}")
        done = [_trial({}, default, default)]
        study = _study_after(done[0], space, next(iter(plans.values())).settings.seed)
        for first in range(1, trials + 1, batch):
            count = min(batch, trials + 1 - first)
            asked = [study.ask(_distributions(space)) for _ in range(count)]
            what = f"Runs of trials {first} to {first + count - 1} of {trials}"
            proposals = [_spelt(space, one.params) for one in asked]
            outcomes = _outcomes(plans, [*map(space.variant, proposals)], what)
            for one, values, outcome in zip(asked, proposals, outcomes, strict=True):
                trial = _trial(values, outcome, default)
                study.tell(one, trial.fitness)
                if trial.failure and all(other.failure != trial.failure for other in done):
                    log.warning(f"{space.variant(values).label} failed:\n{trial.failure}")
                done.append(trial)
        return Search(space, done)
