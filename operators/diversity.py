"""Keeping a population spread out, so that it is ready for a change."""

import numpy as np

from environments.arrays import Floats, Integers
from environments.kernels import kernel
from environments.kernels.simd import distance_squared
from operators.differential import group_rows
from operators.parameters import Count, Needs, Share
from operators.population import Population, Run
from operators.responses import count_of

# A priority's standard deviation around a leader's. A step that leaves the order of the items
# nearly as it was finds nothing. Chosen on mknapcb2:1, mknapcb4:5, mknapcb7:12 and builtin:10x40.
PRIORITY_STEP = 1.0


def random_immigrants(population: Population, run: Run, rate: Share = 0.3) -> Population:
    """Grefenstette (1992): in every generation, immigrants replace random individuals.

    rate: how many, as a fraction of the population. The best individual is spared.
    """
    rows = run.rng.permutation(len(population))
    rows = rows[rows != population.fitness.argmax()][: count_of(len(population), rate)]
    population.put(rows, run.evaluated(run.draw(len(rows))))
    return population


@Needs(bits=True)
def elite_immigrants(
    population: Population, run: Run, rate: Share = 0.2, indpb: Share = 0.01
) -> Population:
    """Yang (2007): mutants of the last generation's best replace the worst, in every generation.

    rate: how many, as a fraction of the population.
    indpb: the probability that an immigrant's bit is flipped.
    """
    rows = np.argsort(population.fitness, kind="stable")
    elite = run.state.get("elite", np.asarray(population.genes)[rows[-1]])
    rows = rows[: count_of(len(population), rate)]
    flipped = run.rng.random((len(rows), len(elite))) < indpb
    population.put(rows, run.evaluated(flipped ^ (elite > 0.5)))
    run.state["elite"] = np.array(population.genes[population.fitness.argmax()])
    return population


@kernel
def _crowded(
    genes: Floats, fitness: Floats, radius: float, leaders: Integers, rows: Integers
) -> int:
    """List the crowded groups' `rows`, and return their number."""
    groups, count = len(leaders), 0
    for group in range(groups):
        start, end = group_rows(group, groups, len(genes))
        leaders[group] = start + fitness[start:end].argmax()
    for group, own in enumerate(leaders):
        for other in leaders:
            is_worse, is_tied = fitness[own] < fitness[other], fitness[own] == fitness[other]
            if (is_tied and own > other) or (
                is_worse and distance_squared(genes[own], genes[other]) < radius**2
            ):
                for row in range(*group_rows(group, groups, len(genes))):
                    rows[count] = row
                    count += 1
                break
    return count


def restart_crowded(population: Population, run: Run, groups: int) -> Integers:
    """Re-initialise each group whose best is too near a better group's, and return those rows.

    Too near is within the range / (2 groups^(1 / genes)), as in Blackwell and Branke (2006).
    Equal fitness counts as near, since distant priorities can stand for the same items.
    """
    radius = run.span / (2 * groups ** (1 / run.problem.size))
    leaders, rows = np.empty(groups, np.int64), np.empty(len(population), np.int64)
    count = _crowded(population.genes, population.fitness, radius, leaders, rows)
    if count:
        population.put(rows[:count], run.evaluated(run.draw(count)))
    return rows[:count]


@Needs(population=lambda groups=5: groups)
def exclusion(population: Population, run: Run, groups: Count = 5) -> Population:
    """Of two groups on one peak, the worse is re-initialised (Blackwell and Branke 2006).

    groups: the number of subpopulations, each a block of neighbouring rows.
    """
    restart_crowded(population, run, groups)
    return population
