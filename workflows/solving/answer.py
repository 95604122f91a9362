"""Solving a knapsack given as arrays or as a DataFrame, and what comes back."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from environments.arrays import Integers
from environments.errors import InputError, log
from environments.files.options import Problem
from environments.names import name_key
from environments.optima.schedule import Budget
from workflows.solving.arguments import (
    ByName,
    budget_of,
    limit_texts,
    problem_of,
    restated,
    rules_by_name,
)
from workflows.solving.rule_search import best_plan

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True, eq=False)
class Answer:
    """What `solve` found.

    Attributes:
        profit: The total profit of the items taken.
        items: Their numbers, from 1 as in every file.
        names: Their names.
        taken: A mask over all items, for indexing arrays.
        use: How much they take of each resource, by name. The sum in a stated limit counts as a
            resource here and in the next two, under a name such as `count[team=Red]`.
        capacities: The most that may be used of each resource, by name.
        minimum: The least, for the resources that have one.
        bound: No plan's `net` exceeds this.
        proven: Whether `net` is the most that is possible.
        added: The names that were not in the previous plan.
        dropped: The names in the previous plan that are not taken now.
        interrupted: Whether Ctrl-C ended the search.
        switch_cost: The cost of all those changes together.
    """

    profit: float
    items: list[int]
    names: list[str]
    taken: NDArray[np.bool_] = field(repr=False)
    use: dict[str, float]
    capacities: dict[str, float]
    bound: float
    proven: bool
    added: list[str]
    dropped: list[str]
    interrupted: bool
    switch_cost: float = 0.0
    minimum: dict[str, float] = field(default_factory=dict)
    _stated: dict[str, Any] = field(default_factory=dict, repr=False)  # the arguments of `solve`

    @property
    def net(self) -> float:
        """The profit less the cost of switching, which is what `solve` maximises."""
        return self.profit - self.switch_cost

    @property
    def gap(self) -> float:
        """The optimality gap, as a fraction of `bound`."""
        if self.net < 0:
            return (self.bound - self.net) / max(abs(self.bound), -self.net)
        return 1 - self.net / self.bound if self.bound else 0.0

    def update(self, *problem: Any, **options: Any) -> "Answer":
        """`solve` for the changed problem, from this answer. It takes the same arguments.

        All that was stated is kept, unless it is stated anew or as None: the arrays or the
        DataFrame, the names, the columns, each column's capacity, the rules and the budget.
        """
        if len(problem) > 3 or set(options) & set(list(self._stated)[: len(problem)]):
            raise TypeError("update takes profits, weights and capacities, each at most once")
        anew = dict(zip(("profits", "weights", "capacities"), problem, strict=False)) | options
        return solve(**restated(self._stated | {"previous": self}, anew))


def solve(
    profits: "ArrayLike | DataFrame",
    weights: ArrayLike | None = None,
    capacities: ArrayLike | ByName | None = None,
    *,
    names: Sequence[str] = (),
    seconds: float | None = None,
    evaluations: int | None = None,
    seed: int = 1,
    workers: int = 1,
    previous: "Answer | Iterable[str] | None" = None,
    minimum: ByName | None = None,
    fixed: ByName | None = None,
    group: ByName | None = None,
    requires: ByName | None = None,
    per_group: int | None = None,
    switch_cost: float | None = None,
    max_changes: int | None = None,
    limits: Iterable[str] | None = None,
    item_column: str | None = None,
    profit_column: str | None = None,
    resources: Sequence[str] = (),
    skip_bad_rows: bool = False,
) -> Answer:
    """Choose the items with the most profit that fit and keep the rules.

    `minimum`, `fixed`, `group` and `requires` are each a mapping by name, or a sequence with a
    value or None for every resource or item. They add to or override a DataFrame's own rules.

    Args:
        profits: One for each item. Or a DataFrame laid out like a table file.
        weights: A row for each resource.
        capacities: One for each resource. With a DataFrame, a mapping from column to number.
        names: Of the items; "1", "2" and so on by default.
        seconds: How long to search; 5 by default.
        evaluations: A budget instead of a time, which makes the answer repeatable.
        seed: Of the search.
        workers: How many cores to search on. A repeatable answer depends on this too.
        previous: An earlier answer, or its names.
        minimum: The least use of a resource.
        fixed: "in" for an item that must be taken, "out" for one that must not.
        group: An item's group, of which at most `per_group` items are taken.
        requires: The names that an item needs, as a list or separated by ";".
        per_group: 1 by default.
        switch_cost: For each item added to or dropped from `previous`.
        max_changes: How many items may be added and dropped together.
        limits: Such as "count = 9", "count[team] <= 3" or "cost[ward=North] >= 5000". They name
            a DataFrame's columns. Those of arrays are `item`, `profit`, `group`, and `resource 1`
            and so on.
        item_column: The DataFrame's column of names.
        profit_column: The DataFrame's column to maximise.
        resources: The DataFrame's columns of weights, if not all the others.
        skip_bad_rows: Leave out the DataFrame's bad rows, and number duplicate names.

    Raises:
        InputError: A ValueError, for bad input and for rules that nothing satisfies.
        TimeoutError: The budget ended before any plan was found that keeps the rules.
    """
    stated = dict(locals(), limits=limit_texts(limits))
    earlier = previous._stated.get("limits", ()) if isinstance(previous, Answer) else ()
    problem, budget = problem_of(stated, earlier), budget_of(stated)
    if previous is None and (switch_cost is not None or max_changes is not None):
        raise InputError("switch_cost and max_changes need a previous plan: give previous=")
    if isinstance(previous, str) or not isinstance(previous, Answer | Iterable | None):
        raise InputError(f"previous is {previous!r}, expected an answer or a list of names")
    before = previous.names if isinstance(previous, Answer) else previous
    found = answer(problem, budget, None if before is None else list(map(str, before)))
    return replace(found, _stated=stated | rules_by_name(stated, problem) | {"previous": None})


def answer(problem: Problem, budget: Budget, before: list[str] | None = None) -> Answer:
    """`solve`, once the problem is read. `before` has the names in the previous plan, if any."""
    had = {name_key(name): name for name in _as_now_called(before or [], problem)}
    kept = [item for item, name in enumerate(problem.names) if had and name_key(name) in had]
    if had and not kept:
        log.warning(f"No item of the previous plan, such as {min(had.values())!r}, is left.")
    rules = replace(problem.rules, previous=frozenset(kept), gone=len(had) - len(kept))
    if before is None:
        rules = replace(rules, switch_cost=0.0, max_changes=None)
    with budget.interruptible():
        found = best_plan(problem, rules, budget)
    if not rules.allow(problem, found.items):
        raise RuntimeError("the search gave items that do not fit, or break a rule")
    names = [problem.names[item] for item in found.items]
    has = {name_key(name) for name in names}
    profit, cost = problem.profit(found.items), rules.switch_cost * rules.changes(found.items)
    use, capacities, minimum = _use_and_limits(problem, found.items)
    return Answer(
        profit=profit,
        items=(found.items + 1).tolist(),
        names=names,
        taken=np.isin(np.arange(problem.size), found.items),
        use=use,
        capacities=capacities,
        bound=profit - cost if found.proven else max(found.bound, profit - cost),
        proven=found.proven,
        added=[] if before is None else [name for name in names if name_key(name) not in had],
        dropped=[name for key, name in had.items() if key not in has],
        interrupted=budget.interrupted,
        switch_cost=cost,
        minimum=minimum,
    )


def _as_now_called(names: list[str], problem: Problem) -> list[str]:
    """An earlier plan's names. One with an id loses it, once no other item has that name."""
    if not (names and problem.grid and problem.grid.by_id):
        return names
    now = {name_key(full): name for full, name in problem.grid.by_id.items()}
    now |= {name_key(name): name for name in problem.names}
    return [now.get(name_key(name), name) for name in names]


def _use_and_limits(
    problem: Problem, items: Integers
) -> tuple[dict[str, float], dict[str, float], dict[str, float]]:
    """By name, what the `items` use of each resource and each stated sum, its most and its least.

    Of several limits on one sum, the tightest counts. Without an upper one, the most is what all
    items would use.
    """
    names, taken = problem.resource_names, set(items.tolist())
    use = dict(zip(names, problem.use(items).tolist(), strict=False))
    most = dict(zip(names, problem.capacities.tolist(), strict=False))
    least = {names[resource]: amount for resource, amount in problem.rules.minimum.items()}
    for rule in (rule for rule in problem.rules.linear if rule.words):
        use[rule.name] = math.fsum(w for item, w in rule.weights.items() if item in taken)
        available = math.fsum(weight for weight in rule.weights.values() if weight > 0)
        if rule.most < math.inf:
            available = rule.most
        most[rule.name] = min(available, most.get(rule.name, math.inf))
        if rule.least > -math.inf:
            least[rule.name] = max(rule.least, least.get(rule.name, -math.inf))
    return use, most, least
