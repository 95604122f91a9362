"""The swarms' `step`, `detect` and `respond`."""

import math
from collections.abc import Callable
from functools import partial
from typing import Annotated

import numpy as np
from deap import base

from environments.errors import InputError
from environments.kernels import prepared
from operators.firefly import flight
from operators.firefly.assembly import assemble
from operators.firefly_swarms.flights import new_fireflies, take_turns
from operators.firefly_swarms.forecast import Forecast
from operators.firefly_swarms.roster import SETTLED, SINCE_CHANGE, VACANT, Policy, Roster
from operators.parameters import Amount, Needs, Range, Share, elitist
from operators.population import Population, Run
from operators.responses import count_of
from operators.toolbox import shipped

PARTS = ("attract", "chance", "noise")
NEEDS_SWARMS = "follow_shift needs the step fly_in_swarms"
_Settings = tuple[int, float, float, tuple[Callable[..., float] | None, ...]]


@elitist
@Needs(population=2, calls=PARTS)
def fly_in_swarms(
    population: Population,
    run: Run,
    fireflies: Annotated[int, Range(2, 1000)] | None = None,
    spacing: Share = 0.18,
    tolerance: Amount = 0.1,
    watch: bool = True,
) -> Population:
    """Let small swarms take turns, for about as many evaluations as there are individuals.

    An individual is a swarm's best point, so the population's size limits their number. Fireflies
    move by the toolbox's `attract`, `chance` and `noise`, in units of their swarm's width.

    fireflies: how many a swarm has. None means 4 sqrt(number of genes), up to 40.
    spacing: of two swarms nearer than this, the worse is dissolved. It is a fraction of the
        range's diagonal, and is divided by the number of swarms to the power 1 / genes.
    tolerance: a swarm sleeps when its radius is this fraction of the learnt shift.
    watch: once changes have come at irregular intervals, evaluate the point of the detector
        `best_point` between flights whenever one may come, and end the generation if it has.
    """
    problem = run.problem
    if "swarms" not in run.state:
        roles, flights = np.zeros((2, len(population)), np.int64)
        radii, slopes = np.zeros((2, len(population)))
        roster = Roster(roles, radii, slopes, flights, scouts=np.zeros(2, np.int64))
        run.state["swarms"] = roster, Forecast(run.span)
    forecast = run.state["swarms"][1]
    count = fireflies or min(round(4 * math.sqrt(problem.size)), 40)
    settings = count, spacing, tolerance, tuple(map(vars(run.toolbox).get, PARTS))
    if (kept := run.state.get("swarm flights")) is None or kept.settings != settings:
        kept = run.state["swarm flights"] = _Flights(settings, population, run)
    now = forecast.unchanged_at = problem.ticks
    time = calm = float(max(run.size, count))
    watched = run.state.get("watched")
    # The first evaluations after a change count most in the offline error, and a scout's are poor.
    if problem.clock == "evaluations":  # on the other clock, changes come between generations
        if watch and watched and forecast.is_irregular:
            calm = min(time, forecast.calm_left(now))
        else:  # while a change is due, only the leader flies, and the detector is asked each time
            time = min(time, forecast.time_left(now))
    point, value = watched or (population.genes[0], 0.0)  # without one, all turns are calm
    turns = int(time // count), int(calm // count)
    arguments = run.stream, population.genes, population.fitness, forecast.shift, *turns
    for function in kept.functions:
        function.refresh()
    run.moves += kept.take_turns(*arguments, point, value)
    for function in kept.functions:
        function.raise_failure()
    return population


class _Flights:
    """The kernel with its equations and fireflies. A run keeps it while the `settings` stay."""

    def __init__(self, settings: _Settings, population: Population, run: Run) -> None:
        self.settings = count, spacing, tolerance, parts = settings
        run.called.update(PARTS)
        equations, pointers, self.functions = assemble(parts, {}, run.remarks)
        problem, roster = run.problem, run.state["swarms"][0]
        roster.flights[:] = 0
        scratch = flight.Swarm(
            order=np.arange(count, dtype=np.uint32),
            light=np.empty(count),
            xi=np.empty(count),
            moves=np.empty(count, np.uint32),
            frozen=np.empty((count, problem.size)),
            results=np.empty(problem.size),
        )
        flies = new_fireflies(len(population), count, problem.size)
        policy = Policy(*map(float, (problem.low, problem.high, spacing, tolerance)))
        fixed = problem.referee, roster, flies, policy, scratch, equations, pointers
        genes = population.genes
        example = run.stream, genes, population.fitness, 0.0, 0, 0, genes[0], 0.0
        self.take_turns = partial(prepared(take_turns, *fixed, *example), *fixed)


def best_point(population: Population, run: Run) -> bool:
    """Report a change when the best point of the last call has another value now.

    That costs an evaluation in every generation, and unlike a random point's it is a good one.
    """
    if "watched" in run.state:
        point, value = run.state["watched"]
        (now,) = run.problem.evaluate(point)
        if now != value:
            run.state["watched"] = point, now
            return True
    best = population.fitness.argmax()
    run.state["watched"] = population.genes[best].copy(), float(population.fitness[best])
    return False


def _check_step(toolbox: base.Toolbox) -> None:
    if shipped(toolbox, "step") not in (None, fly_in_swarms):
        raise InputError(NEEDS_SWARMS)


@Needs(check=_check_step)
def follow_shift(population: Population, run: Run) -> Population:
    """Widen the swarms of `fly_in_swarms` by the learnt shift, and evaluate their bests again.

    A random fraction `run.reinit` of them is dissolved, and leaves random points.
    """
    if "swarms" not in run.state:
        raise InputError(f"respond: {NEEDS_SWARMS}")
    roster, forecast = run.state["swarms"]
    genes, fitness = population.genes, population.fitness
    rows = np.flatnonzero(roster.roles != VACANT)
    rows = rows[np.argsort(-fitness[rows], kind="stable")]  # the likely best is evaluated first
    forecast.note_time(run.detected_at)
    forecast.note_leader(rows[0], genes[rows[0]])

    settled = roster.roles == SETTLED  # a random walk's squared steps add up
    roster.radii[settled] = np.sqrt(roster.radii[settled] ** 2 + forecast.shift**2)
    roster.flights[settled] = roster.scouts[SINCE_CHANGE] = 0

    vacant = roster.roles == VACANT
    run.restarted = dissolved = run.rng.permutation(rows)[: count_of(len(rows), run.reinit)]
    roster.roles[dissolved], genes[dissolved] = VACANT, run.draw(len(dissolved))
    fitness[rows] = run.problem.evaluate_all(genes[rows])
    best = rows[fitness[rows].argmax()]  # vacant rows copy it, so that no stale value is left
    genes[vacant], fitness[vacant] = genes[best], fitness[best]
    return population
