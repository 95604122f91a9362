"""A knapsack and its rules as a programme, with each constraint labelled in the user's words."""

import math
from collections import defaultdict
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from environments.knapsack import TOLERANCE, Knapsack
from environments.knapsack.rules import LinearRule, Rules
from environments.optima.decimals import decimal_places, in_units
from environments.optima.programme import Constraint, Programme, capacity_constraints


def _at_most(items: ArrayLike, weights: ArrayLike, limit: float, rule: str) -> Constraint:
    return Constraint(np.array(items, np.int64), np.array(weights, float), float(limit), rule)


def _sides(rule: LinearRule) -> Iterator[Constraint]:
    for sign, limit, side in ((1, rule.most, "at most"), (-1, rule.least, "at least")):
        if math.isfinite(limit):
            weights = sign * np.array(list(rule.weights.values()))
            if decimal_places(np.append(weights, limit)) is None:
                # The limit is often 0, and then leaves no room for rounding in terms that cancel.
                weights[weights < 0] *= 1 + TOLERANCE
            words = rule.words or f"the row {rule.name} is {side} {limit:.15g}"
            yield _at_most(list(rule.weights), weights, sign * limit, words)


def _constraints(knapsack: Knapsack, rules: Rules) -> Iterator[Constraint]:
    names, everything, members = knapsack.names, np.arange(knapsack.size), defaultdict(list)
    for item, inside in rules.fixed.items():
        rule = f"{names[item]} is fixed {'in' if inside else 'out'}"
        yield _at_most([item], [-1 if inside else 1], -1 if inside else 0, rule)
    for item, needed in rules.requires.items():
        for other in needed:
            yield _at_most([item, other], [1, -1], 0, f"{names[item]} requires {names[other]}")
    for item, group in rules.group.items():
        members[group].append(item)
    for group, items in members.items():
        rule = f"at most {rules.per_group} of group {group}"
        yield _at_most(items, np.ones(len(items)), rules.per_group, rule)
    for linear in rules.linear:
        yield from _sides(linear)
    yield from capacity_constraints(knapsack)
    for resource, least in rules.minimum.items():
        rule = f"the minimum of {knapsack.resources[resource]} is {least:.15g}"
        yield _at_most(everything, -knapsack.weights[resource], -least, rule)
    if rules.max_changes is not None:
        rule = f"changes to the previous plan are limited to {rules.max_changes}"
        if rules.gone:
            rule += f", counting {rules.gone} for items that no longer exist"
        signs = np.where(np.isin(everything, list(rules.previous)), -1, 1)
        room = rules.max_changes - rules.gone - len(rules.previous)
        yield _at_most(everything, signs, room, rule)


def formulate(knapsack: Knapsack, rules: Rules) -> Programme:
    """A plan's value is its profit less the cost of switching to it."""
    amounts = np.append(np.where(knapsack.possible, knapsack.profits, 0), rules.switch_cost)
    wholes, unit = in_units(amounts)
    gains, cost = wholes[:-1] - wholes[-1], wholes[-1]
    gains[np.array(list(rules.previous), np.int64)] += 2 * cost  # keeping saves a drop
    offset = -cost * (len(rules.previous) + rules.gone)
    typed = decimal_places(amounts) is not None
    return Programme(gains, unit, list(_constraints(knapsack, rules)), typed, offset)
