"""The fitness wrapper, through which a run makes every evaluation."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from environments import referee
from environments.arrays import Floats, Integers
from environments.encoding import Encoding
from environments.errors import InputError
from environments.family import Limits, Scorer
from environments.kernels import prepared
from environments.kernels.pinning import Pin
from environments.ranges import COUNT, SEED
from environments.referee import (
    BEST,
    ENVIRONMENT,
    EVALUATIONS,
    SUM_OF_BEST,
    SUM_OF_VIOLATION,
    TICK,
    VIOLATION,
)
from environments.schedule import JITTER, Schedule


class Record(NamedTuple):
    """What the fitness wrapper recorded. Every array but `ticks` has a row for each environment."""

    best: Floats
    solutions: Floats  # 0 or 1 for each item, or a point
    mean_best: Floats  # the best so far, averaged over the generations or evaluations
    evaluations: Integers
    ticks: Integers  # the generations or evaluations of an environment that the next two sample
    best_so_far: Floats  # a sample after the environment's end has its last value
    evaluations_so_far: Integers
    violation: Floats  # the least total excess over the capacities: 0 if any set fitted
    mean_violation: Floats  # the least so far, averaged as `mean_best` is


def sample_ticks(frequency: int, samples: int) -> Integers:
    """At most `samples` evenly spread generations or evaluations, the last being `frequency`."""
    samples = min(frequency, samples)
    return np.array([-(-k * frequency // samples) for k in range(1, samples + 1)], np.int64)


class DynamicFitness:
    """The fitness wrapper: it changes the environment, counts evaluations and records each best.

    After the last environment, candidates are still scored but no longer recorded. The fitness
    wrapper never reads an optimum. It has `size` genes, whose range is `low` to `high`.

    environments: the problems in their order, as `environments.instances.load` gives them.
    frequency: how many generations or evaluations an environment lasts.
    clock: "generations" counts the calls of `end_generation`. "evaluations" counts evaluations,
        so a change can fall in mid-generation.
    jitter: each environment's length is drawn within this fraction of `frequency`, and kept secret.
    seed: of those lengths, as `--environment-seed`.
    """

    def __init__(
        self,
        environments: Sequence[Any],
        frequency: int = 1000,
        clock: str = "generations",
        jitter: float = 0.0,
        seed: int = 1,
    ) -> None:
        if clock not in ("generations", "evaluations"):
            raise InputError(f"the clock is {clock!r}, expected 'generations' or 'evaluations'")
        if not len(environments):
            raise InputError("expected at least one environment")
        frequency = COUNT.named("frequency", frequency)
        schedule = Schedule(frequency, JITTER.named("jitter", jitter), SEED.named("seed", seed))
        first, count = environments[0], len(environments)
        if not hasattr(first, "scorer"):
            raise InputError(f"found {type(first).__name__}, expected an environment from load()")
        self.frequency, self.clock = frequency, clock
        self.size: int = first.size
        self.has_items: bool = first.has_items
        self.read_coefficients = False
        self._environments = environments
        self._lengths = schedule.lengths(count)
        self._starts: list[int] = [0, *self._lengths.cumsum().tolist()]
        self._marks = sample_ticks(schedule.longest, min(1000, max(20, 10_000 // count)))
        marks = np.minimum(self._marks, self._lengths[:, None])
        self.referee = referee.new_referee(None, self.size, marks, clock == "evaluations")
        self._clock = self.referee.clock.data  # reads faster than an array does
        self._watch: Callable[[Floats, Any], None] | None = None
        self._row = np.zeros(self.size)
        self._score_by(first.scorer(environments))

    def _score_by(self, scorer: Scorer) -> None:
        self.scorer, self.low, self.high = scorer, scorer.low, scorer.high
        self.decoding, self.genes = scorer.decoding, scorer.genes
        self.referee = self.referee._replace(problem=scorer.packed)
        self._pin: Pin | None = None
        self._evaluate_rows: Callable[..., None] | None = None

    def encode(self, encoding: Encoding) -> None:
        """Read genes by this `encoding`, not in the usual way. Call it before any evaluation."""
        self._score_by(self.scorer.encoded(encoding))
        self.read_coefficients |= encoding.reads_coefficients

    def supervise(self, watch: Callable[[Floats, Any], None], generation: int) -> None:
        """For an optimiser with a loop of its own, which cannot be relied on to keep time.

        watch: gets the rows and their fitness after each `evaluate` and `evaluate_all`.
        generation: how many evaluations count as a generation from now on.
        """
        self._watch, self._pin = watch, None
        self.referee = self.referee._replace(pace=self.referee.pace or int(generation))

    @contextmanager
    def watched(self, watch: Callable[[Floats, Any], None]) -> Iterator[None]:
        """Within the block, give `watch` the rows and their fitness, as `supervise` does."""
        usual, self._watch, self._pin = self._watch, watch, None
        try:
            yield
        finally:
            self._watch, self._pin = usual, None

    @property
    def lacks_feasible_sets(self) -> bool:
        """Whether in some environment sets were evaluated, and none of them fitted."""
        running = self.referee.ledger[:, 0]
        return bool(((running[:, EVALUATIONS] > 0) & (running[:, VIOLATION] > 0)).any())

    @property
    def ticks(self) -> int:
        """The generations or evaluations since the start, whichever the clock counts."""
        return self._starts[self._clock[ENVIRONMENT]] + self._clock[TICK]

    @property
    def finished(self) -> bool:
        """Whether the last environment has ended."""
        return self._clock[ENVIRONMENT] == len(self._environments)

    def evaluate_all(self, genes: ArrayLike) -> Floats:
        """The fitness of each row of `genes`. Each counts as an evaluation."""
        rows = np.ascontiguousarray(genes, np.float64)
        if rows.ndim != 2 or rows.shape[1] != self.size:
            raise InputError(f"found genes of shape {rows.shape}, expected rows of {self.size}")
        fitness = np.empty(len(rows))
        if not self._evaluate_rows:
            kinds = self.referee, self.referee.solutions, fitness  # `rows` may be read-only
            self._evaluate_rows = prepared(referee.evaluate_rows, *kinds)
        self._evaluate_rows(self.referee, rows, fitness)
        self.scorer.raise_failure()
        if self._watch:
            self._watch(rows, fitness)
        return fitness

    def evaluate(self, individual: ArrayLike) -> tuple[float]:
        """The fitness of one `individual`, in a tuple: for `toolbox.register("evaluate", ...)`."""
        pin, listed = self._pin or self._pinned(), isinstance(individual, list)
        try:
            if len(individual) != self.size:  # type: ignore[arg-type]
                raise ValueError
            if not listed:
                self._row[...] = individual
        except (TypeError, ValueError):
            raise InputError(f"found {individual!r:.60}, expected {self.size} numbers") from None
        value = self._evaluate_row(pin.address, None, id(individual) if listed else 0)
        if value != value:
            self.scorer.raise_failure()
            raise InputError("the individual holds NaN, or something that is no number")
        if self._needs_care:
            self.scorer.raise_failure()
            if self._watch:
                self._watch(self._row[None], (value,))
        return (value,)

    def _pinned(self) -> Pin:
        self._pin = Pin((self.referee, self._row))
        self._evaluate_row = self._pin.compiled(referee.evaluate_pinned)
        self._needs_care = self.scorer.calls_python or bool(self._watch)
        return self._pin

    def map(self, function: Callable[[Any], Any], individuals: Iterable[Any]) -> list[Any]:
        """For `toolbox.register("map", ...)`: DEAP's algorithms map once a generation."""
        results = [function(individual) for individual in individuals]
        self.end_generation()
        return results

    def end_generation(self) -> None:
        """Count a generation. This does nothing to a clock that counts evaluations."""
        self.scorer.raise_failure()
        self.scorer.refresh()
        if not self.referee.pace and not self.finished:
            referee.tick(self.referee.clock, self.referee.marks, self.referee.ledger)

    def coefficients(self) -> Any:
        """The current `profits, weights, capacities`. Reports mark algorithms that ask."""
        now = self.scorer.coefficients(self._current)
        self.read_coefficients = True
        return now

    def limits(self) -> Limits | None:
        """The current `weights, capacities`, or None for free bits and for points.

        On a knapsack they are among the coefficients, so reports mark algorithms that ask.
        """
        self.read_coefficients |= getattr(self._environments[0], "has_coefficients", False)
        return self.scorer.limits(self._current)

    @property
    def _current(self) -> int:
        return min(self._clock[ENVIRONMENT], len(self._environments) - 1)

    def diversity(self, genes: Floats) -> float:
        """How much the rows of `genes` differ. It costs no evaluation.

        For sets, it is the mean fraction of items on which two differ. For points, it is the mean
        distance from their centre, over the range.
        """
        if not self.has_items:
            distances = np.sqrt(((genes - genes.mean(axis=0)) ** 2).sum(axis=1))
            return float(distances.mean() / (self.high - self.low))
        if (sets := self.scorer.solutions(self._current, genes)) is not None:
            takers = sets.sum(axis=0)
        else:
            referee.count_takers(self.referee, genes, takers := np.zeros(self.size))
        pairs = max(len(genes) * (len(genes) - 1), 1)
        return float(2 * (takers * (len(genes) - takers)).sum() / (self.size * pairs))

    def record(self) -> Record:
        """Each environment's `best`, `solutions`, `mean_best` and `evaluations` so far."""
        ledger = self.referee.ledger.copy()
        has_ended = np.arange(len(ledger)) < self._clock[ENVIRONMENT]  # or its length is a secret
        lengths = np.where(has_ended, self._lengths, self.frequency)
        return Record(
            best=ledger[:, 0, BEST],
            solutions=self.referee.solutions[:-1].copy(),
            mean_best=ledger[:, 0, SUM_OF_BEST] / lengths,
            evaluations=ledger[:, 0, EVALUATIONS].astype(np.int64),
            ticks=self._marks,
            best_so_far=ledger[:, 1:, BEST],
            evaluations_so_far=ledger[:, 1:, EVALUATIONS].astype(np.int64),
            violation=ledger[:, 0, VIOLATION],
            mean_violation=ledger[:, 0, SUM_OF_VIOLATION] / lengths,
        )
