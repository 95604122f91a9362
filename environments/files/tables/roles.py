"""Which row and column of a table is what: items, limits, resources, rules, or of no use."""

from environments.errors import InputError
from environments.files.grids import Row
from environments.files.options import LeftOut, Why
from environments.files.tables import sums
from environments.files.tables.block import find_block, leave_out_stray_rows
from environments.files.tables.cells import ANSWER_HEADINGS, Table
from environments.files.tables.headings import find, is_number, is_units
from environments.files.tables.limits import find_limit_rows, find_lone_limits, find_signs
from environments.files.tables.naming import item_column
from environments.files.tables.rule_columns import HEADINGS
from environments.files.tables.workings import derived_columns, find_solver_sums
from environments.knapsack import check_size
from environments.names import name_key


def assign_roles(table: Table) -> Table:
    """Find the names, limits, resources and rules, and leave only the items in the body."""
    origin, width = table.origin, len(table.titles)
    rows = table.body if origin.headerless else table.rows
    used = [c for c in range(width) if any(row.cells[c] != "" for row in rows)]
    find_block(table)
    table.item = item_column(table, [c for c in used if c not in table.outside])
    if len(table.body) > 1 and not origin.headerless:
        first = table.body[0]
        if is_units(Row(first.number, table.inside(first)), table.item):
            table.leave_out([first], Why.UNITS)
    find_signs(table)
    find_limit_rows(table)
    if table.body:
        _sort_columns(table, [c for c in used if c not in (table.item, table.profit)])
        leave_out_stray_rows(table)
    if not table.body:
        raise InputError(f"{origin.line(table.header)}: found no items below the header")
    return table


def _find_rules(table: Table, others: list[int]) -> None:
    """Find the columns of rules and of an earlier answer. Amounts are neither, by any heading."""
    amounts = {*table.listed, *table.summed}
    spare = {c for c in others if c not in amounts and not table.is_limited(c)}
    header = Row(table.header.number, [t if c in spare else "" for c, t in enumerate(table.titles)])
    found = {rule: find(header, names) for rule, names in HEADINGS.items()}
    table.rules = {rule: c for rule, c in found.items() if c is not None}
    marks = [find(header, [name]) for name in ANSWER_HEADINGS]
    table.marks = () if None in marks else tuple(c or 0 for c in marks)


def _sort_columns(table: Table, others: list[int]) -> None:
    """Sort columns into resources, rules, limits, an earlier answer and what has no use."""
    _find_rules(table, others)
    others = [c for c in others if c not in table.rules.values()]
    limited = table.listed or [c for c in others if table.is_limited(c)]
    check_size(len(table.body), len(limited) or 1)
    derived = derived_columns(table, [c for c in others if c not in table.marks])
    limits = find_lone_limits(table, [c for c in others if c not in (*table.marks, *derived)])
    others = [c for c in others if c not in limits]
    limited = table.listed or [c for c in others if table.is_limited(c) or c in table.summed]
    choices = [c for c in others if c not in limited and c not in table.marks]
    solver = find_solver_sums(table, [table.profit, *limited], choices) or bool(table.signs)
    # A column that serves a stated limit is in use, but is a resource only if it has a capacity.
    others = [c for c in others if c not in table.stated or table.is_limited(c)]
    reasons = {c: derived.get(c) or _why_unused(table, c, solver) for c in others}
    unused = {c: why for c, why in reasons.items() if why}
    table.left_out += [LeftOut(table.origin.field(c), table.titles[c], unused[c]) for c in unused]
    table.resources = _resources(table, [c for c in others if c not in unused and table.titles[c]])
    table.untitled = [c for c in others if c not in unused and c not in table.resources]
    _check_resources(table)


def _resources(table: Table, amounts: list[int]) -> list[int]:
    """The listed columns or else all `amounts`, and the profit if it has a limit."""
    profit = [table.profit] if table.is_limited(table.profit) else []
    if not table.listed:
        return sorted([*amounts, *profit])
    optional = {*table.stated, table.profit} if table.stated_limits else set()
    listed = [c for c in table.listed if c not in optional or table.is_limited(c)]
    return listed + [c for c in profit if c not in listed]


def _check_resources(table: Table) -> None:
    if not table.resources and not table.stated_limits:
        raise InputError(f"{table.origin.line(table.header)}: found no resource column")
    check_size(len(table.body), len(table.resources) or 1)
    seen = set()
    for c in [table.profit, *(c for c in table.resources if c != table.profit)]:
        if (key := name_key(table.titles[c])) in seen:
            raise InputError(f"{table.place(table.header, c)}: this column comes twice")
        seen.add(key)
        guessed = c != table.profit and not table.listed
        if table.origin.lines and guessed and sums.TOTAL.fullmatch(key):
            raise InputError(
                f"{table.origin.field(c)}: {table.titles[c]!r} looks like a totals row. "
                "Delete it, or rename it if it is a resource"
            )
    for c in table.summed:
        if not any(is_number(row.cells[c]) for row in table.body):
            raise InputError(
                f"{table.place(table.header, c)} has no numbers for a limit to add up. "
                f"count[{table.titles[c]}] counts the items for each of its values"
            )
    for c in {*table.given["capacity"], *table.given["minimum"]} - set(table.resources):
        raise InputError(f"{table.titles[c]!r} has a capacity or minimum but is not a resource")


def _why_unused(table: Table, c: int, solver: bool) -> Why | None:
    if c in table.marks:
        return Why.EARLIER_ANSWER
    if c in table.outside:
        return Why.OUTSIDE
    if table.listed:
        return None if c in table.listed else Why.NOT_LISTED
    if table.is_limited(c) or (table.signs and table.signs.cells[c] != ""):
        return None
    if solver and not (table.amounts(table.body, [c]) > 1).any() and table.is_numeric(c):
        return Why.CHOICES
    if len(table.filled(c)) == 1 < len(table.body) and solver:
        return Why.SUMS
    if table.item is not None and table.holds_ids(c) and (table.titles[c] or c < table.item):
        return Why.IDS
    if not table.titles[c] and not table.origin.lines:
        # In text, it may be the end of a row that a separator in a cell has shifted.
        return None if table.origin.sheet.delimiter else Why.NO_HEADING
    return None if table.is_numeric(c) else Why.TEXT
