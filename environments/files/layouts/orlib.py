"""OR-Library's layouts: single, counted and named. See docs/reference/files.md."""

import re
from contextlib import suppress

import numpy as np

from environments.arrays import Floats
from environments.errors import InputError, located
from environments.files.text import PLAIN_NUMBER
from environments.knapsack import Knapsack, check_size

NAMED = re.compile(r"^[ \t]*problem[ \t]+(\S+)[ \t]*$", re.IGNORECASE | re.MULTILINE)


def without_comments(text: str) -> str:
    """The text with as many lines, but without comments and rules of plus signs."""
    return re.sub(r"//.*|^[ \t]*(\+\++[ \t]*|#.*)$", "", text, flags=re.MULTILINE)


def parse(text: str) -> list[Knapsack]:
    """Every problem in the text, which is known to be in one of OR-Library's layouts."""
    text = without_comments(text)
    if titles := list(NAMED.finditer(text)):
        ends = [title.start() for title in titles[1:]] + [len(text)]
        problems = []
        for title, end in zip(titles, ends, strict=True):
            with located(f"problem {title[1]}"):
                numbers = numbers_in(text, title.end(), end)
                if len(numbers) == _length(numbers, items_first=False)[2] - 1:
                    numbers = np.append(numbers, 0)  # no optimum is stated
                problems.append(_named(numbers))
        return problems
    numbers = numbers_in(text, 0, len(text))
    on_first_line = len(text.lstrip().partition("\n")[0].split())
    try:
        return _counted(numbers)
    except InputError:
        if on_first_line == 1:
            raise
    return [_named(numbers) if on_first_line == 2 else _single(numbers)]


def write_single(knapsack: Knapsack) -> str:
    """The single layout, with enough digits to read back the very same numbers."""
    header = np.array([knapsack.size, len(knapsack.capacities), knapsack.optimum or 0.0])
    rows = [header, knapsack.profits, *knapsack.weights, knapsack.capacities]
    return "".join(
        " ".join(repr(x).removesuffix(".0") for x in row.tolist()) + "\n" for row in rows
    )


def numbers_in(text: str, start: int, end: int) -> Floats:
    """The numbers in this part of the text, or an error with the line of a bad one."""
    with suppress(ValueError):
        numbers = np.array(text[start:end].split(), dtype=np.float64)
        if np.all((numbers >= 0) & (numbers < np.inf)) and "_" not in text[start:end]:
            return numbers
    words = re.compile(r"\S+").finditer(text, start, end)
    bad = next(w for w in words if not (PLAIN_NUMBER.fullmatch(w[0]) and 0 <= float(w[0]) < np.inf))
    line = text.count("\n", 0, bad.start()) + 1
    raise InputError(f"line {line}: found {bad[0][:30]!r}, expected a finite number, 0 or more")


def _length(numbers: Floats, items_first: bool = True) -> tuple[int, int, int]:
    """The items, the resources, and how many numbers such a problem has."""
    if len(numbers) < 2:
        raise InputError("the file is cut short: expected the numbers of items and resources")
    if np.any(numbers[:2] % 1):
        raise InputError(f"the sizes are {numbers[0]:g} and {numbers[1]:g}, expected whole numbers")
    n, m = map(int, numbers[:2] if items_first else numbers[1::-1])
    check_size(n, m)
    return n, m, 3 + n + n * m + m


def _sizes(numbers: Floats, items_first: bool = True) -> tuple[int, int]:
    n, m, length = _length(numbers, items_first)
    if len(numbers) != length:
        fault = "the file is cut short" if len(numbers) < length else "the file is too long"
        raise InputError(
            f"{fault}: {n} items and {m} resources need {length} numbers, found {len(numbers)}"
        )
    return n, m


def _single(numbers: Floats) -> Knapsack:
    n, m = _sizes(numbers)
    profits, weights, capacities = np.split(numbers[3:], [n, n + n * m])
    return Knapsack(profits, weights.reshape(m, n), capacities, float(numbers[2]) or None)


def _named(numbers: Floats) -> Knapsack:
    n, m = _sizes(numbers, items_first=False)
    profits, capacities, weights = np.split(numbers[2:-1], [n, n + m])
    return Knapsack(profits, weights.reshape(m, n), capacities, float(numbers[-1]) or None)


def _counted(numbers: Floats) -> list[Knapsack]:
    if not len(numbers) or numbers[0] % 1 or numbers[0] < 1:
        raise InputError("expected the number of problems, or of items, at the start")
    problems, rest = [], numbers[1:]
    for number in range(1, int(numbers[0]) + 1):
        with located(f"problem {number}"):
            own, rest = np.split(rest, [_length(rest)[2]])
            problems.append(_single(own))
    if len(rest):
        raise InputError(
            f"found {len(rest)} more numbers after the last of {len(problems)} problems"
        )
    return problems
