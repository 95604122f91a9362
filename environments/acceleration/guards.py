"""A Numba compiler whose code raises DiffersError where it is known to part from Python.

The problem: machine code wraps large integers round, compares NaN in its own way and reads an unset
variable as 0, perhaps in calls too rare for a check to meet.

The idea: two compiler passes add a test to each such operation. The tests act when the code runs,
so `1 << k` stays compiled for as long as k is small.

The invariant: a guarded operation gives Python's result, or raises an error.
"""

import math
import operator
from typing import Any

import numpy as np
from llvmlite import ir as llvm
from numba import types
from numba.core import analysis, cgutils, ir
from numba.core.compiler import CompilerBase, DefaultPassBuilder
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.ir_utils import build_definitions
from numba.core.lowering import Lower
from numba.core.typed_passes import NativeLowering
from numba.core.untyped_passes import InlineClosureLikes
from numba.extending import intrinsic, overload


class DiffersError(Exception):
    """Compiled code was about to compute something else than Python does."""


def _power(base: Any, exponent: Any) -> Any:
    return base**exponent


def _float_power(base: Any, exponent: Any) -> Any:
    return float(base) ** exponent


@overload(_power, prefer_literal=True)
def _power_as_in_python(base: Any, exponent: Any) -> Any:
    """Take powers of integers in floats, since for Numba 2 ** -1 is 0."""
    whole = isinstance(base, types.Integer) and isinstance(exponent, types.Integer)
    is_small = 0 <= getattr(exponent, "literal_value", -1) <= 3
    return _float_power if whole and not is_small else _power


@intrinsic
def _require(typing: Any, has_value: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        with builder.if_then(builder.not_(values[0]), likely=False):
            context.call_conv.return_user_exc(builder, UnboundLocalError, ())
        return context.get_dummy_value()

    return types.none(types.boolean), build


def _may_be_unbound(blocks: dict[int, ir.Block]) -> list[str]:
    """List the user's variables that some path reads before it assigns to them."""
    found, graph = analysis.compute_use_defs(blocks), analysis.compute_cfg_from_blocks(blocks)
    needed, waiting = found.usemap, list(blocks)  # what each block needs from those before it
    while waiting:
        later = waiting.pop()
        for earlier, _ in graph.predecessors(later):
            if more := needed[later] - found.defmap[earlier] - needed[earlier]:
                needed[earlier] |= more
                waiting.append(earlier)
    return sorted(name for name in needed[min(blocks)] if not name.startswith("$"))


def _guard_unbound_variables(blocks: dict[int, ir.Block]) -> None:
    """Raise an error on reading a variable that has no value, where Numba would read 0."""
    first, names = blocks[min(blocks)], _may_be_unbound(blocks)
    flags = {name: first.scope.redefine(f"{name}_has_value", first.loc) for name in names}
    for block in blocks.values() if flags else ():
        statements, block.body = block.body, []
        for flag in flags.values() if block is first else ():
            block.append(ir.Assign(ir.Const(False, first.loc), flag, first.loc))
        for statement in statements:
            place, variables = statement.loc, [used.name for used in statement.list_vars()]
            if target := isinstance(statement, ir.Assign) and statement.target.name:
                variables.remove(target)
            for name in sorted(flags.keys() & variables):
                require, result = (block.scope.redefine("$require", place) for _ in range(2))
                block.append(ir.Assign(ir.Global("require", _require, place), require, place))
                call = ir.Expr.call(require, [flags[name]], (), place)
                block.append(ir.Assign(call, result, place))
            block.append(statement)
            if target in flags:
                block.append(ir.Assign(ir.Const(True, place), flags[target], place))


@register_pass(mutates_CFG=False, analysis_only=False)
class _PythonsMeaning(FunctionPass):
    _name = "pythons_meaning"

    def __init__(self) -> None:
        FunctionPass.__init__(self)

    def run_pass(self, state: Any) -> bool:
        blocks = state.func_ir.blocks
        for block in blocks.values():
            for expression in block.find_exprs("binop"):
                if expression.fn is operator.pow:
                    expression.fn = _power
            for assignment in block.find_insts(ir.Assign):
                if isinstance(assignment.value, ir.Global) and assignment.value.value is pow:
                    assignment.value.value = _power
        _guard_unbound_variables(blocks)
        state.func_ir._definitions = build_definitions(blocks)
        return True


def _holds_nan(values: Any) -> bool:
    for value in values:  # noqa: SIM110, as Numba compiles no generator expression
        if value != value:
            return True
    return False


def _bad_power(base: Any, exponent: Any) -> bool:
    return bool(exponent < 0 or abs(float(base)) ** exponent >= 2.0**63)


def _any_negative(base: Any, exponent: Any) -> bool:
    return bool((np.asarray(exponent) < 0).any())


def _bad_sum(values: Any) -> bool:
    total = 0.0
    for value in values:
        total += value
    return abs(total) >= 2.0**63


def _with_variants(*names: str) -> list[Any]:
    """List the operators of these names, and their forms that assign, such as `+=`."""
    return [getattr(operator, prefix + name) for name in names for prefix in ("", "i")]


_OVERFLOWING = {
    f: f"s{name}_with_overflow" for name in ("add", "sub", "mul") for f in _with_variants(name)
}
_LEFT_SHIFTS, _SHIFTS = _with_variants("lshift"), _with_variants("lshift", "rshift")
_POWERS = [_power, np.power, *_with_variants("pow")]
_REMAINDERS = [divmod, *_with_variants("mod", "floordiv")]
_ROUNDINGS = [int, round, math.floor, math.ceil, math.trunc]
_TOO_LONG = "needs a whole number of more than 64 bits"


class _GuardedLower(Lower):
    """Follows each operation that may differ from Python's with a test of its operands."""

    def lower_binop(self, resty: Any, expr: Any, op: Any) -> Any:
        result = super().lower_binop(resty, expr, op)
        self._guard(op, [expr.lhs, expr.rhs], result, self.fndesc.calltypes[expr].return_type)
        return result

    def lower_call(self, resty: Any, expr: Any) -> Any:
        result = super().lower_call(resty, expr)
        function = self.typeof(expr.func.name)
        if isinstance(function, types.Function) and expr.args and not expr.vararg:
            gives = self.fndesc.calltypes[expr].return_type
            self._guard(function.typing_key, expr.args, result, gives)
        return result

    def _guard(self, function: Any, operands: list[Any], result: Any, gives: Any) -> None:
        builder = self.builder
        typed = [(self.loadvar(v.name), types.unliteral(self.typeof(v.name))) for v in operands]
        floats = [value for value, kind in typed if kind == types.float64]
        is_whole = gives == types.int64 and result.type == llvm.IntType(64)
        is_real = gives == types.float64 and result.type == llvm.DoubleType()

        def holds(test: Any, *given: tuple[Any, Any]) -> Any:
            signature = types.boolean(*(kind for _, kind in given))
            return self.context.compile_internal(builder, test, signature, [v for v, _ in given])

        if is_whole and (function in _OVERFLOWING or function in _SHIFTS):
            a, b = (self.context.cast(builder, *pair, types.int64) for pair in typed)
            if function in _OVERFLOWING:
                outcome = getattr(builder, _OVERFLOWING[function])(a, b)
                self._stop_if(builder.extract_value(outcome, 1), _TOO_LONG)
            else:
                self._stop_if(builder.icmp_unsigned(">", b, b.type(63)), _TOO_LONG)
            if function in _LEFT_SHIFTS:
                self._stop_if(builder.icmp_signed("!=", builder.ashr(result, b), a), _TOO_LONG)
        elif function in _POWERS and is_whole:
            self._stop_if(holds(_bad_power, *typed), "takes a negative or huge power of an integer")
        elif function in _POWERS and isinstance(getattr(gives, "dtype", None), types.Integer):
            self._stop_if(holds(_any_negative, *typed[:2]), "takes a negative power of integers")
        elif function is sum and getattr(typed[0][1], "dtype", None) == types.int64:
            self._stop_if(holds(_bad_sum, typed[0]), _TOO_LONG)
        elif function in _ROUNDINGS and is_whole:
            for value in floats:
                self._stop_if(self._beyond(value, 2.0**63), "rounds NaN or a huge number")
        elif function in _REMAINDERS:  # the float may stand for a power of integers
            for value in floats:
                self._stop_if(self._beyond(value, 2.0**53), "divides a number of over 53 bits")
        elif function in (min, max, sorted):
            for value, kind in typed:
                if isinstance(kind, types.Float):
                    self._stop_if(builder.fcmp_unordered("uno", value, value), "compares NaN")
                elif isinstance(getattr(kind, "dtype", None), types.Float):
                    self._stop_if(holds(_holds_nan, (value, kind)), "compares NaN")
        elif is_real and (function in _POWERS or getattr(function, "__module__", "") == "math"):
            self._stop_if(self._beyond(result, math.inf), "gives NaN or infinity")

    def _beyond(self, value: Any, limit: float) -> Any:
        """Emit a test that a float is NaN, or at least as far from 0 as the limit."""
        above = self.builder.fcmp_unordered(">=", value, value.type(limit))
        return self.builder.or_(above, self.builder.fcmp_ordered("<=", value, value.type(-limit)))

    def _stop_if(self, condition: Any, what: str) -> None:
        with cgutils.if_unlikely(self.builder, condition):
            self.return_exception(DiffersError, (f"line {self.loc.line} {what}",))


@register_pass(mutates_CFG=True, analysis_only=False)
class _GuardedLowering(NativeLowering):
    _name = "guarded_lowering"
    lowering_class = _GuardedLower


class GuardedCompiler(CompilerBase):
    """Numba's compiler with our two passes, for `numba.njit(pipeline_class=...)`."""

    def define_pipelines(self) -> list[Any]:
        manager = DefaultPassBuilder.define_nopython_pipeline(self.state)
        manager.add_pass_after(_PythonsMeaning, InlineClosureLikes)
        manager.passes = [
            (_GuardedLowering if step is NativeLowering else step, description)
            for step, description in manager.passes
        ]
        manager.finalize()
        return [manager]
