"""Files of bare numbers: the layouts that we know, and how well each fits a file's lines."""

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from environments.arrays import Floats, Integers
from environments.errors import InputError
from environments.files.options import Problem
from environments.knapsack import check_size


# A layout is a list of parts. `head` is its first line, where n counts items, m resources, z is
# the optimum and c the capacity. In the body, p is the profits, w a row of weights for each
# resource, v a row of weights for each item, i a row of profit and weights for each item, r the
# same with the profit last, t with a number first, and x a solution.
class Layout(NamedTuple):
    name: str
    head: str
    bodies: tuple[str, ...]
    description: str
    rank: int  # 0 OR-Library's own, 1 that of public files, 2 read only if its optimum bears it out


LAYOUTS = (
    Layout("single", "nmz", ("pwc",), "n m optimum, profits, weights by resource, capacities", 0),
    Layout("named", "mn", ("pcwz",), "m n, profits, capacities, weights by resource, optimum", 0),
    Layout("named-no-optimum", "mn", ("pcw",), "m n, profits, capacities, weights by resource", 1),
    Layout("item-rows", "nmz", ("ci",), "n m optimum, capacities, lines of profit and weights", 1),
    Layout("pairs", "nc", ("i", "ix"), "n capacity, lines of profit and weight", 1),
    Layout("pairs-optimum", "ncz", ("i", "ix"), "n capacity optimum, then as pairs", 1),
    Layout("capacity-pairs", "cn", ("i",), "capacity n, lines of profit and weight", 1),
    Layout("kplib", "n", ("ci",), "n, capacity, lines of profit and weight", 1),
    Layout("id-triples", "n", ("tc",), "n, lines of number, profit and weight, capacity", 1),
    Layout("item-rows-capacities-last", "nmz", ("ic",), "n m optimum, item lines, capacities", 2),
    Layout("weights-by-item", "nmz", ("pvc",), "as single, with a line of weights an item", 2),
    Layout("capacities-first", "nmz", ("pcw",), "n m optimum, profits, capacities, weights", 2),
    Layout("optimum-last", "nm", ("pwcz",), "n m, profits, weights, capacities, optimum", 2),
    Layout("no-optimum", "nm", ("pwc",), "n m, profits, weights by resource, capacities", 2),
    Layout("weight-pairs", "nc", ("r", "rx"), "n capacity, lines of weight and profit", 2),
    Layout("weight-pairs-optimum", "ncz", ("r",), "as pairs-optimum, with the weight first", 2),
    Layout("capacity-weight-pairs", "cn", ("r",), "capacity n, lines of weight and profit", 2),
)  # fmt: skip
SHAPELESS, ALIGNED, WRAPPED, EXACT = range(4)


class Reading(NamedTuple):
    layout: Layout
    problems: list[Problem]
    shape: int  # how well the lines fit


def _one(layout: Layout, body: str, numbers: Floats) -> tuple[Problem, list[int]]:
    """The problem at the start of the numbers, and the lengths of its lines if none wraps."""
    if len(numbers) < len(layout.head):
        raise InputError("cut short")
    head = dict(zip(layout.head, numbers.tolist(), strict=False))
    if head["n"] % 1 or head.get("m", 1) % 1:
        raise InputError("not sizes")
    n, m = int(head["n"]), int(head.get("m", 1))
    check_size(n, m)
    shapes = {"p": (1, n), "x": (1, n), "c": (1, m), "z": (1, 1), "w": (m, n), "v": (n, m)}
    shapes |= {"i": (n, m + 1), "r": (n, 2), "t": (n, 3)}
    parts, lines, start = {key: np.array([[v]]) for key, v in head.items()}, [len(head)], len(head)
    for key in body:
        rows, width = shapes[key]
        if len(numbers) < (end := start + rows * width):
            raise InputError("cut short")
        parts[key], start = numbers[start:end].reshape(rows, width), end
        lines += [width] * rows
    if "t" in parts:
        if np.any(np.diff(parts["t"][:, 0]) != 1):
            raise InputError("not numbered")
        parts["i"] = parts["t"][:, 1:]
    if "r" in parts:
        parts["i"] = parts["r"][:, ::-1]
    if "i" in parts:
        parts["p"], parts["v"] = parts["i"].T, parts["i"][:, 1:]
    if "x" in parts and not np.isin(parts["x"], (0, 1)).all():
        raise InputError("not a solution")
    weights = parts["w"] if "w" in parts else parts["v"].T
    optimum = float(parts["z"][0, 0]) if "z" in parts else 0
    title = f"{layout.name} ({layout.description})"
    return Problem(parts["p"][0], weights, parts["c"][0], optimum or None, layout=title), lines


def _shape(lines: list[int], widths: Integers) -> int:
    if lines == widths.tolist():
        return EXACT
    if [1] * lines[0] + lines[1:] == widths.tolist():
        return WRAPPED  # the first line's numbers have a line each
    width = int(widths[1:].max(initial=1))
    if width == 1 or (lines[0] == 2 != widths[0]):
        return SHAPELESS
    if not np.isin(np.cumsum(lines), np.cumsum(widths)).all():
        return SHAPELESS
    wrapped = [min(width, line - done) for line in lines[1:] for done in range(0, line, width)]
    return WRAPPED if wrapped == widths[1:].tolist() else ALIGNED


def readings(numbers: Floats, widths: Integers, layouts: list[Layout]) -> Iterator[Reading]:
    """Those layouts that use up the numbers, of which `widths` says how many each line has."""
    for layout in layouts:
        for body in layout.bodies:
            with suppress(InputError):
                problem, lines = _one(layout, body, numbers)
                if sum(lines) == len(numbers):
                    yield Reading(layout, [problem], _shape(lines, widths))
        if layout.head == "nmz" and len(numbers) and numbers[0] >= 1 and not numbers[0] % 1:
            with suppress(InputError):  # a count of problems may come first
                problems, lines, start = [], [1], 1
                for _ in range(int(numbers[0])):
                    problem, own = _one(layout, layout.bodies[0], numbers[start:])
                    problems.append(problem)
                    lines += own
                    start += sum(own)
                if start == len(numbers):
                    yield Reading(layout, problems, _shape(lines, widths))
