"""What users' code really reads: files, modules and environment variables.

The problem: a fingerprint sees code and values, but not a file that a function opens.

The idea: while the user's code is loaded or run, Python's audit events and a patch to `os.environ`
report each read. An input is named "KIND NAME", and has a hash of its content.

The invariant: a run stores its inputs, and answers for a later command only while they are the
same. What a subprocess or a C library reads is not seen, nor a test for a file, a folder's
listing, or a file that the code has also written. A replay may notice those (see `running.reuse`),
and else there is --fresh.
"""

import ast
import hashlib
import os
import re
import sys
from collections.abc import Hashable, Iterator, Mapping
from contextlib import contextmanager
from functools import cache, lru_cache
from pathlib import Path
from types import FrameType
from typing import Any

from environments.importing import users_modules_from_source
from environments.sources import TOOLBOX_FILES, author_of, local, portable
from environments.storage import digest
from environments.user_code.fingerprints import statements, text_fingerprint
from environments.user_code.isolation import forget_at_each_call

Inputs = dict[str, str]
_DEVICES = ("/dev/", "/proc/", "/sys/")
# The modules of ours whose reading is no input: it goes to caches and to hashing code.
_MACHINERY = re.compile(r"environments\.(?!files|instances)")
_seen: dict[Hashable, Inputs] = {}
_active: list[Inputs] = []
_written: set[str] = set()  # a log is no input, even if it is read too
forget_at_each_call(_seen.clear)
forget_at_each_call(_written.clear)


@contextmanager
def observing(owner: Hashable) -> Iterator[Inputs]:
    """Note what is read in the block. Yield the inputs of all blocks with this `owner` so far.

    They add up, since a cache of the user's may hide that a second run needs the same file.
    """
    _install()
    _active.append(inputs := _seen.setdefault(owner, {}))
    try:
        with users_modules_from_source():
            yield inputs
    finally:
        _active.pop()
        for name in inputs.keys() & _written:
            del inputs[name]
        for kind, name, _ in _split(inputs):
            if kind == "variable":  # as a later check will find it, after a `setdefault` too
                inputs[f"{kind} {name}"] = _state(kind, name)


def inputs_of(*owners: Hashable, folder: Path) -> Inputs:
    """Give what this process read under these owners, or under any, with paths from `folder`."""
    seen = {k: v for owner in owners or _seen for k, v in _seen.get(owner, {}).items()}
    return portable_inputs(seen, folder)


def portable_inputs(inputs: Mapping[str, str], folder: Path) -> Inputs:
    """Give the inputs names that hold when the user's `folder` is moved."""
    return {f"{kind} {portable(name, folder)}": state for kind, name, state in _split(inputs)}


def note_input(kind: str, name: str) -> None:
    """Add an input, as it is now, to the innermost block that is being observed."""
    _active[-1][f"{kind} {name}"] = _state(kind, name)


def changed_inputs(inputs: Mapping[str, str], folder: Path) -> list[str]:
    """Name the files and variables that are no longer as they were."""
    return [
        f"${name}" if kind == "variable" else local(name, folder)
        for kind, name, state in _split(inputs)
        if _state(kind, local(name, folder)) != state
    ]


def _split(inputs: Mapping[str, str]) -> Iterator[tuple[str, str, str]]:
    for key, state in inputs.items():
        kind, _, name = key.partition(" ")
        yield kind, name, state


def _state(kind: str, name: str) -> str:
    if kind == "variable":
        return digest(os.environ.get(name))  # never the value, which may be a secret
    try:
        status = os.stat(name)
        stamp = status.st_mtime_ns, status.st_ctime_ns, status.st_size, status.st_ino
        # Reading a pipe would take its content from the user.
        return _content(kind, os.path.abspath(name), stamp) if os.path.isfile(name) else "no file"
    except (OSError, SyntaxError, ValueError):
        return "no file"


@lru_cache(1024)
def _content(kind: str, name: str, stamp: object) -> str:
    """Hash a "file" by its bytes, a "module" by its code, and "statements" by `_has_effect`."""
    if kind == "file":
        with open(name, "rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()[:32]
    code = statements(Path(name).read_bytes())
    return text_fingerprint(filter(_has_effect, code) if kind == "statements" else code)


def _has_effect(node: ast.stmt) -> bool:
    """Tell whether a top-level statement does more than give a name a value.

    Values count through the functions that use them, so that one algorithm of a file can be
    edited or added without discarding the runs of the others.
    """
    if isinstance(node, ast.Assign | ast.AnnAssign):
        targets = node.targets if isinstance(node, ast.Assign) else [node.target]
        parts = (part for target in targets for part in ast.walk(target))
        return any(isinstance(part, ast.Attribute | ast.Subscript) for part in parts)
    if isinstance(node, ast.If) and ast.unparse(node.test) == "__name__ == '__main__'":
        return False
    return not isinstance(node, ast.FunctionDef | ast.ClassDef | ast.Import | ast.ImportFrom)


def _is_for_the_run(frame: FrameType | None, through: tuple[str, ...] | None = None) -> bool:
    """Tell whether the nearest caller outside libraries is the user, an operator or our readers.

    If `through` is given, only those packages may lie in between. What a library reads while it
    is imported, or Numba while it compiles, is its own affair.
    """
    while frame and author_of(frame.f_code.co_filename) == "library":
        package = str(frame.f_globals.get("__name__")).partition(".")[0]
        if package in ("importlib", "numba", "linecache") or (through and package not in through):
            return False
        frame = frame.f_back
    return frame is not None and not _MACHINERY.match(str(frame.f_globals.get("__name__")))


def _audit(event: str, arguments: tuple[Any, ...]) -> None:
    """Note the input if Python reports that a user's module is run, or a file is opened."""
    if not _active:
        return
    if event == "exec" and getattr(arguments[0], "co_name", "") == "<module>":
        name = arguments[0].co_filename
        is_module = author_of(name) == "user" and os.path.isfile(name)
        if is_module and f"statements {name}" not in _active[-1]:
            note_input("statements" if Path(name) in TOOLBOX_FILES else "module", name)
    elif event in ("open", "sqlite3.connect") and isinstance(arguments[0], str | bytes | Path):
        name = os.fsdecode(arguments[0])
        if not _is_for_the_run(sys._getframe(1)):  # first, since `author_of` opens files too
            return
        if not name.startswith(_DEVICES) and author_of(os.path.abspath(name)) != "library":
            if event == "open" and arguments[2] & (os.O_CREAT | os.O_TRUNC | os.O_APPEND):
                _written.add(f"file {name}")
            else:
                note_input("file", name)


@cache
def _install() -> None:
    """Hook into the opening of files and, for want of an audit event, patch `os.environ`."""
    usual: Any = type(os.environ)
    read = usual.__getitem__

    def read_observed(self: object, name: str | bytes) -> str | bytes:
        caller = sys._getframe(1)
        is_copy = caller.f_code.co_name in ("copy", "__iter__")
        if _active and not is_copy and _is_for_the_run(caller, ("os", "collections", "posixpath")):
            note_input("variable", os.fsdecode(name))
        return read(self, name)

    usual.__getitem__ = read_observed
    sys.addaudithook(_audit)
