"""What a function does with some of its variables, as Numba's front end sees its code."""

import builtins
from collections.abc import Iterator
from functools import cache
from types import CellType, CodeType, FunctionType, ModuleType
from typing import NamedTuple

from numba.core import ir
from numba.core.compiler import run_frontend

from environments.introspection import surroundings

_SIZES = {"shape", "size", "ndim"}


class Handover(NamedTuple):
    """A call that gets the variables as arguments, at these places and under these keywords."""

    function: object
    places: list[int]
    keywords: list[str]


def uses_of(function: FunctionType, names: set[str]) -> Iterator[Handover | None]:
    """Give a `Handover` for each call that gets the variables, and None for any other use.

    Taking an array's size is no use of it.
    """
    flow = _flow(function.__code__)
    for statement in (statement for block in flow.blocks.values() for statement in block.body):
        value = statement.value if isinstance(statement, ir.Assign) else None
        is_used = not names.isdisjoint(variable.name for variable in statement.list_vars())
        if not is_used or isinstance(value, ir.Arg):
            continue
        if not isinstance(value, ir.Expr):
            yield None
        elif value.op == "call" and not (value.vararg or value.varkwarg):
            if (called := _named(value.func, flow, function)) is not len:
                places = [k for k, given in enumerate(value.args) if given.name in names]
                yield Handover(called, places, [k for k, given in value.kws if given.name in names])
        elif not (value.op == "getattr" and value.attr in _SIZES):
            yield None


@cache
def _flow(code: CodeType) -> ir.FunctionIR:
    """Give the statements as Numba sees them, which is the same in every version of Python."""
    cells = tuple(CellType(None) for _ in code.co_freevars)
    return run_frontend(FunctionType(code, {"__name__": __name__}, None, None, cells))


def _named(variable: ir.Var, flow: ir.FunctionIR, function: FunctionType) -> object:
    """Find what `helper` or `module.helper` stands for. Any other expression raises an error."""
    definition = flow.get_definition(variable)
    if isinstance(definition, ir.Global | ir.FreeVar):
        return (vars(builtins) | surroundings(function))[definition.name]
    module = _named(definition.value, flow, function)
    if definition.op != "getattr" or not isinstance(module, ModuleType):
        raise LookupError(definition)
    return getattr(module, definition.attr)
