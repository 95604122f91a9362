"""The operators of `margins`. They pass sets between the loop and the `Walk` in `run.state`.

The population is only a record of the best distinct sets since the last change, for detectors and
reports. The walk never reads it.
"""

import numpy as np
from deap import base

from environments.arrays import Floats
from environments.errors import InputError
from environments.family import THRESHOLD
from operators.item_sets import written_back
from operators.margins.packing import Packing
from operators.margins.walk import Walk
from operators.parameters import Amount, Needs, elitist
from operators.population import Population, Run
from operators.toolbox import shipped

OPTIMISM, TEMPERATURE = 2.0, 0.15


def _walk(run: Run) -> Walk:
    """The run's walk, under the limits as they are now. New limits are a sure sign of a change."""
    problem, walk = run.problem, run.state.get("walk")
    limits = problem.limits()
    if walk is None or not walk.packing.has(limits):
        packing = Packing(problem.size, limits, fills=problem.decoding == "priorities")
        if walk is None:
            walk = run.state["walk"] = Walk(packing, run.rng)
        else:
            walk.restart(packing)
    return walk


def _learn(measured: Population, run: Run, temperature: float) -> Floats:
    walk, sets = _walk(run), np.asarray(measured.genes) > THRESHOLD
    return walk.learn(sets, np.array(measured.fitness, np.float64), temperature, run.rng)


def _restart(run: Run) -> None:
    _walk(run).restart()
    run.state["walk restarted at"] = run.detected_at


def _check_step(toolbox: base.Toolbox) -> None:
    if shipped(toolbox, "step") not in (None, measure_neighbours):
        raise InputError("this part of margins needs the step measure_neighbours")


@Needs(items=True, check=_check_step)
def next_sets(
    run: Run, optimism: Amount = OPTIMISM, temperature: Amount = TEMPERATURE
) -> Population:
    """Measure `run.size` sets in one call, and learn from them. Their fitness is an estimate.

    The first are random, unless some sets have been observed already.

    optimism: a set is rated by its expected value, plus up to so many standard deviations.
    temperature: the mean loss that a move may take, over the spread of the items' gains.
    """
    walk = _walk(run)
    packing, sets = walk.packing, walk.due_repeat()
    if packing.is_free and (optimism, temperature) != (OPTIMISM, TEMPERATURE):
        run.remark("on free bits, optimism and temperature act only under noise")
    sets += walk.propose(run.size - len(sets), optimism, run.rng, run.stream)
    while len(sets) < run.size:  # no new set is left
        sets.append(packing.drawn(run.rng) if sets or run.generation % 2 else walk.best)
    measured = written_back(np.array(sets, np.float64), run)
    if _walk(run).packing is not packing:  # they are from before a change, and may not fit
        return measured
    return Population(measured.genes, _learn(measured, run, temperature))


@elitist
@Needs(items=True)
def measure_neighbours(
    population: Population, run: Run, optimism: Amount = OPTIMISM, temperature: Amount = TEMPERATURE
) -> Population:
    """Measure the `next_sets`, and keep the best distinct ones of those and the `population`.

    A set that was measured again has its newer estimate. If too few differ, the worst is repeated.
    """
    if run.state.get("walk restarted at", 0) != run.detected_at:  # by another response than ours
        _restart(run)
    everyone = population.joined(next_sets(run, optimism, temperature))
    latest = {genes.tobytes(): row for row, genes in enumerate(everyone.genes)}
    rows = sorted(latest.values(), key=lambda row: -everyone.fitness[row])
    return everyone.pick(np.array((rows + rows[-1:] * run.size)[: run.size]))


@Needs(items=True, check=_check_step)
def keep_gains(
    population: Population, run: Run, optimism: Amount = OPTIMISM, temperature: Amount = TEMPERATURE
) -> Population:
    """Respond to a change: keep the gains as a prior, and measure the best set and neighbours."""
    _restart(run)
    return next_sets(run, optimism, temperature)


def learn_from(others: Population, run: Run, temperature: Amount = TEMPERATURE) -> None:
    """Learn from sets that were measured without a step's asking, and move to a better one."""
    if len(others):
        _learn(others, run, temperature)


def spare_sets(count: int, run: Run, optimism: Amount = OPTIMISM) -> Floats:
    """Give up to `count` more sets that fit, and have been neither proposed nor measured."""
    sets = _walk(run).propose(count, optimism, run.rng, run.stream)
    return np.array(sets, np.float64).reshape(len(sets), run.problem.size)
