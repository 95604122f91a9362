"""Which row and column of a table is what: items, limits, resources, rules, or of no use."""

import numpy as np

from environments.arrays import Floats
from environments.errors import InputError
from environments.files.grids import Row
from environments.files.options import LeftOut, Why
from environments.files.tables import sums
from environments.files.tables.block import find_block, leave_out_stray_rows
from environments.files.tables.cells import (
    ANSWER_HEADINGS,
    Table,
    is_blank,
    words_in,
)
from environments.files.tables.headings import (
    find,
    is_number,
    is_units,
)
from environments.files.tables.limits import (
    find_limit_rows,
    find_lone_limits,
    find_signs,
)
from environments.files.tables.naming import item_column
from environments.files.tables.rule_columns import HEADINGS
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


def _derived_columns(table: Table, columns: list[int]) -> dict[int, Why]:
    """The columns worked out from others, such as a total, a ratio or cost times choice."""
    if table.listed or len(columns) > 12:
        return {}
    numeric = [c for c in columns if table.is_numeric(c)]
    items = [row for row in table.body[:50] if is_number(row.cells[table.profit])]
    found: dict[int, Why] = {}
    for mark in ".," if len(items) > 3 else "":
        numbers = table.amounts(items, [table.profit, *numeric], mark).T
        values = dict(zip([table.profit, *numeric], numbers, strict=True))
        found |= _choices_and_products(table, values)
        for c in (c for c in numeric if not table.is_limited(c) and c not in found):
            others = [o for o in numeric if (o < c or table.is_limited(o)) and o not in found]
            if sums.follows_from(values[c], [values[o] for o in (table.profit, *others)]):
                found[c] = Why.COMPUTED
    return found


def _choices_and_products(table: Table, values: dict[int, Floats]) -> dict[int, Why]:
    """A column of 0 and 1, and its products with others, to which a product's limit goes."""
    for choice, picks in values.items():
        if choice == table.profit or table.is_limited(choice) or not set(picks) <= {0, 1}:
            continue
        sources = [c for c in values if (values[c] > 1).any()]
        factors = {
            c: [s for s in sources if s < c and np.allclose(values[c], values[s] * picks)]
            for c in values
            if c not in (choice, table.profit)
        }
        if not picks.any():  # all products are 0, so only their headings tell them apart
            words = {c: words_in(table.titles[c]) for c in values}
            factors = {
                c: [s for s in own if words[s] < words[c] or not table.is_limited(c)][:1]
                for c, own in factors.items()
            }
        products = {c: own[0] for c, own in factors.items() if own}
        for limits in table.limits.values():
            limits |= {products[c]: limits.pop(c) for c in products.keys() & limits.keys()}
        if products := {c: s for c, s in products.items() if not table.is_limited(c)}:
            return {choice: Why.CHOICES} | dict.fromkeys(products, Why.COMPUTED)
    return {}


def _is_weighted_sum(table: Table, position: int, columns: list[int], choice: int) -> bool:
    """Whether a row adds up the items before it, each times its cell in column `choice`."""
    row, items = table.body[position], table.body[:position] or table.body[1:]
    (own,) = table.amounts([row], [choice])[0]
    if len(items) < 2 or own in (0, 1) or table.is_limited(choice):
        return False
    for mark in ".,":
        factors = table.amounts(items, [choice], mark)[:, 0]
        if np.isnan(factors).all() or not (np.isnan(own) or own == np.nansum(factors)):
            return False
        numbers = np.nan_to_num(table.amounts(items, columns, mark))
        stated = table.amounts([row], columns, mark)[0]
        off = abs(np.nan_to_num(factors) @ numbers - stated)
        if not np.isnan(stated[1:]).all() and not any(off > abs(stated) * 5e-3):
            return True
    return False


def _adds_up_weights_alone(table: Table, position: int, columns: list[int]) -> bool:
    """Whether a row has no profit, and either no name or the weights of some earlier items."""
    if not position or table.body[position].cells[table.profit] != "":
        return False
    weights = np.nan_to_num(table.amounts(table.body[: position + 1], columns))
    unnamed = table.item is not None and not table.name(table.body[position])
    return unnamed or sums.subset_adding_to(weights[:-1], weights[-1]) is not None


def _find_solver_sums(table: Table, columns: list[int], spare: list[int]) -> bool:
    """Leave out a Solver sheet's row of what its chosen items use, and the sums after it."""
    count = len(table.body)
    for position in dict.fromkeys([*range(max(count - 4, 1), count), 0]):
        row = table.body[position]
        label, formulas = name_key(table.name(row)), [table.formula(row, c) for c in columns]
        signed = table.signs and 0 < table.signs.number - row.number <= 2
        if (
            (signed and (sums.USED.fullmatch(label) or sums.TOTAL.fullmatch(label)))
            or (signed and _adds_up_weights_alone(table, position, columns[1:]))
            or ("SUMPRODUCT" in "".join(formulas) and table.has_sum_formulas(row, columns))
            or any(_is_weighted_sum(table, position, columns, c) for c in spare)
        ) and count > 1:
            for other in table.body[position : None if position else 1]:
                says_so = sums.SAYS_TOTAL.search(name_key(table.name(other)))
                if other is row or says_so or is_blank(other.cells[table.profit]):
                    table.leave_out([other], Why.SUMS)
            return True
    return False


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
    derived = _derived_columns(table, [c for c in others if c not in table.marks])
    limits = find_lone_limits(table, [c for c in others if c not in (*table.marks, *derived)])
    others = [c for c in others if c not in limits]
    limited = table.listed or [c for c in others if table.is_limited(c) or c in table.summed]
    choices = [c for c in others if c not in limited and c not in table.marks]
    solver = _find_solver_sums(table, [table.profit, *limited], choices) or bool(table.signs)
    # A column that serves a stated limit is in use, but is a resource only if it has a capacity.
    others = [c for c in others if c not in table.stated or table.is_limited(c)]
    reasons = {c: derived.get(c) or _why_unused(table, c, solver) for c in others}
    unused = {c: why for c, why in reasons.items() if why}
    table.left_out += [LeftOut(table.origin.field(c), table.titles[c], unused[c]) for c in unused]
    table.untitled = [c for c in others if c not in unused and not table.titles[c]]
    table.resources = _resources(table, [c for c in others if c not in unused and table.titles[c]])
    table.untitled = [c for c in table.untitled if c not in table.resources]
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
