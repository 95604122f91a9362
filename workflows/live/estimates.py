"""The best candidate under noise, and an estimate of its true value.

The problem: the highest of a thousand noisy values is about three standard deviations too high,
and its candidate is seldom the best.

The idea: similar candidates have similar values, so each is also judged by its neighbours. That is
kriging, or regression with a Gaussian process. Its estimates are drawn towards the mean by just as
much as noise would explain, so choosing the highest of them does not inflate it. How far likeness
reaches, and how much of the values' spread is noise, are fitted by maximum likelihood.
"""

import numpy as np
from scipy.spatial.distance import cdist

from environments.arrays import Floats
from workflows.live.space import Key, Space

POOL = 100  # the model has so many of the latest candidates, and as many near the likely best
REACHES = 0.1, 1.0, 10.0  # over which likeness falls to 1 / e, in median distances
SIGNALS = np.logspace(-2, 20, 89)  # the true values' variance, as a multiple of the noise's
FENCE = 6.0  # a value so many interquartile ranges below the lower quartile is a penalty
CAUTION = 1.0  # the best is chosen by its estimate less so many standard errors


def best_by_estimate(space: Space, keys: list[Key], fitness: Floats) -> tuple[Key, float]:
    """Choose among measured candidates, of which the oldest comes first. Some may repeat."""
    latest_first = {key: place for place, key in enumerate(dict.fromkeys(reversed(keys)))}
    owner = np.array([latest_first[key] for key in keys])
    counts = np.bincount(owner)
    means = np.bincount(owner, fitness) / counts
    squares: np.ndarray = np.bincount(owner, (fitness - means[owner]) ** 2)  # within repeats
    rows = space.rows(distinct := list(latest_first))
    if space.kind is float:
        rows /= np.array(space.objective.high) - np.array(space.objective.low)
    pool = _pool(rows, means, counts, squares)
    distances = cdist(rows[pool], rows[pool], "cityblock")
    estimates, errors = krige(distances, means[pool], counts[pool], squares[pool].sum())
    best = (estimates - CAUTION * errors).argmax()
    return distinct[pool[best]], float(estimates[best])


def _pool(rows: np.ndarray, means: Floats, counts: np.ndarray, squares: Floats) -> np.ndarray:
    """Choose candidates by their age and place. To choose the highest would keep their luck."""
    deviation = np.sqrt(squares.sum() / max((counts - 1).sum(), 1))
    likely = (means - 2 * deviation / np.sqrt(counts)).argmax()
    apart = rows != rows[likely] if rows.dtype == bool else np.abs(rows - rows[likely])
    nearest = np.argsort(apart.sum(axis=1), kind="stable")[:POOL]
    pool = np.union1d(nearest, np.arange(min(POOL, len(rows))))
    low, high = np.percentile(means[pool], [25, 75])
    return pool[means[pool] >= low - FENCE * (high - low)]


def krige(
    distances: Floats, means: Floats, counts: np.ndarray, squares: float
) -> tuple[Floats, Floats]:
    """Estimate each candidate's true value, and the standard error of that.

    distances: between every two candidates.
    means, counts: of each one's measurements.
    squares: the sum of all measurements' squared differences from their own candidate's mean.
    """
    centre, root = means.mean(), np.sqrt(counts)
    unit = np.abs(means - centre).max()
    if not unit:
        return means, 1 / root
    # Times the root of its count, every mean has the same noise. Along the eigenvectors of their
    # likeness, the means are then independent, which makes the likelihood a sum.
    scaled, squares = root * (means - centre) / unit, squares / unit**2
    typical = np.median(distances[distances > 0])
    fits = []
    for reach in REACHES:
        likeness = np.exp(-distances / (reach * typical)) * np.outer(root, root)
        strengths, vectors = np.linalg.eigh(likeness)
        parts = vectors.T @ scaled
        variances = 1 + np.outer(SIGNALS, np.maximum(strengths, 0))  # in units of the noise's
        noises = ((parts**2 / variances).sum(axis=1) + squares) / counts.sum()
        misfits = counts.sum() * np.log(noises) + np.log(variances).sum(axis=1)
        k = misfits.argmin()
        fits.append((misfits[k], noises[k], 1 - 1 / variances[k], vectors, parts))
    _, noise, trust, vectors, parts = min(fits, key=lambda fit: fit[0])
    estimates = centre + unit * (vectors @ (trust * parts)) / root
    return estimates, unit * np.sqrt(noise * (vectors**2 @ trust)) / root
