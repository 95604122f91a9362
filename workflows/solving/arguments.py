"""From the arguments of `solve`, or the flags of its command, to one problem and one budget."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from numbers import Integral, Real
from pathlib import Path
from typing import TYPE_CHECKING, Any

from environments.errors import InputError, log, unknown
from environments.files import read_state, state_files
from environments.files.grids import cell_text, filled_rows
from environments.files.options import (
    FOR_TABLES,
    Problem,
    TableOptions,
    amounts,
    labelled,
    listing,
)
from environments.files.reading import table_options
from environments.files.stated_limits import with_limits
from environments.files.tables import from_rows
from environments.files.tables.rule_columns import Entry, item_rules
from environments.instances import locate, read_knapsack
from environments.knapsack.rules import Rules
from environments.names import name_key
from environments.optima.schedule import Budget

if TYPE_CHECKING:
    from pandas import DataFrame

Arguments = Mapping[str, Any]  # by keyword, and not yet checked
ByName = Iterable[object]  # a mapping by name, or a value for each name in order
DEFAULT_SECONDS, MOST_WORKERS = 5.0, 256
_ITEM_RULES = ("fixed", "group", "requires")
_OF_FRAMES = ("item_column", "profit_column", "resources", "skip_bad_rows")


def budget_of(given: Arguments) -> Budget:
    """The budget in `seconds`, `evaluations`, `seed` and `workers`."""
    seconds, evaluations = given["seconds"], given["evaluations"]
    seed, workers = given["seed"], given["workers"]
    if seconds is not None and not (isinstance(seconds, Real) and 0 < float(seconds) < math.inf):
        raise InputError(f"seconds is {seconds!r}, expected a number above 0")
    if evaluations is not None and not (isinstance(evaluations, Integral) and int(evaluations) > 0):
        raise InputError(f"evaluations is {evaluations!r}, expected a whole number above 0")
    if not (isinstance(seed, Integral) and int(seed) >= 0):
        raise InputError(f"seed is {seed!r}, expected a whole number, 0 or more")
    if not (isinstance(workers, Integral) and 1 <= int(workers) <= MOST_WORKERS):
        limits = f"from 1 to {MOST_WORKERS}"
        raise InputError(f"workers is {workers!r}, expected a whole number {limits}")
    time = float(seconds or (math.inf if evaluations else DEFAULT_SECONDS))
    return Budget(time, float(evaluations or math.inf), int(seed), int(workers))


def limit_texts(limits: Iterable[str] | None) -> tuple[str, ...]:
    """The keyword `limits`, which may be one text, several or None, as a tuple."""
    if limits is None or isinstance(limits, str):
        return () if limits is None else (limits,)
    if isinstance(limits, Iterable) and not isinstance(limits, Mapping):
        limits = tuple(limits)
        if all(isinstance(text, str) for text in limits):
            return limits
    raise InputError(f'limits is {limits!r}, expected a list of texts such as "count <= 9"')


def read_states(spec: str, table: TableOptions) -> tuple[Path | None, dict[str, Problem]]:
    """The file or folder that the command's `spec` names, and its problems by title."""
    instance = locate(spec)
    if instance.path and instance.path.is_dir():
        states = {path.name: read_state(path, table) for path in state_files(instance.path)}
    else:
        states = {instance.name: read_knapsack(instance, table)}
    if not instance.path:
        others = ("resources", "capacities", "minimum", "encoding", "layout")
        table.report_idle([*FOR_TABLES, *others], f"{instance.name} is not a file")
    return instance.path, {
        title: state if isinstance(state, Problem) else labelled(state, "")
        for title, state in states.items()
    }


def _is_frame(profits: object) -> bool:
    return hasattr(profits, "columns")


def problem_of(given: Arguments, earlier: Sequence[str] = ()) -> Problem:
    """The problem in the arguments of `solve`. `earlier` are the limits before it changed."""
    profits, weights, capacities = given["profits"], given["weights"], given["capacities"]
    names = () if given["names"] is None else tuple(given["names"])
    options, minimum = table_options({key: given[key] for key in _OF_FRAMES}), given["minimum"]
    if _is_frame(profits):
        if weights is not None or names:
            raise InputError("a DataFrame holds the weights and names: give only capacities=")
        if not isinstance(capacities, Mapping | None) and not hasattr(capacities, "to_dict"):
            raise InputError("expected the capacities as a mapping from column to number")
        if isinstance(minimum, Mapping):  # such a column is a resource, even without a capacity
            stated = {name: least for name, least in minimum.items() if least is not None}
            options, minimum = replace(options, minimum=amounts("minimum", stated)), None
        most = amounts("capacities", {} if capacities is None else capacities)
        options = replace(options, capacities=most, rules=True, limits=given["limits"])
        problem = _from_frame(profits, options)
    elif weights is None or capacities is None:
        raise InputError("expected profits, weights and capacities, or a DataFrame")
    else:
        options.report_idle(_OF_FRAMES, "the problem is not a DataFrame")
        problem = Problem(profits, weights, capacities, names=names, negative_profits=True)
    return with_settings(problem.under(_rules(problem, given, minimum)), given, earlier=earlier)


def restated(earlier: Arguments, anew: Arguments) -> dict[str, Any]:
    """The arguments for a changed problem: those given `anew`, and the `earlier` that remain."""
    kept, frame = dict(earlier), _is_frame(anew.get("profits", earlier["profits"]))
    if "seconds" in anew or "evaluations" in anew:
        kept |= {"seconds": None, "evaluations": None}
    if frame != _is_frame(earlier["profits"]):  # what described the one form cannot hold now
        kept |= dict.fromkeys(["weights", "capacities", "names", *_OF_FRAMES])
    now, old, new = kept | dict(anew), kept["capacities"], anew.get("capacities")
    if frame and old is not None and isinstance(new, Mapping):
        columns = table_options({"resources": now["resources"]}).resources or now["profits"].columns
        others = set(map(name_key, columns)) - set(map(name_key, new))
        limits = {name: limit for name, limit in old.items() if name_key(name) in others}
        now["capacities"] = limits | {k: limit for k, limit in new.items() if limit is not None}
    return now


def rules_by_name(given: Arguments, problem: Problem) -> dict[str, dict[str, object]]:
    """The rules for items by name, so that they follow an item whose position changes."""
    stated = {rule: given[rule] for rule in _ITEM_RULES if given[rule] is not None}
    return {
        rule: {
            problem.names[item]: value
            for item, value in _by_number(rule, values, problem.names).items()
            if _text(value)
        }
        for rule, values in stated.items()
        if not isinstance(values, Iterator)
    }


def _from_frame(frame: "DataFrame", options: TableOptions) -> Problem:
    if frame.index.name is not None or frame.index.dtype.kind not in "iu":
        frame = frame.reset_index(names=frame.index.name or "(index)")

    def lines() -> Iterator[Iterable[object]]:
        yield frame.columns
        for start in range(0, len(frame), 10_000):  # so that too long a table is refused early
            part = frame.iloc[start : start + 10_000]
            for row in part.astype(object).where(part.notna(), None).to_numpy().tolist():
                yield [";".join(map(str, c)) if isinstance(c, list | tuple) else c for c in row]

    return from_rows(list(filled_rows(lines(), first=0)), options)


def _text(value: object) -> str:
    if isinstance(value, float):
        return "" if math.isnan(value) else cell_text(float(value))
    return "" if value is None else str(value)


def _by_number(keyword: str, given: Any, names: Sequence[str]) -> dict[int, object]:
    """From a mapping by name, or a sequence with a value for each name."""
    if hasattr(given, "to_dict") and given.index.dtype.kind not in "iu":
        given = given.to_dict()
    if isinstance(given, Mapping):
        numbers = {name_key(name): number for number, name in enumerate(names)}
        for name in given:
            if name_key(name) not in numbers:
                raise unknown(f"name in {keyword}:", str(name), names[:50])
        return {numbers[name_key(name)]: value for name, value in given.items()}
    listed = isinstance(given, Iterable) and not isinstance(given, str | set)
    if not listed or len(values := list(given)) != len(names):
        raise InputError(f"{keyword}: expected a mapping by name, or {len(names)} values in order")
    return dict(enumerate(values))


def _entries(given: Arguments, names: Sequence[str]) -> Iterator[Entry]:
    for rule in _ITEM_RULES:
        if given[rule] is None:
            continue
        for item, value in _by_number(rule, given[rule], names).items():
            text: str | list[str] = _text(value)
            if rule == "requires" and isinstance(value, Iterable) and not isinstance(value, str):
                text = [_text(name) for name in value]
            yield rule, item, text, f"{rule} of {names[item]}"


def _rules(problem: Problem, given: Arguments, minimum: ByName | None) -> Rules:
    """The problem's rules, added to or overridden by the keywords."""
    own, more = problem.rules, item_rules(_entries(given, problem.names), problem.names)
    stated = {} if minimum is None else _by_number("minimum", minimum, problem.resources)
    least = {r: amounts("minimum", {r: v})[str(r)] for r, v in stated.items() if _text(v)}
    labels = {name_key(label): label for label in own.group.values()}
    groups = {item: labels.get(name_key(label), label) for item, label in more.group.items()}
    return replace(
        own,
        minimum={**own.minimum, **least},
        fixed={**own.fixed, **more.fixed},
        group={**own.group, **groups},
        requires={**own.requires, **more.requires},
    )


def with_settings(
    problem: Problem, given: Arguments, flags: bool = False, earlier: Sequence[str] = ()
) -> Problem:
    """With `per_group`, `switch_cost`, `max_changes` and `limits`.

    Gives notice of groups that cannot act. `earlier` are the limits before the problem changed.
    """
    settings: dict[str, Any] = {}
    for keyword, kind in (("per_group", int), ("switch_cost", float), ("max_changes", int)):
        if (value := given[keyword]) is None:
            continue
        if not (isinstance(value, Real) and 0 <= float(value) <= 1e100) or (
            kind is int and value % 1
        ):
            noun = "a whole number" if kind is int else "a number"
            raise InputError(f"{keyword} is {value!r}, expected {noun}, 0 or more")
        settings[keyword] = kind(given[keyword])
    rules = replace(problem.rules, **settings)
    if given["per_group"] is not None and not rules.group:
        log.warning(
            f"{'--per-group' if flags else 'per_group'} has no effect: no item is in a group."
        )
    sizes = Counter(rules.group.values())
    lone = [f"{g} ({problem.names[item]})" for item, g in rules.group.items() if sizes[g] == 1]
    if lone and rules.per_group:
        log.warning(f"A group of one item has no effect. Check the spelling of {listing(lone)}.")
    problem = problem.under(rules)
    return with_limits(problem, given["limits"], earlier) if given["limits"] else problem
