"""Finding a table in text, in a workbook or in rows of cells, and starting to read it."""

import re
from itertools import islice

from environments.errors import InputError, located, unknown
from environments.files.grids import (
    HEADER_ROWS,
    Row,
    Sheet,
    delimited,
    delimiters,
    filled_rows,
    read_workbook,
)
from environments.files.options import PROFIT_HEADERS, Problem, TableOptions
from environments.files.tables.cells import Origin, Table
from environments.files.tables.headings import (
    by_position,
    column,
    filled,
    header_position,
    is_number,
    is_sideways,
    turned,
)
from environments.files.tables.items import read_items
from environments.files.tables.roles import assign_roles

TABLE_LAYOUTS = ("table", "headerless", "items-as-columns")
MARKDOWN_RULE = re.compile(r"^(?=.*\|)(?=.*-)[-|:+ \t]+$", re.MULTILINE)
_NO_HEADER = (
    f"found no header row with a column called {' or '.join(PROFIT_HEADERS)}. "
    "Name the profit column with --profit-column"
)
_HEADERLESS = (
    "this seems to be a table without a header. Name its columns by position, from 1, "
    "as in --profit-column 2 --capacity 1=NUMBER"
)


def find_delimiter(text: str, options: TableOptions) -> str | None:
    """The delimiter under which the text has a header row, if any."""
    for delimiter in delimiters(text):
        top = list(islice(delimited(text[:100_000], delimiter), HEADER_ROWS))
        if header_position(top, options) is not None:
            return delimiter
    return None


def _markdown(text: str) -> list[Row]:
    """The lines with bars, without emphasis. Prose around them is no part of the table."""

    def cells(line: str) -> list[str]:
        if "|" not in line or MARKDOWN_RULE.fullmatch(line):
            return []
        parts = re.split(r"(?<!\\)\|", line.strip().removeprefix("|"))
        plain = (re.sub(r"^(\*\*?|__|`)(.+)\1$", r"\2", part.strip()) for part in parts)
        return [re.sub(r"\\([|*_$])", r"\1", part) for part in plain]

    return list(filled_rows(map(cells, text.split("\n"))))


def from_text(text: str, options: TableOptions) -> Problem:
    """The problem in a table of Markdown, or with any usual delimiter."""
    if "```" in text:  # the fence round a table that was pasted from a chat
        text = re.sub(r"(?m)^```\w*$", "", text)
    if MARKDOWN_RULE.search(text[:100_000]):
        return from_rows(_markdown(text), options, "|")
    by_number = (options.profit_column or "").isdecimal()
    delimiter = (not by_number and find_delimiter(text, options)) or delimiters(text)[0]
    if by_number and delimiter not in text:
        text, delimiter = re.sub(r"(?m)^ +", "", text), " "
    return from_rows(list(delimited(text, delimiter)), options, delimiter)


def from_workbook(content: bytes, options: TableOptions) -> Problem:
    """The problem on the sheet that the options name, or on the only one with a table."""
    book = read_workbook(content)
    if options.sheet and options.sheet not in book:
        raise unknown("sheet", options.sheet, book)
    tables = [title for title in book if header_position(book[title].rows, options) is not None]
    if len(tables) > 1 and not options.sheet:
        raise InputError(f"the sheets {', '.join(tables)} all hold tables. Choose with --sheet")
    title = options.sheet or next(iter(tables or book), "")
    with located(f"sheet {title}"):
        return _from_sheet(book.get(title, Sheet([])), options)


def from_rows(rows: list[Row], options: TableOptions, delimiter: str = "") -> Problem:
    """The problem in these rows. `delimiter` is the one that they were cut at, if any."""
    return _from_sheet(Sheet(rows, delimiter), options)


def _from_sheet(sheet: Sheet, options: TableOptions) -> Problem:
    sheet.spread_merged(across=False)
    rows, lines = sheet.rows, None
    by_number = (options.profit_column or "").isdecimal()
    if options.layout == "items-as-columns" and by_number and rows:
        widest = max(range(len(rows)), key=lambda position: len(filled(rows[position])))
        sheet.spread_merged(across=True)
        rows, lines = turned(rows, widest)
    start, has_header = _start(rows, options)
    while (
        sheet.merged and has_header and header_position(rows[start + 1 : start + 2], options) == 0
    ):
        start += 1  # a header of several rows, over which the profit's heading is merged
    sideways = options.layout == "items-as-columns" or (
        not options.layout and has_header and is_sideways(rows, start)
    )
    if sideways and not lines:
        sheet.spread_merged(across=True)
        rows, lines = turned(rows, start)
        if (position := header_position(rows, options)) is None:
            raise InputError("found no row called profit. Name it with --profit-column")
        start = position
    origin = Origin(sheet, rows[:start], not has_header, lines)
    if not has_header:
        width = max(len(row.cells) for row in rows)
        rows, start = [Row(0, [str(c + 1) for c in range(width)]), *rows[start:]], 0
    if start == len(rows) - 1:
        raise InputError(f"row {rows[start].number}: found no items below the header")
    table = assign_roles(Table(rows[start], rows[start + 1 :], options, origin))
    return read_items(table)


def _start(rows: list[Row], options: TableOptions) -> tuple[int, bool]:
    """The position of the table's first row, and whether that is a header."""
    start, has_header = by_position(rows, options) or (header_position(rows, options), True)
    if start is None or (has_header and options.layout == "headerless"):
        widest = max(rows[:HEADER_ROWS], key=lambda row: len(row.cells), default=Row(0, []))
        if options.profit_column and rows:
            column(widest, options.profit_column)
        top = next((filled(row) for row in rows if len(filled(row)) > 1), [])
        numeric = sum(map(is_number, top)) > 1 or options.layout == "headerless"
        raise InputError(_HEADERLESS if numeric else _NO_HEADER)
    while not has_header and start and all(map(is_number, filled(rows[start - 1]))):
        start -= 1  # a lone number is no title, but an item with empty cells
    return start, has_header
