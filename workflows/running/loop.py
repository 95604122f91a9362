"""The one loop that runs every toolbox.

`generations` is the loop itself. `evolve` seeds it and records its course, and `perform` makes that
one run of an experiment.
"""

import zlib
from bisect import bisect_left, bisect_right
from collections import ChainMap
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
from deap import base

from environments.errors import InputError
from environments.family import Environment
from environments.fitness import DynamicFitness
from environments.kernels import off_the_clock, working_seconds
from environments.schedule import Schedule
from environments.user_code.functions import starting_again_in_python
from environments.user_code.seeding import Generator, seed_global_generators, seed_in_place
from operators.aliases import Detect, Step
from operators.calling.adapter import adapted
from operators.calling.deap_operators import name_twins
from operators.calling.encoding import remark_on_encoding
from operators.calling.optimisers import optimise_whole, starting_genes
from operators.calling.registrations import note_calls, users_registrations
from operators.calling.remembering import respond
from operators.calling.user_code import state_restored
from operators.population import Population, Run
from operators.toolbox import USUAL_POPULATION, is_ours, size_of
from workflows.running.own_measures import LoopStatistics, measure_arrays, own_measures
from workflows.storage import Settings

DIVERSITY_SAMPLES = 16
DIVERSITY_INDIVIDUALS = 32
IDLE_GENERATIONS = 1000
NEVER = 2**63
_AFTER_THE_START, _FOR_USERS_GENERATORS = 1, 2  # keep a run's seeds apart
RESEEDED = (
    "your generator {!r} is seeded anew for each run. A draw that a cache keeps for later runs "
    "would depend on the workers, so draw what must last at the top of your file."
)
Stop = Callable[[DynamicFitness], bool] | None


def diversity(population: Population, problem: DynamicFitness) -> float:
    """Measure the diversity of a sample of the population. This costs no evaluation."""
    genes = np.ascontiguousarray(population.genes[:: -(-len(population) // DIVERSITY_INDIVIDUALS)])
    return problem.diversity(genes)


class _WatchedRun(Run):
    """A run that notes whether an operator has read `reinit`. If none has, it had no effect."""

    __slots__ = ("_reinit", "has_read_reinit")

    @property
    def reinit(self) -> float:
        self.has_read_reinit = True
        return self._reinit

    @reinit.setter
    def reinit(self, fraction: float) -> None:
        self._reinit, self.has_read_reinit = fraction, getattr(self, "has_read_reinit", False)


class Monitor:
    """The loop tells a monitor of its course. This base class ignores it all."""

    def goes_on(self, population: Population) -> bool:
        """A generation is about to begin. False ends the run instead."""
        return True

    def sample(self, population: Population, ticks: int) -> int:
        """Take a sample, first after the first generation. Return the time of the next."""
        return NEVER

    def note_best(self, population: Population, ticks: int) -> None:
        """A generation's steps are done, after so many `ticks` in all."""

    def note_change(self) -> None:
        """A change has been detected, and the response comes next."""


class _Recorder(Monitor):
    """Records what the fitness wrapper cannot see: time, moves, detections and diversity."""

    def __init__(self, run: Run, environments: int, schedule: Schedule, stop: Stop) -> None:
        lengths = schedule.lengths(environments)
        starts = lengths.cumsum() - lengths
        fractions = (np.arange(1, DIVERSITY_SAMPLES + 1) / DIVERSITY_SAMPLES) ** 2  # dense at first
        self.marks = np.unique(np.ceil(fractions * schedule.longest).astype(np.int64))
        due = starts[:, None] + np.minimum(self.marks, lengths[:, None])
        self.starts, self.due = starts.tolist(), [*due.ravel().tolist(), NEVER]
        self.run, self.stop, self.started = run, stop, working_seconds()
        self.detections = np.zeros(environments, np.int64)
        self.samples: list[tuple[float, float, int]] = []
        self.statistics: list[Mapping[str, float]] = []
        self.of_deaps_loop = LoopStatistics(run)
        self.sum_of_bests, self.generations = np.zeros((2, environments))
        self.generation_began = self.longest_generation = 0  # on the clock

    def note_best(self, population: Population, ticks: int) -> None:
        self.longest_generation = max(self.longest_generation, ticks - self.generation_began)
        if (scorer := self.run.problem.scorer).by_generation:
            with off_the_clock():
                environment = max(bisect_left(self.starts, ticks) - 1, 0)  # that of the last tick
                self.sum_of_bests[environment] += scorer.best_of(environment, population.genes)
                self.generations[environment] += 1

    def goes_on(self, population: Population) -> bool:
        self.generation_began = self.run.problem.ticks
        return not (self.stop and self.stop(self.run.problem))

    def note_change(self) -> None:
        self.detections[bisect_right(self.starts, self.run.detected_at) - 1] += 1

    def sample(self, population: Population, ticks: int) -> int:
        now = working_seconds()
        sample = diversity(population, self.run.problem), now - self.started, self.run.moves
        measures = ChainMap(own_measures(population, self.run), self.of_deaps_loop.record)
        while self.due[len(self.samples)] <= ticks:
            self.samples.append(sample)
            self.statistics.append(measures)
        self.started += working_seconds() - now
        return self.due[len(self.samples)]

    def arrays(self) -> dict[str, np.ndarray]:
        samples = np.reshape(self.samples, (len(self.detections), len(self.marks), 3))
        means = self.sum_of_bests / np.where(self.generations, self.generations, np.nan)
        return {
            **({"best_of_generation": means} if self.run.problem.scorer.by_generation else {}),
            "diversity_ticks": self.marks,
            "diversity": samples[:, :, 0],
            "seconds": np.diff(samples[:, -1, 1], prepend=0),
            "moves": np.diff(samples[:, -1, 2], prepend=0).astype(np.int64),
            "detections": self.detections,
            **measure_arrays(self.statistics, len(self.detections)),
        }


def seed_run(run: Run, entropy: Sequence[int]) -> None:
    """Seed the run's generators, and the global ones that DEAP's and other operators use."""
    run.seed(entropy)
    seed_global_generators(int(run.rng.integers(2**63)), int(run.rng.integers(2**32)))


def generations(
    people: Population, run: Run, detect: Detect | None, monitor: Monitor
) -> Population:
    """Step, detect and respond until the time is up, or the `monitor` ends the run."""
    problem, toolbox = run.problem, run.toolbox
    steps: list[Step] = [toolbox.step, *([toolbox.improve] if hasattr(toolbox, "improve") else [])]
    due = idle = before = 0
    while not problem.finished and monitor.goes_on(people):
        for step in steps:
            people = step(people, run)
        run.generation += 1
        ticks = problem.ticks + 1 if problem.clock == "generations" else problem.ticks
        idle, before = idle + 1 if ticks == before else 0, ticks
        if idle > IDLE_GENERATIONS:
            raise InputError(
                f"{IDLE_GENERATIONS} generations evaluated nothing, so the run would never end"
            )
        monitor.note_best(people, ticks)
        if ticks >= due:
            due = monitor.sample(people, ticks)
        problem.end_generation()
        if detect and not problem.finished and detect(people, run):
            run.detected_at, run.generation = problem.ticks, 0
            monitor.note_change()
            people = respond(people, run)
    return people


def _on_generation(monitor: _Recorder, latest: Population) -> bool:
    """Do what the loop does between generations, for an optimiser that has its own."""
    problem = monitor.run.problem
    monitor.run.generation += 1
    monitor.note_best(latest, problem.ticks)
    if problem.ticks >= monitor.due[len(monitor.samples)]:
        monitor.sample(latest, problem.ticks)
    problem.end_generation()
    return not monitor.goes_on(latest)


def evolve(
    toolbox: base.Toolbox,
    environments: Sequence[Environment],
    *,
    frequency: int = 1000,
    clock: str = "generations",
    jitter: float = 0.0,
    environment_seed: int = 1,
    population: int | None = None,
    reinit: float = 0.0,
    start: Sequence[int] = (1,),
    key: Sequence[int] = (),
    detect: bool = True,
    stop: Stop = None,
) -> dict[str, np.ndarray]:
    """Run a toolbox through the environments, and return arrays with a row for each.

    The first population follows from `start`, and all else from `start` and `key`. Runs with
    the same `start` are thus paired. `stop` is asked after each generation; if it ends the run
    early, only the fitness wrapper's record comes back. Beside the arrays, `called` and `own` list
    the aliases that were called and those that the user registered, and `remarks` has notes.
    With a `jitter`, the environments' `lengths` follow from `environment_seed`, and come back too.
    """
    problem = DynamicFitness(environments, frequency, clock, jitter, environment_seed)
    schedule = Schedule(frequency, jitter, environment_seed)
    users_aliases, registered = users_registrations(toolbox), toolbox
    toolbox = adapted(toolbox, problem)
    run = _WatchedRun(problem, toolbox, population or size_of(toolbox) or USUAL_POPULATION, reinit)
    note_calls(registered, run.called)
    monitor = _Recorder(run, len(environments), schedule, stop)
    seed_run(run, start)
    is_whole = hasattr(toolbox, "optimise")
    first: Any = starting_genes(registered, run) if is_whole else toolbox.population(run)
    monitor.longest_generation = problem.ticks  # the first population may take up the whole run
    seed_run(run, [*start, _AFTER_THE_START, *key])
    if is_whole:
        stats = monitor.of_deaps_loop.listen_to(registered.optimise)
        people = optimise_whole(registered, run, first, partial(_on_generation, monitor), **stats)
    else:
        if detect:
            toolbox.detect(first, run)
        people = generations(first, run, toolbox.detect if detect else None, monitor)
    if not problem.finished:
        return problem.record()._asdict()
    problem.end_generation()  # raises if the objective failed in the last response
    monitor.sample(people, problem.ticks)
    remark_on_encoding(registered, people, run)
    name_twins(run, working_seconds() - monitor.started)
    read = np.full(len(environments), problem.read_coefficients)
    driver = registered.optimise if is_whole else registered.step
    counted = np.full(len(environments), is_ours(driver) or run.moves > 0)
    lengths = schedule.lengths(len(environments))
    words = {"called": run.called, "own": users_aliases, "remarks": run.remarks}
    return {
        **problem.record()._asdict(),
        **monitor.arrays(),
        **({"lengths": lengths} if jitter else {}),
        "read_coefficients": read,
        "moves_counted": counted,
        "read_reinit": np.full(len(environments), run.has_read_reinit),
        "outlasted": np.full(len(environments), monitor.longest_generation > lengths.min()),
        **{name: np.array(sorted(set(values)), str) for name, values in words.items()},
    }


def perform(
    build: Callable[[], base.Toolbox],
    environments: Sequence[Environment],
    settings: Settings,
    name: str,
    reinit: float,
    run: int,
    environment_seed: int,
    stop: Stop = None,
    generators: Sequence[tuple[str, Generator]] = (),
) -> dict[str, np.ndarray]:
    """Perform one run of an experiment. Its randomness follows from the seed, name, reinit and run.

    build: gives a new toolbox, for each attempt and each environment of a static run.
    stop: as in `evolve`. With it, a static run has only its first environment.
    generators: those in the user's code that outlast a run, by their variables.
    """
    static = settings.kind == "static"
    stretches = [[environment] for environment in environments] if static else [environments]
    key = zlib.crc32(name.encode()), round(reinit * 10**9), 1

    def through(stretch: Sequence[Environment], number: int) -> dict[str, np.ndarray]:
        start = settings.seed, run, number
        entropy = [*start, _FOR_USERS_GENERATORS, *key]
        seed_in_place([generator for _, generator in generators], entropy)
        with state_restored(toolbox := build()):
            part = evolve(
                toolbox,
                stretch,
                frequency=settings.frequency,
                clock=settings.clock,
                jitter=settings.jitter,
                environment_seed=environment_seed,
                population=settings.population,
                reinit=reinit,
                start=start,
                key=key,
                detect=not static,
                stop=stop,
            )
        if stretch[0].has_items:  # in a long sequence, these are most of a run's size
            part["solutions"] = part["solutions"].astype(np.int8)
        return part

    numbered = list(enumerate(stretches[:1] if stop else stretches, 1))
    parts = starting_again_in_python(lambda: [through(stretch, k) for k, stretch in numbered])
    parts += [{"remarks": np.array([RESEEDED.format(variable)])} for variable, _ in generators]
    return {  # the times of the samples are the same in each part
        k: v if k.endswith("ticks") else np.concatenate([part[k] for part in parts if k in part])
        for k, v in parts[0].items()
    }
