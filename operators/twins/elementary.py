"""Random numbers and powers for whole populations, computed several at a time.

A call of the C library stops a loop from being vectorised, and one power for each gene would
then cost more than the evaluation. These series work in single precision, which is ample for
the size of a random step, and give the same bits on every processor. Genes stay in double
precision, in loops of their own: a loop that touches one handles only half as many at a time.
"""

import math

import numpy as np
from numpy.typing import NDArray

from environments.kernels import inlined, kernel
from operators.stream import STEP, Stream, reserve, scramble

Single = np.float32
Singles = NDArray[np.float32]
Draws = NDArray[np.int32]
HALF, ONE, TWO = Single(0.5), Single(1), Single(2)
FRACTION_BITS, BIAS = 23, 127  # of a float32
ROOT_HALF = int(Single(math.sqrt(0.5)).view(np.int32))
# Taylor's coefficients, the highest first: of 2 atanh(s) / ln 2, of 2 ** x and of sin(pi x / 2).
ATANH = tuple(Single(2 / math.log(2) / k) for k in range(7, 0, -2))
EXP2 = tuple(Single(math.log(2) ** k / math.factorial(k)) for k in range(6, -1, -1))
SINE = tuple(
    Single((-1) ** (k // 2) * (math.pi / 2) ** k / math.factorial(k)) for k in range(11, 0, -2)
)
MINUS_TWO_LN2 = Single(-2 * math.log(2))


@kernel
def _fill(stream: Stream, words: NDArray[np.uint64]) -> None:
    start = reserve(stream, len(words))
    for k in range(len(words)):
        words[k] = scramble(start + np.uint64(k + 1) * STEP)


def draws(stream: Stream, *shape: int) -> Draws:
    """Random 32-bit integers in this `shape`. Each number of the `stream` gives two."""
    count = math.prod(shape)
    _fill(stream, words := np.empty((count + 1) // 2, np.uint64))
    return words.view(np.int32)[:count].reshape(shape)


@inlined
def signed(draw: np.int32) -> Single:
    """A draw as a uniform number from -1 to 1, which is never 0."""
    return (Single(draw) + HALF) * Single(2.0**-31)


@inlined
def _polynomial(coefficients: tuple[Single, ...], x: Single) -> Single:
    total = coefficients[0]
    for coefficient in coefficients[1:]:
        total = total * x + coefficient
    return total


@inlined
def _log2(x: Single) -> Single:
    """The binary logarithm of x >= 0. That of 0 is -127."""
    bits = Single(x).view(np.int32)
    exponent = np.int32(np.int32(bits - ROOT_HALF) >> FRACTION_BITS)
    near_one = np.int32(bits - (exponent << FRACTION_BITS)).view(Single)
    s = (near_one - ONE) / (near_one + ONE)
    return Single(exponent) + s * _polynomial(ATANH, s * s)


@kernel
def raise_all(numbers: Singles, exponent: float) -> None:
    """Raise the `numbers`, none of them negative, in place. Results lie within 2 ** ±60."""
    for k in range(len(numbers)):
        numbers[k] = min(max(Single(exponent) * _log2(numbers[k]), Single(-60)), Single(60))
    for k in range(len(numbers)):
        doublings = np.floor(numbers[k] + HALF)
        scale = np.int32((np.int32(doublings) + BIAS) << FRACTION_BITS).view(Single)
        numbers[k] = scale * _polynomial(EXP2, numbers[k] - doublings)


@kernel
def fill_normal(radii: Draws, angles: Draws, out: Singles) -> None:
    """A standard normal number from each two draws (Box and Muller 1958)."""
    for k in range(len(out)):
        out[k] = np.sqrt(MINUS_TWO_LN2 * _log2(abs(signed(radii[k]))))
    for k in range(len(out)):
        angle = signed(angles[k])
        out[k] *= angle * _polynomial(SINE, angle * angle)
