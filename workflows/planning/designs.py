"""The plans that each command consists of. `scenarios` has those of a comparison."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cache
from pathlib import Path

from environments.errors import InputError, located, log
from environments.instances import default_spec
from environments.knapsack import Knapsack
from environments.ranges import COUNT
from workflows.planning import notices
from workflows.planning.catalogue import Catalogue, algorithm_of, canonical
from workflows.planning.experiment import PAPER_ALGORITHMS, Experiment
from workflows.planning.plan import Plan, make_plan
from workflows.planning.scenarios import SHORT_RUNS, comparison, default_runs, only
from workflows.planning.sequences import source_of
from workflows.planning.settings import listed
from workflows.planning.stating import PARTS, USUAL, Keywords, given, overridden, toolboxes_in

READINGS_FILE = Path(__file__).parents[1] / "readings.py"


def show_algorithms(experiment: Experiment) -> int:
    """Print the algorithms that the experiment could name. Returns the exit status."""
    print(Catalogue(experiment.toolboxes).listing())
    return 0


def knapsacks_of(experiment: Experiment, idle: tuple[str, ...] = ()) -> list[Knapsack]:
    """Make the knapsacks for a job that runs nothing. It has no use for the `idle` flags."""
    source = source_of(experiment)
    notices.warn_of_unused_flags(vars(experiment), [source], idle)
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


def stated_plan(kind: str, stated: Keywords, flags: Keywords) -> Plan:
    """Plan a "dynamic" or "static" experiment as a script states it, with the `flags` over that."""
    if kind == "static" and stated.get("reinit") is not None:
        raise InputError("reinit: a static experiment has no change at which to restart")
    return make_plan(Experiment.of(overridden(stated, flags)), kind)


def everything(stated: Keywords, flags: Keywords) -> dict[str, Plan]:
    """Plan the parts that workflows/reproduce.py states, each under its subfolder's name.

    Any other keyword goes to every part, as a flag does.
    """
    parts = {name: value for name, value in given(stated).items() if name in (*PARTS, "shorter")}
    if not parts.keys() & PARTS:
        raise InputError(f"found no experiment, expected some of {', '.join(PARTS)}")
    for name in sorted(parts.keys() & PARTS):
        if not isinstance(parts[name], Mapping):
            raise InputError(
                f"{name}: found {parts[name]!r:.80}, expected a dictionary of keywords"
            )
        if parts[name].get("out") is not None:
            log.warning(f"{name}: out= has no effect here, since all parts share one folder.")
    common = overridden({k: v for k, v in given(stated).items() if k not in parts}, flags)
    is_long, asked = bool(common.pop("long", False)), Experiment.of(common)
    flags = {name: getattr(asked, name) for name in common}  # checked, and in plain types
    if asked.algorithms:  # which may be those that any part's script defines
        flags["toolboxes"] = [*toolboxes_in(parts), *asked.toolboxes]
    usual_instance = cache(default_spec)  # which gives a notice

    plans: dict[str, Plan] = {}
    for kind in (kind for kind in ("dynamic", "static") if kind in parts):
        with located(kind):
            experiment = Experiment.of(overridden(parts[kind], flags))
        experiment = replace(experiment, instance=experiment.instance or usual_instance())
        plans[kind] = make_plan(only(experiment, experiment.settled("algorithms")), kind)
        notices.warn_of_unused_edits(parts[kind], flags, plans[kind])
    running = {variant.name for plan in plans.values() for variant in plan.variants}
    if asked.algorithms is None:
        plans |= _interpretations(parts, flags, is_long, usual_instance)
    if "compare" in parts:
        own: dict[str, object] = {"clock": "evaluations", "long": is_long}
        if asked.frequency and asked.clock != "evaluations":
            population = flags.get("population") or parts["compare"].get("population")
            own["frequency"] = asked.frequency * (population or asked.settled("population"))
        scenarios = comparison(
            {**parts["compare"], "out": None}, flags | own, usual_instance, running
        )
        notices.warn_of_unused_edits(parts["compare"], flags, *scenarios.values())
        plans |= scenarios
    return plans


def _interpretations(
    parts: Mapping[str, Keywords], flags: Keywords, is_long: bool, usual_instance: Callable[[], str]
) -> dict[str, Plan]:
    """Plan the other readings of the paper, DE with less time, and frozen fireflies.

    They run on the problem of the dynamic experiment, and have their own algorithms and runs.
    """
    own = "algorithms", "set", "toolboxes", "runs", "reinit"
    problem = {name: value for name, value in parts.get("dynamic", {}).items() if name not in own}
    flags = {name: value for name, value in flags.items() if name not in ("set", "toolboxes")}

    def experiment_of(part: str, reinit: float, long_runs: int) -> Experiment:
        usual = USUAL | {"runs": SHORT_RUNS, "reinit": reinit}
        keywords = overridden({**problem, **parts[part]}, flags | {"long": is_long}, usual)
        del keywords["long"]
        with located(part):
            found = Experiment.of(keywords)
        found = replace(found, instance=found.instance or usual_instance())
        return found.with_defaults(runs=default_runs(found, 2, long_runs, is_long))

    plans: dict[str, Plan] = {}
    if "readings" in parts:
        readings = experiment_of("readings", 0.3, 10).with_defaults(reinit=[0.3])
        de = make_plan(only(readings, ["de"]))
        catalogue, variants = Catalogue([READINGS_FILE, *readings.toolboxes]), []
        for reading in dict.fromkeys(readings.settled("algorithms")):  # NAME, or as for --set
            name = algorithm_of(reading)
            settings = [*only(readings, [name]).set, *([reading] if "." in reading else [])]
            variants += catalogue.variants([name], settings, readings.population)
        plans["readings"] = replace(de, variants=variants)
        for divisor in () if readings.quick else listed(parts.get("shorter", ())):
            frequency = max(de.settings.frequency // COUNT.named("shorter", divisor), 1)
            shorter = replace(de.settings, frequency=frequency)
            plans[f"de-{frequency}-{shorter.clock}"] = replace(de, settings=shorter)
    elif "shorter" in parts:
        raise InputError("shorter: it has the runs of `readings`, so state those too")
    if "frozen" in parts:
        frozen = experiment_of("frozen", 0.7, 30).with_defaults(reinit=None if is_long else [0.7])
        plans |= {"frozen-dynamic": dynamic(frozen), "frozen-static": static(frozen)}
        notices.warn_of_unused_edits(parts["frozen"], flags, plans["frozen-dynamic"])
    return plans
