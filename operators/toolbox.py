"""DEAP's toolbox, which also remembers who registered what."""

import functools
import inspect
import sys
from collections.abc import Callable
from numbers import Number
from typing import Any, NamedTuple

from deap import base, tools

from environments.errors import InputError
from environments.ranges import Range
from environments.sources import author_of

Operator = Callable[..., Any]
POPULATION, USUAL_POPULATION = Range(1, 100_000, int), 100
NO_EVALUATE = (
    "`evaluate` cannot be decorated, since the problem scores and counts every candidate itself. "
    "Register `penalty` for sets that do not fit a knapsack, or put a constraint of your own into "
    "an @objective. See docs/guides/deap.md"
)


class Origin(NamedTuple):
    """Where a registration was made."""

    file: str
    function: str
    order: int  # later registrations have higher numbers


class Toolbox(base.Toolbox):
    """A `deap.base.Toolbox` that can tell a user's registrations from inherited ones."""

    __slots__ = ("origins",)  # so that `vars(toolbox)` holds operators alone

    def __init__(self) -> None:
        self.origins: dict[str, Origin] = {}
        super().__init__()

    def register(self, alias: str, function: Any, *arguments: Any, **keywords: Any) -> None:
        """Make `function`, with these arguments and keywords, the toolbox's `alias`, as in DEAP.

        A `Statistics` or `MultiStatistics` object stands for its `compile`.
        """
        if isinstance(function, tools.Statistics | tools.MultiStatistics):
            function = function.compile
        super().register(alias, function, *arguments, **keywords)
        caller = sys._getframe(1).f_code
        order = 1 + max((origin.order for origin in self.origins.values()), default=0)
        # A new dictionary, since a shallow copy of a toolbox shares the old one.
        self.origins = self.origins | {alias: Origin(caller.co_filename, caller.co_name, order)}

    def decorate(self, alias: str, *decorators: Callable[[Operator], Operator]) -> None:
        """Wrap the function under `alias` in the decorators, as in DEAP."""
        if alias == "evaluate" and not hasattr(self, alias):
            raise InputError(NO_EVALUATE)
        super().decorate(alias, *decorators)
        caller = sys._getframe(1).f_code  # as it stands, DEAP would seem to have registered it
        origin = self.origins[alias]._replace(file=caller.co_filename, function=caller.co_name)
        self.origins = self.origins | {alias: origin}


def built(builder: Callable[..., Any], /, **parameters: object) -> Any:
    """Call a function that returns a toolbox. DEAP's own class gets our error for `evaluate`."""
    try:
        return builder(**parameters)
    except AttributeError as error:
        if error.name != "evaluate" or not isinstance(error.obj, base.Toolbox):
            raise
        raise InputError(NO_EVALUATE).with_traceback(error.__traceback__) from None


def size_of(toolbox: base.Toolbox) -> int | None:
    """Give `toolbox.size`, the population that the algorithm asks for, or None if it sets none."""
    size = getattr(toolbox, "size", None)
    if not isinstance(size, Number | str):  # an operator or other data may have that name
        return None
    return POPULATION.named("toolbox.size", size)


def function_of(operator: Operator) -> Any:
    """The plain function behind a registration."""
    while isinstance(operator, functools.partial):
        operator = operator.func
    return operator


def is_ours(operator: Operator) -> bool:
    """Whether a registration is of a shipped operator, as opposed to a user's or a library's."""
    code = getattr(function_of(operator), "__code__", None)
    return code is not None and author_of(code.co_filename) == "project"


def is_deaps(function: object) -> bool:
    """Whether a function is one of the operators in `deap.tools`."""
    return inspect.isfunction(function) and getattr(tools, function.__name__, None) is function


def undecorated(operator: Operator) -> Any:
    """Our operator or DEAP's within a decorated registration, and else its `function_of`."""
    wrapped: Any = getattr(operator, "__wrapped__", None)
    return function_of(wrapped if is_ours(wrapped) or is_deaps(wrapped) else operator)


def is_for_whole_populations(operator: Operator) -> bool:
    """Whether a registration, or its function, has the mark `@whole_population`."""
    return any(getattr(f, "whole_population", False) for f in (operator, function_of(operator)))


def shipped(toolbox: Any, alias: str) -> Any:
    """The function under `alias` if it is a shipped one. What any other does is not known."""
    operator: Any = getattr(toolbox, alias, None)
    return function_of(operator) if is_ours(operator) else None
