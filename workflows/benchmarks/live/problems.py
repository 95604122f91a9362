"""Changing problems on sets and bits, in two groups: for tuning `margins`, and for the report.

A problem is a function of a seed and a count, which gives so many environments. The groups share
no instance, and the report has kinds of problem that the tuning lacks.
"""

from collections.abc import Callable, Iterator
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from environments.arrays import Floats

Sets = NDArray[np.bool_]  # one in each row
Value = Callable[[Sets], Floats]


class Stage(NamedTuple):
    """One environment. `weights` has a row for each resource, and free bits have no resource."""

    weights: Floats
    capacities: Floats
    value: Value

    @property
    def size(self) -> int:
        return self.weights.shape[1]

    @property
    def is_free(self) -> bool:
        return not len(self.capacities)


Problem = Callable[[int, int], list[Stage]]


def _walk(rng: np.random.Generator, sigma: float, count: int, size: int) -> Floats:
    """For each of `count` environments, `size` factors that each change by about `sigma`."""
    return np.exp(rng.normal(0, sigma, (count, size)).cumsum(axis=0))


def _stages(
    rng: np.random.Generator, weights: np.ndarray, share: float, values: list[Value]
) -> list[Stage]:
    """Each capacity starts near this `share` of all weights, and drifts by 5 %."""
    weights = np.atleast_2d(weights).astype(float)
    capacities = share * weights.sum(axis=1) * _walk(rng, 0.05, len(values), len(weights))
    return [Stage(weights, *pair) for pair in zip(capacities, values, strict=True)]


def _paired(profits: Floats, sets: Sets) -> Floats:
    return (sets @ profits * sets).sum(axis=1)


def quadratic(
    seed: int, count: int, items: int = 100, resources: int = 1, lowest: int = 1
) -> list[Stage]:
    """A quarter of the pairs bring from `lowest` to 100. Each item's part drifts by 10 %."""
    rng, shape = np.random.default_rng([1, seed, items]), (items, items)
    profits = np.triu(rng.integers(lowest, 101, shape) * (rng.random(shape) < 0.25))
    factors = _walk(rng, 0.1, count, items)
    values: list[Value] = [partial(_paired, profits * np.outer(row, row)) for row in factors]
    return _stages(rng, rng.integers(1, 51, (resources, items)), 0.25, values)


def _covered(covers: NDArray[np.float32], demands: Floats, sets: Sets) -> Floats:
    return (sets @ covers > 0) @ demands


def coverage(
    seed: int, count: int, items: int = 100, resources: int = 1, share: float = 0.15
) -> list[Stage]:
    """Each item covers about 20 of 500 clients, whose demands drift by 30 %."""
    rng = np.random.default_rng([2, seed, items])
    covers = (rng.random((items, 500)) < 0.04).astype(np.float32)
    costs = np.round(covers.sum(axis=1) * rng.uniform(0.5, 1.5, (resources, items)))
    demands = rng.integers(1, 101, 500) * _walk(rng, 0.3, count, 500)
    return _stages(rng, costs, share, [partial(_covered, covers, row) for row in demands])


def influence(seed: int, count: int, items: int = 250) -> list[Stage]:
    """Coverage in which a few items reach many clients, and costs say nothing of that."""
    rng = np.random.default_rng([7, seed, items])
    covers = (rng.random((items, 600)) < 0.01 * rng.lognormal(0, 1, (items, 1))).astype(np.float32)
    values: list[Value] = [partial(_covered, covers, row) for row in _walk(rng, 0.3, count, 600)]
    return _stages(rng, rng.integers(3, 8, items), 0.04, values)


def hot_spots(seed: int, count: int, items: int = 90) -> list[Stage]:
    """Coverage of a square, with large changes: each puts the demand in three new spots."""
    rng = np.random.default_rng([8, seed, items])
    sites, clients = rng.random((items, 1, 2)), rng.random((400, 2))
    covers = (np.linalg.norm(sites - clients, axis=2) < 0.12).astype(np.float32)
    distances = np.linalg.norm(rng.random((count, 3, 1, 2)) - clients, axis=3)
    demands = np.exp(-np.square(distances / 0.15)).sum(axis=1)
    values: list[Value] = [partial(_covered, covers, row) for row in demands]
    return _stages(rng, rng.integers(2, 7, items), 0.07, values)


def _served(benefits: Floats, demands: Floats, rents: Floats, sets: Sets) -> Floats:
    nearest = np.array([benefits[row].max(axis=0, initial=0) for row in sets])
    return nearest @ demands - sets @ rents


def facilities(seed: int, count: int, items: int = 120) -> list[Stage]:
    """Each of 200 clients in a square uses the nearest open site. Sites pay rent; demands drift."""
    rng = np.random.default_rng([3, seed, items])
    sites, clients = rng.random((items, 1, 2)), rng.random((200, 2))
    benefits = np.exp(-5 * np.linalg.norm(sites - clients, axis=2))
    rents, demands = rng.uniform(0, 1.5, items), _walk(rng, 0.3, count, 200)
    values: list[Value] = [partial(_served, benefits, row, rents) for row in demands]
    return _stages(rng, rng.integers(5, 16, items), 0.1, values)


def _accuracy(means: Floats, spread: Floats, rows: Floats, labels: Floats, sets: Sets) -> Floats:
    """Of linear discriminant analysis, on held-out `rows`."""
    found = []
    for taken in sets:
        directions = np.linalg.solve(spread[np.ix_(taken, taken)], means[:, taken].T)
        scores = rows[:, taken] @ directions - (means[:, taken].T * directions).sum(axis=0) / 2
        found.append((scores.argmax(axis=1) == labels).mean())
    return np.array(found)


def features(seed: int, count: int, digits: bool = True) -> list[Stage]:
    """Choose a classifier's inputs, each at a cost. At a change, a tenth turn noisy or recover.

    digits: whether the data are the pixels of scikit-learn's digits, or synthetic.
    """
    from sklearn.datasets import load_digits, make_classification

    rng = np.random.default_rng([4, seed, digits])
    if digits:
        data, labels = load_digits(return_X_y=True)
    else:
        data, labels = make_classification(
            1500, 50, n_informative=15, n_redundant=20, n_classes=6, random_state=seed
        )
    order, size = rng.permutation(len(labels)), data.shape[1]
    data, labels = data[order] / data.std(), labels[order]
    is_noisy, values = rng.random(size) < 0.2, list[Value]()
    for _ in range(count):
        read = data + rng.normal(size=data.shape) * np.where(is_noisy, 1.3, 0.15)
        known, classes = read[:1000], labels[:1000]
        means = np.array([known[classes == label].mean(axis=0) for label in np.unique(labels)])
        spread = np.cov((known - means[classes]).T)
        values.append(partial(_accuracy, means, spread, read[1000:], labels[1000:]))
        is_noisy[rng.choice(size, size // 10, replace=False)] ^= True
    return _stages(rng, rng.integers(1, 10, size), 0.15, values)


def _by_ioh(problem: Any, mask: Sets, zero: float, sets: Sets) -> Floats:
    return np.array([problem(row) for row in (sets ^ mask).astype(int).tolist()]) - zero


@cache
def _graph(number: int) -> Stage:
    """One of ioh's graph problems, with the costs and the budget from its files."""
    import ioh

    problem: Any = ioh.get_problem(number, problem_class=ioh.ProblemClass.GRAPH)
    size, folder = problem.meta_data.n_variables, Path(ioh.__file__).parent / "static"

    def entry(listing: str) -> str:
        return (folder / f"example_list_{listing}").read_text().split()[number % 100]

    if number >= 2300:
        heading, items = (folder / entry("pwt")).read_text().split("ITEMS SECTION")
        costs = np.loadtxt(items.splitlines()[1:])[:, 2]
        budget = float(heading.partition("KNAPSACK:")[2].split()[0])
    elif number >= 2100:
        numbers = np.loadtxt(folder / entry("maxcoverage").split("|")[3])
        costs, budget = numbers[:-1], numbers[-1]
    else:  # MaxCut has no limit of its own
        costs, budget = np.ones(size), size / 8
    value = partial(_by_ioh, problem, np.zeros(size, bool), problem([0] * size))
    return Stage(costs[None], np.array([budget]), value)


def _shares(rng: np.random.Generator) -> Iterator[float]:
    tenths = 10
    while True:
        yield tenths / 10
        tenths += -1 if tenths == 10 else 1 if tenths == 5 else int(rng.choice([-1, 1]))


def graph(number: int, seed: int, count: int) -> list[Stage]:
    """The budget starts at ioh's, and walks in tenths between that and its half."""
    stage, shares = _graph(number), _shares(np.random.default_rng([5, seed]))
    return [stage._replace(capacities=stage.capacities * next(shares)) for _ in range(count)]


def pbo(number: int, size: int, seed: int, count: int) -> list[Stage]:
    """One of ioh's functions of bits, behind a mask of which each change flips 5 %."""
    import ioh

    problem = ioh.get_problem(number, 1, size, ioh.ProblemClass.PBO)
    rng, stages = np.random.default_rng([6, seed, size]), []
    mask = rng.random(size) < 0.5
    for _ in range(count):
        value = partial(_by_ioh, problem, mask.copy(), 0.0)
        stages.append(Stage(np.zeros((0, size)), np.zeros(0), value))
        mask[rng.choice(size, size // 20, replace=False)] ^= True
    return stages


TUNING: dict[str, Problem] = {
    "coverage, 80 items": partial(coverage, items=80, share=0.2),
    "coverage, 300 items": partial(coverage, items=300, share=0.06),
    "quadratic, 120 items": partial(quadratic, items=120),
    "quadratic, 3 resources": partial(quadratic, items=70, resources=3),
    "quadratic, with losses": partial(quadratic, items=60, lowest=-100),
    "synthetic features": partial(features, digits=False),
    "MaxCoverage 2101": partial(graph, 2101),
    "MaxCoverage 2105": partial(graph, 2105),
    "MaxCoverage 2109": partial(graph, 2109),
    "influence": influence,
    "hot spots": hot_spots,
    "PackWhileTravel 2301": partial(graph, 2301),
    "MaxCut 2001": partial(graph, 2001),
    "Linear, 150 bits": partial(pbo, 3, 150),
    "LeadingOnes, 60 bits": partial(pbo, 2, 60),
    "Neutrality, 120 bits": partial(pbo, 6, 120),
    "Ruggedness 2, 80 bits": partial(pbo, 9, 80),
    "LABS, 60 bits": partial(pbo, 18, 60),
    "Ising ring, 80 bits": partial(pbo, 19, 80),
    "Ising torus, 144 bits": partial(pbo, 20, 144),
    "independent set, 90 bits": partial(pbo, 22, 90),
    "queens, 64 bits": partial(pbo, 23, 64),
    "Epistasis, 72 bits": partial(pbo, 7, 72),
    "Ising triangular, 81 bits": partial(pbo, 21, 81),
    "trap, 60 bits": partial(pbo, 24, 60),
    "NK, 70 bits": partial(pbo, 25, 70),
}
REPORTED: dict[str, Problem] = {
    "coverage": coverage,
    "coverage, 5 resources": partial(coverage, items=150, resources=5, share=0.1),
    "quadratic knapsack": quadratic,
    "facility location": facilities,
    "feature selection": features,
    "MaxCoverage 2100": partial(graph, 2100),
    "MaxCoverage 2104": partial(graph, 2104),
    "MaxCoverage 2108": partial(graph, 2108),
    "PackWhileTravel 2300": partial(graph, 2300),
    "MaxCut 2000": partial(graph, 2000),
    "OneMax": partial(pbo, 1, 100),
    "LeadingOnes": partial(pbo, 2, 100),
    "Epistasis": partial(pbo, 7, 100),
    "LABS": partial(pbo, 18, 100),
    "Ising torus": partial(pbo, 20, 100),
    "Ising triangular": partial(pbo, 21, 100),
    "trap": partial(pbo, 24, 100),
    "NK": partial(pbo, 25, 100),
}
