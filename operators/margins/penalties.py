"""Tells penalties from ordinary values.

Users give a forbidden set a value such as -1e9. A linear model that took it at its word would see
nothing else for a long time. The rule: among the recent distinct values, those below a gap are
penalties if they are the fewer, and the gap is many times as wide as the range of the others.
"""

import math

import numpy as np

from environments.arrays import Floats

RECENT = 200  # values
GAP = 10.0  # times the range of the ordinary values
FEWEST = 3  # distinct values, to speak of their range


class Penalties:
    """The `recent` values since the last change, and the `span` of the ordinary ones before it."""

    def __init__(self) -> None:
        self.recent: Floats = np.zeros(0)
        self.span = 0.0

    def floor(self, values: Floats) -> float:
        """Take in `values`. Give the lowest ordinary value if any is a penalty, and else -inf."""
        falling = np.unique(np.concatenate([self.recent, values]))[::-1]
        self.recent = np.concatenate([self.recent, values])[-RECENT:]
        above = np.arange(1, len(falling))  # how many values lie above each gap
        spans = np.maximum(falling[0] - falling[:-1], self.span)
        is_wide = (falling[:-1] - falling[1:]) / GAP > spans
        is_wide &= (2 * above >= len(falling)) & ((above >= FEWEST) | (self.span > 0))
        return float(falling[is_wide.argmax()]) if is_wide.any() else -math.inf

    def clear(self) -> None:
        """After a change, the values may lie elsewhere, but will be about as far apart."""
        ordinary = self.recent[self.recent >= self.floor(np.zeros(0))] if len(self.recent) else []
        if len(set(ordinary)) >= FEWEST:
            self.span = float(np.ptp(ordinary))
        self.recent = np.zeros(0)
