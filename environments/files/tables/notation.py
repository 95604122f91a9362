"""The limits that a user states, as in `count = 9` or `cost[ward=North] >= 5000`.

A limit is a sum, a sign and a number. The sum is of a column, or is `count` for the number of
items. `[column=value]` narrows it to some items, and `[column]` repeats the limit for each value
in that column. The text is only ever matched against patterns, headings and cells.

A table's reader parses the limits to learn which columns they need. `with_limits` then turns each
into linear rules, the rows that an LP model has too.
"""

import math
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from environments.errors import InputError, located, log, unknown
from environments.files.grids import Row, cell_text
from environments.files.options import Problem, listing
from environments.files.tables.headings import column, find
from environments.files.tables.rule_columns import HEADINGS
from environments.knapsack import MAX_VALUE
from environments.knapsack.rules import LinearRule
from environments.names import name_key, tidy

COUNT = "count"
_FORM = re.compile(r"(?P<sum>.*?[^ <>=!≤≥]) ?(?P<sign>[<>=!≤≥]+) ?(?P<number>[^<>=!≤≥\[\]]+)")
_SIGNS = {"<=": "<=", "≤": "<=", ">=": ">=", "≥": ">=", "=": "=", "==": "="}
_EXPECTED = 'expected a sum, a sign and a number, as in "count = 9" or "cost[ward=North] >= 5000"'


class Limit(NamedTuple):
    """A stated limit. A column is its index in the header, from 0."""

    summed: int | None  # None counts the items
    selector: int | None  # the column in brackets
    value: str | None  # None means each of the selector's values in turn
    sign: str
    number: float


def parse_limit(text: str, header: Row) -> Limit:
    """Read a limit on a table with this `header`. Raises InputError on a bad one."""
    with located(f"limit {text!r}"):
        if not (form := _FORM.fullmatch(tidy(text))):
            raise InputError(_EXPECTED)
        if form["sign"] not in _SIGNS:
            raise InputError(f"found the sign {form['sign']}, expected <=, >= or =")
        summed, selection = form["sum"], None
        if summed.endswith("]"):
            summed, selection = _split(summed, "[", header)
        selector, value = None, None
        if selection is not None:
            heading, value = _split(selection.removesuffix("]").strip(), "=", header)
            selector = _column(heading, header)
        return Limit(
            None if name_key(summed) == COUNT else _column(summed, header, COUNT),
            selector,
            value,
            _SIGNS[form["sign"]],
            _number(form["number"]),
        )


def _split(text: str, mark: str, header: Row) -> tuple[str, str | None]:
    """The heading that `text` starts with, and what follows the `mark` after it.

    A heading may itself hold the mark, as `cost [k€]` does, so the longest is tried first.
    """
    cuts = [(text[:k].strip(), text[k + 1 :].strip()) for k, c in enumerate(text) if c == mark]
    choices: list[tuple[str, str | None]] = [(text, None), *reversed(cuts)]
    return next((cut for cut in choices if find(header, [cut[0]]) is not None), choices[-1])


def _column(name: str, header: Row, *others: str) -> int:
    if not name:
        raise InputError(_EXPECTED)
    try:
        return column(header, name, others)
    except InputError:
        if re.search(r"[<>≤≥\[\]]| [-+*/] ", name):
            raise InputError(f"{_EXPECTED}. A limit has one of each") from None
        raise


def _number(text: str) -> float:
    if not re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", text):
        raise InputError(f"found {text!r}, expected a plain number, such as 12500 or 0.5")
    if abs(number := float(text)) > MAX_VALUE:
        raise InputError(f"found {text}, expected a number up to {MAX_VALUE:g}")
    return number


class _Columns(NamedTuple):
    """What a limit can name. The functions give a column's cell for each item."""

    names: Sequence[str]  # of the items
    titles: Sequence[str]
    texts: Callable[[int], list[str]]
    numbers: Callable[[int], list[float]]


def _columns(problem: Problem) -> _Columns:
    """A table's own columns. Any other problem has item, profit, its resources and its groups."""
    if grid := problem.grid:
        cells = dict(grid.rows)
        return _Columns(
            problem.names,
            grid.titles,
            lambda c: [cell_text(cells[row][c]) for row in grid.items],
            lambda c: [grid.numbers[row, c] for row in grid.items],
        )
    titles = ["item", "profit", *problem.resources]
    amounts = dict(enumerate([problem.profits, *problem.weights], 1))
    labels = {0: list(problem.names)}
    if group := problem.rules.group:
        labels[len(titles)] = [group.get(item, "") for item in range(problem.size)]
        titles.append("group")

    def numbers(c: int) -> list[float]:
        if c not in amounts:
            raise InputError(f"{titles[c]} holds names, expected numbers to add up")
        return list(amounts[c].tolist())

    def texts(c: int) -> list[str]:
        return labels.get(c) or list(map(cell_text, numbers(c)))

    return _Columns(problem.names, titles, texts, numbers)


def with_limits(problem: Problem, texts: Sequence[str]) -> Problem:
    """The problem with linear rules for the limits in `texts`, besides all that it has."""
    columns, rows, stated = _columns(problem), list(problem.rules.linear), []
    header = Row(0, list(columns.titles))
    for text in texts:
        limit = parse_limit(text, header)
        with located(f"limit {text!r}"):
            summed = _sum_name(limit, columns.titles)
            own = list(_rows(limit, summed, columns))
        words = _words(own[0].name, limit)
        if limit.selector is not None and limit.value is None:
            words = _words(f"{summed}[{columns.titles[limit.selector]}]", limit)
            own = [row._replace(words=f"{row.words}, from {words}") for row in own]
        _warn_if_outdone(problem, limit, columns.titles, words)
        rows += own
        stated.append(words)
    return problem.under(replace(problem.rules, linear=tuple(rows), limits=tuple(stated)))


def _sum_name(limit: Limit, titles: Sequence[str]) -> str:
    if limit.summed is not None:
        return titles[limit.summed]
    if COUNT not in (keys := list(map(name_key, titles))):
        return COUNT
    log.warning(
        f"In a limit, {COUNT} is the number of items. To add up the column of that name, "
        f"give its position, {keys.index(COUNT) + 1}."
    )
    return f"{COUNT} of items"


def _words(name: str, limit: Limit) -> str:
    return f"{name} {limit.sign} {limit.number:.15g}"


def _rows(limit: Limit, summed: str, columns: _Columns) -> Iterator[LinearRule]:
    """A rule for each set of items that the limit concerns."""
    size = len(columns.names)
    amounts = [1.0] * size if limit.summed is None else columns.numbers(limit.summed)
    least = -math.inf if limit.sign == "<=" else limit.number
    most = math.inf if limit.sign == ">=" else limit.number
    selections = {"": list(range(size))}
    if limit.selector is not None:
        selections = _selections(columns, limit.selector, limit.value)
    for selection, items in selections.items():
        weights = {item: amounts[item] for item in items if amounts[item]}
        name = summed + selection
        yield LinearRule(name, weights, least, most, f"the limit {_words(name, limit)}")


def _selections(columns: _Columns, selector: int, wanted: str | None) -> dict[str, list[int]]:
    """By `[title=value]`, the items with the `wanted` value in a column, or with each value."""
    title, cells = columns.titles[selector], columns.texts(selector)
    members: dict[str, list[int]] = {}
    for item, cell in enumerate(cells):
        members.setdefault(name_key(cell), []).append(item)
    without = members.pop("", [])
    spelt = {key: cells[items[0]] for key, items in members.items()}
    if not members:
        raise InputError(f"the column {title} is empty")
    _warn_of_lookalikes(title, spelt.values())
    if wanted is not None:
        keys = [key for key in (name_key(wanted), name_key(wanted.strip("'\""))) if key in members]
        if not keys:
            raise unknown(title, wanted, spelt.values())
        members = {keys[0]: members[keys[0]]}
    elif without:
        names = listing(columns.names[item] for item in without)
        log.warning(f"A limit for each {title} passes over the items that have none: {names}.")
    return {f"[{title}={spelt[key]}]": items for key, items in members.items()}


def _warn_of_lookalikes(title: str, values: Iterable[str]) -> None:
    """Say so if values differ only in punctuation or accents, as a slip escapes its limit."""
    alike: dict[str, list[str]] = {}
    for value in values:
        letters = filter(str.isalnum, unicodedata.normalize("NFKD", value))
        alike.setdefault(name_key("".join(letters)), []).append(value)
    if pairs := [" and ".join(map(repr, own)) for own in alike.values() if len(own) > 1]:
        log.warning(f"These count as different values of {title}: {listing(pairs)}.")


def _warn_if_outdone(problem: Problem, limit: Limit, titles: Sequence[str], words: str) -> None:
    """Say so if a limit seems meant to loosen a capacity or the groups, which it never does."""
    if limit.sign == ">=":
        return
    if limit.summed is not None and limit.selector is None:
        capacities = dict(zip(problem.resources, problem.capacities.tolist(), strict=True))
        if limit.number > (capacity := capacities.get(titles[limit.summed], math.inf)):
            log.warning(
                f"Besides {words}, the capacity of {capacity:.15g} holds. --capacity changes it."
            )
    elif limit.summed is None and limit.selector is not None and problem.rules.group:
        most = problem.rules.per_group
        if limit.number > most and name_key(titles[limit.selector]) in HEADINGS["group"]:
            log.warning(
                f"Besides {words}, each group is limited to {most}. --per-group changes that."
            )
