"""What a user's operator returns is checked before the run goes on with it."""

import inspect
from typing import Any

import numpy as np

from environments.arrays import Floats
from environments.errors import InputError
from environments.sources import place_of
from operators.attributes import attributes_of, inherit
from operators.population import Population, Run
from operators.toolbox import Operator, function_of


class OperatorError(InputError):
    """An operator returned something unusable, or a library's operator raised."""


def fault(operator: Operator, what: str) -> OperatorError:
    """The error that says `what` the operator did, with its file and line."""
    return OperatorError(f"{place_of(inspect.unwrap(function_of(operator)))} {what}")


def checked_genes(operator: Operator, result: Any, shape: tuple[int, ...]) -> Floats:
    """The operator's `result` as a new array, which must have this `shape` and no NaN."""
    try:
        genes = np.array(result, np.float64, order="C")
    except (TypeError, ValueError):
        raise fault(
            operator, f"returned a wrong shape: expected numbers in shape {shape}"
        ) from None
    if genes.shape != shape:
        raise fault(operator, f"returned a wrong shape: {genes.shape}, expected {shape}")
    if np.isnan(genes).any():
        raise fault(operator, "returned NaN")
    return inherit(genes, result)


def _population(operator: Operator, result: Any, count: int, run: Run) -> Population:
    if not isinstance(result, Population):
        raise fault(operator, f"returned {type(result).__name__}, expected a Population")
    genes = checked_genes(operator, result.genes, (count, run.problem.size))
    return Population(genes, checked_genes(operator, result.fitness, (count,)))


def _variation(operator: Operator, *arguments: Any, **adapted: Any) -> Floats:
    """Call a crossover or mutation on copies, so that it may work in place, and check it."""
    *parents, run = arguments
    result = operator(*(genes.copy() for genes in parents), run, **adapted)
    return checked_genes(operator, result, parents[0].shape)


def _generation(operator: Operator, *arguments: Any) -> Population:
    *given, run = arguments
    count = len(given[0]) if given else run.size
    return _population(operator, operator(*arguments), count, run)


def _selection(operator: Operator, population: Population, k: int, run: Run) -> Population:
    return _population(operator, operator(population, k, run), k, run)


def _detection(operator: Operator, population: Population, run: Run) -> bool:
    if not isinstance(result := operator(population, run), bool | np.bool_):
        raise fault(operator, f"returned {result!r}, expected True or False")
    return bool(result)


def inheriting(operator: Operator, accepted: set[str], *arguments: Any, **adapted: Any) -> Floats:
    """Call a variation with the keywords that are `accepted`, and pass attributes on."""
    if adapted:
        adapted = {name: value for name, value in adapted.items() if name in accepted}
    children = operator(*arguments, **adapted)
    return inherit(children, arguments[0]) if attributes_of(children) is None else children


CHECKED: dict[str, Operator] = {
    "select": _selection,
    "mate": _variation,
    "mutate": _variation,
    "detect": _detection,
    **dict.fromkeys(["population", "step", "improve", "survive", "respond"], _generation),
}
