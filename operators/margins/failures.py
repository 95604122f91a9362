"""The sets whose measurement failed. It may have been chance, and one of them may be the best."""

import numpy as np

from operators.margins.model import Model
from operators.margins.packing import Mask

MOST_SETS = 64  # beyond these, the oldest are forgotten
RETRIES = 2  # of one set


class Failures:
    """For each set that failed since the last change: its retries, and whether one is to come."""

    def __init__(self) -> None:
        self.retries: dict[bytes, int] = {}
        self.waiting: list[bytes] = []

    def note(self, sets: Mask) -> None:
        """These `sets` have failed, for the first time or again."""
        for key in map(np.ndarray.tobytes, sets):
            self.retries[key] = self.retries.pop(key, 0)  # which makes it the newest
            if self.retries[key] < RETRIES and key not in self.waiting:
                self.waiting.append(key)
        self.retries = dict(list(self.retries.items())[-MOST_SETS:])
        self.waiting = [key for key in self.waiting if key in self.retries]

    def worth_retrying(self, model: Model, enough: float) -> list[Mask]:
        """Give the waiting set of which the `model` expects most, if that is `enough`."""
        if not self.waiting:
            return []
        sets = np.array([np.frombuffer(key, bool) for key in self.waiting])
        expected = model.expected(sets)
        if expected.max() < enough:
            return []
        self.retries[self.waiting.pop(row := expected.argmax())] += 1
        return [sets[row]]
