"""A steady-state GA on the item sets of one knapsack, guided by its linear relaxation.

It reads the coefficients. Only the fitness wrapper scores a set; one that was built before
is discarded unscored. An individual's genes are 1 for the items taken and 0 for the rest.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from environments.arrays import Floats, Integers
from environments.kernels import inlined, kernel, prepared
from environments.kernels.simd import WORD, copy, lowest_bit
from environments.knapsack import Knapsack
from environments.knapsack.decoder import evaluate_items
from environments.knapsack.packing import aligned_zeros
from environments.optima.relaxation import Relaxation
from environments.referee import Referee, read_latest
from operators.item_sets import is_new, worst_row
from operators.population import Population
from operators.stream import Stream, below, random_bits, reserve, scramble
from operators.tracking.reduced_costs import Guide, make_guide, split
from operators.tracking.repair import fill_up, flip, repair

FRESH_NOISE = 3.0  # a new individual is filled from nothing, with this many times the noise


class Workspace(NamedTuple):
    """What a search keeps for the kernels."""

    members: Integers  # a row for each individual and last the child: its slack, then its bits
    items: Integers  # the list that is evaluated. It starts with those taken outside the core
    fixed: int  # how many those are
    overfull: Integers  # a list of resources, for `repair`
    seen: Integers  # a hash table of the children built so far


@inlined
def _complete(
    stream: Stream, guide: Guide, member: Integers, noise: float, overfull: Integers
) -> None:
    """Repair and fill."""
    slack, bits = member[: guide.rows.shape[1]], member[guide.rows.shape[1] :]
    draws = reserve(stream, len(guide.items))
    repair(guide, bits, slack, draws, noise, overfull)
    fill_up(guide, bits, slack, draws, noise)


@inlined
def _first_sight(bits: Integers, seen: Integers) -> bool:
    """`seen` is a hash table that forgets an entry when another takes its place."""
    key = np.uint64(1)
    for word in bits:
        key = scramble(key + np.uint64(word))
    place = np.uint32(key & np.uint64(len(seen) - 1))
    before, seen[place] = seen[place], np.int64(key)
    return before != seen[place]


@inlined
def _evaluate(referee: Referee, guide: Guide, bits: Integers, space: Workspace) -> float:
    items, count = space.items, space.fixed
    for word in range(len(bits)):
        taken = bits[word]
        while taken:
            items[np.uint32(count)] = guide.items[np.uint32(word * WORD + lowest_bit(taken))]
            count += 1
            taken &= taken - 1
    return evaluate_items(referee, items[:count])


@kernel
def _settle(
    referee: Referee,
    stream: Stream,
    guide: Guide,
    space: Workspace,
    genes: Floats,
    fitness: Floats,
    rows: Integers,
) -> None:
    """Make members of these `rows` of the genes. One without items becomes a new individual."""
    width = guide.rows.shape[1]
    for row in rows:
        member, noise = space.members[row], FRESH_NOISE * guide.doubt
        for k in range(len(member)):
            member[k] = guide.rows[-1, k] if k < width else 0
        for item in range(len(guide.items)):
            if genes[row, guide.items[item]] > 0.5:
                flip(guide, member[width:], member[:width], item)
                noise = guide.doubt
        _complete(stream, guide, member, noise, space.overfull)
        fitness[row] = _evaluate(referee, guide, member[width:], space)
        read_latest(referee, genes[row])


@kernel
def _breed(
    referee: Referee,
    stream: Stream,
    guide: Guide,
    space: Workspace,
    genes: Floats,
    fitness: Floats,
    children: int,
    flips: int,
    attempts: int,
) -> None:
    members = space.members
    width, child, worst = guide.rows.shape[1], members[-1], worst_row(fitness)
    slack, bits = child[:width], child[width:]
    for _ in range(children):
        for _ in range(attempts):  # the last is evaluated regardless, so the clock moves
            copy(members[below(stream, len(fitness))], child)
            other = members[below(stream, len(fitness)), width:]
            for word in range(len(bits)):  # uniform crossover
                crossed = (bits[word] ^ other[word]) & random_bits(stream)
                while crossed:
                    flip(guide, bits, slack, word * WORD + lowest_bit(crossed))
                    crossed &= crossed - 1
            for _ in range(flips):
                flip(guide, bits, slack, guide.flips[below(stream, len(guide.flips))])
            _complete(stream, guide, child, guide.doubt, space.overfull)
            if _first_sight(bits, space.seen):
                break
        value = _evaluate(referee, guide, bits, space)
        if value >= fitness[worst] and is_new(child, value, members, fitness):
            copy(child, members[worst])
            read_latest(referee, genes[worst])
            fitness[worst] = value
            worst = worst_row(fitness)


@dataclass
class Search:
    """A population on one knapsack. Only the core's items are decided here."""

    referee: Referee
    stream: Stream
    knapsack: Knapsack
    relaxation: Relaxation
    core: int
    doubtful: int
    seen: Integers | None = None  # a table for `_first_sight` that outlasts restarts

    def __post_init__(self) -> None:
        core, self.fixed = split(self.knapsack, self.relaxation, self.core)
        self.guide = make_guide(
            self.knapsack.part(core, self.fixed), self.relaxation.prices, core, self.doubtful
        )

    def settle(self, genes: Floats) -> Population:
        """Start from these item sets. They need not fit, and an empty one is re-initialised."""
        length = self.guide.rows.shape[1] + -(-len(self.guide.items) // WORD)
        self.space = Workspace(
            members=aligned_zeros(len(genes) + 1, length),
            items=np.zeros(self.knapsack.size, np.int64),
            fixed=len(self.fixed),
            overfull=np.zeros(len(self.knapsack.capacities), np.int64),
            seen=np.zeros(2**17, np.int64) if self.seen is None else self.seen,
        )
        self.space.items[: len(self.fixed)] = self.fixed
        self.population = Population(genes, np.empty(len(genes)))
        _settle(*self._arguments(), np.arange(len(genes)))
        self._breed = prepared(_breed, *self._arguments(), 0, 0, 0)
        self.best, self.idle = self.population.fitness.max(), 0
        return self.population

    def replace(self, rows: Integers, genes: Floats) -> None:
        """Put these item sets in place of the members in `rows`, as `settle` would."""
        self.population.genes[rows] = genes
        _settle(*self._arguments(), rows)

    def breed(self, children: int, flips: int = 2, attempts: int = 4) -> None:
        """Make `children`, as `steady_state` describes. `idle` counts those since a new best."""
        self._breed(*self._arguments(), int(children), int(flips), int(attempts))
        best = self.population.fitness.max()
        self.best, self.idle = best, 0 if best > self.best else self.idle + children

    def _arguments(self) -> tuple[object, ...]:
        people = self.population
        return self.referee, self.stream, self.guide, self.space, people.genes, people.fitness
