"""What a real plan must keep to besides the capacities, and the check of a plan against it."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from environments.arrays import Integers
from environments.knapsack.problem import TOLERANCE, Knapsack


class LinearRule(NamedTuple):
    """A stated limit, or a model's row that is no resource, such as `a - b - c <= 0`.

    The weights of the items taken add up to between `least` and `most`. Either may be infinite.
    """

    name: str
    weights: Mapping[int, float]  # by item
    least: float
    most: float
    words: str = ""  # a stated limit as a message gives it. A model's row has none

    def holds(self, taken: set[int]) -> bool:
        """Whether a plan keeps to it, up to the rounding of its terms."""
        terms = [weight for item, weight in self.weights.items() if item in taken]
        rounding = 4 * TOLERANCE * math.fsum(map(abs, terms))
        return self.least - rounding <= math.fsum(terms) <= self.most + rounding


@dataclass(frozen=True)
class Rules:
    """Items and resources count from 0."""

    minimum: Mapping[int, float] = field(default_factory=dict)  # of a resource's use
    fixed: Mapping[int, bool] = field(default_factory=dict)  # True: in
    group: Mapping[int, str] = field(default_factory=dict)
    requires: Mapping[int, tuple[int, ...]] = field(default_factory=dict)
    per_group: int = 1
    previous: frozenset[int] = frozenset()
    gone: int = 0  # items of the previous plan that no longer exist, and so are dropped
    switch_cost: float = 0.0
    max_changes: int | None = None
    linear: tuple[LinearRule, ...] = ()
    limits: tuple[str, ...] = ()  # the stated ones, as understood. Their rows are in `linear`

    @property
    def model_rows(self) -> list[str]:
        """The names of the linear rules that come from a model."""
        return [rule.name for rule in self.linear if not rule.words]

    @property
    def stated(self) -> list[str]:
        """The kinds of rule in use, of those that a file can hold."""
        kinds = ("minimum", "fixed", "group", "requires", "linear")
        return [kind for kind in kinds if getattr(self, kind)]

    def changes(self, items: Integers) -> int:
        """How many items a plan adds and drops."""
        return len(self.previous ^ set(items.tolist())) + self.gone

    def allow(self, knapsack: Knapsack, items: Integers) -> bool:
        """Whether the items fit and keep every rule. Shares no code with any search."""
        taken = set(items.tolist())
        members = Counter(self.group[item] for item in taken if item in self.group)
        return (
            knapsack.fits(items)
            and all(
                math.fsum(knapsack.weights[resource, items]) >= least * (1 - 2 * TOLERANCE)
                for resource, least in self.minimum.items()
            )
            and all((item in taken) == inside for item, inside in self.fixed.items())
            and all(count <= self.per_group for count in members.values())
            and all(taken.issuperset(self.requires.get(item, ())) for item in taken)
            and all(rule.holds(taken) for rule in self.linear)
            and (self.max_changes is None or self.changes(items) <= self.max_changes)
        )
