"""The operators of `margins`. They pass sets between the loop and the `Walk` in `run.state`.

The population is only a record of the best distinct sets since the last change, for detectors and
reports. The walk never reads it.
"""

import numpy as np

from environments.arrays import Floats
from environments.family import THRESHOLD
from operators.item_sets import written_back
from operators.margins.packing import Packing
from operators.margins.walk import Walk
from operators.parameters import Needs, elitist
from operators.population import Population, Run


def _walk(run: Run) -> Walk:
    """The run's walk, under the limits as they are now. They may change at any time."""
    problem, walk = run.problem, run.state.get("walk")
    limits = problem.limits()
    if walk is None or not walk.packing.has(limits):
        packing = Packing(problem.size, limits, fills=problem.decoding == "priorities")
        if walk is None:
            walk = run.state["walk"] = Walk(packing, run.rng)
        else:
            walk.limit(packing)
    return walk


def _generation(run: Run) -> Population:
    """Measure `run.size` sets in one call, and learn from them. Their fitness is an estimate."""
    walk = _walk(run)
    sets = walk.due_repeat()
    sets += walk.propose(run.size - len(sets), run.rng, run.stream)
    while len(sets) < run.size:  # no new set is left
        sets.append(walk.packing.drawn(run.rng) if sets or run.generation % 2 else walk.best)
    measured = written_back(np.array(sets, np.float64), run)
    return Population(measured.genes, _learn(measured, run))


def _learn(measured: Population, run: Run) -> Floats:
    walk, sets = _walk(run), np.asarray(measured.genes) > THRESHOLD
    return walk.learn(sets, np.array(measured.fitness, np.float64), run.rng)


@Needs(items=True)
def first_sets(run: Run) -> Population:
    """The first generation: random sets that fit, or neighbours of any that were observed."""
    return _generation(run)


@elitist
@Needs(items=True)
def measure_neighbours(population: Population, run: Run) -> Population:
    """Measure a generation of new sets near the walk's, and keep the best distinct ones.

    A set that was measured again has its newer estimate. If too few differ, the worst is repeated.
    """
    everyone = population.joined(_generation(run))
    latest = {genes.tobytes(): row for row, genes in enumerate(everyone.genes)}
    rows = sorted(latest.values(), key=lambda row: -everyone.fitness[row])
    return everyone.pick(np.array((rows + rows[-1:] * run.size)[: run.size]))


@Needs(items=True)
def keep_gains(population: Population, run: Run) -> Population:
    """Respond to a change: keep the gains as a prior, and measure the best set and neighbours."""
    _walk(run).restart()
    return _generation(run)


def learn_from(others: Population, run: Run) -> None:
    """Learn from sets that were measured without a step's asking, and move to a better one."""
    if len(others):
        _learn(others, run)


def spare_sets(count: int, run: Run) -> Floats:
    """Give up to `count` more sets that fit, and have been neither proposed nor measured."""
    sets = _walk(run).propose(count, run.rng, run.stream)
    return np.array(sets, np.float64).reshape(len(sets), run.problem.size)
