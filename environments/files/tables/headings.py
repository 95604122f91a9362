"""A table's headings: which row has them, which way round it lies, and columns by name."""

import re
from collections.abc import Sequence
from itertools import zip_longest

from environments.errors import InputError, unknown
from environments.files.grids import HEADER_ROWS, Cell, Row, cell_text
from environments.files.options import TableOptions
from environments.files.tables.numerals import read_numeral
from environments.names import name_key, positions_by_key

ITEM_HEADERS = ("item", "items", "name", "project")
PLURAL_PROFIT_HEADERS = ("values", "benefits")  # tried last
_UNITS = re.compile(r"|-+|units?:?|einheit(en)?|unités?|text|name|[(\[].*[)\]]")


def is_number(cell: Cell) -> bool:
    return not isinstance(cell, str) or bool(read_numeral(cell).values)


def filled(row: Row) -> list[Cell]:
    return [cell for cell in row.cells if cell != ""]


def _matches(header: Row, wanted: Sequence[str]) -> tuple[str, list[int]]:
    """The first of the wanted headings that is there, and the columns that have it."""
    keys = [name_key(cell_text(cell)) for cell in header.cells]
    bare = [re.sub(r" ?[(\[].*[)\]]$", "", key) for key in keys]
    for name in map(name_key, wanted):
        for candidates in (keys, bare):
            if name in candidates:
                return name, [c for c, key in enumerate(candidates) if key == name]
    return "", []


def find(header: Row, wanted: Sequence[str]) -> int | None:
    """The first of the wanted headers that is there, with or without a unit in brackets."""
    name, columns = _matches(header, wanted)
    if len(columns) > 1:
        raise InputError(f"row {header.number}: two columns are called {name!r}")
    return columns[0] if columns else None


def column(header: Row, name: str, others: Sequence[str] = ()) -> int:
    """The column with this heading or, failing that, at this position from 1.

    The error for an unknown one suggests the headings, and the `others` that could be meant.
    """
    if (index := find(header, [name, f"{name}s"])) is not None:
        return index
    if str(name).isdecimal() and 1 <= int(name) <= len(header.cells):
        return int(name) - 1
    raise unknown("column", str(name), [*others, *filter(None, map(cell_text, header.cells))])


def without_echoes(header: Row, body: list[Row]) -> Row:
    """The header without the headings that a shorter block beside the table repeats."""
    cells, alike = list(header.cells), positions_by_key(map(cell_text, header.cells))
    for columns in (own for key, own in alike.items() if key and len(own) > 1):
        heights = {c: sum(row.cells[c] != "" for row in body) for c in columns}
        tallest = max(columns, key=heights.__getitem__)
        for c in columns:
            parted = "" in header.cells[min(c, tallest) : max(c, tallest)]
            if parted and heights[c] < heights[tallest]:
                cells[c] = ""
    return Row(header.number, cells)


def header_position(rows: Sequence[Row], options: TableOptions) -> int | None:
    """Of the first row that names the profit."""
    plurals = () if options.profit_column else PLURAL_PROFIT_HEADERS
    for wanted in (options.profit_headers, plurals):
        for position, row in enumerate(rows[:HEADER_ROWS]):
            if len(filled(row)) > 1 and _matches(row, wanted)[1]:
                return position
    return None


def by_position(rows: list[Row], options: TableOptions) -> tuple[int, bool] | None:
    """If the profit column is given by position: where the table starts, and if with a header."""
    name = options.profit_column or ""
    start = next((p for p, row in enumerate(rows) if len(filled(row)) > 1), None)
    if start is None or not name.isdecimal():
        return None
    if options.layout == "headerless":
        return start, False
    cells = filled(rows[start])
    numbers = [cell_text(cell) for cell in cells if is_number(cell)]
    is_position = 1 <= int(name) <= max(len(row.cells) for row in rows[:HEADER_ROWS])
    if not numbers:
        return (start, True) if is_position and not _is_named_below(rows, options) else None
    if options.layout == "table" or find(rows[start], ITEM_HEADERS) is not None:
        return (start, True) if is_position and name not in numbers else None
    whole = [int(number) for number in numbers if number.isdecimal()]
    counts = len(whole) > 1 and whole == list(range(whole[0], whole[0] + len(numbers)))
    if name in numbers and counts and (not is_position or "0" in options.capacities):
        return None  # years, or the numbers that pandas gives to columns
    if name in numbers and counts and whole[0] <= 1 and not options.layout:
        raise InputError(
            f"row {rows[start].number} may be a header or an item. "
            "Say which with --layout table or --layout headerless"
        )
    if not is_position and len(numbers) == len(cells):
        raise InputError(
            f"the table seems to have no header, and no column {name}: columns count from 1. "
            f"If row {rows[start].number} is its header, give --layout table"
        )
    return (start, False) if is_position else None


def _is_named_below(rows: list[Row], options: TableOptions) -> bool:
    position = header_position(rows, options)
    return position is not None and find(rows[position], ITEM_HEADERS) is not None


def is_sideways(rows: list[Row], position: int) -> bool:
    """Whether the profit's heading starts a row of numbers, in a column of other headings."""
    first = next(c for c, cell in enumerate(rows[position].cells) if cell != "")
    heading, *rest = filled(rows[position])
    labels = [cell for row in rows[position + 1 :] for cell in row.cells[first : first + 1]]
    numeric = 2 * sum(map(is_number, rest)) >= len(rest)
    if not numeric or find(Row(0, [heading]), ITEM_HEADERS) is not None:
        return False
    return not any(map(is_number, labels)) and not is_number(heading)


def turned(rows: list[Row], position: int) -> tuple[list[Row], list[int]]:
    """The columns as rows, without titles above the table, and the rows' former numbers."""
    least = max(2, len(filled(rows[position])) / 2)
    rows = rows[next(p for p, row in enumerate(rows) if len(filled(row)) >= least) :]
    columns = zip_longest(*(row.cells for row in rows), fillvalue="")
    lines = [Row(number, list(cells)) for number, cells in enumerate(columns, 1)]
    return [line for line in lines if filled(line)], [row.number for row in rows]


def is_units(row: Row, item: int | None) -> bool:
    """Whether the row below a header has units, and is not an item with bad cells."""
    label = "" if item is None else name_key(row.cells[item])
    cells = [cell for c, cell in enumerate(row.cells) if c != item and cell != ""]
    bad = any(re.match(r"#\w|n/?a$|nan$", name_key(cell)) for cell in cells)
    numbers = [is_number(cell) for cell in cells]
    named = label.startswith("unit") and not all(numbers)
    return bool(cells and _UNITS.fullmatch(label)) and not bad and (named or not any(numbers))
