"""Scoring by a Python function, which kernels call through a pointer.

Kernels decode candidates into a matrix, Python gives their values, and `score` hands those out.
"""

import ctypes
import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from environments import scoring
from environments.arrays import Floats, Integers
from environments.encoding import Encoding, Rule
from environments.errors import InputError
from environments.family import THRESHOLD, Limits, Scorer
from environments.kernels import inlined, kernel
from environments.kernels.simd import copy
from environments.knapsack import Knapsack
from environments.knapsack.decoder import PackedKnapsacks, decode, pack_all
from environments.objective.description import Description, Function, limits_of
from environments.sources import place_of

MOST_ROWS, MOST_NUMBERS = 10_000, 2**22  # in the matrix of one call
# How the kernel decodes. It leaves GENES as they are, for a toolbox's own decoder.
POINT, BITS, WANTED, GENES = range(4)
# In `queue`: the next value to hand out, how many there are, and calls that went unanswered.
NEXT, COUNT, MISSED = range(3)


class PackedCallback(NamedTuple):
    """Where the function is, how genes are decoded for it, and the candidates that it was given."""

    address: int
    decoding: int
    low: float
    high: float
    limits: PackedKnapsacks
    solutions: Floats
    values: Floats
    queue: Integers


def fitness_of(objective: Description, solutions: Floats) -> list[float]:
    """The values of the environment's function for the rows of `solutions`, to be maximised."""
    function, rows = objective.function, solutions.astype(bool if objective.has_items else float)
    if objective.batch:
        values = _numbers(function, function(rows, objective.number), len(rows))
    else:
        values = [_number(function, function(row, objective.number)) for row in rows]
    return [0.0 - value for value in values] if objective.minimise else values


def _number(function: Function, result: Any) -> float:
    value = result[0] if isinstance(result, tuple | list) and len(result) == 1 else result
    if not (isinstance(value, int | float | np.number | np.bool_) and math.isfinite(value)):
        raise InputError(f"{place_of(function)} returned {result!r}, expected a finite number")
    return float(value)


def _numbers(function: Function, result: Any, count: int) -> list[float]:
    with suppress(TypeError, ValueError):
        if np.isfinite(values := np.asarray(result, np.float64).reshape(count)).all():
            return values.tolist()
    raise InputError(
        f"{place_of(function)} returned {result!r:.200}, "
        f"expected a finite number for each of the {count} rows"
    )


class Callback(Scorer):
    """Lets kernels call Python objectives. An exception waits until it is asked for.

    rows: the most that the function gets in one call.
    """

    def __init__(self, objectives: Sequence[Description], rows: int | None = None) -> None:
        self.objectives, first = list(objectives), objectives[0]
        self.failure: BaseException | None = None
        self._encoding: Encoding | None = None
        self._low, self._high = np.array(first.low), np.array(first.high)
        self._stretched = self._low.ndim == 1
        low, high = (0.0, 1.0) if self._stretched else (float(self._low), float(self._high))
        rows = rows or min(MOST_ROWS, MOST_NUMBERS // first.size)
        limits = [one.limits for one in objectives if one.limits]
        if len({one.weights.shape for one in limits}) > 1:
            raise InputError("the environments differ in their numbers of resources")
        self._pointer = ctypes.CFUNCTYPE(None, ctypes.c_int64, ctypes.c_int64)(self._call)
        packed = PackedCallback(
            address=ctypes.cast(self._pointer, ctypes.c_void_p).value or 0,
            decoding=WANTED if limits else BITS if first.has_items else POINT,
            low=low,
            high=high,
            limits=pack_all(limits or [limits_of(0, 0)]),
            solutions=np.zeros((rows, first.size)),
            values=np.zeros(rows),
            queue=np.zeros(3, np.int64),
        )
        self._plain, self._queue = packed, packed.queue.data
        super().__init__(packed, low, high, ("point", "bits", "wanted")[packed.decoding])
        self.calls_python, self.by_generation = True, first.by_generation

    @property
    def called(self) -> set[str]:
        return {"decode"}

    def encoded(self, encoding: Encoding) -> Scorer:
        if self.decoding == "point" or encoding.reads_profits:
            return super().encoded(encoding)
        self.genes = encoding.genes
        if encoding.rule != Rule.BITS:  # which is how the kernel reads genes anyway
            self._encoding, self.packed = encoding, self.packed._replace(decoding=GENES)
            self.remarks.append("decode runs in Python on an objective, which is slower")
        return self

    def solutions(self, environment: int, genes: Floats) -> Floats:
        """The toolbox's decoder, if any, says which items are wanted. The capacities then hold."""
        if self._encoding:
            size = genes.shape[1]
            limits = self.objectives[environment].limits or limits_of(np.zeros(size), 0)
            numbers = limits.profits, limits.weights, limits.capacities
            genes = np.array([self._encoding.decode(row.copy(), *numbers) for row in genes], float)
            if genes.shape[1:] != (size,) or not np.isin(genes, (0, 1)).all():
                raise InputError(f"decode: expected it to return True or False for {size} items")
        solutions = np.empty_like(genes)
        _decode_rows(self._plain, environment, genes, solutions)
        return self._stretch(solutions) if self._stretched else solutions

    def _stretch(self, points: Floats) -> Floats:
        stretched = self._low + points * (self._high - self._low)
        return np.minimum(stretched, self._high, out=points)  # rounding may overshoot

    def best_of(self, environment: int, genes: Floats) -> float:
        return max(self.measure(environment, self.solutions(environment, np.asarray(genes))))

    def raise_failure(self) -> None:
        if self._queue[MISSED] and not self.failure:  # ctypes swallows a Ctrl-C at the very start
            self.failure = KeyboardInterrupt()
        if self.failure:
            raise self.failure

    def measure(self, environment: int, solutions: Floats) -> Sequence[float]:
        """The fitness of each row."""
        return fitness_of(self.objectives[environment], solutions)

    def limits(self, environment: int) -> Limits | None:
        knapsack = self.objectives[environment].limits
        return Limits(knapsack.weights, knapsack.capacities) if knapsack else None

    def limit(self, limits: Knapsack) -> None:
        """Give a problem of one environment other weights and capacities, of the same shape."""
        self.objectives[0] = replace(self.objectives[0], limits=limits)
        for array, new in zip(self.packed.limits, pack_all([limits]), strict=True):
            array[...] = new

    def _call(self, environment: int, count: int) -> None:
        try:
            self._queue[MISSED] -= 1
            if self.failure or self._queue[MISSED]:
                return
            solutions = self.packed.solutions[:count]
            if self._stretched:
                self._stretch(solutions)
            elif self._encoding:
                solutions[:] = self.solutions(environment, solutions)
            self.packed.values[:count] = self.measure(environment, solutions)
        except BaseException as error:  # none can pass through a kernel
            self.failure = error


@intrinsic
def _call(typing: Any, address: Any, environment: Any, count: Any) -> Any:
    def build(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> Any:
        function = ir.FunctionType(ir.VoidType(), [ir.IntType(64)] * 2).as_pointer()
        builder.call(builder.inttoptr(values[0], function), values[1:])
        return context.get_dummy_value()

    return types.none(types.int64, types.int64, types.int64), build


@inlined
def _decode(packed: PackedCallback, environment: int, x: Floats, solution: Floats) -> None:
    if packed.decoding == WANTED:  # unwanted items come last, so they displace no other
        decode(packed.limits, environment, x, solution)
        for k in range(len(x)):
            solution[k] = solution[k] if x[k] > THRESHOLD else 0.0
    elif packed.decoding == BITS:
        for k in range(len(x)):
            solution[k] = x[k] > THRESHOLD
    elif packed.decoding == POINT:
        for k in range(len(x)):  # the function may not be defined outside its range
            x[k] = packed.low if x[k] < packed.low else packed.high if x[k] > packed.high else x[k]
        copy(x, solution)
    else:
        copy(x, solution)


@kernel
def _decode_rows(packed: PackedCallback, environment: int, rows: Floats, out: Floats) -> None:
    for row in range(len(rows)):
        _decode(packed, environment, rows[row], out[row])


@inlined
def _ask_python(packed: PackedCallback, environment: int, count: int) -> None:
    packed.queue[MISSED] += 1
    _call(packed.address, environment, count)
    packed.queue[NEXT], packed.queue[COUNT] = 0, count


@kernel
def _look_ahead(packed: PackedCallback, environment: int, rows: Floats) -> None:
    if packed.queue[NEXT] == packed.queue[COUNT]:
        count = min(len(rows), len(packed.values))
        _decode_rows(packed, environment, rows[:count], packed.solutions)
        _ask_python(packed, environment, count)


@kernel
def _next_value(packed: PackedCallback, environment: int, x: Floats, solution: Floats) -> float:
    if packed.queue[NEXT] == packed.queue[COUNT]:
        _decode(packed, environment, x, packed.solutions[0])
        _ask_python(packed, environment, 1)
    row = packed.queue[NEXT]
    packed.queue[NEXT] += 1
    copy(packed.solutions[row], solution)
    return packed.values[row]


scoring.register(PackedCallback, _next_value, _look_ahead)
