"""The values that tuning may try: what `--range` says, checked against the algorithm."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from environments.errors import InputError, located, unknown
from operators.calling.adapter import check
from operators.toolbox import size_of
from workflows.planning.catalogue import Catalogue, Variant, canonical

EXPECTED = "expected PARAMETER=LOW:HIGH, PARAMETER=LOW:HIGH:log or PARAMETER=VALUE,VALUE"
DIGITS = 3


@dataclass(frozen=True)
class Interval:
    """The numbers from `low` to `high`, both included. They are whole if these two are ints."""

    low: float
    high: float
    log: bool

    def spell(self, value: float) -> str:
        """Rounded, so that what is tried is short enough to print and to paste."""
        if isinstance(self.low, int):
            return str(value)
        narrowness = max(abs(self.low), abs(self.high)) / (self.high - self.low)
        rounded = float(f"{value:.{DIGITS + max(0, round(math.log10(narrowness)))}g}")
        return repr(min(max(rounded, self.low), self.high))


Choices = tuple[str, ...]  # as --set spells them


@dataclass(frozen=True)
class Space:
    """An algorithm, the `--set` flags that stay `fixed`, and a range for each other parameter.

    population: that of --population, if it was given.
    """

    catalogue: Catalogue
    algorithm: str
    fixed: Sequence[str]
    ranges: dict[str, Interval | Choices]
    population: int | None = None

    @property
    def defaults(self) -> dict[str, Any]:
        """The value that each parameter has without tuning, the population among them."""
        default = self.variant({})
        if size_of(default.build()):  # then a parameter of that name may have been overridden
            return default.values | {"population": default.population}
        return {"population": default.population} | default.values

    def place_of_default(self) -> dict[str, Any]:
        """Give the default as a point of the ranges. A range that does not hold it is left out."""
        defaults, place = self.defaults, dict[str, Any]()
        for name, own in self.ranges.items():
            value = defaults[name]
            if not isinstance(own, Interval):
                for text in own:
                    if self.variant({name: text}).values[name] == value:
                        place[name] = text
            elif isinstance(value, int | float) and own.low <= value <= own.high:
                place[name] = value
        return place

    def settings(self, values: dict[str, str]) -> list[str]:
        """What `--set` needs to give the algorithm these values."""
        return [*self.fixed, *(f"{self.algorithm}.{name}={text}" for name, text in values.items())]

    def variant(self, values: dict[str, str]) -> Variant:
        """Made from the `settings`, so that pasting those gives the very same algorithm."""
        settings = self.settings(values)
        variant, *others = self.catalogue.variants([self.algorithm], settings, self.population)
        if others:
            raise InputError("--set takes one value here. For several, use --range NAME=A,B")
        return variant


def _interval(text: str, default: Any) -> Interval:
    words = text.split(":")
    log = words[-1] == "log"
    try:
        low, high = map(float, words[:-1] if log else words)
    except ValueError:
        raise InputError(EXPECTED) from None
    if isinstance(default, str | bool):
        raise InputError(f"its default is {default!r}, so expected a list: VALUE,VALUE")
    if not math.isfinite(high - low):
        raise InputError("expected finite numbers")
    if low >= high:
        raise InputError(f"the range is {'reversed' if low > high else 'one value'}: {EXPECTED}")
    if log and low <= 0:
        raise InputError("a log range must start above 0")
    if isinstance(default, int) and all(word.lstrip("-").isdecimal() for word in words[:2]):
        return Interval(int(low), int(high), log)
    return Interval(low, high, log)


def _choices(text: str) -> Choices:
    choices = tuple(dict.fromkeys(word.strip() for word in text.split(",")))
    if len(choices) < 2 or "" in choices:
        raise InputError(EXPECTED)
    return choices


def read_space(
    catalogue: Catalogue,
    algorithm: str,
    fixed: Sequence[str],
    texts: Sequence[str],
    population: int | None = None,
) -> Space:
    """From the `texts` of `--range`. Each end and choice is checked."""
    space = Space(catalogue, algorithm, fixed, {}, population)
    start, defaults = space.variant({}), space.defaults
    for text in texts:
        with located(f"--range {text}"):
            target, _, values = text.partition("=")
            owner, _, name = target.rpartition(".")
            if not values:
                raise InputError(EXPECTED)
            if owner and canonical(owner) != start.name:
                raise InputError(f"{algorithm} is being tuned, not {owner}")
            if name not in defaults:
                raise unknown("parameter", name, defaults)
            if name in space.ranges or name in start.changes:
                raise InputError(f"{name} has a --range or a --set already")
            own = _interval(values, defaults[name]) if ":" in values else _choices(values)
            for extreme in (
                map(own.spell, (own.low, own.high)) if isinstance(own, Interval) else own
            ):
                variant = space.variant({name: extreme})
                check(variant.build(), variant.population)
            space.ranges[name] = own
    return space
