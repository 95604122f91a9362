"""From a user's function to an entry: machine code that a kernel calls with a frame.

The entry unpacks the frame (see `kernels.pointers`), calls the function, writes its results into
the frame, and returns whether they were all finite. Numeric keywords travel in the frame too, so a
sweep over them compiles once.
"""

import inspect
import re
import warnings
from collections.abc import Callable, Hashable
from typing import Any, NamedTuple

import numba
import numpy as np
from numba import types
from numba.extending import intrinsic

from environments.acceleration.draws import Draws, compiled_generator
from environments.acceleration.guards import DiffersError
from environments.acceleration.translation import NotCompilableError, snapshot, translated
from environments.introspection import Unwrapped
from environments.kernels.generator import python_generator
from environments.kernels.pointers import INTEGER, RNG, Signature, frame_of, numeric_keywords

__all__ = ["DiffersError", "Draws", "Entry", "entry_for", "frozen_values", "self_test"]

_NUMBER_ENTRY = """
def entry(address):
    frame = load(address)
    out, finite = frame[1], True
    {values}
    for k in range(len(out)):
        out[k] = {call}
        finite &= abs(out[k]) < np.inf
    return finite
"""
_ARRAY_ENTRY = """
def entry(address):
    frame = load(address)
    out, finite = frame[1], True
    {values}
    result = {call}
    if len(result) != len(out):
        return False
    for k in range(len(out)):
        out[k] = result[k]
        finite &= abs(out[k]) < np.inf
    return finite
"""


class Entry(NamedTuple):
    """A compiled function, or with an `address` of 0 the `obstacle` to compiling it."""

    address: int
    obstacle: str = ""
    call: Any = None  # the same code for Python to call, with the address of a frame
    keep_alive: object = None


_entries: dict[Hashable, Entry] = {}


def frozen_values(registered: Unwrapped) -> Hashable:
    """Take a snapshot of all that compiling would freeze into the function's machine code."""
    function, leading, keywords = registered
    numbers = numeric_keywords(keywords)
    fixed = [value for name, value in keywords.items() if name not in numbers]
    return tuple(map(snapshot, [function, *leading, *fixed]))


def entry_for(registered: Unwrapped, signature: Signature) -> Entry:
    """Compile a function, unless this process has done so with the same frozen values."""
    kinds = ((name, type(value)) for name, value in registered.keywords.items())
    key = signature, frozen_values(registered), *kinds
    if key not in _entries:
        try:
            with warnings.catch_warnings(action="ignore"):
                code = _compile(registered, signature).overloads[(INTEGER,)]
            address = code.library.get_pointer_to_function(code.fndesc.llvm_func_name)
            _entries[key] = Entry(address, "", code.entry_point, (code, registered))
        except Exception as error:  # Numba raises many kinds
            _entries[key] = Entry(0, _reason(error))
    return _entries[key]


def _compile(registered: Unwrapped, signature: Signature) -> Any:
    """Write the source of the entry for these arguments and keywords, and have Numba compile it."""
    function, leading, keywords = registered
    if not inspect.isfunction(function):
        raise NotCompilableError("it is not a plain function")
    done: dict[Any, Any] = {}
    namespace = {"function": translated(function, None, done), "np": np}
    namespace |= {"load": _loader(signature.frame), "generator": compiled_generator}

    def constant(value: object) -> str:
        namespace[name := f"constant{len(namespace)}"] = translated(value, None, done)
        return name

    values = [constant(value) for value in leading]  # an expression for each argument
    for place, kind in enumerate(signature.arguments.values(), 2):
        values.append(f"generator(frame[{place}])" if kind == RNG else f"frame[{place}]")
    words, numbers = [f"value{k}" for k in range(len(values))], list(numeric_keywords(keywords))
    for name, value in keywords.items():
        if name in inspect.signature(function).parameters:  # the rest go to an unread **keywords
            words.append(f"{name}=value{len(values)}")
            cast = "float" if isinstance(value, float) else "int"
            is_number = name in numbers
            values.append(
                f"{cast}(frame[0][{numbers.index(name)}])" if is_number else constant(value)
            )
    source = (_ARRAY_ENTRY if signature.gives_array else _NUMBER_ENTRY).format(
        values="; ".join(f"value{k} = {value}" for k, value in enumerate(values)),
        call=f"function({', '.join(words)})",
    )
    exec(source, namespace)
    return numba.njit(types.boolean(INTEGER), no_cfunc_wrapper=True)(namespace["entry"])


def _loader(frame: types.Type) -> Callable[..., Any]:
    """Make the intrinsic that reads a frame of this type from its address."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = context.get_value_type(frame).as_pointer()
        value = builder.load(builder.inttoptr(values[0], kind))
        context.nrt.incref(builder, frame, value)
        return value

    return intrinsic(lambda typing, address: (frame(INTEGER), build))


def _reason(error: Exception) -> str:
    """Give the gist of Numba's many lines, and the first place in them that is the user's."""
    if isinstance(error, NotCompilableError):
        return str(error)
    text = re.sub(r"\x1b\[[0-9;]*m| at 0x\w+", "", str(error))  # colours and addresses
    lines = [line.strip() for line in text.splitlines() if line.strip()]
    gist = next((line for line in lines if not line.startswith("Failed in")), repr(error))
    if gist.endswith("signature:"):
        gist = f"no implementation of {lines[lines.index(gist) + 1].lstrip('> ')}"
    line = re.search(r'File "(?!<string>)[^"]*", line (\d+)', text)
    where = f"line {line[1]}" if line else "it"
    if re.match(r"Cannot modify readonly|no implementation of setitem\(readonly", gist):
        return f"{where} changes an array that outlives the call"
    if re.match(r"no implementation of setitem\((Uni)?Tuple", gist):  # as `translated` makes a list
        return f"{where} changes a list that outlives the call"
    return f"Numba cannot compile {where} ({gist[:200].rstrip('.:')})"


def _probe(rng: np.random.Generator, shift: int) -> float:
    return rng.random() + shift**-1 + (1 << shift)


def self_test() -> None:
    """Raise an error unless this Numba draws as Python does, and obeys our passes and guards."""
    signature = Signature("probe", {"rng": RNG, "shift": INTEGER})
    entry = entry_for(Unwrapped(_probe, (), {}), signature)
    if not entry.address:
        raise RuntimeError(entry.obstacle)
    numbers, result, stream = np.zeros(0), np.zeros(1), np.ones(1, np.uint64)
    small, huge = (frame_of(numbers, result, stream, shift) for shift in (2, 70))
    draws = Draws([stream])
    entry.call(small.ctypes.data)
    with draws.repeated() as are_used_up:
        if result[0] != _probe(python_generator(stream), 2) or not are_used_up():
            raise RuntimeError("a compiled function gave another result than Python")
    try:
        entry.call(huge.ctypes.data)
    except DiffersError:
        return
    raise RuntimeError("a guard did not act")
