"""A table's items as a problem: their numbers, their faults and their rules."""

import math
import re
import shlex
from dataclasses import replace

import numpy as np

from environments.errors import InputError, log
from environments.files.grids import Row, cell_text
from environments.files.options import Grid, LeftOut, Problem, Why, by_reason, listing
from environments.files.tables import sums
from environments.files.tables.cells import Table
from environments.files.tables.numerals import ColumnReader, Numbers
from environments.files.tables.rule_columns import item_rules
from environments.names import name_key, told_apart

_LIKE_A_LIMIT = re.compile(r"(min|max)(imum)?\b|(capacity|limit|at least|at most|exactly)\b")
_DIGIT = re.compile(r"\d")
MOST_LISTED = 1000


class ItemReader:
    """Reads the numbers of a `Table`, and refuses it with all its faults at once."""

    def __init__(self, table: Table) -> None:
        self.table, self.line = table, table.origin.line
        self.faults: dict[int, dict[int, str]] = {}  # by row number and column
        self.totals: set[int] = set()  # the numbers of the rows that are sums
        self.duplicates: set[int] = set()  # and of those with an earlier row's name

    def _complain(self, row: Row, c: int, fault: str) -> None:
        if row.cells[c] == "" and self.table.formula(row, c):
            fault = "its formula has no saved value. Open the workbook in a spreadsheet and save it"
        if row.number not in self.totals:
            place = self.table.place(row, c)
            self.faults.setdefault(row.number, {}).setdefault(c, f"{place}: {fault}")

    def _call_total(self, row: Row, c: int, evidence: str, remedy: str) -> None:
        if row.number not in self.totals:
            name = repr(self.table.name(row)) if self.table.name(row) else "this"
            kind = "column" if self.table.origin.lines else "row"
            fault = f"{name} looks like a totals {kind}{evidence}. If it is an item, {remedy}"
            self.faults[row.number] = {c: f"{self.table.place(row, c)}: {fault}"}
            self.totals.add(row.number)

    def _check_for_totals(self, columns: list[int], numbers: Numbers) -> None:
        table, body = self.table, self.table.body
        names = [table.name(row) for row in body]
        for row, name in zip(body, map(name_key, names), strict=True):
            if sums.TOTAL.fullmatch(name) or (row is body[-1] and sums.USED.fullmatch(name)):
                self._call_total(row, table.item or 0, "", "rename it")
            elif table.origin.sheet.formulas and table.has_sum_formulas(row, columns):
                evidence = ", as its formulas add up others"
                self._call_total(row, table.profit, evidence, "type its numbers in")
        values = np.array([[numbers.get((row.number, c), 0.0) for c in columns] for row in body])
        doubts = {}
        for k, name in enumerate(names):
            if sums.SAYS_TOTAL.search(name_key(name)) and (values[k] >= values[k - 1]).all():
                doubts[k] = "its name suggests a total"
        for k, terms, certain in sums.sums_among(values, names, bool(table.signs)):
            first, last = terms[0], terms[-1]
            run = f"it adds up numbers from {self.line(body[first])} to {self.line(body[last])}"
            if not certain:
                doubts[k] = run
                continue
            remedy = f"swap it with {self.line(body[last if last < k else first])}"
            if sums.SAYS_TOTAL.search(name_key(names[k])):
                remedy = f"rename it and {remedy}"
            self._call_total(body[k], table.profit, f", as {run}", remedy)
        mean = values[:-1].mean(axis=0) if len(body) > 4 else np.nan
        if np.allclose(values[-1], mean, 0, 0.051) and (values[-1] % 1).any():
            doubts[len(body) - 1] = "it has the averages of the others"
        for k in [k for k in doubts if body[k].number not in self.faults][:10]:
            log.warning(
                f"{self._title(body[k])} is read as an item, though {doubts[k]}. "
                "Delete it if it is a total."
            )

    def _title(self, row: Row) -> str:
        line, name = self.line(row), self.table.name(row)
        return line[0].upper() + line[1:] + (f" ({name})" if name else "")

    def _check_names(self, c: int) -> None:
        seen: dict[str, Row] = {}
        for row in self.table.body:
            name = self.table.name(row)
            first = seen.setdefault(name_key(name), row)
            if not name:
                self._complain(row, c, "the cell is empty, expected an item's name")
            elif first is not row and not self.table.options.skip_bad_rows:
                if row.number not in self.faults:
                    self.duplicates.add(row.number)
                self._complain(row, c, f"duplicate name {name!r}, also in {self.line(first)}")
            elif row.cells[self.table.profit] in ("0", 0) and _LIKE_A_LIMIT.match(name_key(name)):
                log.warning(
                    f"{self._title(row)} is read as an item without profit. "
                    "A row of limits is called capacity or minimum."
                )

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
        kind = "column" if table.origin.lines else "row"
        flag = shlex.quote(f"{table.titles[c]}=NUMBER")
        hint = f"Give it in a {kind} called capacity or with --capacity {flag}"
        limited = [r for r in table.resources if table.is_limited(r)]
        if any(table.amounts(table.body[:100], limited).flat):  # zeros would be a Solver's products
            others = [table.titles[r] for r in limited]
            hint += f". If it is no resource, give --resources {shlex.join(others)}"
        return f"{place}: found no capacity. {hint}"

    def _numbers(self) -> Numbers:
        table, options = self.table, self.table.options
        limited = [c for c in table.resources if table.is_limited(c)]
        read = limited or table.resources
        cells = {c: [(row, c) for row in table.body] for c in [table.profit, *read]}
        for kind, limits in table.limits.items():
            for c in limited:
                if c in limits and c not in table.given[kind]:
                    cells[c].append(limits[c])
        commas = table.origin.sheet.delimiter == ","
        signed = table.profit if options.rules else None
        reader = ColumnReader(table.place, self._complain, options.decimal, commas, signed)
        numbers = reader.read(list(cells.values()))
        for c in table.untitled:
            self._check_untitled(c)
        if table.item is not None:
            self._check_names(table.item)
        self._check_for_totals([table.profit, *read], numbers)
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
        columns = [table.profit, *table.resources]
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
                if source != c and c not in table.given[kind]:
                    place = table.place(row, source)
                    log.warning(f"The {kind} of {table.titles[c]} is read from {place}.")
        rows, columns = origin.sheet.hidden_rows, origin.sheet.hidden_columns
        if origin.lines:
            rows, columns = columns, rows
        fields = [table.profit, *table.resources, *table.rules.values()]
        hidden = [self.line(row) for row in items if row.number in rows]
        numbers = origin.lines or range(1, len(table.titles) + 1)
        hidden += [origin.field(c) for c in fields if numbers[c] in columns]
        if hidden:
            log.warning(f"Read although hidden: {listing(hidden)}. Delete what should not count.")
        shared = [
            table.place(row, c)
            for row in (items if origin.sheet.merged else [])
            for c in [table.profit, *table.resources]
            if origin.position(row, c) in origin.sheet.merged
        ]
        if shared:
            log.warning(f"A merged cell counts in full for each of its items: {shared[0]}.")

    def problem(self) -> Problem:
        table, origin, unused = self.table, self.table.origin, list(self.table.left_out)
        numbers = self._numbers()
        kept = {k: row for k, row in enumerate(table.body, 1) if row.number not in self.faults}
        items = list(kept.values())
        self._give_notices(items, unused)
        written = [str(k) if table.item is None else table.name(row) for k, row in kept.items()]
        names = told_apart(written)
        if renamed := [new for new, old in zip(names, written, strict=True) if new != old]:
            noun = "name" if len(renamed) == 1 else "names"
            log.warning(f"Numbered {len(renamed):,} duplicate {noun}, as in {renamed[0]!r}.")
        profits, *weights = (
            [numbers[row.number, c] for row in items] for c in [table.profit, *table.resources]
        )

        def limit(kind: str, c: int, default: float) -> float:
            if c in table.given[kind] or c not in table.limits[kind]:
                return table.given[kind].get(c, default)
            row, source = table.limits[kind][c]
            return numbers[row.number, source]

        minimum, capacities = {}, []
        for resource, c in enumerate(table.resources):
            if least := limit("minimum", c, 0.0):
                minimum[resource] = least
            ample = max(math.ceil(math.fsum(weights[resource])), least)
            capacities.append(limit("capacity", c, ample))
        entries = (
            (rule, item, cell_text(row.cells[c]), table.place(row, c))
            for rule, c in table.rules.items()
            for item, row in enumerate(items)
        )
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
        )
        layout = "items-as-columns" if origin.lines else "table"
        return Problem(
            np.array(profits),
            np.array(weights),
            np.array(capacities),
            names=tuple(names),
            resources=tuple(table.titles[c] for c in table.resources),
            layout="headerless" if origin.headerless else layout,
            rules=replace(item_rules(entries, written), minimum=minimum),
            grid=grid,
            left_out=tuple(table.left_out),
            negative_profits=table.options.rules,
        )
