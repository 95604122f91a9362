"""Twins of DEAP's crossovers. Row i of the result is the child of row i of either parent matrix."""

import numpy as np

from environments.arrays import Floats
from environments.kernels import kernel
from operators.parameters import Amount, Share, whole_population
from operators.population import Run
from operators.stream import Stream, below, reserve, uniform_at
from operators.twins.elementary import ONE, TWO, Draws, Single, Singles, draws, raise_all, signed
from operators.twins.per_gene import PerGene, bounds

ALIKE = 1e-14  # bounded SBX leaves genes alone that differ by no more


@kernel
def _segment(stream: Stream, first: Floats, second: Floats, cuts: int, children: Floats) -> None:
    n = children.shape[1]
    for row in range(len(children)):
        one = 1 + below(stream, n) if cuts == 2 else n
        other = 1 + below(stream, n - 1)
        start, end = (one, other + 1) if other >= one else (other, one)
        for k in range(n):
            a, b = first[row, k], second[row, k]
            children[row, k] = b if (start <= k) & (k < end) else a


@whole_population
def cxOnePoint(first: Floats, second: Floats, run: Run) -> Floats:
    """The head of the first parent and the tail of the second, as in `tools.cxOnePoint`."""
    _segment(run.stream, first, second, 1, children := np.empty(first.shape))
    return children


@whole_population
def cxTwoPoint(first: Floats, second: Floats, run: Run) -> Floats:
    """The first parent with a random stretch of the second, as in `tools.cxTwoPoint`."""
    _segment(run.stream, first, second, 2, children := np.empty(first.shape))
    return children


@kernel
def _mix(stream: Stream, first: Floats, second: Floats, chance: float, children: Floats) -> None:
    start = reserve(stream, len(first))
    for k in range(len(first)):
        a, b = first[k], second[k]
        children[k] = b if uniform_at(start, k) < chance else a


@whole_population
def cxUniform(first: Floats, second: Floats, run: Run, indpb: Share) -> Floats:
    """Uniform crossover, as in `tools.cxUniform`.

    indpb: each gene's chance to come from the second parent.
    """
    children = np.empty(first.shape)
    _mix(run.stream, first.ravel(), second.ravel(), float(indpb), children.ravel())
    return children


@kernel
def _blend(stream: Stream, first: Floats, second: Floats, alpha: float, children: Floats) -> None:
    start = reserve(stream, len(first))
    for k in range(len(first)):
        gamma = (1 + 2 * alpha) * uniform_at(start, k) - alpha
        children[k] = (1 - gamma) * first[k] + gamma * second[k]


@whole_population
def cxBlend(first: Floats, second: Floats, run: Run, alpha: Amount) -> Floats:
    """BLX-alpha (Eshelman and Schaffer 1993), as in `tools.cxBlend`.

    alpha: a gene is uniform between its parents', and this fraction of their distance beyond.
    """
    children = np.empty(first.shape)
    _blend(run.stream, first.ravel(), second.ravel(), float(alpha), children.ravel())
    return children


@kernel
def _spread(
    chances: Draws, first: Floats, second: Floats, eta: float, betas: Singles, children: Floats
) -> None:
    """A draw's sign says whether the child lies between its parents."""
    for k in range(len(first)):
        u = signed(chances[k])
        betas[k] = -u if u < 0 else ONE / u
    raise_all(betas, 1 / (eta + 1))
    for k in range(len(first)):
        a, b = first[k], second[k]
        children[k] = 0.5 * (a + b + betas[k] * (a - b))


@whole_population
def cxSimulatedBinary(first: Floats, second: Floats, run: Run, eta: Amount) -> Floats:
    """SBX (Deb and Agrawal 1995), as in `tools.cxSimulatedBinary`.

    eta: the higher, the nearer a child is to its first parent.
    """
    children = np.empty(first.shape)
    chances, betas = draws(run.stream, first.size), np.empty(first.size, Single)
    _spread(chances, first.ravel(), second.ravel(), float(eta), betas, children.ravel())
    return children


@kernel
def _spread_within(
    chances: Draws,
    first: Floats,
    second: Floats,
    eta: float,
    low: Floats,
    up: Floats,
    betas: Singles,
    children: Floats,
) -> None:
    """A draw's lowest bit says whether a gene is crossed, and its sign to which side."""
    for k in range(len(first)):
        a, b, least, most = first[k], second[k], low[k], up[k]
        room = most - max(a, b) if chances[k] >= 0 else min(a, b) - least
        betas[k] = 1 + 2 * max(room, 0.0) / max(abs(a - b), ALIKE)
    raise_all(betas, -(eta + 1))
    for k in range(len(first)):
        t = abs(signed(chances[k])) * (TWO - betas[k])
        betas[k] = t if t <= ONE else ONE / (TWO - t)
    raise_all(betas, 1 / (eta + 1))
    for k in range(len(first)):
        a, b = first[k], second[k]
        reach = abs(a - b) * betas[k]
        child = min(max(0.5 * (a + b + (reach if chances[k] >= 0 else -reach)), low[k]), up[k])
        children[k] = child if (chances[k] & 1 == 0) & (abs(a - b) > ALIKE) else a


@whole_population
def cxSimulatedBinaryBounded(
    first: Floats, second: Floats, run: Run, eta: Amount, low: PerGene, up: PerGene
) -> Floats:
    """The SBX of NSGA-II (Deb et al. 2002), as in `tools.cxSimulatedBinaryBounded`.

    eta: the higher, the nearer a gene is to one of its parents'. Half the genes are crossed.
    low, up: the bounds of a crossed gene, as numbers or one for each gene.
    """
    children = np.empty(first.shape)
    chances, limits = draws(run.stream, first.size), bounds(low, up, first.shape)
    betas = np.empty(first.size, Single)
    _spread_within(
        chances, first.ravel(), second.ravel(), float(eta), *limits, betas, children.ravel()
    )
    return children
