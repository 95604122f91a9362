"""Random numbers for kernels: SplitMix64 (Steele, Lea and Flood 2014).

The k-th number is a hash of k, so a loop that draws many is vectorised and still gives the
numbers that drawing one by one would.
"""

import numpy as np
from numpy.typing import NDArray

from environments.arrays import Floats
from environments.kernels import inlined, kernel

Stream = NDArray[np.uint64]  # one number: the position
STEP = np.uint64(0x9E3779B97F4A7C15)


@inlined
def scramble(position: np.uint64) -> np.uint64:
    """The 64 random bits at a `position` of the stream."""
    z = (position ^ (position >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@inlined
def reserve(stream: Stream, count: int) -> np.uint64:
    """Set `count` numbers aside, to be read with `uniform_at`."""
    start = stream[0]
    stream[0] += np.uint64(count) * STEP
    return start


@inlined
def uniform_at(start: np.uint64, k: int) -> np.float64:
    """The k-th of the numbers reserved at `start`, uniform in [0, 1)."""
    return np.int64(scramble(start + np.uint64(k + 1) * STEP) >> np.uint64(11)) * 2.0**-53


@inlined
def uniform(stream: Stream) -> float:
    """The next number, uniform in [0, 1)."""
    return uniform_at(reserve(stream, 1), 0)


@inlined
def below(stream: Stream, count: int) -> int:
    """A random whole number from 0 to `count` - 1."""
    return int(uniform(stream) * count)


@inlined
def random_bits(stream: Stream) -> np.int64:
    """The next 64 random bits."""
    return np.int64(scramble(reserve(stream, 1) + STEP))


@kernel
def fill_uniform(stream: Stream, out: Floats, low: float, span: float) -> None:
    """Fill the vector `out` with uniform numbers from `low` to `low + span`."""
    start = reserve(stream, len(out))
    for k in range(len(out)):
        out[k] = low + span * uniform_at(start, k)
