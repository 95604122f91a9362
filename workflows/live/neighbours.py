"""Unmeasured candidates near a given one, for workers that the algorithm has nothing for."""

from collections import deque
from collections.abc import Callable, Iterator

import numpy as np

from workflows.live.space import Key, Space

TRIES = 20  # at a random move, before the neighbourhood is searched in order
STEPS = 1e-4, 0.3  # a point's least and greatest step, as fractions of the range


def neighbours(
    space: Space, centre: Key, is_known: Callable[[Key], bool], rng: np.random.Generator
) -> Iterator[Key]:
    """Give allowed candidates near the `centre`, without end.

    None `is_known`, or was given before, until no other is left.
    """
    given: set[Key] = set()
    row = space.rows([centre])[0]

    def is_new(key: Key) -> bool:
        return key not in given and not is_known(key)

    def random_move(attempt: int) -> Key:
        moved = _moved(space, row, 1 + attempt // 5, rng)
        return space.keys(moved[None])[0]

    in_order = filter(is_new, _by_distance(space, centre, rng) if space.kind is bool else ())
    while True:
        at_random = filter(is_new, map(random_move, range(TRIES)))
        if (key := next(at_random, None) or next(in_order, None)) is None:
            break
        given.add(key)
        yield key
    while True:
        yield random_move(0)


def _moved(space: Space, row: np.ndarray, moves: int, rng: np.random.Generator) -> np.ndarray:
    """A normal step from a point, some flips of bits, or some swaps of items."""
    problem = space.objective
    if not problem.has_items:
        low, high = np.array(problem.low), np.array(problem.high)
        step = STEPS[0] * (STEPS[1] / STEPS[0]) ** rng.random() * (high - low)
        return np.clip(row + step * rng.standard_normal(len(row)), low, high)
    moved, flipped = row.copy(), rng.integers(len(row), size=moves)
    moved[flipped] = ~row[flipped]
    if problem.limits and row.any() and rng.random() < 0.5:  # a swap, even if there is room
        moved[rng.choice(np.flatnonzero(row))] = False
    return repaired(space, moved, rng, dropped_last=~row)


def repaired(
    space: Space, taken: np.ndarray, rng: np.random.Generator, dropped_last: np.ndarray | int = 0
) -> np.ndarray:
    """Drop random items from `taken`, in place, until it fits."""
    items = np.flatnonzero(taken)
    for item in items[np.argsort((rng.random(len(taken)) + dropped_last)[items])]:
        if space.allows(taken[None])[0]:
            break
        taken[item] = False
    return taken


def _by_distance(space: Space, centre: Key, rng: np.random.Generator) -> Iterator[Key]:
    """Give every set that fits, breadth first. Single flips lead from any to any other."""
    seen, frontier = {centre}, deque([centre])
    while frontier:
        row = space.rows([frontier.popleft()])
        may_flip = np.ones(row.shape[1], bool)
        if limits := space.objective.limits:  # a rough sieve, which spares most calls of `allows`
            room = limits.capacities * 1.001 - limits.weights[:, row[0]].sum(axis=1)
            may_flip = row[0] | (limits.weights <= room[:, None]).all(axis=0)
        for item in rng.permutation(np.flatnonzero(may_flip)):
            row[0, item] ^= True
            if (key := space.keys(row)[0]) not in seen and space.allows(row)[0]:
                seen.add(key)
                frontier.append(key)
                yield key
            row[0, item] ^= True
