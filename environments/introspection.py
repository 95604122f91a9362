"""What a Python function consists of, and which variables it reads."""

import dis
from collections.abc import Callable, Iterator
from functools import cache, partial
from types import CellType, CodeType, FunctionType
from typing import Any, NamedTuple


class Unwrapped(NamedTuple):
    """A plain function, with the arguments and keywords that were registered with it."""

    function: Callable[..., Any]
    leading: tuple[object, ...]
    keywords: dict[str, Any]


def unwrapped(function: Callable[..., Any]) -> Unwrapped:
    """Take a function out of any number of partials, and out of Numba's `@njit`."""
    leading: tuple[object, ...] = ()
    keywords: dict[str, Any] = {}
    while isinstance(function, partial):
        leading, keywords = function.args + leading, function.keywords | keywords
        function = function.func
    return Unwrapped(getattr(function, "py_func", function), leading, keywords)


def nested_code(code: CodeType) -> Iterator[CodeType]:
    """Give the code itself, and that of each function or comprehension within it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from nested_code(constant)


@cache
def names_in(code: CodeType, *operations: str) -> tuple[str, ...]:
    """List the names that the code, or code nested in it, uses in these bytecode operations."""
    steps = (step for part in nested_code(code) for step in dis.get_instructions(part))
    return tuple(dict.fromkeys(step.argval for step in steps if step.opname in operations))


def surroundings(function: FunctionType) -> dict[str, object]:
    """Give the globals that a function reads, and the variables of the functions around it."""
    code, known = function.__code__, function.__globals__
    values = {name: known[name] for name in names_in(code, "LOAD_GLOBAL") if name in known}
    for name, cell in zip(code.co_freevars, function.__closure__ or (), strict=True):
        values[name] = None if cell == CellType() else cell.cell_contents
    return values
