"""What a script states, and how flags override it.

The problem: a script spells its whole experiment out, the usual values too. But some flags bring
values of their own: moving peaks count evaluations, and --long has more runs.

The rule: a script's keywords count as given, like those of `api.run`, and a flag replaces the
keyword of its name. --quick replaces the experiment's size. --instance, a --change of the capacity
and --long replace only those values that the script leaves as usual.

The invariant: a value that was edited acts or gets a notice, unless its flag or --quick is given.
"""

from collections.abc import Mapping
from typing import Any

from environments.family import CAPACITY_RULES, DEFAULT_COUNT
from workflows.planning.catalogue import algorithm_of
from workflows.planning.experiment import SETTINGS, Experiment
from workflows.planning.plan import usual_runs
from workflows.planning.settings import listed

Keywords = Mapping[str, Any]
PARTS = ("dynamic", "static", "readings", "frozen", "compare")  # of `reproduce`, each with keywords
AXES = ("instance", "change", "sigma", "frequency")  # of which a comparison takes several values
SIZE = ("runs", "environments", "frequency", "optimum_seconds")  # which --quick sets
USUAL = {name: one.usual for name, one in SETTINGS.items()} | {"environments": DEFAULT_COUNT}


def given(keywords: Keywords) -> dict[str, Any]:
    """Leave out the keywords that are None, which stands for not given."""
    return {name: value for name, value in keywords.items() if value is not None}


def edited(stated: Keywords, usual: Keywords = USUAL) -> dict[str, Any]:
    """Pick the keywords that differ from the `usual` values."""
    return {k: v for k, v in given(stated).items() if listed(v) != listed(usual.get(k))}


def as_experiment(keywords: Keywords) -> Experiment:
    """Make an experiment of the keywords that are settings. Of an axis, it has the first value."""
    settings = {name: value for name, value in given(keywords).items() if name in SETTINGS}
    return Experiment(**settings | {k: listed(settings[k])[0] for k in AXES if k in settings})


def toolboxes_in(stated: Keywords) -> list[Any]:
    """List the toolbox files of all the parts that are stated, each once."""
    parts = (stated[name] for name in PARTS if isinstance(stated.get(name), Mapping))
    return [*dict.fromkeys(file for part in parts for file in listed(part.get("toolboxes") or ()))]


def overridden(stated: Keywords, flags: Keywords, usual: Keywords = USUAL) -> dict[str, Any]:
    """Lay the `flags` that were given over what a script has `stated`, by the rule above."""
    replaceable = set[str]()
    is_other_instance = "instance" in flags and flags["instance"] != stated.get("instance")
    if is_other_instance or not set(listed(flags.get("change"))).isdisjoint(CAPACITY_RULES):
        replaceable |= {"environments", "frequency", "clock", "reinit", "cycle"}
    if flags.get("long"):
        replaceable |= {"runs", "reinit"}
    replaced = replaceable - edited(stated, usual).keys()
    if flags.get("quick"):
        replaced |= set(SIZE)
    kept = {name: value for name, value in given(stated).items() if name not in replaced}

    if "runs" in kept and "sequences" in flags:  # so that every sequence has as many
        spread = Experiment(runs=kept["runs"], sequences=flags["sequences"])
        kept["runs"] = usual_runs(spread, spread.settled("runs"))
    settings = Experiment(set=kept.get("set", ())).set
    if algorithms := flags.get("algorithms") or kept.get("algorithms"):  # the others get a notice
        running = set(map(algorithm_of, listed(algorithms)))
        settings = [setting for setting in settings if algorithm_of(setting) in running]
    joined = {  # these two may be repeated, so a flag adds to them
        "set": [*settings, *flags.get("set", ())],
        "toolboxes": [*listed(kept.get("toolboxes", ())), *flags.get("toolboxes", ())],
    }
    merged = kept | dict(flags) | joined
    return {name: value for name, value in merged.items() if name not in joined or value}
