"""The searches in stored/optimisers-RELEASE, which that release pickled in mid-run.

Beside each NAME.pickle, NAME.json has `state_of` the search when it was saved, and the `course`
that it took afterwards.
"""

import hashlib

import numpy as np

from workflows.api import Optimiser

WEIGHTS = np.array([[3, 9, 4, 7, 2, 8, 5, 6, 1, 9, 4, 2], [5, 1, 8, 2, 7, 3, 6, 4, 9, 2, 3, 8]])
GAINS = np.array([7, 3, 9, 4, 8, 2, 6, 5, 1, 10, 4, 3])
LAST_CAPACITIES = [20, 24]
POINTS = {"low": [0, 0], "high": [5, 9], "minimise": True}
SPACES = {"de": POINTS, "fa2": POINTS, "learner": {"weights": WEIGHTS, "capacities": [30, 30]}}


def measure(rows, shift):
    if rows.dtype == bool:
        return rows @ np.roll(GAINS, shift) + 10 * shift
    return np.abs(rows - 1 - shift).sum(axis=1) + shift


def course(search, count, shift):
    """Tell the pending values, and go on for about so many measurements.

    Returns a hash of them, which neither the order within an ask nor its repeats affect.
    """
    rows = []
    while len(rows) < count:
        asked = search.pending if len(search.pending) else search.ask()
        rows += np.unique(asked, axis=0).tolist()
        search.tell(measure(asked, shift))
    return hashlib.sha256(np.array(rows, float).tobytes()).hexdigest()[:12]


def in_mid_run(name):
    """After a detected change and an announced one, with candidates that wait for values."""
    search = Optimiser(name, **SPACES[name], population=20)
    course(search, 500, shift=0)
    course(search, 500, shift=1)
    search.changed(**{"capacities": LAST_CAPACITIES} if name == "learner" else {})
    course(search, 60, shift=2)
    search.ask()
    return search


def state_of(search):
    return {
        "best": search.best.tolist(),
        "best_value": search.best_value,
        "changes": search.changes,
        "pending": search.pending.tolist(),
    }
