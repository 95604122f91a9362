"""The answer to "is this the same code?" for what users wrote.

The problem: a user's function may come from a file or a notebook, and read values that were set
anywhere. A hash of its file would miss those, and would change with every other function there.

The idea: start from the live function, and hash its bytecode and every value that the code can
reach, in the same way. Libraries and this project are not entered: they count by name here, and by
version in the key of a run.

The invariant: the same code and values give the same fingerprint in every process of the same
Python. Whatever the function cannot reach plays no part, nor do line numbers, comments, the words
of docstrings, or the folder that the user's files are moved to together.
"""

import ast
import copyreg
import dis
import functools
import hashlib
import logging
import os
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path, PurePath
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any, NamedTuple

import numpy as np

from environments.introspection import names_in, nested_code
from environments.sources import ROOT, author_of, portable
from environments.storage import digest
from environments.user_code.seeding import GLOBAL_GENERATORS, Generator

_PLAIN = (type(None), bool, int, float, complex, str, bytes, range, type(...), np.generic)
_BOOKKEEPING = {"__module__", "__doc__", "__firstlineno__", "__slotnames__", "__annotations__"}
_BOOKKEEPING |= {"__dataclass_fields__", "__static_attributes__", "_abc_impl", "__builtins__"}
_LOCATION_VARIABLES = {"__file__", "__name__"}
_MAX_DEPTH = 60


class Fingerprint(NamedTuple):
    """What a walk through a value has found."""

    digest: str  # of the user's code and values
    packages: set[str]  # those that it uses or imports, such as "numpy"
    generators: list[tuple[str, Generator]]  # by variable. Their state is not in the digest


def fingerprint(value: object, folder: Path = ROOT) -> Fingerprint:
    """Hash a value as it is now, with the user's code and every other value that it can reach.

    folder: where the user's files are. Paths count by where they lie from there.
    """
    walk = _Walk(folder, set())
    description = walk.describe(value, 0)
    # A function that is met late may be handed a module that was met early.
    while any(walk.names & left_out for left_out in walk.left_out):
        walk = _Walk(folder, walk.names)
        description = walk.describe(value, 0)
    packages = {module.partition(".")[0] for module in walk.modules}
    return Fingerprint(digest(description), packages, list(walk.generators.values()))


def is_users(definition: FunctionType | type | ModuleType) -> bool:
    """Tell whether the user wrote this function, class or module, in a file or at a prompt."""
    if isinstance(definition, FunctionType):
        return author_of(definition.__code__.co_filename) == "user"
    module = sys.modules.get(definition.__module__) if isinstance(definition, type) else definition
    if module is None:
        return True
    file = getattr(module, "__file__", None) or next(iter(getattr(module, "__path__", ())), None)
    return author_of(file) == "user" if file else module.__name__ == "__main__"


def statements(source: str | bytes) -> list[ast.stmt]:
    """Parse Python text, and leave out its comments and docstrings."""
    tree = ast.parse(source)
    for node in ast.walk(tree):
        documented = ast.Module | ast.ClassDef | ast.FunctionDef
        if isinstance(node, documented) and ast.get_docstring(node, clean=False) is not None:
            node.body = node.body[1:]
    return tree.body


def text_fingerprint(code: Iterable[ast.stmt]) -> str:
    """Hash what `statements` gave: for code that is not loaded, or under any version of Python."""
    return digest([ast.unparse(statement) for statement in code])


@functools.cache
def file_fingerprint(file: str) -> str:
    """Hash the statements of a module, as this process first found them."""
    return text_fingerprint(statements(Path(file).read_bytes()))


def _variables(scope: dict[str, object], names: Iterable[str]) -> dict[str, object]:
    """Pick the variables of a module that have these `names`."""
    return {name: scope[name] for name in sorted((scope.keys() - _LOCATION_VARIABLES) & set(names))}


class _Walk:
    """Describes a value in lists and strings, for hashing.

    Do not change this form lightly: the folders of an objective are named by its description. The
    empty string in `_named` remains for that reason.
    """

    def __init__(self, folder: Path, names: set[str]) -> None:
        self.folder = folder
        self.names = names  # that any code mentions. Of a user's module, only these variables count
        self.left_out: list[set[str]] = []  # the other variables, each time a module was met
        self.modules: set[str] = set()  # that were not entered
        self.generators: dict[int, tuple[str, Generator]] = {}
        self.variable = ""  # the latest name under which a value was found
        self.open: set[int] = set()  # the values that are being described, against cycles
        self.functions: dict[FunctionType, str] = {}

    def describe(self, value: object, depth: int) -> object:
        """Describe `value`, which lies `depth` steps from the start of the walk."""
        if isinstance(value, PurePath):
            return ["path", portable(str(value), self.folder)]
        if isinstance(value, str) and os.path.isabs(value):
            return repr(portable(value, self.folder))
        if isinstance(value, _PLAIN):
            return repr(value)
        if id(value) in self.open or depth > _MAX_DEPTH:
            return "again"
        self.open.add(id(value))
        try:
            return self._parts(value, depth)
        finally:
            self.open.discard(id(value))

    def _parts(self, value: object, depth: int) -> object:
        """Describe a value that consists of others, in the way that suits its type."""

        def each(*values: object) -> list[object]:
            return [self.describe(part, depth + 1) for part in values]

        if isinstance(value, FunctionType):
            if value not in self.functions:
                self.functions[value] = digest(self._function(value, depth))
            return self.functions[value]
        if isinstance(value, CodeType):
            steps = [
                (step.opname, *each(step.argval if step.opcode in dis.hasconst else step.argrepr))
                for step in dis.get_instructions(value)
            ]
            return [value.co_varnames, value.co_argcount, steps]
        if isinstance(value, ModuleType):
            if not is_users(value):
                return self._named(value.__name__)
            self.left_out.append(vars(value).keys() - self.names)
            return each(_variables(vars(value), self.names))
        if isinstance(value, type):
            if is_users(value) or value.__module__ == "deap.creator":
                members = _variables(dict(vars(value)), vars(value).keys() - _BOOKKEEPING)
                return each(value.__bases__, members)
            return self._named(f"{value.__module__}.{value.__qualname__}")
        if isinstance(value, Generator):
            if not any(value is generator for generator in GLOBAL_GENERATORS):
                self.generators.setdefault(id(value), (self.variable, value))
            return each(type(value))
        if isinstance(value, np.ndarray):
            content = each(value.tolist()) if value.dtype.hasobject else _hash(value.tobytes())
            return [str(value.dtype), value.shape, content]
        if isinstance(value, list | tuple) and type(value) in (list, tuple):
            return digest(each(*value))
        if isinstance(value, set | frozenset):  # their order differs between processes
            return sorted(map(digest, each(*value)))
        if isinstance(value, Mapping) and not hasattr(value, "__dict__"):
            pairs = []
            for key, part in value.items():
                self.variable = key if isinstance(key, str) else self.variable
                pairs.append(each(key, part))
            return digest(pairs)
        self.modules.add(type(value).__module__)
        return each(*_state(value))

    def _named(self, name: str) -> list[str]:
        """Describe something of a library's or of ours by its name alone."""
        self.modules.add(name)
        return [name, ""]

    def _function(self, function: FunctionType, depth: int) -> object:
        """Describe a function by its code, defaults, closure and the globals that it reads."""
        code, scope, cells = function.__code__, function.__globals__, []
        for cell in function.__closure__ or ():
            with suppress(ValueError):  # it is still empty
                cells.append(cell.cell_contents)
        if not is_users(function):  # but it may be a decorator round a user's
            name = self._named(f"{function.__module__}.{function.__qualname__}")
            return [name, self.describe(cells, depth + 1)]
        # A string may be the name of a function or attribute, as in getattr(module, "rate").
        steps = [step for part in nested_code(code) for step in dis.get_instructions(part)]
        self.names |= {step.argval for step in steps if isinstance(step.argval, str)} - _BOOKKEEPING
        self.modules.update(names_in(code, "IMPORT_NAME"))
        read = set(names_in(code, "LOAD_GLOBAL", "LOAD_NAME"))
        if read & {"globals", "eval", "vars"}:
            read |= {name for name in scope if not name.startswith("__")}
        defaults, self.variable = (function.__defaults__, function.__kwdefaults__), code.co_name
        parts = [code, defaults, cells, _variables(scope, read), vars(function)]
        return self.describe(parts, depth + 1)


def _hash(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _state(value: Any) -> tuple[object, ...]:
    """Give what an object consists of: as a rule, what pickle would keep of it."""
    kind = type(value)
    if isinstance(value, functools.partial):
        return value.func, value.args, value.keywords
    if any(getattr(value, "__self__", None) is generator for generator in GLOBAL_GENERATORS):
        return (value.__name__,)  # as after `from random import gauss`: each run seeds them
    if isinstance(value, MethodType):
        return value.__func__, value.__self__
    if isinstance(value, property | functools.cached_property):
        return (value.fget if isinstance(value, property) else value.func,)
    if isinstance(value, logging.Logger) or kind.__name__ == "_Environ":
        return (kind,)  # the variables that are read are observed one by one
    if kind.__module__.startswith(("numba.core.types", "llvmlite.ir")):
        return (str(value),)  # each process numbers these in its own way
    if kind.__module__.startswith("pandas") and hasattr(value, "to_csv"):
        return (value.to_csv(),)
    if hasattr(kind, "__call__") and "__wrapped__" in getattr(value, "__dict__", ()):  # noqa: B004
        return value.__wrapped__, getattr(value, "targetoptions", None)  # @njit or @cache
    if isinstance(value, staticmethod | classmethod):
        return (value.__func__,)
    try:
        reducer = copyreg.dispatch_table.get(kind)
        reduced = reducer(value) if reducer else value.__reduce_ex__(2)
    except Exception:  # an open file, a lock, or the like
        return (kind,)
    if isinstance(reduced, str):
        return (reduced,)
    return tuple(list(part) if isinstance(part, Iterator) else part for part in reduced)
