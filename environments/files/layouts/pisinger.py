"""Pisinger's files: blocks of a name, `n`, `c`, `z` and `time`, then a line for each item."""

import re

import numpy as np

from environments.errors import InputError, located
from environments.files.layouts.orlib import numbers_in
from environments.files.options import Problem

_GAP = r"""[ \t,;"]"""
BLOCK = re.compile(rf"^{_GAP}*n{_GAP}+\d+[\s,;\"]+c{_GAP}+\d", re.IGNORECASE | re.MULTILINE)
_FIGURE = re.compile(r"\s*(n|c|z|time)\s+(\S+).*", re.IGNORECASE)
LAYOUT = "pisinger (blocks of n, c and z, then lines of number, profit, weight and solution)"


def read_blocks(text: str) -> list[Problem]:
    """A problem for each block."""
    starts, problems = [block.start() for block in BLOCK.finditer(text)], []
    if not starts:
        raise InputError("found no block that starts with the lines 'n ITEMS' and 'c CAPACITY'")
    text = re.sub('[,;"]', " ", text)
    for number, (start, end) in enumerate(zip(starts, [*starts[1:], len(text)], strict=True), 1):
        with located(f"problem {number}"):
            problems.append(_block(text, start, end))
    return problems


def _block(text: str, start: int, end: int) -> Problem:
    figures, rows = {}, list[list[float]]()
    for line in re.compile(r"\S.*").finditer(text, start, end):
        if not rows and (figure := _FIGURE.fullmatch(text, *line.span())):
            figures[figure[1].lower()] = float(numbers_in(text, *figure.span(2))[0])
        elif line[0].startswith("--") or (len(rows) >= figures["n"] and " " not in line[0].strip()):
            break
        else:
            rows.append(numbers_in(text, *line.span()).tolist())
    if not rows or len(rows) != figures["n"] or {len(row) for row in rows} not in ({3}, {4}):
        raise InputError(
            f"found {len(rows)} lines, expected {figures['n']:g}, each of number, profit, weight "
            "and perhaps solution"
        )
    _, profits, weights, *_ = np.array(rows).T
    capacities = np.array([figures["c"]])
    return Problem(profits, weights, capacities, figures.get("z") or None, layout=LAYOUT)
