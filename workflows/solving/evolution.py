"""The tracker's GA on one knapsack, restarted with more individuals whenever it stalls."""

from functools import cache

import numpy as np

from environments.arrays import Integers
from environments.fitness import DynamicFitness
from environments.kernels.simd import WORD
from environments.knapsack import Knapsack, chu_beasley
from environments.optima.relaxation import Relaxation, priced
from operators.stream import Stream
from operators.tracking import Search
from operators.tracking.reduced_costs import split

FIRST_SIZE, LAST_SIZE = 50, 800
PATIENCE = 600  # children without a new best, for each individual
CORES = (34, 90)  # items beyond one for each resource: a small core is quick, a large one safe
DOUBTFUL = 25


class _Core:
    """The search on a core as a knapsack of its own, so that the fixed items cost no time."""

    def __init__(
        self, knapsack: Knapsack, relaxation: Relaxation, extra: int, stream: Stream
    ) -> None:
        m = len(knapsack.capacities)
        self.free, self.fixed = split(knapsack, relaxation, -(-(extra + m) // WORD) * WORD)
        part = knapsack.part(self.free, self.fixed)
        self.base = knapsack.profit(self.fixed)
        self.problem = DynamicFitness([part], frequency=1)
        self.search = Search(
            self.problem.referee,
            stream,
            part,
            priced(part, relaxation.prices),
            part.size,
            DOUBTFUL + m,
        )

    def best_items(self) -> Integers:
        return np.concatenate([self.fixed, self.free[self.problem.record().solutions[0] > 0]])


class RestartedGa:
    """`items` are the best so far. `start` is one individual of the first population."""

    def __init__(
        self, knapsack: Knapsack, relaxation: Relaxation, seed: int, start: Integers
    ) -> None:
        stream = np.random.default_rng(seed).integers(0, 2**64, 1, np.uint64)
        self.core_with = cache(lambda extra: _Core(knapsack, relaxation, extra, stream))
        self.items, self.profit, self.starts, self.size = start, 0.0, 0, 0
        self.core = self.core_with(CORES[0])

    def advance(self, limit: float) -> int:
        """Work for a millisecond or so, and return the evaluations spent: `limit` at most."""
        if not self.starts or self.core.search.idle >= PATIENCE * self.size:
            rounds, turn = divmod(self.starts, len(CORES))
            self.core, self.size = self.core_with(CORES[turn]), min(FIRST_SIZE << rounds, LAST_SIZE)
            spent = int(min(self.size, limit))
            genes = np.zeros((spent, len(self.core.free)))
            genes[0] = np.isin(self.core.free, self.items) & (not self.starts)
            self.core.search.settle(genes)
            self.starts += 1
        else:
            spent = int(min(500, limit))
            self.core.search.breed(spent)
        if (profit := self.core.base + self.core.search.best) > self.profit:
            self.items, self.profit = self.core.best_items(), profit
        return spent


@cache
def warm_up() -> None:
    """Compile or load the kernels."""
    knapsack = chu_beasley(2, 8)
    ga = RestartedGa(knapsack, priced(knapsack, np.ones(2)), 0, np.zeros(0, np.int64))
    ga.advance(4)
    ga.advance(4)
