"""The response to a change, with a look at what the user's algorithm remembers.

The problem: personal bests and archives keep their fitness from the last environment, unless the
response evaluates them again. Nothing fails: the algorithm just does worse than it should.

The rule: an individual of a `Population` in `run.state` is stale if it has the same genes and
fitness after the response as before, and no evaluation in the response has given that fitness.
Our own operators keep their populations inside other objects, which are not looked into.
"""

from collections.abc import Mapping

import numpy as np

from environments.arrays import Floats
from operators.population import Population, Run

STALE = (
    "keeps a Population in run.state[{!r}] with fitness from before a change. "
    "Have `respond` evaluate its genes again, with run.evaluated"
)
Individuals = set[tuple[bytes, float]]  # the genes and the fitness of each


def respond(population: Population, run: Run) -> Population:
    """Call the toolbox's `respond`, and remark on each kept population that it leaves stale."""
    run.restarted = np.zeros(0, np.int64)
    before = {key: kept for key, value in run.state.items() if (kept := _kept_in(value))}
    if not before:
        return run.toolbox.respond(population, run)
    evaluated: Individuals = set()
    with run.problem.watched(lambda genes, fitness: evaluated.update(_pairs(genes, fitness))):
        population = run.toolbox.respond(population, run)
    for key, kept in before.items():
        if (kept & _kept_in(run.state.get(key))) - evaluated:
            run.remark(STALE.format(key))
    return population


def _pairs(genes: Floats, fitness: Floats) -> Individuals:
    """Pair genes with their fitness. An infinite one only stands for "none yet"."""
    pairs = zip(np.atleast_2d(np.asarray(genes, float)), np.ravel(fitness), strict=False)
    return {(row.tobytes(), float(value)) for row, value in pairs if np.isfinite(value)}


def _kept_in(value: object) -> Individuals:
    """Give the individuals of a population, or of the populations in a list or a dictionary."""
    parts = list(value.values()) if isinstance(value, Mapping) else value
    kept = parts if isinstance(parts, list | tuple) else [parts]
    populations = [part for part in kept if isinstance(part, Population)]
    return set().union(*(_pairs(part.genes, part.fitness) for part in populations))
