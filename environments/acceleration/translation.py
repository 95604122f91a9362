"""From a plain Python function, with all that it calls and reads, to one that Numba compiles.

Numba calls only functions that it has compiled, and freezes every global into the machine code.
So `translated` makes a copy in which each helper is compiled too, and `snapshot` records what was
frozen. A snapshot, unlike a fingerprint, is quick enough to be taken in every generation.
"""

import dis
import inspect
from collections.abc import Hashable
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np

from environments.acceleration.guards import GuardedCompiler
from environments.introspection import names_in, surroundings
from environments.sources import author_of

LONGEST_LIST = 100  # up to here, a list is compiled in as a tuple


class NotCompilableError(Exception):
    """Compiling would change the meaning. The message is empty if the function is `in_python`."""


def is_plain(value: object) -> bool:
    """Tell whether a value is a Python function, and no library's."""
    return isinstance(value, FunctionType) and author_of(value.__code__.co_filename) != "library"


def is_own_module(value: object) -> bool:
    """Tell whether a value is a module, and no library's."""
    file = vars(value).get("__file__") if isinstance(value, ModuleType) else None
    return file is not None and author_of(file) != "library"


def _attributes(module: ModuleType, reader: CodeType | None) -> dict[str, Any]:
    names = names_in(reader, "LOAD_ATTR", "LOAD_METHOD") if reader else ()
    return {name: vars(module)[name] for name in names if name in vars(module)}


def _is_sequence(value: object) -> bool:
    return isinstance(value, tuple) or (type(value) is list and 0 < len(value) <= LONGEST_LIST)


def snapshot(value: Any, reader: CodeType | None = None, within: tuple[int, ...] = ()) -> Any:
    """Record all that compiling freezes of `value`. Equal snapshots may share their machine code.

    `reader` is the code that mentions the value, and `within` guards against cycles.
    """
    if isinstance(value, int | float | complex | str | np.generic | None):
        return type(value), value
    if isinstance(value, np.ndarray):
        return value.dtype, value.shape, value.tobytes()
    if id(value) in within:
        return within.index(id(value))
    kind: object
    if is_plain(value):
        kind, reader = (value.__code__, hasattr(value, "in_python")), value.__code__
        keyword_defaults = (value.__kwdefaults__ or {}).values()
        parts = [*surroundings(value).values(), *(value.__defaults__ or ()), *keyword_defaults]
    elif is_own_module(value):
        kind, parts = value, list(_attributes(value, reader).values())
    elif _is_sequence(value):
        kind, parts = type(value), value
    else:  # Numba compiles no other object that can change
        return value if isinstance(value, Hashable) and callable(value) else type(value), id(value)
    return kind, *[snapshot(part, reader, (*within, id(value))) for part in parts]


def translated(value: Any, reader: CodeType | None, done: dict[Any, Any]) -> Any:
    """Copy `value`, with a Numba function for each plain one in it. The user's stay untouched."""
    if is_plain(value):
        return done[value] if value in done else _translated_function(value, done)
    if is_own_module(value):
        if (value, reader) not in done:
            done[value, reader] = module = ModuleType(value.__name__)
            for name, attribute in _attributes(value, reader).items():
                setattr(module, name, translated(attribute, reader, done))
        return done[value, reader]
    if _is_sequence(value) and not hasattr(value, "_fields"):
        return tuple(translated(part, reader, done) for part in value)
    if isinstance(value, np.random.Generator):
        raise NotCompilableError("it draws from a generator of its own. `noise` is given `rng`")
    if isinstance(value, np.ndarray):  # machine code has a copy, so it must not write to it
        value = value.view()
        value.flags.writeable = False
    return value


def _refuse_unsafe_steps(code: CodeType, outer: set[str]) -> None:
    """Raise NotCompilableError if the code has an effect that compiling would change.

    Machine code would lose an assignment to a global or an `outer` variable.
    A checked call would print twice, and an `except` would hide what the guards raise.
    """
    number = code.co_firstlineno
    for step in dis.get_instructions(code):
        number = (step.positions and step.positions.lineno) or number
        line = f"line {number}"
        if step.opname == "STORE_GLOBAL" or (step.opname == "STORE_DEREF" and step.argval in outer):
            raise NotCompilableError(f"{line} assigns to {step.argval!r}, which outlives the call")
        if (step.opname, step.argval) == ("LOAD_GLOBAL", "print"):
            raise NotCompilableError(f"{line} prints")
        if step.opname == "PUSH_EXC_INFO":
            raise NotCompilableError(f"{line} catches errors")
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            _refuse_unsafe_steps(inner, outer & set(inner.co_freevars))


def _translated_function(function: FunctionType, done: dict[Any, Any]) -> Any:
    code = function.__code__
    if hasattr(function, "in_python"):
        raise NotCompilableError
    _refuse_unsafe_steps(code, set(code.co_freevars))
    if code.co_flags & inspect.CO_VARKEYWORDS:
        name = inspect.getargs(code).varkw
        if any(name in str(step.argval) for step in dis.get_instructions(code)):  # type: ignore[operator]
            raise NotCompilableError(f"it reads **{name}. Name each parameter instead")
        code = code.replace(co_flags=code.co_flags & ~inspect.CO_VARKEYWORDS)
    defaults = function.__defaults__ or ()
    if code.co_kwonlyargcount:  # Numba binds these wrongly, so they become ordinary parameters
        count = code.co_argcount + code.co_kwonlyargcount
        defaults += tuple(
            map((function.__kwdefaults__ or {}).get, code.co_varnames[code.co_argcount : count])
        )
        code = code.replace(co_argcount=count, co_kwonlyargcount=0)
    namespace = {"__name__": __name__}
    cells = {name: CellType() for name in code.co_freevars}
    copy = FunctionType(
        code, namespace, None, translated(defaults, code, done), tuple(cells.values())
    )
    options = {"boundscheck": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    done[function] = numba.njit(pipeline_class=GuardedCompiler, **options)(copy)
    for name, value in surroundings(function).items():
        if name in cells:
            cells[name].cell_contents = translated(value, code, done)
        else:
            namespace[name] = translated(value, code, done)
    return done[function]
