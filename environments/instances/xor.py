"""Bit strings under Yang's XOR generator: a string x is worth f(x XOR mask), and the mask changes.

The optimum moves, and its value and the shape of the landscape stay the same.
"""

import re
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from environments.arrays import Floats, fingerprint_arrays
from environments.errors import InputError, unknown
from environments.family import Change, Family, Instance, Source, Terms
from environments.objective import Objective
from environments.optima.capacities import best_profits
from environments.storage import digest

Bits = NDArray[np.bool_]
Base = Callable[[Bits], Floats]  # the value of each row
USUAL_SIZE, MOST_BITS, BLOCK = 100, 2000, 4
# What a block of four bits is worth, by its number of ones. Peng, Gao and Yang (2010) call
# onemax, plateau and trap DUF1, DUF2 and DUF3.
BLOCK_VALUES = {
    "onemax": (0, 1, 2, 3, 4),
    "royal-road": (0, 0, 0, 0, 4),
    "plateau": (0, 0, 0, 2, 4),
    "trap": (3, 2, 1, 0, 4),
}
BASES = (*BLOCK_VALUES, "knapsack")


def _sum_of_blocks(values: Floats, strings: Bits) -> Floats:
    # A block's four bytes are read as one number. The product adds them up in its highest byte.
    ones = np.ascontiguousarray(strings).view(np.uint32) * np.uint32(0x01010101) >> 24
    return values.take(ones).sum(axis=1)


def _packed_profit(profits: Floats, weights: Floats, capacity: int, strings: Bits) -> Floats:
    """A set that does not fit is worth next to nothing, and less the heavier it is."""
    use = strings @ weights
    return np.where(use <= capacity, strings @ profits, 1e-10 * (weights.sum() - use))


def _base(name: str, size: int) -> tuple[Base, float]:
    """The function before any mask, and its optimum."""
    if name in BLOCK_VALUES:
        return partial(_sum_of_blocks, np.array(BLOCK_VALUES[name], float)), float(size)
    profits, weights = np.random.RandomState(2008).randint(1, 31, (2, size))
    capacity = int(weights.sum()) // 2
    optimum = float(best_profits(profits, weights, capacity)[-1])
    return partial(_packed_profit, profits.astype(float), weights.astype(float), capacity), optimum


def masks(size: int, count: int, change: Change) -> Bits:
    """A row for each environment. The first is all 0, and every change flips as many bits.

    They are drawn anew at each change. In a cycle, its first half flips disjoint groups of bits
    one after another, and its second half flips them back in the same order.
    """
    rng, flips = np.random.RandomState(change.seed), _flips(size, change.severity)
    flipped = np.zeros((count, size), bool)
    if change.rule == "cyclic":
        half = change.cycle // 2
        if change.cycle % 2 or half * flips > size:
            raise InputError(
                f"--cycle is {change.cycle}, expected an even number up to {2 * (size // flips)}: "
                f"a cycle flips each of its groups of {flips} bits twice"
            )
        groups = rng.permutation(size)[: half * flips].reshape(half, flips)
    for k in range(1, count):
        places = groups[(k - 1) % half] if change.rule == "cyclic" else rng.permutation(size)
        flipped[k, places[:flips]] = True
    return np.logical_xor.accumulate(flipped)


def _flips(size: int, severity: float) -> int:
    flips = int(severity * size + 1e-9)  # rounded down, but 0.29 * 100 is 29
    if not flips:
        raise InputError(f"--severity {severity:g} flips none of the {size} bits")
    return flips


def _masked(base: Base, mask: Bits, strings: Bits, environment: int) -> Floats:
    return base(strings ^ mask)


class MaskedObjective(Objective):
    """One environment: a base function behind a mask."""

    by_generation = True


def _name_and_size(instance: Instance) -> tuple[str, int]:
    name, colon, size = instance.part.partition(":")
    if name not in BASES:
        raise unknown("instance", instance.name, [f"xor:{base}" for base in BASES])
    if colon and not (re.fullmatch(r"[1-9]\d{0,3}", size) and int(size) <= MOST_BITS):
        raise InputError(f"{instance.name}: expected from 1 to {MOST_BITS} bits after the colon")
    bits = int(size or USUAL_SIZE)
    if name in BLOCK_VALUES and bits % BLOCK:
        raise InputError(f"{instance.name}: expected a multiple of {BLOCK} bits")
    return name, bits


class XorStrings(Family):
    """xor:BASE, or xor:BASE:BITS."""

    name = "xor"
    environment_type = MaskedObjective
    terms = Terms("value", "fraction of bits that differ", "offline_error", solution="items")

    def claims(self, name: str, path: Path | None) -> bool:
        return path is None and name.partition(":")[0] == "xor"

    def defaults(self, instance: Instance, given: Mapping[str, Any]) -> Mapping[str, Any]:
        """As in Yang's program: a change every ten generations, and a cycle through all bits."""
        size = _name_and_size(instance)[1]
        return {
            "frequency": 10 * (given["population"] if given["clock"] == "evaluations" else 1),
            "reinit": [0.0],
            "cycle": 2 * (size // _flips(size, given["severity"] or Change.severity)),
        }

    def usual_count(self, instance: Instance) -> int:
        return 100

    def environments(self, source: Source) -> list[MaskedObjective]:
        (name, size), change = _name_and_size(source.instance), source.change
        if change.rule not in ("walk", "cyclic"):
            raise InputError(f"--change {change.rule} needs one knapsack, not xor")
        base, optimum = _base(name, size)
        return [
            MaskedObjective(
                partial(_masked, base, mask),
                number,
                size,
                low=0.0,
                high=1.0,
                optimum=optimum,
                fingerprint=digest(["xor", name, fingerprint_arrays(mask)]),
                batch=True,
                has_items=True,
            )
            for number, mask in enumerate(masks(size, source.distinct, change), 1)
        ]

    def flags(self, source: Source) -> set[str]:
        return {"change", "environment_seed", "severity"}

    def severity(self, source: Source) -> str:
        return f"severity {source.change.severity:g}"
