"""GMPB's fitness function, compiled.

    f(x) = max over the peaks of  h - sqrt(sum_j w_j T(y_j)^2),  where y = R (x - c)
    |T(y)| = |y| exp(tau (sin(eta_a ln |y|) + sin(eta_b ln |y|)))

T is slow to compute. As |T(y)| >= |y| exp(-2 tau), most peaks are seen to be too low without it.
"""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from environments import scoring
from environments.arrays import Floats
from environments.kernels import inlined, kernel
from environments.kernels.simd import copy

MARGIN = 1 - 1e-9  # keeps a bound on the safe side of rounding, so that it changes no result


class PackedLandscapes(NamedTuple):
    """All of a run's landscapes. The environment is the first index, except in scratch space.

    A "row" has a number for each axis and each peak, axis by axis, which makes long loops.
    """

    heights: Floats  # [peak]
    taus: Floats  # [peak]
    etas: Floats  # [peak, 4]
    least_ripples: Floats  # [peak]: T(y)^2 / y^2 is never less
    widths: Floats  # a row
    rotations: Floats  # a row for each gene: its coefficients in R x
    origins: Floats  # a row: R c
    y: Floats  # scratch: a row
    smooth: Floats  # scratch: each peak's sum of w y^2


def pack(landscapes: Sequence[Mapping[str, Floats]]) -> PackedLandscapes:
    """The arrays of each of a run's `landscapes`, for the kernel."""
    stacked = {k: np.stack([one[k] for one in landscapes]) for k in landscapes[0]}
    count, peaks, size = stacked["centres"].shape
    rotations = stacked["rotations"]
    # Added up in the kernel's order, so that y is exactly 0 at a centre.
    origins = sum(rotations[..., k] * stacked["centres"][..., k, None] for k in range(size))
    return PackedLandscapes(
        heights=stacked["heights"],
        taus=stacked["taus"],
        etas=stacked["etas"],
        least_ripples=MARGIN * np.exp(-4 * stacked["taus"]),
        widths=stacked["widths"].transpose(0, 2, 1).copy().reshape(count, -1),
        rotations=rotations.transpose(0, 3, 2, 1).copy().reshape(count, size, -1),
        origins=np.transpose(origins, (0, 2, 1)).copy().reshape(count, -1),
        y=np.zeros(size * peaks),
        smooth=np.zeros(peaks),
    )


@inlined
def _rotate(packed: PackedLandscapes, now: int, x: Floats) -> None:
    """Compute y = R (x - c) for all peaks, and each peak's sum of w y^2."""
    y, smooth, peaks = packed.y, packed.smooth, len(packed.smooth)
    y[:], smooth[:] = 0.0, 0.0
    for k in range(len(x)):
        coefficients, gene = packed.rotations[now, k], x[k]
        for i in range(len(y)):
            y[i] += coefficients[i] * gene
    for i in range(len(y)):
        y[i] -= packed.origins[now, i]
    for start in range(0, len(y), peaks):
        along, widths = y[start:], packed.widths[now, start:]
        for peak in range(peaks):
            smooth[peak] += widths[peak] * along[peak] ** 2


@inlined
def _higher(packed: PackedLandscapes, now: int, peak: int, highest: float) -> float:
    """The greater of `highest` and the peak's value. `fall` is the squared drop from its top."""
    height, tau = packed.heights[now, peak], packed.taus[now, peak]
    limit, fall, to_come = max(height - highest, 0.0) ** 2, 0.0, packed.smooth[peak]
    for i in range(peak, len(packed.y), len(packed.smooth)):
        if MARGIN * fall + packed.least_ripples[now, peak] * to_come > limit:
            return highest
        y = packed.y[i]
        if y != 0:
            etas, side, log = packed.etas[now, peak], 0 if y > 0 else 2, math.log(abs(y))
            ripple = math.sin(etas[side] * log) + math.sin(etas[side + 1] * log)
            term = packed.widths[now, i] * y**2
            fall += term * math.exp(2 * tau * ripple)
            to_come -= term
    return max(highest, height - math.sqrt(fall))


@kernel
def _highest_peak(packed: PackedLandscapes, environment: int, x: Floats, point: Floats) -> float:
    copy(x, point)
    _rotate(packed, environment, x)
    nearest = packed.smooth.argmin()  # likely the highest, which spares work on the others
    highest = _higher(packed, environment, nearest, -np.inf)
    for peak in range(len(packed.smooth)):
        if peak != nearest:
            highest = _higher(packed, environment, peak, highest)
    return highest


scoring.register(PackedLandscapes, _highest_peak)
