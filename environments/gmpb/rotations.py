"""The axes of GMPB's peaks. Nothing here calls BLAS, whose results differ between processors."""

import math

import numpy as np

from environments.arrays import Floats, Integers
from environments.kernels import kernel


def orthogonal_factors(matrices: Floats) -> Floats:
    """The Q of each matrix's QR factorisation, by Householder reflections with LAPACK's signs."""
    count, size, _ = matrices.shape
    q, r = np.tile(np.eye(size), (count, 1, 1)), matrices.copy()
    for k in range(size - 1):
        normal = r[:, k:, k].copy()
        normal[:, 0] += np.copysign(np.sqrt((normal * normal).sum(axis=1)), normal[:, 0])
        normal /= np.sqrt((normal * normal).sum(axis=1, keepdims=True))
        column, row = normal[:, :, None], normal[:, None, :]
        r[:, k:] -= 2 * column * (column * r[:, k:]).sum(axis=1, keepdims=True)
        q[:, :, k:] -= 2 * row * (row * q[:, :, k:]).sum(axis=2, keepdims=True)
    return q


@kernel
def _rotate(matrices: Floats, angles: Floats, planes: Integers) -> None:
    """Multiply each matrix from the right by a Givens rotation in each of its `planes`."""
    for peak in range(len(matrices)):
        cos, sin = math.cos(angles[peak]), math.sin(angles[peak])
        for turn in range(planes.shape[1]):
            i, j = planes[peak, turn, 0], planes[peak, turn, 1]
            for row in matrices[peak]:
                row[i], row[j] = cos * row[i] - sin * row[j], sin * row[i] + cos * row[j]


def turned(matrices: Floats, angles: Floats, rng: np.random.RandomState) -> Floats:
    """Each matrix times the rotations of all coordinate planes by its angle, in a random order."""
    planes = np.column_stack(np.triu_indices(matrices.shape[1], 1))
    orders = rng.random_sample((len(matrices), len(planes))).argsort(axis=1, kind="stable")
    result = matrices.copy()
    _rotate(result, angles, planes[orders])
    return result
