"""Undoing what a user's function changes around itself, so that no run inherits from another.

The problem: a chaotic map, for one, keeps its state in a default argument or a global. A worker's
second run would start where its first ended, and so would a run that starts again in Python.

The idea: before the run, go through all that the function can reach in the user's code, and note
how to put each part back.

The invariant: every run, and every attempt at one, finds those parts as they were loaded. That
holds for the functions that may be compiled, such as `noise`. Other operators have `run.state`.
"""

import random
from collections import deque
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from types import FunctionType, MethodType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np

from environments.introspection import names_in
from environments.user_code.fingerprints import is_users


@contextmanager
def restored(*values: object) -> Iterator[None]:
    """After the block, put back all that the values can reach in the user's code.

    That is variables, attributes, arrays, collections and random generators, but no iterator.
    """
    with ExitStack() as undo:
        waiting, seen = list(values), {}
        while waiting:
            if id(value := waiting.pop()) not in seen:
                seen[id(value)] = value
                waiting += _remember(value, undo)
        yield


def _remember(value: object, undo: ExitStack) -> list[object]:
    """Add to `undo` what resets the value itself. Returns the values within it."""
    if isinstance(value, FunctionType):
        return _remember_variables(value, undo)
    if isinstance(value, partial):
        return [value.func, value.args, value.keywords]
    if isinstance(value, MethodType):
        return [value.__func__, value.__self__]
    if isinstance(value, tuple):
        return list(value)
    if isinstance(value, list | deque | set | dict):
        undo.callback(_refill, value, value.copy())
        return list(value.values() if isinstance(value, dict) else value)
    if isinstance(value, np.ndarray) and value.flags.writeable:
        undo.callback(np.copyto, value, value.copy())
    elif isinstance(value, np.random.Generator):
        undo.callback(setattr, value.bit_generator, "state", value.bit_generator.state)
    elif isinstance(value, np.random.RandomState):
        undo.callback(value.set_state, value.get_state())
    elif type(value) is random.Random:
        undo.callback(value.setstate, value.getstate())
    elif isinstance(value, type | ModuleType):
        if is_users(value):
            members = {name: part for name, part in vars(value).items() if _is_ordinary(name)}
            for name, part in members.items():
                undo.callback(_reset, value, name, part)
            return list(members.values())
    elif hasattr(value, "__dict__") and (is_users(type(value)) or type(value) is SimpleNamespace):
        return [vars(value), type(value)]
    return []


def _remember_variables(function: FunctionType, undo: ExitStack) -> list[object]:
    code, scope = function.__code__, function.__globals__
    if not is_users(function):
        return []
    found: list[object] = [function.__defaults__, function.__kwdefaults__, vars(function)]
    for name in names_in(code, "STORE_GLOBAL"):
        if name in scope:
            undo.callback(scope.__setitem__, name, scope[name])
        else:
            undo.callback(scope.pop, name, None)
    for cell in function.__closure__ or ():
        with suppress(ValueError):  # it is still empty
            undo.callback(setattr, cell, "cell_contents", cell.cell_contents)
            found.append(cell.cell_contents)
    return found + [scope.get(name) for name in names_in(code, "LOAD_GLOBAL")]


def _refill(collection: Any, contents: Any) -> None:
    collection.clear()
    (collection.extend if isinstance(collection, list | deque) else collection.update)(contents)


def _reset(owner: type | ModuleType, name: str, value: object) -> None:
    if vars(owner).get(name) is not value:  # an Enum refuses even its own members
        setattr(owner, name, value)


def _is_ordinary(name: str) -> bool:
    return name == "__call__" or not name.startswith("__")
