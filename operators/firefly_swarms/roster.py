"""The swarms' roles, and the order of their turns. A population's row is a swarm's best point."""

import math
from typing import NamedTuple

import numpy as np

from environments.arrays import Floats, Integers
from environments.kernels import kernel
from operators.firefly import distance_squared
from operators.stream import Stream, fill_uniform

# A row has no swarm, the one that looks for a new peak, or one that has settled on a peak.
VACANT, SCOUT, SETTLED = range(3)
NOBODY = -1
IN_RUN, SINCE_CHANGE = range(2)  # places in `Roster.scouts`

# A scout's first radius, and that at which it settles, as fractions of the range's diagonal.
FIRST_RADIUS, SETTLED_RADIUS = 0.25, 0.02
EARLY_TOLERANCE = 4.0  # in shifts. It fades with the scouts sent, so a run begins by exploring
PATIENCE = 2.5  # a swarm stays awake while so many times its prospect would take the lead


class Roster(NamedTuple):
    """An entry for each row of the population, except in `scouts`."""

    roles: Integers
    radii: Floats  # how far a swarm's peak is thought to be
    slopes: Floats  # of its peak. Times the radius, that is its prospect: what it may yet gain
    flights: Integers  # its generations since it started or the landscape changed
    scouts: Integers  # how many were sent


class Policy(NamedTuple):
    """The problem's range, and the parameters of `fly_in_swarms`."""

    low: float
    high: float
    spacing: float
    tolerance: float


@kernel
def brightest(roster: Roster, fitness: Floats, role: int) -> int:
    """The best row with this `role`, or NOBODY. The best that has settled is the leader."""
    best = NOBODY
    for row in range(len(fitness)):
        if roster.roles[row] == role and (best == NOBODY or fitness[row] > fitness[best]):
            best = row
    return best


@kernel
def next_to_fly(roster: Roster, fitness: Floats, policy: Policy, shift: float) -> int:
    """The most promising swarm that is awake. If all sleep the scout, and without one NOBODY.

    A swarm sleeps once it is near enough to its peak, or has no hope of taking the lead.
    """
    leader, scouts = brightest(roster, fitness, SETTLED), roster.scouts
    near = policy.tolerance / (1 + scouts[SINCE_CHANGE]) + EARLY_TOLERANCE / (1 + scouts[IN_RUN])
    chosen, most = brightest(roster, fitness, SCOUT), -np.inf
    for row in range(len(fitness)):
        if roster.roles[row] == SETTLED and roster.radii[row] > near * shift:
            prospect = roster.slopes[row] * roster.radii[row]
            promise = fitness[row] + prospect
            if fitness[row] + PATIENCE * prospect > fitness[leader] and promise > most:
                chosen, most = row, promise
    return chosen


@kernel
def send_scout(
    roster: Roster, bests: Floats, fitness: Floats, policy: Policy, stream: Stream
) -> int:
    """Start a scout in a vacant row, or else in the worst swarm's, and return that row.

    It starts at random, unless another operator has left a point there that beats the leader.
    """
    row, leader = brightest(roster, fitness, VACANT), brightest(roster, fitness, SETTLED)
    span = policy.high - policy.low
    if row == NOBODY:
        row = int(fitness.argmin())
    if leader != NOBODY and fitness[row] <= fitness[leader]:
        fill_uniform(stream, bests[row], policy.low, span)
        fitness[row] = -np.inf  # until its first flight, which follows at once
    roster.roles[row], roster.flights[row], roster.slopes[row] = SCOUT, 0, 0.0
    roster.radii[row] = FIRST_RADIUS * span * math.sqrt(bests.shape[1])
    roster.scouts[IN_RUN] += 1
    roster.scouts[SINCE_CHANGE] += 1
    return row


@kernel
def exclude_or_settle(
    roster: Roster, bests: Floats, fitness: Floats, policy: Policy, row: int
) -> None:
    """Of `row` and a swarm near it, the worse is dissolved (Blackwell and Branke 2006).

    A scout settles when it has contracted, displaced a swarm or taken the lead.
    """
    roles, size, settled = roster.roles, bests.shape[1], 0
    for role in roles:
        if role == SETTLED:
            settled += 1
    diagonal = (policy.high - policy.low) * math.sqrt(size)
    reach = policy.spacing * diagonal / max(settled, 1) ** (1 / size)
    leads = True
    for other in range(len(roles)):
        if other == row or roles[other] == VACANT:
            continue
        leads &= fitness[row] > fitness[other]
        if distance_squared(bests[row], bests[other]) < reach**2:
            if fitness[row] <= fitness[other]:
                roles[row] = VACANT
                return
            roles[row], roles[other] = SETTLED, VACANT
    if leads or roster.radii[row] < SETTLED_RADIUS * diagonal:
        roles[row] = SETTLED
