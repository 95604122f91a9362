"""From an experiment to a checked plan of runs. Bad input is found here, before any work starts."""

import re
import time
from dataclasses import asdict, dataclass, fields, replace
from functools import cached_property
from pathlib import Path

from environments.errors import InputError, located
from environments.family import CAPACITY_RULES
from environments.instances import Source, State, locate
from environments.schedule import Schedule
from environments.storage import digest
from operators.calling.adapter import check, unmet_need
from workflows.planning.catalogue import Catalogue, Variant, label_of
from workflows.planning.experiment import Experiment
from workflows.planning.sequences import later_sequences, later_source, source_of, without_notices
from workflows.storage import Settings

MAX_GENES = 50_000_000  # a run holds about six copies, of 8 bytes a gene
MAX_EVALUATIONS = 10**11  # of a run: more than a day at a microsecond each
MAX_RUNS = 100_000


@dataclass(frozen=True)
class Plan:
    """An experiment with nothing left open: its environments are made, its algorithms found."""

    source: Source
    environments: list[State]
    settings: Settings
    variants: list[Variant]
    reinit: list[float]
    runs: int
    optimum_seconds: float
    sequences: int = 1  # `source` and `environments` are those of the first
    fresh_at: float = 0.0  # the time of --fresh, if it was given
    keep_runs: bool = False
    measure: str | None = None  # of --measure

    @cached_property
    def all_sequences(self) -> list[list[State]]:
        """The environments of each sequence."""
        return [self.environments, *later_sequences(self.source, self.environments, self.sequences)]

    def on_later_sequences(self, steps: int) -> "Plan":
        """Make the same plan, beginning so many sequences later."""
        source = later_source(self.source, steps)
        return replace(self, source=source, environments=without_notices(source))

    @cached_property
    def fingerprints(self) -> list[str]:
        """The fingerprints of the environments, one sequence after another."""
        return [state.fingerprint for sequence in self.all_sequences for state in sequence]

    @cached_property
    def experiment(self) -> str:
        """A hash of the environments and settings, which every release gives alike.

        Runs are comparable if they share it.
        """
        settings = asdict(self.settings)
        if jitter := settings.pop("jitter"):
            settings |= {"jitter": jitter, "environment_seed": self.source.change.seed}
        if self.sequences > 1:  # format 3 brought them, and the number must stay for its hashes
            settings |= {"format": 3, "sequences": self.sequences}
        return digest([self.fingerprints, settings])

    @property
    def fingerprint(self) -> str:
        """A hash of what was asked for, which names the usual folder. Our code plays no part."""
        algorithms = [(variant.label, variant.fingerprint) for variant in self.variants]
        instance = self.source.instance.name
        return digest([self.experiment, algorithms, self.reinit, self.runs, instance])

    @property
    def changes(self) -> str:
        """The severity and the rule of change in a few words, for titles.

        Scenarios' seeds follow from these words too, so they must stay as they are.
        """
        source = self.source
        return ", ".join(
            filter(None, [source.instance.family.severity(source), str(source.change)])
        )

    @property
    def slug(self) -> str:
        """The instance's name, as a part of a folder's."""
        return re.sub(r"[^A-Za-z0-9]+", "-", self.source.instance.name).strip("-")[:40]


def usual_runs(experiment: Experiment, runs: int) -> int:
    """Round a default number of `runs` up, so that every sequence has as many."""
    return runs + -runs % (experiment.sequences or 1)


def _with_quick_preset(given: Experiment) -> Experiment:
    """Fill in what --quick means: 8 runs through 3 environments of 100 generations."""
    environments = 3
    if given.environments is None and given.instance and Path(given.instance).is_dir():
        environments = min(environments, len(source_of(given).environments()))
    frequency = 100 * (given.settled("population") if given.clock == "evaluations" else 1)
    return given.with_defaults(
        runs=usual_runs(given, 8),
        environments=environments,
        frequency=frequency,
        optimum_seconds=5.0,
    )


def _with_family_defaults(given: Experiment) -> Experiment:
    """Fill in the settings that are usual for the instance's kind of problem."""
    if not given.instance:
        return given
    instance = locate(given.instance)
    flags = vars(given) | {"population": given.settled("population")}
    return given.with_defaults(**instance.family.defaults(instance, flags))


def make_plan(experiment: Experiment, kind: str = "dynamic") -> Plan:
    """Settle what `experiment` leaves open, and check it. `kind` is "dynamic" or "static"."""
    experiment = _with_family_defaults(experiment)
    if experiment.quick:
        experiment = _with_quick_preset(experiment)
    settled = experiment.settled
    catalogue = Catalogue(experiment.toolboxes)
    variants = catalogue.variants(settled("algorithms"), experiment.set, experiment.population)
    source = source_of(experiment)
    shared = {field.name: settled(field.name) for field in fields(Settings) if field.name != "kind"}
    environments, schedule = source.environments(), Schedule(shared["frequency"], shared["jitter"])
    if kind == "static" or len(environments) == 1 or not schedule.spread:
        shared["jitter"] = 0.0
    plan = Plan(
        source=source,
        environments=environments,
        settings=Settings(kind, **shared),
        variants=variants,
        reinit=[0.0] if kind == "static" else list(dict.fromkeys(settled("reinit"))),
        runs=experiment.runs or usual_runs(experiment, settled("runs")),
        optimum_seconds=settled("optimum_seconds"),
        sequences=settled("sequences"),
        fresh_at=time.time() if experiment.fresh else 0.0,
        keep_runs=experiment.keep_runs,
        measure=experiment.measure,
    )
    _check(plan)
    return plan


def _check(plan: Plan) -> None:
    """Raise InputError if the plan is too large, or lacks what an algorithm or a measure needs."""
    settings, first, populations = plan.settings, plan.environments[0], []
    for variant in plan.variants:
        with located(variant.label):
            populations.append(variant.population)
            check(toolbox := variant.build(), populations[-1])
            label_of(toolbox)
            if need := unmet_need(toolbox, first):
                raise InputError(f"needs {need}, and {plan.source.instance.name} is none")
    evaluations_per_unit = max(populations) if settings.clock == "generations" else 1
    for what, size, limit in [
        ("genes in a population", max(populations) * first.size, MAX_GENES),
        (
            "evaluations in a run",
            len(plan.environments) * settings.frequency * evaluations_per_unit,
            MAX_EVALUATIONS,
        ),
        ("runs", len(plan.variants) * len(plan.reinit) * plan.runs, MAX_RUNS),
    ]:
        if size > limit:
            raise InputError(f"the plan has {size:,} {what}, over the limit of {limit:,}")
    if plan.runs < plan.sequences:
        raise InputError(f"--runs {plan.runs} is too few to meet {plan.sequences} sequences")
    if need := _unmet_need_of_measure(plan):
        raise InputError(f"--measure {plan.measure} needs {need}")


def _unmet_need_of_measure(plan: Plan) -> str | None:
    """Say what the plan lacks for its runs to have the measure that was asked for, if anything."""
    match plan.measure:
        case "total_offline_error" | "partial_offline_error":
            if plan.source.change.rule not in CAPACITY_RULES:
                return f"--change {' or '.join(CAPACITY_RULES)}"
        case "best_of_generation":
            if not getattr(plan.environments[0], "by_generation", False):
                return f"bit strings under XOR, not {plan.source.instance.name}"
        case "recovery":
            if plan.settings.kind == "static" or len(plan.environments) == 1:
                return "a change to recover from"
    return None
