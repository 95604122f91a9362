"""Differential evolution (Fig. 1)."""

from typing import Annotated

import numpy as np

from environments.arrays import Floats, Integers
from environments.kernels import inlined, kernel
from operators.parameters import Count, Needs, Range, Share, whole_population
from operators.population import Population, Run
from operators.stream import Stream, below, reserve, uniform_at

Weight = Annotated[float, Range(0, 2)]
DE_ALIASES = ("mutate", "mate", "survive")


@Needs(calls=DE_ALIASES)
def differential(population: Population, run: Run) -> Population:
    """A generation of DE (Fig. 1 of Baykasoğlu and Ozsoydan 2014).

    The toolbox's `mutate` makes a donor for each individual, `mate` crosses the two into a
    trial, and `survive` chooses among the individuals and the evaluated trials.
    """
    keep_finite(population, run)
    toolbox = run.toolbox
    trials = toolbox.mate(population.genes, toolbox.mutate(population.genes, run), run)
    return toolbox.survive(population, run.evaluated(trials), run)


def keep_finite(population: Population, run: Run) -> None:
    """Scale priorities down before they overflow. They reach 1e18 in the paper's run.

    Scaling all by a power of two changes no order and no later step, as clipping would.
    """
    run.state["generations"] = count = run.state.get("generations", 0) + 1
    if count % 64 or not run.problem.has_items or np.abs(population.genes).max() <= 1e150:
        return
    if run.problem.decoding == "priorities":
        population.genes *= 2.0**-300
    else:  # each gene must also stay on its side of the threshold
        large = np.abs(genes := np.asarray(population.genes)) > 1
        genes[large] = np.copysign(np.sqrt(np.abs(genes[large])), genes[large])


@inlined
def group_rows(group: int, groups: int, size: int) -> tuple[int, int]:
    """The start and end of a `group`, if a population of this `size` is cut into `groups`."""
    return group * size // groups, (group + 1) * size // groups


@inlined
def draw_others(stream: Stream, row: int, start: int, end: int, others: Integers) -> None:
    """Fill `others` with different rows from start to end, none of them `row`."""
    found = 0
    while found < len(others):
        others[found] = other = start + below(stream, end - start)
        clash = other == row
        for k in range(found):
            clash |= other == others[k]
        found += not clash


@kernel
def _rand1(
    stream: Stream, genes: Floats, weights: Floats, groups: int, r: Integers, donors: Floats
) -> None:
    for group in range(groups):
        start, end = group_rows(group, groups, len(genes))
        for row in range(start, end):
            draw_others(stream, row, start, end, r)
            x1, x2, x3, weight = genes[r[0]], genes[r[1]], genes[r[2]], weights[row]
            for k in range(len(x1)):
                donors[row, k] = x3[k] + weight * (x1[k] - x2[k])  # Eq. 9


def _four_a_group(groups: int = 1, **_: object) -> int:
    return 4 * groups


@Needs(population=_four_a_group)
@whole_population
def rand1(genes: Floats, run: Run, f: Weight = 0.8, groups: Count = 1) -> Floats:
    """DE/rand/1 (Eq. 9): for each row of `genes` the donor x3 + F (x1 - x2), from three others.

    f: the differential weight F.
    groups: the rows form so many populations, which do not mix.
    """
    donors, weights = np.empty_like(genes), np.full(len(genes), f, np.float64)
    _rand1(run.stream, genes, weights, groups, np.empty(3, np.int64), donors)
    return donors


@kernel
def _binomial(
    stream: Stream, targets: Floats, donors: Floats, rates: Floats, force: bool, trials: Floats
) -> None:
    n = targets.shape[1]
    for row in range(len(targets)):
        start, rate = reserve(stream, n), rates[row]
        for k in range(n):
            target, donor = targets[row, k], donors[row, k]
            trials[row, k] = donor if uniform_at(start, k) <= rate else target  # Eq. 10
        if force:
            k = below(stream, n)
            trials[row, k] = donors[row, k]


@whole_population
def binomial(
    targets: Floats, donors: Floats, run: Run, cr: Share = 0.5, force: bool = False
) -> Floats:
    """Binomial crossover (Eq. 10) of each of the `targets` with its row of `donors`.

    cr: the probability that a gene comes from the donor.
    force: whether one random gene always does, as is usual outside the paper.
    """
    trials, rates = np.empty_like(targets), np.full(len(targets), cr, np.float64)
    _binomial(run.stream, targets, donors, rates, bool(force), trials)
    return trials
