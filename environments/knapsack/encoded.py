"""Knapsacks whose genes are not plain priorities: the shipped encodings, and users' decoders.

A decoder only names items. Whether they fit, and what they are worth, is worked out here.
"""

import math
from typing import NamedTuple

import numpy as np

from environments import scoring
from environments.arrays import Floats, Integers
from environments.encoding import Rule
from environments.kernels import inlined, kernel
from environments.kernels.pointers import (
    FLOAT,
    MATRIX,
    PYTHON,
    VECTOR,
    Pointer,
    Signature,
)
from environments.kernels.simd import copy
from environments.knapsack.decoder import PackedKnapsacks, decode
from environments.knapsack.packing import fits, take

DECODE = Signature(
    "decode",
    {"genes": VECTOR, "profits": VECTOR, "weights": MATRIX, "capacities": VECTOR},
    gives_array=True,
    checked_every=20_011,
)
PENALTY = Signature("penalty", {"profit": FLOAT, "excess": VECTOR})
_call_decode, _call_penalty = DECODE.caller(), PENALTY.caller()
# Places in `PackedEncoded.verdict`, which say whether that has happened to any set so far.
PENALISED, NO_PERMUTATION, NO_MASK = range(3)
RANDOM_BITS = np.uint64(0x9E3779B97F4A7C15)


class PackedEncoded(NamedTuple):
    knapsacks: PackedKnapsacks
    profits: Floats  # this and the next have a row for each group of `knapsacks`
    weights: Floats
    capacities: Floats  # this and the next have one for each environment
    utilities: Floats  # their logarithms
    rule: int
    repair: bool
    number: float
    decode: Pointer
    penalty: Pointer
    verdict: Integers
    violation: Floats  # one number: see `scoring.violation`
    priorities: Floats  # this and the rest are scratch space
    excess: Floats
    fitness: Floats


@inlined
def _mixed(state: np.uint64) -> np.uint64:
    state = (state ^ (state >> np.uint64(32))) * RANDOM_BITS
    return (state ^ (state >> np.uint64(29))) * RANDOM_BITS


@kernel
def transfer(genes: Floats, slope: float, taken: Floats) -> None:
    """Take each item with chance sigmoid(slope * (gene - 0.5)), by draws that the genes seed."""
    state = RANDOM_BITS
    for item in range(len(genes)):
        state = _mixed(state + np.float64(genes[item]).view(np.uint64))
    for item in range(len(genes)):
        draw = (_mixed(state + np.uint64(item) * RANDOM_BITS) >> np.uint64(11)) * 2.0**-53
        taken[item] = draw * (1 + math.exp(-slope * (genes[item] - 0.5))) < 1


@inlined
def _by_position(order: Floats, priorities: Floats) -> bool:
    """Give the first item of `order` the highest priority. False if it is no permutation."""
    n = len(order)
    for item in range(n):
        priorities[item] = 0.0
    for place in range(n):
        item = int(order[place]) if 0 <= order[place] < n else -1
        if item < 0 or item != order[place] or priorities[item]:
            return False
        priorities[item] = n - place
    return True


@inlined
def _penalised(packed: PackedEncoded, environment: int, taken: Floats) -> float:
    group, excess = packed.knapsacks.groups[environment], packed.excess
    profits, weights = packed.profits[group], packed.weights[group]
    profit = total = 0.0
    for resource in range(len(excess)):
        excess[resource] = -packed.capacities[environment, resource]
    for item in range(len(taken)):
        if taken[item]:
            profit += profits[item]
            for resource in range(len(excess)):
                excess[resource] += weights[resource, item]
    for resource in range(len(excess)):
        excess[resource] = max(excess[resource], 0.0)
        total += excess[resource]
    packed.violation[0], packed.verdict[PENALISED] = max(total, 1e-300), 1
    if not packed.penalty.addresses[PYTHON]:  # none is registered
        return -packed.violation[0]
    _call_penalty(packed.penalty, packed.fitness, (profit, excess))
    return packed.fitness[0]


@inlined
def _score_set(packed: PackedEncoded, environment: int, taken: Floats) -> float:
    rows = packed.knapsacks.rows[packed.knapsacks.groups[environment]]
    slack = packed.knapsacks.state[: rows.shape[1]]
    copy(packed.knapsacks.slacks[environment], slack)
    for item in range(len(taken)):
        if taken[item]:
            if not fits(rows[item], slack):
                return _penalised(packed, environment, taken)
            take(rows[item], slack)
    return slack[-1] * packed.knapsacks.units[environment]


@kernel
def score_encoded(packed: PackedEncoded, environment: int, genes: Floats, taken: Floats) -> float:
    """Mark the items that `genes` stand for. Returns their profit, or their penalised fitness."""
    rule, priorities, utilities = packed.rule, packed.priorities, packed.utilities[environment]
    packed.violation[0] = 0.0
    if rule == Rule.USERS:
        group, capacities = packed.knapsacks.groups[environment], packed.capacities[environment]
        profits, weights = packed.profits[group], packed.weights[group]
        _call_decode(packed.decode, taken, (genes, profits, weights, capacities))
        for item in range(len(genes)):
            packed.verdict[NO_MASK] |= taken[item] != 0 and taken[item] != 1
    elif rule == Rule.BITS:
        for item in range(len(genes)):
            taken[item] = genes[item] > 0.5
    elif rule == Rule.SIGMOID:
        transfer(genes, packed.number, taken)
    elif rule == Rule.PERMUTATION:
        packed.verdict[NO_PERMUTATION] |= not _by_position(genes, priorities)
    elif rule == Rule.WEIGHT_CODING:
        scale = math.sqrt(12) * math.log1p(packed.number)
        for item in range(len(genes)):
            priorities[item] = utilities[item] + scale * (genes[item] - 0.5)
    else:
        copy(genes, priorities)
    if packed.repair:
        for item in range(len(genes)):  # no two logarithms of utilities are 4096 apart
            priorities[item] = utilities[item] - 4096 * (1 - taken[item])
    elif rule == Rule.USERS or rule == Rule.BITS or rule == Rule.SIGMOID:
        return _score_set(packed, environment, taken)
    return decode(packed.knapsacks, environment, priorities, taken)


scoring.register(PackedEncoded, score_encoded)
