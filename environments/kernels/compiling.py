"""The decorators that make a function a kernel, and a clock that leaves compiling out."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numba

from environments.kernels import caching

# Without reference counting (_nrt), passing arrays between kernels is free. There is no fastmath,
# which would let results differ between processors.
OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False}
Kernel = Any  # Numba's dispatcher, which has no type annotations
Kinds = tuple[numba.types.Type, ...]
_compiling = threading.local()  # `seconds` of CPU time
_entry_points: dict[int, tuple[Kernel, Kinds]] = {}


@contextmanager
def off_the_clock() -> Iterator[None]:
    """Leave the block's CPU time out of `working_seconds`. Blocks may be nested."""
    started, spent = time.thread_time(), getattr(_compiling, "seconds", 0.0)
    try:
        yield
    finally:
        _compiling.seconds = spent + time.thread_time() - started


def working_seconds() -> float:
    """Give this thread's CPU time, without what went into compiling and loading kernels."""
    return time.thread_time() - getattr(_compiling, "seconds", 0.0)


def kernel(function: Callable[..., Any], **options: bool) -> Kernel:
    """Compile a function on arrays. It cannot allocate: its caller hands it scratch space."""
    compiled = numba.njit(**OPTIONS | options, no_cfunc_wrapper=True)(function)
    if numba.config.DISABLE_JIT:
        return compiled
    numbas_compile = compiled.compile  # which Numba calls for each new combination of types

    def compile_with_cache(signature: Kinds) -> Callable[..., Any]:
        if signature in compiled.signatures:
            return numbas_compile(signature)
        with off_the_clock():
            return caching.compile_or_load(compiled, numbas_compile, signature)

    caching.declare(function)
    compiled.compile = compile_with_cache
    return compiled


def inlined(function: Callable[..., Any]) -> Kernel:
    """Make a kernel that is copied into its callers, for the few called once an item or a gene."""
    return kernel(function, forceinline=True)


def holding_gil(function: Callable[..., Any]) -> Kernel:
    """Make a kernel that may read Python's objects, since no other thread runs meanwhile."""
    return kernel(function, nogil=False)


def prepared(compiled: Kernel, *arguments: object) -> Callable[..., Any]:
    """Give the kernel for arguments of these very types, which it then takes on trust.

    Working out the types of a `Referee` costs as much as three evaluations.
    """
    if numba.config.DISABLE_JIT:
        return compiled
    return entry_point(compiled, tuple(map(numba.typeof, arguments)))


def entry_point(compiled: Kernel, kinds: Kinds) -> Callable[..., Any]:
    """Compile a kernel for these types, and give its unchecked entry. Saved searches call this."""
    entry = compiled.compile(kinds)
    _entry_points[id(entry)] = compiled, kinds
    return entry


def origin_of(entry: object) -> tuple[Kernel, Kinds] | None:
    """Give the arguments of `entry_point` that made this, so that another process can too."""
    return _entry_points.get(id(entry))
