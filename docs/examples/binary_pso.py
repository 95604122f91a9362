import numpy as np
from deap import base

from operators import decoders
from operators.detection import fixed_points
from operators.population import uniform_population
from operators.responses import reinitialise


def fly(population, run, pull, limit):
    """Pull each bit's velocity towards the particle's best and the swarm's, and draw the bit."""
    bits, state = population.genes, run.state
    if "best" not in state:
        state["best"] = population.pick(np.arange(len(population)))
        state["velocity"] = np.zeros(bits.shape)
    best = state["best"]
    leader = best.genes[best.fitness.argmax()]
    own, social = pull * run.rng.random((2, *bits.shape))
    velocity = state["velocity"] + own * (best.genes - bits) + social * (leader - bits)
    state["velocity"] = velocity.clip(-limit, limit)
    moved = run.evaluated(run.rng.logistic(size=bits.shape) < state["velocity"])
    (improved,) = (moved.fitness > best.fitness).nonzero()
    best.put(improved, moved.pick(improved))
    return moved


def refresh(population, run):
    """Restart some particles, which forget their past. Evaluate the others' bests again."""
    population = reinitialise(population, run)
    best = run.state["best"]
    best.put(run.restarted, population.pick(run.restarted))
    run.state["velocity"][run.restarted] = 0
    run.state["best"] = run.evaluated(best.genes)
    return population


def binary_pso(pull=2.0, limit=4.0):
    toolbox = base.Toolbox()
    toolbox.register("decode", decoders.bits)
    toolbox.register("population", uniform_population)
    toolbox.register("step", fly, pull=pull, limit=limit)
    toolbox.register("detect", fixed_points)
    toolbox.register("respond", refresh)
    return toolbox
