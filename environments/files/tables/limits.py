"""Finding a table's capacities and minimums: in rows, after signs, or as lone numbers."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from environments.errors import InputError
from environments.files.grids import Cell, Row, cell_text
from environments.files.tables import sums
from environments.files.tables.cells import Table, is_blank, words_in
from environments.files.tables.headings import (
    filled,
    is_number,
)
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
_BESIDE_LIMIT_WORDS = {"at", "total", "amount", "knapsack", "weight"}
_SIGNS = {
    **dict.fromkeys(["<=", "=<", "<", "≤", "≦", "⩽"], ("capacity",)),
    **dict.fromkeys([">=", "=>", ">", "≥", "≧", "⩾"], ("minimum",)),
    **dict.fromkeys(["=", "=="], ("capacity", "minimum")),
}


def _sign(cell: Cell) -> str:
    return cell_text(cell).strip("'\" ")


def _limit_kind(label: Cell, allowed: set[str]) -> str | None:
    """The kind of limit that a label names, if its other words are all `allowed`."""
    words = words_in(label)
    found = {k: {w for w in words if re.fullmatch(own, w)} for k, own in _LIMIT_WORDS.items()}
    if words.difference(allowed, _BESIDE_LIMIT_WORDS, *found.values()):
        return None
    return next((kind for kind in found if found[kind]), None)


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
        signs = {c: _sign(cell) for c, cell in enumerate(row.cells)}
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
    found, headings = set(), words_in(" ".join(table.titles).replace("(", "").replace("[", ""))
    for row in table.body:
        label = name_key(table.name(row) or filled(row)[0])
        blank = is_blank(row.cells[table.profit]) or name_key(row.cells[table.profit]) == label
        kind = next((kind for kind in LIMIT_ROWS if LIMIT_ROWS[kind].fullmatch(label)), None)
        if not kind and blank and (kind := _limit_kind(label, headings)):
            kind = None if "total" in label and _is_column_total(table, row) else kind
        if not kind:
            continue
        if not blank and table.amounts([row], [table.profit])[0, 0] != 0:
            raise InputError(f"{table.place(row, table.profit)}: the {kind} row has a profit")
        found.add(row.number)
        table.limit_rows.setdefault(kind, row)
        for c in range(len(row.cells)):
            _set_limit(table, kind, row, c)
    table.body = [row for row in table.body if row.number not in found]


def _is_column_total(table: Table, row: Row) -> bool:
    columns = [c for c, cell in enumerate(row.cells) if is_number(cell)]
    above = table.amounts([r for r in table.body if r.number <= row.number], columns)
    return np.allclose(np.nansum(above[:-1], axis=0), above[-1])


def _set_limit(table: Table, kind: str, row: Row, c: int) -> None:
    cell = row.cells[c]
    if c in (table.item, table.profit) or cell in ("", *DASHES):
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
        if c in table.listed or table.is_limited(c):
            continue
        rows = [r for r in table.body if not is_blank(r.cells[c]) and r.cells[c] not in ("0", 0)]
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
