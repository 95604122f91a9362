"""An experiment's sequences of environments: their source, and one more for each later seed."""

import logging
import pickle
from dataclasses import fields, replace
from pathlib import Path

from environments.errors import InputError, located, log, unknown
from environments.files.reading import table_options
from environments.instances import Source, State, default_spec, locate
from environments.knapsack.changes import RULES, Change
from workflows.planning.experiment import Experiment, settings_in

MAX_ENVIRONMENTS = 100_000  # in all sequences together
MAX_BYTES = 2**30


def _rule(text: str) -> str:
    file, _, name = text.rpartition(":")
    if text not in RULES and not file:
        raise unknown("--change", text, [*RULES, "FILE.py:FUNCTION"])
    return f"{Path(file).expanduser().resolve()}:{name}" if file else text


def _change(experiment: Experiment) -> Change:
    """Make the rule of change. A field that is named like a setting gets that setting's value."""
    parts = experiment.sigma_profits, experiment.sigma_weights, experiment.sigma_capacities
    profits, weights, capacities = (experiment.settled("sigma") if s is None else s for s in parts)
    return Change(
        rule=_rule(experiment.settled("change")),
        sigmas=(profits, weights, capacities),
        seed=experiment.settled("environment_seed"),
        **{
            field.name: experiment.settled(field.name)
            for field in fields(Change)
            if field.name in settings_in("changes")
        },
    )


def source_of(experiment: Experiment) -> Source:
    """Look the instance up, and add how it is read and changed."""
    change = _change(experiment)
    spec = default_spec() if experiment.instance is None else experiment.instance
    return Source(locate(spec), experiment.environments, change, table_options(vars(experiment)))


def later_source(source: Source, steps: int) -> Source:
    """Give the source of the sequence that comes so many `steps` after this one's."""
    seed = (source.change.seed + steps) % 2**32
    return replace(source, change=replace(source.change, seed=seed))


def without_notices(source: Source) -> list[State]:
    """Make the environments again, without repeating the notices about their files."""
    level = log.level
    log.setLevel(logging.ERROR)
    try:
        return source.environments()
    finally:
        log.setLevel(level)


def varies(source: Source, first: list[State]) -> bool:
    """Tell whether the seed makes a difference. `first` is the source's own sequence."""
    if "environment_seed" not in source.instance.family.flags(source):
        return False
    firsts = [state.fingerprint for state in first]
    others = (without_notices(later_source(source, steps)) for steps in (1, 2, 3))
    return any([state.fingerprint for state in other] != firsts for other in others)


def later_sequences(source: Source, first: list[State], count: int) -> list[list[State]]:
    """Make sequences 2 to `count`. Raises InputError if they would all be the `first`."""
    if count == 1:
        return []
    with located(f"--sequences {count}"):
        if not varies(source, first):
            raise InputError(
                f"{source.instance.name} has only one sequence with these flags, "
                "since --environment-seed changes none of its environments"
            )
        for what, size, limit in [
            ("environments", len(first), MAX_ENVIRONMENTS),
            ("bytes", len(pickle.dumps(first)), MAX_BYTES),
        ]:
            if count * size > limit:
                raise InputError(f"that makes {count * size:,} {what}, over the limit of {limit:,}")
        return [without_notices(later_source(source, steps)) for steps in range(1, count)]
