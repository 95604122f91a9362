"""Short walks by swaps at a fixed number of items, with the counts and cores of `solve`'s search.

A step chooses one item to drop and then one to add, and the set that it reaches is evaluated,
whether it fits or not. Unlike `solve`, it never looks through all swaps, which would be scoring
a thousand sets for the price of one.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from environments.arrays import Floats, Integers
from environments.kernels import inlined, kernel, prepared
from environments.kernels.simd import copy
from environments.knapsack import Knapsack
from environments.knapsack.decoder import evaluate_items
from environments.optima.cores import MEMORY, CoreSearch, Count
from environments.optima.relaxation import Relaxation
from environments.referee import Referee, read_latest
from operators.population import Population, Run
from operators.stream import Stream, below, random_bits, scramble

Singles = NDArray[np.float32]
DROP, ADD = range(2)
SIDE = 32  # how many items a walk may drop, and how many it may add
# Chosen on the tuning problems of docs/results/tracking.md. Weights are in mean weights.
STEPS = 400  # of a walk
NOISE, SPREAD = 0.1, 1.0  # as in `cores`
PROFIT = 0.5  # what missing profit counts, beside excess weight of the same dual value
THRIFT = 0.25  # what an item's reduced cost counts
MARGIN = 0.45  # a drop is chosen as if an average item and this much more had to fit afterwards
RECALL, FORGETTING = 0.35, 0.2  # the weight of earlier walks' nearest sets, and how fast it fades


class Walk(NamedTuple):
    """A set of items. Its rows are the resources, and last the profit to beat, with a minus."""

    taken: Integers
    inside: Integers  # the end of `taken`: the items that may be dropped
    outside: Integers  # those that may be added
    changes: Singles  # [DROP or ADD, row, place]: what that move adds to the row
    costs: Singles  # [DROP or ADD, place]: its reduced cost, or infinity at an empty place
    room: Singles  # what the set leaves of each row's limit; negative where it is in excess
    reserve: Singles  # what a drop should leave room for
    nearest: Integers  # the set with the least excess so far
    excess: Floats  # one number: that excess
    totals: Singles  # scratch: each move's cost and excess
    left: Singles  # scratch: room


@inlined
def _weigh(walk: Walk, side: int, held: int) -> None:
    """Fill `totals` for one side's moves from the room `left`. The place `held` is barred."""
    totals = walk.totals
    copy(walk.costs[side], totals)
    for row in range(len(walk.left)):
        changes, left = walk.changes[side, row], walk.left[row]
        for place in range(SIDE):
            totals[place] += max(changes[place] - left, np.float32(0))
    if held >= 0:
        totals[held] = np.inf


@inlined
def _cheapest(totals: Singles) -> int:
    """The place of the least total, or -1 if all are barred."""
    best, least = -1, np.float32(np.inf)
    for place in range(SIDE):
        best, least = (place if totals[place] < least else best), min(totals[place], least)
    return best


@inlined
def _key(item: int) -> np.int64:
    """A set's hash is the exclusive or of its items' keys."""
    return np.int64(scramble(np.uint64(item + 1)))


@inlined
def _cheapest_new(stream: Stream, walk: Walk, visited: Integers, key: int) -> int:
    """The place of the best item to add that leads to a set not yet visited, or else of any."""
    for _ in range(SIDE):
        place = _cheapest(walk.totals)
        if place < 0:
            break
        after = key ^ _key(walk.outside[place])
        if visited[after & (len(visited) - 1)] != after:
            return place
        walk.totals[place] = np.inf
    return below(stream, len(walk.outside))


@kernel
def _advance(
    referee: Referee,
    stream: Stream,
    walk: Walk,
    visited: Integers,
    steps: int,
    target: float,
    latest: Floats,
) -> tuple[int, float]:
    """Make so many steps, or fewer if a value reaches the `target`.

    Returns the steps made and the last value. `latest` gets the items that gave it.
    """
    key, drop, add, made, value = np.int64(0), -1, -1, 0, -np.inf
    for item in walk.taken:
        key ^= _key(item)
    while made < steps and value < target:
        coins = random_bits(stream)  # either item of the last swap may have to stay where it is
        for row in range(len(walk.room)):
            walk.left[row] = walk.room[row] - walk.reserve[row]
        _weigh(walk, DROP, drop if coins & 1 else -1)
        drop = max(_cheapest(walk.totals), 0)
        key ^= _key(walk.inside[drop])
        for row in range(len(walk.room)):
            walk.left[row] = walk.room[row] - walk.changes[DROP, row, drop]
        _weigh(walk, ADD, add if coins & 2 else -1)
        add = _cheapest_new(stream, walk, visited, key)
        key ^= _key(walk.outside[add])
        visited[key & (len(visited) - 1)] = key

        walk.inside[drop], walk.outside[add] = walk.outside[add], walk.inside[drop]
        walk.costs[DROP, drop], walk.costs[ADD, add] = (
            -walk.costs[ADD, add],
            -walk.costs[DROP, drop],
        )
        excess = 0.0
        for row in range(len(walk.room)):
            dropped, added = walk.changes[DROP, row, drop], walk.changes[ADD, row, add]
            walk.changes[DROP, row, drop], walk.changes[ADD, row, add] = -added, -dropped
            walk.room[row] = walk.left[row] - added
            excess -= min(walk.room[row], 0.0)
        if excess < walk.excess[0]:
            walk.excess[0] = excess
            copy(walk.taken, walk.nearest)
        value, made = evaluate_items(referee, walk.taken), made + 1
    read_latest(referee, latest)
    return made, value


class Walks:
    """The walks on one knapsack. They aim to beat the best set of the population, or their own."""

    def __init__(self, knapsack: Knapsack, relaxation: Relaxation, seed: int) -> None:
        self.counts = CoreSearch(knapsack, relaxation, seed, np.zeros(0, np.int64))
        self.visited = np.zeros(2**17, np.int64)  # hashes, forgotten when another takes the place
        self.recalled: dict[int, Floats] = {}  # for each count, from -1 (left out) to 1 (taken)
        self.latest = np.zeros(knapsack.size)
        self.steps_left = 0
        self._advance: Callable[..., tuple[int, float]] | None = None

    def advance(self, population: Population, run: Run, steps: int) -> tuple[int, bool]:
        """Walk, and return the steps made and whether the last gave a new best, now in `latest`.

        No step is made if the relaxations rule out a better set at every count near the best's.
        """
        counts, best = self.counts, population.fitness.argmax()
        self._aim_above(population.genes[best], population.fitness[best])
        if not self.steps_left:
            if not (count := counts.choose()):
                return 0, False
            self._set_out(count)
        steps, target = min(steps, self.steps_left), counts.profit + counts.step
        arguments = run.stream, self.walk, self.visited, int(steps), float(target), self.latest
        self._advance = self._advance or prepared(_advance, run.problem.referee, *arguments)
        made, value = self._advance(run.problem.referee, *arguments)
        self._aim_above(self.latest, value)
        self.steps_left -= made
        if not self.steps_left:
            self._note_how_near()
        return made, value >= target

    def _aim_above(self, genes: Floats, value: float) -> None:
        counts = self.counts
        if value > counts.profit:
            if self.steps_left:
                self.walk.room[-1] -= PROFIT * self.count.exchange * (value - counts.profit)
            counts.items, counts.profit = np.flatnonzero(genes), value

    def _set_out(self, count: Count) -> None:
        """Take the items that lean most to be taken, and free those on both sides of the last."""
        counts, rng, size = self.counts, self.counts.rng, len(self.counts.near)
        leaning = count.leaning * rng.lognormal(0, rng.uniform(0, SPREAD), size)
        leaning += rng.logistic(0, NOISE, size) + RECALL * self.recalled.get(count.items, 0.0)
        order = np.argsort(-leaning, kind="stable")
        taken, outside = order[: count.items], order[count.items :][:SIDE]
        rows = np.vstack([counts.weights, -PROFIT * count.exchange * counts.profits])
        limits = np.append(counts.room, -PROFIT * count.exchange * counts.target)
        room = limits - rows[:, taken].sum(axis=1)
        reserve = rows[:, np.append(taken[-SIDE:], outside)].mean(axis=1) + MARGIN
        changes = np.zeros((2, len(rows), SIDE), np.float32)
        costs = np.full((2, SIDE), np.inf, np.float32)
        items = np.append(counts.sure, counts.near[taken])
        for side, sign, movable in (DROP, -1, taken[-SIDE:]), (ADD, 1, outside):
            changes[side, :, : len(movable)] = sign * rows[:, movable]
            costs[side, : len(movable)] = -sign * THRIFT * count.exchange * count.reduced[movable]
        self.count, self.steps_left = count, STEPS
        self.walk = Walk(
            items, items[len(items) - len(taken[-SIDE:]) :], counts.near[outside], changes, costs,
            room.astype(np.float32), reserve.astype(np.float32), items.copy(), np.full(1, np.inf),
            np.zeros(SIDE, np.float32), np.zeros(len(rows), np.float32),
        )  # fmt: skip

    def _note_how_near(self) -> None:
        """Later walks prefer the counts and the items with which earlier ones came nearest."""
        count, signs = self.count, np.full(len(self.latest), -1.0)
        excess = self.walk.excess[0] + 0.04  # or one success would shut out all other counts
        earlier = excess if np.isnan(count.excess) else count.excess
        count.excess = MEMORY * earlier + (1 - MEMORY) * excess
        signs[self.walk.nearest] = 1.0
        recalled = self.recalled.setdefault(count.items, np.zeros(len(self.counts.near)))
        recalled += FORGETTING * (signs[self.counts.near] - recalled)
