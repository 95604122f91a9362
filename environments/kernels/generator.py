"""NumPy's Generator on a kernel's stream of random numbers.

The problem: a user's function gets `rng`, and must draw the same numbers whether it is compiled or
not, so that Python can repeat a call or take over.

The idea: the stream is one number, which SplitMix64 advances as in `operators.stream`. That step
is written here once, as the three C functions of a bit generator. `python_generator` hands them to
NumPy, and `acceleration.draws` to Numba.
"""

import ctypes
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

from environments.kernels.compiling import kernel

_INT64 = ir.IntType(64)
DRAWS = {"next_uint64": _INT64, "next_uint32": ir.IntType(32), "next_double": ir.DoubleType()}


def splitmix64(module: ir.Module, name: str) -> ir.Value:
    """Emit the address of one of the C functions that make up a bit generator."""
    if (function := module.globals.get(f"splitmix64_{name}")) is None:
        kind = ir.FunctionType(DRAWS[name], [_INT64])
        function = ir.Function(module, kind, f"splitmix64_{name}")
        function.linkage = "internal"
        body = ir.IRBuilder(function.append_basic_block())
        position = body.inttoptr(function.args[0], _INT64.as_pointer())
        body.store(z := body.add(body.load(position), _INT64(0x9E3779B97F4A7C15)), position)
        for shift, factor in (30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1):
            z = body.mul(body.xor(z, body.lshr(z, _INT64(shift))), _INT64(factor))
        if name == "next_double":
            z = body.sitofp(body.lshr(z, _INT64(11)), DRAWS[name])
            body.ret(body.fmul(z, DRAWS[name](2.0**-53)))
        else:
            body.ret(body.trunc(z, DRAWS[name]))
    return function.ptrtoint(_INT64)


@intrinsic
def _draw_functions(typing: Any) -> Any:
    def build(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> Any:
        addresses = [splitmix64(builder.module, name) for name in DRAWS]
        return context.make_tuple(builder, signature.return_type, addresses)

    return types.UniTuple(types.uint64, len(DRAWS))(), build


@kernel
def _addresses() -> tuple[int, int, int]:
    return _draw_functions()


class _Bits(np.random.BitGenerator):
    """Fills in the `bitgen_t` of NumPy's C interface."""

    def __init__(self, stream: NDArray[np.uint64]) -> None:
        super().__init__(0)
        self.stream = stream
        prototype = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)
        open_capsule = prototype(("PyCapsule_GetPointer", ctypes.pythonapi))
        fields = (ctypes.c_uint64 * 5).from_address(open_capsule(self.capsule, b"BitGenerator"))
        next_uint64, next_uint32, next_double = _addresses()
        fields[:] = [stream.ctypes.data, next_uint64, next_uint32, next_double, next_uint64]


def python_generator(stream: NDArray[np.uint64]) -> np.random.Generator:
    """Make a Generator that draws from `stream`."""
    return np.random.Generator(_Bits(stream))
