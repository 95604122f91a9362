"""Reading a table's numbers, and finding all its bad rows at once."""

import re
import shlex

from environments.errors import InputError, log
from environments.files.grids import Row, cell_text
from environments.files.options import LeftOut, Why, listing
from environments.files.tables import doubts
from environments.files.tables.cells import Table
from environments.files.tables.limits import mentioned_limit
from environments.files.tables.naming import id_columns, unique_columns
from environments.files.tables.numerals import ColumnReader, Numbers
from environments.names import name_key

_DIGIT = re.compile(r"\d")
MOST_LISTED = 1000
WHOLE_ROW = -1  # in place of a column, for what is said of a bad row after its cells


class Checker:
    """Collects the faults of a `Table`. Call `numbers` first."""

    def __init__(self, table: Table) -> None:
        self.table, self.line = table, table.origin.line
        self.noun = "column" if table.origin.lines else "row"  # what an item is in the file
        self.id_column: int | None = None  # it tells items of the same name apart
        self.faults: dict[int, dict[int, str]] = {}  # by row number and column
        self.totals: set[int] = set()  # the numbers of the rows that are sums
        self.duplicates: set[int] = set()  # and of those with an earlier row's name

    def _complain(self, row: Row, c: int, fault: str) -> None:
        if row.cells[c] == "" and self.table.formula(row, c):
            fault = "its formula has no saved value. Open the workbook in a spreadsheet and save it"
        if row.number not in self.totals:
            place = self.table.place(row, c)
            self.faults.setdefault(row.number, {}).setdefault(c, f"{place}: {fault}")

    def _check_for_totals(self, columns: list[int], numbers: Numbers) -> None:
        table, unsure = self.table, {}
        for doubt in doubts.totals(table, columns, numbers):
            row, c, evidence, remedy = doubt
            if not remedy:
                unsure[row.number] = doubt
            elif row.number not in self.totals:
                name = repr(table.name(row)) if table.name(row) else "this"
                reason = f", as {evidence}" if evidence else ""
                fault = (
                    f"{name} looks like a totals {self.noun}{reason}. If it is an item, {remedy}"
                )
                self.faults[row.number] = {c: f"{table.place(row, c)}: {fault}"}
                self.totals.add(row.number)
        kept = [doubt for number, doubt in unsure.items() if number not in self.faults]
        for notice in doubts.notices(table, kept, "Delete it if it is a total."):
            log.warning(notice)

    def _check_for_limits(self, numbers: Numbers) -> None:
        table, unsure = self.table, []
        advice = f"A {self.noun} of limits is called capacity or minimum"
        apart, bad = table.numbers_apart(), self.faults.keys() - self.totals
        for row in (row for row in table.body if row.number in bad):
            if (label := table.label(row)) and (row.number in apart or mentioned_limit(label)):
                self.faults[row.number][WHOLE_ROW] = f"if {label!r} is no item: {advice.lower()}"
        stated = {c: self.limit("capacity", c, numbers) for c in table.resources}
        capacities = {c: limit for c, limit in stated.items() if limit is not None}
        sound = [row for row in table.body if row.number not in self.faults]
        for doubt in doubts.limits(table, sound, numbers, capacities):
            row, c, evidence, remedy = doubt
            if not remedy:
                unsure.append(doubt)
                continue
            name = repr(table.label(row)) if table.label(row) else "this"
            fault = (
                f"{name} looks like a {self.noun} of limits, as "
                f"{evidence}. {advice}, and --skip-bad-rows leaves it out. "
                f"If it is an item, {remedy}"
            )
            self._complain(row, c, fault)
        for notice in doubts.notices(table, unsure, f"{advice}."):
            log.warning(notice)

    def limit(self, kind: str, c: int, numbers: Numbers) -> float | None:
        """A resource's capacity or minimum, as given or else as read."""
        table = self.table
        if c in table.given[kind] or c not in table.limits[kind]:
            return table.given[kind].get(c)
        row, source = table.limits[kind][c]
        return numbers.get((row.number, source))

    def _check_names(self, c: int) -> None:
        """Every item needs a name. One that is repeated needs a column of ids."""
        table, firsts, repeats = self.table, dict[str, Row](), []
        for row in table.body:
            if not (name := table.name(row)):
                self._complain(row, c, "the cell is empty, expected an item's name")
            elif (first := firsts.setdefault(name_key(name), row)) is not row:
                repeats.append((row, first))
        if table.options.skip_bad_rows:
            return
        unique = unique_columns(table, [row for row in table.body if table.name(row)])
        self.id_column = next(iter(id_columns(table, unique)), None)
        if self.id_column is not None:
            return
        hint = ""
        if unique:
            hint = f". --item-column {shlex.quote(table.titles[unique[0]])} tells all apart"
        for row, first in repeats:
            if row.number not in self.faults:
                self.duplicates.add(row.number)
            fault = f"duplicate name {table.name(row)!r}, also in {self.line(first)}{hint}"
            self._complain(row, c, fault)

    def _check_untitled(self, c: int) -> None:
        table = self.table
        rows = [row for row in [*table.body, *table.limit_rows.values()] if row.cells[c] != ""]
        for row in rows:
            fault = (
                f"found {cell_text(row.cells[c])!r} under no header. Put quotes round a cell "
                "that holds the separator, or else give the column a heading"
            )
            if len(rows) >= len(table.body):
                raise InputError(f"{table.place(row, c)}: {fault}")
            self._complain(row, c, fault)

    def _no_capacity(self, c: int) -> str:
        table = self.table
        place = table.place(table.limit_rows.get("capacity", table.header), c)
        flag = shlex.quote(f"{table.titles[c]}=NUMBER")
        hint = f"Give it in a {self.noun} called capacity or with --capacity {flag}"
        limited = [r for r in table.resources if table.is_limited(r)]
        if table.stated_limits:
            limited = limited or table.summed or [table.profit]
        if any(table.amounts(table.body[:100], limited).flat):  # zeros would be a Solver's products
            others = [table.titles[r] for r in limited]
            hint += f". If it is no resource, give --resources {shlex.join(others)}"
        return f"{place}: found no capacity. {hint}"

    def numbers(self) -> Numbers:
        """The numbers in use. Refuses the table if it has bad rows that may not be left out."""
        table, options = self.table, self.table.options
        limited = [c for c in table.resources if table.is_limited(c)]
        columns = table.numeric_columns()
        cells = {c: [(row, c) for row in table.body] for c in columns}
        for kind, limits in table.limits.items():
            for c in limited:
                if c in limits and c not in table.given[kind]:
                    cells[c].append(limits[c])
        commas = table.origin.sheet.delimiter == ","
        signed = {table.profit, *table.summed} - set(table.resources) if options.rules else set()
        reader = ColumnReader(table.place, self._complain, options.decimal, commas, signed)
        numbers = reader.read(list(cells.values()))
        for c in table.untitled:
            self._check_untitled(c)
        if table.item is not None:
            self._check_names(table.item)
        self._check_for_totals([table.profit, *(columns[1:] or columns)], numbers)
        self._check_for_limits(numbers)
        self._settle_faults([self._no_capacity(c) for c in table.resources if c not in limited])
        return numbers

    def _settle_faults(self, others: list[str]) -> None:
        """Refuse the table with all its faults, unless its bad rows may be left out."""
        table = self.table
        needed = {row.number for limits in table.limits.values() for row, _ in limits.values()}
        if (fixed := table.rules.get("fixed")) is not None:
            needed |= {row.number for row in table.body if name_key(row.cells[fixed]) == "in"}
        bad = [row for row in table.body if row.number in self.faults]
        skippable = self.faults.keys() - needed if len(bad) < len(table.body) else set()
        refused = self.faults.keys() - (skippable if table.options.skip_bad_rows else set())
        lines = ["; ".join(self.faults[number].values()) for number in sorted(refused)]
        if len(lines) > MOST_LISTED:
            lines[MOST_LISTED:] = [f"and {len(lines) - MOST_LISTED:,} more"]
        if len(refused) > 1:
            lines.insert(0, f"found {len(refused):,} bad rows:")
        # Skipping an item would change the plan, so the flag is offered only where none is lost.
        columns = [table.profit, *table.resources, *table.summed]
        labels = {r.number for r in bad if not any(_DIGIT.search(str(r.cells[c])) for c in columns)}
        if refused and refused <= skippable & (self.totals | self.duplicates | labels):
            lines.append(
                "--skip-bad-rows leaves out totals and rows without numbers, "
                "and numbers duplicate names"
            )
        if lines or others:
            raise InputError("\n  ".join(lines + others))
        for row in bad:
            why = Why.SUMS if row.number in self.totals else Why.BAD
            table.left_out.append(LeftOut(self.line(row), table.name(row), why))
        if bad:
            noun = "row" if len(bad) == 1 else "rows"
            log.warning(f"Left out {len(bad):,} bad {noun}: {listing(map(self.line, bad))}.")
