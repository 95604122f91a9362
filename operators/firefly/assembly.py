"""From a toolbox's `attract`, `chance` and `noise` to what the kernel takes."""

import inspect
from collections.abc import Callable
from functools import cache, partial
from typing import Any, NamedTuple, get_type_hints

from environments.errors import InputError, located
from environments.user_code.fingerprints import statements, text_fingerprint
from environments.user_code.functions import UserFunction, check_arguments
from operators.firefly import flight, parts
from operators.firefly.flight import Equations, Pointers
from operators.parameters import check_value

# What the kernel has written out, and the statement that it stands for. Once that is edited in
# parts.py, the part is compiled like a user's, so the edit acts.
_WRITTEN_OUT: dict[Callable[..., float], tuple[int, str]] = {
    parts.exponential: (flight.EXPONENTIAL, "(beta0 - floor) * math.exp(-gamma * r**2) + floor"),
    parts.inverse: (flight.INVERSE, "beta0 / (1e-6 + r)"),
    parts.always: (flight.ALWAYS, "1.0"),
    parts.by_rank: (flight.BY_RANK, "float(mover if rank == 'mover' else attractor) ** -progress"),
    parts.uniform_noise: (flight.UNIFORM, "alpha * decay**progress * (rng.random() - 0.5)"),
}


class Assembly(NamedTuple):
    """Three parts, ready for the kernel. `functions` are those behind the pointers."""

    equations: Equations
    pointers: Pointers = Pointers()
    functions: tuple[UserFunction, ...] = ()


def assemble(
    registered: tuple[Any, ...], overrides: dict[str, Any], remarks: list[str]
) -> Assembly:
    """Check and compile what is `registered` as attract, chance and noise, in that order.

    Each of the `overrides` replaces the parameter of that name in the parts that have one.
    `remarks` gets a sentence for each part that comes to run in Python.
    """
    fields: dict[str, Any] = {}
    functions, unused = {}, set(overrides)
    for signature, part in zip(
        (flight.ATTRACT, flight.CHANCE, flight.NOISE), registered, strict=True
    ):
        alias = signature.alias
        if part is None:
            raise InputError(f"nothing is registered as {alias!r}. Start from fa() or fa2()")
        if overrides:
            names = overrides.keys() & inspect.signature(part).parameters.keys()
            part, unused = partial(part, **{k: overrides[k] for k in names}), unused - names
        function, keywords, by_name = part, dict[str, Any](), True
        while isinstance(function, partial):
            keywords, by_name = function.keywords | keywords, by_name and not function.args
            function = function.func
        kind = flight.BY_POINTER
        if by_name and getattr(function, "__module__", None) == parts.__name__:
            shipped = _inspected(function)
            if shipped.arguments != list(signature.arguments):
                raise InputError(
                    f"{alias}: {function.__name__} takes ({', '.join(shipped.arguments)}), "
                    f"expected ({', '.join(signature.arguments)})"
                )
            if keywords.keys() - shipped.defaults:
                check_arguments(part, signature)
            with located(alias):
                for name, value in keywords.items():
                    check_value(name, value, shipped.hints.get(name))
            kind, keywords = shipped.kind, shipped.defaults | keywords
        fields[alias] = kind
        if kind == flight.BY_POINTER:
            functions[alias] = UserFunction(part, signature, remarks)
        elif kind == flight.BY_RANK:
            fields["movers_rank"] = keywords["rank"] == "mover"
        else:
            fields |= {name: float(v) for name, v in keywords.items() if name in Equations._fields}
    if unused:
        raise InputError(f"the step was given {min(unused)}, which none of its parts takes")
    pointers = Pointers(**{alias: function.pointer for alias, function in functions.items()})
    return Assembly(Equations(**fields), pointers, tuple(functions.values()))


class _Shipped(NamedTuple):
    kind: int
    arguments: list[str]
    defaults: dict[str, Any]
    hints: dict[str, Any]


@cache
def _inspected(function: Callable[..., float]) -> _Shipped:
    kind, expression = _WRITTEN_OUT.get(function, (flight.BY_POINTER, "None"))
    definition: Any = statements(inspect.getsource(function))[0]
    if text_fingerprint(definition.body) != text_fingerprint(statements(f"return {expression}")):
        kind = flight.BY_POINTER
    parameters = inspect.signature(function).parameters.values()
    defaults = {one.name: one.default for one in parameters if one.default is not one.empty}
    arguments = [one.name for one in parameters if one.name not in defaults]
    return _Shipped(kind, arguments, defaults, get_type_hints(function, include_extras=True))
