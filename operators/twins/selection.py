"""Twins of DEAP's selections. Either can be registered as `select` or as `survive`."""

import numpy as np

from environments.arrays import Floats, Integers
from environments.kernels import kernel
from operators.parameters import Count, elitist, whole_population
from operators.population import Population, Run
from operators.stream import Stream, below


def fill_places(population: Population, chosen: Integers, places: int, run: Run) -> Population:
    """The `chosen` rows, repeated until they are as many as `places`.

    They are shuffled, or an ordered selection would mate everyone with themselves.
    """
    rows = chosen if len(chosen) == places else np.resize(chosen, places)
    return population.pick(run.rng.permutation(rows))


@kernel
def _compete(stream: Stream, fitness: Floats, entrants: int, winners: Integers) -> None:
    for place in range(len(winners)):
        winner = below(stream, len(fitness))
        for _ in range(entrants - 1):
            entrant = below(stream, len(fitness))
            winner = entrant if fitness[entrant] > fitness[winner] else winner
        winners[place] = winner


@whole_population
def selTournament(
    population: Population, places: int, run: Run, tournsize: Count, k: Count | None = None
) -> Population:
    """Choose `places` times the fittest of a few random individuals, as in `tools.selTournament`.

    tournsize: how many are drawn, with replacement, for each tournament.
    k: hold only this many tournaments, and repeat their winners.
    """
    winners = np.empty(k or places, np.int64)
    _compete(run.stream, population.fitness, int(tournsize), winners)
    return fill_places(population, winners, places, run) if k else population.pick(winners)


@elitist
@whole_population
def selBest(population: Population, places: int, run: Run, k: Count | None = None) -> Population:
    """The fittest individuals, as in `tools.selBest`, in random order.

    k: choose only this many, and repeat them. Without it, `places` are chosen.
    """
    ranked = np.argsort(-population.fitness, kind="stable")
    return fill_places(population, ranked[: k or places], places, run)
