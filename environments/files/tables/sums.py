"""Telling sums from items and resources: by their names, formulas and arithmetic."""

import re
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from itertools import permutations
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from environments.arrays import Floats
from environments.names import name_key
from environments.optima.decimals import in_units

_TOTAL = (
    r"(grand |sub-? ?|sous-)?tota(l|ls|le|les|ux|al|lt)|sum|(zwischen|gesamt|teil)?summe|"
    r"(ins)?gesamt|(gesamt)?ergebnis|summa|suma|somma|soma|somme|razem|celkem|összesen|yhteensä|"
    r"(ara |genel )?toplam|totaal|итого|всего|[合小总總][计計]|합계|소계|"
    r"average|mean|mittelwert|durchschnitt|moyenne|promedio"
)
TOTAL = re.compile(rf"({_TOTAL})( ?[(:].*)?")  # a whole name
SAYS_TOTAL = re.compile(rf"\b({_TOTAL})\b")  # a part of one
USED = re.compile(r"((amount|resources?) )?(used|usage|spent|consumed)|lhs|left.hand side")
_ELSEWHERE = re.compile(r"![$\w:]+")  # cells of another sheet
_RANGE = re.compile(r"\b([A-Z]{1,3})(\d+)(?::([A-Z]{1,3})(\d+))?\b(?!\()")
_ADDS = re.compile(r"\b(SUM\w*|SUBTOTAL|AGGREGATE|AVERAGE)\(|^=[A-Z\d+* ()]+\+[A-Z\d+* ()]+$")
FEW_ROWS = 100  # in a longer table, some rows equal the sum of their neighbours by chance
MOST_SUBSETS = 16  # rows, of which every subset is tried


class Sum(NamedTuple):
    """A row that adds up the rows in `terms`. All count from 0."""

    row: int
    terms: Sequence[int]
    certain: bool  # or it may be chance


def adds_up(formula: str, row: int, column: int, across: bool) -> bool:
    """Whether a cell's formula adds up cells of its own column or, if `across`, its own row."""
    from openpyxl.utils import column_index_from_string as index

    text = _ELSEWHERE.sub("!", formula).replace("$", "").upper()
    if not (ranges := _RANGE.findall(text)):  # an Excel table's total row, or named ranges
        return bool(re.match(r"=(SUBTOTAL|SUMPRODUCT)\([^!@#]*$", text))
    count = 0
    for left, top, right, bottom in ranges:
        rows = range(int(top), int(bottom or top) + 1)
        columns = range(index(left), index(right or left) + 1)
        if across and row in rows:
            count += len(columns)
        elif not across and column in columns:
            count += len(rows)
    return count >= (1 if "SUBTOTAL(" in text else 2) and bool(_ADDS.search(text))


def _tolerances(table: Floats) -> Floats:
    """How far, as a fraction, each column's sum may be off. Decimals are often saved rounded."""
    return np.where((np.atleast_2d(table) % 1).any(axis=0), 5e-3, 1e-12)


def _equal(found: Floats, stated: Floats, table: Floats) -> NDArray[np.bool_]:
    return np.asarray((abs(found - stated) <= abs(stated) * _tolerances(table)).all(axis=-1))


def sums_among(table: Floats, names: Sequence[str], solver: bool = False) -> list[Sum]:
    """The rows that add up others. `table` has a row for each name: its profit, then its weights.

    `solver` says that the last row stands where a Solver sheet has its sums.
    """
    named = [bool(SAYS_TOTAL.search(name_key(name))) for name in names]
    end, found = len(names) - 1, _sums_of_those_above(table, named)
    for row, terms, certain in _sums_of_those_above(table[::-1], named[::-1]):
        found.insert(0, Sum(end - row, range(end - terms[-1], end - terms[0] + 1), certain))
    found += _sums_of_profits_alone(table)
    sure = {one.row for one in found if one.certain}
    rest = [row for row in range(len(names)) if row not in sure]
    for row, terms, certain in _closing_sums(table[rest], solver and not sure):
        found.append(Sum(rest[row], [rest[term] for term in terms], certain))
    return sorted({one.row: one for one in sorted(found, key=lambda one: one.certain)}.values())


def _sums_of_profits_alone(table: Floats) -> Iterator[Sum]:
    """The rows without weights whose profit is that of all rows since the last such row."""
    start = 0
    for row in np.flatnonzero(~table[:, 1:].any(axis=1)).tolist():
        for first in (start, 0):
            terms = first + np.flatnonzero(table[first:row, 1:].any(axis=1))
            if len(terms) > 1 and _equal(table[terms, :1].sum(0), table[row, :1], table[row, :1]):
                yield Sum(row, terms.tolist(), True)
                break
            if len(table) > FEW_ROWS:
                break
        start = row + 1


def subset_adding_to(items: Floats, stated: Floats, margin: Floats | float = 0) -> list[int] | None:
    """The fewest rows of a short table that add up to the `stated` numbers, if any do.

    None also if other rows miss them by no more than `margin`, as the match may then be chance.
    """
    if len(items) > MOST_SUBSETS:
        return None
    subsets = np.arange(2 ** len(items))[:, None] >> np.arange(len(items)) & 1
    totals = subsets @ items
    hits, near = _equal(totals, stated, items), (abs(totals - stated) <= margin).all(axis=1)
    if not hits.any() or (near & ~hits).any():
        return None
    return [row for row, taken in enumerate(min(subsets[hits].tolist(), key=sum)) if taken]


def _closing_sums(table: Floats, solver: bool) -> Iterator[Sum]:
    """Sums at the end of a table, which may add up rows from anywhere above."""
    count = len(table)
    if count < 4 or (rank := np.linalg.matrix_rank(table[-FEW_ROWS:])) < 2:
        return  # where all columns are in proportion, sums agree by chance
    for items in range(count - 2, max(count - 10, 2 * count // 3 - 1, 3), -1):
        larger = table[items:, 0].min() > np.median(table[:items, 0])
        if larger and _equal(table[:items].sum(axis=0), table[items:].sum(axis=0), table):
            yield from (Sum(row, range(items), True) for row in range(items, count))
            return
    units = np.array([float(in_units(column)[1]) for column in table[-MOST_SUBSETS:].T])
    if len(terms := subset_adding_to(table[:-1], table[-1], 3 * units) or []) > 1:
        evidence = [solver, rank > 2, table[-1, 0] > table[:-1, 0].max()].count(True)
        if evidence:
            yield Sum(count - 1, terms, evidence > 1)


def follows_from(column: Floats, others: list[Floats]) -> bool:
    """Whether a column is worked out from `others`, the profit first. NaN is a missing cell."""
    with np.errstate(all="ignore"):
        results = [np.sum(others[1:], axis=0)] if len(others) > 2 else []
        for a, b in permutations(others, 2):
            results += [a + b, a - b, a * b, a / b]
    rounding = 0.051 if np.nansum(column % 1) else 0
    for result in results:
        known = np.isfinite(result) & np.isfinite(column)
        if len(set(column[known])) > 2 and np.allclose(
            column[known], result[known], 1e-9, rounding
        ):
            return True
    return False


class _Run(NamedTuple):
    row: int
    first: int
    length: int  # in items
    whole: bool  # it starts at the top, at an empty row, or after another whole run's sum


def _runs(table: Floats, named: list[bool], shortest: int) -> Iterator[_Run]:
    """The rows that equal the sum of a run of rows just above them.

    Weights are never negative, so their running total shows where a run would have to start.
    """
    usual = _tolerances(table)
    rows: list[int] = []  # those that are taken for items
    weights, profits, starts = [0.0], [0.0], {0}  # running totals, and where runs are whole
    lines = zip(table[:, 0].tolist(), table[:, 1:].sum(axis=1).tolist(), strict=True)
    for row, (profit, weight) in enumerate(lines):
        if not profit and not weight:
            starts.add(len(rows))
            continue
        after = bisect_left(weights, weights[-1] - weight)
        for start in range(max(after - 1, 0), min(after + 3, len(rows))):
            if abs(profits[-1] - profits[start] - profit) > abs(profit) / 20:
                continue
            length, whole = len(rows) - start, start in starts
            if not (whole or named[row] or len(table) <= FEW_ROWS):
                continue
            off = abs(table[rows[start:]].sum(axis=0) - table[row])
            if (off <= abs(table[row]) * (0.05 if named[row] else usual)).all():
                run = _Run(row, rows[start], length, whole)
                if named[row] or (whole and length >= shortest):
                    starts.add(len(rows))
                    yield run
                    break
                if length > 1 and not whole:
                    yield run
        else:
            rows.append(row)
            weights.append(weights[-1] + weight)
            profits.append(profits[-1] + profit)


def _explained(runs: list[_Run]) -> int:
    return sum(run.length for run in runs if run.whole and run.length > 1)


def _sums_of_those_above(table: Floats, named: list[bool]) -> list[Sum]:
    """One sum of two items may be chance. A longer one, several, or a name leave no doubt.

    A short run that is chance would hide the true total, so runs are also tried without those.
    """
    runs = list(_runs(table, named, shortest=2))
    if runs or len(table) <= FEW_ROWS:
        with_singles, long = (list(_runs(table, named, shortest)) for shortest in (1, 3))
        best = max(with_singles, runs, long, key=_explained)
        runs = best if _explained(best) > 2 else runs
    planned = _explained(runs) > 2
    return [
        Sum(row, range(first, row), named[row] or (whole and planned))
        for row, first, _, whole in runs
    ]
