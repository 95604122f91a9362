"""Population-based incremental learning, and Yang and Yao's (2008) associative memory for it."""

from dataclasses import dataclass, field

import numpy as np
from deap import base

from environments.arrays import Floats
from environments.errors import InputError
from operators.parameters import Count, Needs, Share
from operators.population import Population, Run
from operators.toolbox import shipped


@dataclass
class Model:
    """Each bit's chance of being 1, and the memory: good samples, with the chances behind them."""

    chances: Floats
    learns: bool = True  # not from the generation in which a change was seen
    samples: list[Floats] = field(default_factory=list)
    their_chances: list[Floats] = field(default_factory=list)
    their_fitness: list[float] = field(default_factory=list)
    wait: int = 0  # generations until the next sample is stored


@Needs(bits=True)
def learn_and_sample(
    population: Population, run: Run, rate: Share = 0.25, indpb: Share = 0.02, shift: Share = 0.05
) -> Population:
    """PBIL: move each bit's chance towards the best string, mutate the chances, and sample anew.

    The best string is evaluated again among the samples.

    rate: the fraction of the way that a chance moves towards the best string's bit.
    indpb: the probability that a chance is mutated.
    shift: a mutation takes a chance above 0.5 this fraction of the way to 0, and one below to 1.
    """
    best, size = np.asarray(population.genes)[population.fitness.argmax()], run.problem.size
    if "model" not in run.state:
        run.state["model"] = Model(np.full(size, 0.5), wait=int(run.rng.integers(5, 11)))
    model = run.state["model"]
    if model.learns:
        model.chances = model.chances + rate * ((best > 0.5) - model.chances)
    mutated = (run.rng.random(size) < indpb) & (model.chances != 0.5)
    model.chances[mutated] += shift * ((model.chances < 0.5) - model.chances)[mutated]
    genes = (run.rng.random((len(population), size)) < model.chances).astype(np.float64)
    genes[0] = best
    return run.evaluated(genes)


def _check_step(toolbox: base.Toolbox) -> None:
    if shipped(toolbox, "step") not in (None, learn_and_sample):
        raise InputError("associative_memory needs the step learn_and_sample")


@Needs(check=_check_step)
def associative_memory(population: Population, run: Run, capacity: Count = 10) -> Population:
    """Remember best samples with their chances, and go back to those chances after a change.

    The memory is evaluated in every generation, and a new value in it means a change. That may have
    come after the population's best was evaluated, so the best is evaluated again. If the memory's
    best sample beats it, that replaces the worst, and brings back its chances. Every 5 to 10
    generations the best is stored, in place of the nearest sample if the memory is full and that
    one is worse.

    capacity: how many samples the memory holds.
    """
    if "model" not in run.state:
        raise InputError("associative_memory needs the step learn_and_sample")
    model, row = run.state["model"], population.fitness.argmax()
    best, value = np.array(population.genes[row]), float(population.fitness[row])
    memory = run.evaluated(np.reshape(model.samples, (-1, run.problem.size)))
    changed = memory.fitness.tolist() != model.their_fitness
    model.learns = not (changed and model.learns)  # or noise would stop all learning
    model.their_fitness = memory.fitness.tolist()
    if changed:
        population.fitness[row] = value = float(run.evaluated(best[None]).fitness[0])
    chances = model.chances
    if changed and memory.fitness.max() > value:
        recalled = memory.fitness.argmax()
        population.put([population.fitness.argmin()], memory.pick(np.array([recalled])))
        model.chances = model.their_chances[recalled].copy()
    model.wait -= 1
    if not model.wait:
        model.wait, place = run.rng.integers(5, 11), len(memory)
        if place == capacity:
            place = np.abs(memory.genes - best).sum(axis=1).argmin()
        if place == len(memory) or value > memory.fitness[place]:
            entry = slice(place, place + 1)
            model.samples[entry], model.their_fitness[entry] = [best], [value]
            model.their_chances[entry] = [chances.copy()]
    return population
