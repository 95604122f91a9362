"""Finding a table's capacities and minimums: in rows, after signs, or as lone numbers."""

import math
import re
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from environments.arrays import Floats
from environments.errors import InputError, log
from environments.files.grids import Cell, Row, cell_text
from environments.files.options import Why
from environments.files.tables import sums
from environments.files.tables.cells import Table, is_blank, words_in
from environments.files.tables.headings import filled, is_number
from environments.files.tables.numerals import DASHES
from environments.names import name_key

LIMIT_ROWS = {
    "capacity": re.compile(r"(capacity|capacities|limits?):?"),
    "minimum": re.compile(r"(minimum|minimums|minima):?"),
}
_LIMIT_WORDS = {  # these name a limit only where they cannot name an item or a resource
    "minimum": r"m[ií]nim\w+|min|least",
    "capacity": r"capacit\w+|capacidade?|kapa[sz]it\w+|cap|l[ií]mite?s?|m[aá]xim\w+|max|most|rhs|"
    r"ceiling|\w*grenze|plafond|availab\w+|verfügbar|dispon\w+|budget|presupuesto|orçamento",
}
_WIDER_WORDS = {  # these too, but only in an indented label
    "minimum": r"lower|floor|mindest\w*|untergrenze|" + _LIMIT_WORDS["minimum"],
    "capacity": r"upper|allow(ed|ance)|höchst\w*|" + _LIMIT_WORDS["capacity"],
}
_OF_USE = {"used", "unused", "usage", "spent", "left", "remaining", "slack", "spare"}
_TURNING = {"not", "no", "over", "under", "above", "below"}  # which may make a limit its opposite
_BESIDE_LIMIT_WORDS = {"at", "total", "amount", "knapsack", "weight"}
_SIGNS = {
    **dict.fromkeys(["<=", "=<", "<", "≤", "≦", "⩽"], ("capacity",)),
    **dict.fromkeys([">=", "=>", ">", "≥", "≧", "⩾"], ("minimum",)),
    **dict.fromkeys(["=", "=="], ("capacity", "minimum")),
}


def _sign(cell: Cell) -> str:
    return cell_text(cell).strip("'\" ")


def _label_words(label: Cell) -> set[str]:
    """A label's words. Brackets usually hold a unit, even "min", but not in "Limit (at least)"."""
    return words_in(label) | set(re.findall(r"\b(?:least|minimum)\b", name_key(label)))


def _limit_kind(label: Cell, allowed: set[str]) -> str | None:
    """The kind of limit that a label names, if its other words are all `allowed`."""
    words = _label_words(label)
    found = {k: {w for w in words if re.fullmatch(own, w)} for k, own in _LIMIT_WORDS.items()}
    if words.difference(allowed, _BESIDE_LIMIT_WORDS, *found.values()):
        return None
    return next((kind for kind in found if found[kind]), None)


def mentioned_limit(label: Cell) -> str | None:
    """The kind of limit that a label speaks of among other words, as "Maximum per day" does."""
    words = _label_words(label)
    kinds = (k for k, own in _WIDER_WORDS.items() if any(re.fullmatch(own, w) for w in words))
    return None if words & (_OF_USE | _TURNING) else next(kinds, None)


class _Lone(NamedTuple):
    """A number that belongs to no item, and so may be a limit."""

    label: Cell
    row: Row
    column: int
    columns: list[int]  # those of the table that hold nothing else
    titled_once: bool = False  # it is the only cell under its heading


def find_signs(table: Table) -> None:
    """In a Solver sheet, a row of <=, >= and = says what the row after it holds."""
    for row, after in zip(table.body, [*table.body[1:], None], strict=True):
        if is_number(row.cells[table.profit]):
            continue
        signs = {c: _sign(cell) for c, cell in enumerate(table.inside(row))}
        signs = {c: sign for c, sign in signs.items() if c not in (table.item, table.profit)}
        if not set(signs.values()) - {""} or not set(signs.values()) <= {"", *_SIGNS}:
            continue
        if after is None or not is_blank(after.cells[table.profit]):
            raise InputError(
                f"{table.origin.line(row)} holds signs such as <=: "
                "expected the limits next, without a profit"
            )
        for c, sign in signs.items():
            if sign or (table.amounts(table.body[:100], [c]) > 1).sum() > 1:  # no row of choices
                for kind in _SIGNS.get(sign, ["capacity"]):
                    _set_limit(table, kind, after, c)
        table.signs = row
        table.body = [other for other in table.body if other is not row and other is not after]
        return


def find_limit_rows(table: Table) -> None:
    """Take the rows whose label names a limit out of the body."""
    found = _limit_rows(table)
    numbers = {row.number for _, row in found}
    items = [r for r in table.body if r.number not in numbers and not _lacks_profit(table, r)]
    table.body = [row for row in table.body if row.number not in numbers]
    for kind, row in found:
        if _limits_profit(table, row) and items:
            if _holds_extremes(table, row, items):
                table.leave_out([row], Why.COMPUTED)
                continue
            if row.number < items[-1].number and row.number not in table.numbers_apart():
                raise InputError(
                    f"{table.place(row, table.profit)}: the {kind} row has a profit. If that is "
                    "a limit, move the row below the items. If the row is an item, rename it"
                )
        table.limit_rows.setdefault(kind, row)
        for c in range(len(row.cells)):
            _set_limit(table, kind, row, c)


def _limit_rows(table: Table) -> list[tuple[str, Row]]:
    """The rows of limits with their kinds. The less a row is like an item, the freer its label.

    - Any row may be called `capacity` or `minimum`, and `maximum` beside a minimum.
    - One without a profit may be called anything made of words for limits and of headings.
    - One below the items whose label is not in the column of names need only mention a limit,
      unless another row is of that kind too.
    """
    headings = words_in(" ".join(table.titles).replace("(", "").replace("[", ""))
    labels = {row.number: name_key(table.label(row)) for row in table.body}
    named = [row for row in table.body if table.name(row) and not _lacks_profit(table, row)]
    end = named[-1].number if named else math.inf
    paired = any(map(LIMIT_ROWS["minimum"].fullmatch, labels.values()))
    found, mentions = [], []
    for row in table.body:
        label = labels[row.number]
        indented = row.number > end and not table.name(row)
        if kind := next((kind for kind in LIMIT_ROWS if LIMIT_ROWS[kind].fullmatch(label)), None):
            found.append((kind, row))
        elif paired and label.rstrip(":") == "maximum":
            found.append(("capacity", row))
        elif (indented or _lacks_profit(table, row)) and (kind := _limit_kind(label, headings)):
            if not _is_total(table, row):
                found.append((kind, row))
        elif indented and (kind := mentioned_limit(label)):
            mentions.append((kind, row))
    counts = Counter(kind for kind, _ in found + mentions)
    for kind, row in mentions:
        if counts[kind] == 1 and not _is_total(table, row):
            log.warning(f"The {kind} of each column is read from {table.title(row)}.")
            found.append((kind, row))
    return found


def _lacks_profit(table: Table, row: Row) -> bool:
    cell = row.cells[table.profit]
    return is_blank(cell) or name_key(cell) == name_key(table.label(row))


def _limits_profit(table: Table, row: Row) -> bool:
    """Whether a row of limits has a number under the profit. A zero there only fills the gap."""
    cell = row.cells[table.profit]
    return is_number(cell) and table.amounts([row], [table.profit])[0, 0] != 0


def _numbers(table: Table, row: Row, others: list[Row]) -> tuple[Floats, Floats]:
    """A row's numbers, and those of the `others` in the same columns."""
    columns = [c for c, cell in enumerate(table.inside(row)) if is_number(cell)]
    numbers = table.amounts([row, *others], columns)
    return numbers[0], numbers[1:]


def _is_total(table: Table, row: Row) -> bool:
    """Whether a row such as "Total budget" adds up those above it."""
    if "total" not in name_key(table.label(row)):
        return False
    own, above = _numbers(table, row, [r for r in table.body if r.number < row.number])
    return np.allclose(np.nansum(above, axis=0), own)


def _holds_extremes(table: Table, row: Row, items: list[Row]) -> bool:
    """Whether a row has only the largest or only the least of each column, as statistics do."""
    own, others = _numbers(table, row, items)
    extremes = (np.fmax, np.fmin) if len(others) > 1 and len(own) > 1 else ()
    return any(np.array_equal(extreme.reduce(others), own) for extreme in extremes)


def _set_limit(table: Table, kind: str, row: Row, c: int) -> None:
    cell = row.cells[c]
    if c == table.item or c in table.outside or cell in ("", *DASHES, table.label(row)):
        return
    if c == table.profit and is_number(cell) and not _limits_profit(table, row):
        return
    if is_number(cell) or _is_like_amounts(table, c, row):
        if c in table.limits[kind]:
            first = table.origin.line(table.limits[kind][c][0])
            raise InputError(f"{table.place(row, c)}: a second {kind}, after {first}")
        table.limits[kind][c] = row, c
        table.limit_rows.setdefault(kind, row)


def _is_like_amounts(table: Table, c: int, limits: Row) -> bool:
    """Whether text in a row of limits is a bad number, and not a note or the row's label."""
    cells = [row.cells[c] for row in table.body[:100] if row is not limits]
    digits = [is_number(cell) or str(cell)[0].isdigit() for cell in cells if cell != ""]
    stated = re.search(r"\d", cell_text(limits.cells[c]))
    return bool(stated) and 2 * sum(digits) >= len(digits) > 0


def _lone_numbers(table: Table, columns: list[int]) -> Iterator[_Lone]:
    """A column's only number, under its heading or beside its label, and those in titles."""
    for c in columns:
        if c in table.named or table.is_limited(c):
            continue
        rows = [
            r
            for r in table.body + table.beside
            if not is_blank(r.cells[c]) and r.cells[c] not in ("0", 0)
        ]
        row = rows[0] if rows else table.header
        if any(other.cells[c] != row.cells[c] for other in rows) or not is_number(row.cells[c]):
            continue
        if rows and table.titles[c]:
            yield _Lone(table.titles[c], row, c, [c], len(rows) == 1 < len(table.body) - 1)
        elif len(rows) < 2 and c - 1 in columns and not table.is_numeric(c - 1):
            yield _Lone(row.cells[c - 1], row, c, [c - 1, c])
    for row in [] if table.origin.lines else table.origin.above:
        if len(cells := filled(row)) == 2 and is_number(cells[1]):
            yield _Lone(cells[0], row, row.cells.index(cells[1]), [])


def find_lone_limits(table: Table, columns: list[int]) -> list[int]:
    """Take lone numbers for the limits of the resources that they name. Gives their columns.

    Unless its label leaves no doubt, such a number must be a limit that binds.
    """
    lone, found = list(_lone_numbers(table, columns)), []
    apart = {c for one in lone for c in one.columns}
    resources = [c for c in table.listed or columns if c not in apart and table.is_numeric(c)]
    resources = [c for c in resources if c not in table.outside]
    resources = [c for c in resources if table.is_limited(c) or not table.holds_ids(c)]
    for label, row, c, own, titled_once in lone:
        named = [r for r in resources if words_in(table.titles[r]) <= words_in(label)]
        if len(owners := named or resources) != 1:
            continue
        (owner,) = owners
        tables = [table.amounts(table.body, [owner], mark) for mark in ".,"]
        limits = [table.amounts([row], [c], mark)[0, 0] for mark in ".,"]
        fits = any(np.nanmin(t) <= limit for t, limit in zip(tables, limits, strict=True))
        binds = any(limit < np.nansum(t) for t, limit in zip(tables, limits, strict=True))
        kind = _limit_kind(label, words_in(table.titles[owner])) if own else None
        if not kind and fits and binds and not table.is_limited(owner):
            unnamed = titled_once and not sums.SAYS_TOTAL.search(name_key(label))
            kind = _limit_kind(label, words_in(label)) or ("capacity" if unnamed else None)
        plausible = fits or titled_once or kind == "minimum"
        if kind and plausible and owner not in table.limits[kind]:
            table.limits[kind][owner] = row, c
            found += own
    return found
