"""Who becomes a parent, and who survives."""

import numpy as np

from environments.arrays import Floats, Integers
from environments.kernels import kernel
from environments.kernels.simd import copy
from operators.attributes import attributed, attributes_of
from operators.parameters import elitist, whole_population
from operators.population import Population, Run
from operators.stream import Stream, fill_uniform


@kernel
def _spin(stream: Stream, fitness: Floats, window: bool, scratch: Floats, picks: Integers) -> None:
    wheel, balls = scratch[: len(fitness)], scratch[len(fitness) :]
    floor = np.inf if window else 0.0
    for value in fitness:
        floor = min(floor, value)
    total = 0.0
    for k in range(len(fitness)):
        total += fitness[k] - floor
        wheel[k] = total
    if total == 0:
        for k in range(len(wheel)):
            wheel[k] = total = k + 1.0
    fill_uniform(stream, balls, 0.0, total)
    count = len(wheel)
    while count > 1:  # all the binary searches step together, with no branch to mispredict
        half = count >> 1
        for k in range(len(picks)):
            picks[k] += half * (wheel[np.uint32(picks[k] + half - 1)] <= balls[k])
        count -= half


@whole_population
def roulette(population: Population, k: int, run: Run, window: bool = False) -> Population:
    """Choose `k` parents (Fig. 2), in proportion to fitness; equal chances if that is 0 for all.

    Fitness is counted from the worst individual's if that is negative, or with `window`.
    """
    picks = np.zeros(k, np.int64)
    _spin(run.stream, population.fitness, bool(window), np.empty(len(population) + k), picks)
    return population.pick(picks)


@whole_population
def children_only(parents: Population, children: Population, run: Run) -> Population:
    """The `children` replace the `parents`, as in the paper's GA (Fig. 2)."""
    return children


@kernel
def _replace(genes: Floats, fitness: Floats, trials: Floats, scores: Floats, ties: bool) -> None:
    for row in range(len(genes)):
        if scores[row] > fitness[row] or (ties and scores[row] == fitness[row]):
            fitness[row] = scores[row]
            copy(trials[row], genes[row])


@elitist
@whole_population
def better_of_pair(
    parents: Population, children: Population, run: Run, ties: bool = False
) -> Population:
    """Each child replaces its own parent if strictly better, as in DE (Fig. 1).

    ties: a child that is as good replaces it too.
    """
    if run.has_attributes:
        if attributes_of(parents.genes) is None:
            parents.genes = attributed(parents.genes, [None] * len(parents))
        won = (np.greater_equal if ties else np.greater)(children.fitness, parents.fitness)
        parents.genes[won] = children.genes[won]
    _replace(parents.genes, parents.fitness, children.genes, children.fitness, bool(ties))
    return parents
