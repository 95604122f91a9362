"""Formats that people try and that we do not solve, so that a refusal can name them.

Most are known by their words, which leave no doubt. Those of bare numbers are known by the lengths
of their lines, which a file of ours can have by chance, so they only ever explain a refusal.
"""

import re
from itertools import takewhile

from environments.errors import InputError

HEAD_LINES = 3  # at most so many lines, with the sizes and capacities, come before the items
WE_READ = (
    "We read tables (CSV, TSV, xlsx, Markdown), LP and MPS models, and the plain layouts of "
    "OR-Library, Pisinger, the travelling thief and others"
)
_BY_WORDS = {
    "a Pabulib participatory budget": r'(?s)\A\W*META\W*\n.*\n"?PROJECTS',
    "MiniZinc data": r"(?m)^[ \t]*\w+\s*=\s*(\[|array\dd)",
    "AMPL data": r"(?m)^[ \t]*param \w+ *:= *[\d.]+ *;",
    "JSON": r'\A\s*(\{\s*"|\[\s*[\[{])',
    "XML or HTML": r"\A\s*<[?!a-zA-Z]",
    "a set-union knapsack or a budgeted covering problem": (
        r"(?im)^[ \t]*(relation matrix[ \t]*$|m\s*=\s*\d+\s+n\s*=\s*\d+\s+knapsack size)"
    ),
    "a discounted knapsack": r"(?i)d=3\*\d+, ?the cubage of knapsack",
    "a multi-objective knapsack": r"\A\s*knapsack problem specification \(",
}
_AS_A_TABLE = 'Put its items in a table with a column class, and give --limit "count[class] = 1"'


def refuse_by_words(text: str) -> None:
    """Raise InputError if the start of a file's `text` has the words of a foreign format."""
    for name, words in _BY_WORDS.items():
        if re.search(words, text):
            raise _refusal(name)


def refuse_by_lines(text: str) -> None:
    """Raise InputError if the start of a `text` that we cannot read has such a format's lines."""
    lines = [line.split() for line in text.split("\n") if re.fullmatch(r"\s*\d[\d\s.]*", line)]
    if _has_classes(lines):
        raise _refusal("a multiple-choice knapsack", _AS_A_TABLE)
    if _has_triangle(lines):
        raise _refusal("a quadratic knapsack")


def _refusal(name: str, advice: str = WE_READ) -> InputError:
    return InputError(f"this seems to be {name}, which we do not read. {advice}")


def _has_classes(lines: list[list[str]]) -> bool:
    """Whether items come in classes, each after a line with the class's number or its size."""
    for start in range(1, HEAD_LINES + 1):
        titles = [k for k in range(start, len(lines)) if len(lines[k]) == 1][:2]
        if len(titles) < 2 or titles[0] != start:
            continue
        classes = [list(takewhile(lambda line: len(line) > 1, lines[k + 1 :])) for k in titles]
        stated, sizes = [lines[k][0] for k in titles], [str(len(items)) for items in classes]
        even = all(classes) and len({len(item) for items in classes for item in items}) == 1
        if even and stated in (sizes, ["0", "1"], ["1", "2"]):
            return True
    return False


def _has_triangle(lines: list[list[str]]) -> bool:
    """Whether the number of items is followed by the triangle of a matrix of pairs' profits."""
    widths = [len(line) for line in lines]
    for start in range(1, min(HEAD_LINES + 1, len(lines))):
        size = widths[start]
        triangle = list(range(size, 0, -1)[:10])
        counted = any(line[0] == str(size) for line in lines[:start])
        if size > 3 and counted and widths[start : start + len(triangle)] == triangle:
            return True
    return False
