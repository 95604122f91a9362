"""Numba's own cache for our kernels, in a folder that is named for their code.

The problem: Numba checks a cached function against its own file alone. An edited decoder would
live on inside the firefly kernel, into which it was compiled.

The idea: the folder's name is a hash of environments/ and operators/, so any edit to them starts an
empty cache. A kernel or scorer from elsewhere gets a folder of its own, whose hash also covers
every other file that has declared one.

The invariant: a kernel is loaded or saved only under its lock, since two processes would lose each
other's entries in Numba's index, and only while the code in memory is the code that was hashed.
Otherwise it is compiled without the cache.
"""

import shutil
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from functools import cache
from pathlib import Path
from types import FunctionType
from typing import Any

import numba

from environments import own_code
from environments.errors import log
from environments.sources import ROOT
from environments.storage import cache_folder, digest, lock_on

WITH_KERNELS = ROOT / "environments", ROOT / "operators"
LOCK_SECONDS = 300  # after which a process stops waiting for another, and compiles by itself
_other_modules: dict[str, str] = {}  # with a kernel or a scorer, and the hashes of their files
# The names that kernels read. They reach a scorer through these two attributes (see `scoring`).
_compiled_in = {"_scorer", "_ahead"}


def declare(definition: Callable[..., Any]) -> None:
    """Note a function that is to be a kernel, or a NamedTuple class that carries a scorer."""
    if isinstance(definition, FunctionType):
        _compiled_in.update(definition.__code__.co_names)
    file = Path(getattr(sys.modules.get(definition.__module__), "__file__", None) or "").resolve()
    if not any(map(file.is_relative_to, WITH_KERNELS)):
        _other_modules[definition.__module__] = own_code.hash_of(file)


def packed_types(signature: object) -> Iterator[type]:
    """Give the NamedTuple classes in a signature, however nested. They carry the scorers."""
    kinds = getattr(signature, "args", signature)
    for kind in kinds if isinstance(kinds, tuple) else ():  # a user's may be a string
        kind = getattr(kind, "instance_type", kind)
        if isinstance(kind, numba.types.BaseNamedTuple):
            yield kind.instance_class
        yield from packed_types(kind.types if isinstance(kind, numba.types.BaseTuple) else ())


def _folder_of(function: Callable[..., Any], signature: Any) -> Path:
    """Name the folder for one kernel. Numba's files hold for one place of the source only."""
    code: list[object] = [own_code.identity(WITH_KERNELS), str(ROOT)]
    modules = [part.__module__ for part in (function, *packed_types(signature))]
    if not _other_modules.keys().isdisjoint(modules):
        code.append(sorted(_other_modules.values()))
    name = f"{function.__module__}.{function.__name__}".replace("<", "").replace(">", "")
    return cache_folder() / "kernels" / digest([code, numba.__version__])[:16] / name


def _enable_cache(compiled: Any, folder: Path) -> bool:
    """Point a kernel's cache at `folder`. Gives False if Numba has chosen another one."""
    usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        compiled.enable_caching()
    finally:
        numba.config.CACHE_DIR = usual
    return Path(compiled.stats.cache_path).is_relative_to(folder)


@cache
def _warn_of_damage(folder: Path) -> None:
    log.warning(f"The cache {folder} is damaged. Its bad kernels are discarded and compiled again.")


def compile_or_load(compiled: Any, numbas_compile: Callable[[Any], Any], signature: Any) -> Any:
    """Do what `numbas_compile`, the method of the kernel `compiled`, does, with a sound cache."""
    if any(name.rpartition(".")[2] in _compiled_in for name in own_code.patches()):
        own_code.diverge()  # the patch is about to be compiled in, and will outlast its undoing
    with ExitStack() as locked:
        is_cached, folder = False, _folder_of(compiled.py_func, signature)
        with suppress(OSError, RuntimeError):  # no folder to write to, or no source file
            if not own_code.has_diverged():
                with suppress(FileExistsError):
                    folder.parent.mkdir(parents=True)
                    log.warning("Compiling kernels. This takes some seconds, once for each edit.")
                lock = lock_on(folder / "lock", LOCK_SECONDS)
                locked.enter_context(lock.acquire(poll_interval=0.005))
                is_cached = _enable_cache(compiled, folder)
        if not is_cached:
            compiled._cache.disable()
            return numbas_compile(signature)
        misses = compiled.stats.cache_misses.total()
        try:
            return numbas_compile(signature)
        except Exception as error:  # unpickling can raise anything
            if compiled.stats.cache_misses.total() == misses:  # it never came to compiling
                _warn_of_damage(folder.parent)
                shutil.rmtree(compiled.stats.cache_path, ignore_errors=True)
            elif not isinstance(error, OSError):  # on a full disk, only the saving has failed
                raise
        return numbas_compile(signature)  # compiles anew, or finds what could not be saved
