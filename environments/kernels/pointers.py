"""How a cached kernel calls a function that it does not know: through a pointer, with a frame.

The problem: a kernel that took a user's compiled function as an argument would be compiled again
for each, and Numba's public `FunctionType` costs 70 microseconds at each call of the kernel.

The idea: the kernel takes a `Pointer`, whose type is always the same. It lays the arguments out in
a tuple, the frame, and passes that tuple's address to the machine code or to Python.

The invariant: if the machine code fails, or a check is due, the same frame goes to Python, with the
random numbers as they were before the call. `user_code.functions` is that Python side.
"""

import ctypes
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.typing import NDArray

# The kinds of argument. Any other contiguous array type of Numba's will do too. An array that
# is not read-only must end up the same if the function is called on it twice.
FLOAT, INTEGER = types.float64, types.int64
VECTOR, MATRIX = (types.Array(FLOAT, dimensions, "C", readonly=True) for dimensions in (1, 2))
RNG = types.uint64[::1]  # the kernel passes its stream, and the function gets a NumPy Generator
_OUT = FLOAT[::1]
# Places in `Pointer.addresses`: the machine code (or 0), the number of calls until Python checks
# one, and the way into Python.
COMPILED, COUNTDOWN, PYTHON = range(3)
CALLBACK = ctypes.CFUNCTYPE(ctypes.c_int8, ctypes.c_void_p)


class Pointer(NamedTuple):
    """What a kernel holds of a function. Its type is the same for all functions."""

    addresses: NDArray[np.int64]
    numbers: NDArray[np.float64]  # the numeric parameters, which thus need no new compilation


NO_FUNCTION = Pointer(np.zeros(3, np.int64), np.zeros(0))  # for a kernel that will not call it


@dataclass(frozen=True, eq=False)
class Signature:
    """How the function registered as `alias` is called. `arguments` has their names and kinds.

    Results are written to a vector of floats. A function that `gives_array` fills it in one
    call. Any other gives a number, and is called once for each entry. In a long run, Python
    repeats one call in `checked_every`, which is a prime so as to fall on no algorithm's cycle.
    """

    alias: str
    arguments: dict[str, types.Type]
    gives_array: bool = False
    checked_every: int = 50_021

    @property
    def frame(self) -> types.Type:
        """The type of what a call passes, by address: parameters, results and arguments."""
        return types.Tuple([_OUT, _OUT, *self.arguments.values()])

    def read(self, address: int, views: dict[Hashable, np.ndarray]) -> list[Any]:
        """Read the values in the frame at this address. `views` keeps arrays for later calls."""
        values: list[Any] = []
        for kind in (_OUT, _OUT, *self.arguments.values()):
            if not isinstance(kind, types.Array):
                word = ctypes.c_double if kind == FLOAT else ctypes.c_int64
                values.append(word.from_address(address).value)
                address += 8
                continue
            # Numba lays an array out as 4 words, its data, its shape and its strides.
            key = kind, *(ctypes.c_int64 * (1 + kind.ndim)).from_address(address + 32)
            if key not in views:
                if len(views) > 1000:
                    views.clear()
                views[key] = _view(*key)
            values.append(views[key])
            address += 8 * (5 + 2 * kind.ndim)
        return values

    def caller(self) -> Any:
        """Make `call(pointer, out, arguments)` for kernels. A failure gives False and 0s."""
        kinds = list(self.arguments.values())

        def typed(typing: Any, pointer: Any, out: Any, arguments: Any) -> Any:
            fits = len(arguments) == len(kinds) and all(map(typing.can_convert, arguments, kinds))
            return (types.boolean(pointer, _OUT, arguments), self._build_call) if fits else None

        return intrinsic(typed)

    def _build_call(self, context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> Any:
        """Emit a call: lay the frame out, try the machine code, and else go to Python."""
        kinds = list(self.arguments.values())
        addresses, numbers = cgutils.unpack_tuple(builder, values[0])
        given = zip(cgutils.unpack_tuple(builder, values[2]), signature.args[2], kinds, strict=True)
        arguments = [context.cast(builder, *argument) for argument in given]
        frame = context.make_tuple(builder, self.frame, [numbers, values[1], *arguments])
        frame = builder.bitcast(cgutils.alloca_once_value(builder, frame), cgutils.voidptr_t)
        table = context.make_array(INTEGER[::1])(context, builder, addresses).data
        compiled, countdown, python = (
            builder.load(cgutils.gep(builder, table, place))
            for place in (COMPILED, COUNTDOWN, PYTHON)
        )
        countdown = builder.sub(countdown, countdown.type(1))
        builder.store(countdown, cgutils.gep(builder, table, COUNTDOWN))
        is_unchecked = builder.icmp_signed(">", countdown, countdown.type(0))
        is_direct = builder.and_(cgutils.is_not_null(builder, compiled), is_unchecked)
        streams = [
            context.make_array(RNG)(context, builder, value).data
            for value, kind in zip(arguments, kinds, strict=True)
            if kind == RNG
        ]
        positions = [builder.load(stream) for stream in streams]
        done = cgutils.alloca_once_value(builder, cgutils.false_bit)
        with builder.if_then(is_direct, likely=True):
            kind = context.call_conv.get_function_type(types.boolean, [INTEGER])
            function = builder.inttoptr(compiled, kind.as_pointer())
            status, valid = context.call_conv.call_function(
                builder,
                function,
                types.boolean,
                [INTEGER],
                [builder.ptrtoint(frame, compiled.type)],
            )
            builder.store(builder.select(status.is_error, cgutils.false_bit, valid), done)
        with builder.if_then(builder.not_(builder.load(done)), likely=False):
            for stream, position in zip(streams, positions, strict=True):
                builder.store(position, stream)
            kind = ir.FunctionType(ir.IntType(8), [cgutils.voidptr_t])
            answer = builder.call(builder.inttoptr(python, kind.as_pointer()), [frame])
            builder.store(cgutils.is_not_null(builder, answer), done)
        return builder.load(done)


def numeric_keywords(keywords: Mapping[str, object]) -> dict[str, float]:
    """Pick the keywords that travel in `Pointer.numbers`: those that a float holds exactly."""
    return {
        name: value
        for name, value in keywords.items()
        if isinstance(value, float) or (type(value) is int and abs(value) < 2**53)
    }


def frame_of(*values: object) -> NDArray[np.int64]:
    """Lay out a frame such as a kernel passes. The arrays among the values must outlive it."""
    words: list[Any] = []
    for value in values:
        if isinstance(value, np.ndarray):
            words += 0, 0, value.size, value.itemsize, value.ctypes.data, *value.shape
            words += value.strides
        else:
            words.append(np.float64(value).view(np.int64) if isinstance(value, float) else value)
    return np.array(words, np.int64)


def _view(kind: types.Array, data: int, *shape: int) -> np.ndarray:
    dtype = np.dtype(str(kind.dtype))
    memory = (ctypes.c_char * (int(np.prod(shape)) * dtype.itemsize)).from_address(data)
    array = np.frombuffer(memoryview(memory), dtype).reshape(shape)
    array.flags.writeable = kind.mutable
    return array
