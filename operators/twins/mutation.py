"""Twins of DEAP's mutations. Each returns a new matrix."""

import math

import numpy as np

from environments.arrays import Floats
from environments.kernels import kernel
from environments.knapsack.decoder import Indices
from operators.parameters import Amount, Share, whole_population
from operators.population import Run
from operators.stream import Stream, reserve, uniform_at
from operators.twins.elementary import (
    ONE,
    Draws,
    Single,
    Singles,
    draws,
    fill_normal,
    raise_all,
    signed,
)
from operators.twins.per_gene import PerGene, bounds, per_gene


@kernel
def _list_sites(chances: Draws, chance: float, sites: Indices) -> int:
    count, limit = 0, int(chance * 2.0**32) - 2**31
    for k in range(len(chances)):
        sites[np.uint32(count)] = k
        count += chances[k] < limit
    return count


def _sites(genes: Floats, chance: float, run: Run) -> Indices:
    """The places in the flattened matrix of the genes that mutate."""
    sites = np.arange(genes.size, dtype=np.uint32)
    if chance < 1:
        return sites[: _list_sites(draws(run.stream, genes.size), float(chance), sites)]
    return sites


@kernel
def _add_normal(
    chances: Draws, sites: Indices, mu: Floats, sigma: Floats, steps: Singles, genes: Floats
) -> None:
    fill_normal(chances[0], chances[1], steps)
    for k, site in enumerate(sites):
        genes[site] += mu[site] + sigma[site] * steps[k]


@whole_population
def mutGaussian(genes: Floats, run: Run, mu: PerGene, sigma: PerGene, indpb: Share) -> Floats:
    """Add normal noise to some genes, as in `tools.mutGaussian`.

    mu, sigma: the noise's mean and standard deviation, as numbers or one for each gene.
    indpb: each gene's chance to mutate.
    """
    mutants, sites = np.array(genes, np.float64, order="C"), _sites(genes, indpb, run)
    noise = per_gene("mu", mu, genes.shape), per_gene("sigma", sigma, genes.shape)
    chances, steps = draws(run.stream, 2, len(sites)), np.empty(len(sites), Single)
    _add_normal(chances, sites, *noise, steps, mutants.ravel())
    return mutants


@kernel
def _add_polynomial(
    chances: Draws,
    sites: Indices,
    eta: float,
    low: Floats,
    up: Floats,
    powers: Singles,
    genes: Floats,
) -> None:
    """A draw's sign says which way a gene goes."""
    for k, site in enumerate(sites):
        width = up[site] - low[site]
        fraction = min(max((genes[site] - low[site]) / width, 0.0), 1.0) if width else 0.0
        powers[k] = abs((chances[k] < 0) - fraction)  # the part of the range that lies behind it
    raise_all(powers, eta + 1)
    for k in range(len(sites)):
        t = abs(signed(chances[k]))
        powers[k] = t + (ONE - t) * powers[k]
    raise_all(powers, 1 / (eta + 1))
    for k, site in enumerate(sites):
        step = math.copysign(ONE - powers[k], Single(chances[k])) * (up[site] - low[site])
        genes[site] = min(max(genes[site] + step, low[site]), up[site])


@whole_population
def mutPolynomialBounded(
    genes: Floats, run: Run, eta: Amount, low: PerGene, up: PerGene, indpb: Share
) -> Floats:
    """The polynomial mutation of NSGA-II (Deb et al. 2002), as in `tools.mutPolynomialBounded`.

    eta: the higher, the shorter the steps.
    low, up: the bounds, as numbers or one for each gene. A gene that mutates ends within them.
    indpb: each gene's chance to mutate.
    """
    mutants, sites = np.array(genes, np.float64, order="C"), _sites(genes, indpb, run)
    chances, powers = draws(run.stream, len(sites)), np.empty(len(sites), Single)
    _add_polynomial(
        chances, sites, float(eta), *bounds(low, up, genes.shape), powers, mutants.ravel()
    )
    return mutants


@kernel
def _flip(stream: Stream, genes: Floats, chance: float, mutants: Floats) -> None:
    start = reserve(stream, len(genes))
    for k in range(len(genes)):
        gene = genes[k]
        mutants[k] = (0.0 if gene else 1.0) if uniform_at(start, k) < chance else gene


@whole_population
def mutFlipBit(genes: Floats, run: Run, indpb: Share) -> Floats:
    """Turn some zeros into ones and ones into zeros, as in `tools.mutFlipBit`.

    indpb: each gene's chance to flip.
    """
    mutants = np.empty(genes.shape)
    _flip(run.stream, genes.ravel(), float(indpb), mutants.ravel())
    return mutants
