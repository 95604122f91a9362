"""For black-box searches on sets of items: genes that are 1 for the items taken, and else 0.

Such genes are still priorities, which decode to that very set. But two individuals with the same
items now have the same genes, and the squared distance of two counts the items that differ.
"""

import numpy as np

from environments.arrays import Floats, Integers
from environments.errors import InputError
from environments.kernels import inlined, kernel
from environments.kernels.simd import copy
from environments.referee import Referee, evaluate_row, read_latest
from operators.attributes import attributed, attributes_of, inherit
from operators.parameters import elitist, whole_population
from operators.population import Population, Run


@kernel
def _write_back(referee: Referee, genes: Floats, fitness: Floats) -> None:
    for row in range(len(genes)):
        fitness[row] = evaluate_row(referee, genes, row)
        read_latest(referee, genes[row])


def written_back(genes: Floats, run: Run) -> Population:
    """Like `run.evaluated`, but each row of `genes` is replaced by the items that it took."""
    if run.problem.genes == "permutation":
        raise InputError("written_back gives genes of 0 and 1, but `decode` reads permutations")
    items, fitness = np.array(genes, np.float64, order="C"), np.empty(len(genes))
    _write_back(run.problem.referee, items, fitness)
    run.problem.scorer.raise_failure()
    run.writes_back = True
    return Population(inherit(items, genes), fitness)


def written_back_full_or_not(genes: Floats, run: Run) -> Population:
    """`written_back`, but where only wanted items are taken, some rows want all that fit.

    Full sets suit a value that grows with every item, and others do not. So the fraction of such
    rows follows how often they are among the best quarter.
    """
    if run.problem.decoding != "wanted" or not len(genes):
        return written_back(genes, run)
    rate = run.state.get("filling", 0.5)
    fills = run.rng.random(len(genes)) < rate
    lifts = np.where(fills, 1 - np.asarray(genes).min(axis=1), 0.0)
    children = written_back(inherit(genes + lifts[:, None], genes), run)
    good = children.fitness >= np.sort(children.fitness)[3 * len(genes) // 4]
    full, other = ((good[rows].sum() + 0.25) / (rows.sum() + 1) for rows in (fills, ~fills))
    run.state["filling"] = min(max(rate * full / (rate * full + (1 - rate) * other), 0.05), 0.95)
    return children


@inlined
def is_new(child: np.ndarray, value: float, members: np.ndarray, fitness: Floats) -> bool:
    """Whether the `child`, of this `value`, differs from all `members`, which have `fitness`."""
    for row in range(len(fitness)):
        if fitness[row] == value:
            same = True
            for k in range(len(child)):
                same &= child[k] == members[row, k]
            if same:
                return False
    return True


@inlined
def worst_row(fitness: Floats) -> int:
    """Where the lowest `fitness` first stands."""
    worst = 0
    for row in range(len(fitness)):
        worst = row if fitness[row] < fitness[worst] else worst
    return worst


@kernel
def _admit(genes: Floats, fitness: Floats, children: Floats, scores: Floats, who: Integers) -> None:
    """`who` gets the number of the child in each row that a child takes."""
    worst = worst_row(fitness)
    for child in range(len(children)):
        value = scores[child]
        if value > fitness[worst] and is_new(children[child], value, genes, fitness):
            copy(children[child], genes[worst])
            fitness[worst], who[worst] = value, child
            worst = worst_row(fitness)


@elitist
@whole_population
def best_distinct(parents: Population, children: Population, run: Run) -> Population:
    """Each of the `children` replaces the worst of the `parents`, if it is better and no copy.

    A population of item sets then cannot collapse onto one (as in Chu and Beasley 1998).
    """
    who = np.full(len(parents), -1)
    _admit(parents.genes, parents.fitness, children.genes, children.fitness, who)
    if run.has_attributes:
        if attributes_of(parents.genes) is None:
            parents.genes = attributed(parents.genes, [None] * len(parents))
        parents.genes[who >= 0] = children.genes[who[who >= 0]]
    return parents
