"""The best answer to a knapsack within a budget: searches and attempts at a proof take turns.

Both `solve` and the reference optima of experiments follow this schedule.
"""

import math
import signal
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Protocol

import numpy as np

from environments.arrays import Integers
from environments.errors import log
from environments.knapsack import Knapsack
from environments.optima.capacities import dynamic_plan
from environments.optima.exact import Outcome, solve_programme
from environments.optima.programme import plain_programme
from environments.optima.relaxation import Relaxation, fill, refill, relax

if TYPE_CHECKING:  # Numba is slow to load, and small problems never need it
    from environments.optima.cores import CoreSearch

OPENING = 60_000  # evaluations before the first long attempt at a proof, under a time limit
SHORT_TURN, MOST_OPEN = 10, 120  # so many seconds rarely prove a problem with more open items
MOST_TABU_RESOURCES = 200
DYNAMIC_SECONDS = 2.5  # the dynamic programme's allowance, if there is no time limit
# With less than any of these, one core is better spent on the GA than on tabu search.
TABU_RESOURCES, TABU_SECONDS, TABU_EVALUATIONS = 6, 2, 100_000


@dataclass
class Budget:
    """What a search may spend, and has spent. Without `seconds`, nothing depends on the clock."""

    seconds: float = math.inf
    evaluations: float = math.inf
    seed: int = 1
    workers: int = 1
    spent: int = 0
    interrupted: bool = False
    started: float = 0.0

    @property
    def timed(self) -> bool:
        """Whether time is the only limit."""
        return self.evaluations == math.inf

    def start(self) -> None:
        """Start the clock, once the solvers are loaded."""
        import pyscipopt  # noqa: F401
        import scipy.optimize  # noqa: F401

        self.started, self.spent = time.monotonic(), 0

    def used(self) -> float:
        """The fraction that is used."""
        if self.interrupted or not self.seconds:
            return 1.0
        return max((time.monotonic() - self.started) / self.seconds, self.spent / self.evaluations)

    @contextmanager
    def paused(self) -> Iterator[None]:
        """Stop the clock, as for loading kernels."""
        before = time.monotonic()
        yield
        self.started += time.monotonic() - before

    @contextmanager
    def interruptible(self) -> Iterator[None]:
        """Let Ctrl-C use up the budget."""
        if threading.current_thread() is not threading.main_thread():
            yield
            return
        usual = signal.signal(signal.SIGINT, lambda *_: setattr(self, "interrupted", True))
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, usual)


class Heuristic(Protocol):
    """A search that works in short steps. `items` are its best so far, and `profit` is theirs."""

    items: Integers
    profit: float

    def advance(self, limit: float) -> int:
        """Take a step, and return the evaluations spent: `limit` at most, and 0 at its end."""


MakeGa = Callable[[Knapsack, Relaxation, int, Integers], Heuristic]  # with a seed and a start


class _Search:
    """The best items so far, the lowest bound, and the stages that improve them.

    `value` and `bound` are in the programme's whole units.
    """

    def __init__(self, knapsack: Knapsack, budget: Budget, make_ga: MakeGa | None) -> None:
        self.knapsack, self.budget, self.make_ga = knapsack, budget, make_ga
        self.programme = plain_programme(knapsack)
        self.relaxation = relax(knapsack, 0.6 * budget.seconds)
        self.items, self.profit, self.value = np.zeros(0, np.int64), 0.0, 0
        rounding = (len(knapsack.capacities) + 200) * 4e-16  # in the sums behind the bound
        self.bound = Fraction(self.relaxation.bound * (1 + rounding)) // self.programme.unit

    @property
    def proven(self) -> bool:
        if not self.programme.typed and self.relaxation.bound <= self.profit * (1 + 1e-15):
            return True
        return self.bound <= self.value

    @property
    def gap(self) -> float:
        """A better answer agrees with the relaxation on every item of a larger reduced cost."""
        return self.relaxation.bound * (1 + 1e-9) - self.profit

    def goes_on(self, until: float = 1) -> bool:
        return not self.proven and self.budget.used() < until

    def offer(self, items: Integers) -> None:
        taken = self.programme.mask(items)
        if (value := self.programme.value(taken)) > self.value and self.programme.allows(taken):
            self.items, self.profit, self.value = np.sort(items), self.knapsack.profit(items), value

    @cached_property
    def _ga(self) -> Heuristic:
        assert self.make_ga
        with self.budget.paused():
            return self.make_ga(self.knapsack, self.relaxation, self.budget.seed, self.items)

    @cached_property
    def _walks(self) -> "CoreSearch":
        with self.budget.paused():
            from environments.optima import cores

            cores.warm_up()
        return cores.CoreSearch(self.knapsack, self.relaxation, self.budget.seed, self.items)

    def _steps(
        self, own: Heuristic, step: Callable[[float], int], until: float, cap: float
    ) -> None:
        budget = self.budget
        while self.goes_on(until) and budget.spent < cap:
            if not (spent := step(budget.evaluations - budget.spent)):
                return
            budget.spent += spent
            if own.profit > self.profit * (1 + 1e-13):
                self.offer(own.items)

    def ga(self, until: float, cap: float = math.inf) -> None:
        """The GA, `until` this fraction of the budget is used or `cap` evaluations are spent."""
        if self.make_ga and self.goes_on(until):
            self._steps(self._ga, self._ga.advance, until, cap)

    def tabu(self, until: float, cap: float = math.inf) -> None:
        """Tabu search likewise, with a walk on each core. Its kernels free the interpreter lock."""
        if not self.goes_on(until):
            return
        walks, workers = self._walks, self.budget.workers
        walks.offer(self.items)
        with ThreadPoolExecutor(workers) as pool:
            each = pool.map if workers > 1 else map
            self._steps(walks, lambda limit: walks.advance(limit, workers, each), until, cap)

    def scip(self, share: float, nodes: int | None = None) -> None:
        """SCIP on the items that are still open, for a `share` of the budget."""
        programme, budget, reduced = self.programme, self.budget, self.relaxation.reduced
        if nodes is None:
            nodes = -1 if budget.timed else int(share * budget.evaluations / 50)
        free, seconds = np.abs(reduced) <= self.gap, min(share, 1 - budget.used()) * budget.seconds
        count, weights = free.sum(), np.count_nonzero(self.knapsack.weights[:, free])
        turn = seconds if budget.timed else min(seconds, SHORT_TURN)
        hopeless = turn <= SHORT_TURN and weights > 10 * count > 1000 and share < 1
        if not self.goes_on() or seconds < 0.005 or hopeless or weights > 100_000 * turn:
            return
        settled, best = programme.settle(reduced > self.gap, free), programme.mask(self.items)
        taken, bound, _ = solve_programme(
            programme, settled, best, seconds, nodes, lambda: budget.interrupted
        )
        self.offer(np.flatnonzero(best if taken is None else taken))
        self.bound = min(self.bound, bound)

    def dynamic(self, share: float, until: float) -> None:
        """The dynamic programme on the open items, if a `share` of the time should be enough.

        On a slow machine, it is given up once the fraction `until` of the budget is used.
        """
        programme, budget, reduced = self.programme, self.budget, self.relaxation.reduced
        binding = self.knapsack.weights.sum(axis=1) > self.knapsack.capacities
        if not self.goes_on() or binding.sum() != 1:
            return
        seconds = DYNAMIC_SECONDS if budget.seconds == math.inf else share * budget.seconds
        if (settled := programme.settle(reduced > self.gap, np.abs(reduced) <= self.gap)) is None:
            return
        plan = dynamic_plan(programme, settled, seconds, lambda: budget.used() >= until)
        if plan is not None:
            self.offer(np.flatnonzero(plan))
            self.bound = max(self.value, programme.value(plan))

    def branch(self, share: float) -> float:
        """Our branch and bound, for a `share` of the time. Returns that, or 0 if unsuited."""
        budget, count = self.budget, (np.abs(self.relaxation.reduced) <= self.gap).sum()
        hopeless = share * budget.seconds <= SHORT_TURN and count > MOST_OPEN
        if not (self.goes_on() and budget.timed) or hopeless:
            return 0
        with budget.paused():
            from environments.optima import branching
        if not branching.suits(self.knapsack, self.relaxation, self.items):
            return 0
        with budget.paused():
            branching.warm_up()
        end = min(budget.used() + share, 1)
        items, proven = branching.branch(
            self.knapsack, self.relaxation, self.items, lambda: budget.used() >= end
        )
        self.offer(items)
        if proven:
            self.bound = self.value
        return share


def search(
    knapsack: Knapsack, budget: Budget, start: Integers | None = None, make_ga: MakeGa | None = None
) -> Outcome:
    """The best items found, a bound on the profit, and whether they are proven best.

    Args:
        knapsack: The problem.
        budget: Its time does not include loading and compiling.
        start: Items, from 0. What fits of them stays unless something is better.
        make_ga: Makes a GA, which then takes tabu search's early turns.
    """
    budget.start()
    best, resources = _Search(knapsack, budget, make_ga), len(knapsack.capacities)
    order = best.relaxation.order()
    order = order[knapsack.profits[order] > 0]
    if start is not None and len(start):
        best.offer(refill(knapsack, order, start))
    best.offer(fill(knapsack, order))

    # SCIP proves many small problems at once. A proof here spares `solve` the loading of its GA.
    small, nodes = (2000, 2000) if make_ga else (20_000, 500)
    if knapsack.weights.size <= small or best.relaxation.bound <= best.profit * (1 + 1e-9):
        best.scip(0.15, nodes)
    best.dynamic(0.5, until=0.9)
    can_walk = resources <= MOST_TABU_RESOURCES
    if budget.workers > 1 and not can_walk:
        log.warning(f"workers has no effect with over {MOST_TABU_RESOURCES} resources.")
    if make_ga or can_walk:
        improve = best.ga if make_ga else best.tabu
        # With many resources, a fraction of a second serves the GA better than it does SCIP.
        proving = not make_ga or budget.seconds >= 2 or resources <= 4
        improve(0.04, OPENING if budget.timed else math.inf)
        delay = 0.0
        if proving:
            delay = best.branch(0.3)
            best.scip(0.04)
        improve(0.2 + delay)
        if proving:
            best.scip(0.25)
    ample = budget.seconds >= TABU_SECONDS and budget.evaluations >= TABU_EVALUATIONS
    if can_walk and (not make_ga or budget.workers > 1 or (ample and resources >= TABU_RESOURCES)):
        best.tabu(1)
    best.ga(1)
    best.scip(1)
    bound = best.profit if best.proven else float(best.bound * best.programme.unit)
    return Outcome(best.items, bound, best.proven)
