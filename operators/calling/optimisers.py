"""An optimiser with a loop of its own, registered whole as `optimise`."""

import copy
import inspect
import sys
from collections import deque
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from deap import base

from environments.arrays import Floats
from operators.calling import deap_operators
from operators.calling.returns import fault
from operators.population import Population, Run
from operators.toolbox import Operator, function_of, is_for_whole_populations, undecorated

PARALLEL_MAPS = ("scoop", "multiprocessing", "concurrent")  # their packages


class Stop(BaseException):
    """Time is up. It is no Exception, so that an optimiser's own handlers let it pass."""


def _arguments(optimise: Operator) -> tuple[list[str], dict[str, Any]]:
    """What to pass by position, and the keywords that DEAP's algorithms get unless registered."""
    parameters = inspect.signature(optimise).parameters
    names = [name for name in list(parameters)[:2] if name in ("population", "toolbox", "run")]
    given = getattr(optimise, "keywords", {})
    usual = {"ngen": sys.maxsize - 1, "verbose": False} if "toolbox" in names else {}
    return names or ["run"], {k: v for k, v in usual.items() if k in parameters and k not in given}


def check_optimiser(optimise: Operator) -> None:
    """Raise InputError unless `optimise` can be called with the run, or as DEAP's algorithms."""
    try:
        names, keywords = _arguments(optimise)
        inspect.signature(optimise).bind(*names, **keywords)
    except (TypeError, ValueError) as error:
        raise fault(
            optimise, f"cannot be called as optimise(run) or optimise(population, toolbox): {error}"
        ) from None


def _as_in_deap(registered: base.Toolbox, run: Run) -> base.Toolbox:
    toolbox = copy.copy(registered)
    toolbox.evaluate = run.toolbox.evaluate
    mapping = function_of(getattr(toolbox, "map", map))
    if str(getattr(mapping, "__module__", "")).startswith(PARALLEL_MAPS):
        toolbox.map = map
        run.called.add("map")  # the remark says more than the note on an uncalled alias would
        run.remark("has a parallel `map`, which is not used: a run evaluates in its own process")
    for alias in ("select", "mate", "mutate"):
        operator: Any = getattr(registered, alias, None)
        if is_for_whole_populations(operator):
            setattr(toolbox, alias, deap_operators.on_individuals(alias, operator, run))
        elif undecorated(operator) in deap_operators.NEED_POSITIVE_FITNESS:
            setattr(toolbox, alias, partial(deap_operators.choose_with, operator))
    return toolbox


def starting_genes(registered: base.Toolbox, run: Run) -> Floats:
    """Make an optimiser's population: by the toolbox's `population`, if both are DEAP's kind."""
    population = getattr(registered, "population", None)
    if "population" in _arguments(registered.optimise)[0] and deap_operators.takes_n(population):
        return deap_operators.first_genes(population, run)
    return run.draw(run.size)


def optimise_whole(
    registered: base.Toolbox,
    run: Run,
    first: Floats,
    on_generation: Callable[[Population], bool],
    **overrides: object,
) -> Population:
    """Run the `optimise` of the toolbox `registered` until the last evaluation.

    first: the genes of the first population, for an optimiser that takes one.
    on_generation: gets the latest individuals once a population's worth of them has been evaluated,
        and returns True to end the run. The last such population is returned.
    overrides: keywords that the optimiser gets in place of the registered ones.
    """
    problem, optimise = run.problem, registered.optimise
    genes: deque[Floats] = deque(maxlen=run.size)
    fitness: deque[float] = deque(maxlen=run.size)
    count, stopped = 0, False

    def latest() -> Population:
        return Population(np.array(genes), np.array(fitness))

    def watch(rows: Floats, values: Any) -> None:
        nonlocal count, stopped
        genes.extend(rows.copy())
        fitness.extend(values)
        before, count = count, count + len(rows)
        if not stopped and before // run.size < count // run.size:
            stopped = on_generation(latest())
        if stopped or problem.finished:
            raise Stop

    if problem.clock == "generations":
        run.remark(f"has a loop of its own, so {run.size} evaluations count as a generation")
    if getattr(optimise, "keywords", {}).get("halloffame") is not None:
        run.remark(
            "has a hall of fame, which is not stored and keeps the fitness of earlier "
            "environments. The best of each environment is in runs.csv and Result.runs"
        )
    problem.supervise(watch, run.size)
    run.toolbox = _as_in_deap(registered, run)
    names, keywords = _arguments(optimise)
    while not (stopped or problem.finished):
        if started := count:
            run.remark("returned before the time was up, and was then started again")
        values = {"run": run, "toolbox": run.toolbox}
        if "population" in names:
            values["population"] = deap_operators.individuals_of(
                starting_genes(registered, run) if count else first, run
            )
        try:
            optimise(*(values[name] for name in names), **keywords | overrides)
        except Stop:
            break
        if count == started:
            raise fault(optimise, "returned without an evaluation. Use run.problem.evaluate")
    return latest()
