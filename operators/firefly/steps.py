"""The fireflies' `step`: it hands the equations and the interpretations to the kernel."""

from functools import partial
from typing import Any, Literal

import numpy as np

from environments.arrays import Floats
from environments.errors import InputError
from environments.kernels import prepared
from operators.firefly import flight
from operators.firefly.assembly import Assembly, assemble
from operators.firefly.flight import Equations, Rules, Swarm
from operators.firefly.parts import Rank
from operators.item_sets import written_back_full_or_not
from operators.parameters import Amount, Needs
from operators.population import Population, Run

Wander = Literal["first", "all", "none"]
Evaluation = Literal["auto", "move", "generation"]
Positions = Literal["live", "frozen"]


@Needs(calls=("attract", "chance", "noise"))
def fly_in_parts(
    population: Population,
    run: Run,
    wander: Wander = "first",
    evaluate: Evaluation = "auto",
    positions: Positions = "live",
    beta0: Amount | None = None,
    alpha: Amount | None = None,
    gamma: Amount | None = None,
    rank: Rank | None = None,
) -> Population:
    """Move each firefly towards brighter ones, by the toolbox's `attract`, `chance` and `noise`.

    This is the loop of Fig. 3 and 4 in Baykasoğlu and Ozsoydan (2014).

    wander: who flies at random when nobody is brighter: the "first" in rank, "all" or "none".
    evaluate: after each "move", or those that moved once a "generation". "auto" is the former
        with live positions, as printed, and the latter with frozen ones, as in Yang's program.
    positions: fireflies attract from where they are ("live"), or from where they were and as
        bright as they were when the generation began ("frozen").
    beta0, alpha, gamma, rank: if given, they replace those functions' parameters of these names.
    """
    settings = _registered(run), wander, evaluate, positions, beta0, alpha, gamma, rank
    if not (kept := _kept(run, settings)):
        assembly = _assembled(run, beta0=beta0, alpha=alpha, gamma=gamma, rank=rank)
        kept = _keep(run, settings, assembly, _rules(run, wander, evaluate, positions))
    return kept.move(population, run)


@Needs(calls=("attract", "chance", "noise"))
def fly_as_yang(population: Population, run: Run) -> Population:
    """A generation as in `fa_ndim.m` (Yang 2010), with `attract`, `chance` and `noise`.

    Fireflies move towards frozen positions, but r is measured to live ones. Nobody flies at
    random. Then all are clipped to the problem's range and evaluated.
    """
    if not (kept := _kept(run, settings := _registered(run))):
        rules = _rules(run, "none", "generation", "frozen")
        rules = rules._replace(frozen_distance=False, evaluate_moved=False)
        kept = _keep(run, settings, _assembled(run), rules)
    genes = kept.move(population, run).genes
    return run.evaluated(np.clip(genes, run.problem.low, run.problem.high))


@Needs(items=True, calls=("attract", "chance", "noise", "survive"))
def fly_and_survive(population: Population, run: Run, write_back: bool = True) -> Population:
    """Move a copy of each firefly by `attract`, `chance` and `noise`, and let `survive` choose.

    Positions are frozen, and a copy is evaluated once, after all its moves. One that did not
    move costs no evaluation. The brightest flies at random. On an objective, so do all that tie
    with it if they are the majority, or the swarm would stand still on a plateau.

    write_back: a copy that was evaluated goes to 1 for the items that it took, and else to 0.
    """
    wander: Wander = "first"
    if run.problem.decoding != "priorities":
        tied = np.count_nonzero(population.fitness == population.fitness.max())
        wander = "all" if 2 * tied > len(population) else "first"
    if not (kept := _kept(run, settings := (*_registered(run), "copies", wander))):
        rules = _rules(run, wander, "generation", "frozen")._replace(evaluate_moved=False)
        kept = _keep(run, settings, _assembled(run), rules)
    copies = kept.move(Population(population.genes.copy(), population.fitness.copy()), run)
    moved = np.flatnonzero((copies.genes != population.genes).any(axis=1))
    genes = copies.genes[moved]
    copies.put(moved, written_back_full_or_not(genes, run) if write_back else run.evaluated(genes))
    return run.toolbox.survive(population, copies, run)


def fly(
    population: Population,
    run: Run,
    beta0: Amount = 0.35,
    alpha: Amount = 0.9,
    gamma: Amount = 0.001,
    wander: Wander = "first",
    evaluate: Evaluation = "auto",
    positions: Positions = "live",
) -> Population:
    """FA (Fig. 3 of Baykasoğlu and Ozsoydan 2014) as one operator, which calls no alias.

    beta0, gamma: as in `exponential`.
    alpha: as in `uniform_noise`.
    wander, evaluate, positions: as in `fly_in_parts`.
    """
    if not (kept := _kept(run, settings := (beta0, alpha, gamma, wander, evaluate, positions))):
        kinds = flight.EXPONENTIAL, flight.ALWAYS, flight.UNIFORM
        own = Equations(*kinds, beta0=float(beta0), gamma=float(gamma), alpha=float(alpha))
        kept = _keep(run, settings, Assembly(own), _rules(run, wander, evaluate, positions))
    return kept.move(population, run)


def fly_by_rank(
    population: Population,
    run: Run,
    beta0: Amount = 0.35,
    alpha: Amount = 0.9,
    rank: Rank = "attractor",
    wander: Wander = "first",
    evaluate: Evaluation = "auto",
    positions: Positions = "live",
) -> Population:
    """FA2 (Fig. 4 of Baykasoğlu and Ozsoydan 2014) as one operator, which calls no alias.

    beta0: as in `inverse`.
    alpha: as in `uniform_noise`.
    rank: as in `by_rank`.
    wander, evaluate, positions: as in `fly_in_parts`.
    """
    if not (kept := _kept(run, settings := (beta0, alpha, rank, wander, evaluate, positions))):
        kinds, by_mover = (flight.INVERSE, flight.BY_RANK, flight.UNIFORM), rank == "mover"
        own = Equations(*kinds, beta0=float(beta0), alpha=float(alpha), movers_rank=by_mover)
        kept = _keep(run, settings, Assembly(own), _rules(run, wander, evaluate, positions))
    return kept.move(population, run)


def _rules(run: Run, wander: Wander, evaluate: Evaluation, positions: Positions) -> Rules:
    frozen = positions == "frozen"
    at_once = evaluate == "move" or (evaluate == "auto" and not frozen)
    return Rules(
        span=float(run.span),
        wanderers=2**32 if wander == "all" else int(wander == "first"),
        frozen=frozen,
        frozen_distance=frozen,
        evaluate_moves=at_once,
        evaluate_moved=not at_once,
    )


def _registered(run: Run) -> tuple[Any, Any, Any]:
    aliases = vars(run.toolbox)
    return aliases.get("attract"), aliases.get("chance"), aliases.get("noise")


def _assembled(run: Run, **overrides: Any) -> Assembly:
    run.called |= {"attract", "chance", "noise"}
    given = {name: value for name, value in overrides.items() if value is not None}
    return assemble(_registered(run), given, run.remarks)


class _Flight:
    """The kernel with its parts and rules. A run keeps it while its step's `settings` stay.

    A generation of a collapsed swarm takes some 20 microseconds, so little is done for each.
    """

    def __init__(self, settings: tuple[Any, ...], assembly: Assembly, rules: Rules) -> None:
        self.settings, self.assembly, self.rules = settings, assembly, rules
        self.genes: Floats | None = None
        self.fitness: Floats | None = None

    def _bind(self, genes: Floats, fitness: Floats, run: Run) -> None:
        """The rows stay where they are. A list of them by rank lasts from call to call."""
        arrays = run.problem.referee, run.stream, genes, fitness
        parts = self.rules, self.assembly.equations, self.assembly.pointers
        key = "swarm", genes.shape, genes.strides, fitness.strides
        if key not in run.state:
            size, length = genes.shape
            swarm = Swarm(
                order=np.arange(size, dtype=np.uint32),
                light=np.empty(size),
                xi=np.empty(size),
                moves=np.empty(size, np.uint32),
                frozen=np.empty((size, length)),
                results=np.empty(length),
            )
            run.state[key] = prepared(flight.generation, *arrays, swarm, *parts, 0.0), swarm
        compiled, swarm = run.state[key]
        self.generation = partial(compiled, *arrays, swarm, *parts)
        self.genes, self.fitness, self.stream = genes, fitness, run.stream

    def move(self, population: Population, run: Run) -> Population:
        genes, fitness, functions = population.genes, population.fitness, self.assembly.functions
        if genes is not self.genes or fitness is not self.fitness or run.stream is not self.stream:
            self._bind(genes, fitness, run)
        for function in functions:
            function.refresh()
        run.moves += self.generation(run.progress)
        for function in functions:
            function.raise_failure()
        if functions and not np.isfinite(genes).all():
            raise InputError(
                "a firefly's position is no longer finite: attract or noise gives too much. "
                "With a beta above 2 or below 0, a move ends further away than it began"
            )
        return population


def _kept(run: Run, settings: tuple[Any, ...]) -> _Flight | None:
    kept = run.state.get("flight")
    return kept if kept and kept.settings == settings else None


def _keep(run: Run, settings: tuple[Any, ...], assembly: Assembly, rules: Rules) -> _Flight:
    run.state["flight"] = _Flight(settings, assembly, rules)
    return run.state["flight"]
