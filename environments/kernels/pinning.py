"""Handing a kernel many arrays at the cost of one number.

Numba unpacks each array of a tuple at every call, which costs more than an evaluation. A tuple
that is pinned is unpacked once, and kernels then read it from its address.
"""

from typing import Any

import numba
import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from environments.kernels.compiling import kernel

ROOM = 8192  # bytes


@intrinsic
def _store(typing: Any, address: Any, value: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        if context.get_abi_sizeof(values[1].type) > ROOM:
            raise ValueError(f"{value} is too large to pin")
        builder.store(values[1], builder.inttoptr(values[0], values[1].type.as_pointer()))
        return context.get_dummy_value()

    return types.none(types.int64, value), build


@intrinsic
def pinned(typing: Any, address: Any, kind: Any) -> Any:
    """In a kernel, read the value of type `kind` that a Pin keeps at `address`."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointer = context.get_value_type(kind.instance_type).as_pointer()
        return builder.load(builder.inttoptr(values[0], pointer))

    return kind.instance_type(types.int64, kind), build


@intrinsic
def list_item(typing: Any, address: Any, index: Any) -> Any:
    """In a kernel that holds the GIL, read a float from the list whose `id` is `address`.

    It gives NaN if it is no number. This is several times as fast as NumPy reads a list.
    """

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        python = context.get_python_api(builder)
        item = python.list_getitem(builder.inttoptr(values[0], python.pyobj), values[1])
        number = python.float_as_double(item)
        result = cgutils.alloca_once_value(builder, number)
        may_have_failed = builder.fcmp_ordered("==", number, number.type(-1))
        with builder.if_then(may_have_failed, likely=False), builder.if_then(python.c_api_error()):
            python.err_clear()
            builder.store(number.type(np.nan), result)
        return builder.load(result)

    return types.float64(types.int64, types.int64), build


@kernel
def _pin(address: int, value: Any) -> None:
    _store(address, value)


class Pin:
    """Keeps `value` alive, and a copy of its compiled form at `address`."""

    def __init__(self, value: Any) -> None:
        self._value, self._memory = value, np.zeros(ROOM // 8, np.int64)
        self.address, self.kind = self._memory.ctypes.data, numba.typeof(value)
        _pin(self.address, value)

    def compiled(self, function: Any) -> Any:
        """Give the kernel `function(address, kind, integer)`, which takes its types on trust."""
        return function.compile((types.int64, types.TypeRef(self.kind), types.int64))
