"""How the function registered under each alias of a toolbox is called.

Keywords given to `toolbox.register` are added to these arguments. Nothing has to inherit from
these Protocols: they are there to be read, and for type checkers, as in `mine: Step = my_step`.
"""

from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np
from deap import base
from numpy.typing import ArrayLike

from environments.arrays import Floats
from operators.population import Population, Run

Individual = list[Any]  # with a `fitness`, and any attributes that operators gave it


class Initialise(Protocol):
    """`population`: the first `run.size` individuals, evaluated."""

    def __call__(self, run: Run, /) -> Population: ...


class Step(Protocol):
    """`step`, `improve` and `respond`: the next population, of the same size and evaluated."""

    def __call__(self, population: Population, run: Run, /) -> Population: ...


class Detect(Protocol):
    """`detect`: whether the environment has changed since the last call."""

    def __call__(self, population: Population, run: Run, /) -> bool: ...


class Observe(Protocol):
    """`observe`: learn from `others`, which were measured without a step's asking.

    Only the `Optimiser` calls it: before `population`, or while any operator waits for values.
    """

    def __call__(self, others: Population, run: Run, /) -> None: ...


class Suggest(Protocol):
    """`suggest`: the genes of up to `count` new candidates, beyond those that a step waits for.

    Only the `Optimiser` calls it, as it does `observe`. Their values come through that, or never.
    """

    def __call__(self, count: int, run: Run, /) -> Floats: ...


class Select(Protocol):
    """`select`, marked `@whole_population`: `k` parents."""

    def __call__(self, population: Population, k: int, run: Run, /) -> Population: ...


class Mate(Protocol):
    """`mate`, marked `@whole_population`: a child for each row of the two matrices of parents."""

    def __call__(self, first: Floats, second: Floats, run: Run, /) -> Floats: ...


class Mutate(Protocol):
    """`mutate`, marked `@whole_population`: a mutant for each row."""

    def __call__(self, genes: Floats, run: Run, /) -> Floats: ...


class Survive(Protocol):
    """`survive`, marked `@whole_population`: the next generation, as large as the last."""

    def __call__(self, parents: Population, children: Population, run: Run, /) -> Population: ...


class DeapSelect(Protocol):
    """`select` and `survive` without the mark: `k` of the individuals."""

    def __call__(self, individuals: list[Individual], k: int, /) -> Sequence[Individual]: ...


class DeapMate(Protocol):
    """`mate` without the mark: the children, of which the first is used."""

    def __call__(self, first: Individual, second: Individual, /) -> Sequence[Individual]: ...


class DeapMutate(Protocol):
    """`mutate` without the mark: the mutant, in a tuple."""

    def __call__(self, individual: Individual, /) -> Sequence[Individual]: ...


class DeapInitialise(Protocol):
    """`population`, with a parameter of this very name: up to `n` individuals. Others are drawn."""

    def __call__(self, n: int) -> Sequence[Sequence[float]]: ...


class Attributes(Protocol):
    """`attributes`: set the first attributes of a new individual, such as its `strategy`."""

    def __call__(self, individual: Individual, /) -> object: ...


class Statistics(Protocol):
    """`statistics`: numbers by name, as the `compile` of a `deap.tools.Statistics` gives them."""

    def __call__(self, individuals: list[Individual], /) -> object: ...


class Optimise(Protocol):
    """`optimise`: a loop of its own over `run.problem.evaluate`. It is stopped when time is up."""

    def __call__(self, run: Run, /) -> object: ...


class DeapOptimise(Protocol):
    """`optimise`, with parameters of these very names: a loop like those in `deap.algorithms`."""

    def __call__(self, population: list[Individual], toolbox: base.Toolbox) -> object: ...


class Decode(Protocol):
    """`decode`: True for each item taken. `weights` has a row for each resource. Compiled."""

    def __call__(
        self, genes: Floats, profits: Floats, weights: Floats, capacities: Floats, /
    ) -> ArrayLike: ...


class Penalty(Protocol):
    """`penalty`: the fitness of a set that exceeds each capacity by `excess`, or 0. Compiled."""

    def __call__(self, profit: float, excess: Floats, /) -> float: ...


class Attract(Protocol):
    """`attract`: a firefly's beta at distance `r`, in units of the range (Eq. 12, 15). Compiled."""

    def __call__(self, r: float, progress: float, /) -> float: ...


class Chance(Protocol):
    """`chance`: the probability of a move between two ranks, from 1 (Eq. 14). Compiled."""

    def __call__(self, mover: int, attractor: int, progress: float, /) -> float: ...


class Noise(Protocol):
    """`noise`: one gene's random step, in units of the range (Eq. 13). Compiled."""

    def __call__(self, rng: np.random.Generator, progress: float, /) -> float: ...
