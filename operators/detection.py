"""Noticing a change. A detector is called once before the first generation and after each."""

from collections import deque
from functools import partial

import numpy as np
from deap import base, tools

from environments.arrays import Floats
from environments.errors import InputError
from environments.kernels import kernel, prepared
from environments.referee import ENVIRONMENT, Referee, evaluate_row, read_latest
from operators.local_search import climb
from operators.parameters import Count, Needs
from operators.population import Population, Run
from operators.responses import reinitialise
from operators.toolbox import shipped, undecorated


@kernel
def _probe(referee: Referee, points: Floats, seen: Floats) -> bool:
    """Whether any point's solution or value differs from its row of `seen`. The last is spare."""
    changed, now = False, seen[-1]
    for row in range(len(points)):
        now[-1] = evaluate_row(referee, points, row)
        read_latest(referee, now)
        for k in range(len(now)):
            changed |= now[k] != seen[row, k]
            seen[row, k] = now[k]
    return changed


def fixed_points(population: Population, run: Run, points: Count = 1) -> bool:
    """Report a change when a fixed random point gives other items or another profit.

    This is the detector in Section 3.6 of Baykasoğlu and Ozsoydan (2014).

    points: how many are watched. Each costs an evaluation in every generation.
    """
    if "probe" not in run.state:
        arrays = run.problem.referee, run.draw(points), np.zeros((points + 1, run.problem.size + 1))
        run.state["probe"] = partial(prepared(_probe, *arrays), *arrays)
    return run.state["probe"]()


@Needs(coefficients=True)
def told(population: Population, run: Run) -> bool:
    """Be told of each new environment, at no cost. Reports mark that as reading coefficients."""
    run.problem.read_coefficients = True
    now = int(run.problem.referee.clock[ENVIRONMENT])
    before, run.state["told"] = run.state.get("told", now), now
    return now != before


def _check_no_response(toolbox: base.Toolbox) -> None:
    if (respond := shipped(toolbox, "respond")) not in (None, reinitialise):
        raise InputError(f"no_detector never sets off {respond.__name__}. Use fixed_points")


@Needs(check=_check_no_response)
def no_detector(population: Population, run: Run) -> bool:
    """Never report a change, for an algorithm that evaluates everyone in every generation."""
    return False


def _check_best_can_fall(toolbox: base.Toolbox) -> None:
    step, improve = shipped(toolbox, "step"), shipped(toolbox, "improve")
    if not step or (hasattr(toolbox, "improve") and improve in (None, climb)):
        return  # they may evaluate the best again
    calls = getattr(step, "needs", Needs()).calls
    keeper = undecorated(toolbox.survive) if "survive" in calls else step
    if getattr(keeper, "elitist", False) or keeper is tools.selBest:
        raise InputError(
            f"performance_drop waits for the best fitness to fall, but {keeper.__name__} keeps the "
            "best individual with its old fitness. Use fixed_points or best_point"
        )


@Needs(check=_check_best_can_fall)
def performance_drop(population: Population, run: Run, window: Count = 5) -> bool:
    """Report a change when the running mean of the best fitness falls (Cobb 1990).

    window: how many generations the mean covers. The detector costs no evaluation.
    """
    bests = run.state.setdefault("bests", deque(maxlen=window + 1))
    bests.append(population.fitness[population.fitness.argmax()])  # far quicker than max()
    if len(bests) <= window or bests[-1] >= bests[0]:
        return False
    bests.clear()  # or one fall would be reported `window` times
    return True
