"""Tells penalties and failures from ordinary values.

Users give a forbidden set a value such as -1e9. A linear model that took it at its word would see
nothing else for a long time. The rule: among the recent distinct values, those below a gap are
penalties if they are the fewer, and the gap is many times as wide as the range of the others.

A failed measurement reaches a step as the number just below the worst recent value. That too says
nothing of how bad its set is.
"""

import math

import numpy as np

from environments.arrays import Floats
from operators.margins.packing import Mask

RECENT = 200  # values
GAP = 10.0  # times the range of the ordinary values
FEWEST = 3  # distinct values, to speak of their range


class Penalties:
    """The `recent` values since the last change, and the `span` of the ordinary ones before it.

    floor: the middle of the gap, below which values are penalties. It is -inf if there is none.
    """

    def __init__(self) -> None:
        self.recent: Floats = np.zeros(0)
        self._earlier = self.recent  # those before the change, which a failure may still refer to
        self.span, self.floor = 0.0, -math.inf

    def among(self, values: Floats) -> tuple[Mask, Mask]:
        """Take in `values`. Tell which stand for failures, and which are penalties."""
        known = np.concatenate([self.recent, values])
        falling, self.recent = np.unique(known)[::-1], known[-RECENT:]
        above = np.arange(1, len(falling))  # how many values lie above each gap
        gaps = falling[:-1] - falling[1:]
        is_wide = gaps / GAP > np.maximum(falling[0] - falling[:-1], self.span)
        is_wide &= (2 * above >= len(falling)) & ((above >= FEWEST) | (self.span > 0))
        self.floor = float((falling[1:] + gaps / 2)[is_wide].max(initial=-math.inf))
        just_above = math.nextafter(worst := values.min(), math.inf)
        has_failed = (values == worst) & (just_above in known or just_above in self._earlier)
        return has_failed, values < self.floor

    def clear(self) -> None:
        """After a change, the values may lie elsewhere, but will be about as far apart."""
        ordinary = np.unique(self.recent[self.recent >= self.floor])
        if len(ordinary) >= FEWEST:
            self.span = float(ordinary[-1] - ordinary[0])
        self._earlier = self.recent if len(self.recent) else self._earlier
        self.recent, self.floor = np.zeros(0), -math.inf
