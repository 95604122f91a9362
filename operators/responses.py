"""Responses to a change. Each re-initialises the fraction `run.reinit` of the population."""

import numpy as np

from environments.arrays import Integers
from operators.genetic import reset
from operators.parameters import Count, Share
from operators.population import Population, Run


def count_of(size: int, fraction: float) -> int:
    """How many of `size` individuals a `fraction` is, rounded half up."""
    return int(size * fraction + 0.5)


def reinit_rows(size: int, run: Run) -> Integers:
    """Draw a fraction `run.reinit` of so many rows, and note them as `run.restarted`."""
    run.restarted = run.rng.permutation(size)[: count_of(size, run.reinit)]
    return run.restarted


def reinitialise(population: Population, run: Run) -> Population:
    """Re-initialise a random fraction `run.reinit`, and evaluate everyone again.

    This is the response in Section 3.6 of Baykasoğlu and Ozsoydan (2014).
    """
    rows = reinit_rows(len(population), run)
    population.genes[rows] = run.draw(len(rows))
    return run.evaluated(population.genes)


def hypermutate(population: Population, run: Run, indpb: Share = 0.5) -> Population:
    """Cobb (1990): one burst of very high mutation, which spares the best individual.

    indpb: the probability that a gene is reset to a random value.
    """
    genes, best = reset(population.genes, run, indpb), population.fitness.argmax()
    genes[best] = population.genes[best]
    return reinitialise(Population(genes, population.fitness), run)


def recall(population: Population, run: Run, capacity: Count = 10) -> Population:
    """Explicit memory (after Branke 1999): store the best, and bring back earlier bests.

    A full memory forgets the entry nearest to the new one. All entries are evaluated in the
    new environment, and each replaces the population's worst if it is better.

    capacity: how many entries the memory holds.
    """
    memory = run.state.setdefault("memory", [])
    best = population.genes[population.fitness.argmax()].copy()
    if len(memory) == capacity:
        memory.pop(int(np.abs(np.array(memory) - best).sum(axis=1).argmin()))
    memory.append(best)
    population, recalled = reinitialise(population, run), run.evaluated(np.array(memory))
    for entry in range(len(recalled)):
        worst = population.fitness.argmin()
        if recalled.fitness[entry] > population.fitness[worst]:
            population.put([worst], recalled.pick(np.array([entry])))
    return population
