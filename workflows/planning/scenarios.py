"""A comparison: the algorithms at equal evaluations, in each of a list of scenarios.

A scenario is a dictionary of keywords that describe a problem. Those that it lacks come from the
comparison's own. One with `long=True` runs only with --long.

A scenario's seed and subfolder follow from what it is, and never from the other scenarios. So a
longer list finds the runs of a shorter one. Up to format 4 they followed from its place in the
list, and a folder that has the scenario under such a number keeps it.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from itertools import groupby, product
from pathlib import Path
from typing import Any

from environments.errors import InputError, located, log, unknown
from environments.instances import default_spec, locate, specs_in
from environments.storage import digest
from operators.calling.adapter import unmet_need
from workflows.planning import notices
from workflows.planning.catalogue import Catalogue, algorithm_of, canonical
from workflows.planning.experiment import SETTINGS, Experiment, settings_in
from workflows.planning.plan import Plan, make_plan, usual_runs
from workflows.planning.sequences import source_of, without_notices
from workflows.planning.stating import AXES, SIZE, USUAL, Keywords, edited, given, overridden
from workflows.storage import read_manifest

Scenario = dict[str, Any]
RANKED = "scenarios/"  # the members of a study that are ranked together lie here
OF_A_SCENARIO = (*settings_in("environments", "changes", "table"), "frequency", "jitter")
# Compared only when named: the baselines of other benchmarks, and fa-yang and margins, each of
# which takes as long as all the others on a knapsack.
ON_REQUEST = {"fa-yang", "one-plus-one", "moea", "elitism-immigrants", "pbil-memory", "margins"}
FOR_LANDSCAPES = {"fa2-swarms"}  # on sets of items, only when named
SHORT_RUNS = 8  # of an experiment beside the paper's two, without --long


def usual_scenarios(quick: bool = False) -> list[Scenario]:
    """List the scenarios of a comparison that states none. workflows/compare.py spells them out."""
    if quick:
        peaks = {"instance": "peaks", "frequency": 5000}
        return [{"frequency": 2000}, {"frequency": 10_000}, peaks]
    rows: list[Scenario] = []
    others = [{"instance": "builtin:5x100"}, {"instance": "builtin:30x50"}, {"change": "cyclic"}]
    problems: list[Scenario] = [{}, *others]
    for problem, sigma, frequency in product(problems, (0.05, 0.15), (10_000, 50_000)):
        row = {**problem, "sigma": sigma, "frequency": frequency}
        if sigma == 0.05 or "change" not in problem:
            departures = bool(problem) + (sigma != 0.05) + (frequency != 10_000)
            rows.append(row | {"long": True} if departures > 1 else row)
    peaks = {"instance": "peaks", "frequency": 5000, "environments": 50}
    return [*rows, peaks | {"shift": 1.0}, peaks | {"shift": 5.0}]


def default_runs(experiment: Experiment, quick: int, long: int, is_long: bool) -> int:
    """Give the runs of an experiment beside the paper's two, for where none are stated."""
    return usual_runs(experiment, quick if experiment.quick else long if is_long else SHORT_RUNS)


def only(experiment: Experiment, algorithms: Sequence[str]) -> Experiment:
    """Copy the experiment with these algorithms, and without the settings of any other."""
    names = set(map(canonical, algorithms))
    settings = [setting for setting in experiment.set if algorithm_of(setting) in names]
    return replace(experiment, algorithms=algorithms, set=settings)


def comparison(
    stated: Keywords,
    flags: Keywords,
    usual_instance: Callable[[], str] = default_spec,
    elsewhere: Collection[str] = (),
) -> dict[str, Plan]:
    """Plan what is `stated`, with the `flags` over it. Each plan has its subfolder's name.

    usual_instance: gives the instance of the scenarios that have none.
    elsewhere: the algorithms of a study's other parts, which a --set may be meant for.
    """
    usual = USUAL | {"runs": SHORT_RUNS, "reinit": [0.7], "frequency": None}
    keywords = overridden(stated, flags, usual)
    is_long, rows = keywords.pop("long", False), keywords.pop("scenarios", None)
    axes = {name: _values(name, keywords.pop(name)) for name in AXES if name in keywords}
    asked = Experiment.of(keywords)
    if asked.clock == "generations":
        raise InputError("clock: a comparison counts evaluations, so that all have the same budget")
    common = replace(asked, clock="evaluations").with_defaults(
        algorithms=_usual_algorithms(Catalogue(asked.toolboxes)),
        reinit=[0.0, 0.7] if is_long and not asked.quick else [0.7],
        runs=default_runs(asked, 3, 10, is_long),
        frequency=10_000,
    )
    absent = set(elsewhere) - set(map(canonical, common.settled("algorithms")))
    common = replace(common, set=[one for one in common.set if algorithm_of(one) not in absent])
    if rows is None:  # then every keyword acts as its flag would
        rows, flags = usual_scenarios(asked.quick), keywords | axes
    elif (rows := _checked(rows)) == usual_scenarios() and flags.get("quick"):
        rows = usual_scenarios(quick=True)
    for name in sorted((keywords.keys() | axes.keys()) - flags.keys()):
        if all(name in row for row in rows):
            log.warning(f"{name}= has no effect, since every scenario has its own.")
    rows = _filled_in(rows, {name: axes[name] for name in axes if name not in flags})
    if "instance" not in axes and not all("instance" in row for row in rows):
        first = usual_instance()
        rows = [{"instance": first} | row for row in rows]
    rows = _crossed(rows, {name: axes[name] for name in axes if name in flags})
    if not (rows := [row for row in rows if is_long or not row.get("long")]):
        raise InputError("every scenario has long=True. Give --long")

    plans: dict[str, Plan] = {}
    for plan in _distinct_plans(rows, common, flags, are_named=asked.algorithms is not None):
        member, number = _numbered_in(asked.out, plan, plans) or _identified(plan, plans)
        plans[member] = _seeded(plan, number)
    return plans


def _distinct_plans(
    rows: list[Scenario], common: Experiment, flags: Keywords, are_named: bool
) -> list[Plan]:
    """Plan each scenario, and keep the first of any that come to the same.

    Flags may make them so: a folder of states, for one, ignores sigma. Rules that --change names
    stay apart even so, as a cycle does that has no time to repeat.
    """
    overruled = {"long", *flags.keys() - AXES}
    if flags.get("quick"):
        overruled |= set(SIZE) - {"frequency"}  # which tells the scenarios apart
    distinct: dict[tuple[str, object], Plan] = {}
    left_out: list[str] = []
    for row in rows:
        own = {name: value for name, value in row.items() if name not in overruled}
        is_optional = not _is_of_a_kind(row, rows[0]) and "instance" not in flags
        plan = _plan(replace(common, **own), are_named, is_optional, left_out)
        if plan is None:
            continue
        key = plan.fingerprint, row["change"] if "change" in flags else None
        if key not in distinct:
            distinct[key] = plan
            edits = {name: value for name, value in edited(own).items() if name not in flags}
            notices.warn_of_unused_flags(edits, [plan.source])
        elif flags.keys().isdisjoint(OF_A_SCENARIO):
            log.warning(f"The scenario {row} repeats an earlier one, so it is left out.")
    if len({fingerprint for fingerprint, _ in distinct}) < len(distinct):
        log.warning("Some rules of --change give the same environments. Give more --environments.")
    for notice in dict.fromkeys(left_out):
        log.warning(notice)
    return list(distinct.values())


def _filled_in(rows: list[Scenario], axes: Mapping[str, Sequence[Any]]) -> list[Scenario]:
    """Repeat the scenarios for each combination of the axes' values. Their own values stay."""
    combinations = (dict(zip(axes, values, strict=True)) for values in product(*axes.values()))
    filled = [combination | row for combination in combinations for row in rows]
    return [
        row for place, row in enumerate(filled) if place < len(rows) or row not in filled[:place]
    ]


def _values(name: str, values: object) -> Sequence[Any]:
    with located(name):
        checked = replace(SETTINGS[name], form="list").checked(values)
    return [spec for one in checked for spec in specs_in(one)] if name == "instance" else checked


def _checked(rows: object) -> list[Scenario]:
    """Raise InputError unless these are scenarios, and give them without what is None.

    One with a range of problems stands for a scenario on each.
    """
    if not (isinstance(rows, Sequence) and rows and all(isinstance(row, Mapping) for row in rows)):
        raise InputError(f"scenarios: found {rows!r:.80}, expected a list of dictionaries")
    for number, row in enumerate(rows, 1):
        with located(f"scenario {number}"):
            for name in row.keys() - {*OF_A_SCENARIO, "long"}:
                if name in SETTINGS:
                    raise InputError(
                        f"{name} is the same in all scenarios, so state it beside them"
                    )
                raise unknown("keyword", str(name), [*OF_A_SCENARIO, "long"])
            Experiment(**{name: value for name, value in row.items() if name != "long"})
    return [
        given({**row, "instance": spec})
        for row in rows
        for spec in (_values("instance", row["instance"]) if row.get("instance") else [None])
    ]


def _problem(row: Scenario) -> tuple[str | None, str | None]:
    return row.get("instance"), row.get("change")


def _is_of_a_kind(row: Scenario, other: Scenario) -> bool:
    """Tell whether two scenarios are of one family of problems, such as knapsacks."""
    return locate(str(row["instance"])).family.name == locate(str(other["instance"])).family.name


def _crossed(rows: list[Scenario], axes: Mapping[str, Sequence[Any]]) -> list[Scenario]:
    """Put each value of the flags --instance, --change, --sigma and --frequency into the scenarios.

    Given instances get the scenarios of the first problem, and no others. Scenarios of another
    family than the first stay as they are. Those of another rule of change take the first sigma.
    Each given rule of change gets all the scenarios.
    """
    if "instance" in axes:
        leading = [row for row in rows if _problem(row) == _problem(rows[0])]
        rows = [row | {"instance": spec} for spec in axes["instance"] for row in leading]
    crossed: list[Scenario] = []
    for (instance, change), alike in groupby(rows, _problem):
        group, sigmas = list(alike), axes.get("sigma", [None])
        if "instance" not in axes and not _is_of_a_kind(group[0], rows[0]):
            if "frequency" in axes:
                log.warning(f"--frequency does not act on {instance} unless --instance names it.")
            crossed += group
            continue
        if change != rows[0].get("change"):
            sigmas = sigmas[:1]
        for sigma, row, frequency in product(sigmas, group, axes.get("frequency", [None])):
            crossed.append(row | given({"sigma": sigma, "frequency": frequency}))
    return [row | given({"change": rule}) for rule in axes.get("change", [None]) for row in crossed]


def _usual_algorithms(catalogue: Catalogue) -> list[str]:
    """List the user's algorithms, and the built-in ones that need not be asked for."""
    return [name for name in catalogue.names() if catalogue.files[name] or name not in ON_REQUEST]


def _plan(
    scenario: Experiment, are_named: bool, is_optional: bool, left_out: list[str]
) -> Plan | None:
    """Plan a scenario without the algorithms that cannot run on it.

    If none can, that is an error, unless the scenario `is_optional`. Such a one is also left out
    under a rule of change that is for knapsacks alone.

    left_out: gets a notice for the scenario, or for each algorithm that the user named or wrote.
    """
    instance = locate(str(scenario.instance))
    is_for_knapsacks = scenario.change not in (None, "walk", "cyclic")
    if is_optional and instance.family.name != "knapsack" and is_for_knapsacks:
        left_out.append(f"A scenario on {instance.name} is left out: --change does not suit it.")
        return None
    names = scenario.algorithms or ()
    (first,) = without_notices(replace(source_of(scenario), count=1))
    unable = set(FOR_LANDSCAPES if first.has_items and not are_named else ())
    for variant in Catalogue(scenario.toolboxes).variants(names, scenario.set):
        if need := unmet_need(variant.build(), first):
            unable.add(variant.name)
            if are_named or variant.file:
                left_out.append(f"{variant.name} is left out on {instance.name}: it needs {need}.")
    if able := [name for name in names if canonical(name) not in unable]:
        return make_plan(only(scenario, able))
    if is_optional:
        left_out.append(f"A scenario on {instance.name} is left out: no algorithm can run on it.")
        return None
    return make_plan(scenario)  # which says why


def _identified(plan: Plan, taken: Collection[str]) -> tuple[str, int]:
    """Give a scenario's subfolder and number, both from a hash of what the scenario is.

    Only files of one name, or one file read in two ways, get the same hash. Then the order decides.
    """
    source, settings = plan.source, plan.settings
    identity = digest(
        [
            source.instance.name,
            plan.changes,
            source.change.seed,
            len(plan.environments),
            settings.frequency,
            settings.jitter,
        ]
    )
    while (member := f"{RANKED}{plan.slug}-{identity[:7]}") in taken:
        identity = digest(identity)
    return member, int(identity[:7], 16)


def _numbered_in(out: Path | None, plan: Plan, taken: Collection[str]) -> tuple[str, int] | None:
    """Give the subfolder and the number that a scenario has in a folder of format 4 or earlier."""
    instance = plan.source.instance
    for path in sorted(out.glob(f"{RANKED}*-{plan.slug}")) if out else ():
        member, number = RANKED + path.name, path.name.removesuffix(f"-{plan.slug}")
        if member in taken or not (number.isdecimal() and (stored := read_manifest(path))):
            continue
        then = _seeded(plan, int(number))
        # An objective's fingerprint differs between releases. `reuse` looks at it more closely.
        is_alike = (stored.instance, stored.settings) == (instance.name, then.settings)
        if stored.experiment == then.experiment or (is_alike and instance.family.is_users_code):
            return member, int(number)
    return None


def _seeded(plan: Plan, number: int) -> Plan:
    """Give a scenario a seed of its own, so that the runs of different ones are independent."""
    seeded = replace(plan, settings=replace(plan.settings, seed=plan.settings.seed * 1000 + number))
    if plan.sequences > 1:  # which should be independent too
        return seeded.on_later_sequences((number - 1) * plan.sequences)
    return seeded
