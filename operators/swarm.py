"""mQSO, the multi-swarm with quantum particles (Blackwell and Branke 2006).

The population is the particles' personal bests, so the usual response refreshes their memory.
"""

import math

import numpy as np

from environments.arrays import Floats, Integers
from environments.kernels import kernel
from environments.kernels.simd import copy
from environments.referee import Referee, evaluate
from operators.differential import group_rows
from operators.diversity import PRIORITY_STEP, restart_crowded
from operators.parameters import Amount, Count, Needs, Share, elitist
from operators.population import Population, Run
from operators.stream import Stream, reserve, uniform_at

CHI, PULL = 0.729843788, 2.05  # Clerc and Kennedy's constriction


@kernel
def _swarm(
    referee: Referee,
    stream: Stream,
    bests: Floats,
    fitness: Floats,
    x: Floats,
    v: Floats,
    restarted: Integers,
    normals: Floats,
    squares: Floats,
    radius: float,
) -> None:
    """One step of each swarm. Its k-th quantum particle is placed by `normals[swarm, k]`.

    Those are two more than there are genes, and `squares` has the sum of their squares. A point on
    a sphere of two more dimensions, less those two, is uniform in the ball.
    """
    (swarms, quantum), n = squares.shape, x.shape[1]
    for i in restarted:
        copy(bests[i], x[i])
        v[i] = 0.0
    for swarm in range(swarms):
        start, end = group_rows(swarm, swarms, len(x))
        leader = start + fitness[start:end].argmax()
        for i in range(start, end):
            if end - i <= quantum:
                scale = radius / math.sqrt(squares[swarm, end - i - 1])
                for k in range(n):
                    x[i, k] = bests[leader, k] + normals[swarm, end - i - 1, k] * scale
            else:
                draws = reserve(stream, 2 * n)
                for k in range(n):
                    own = uniform_at(draws, k) * (bests[i, k] - x[i, k])
                    social = uniform_at(draws, n + k) * (bests[leader, k] - x[i, k])
                    v[i, k] = CHI * (v[i, k] + PULL * (own + social))
                    x[i, k] += v[i, k]
            value = evaluate(referee, x[i])
            if value > fitness[i]:
                leader = i if value > fitness[leader] else leader
                fitness[i] = value
                copy(x[i], bests[i])


def _two_a_swarm(swarms: int = 10, **_: object) -> int:
    return 2 * swarms


@elitist
@Needs(population=_two_a_swarm)
def multi_swarm(
    population: Population,
    run: Run,
    swarms: Count = 10,
    quantum: Share = 0.5,
    cloud: Amount | None = None,
) -> Population:
    """A generation of mQSO (Blackwell and Branke 2006): exclusion, then a step of each swarm.

    swarms: the number of swarms that the population is divided into.
    quantum: the fraction of a swarm that lands uniformly in a ball around its best.
    cloud: that ball's radius, as a fraction of the range. By default 0.005, and on a knapsack the
        radius that gives each priority a standard deviation of 1.
    """
    if "particles" not in run.state:
        run.state["particles"] = population.genes.copy(), np.zeros_like(population.genes)
    (x, v), n = run.state["particles"], run.problem.size
    if cloud is None:  # in a ball, a coordinate's deviation is the radius / sqrt(n + 2)
        cloud = PRIORITY_STEP * math.sqrt(n + 2) if run.problem.has_items else 0.005
    restarted = restart_crowded(population, run, swarms)
    normals = run.rng.standard_normal((swarms, int(len(population) // swarms * quantum), n + 2))
    arguments = run.problem.referee, run.stream, population.genes, population.fitness, x, v
    _swarm(*arguments, restarted, normals, (normals * normals).sum(axis=2), cloud * run.span)
    return population
