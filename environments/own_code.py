"""Which code of ours this process runs.

The problem: stored runs and cached kernels must never answer for other code than made them.

The idea: our code is identified by the bytes of its files, which are hashed once, when the package
is imported. Any edit gives another hash. The toolbox files and the scripts that state experiments
are left out, as they count as the user's.

The invariant: nothing is stored under that hash unless the code in memory is the code that was
hashed. It may cease to be in two ways. A file may be edited before its module is imported: the
process then has `diverged`, and gets a hash that nothing else has. Or a module may be patched from
Python, as by `learning.SHARPNESS = 1`. No worker would see that, so experiments refuse it.
"""

import hashlib
import re
import sys
import uuid
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from types import FunctionType, ModuleType
from weakref import WeakKeyDictionary

from environments.errors import InputError
from environments.sources import PACKAGES, ROOT, TOOLBOX_FILES, is_editable
from environments.storage import digest

# Patches are watched in the code that a run or an exact solve executes. Those to the readers of
# files, or to the list of families, do no harm: environments are hashed by their values.
_EXECUTED = r"(environments|operators)\..*|workflows\.running\.(loop|own_measures)"
_EXEMPT = r"environments\.(files.*|instances)"


def hash_of(file: Path) -> str:
    """Hash the bytes of a file. One that does not exist, such as a notebook's cell, gives ""."""
    return hashlib.sha256(file.read_bytes()).hexdigest() if file.is_file() else ""


def _hashes_on_disk() -> dict[Path, str]:
    files = (file for package in PACKAGES for file in sorted(package.rglob("[!.]*.py")))
    return {file: hash_of(file) for file in files if not is_editable(file)}


_hashes_at_start = _hashes_on_disk()
_divergences: list[str] = []  # a random word for each time that this process has diverged
# For each module in which patches matter, the hash of its file and its members once it had run.
_as_loaded: WeakKeyDictionary[ModuleType, tuple[str, dict[str, object]]] = WeakKeyDictionary()


@cache
def _hash_at_start(packages: tuple[Path, ...]) -> str:
    files = (file for file in _hashes_at_start if any(map(file.is_relative_to, packages)))
    return digest({file.relative_to(ROOT).as_posix(): _hashes_at_start[file] for file in files})


def identity(packages: tuple[Path, ...] = PACKAGES) -> str:
    """Hash the code of these packages of ours, as this process has it."""
    return digest([_hash_at_start(packages), _divergences[:1]])


def diverge() -> None:
    """Note that this process has loaded or compiled other code than it hashed at its start."""
    _divergences.append(uuid.uuid4().hex)


def has_diverged() -> bool:
    """Tell whether `diverge` has been called. Only a new process mends that."""
    return bool(_divergences)


def is_outdated() -> bool:
    """Tell whether a new process would run other code of ours than this one does."""
    return has_diverged() or _hashes_on_disk() != _hashes_at_start


def note_loaded(module: ModuleType, file: Path) -> None:
    """Check a module of ours that has just run against its hash, and remember what it holds."""
    content, name = hash_of(file), module.__name__
    if not is_editable(file) and content != _hashes_at_start.get(file):
        diverge()
    is_watched = re.fullmatch(_EXECUTED, name) and not re.fullmatch(_EXEMPT, name)
    if is_watched or file in TOOLBOX_FILES:
        _as_loaded[module] = content, dict(_members(module, name))


def _members(owner: ModuleType | type, module: str) -> Iterator[tuple[str, object]]:
    """Give each variable of a module, and of its classes, in a form that a patch would change.

    A private variable in lower case is the module's working state, unless it is a function.
    """
    for name, value in list(vars(owner).items()):
        is_state = name.startswith("_") and not name.isupper()
        if isinstance(value, ModuleType) or (is_state and not callable(value)):
            continue
        if value is object.__init__:  # which `typing` adds to a Protocol's class at its first use
            continue
        if isinstance(value, FunctionType) and value.__module__ == module:
            value = value, value.__code__, value.__defaults__, dict(value.__kwdefaults__ or {})
        elif isinstance(value, type):
            if value.__module__ == module and isinstance(owner, ModuleType):
                yield from ((f"{name}.{k}", v) for k, v in _members(value, module))
        elif isinstance(value, dict | list | set):
            value = value.copy()
        elif hasattr(type(value), "tobytes"):  # an array
            value = value.tobytes()
        yield name, value


def patches() -> list[str]:
    """Name each constant, function or method of ours that was set from Python after its import."""
    found = []
    for module, (content, loaded) in list(_as_loaded.items()):
        now = dict(_members(module, module.__name__))
        if now == loaded or sys.modules.get(module.__name__) is not module:
            continue
        if hash_of(file := Path(str(module.__file__)).resolve()) == content:
            changed = (name for name in now | loaded if now.get(name) != loaded.get(name))
            found += [f"{module.__name__}.{name}" for name in changed]
        elif file not in TOOLBOX_FILES:  # a notebook's autoreload has brought the edit in
            diverge()
    return found


def refuse_patches() -> None:
    """Raise InputError if there are any `patches`."""
    if names := patches():
        raise InputError(
            f"{', '.join(names[:3])}: set from Python, which neither the workers nor the stored "
            "runs would know of. Edit our file instead, or register an operator of your own. A "
            "notebook must first set the old value again, or restart"
        )
