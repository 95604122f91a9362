"""The genetic algorithm's generation, crossover and mutation (Fig. 2)."""

from typing import Annotated

import numpy as np

from environments.arrays import Floats
from environments.kernels import kernel
from environments.kernels.simd import copy
from operators.attributes import attributes_of, inherit
from operators.parameters import Needs, Range, Share, whole_population
from operators.population import Population, Run
from operators.stream import Stream, below, reserve, uniform, uniform_at


def _elites_and_a_child(elites: int = 0, **_: object) -> int:
    return elites + 1


@Needs(population=_elites_and_a_child, calls=("select", "mate", "mutate", "survive"))
def breed(
    population: Population,
    run: Run,
    cxpb: Share = 1.0,
    mutpb: Share = 1.0,
    elites: Annotated[int, Range(0)] = 0,
) -> Population:
    """Select, mate, mutate, evaluate, survive: one child for each pair of parents.

    This is the GA of Baykasoğlu and Ozsoydan (2014), Fig. 2. Register it as `step`.

    cxpb, mutpb: each child's chance of crossover and of mutation, as in DEAP's eaSimple.
    elites: so many of the best are children too, unchanged but evaluated again.
    """
    toolbox, size = run.toolbox, len(population)
    first = toolbox.select(population, size, run).genes
    second = toolbox.select(population, size, run).genes
    genes = _with_chance(cxpb, toolbox.mate(first, second, run), first, run)
    genes = _with_chance(mutpb, toolbox.mutate(genes, run), genes, run)
    if elites == 1:  # the usual case needs no sorting
        best = population.fitness.argmax()
        genes[:1] = population.genes[best : best + 1]
    elif elites:
        genes[:elites] = population.genes[np.argsort(-population.fitness, kind="stable")[:elites]]
    return toolbox.survive(population, run.evaluated(genes), run)


@kernel
def _undo(draws: Floats, chance: float, changed: Floats, unchanged: Floats) -> None:
    for row in range(len(draws)):
        if draws[row] >= chance:
            copy(unchanged[row], changed[row])


def _with_chance(chance: float, changed: Floats, unchanged: Floats, run: Run) -> Floats:
    """Each row of `changed` with that `chance`, and else that of `unchanged`."""
    if chance < 1:
        draws = run.rng.random(len(changed))
        if attributes_of(changed) is None:
            _undo(draws, float(chance), changed, unchanged)
        else:
            changed[draws >= chance] = unchanged[draws >= chance]
    return changed


@kernel
def _splice(stream: Stream, first: Floats, second: Floats, children: Floats) -> None:
    n = children.shape[1]
    for row in range(len(children)):
        cut = 1 + below(stream, n - 1)
        head, tail = (first, second) if uniform(stream) < 0.5 else (second, first)
        for k in range(n):
            a, b = head[row, k], tail[row, k]
            children[row, k] = a if k < cut else b


def _splice_orders(first: Floats, second: Floats, run: Run) -> Floats:
    count, n = first.shape
    swap, cuts = run.rng.random((count, 1)) < 0.5, run.rng.integers(1, max(n, 2), (count, 1))
    # Where each item stands, in the parent that gives the head and in the other.
    head, tail = np.where(swap, second, first).argsort(), np.where(swap, first, second).argsort()
    return np.where(head < cuts, head, n + tail).argsort().astype(np.float64)


@whole_population
def single_point(first: Floats, second: Floats, run: Run) -> Floats:
    """The head of either parent, with equal chance, and the tail of the other (Fig. 2).

    `first` and `second` have a parent in each row. In a permutation, the tail is the remaining
    items in the other's order.
    """
    if run.problem.genes == "permutation":
        return _splice_orders(first, second, run)
    children = np.empty_like(first)
    _splice(run.stream, first, second, children)
    return children


@kernel
def _reset(
    stream: Stream, genes: Floats, chance: float, low: float, span: float, out: Floats
) -> None:
    start, scale = reserve(stream, len(genes)), span / chance
    for k in range(len(genes)):
        # A draw that is known to be below `chance` is still uniform there: no second is needed.
        draw, gene = uniform_at(start, k), genes[k]
        out[k] = low + draw * scale if draw < chance else gene


@whole_population
def reset(genes: Floats, run: Run, indpb: Share = 0.09) -> Floats:
    """Each gene is reset to a random value with probability `indpb` (Fig. 2).

    A bit that is reset may stay as it was. In a permutation, the chosen genes are shuffled.
    """
    if run.problem.genes == "permutation":
        mutants = genes.copy()
        for row, chosen in zip(mutants, run.rng.random(genes.shape) < indpb, strict=True):
            row[chosen] = run.rng.permutation(row[chosen])
        return mutants
    out = np.empty(genes.shape)
    _reset(run.stream, genes.ravel(), float(indpb), run.problem.low, run.span, out.ravel())
    return inherit(out.round() if run.problem.genes == "bits" else out, genes)


def resample(population: Population, run: Run) -> Population:
    """Random search: a whole new population."""
    return run.evaluated(run.draw(len(population)))
