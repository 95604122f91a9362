"""Notices about flags, parameters and labels that were given and cannot act."""

import difflib
import inspect
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from deap import base

from environments.errors import log
from environments.instances import Source
from environments.user_code.isolation import sent_as
from environments.user_code.loading import load_module
from operators.calling.registrations import ON_CHANGE
from operators.toolbox import function_of, size_of
from workflows.planning.catalogue import Variant, algorithm_of
from workflows.planning.experiment import Experiment, settings_in
from workflows.planning.plan import Plan
from workflows.planning.stating import Keywords, as_experiment, edited

PART_SIGMAS = ("sigma_profits", "sigma_weights", "sigma_capacities")
OF_CHANGE = (*settings_in("changes"), "reinit")
TABLE_FLAGS = settings_in("table")
LIKE_A_SIZE = r"size|(n_?)?pop(ulation)?_?(size)?"  # such as pop_size and npop


def warn_of_unused_settings(experiment: Experiment, *plans: Plan) -> None:
    """Name what was given and acts in none of the plans, and what is amiss in their algorithms."""
    _warn_of_unused(experiment, plans)
    variants = [variant for plan in plans for variant in plan.variants]
    _warn_of_unused_parameters(variants, all(plan.settings.kind == "static" for plan in plans))
    _warn_of_wrong_labels(variants)
    _warn_of_unused_sizes(variants)
    if experiment.frequency and not experiment.clock and any(map(_has_other_unit, plans)):
        log.warning(
            "On peaks, --frequency counts generations, although without it the time between "
            "changes is in evaluations. Give --clock evaluations to count those."
        )


def _has_other_unit(plan: Plan) -> bool:
    """Tell whether the plan is for moving peaks, and not on their usual clock."""
    return (plan.source.instance.family.name, plan.settings.clock) == ("peaks", "generations")


def warn_of_unused_edits(stated: Keywords, flags: Keywords, *plans: Plan) -> None:
    """Name what a script states, other than a usual value, that acts in none of the plans."""
    overruled = {*flags, *(["set", "toolboxes"] if "algorithms" in flags else [])}
    if "environments" in flags:  # with a single one, there is no change to restart at
        overruled.add("reinit")
    edits = {name: value for name, value in edited(stated).items() if name not in overruled}
    _warn_of_unused(as_experiment(edits), plans)


def _warn_of_unused(experiment: Experiment, plans: Sequence[Plan]) -> None:
    given = vars(experiment)
    if any(plan.settings.jitter for plan in plans):
        given = given | {"environment_seed": None}  # it draws the lengths, whatever the instance
    elif experiment.jitter:
        log.warning(
            "--jitter has no effect: it needs a dynamic experiment of several environments, "
            "and a --frequency that it can move by at least 1."
        )
    warn_of_unused_flags(given, [plan.source for plan in plans])
    variants = [variant for plan in plans for variant in plan.variants]
    for file in experiment.toolboxes:
        is_used = file.expanduser().resolve() in {variant.file for variant in variants}
        if not (is_used or sent_as(file)):
            log.warning(f"--toolboxes {file} has no effect: --algorithms names none of its own.")
    _warn_of_idle_namesakes(experiment.toolboxes, variants)
    _warn_of_overridden_settings(experiment.set)
    running = {variant.name for variant in variants}
    asked = [("--algorithms", name) for name in experiment.algorithms or ()]
    for flag, value in asked + [("--set", setting) for setting in experiment.set]:
        if (name := algorithm_of(value)) not in running:
            log.warning(f"{flag} {value} has no effect: {name} is not named, or can run nowhere.")


def _warn_of_overridden_settings(settings: Sequence[str]) -> None:
    """Name each --set that a later one for the same parameter replaces."""
    targets = [(algorithm_of(one), one.partition("=")[0].partition(".")[2]) for one in settings]
    for setting, target in zip(settings, targets, strict=True):
        if (last := dict(zip(targets, settings, strict=True))[target]) != setting:
            log.warning(
                f"--set {setting} has no effect: {last} replaces it. A comma makes a sweep."
            )


def _warn_of_idle_namesakes(files: Sequence[Path], variants: Sequence[Variant]) -> None:
    """Name each function of the user's that looks meant to replace a built-in one, and does not."""
    for builder in dict.fromkeys(variant.builder for variant in variants if variant.file is None):
        for file in files:
            namesake = getattr(load_module(file.expanduser().resolve()), builder.__name__, builder)
            if namesake is not builder and inspect.isfunction(function_of(namesake)):
                log.warning(
                    f"{builder.__name__} in {file} does not replace the built-in algorithm. It "
                    "must be defined there with def, and have a default for each parameter."
                )


def _flags_that_act(source: Source) -> set[str]:
    flags = source.flags() | {"reinit"}
    if source.count == 1:  # nothing changes, but the seed still draws a landscape
        flags -= set(OF_CHANGE)
    return flags | set(TABLE_FLAGS if "table" in flags else ())


def warn_of_unused_flags(
    given: Mapping[str, Any], sources: Sequence[Source], idle: Sequence[str] = ()
) -> None:
    """Name each flag in `given` that acts on none of the sources, or is among the `idle`."""
    acting = set().union(*map(_flags_that_act, sources)) - set(idle)
    if all(given.get(flag) is not None for flag in PART_SIGMAS):
        acting.discard("sigma")
    names = ", ".join(dict.fromkeys(source.instance.name for source in sources))
    for flag in (*OF_CHANGE, "environment_seed", "optimum_seconds", *TABLE_FLAGS):
        if given.get(flag) is not None and flag not in acting:
            log.warning(f"--{flag.replace('_', '-')} has no effect on {names} with these flags.")


def _warn_of_unused_parameters(variants: Sequence[Variant], static: bool) -> None:
    """Name each parameter of --set that leaves its algorithm as it was, in all its variants."""
    uncalled = ON_CHANGE if static else ()
    distinct = {variant.label: variant for variant in variants}.values()
    for name, parameter in dict.fromkeys((v.name, key) for v in distinct for key in v.changes):
        changed = [v for v in distinct if v.name == name and v.differs_in(parameter)]
        if changed and not any(variant.is_affected_by(parameter, uncalled) for variant in changed):
            where = " that a static run calls" if static else ""
            log.warning(f"--set {name}.{parameter} has no effect: it reaches no operator{where}.")


def _warn_of_wrong_labels(variants: Sequence[Variant]) -> None:
    """Name each misspelt `toolbox.label`, and each label that two algorithms have."""
    owners: dict[str, str] = {}
    for name, variant in {variant.name: variant for variant in variants}.items():
        for attribute in _misspelt_labels(variant.build()):
            log.warning(
                f"{name} sets toolbox.{attribute}, which does not name it in tables and figures. "
                "Did you mean 'label'?"
            )
        if (title := variant.title) and owners.setdefault(title, name) != name:
            log.warning(
                f"{owners[title]} and {name} both have the label {title!r}. "
                "A variant inherits toolbox.label, so set its own."
            )


def _warn_of_unused_sizes(variants: Sequence[Variant]) -> None:
    """Name whatever looks meant as an algorithm's population, and is not."""
    for label, variant in {variant.label: variant for variant in variants}.items():
        toolbox, population = variant.build(), variant.population
        size, asked = size_of(toolbox), variant.changes.get("population")
        if asked not in (None, population):
            log.warning(
                f"{label} runs with a population of {population}: its function takes `population` "
                "itself, and does not make that its toolbox.size."
            )
        elif asked is None and size not in (None, population):
            log.warning(
                f"{label} sets toolbox.size = {size}, but the experiment's population of "
                f"{population} overrides it. Leave that out, or give --set "
                f"{variant.name}.population={size}."
            )
        for name, value in vars(toolbox).items() if size is None else ():
            if re.fullmatch(LIKE_A_SIZE, name) and value is not None and not callable(value):
                log.warning(
                    f"{label} sets toolbox.{name}, which is not its population. "
                    "Did you mean 'size', with a whole number?"
                )


def _misspelt_labels(toolbox: base.Toolbox) -> list[str]:
    """List the attributes that look meant as the label. Others may be a user's data."""
    return [
        name
        for name, value in vars(toolbox).items()
        if isinstance(value, str)
        and name != "label"
        and (
            name in ("name", "title") or difflib.get_close_matches(name.lower(), ["label"], 1, 0.7)
        )
    ]
