"""An operator stays what it was when it is decorated.

The problem: `toolbox.decorate` registers a new function, which has none of the old one's marks. A
`mutate` for whole populations would be called on single individuals.

The idea: a decorator's function holds the one that it wraps. So the registration takes the marks,
such as `whole_population` and `needs`, from there, as if the decorator had used `functools.wraps`.
That works in DEAP's own `Toolbox` too.
"""

import functools
import inspect
from collections.abc import Iterator
from contextlib import suppress
from types import FunctionType

from deap import base

from operators.toolbox import function_of, is_deaps, is_ours


def keep_marks(toolbox: base.Toolbox) -> None:
    """Give each decorated registration the marks and the signature of the operator within it."""
    for alias, operator in vars(toolbox).items():
        if not isinstance(operator, functools.partial) or is_ours(operator):
            continue
        function = function_of(operator)
        inner = set(_operators_within(function, []))
        inner = {found for found in inner if not is_deaps(found)} or inner
        if len(inner) != 1:
            continue
        (wrapped,) = inner
        is_variation = alias in ("mate", "mutate") and hasattr(wrapped, "whole_population")
        if is_variation or _takes_any_arguments(function):
            vars(operator).update(vars(wrapped), __wrapped__=wrapped)


def _takes_any_arguments(function: object) -> bool:
    called = function if inspect.isfunction(function) else type(function).__call__
    code = getattr(called, "__code__", None)
    return bool(code and code.co_flags & inspect.CO_VARARGS)


def _operators_within(wrapper: object, seen: list[object]) -> Iterator[FunctionType]:
    """Find what a wrapper holds of our operators, DEAP's, and any for whole populations."""
    held = [] if inspect.isfunction(wrapper) else list(getattr(wrapper, "__dict__", {}).values())
    for cell in getattr(wrapper, "__closure__", None) or ():
        with suppress(ValueError):  # it is still empty
            held.append(cell.cell_contents)
    for value in map(function_of, filter(callable, held)):
        is_operator = is_ours(value) or is_deaps(value) or hasattr(value, "whole_population")
        if is_operator and inspect.isfunction(value):
            yield value
        elif not isinstance(value, type) and not any(value is other for other in seen):
            yield from _operators_within(value, [*seen, wrapper])  # there may be several decorators
