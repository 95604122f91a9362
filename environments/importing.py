"""Our additions to Python's importing.

The problem: programs and pickles name modules that have moved, and Python may load other code than
is on disk: it takes a .pyc for fresh after an edit of the same length within the same second.

The idea: `FormerNames` serves the moved modules, and `OwnModules` loads ours with `_Loader`. Both
are installed with this package. `users_modules_from_source` does the same for the user's modules,
but only while their code is being loaded or run.

The invariant: what `_Loader` runs is what the file says, and `own_code` hears of each of ours.
"""

import importlib
import os
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import ModuleType

from environments import own_code, sources
from environments.former_names import DISSOLVED, MOVED, former_member
from environments.sources import PACKAGES, author_of

SearchPath = Sequence[str] | None
_OUR_MODULES = tuple(f"{package.name}." for package in PACKAGES)
# This one is imported before `OwnModules` can be installed.
vars(sources)["__getattr__"] = partial(former_member, sources.__name__)


class FormerNames(MetaPathFinder, Loader):
    """Imports a module by a former name. It gives the very module, so no class exists twice."""

    def find_spec(self, name: str, path: SearchPath, target: object = None) -> ModuleSpec | None:
        is_former = name in MOVED or name == DISSOLVED
        return ModuleSpec(name, self, is_package=name == DISSOLVED) if is_former else None

    def exec_module(self, module: ModuleType) -> None:
        if module.__name__ in MOVED:
            sys.modules[module.__name__] = importlib.import_module(MOVED[module.__name__])


class _Loader(SourceFileLoader):
    """Python's loader, except that it reads no stale .pyc, and reports each module of ours."""

    def get_data(self, path: str) -> bytes:
        source = os.stat(self.path)
        if path.endswith(".pyc") and max(source.st_mtime, source.st_ctime) > os.stat(path).st_mtime:
            raise OSError("the source has been touched since it was compiled")
        return super().get_data(path)

    def path_stats(self, path: str) -> Mapping[str, object]:
        if author_of(path) == "user":
            raise OSError("no .pyc is read or written")
        return super().path_stats(path)

    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        file = Path(self.path).resolve()
        if any(map(file.is_relative_to, PACKAGES)):
            vars(module)["__getattr__"] = partial(former_member, self.name)
            own_code.note_loaded(module, file)


def _with_our_loader(spec: ModuleSpec | None) -> ModuleSpec | None:
    if spec and type(spec.loader) is SourceFileLoader:
        spec.loader = _Loader(spec.name, str(spec.origin))
    return spec


class OwnModules(MetaPathFinder):
    """Tells `own_code` of each module of ours, and lets it offer the members that it once had."""

    def find_spec(self, name: str, path: SearchPath, target: object = None) -> ModuleSpec | None:
        is_ours = name.startswith(_OUR_MODULES)
        return _with_our_loader(PathFinder.find_spec(name, path)) if is_ours else None


class _UsersModules(MetaPathFinder):
    def find_spec(self, name: str, path: SearchPath, target: object = None) -> ModuleSpec | None:
        spec = PathFinder.find_spec(name, path)
        is_users = spec and spec.origin and author_of(spec.origin) == "user"
        return _with_our_loader(spec) if is_users else spec


@contextmanager
def users_modules_from_source() -> Iterator[None]:
    """Within the block, import the user's modules from their source, and never from a .pyc."""
    sys.meta_path.insert(sys.meta_path.index(PathFinder), finder := _UsersModules())
    try:
        yield
    finally:
        sys.meta_path.remove(finder)
