"""The limits that a user states, as linear rules: the rows that an LP model has too.

`tables.notation` has their grammar.
"""

import math
import unicodedata
from collections.abc import Callable, Container, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from environments.errors import InputError, located, log, unknown
from environments.files.grids import Row, cell_text
from environments.files.options import Problem, listing
from environments.files.tables.notation import COUNT, Limit, parse_limit
from environments.files.tables.rule_columns import HEADINGS
from environments.knapsack.rules import LinearRule
from environments.names import name_key, positions_by_key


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


def with_limits(problem: Problem, texts: Sequence[str], earlier: Container[str] = ()) -> Problem:
    """The problem with linear rules for the limits in `texts`, besides all that it has.

    A value that no item has is refused as misspelt, unless its limit is one of the `earlier`, which
    held before the problem changed.
    """
    columns, rows, stated = _columns(problem), list(problem.rules.linear), []
    header = Row(0, list(columns.titles))
    for text in texts:
        limit = parse_limit(text, header)
        with located(f"limit {text!r}"):
            summed = _sum_name(limit, columns.titles)
            own = list(_rows(limit, summed, columns, text in earlier))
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


def _rows(limit: Limit, summed: str, columns: _Columns, may_be_gone: bool) -> Iterator[LinearRule]:
    """A rule for each set of items that the limit concerns."""
    size = len(columns.names)
    amounts = [1.0] * size if limit.summed is None else columns.numbers(limit.summed)
    least = -math.inf if limit.sign == "<=" else limit.number
    most = math.inf if limit.sign == ">=" else limit.number
    selections = {"": list(range(size))}
    if limit.selector is not None:
        selections = _selections(columns, limit.selector, limit.value, may_be_gone)
    for selection, items in selections.items():
        weights = {item: amounts[item] for item in items if amounts[item]}
        name = summed + selection
        yield LinearRule(name, weights, least, most, f"the limit {_words(name, limit)}")


def _selections(
    columns: _Columns, selector: int, wanted: str | None, may_be_gone: bool
) -> dict[str, list[int]]:
    """By `[title=value]`, the items with the `wanted` value in a column, or with each value."""
    title, cells = columns.titles[selector], columns.texts(selector)
    members = positions_by_key(cells)
    without = members.pop("", [])
    spelt = {key: cells[items[0]] for key, items in members.items()}
    if not members:
        raise InputError(f"the column {title} is empty")
    _warn_of_lookalikes(title, spelt.values())
    if wanted is not None:
        keys = [key for key in (name_key(wanted), name_key(wanted.strip("'\""))) if key in members]
        if not keys and may_be_gone:
            log.warning(f"No item has the {title} {wanted!r} now.")
            return {f"[{title}={wanted}]": []}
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
