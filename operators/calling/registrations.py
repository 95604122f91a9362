"""Which registrations in a toolbox are the user's own, and which of them a run calls."""

import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any

from deap import base

from environments.sources import TOOLBOX_FILES, author_of
from operators.toolbox import is_ours

DRIVERS = ("step", "optimise")  # they decide which of the other aliases are called
ON_CHANGE = ("detect", "respond")  # a static run calls neither
LIVE_ONLY = ("observe", "suggest")  # only the Optimiser calls these


def users_registrations(toolbox: base.Toolbox) -> list[str]:
    """The aliases that deserve a notice if no run calls them.

    Not DEAP's `map` and `clone`, nor what was inherited from a toolbox whose step was replaced.
    """
    origins, own = getattr(toolbox, "origins", {}), []
    drivers = [origins[alias] for alias in DRIVERS if alias in origins]
    for alias, operator in list(vars(toolbox).items()):
        if isinstance(operator, functools.partial):
            origin = origins.get(alias)
        elif callable(operator := getattr(operator, "compile", operator)):  # toolbox.mutate = f
            base.Toolbox.register(toolbox, alias, operator)
            origin = None
        else:
            continue
        if origin is None:
            if alias not in ("map", "clone"):
                own.append(alias)
        elif author_of(origin.file) == "user":
            may_idle = alias in ON_CHANGE + LIVE_ONLY
            shipped = may_idle and Path(origin.file).resolve() in TOOLBOX_FILES
            inherited = any(
                driver.order > origin.order and driver.function != origin.function
                for driver in drivers
            )
            if not (inherited or (shipped and is_ours(operator))):
                own.append(alias)
    return own


def note_calls(toolbox: base.Toolbox, called: set[str]) -> None:
    """Have each registration add its alias to `called` at its first call, and cost nothing after.

    The registered partial itself is changed, by the method that unpickles one. A wrapper would miss
    the calls of an operator that was handed to another, and the notice about it would be false.
    """
    for alias, operator in vars(toolbox).items():
        if isinstance(operator, functools.partial):
            _watch(operator, functools.partial(called.add, alias))


def _watch(operator: Any, report: Callable[[], None]) -> None:
    function = getattr(operator.func, "watched", operator.func)  # an earlier run may have left one

    def call_next(target: Callable[..., Any]) -> None:
        operator.__setstate__((target, operator.args, operator.keywords, vars(operator)))

    def first_call(*arguments: Any, **keywords: Any) -> Any:
        report()
        call_next(function)
        return function(*arguments, **keywords)

    call_next(_StandIn(first_call, function))


class _StandIn(functools.partial):
    """Looks like a partial of the function to whoever unwraps it, and calls `first_call`."""

    def __new__(cls, first_call: Callable[..., Any], function: Callable[..., Any]) -> "_StandIn":
        self = super().__new__(cls, function)
        vars(self).update(first_call=first_call, watched=function)
        return self

    def __call__(self, /, *arguments: Any, **keywords: Any) -> Any:
        return vars(self)["first_call"](*arguments, **keywords)
