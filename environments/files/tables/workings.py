"""A sheet's own workings: computed columns, and Solver's choices with the sums that they give."""

import shlex

import numpy as np

from environments.arrays import Floats
from environments.errors import InputError
from environments.files.grids import Row
from environments.files.options import Why
from environments.files.tables import sums
from environments.files.tables.cells import Table, is_blank, words_in
from environments.files.tables.headings import is_number
from environments.names import name_key


def derived_columns(table: Table, columns: list[int]) -> dict[int, Why]:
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


def find_solver_sums(table: Table, columns: list[int], spare: list[int]) -> bool:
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
            _refuse_limited_choices(table, row, columns)
            return True
    return False


def _refuse_limited_choices(table: Table, used: Row, columns: list[int]) -> None:
    """Refuse a limit under Solver's choices. It means a count, and they are no weights.

    The choices are the column of 0 and 1 that gives the row of what is `used`.
    """
    numbers = np.nan_to_num(table.amounts(table.body, columns))
    (stated,) = table.amounts([used], columns)
    for k, c in enumerate(columns[1:], 1):
        picks, others = numbers[:, k], np.isfinite(stated) & (np.arange(len(columns)) != k)
        if not table.is_limited(c) or not set(picks) <= {0, 1} or picks.all() or not others.any():
            continue
        if np.allclose(picks @ numbers[:, others], stated[others], rtol=1e-4):
            rest = [table.titles[other] for other in columns[1:] if other != c]
            raise InputError(
                f"{table.place(table.header, c)} holds the sheet's own choice of items, so its "
                'limit is one on their number. Give that as in --limit "count <= 2", with '
                f"--resources {shlex.join(rest or [table.titles[table.profit]])}"
            )
