"""The baselines for a changing capacity (Roostapour, Neumann and Neumann, arXiv 2004.12574).

Both mutate one string of bits at a time. Their population is the best string alone, and a
generation is `run.size` mutations, or fewer if the environment changes first.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from deap import base
from numpy.typing import NDArray

from environments.arrays import Floats, Integers
from environments.errors import InputError
from environments.kernels import inlined, kernel, prepared
from environments.kernels.simd import copy
from environments.referee import ENVIRONMENT, Referee, evaluate
from operators.local_search import climb
from operators.parameters import Amount, Needs, Weight, elitist
from operators.population import Population, Run
from operators.responses import count_of, hypermutate
from operators.stream import Stream, below, reserve, uniform_at
from operators.toolbox import shipped

# Columns of `Members.totals`. The use of each resource follows them.
EXCESS, PROFIT, FIRST_USE = range(3)


def _check_alone(toolbox: base.Toolbox) -> None:
    for alias, suits in [
        ("step", shipped(toolbox, "step") in (None, flip_and_keep, search_band)),
        ("improve", shipped(toolbox, "improve") in (None, climb)),
        ("respond", shipped(toolbox, "respond") is not hypermutate),
    ]:
        if not suits:
            raise InputError(f"one_individual is too small a population for this {alias}")


@Needs(check=_check_alone)
def one_individual(run: Run) -> Population:
    """A population of one, drawn at random and evaluated."""
    return run.evaluated(run.draw(1))


@inlined
def _try(
    referee: Referee, stream: Stream, flips: float, child: Floats, best: Floats, fitness: Floats
) -> bool:
    """Mutate and evaluate `child`. It becomes the `best` if it is no worse."""
    start, chance = reserve(stream, len(child)), flips / len(child)
    for k in range(len(child)):
        child[k] = (child[k] > 0.5) != (uniform_at(start, k) < chance)
    value = evaluate(referee, child)
    if value < fitness[0]:
        return False
    fitness[0] = value
    copy(child, best)
    return True


@kernel
def _flip_and_keep(
    referee: Referee,
    stream: Stream,
    flips: float,
    tries: int,
    child: Floats,
    best: Floats,
    fitness: Floats,
) -> None:
    environment = referee.clock[ENVIRONMENT]
    while tries and referee.clock[ENVIRONMENT] == environment:
        copy(best, child)
        _try(referee, stream, flips, child, best, fitness)
        tries -= 1


def _arguments(population: Population, run: Run, flips: float) -> tuple[object, ...]:
    """What both kernels take first. They change the best row of `population` in place."""
    row, child = population.fitness.argmax(), np.empty(run.problem.size)
    best, fitness = np.asarray(population.genes)[row], population.fitness[row : row + 1]
    return run.problem.referee, run.stream, float(flips), run.size, child, best, fitness


def _call(compiled: Callable[..., None], run: Run, *arguments: object) -> None:
    if (name := compiled.__name__) not in run.state:
        run.state[name] = prepared(compiled, *arguments)
    run.state[name](*arguments)


@elitist
@Needs(bits=True)
def flip_and_keep(population: Population, run: Run, flips: Amount = 1.0) -> Population:
    """The (1+1) EA: flip bits of the best string, and keep the mutant if it is no worse.

    flips: how many bits a mutation flips on average. Each bit has the same chance.
    """
    if 0 < run.reinit < 1 and len(population) == 1:
        run.remark("keeps one set, so the restart fraction is rounded to 0 or 100 %")
    _call(_flip_and_keep, run, *_arguments(population, run, flips))
    return population


class Members(NamedTuple):
    """The sets that `search_band` keeps. The first `used[0]` rows are in use."""

    taken: NDArray[np.bool_]
    totals: Floats
    used: Integers
    numbers: Floats  # a row of profits, and a row of weights for each resource
    capacities: Floats


@inlined
def _offer(members: Members, band: float, genes: Floats) -> None:
    """Admit a set within the band, unless a member on its side of the capacity is as good."""
    taken, totals, count = members.taken, members.totals, members.used[0]
    new = totals[-1]
    for row in range(len(members.numbers)):
        total = 0.0
        for item in range(len(genes)):
            total += members.numbers[row, item] * (genes[item] > 0.5)
        new[PROFIT + row] = total
    new[EXCESS] = -np.inf
    for resource in range(len(members.capacities)):
        new[EXCESS] = max(new[EXCESS], new[FIRST_USE + resource] - members.capacities[resource])
    excess, profit = new[EXCESS], new[PROFIT]
    if abs(excess) > band:
        return
    for row in range(count):
        same_side = (totals[row, EXCESS] > 0) == (excess > 0)
        if same_side & (totals[row, EXCESS] <= excess) & (totals[row, PROFIT] >= profit):
            return
    for row in range(count - 1, -1, -1):
        same_side = (totals[row, EXCESS] > 0) == (excess > 0)
        if same_side & (totals[row, EXCESS] >= excess) & (totals[row, PROFIT] <= profit):
            count -= 1
            copy(taken[count], taken[row])
            copy(totals[count], totals[row])
    for item in range(len(genes)):
        taken[count, item] = genes[item] > 0.5
    copy(new, totals[count])
    members.used[0] = count + 1


@kernel
def _search_band(
    referee: Referee,
    stream: Stream,
    flips: float,
    tries: int,
    child: Floats,
    best: Floats,
    fitness: Floats,
    members: Members,
    band: float,
) -> None:
    environment = referee.clock[ENVIRONMENT]
    _offer(members, band, best)
    while tries and referee.clock[ENVIRONMENT] == environment:
        count = members.used[0]
        if count:
            copy(members.taken[below(stream, count)], child)
        else:  # the (1+1) EA, until it reaches the band
            copy(best, child)
        if _try(referee, stream, flips, child, best, fitness) or count > 0:
            _offer(members, band, child)
        tries -= 1


class Archive:
    """The `members`, and the width of the band in which they lie."""

    def __init__(self, run: Run, band: float | None) -> None:
        profits, weights, capacities = run.problem.coefficients()
        taken, totals = np.zeros((1, len(profits)), bool), np.zeros((1, FIRST_USE + len(weights)))
        count, numbers = np.zeros(1, np.int64), np.vstack([profits, weights])
        self.members = Members(taken, totals, count, numbers, capacities.copy())
        self.learns_band, self.band = band is None, float(weights.max() if band is None else band)
        self.changes, self.largest_step, self.squared_steps = 0, 0.0, 0.0

    def make_room(self, newcomers: int) -> None:
        """For so many more members, and a last row of `totals` to work in."""
        taken, totals, (count,), *_ = self.members
        if len(taken) <= count + newcomers:
            more = [(0, count + 2 * newcomers), (0, 0)]
            self.members = self.members._replace(
                taken=np.pad(taken, more), totals=np.pad(totals, more)
            )

    def move(self, capacities: Floats, rows: Integers) -> None:
        """Centre the band on new `capacities`, and keep those of these `rows` that lie in it."""
        taken, totals, count, _, before = self.members
        if self.learns_band and (step := float(np.abs(capacities - before).max())):
            self.changes, self.squared_steps = self.changes + 1, self.squared_steps + step**2
            self.largest_step = max(self.largest_step, step)
            self.band = min(self.largest_step, 2 * math.sqrt(self.squared_steps / self.changes))
        before[:] = capacities
        totals[rows, EXCESS] = (totals[rows, FIRST_USE:] - capacities).max(axis=1)
        rows = rows[np.abs(totals[rows, EXCESS]) <= self.band]
        count[0] = kept = len(rows)
        taken[:kept], totals[:kept] = taken[rows], totals[rows]

    def best(self) -> Floats:
        """In a matrix, the most profitable member that fits, or else the one nearest to fitting."""
        taken, totals, (count,), *_ = self.members
        excess, profit = totals[:count, EXCESS], totals[:count, PROFIT]
        return taken[[np.where(excess > 0, -excess, profit).argmax()]].astype(np.float64)


def _check_band(toolbox: base.Toolbox) -> None:
    if shipped(toolbox, "step") not in (None, search_band):
        raise InputError("move_band needs the step search_band")
    if shipped(toolbox, "respond") not in (None, move_band):
        raise InputError("search_band needs the response move_band")


@elitist
@Needs(coefficients=True, bits=True, check=_check_band)
def search_band(
    population: Population, run: Run, flips: Amount = 1.0, band: Weight | None = None
) -> Population:
    """Mutate random members of an archive of sets whose weight is within `band` of the capacity.

    A set dominates another that is no lighter and no more profitable, if both fit or neither
    does. With several resources, the weight is that of the one with the least room left.

    flips: as in `flip_and_keep`.
    band: None learns it from the capacity's steps: the largest, or twice their root mean square
        if that is less. This tends to R for uniform steps and to 2 R for normal ones.
    """
    if "archive" not in run.state:
        run.state["archive"] = Archive(run, band)
    archive = run.state["archive"]
    archive.make_room(run.size + 1)
    _call(_search_band, run, *_arguments(population, run, flips), archive.members, archive.band)
    return population


@Needs(coefficients=True, bits=True, check=_check_band)
def move_band(population: Population, run: Run) -> Population:
    """Move the band of `search_band` to the new capacity, and evaluate its best member.

    A random fraction `run.reinit` of the members is forgotten. All are, if profits or weights have
    changed too: the search then goes on from the best set.
    """
    if "archive" not in run.state:
        raise InputError("move_band needs the step search_band")
    archive, (profits, weights, capacities) = run.state["archive"], run.problem.coefficients()
    count, numbers = archive.members.used[0], np.vstack([profits, weights])
    rows = np.arange(count)
    if not np.array_equal(numbers, archive.members.numbers):
        archive.members.numbers[:], rows = numbers, rows[:0]
    elif run.reinit:
        rows = run.rng.permutation(count)[count_of(count, run.reinit) :]
    archive.move(capacities, rows)
    if archive.members.used[0]:
        population.genes[[population.fitness.argmax()]] = archive.best()
    return run.evaluated(population.genes)
