"""Each call of `api.run` sees the user's code as a new process would, in a process that lasts.

The problem: workers are kept between calls, and with one worker the caller computes. Python imports
a module once, so they would go on running what the user has since edited.

The idea: a process has two views of itself, the call's and its own, and switches between them. A
call's view starts without any module of the user's, so those are imported from disk again.

The invariant: one thread at a time is inside a call, and outside it the process has its own
modules, paths, variables and random generators, as they were.
"""

import importlib
import os
import sys
import threading
import uuid
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from functools import cache
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path
from types import ModuleType
from typing import TypeVar

from environments.importing import users_modules_from_source
from environments.sources import author_of
from environments.user_code.seeding import States, generator_states, set_generator_states

T = TypeVar("T")
# If a call changes a variable of these packages, that is undone when it ends.
_PATCHABLE = ("environments", "operators", "workflows", "deap")


@dataclass(frozen=True)
class Call:
    """One call of `api.run`, or one command, as its workers need to know it.

    sent: stands for files that do not exist (see `planning.sending`). Each gives its variables.
    """

    sent: Mapping[Path, Callable[[], dict[str, object]]] = field(default_factory=dict)
    folder: str = field(default_factory=os.getcwd)
    identity: str = field(default_factory=lambda: uuid.uuid4().hex)


@dataclass(frozen=True)
class _View:
    """All that differs between the inside of a call and its outside."""

    modules: dict[str, ModuleType]  # the user's
    variables: dict[ModuleType, dict[str, object]]  # of the modules that the user's code may patch
    folder: str
    path: list[str]
    environ: dict[str, str]
    generators: States


class _Thread(threading.local):
    own_view: _View | None = None  # the process's, put aside while this thread is inside a call


@dataclass
class _Latest:
    """The latest call, and the view that it had when it was last left."""

    call: Call | None = None
    view: _View | None = None


_thread, _one_at_a_time = _Thread(), threading.Lock()
_latest = _Latest()
_libraries: set[str] = set()  # the modules that are known not to be the user's
_forgetters: list[Callable[[], None]] = []


def forget_at_each_call(clear: Callable[[], None]) -> None:
    """Have `clear` empty a cache of anything that comes from the user's files."""
    _forgetters.append(clear)


def per_call(function: Callable[..., T]) -> Callable[..., T]:
    """Cache a function's results as `functools.cache` does, but only until the next call."""
    forget_at_each_call((cached := cache(function)).cache_clear)
    return cached


def current_call() -> Call | None:
    """Give the call that this thread is inside, if any."""
    return _latest.call if _thread.own_view else None


def sent_as(path: Path) -> Callable[[], dict[str, object]] | None:
    """Give what the current call has sent in place of this file, if anything."""
    return call.sent.get(path) if (call := current_call()) else None


@contextmanager
def isolated(call: Call) -> Iterator[None]:
    """Switch to the view of the `call` for the block. It finds what its last block left."""
    if _thread.own_view:
        raise RuntimeError("an experiment cannot be run from within another")
    try:
        _enter(call)
        with users_modules_from_source():
            yield
    finally:
        _leave()


@contextmanager
def outside() -> Iterator[None]:
    """Leave the current call, if there is one, while waiting for other threads or processes."""
    if call := current_call():
        _leave()
    try:
        yield
    finally:
        if call:
            _enter(call)


def finish() -> None:
    """Let go of what the latest call has loaded, so that nothing outside it finds that."""
    if not _thread.own_view:
        with _one_at_a_time:
            _forget()


def _forget() -> None:
    _latest.call = _latest.view = None
    for clear in _forgetters:
        clear()


def _enter(call: Call) -> None:
    """Put the process's own view aside, and take up the call's. A new call gets a new one."""
    _one_at_a_time.acquire()
    try:
        _thread.own_view = now = _view()
    except BaseException:  # such as Ctrl-C
        _one_at_a_time.release()
        raise
    if not (_latest.view and _latest.call and _latest.call.identity == call.identity):
        _forget()
        importlib.invalidate_caches()
        variables = {
            module: {
                name: value for name, value in members.items() if not _is_users_definition(value)
            }
            for module, members in now.variables.items()
        }
        _latest.call = call
        _latest.view = replace(now, modules={}, variables=variables, folder=call.folder)
    _switch(now, _latest.view)


def _leave() -> None:
    """Put the call's view aside, if this thread is inside one, and take up the process's own."""
    if before := _thread.own_view:
        try:
            _latest.view = now = _view()
            _switch(now, before)
        finally:
            _thread.own_view = None
            _one_at_a_time.release()


def _is_users_definition(value: object) -> bool:
    """Tell whether a value is a user's module, or a class that they made with `deap.creator`."""
    if isinstance(value, type):
        return (
            value.__module__ == "deap.creator"
            and type(value) is not type
            and not value.__name__.startswith("Dmkp")
        )
    file = vars(value).get("__file__") if type(value) is ModuleType else None
    return isinstance(file, str) and author_of(file) == "user"


def _view() -> _View:
    """Record the view that the process has now."""
    loaded = sys.modules.copy()
    users = {
        name: loaded[name]
        for name in loaded.keys() - _libraries
        if _is_users_definition(loaded[name])
    }
    _libraries.update(loaded.keys() - users.keys())
    # The main script is running, and a package with a C extension cannot be imported twice.
    binary = (k for k, v in users.items() if str(v.__file__).endswith((*EXTENSION_SUFFIXES,)))
    kept = {"__main__", "__mp_main__", *(name.partition(".")[0] for name in binary)}
    users = {name: module for name, module in users.items() if name.partition(".")[0] not in kept}
    # A package has its modules as variables, so ours holds on to workflows.toolboxes.
    parents = {name.rpartition(".")[0] for name in users} - users.keys()
    watched = {name for name in loaded if name.startswith(_PATCHABLE)} | parents
    modules = filter(None, map(loaded.get, watched - users.keys()))
    variables = {module: vars(module).copy() for module in modules}
    folder = ""
    with suppress(OSError):  # a worker's may have been removed since the last call
        folder = os.getcwd()
    return _View(users, variables, folder, sys.path[:], dict(os.environ), generator_states())


def _switch(old: _View, new: _View) -> None:
    """Change the process, which now has the `old` view, so that it has the `new` one."""
    for name in old.modules:
        sys.modules.pop(name, None)
    sys.modules.update(new.modules)
    for module, members in old.variables.items():
        for name in members.keys() - new.variables.get(module, {}).keys():
            if _is_users_definition(members[name]):
                delattr(module, name)
    for module, members in new.variables.items():
        vars(module).update(members)
    with suppress(OSError):  # a worker's host may lack it
        os.chdir(new.folder)
    sys.path[:] = new.path
    for name in old.environ.keys() - new.environ.keys():
        del os.environ[name]
    os.environ.update(new.environ.items() - old.environ.items())
    set_generator_states(new.generators)
