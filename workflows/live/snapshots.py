"""Pickles of a run in progress, whose operators hold kernels and the fitness wrapper."""

import io
import marshal
import pickle
import pkgutil
from collections.abc import Sequence
from importlib.util import MAGIC_NUMBER
from types import CodeType
from typing import Any

import cloudpickle
import numpy as np
from numba.extending import is_jitted

from environments.fitness import DynamicFitness
from environments.kernels.compiling import entry_point, origin_of
from environments.sources import author_of
from operators.calling.user_code import SIGNATURES


def _shared(problem: DynamicFitness) -> list[object]:
    """What belongs to a process. A snapshot refers to these by their places in this list."""
    arrays = [one for one in problem.referee if not isinstance(one, int)]
    return [problem, problem.scorer, problem.referee, *arrays, *SIGNATURES]


class _Pickler(cloudpickle.Pickler):
    def __init__(self, file: io.BytesIO, problem: DynamicFitness | None) -> None:
        super().__init__(file, protocol=5)
        self._places = {
            id(one): place for place, one in enumerate(_shared(problem) if problem else ())
        }

    def persistent_id(self, value: object) -> int | None:
        return self._places.get(id(value))

    def reducer_override(self, value: Any) -> Any:
        if type(value) is np.ndarray:
            return _as_view(value)
        if isinstance(value, CodeType):
            return _code_of, (MAGIC_NUMBER, marshal.dumps(value))
        if origin := origin_of(value):
            return entry_point, origin
        if is_jitted(value) and author_of(value.py_func.__code__.co_filename) == "project":
            return pkgutil.resolve_name, (f"{value.__module__}:{value.__qualname__}",)
        return super().reducer_override(value)


def _code_of(magic: bytes, content: bytes) -> CodeType:
    """Load the code of a user's function. That of another version could crash this Python."""
    if magic != MAGIC_NUMBER:
        raise pickle.UnpicklingError("it holds functions that another version of Python has saved")
    return marshal.loads(content)


def _as_view(array: np.ndarray) -> Any:
    """Pickle would give a view memory of its own, and a write would no longer show in both."""
    base = array.base
    if type(base) is not np.ndarray or not base.flags.forc or base.dtype.hasobject:
        return NotImplemented
    offset = array.ctypes.data - base.ctypes.data
    return np.ndarray, (array.shape, array.dtype, base, offset, array.strides)


def dumps(problem: DynamicFitness | None, *parts: object) -> bytes:
    """The `parts`, for `Snapshot.load` to return one at a time. They keep what they share."""
    pickler = _Pickler(file := io.BytesIO(), problem)
    for part in parts:
        pickler.dump(part)
    return file.getvalue()


class Snapshot(pickle.Unpickler):
    """Reads what `dumps` gave. `attach` must come before any part that refers to the problem."""

    def __init__(self, content: bytes) -> None:
        super().__init__(io.BytesIO(content))
        self._shared: Sequence[object] = ()

    def attach(self, problem: DynamicFitness) -> None:
        self._shared = _shared(problem)

    def persistent_load(self, place: int) -> object:
        return self._shared[place]
