"""Running a user's Python file."""

import importlib.util
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType

from environments.errors import InputError
from environments.introspection import names_in
from environments.sources import author_of, describe_failure
from environments.storage import digest
from environments.user_code.isolation import per_call, sent_as
from environments.user_code.observing import note_input, observing


@contextmanager
def loading(path: Path) -> Iterator[None]:
    """Note what a file reads while the block loads it, and turn its errors into InputError."""
    try:
        with observing(path):
            yield
    except (Exception, SystemExit) as error:
        raise InputError(f"{path} could not be loaded:\n{describe_failure(error)}") from None


@per_call
def load_module(path: Path) -> ModuleType:
    """Run a user's Python file, once for a command or a call, or take what was sent for it."""
    if not (sent := sent_as(path)) and not path.is_file():
        raise InputError(f"{path}: no such file")
    module = ModuleType(f"dmkp_user_{digest(str(path))[:8]}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    with loading(path):
        if sent:
            vars(module).update(sent())
            return module
        sys.path.append(str(path.parent))
        note_input("statements", str(path))
        text = importlib.util.decode_source(path.read_bytes())
        exec(code := compile(text, str(path), "exec", dont_inherit=True), vars(module))
    _check_helpers(path, names_in(code, "IMPORT_NAME"))
    return module


def _check_helpers(path: Path, imported: Iterable[str]) -> None:
    """Raise InputError if a file's import means a module beside it, and gave another folder's."""
    for name in imported:
        meant, found = path.with_name(f"{name}.py"), getattr(sys.modules.get(name), "__file__", "")
        if found and author_of(found) == "user" and meant.is_file() and not meant.samefile(found):
            raise InputError(f"{path} imports {name}, which is {found}, not {meant}. Rename one")
