"""Chooses which neighbours of the base to measure, by the model.

A neighbour is rated by an upper confidence bound: its expected gain, plus `optimism` times the
standard deviation of that. There are too many to rate all, so good ones are found in three steps.

1. A shortlist takes the items that are most worth adding or dropping. Nothing after this depends
   on the number of items.
2. A chain draws a guess at each listed item's gain, and flips items greedily by those guesses: it
   drops while the set is too heavy, and else adds. Each set on the way that fits is rated.
3. The best new set of several chains is chosen. The variances then shrink as if it had been
   measured, which needs no value. So the next choice asks another question.
"""

import math
from typing import NamedTuple

import numpy as np

from environments.arrays import Floats, Integers
from environments.kernels import inlined, kernel
from operators.margins.memory import NOWHERE, Memory, place_of
from operators.margins.model import Model
from operators.margins.packing import Mask, Packing
from operators.stream import Stream, uniform

SHORTLIST = 64  # items, of which up to half are the base's
CHAINS = 24  # for each choice. Up to four times as many follow while none finds a new set
PATIENCE = 5  # a chain ends so many flips after its best set
LEAST_DOUBT = 0.02  # added to a variance where items are listed or guessed at, so that all vary
SPREAD = 3.0  # a chain's guesses stray by up to so many standard deviations, plus the optimism
NO_ITEM = -1


class Shortlist(NamedTuple):
    """The listed items, and what a chain needs to know of the base."""

    gains: Floats  # of flipping each
    covariances: Floats  # of those gains
    is_taken: Mask
    weights: Floats  # a row for each item: what flipping it takes of each resource, or gives back
    costs: Floats
    keys: Integers
    slack: Floats
    units: Floats  # of the resources
    code: int


class Chain(NamedTuple):
    """Scratch space: the state of one chain."""

    guesses: Floats
    is_flipped: Mask
    links: Floats  # the covariance of each item's gain with the sum of the flipped ones'
    slack: Floats


@inlined
def _next_drop(listed: Shortlist, chain: Chain, is_thrifty: bool) -> int:
    """The item that loses least for the room that it makes in the resources that are short.

    is_thrifty: whether room beyond the excess counts, since other items may fill it.
    """
    best, highest = NO_ITEM, -np.inf
    for item in range(len(listed.gains)):
        if listed.is_taken[item] and not chain.is_flipped[item]:
            relief = 0.0
            for resource in range(len(chain.slack)):
                excess, freed = -chain.slack[resource], -listed.weights[item, resource]
                if excess > 0:
                    relief += (freed if is_thrifty else min(freed, excess)) / listed.units[resource]
            if relief > 0 and chain.guesses[item] / relief > highest:
                best, highest = item, chain.guesses[item] / relief
    return best


@inlined
def _next_gain(listed: Shortlist, chain: Chain, is_thrifty: bool) -> int:
    """The flip that fits and gains most, if any gains. A thrifty chain divides by the cost."""
    best, highest = NO_ITEM, 0.0
    for item in range(len(listed.gains)):
        merit = chain.guesses[item] / listed.costs[item] if is_thrifty else chain.guesses[item]
        if merit > highest and not chain.is_flipped[item]:
            fits = True
            for resource in range(len(chain.slack)):
                fits &= listed.weights[item, resource] <= chain.slack[resource]
            if fits:
                best, highest = item, merit
    return best


@inlined
def _next_venture(listed: Shortlist, chain: Chain, drops: bool) -> int:
    """The best drop, or else addition, for its cost. It may lose, and need not fit."""
    best, highest = NO_ITEM, -np.inf
    for item in range(len(listed.gains)):
        merit = chain.guesses[item] / listed.costs[item]
        if merit > highest and listed.is_taken[item] == drops and not chain.is_flipped[item]:
            best, highest = item, merit
    return best


@inlined
def _flip(listed: Shortlist, chain: Chain, item: int) -> bool:
    """Flip the `item`, and tell whether the set fits now."""
    chain.is_flipped[item], fits = True, True
    for other in range(len(chain.links)):
        chain.links[other] += listed.covariances[item, other]
    for resource in range(len(chain.slack)):
        chain.slack[resource] -= listed.weights[item, resource]
        fits &= chain.slack[resource] >= 0
    return fits


@inlined
def _start(listed: Shortlist, chain: Chain, spread: float, stream: Stream) -> None:
    """Go back to the base, and guess each gain within `spread` standard deviations."""
    for item in range(len(listed.gains)):
        deviation = math.sqrt(max(listed.covariances[item, item], 0.0) + LEAST_DOUBT)
        chain.guesses[item] = listed.gains[item] + spread * deviation * (2 * uniform(stream) - 1)
        chain.is_flipped[item], chain.links[item] = False, 0.0
    for resource in range(len(chain.slack)):
        chain.slack[resource] = listed.slack[resource]


@kernel
def choose(
    listed: Shortlist,
    chain: Chain,
    known: Integers,
    optimism: float,
    spread: float,
    chains: int,
    stream: Stream,
    chosen: Mask,
) -> bool:
    """Mark the flips of the best set that the `chains` find, unless all their codes are `known`."""
    highest = -np.inf
    for number in range(4 * chains):
        if number >= chains:
            if highest > -np.inf:
                break
            spread *= 1.2
        _start(listed, chain, spread * uniform(stream), stream)
        is_thrifty, ventures = uniform(stream) < 0.5, uniform(stream) < 0.5
        gain, variance, code, fits = 0.0, 0.0, listed.code, True
        peak, peaked_at = -np.inf, 0
        for flips in range(len(chosen)):
            if not fits:
                item = _next_drop(listed, chain, is_thrifty)
            else:
                item = NO_ITEM if ventures and not flips else _next_gain(listed, chain, is_thrifty)
                if item == NO_ITEM:
                    item = _next_venture(listed, chain, uniform(stream) < 0.3)
            if item == NO_ITEM:
                break
            gain, code = gain + listed.gains[item], code ^ listed.keys[item]
            variance += 2 * chain.links[item] + listed.covariances[item, item]
            fits = _flip(listed, chain, item)
            if not fits:
                continue
            bound = gain + optimism * math.sqrt(max(variance, 0.0))
            if bound > highest and place_of(known, code) == NOWHERE:
                highest = bound
                for other in range(len(chosen)):
                    chosen[other] = chain.is_flipped[other]
            if bound > peak:
                peak, peaked_at = bound, flips
            if flips >= peaked_at + PATIENCE and highest > -np.inf:
                break
    return highest > -np.inf


@kernel
def suppose_measured(covariances: Floats, chosen: Mask, error: float, links: Floats) -> None:
    """Shrink the `covariances` as measuring the sum of the `chosen` gains would."""
    for item in range(len(chosen)):
        links[item] = 0.0
    for item in range(len(chosen)):
        if chosen[item]:
            for other in range(len(chosen)):
                links[other] += covariances[item, other]
    variance = 0.0
    for item in range(len(chosen)):
        variance += links[item] if chosen[item] else 0.0
    precision = 1 / (max(variance, 0.0) + error)
    for item in range(len(chosen)):
        for other in range(len(chosen)):
            covariances[item, other] -= links[item] * links[other] * precision


def _shortlisted(
    model: Model, packing: Packing, optimism: float, rng: np.random.Generator
) -> Integers:
    luck = optimism + 0.5 * rng.standard_normal(len(model.base))
    order = packing.by_merit(model.flip_gains + luck * np.sqrt(model.doubts + LEAST_DOUBT))
    drops = order[model.base[order]][: SHORTLIST // 2]
    additions = order[(packing.possible & ~model.base)[order]][: SHORTLIST - len(drops)]
    return np.concatenate([drops, additions])


def promising(
    count: int,
    model: Model,
    packing: Packing,
    memory: Memory,
    optimism: float,
    rng: np.random.Generator,
    stream: Stream,
) -> list[Mask]:
    """Claim up to `count` new neighbours of the base that fit.

    Each is chosen with a random part of the `optimism`, so some exploit and others explore.
    """
    base, items = model.base, _shortlisted(model, packing, optimism, rng)
    listed = Shortlist(
        gains=model.flip_gains[items],
        covariances=model.covariances(items),
        is_taken=base[items],
        weights=np.ascontiguousarray((packing.weights[:, items] * np.where(base[items], -1, 1)).T),
        costs=packing.costs[items],
        keys=memory.keys[items],
        slack=packing.slack(base),
        units=packing.units,
        code=memory.code(base),
    )
    size, found = len(items), list[Mask]()
    chain = Chain(np.zeros(size), np.zeros(size, bool), np.zeros(size), listed.slack.copy())
    chosen, spread = np.zeros(size, bool), SPREAD + optimism
    for _ in range(count):
        hope = optimism * rng.random()
        if not choose(listed, chain, memory.codes, hope, spread, CHAINS, stream, chosen):
            break
        flips = items[chosen]
        found.append(neighbour := base.copy())
        neighbour[flips] ^= True
        memory.claim(memory.code(neighbour))
        error = model.noise_variance + model.interaction * math.comb(len(flips), 2)
        suppose_measured(listed.covariances, chosen, error, chain.links)
    return found
