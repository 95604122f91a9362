"""Source files: whose they are, and how to name them in messages and in what is stored.

Every file has one of three authors, and each is identified in its own way: a library by its
version, this project by a hash of its files (`own_code`), and the user by a fingerprint of the
loaded code (`user_code.fingerprints`).
"""

import inspect
import os
import re
import sysconfig
import traceback
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Literal

from environments.errors import InputError

ROOT = Path(__file__).resolve().parents[1]
PACKAGES = tuple(ROOT / name for name in ("environments", "operators", "workflows"))
TOOLBOX_FILES = tuple(
    ROOT / "workflows" / f"{name}.py" for name in ("toolboxes", "readings", "representations")
)
_STANDARD_LIBRARY = Path(sysconfig.get_path("stdlib")).resolve()
_NEVER_THE_USERS = {"llvmlite", "numba", "numpy"}  # even as a bare copy of the package's folder
_OURS, _USERS = "<dmkp>/", "<user>/"


@cache
def _installed_in(folder: Path) -> set[str]:
    """List the packages and modules that an installer has put into `folder`, as its records say."""
    names: set[str] = set()
    with suppress(OSError):
        for record in folder.glob("*.dist-info/RECORD"):
            names.update(re.findall(r"(?m)^[^/,]+", record.read_text("utf-8", "replace")))
    return names


def is_library(path: Path) -> bool:
    """Tell whether a file belongs to Python, or to an installed package other than this one."""
    if any(path.is_relative_to(package) for package in PACKAGES):
        return False
    if {"site-packages", "dist-packages"} & set(path.parts) or path.is_relative_to(
        _STANDARD_LIBRARY
    ):
        return True
    return any(  # a plain folder, as `pip install --target` leaves it
        part.name in _installed_in(part.parent)
        or (part.name in _NEVER_THE_USERS and (part / "__init__.py").exists())
        for part in (path, *path.parents)
    )


def is_script(path: Path) -> bool:
    """Tell whether a file in workflows/ states an experiment, as it does by calling `api.main`."""
    with suppress(OSError):
        is_beside_api = path.parent == ROOT / "workflows" and path.name != "api.py"
        return is_beside_api and b"api.main(" in path.read_bytes()
    return False


def is_editable(path: Path) -> bool:
    """Tell whether a file in our packages is there to be edited: a toolbox file or a script."""
    return path in TOOLBOX_FILES or is_script(path)


@cache
def author_of(filename: str) -> Literal["library", "project", "user"]:
    """Tell whose code a file is. Those of ours that are there to be edited are the user's."""
    if filename.startswith("<"):  # typed at a prompt, or made by a library
        return "library" if filename.startswith("<frozen") else "user"
    path = Path(filename).resolve()
    if any(path.is_relative_to(package) for package in PACKAGES):
        return "user" if is_editable(path) else "project"
    return "library" if is_library(path) else "user"


def portable(path: str, folder: Path) -> str:
    """Name `path` in a way that holds when the user's `folder`, or this project, is moved.

    A relative path stays as it is, and so does one that shares only the root with `folder`.
    """
    if not os.path.isabs(path):
        return path
    if any(Path(path).is_relative_to(package) for package in PACKAGES):
        return _OURS + Path(path).relative_to(ROOT).as_posix()
    with suppress(ValueError):  # it is on another drive
        if Path(os.path.commonpath([path, folder])).name:
            return _USERS + Path(os.path.relpath(path, folder)).as_posix()
    return path


def local(name: str, folder: Path) -> str:
    """Turn a name that `portable` gave into a path on this machine."""
    for prefix, base in ((_OURS, ROOT), (_USERS, folder)):
        if name.startswith(prefix):
            return os.path.normpath(base / name.removeprefix(prefix))
    return name


def place_of(function: object) -> str:
    """Name a function, with its file and line. Runs store this, so the path is not absolute."""
    name = getattr(function, "__name__", None)
    if name is None:  # a callable object, whose repr would differ from run to run
        name, function = type(function).__name__, inspect.getattr_static(function, "__call__", None)
    if not (code := getattr(function, "__code__", None)):
        return name
    file = Path(code.co_filename)
    shown = file.relative_to(Path.cwd()) if file.is_relative_to(Path.cwd()) else file.name
    return f'{name} (File "{shown}", line {code.co_firstlineno})'


def describe_failure(error: BaseException) -> str:
    """Describe an error with the user's lines of its traceback, or with all if none is theirs."""
    frames = traceback.extract_tb(error.__traceback__)
    shown = [frame for frame in frames if author_of(frame.filename) == "user"]
    if not shown and not isinstance(error, InputError | SyntaxError):
        shown = list(frames)
    words = (
        [str(error)] if isinstance(error, InputError) else traceback.format_exception_only(error)
    )
    return "".join(traceback.format_list(shown) + words).rstrip()
