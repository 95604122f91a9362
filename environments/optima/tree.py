"""Depth-first branch and bound for small, dense 0-1 programmes, with a dual simplex of its own.

It maximises `profits @ x` under `x @ columns <= limits`. Every bound and reduced cost is computed
afresh from the dual values and the problem's own numbers. Any dual values that are not negative
give a true bound, so rounding in the simplex can cost time but never an answer.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from environments.arrays import Floats, Integers
from environments.kernels import inlined, kernel

OUT, IN, FREE = 0, 1, 2
TINY = 1e-9  # a pivot or an infeasibility below this counts as none
ROUNDING = 2e-14  # of the sums behind a bound, as a fraction of their terms
MOST_DUAL = 1e6


class Tree(NamedTuple):
    """The programme, a stack of the open nodes, and scratch space.

    In a basis, item j is j and the slack of row i is -1 - i.
    """

    profits: Floats
    columns: Floats  # a row of weights for each item
    # For each depth:
    states: NDArray[np.int8]  # OUT, IN or FREE for each item
    gained: Floats  # the profit of the items that are in
    rooms: Floats  # what they leave of the limits
    duals: Floats
    bases: Integers
    inverses: Floats  # of the basis matrix
    # Scratch:
    free: Integers
    reduced: Floats  # of the free items, in their order
    basic: NDArray[np.bool_]
    left: Floats  # what the room is once the relaxation's whole items are in
    entering: Floats


def make_tree(profits: Floats, columns: Floats, limits: Floats) -> Tree:
    """With its root at depth 0. The numbers should be of the order of 1."""
    n, m = columns.shape
    depths = n + 2
    tree = Tree(
        np.array(profits), np.array(columns, order="C"), np.full((depths, n), FREE, np.int8),
        np.zeros(depths), np.zeros((depths, m)), np.zeros((depths, m)),
        np.zeros((depths, m), np.int64), np.zeros((depths, m, m)),
        np.zeros(n, np.int64), np.zeros(n), np.zeros(n, bool), np.zeros(m), np.zeros(m),
    )  # fmt: skip
    tree.rooms[0], tree.bases[0], tree.inverses[0] = limits, -1 - np.arange(m), np.eye(m)
    return tree


@inlined
def _dot(a: Floats, b: Floats) -> float:
    total = 0.0
    for k in range(len(a)):
        total += a[k] * b[k]
    return total


@inlined
def _add(target: Floats, factor: float, other: Floats) -> None:
    for k in range(len(target)):
        target[k] += factor * other[k]


@inlined
def _fits(room: Floats) -> bool:
    fits = True
    for left in room:
        fits &= left >= 0
    return fits


@inlined
def _fix(tree: Tree, depth: int, item: int, state: int) -> None:
    tree.states[depth, item] = state
    if state == IN:
        tree.gained[depth] += tree.profits[item]
        _add(tree.rooms[depth], -1.0, tree.columns[item])


@inlined
def _dual_bound(tree: Tree, depth: int, count: int) -> float:
    """The node's Lagrangian bound. Sets the reduced costs of its `count` free items, and `left`."""
    duals, room = tree.duals[depth], tree.rooms[depth]
    bound, terms = tree.gained[depth], 0.0
    for row in range(len(room)):
        bound += duals[row] * room[row]
        terms += duals[row]
        tree.left[row] = room[row]
    for k in range(count):
        item = tree.free[k]
        tree.reduced[k] = tree.profits[item] - _dot(duals, tree.columns[item])
        if tree.reduced[k] > 0:
            bound += tree.reduced[k]
            if not tree.basic[item]:
                _add(tree.left, -1.0, tree.columns[item])
    return bound + ROUNDING * len(tree.profits) * (1 + terms)


@inlined
def _fix_by_reduced_cost(tree: Tree, depth: int, count: int, gap: float) -> int:
    """Fix the items that cost more than the `gap` to decide otherwise. Returns how many remain."""
    kept = 0
    for k in range(count):
        item, reduced = tree.free[k], tree.reduced[k]
        if abs(reduced) > gap:
            _fix(tree, depth, item, IN if reduced > 0 else OUT)
        else:
            tree.free[kept], tree.reduced[kept] = item, reduced
            kept += 1
    return kept


@inlined
def _leaving(tree: Tree, depth: int) -> tuple[int, float]:
    """The place in the basis that is furthest out of its bounds, and by how much: + is below."""
    place, excess, steepest = -1, 0.0, 0.0
    for row in range(len(tree.left)):
        variable, inverse = tree.bases[depth, row], tree.inverses[depth, row]
        value = _dot(inverse, tree.left)
        most = np.inf if variable < 0 else 1.0 if tree.states[depth, variable] == FREE else 0.0
        off = min(max(value, 0.0), most) - value
        if abs(off) > TINY:
            slope = off * off / _dot(inverse, inverse)
            if slope > steepest:
                place, excess, steepest = row, off, slope
    return place, excess


@inlined
def _pivot(tree: Tree, depth: int, count: int, place: int, excess: float, gap: float) -> bool:
    """One step of the dual simplex. False if it closed the `gap` before any variable entered."""
    duals, basis, inverse = tree.duals[depth], tree.bases[depth], tree.inverses[depth]
    ray, sign = inverse[place], 1.0 if excess > 0 else -1.0
    step, chosen, found = min((2 * gap + TINY) / abs(excess), MOST_DUAL), 0, False
    for k in range(count):
        if not tree.basic[tree.free[k]]:
            rate = sign * _dot(ray, tree.columns[tree.free[k]])
            rate = rate if tree.reduced[k] > 0 else -rate
            if rate > TINY and abs(tree.reduced[k]) < step * rate:
                step, chosen, found = abs(tree.reduced[k]) / rate, tree.free[k], True
    for row in range(len(duals)):
        rate = -sign * ray[row]
        if rate > TINY and duals[row] < step * rate:
            step, chosen, found = duals[row] / rate, -1 - row, True
    for row in range(len(duals)):  # never a step of 0, which could go round in circles
        dual = duals[row] + sign * max(step, 1e-12) * ray[row]
        duals[row] = dual if 0 < dual < np.inf else 0.0
    if not found:
        return False
    for row in range(len(duals)):
        tree.entering[row] = (
            inverse[row, -1 - chosen] if chosen < 0 else _dot(inverse[row], tree.columns[chosen])
        )
    for row in range(len(duals)):
        ray[row] /= tree.entering[place]
    for row in range(len(duals)):
        if row != place:
            _add(inverse[row], -tree.entering[row], ray)
    if basis[place] >= 0:
        tree.basic[basis[place]] = False
    if chosen >= 0:
        tree.basic[chosen] = True
    basis[place] = chosen
    return True


@inlined
def _bound_node(tree: Tree, depth: int, target: float) -> int:
    """Solve its relaxation. Returns how many items stay free, or -1 if it cannot reach `target`."""
    count = 0
    for item in range(len(tree.profits)):
        tree.free[count], tree.basic[item] = item, False
        count += tree.states[depth, item] == FREE
    for variable in tree.bases[depth]:
        if variable >= 0:
            tree.basic[variable] = True
    pivots = 4 * (len(tree.left) + (0 if depth else count))  # ties can stall the simplex
    while True:
        gap = _dual_bound(tree, depth, count) - target
        if gap < 0:
            return -1
        count = _fix_by_reduced_cost(tree, depth, count, gap)
        place, excess = _leaving(tree, depth)
        if place < 0 or pivots <= 0 or not count:
            return count
        pivots = pivots - 1 if _pivot(tree, depth, count, place, excess, gap) else 0


@inlined
def _copy_node(tree: Tree, depth: int) -> None:
    tree.gained[depth + 1] = tree.gained[depth]
    for item in range(len(tree.profits)):
        tree.states[depth + 1, item] = tree.states[depth, item]
    for row in range(len(tree.left)):
        tree.rooms[depth + 1, row] = tree.rooms[depth, row]
        tree.duals[depth + 1, row] = tree.duals[depth, row]
        tree.bases[depth + 1, row] = tree.bases[depth, row]
        for k in range(len(tree.left)):
            tree.inverses[depth + 1, row, k] = tree.inverses[depth, row, k]


@kernel
def explore(tree: Tree, depth: int, target: float, nodes: int) -> tuple[int, bool]:
    """Go on from `depth` until a plan reaches `target`, or for so many `nodes`.

    Returns the next depth, which is -1 once nothing is left, and whether a plan was found. That
    is then `tree.states[depth + 1]`.
    """
    for _ in range(nodes):
        if depth < 0:
            return depth, False
        count = _bound_node(tree, depth, target)
        if count > 0:
            # Going against the largest reduced cost uses up most of the gap, so that side is small.
            surest = 0
            for k in range(count):
                surest = k if abs(tree.reduced[k]) > abs(tree.reduced[surest]) else surest
            state = IN if tree.reduced[surest] > 0 else OUT
            _copy_node(tree, depth)
            _fix(tree, depth, tree.free[surest], 1 - state)
            _fix(tree, depth + 1, tree.free[surest], state)
            depth += 1
            continue
        depth -= 1
        if count == 0 and tree.gained[depth + 1] >= target and _fits(tree.rooms[depth + 1]):
            return depth, True
    return depth, False
