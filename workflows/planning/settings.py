"""How a setting is declared: its limits, default and help, from which flags and checks follow."""

import os
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any, Literal

from environments.errors import InputError
from environments.ranges import Range

Group = Literal["runs", "environments", "changes", "table"]


@dataclass(frozen=True)
class Setting:
    """One field of `Experiment`.

    allowed: a range, the choices, or a function that checks a value and returns it tidied. None
        leaves the check to the reader of tables.
    usual: what holds where neither the user, a design nor the family of problems says otherwise.
    form: a flag takes "one" value, a "list", one value each time it is "repeated", none as a
        "switch", or pairs of a name and a number as "limits".
    """

    help: str
    allowed: Range | tuple[Any, ...] | Callable[[Any], Any] | None = None
    usual: Any = None
    metavar: str | None = None
    form: Literal["one", "list", "repeated", "switch", "limits"] = "one"
    group: Group = "runs"

    def checked(self, value: Any) -> Any:
        """Give `value` in plain types, with a tuple for several. Raise InputError if it is bad."""
        if self.allowed is None:
            return value
        if self.form not in ("list", "repeated"):
            return self._checked_one(value)
        if self.form == "list" and not listed(value):
            raise InputError("found an empty list, expected at least one")
        return tuple(map(self._checked_one, listed(value)))

    def _checked_one(self, value: Any) -> Any:
        if isinstance(self.allowed, Range):
            return self.allowed.check(value)
        if callable(self.allowed):
            return self.allowed(value)
        choices = self.allowed or ()
        if not isinstance(value, type(choices[0])) or value not in choices:
            raise InputError(f"found {value!r}, expected {' or '.join(map(str, choices))}")
        return value


def setting(*declared: Any, default: Any = None, **more: Any) -> Any:
    """Declare a field with a `Setting`. Its `default` is None, unless no design ever sets it."""
    return field(default=default, metadata={"setting": Setting(*declared, **more)})


def listed(given: Any) -> list[Any]:
    """List the members of a collection. A single value stands for a list of one."""
    is_several = isinstance(given, Iterable) and not isinstance(given, str | bytes)
    return list(given) if is_several and getattr(given, "ndim", None) != 0 else [given]


def text(expected: str) -> Callable[[object], str]:
    """Make a check for a string or a path."""

    def check(value: object) -> str:
        if not isinstance(value, str | os.PathLike) or "\0" in (found := os.fsdecode(value)):
            raise InputError(f"found {value!r:.80}, expected {expected}")
        return found

    return check
