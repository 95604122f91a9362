"""Whether a function reads the numbers in some of its arguments, told from its code alone.

A decoder that reads the profits is no black box: reports mark it, and it cannot run on an
objective. Where the code cannot be followed, it counts as reading.
"""

import dis
import inspect
from collections.abc import Callable, Collection
from types import CodeType, FunctionType
from typing import Any

from environments.introspection import names_in, unwrapped

_BACK_DOORS = {"locals", "vars", "eval", "exec", "f_locals", "getargvalues"}


def reads_arguments(function: Callable[..., Any], places: Collection[int]) -> bool:
    """Tell whether the function may read its positional arguments at these places.

    It is no reading to take an array's size, or to hand it to a function that does not read it.
    """
    try:
        return _reads(function, places, ())
    except Exception:  # it is no Python, or more of it than can be followed
        return True


def _reads(function: Any, places: Collection[int], keywords: Collection[str]) -> bool:
    function, leading, _ = unwrapped(function)
    skipped = len(leading)
    if not isinstance(function, FunctionType):
        method = function if inspect.ismethod(function) else function.__call__
        function, skipped = method.__func__, skipped + 1
    code = function.__code__
    named = code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]
    rest = inspect.getargs(code).varargs
    names = {named[k + skipped] if k + skipped < code.co_argcount else rest or "" for k in places}
    names |= set(keywords)
    if not set(keywords) <= set(named) or _BACK_DOORS & set(code.co_names):
        return True
    if names & set(code.co_cellvars):  # an inner function has them
        return True
    if not names & _mentioned(code):
        return False

    from environments.acceleration.reading import uses_of

    return any(use is None or _reads(*use) for use in uses_of(function, names))


def _mentioned(code: CodeType) -> set[str]:
    """List the local variables that the code loads. Python 3.13 may load two in one step."""
    found: Any = names_in(code, *(name for name in dis.opmap if "LOAD_FAST" in name))
    return {name for step in found for name in ((step,) if isinstance(step, str) else step)}
