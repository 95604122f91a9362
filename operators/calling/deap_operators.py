"""Lets operators that were written for DEAP's individuals work on our populations, and back.

They get lists, never NumPy rows: DEAP's crossovers swap slices, and a slice of an array is a
view, so one child would be silently corrupted.
"""

import inspect
from contextlib import suppress
from typing import Any

import numpy as np
from deap import tools

from environments.arrays import Floats
from environments.kernels import working_seconds
from operators import twins
from operators.attributes import Individual, attributed, attributes_of, cloned, stacked
from operators.calling.returns import OperatorError, checked_genes, fault
from operators.population import Population, Run
from operators.toolbox import function_of, undecorated
from operators.twins.selection import fill_places

NEED_STRATEGY = (tools.cxESBlend, tools.cxESTwoPoint, tools.mutESLogNormal)
NEED_POSITIVE_FITNESS = (tools.selRoulette, tools.selStochasticUniversalSampling)
TWINS = {getattr(tools, name): name for name in twins.__all__}


def individuals_of(genes: Floats, run: Run, fitness: Floats | None = None) -> list[Any]:
    """A DEAP individual for each row of `genes`, with its attributes and, if given, `fitness`."""
    is_whole = run.problem.genes != "reals" and not (genes % 1).any()
    individuals = [Individual(row) for row in (genes.astype(int) if is_whole else genes).tolist()]
    known, furnish = attributes_of(genes), getattr(run.toolbox, "attributes", None)
    for row, individual in enumerate(individuals if furnish or known is not None else ()):
        if known is not None and known[row] is not None:
            vars(individual).update(cloned(known[row]))
        elif furnish:
            if (result := furnish(individual)) is not None and not _own(individual):
                raise fault(furnish, f"returned {result!r:.40}, but must set attributes")
            if known is not None:
                known[row] = cloned(_own(individual))
    if fitness is not None:
        for individual, value in zip(individuals, fitness.tolist(), strict=True):
            individual.fitness.wvalues = (value,)
    return individuals


def _own(individual: Any) -> dict[str, Any]:
    return {k: v for k, v in getattr(individual, "__dict__", {}).items() if k != "fitness"}


def _with_attributes(genes: Floats, individuals: list[Any], run: Run) -> Floats:
    if not run.has_attributes:
        run.has_attributes = any(len(getattr(one, "__dict__", ())) > 1 for one in individuals)
    if not run.has_attributes:
        return genes
    return attributed(genes, [_own(one) or None for one in individuals])


def _first(operator: Any, result: Any) -> Any:
    """The first child in the tuple that one of DEAP's operators returned."""
    if not isinstance(result, tuple | list | np.ndarray) or not len(result):
        raise fault(operator, f"returned {result!r}, expected a tuple, as in: return individual,")
    return result[0] if isinstance(result[0], list | tuple | np.ndarray) else result


def _give_strategy(individuals: list[Any], run: Run) -> None:
    for individual in individuals:
        if not hasattr(individual, "strategy"):
            individual.strategy = [0.1 * run.span] * len(individual)
            run.remark(
                "started each individual's strategy at a tenth of the range. Register "
                "`attributes` to choose another"
            )


def takes_n(population: Any) -> bool:
    """Tell whether a `population` is in DEAP's style: its first open parameter is `n`."""
    if function_of(population) is tools.initRepeat:
        return True
    with suppress(TypeError, ValueError):  # it does not tell
        return list(inspect.signature(population).parameters)[:1] == ["n"]
    return False


def check_n(population: Any, size: int) -> None:
    """Raise InputError if such a `population` was registered with another `n` than `size`."""
    if (fixed := _registered_n(population)) not in (None, size):
        raise OperatorError(
            f"it is registered with n={fixed}, but --population is {size}. Leave n out"
        )


def _registered_n(population: Any) -> int | None:
    arguments = list(getattr(population, "args", ()))
    if function_of(population) is tools.initRepeat and len(arguments) == 3:
        return arguments[-1]  # as initRepeat(container, func, n) takes it
    return getattr(population, "keywords", {}).get("n")


def first_genes(population: Any, run: Run) -> Floats:
    """Call a `population` of DEAP's style. If it gives too few individuals, the rest are drawn."""
    found = population() if _registered_n(population) else population(n=run.size)
    try:
        individuals = list(found)
        lengths = {len(individual) for individual in individuals}
    except TypeError:
        raise fault(population, f"returned {found!r:.60}, expected a list of individuals") from None
    if not 0 < len(individuals) <= run.size or lengths != {run.problem.size}:
        shown = " or ".join(map(str, sorted(lengths))) or "no"
        raise OperatorError(
            f"population: found {len(individuals)} individuals of {shown} genes, "
            f"expected 1 to {run.size} of {run.problem.size}"
        )
    weights = getattr(getattr(individuals[0], "fitness", None), "weights", (1,))
    if len(weights) != 1 or weights[0] < 0:
        run.remark(
            f"has individuals with the weights {weights}, which do not act: fitness is one number, "
            "and is maximised. An @objective takes minimise=True"
        )
    genes = checked_genes(population, individuals, (len(individuals), run.problem.size))
    run.has_attributes |= any(map(_own, individuals))
    genes = _with_attributes(genes, individuals, run)
    return stacked(genes, run.draw(run.size - len(genes)))


def first_population(population: Any, run: Run) -> Population:
    """Evaluate the individuals that a `population` of DEAP's style gives."""
    return run.evaluated(first_genes(population, run))


def choose_with(operator: Any, individuals: list[Any], *arguments: Any, **keywords: Any) -> Any:
    """Call a DEAP selection, unless it takes fitness for a chance and that cannot be one."""
    if (function := undecorated(operator)) in NEED_POSITIVE_FITNESS:
        attribute = (operator.keywords | keywords).get("fit_attr", "fitness")
        values = [getattr(one, attribute).values[0] for one in individuals]
        if min(values) < 0 or not any(values):
            found = "a negative one" if any(values) else "only 0"
            raise OperatorError(
                f"tools.{function.__name__} needs positive fitness, but found {found}. "
                "(The fitness of a minimised objective is minus its value.) Use "
                "tools.selTournament, or `roulette` from operators.selection, which take any"
            )
    return operator(individuals, *arguments, **keywords)


def select(operator: Any, population: Population, k: int, run: Run) -> Population:
    """Call a DEAP selection. With a `k` of its own (selBest, k=20), the chosen are repeated."""
    individuals = individuals_of(population.genes, run, population.fitness)
    chosen = choose_with(operator, individuals, *(() if "k" in operator.keywords else (k,)))
    population.genes = _with_attributes(population.genes, individuals, run)
    rows = {id(individual): row for row, individual in enumerate(individuals)}
    try:
        picks = [rows[id(one)] if id(one) in rows else individuals.index(one) for one in chosen]
    except (TypeError, ValueError):
        picks = []
    if not picks:
        raise fault(operator, "returned a wrong shape: expected a list of its individuals")
    return fill_places(population, np.array(picks), k, run)


def survive(selection: Any, parents: Population, children: Population, run: Run) -> Population:
    """Call a `selection` of whole populations on the parents and the children together."""
    return selection(parents.joined(children), len(parents), run)


def vary(operator: Any, *arguments: Any, **adapted: Any) -> Floats:
    """Call a DEAP crossover or mutation on each row of the matrices. The run comes last."""
    *matrices, run = arguments
    parents = [individuals_of(genes, run) for genes in matrices]
    if undecorated(operator) in NEED_STRATEGY:
        _give_strategy([one for side in parents for one in side], run)
    children = [_first(operator, operator(*family)) for family in zip(*parents, strict=True)]
    genes = checked_genes(operator, children, matrices[0].shape)
    # A child that was returned as a plain list has the attributes of its first parent.
    pairs = zip(children, parents[0], strict=True)
    return _with_attributes(genes, [c if hasattr(c, "__dict__") else p for c, p in pairs], run)


def timed(call: Any, name: str, *arguments: Any, **keywords: Any) -> Any:
    """`call`, with its CPU time booked on the run (the last argument) under the twin's `name`."""
    started, spent = working_seconds(), arguments[-1].deap_seconds
    result = call(*arguments, **keywords)
    spent[name] = spent.get(name, 0.0) + working_seconds() - started
    return result


def name_twins(run: Run, seconds: float) -> None:
    """Remark on DEAP's operators that have twins, if they took most of the run's `seconds`."""
    if run.deap_seconds and sum(run.deap_seconds.values()) > seconds / 2:
        names = sorted(run.deap_seconds)
        run.remark(
            f"spent most of its time in DEAP's {', '.join(names)}. Faster, from `operators`: "
            + ", ".join(f"twins.{name}" for name in names)
        )


def on_individuals(alias: str, operator: Any, run: Run) -> Any:
    """Wrap a `select`, `mate` or `mutate` of whole populations so that DEAP can call it."""

    def choose(individuals: list[Any], k: int) -> list[Any]:
        fitness = np.array([one.fitness.wvalues[0] for one in individuals])
        rows = np.arange(len(individuals))
        chosen = operator(
            Population(attributed(np.array(individuals, float), rows), fitness), k, run
        )
        if attributes_of(chosen.genes) is None:
            raise fault(operator, "must choose with population.pick to serve a loop of DEAP's")
        return [individuals[row] for row in attributes_of(chosen.genes)]

    def change(*individuals: Any) -> tuple[Any, ...]:
        genes = np.array(individuals, float)
        children = operator(*[genes, genes[::-1].copy()][: len(individuals)], run)
        for individual, child in zip(individuals, individuals_of(children, run), strict=True):
            individual[:] = child
        return individuals

    return choose if alias == "select" else change
