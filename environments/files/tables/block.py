"""Which cells of a sheet are its table.

People keep notes, sums and Solver's cells beside and below a table, and part them from it by an
empty column or a blank row. So the table is the block of cells round its profit column. What lies
outside is reported as left out, and never makes a row bad.
"""

from collections.abc import Callable, Iterable, Sequence
from itertools import chain, groupby
from typing import TypeVar

from environments.errors import log
from environments.files.grids import Row
from environments.files.options import Why
from environments.files.tables.cells import ANSWER_HEADINGS, Table
from environments.files.tables.headings import ITEM_HEADERS, find, is_number
from environments.files.tables.rule_columns import HEADINGS

_RULE_HEADINGS = list(chain(*HEADINGS.values()))
_SPARSE_HEADINGS = [*_RULE_HEADINGS, *ANSWER_HEADINGS]  # ours, under which most cells are empty
Member = TypeVar("Member")


def find_block(table: Table) -> None:
    """Note the columns outside the table and the rows set apart from it.

    The rows that have cells only outside leave the body.
    """
    items = [row for row in table.body if is_number(row.cells[table.profit])]
    if not items:
        return
    columns = range(len(table.titles))
    table.outside = set(columns) - _inside(table, items)
    inside = [c for c in columns if c not in table.outside]
    body, table.body = table.body, []
    for row in body:
        (table.body if any(row.cells[c] != "" for c in inside) else table.beside).append(row)
    table.apart = _rows_apart(table.body, {row.number for row in items})


def _runs(members: Iterable[Member], place: Callable[[Member], int]) -> list[list[Member]]:
    """The `members`, cut wherever their places leave a gap."""
    groups = groupby(enumerate(members), lambda pair: place(pair[1]) - pair[0])
    return [[member for _, member in group] for _, group in groups]


def _inside(table: Table, items: list[Row]) -> set[int]:
    """The columns round the profit, and those beyond an empty one that still describe the items."""
    columns = range(len(table.titles))
    headed = {c for c in columns if table.titles[c] and not table.origin.headerless}
    shares = [sum(row.cells[c] != "" for row in items) / len(items) for c in columns]
    places = table.origin.lines or columns
    runs = _runs((c for c in columns if c in headed or shares[c]), places.__getitem__)
    block = next(run for run in runs if table.profit in run)

    inside = {*block, *table.named, *(c for c in headed if shares[c] == 1)}
    inside |= {c for c in headed if _is_called(table, c, _SPARSE_HEADINGS)}
    # The names may lack a cell, as in a row of totals. On the far left they need no heading.
    names = {c for c in headed if _is_called(table, c, ITEM_HEADERS) or table.is_called_id(c)}
    if len(runs[0]) == 1 or shares[runs[0][0]] == 1:
        names.add(runs[0][0])
    inside |= {c for c in names if shares[c] > 0.5}
    inside |= _limited_columns(table, inside) & headed
    for run in (run for run in runs if not inside.issuperset(run)):
        _warn_of_rules(table, [c for c in run if c not in table.named and shares[c] < 1])
    if table.origin.sheet.delimiter and not table.origin.lines:
        # A separator in a number, as in 1,250, pushes cells into the next column. That is a fault.
        ends = {block[-1], *(c for c in inside if is_number(items[0].cells[c]))}
        inside |= {c + 1 for c in ends} - headed
    return inside


def _is_called(table: Table, c: int, headings: Sequence[str]) -> bool:
    return find(Row(0, [table.titles[c]]), headings) is not None


def _limited_columns(table: Table, inside: set[int]) -> set[int]:
    """The columns that have a number in a row of the table without a profit, such as a capacity."""
    return {
        c
        for row in table.body
        if not is_number(row.cells[table.profit]) and any(row.cells[c] != "" for c in inside)
        for c, cell in enumerate(row.cells)
        if is_number(cell)
    }


def _warn_of_rules(table: Table, beside: list[int]) -> None:
    """A block beside the table may have a heading such as Group by chance."""
    for c in beside:
        if _is_called(table, c, _RULE_HEADINGS):
            log.warning(
                f"{table.titles[c]!r} in {table.origin.field(c)} is read as a rule, though it lies "
                "beside the table. Rename it if it is none."
            )


def _rows_apart(body: list[Row], items: set[int]) -> list[list[Row]]:
    """The runs of rows that blank rows part from the run with most items."""
    runs = _runs(body, lambda row: row.number)
    if all(len(run) == 1 for run in runs):
        return []  # the table is double-spaced
    longest = max(runs, key=lambda run: sum(row.number in items for row in run))
    return [run for run in runs if run is not longest]


def leave_out_stray_rows(table: Table) -> None:
    """Leave out the rows that are no items, judged by the columns in use alone.

    A row that has a name or a label may be an item with empty cells, and so stays to be refused,
    unless it has nothing in those columns and either lies apart from the items, or lies below
    them with numbers of its own, as a row of a Solver sheet's sums does.
    """
    weights = [c for c in table.numeric_columns() if c != table.profit]
    last = max((row.number for row in table.body if row.cells[table.profit] != ""), default=0)
    apart = table.numbers_apart()

    def is_stray(row: Row) -> bool:
        has_profit = row.cells[table.profit] != ""
        has_weights = any(row.cells[c] != "" for c in weights)
        if has_profit or has_weights:
            lone = has_profit != has_weights and table.item is not None
            return lone and row.number in apart and not table.label(row)
        if table.name(row) and any(row.cells[c] != "" for c in table.rules.values()):
            return False
        sums_below = row.number > last and any(map(is_number, row.cells))
        return not table.name(row) or row.number in apart or sums_below

    strays = list(filter(is_stray, table.body))
    table.leave_out(strays, Why.OUTSIDE)
    table.beside += strays
