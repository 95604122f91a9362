"""A user's plain Python function, compiled so that cached kernels call it through a pointer.

    DECODE = Signature("decode", {"genes": VECTOR, "weights": MATRIX}, gives_array=True)
    call_decode = DECODE.caller()

    @kernel
    def score(decode: Pointer, genes, weights, taken):
        call_decode(decode, taken, (genes, weights))  # False once the function has failed

    decode = UserFunction(toolbox.decode, DECODE, run.remarks)  # one a run; keep it while in use
    score(decode.pointer, genes, weights, taken)
    decode.raise_failure()

The problem: compiled code is a hundred times as fast, but may compute something else than Python.

The idea: Python has the last word. It runs what cannot be compiled. It repeats any compiled call
that fails, which yields Python's own error with the user's line, and a sample of all other calls.

The invariant: a run of an experiment calls a function either compiled throughout, or in Python
throughout. At the first difference, `starting_again_in_python` discards the run so far. Outside
it, as in an `Optimiser` whose measurements cannot be taken back, Python takes over from there on.
"""

import ctypes
import importlib
import inspect
import math
from collections.abc import Callable, Hashable
from contextlib import suppress
from contextvars import ContextVar
from functools import cache, partial
from numbers import Real
from types import ModuleType
from typing import Any, TypeVar

import numba
import numpy as np

import environments.user_code.numba_caches  # noqa: F401  (in force before a user's file runs)
from environments.arrays import Floats
from environments.errors import InputError
from environments.introspection import unwrapped
from environments.kernels import off_the_clock
from environments.kernels.generator import python_generator
from environments.kernels.pointers import (
    CALLBACK,
    COMPILED,
    COUNTDOWN,
    FLOAT,
    INTEGER,
    MATRIX,
    NO_FUNCTION,
    PYTHON,
    RNG,
    VECTOR,
    Pointer,
    Signature,
    frame_of,
    numeric_keywords,
)
from environments.sources import place_of

__all__ = [
    "FLOAT", "INTEGER", "MATRIX", "NO_FUNCTION", "RNG", "VECTOR", "Pointer", "Signature",
    "UserFunction", "check_arguments", "starting_again_in_python",
]  # fmt: skip

T = TypeVar("T")
FIRST_CALLS = 3  # Python checks these, then a call whenever their number has grown by GROWTH
GROWTH = 3
ROUNDING = {"rel_tol": 1e-6, "abs_tol": 1e-12}  # which allows for single precision
NO_COMPILER = "your functions run in Python, which is slower, since we cannot compile them with"
CALL_FAILS = "some calls fail when compiled, as a division by 0 does, but not in Python"
VARIABLE_CHANGES = "a variable that it reads changes during the run"
# Within `starting_again_in_python`: why a function is to run in Python, by its `place`.
_obstacles: ContextVar[dict[str, str] | None] = ContextVar("obstacles", default=None)


class _StartAgain(BaseException):
    """Ends an attempt at a run. It is no Exception, so that a user's handlers let it pass."""


def starting_again_in_python(run: Callable[[], T]) -> T:
    """Call `run`, and again whenever a compiled function proves to differ, with that in Python."""
    token = _obstacles.set({})
    try:
        while True:
            with suppress(_StartAgain):
                return run()
    finally:
        _obstacles.reset(token)


@cache
def _compiler() -> ModuleType | str:
    """Import `acceleration.entries` and test it. Give the reason instead if it cannot be used."""
    try:
        entries = importlib.import_module("environments.acceleration.entries")
        entries.self_test()
    except Exception as error:  # another version of Numba may fail in any way
        return f"{NO_COMPILER} Numba {numba.__version__} ({error!s:.200})."
    return entries


class UserFunction:
    """A user's `function`, which may be a toolbox's partial, ready for the kernels of one run.

    If it comes to run in Python, a sentence that says why is added to `remarks`. Given a run's
    remarks, that is shown once for the experiment, under its tables. Only machine code is shared
    between runs: what a check finds holds for this one alone, so their order plays no part.

    Raises InputError if it does not take the signature's arguments and its own parameters.
    """

    def __init__(
        self, function: Callable[..., Any], signature: Signature, remarks: list[str]
    ) -> None:
        self.registered, self.signature, self._remarks = function, signature, remarks
        self.failure: BaseException | None = None
        check_arguments(function, signature)
        self._parts = unwrapped(function)
        self._views: dict[Hashable, np.ndarray] = {}
        self._generators: dict[int, np.random.Generator] = {}
        self._streams = [k for k, kind in enumerate(signature.arguments.values()) if kind == RNG]
        self._next_check = 1
        with off_the_clock():
            address, self._obstacle = self._compile()
        self._callback = CALLBACK(self._call_in_python)
        addresses = [address, self._next_check, ctypes.cast(self._callback, ctypes.c_void_p).value]
        numbers = list(numeric_keywords(self._parts.keywords).values())
        self.pointer = Pointer(np.array(addresses, np.int64), np.array(numbers, float))

    def _compile(self) -> tuple[int, str]:
        """Give the address of the machine code, or 0 and the obstacle that the user is told."""
        if hasattr(self._parts.function, "in_python"):
            return 0, ""
        if obstacle := (_obstacles.get() or {}).get(self.place):
            return 0, obstacle
        if isinstance(compiler := _compiler(), str):
            return 0, compiler
        self._compiler, self._entry = compiler, compiler.entry_for(self._parts, self.signature)
        self._frozen = compiler.frozen_values(self._parts)
        return self._entry.address, self._entry.obstacle

    def __reduce__(self) -> tuple[Any, ...]:
        state = self.pointer, self._next_check, self._obstacle
        return UserFunction, (self.registered, self.signature, self._remarks), state

    def __setstate__(self, state: tuple[Pointer, int, str]) -> None:
        """Put this process's addresses into the pickled pointer, which kernels' arguments share."""
        here = self.pointer.addresses
        self.pointer, self._next_check, self._obstacle = state
        addresses = self.pointer.addresses
        addresses[COMPILED] = here[COMPILED] if addresses[COMPILED] else 0
        addresses[PYTHON] = here[PYTHON]

    @property
    def is_compiled(self) -> bool:
        """Whether kernels call machine code, as opposed to Python."""
        return bool(self.pointer.addresses[COMPILED])

    def raise_failure(self) -> None:
        """Raise what the function raised. Call this after every kernel that had the pointer."""
        if self.failure:
            raise self.failure

    def refresh(self) -> None:
        """Give up the machine code if a variable in it has changed. Call it once a generation."""
        if self.is_compiled and self._is_stale():
            self._leave_to_python(VARIABLE_CHANGES)
            self.raise_failure()

    def rehearse(self, *arguments: Any, results: int = 1) -> None:
        """Add to `remarks` what a first call with these arguments would, with no side effect."""
        if self.is_compiled:
            values = self.pointer.numbers, np.empty(results), *arguments
            frame = frame_of(*values)
            _, out, *views = self.signature.read(frame.ctypes.data, self._views)
            self._check(frame.ctypes.data, out, views)
            if self._obstacle == CALL_FAILS:  # so may Python's, and then the runs say more
                return
        if not self.is_compiled:
            self._notice()

    def _is_stale(self) -> bool:
        return self._compiler.frozen_values(self._parts) != self._frozen

    def _leave_to_python(self, obstacle: str) -> None:
        self.pointer.addresses[COMPILED], self._obstacle = 0, obstacle
        if (obstacles := _obstacles.get()) is not None:
            obstacles[self.place], self.failure = obstacle, _StartAgain()

    def _call_in_python(self, frame: int) -> bool:
        """Answer a kernel, which calls this if there is no machine code, or to have it checked."""
        out = None
        try:
            _, out, *arguments = self.signature.read(frame, self._views)
            if self.is_compiled and self._check(frame, out, arguments):
                return True
            if not self.failure:
                out[:] = self._results(arguments, len(out))
                self._notice()
                return True
        except BaseException as error:  # none can pass through a kernel, so it waits
            self.failure, self.pointer.addresses[COMPILED] = error, 0
        if out is not None:
            out[:] = 0
        return False

    def _check(self, frame: int, out: Floats, arguments: list[Any]) -> bool:
        """Make the call compiled, and again in Python with the same random numbers.

        If they agree, the compiled call stands as if unchecked. If not, the function is left to
        Python, which has still to make this call.
        """
        if self.pointer.addresses[COUNTDOWN] <= 0:
            calls = self._next_check
            gap = min(calls * (GROWTH - 1), self.signature.checked_every)
            self.pointer.addresses[COUNTDOWN] = gap = 1 if calls < FIRST_CALLS else gap
            self._next_check += gap
        draws = self._compiler.Draws([arguments[k] for k in self._streams])
        obstacle = CALL_FAILS
        try:
            if self._entry.call(frame):
                with draws.repeated() as are_used_up, np.errstate(all="ignore"):
                    if self._agrees(out, arguments) and are_used_up():
                        return True
                obstacle = "compiled, it gave another result in a call that was checked"
        except self._compiler.DiffersError as error:
            obstacle = str(error)
        except Exception:  # Python will raise its own, or do better
            pass
        draws.take_back()
        self._leave_to_python(VARIABLE_CHANGES if self._is_stale() else obstacle)
        return False

    def _agrees(self, out: Floats, arguments: list[Any]) -> bool:
        try:
            expected = np.asarray(self._results(arguments, len(out)), float).tolist()
        except Exception:
            return False
        found = out.tolist()
        return found == expected or all(map(partial(math.isclose, **ROUNDING), found, expected))

    def _results(self, arguments: list[Any], count: int) -> Floats | list[float]:
        """Call the plain function, and check what it gives."""
        (function, leading, keywords), arguments = self._parts, list(arguments)
        for k in self._streams:
            if id(stream := arguments[k]) not in self._generators:
                self._generators[id(stream)] = python_generator(stream)
            arguments[k] = self._generators[id(stream)]
        call = partial(function, *leading, *arguments, **keywords)
        if self.signature.gives_array:
            return self._array(call(), count)
        return [self._number(call()) for _ in range(count)]

    def _number(self, result: Any) -> float:
        is_number = type(result) is float or isinstance(result, Real | np.bool_)
        is_number = is_number or (isinstance(result, np.ndarray) and result.shape == ())
        if not (is_number and abs(result) < np.inf):
            raise InputError(f"{self.place} returned {result!r}, expected a finite number")
        return result

    def _array(self, result: object, length: int) -> Floats:
        found = type(result).__name__
        with suppress(TypeError, ValueError):
            array = np.asarray(result, np.float64)
            if array.shape == (length,) and np.isfinite(array).all():
                return array
            if array.ndim:
                found = "NaN or infinity" if array.shape == (length,) else f"shape {array.shape}"
        raise InputError(f"{self.place} returned {found}, expected {length} finite numbers")

    @property
    def place(self) -> str:
        """The alias, and the function's name, file and line, with which a message begins."""
        return f"{self.signature.alias}: {place_of(self._parts.function)}"

    def _notice(self) -> None:
        """Remark that it runs in Python. This waits for a call that works: an error says more."""
        if not self._obstacle:
            return
        remark = f"{self.place} runs in Python, which is slower: {self._obstacle}."
        if self._obstacle.startswith(NO_COMPILER):  # one remark does for all functions
            remark = self._obstacle
        if remark not in self._remarks:
            self._remarks.append(remark)
        self._obstacle = ""


def check_arguments(function: Callable[..., Any], signature: Signature) -> None:
    """Raise InputError unless `function` can be called as `signature` says."""
    function, leading, keywords = unwrapped(function)
    try:
        inspect.signature(function).bind(*leading, *signature.arguments, **keywords)
    except ValueError:  # a built-in function that does not tell
        pass
    except TypeError as error:
        raise InputError(
            f"{signature.alias}: {place_of(function)} cannot be called as "
            f"({', '.join([*signature.arguments, *(f'{name}=...' for name in keywords)])}): {error}"
        ) from None
