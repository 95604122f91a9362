"""The loop of the experiments on an endless problem, which waits whenever it needs values.

It runs in a greenlet, which can pause inside a kernel as a thread could, but takes a microsecond
to switch and ends with its owner.
"""

import math
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any, Self

import numpy as np
from deap import base
from greenlet import getcurrent

from environments.arrays import Floats
from environments.errors import InputError, log
from environments.fitness import DynamicFitness
from environments.knapsack import Knapsack
from environments.objective import Objective
from environments.objective.callback import Callback
from environments.referee import TICK
from environments.user_code.seeding import generator_states, seeded_globally, set_generator_states
from operators.calling.adapter import adapted
from operators.calling.optimisers import optimise_whole, starting_genes
from operators.item_sets import best_distinct
from operators.noise import beyond_noise
from operators.population import Population, Run
from operators.toolbox import function_of, is_ours
from workflows.live.snapshots import Snapshot, dumps
from workflows.running.loop import Monitor, generations, seed_run

ENDLESS = 10**15  # evaluations
# A new snapshot is taken once the values told since the last would add a tenth to a pickle.
FEWEST_VALUES, MOST_VALUES, BYTES_A_VALUE = 400, 10_000, 9
NO_GENES = (
    "This algorithm's `decode` has no plain genes for some told candidates. They are in `history` "
    "and can be `best`, but the algorithm does not see them."
)


@dataclass(frozen=True)
class Task:
    """What an `Optimiser` was asked to do, checked."""

    toolbox: base.Toolbox
    population: int
    reinit: float
    frequency: int
    seed: int
    detects: bool


@dataclass
class Progress:
    """What the loop has come to know, apart from its `Run`."""

    generators: Any = None  # the states of its own global generators
    ticks: int = 0
    detections: int = 0
    must_respond: bool = False
    is_blind: bool = False  # a failure was given a value before any measurement had one
    worst: float = math.inf  # of this generation
    earlier_worst: float = math.inf  # of the latest before it that had a value
    remarks_shown: int = 0
    starters: Floats | None = None  # candidates to measure before all others
    # Measured candidates that the algorithm did not ask for: those that `observe` has yet to see,
    # those that wait for the next generation, and those that wait for the response to a change.
    unobserved: tuple[Population, ...] = ()
    newcomers: tuple[Population, ...] = ()
    outdated: tuple[Population, ...] = ()


class WaitingLoop(Callback, Monitor):
    """The scorer and the monitor of a live run. `work` is the body of its greenlet.

    `snapshot` holds a recent generation's start. A `Driver` notes in `journal` whatever has
    happened since. Where no snapshot can be taken, `obstacle` says why.
    """

    def __init__(self, task: Task, objective: Objective) -> None:
        super().__init__([objective], rows=2 * task.population + 100)
        shape = SimpleNamespace(size=objective.size, has_items=objective.has_items)
        shape.scorer = lambda environments: self
        self.problem = DynamicFitness([shape], ENDLESS, "evaluations")
        self.problem.frequency = task.frequency
        self.task, self.progress = task, Progress()
        self.run = Run(
            self.problem, adapted(task.toolbox, self.problem), task.population, task.reinit
        )
        self.people: Population | None = None
        self.snapshot, self.obstacle = b"", ""
        self.journal: list[Any] = []
        self.told: list[float] = []
        self.watched = 0  # how many rows at the end of the latest batch are the detector's
        self.is_detecting = False  # whether all are
        self.can_suggest = hasattr(task.toolbox, "suggest")
        self._since_snapshot, self._may_add_watched, self._may_evaluate = 0, False, True
        operators = [one for k, one in vars(task.toolbox).items() if k not in ("clone", "map")]
        self._draws_globally = not all(map(is_ours, filter(callable, operators)))
        self._expects_noise = function_of(getattr(task.toolbox, "detect", id)) is beyond_noise

    @classmethod
    def started(
        cls, task: Task, objective: Objective, entropy: list[int], starters: Floats | None
    ) -> Self:
        """A loop that has evaluated nothing yet, and will begin with any `starters`."""
        loop = cls(task, objective)
        loop.progress.starters = starters
        with seeded_globally(0):
            seed_run(loop.run, entropy)
            loop.progress.generators = generator_states() if loop._draws_globally else None
        if hasattr(task.toolbox, "optimise"):
            loop.obstacle = "its algorithm has a loop of its own, which cannot be resumed"
        else:
            loop._take_snapshot()
        return loop

    @classmethod
    def restored(cls, snapshot: bytes) -> Self:
        """The loop as it was when the `snapshot` was taken."""
        parts = Snapshot(snapshot)
        loop = cls(*parts.load())
        parts.attach(loop.problem)
        loop.run, loop.people, loop.progress = parts.load()
        loop.problem.referee.clock[TICK], loop.snapshot = loop.progress.ticks, snapshot
        return loop

    def _take_snapshot(self) -> None:
        self.progress.ticks, self._since_snapshot = self.problem.ticks, 0
        parts = (self.task, self.objectives[0]), (self.run, self.people, self.progress)
        try:
            self.snapshot, self.obstacle = dumps(self.problem, *parts), ""
        except Exception as error:  # pickling raises many kinds
            self.snapshot, self.obstacle = b"", f"its operators hold what cannot be saved: {error}"
        self.journal = []

    def swap_generators(self) -> None:
        """Exchange the caller's global generators for the loop's own, or back."""
        if self._draws_globally:
            others = generator_states()
            set_generator_states(self.progress.generators)
            self.progress.generators = others

    def work(self) -> None:
        """Never returns."""
        run, toolbox = self.run, self.run.toolbox
        if (starters := self.progress.starters) is not None and len(starters):
            self.progress.starters, (genes, has_genes) = None, self._genes_of(starters)
            self._take_in(run.evaluated(genes[has_genes]))
        if hasattr(toolbox, "optimise"):
            first = starting_genes(self.task.toolbox, run)
            optimise_whole(self.task.toolbox, run, first, lambda latest: False)
        if (people := self.people) is None:
            people = toolbox.population(run)
            self._detect(people, run)
        generations(people, run, self._has_changed, self)

    def goes_on(self, population: Population) -> bool:
        self.raise_failure()
        progress, self.people, self._may_add_watched = self.progress, population, True
        self._admit(population, progress.newcomers)
        progress.newcomers = ()
        for remark in (remarks := self.remarks + self.run.remarks)[progress.remarks_shown :]:
            log.warning(remark)
        progress.remarks_shown = len(remarks)
        enough = min(max(len(self.snapshot) // (10 * BYTES_A_VALUE), FEWEST_VALUES), MOST_VALUES)
        if self._since_snapshot >= enough:
            self.swap_generators()
            try:
                self._take_snapshot()
            finally:
                self.swap_generators()
        if progress.worst < math.inf:
            progress.earlier_worst, progress.worst = progress.worst, math.inf
        return True

    def announce(self, limits: Knapsack | tuple[()]) -> None:
        """The user knows of a change, and of any new `limits`."""
        progress = self.progress
        progress.must_respond, progress.unobserved = True, ()
        progress.outdated, progress.newcomers = progress.outdated + progress.newcomers, ()
        if limits:
            self.limit(limits)

    def receive(self, others: Population) -> None:
        """Take candidates that were measured unasked. `others` has them in place of genes."""
        genes, has_genes = self._genes_of(others.genes)
        if not has_genes.all():
            self.run.remark(NO_GENES)
        self._since_snapshot += len(others)
        self._take_in(Population(genes[has_genes], others.fitness[has_genes]))

    def _genes_of(self, candidates: Floats) -> tuple[Floats, np.ndarray]:
        """Give genes for each of the `candidates`, and tell which of them do stand for it."""
        genes, has_genes = candidates.astype(np.float64), np.ones(len(candidates), bool)
        if self._stretched:
            genes = np.clip((genes - self._low) / (self._high - self._low), 0, 1)
        elif self._encoding:
            if self.genes == "permutation":
                genes = np.argsort(-genes, axis=1, kind="stable").astype(np.float64)
            has_genes = (self.solutions(0, genes) == candidates).all(axis=1)
        return genes, has_genes

    def _take_in(self, others: Population) -> None:
        if len(others) and not hasattr(self.task.toolbox, "optimise"):
            self.progress.newcomers += (others,)
            if hasattr(self.run.toolbox, "observe"):
                self.progress.unobserved += (others,)
                self._observe()

    def _observe(self) -> None:
        """Show `observe` what is new, unless the algorithm has yet to hear of a change."""
        if not self.progress.must_respond:
            unobserved, self.progress.unobserved = self.progress.unobserved, ()
            for others in unobserved:
                self._aside("observe", Population(others.genes.copy(), others.fitness.copy()))

    def suggest(self, count: int) -> Floats:
        """Give up to `count` candidates from the alias `suggest`."""
        genes = np.array(self._aside("suggest", count), np.float64)
        if genes.size and genes.shape[1:] != (self.problem.size,):
            raise InputError(f"suggest gave shape {genes.shape}, expected rows of genes")
        return self.solutions(0, genes.reshape(-1, self.problem.size))

    def _aside(self, alias: str, argument: object) -> Any:
        """Call an operator while another may be waiting in the middle of an evaluation."""
        self._may_evaluate = False
        try:
            return getattr(self.run.toolbox, alias)(argument, self.run)
        finally:
            self._may_evaluate = True

    def _admit(self, population: Population, groups: tuple[Population, ...]) -> None:
        """Let each of these individuals replace the worst of the `population`, if it is better."""
        for others in groups:
            best_distinct(population, others, self.run)

    def _detect(self, population: Population, run: Run) -> bool:
        self.is_detecting, self._may_add_watched = True, False
        changed = self.task.detects and run.toolbox.detect(population, run)
        self.is_detecting = False
        return changed

    def _has_changed(self, population: Population, run: Run) -> bool:
        progress = self.progress
        # Another detector has to see an announced change, or it would report that later.
        is_asked = not (progress.must_respond and self._expects_noise)
        detected = is_asked and self._detect(population, run)
        if not progress.must_respond:
            if detected:  # the response measures them again
                self._admit(population, progress.newcomers)
                progress.detections, progress.newcomers = progress.detections + 1, ()
            return detected
        self._admit(population, progress.outdated)
        progress.outdated = ()
        progress.must_respond = self._may_add_watched = False
        if "watch" in run.state:
            run.state["watch"].forget()
        return True

    def measure(self, environment: int, solutions: Floats) -> list[float]:
        """Hand the candidates to `ask`, and wait until the next `ask` for what was told.

        The detector's points go with a generation, since a round of measurements may be slow.
        """
        if not self._may_evaluate:
            raise InputError("observe and suggest cannot evaluate")
        self._observe()
        count, watch = len(solutions), None
        if self._may_add_watched and count > 1 and 2 * count >= self.task.population:
            self._may_add_watched, watch = False, self.run.state.get("watch")
        if watch and watch.wait:
            watch = None
        if watch:
            solutions = np.concatenate([solutions, self.solutions(0, watch.genes)])
        self.watched = len(solutions) - count
        getcurrent().parent.switch(solutions)
        self._since_snapshot += len(solutions)
        if watch:
            watch.values = self.told[count:]
        if self.is_detecting and self._expects_noise:
            return self.told
        return self._without_failures(self.told[:count])

    def _without_failures(self, fitness: list[float]) -> list[float]:
        """Operators need a number, so a failure counts as just below the worst recent value."""
        progress, found = self.progress, [value for value in fitness if value == value]
        if found:
            progress.worst = min(progress.worst, *found)
            if progress.is_blind:  # the values that were made up may be too good
                progress.is_blind, progress.must_respond = False, True
        if len(found) == len(fitness):
            return fitness
        worst = min(progress.worst, progress.earlier_worst)
        progress.is_blind = worst == math.inf
        stand_in = 0.0 if progress.is_blind else math.nextafter(worst, -math.inf)
        return [value if value == value else stand_in for value in fitness]
