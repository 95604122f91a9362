"""Differential evolution that adapts its own parameters: jDE and SaDE."""

import numpy as np
from numpy.typing import NDArray

from environments.arrays import Floats, Integers
from environments.kernels import kernel
from operators.differential import DE_ALIASES, binomial, draw_others, keep_finite
from operators.parameters import Count, Needs, Share
from operators.population import Population, Run
from operators.stream import Stream, uniform

STRATEGIES = RAND1, TO_BEST2, RAND2, TO_RAND1 = range(4)
RATE, GENERATION = range(2)  # of a successful trial


@kernel
def _renew(old: Floats, draws: Floats, tau_f: float, tau_cr: float, new: Floats) -> None:
    """`old` and `new` have a row of F and a row of CR."""
    for k in range(old.shape[1]):
        new[0, k] = 0.1 + 0.9 * draws[1, k] if draws[0, k] < tau_f else old[0, k]
        new[1, k] = draws[3, k] if draws[2, k] < tau_cr else old[1, k]


@Needs(calls=DE_ALIASES)
def self_adaptive(
    population: Population, run: Run, tau_f: Share = 0.1, tau_cr: Share = 0.1
) -> Population:
    """jDE (Brest et al. 2006). Each individual has its own F and CR, at first 0.5 and 0.9.

    A trial inherits them or draws new ones, which live on only if the trial does. `mutate` and
    `mate` get them as `f` and `cr`.

    tau_f: the probability of a new F, from 0.1 to 1.
    tau_cr: the probability of a new CR, from 0 to 1.
    """
    keep_finite(population, run)
    toolbox, size = run.toolbox, len(population)
    if "f and cr" not in run.state:
        run.state["f and cr"] = np.repeat([[0.5], [0.9]], size, axis=1)
    old, new = run.state["f and cr"], np.empty((2, size))
    _renew(old, run.rng.random((4, size)), float(tau_f), float(tau_cr), new)
    donors = toolbox.mutate(population.genes, run, f=new[0])
    trials = run.evaluated(toolbox.mate(population.genes, donors, run, cr=new[1]))
    np.copyto(old, new, where=trials.fitness > population.fitness)
    return toolbox.survive(population, trials, run)


@kernel
def _donors(
    stream: Stream,
    genes: Floats,
    best: int,
    strategies: Integers,
    f: Floats,
    r: Integers,
    out: Floats,
) -> None:
    for row in range(len(genes)):
        draw_others(stream, row, 0, len(genes), r)
        strategy, x = strategies[row], genes[row]
        a, b, c, d, e = genes[r[0]], genes[r[1]], genes[r[2]], genes[r[3]], genes[r[4]]
        # All four are base + pull (goal - base) + F (b - c) + second (d - e).
        base = a if strategy in (RAND1, RAND2) else x
        goal = genes[best] if strategy == TO_BEST2 else a
        pull = uniform(stream) if strategy == TO_RAND1 else f[row]
        first, second = f[row], f[row] if strategy in (TO_BEST2, RAND2) else 0.0
        for k in range(len(x)):
            out[row, k] = (
                base[k]
                + pull * (goal[k] - base[k])
                + first * (b[k] - c[k])
                + second * (d[k] - e[k])
            )


@kernel
def _deal(
    chances: Floats, offset: float, places: Integers, strategies: Integers, cr: Floats
) -> None:
    """Stochastic universal sampling, with a pointer at each of the `places`. It unsets `cr`."""
    for row in range(len(places)):
        pointer, edge, strategies[row] = (offset + places[row]) / len(places), 0.0, 0
        cr[row] = np.inf
        for chance in chances[:-1]:
            edge += chance
            strategies[row] += edge < pointer


@kernel
def _draw_rates(means: Floats, strategies: Integers, normals: Floats, cr: Floats) -> int:
    """Draw each rate that is outside [0, 1] anew, and return how many still are."""
    used = outside = 0
    for row in range(len(cr)):
        if abs(cr[row] - 0.5) > 0.5:
            cr[row] = means[strategies[row]] + 0.1 * normals[used]
            used += 1
            if abs(cr[row] - 0.5) > 0.5:
                outside += 1
            elif strategies[row] == TO_RAND1:
                cr[row] = 1.0  # this strategy has no crossover
    return outside


@kernel
def _remember(
    successes: Floats,
    counts: Integers,
    tries: Integers,
    now: int,
    strategies: Integers,
    cr: Floats,
    won: NDArray[np.bool_],
    order: Integers,
) -> None:
    """Replace the oldest generation by this one. `order`, the rows by rate, is overwritten."""
    tried, wins = tries[now % len(tries)], 0
    tried[:] = 0
    for row in order:
        tried[strategies[row]] += 1
        order[wins] = row
        wins += won[row]
    winners = order[:wins]
    for strategy in range(len(counts)):
        rates, born = successes[strategy, RATE], successes[strategy, GENERATION]
        old = new = 0
        for place in range(counts[strategy]):
            rates[np.uint32(old)], born[np.uint32(old)] = rates[place], born[place]
            old += born[place] > now - len(tries)
        for row in winners:
            new += strategies[row] == strategy
        counts[strategy] = old + new
        for row in winners[::-1]:  # merge from the top
            if strategies[row] == strategy:
                while old and rates[np.uint32(old - 1)] > cr[row]:
                    old -= 1
                    source, target = np.uint32(old), np.uint32(old + new)
                    rates[target], born[target] = rates[source], born[source]
                new -= 1
                rates[old + new], born[old + new] = cr[row], now


@kernel
def _learn(
    successes: Floats, counts: Integers, tries: Integers, chances: Floats, means: Floats
) -> None:
    for strategy, count in enumerate(counts):
        chances[strategy] = count / max(tries[:, strategy].sum(), 1) + 0.01
        if count and strategy != TO_RAND1:
            rates = successes[strategy, RATE]
            means[strategy] = (rates[count // 2] + rates[(count - 1) // 2]) / 2
    total = chances.sum()
    for strategy in range(len(counts)):
        chances[strategy] /= total


class Learning:
    """SaDE's memory of the last `period` generations, and each strategy's chance and mean rate."""

    def __init__(self, period: int) -> None:
        count = len(STRATEGIES)
        self.chances, self.rates = np.full(count, 1 / count), np.full(count, 0.5)
        self.generations = 0
        self.tries = np.zeros((period, count), np.int64)
        self.successes = np.empty((count, 2, 0))  # each strategy's, sorted by rate
        self.counts = np.zeros(count, np.int64)  # of those

    def note(self, strategies: Integers, cr: Floats, won: NDArray[np.bool_]) -> None:
        """Add a generation's trials, and learn once the period is full."""
        needed = min(self.generations + 1, len(self.tries)) * len(won)
        if needed > self.successes.shape[2]:
            room = np.empty((len(STRATEGIES), 2, needed))
            self.successes = np.concatenate([self.successes, room], axis=2)
        memory = self.successes, self.counts, self.tries
        _remember(*memory, self.generations, strategies, cr, won, cr.argsort())
        self.generations += 1
        if self.generations >= len(self.tries):
            _learn(*memory, self.chances, self.rates)


@Needs(population=6, calls=("survive",))
def strategy_adaptive(population: Population, run: Run, learning_period: Count = 50) -> Population:
    """SaDE (Qin, Huang and Suganthan 2009).

    Strategies (rand/1/bin, rand-to-best/2/bin, rand/2/bin, current-to-rand/1) are dealt out by
    their recent success. F is N(0.5, 0.3), and CR is N(m, 0.1) within [0, 1], for the median m
    of the strategy's recent successful rates.

    learning_period: how many generations count as recent.
    """
    keep_finite(population, run)
    rng, size = run.rng, len(population)
    if "learning" not in run.state:
        run.state["learning"] = Learning(learning_period)
    learning = run.state["learning"]
    strategies, cr, outside = np.empty(size, np.int64), np.empty(size), size
    _deal(learning.chances, rng.random(), rng.permutation(size), strategies, cr)
    while outside:
        outside = _draw_rates(learning.rates, strategies, rng.standard_normal(outside), cr)
    donors, best = np.empty_like(population.genes), population.fitness.argmax()
    f = rng.normal(0.5, 0.3, size)
    _donors(run.stream, population.genes, best, strategies, f, np.empty(5, np.int64), donors)
    trials = run.evaluated(binomial(population.genes, donors, run, cr, force=True))  # type: ignore[arg-type]
    learning.note(strategies, cr, trials.fitness >= population.fitness)
    return run.toolbox.survive(population, trials, run)
