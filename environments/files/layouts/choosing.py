"""Which layout a file of bare numbers has, by the shapes of its lines and its stated optimum."""

import math
import re

import numpy as np

from environments.arrays import Integers
from environments.errors import InputError, log
from environments.files.layouts import orlib
from environments.files.layouts.numbers import ALIGNED, EXACT, LAYOUTS, SHAPELESS, Reading, readings
from environments.files.options import Problem, labelled
from environments.knapsack import Knapsack

CONTRADICTED, UNSTATED, POSSIBLE, CONFIRMED = range(4)
SMALL = 300  # weights. Up to here, a stated optimum is checked by solving
CHOICES = f"--layout takes {', '.join(layout.name for layout in LAYOUTS)}"


def read_numbers(text: str, wanted: str | None = None) -> list[Problem]:
    """The problems in a text of bare numbers, in the `wanted` layout or else the evident one."""
    if orlib.NAMED.search(text):
        if wanted not in (None, "named", "named-no-optimum"):
            raise InputError(f"the file has titled problems, which are not in the layout {wanted}")
        return [labelled(k, f"named ({LAYOUTS[1].description})") for k in orlib.parse(text)]
    text = orlib.without_comments(text)
    numbers = orlib.numbers_in(text, 0, len(text))
    widths = np.array([count for line in text.split("\n") if (count := len(line.split()))], int)
    layouts = [layout for layout in LAYOUTS if wanted in (None, layout.name)]
    found = list(readings(numbers, widths, layouts))
    if wanted and not found:
        raise InputError(
            f"its {len(numbers):,} numbers do not fit the layout {wanted}: {layouts[0].description}"
        )
    if wanted:
        reading = max(found, key=lambda reading: reading.shape)
        if reading.shape == SHAPELESS and reading.layout.rank and len(widths) > 1:
            log.warning(f"The lines do not follow --layout {wanted}, which is used all the same.")
        return reading.problems
    if not any(reading.shape > ALIGNED or _is_usual(reading) for reading in found):
        raise _misfit(text, widths, found)
    return _choose(found, widths).problems


def _is_usual(reading: Reading) -> bool:
    return reading.layout.rank == 0 or (reading.layout.rank, reading.shape) == (1, ALIGNED)


def _verdict(knapsack: Knapsack) -> int:
    from environments.optima.exact import solve_exactly
    from environments.optima.relaxation import fill, relax

    if (stated := knapsack.optimum) is None:
        return UNSTATED
    relaxation = relax(knapsack)
    least, most = knapsack.profit(fill(knapsack, relaxation.order())), relaxation.bound
    if least * (1 - 1e-6) <= stated <= most * (1 + 1e-6) and knapsack.weights.size <= SMALL:
        items, most, proven = solve_exactly(knapsack, math.inf, nodes=2000)
        if math.isclose(least := knapsack.profit(items), stated, rel_tol=1e-6) and proven:
            return CONFIRMED
    return POSSIBLE if least * (1 - 1e-6) <= stated <= most * (1 + 1e-6) else CONTRADICTED


def _choose(found: list[Reading], widths: Integers) -> Reading:
    distinct: dict[tuple[str, float | None], Reading] = {}
    for reading in sorted(found, key=lambda reading: (-reading.shape, reading.layout.rank)):
        distinct.setdefault((reading.problems[0].fingerprint, reading.problems[0].optimum), reading)
    found = list(distinct.values())
    top = found[0].shape
    best = [reading for reading in found if reading.shape == top]
    if top and len(best) == 1 and not best[0].layout.rank:
        return best[0]
    # OR-Library's numbers may wrap anywhere, so only an optimum can rule its layouts out.
    candidates = best + [r for r in found if r.shape < top and not r.layout.rank]
    if top > ALIGNED and len(candidates) == 1:
        return candidates[0]
    verdicts = [(reading, _verdict(reading.problems[0])) for reading in candidates]
    confirmed = [reading for reading, verdict in verdicts if verdict == CONFIRMED]
    standing = [r for r, verdict in verdicts if verdict > CONTRADICTED and r.shape == top]
    borne_out = [r for r, verdict in verdicts if verdict >= POSSIBLE]
    left = confirmed or standing or borne_out or (best if top else [])
    left = [r for r in left if r.layout.rank < 2 or any(r is other for other in borne_out)]
    if top == SHAPELESS and not confirmed:
        left = [r for r in left if not r.layout.rank and not _is_suspect(r, found, widths)]
    if not left:
        raise _open(best)
    chosen, *others = sorted(left, key=lambda r: (-r.shape, r.layout.rank, _is_odd(r, widths)))
    if (
        others
        and chosen.layout.rank == others[0].layout.rank > 0
        and chosen.shape <= others[0].shape
    ):
        raise _open(left)
    unsure = [r.layout.name for r in standing if r is not chosen and not confirmed]
    if unsure and not chosen.layout.rank and top in (SHAPELESS, EXACT):
        log.warning(
            f"Read in OR-Library's layout {chosen.problems[0].layout}. The lines would also "
            f"suit --layout {' or '.join(unsure)}."
        )
    return chosen


def _is_odd(reading: Reading, widths: Integers) -> tuple[bool, bool]:
    first = reading.problems[0]
    return widths[0] == 3 != len(reading.layout.head), first.size < len(first.capacities)


def _is_suspect(reading: Reading, found: list[Reading], widths: Integers) -> bool:
    """Whether the lines follow another plan, or few items fit where another layout lets all fit."""
    m, n = reading.problems[0].weights.shape
    planned = len(set(widths[1:].tolist())) > 1 and set(widths[1:].tolist()) <= {1, n, m, m + 1}
    evenly = len(set(widths[1:-1].tolist())) == 1 and widths[-1] <= widths[1]
    few = reading.problems[0].possible.mean() < 0.5
    return (planned and not evenly) or (few and any(r.problems[0].possible.all() for r in found))


def _open(choices: list[Reading]) -> InputError:
    lines = dict.fromkeys(f"\n  --layout {r.layout.name}: {r.layout.description}" for r in choices)
    return InputError(
        "the shapes of the lines and the stated optimum do not settle the layout. "
        f"If it is one of these, name it:{''.join(lines)}"
    )


def _misfit(text: str, widths: Integers, found: list[Reading]) -> InputError:
    """Say what the file seems to be."""
    shape, first = widths.tolist(), (text.split() or [""])[0]
    if len(shape) in (3, 4, 5) and shape[0] == 1 and shape[1] == shape[2] > 3:
        cause = (
            "this seems to be Burkardt's layout (capacity, weights, profits), which we do not "
            "read. Put the weights and profits in two columns of a table"
        )
    elif len(shape) > 3 and shape.count(2) >= len(shape) - 2 and shape[2] == 2:
        cause = (
            f"this seems to be a line for each item with two numbers. The file starts with {first} "
            f"as the number of items, and has {shape[1:].count(2)} such lines after that. If it "
            "is a table without a header, give --profit-column 1 or 2, and --capacity"
        )
    elif len(shape) > 3 and shape[0] == 1 and set(shape[1:-1]) == {3} and shape[-1] != 2:
        cause = (
            f"this seems to be id-triples, which needs {first} lines, numbered in order, and "
            f"then the capacity. Found {shape.count(3)} such lines"
        )
    else:
        try:
            orlib.parse(text)
            cause = "the numbers fit no layout"
        except InputError as error:
            cause = f"{error}, if this is OR-Library's layout"
        if set(shape) == {1}:
            cause = (
                "this is a single column of numbers. If it is one of Burkardt's files "
                f"(_c, _w, _p), join them in a table. Otherwise: {cause}"
            )
    if found:
        names = " or ".join(dict.fromkeys(reading.layout.name for reading in found))
        cause += f". Its count of numbers, but not its lines, would suit --layout {names}"
    return InputError(f"{cause}. {CHOICES}")


def only_numbers(text: str) -> bool:
    """Whether the text starts with nothing but numbers, spaces and comments."""
    return not re.search(r"[^\d\s.eE+-]", orlib.without_comments(text[:100_000]))
