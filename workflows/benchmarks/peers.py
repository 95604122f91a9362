"""Other libraries on our knapsack. Each function runs one and returns its evaluations.

All but plain DEAP get our compiled decoder, with no bookkeeping round it.
"""

import random
from typing import Any

import numpy as np
from deap import algorithms, base, tools

from environments.arrays import Floats
from environments.kernels import kernel
from environments.knapsack import Knapsack
from environments.knapsack.decoder import PackedKnapsacks, decode, pack_all
from operators.calling.adapter import Individual

SIZE = 100


@kernel
def decode_rows(packed: PackedKnapsacks, genes: Floats, taken: Floats, losses: Floats) -> None:
    """Write minus the profit of each row of `genes` to `losses`."""
    for row in range(len(genes)):
        losses[row] = -decode(packed, 0, genes[row], taken)


class _Loss:
    def __init__(self, knapsack: Knapsack) -> None:
        self.packed, self.taken, self.calls = pack_all([knapsack]), np.zeros(knapsack.size), 0

    def of_rows(self, genes: Floats) -> Floats:
        self.calls += len(genes)
        decode_rows(
            self.packed, np.ascontiguousarray(genes), self.taken, losses := np.empty(len(genes))
        )
        return losses

    def of_one(self, genes: Floats) -> float:
        self.calls += 1
        return -decode(self.packed, 0, genes, self.taken)


def plain_deap(knapsack: Knapsack, generations: int) -> int:
    """The paper's GA with lists, `eaSimple` and a decoder in Python."""
    profits, weights = knapsack.profits.tolist(), knapsack.weights.T.tolist()

    def evaluate(priorities: list[float]) -> tuple[float]:
        slack, profit = knapsack.capacities.tolist(), 0.0
        for item in sorted(range(len(profits)), key=priorities.__getitem__, reverse=True):
            if all(w <= s for w, s in zip(weights[item], slack)):  # noqa: B905  (as a user would)
                slack = [s - w for w, s in zip(weights[item], slack)]  # noqa: B905
                profit += profits[item]
        return (profit,)

    def mutate(priorities: list[float]) -> tuple[list[float]]:
        for item in range(len(priorities)):
            if random.random() < 0.09:
                priorities[item] = random.random()
        return (priorities,)

    random.seed(1)
    toolbox = base.Toolbox()
    toolbox.register("evaluate", evaluate)
    toolbox.register("select", tools.selRoulette)
    toolbox.register("mate", tools.cxOnePoint)
    toolbox.register("mutate", mutate)
    people = [Individual(random.random() for _ in profits) for _ in range(SIZE)]
    return sum(
        algorithms.eaSimple(people, toolbox, 1.0, 1.0, generations, verbose=False)[1].select(
            "nevals"
        )
    )


def pymoo_ga(knapsack: Knapsack, generations: int) -> int:
    """The default GA of pymoo."""
    from pymoo.algorithms.soo.nonconvex.ga import GA
    from pymoo.core.problem import Problem
    from pymoo.optimize import minimize

    loss = _Loss(knapsack)

    class Priorities(Problem):
        def _evaluate(self, x: Floats, out: dict[str, Any], *_: Any, **__: Any) -> None:
            out["F"] = loss.of_rows(x)

    minimize(
        Priorities(n_var=knapsack.size, xl=0.0, xu=1.0),
        GA(pop_size=SIZE),
        ("n_gen", generations),
        seed=1,
    )
    return loss.calls


def scipy_de(knapsack: Knapsack, generations: int) -> int:
    """SciPy's DE/rand/1/bin with the paper's parameters, vectorised."""
    from scipy.optimize import differential_evolution

    loss = _Loss(knapsack)
    differential_evolution(
        lambda columns: loss.of_rows(columns.T),
        [(0, 1)] * knapsack.size,
        strategy="rand1bin",
        mutation=0.8,
        recombination=0.5,
        init=np.random.default_rng(1).random((SIZE, knapsack.size)),
        maxiter=generations,
        tol=0,
        polish=False,
        vectorized=True,
        updating="deferred",
        seed=1,
    )
    return loss.calls


def niapy_firefly(knapsack: Knapsack, generations: int) -> int:
    """NiaPy's firefly algorithm with the paper's parameters, for a GA's evaluations."""
    from niapy.algorithms.basic import FireflyAlgorithm
    from niapy.problems import Problem
    from niapy.task import Task

    loss = _Loss(knapsack)

    class Priorities(Problem):
        def _evaluate(self, x: Floats) -> float:
            return loss.of_one(x)

    task = Task(Priorities(knapsack.size, 0.0, 1.0), max_evals=SIZE * generations)
    FireflyAlgorithm(population_size=SIZE, alpha=0.9, beta0=0.35, gamma=0.001, seed=1).run(task)
    return loss.calls
