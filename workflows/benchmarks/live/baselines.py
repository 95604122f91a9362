"""The plain searches that a user would write instead, and pymoo's GA.

Each searches one environment until its `Meter` runs out. It is told of every change, knows the
budget, and keeps what it likes in `kept`. All but the GA measure one candidate at a time, and none
of those pays for a set that it has measured since the last change.
"""

import heapq
import math
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from environments.arrays import Floats
from workflows.benchmarks.live.problems import Sets, Stage

Generator = np.random.Generator
Kept = dict[str, Any]
MOST_RECALLS = 20  # times the budget: a search that meets only known sets has to end too


class BudgetSpentError(Exception):
    """The environment has no measurement left."""


class Meter:
    """Measures sets that fit, and keeps the best value among the first `budget`."""

    def __init__(self, stage: Stage, budget: int) -> None:
        self.stage, self.budget, self.left, self.best = stage, budget, budget, -math.inf
        self._known: dict[bytes, float] = {}
        self._recalls = 0

    def __call__(self, sets: Sets) -> Floats:
        if self.left <= 0:
            raise BudgetSpentError
        if (sets @ self.stage.weights.T > self.stage.capacities * (1 + 1e-12)).any():
            raise RuntimeError("a set does not fit")
        values = self.stage.value(sets)
        self.best = values[: self.left].max(initial=self.best)
        self.left -= len(sets)
        return values

    def once(self, taken: Sets) -> float:
        """The value of one set, which is free if it was measured before."""
        if (key := taken.tobytes()) not in self._known:
            self._known[key] = float(self(taken[None])[0])
        else:
            self._recalls += 1
            if self._recalls > MOST_RECALLS * self.budget:
                raise BudgetSpentError
        return self._known[key]


Search = Callable[[Meter, Kept, Generator], None]
Move = Callable[[Sets, Stage, Generator], Sets]


def follow(search: Search, stages: list[Stage], budget: int, seed: int) -> list[float]:
    """The best value that the search measures in each environment."""
    rng, bests = np.random.default_rng(seed), []
    kept: Kept = {}
    for stage in stages:
        meter = Meter(stage, budget)
        with suppress(BudgetSpentError):
            search(meter, kept, rng)
        bests.append(meter.best)
    return bests


def _slack(taken: Sets, stage: Stage) -> Floats:
    return stage.capacities - stage.weights @ taken


def _costs(stage: Stage) -> Floats:
    return (stage.weights / stage.capacities[:, None]).sum(axis=0) + 1e-12


def repaired(taken: Sets, stage: Stage, rng: Generator, spared: Any = False) -> Sets:
    """The set, with random items dropped until it fits. The `spared` ones go last."""
    if stage.is_free or (slack := _slack(taken, stage)).min() >= 0:
        return taken
    items, taken = taken.nonzero()[0], taken.copy()
    for item in items[np.argsort(rng.random(len(items)) + (taken & spared)[items])]:
        taken[item] = False
        if (slack := slack + stage.weights[:, item]).min() >= 0:
            break
    return taken


def filled(taken: Sets, stage: Stage, rng: Generator) -> Sets:
    """The set, with random items added while any fits."""
    taken, slack = taken.copy(), _slack(taken, stage)
    while not stage.is_free:
        items = (~taken & (stage.weights <= slack[:, None]).all(axis=0)).nonzero()[0]
        if not len(items):
            break
        item = items[int(rng.random() * len(items))]
        taken[item], slack = True, slack - stage.weights[:, item]
    return taken


def _flipped(taken: Sets, count: int, rng: Generator) -> Sets:
    child = taken.copy()
    child[(rng.random(count) * len(taken)).astype(int)] ^= True
    return child


def _mutant(taken: Sets, rng: Generator) -> Sets:
    """Each bit flips with a chance of 1/n, and at least one does."""
    return _flipped(taken, max(rng.binomial(len(taken), 1 / len(taken)), 1), rng)


def _mutate_and_fill(taken: Sets, stage: Stage, rng: Generator) -> Sets:
    child = _mutant(taken, rng)
    return filled(repaired(child, stage, rng, child & ~taken), stage, rng)


def _swap_or_flip(taken: Sets, stage: Stage, rng: Generator) -> Sets:
    """On bits, flip one. On sets, flip one or two, drop others to fit, and mostly fill up."""
    if stage.is_free:
        return _flipped(taken, 1, rng)
    child = _flipped(taken, 1 + (rng.random() < 0.2), rng)
    if rng.random() < 0.2 and taken.any():
        child[rng.choice(taken.nonzero()[0])] = False
    child = repaired(child, stage, rng, child & ~taken)
    return filled(child, stage, rng) if rng.random() < 0.8 else child


def _start(meter: Meter, kept: Kept, rng: Generator) -> Sets:
    """The best set of the last environment, or a random one, made to fit and filled."""
    taken = kept["best"] if "best" in kept else rng.random(meter.stage.size) < 0.5
    return filled(repaired(taken, meter.stage, rng), meter.stage, rng)


def _walk(meter: Meter, kept: Kept, rng: Generator, move: Move, heat: float = 0.0) -> None:
    """Accept a neighbour that is no worse, or by Metropolis's rule.

    heat: the first temperature, over the mean difference between neighbours. It falls to 0.
    """
    kept["best"] = taken = _start(meter, kept, rng)
    value = highest = meter.once(taken)
    difference = 0.0
    while True:
        found = meter.once(child := move(taken, meter.stage, rng))
        difference += (abs(found - value) - difference) / 30
        temperature = heat * difference * meter.left / meter.budget
        if found >= value - temperature * rng.exponential():
            taken, value = child, found
        if value >= highest:
            kept["best"], highest = taken, value


def one_plus_one(meter: Meter, kept: Kept, rng: Generator) -> None:
    """The (1+1) EA. On sets, a mutant is repaired and filled."""
    _walk(meter, kept, rng, _mutate_and_fill)


def annealing(meter: Meter, kept: Kept, rng: Generator, heat: float | None = None) -> None:
    """Simulated annealing by swaps or single flips. The heat was best on the tuning problems."""
    if heat is None:
        heat = 0.2 if meter.stage.is_free else 0.06
    _walk(meter, kept, rng, _swap_or_flip, heat)


def single_flips(meter: Meter, kept: Kept, rng: Generator) -> None:
    """Flip the bits in turn, in an order drawn for each sweep, and keep what is no worse."""
    order: list[int] = []

    def flip_next(taken: Sets, stage: Stage, rng: Generator) -> Sets:
        if not order:
            order.extend(rng.permutation(stage.size).tolist())
        child = taken.copy()
        child[order.pop()] ^= True
        return child

    _walk(meter, kept, rng, flip_next)


def _lazy_greedy(meter: Meter, kept: Kept, rng: Generator) -> Sets:
    """Add the item with the best gain for its cost, measuring again only the one that leads.

    The gains of single items are kept, so after a change it need not measure them all again.
    When the budget runs short, it packs the rest by the gains that it has.
    """
    stage, costs = meter.stage, _costs(meter.stage)
    taken, slack = np.zeros(stage.size, bool), stage.capacities
    value, alone = meter.once(taken), kept.setdefault("gains", {})
    for item in rng.permutation(stage.size).tolist():
        is_wanted = item not in alone and (stage.weights[:, item] <= slack).all()
        if is_wanted and meter.left > 0.3 * meter.budget:
            alone[item] = meter.once(np.arange(stage.size) == item) - value
    queue = sorted((-gain / costs[item], item, False) for item, gain in alone.items())
    while queue:
        _, item, _ = heapq.heappop(queue)
        if (stage.weights[:, item] > slack).any():
            continue
        taken[item] = True
        if meter.left > 0.05 * meter.budget:
            gain = meter.once(taken) - value
            if queue and -gain / costs[item] > queue[0][0]:
                taken[item] = False
                heapq.heappush(queue, (-gain / costs[item], item, True))
                continue
            if gain < 0:
                taken[item] = False
                break
            value += gain
        slack = slack - stage.weights[:, item]
    return taken


def greedy_and_swaps(meter: Meter, kept: Kept, rng: Generator) -> None:
    """Lazy greedy. Swaps then improve its set, or the last environment's if that is better."""
    starts = [_start(meter, kept, rng)]
    meter.once(starts[0])
    kept["best"] = max([*starts, _lazy_greedy(meter, kept, rng)], key=meter.once)
    meter.once(kept["best"])
    _walk(meter, kept, rng, _swap_or_flip)


def pomc(meter: Meter, kept: Kept, rng: Generator) -> None:
    """Pareto optimisation of value and cost. After a change it measures its front again."""
    stage, costs = meter.stage, _costs(meter.stage)
    earlier = sorted(kept.get("front", []), key=lambda member: -member[0])
    front: list[tuple[float, float, Sets]] = []
    kept["front"] = front

    def offer(taken: Sets) -> None:
        if _slack(taken, stage).min() < 0:
            return
        value, cost = meter.once(taken), float(costs @ taken)
        if not any(v >= value and c <= cost and (v, c) != (value, cost) for v, c, _ in front):
            front[:] = [member for member in front if member[0] > value or member[1] < cost]
            front.append((value, cost, taken))

    for taken in [np.zeros(stage.size, bool), *(member[2] for member in earlier)]:
        offer(taken)
    for _ in range(MOST_RECALLS * meter.budget):
        offer(_mutant(front[int(rng.random() * len(front))][2], rng))


def pymoo_ga(meter: Meter, kept: Kept, rng: Generator, size: int = 10) -> None:
    """pymoo's binary GA, which eliminates duplicates. Its children are repaired and filled.

    After a change it measures its last population again. On the tuning problems, a population of
    this `size` did better than one of 20 or 40, and about as well as one of 5.
    """
    from pymoo.algorithms.soo.nonconvex.ga import GA
    from pymoo.core.problem import Problem
    from pymoo.core.repair import Repair
    from pymoo.operators.crossover.ux import UniformCrossover
    from pymoo.operators.mutation.bitflip import BitflipMutation

    stage = meter.stage

    class Measured(Problem):
        def _evaluate(self, sets: np.ndarray, out: dict[str, Any], *_: Any, **__: Any) -> None:
            out["F"] = -meter(sets.astype(bool))

    class Fitting(Repair):
        def _do(self, problem: Problem, sets: np.ndarray, **_: Any) -> np.ndarray:
            rows = sets.astype(bool)
            return np.array([filled(repaired(row, stage, rng), stage, rng) for row in rows])

    search = GA(
        pop_size=size,
        sampling=kept.get("population", rng.random((size, stage.size)) < 0.5),
        crossover=UniformCrossover(),
        mutation=BitflipMutation(),
        repair=Fitting(),
    )
    problem = Measured(n_var=stage.size, xl=0, xu=1, vtype=bool)
    search.setup(problem, termination=("n_eval", meter.budget), seed=int(rng.integers(2**31)))
    while search.has_next():
        search.next()
        kept["population"] = search.pop.get("X")


FOR_SETS: dict[str, Search] = {
    "greedy": greedy_and_swaps,
    "(1+1) EA": one_plus_one,
    "annealing": annealing,
    "POMC": pomc,
    "pymoo GA": pymoo_ga,
}
FOR_BITS: dict[str, Search] = {
    "single flips": single_flips,
    "(1+1) EA": one_plus_one,
    "annealing": annealing,
    "pymoo GA": pymoo_ga,
}
