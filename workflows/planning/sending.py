"""How functions that were given in Python reach the workers.

The problem: a plan names its algorithms by file, and a notebook's function has none. Pickling it by
name would give a worker nothing, or what the module on disk says.

The idea: each function is pickled by value, with every global that it reads as that is now. The
pickles stand in for files with made-up names, such as <algorithms>.py, which `load_module` serves.

The invariant: the caller plans with the unpickled copy, just as the workers run it. So the key of a
run is that of the code that made it.
"""

import functools
import inspect
import io
import linecache
import marshal
import pickle
import pkgutil
import re
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle
import numba
from deap import creator

from environments.errors import InputError
from environments.introspection import names_in
from environments.sources import TOOLBOX_FILES, author_of, place_of
from environments.user_code.isolation import Call
from workflows.planning.catalogue import canonical
from workflows.planning.settings import listed
from workflows.planning.stating import PARTS

# Each process has its own. A copy of a generator would escape the seeding of runs.
_SENT_BY_NAME = ("random:_inst", "numpy.random.mtrand:_rand", "os:environ")
_CACHED: Any = type(functools.cache(len))


def _is_sent_by_value(module: ModuleType | None) -> bool:
    file = vars(module).get("__file__") if type(module) is ModuleType else None
    return bool(file and author_of(file) == "user" and Path(file).resolve() not in TOOLBOX_FILES)


@contextmanager
def _users_modules_by_value() -> Iterator[None]:
    """Have the user's modules pickled by value: their files or variables may have changed."""
    registered = cloudpickle.list_registry_pickle_by_value()
    modules = [
        module
        for name, module in list(sys.modules.items())
        if _is_sent_by_value(module) and name == module.__name__ and name not in registered
    ]
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        yield
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)


def _cached(function: Callable[..., Any], options: dict[str, Any]) -> object:
    return functools.lru_cache(**options)(function)


def _jitted(function: Callable[..., Any], signatures: object, options: dict[str, object]) -> object:
    """Decorate the function again. Numba's pickle would revive the last copy, with old globals."""
    return numba.jit(signatures, **options)(function)


class _Pickler(cloudpickle.Pickler):
    """Sends what cloudpickle would get wrong here, and notes what has to follow a function."""

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self.names = {id(pkgutil.resolve_name(name)): name for name in _SENT_BY_NAME}
        self.sources: dict[str, list[str]] = {}  # a cell has no file to show in a traceback
        self.classes: list[type] = []  # those of __main__
        self.created: dict[str, type] = {}  # by deap.creator, if the code mentions that

    def reducer_override(self, value: Any) -> Any:
        if id(value) in self.names:
            return pkgutil.resolve_name, (self.names[id(value)],)
        if (
            type(value) is _CACHED
            and author_of(inspect.unwrap(value).__code__.co_filename) == "user"
        ):
            return _cached, (value.__wrapped__, value.cache_parameters())
        if numba.extending.is_jitted(value) and author_of(value.__code__.co_filename) == "user":
            from environments.acceleration.jitted import decorator_arguments

            return _jitted, (value.py_func, *decorator_arguments(value))
        if isinstance(value, CodeType):  # with its file's name, which tells whose code it is
            return marshal.loads, (marshal.dumps(value),)
        if value is creator:
            classes = {k: v for k, v in vars(creator).items() if type(v) is creator.MetaCreator}
            self.created = {k: v for k, v in classes.items() if not k.startswith("Dmkp")}
        elif isinstance(value, type) and value.__module__ == "__main__":
            self.classes.append(value)
        elif isinstance(value, FunctionType) and author_of(value.__code__.co_filename) == "user":
            if "globals" in names_in(value.__code__, "LOAD_GLOBAL"):
                raise pickle.PicklingError(f"{place_of(value)} calls globals()")
            self.sources[value.__code__.co_filename] = linecache.getlines(
                value.__code__.co_filename
            )
        reduced = super().reducer_override(value)
        if isinstance(value, type) and isinstance(reduced, tuple):
            # Without its tracking id. With it, loading here would alter the caller's own class.
            arguments = [None if _is_id(part) else part for part in reduced[1]]
            return reduced[0], tuple(arguments), *reduced[2:]
        return reduced


def _is_id(value: object) -> bool:
    return isinstance(value, str) and bool(re.fullmatch("[0-9a-f]{32}", value))


def _packed(function: Callable[..., Any]) -> bytes:
    """Pickle the function, and after it what the pickler has noted on the way."""
    pickler = _Pickler(content := io.BytesIO())
    try:
        pickler.dump(function)
        pickler.dump(dict(pickler.created))
        pickler.dump((dict(pickler.sources), list(pickler.classes)))
    except Exception as error:  # whatever an object's __reduce__ raises
        raise InputError(
            f"{place_of(function)} cannot be sent to the workers: {error}. "
            "Put it in a file, and give that as `toolboxes` or as 'FILE.py:FUNCTION'"
        ) from None
    return content.getvalue()


def _unpacked(content: bytes) -> Callable[..., Any]:
    unpickler = pickle.Unpickler(io.BytesIO(content))
    function, created, (sources, classes) = (unpickler.load() for _ in range(3))
    for name, lines in sources.items():
        linecache.cache[name] = (sum(map(len, lines)), None, lines, name)
    for kind in classes:  # here __main__ is ours, and a class of ours counts by its name alone
        kind.__module__ = "dmkp_caller"
    if created:
        vars(function)["created"] = dict(sorted(created.items()))  # where fingerprints reach them
    return function


def _received(packed: Mapping[str, bytes]) -> dict[str, object]:
    return {name: _unpacked(content) for name, content in packed.items()}


def send(keywords: Mapping[str, Any]) -> tuple[dict[str, Any], Call]:
    """Put a name in place of each function among the keywords, and make a call that has them."""
    named = (functions := _Functions()).replaced_in(keywords)
    with _users_modules_by_value():
        packed = {
            file: {name: _packed(function) for name, function in sent.items()}
            for file, sent in functions.files.items()
        }
    return named, Call({file: functools.partial(_received, sent) for file, sent in packed.items()})


class _Functions:
    """Collects the functions that keywords hold, each in the made-up file of its keyword."""

    def __init__(self) -> None:
        self.files: dict[Path, dict[str, Callable[..., Any]]] = {}
        self._meant: dict[tuple[str, str], object] = {}  # by keyword and name

    def replaced_in(self, keywords: Mapping[str, Any]) -> dict[str, Any]:
        """Copy the keywords with names for functions, in their parts and scenarios too."""
        named = dict(keywords)
        for keyword, given in keywords.items():
            if keyword in ("instance", "change"):
                named[keyword] = self._spec(keyword, given)
            elif keyword in PARTS and isinstance(given, Mapping):
                named[keyword] = self.replaced_in(given)
            elif keyword == "scenarios" and isinstance(given, list | tuple):
                named[keyword] = [
                    self.replaced_in(k) if isinstance(k, Mapping) else k for k in given
                ]
        if keywords.get("algorithms") is not None:
            algorithms = listed(keywords["algorithms"])
            named["algorithms"] = names = [_name_of(algorithm) for algorithm in algorithms]
            for name, algorithm in zip(names, algorithms, strict=True):
                function = None if _is_known(algorithm) else algorithm
                file = self._add("algorithms", canonical(name), function)
            if not all(map(_is_known, algorithms)):
                others = keywords.get("toolboxes")
                named["toolboxes"] = [*([] if others is None else listed(others)), file]
        return named

    def _spec(self, keyword: str, given: Any) -> object:
        """Give "FILE.py:FUNCTION" for an objective or a rule of change, and anything else back."""
        if isinstance(given, list | tuple):  # an axis of a comparison
            return [self._spec(keyword, one) for one in given]
        if not callable(given):
            return given
        if keyword == "instance" and not hasattr(given, "environments"):
            raise InputError(f"instance: {place_of(given)} is not decorated with @objective")
        name = re.sub(r"\W", "", getattr(getattr(given, "function", given), "__name__", keyword))
        return f"{self._add(keyword, name, given)}:{name}"

    def _add(self, keyword: str, name: str, function: Callable[..., Any] | None) -> Path:
        """Note what a name means, which is None where the name is enough, and give its file."""
        if self._meant.setdefault((keyword, name), function) is not function:
            raise InputError(f"{keyword}: two different ones are called {name}. Rename one")
        file = Path.cwd() / f"<{keyword}>.py"
        if function:
            self.files.setdefault(file, {})[name] = function
        return file


def _is_known(algorithm: Any) -> bool:
    """Tell whether an algorithm is a name, or a built-in function that its name stands for."""
    return isinstance(algorithm, str) or (
        algorithm.__module__ == "workflows.toolboxes"
        and algorithm.__qualname__ in algorithm.__globals__
        and not algorithm.__name__.startswith("_")
    )


def _name_of(algorithm: object) -> str:
    if isinstance(algorithm, str):
        return algorithm
    if not inspect.isfunction(algorithm):
        raise InputError(
            f"algorithms: found a {type(algorithm).__name__}, expected a name or a function that "
            "returns a toolbox, as in [fa2, 'de']. Change its parameters with `set`"
        )
    if not algorithm.__name__.isidentifier():
        raise InputError(f"{place_of(algorithm)} needs a name, which seeds its runs: use def")
    try:
        inspect.signature(algorithm).bind()
    except TypeError as error:
        raise InputError(f"{place_of(algorithm)}: {error}. Give it a default") from None
    return algorithm.__name__.rstrip("_")
