"""Recombination of sets of items: the mean of two random parents, and noise on every gene."""

from functools import cache

import numpy as np
import scipy  # its slow submodules load when they are first used
from numpy.typing import NDArray

from environments.arrays import Floats
from environments.kernels import kernel
from operators.item_sets import written_back_full_or_not
from operators.parameters import Amount, Needs
from operators.population import Population, Run
from operators.stream import STEP, Stream, below, reserve, scramble

Quantiles = NDArray[np.float32]


@cache
def quantiles(logistic: bool) -> Quantiles:
    """65,536 equally likely values of the standard logistic distribution, or of the normal one.

    Drawing from such a table takes a tenth of the time that computing a value does.
    """
    levels = (np.arange(2**16) + 0.5) / 2**16
    return (scipy.special.logit if logistic else scipy.special.ndtri)(levels).astype(np.float32)


@kernel
def blend(
    stream: Stream,
    parents: Floats,
    weight: float,
    bias: Floats,
    noise: Quantiles,
    scale: float,
    children: Floats,
) -> None:
    """Make each child `weight` * the mean of two random `parents` + `bias` + `scale` * noise.

    The parents' genes are first clipped to 0 and 1.
    """
    for child in children:
        first, second = parents[below(stream, len(parents))], parents[below(stream, len(parents))]
        position, whole = reserve(stream, len(child)), len(child) - len(child) % 4
        for k in range(0, whole, 4):  # 64 random bits give four draws
            bits = scramble(position + np.uint64(k + 1) * STEP)
            for quarter in range(4):
                child[np.uint32(k + quarter)] = noise[np.uint16(bits >> np.uint64(16 * quarter))]
        for k in range(whole, len(child)):
            child[k] = noise[np.uint16(scramble(position + np.uint64(k + 1) * STEP))]
        for k in range(len(child)):
            mean = (min(max(first[k], 0.0), 1.0) + min(max(second[k], 0.0), 1.0)) / 2
            child[k] = weight * mean + bias[k] + scale * child[k]


@Needs(items=True, calls=("survive",))
def recombine(population: Population, run: Run, alpha: Amount = 0.19) -> Population:
    """Make each child the mean of two random parents, add noise, and let `survive` choose.

    A child that was evaluated goes to 1 for the items that it took, and else to 0.

    alpha: the standard deviation of a gene's Gaussian noise.
    """
    parents = np.ascontiguousarray(population.genes)
    genes, no_bias = np.empty_like(parents), np.zeros(parents.shape[1])
    blend(run.stream, parents, 1.0, no_bias, quantiles(logistic=False), float(alpha), genes)
    return run.toolbox.survive(population, written_back_full_or_not(genes, run), run)
