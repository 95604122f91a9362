"""A table whose roles are known as a problem, with notices of what was read in doubt."""

import math
from dataclasses import replace

import numpy as np

from environments.errors import log
from environments.files.grids import Row, cell_text
from environments.files.options import Grid, LeftOut, Problem, Why, by_reason, listing
from environments.files.tables.cells import Table
from environments.files.tables.checking import Checker
from environments.files.tables.naming import column_for_requires, distinct_names, with_id
from environments.files.tables.numerals import Numbers
from environments.files.tables.rule_columns import item_rules
from environments.knapsack.rules import Rules


def read_items(table: Table) -> Problem:
    """The table's problem, without the limits that the user states."""
    origin, checker, unchecked = table.origin, Checker(table), len(table.left_out)
    numbers = checker.numbers()
    items = [row for row in table.body if row.number not in checker.faults]
    written = _written_names(table, items)
    ids = [] if checker.id_column is None else table.texts(items, checker.id_column)
    names, required = distinct_names(written, ids), column_for_requires(table, items, written)

    serving = [required, checker.id_column if names != written else None]
    in_use = {origin.field(c) for c in serving if c is not None}
    unused = [one for one in table.left_out[:unchecked] if one.place not in in_use]
    _give_notices(table, items, unused)
    if renamed := [new for new, old in zip(names, written, strict=True) if new != old]:
        count = f"{len(renamed):,} duplicate {'name' if len(renamed) == 1 else 'names'}"
        log.warning(f"{'Added the ids to' if ids else 'Numbered'} {count}, as in {renamed[0]!r}.")

    profits, *weights = (
        [numbers[row.number, c] for row in items] for c in [table.profit, *table.resources]
    )
    capacities, minimum = _limits(checker, weights, numbers)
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
        checker.id_column,
        dict(zip(map(with_id, written, ids), names, strict=False)),
    )
    layout = "headerless" if origin.headerless else "table"
    return Problem(
        np.array(profits),
        np.array(weights or [[0] * len(items)]),
        np.array(capacities or [0]),
        names=tuple(names),
        resources=tuple(table.titles[c] for c in table.resources),
        layout="items-as-columns" if origin.lines else layout,
        rules=replace(_rules(table, items, written, required), minimum=minimum),
        grid=grid,
        left_out=(*unused, *table.left_out[unchecked:]),
        has_resources=bool(table.resources),
        negative_profits=table.options.rules,
    )


def _written_names(table: Table, items: list[Row]) -> list[str]:
    """The items' names or else their positions, in which bad and stray rows count too."""
    if table.item is not None:
        return table.texts(items, table.item)
    numbers = sorted(row.number for row in table.body + table.beside)
    positions = {number: position for position, number in enumerate(numbers, 1)}
    return [str(positions[row.number]) for row in items]


def _limits(
    checker: Checker, weights: list[list[float]], numbers: Numbers
) -> tuple[list[float], dict[int, float]]:
    """The capacities and the minimums. A resource with only a minimum has room for all items."""
    capacities, minimum = [], {}
    for resource, c in enumerate(checker.table.resources):
        if least := checker.limit("minimum", c, numbers) or 0.0:
            minimum[resource] = least
        ample = max(math.ceil(math.fsum(weights[resource])), least)
        capacity = checker.limit("capacity", c, numbers)
        capacities.append(ample if capacity is None else capacity)
    return capacities, minimum


def _rules(table: Table, items: list[Row], names: list[str], required: int | None) -> Rules:
    """The rules in the table's columns. `requires` goes by the column `required`, if any."""
    entries = (
        (rule, item, cell_text(row.cells[c]), table.place(row, c))
        for rule, c in table.rules.items()
        for item, row in enumerate(items)
    )
    if required is None:
        return item_rules(entries, names)
    rules = item_rules(entries, names, table.texts(items, required))
    log.warning(f"The entries of requires are read as those of {table.titles[required]}.")
    return rules


def _give_notices(table: Table, items: list[Row], others: list[LeftOut]) -> None:
    origin = table.origin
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
    hidden = [origin.line(row) for row in items if row.number in rows]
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
