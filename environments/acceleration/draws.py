"""Random numbers in a user's compiled function, and the same ones again for Python's check."""

import ctypes
import random
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from llvmlite import ir
from numba import _helperlib, types
from numba.core.cgutils import create_struct_proxy
from numba.extending import intrinsic
from numpy.typing import NDArray

from environments.kernels.generator import DRAWS, splitmix64

_GENERATOR = types.NumPyRandomGeneratorType("NumPyRandomGeneratorType")
_BIT_GENERATOR = types.NumPyRandomBitGeneratorType("NumPyRandomBitGeneratorType")


@intrinsic
def compiled_generator(typing: Any, stream: Any) -> Any:
    """In compiled code, make a Generator that draws from `stream`."""

    def build(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> Any:
        bits = create_struct_proxy(_BIT_GENERATOR)(context, builder)
        position = context.make_array(stream)(context, builder, values[0]).data
        bits.state = bits.state_address = builder.ptrtoint(position, ir.IntType(64))
        for name in DRAWS:
            setattr(bits, f"fnptr_{name}", splitmix64(builder.module, name))
        generator = create_struct_proxy(_GENERATOR)(context, builder)
        generator.bit_generator = bits._getvalue()
        return generator._getvalue()

    return _GENERATOR(stream), build


class _Twister(ctypes.Structure):
    """The state of Numba's stand-in for `random`, or for `numpy.random`."""

    _fields_ = (
        ("index", ctypes.c_int),
        ("words", ctypes.c_uint * 624),
        ("has_gauss", ctypes.c_int),
        ("gauss", ctypes.c_double),
    )


class Draws:
    """The random numbers that compiled code draws from now on, from `streams` or globally."""

    def __init__(self, streams: list[NDArray[np.uint64]]) -> None:
        self._streams = streams
        self._twisters = _helperlib.rnd_get_py_state_ptr(), _helperlib.rnd_get_np_state_ptr()
        self._start, self._global_start = self._positions(), self._global_states()

    def _positions(self) -> list[int]:
        return [stream.item() for stream in self._streams]

    def _global_states(self) -> list[bytes]:
        return [ctypes.string_at(address, ctypes.sizeof(_Twister)) for address in self._twisters]

    def take_back(self) -> None:
        """Put the streams back to where they were."""
        for stream, position in zip(self._streams, self._start, strict=True):
            stream[0] = position

    @contextmanager
    def repeated(self) -> Iterator[Callable[[], bool]]:
        """Let Python draw the same numbers in the block. Yield a test that it drew as many."""
        end, global_end = self._positions(), self._global_states()
        self.take_back()
        if global_end == self._global_start:
            yield lambda: self._positions() == end
            return
        python_state, numpy_state = random.getstate(), np.random.get_state()
        plain, numpy = map(_Twister.from_buffer_copy, self._global_start)
        random.setstate((3, (*plain.words, plain.index), None))
        np.random.set_state(
            ("MT19937", np.array(numpy.words), numpy.index, numpy.has_gauss, numpy.gauss)
        )
        self._set_global_states(self._global_start)  # for the `@njit` functions that it calls
        try:
            yield lambda: self._positions() == end
        finally:
            random.setstate(python_state)
            np.random.set_state(numpy_state)
            self._set_global_states(global_end)

    def _set_global_states(self, states: list[bytes]) -> None:
        for address, state in zip(self._twisters, states, strict=True):
            ctypes.memmove(address, state, len(state))
