"""Files of the travelling thief problem: their items and capacity, without the cities."""

import re

import numpy as np

from environments.errors import InputError
from environments.files.layouts.orlib import numbers_in
from environments.files.options import Problem

SIGN = re.compile(r'(?im)^[ \t"]*(ITEMS[\s_]+SECTION|NODE_COORD_SECTION)\b')
LAYOUT = "thief (the items and the capacity of a travelling thief problem, without its cities)"
_USUAL_COLUMNS = {2: ["profit", "weight"], 4: ["index", "profit", "weight", "node"]}


def read_thief(text: str) -> Problem:
    """The knapsack in the text of a .ttp file."""
    text = re.sub('[,;"\xa0]', " ", text)  # as a spreadsheet or a web page leaves it
    count, capacity = _figure(text, "NUMBER OF ITEMS"), _figure(text, "CAPACITY OF KNAPSACK")
    heading = _line(text, "ITEMS SECTION")
    lines = re.compile(r"\S.*").finditer(text, heading.end())
    rows = [numbers_in(text, *line.span()) for line in lines if line[0].strip().upper() != "EOF"]
    if not rows or len(rows) != count:
        raise InputError(f"found {len(rows)} lines in the ITEMS SECTION, expected {count:g}")
    named = re.findall("index|profit|weight|node", heading[1].lower())
    names = named or _USUAL_COLUMNS.get(len(rows[0]), _USUAL_COLUMNS[4])
    if not {"profit", "weight"} <= set(names):
        raise InputError(f"the ITEMS SECTION has {', '.join(names)}, expected profit and weight")
    for number, row in enumerate(rows, 1):
        if len(row) != len(names):
            raise InputError(f"item {number} has {len(row)} numbers, expected {', '.join(names)}")
    columns = dict(zip(names, np.array(rows).T, strict=True))
    items = tuple(f"{index:.15g}" for index in columns.get("index", ()))
    capacities = np.array([capacity])
    return Problem(columns["profit"], columns["weight"], capacities, names=items, layout=LAYOUT)


def _line(text: str, label: str) -> re.Match[str]:
    """The one line that starts with `label`. Its group 1 is the rest of the line."""
    pattern = rf"^[ \t]*{label.replace(' ', '[ _]+')}[ \t]*:?(.*)"
    lines = list(re.finditer(pattern, text, re.IGNORECASE | re.MULTILINE))
    if len(lines) != 1:
        raise InputError(f"found {len(lines)} lines that start with {label}, expected one")
    return lines[0]


def _figure(text: str, label: str) -> float:
    numbers = numbers_in(text, *_line(text, label).span(1))
    if len(numbers) != 1:
        raise InputError(f"found {len(numbers)} numbers after {label}, expected one")
    return float(numbers[0])
