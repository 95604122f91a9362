"""A knapsack as the kernels see it: three arrays, and the rule for what fits."""

from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from environments.arrays import Floats

# Use may pass a capacity by this fraction, so that 0.1 + 0.2 fits in 0.3. That is about 45
# roundings of a float64, and less than one unit in any whole capacity below 1e14.
TOLERANCE = 1e-14


class Numbers(Protocol):
    """What packing and scoring need of a `Knapsack`."""

    @property
    def profits(self) -> Floats: ...

    @property
    def weights(self) -> Floats: ...

    @property
    def capacities(self) -> Floats: ...

    def coefficients(self) -> object: ...


def fit_alone(weights: Floats, capacities: Floats) -> NDArray[np.bool_]:
    """Tell for each item whether it fits when taken alone."""
    return np.all(capacities[:, None] * (1 + TOLERANCE) >= weights, axis=0)
