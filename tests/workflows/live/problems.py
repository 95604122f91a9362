"""Small problems for the tests of the `Optimiser`, which brute force can solve."""

import numpy as np
import pytest

from environments.objective import objective
from operators.calling.adapter import unmet_need
from workflows.planning.catalogue import Catalogue

W = np.random.default_rng(1).integers(1, 20, (2, 12))
C = W.sum(axis=1) / 2
GAINS = np.random.default_rng(2).normal(size=12)
SETS, POINTS = {"weights": W, "capacities": C}, {"low": [0, 0], "high": [5, 9], "minimise": True}
ALL_SETS = (np.arange(2**12)[:, None] >> np.arange(12) & 1).astype(bool)
FITTING = ALL_SETS[(ALL_SETS @ W.T <= C).all(axis=1)]


def able(space):
    (environment,) = objective(**space)(max).environments(1)
    variants = Catalogue().variants(Catalogue().names())
    return [one.name for one in variants if not unmet_need(one.build(), environment)]


CASES = [
    pytest.param(name, space, id=f"{name} on {kind}")
    for kind, space in [("sets", SETS), ("points", POINTS)]
    for name in able(space)
]


def measure(rows, shift=0.0):
    if rows.dtype == bool:
        return rows @ np.roll(GAINS, int(shift)) + 10 * shift
    return ((rows - 1 - shift) ** 2).sum(axis=1) + shift


def work(search, count, shift=0.0):
    """So many measurements or a few more. Returns the candidates."""
    rows = []
    while len(rows) < count:
        rows += (asked := search.ask()).tolist()
        search.tell(measure(asked, shift))
    return rows


def distinct(rows):
    return {tuple(row) for row in np.asarray(rows).tolist()}
