"""A linear model in binary variables, as a knapsack with rules."""

import math
from collections import Counter

import numpy as np

from environments.arrays import Floats
from environments.errors import InputError, located, log
from environments.files.models.formats import Model, ModelRow, exact_sum, parse_lp, parse_mps
from environments.files.options import Problem
from environments.knapsack import MAX_RESOURCES, MAX_WEIGHTS, check_size
from environments.knapsack.rules import LinearRule, Rules
from environments.names import told_apart

SIGNS = {
    "lp": r"(?ims)^[ \t]*(max|min)(imi[sz]e|imum)?\s.*?^[ \t]*(subject to|such that|s\.?t\.?)\s",
    "mps": r"(?ms)^ROWS\s*$.*?^COLUMNS\s*$",
}


def read_model(text: str, kind: str, negative_profits: bool = False) -> Problem:
    """The problem in a model of this `kind`, "lp" or "mps". Its variables become the items.

    A row becomes a resource if its weights have one sign, and otherwise a linear rule.
    """
    with located(f"cannot read this {kind.upper()} model"):
        model = parse_lp(text) if kind == "lp" else parse_mps(text)
    _absorb_slacks(model)
    with located(f"this {kind.upper()} model is no knapsack"):
        fixed, profits = _fixed(model), _profits(model)
        items = {name: item for item, name in enumerate(model.variables)}
        resources, linear = _split_rows(model.rows, items)
        check_size(len(items), len(resources))
    weights, capacities = np.zeros((len(resources), len(items))), []
    for dense, row in zip(weights, resources, strict=True):
        dense[list(row.weights)] = list(row.weights.values())
        unlimited = row.most == math.inf
        capacities.append(max(np.ceil(math.fsum(dense)), row.least) if unlimited else row.most)
    minimum = {resource: row.least for resource, row in enumerate(resources) if row.least > 0}
    return Problem(
        profits,
        weights,
        np.array(capacities),
        names=tuple(told_apart(list(items))),
        resources=tuple(told_apart([row.name for row in resources])),
        negative_profits=negative_profits,
        layout=kind,
        rules=Rules(minimum=minimum, fixed=fixed, linear=tuple(linear)),
    )


def _absorb_slacks(model: Model) -> None:
    """Turn a continuous variable that only loosens one row into that row's limits.

    Gurobi, CPLEX and GLPK write a row with two limits in this way.
    """
    mentions = Counter(name for row in model.rows for name in row.weights)
    for row in model.rows:
        if row.least != row.most:
            continue
        for name, weight in list(row.weights.items()):
            variable = model.variables[name]
            bounded = not variable.whole and variable.upper is not None  # unlike a misspelt name
            if weight and bounded and mentions[name] == 1 and not model.objective.get(name):
                low, high = sorted(weight * bound for bound in variable.bounds)
                row.least, row.most = exact_sum(row.least, -high), exact_sum(row.most, -low)
                del row.weights[name], model.variables[name]
                break


def _fixed(model: Model) -> dict[int, bool]:
    """The items whose bounds leave no choice. Refuses a variable that is not binary."""
    fixed, used = {}, set(model.objective).union(*(row.weights for row in model.rows))
    for item, (name, variable) in enumerate(model.variables.items()):
        lower, upper = variable.bounds
        if not variable.whole and name not in used and name != "__dummy":  # which PuLP adds
            raise InputError(f"{name} has a bound, but is in neither the objective nor a row")
        if lower == upper and lower in (0, 1):
            fixed[item] = lower == 1
        elif not variable.whole or (lower, upper) != (0, 1):
            found = f"{'integer' if variable.whole else 'continuous'} from {lower:g} to {upper:g}"
            raise InputError(f"{name} is {found}, expected a binary variable")
    return fixed


def _profits(model: Model) -> Floats:
    if model.constant:
        raise InputError("its objective has a constant term")
    objective = np.array([model.objective.get(name, 0.0) for name in model.variables])
    if model.maximise:
        return objective
    sense = "states no sense, so it minimises" if model.maximise is None else "minimises"
    hint = ""
    if model.maximise is None and (objective > 0).any():  # GLPK does not write the sense
        hint = ". If its objective is a profit, add the line OBJSENSE MAX before ROWS"
    if objective.any() and (objective >= 0).all():
        raise InputError(f"it {sense} costs, expected profits to maximise{hint}")
    log.warning(f"The model {sense}: its costs are read as negative profits{hint}.")
    return -objective


def _split_rows(
    rows: list[ModelRow], items: dict[str, int]
) -> tuple[list[LinearRule], list[LinearRule]]:
    """The rows that are resources, turned so that their weights are positive, and the others."""
    resources, others = [], []
    for number, row in enumerate(rows, 1):
        name = row.name or f"row {number}"
        weights = {items[variable]: weight for variable, weight in row.weights.items() if weight}
        if not (np.isfinite([*weights.values()]).all() and -row.most < math.inf > row.least):
            raise InputError(f"{name} has an infinite weight, or a limit that nothing reaches")
        turned = stated = LinearRule(name, weights, row.least, row.most)
        if weights and max(weights.values()) < 0:
            turned = LinearRule(name, {i: -w for i, w in weights.items()}, -row.most, -row.least)
        if turned.most >= 0 and min(turned.weights.values(), default=0) >= 0:
            resources.append(turned)
        else:
            others.append(stated)
    if len(resources) > MAX_RESOURCES or len(resources) * len(items) > MAX_WEIGHTS:
        # Many short rows, such as those of items in conflict, are no table of resources.
        others += [row for row in resources if 10 * len(row.weights) < len(items)]
        resources = [row for row in resources if 10 * len(row.weights) >= len(items)]
    count = LinearRule("items", dict.fromkeys(items.values(), 1.0), 0, len(items))
    return resources or [count], others  # a knapsack has at least one resource
