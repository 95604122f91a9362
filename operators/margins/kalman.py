"""A Kalman filter that keeps covariances only among the unknowns that it has met most recently.

A swap measures the difference of two gains, so their covariance matters. But a full matrix costs
the square of the items, in time and in memory. Only a few dozen items are in doubt at any time, so
those get the rows of a small matrix, called slots. An unknown that loses its slot keeps its mean
and variance, and counts as independent of the others. With a slot for each, the filter is exact.
"""

from typing import NamedTuple

import numpy as np

from environments.arrays import Floats, Integers
from environments.kernels import inlined, kernel

NO_SLOT = -1
FOR_EVER = 2**62  # as the time of a slot's last use, this keeps its owner in it


class Beliefs(NamedTuple):
    """A normal distribution over the unknowns."""

    means: Floats
    variances: Floats
    slots: Integers  # of each unknown, or NO_SLOT
    owners: Integers  # the unknown in each slot
    last_used: Integers  # of each slot, counted in measurements
    covariances: Floats  # between the slots. Its diagonal repeats their owners' `variances`
    clock: Integers  # one number: the measurements so far


def independent(variances: Floats, slots: int, permanent: int) -> Beliefs:
    """Unknowns with means of 0. The first few are `permanent`: they never lose their slots."""
    size, slots = len(variances), min(slots, len(variances))
    places = np.arange(size)
    return Beliefs(
        means=np.zeros(size),
        variances=variances.copy(),
        slots=np.where(places < slots, places, NO_SLOT),
        owners=np.arange(slots),
        last_used=np.where(places[:slots] < permanent, FOR_EVER, 0),
        covariances=np.diag(variances[:slots]),
        clock=np.zeros(1, np.int64),
    )


def widen(beliefs: Beliefs, amounts: Floats) -> None:
    """Add to the variance of each unknown."""
    beliefs.variances[:] += amounts
    np.fill_diagonal(beliefs.covariances, beliefs.variances[beliefs.owners])


def covariances_among(beliefs: Beliefs, unknowns: Integers) -> Floats:
    """The covariance matrix of these `unknowns`."""
    slots = beliefs.slots[unknowns]
    has_slot = slots != NO_SLOT
    matrix = beliefs.covariances[slots][:, slots] * (has_slot[:, None] & has_slot)
    np.fill_diagonal(matrix, beliefs.variances[unknowns])
    return matrix


@inlined
def _give_slot(beliefs: Beliefs, unknown: int) -> None:
    """Take the slot that was used least recently, unless this very measurement uses them all."""
    if beliefs.slots[unknown] == NO_SLOT:
        oldest = 0
        for slot in range(len(beliefs.owners)):
            if beliefs.last_used[slot] < beliefs.last_used[oldest]:
                oldest = slot
        if beliefs.last_used[oldest] >= beliefs.clock[0]:
            return
        for slot in range(len(beliefs.owners)):
            beliefs.covariances[oldest, slot] = beliefs.covariances[slot, oldest] = 0.0
        beliefs.covariances[oldest, oldest] = beliefs.variances[unknown]
        beliefs.slots[beliefs.owners[oldest]] = NO_SLOT
        beliefs.slots[unknown], beliefs.owners[oldest] = oldest, unknown
    slot = beliefs.slots[unknown]
    beliefs.last_used[slot] = max(beliefs.last_used[slot], beliefs.clock[0])


@kernel
def predict(beliefs: Beliefs, factors: Floats, links: Floats) -> tuple[float, float]:
    """Give the mean and the variance of the sum of the unknowns times their `factors`.

    links: gets that sum's covariance with the owner of each slot.
    """
    mean = variance = 0.0
    for slot in range(len(links)):
        links[slot] = 0.0
    for unknown in range(len(factors)):
        factor, own = factors[unknown], beliefs.slots[unknown]
        if factor:
            mean += factor * beliefs.means[unknown]
            if own == NO_SLOT:
                variance += factor * factor * beliefs.variances[unknown]
            else:
                for slot in range(len(links)):
                    links[slot] += factor * beliefs.covariances[own, slot]
    for slot in range(len(links)):
        variance += factors[beliefs.owners[slot]] * links[slot]
    return mean, max(variance, 0.0)


@kernel
def update(beliefs: Beliefs, rows: Floats, values: Floats, errors: Floats, links: Floats) -> None:
    """Learn that each of the `values` is the sum of the unknowns times a row of factors.

    errors: the variance by which each value may differ from that sum.
    links: scratch space, with an entry for each slot.
    """
    for row in range(len(rows)):
        factors = rows[row]
        beliefs.clock[0] += 1
        for unknown in range(len(factors)):
            if factors[unknown]:
                _give_slot(beliefs, unknown)
        mean, variance = predict(beliefs, factors, links)
        precision = 1 / (variance + errors[row])
        surprise = (values[row] - mean) * precision
        for unknown in range(len(factors)):
            if factors[unknown] and beliefs.slots[unknown] == NO_SLOT:
                link = factors[unknown] * beliefs.variances[unknown]
                beliefs.means[unknown] += link * surprise
                beliefs.variances[unknown] -= link * link * precision
        for slot in range(len(links)):
            link, owner = links[slot], beliefs.owners[slot]
            for other in range(len(links)):
                beliefs.covariances[slot, other] -= link * links[other] * precision
            beliefs.means[owner] += link * surprise
            beliefs.variances[owner] = max(beliefs.covariances[slot, slot], 0.0)
