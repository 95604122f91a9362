"""What each experiment consists of."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeVar

from environments.errors import InputError
from environments.instances import default_spec
from environments.knapsack import Knapsack
from operators.calling.adapter import unmet_need
from workflows.planning.catalogue import Catalogue, algorithm_of, canonical
from workflows.planning.experiment import PAPER_ALGORITHMS, Experiment
from workflows.planning.notices import warn_of_unused_flags
from workflows.planning.plan import Plan, make_plan, usual_runs
from workflows.planning.sequences import source_of, without_notices

T = TypeVar("T")
READINGS_FILE = Path(__file__).parents[1] / "readings.py"
READINGS = [
    ("de", None),
    ("de-clipped", None),
    ("de-redrawn", None),
    ("de-stale", None),
    ("fa", None),
    ("fa", "wander=all"),
    ("fa", "evaluate=generation"),
    ("fa", "beta0=1.0"),
    ("fa2", None),
    ("fa2", "rank=mover"),
    ("fa2", "wander=all"),
    ("fa2", "evaluate=generation"),
    ("fa2", "beta0=1.0"),
]
# Compared only when named: the baselines of other benchmarks, and fa-yang, which alone takes as
# long as all the others on a knapsack.
ON_REQUEST = {"fa-yang", "one-plus-one", "moea", "elitism-immigrants", "pbil-memory"}
FOR_LANDSCAPES = {"fa2-swarms"}  # on sets of items, only when named
SHORT_RUNS = 8  # of an experiment beside the paper's two, without --long


@dataclass(frozen=True)
class Grid:
    """The values that a comparison crosses. An empty axis has the experiment's, or the usual.

    long: whether the usual values are all crossed. If not, they are varied one at a time.
    """

    instances: Sequence[str] = ()
    sigmas: Sequence[float] = ()
    frequencies: Sequence[int] = ()  # in evaluations
    long: bool = False


def show_algorithms(experiment: Experiment) -> int:
    """Print the algorithms that the experiment could name. Returns the exit status."""
    print(Catalogue(experiment.toolboxes).listing())
    return 0


def knapsacks_of(experiment: Experiment, idle: tuple[str, ...] = ()) -> list[Knapsack]:
    """Make the knapsacks for a job that runs nothing. It has no use for the `idle` flags."""
    source = source_of(experiment)
    warn_of_unused_flags(vars(experiment), [source], idle)
    knapsacks = [state for state in source.environments() if isinstance(state, Knapsack)]
    if not knapsacks:
        raise InputError(f"{source.instance.name} is not a knapsack")
    return knapsacks


def dynamic(experiment: Experiment) -> Plan:
    """Plan for every algorithm to follow the same environments (the paper's Table 4)."""
    return make_plan(experiment)


def static(experiment: Experiment) -> Plan:
    """Plan to solve each environment alone, FA and FA2 with both beta0 (the paper's Table 3)."""
    names = map(canonical, experiment.algorithms or PAPER_ALGORITHMS)
    both = [f"{name}.beta0=1.0,0.35" for name in names if name in ("fa", "fa2")]
    return make_plan(replace(experiment, set=[*both, *experiment.set]), "static")


def _runs(experiment: Experiment, quick: int, long: int, is_long: bool) -> int:
    return usual_runs(experiment, quick if experiment.quick else long if is_long else SHORT_RUNS)


def interpretations(experiment: Experiment, long: bool = False) -> dict[str, Plan]:
    """Plan each other reading beside its default, DE with less time, and frozen fireflies."""
    de = replace(experiment, algorithms=["de"], set=(), toolboxes=())
    plan = make_plan(de.with_defaults(reinit=[0.3], runs=_runs(de, 2, 10, long)))
    catalogue = Catalogue([READINGS_FILE])
    variants = [catalogue.variants([n], [f"{n}.{s}"] if s else [])[0] for n, s in READINGS]
    plans = {"readings": replace(plan, variants=variants)}
    for part in () if de.quick else (10, 50):
        settings = replace(plan.settings, frequency=max(plan.settings.frequency // part, 1))
        plans[f"de-{settings.frequency}-{settings.clock}"] = replace(plan, settings=settings)
    frozen = replace(
        de, algorithms=["fa", "fa2"], set=["fa.positions=frozen", "fa2.positions=frozen"]
    ).with_defaults(runs=_runs(de, 2, 30, long), reinit=None if long else [0.7])
    return plans | {"frozen-dynamic": dynamic(frozen), "frozen-static": static(frozen)}


def _only(experiment: Experiment, algorithms: Sequence[str]) -> Experiment:
    """Copy the experiment with these algorithms, and without the settings of any other."""
    names = set(map(canonical, algorithms))
    settings = [setting for setting in experiment.set if algorithm_of(setting) in names]
    return replace(experiment, algorithms=algorithms, set=settings)


def _able_to_run(scenario: Experiment, are_named: bool = True) -> list[str]:
    """List those of the scenario's algorithms that can run on its instance."""
    names = scenario.algorithms or ()
    (first,) = without_notices(replace(source_of(scenario), count=1))
    variants = Catalogue(scenario.toolboxes).variants(names, scenario.set)
    unable = {variant.name for variant in variants if unmet_need(variant.build(), first)}
    if first.has_items and not are_named:
        unable |= FOR_LANDSCAPES
    return [name for name in names if canonical(name) not in unable]


def _scenario_plan(scenario: Experiment, are_named: bool) -> Plan:
    """Plan a scenario without the algorithms that cannot run on it. If none can, say why."""
    able = _able_to_run(scenario, are_named)
    return make_plan(_only(scenario, able) if able else scenario)


def _axis(values: Sequence[T], single: T | None, usual: Sequence[T]) -> Sequence[T]:
    return values or (usual if single is None else [single])


def _crossed(common: Experiment, grid: Grid) -> list[Experiment]:
    """Make a scenario for each instance, severity and frequency."""
    sigmas = _axis(grid.sigmas, common.sigma, [0.05] if common.quick else [0.05, 0.15])
    usual = [2000, 10_000] if common.quick else [10_000, 50_000]
    frequencies = _axis(grid.frequencies, common.frequency, usual)
    return [
        replace(common, instance=spec, sigma=sigma, frequency=frequency)
        for spec, sigma, frequency in itertools.product(grid.instances, sigmas, frequencies)
    ]


def _cycles(knapsacks: list[Experiment]) -> list[Experiment]:
    """Put the first instance and severity in a cycle, unless a rule of change was given."""
    first = knapsacks[0]
    if first.quick or first.change is not None:
        return []
    alike = (k for k in knapsacks if (k.instance, k.sigma) == (first.instance, first.sigma))
    return [replace(scenario, change="cyclic") for scenario in alike]


def _moving_peaks(common: Experiment) -> list[Experiment]:
    """Make the field's usual scenarios of peaks, if the rule of change and any algorithm suit."""
    peaks = replace(common, instance="peaks", sigma=None, frequency=5000)
    if peaks.change not in (None, "walk", "cyclic") or not _able_to_run(peaks):
        return []
    peaks = peaks if peaks.quick else peaks.with_defaults(environments=50)
    shifts = _axis((), peaks.shift, [1.0] if peaks.quick else [1.0, 5.0])
    return [replace(peaks, shift=shift) for shift in shifts]


def _usual_scenarios(common: Experiment, grid: Grid, first: str) -> list[Experiment]:
    instances = [first] if common.quick else [first, "builtin:5x100", "builtin:30x50"]
    knapsacks = _crossed(common, replace(grid, instances=instances))
    return [*knapsacks, *_cycles(knapsacks), *_moving_peaks(common)]


def _usual_algorithms(catalogue: Catalogue) -> list[str]:
    """List the user's algorithms, and the built-in ones that need not be asked for."""
    return [name for name in catalogue.names() if catalogue.files[name] or name not in ON_REQUEST]


def _departures(scenario: Experiment, first: Experiment, asked: Experiment, grid: Grid) -> int:
    """Count the settings, of those left open, in which the scenario differs from the first."""
    axes = {"instance": grid.instances, "sigma": grid.sigmas, "frequency": grid.frequencies}
    left_open = [k for k in (*axes, "change") if not axes.get(k) and getattr(asked, k) is None]
    return sum(getattr(scenario, name) != getattr(first, name) for name in left_open)


def comparison(experiment: Experiment, grid: Grid, first: str | None = None) -> dict[str, Plan]:
    """Plan every algorithm at equal evaluations, with each scenario under its subfolder's name.

    If no instance is given, the scenarios are the usual ones, and `first` is the leading knapsack.
    """
    common = replace(experiment, clock="evaluations").with_defaults(
        algorithms=_usual_algorithms(Catalogue(experiment.toolboxes)),
        reinit=[0.0, 0.7] if grid.long and not experiment.quick else [0.7],
        runs=_runs(experiment, 3, 10, grid.long),
    )
    if instances := _axis(grid.instances, common.instance, ()):
        scenarios = _crossed(common, replace(grid, instances=instances))
    else:
        scenarios = _usual_scenarios(common, grid, first or default_spec())
    # A folder of states ignores sigma, so some scenarios may be the same.
    distinct: dict[str, tuple[Experiment, Plan]] = {}
    for scenario in scenarios:
        plan = _scenario_plan(scenario, are_named=experiment.algorithms is not None)
        distinct.setdefault(plan.fingerprint, (scenario, plan))
    plans = {}
    # A scenario has its number in the long study, which thus finds the short one's runs.
    for number, (scenario, plan) in enumerate(distinct.values(), 1):
        is_varied_twice = _departures(scenario, scenarios[0], experiment, grid) > 1
        if is_varied_twice and not grid.long and scenario.sigma is not None:  # peaks have none
            continue
        # With a seed each, the runs of different scenarios are independent.
        settings = replace(plan.settings, seed=common.seed * 1000 + number)
        seeded = replace(plan, settings=settings)
        if plan.sequences > 1:  # then the tests count sequences, which must be independent too
            seeded = seeded.on_later_sequences((number - 1) * plan.sequences)
        plans[f"scenarios/{number:02}-{plan.slug}"] = seeded
    return plans


def everything(experiment: Experiment, long: bool = False) -> dict[str, Plan]:
    """Plan the paper's two experiments, its other readings and the comparison, by subfolder."""
    paper = replace(experiment, instance=experiment.instance or default_spec())
    papers_own = _only(paper, paper.algorithms or PAPER_ALGORITHMS)
    plans = {"dynamic": dynamic(papers_own), "static": static(papers_own)}
    if paper.algorithms is None:
        plans |= interpretations(paper, long)
    a_tick = 1 if paper.clock == "evaluations" else paper.population
    grid = Grid(frequencies=[paper.frequency * a_tick] if paper.frequency else (), long=long)
    return plans | comparison(experiment, grid, first=paper.instance)
