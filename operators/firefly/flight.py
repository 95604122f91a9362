"""One generation of fireflies, compiled. Equations are Baykasoğlu and Ozsoydan's (2014).

The paper's parts are written out here, where they cost no call. Others come as pointers.
"""

import math
from typing import NamedTuple

import numpy as np

from environments.arrays import Floats
from environments.kernels import inlined, kernel
from environments.kernels.pointers import (
    FLOAT,
    INTEGER,
    NO_FUNCTION,
    RNG,
    Pointer,
    Signature,
)
from environments.kernels.simd import copy, distance_squared
from environments.knapsack.decoder import Indices
from environments.referee import Referee, evaluate, evaluate_row
from operators.stream import STEP, Stream, reserve, scramble, uniform

ATTRACT = Signature("attract", {"r": FLOAT, "progress": FLOAT}, checked_every=100_003)
CHANCE = Signature(
    "chance", {"mover": INTEGER, "attractor": INTEGER, "progress": FLOAT}, checked_every=500_009
)
NOISE = Signature("noise", {"rng": RNG, "progress": FLOAT})
_call_attract, _call_chance, _call_noise = ATTRACT.caller(), CHANCE.caller(), NOISE.caller()

BY_POINTER, EXPONENTIAL, INVERSE, ALWAYS, BY_RANK, UNIFORM = range(6)
_BITS_OF_ONE, _BITS_OF_LAST = np.array([1.0, 2.0**-53]).view(np.uint64)


class Equations(NamedTuple):
    """Which of the above each part is, and the parameters of those that are written out."""

    attract: int = BY_POINTER
    chance: int = BY_POINTER
    noise: int = BY_POINTER
    beta0: float = 0.0
    gamma: float = 0.0
    floor: float = 0.0
    alpha: float = 0.0
    decay: float = 1.0
    movers_rank: bool = False


class Pointers(NamedTuple):
    """The parts that are called BY_POINTER."""

    attract: Pointer = NO_FUNCTION
    chance: Pointer = NO_FUNCTION
    noise: Pointer = NO_FUNCTION


class Rules(NamedTuple):
    """What the equations leave open."""

    span: float  # the width of the problem's range
    wanderers: int  # so many ranks fly at random when nobody is brighter
    frozen: bool  # fireflies attract as they were when the generation began
    frozen_distance: bool  # and r is measured to that position too
    evaluate_moves: bool  # each at once
    evaluate_moved: bool  # after all moves


class Swarm(NamedTuple):
    """What a run keeps for the kernel. A rank, from 0, indexes the first four."""

    order: Indices  # the population's row
    light: Floats
    xi: Floats
    moves: Indices
    frozen: Floats  # the population's genes when the generation began
    results: Floats  # what a part that is called by pointer gives: one number, or one a gene


@inlined
def _sort(fitness: Floats, order: Indices, light: Floats) -> None:
    """Best first, stably. Insertion suits a swarm that was sorted a generation ago."""
    for end in range(len(order)):
        row, place = order[end], end
        while place and light[place - 1] < fitness[row]:
            order[place], light[place] = order[place - 1], light[place - 1]
            place -= 1
        order[place], light[place] = row, fitness[row]


@inlined
def move_chance(rank: int, zeta: float) -> float:
    """Xi of Eq. 14, for a `rank` from 1 and the progress `zeta`."""
    return float(rank) ** -zeta


@inlined
def _beta(equations: Equations, attract: Pointer, swarm: Swarm, r2: float, zeta: float) -> float:
    if equations.attract == INVERSE:
        return equations.beta0 / (1e-6 + math.sqrt(r2))  # Eq. 15
    if equations.attract == EXPONENTIAL:
        fading = math.exp(-equations.gamma * r2)
        return (equations.beta0 - equations.floor) * fading + equations.floor  # Eq. 12
    _call_attract(attract, swarm.results[:1], (math.sqrt(r2), zeta))
    return swarm.results[0]


@inlined
def _xi(equations: Equations, chance: Pointer, swarm: Swarm, i: int, j: int, zeta: float) -> float:
    if equations.chance == BY_RANK:
        return swarm.xi[i if equations.movers_rank else j]
    _call_chance(chance, swarm.results[:1], (i + 1, j + 1, zeta))
    return swarm.results[0]


@inlined
def _centred(bits: np.uint64) -> float:
    """The stream's uniform number less 0.5, to the bit.

    AVX2 cannot convert 64-bit integers, so the upper 52 bits become the fraction of a float
    from 1 to 2, and the 53rd is added. That takes a third off a move.
    """
    upper = np.uint64(bits >> np.uint64(12) | _BITS_OF_ONE).view(np.float64)
    last = np.uint64(_BITS_OF_LAST if bits & np.uint64(1 << 11) else np.uint64(0))
    return upper - 1.5 + last.view(np.float64)


@inlined
def _move_uniformly(stream: Stream, x: Floats, towards: Floats, beta: float, alpha: float) -> None:
    position = reserve(stream, len(x))
    for k in range(len(x)):
        position += STEP
        x[k] += beta * (towards[k] - x[k]) + alpha * _centred(scramble(position))  # Eq. 13


@inlined
def _move_by(steps: Floats, x: Floats, towards: Floats, beta: float, span: float) -> None:
    for k in range(len(x)):
        x[k] += beta * (towards[k] - x[k]) + span * steps[k]


@inlined
def _evaluate_moved(referee: Referee, genes: Floats, fitness: Floats, swarm: Swarm) -> None:
    """As the rows of one matrix, which a problem may then take at once. It may also clip them."""
    count = row = 0
    for i in range(len(genes)):
        if swarm.moves[i]:
            copy(genes[swarm.order[i]], swarm.frozen[count])
            count += 1
    for i in range(len(genes)):
        if swarm.moves[i]:
            fitness[swarm.order[i]] = evaluate_row(referee, swarm.frozen[:count], row)
            copy(swarm.frozen[row], genes[swarm.order[i]])
            row += 1


@kernel
def generation(
    referee: Referee,
    stream: Stream,
    genes: Floats,
    fitness: Floats,
    swarm: Swarm,
    rules: Rules,
    equations: Equations,
    pointers: Pointers,
    zeta: float,
) -> int:
    """Move the fireflies in place, and return the number of moves. i and j are ranks, from 0."""
    size, order, light = len(genes), swarm.order, swarm.light
    alpha = equations.alpha * equations.decay**zeta * rules.span

    def move(i: int, towards: Floats, beta: float) -> None:
        x = genes[order[i]]
        if equations.noise == UNIFORM:
            _move_uniformly(stream, x, towards, beta, alpha)
        else:
            _call_noise(pointers.noise, swarm.results, (stream, zeta))
            _move_by(swarm.results, x, towards, beta, rules.span)
        swarm.moves[i] += 1
        if rules.evaluate_moves:
            fitness[order[i]] = evaluate(referee, x)

    _sort(fitness, order, light)
    for i in range(size if equations.chance == BY_RANK else 0):
        swarm.xi[i] = move_chance(i + 1, zeta)
    for row in range(size if rules.frozen else 0):
        copy(genes[row], swarm.frozen[row])
    attractors = swarm.frozen if rules.frozen else genes
    seen_at = swarm.frozen if rules.frozen_distance else genes
    brightest = light[0]  # an upper bound, which spares the brightest a look at all the others
    for i in range(size):
        own_light, outshone, swarm.moves[i] = light[i], False, 0
        for j in range(size if own_light < brightest else 0):
            if light[j] <= own_light or j == i:
                continue
            outshone = True
            if equations.chance != ALWAYS:
                tau = uniform(stream)
                if tau > _xi(equations, pointers.chance, swarm, i, j, zeta):
                    continue
            r2 = distance_squared(genes[order[i]], seen_at[order[j]]) / rules.span**2
            move(i, attractors[order[j]], _beta(equations, pointers.attract, swarm, r2, zeta))
            own_light = fitness[order[i]]
        if not outshone and i < rules.wanderers:
            move(i, genes[order[i]], 0.0)
        if swarm.moves[i] and not rules.frozen:
            light[i] = fitness[order[i]]
            brightest = max(brightest, light[i])
    if rules.evaluate_moved:
        _evaluate_moved(referee, genes, fitness, swarm)
    moves = 0
    for i in range(size):
        moves += swarm.moves[i]
    return moves
