"""From a toolbox as it was registered to one that the loop can run, and the check before that."""

import copy
import inspect
import typing
from functools import partial
from numbers import Number
from typing import Any

from deap import base

from environments.errors import InputError, located
from environments.family import Environment
from environments.fitness import DynamicFitness
from operators import aliases, twins
from operators.attributes import Individual
from operators.calling import deap_operators
from operators.calling.decorated import keep_marks
from operators.calling.encoding import aliases_on_items, check_encoding, encode, encoding_of
from operators.calling.optimisers import check_optimiser
from operators.calling.returns import CHECKED, OperatorError, fault, inheriting
from operators.parameters import Needs, check_value
from operators.toolbox import (
    Operator,
    function_of,
    is_for_whole_populations,
    is_ours,
    shipped,
    undecorated,
)

__all__ = ["Individual", "OperatorError", "adapted", "check", "unmet_need"]

REQUIRED = ("population", "step", "detect", "respond")
# How many arguments each gets as in DEAP. On whole populations, the run is one more.
FOR_DEAP = {"select": 2, "mate": 2, "mutate": 1, "survive": 2}
CALLED_AS = {
    "population": aliases.Initialise,
    "step": aliases.Step,
    "improve": aliases.Step,
    "detect": aliases.Detect,
    "respond": aliases.Step,
    "attributes": aliases.Attributes,
}


def _is_for_deap(alias: str, operator: Operator) -> bool:
    return alias in FOR_DEAP and not is_for_whole_populations(operator)


def _on_populations(alias: str, operator: Operator) -> Operator:
    function = function_of(operator)
    if alias == "population" and deap_operators.takes_n(operator):
        return partial(deap_operators.first_population, operator)
    if _is_for_deap(alias, operator):
        call = partial(
            deap_operators.vary if alias in ("mate", "mutate") else deap_operators.select, operator
        )
        if inspect.isfunction(function) and function in deap_operators.TWINS:
            call = partial(deap_operators.timed, call, deap_operators.TWINS[function])
        return partial(deap_operators.survive, call) if alias == "survive" else call
    if alias == "survive" and undecorated(operator) in (twins.selBest, twins.selTournament):
        return partial(deap_operators.survive, operator)
    checked = operator if is_ours(operator) else partial(CHECKED[alias], operator)
    if alias in ("mate", "mutate"):
        return partial(inheriting, checked, set(inspect.signature(operator).parameters))
    return checked


def adapted(toolbox: base.Toolbox, problem: DynamicFitness) -> base.Toolbox:
    """A copy of `toolbox` in which every operator works on populations, with results checked.

    It gets the `evaluate` of `problem`, which in turn gets the toolbox's encoding.
    """
    keep_marks(toolbox)
    encode(toolbox, problem)
    toolbox = copy.copy(toolbox)
    toolbox.register("evaluate", problem.evaluate)
    for alias, operator in list(vars(toolbox).items()):
        if alias in CHECKED:
            setattr(toolbox, alias, _on_populations(alias, operator))
    return toolbox


def unmet_need(toolbox: base.Toolbox, environment: Environment) -> str | None:
    """The kind of problem that `toolbox` needs, in words, if `environment` is not of it."""
    keep_marks(toolbox)
    encoding = encoding_of(toolbox)
    reads = any(getattr(one, "needs", Needs()).coefficients for one in vars(toolbox).values())
    if (reads or (encoding and encoding.reads_profits)) and not environment.has_coefficients:
        return "a knapsack whose profits it can read"
    if (encoding or aliases_on_items(toolbox)) and not environment.has_items:
        return "a knapsack or another problem on sets of items"
    return None


def check(toolbox: base.Toolbox, size: int) -> None:
    """Raise InputError for whatever can be seen to be wrong with `toolbox` without running it.

    size: the number of individuals.
    """
    keep_marks(toolbox)
    if isinstance(number := getattr(toolbox, "population", None), Number):
        raise InputError(
            f"toolbox.population makes the first individuals. For their number, write "
            f"toolbox.size = {number}"
        )
    if hasattr(toolbox, "optimise"):
        check_optimiser(toolbox.optimise)
    for alias in () if hasattr(toolbox, "optimise") else REQUIRED:
        if not hasattr(toolbox, alias):
            raise InputError(f"nothing is registered as {alias!r}. Start from another toolbox")
    for alias, operator in vars(toolbox).items():
        keywords = getattr(operator, "keywords", {})
        with located(alias):
            if is_ours(operator):
                _check_keywords(function_of(operator), keywords)
            elif is_ours(wrapped := undecorated(operator)):  # a decorator may take more keywords
                known = inspect.signature(wrapped).parameters
                _check_keywords(wrapped, {k: v for k, v in keywords.items() if k in known})
            if _is_for_deap(alias, operator):
                _check_arguments(operator, 1 if "k" in keywords else FOR_DEAP[alias])
            elif alias in FOR_DEAP and is_ours(operator):
                _check_arguments(operator, FOR_DEAP[alias] + 1)
            elif alias == "population" and deap_operators.takes_n(operator):
                deap_operators.check_n(operator, size)
            elif alias in CALLED_AS:
                _check_protocol(operator, CALLED_AS[alias])
        smallest = getattr(operator, "needs", Needs()).population
        smallest = smallest(**keywords) if callable(smallest) else smallest
        if size < smallest:
            raise InputError(f"a population of {size} is too small, expected at least {smallest}")
    if not hasattr(toolbox, "optimise"):
        _check_partners(toolbox)
    check_encoding(toolbox)


def _check_partners(toolbox: base.Toolbox) -> None:
    """Whether each shipped operator that the loop reaches finds the others that it needs."""
    step = getattr(toolbox.step, "needs", Needs())
    for alias in (*CALLED_AS, *step.calls):
        if function := shipped(toolbox, alias):
            needs = getattr(function, "needs", Needs())
            with located(alias):
                if missing := [name for name in needs.calls if not hasattr(toolbox, name)]:
                    raise InputError(
                        f"{function.__name__} calls {', '.join(map(repr, missing))}, "
                        "which this toolbox lacks. Register each, or start from another toolbox"
                    )
                if needs.check:
                    needs.check(toolbox)


def _check_keywords(function: Any, keywords: dict[str, Any]) -> None:
    hints = typing.get_type_hints(function, include_extras=True)
    for name, value in keywords.items():
        if name in hints:
            check_value(name, value, hints[name])
        elif not inspect.getfullargspec(function).varkw:
            raise InputError(f"{function.__name__} has no parameter {name!r}")


def _check_protocol(operator: Any, protocol: type) -> None:
    _, *names = inspect.signature(protocol.__call__).parameters
    try:  # a decorator may supply arguments, so its own parameters count
        called = inspect.signature(function_of(operator), follow_wrapped=False)
        called.bind(*getattr(operator, "args", ()), *names, **getattr(operator, "keywords", {}))
    except ValueError:  # a built-in function that does not tell
        pass
    except TypeError as error:
        ways = "(run) or (n)" if protocol is aliases.Initialise else f"({', '.join(names)})"
        raise fault(operator, f"cannot be called as {ways}: {error}") from None


def _check_arguments(operator: Any, count: int) -> None:
    function, keywords = function_of(operator), getattr(operator, "keywords", {})
    try:
        inspect.signature(function).bind(
            *getattr(operator, "args", ()), *[None] * count, **keywords
        )
    except TypeError as error:
        raise InputError(f"{getattr(function, '__name__', function)}: {error}") from None
