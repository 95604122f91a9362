"""A population, and what an operator may know about the run that it is part of."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from environments.arrays import Floats, Integers
from environments.fitness import DynamicFitness
from operators.attributes import attributed, inherit, stacked
from operators.stream import Stream, fill_uniform


@dataclass(slots=True)
class Population:
    """A row of `genes` and an entry of `fitness` for each individual."""

    genes: Floats
    fitness: Floats

    def __len__(self) -> int:
        return len(self.fitness)

    def pick(self, rows: Integers) -> "Population":
        """A copy of these individuals."""
        return Population(self.genes.take(rows, axis=0), self.fitness.take(rows))

    def put(self, rows: Any, others: "Population") -> None:
        """Replace the individuals in `rows` by the `others`."""
        self.genes[rows], self.fitness[rows] = others.genes, others.fitness

    def joined(self, others: "Population") -> "Population":
        """A new population of these individuals, followed by the `others`."""
        return Population(
            stacked(self.genes, others.genes), np.append(self.fitness, others.fitness)
        )


@dataclass(slots=True)
class Run:
    """Handed to every operator.

    problem: the fitness wrapper, a `DynamicFitness`.
    toolbox: the algorithm's toolbox, with `evaluate` added.
    rng: the run's NumPy generator.
    size: the population size.
    reinit: the fraction of the population that a response re-initialises at a change.
    state: a dictionary for what operators keep between generations.
    generation: the generations since the last detected change, from 0, on either clock.
    restarted: the rows that the latest response re-initialised, so that you can forget their past.
        Our responses set it. It is empty before the first change, and before each response.
    moves: the fireflies' moves so far. A step of your own adds those that it makes.
    """

    problem: DynamicFitness
    toolbox: Any
    size: int
    reinit: float
    state: dict[Any, Any] = field(default_factory=dict)
    moves: int = 0
    detected_at: int = 0
    generation: int = 0
    called: set[str] = field(default_factory=set)  # the toolbox's aliases that were used
    remarks: list[str] = field(default_factory=list)  # sentences for the notes under tables
    has_attributes: bool = False  # whether any individual has had one
    writes_back: bool = False  # whether any genes were replaced by the items that they took
    deap_seconds: dict[str, float] = field(default_factory=dict)  # in its operators that have twins
    restarted: Integers = field(default_factory=lambda: np.zeros(0, np.int64))
    rng: np.random.Generator = field(init=False)
    stream: Stream = field(init=False)

    def remark(self, sentence: str) -> None:
        """Have this `sentence` about the algorithm shown under the tables, once."""
        if sentence not in self.remarks:
            self.remarks.append(sentence)

    def seed(self, entropy: Sequence[int]) -> None:
        """Start `rng`, and the kernels' `stream`, from the numbers in `entropy`."""
        self.rng = np.random.default_rng(list(entropy))
        self.stream = self.rng.integers(0, 2**64, 1, np.uint64)

    @property
    def span(self) -> float:
        """The width of the problem's range, the unit of step sizes: 1 for a knapsack."""
        return self.problem.high - self.problem.low

    @property
    def age(self) -> int:
        """Time since the last detected change, in generations or evaluations as the clock counts.

        A schedule that should mean the same on both clocks takes `generation` or `progress`.
        """
        return self.problem.ticks - self.detected_at

    @property
    def progress(self) -> float:
        """Zeta of Eq. 14: from 0 at a detected change towards 1 at the next, on either clock."""
        return self.age % self.problem.frequency / self.problem.frequency

    def draw(self, count: int) -> Floats:
        """The genes of `count` new individuals: uniform reals, or as the encoding wants them."""
        genes = np.empty((count, self.problem.size))
        fill_uniform(self.stream, genes.ravel(), self.problem.low, self.span)
        if self.problem.genes == "bits":
            genes = genes.round()
        elif self.problem.genes == "permutation":
            genes = genes.argsort(axis=1, kind="stable").astype(np.float64)
        if self.has_attributes or hasattr(self.toolbox, "attributes"):
            return attributed(genes, [None] * count)
        return genes

    def evaluated(self, genes: Floats) -> Population:
        """A population of the rows of `genes`. Each counts as an evaluation."""
        rows = np.ascontiguousarray(genes, np.float64)
        return Population(inherit(rows, genes), self.problem.evaluate_all(rows))


def uniform_population(run: Run) -> Population:
    """`run.size` individuals drawn at random (Fig. 7), and evaluated."""
    return run.evaluated(run.draw(run.size))
