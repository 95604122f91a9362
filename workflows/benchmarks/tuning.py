"""The general algorithms with the same tuning budget, ranked by default and as tuned."""

from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from environments.errors import log
from workflows.benchmarks.harness import Options, table
from workflows.conducting import carry_out
from workflows.parallel import TaskError
from workflows.planning.catalogue import Catalogue
from workflows.planning.experiment import Experiment
from workflows.reporting.formats import Table
from workflows.reporting.measures import per_unit
from workflows.reporting.ranking import rank
from workflows.reporting.results import load_results
from workflows.reporting.tables import HEADINGS, ranking_tables
from workflows.storage import results_root
from workflows.tuning.search import search
from workflows.tuning.space import read_space
from workflows.tuning.split import training_and_test


class Budget(NamedTuple):
    trials: int
    training_sequences: int
    test_sequences: int


FULL, QUICK = Budget(24, 3, 16), Budget(2, 1, 2)
PROBLEMS = {
    "knapsack": Experiment(instance="builtin:5x100", environments=10, frequency=10_000),
    "peaks": Experiment(instance="peaks", environments=20, frequency=5000),
}
_FLIGHT = "beta0=0.01:2:log alpha=0.001:2:log"
_MUTATION = "indpb=0.0005:0.5:log"
# The numeric parameters of each algorithm, beside its population. The ranges serve both problems.
RANGES = {
    "ga": f"cxpb=0:1 {_MUTATION}",
    "de": "f=0.05:1.5 cr=0.01:1",
    "fa": f"{_FLIGHT} gamma=0.0001:100:log",
    "fa2": _FLIGHT,
    "fa2-ls": f"{_FLIGHT} tries=10:3000:log",
    "jde": "tau_f=0.01:1:log tau_cr=0.01:1:log",
    "sade": "learning_period=2:200:log",
    "hypermutation": f"{_MUTATION} burst=0.01:1:log window=1:20:log",
    "immigrants": f"{_MUTATION} rate=0.01:0.9:log",
    "memory": "capacity=1:50:log",
    "multipop": "groups=1:16:log f=0.05:1.5 cr=0.01:1 brownian=0:0.8 sigma=0.0005:2:log",
    "mqso": "swarms=1:25:log quantum=0:0.9 cloud=0.001:20:log",
}
SMALLEST = {"sade": 6, "mqso": 20}  # populations that their defaults need. The others start at 5


def _problem(name: str, quick: bool) -> list[Table]:
    ranges = {one: RANGES[one] for one in ("de", "fa2")} if quick else RANGES
    budget = QUICK if quick else FULL
    experiment = replace(
        replace(PROBLEMS[name], environments=2, frequency=500) if quick else PROBLEMS[name],
        algorithms=[*ranges, "random"],
        clock="evaluations",
        sequences=budget.training_sequences,
        optimum_seconds=10,
    )
    training, test = training_and_test(experiment, budget.test_sequences)
    folder = results_root() / f"tuning-{name}-{test.fingerprint[:8]}"
    default = {variant.name: variant for variant in test.variants}
    tuned = dict(default)
    for algorithm, texts in ranges.items():
        sizes = f"population={SMALLEST.get(algorithm, 5)}:200:log"
        space = read_space(Catalogue(), algorithm, [], [*texts.split(), sizes])
        found = search({folder / "training": training}, space, budget.trials, 4)
        tuned[algorithm] = space.variant(found.winner.values)
    both = {variant.label: variant for variant in [*default.values(), *tuned.values()]}
    test = replace(test, variants=list(both.values()))
    if failures := carry_out(test, folder / "test", borrow=False, figure=False).failures:
        raise TaskError(failures)
    log.warning(f"The test's runs are in {folder / 'test'}")
    results = load_results(folder / "test")
    measure = test.source.instance.family.terms.ranked_by
    values = per_unit(results.table)[measure].droplevel("reinit").unstack("algorithm")
    about = (
        f"Each algorithm had {budget.trials} trials on {budget.training_sequences} other sequences "
        f"of {experiment.environments} environments, at restart fraction 0.7."
    )
    winners = [{"algorithm": a, "tuned": tuned[a].label.removeprefix(a)[1:-1]} for a in ranges]
    tables = [table(f"tuning-{name}-winners", f"Winners: {results.title}", winners, [about], 2)]
    for state, variants in (("default", default), ("tuned", tuned)):
        own = pd.DataFrame({a: values[variant.label] for a, variant in variants.items()})
        means, title = own.mean().rename(HEADINGS[measure]), f"{results.title}, {state}"
        tables += [
            replace(one, name=f"tuning-{name}-{one.name}")
            for one in ranking_tables(rank(own, "sequence"), means, state, title, results.notes)
        ]
    return tables


def measure(options: Options) -> list[Table]:
    return [one for name in PROBLEMS for one in _problem(name, options.quick)]
