"""Black-box hill climbing on the best individual."""

import numpy as np

from environments.arrays import Floats
from environments.kernels import inlined, kernel
from environments.kernels.simd import copy
from environments.referee import Referee, evaluate, read_latest
from operators.parameters import Count
from operators.population import Population, Run
from operators.stream import Stream, below, uniform


@inlined
def _next_with(stream: Stream, taken: Floats, mark: float) -> int:
    """A random item that is taken (1) or is not (0); any item if none turns up."""
    item = 0
    for _ in range(len(taken)):
        item = below(stream, len(taken))
        if taken[item] == mark:
            break
    return item


@kernel
def _climb(
    referee: Referee,
    stream: Stream,
    x: Floats,
    tries: int,
    exchange: bool,
    span: float,
    scratch: Floats,
) -> float:
    neighbour, taken = scratch[0], scratch[1]
    value = evaluate(referee, x)
    read_latest(referee, taken)
    for _ in range(tries):
        copy(x, neighbour)
        if exchange:
            a, b = _next_with(stream, taken, 1.0), _next_with(stream, taken, 0.0)
            neighbour[a], neighbour[b] = x[b], x[a]
        else:
            reach = span * 1e-4 ** uniform(stream)
            neighbour[below(stream, len(x))] += reach * (uniform(stream) - 0.5)
        found = evaluate(referee, neighbour)
        if found >= value:
            value = found
            copy(neighbour, x)
            read_latest(referee, taken)
    return value


def climb(population: Population, run: Run, tries: Count = 100) -> Population:
    """Try neighbours of the best, and keep each that is no worse. Each costs an evaluation.

    On a knapsack, a neighbour exchanges the priorities of an item taken and one left. Elsewhere
    it moves one gene, on a scale between the whole range and a ten-thousandth of it.

    tries: how many neighbours are tried in a generation.
    """
    problem, best = run.problem, population.fitness.argmax()
    scratch = np.empty((2, problem.size))
    population.fitness[best] = _climb(
        problem.referee,
        run.stream,
        population.genes[best],
        tries,
        problem.has_items,
        run.span,
        scratch,
    )
    return population
