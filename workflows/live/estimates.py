"""The best candidate under noise, and an estimate of its true value.

The problem: the highest of a thousand noisy values is about three standard deviations too high,
and its candidate is seldom the best.

The idea: similar candidates have similar values, so each is also judged by its neighbours. That is
kriging, or regression with a Gaussian process. Its estimates are drawn towards the mean by just as
much as noise would explain, so choosing the highest of them does not inflate it. How much of the
values' spread is noise is fitted by maximum likelihood.

The constants were chosen on other instances than those of docs/results/live.md.
"""

from functools import cache

import numpy as np
from scipy.spatial.distance import pdist, squareform
from threadpoolctl import ThreadpoolController

from environments.arrays import Floats
from workflows.live.space import Key, Space

POOL = 150  # the model has so many of the latest candidates, and as many near the likely best
REACH = 2.0  # the length scale of likeness, in median distances
SIGNALS = np.logspace(-2, 24, 105)  # the true values' variance, as a multiple of the noise's
MOST_NOISE = 3.0  # times the deviation that repeats showed. More would be a rugged landscape
FENCE = 3.0  # Tukey's: a value so many interquartile ranges below the lower quartile is an outlier
_thread_pools = cache(ThreadpoolController)


def best_by_estimate(
    space: Space, keys: list[Key], fitness: Floats, deviation: float
) -> tuple[Key, float]:
    """Choose the candidate whose estimate, less its standard error, is highest.

    keys, fitness: of the measurements, the oldest first.
    deviation: that of the noise, as far as repeats have shown it.
    """
    scale = np.abs(fitness).max() or 1.0  # so that no square overflows
    fitness, deviation = fitness / scale, deviation / scale
    latest_first = {key: place for place, key in enumerate(dict.fromkeys(reversed(keys)))}
    owner = np.array([latest_first[key] for key in keys])
    counts = np.bincount(owner)
    means = np.bincount(owner, fitness) / counts
    squares = np.bincount(owner, (fitness - means[owner]) ** 2)  # within each one's repeats
    rows = space.rows(distinct := list(latest_first))
    if space.kind is float:
        rows /= np.array(space.objective.high) - np.array(space.objective.low)
    pool = _pool(rows, means, likely=int((means - 2 * deviation / np.sqrt(counts)).argmax()))
    distances = squareform(pdist(rows[pool]))
    with _thread_pools().limit(limits=1):  # beside busy workers, threads took 30 times as long
        estimates, errors = krige(
            distances, means[pool], counts[pool], squares[pool].sum(), MOST_NOISE * deviation
        )
    best = (estimates - errors).argmax()
    return distinct[pool[best]], float(scale * estimates[best])


def _pool(rows: np.ndarray, means: Floats, likely: int) -> np.ndarray:
    """Choose candidates by their age and place. To choose the highest would keep their luck."""
    apart = rows != rows[likely] if rows.dtype == bool else np.abs(rows - rows[likely])
    nearest = np.argsort(apart.sum(axis=1), kind="stable")[:POOL]
    pool = np.union1d(nearest, np.arange(min(POOL, len(rows))))
    low, high = np.percentile(means[pool], [25, 75], method="nearest")
    return pool[means[pool] >= low - FENCE * (high - low)]


def krige(
    distances: Floats, means: Floats, counts: np.ndarray, squares: float, most_noise: float
) -> tuple[Floats, Floats]:
    """Estimate each candidate's true value, and the standard error of that.

    distances: between every two candidates.
    means, counts: of each one's measurements.
    squares: the sum of all measurements' squared differences from their own candidate's mean.
    most_noise: the greatest standard deviation that the noise may be found to have.
    """
    centre, root = means.mean(), np.sqrt(counts)
    if not (unit := np.abs(means - centre).max()):
        return means, 1 / root
    # Times the root of its count, every mean has the same noise. Along the eigenvectors of their
    # likeness, the means are then independent, which makes the likelihood a sum.
    apart = distances / (REACH * np.median(distances[distances > 0]))
    likeness = (1 + apart) * np.exp(-apart)  # Matérn's kernel of smoothness 3/2
    strengths, vectors = np.linalg.eigh(likeness * np.outer(root, root))
    parts = vectors.T @ (root * (means - centre) / unit)
    variances = 1 + np.outer(SIGNALS, np.maximum(strengths, 0))  # in units of the noise's
    noises = ((parts**2 / variances).sum(axis=1) + squares / unit**2) / counts.sum()
    misfits = counts.sum() * np.log(noises) + np.log(variances).sum(axis=1)
    misfits[noises > max((most_noise / unit) ** 2, noises.min())] = np.inf
    fit = misfits.argmin()
    trust = 1 - 1 / variances[fit]
    estimates = centre + unit * (vectors @ (trust * parts)) / root
    return estimates, unit * np.sqrt(noises[fit] * (vectors**2 @ trust)) / root
