"""Numbers as people type them: 1,234.5 or 1.234,5 or 1 234,50 €.

Where a cell can be read in two ways, the others of its column, and then of its table, decide.
"""

import re
import statistics
import unicodedata
from collections import Counter
from collections.abc import Callable, Container, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from environments.errors import InputError, log
from environments.files.grids import Row, cell_text
from environments.knapsack import MAX_VALUE

Numbers = dict[tuple[int, int], float]  # by row number and column
DASHES = ("-", "\u2013", "\u2014")
_CODES = "usd|eur|gbp|chf|jpy|cny|inr|cad|aud|sek|nok|dkk|pln|czk|brl|try|tl|kr\\.?|zł|kč|rs\\.?"
_CURRENCY = re.compile(rf"(?:us|ca|au|nz|[rac])?[$¢£¤¥\u20a0-\u20bf]|{_CODES}", re.IGNORECASE)


def _pattern(point: str, separator: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?P<by>[{separator} '\u2019])(?:\d{{3}}(?P=by))*\d{{3}}"
    indian = r"|[1-9]\d?(?:,\d\d)+,\d{3}" if separator == "," else ""
    return re.compile(
        rf"(?P<sign>[-+]?)(?=[.,]?\d)(?P<whole>\d*|{grouped}{indian})"
        rf"(?:[{point}](?P<part>\d*))?(?P<power>[eE][-+]?\d+)?"
    )


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


class Numeral(NamedTuple):
    values: Mapping[str, float]  # for each decimal mark under which the text is a number
    currency: str = ""


@lru_cache(2**18)  # each step of reading a table asks about the same cells
def read_numeral(text: str) -> Numeral:
    """What a cell's text is worth as a number, if anything."""
    if text.isascii() and text.isdigit():
        return Numeral(dict.fromkeys(".,", float(text)))
    if re.search("[\u00b2\u00b3\u00b9\u00bc-\u00be\u2070-\u209f]", text):
        return Numeral({})  # a footnote mark or a fraction, which would turn into digits below
    text = unicodedata.normalize("NFKC", text).strip()
    text = re.sub(r"\u2212|^\u2013(?=.?\d)", "-", text)
    text = re.sub(r"^'|^=\"(.*)\"$", r"\1", text)  # how spreadsheets mark a number as text
    text = re.sub(r"^([^\d(]*)\(([^-+]*[1-9][^-+]*)\)([^\d)]*)$", r"-\1\2\3", text)  # a loss: (9)
    text = re.sub(r"^(\d.*\d|\d)-$", r"-\1", text)  # as accounting software writes it: 9-
    currency = ""
    for sign in _CURRENCY.finditer(text):
        before, after = text[: sign.start()].strip(), text[sign.end() :].strip()
        if before in ("", "-", "+") or not after:
            text, currency = before + after, sign[0].lower()
        break
    if currency and text.rstrip("? ") in DASHES:  # zero in Excel's accounting format
        text = "0"
    text = re.sub(r"(?<=\d[.,])[-\u2013\u2014]{1,2}$", "00", text)  # no cents: 12,-
    values = {}
    for mark, pattern in _PATTERNS.items():
        if match := pattern.fullmatch(text):
            whole = re.sub(r"\D", "", match["whole"])
            values[mark] = float(
                f"{match['sign']}{whole}.{match['part'] or 0}{match['power'] or ''}"
            )
    return Numeral(values, currency)


class _Entry(NamedTuple):
    row: Row
    column: int
    numeral: Numeral


@dataclass(frozen=True)
class ColumnReader:
    """Reads a table's cells as numbers."""

    place: Callable[[Row, int], str]  # names a cell in a message
    complain: Callable[[Row, int, str], None]  # is told of each bad cell
    decimal: str | None  # the mark, if the user gave it
    comma_separated: bool
    signed: Container[int] = ()  # the columns whose numbers may be negative

    def read(self, columns: list[list[tuple[Row, int]]]) -> Numbers:
        """The numbers in these cells. Each list has the cells of one quantity."""
        entries = [
            [_Entry(row, c, numeral) for row, c in cells if (numeral := self._numeral(row, c))]
            for cells in columns
        ]
        shown = [
            {mark for *_, (values, _) in column if len(values) == 1 for mark in values}
            for column in entries
        ]
        numbers: Numbers = {}
        for column, marks in zip(entries, shown, strict=True):
            mark = self._decimal_mark(column, marks, set().union(*shown))
            signs = Counter(numeral.currency for *_, numeral in column if numeral.currency)
            usual = max(signs, key=signs.__getitem__, default="")
            for row, c, (values, currency) in column:
                if currency in ("", usual):
                    numbers[row.number, c] = values[mark if mark in values else min(values)]
                else:
                    self.complain(row, c, "the column mixes currencies")
        dashes = (cell for cells in columns for cell in cells if cell[0].cells[cell[1]] in DASHES)
        if dash := next(dashes, None):
            log.warning(f"A dash is read as 0, as in {self.place(*dash)}.")
        return numbers

    def _numeral(self, row: Row, column: int) -> Numeral | None:
        cell = 0.0 if row.cells[column] in DASHES else row.cells[column]
        values, currency = (
            read_numeral(cell) if isinstance(cell, str) else Numeral(dict.fromkeys(".,", cell))
        )
        values = {mark: value for mark, value in values.items() if self.decimal in (None, mark)}
        least = -MAX_VALUE if column in self.signed else 0
        if values and all(least <= value <= MAX_VALUE for value in values.values()):
            return Numeral(values, currency)
        found = "the cell is empty" if cell == "" else f"found {cell_text(cell)[:40]!r}"
        expected = "a number" if least else "a number, 0 or more"
        self.complain(row, column, f"{found}, expected {expected}")
        return None

    def _decimal_mark(self, column: list[_Entry], own: set[str], anywhere: set[str]) -> str:
        """`own` has the marks that the column's cells show, and `anywhere` those of the table."""
        doubtful = [entry for entry in column if len(set(entry.numeral.values.values())) > 1]
        if not doubtful or len(own) == 1:
            return min(own, default=".")
        marks = own or anywhere or ({"."} if self.comma_separated else set())
        mark, other = (",", ".") if marks == {","} else (".", ",")
        flags = {".": "--decimal point", ",": "--decimal comma"}
        plain = [abs(n.values[mark]) for *_, n in column if n.values.get(".") == n.values.get(",")]
        typical = statistics.median([value for value in plain if value] or [0])
        for row, c, (values, currency) in doubtful:
            # Money rarely has three decimals, and 1.640 beside 960 is more likely a thousand.
            fraction = abs(values[mark]) < abs(values[other])
            odd = fraction and (currency or typical**2 > values["."] * values[","])
            if len(marks) != 1 or odd:
                raise InputError(
                    f"{self.place(row, c)}: {row.cells[c]!r} is ambiguous: "
                    + ", ".join(f"{cell_text(values[m])} with {flags[m]}" for m in flags)
                )
        row, c, (values, _) = max(doubtful, key=lambda e: abs(e.numeral.values[mark]))
        if not anywhere or abs(values[mark]) < abs(values[other]):
            log.warning(
                f"{self.place(row, c)}: read {row.cells[c]!r} as {cell_text(values[mark])}. "
                f"{flags[other]} makes it {cell_text(values[other])}."
            )
        return mark
