"""A table's items as a problem: their numbers, their faults and their rules."""

import math
import re
import shlex
from dataclasses import replace

import numpy as np

from environments.errors import InputError, log
from environments.files.grids import Row, cell_text
from environments.files.options import Grid, LeftOut, Problem, Why, by_reason, listing
from environments.files.tables import doubts
from environments.files.tables.cells import Table
from environments.files.tables.naming import distinct_names, holds_codes, unique_columns
from environments.files.tables.notation import COUNT
from environments.files.tables.numerals import ColumnReader, Numbers
from environments.files.tables.rule_columns import item_rules, unresolved
from environments.knapsack.rules import Rules
from environments.names import name_key

_DIGIT = re.compile(r"\d")
MOST_LISTED = 1000
WHOLE_ROW = -1  # in place of a column, for what is said of a bad row after its cells


class ItemReader:
    """Reads the numbers of a `Table`, and refuses it with all its faults at once."""

    def __init__(self, table: Table) -> None:
        self.table, self.line = table, table.origin.line
        self.noun = "column" if table.origin.lines else "row"  # what an item is in the file
        self.id_column: int | None = None  # the one that tells repeated names apart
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
        apart = table.numbers_apart() - self.totals
        for row in table.body:
            if row.number in self.faults and row.number in apart and table.label(row):
                fault = f"{table.label(row)!r} is set apart from the items. {advice}"
                self.faults[row.number][WHOLE_ROW] = fault
        stated = {c: self._limit("capacity", c, numbers) for c in table.resources}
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

    def _limit(self, kind: str, c: int, numbers: Numbers) -> float | None:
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
        if not repeats or table.options.skip_bad_rows:
            return
        unique = unique_columns(table, [row for row in table.body if table.name(row)])
        if unique and holds_codes(table, unique[0]):
            self.id_column = unique[0]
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

    def _numbers(self) -> Numbers:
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

    def _give_notices(self, items: list[Row], others: list[LeftOut]) -> None:
        table, origin = self.table, self.table.origin
        for why, text in by_reason(others).items():
            could_be_rules = why in (Why.TEXT, Why.NOT_LISTED)
            hint = " A rule's heading is fixed, group or requires." if could_be_rules else ""
            log.warning(f"Left out {text}.{hint}")
        for kind, limits in table.limits.items():
            for c, (row, source) in limits.items():
                if (source != c or c == table.profit) and c not in table.given[kind]:
                    place = table.place(row, source)
                    log.warning(f"The {kind} of {table.titles[c]} is read from {place}.")
        rows, columns = origin.sheet.hidden_rows, origin.sheet.hidden_columns
        if origin.lines:
            rows, columns = columns, rows
        fields = dict.fromkeys([*table.numeric_columns(), *table.rules.values(), *table.stated])
        hidden = [self.line(row) for row in items if row.number in rows]
        numbers = origin.lines or range(1, len(table.titles) + 1)
        hidden += [origin.field(c) for c in fields if numbers[c] in columns]
        if hidden:
            log.warning(f"Read although hidden: {listing(hidden)}. Delete what should not count.")
        shared = [
            table.place(row, c)
            for row in (items if origin.sheet.merged else [])
            for c in table.numeric_columns()
            if origin.position(row, c) in origin.sheet.merged
        ]
        if shared:
            log.warning(f"A merged cell counts in full for each of its items: {shared[0]}.")

    def _texts(self, items: list[Row], c: int) -> list[str]:
        return [cell_text(row.cells[c]) for row in items]

    def _written_names(self, items: list[Row]) -> list[str]:
        """The items' names or else their positions, in which bad and stray rows count too."""
        table = self.table
        if table.item is not None:
            return self._texts(items, table.item)
        numbers = sorted(row.number for row in table.body + table.beside)
        positions = {number: position for position, number in enumerate(numbers, 1)}
        return [str(positions[row.number]) for row in items]

    def _names(self, items: list[Row], written: list[str]) -> list[str]:
        """The items' names, all different."""
        c = self.id_column
        names = distinct_names(written, () if c is None else self._texts(items, c))
        if renamed := [new for new, old in zip(names, written, strict=True) if new != old]:
            count = f"{len(renamed):,} duplicate {'name' if len(renamed) == 1 else 'names'}"
            done = f"Numbered {count}" if c is None else f"Added {self.table.titles[c]} to {count}"
            log.warning(f"{done}, as in {renamed[0]!r}.")
        return names

    def _required_ids(self, items: list[Row], names: list[str]) -> int | None:
        """The column of ids that `requires` goes by, if it knows more entries than the `names`."""
        table = self.table
        if (requires := table.rules.get("requires")) is None:
            return None
        entries = self._texts(items, requires)
        if not (unknown := unresolved(entries, names)):
            return None
        misses: dict[int | None, int] = {None: unknown}
        for c in unique_columns(table, items):
            if not table.is_numeric(c) or holds_codes(table, c) or table.holds_ids(c, True):
                misses[c] = unresolved(entries, self._texts(items, c))
        return min(misses, key=misses.__getitem__)

    def _rules(self, items: list[Row], names: list[str], id_column: int | None) -> Rules:
        table = self.table
        entries = (
            (rule, item, cell_text(row.cells[c]), table.place(row, c))
            for rule, c in table.rules.items()
            for item, row in enumerate(items)
        )
        if id_column is None:
            return item_rules(entries, names)
        rules = item_rules(entries, names, self._texts(items, id_column))
        log.warning(f"The entries of requires are read as those of {table.titles[id_column]}.")
        return rules

    def problem(self) -> Problem:
        """The table's problem, without the limits that the user states."""
        table, origin, before = self.table, self.table.origin, len(self.table.left_out)
        numbers = self._numbers()
        items = [row for row in table.body if row.number not in self.faults]
        written = self._written_names(items)
        required_ids = self._required_ids(items, written)
        in_use = {origin.field(c) for c in (self.id_column, required_ids) if c is not None}
        unused = [one for one in table.left_out[:before] if one.place not in in_use]
        self._give_notices(items, unused)
        names = self._names(items, written)
        profits, *weights = (
            [numbers[row.number, c] for row in items] for c in [table.profit, *table.resources]
        )
        minimum, capacities = {}, []
        for resource, c in enumerate(table.resources):
            if least := self._limit("minimum", c, numbers) or 0.0:
                minimum[resource] = least
            ample = max(math.ceil(math.fsum(weights[resource])), least)
            capacity = self._limit("capacity", c, numbers)
            capacities.append(ample if capacity is None else capacity)
        resources = [table.titles[c] for c in table.resources]
        if not resources:  # a knapsack has at least one, even if stated limits do all the work
            resources, weights, capacities = [COUNT], [[1.0] * len(items)], [len(items)]
        grid = Grid(
            origin.above + table.rows,
            table.header.number,
            [row.number for row in items],
            numbers,
            table.item,
            table.marks,
            bool(origin.lines),
            origin.sheet.delimiter or ",",
            None if table.item is None else table.titles[table.item] or origin.field(table.item),
            table.titles[table.profit],
            table.titles,
            self.id_column,
        )
        layout = "headerless" if origin.headerless else "table"
        return Problem(
            np.array(profits),
            np.array(weights),
            np.array(capacities),
            names=tuple(names),
            resources=tuple(resources),
            layout="items-as-columns" if origin.lines else layout,
            rules=replace(self._rules(items, written, required_ids), minimum=minimum),
            grid=grid,
            left_out=(*unused, *table.left_out[before:]),
            negative_profits=table.options.rules,
        )
