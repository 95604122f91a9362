"""Rows that look like items, but may be totals or limits.

Taken as an item, such a row gives a wrong plan that is proven optimal. So where the evidence is
strong the row is bad, and the refusal says how to keep it. Where it is weak, there is a notice.
"""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from environments.files.grids import Row
from environments.files.options import listing
from environments.files.tables import sums
from environments.files.tables.cells import Table
from environments.files.tables.limits import mentioned_limit
from environments.files.tables.numerals import Numbers
from environments.names import name_key

FEW_APART = 3  # a longer run of rows after a blank one is a section of the items


class Doubt(NamedTuple):
    """Why a row may be no item. With a `remedy`, which would make it one, the row is bad."""

    row: Row
    column: int
    evidence: str
    remedy: str = ""


def totals(table: Table, columns: list[int], numbers: Numbers) -> Iterator[Doubt]:
    """The rows that add up others, by their names, formulas or arithmetic.

    `columns` are the profit and then the weights.
    """
    body, line, profit = table.body, table.origin.line, table.profit
    names = [table.name(row) for row in body]
    for row, name in zip(body, map(name_key, names), strict=True):
        if sums.TOTAL.fullmatch(name) or (row is body[-1] and sums.USED.fullmatch(name)):
            yield Doubt(row, table.item or 0, "", "rename it")
        elif table.origin.sheet.formulas and table.has_sum_formulas(row, columns):
            yield Doubt(row, profit, "its formulas add up others", "type its numbers in")
    values = np.array([[numbers.get((row.number, c), 0.0) for c in columns] for row in body])
    says_total = [bool(sums.SAYS_TOTAL.search(name_key(name))) for name in names]
    for k, row in enumerate(body):
        if says_total[k] and (values[k] >= values[k - 1]).all():
            yield Doubt(row, profit, "its name suggests a total")
    for k, terms, certain in sums.sums_among(values, names, bool(table.signs)):
        first, last = terms[0], terms[-1]
        evidence = f"it adds up numbers from {line(body[first])} to {line(body[last])}"
        remedy = f"swap it with {line(body[last if last < k else first])}"
        if says_total[k]:
            remedy = f"rename it and {remedy}"
        yield Doubt(body[k], profit, evidence, remedy if certain else "")
    mean = values[:-1].mean(axis=0) if len(body) > 4 else np.nan
    if np.allclose(values[-1], mean, 0, 0.051) and (values[-1] % 1).any():
        yield Doubt(body[-1], profit, "it has the averages of the others")


def limits(
    table: Table, rows: list[Row], numbers: Numbers, capacities: Mapping[int, float]
) -> Iterator[Doubt]:
    """Those of the `rows` that may hold limits under a label of the author's own.

    There are three signs: a row is set apart, its weights equal the `capacities`, or its name
    speaks of a limit. Unless the table has a row of capacities already, two make it bad. But
    "Baseball cap" may well be in a short section, so there all names must speak of limits.
    """
    judged = {row.number for row in rows}
    runs = [[row for row in run if row.number in judged] for run in table.apart]
    apart = {row.number for run in runs for row in run}
    short = [run for run in runs if len(run) <= FEW_APART]
    few = {row.number for run in short for row in run}
    worded_runs = [run for run in short if all(mentioned_limit(table.label(r)) for r in run)]
    worded_few = {row.number for run in worded_runs for row in run}
    for row in rows:
        equal = bool(capacities) and all(
            numbers.get((row.number, c)) == capacity for c, capacity in capacities.items()
        )
        worthless = numbers.get((row.number, table.profit)) == 0
        if not (equal or worthless or row.number in apart):
            continue
        kind = mentioned_limit(table.label(row))
        signs = {
            "it is set apart from the items": row.number in apart,
            "its weights equal the capacities": equal,
            "its name speaks of a limit": bool(kind),
        }
        remedies = []
        if row.number in (few if equal else worded_few):
            remedies.append("move it among the others")
        if equal and kind == "capacity":
            remedies.append("rename it")
        if shown := [sign for sign in signs if signs[sign]]:
            remedy = "" if table.limits["capacity"] else " and ".join(remedies)
            yield Doubt(row, table.item or 0, " and ".join(shown), remedy)


def notices(table: Table, doubts: list[Doubt], advice: str) -> Iterator[str]:
    """A sentence for each kind of evidence against rows that are read as items all the same."""
    by_evidence: dict[str, list[Row]] = {}
    for doubt in doubts:
        by_evidence.setdefault(doubt.evidence, []).append(doubt.row)
    for evidence, rows in list(by_evidence.items())[:10]:
        titles = listing(map(table.title, rows), 5)
        subject = titles[0].upper() + titles[1:] if len(rows) == 1 else f"Each of {titles}"
        yield f"{subject} is read as an item, though {evidence}. {advice}"
