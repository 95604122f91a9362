"""The best plan under rules: by our search where a knapsack is left, and otherwise by SCIP."""

import numpy as np

from environments.arrays import Integers
from environments.errors import InputError, log
from environments.knapsack import MAX_RESOURCES, MAX_WEIGHTS, Knapsack
from environments.knapsack.rules import Rules
from environments.optima.exact import Outcome, conflict, solve_programme
from environments.optima.formulation import formulate
from environments.optima.programme import Mask, Programme, Settled
from environments.optima.relaxation import Relaxation, relax
from environments.optima.schedule import Budget, Heuristic, search

MOST_GROUPS = 100  # each is a resource to our search, which pays for every zero weight
MOST_NAMED = 20


def _make_ga(knapsack: Knapsack, relaxation: Relaxation, seed: int, start: Integers) -> Heuristic:
    from workflows.solving.evolution import RestartedGa, warm_up  # Numba is slow to load

    warm_up()
    return RestartedGa(knapsack, relaxation, seed, start)


def best_plan(knapsack: Knapsack, rules: Rules, budget: Budget) -> Outcome:
    """The best plan found. Its bound and proof concern the profit less the cost of switching."""
    switching = rules.switch_cost or rules.max_changes is not None
    if not (rules.stated or switching or (knapsack.profits < 0).any()):
        return search(knapsack, budget, np.array(sorted(rules.previous), np.int64), _make_ga)
    programme = formulate(knapsack, rules)
    before = programme.mask(np.array(list(rules.previous), np.int64))
    if (settled := programme.settle()) is None:
        raise _impossible(programme)
    if part := _knapsack_left(programme, settled, len(knapsack.capacities) + MOST_GROUPS):
        found = search(part, budget, np.flatnonzero(before[settled.free]), _make_ga)
        plan = settled.taken | programme.mask(np.flatnonzero(settled.free)[found.items])
        if programme.allows(plan):
            if programme.value(before) >= programme.value(plan) and programme.allows(before):
                plan = before
            bound = found.bound + float(programme.value(settled.taken) * programme.unit)
            return found._replace(items=np.flatnonzero(plan), bound=bound)
    if budget.workers > 1:
        log.warning("workers has no effect: these rules are left to SCIP, which uses one core.")
    return _by_scip(knapsack, programme, settled, before, budget)


def _knapsack_left(programme: Programme, settled: Settled, most_rows: int) -> Knapsack | None:
    """What is still to decide, if all its constraints are capacities and they are not too many."""
    taken, free, constraints = settled
    if not 0 < len(constraints) * free.sum() <= MAX_WEIGHTS or len(constraints) > min(
        most_rows, MAX_RESOURCES
    ):
        return None
    rows = [constraint.among(free, taken) for constraint in constraints]
    if any(row.limit < 0 or (row.weights < 0).any() for row in rows):
        return None
    weights = np.zeros((len(rows), free.sum()))
    for dense, row in zip(weights, rows, strict=True):
        dense[row.items] = row.weights
    profits = np.array([float(max(gain, 0) * programme.unit) for gain in programme.gains[free]])
    return Knapsack(profits, weights, np.array([row.limit for row in rows]))


def _filled(programme: Programme, settled: Settled, start: Mask, order: list[int]) -> Mask:
    """Add each item in turn that breaks no constraint, or breaks it no further."""
    plan, slack = settled.taken | (start & settled.free), []
    columns: list[list[tuple[int, float]]] = [[] for _ in plan]
    for row, constraint in enumerate(settled.constraints):
        slack.append(constraint.room(plan[constraint.items]))
        for item, weight in zip(
            constraint.items.tolist(), constraint.weights.tolist(), strict=True
        ):
            columns[item].append((row, weight))
    for item in order * 2:  # the second time, what an item requires may be in
        if not plan[item] and all(w <= max(slack[row], 0) for row, w in columns[item]):
            plan[item] = True
            for row, weight in columns[item]:
                slack[row] -= weight
    return plan


def _by_scip(
    knapsack: Knapsack, programme: Programme, settled: Settled, before: Mask, budget: Budget
) -> Outcome:
    budget.start()
    relaxation = relax(knapsack, 0.3 * budget.seconds)
    order = relaxation.order()
    wanted = order[(settled.free & (programme.gains > 0))[order]].tolist()
    starts = [before, settled.taken] if before.any() else [before]
    plans = [*starts, *(_filled(programme, settled, start, wanted) for start in starts)]
    best = max(filter(programme.allows, plans), key=programme.value, default=None)
    nodes = -1 if budget.timed else 2000 + int(budget.evaluations / 50)
    seconds = max(1 - budget.used(), 0.1) * budget.seconds
    taken, units, proven = solve_programme(
        programme, settled, best, seconds, nodes, lambda: budget.interrupted
    )
    if taken is None and proven:
        raise _impossible(programme)
    if taken is None:
        raise TimeoutError(
            "found no plan that keeps the rules, nor a proof that none exists. "
            "Allow more --seconds or --evaluations"
        )
    bound = min(float(units * programme.unit), relaxation.bound * (1 + 1e-12))
    return Outcome(np.flatnonzero(taken), bound, proven)


def _impossible(programme: Programme) -> InputError:
    rules = list(dict.fromkeys(constraint.rule for constraint in conflict(programme)))
    if len(rules) > MOST_NAMED:
        rules[MOST_NAMED // 2 : -MOST_NAMED // 2] = [f"{len(rules) - MOST_NAMED:,} more, and"]
    cause = "This one is out of reach" if len(rules) == 1 else "These are in conflict"
    return InputError("\n  ".join([f"no plan keeps all the rules. {cause}:", *rules]))
