"""Which cells of a sheet are its table.

People keep notes, sums and Solver's cells beside and below a table, and part them from it by an
empty column or a blank row. So the table is the block of cells round its profit column. What lies
outside is reported as left out, and never makes a row bad.
"""

from itertools import chain, groupby

from environments.files.grids import Row
from environments.files.options import Why
from environments.files.tables.cells import ANSWER_HEADINGS, ID_HEADING, Table, spaced
from environments.files.tables.headings import ITEM_HEADERS, find, is_number
from environments.files.tables.rule_columns import HEADINGS

_SPARSE_HEADINGS = [*ANSWER_HEADINGS, *chain(*HEADINGS.values())]  # ours, and seldom filled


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


def _inside(table: Table, items: list[Row]) -> set[int]:
    """The columns of the block, and those beyond an empty one that still describe the items."""
    columns = range(len(table.titles))
    headed = {c for c in columns if table.titles[c] and not table.origin.headerless}
    heights = [sum(row.cells[c] != "" for row in items) for c in columns]
    taken = [c for c in columns if c in headed or heights[c]]
    lines = table.origin.lines or columns
    runs = groupby(enumerate(taken), lambda pair: lines[pair[1]] - pair[0])
    block = next(own for _, run in runs if table.profit in (own := {c for _, c in run}))
    inside = block | table.named
    for c in taken:
        heading = Row(0, [table.titles[c]])
        full = heights[c] == len(items) and (c in headed or c == taken[0])
        names = find(heading, ITEM_HEADERS) is not None or ID_HEADING.fullmatch(
            spaced(table.titles[c])
        )
        sparse = find(heading, _SPARSE_HEADINGS) is not None
        if full or sparse or (c in headed and names and 2 * heights[c] > len(items)):
            inside.add(c)
    # A column with a capacity is a resource, and an empty cell in it is a fault.
    for row in table.body:
        if not is_number(row.cells[table.profit]) and any(row.cells[c] != "" for c in inside):
            inside |= {c for c in headed if is_number(row.cells[c])}
    if table.origin.sheet.delimiter and not table.origin.lines:
        # A separator in a number, as in 1,250, pushes cells into the next column. That is a fault.
        ends = {max(block), *(c for c in inside if is_number(items[0].cells[c]))}
        inside |= {c + 1 for c in ends if c + 1 not in headed}
    return inside


def _rows_apart(body: list[Row], items: set[int]) -> list[list[Row]]:
    """The runs of rows that blank rows part from the run with most items."""
    runs = groupby(enumerate(body), lambda pair: pair[1].number - pair[0])
    blocks = [[row for _, row in run] for _, run in runs]
    longest = max(blocks, key=lambda rows: sum(row.number in items for row in rows))
    if all(len(rows) == 1 for rows in blocks):
        return []  # the table is double-spaced
    return [rows for rows in blocks if rows is not longest]


def leave_out_stray_rows(table: Table) -> None:
    """Leave out the rows that are no items, judged by the columns in use alone.

    A row that has a name or a label may be an item with empty cells, and so stays to be refused,
    unless it has no number in those columns and lies apart from the items or below them.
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
        sums_below = row.number > last and any(map(is_number, row.cells))
        return not table.name(row) or row.number in apart or sums_below

    strays = list(filter(is_stray, table.body))
    table.leave_out(strays, Why.OUTSIDE)
    table.beside += strays
