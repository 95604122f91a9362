"""The algorithms. Each is a function that returns a DEAP toolbox.

To try a variant, add a function here, or in a file that you pass with --toolboxes:

    def ga_two_point():
        toolbox = ga()
        toolbox.register("mate", tools.cxTwoPoint)
        toolbox.label = "GA with two-point crossover"  # optional: its name in tables and figures
        return toolbox

Its name then works with --algorithms, and its parameters with --set. See
docs/start/tutorial.md.
"""

from deap import base, tools  # noqa: F401  (tools is here for your variants)

from operators import decoders, twins
from operators.adaptive import self_adaptive, strategy_adaptive
from operators.detection import fixed_points, no_detector, performance_drop, told
from operators.differential import binomial, differential, rand1
from operators.diversity import elite_immigrants, exclusion, random_immigrants  # noqa: F401
from operators.dynde import brownian_exclusion, grouped_differential, within_groups
from operators.firefly import (  # noqa: F401
    always,
    by_rank,
    exponential,
    few_moves,
    fly,
    fly_and_survive,
    fly_as_yang,
    fly_by_rank,
    fly_in_parts,
    gaussian_noise,
    inverse,
    uniform_noise,
)
from operators.firefly_swarms import best_point, fly_in_swarms, follow_shift
from operators.genetic import breed, resample, reset, single_point
from operators.item_sets import best_distinct
from operators.learning import sample_and_learn
from operators.local_search import climb
from operators.margins import keep_gains, learn_from, measure_neighbours, next_sets, spare_sets
from operators.noise import beyond_noise
from operators.pbil import associative_memory, learn_and_sample
from operators.population import uniform_population
from operators.recombination import recombine
from operators.reoptimising import flip_and_keep, move_band, one_individual, search_band
from operators.responses import hypermutate, recall, reinitialise
from operators.selection import better_of_pair, children_only, roulette
from operators.swarm import multi_swarm
from operators.toolbox import Toolbox
from operators.tracking import carry_over, guided_population, steady_state


def _standard() -> base.Toolbox:
    """Common to all: a uniform start, and the paper's response to change (Section 3.6)."""
    toolbox = Toolbox()
    toolbox.register("population", uniform_population)
    toolbox.register("detect", fixed_points, points=1)
    toolbox.register("respond", reinitialise)
    return toolbox


# Baykasoğlu and Ozsoydan (2014), with the parameters of their Table 2.


def ga(cxpb: float = 1.0, indpb: float = 0.09) -> base.Toolbox:
    """Genetic algorithm without elitism (Fig. 2).

    From Baykasoğlu and Ozsoydan (2014). Parents are chosen by roulette, and their children
    replace them all. Its toolbox aliases are `select`, `mate`, `mutate` and `survive`.

    cxpb: the probability that a child comes from single-point crossover and not from copying.
    indpb: the probability that a child's gene is reset to a random value.
    """
    toolbox = _standard()
    toolbox.register("step", breed, cxpb=cxpb)
    toolbox.register("select", roulette)
    toolbox.register("mate", single_point)
    toolbox.register("mutate", reset, indpb=indpb)
    toolbox.register("survive", children_only)
    return toolbox


def de(f: float = 0.8, cr: float = 0.5) -> base.Toolbox:
    """Differential evolution, DE/rand/1/bin (Fig. 1).

    From Baykasoğlu and Ozsoydan (2014). A trial replaces its target if it is strictly better.
    Its toolbox aliases are `mutate`, `mate` and `survive`.

    f: the differential weight F in the donor x3 + F (x1 - x2).
    cr: the probability that a trial's gene comes from the donor.
    """
    toolbox = _standard()
    toolbox.register("step", differential)
    toolbox.register("mutate", rand1, f=f)
    toolbox.register("mate", binomial, cr=cr)
    toolbox.register("survive", better_of_pair)
    return toolbox


def fa(
    beta0: float = 0.35,
    alpha: float = 0.9,
    gamma: float = 0.001,
    wander: str = "first",
    evaluate: str = "auto",
    positions: str = "live",
) -> base.Toolbox:
    """Firefly algorithm (Fig. 3).

    As in Baykasoğlu and Ozsoydan (2014). Each firefly moves towards every brighter one, at the
    distance r, by beta0 exp(-gamma r^2) of the way and a random step. The aliases `attract`,
    `chance` and `noise` can be replaced by plain functions, as `fa2` shows.

    beta0: the attraction at distance 0.
    alpha: the width of a gene's random step, as a fraction of the range.
    gamma: how fast attraction fades with distance.
    wander: who flies at random when nobody is brighter: the "first" in rank, "all" or "none".
    evaluate: after each "move" or once a "generation". "auto" is "move" unless frozen.
    positions: fireflies attract from "live" positions, or ones "frozen" as the generation began.
    """
    toolbox = _standard()
    toolbox.register("step", fly_in_parts, wander=wander, evaluate=evaluate, positions=positions)
    toolbox.register("attract", exponential, beta0=beta0, gamma=gamma)  # Eq. 12
    toolbox.register("chance", always)
    toolbox.register("noise", uniform_noise, alpha=alpha)  # Eq. 13
    return toolbox


def fa2(
    beta0: float = 0.35,
    alpha: float = 0.9,
    rank: str = "attractor",
    wander: str = "first",
    evaluate: str = "auto",
    positions: str = "live",
) -> base.Toolbox:
    """FA2, the paper's improved firefly algorithm (Fig. 4).

    FA2 of Baykasoğlu and Ozsoydan, "An improved firefly algorithm for solving dynamic
    multidimensional knapsack problems" (2014). Each firefly moves towards each brighter one, at
    the distance r, with the probability rank^-progress. It goes beta0 / r of the way, and takes
    a random step. Progress runs from 0 at a detected change towards 1 at the next.

    beta0: the length of a move towards a brighter firefly, as a fraction of the range.
    alpha: the width of a gene's random step, likewise.
    rank: whose rank sets the chance of a move, the "attractor"'s or the "mover"'s.
    wander: who flies at random when nobody is brighter: the "first" in rank, "all" or "none".
    evaluate: after each "move" or once a "generation". "auto" is "move" unless frozen.
    positions: fireflies attract from "live" positions, or ones "frozen" as the generation began.

    Run it with `dmkp dynamic --algorithms fa2 --set fa2.alpha=0.5`. Each equation is an alias
    that takes a plain function, which is compiled for you: `attract(r, progress)` gives beta,
    `chance(mover, attractor, progress)` a probability for two ranks from 1, and
    `noise(rng, progress)` one gene's step. See docs/guides/variants.md.

        def fa2_cauchy():
            toolbox = fa2()
            toolbox.register("noise", lambda rng, progress: 0.01 * rng.standard_cauchy())
            return toolbox
    """
    toolbox = _standard()
    toolbox.register("step", fly_in_parts, wander=wander, evaluate=evaluate, positions=positions)
    toolbox.register("attract", inverse, beta0=beta0)  # Eq. 15
    toolbox.register("chance", by_rank, rank=rank)  # Eq. 14
    toolbox.register("noise", uniform_noise, alpha=alpha)  # Eq. 13
    return toolbox


# Baselines. With --reinit 0, each responds to a change with its own mechanism alone.


def fa_yang(
    beta0: float = 1.0,
    alpha: float = 0.5,
    gamma: float = 1.0,
    floor: float = 0.2,
    decay: float = 1e-4 / 0.9,
) -> base.Toolbox:
    """FA with the defaults of Yang's program fa_ndim.m (Yang 2010).

    Positions are frozen, and all fireflies are clipped and evaluated once a generation. Yang's
    program has 20 fireflies; a generation's time grows with the square of their number.

    beta0, alpha, gamma: as in `fa`.
    floor: the attraction at any distance, Yang's betamin.
    decay: the fraction of alpha that is left at the end of an environment.
    """
    toolbox = _standard()
    toolbox.register("step", fly_as_yang)
    toolbox.register("attract", exponential, beta0=beta0, gamma=gamma, floor=floor)
    toolbox.register("chance", always)
    toolbox.register("noise", uniform_noise, alpha=alpha, decay=decay)
    return toolbox


def jde(tau_f: float = 0.1, tau_cr: float = 0.1) -> base.Toolbox:
    """jDE: DE whose individuals inherit F and CR (Brest et al. 2006).

    tau_f: the probability that a trial draws a new differential weight F, from 0.1 to 1.
    tau_cr: the probability that it draws a new crossover rate CR, from 0 to 1.
    """
    toolbox = de()
    toolbox.register("step", self_adaptive, tau_f=tau_f, tau_cr=tau_cr)
    toolbox.register("mate", binomial, force=True)
    return toolbox


def sade(learning_period: int = 50) -> base.Toolbox:
    """SaDE: DE that learns which of four strategies succeeds (Qin et al. 2009).

    They are rand/1/bin, rand-to-best/2/bin, rand/2/bin and current-to-rand/1.

    learning_period: the generations over which success and good crossover rates are counted.
    """
    toolbox = _standard()
    toolbox.register("step", strategy_adaptive, learning_period=learning_period)
    toolbox.register("survive", better_of_pair, ties=True)
    return toolbox


def _converging_ga(indpb: float) -> base.Toolbox:
    """The classic GA that the next two were made to rescue. The paper's never converges."""
    toolbox = ga(indpb=indpb)
    toolbox.register("step", breed, cxpb=0.6, elites=1)
    toolbox.register("select", roulette, window=True)
    return toolbox


def hypermutation(indpb: float = 0.001, burst: float = 0.5, window: int = 5) -> base.Toolbox:
    """GA with a burst of mutation when its performance drops (Cobb 1990).

    indpb: the usual probability that a gene is reset to a random value.
    burst: that probability in a burst.
    window: the generations over which the best fitness is averaged to see a drop.
    """
    toolbox = _converging_ga(indpb)
    toolbox.register("detect", performance_drop, window=window)
    toolbox.register("respond", hypermutate, indpb=burst)
    return toolbox


def immigrants(indpb: float = 0.001, rate: float = 0.3) -> base.Toolbox:
    """GA with random immigrants in every generation (Grefenstette 1992).

    indpb: the probability that a child's gene is reset to a random value.
    rate: the fraction of the population that immigrants replace.
    """
    toolbox = _converging_ga(indpb)
    toolbox.register("improve", random_immigrants, rate=rate)
    return toolbox


def memory(capacity: int = 10) -> base.Toolbox:
    """DE with an explicit memory of earlier bests (after Branke 1999).

    At a change the best is stored, and each entry replaces the worst individual if it is better.

    capacity: how many entries the memory holds.
    """
    toolbox = de()
    toolbox.register("respond", recall, capacity=capacity)
    return toolbox


def multipop(
    groups: int = 0,
    f: float = 0.5,
    cr: float = 0.6,
    brownian: float = 0.5,
    sigma: float | None = None,
    scheme: str = "best2",
) -> base.Toolbox:
    """DynDE: DE in groups, with Brownian individuals and exclusion (Mendes and Mohais 2005).

    groups: the number of subpopulations. 0 means ten, or fewer so that each has six individuals.
    f: the differential weight F.
    cr: the probability that a trial's gene comes from the donor.
    brownian: the fraction of a group that is resampled near its best in every generation.
    sigma: how near, as a fraction of the range. None means 0.002, or 1 on a knapsack.
    scheme: "best2" for DE/best/2, or "rand1" for DE/rand/1.
    """
    toolbox = de(cr=cr)
    toolbox.register("step", grouped_differential)
    toolbox.register("mutate", within_groups, f=f, groups=groups, scheme=scheme)
    toolbox.register("improve", brownian_exclusion, groups=groups, brownian=brownian, sigma=sigma)
    return toolbox


def mqso(swarms: int = 10, quantum: float = 0.5, cloud: float | None = None) -> base.Toolbox:
    """mQSO: multi-swarm with quantum particles, 10(5+5q) (Blackwell and Branke 2006).

    swarms: the number of swarms that the population is divided into.
    quantum: the fraction of a swarm that lands at random in a cloud around its best.
    cloud: its radius, as a fraction of the range. None means 0.005, or on a knapsack the radius
        that gives each priority (random key) a standard deviation of 1.
    """
    toolbox = _standard()
    toolbox.register("step", multi_swarm, swarms=swarms, quantum=quantum, cloud=cloud)
    return toolbox


def random_() -> base.Toolbox:  # the underscore leaves the name free for Python's own module
    """Random search, the baseline that every algorithm should beat.

    Every generation is a new uniform population.
    """
    toolbox = _standard()
    toolbox.register("step", resample)
    return toolbox


# Baselines on bits, from the field's other benchmarks: see docs/guides/other-benchmarks.md.


def one_plus_one(flips: float = 1.0) -> base.Toolbox:
    """The (1+1) EA, for a changing capacity. It is told of each change; knapsacks only.

    After Roostapour, Neumann and Neumann (arXiv 2004.12574). It keeps one set, and a mutant that
    is no worse replaces it. Of two sets that do not fit, the one with less excess is better.
    The population size is the number of mutations in a generation.

    flips: how many bits a mutation flips on average.
    """
    toolbox = _standard()
    toolbox.register("decode", decoders.bits)
    toolbox.register("population", one_individual)
    toolbox.register("step", flip_and_keep, flips=flips)
    toolbox.register("detect", told)
    return toolbox


def moea(flips: float = 1.0, band: float | None = None) -> base.Toolbox:
    """Keeps non-dominated sets in a band round the capacity, which it is told. Knapsacks only.

    After MOEA_D of Roostapour, Neumann and Neumann (arXiv 2004.12574). It mutates a random
    member, and so has a good set ready for any capacity within the band.

    flips: how many bits a mutation flips on average.
    band: delta, how far a set's weight may be from the capacity. None learns it from the changes:
        it tends to --magnitude for uniform steps, and to twice that for normal ones.
    """
    toolbox = one_plus_one()
    toolbox.register("step", search_band, flips=flips, band=band)
    toolbox.register("respond", move_band)
    return toolbox


def elitism_immigrants(indpb: float = 0.01, rate: float = 0.2) -> base.Toolbox:
    """Binary GA with elitism-based immigrants, EIGA (after Yang 2007). For sets and bit strings.

    It has roulette selection, uniform crossover at a rate of 0.6, one elite, and no detector.

    indpb: the probability that a bit of a child or of an immigrant is flipped.
    rate: the fraction of the population that mutants of the last generation's best replace.
    """
    toolbox = ga()
    toolbox.register("decode", decoders.bits)
    toolbox.register("step", breed, cxpb=0.6, elites=1)
    toolbox.register("mate", twins.cxUniform, indpb=0.5)
    toolbox.register("mutate", twins.mutFlipBit, indpb=indpb)
    toolbox.register("improve", elite_immigrants, rate=rate, indpb=indpb)
    toolbox.register("detect", no_detector)
    return toolbox


def pbil_memory(
    rate: float = 0.25, indpb: float = 0.02, shift: float = 0.05, capacity: int = 10
) -> base.Toolbox:
    """PBIL with associative memory, MPBIL (after Yang and Yao 2008). For sets and bit strings.

    It samples strings from a chance for each bit. Its memory notices a change by itself.

    rate: the learning rate, by which the chances move towards the best string.
    indpb, shift: the probability that a chance is mutated, and how far.
    capacity: how many samples the memory holds. Each is evaluated in every generation.
    """
    toolbox = _standard()
    toolbox.register("decode", decoders.bits)
    toolbox.register("step", learn_and_sample, rate=rate, indpb=indpb, shift=shift)
    toolbox.register("improve", associative_memory, capacity=capacity)
    toolbox.register("detect", no_detector)
    return toolbox


# Ours.


def fa2_ls(beta0: float = 0.35, alpha: float = 0.9, tries: int = 100) -> base.Toolbox:
    """FA2, with local search on the brightest firefly in every generation.

    Baykasoğlu and Ozsoydan (2014) propose this as future work.

    beta0, alpha: as in `fa2`.
    tries: how many neighbours are tried in a generation. Each costs an evaluation.
    """
    toolbox = fa2(beta0=beta0, alpha=alpha)
    toolbox.register("improve", climb, tries=tries)
    return toolbox


def fa2_swarms(
    beta0: float = 1.2,
    alpha: float = 0.8,
    fireflies: int | None = None,
    spacing: float = 0.18,
    tolerance: float = 0.1,
    watch: bool = True,
) -> base.Toolbox:
    """FA2 in small swarms that find peaks, follow them and sleep. Made for landscapes.

    A scout looks for a new peak whenever all other swarms sleep. After a change, each swarm is
    as wide as the shift that was learnt from earlier ones. See docs/results/landscapes.md.

    beta0, alpha: as in `fa2`, but as fractions of a swarm's own width.
    fireflies: how many a swarm has. None means 4 sqrt(number of genes), up to 40.
    spacing: of two swarms nearer than this, the worse is dissolved. It is a fraction of the
        range's diagonal, and shrinks as swarms are added.
    tolerance: a swarm sleeps when its radius is this fraction of the learnt shift.
    watch: whether to look for a change after every flight, if changes come at irregular intervals.
    """
    toolbox = fa2(beta0=beta0, alpha=alpha)
    swarms = {"fireflies": fireflies, "spacing": spacing, "tolerance": tolerance}
    toolbox.register("step", fly_in_swarms, **swarms, watch=watch)
    toolbox.register("detect", best_point)
    toolbox.register("respond", follow_shift)
    return toolbox


def fa2_plus(beta0: float = 2.0, alpha: float = 0.19, moves: float = 1.0) -> base.Toolbox:
    """FA2 on sets of items, in which only the brightest distinct ones survive.

    It is black-box: it sees the value and the items of what it evaluated. docs/results/tracking.md
    measures each of its five edits to `fa2`, and finds `recombination` better.

    beta0: the length of a move towards a brighter firefly. Sets that differ in 9 items are 3 apart.
    alpha: the standard deviation of a gene's random step.
    moves: how many moves a firefly makes in a generation, on average.
    """
    toolbox = fa2(beta0=beta0)
    toolbox.register("step", fly_and_survive)
    toolbox.register("chance", few_moves, moves=moves)
    toolbox.register("noise", gaussian_noise, alpha=alpha)
    toolbox.register("survive", best_distinct)
    return toolbox


def recombination(alpha: float = 0.19) -> base.Toolbox:
    """Plain recombination of sets of items, the baseline for any claim about `fa2-plus`.

    A child is the mean of two random parents. It has the noise, the write-back and the survival of
    `fa2-plus`, and no firefly's move. It too sees the value and the items of what it evaluated.

    alpha: the standard deviation of a gene's Gaussian noise.
    """
    toolbox = _standard()
    toolbox.register("step", recombine, alpha=alpha)
    toolbox.register("survive", best_distinct)
    return toolbox


def learner(
    trust: float = 1.0,
    greed: float = 0.3,
    doubt: float = 2.0,
    parents: str = "two",
    thrift: float = 0.6,
    probes: float | None = None,
) -> base.Toolbox:
    """Estimation-of-distribution algorithm on sets of items. Black-box.

    The population holds the best distinct sets. New priorities (random keys) are drawn around each
    item's log-odds among the parents, and shifted by what it has learnt about the item from the
    values and the items of its evaluations. See docs/results/tracking.md.

    trust: the weight of the log-odds. The greater it is, the less a sample varies.
    greed: the weight of an item's estimated profit.
    doubt: about so many items in a sample go against parents that agree on them all.
    parents: on a knapsack, "two" random members for each sample, or "all" of the population.
    thrift: on a knapsack, the weight of an item's gain: its profit less that of what it displaces.
    probes: the fraction of its samples that go to learning those gains. None means 0.05 + items /
        1000, up to 0.5.
    """
    toolbox = _standard()
    weights = {"trust": trust, "greed": greed, "thrift": thrift}
    toolbox.register(
        "step", sample_and_learn, **weights, doubt=doubt, parents=parents, probes=probes
    )
    toolbox.register("survive", best_distinct)
    return toolbox


def margins(optimism: float = 2.0, temperature: float = 0.15) -> base.Toolbox:
    """A walk that a model of each item's marginal gain guides. For costly measurements.

    It searches sets and bits, and is made for hundreds or a few thousand measurements between
    changes. It reads weights and capacities, but no profits. A generation is chosen before any of
    it is measured, and a set is measured again only for noise, a change or a failure. It finds the
    scale of the values and their noise by itself. See docs/results/live.md.

    optimism: a set is rated by its expected value, plus up to so many standard deviations. The
        greater it is, the more the search explores. It grows while no better set is found.
    temperature: the mean loss that a move may take, over the spread of the items' gains.

    On free bits it walks by single flips, and these two act only under noise.
    """
    toolbox = Toolbox()
    toolbox.size = 8
    both = {"optimism": optimism, "temperature": temperature}
    toolbox.register("population", next_sets, **both)
    toolbox.register("step", measure_neighbours, **both)
    toolbox.register("detect", beyond_noise, every=5)
    toolbox.register("respond", keep_gains, **both)
    toolbox.register("observe", learn_from, temperature=temperature)
    toolbox.register("suggest", spare_sets, optimism=optimism)
    return toolbox


def tracker(
    core: int = 90,
    doubtful: int = 25,
    flips: int = 2,
    patience: int = 25_000,
    attempts: int = 8,
    remember: bool = True,
    walking: float = 0.75,
) -> base.Toolbox:
    """Steady-state GA, and walks by swaps. Reads the coefficients; knapsacks only.

    After Chu and Beasley (1998) and Vasquez and Hao (2001), and guided by each environment's
    linear relaxations. See docs/results/tracking.md.

    core: how many items are searched, beyond one for each resource. The relaxation fixes the rest.
    doubtful: about so many of those, counted likewise, have reduced costs near 0 and mutate most.
    flips: how many items a mutation adds or removes.
    patience: after so many children without a new best, the search starts again.
    attempts: how often it tries to build a child that it has not built before.
    remember: whether those children stay known after a restart.
    walking: the fraction of the generations that go to walks at a fixed number of items.
    """
    toolbox = _standard()
    toolbox.register(
        "population", guided_population, core=core, doubtful=doubtful, remember=remember
    )
    toolbox.register(
        "step", steady_state, flips=flips, patience=patience, attempts=attempts, walking=walking
    )
    toolbox.register("respond", carry_over)
    return toolbox
