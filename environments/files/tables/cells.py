"""A table's cells, where they lie in its file, and what is known of their roles."""

import re
from dataclasses import dataclass

import numpy as np

from environments.arrays import Floats
from environments.files.grids import Cell, Row, Sheet, cell_text, column_letters
from environments.files.options import LeftOut, TableOptions, Why
from environments.files.tables import sums
from environments.files.tables.headings import (
    PLURAL_PROFIT_HEADERS,
    column,
    find,
    is_number,
    without_echoes,
)
from environments.files.tables.notation import parse_limit
from environments.files.tables.numerals import DASHES, read_numeral
from environments.knapsack import MAX_VALUE
from environments.names import name_key

ID_HEADING = re.compile(
    r"(.*[ _.-])?(id|no|nr|num|number|n[°ºo]|#|№|index|code|key|ref|sku)\.?|"
    r"(item|project)(id|no)|u?uid|\w*nummer|n[uú]m[eé]ro|"
)
ANSWER_HEADINGS = ("take", "change")  # the columns that --out adds
_AMOUNT = re.compile(r"cost|price|weight|budget|volume|size|hours|[(\[]")
_TICKS = ("x", "yes", "y", "true", "ja", "oui", "sí", "si")


def is_blank(cell: Cell) -> bool:
    """Whether a cell is empty or has a dash, perhaps with a currency sign."""
    if not isinstance(cell, str):
        return False
    return cell in ("", *DASHES) or (not re.search(r"\d", cell) and is_number(cell))


def spaced(title: Cell) -> str:
    """A heading in lower case, with the words of MaxWeight apart."""
    return name_key(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", cell_text(title)))


def words_in(title: Cell) -> set[str]:
    """The words of a heading, without its unit."""
    return set(re.findall(r"[^\W_]+", re.sub(r"[(\[].*[)\]]$", "", spaced(title))))


@dataclass(frozen=True)
class Origin:
    """Where a table's cells lie in its file."""

    sheet: Sheet
    above: list[Row]
    headerless: bool = False
    lines: list[int] | None = None  # of a table on its side: the row that each column was

    def position(self, row: Row, c: int) -> tuple[int, int]:
        """A cell's row and column in the sheet, from 1."""
        return (self.lines[c], row.number) if self.lines else (row.number, c + 1)

    def line(self, row: Row) -> str:
        """A row of the table as the user sees it, which may be as a column."""
        return f"column {column_letters(row.number - 1)}" if self.lines else f"row {row.number}"

    def field(self, c: int) -> str:
        """A column of the table as the user sees it, which may be as a row."""
        return f"row {self.lines[c]}" if self.lines else f"column {column_letters(c)}"


class Table:
    """A table with items as rows. A column is its index, from 0. `assign_roles` fills it in."""

    def __init__(self, header: Row, body: list[Row], options: TableOptions, origin: Origin) -> None:
        width = max(len(row.cells) for row in [header, *body])
        self.rows = [Row(n, cells + [""] * (width - len(cells))) for n, cells in [header, *body]]
        self.body = self.rows[1:]  # it ends up with the items alone
        self.header = without_echoes(self.rows[0], self.body)
        self.options, self.origin = options, origin
        self.left_out: list[LeftOut] = []
        self.titles = [cell_text(cell) for cell in self.header.cells]
        self.given = {
            "capacity": {column(self.header, k): v for k, v in options.capacities.items()},
            "minimum": {column(self.header, k): v for k, v in options.minimum.items()},
        }
        # By kind and resource: the row and column of the cell with that limit.
        self.limits: dict[str, dict[int, tuple[Row, int]]] = {kind: {} for kind in self.given}
        self.limit_rows: dict[str, Row] = {}
        self.signs: Row | None = None  # a Solver sheet's row of <=
        self.listed = [column(self.header, name) for name in options.resources]
        self.profit = (
            column(self.header, options.profit_column)
            if options.profit_column
            else find(self.header, [*options.profit_headers, *PLURAL_PROFIT_HEADERS]) or 0
        )
        self.stated_limits = [parse_limit(text, self.header) for text in options.limits]
        self.summed = sorted({one.summed for one in self.stated_limits if one.summed is not None})
        selectors = {one.selector for one in self.stated_limits if one.selector is not None}
        self.stated = {*self.summed, *selectors}  # the columns that those limits need
        self.named = self.stated.union(self.listed, *self.given.values())  # by any option
        if options.item_column:
            self.named.add(column(self.header, options.item_column))
        self.outside: set[int] = set()  # the columns that are no part of the table
        self.beside: list[Row] = []  # the rows that are no part of it
        self.apart: list[list[Row]] = []  # the runs of rows that blank rows part from the items
        self.item: int | None = None
        self.resources: list[int] = []
        self.untitled: list[int] = []  # columns with cells but no heading
        self.rules: dict[str, int] = {}  # the column of each
        self.marks: tuple[int, ...] = ()  # the columns that an earlier --out added

    def place(self, row: Row, c: int) -> str:
        """A cell, for a message."""
        title = self.titles[c] if row.number >= self.header.number else ""
        field = self.origin.field(c) + (f" ({title})" if title else "")
        line = self.origin.line(row)
        return f"{field}, {line}" if self.origin.lines else f"{line}, {field}"

    def name(self, row: Row) -> str:
        return "" if self.item is None else cell_text(row.cells[self.item])

    def inside(self, row: Row) -> list[Cell]:
        """A row's cells, with those outside the table emptied."""
        return ["" if c in self.outside else cell for c, cell in enumerate(row.cells)]

    def label(self, row: Row) -> str:
        """What a row is called: its name, or else the text that it starts with.

        Only a row without a profit may have its label outside the table, on the left.
        """
        if name := self.name(row):
            return name
        starts = [self.inside(row)]
        if is_blank(row.cells[self.profit]):
            starts.append(row.cells)
        for cells in starts:
            first = next((cell for cell in cells if cell != ""), "")
            if not is_blank(first) and not is_number(first):
                return str(first)
        return ""

    def title(self, row: Row) -> str:
        """A row with its label, for a message."""
        label = self.label(row)
        return self.origin.line(row) + (f" ({label})" if label else "")

    def texts(self, rows: list[Row], c: int) -> list[str]:
        """The cells of these `rows` in one column, as text."""
        return [cell_text(row.cells[c]) for row in rows]

    def numbers_apart(self) -> set[int]:
        """The numbers of the rows that are set apart."""
        return {row.number for run in self.apart for row in run}

    def numeric_columns(self) -> list[int]:
        """The columns whose cells must be numbers, the profit first.

        A column without a capacity is refused as such, so its cells count only if none has one.
        """
        limited = [c for c in self.resources if self.is_limited(c)]
        return list(dict.fromkeys([self.profit, *([*limited, *self.summed] or self.resources)]))

    def formula(self, row: Row, c: int) -> str:
        return self.origin.sheet.formulas.get(self.origin.position(row, c), "")

    def leave_out(self, rows: list[Row], why: Why) -> None:
        """Take the `rows` out of the body, and note why."""
        self.left_out += [LeftOut(self.origin.line(row), self.name(row), why) for row in rows]
        numbers = {row.number for row in rows}
        self.body = [row for row in self.body if row.number not in numbers]

    def is_limited(self, c: int) -> bool:
        return any(c in self.given[kind] or c in self.limits[kind] for kind in self.given)

    def has_sum_formulas(self, row: Row, columns: list[int]) -> bool:
        """Whether the row has formulas that add up other rows, and no other numbers."""
        if not any(self.formula(row, c) for c in columns):
            return False
        across = bool(self.origin.lines)
        return all(
            sums.adds_up(formula, *self.origin.position(row, c), across)
            if (formula := self.formula(row, c))
            else is_blank(row.cells[c])
            for c in columns
        )

    def filled(self, c: int) -> list[Cell]:
        return [row.cells[c] for row in self.body if not is_blank(row.cells[c])]

    def is_numeric(self, c: int) -> bool:
        """Whether all of a column's filled cells are numbers, or most of its cells are."""
        cells = [row.cells[c] for row in self.body[:1000]]
        numbers = [is_number(cell) for cell in cells if not is_blank(cell)]
        rows = len(cells) - sum(cell != "" and is_blank(cell) for cell in cells)
        return any(numbers) and (all(numbers) or 2 * sum(numbers) > rows)

    def amounts(self, rows: list[Row], columns: list[int], mark: str = ".") -> Floats:
        """The cells as numbers, before the decimal mark is settled. A tick is 1, other text NaN."""

        def amount(cell: Cell) -> float:
            if not isinstance(cell, str):
                return cell
            values = read_numeral(cell).values
            other = 1.0 if cell.lower() in _TICKS else np.nan
            return values.get(mark, next(iter(values.values()), other))

        numbers = np.array([[amount(row.cells[c]) for c in columns] for row in rows])
        return np.where(abs(numbers) <= MAX_VALUE, numbers, np.nan)

    def is_called_id(self, c: int) -> bool:
        """Whether a column's heading is one that ids have, such as `No.`, or it has none."""
        return bool(ID_HEADING.fullmatch(spaced(self.titles[c])))

    def holds_ids(self, c: int, unlisted: bool = False) -> bool:
        """Whether a column numbers the items. `unlisted`: the user says that it is no resource."""
        texts = [cell_text(cell) for cell in self.filled(c) if is_number(cell)]
        whole = bool(texts) and all(text.isdecimal() and len(text) < 30 for text in texts)
        title = spaced(self.titles[c])
        if self.is_called_id(c):
            return bool(whole or title) and 2 * len(set(texts)) > len(texts)
        if not whole or _AMOUNT.search(title):
            return False
        ids = list(map(int, texts))
        counts = len(ids) > 3 and ids == list(range(ids[0], ids[0] + len(ids)))
        return counts or (unlisted and len(set(ids)) == len(ids))
