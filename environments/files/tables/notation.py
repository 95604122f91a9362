"""The limits that a user states, as in `count = 9` or `cost[ward=North] >= 5000`.

A limit is a sum, a sign and a number. The sum is of a column, or is `count` for the number of
items. `[column=value]` narrows it to some items, and `[column]` repeats the limit for each value
in that column. The text is only ever matched against patterns, headings and cells.

A table's reader parses the limits to learn which columns they need. `files.stated_limits` then
turns them into rules.
"""

import re
from typing import NamedTuple

from environments.errors import InputError, located
from environments.files.grids import Row
from environments.files.tables.headings import column, find
from environments.files.text import PLAIN_NUMBER
from environments.knapsack import MAX_VALUE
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
    if not PLAIN_NUMBER.fullmatch(text):
        raise InputError(f"found {text!r}, expected a plain number, such as 12500 or 0.5")
    if abs(number := float(text)) > MAX_VALUE:
        raise InputError(f"found {text}, expected a number up to {MAX_VALUE:g}")
    return number
