"""Moving peaks (Branke 1999), scenario 2: ten cones in five dimensions."""

import math
import random
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from environments import scoring
from environments.arrays import Floats, fingerprint_arrays
from environments.family import Scorer
from environments.kernels import kernel
from environments.kernels.simd import copy

DIMENSIONS = 5


class PackedPeaks(NamedTuple):
    """All landscapes in one array."""

    cones: Floats  # [environment, peak]: see Peaks


@kernel
def _highest_cone(packed: PackedPeaks, environment: int, x: Floats, point: Floats) -> float:
    copy(x, point)
    highest = -np.inf
    for peak in range(packed.cones.shape[1]):
        cone = packed.cones[environment, peak]
        squares = 0.0
        for k in range(len(x)):
            squares += (x[k] - cone[2 + k]) ** 2
        highest = max(highest, cone[0] - cone[1] * math.sqrt(squares))
    return highest


scoring.register(PackedPeaks, _highest_cone)


@dataclass(frozen=True, eq=False)
class Peaks:
    """One landscape. `cones` has a row for each peak: height, width, then the position."""

    cones: Floats
    low: ClassVar[float] = 0.0
    high: ClassVar[float] = 100.0
    has_items = has_coefficients = False

    @property
    def size(self) -> int:
        return self.cones.shape[1] - 2

    @property
    def optimum(self) -> float:
        return float(self.cones[:, 0].max())

    @property
    def fingerprint(self) -> str:
        return fingerprint_arrays(self.cones)

    def scorer(self, landscapes: Sequence["Peaks"]) -> Scorer:
        cones = np.stack([peaks.cones for peaks in landscapes])
        return Scorer(PackedPeaks(cones), self.low, self.high)


def moving_peaks(
    count: int, seed: int, shift: float, correlation: float, dimensions: int = DIMENSIONS
) -> list[Peaks]:
    """DEAP moves the peaks. Each goes a distance of `shift`; `correlation` is lambda."""
    from deap.benchmarks import movingpeaks

    scenario = {**movingpeaks.SCENARIO_2, "move_severity": shift, "lambda_": correlation}
    moving = movingpeaks.MovingPeaks(dimensions, random.Random(seed), **scenario)
    landscapes = []
    for _ in range(count):
        columns = [moving.peaks_height, moving.peaks_width, moving.peaks_position]
        landscapes.append(Peaks(np.column_stack(columns)))
        moving.changePeaks()
    return landscapes
