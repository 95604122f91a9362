"""A swarm's flight: a generation of the firefly algorithm, in units of the swarm's own size."""

import math
from typing import NamedTuple

import numpy as np

from environments.arrays import Floats
from environments.kernels import kernel
from environments.kernels.simd import copy
from environments.referee import Referee, evaluate, evaluate_rows
from operators.firefly import flight
from operators.firefly_swarms.roster import (
    NOBODY,
    SETTLED,
    Policy,
    Roster,
    brightest,
    exclude_or_settle,
    next_to_fly,
    send_scout,
)
from operators.stream import Stream, uniform

PATH_RATE = 0.27  # the latest flight's weight in a swarm's path
STEADY_PATH = 0.76  # a path longer than this, for each gene and firefly, makes the swarm grow
GROWTH_RATE = 2.0  # of the radius, in one dimension
SLOPE_RATE = 0.3  # the latest flight's weight in a swarm's slope
PROGRESS = 1.0  # for `attract`, `chance` and `noise`: a swarm's radius replaces any schedule


class Fireflies(NamedTuple):
    """Each swarm's fireflies. The first four are indexed by the swarm's row in the population."""

    positions: Floats
    light: Floats
    centres: Floats  # the weighted mean of the brighter half
    paths: Floats  # the centre's recent moves
    weights: Floats  # in that mean, by rank
    centre: Floats  # scratch


def new_fireflies(swarms: int, count: int, size: int) -> Fireflies:
    """Room for so many `swarms` of `count` fireflies, with `size` genes each."""
    weights = [max(0.0, math.log((count + 1) / 2 / rank)) for rank in range(1, count + 1)]
    return Fireflies(
        positions=np.zeros((swarms, count, size)),
        light=np.zeros((swarms, count)),
        centres=np.zeros((swarms, size)),
        paths=np.zeros((swarms, size)),
        weights=np.array(weights) / math.fsum(weights),
        centre=np.zeros(size),
    )


@kernel
def _scatter(flies: Fireflies, row: int, around: Floats, width: float, stream: Stream) -> None:
    for k in range(len(around)):
        flies.centres[row, k], flies.paths[row, k] = around[k], 0.0
        for i in range(len(flies.weights)):
            flies.positions[row, i, k] = around[k] + width * (uniform(stream) - 0.5)


@kernel
def _clip(positions: Floats, low: float, high: float) -> None:
    for x in positions:
        for k in range(len(x)):
            x[k] = min(x[k], high) if x[k] > low else low


@kernel
def _adapt(roster: Roster, flies: Fireflies, row: int, width: float) -> None:
    """Learn the slope, and grow a swarm that travels or shrink one that hovers.

    The latter follows Hansen and Ostermeier's (2001) cumulative step-size adaptation.
    """
    light, centre, path = flies.light[row], flies.centre, flies.paths[row]
    count, size, squares = len(light), len(centre), 0.0
    centre[:] = 0.0
    for i in range(count):
        rank = 0
        for j in range(count):
            rank += light[j] > light[i] or (light[j] == light[i] and j < i)
        for k in range(size):
            centre[k] += flies.weights[rank] * flies.positions[row, i, k]
    for k in range(size):
        move = (centre[k] - flies.centres[row, k]) / width
        path[k] = (1 - PATH_RATE) * path[k] + math.sqrt(PATH_RATE * (2 - PATH_RATE)) * move
        flies.centres[row, k] = centre[k]
        squares += path[k] ** 2
    slope = light.std() * math.sqrt(size) / roster.radii[row]
    roster.slopes[row] += (slope - roster.slopes[row]) * (SLOPE_RATE if roster.slopes[row] else 1)
    excess = math.sqrt(squares / size) - STEADY_PATH / math.sqrt(count)
    roster.radii[row] *= math.exp(GROWTH_RATE / math.sqrt(size) * excess)


@kernel
def take_turns(
    referee: Referee,
    roster: Roster,
    flies: Fireflies,
    policy: Policy,
    scratch: flight.Swarm,
    equations: flight.Equations,
    pointers: flight.Pointers,
    stream: Stream,
    bests: Floats,
    fitness: Floats,
    shift: float,
    turns: int,
    calm_turns: int,
    watched: Floats,
    value: float,
) -> int:
    """Make so many flights, or with 0 `turns` one of the leader. Return the number of moves.

    After the `calm_turns`, flights go on only while the point `watched` still has its `value`.
    """
    moves = 0
    for turn in range(max(turns, 1)):
        if turn > calm_turns and evaluate(referee, watched) != value:
            break
        row = NOBODY if turns else brightest(roster, fitness, SETTLED)
        if row == NOBODY:
            row = next_to_fly(roster, fitness, policy, shift)
        if row == NOBODY:
            row = send_scout(roster, bests, fitness, policy, stream)
        x, light = flies.positions[row], flies.light[row]
        width = roster.radii[row] * math.sqrt(12 / x.shape[1])  # of a cube with that mean radius
        if roster.flights[row]:
            rules = flight.Rules(
                span=width,
                wanderers=1,
                frozen=True,
                frozen_distance=True,
                evaluate_moves=False,
                evaluate_moved=False,
            )
            moves += flight.generation(
                referee, stream, x, light, scratch, rules, equations, pointers, PROGRESS
            )
        else:
            _scatter(flies, row, bests[row], width, stream)
        roster.flights[row] += 1
        _clip(x, policy.low, policy.high)
        evaluate_rows(referee, x, light)
        best = light.argmax()
        if light[best] > fitness[row]:
            fitness[row] = light[best]
            copy(x[best], bests[row])
        _adapt(roster, flies, row, width)
        exclude_or_settle(roster, bests, fitness, policy, row)
    return moves
