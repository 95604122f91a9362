"""The learner: an estimation-of-distribution algorithm on sets of items.

It is black-box. All that it knows comes from the value and the items of the candidates
that it had evaluated, and it never rates a candidate by itself.
"""

import math
from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
import scipy  # its slow submodules load when they are first used

from environments.arrays import Floats
from environments.family import THRESHOLD
from environments.kernels import kernel
from operators.item_sets import written_back, written_back_full_or_not
from operators.parameters import Amount, Needs, Range
from operators.population import Population, Run
from operators.recombination import blend, quantiles
from operators.responses import count_of

Parents = Literal["two", "all"]

# Chosen on the tuning problems of docs/results/tracking.md.
THRIFT = 0.6
DOUBTFUL = 35  # gains are measured in units such that so many items have less than 1
SHARPNESS = 1.7  # a probe's log-odds of wanting an item, for each such unit
FILLING = 0.4  # taken off those log-odds since the decoder adds unwanted items that fit
HABIT = 0.3  # the fraction of the probes' shortfall that is put down to variation as such
DRIFT, SHOCK = 2e-4, 0.03  # added to a gain's variance in each generation, and at a change


@kernel
def _regress(profits: Floats, items: Floats, fitness: Floats) -> None:
    """Correct the estimated `profits` by the least that explains each row's gain over the last.

    This is Kaczmarz's method. It needs no matrix, and forgets an old environment by itself.
    """
    for row in range(1, len(items)):
        error, differing = fitness[row] - fitness[row - 1], 0.0
        for item in range(len(profits)):
            change = items[row, item] - items[row - 1, item]
            error -= change * profits[item]
            differing += change * change
        correction = error / max(differing, 1.0)
        for item in range(len(profits)):
            profits[item] += correction * (items[row, item] - items[row - 1, item])


def _standardised(values: Floats) -> Floats:
    centred = values - math.fsum(values) / len(values)
    return centred / (math.hypot(*centred) / math.sqrt(len(values)) or 1.0)


@kernel
def _filter(gains: Floats, variances: Floats, probes: Floats, values: Floats, best: float) -> None:
    """Update what wanting each item gains, by a Kalman filter without covariances.

    Any departure from the usual set unbalances the resources and loses value, whichever the item.
    That loss is taken out, or each item would seem best left as it is.

    variances: of the gains, in units of the variance of a value's error.
    probes: the priorities that gave the `values`, and a spare last row. All are overwritten. An
        item counts as wanted if its priority is positive.
    """
    usual, spread, mean = probes[-1], 0.1, 0.0
    for item in range(len(gains)):
        usual[item] = 0.0
    for row in range(len(values)):
        mean += values[row] / len(values)
        for item in range(len(gains)):
            probes[row, item] = probes[row, item] > 0
            usual[item] += probes[row, item]
    for item in range(len(gains)):
        usual[item] /= len(values)
        spread += usual[item] * (1 - usual[item])
    loss = HABIT * max(best - mean, 0.0) / spread
    for row in range(len(values)):
        departure, error, variance = probes[row], values[row] - mean, 1.0
        for item in range(len(gains)):
            departure[item] -= usual[item]
            error -= departure[item] * (gains[item] + loss * (2 * usual[item] - 1))
            variance += departure[item] ** 2 * variances[item]
        for item in range(len(gains)):
            step = variances[item] * departure[item] * (1 / variance)
            gains[item] += step * error
            variances[item] -= step * departure[item] * variances[item]


@dataclass
class _Gains:
    """What wanting each item adds, less what it displaces: on a knapsack, its reduced cost."""

    estimates: Floats
    variances: Floats
    detected_at: int = 0

    def relative(self, count: int) -> Floats:
        """Shifted so that the best `count` items are positive, and in units as DOUBTFUL says."""
        size = len(self.estimates)
        centred = self.estimates - np.sort(self.estimates)[max(size - 1 - count, 0)]
        unit = np.sort(np.abs(centred))[min(DOUBTFUL, size // 2)]
        return centred / unit if unit else np.zeros(size)

    def learn(self, probes: Floats, values: Floats, best: float, detected_at: int) -> None:
        self.variances += DRIFT if detected_at == self.detected_at else SHOCK
        self.variances, self.detected_at = np.minimum(self.variances, 1.0), detected_at
        _filter(self.estimates, self.variances, probes, values, best)


def _log_odds(frequencies: Floats, doubt: float) -> Floats:
    margin = max(doubt / frequencies.shape[-1], 1e-9)
    return scipy.special.logit((frequencies + margin) / (1 + 2 * margin))


def _means_for_any_value(
    population: Population, run: Run, profits: Floats, trust: float, greed: float, doubt: float
) -> Floats:
    """A row of mean genes for each child, where the value of a set need not be a sum.

    Good sets may then be unlike each other, and their average a poor one. So better sets count
    more, and two children in five follow only two parents. An item may also do harm, so the sign
    of its profit counts. The factors were tuned on other instances than any that are reported.
    """
    size = len(population)
    sets = np.clip(
        np.asarray(population.genes)[np.argsort(-population.fitness, kind="stable")], 0, 1
    )
    weights = np.arange(size, 0, -1.0)[:, None]
    odds = np.tile(_log_odds((weights * sets).sum(axis=0) / weights.sum(), doubt / 2), (size, 1))
    first, second = (size * run.rng.random((2, 2 * size // 5)) ** 2).astype(int)
    odds[: len(first)] = _log_odds((sets[first] + sets[second]) / 2, doubt / 2)
    return THRESHOLD + 0.9 * trust * odds + 1.7 * greed * profits / (profits.std() or 1.0)


def _sample_with_gains(
    population: Population,
    run: Run,
    bias: Floats,
    trust: float,
    doubt: float,
    parents: Parents,
    thrift: float,
    probes: float | None,
) -> Population:
    """Evaluate a generation of probes and children on a knapsack, and learn from the probes."""
    members = np.ascontiguousarray(population.genes)
    (size, items), best = members.shape, population.fitness.argmax()
    if "estimated gains" not in run.state:
        run.state["estimated gains"] = _Gains(np.zeros(items), np.ones(items))
    gains = run.state["estimated gains"]
    relative = gains.relative(np.count_nonzero(members[best] > THRESHOLD))
    probing = count_of(size, min(0.05 + items / 1000, 0.5) if probes is None else probes)
    probing = min(max(probing, 2), size - 1) if probes != 0 else 0  # one alone teaches nothing

    genes, noise = np.empty((size, items)), quantiles(logistic=True)
    surest = math.log(items + 1)  # so that a probe tries about one item against all advice
    odds = np.minimum(np.maximum(SHARPNESS * relative, -surest), surest) - FILLING
    blend(run.stream, members, 0.0, odds, noise, 1.0, genes[:probing])
    bias = bias + thrift * relative
    if parents == "two":
        agreed = trust * math.log(1 + 1 / max(doubt / items, 1e-9))
        blend(run.stream, members, 2 * agreed, bias - agreed, noise, 1.0, genes[probing:])
    else:
        means = trust * _log_odds(np.clip(members.mean(axis=0), 0, 1), doubt) + bias
        genes[probing:] = means + run.rng.logistic(size=(size - probing, items))

    children = written_back(genes, run)
    if probing:
        values = children.fitness[:probing]
        gains.learn(genes[: probing + 1], values, population.fitness[best], run.detected_at)
    return children


@Needs(items=True, calls=("survive",))
def sample_and_learn(
    population: Population,
    run: Run,
    trust: Amount = 1.0,
    greed: Amount = 0.3,
    doubt: Amount = 2.0,
    parents: Parents = "two",
    thrift: Amount = THRIFT,
    probes: Annotated[float, Range(0, 0.9)] | None = None,
) -> Population:
    """Draw new individuals from their parents and from what was learnt, for `survive` to choose.

    An item's priority is trust * log-odds + greed * profit + thrift * gain + logistic noise. The
    odds are those of the item among the parents. Its profit is estimated by regression on all
    evaluations. Its gain is its profit less that of what it displaces. That is estimated from
    probes: individuals without parents, which vary most in the items whose gain is near 0.

    trust: the weight of the log-odds. At 1, the sample varies about as much as the parents.
    greed: the weight of an item's estimated profit, in standard deviations over all items.
    doubt: about so many items in a draw go against parents that agree on them all.
    parents: "two" random members for each individual, or "all" of the population.
    thrift: the weight of an item's estimated gain.
    probes: their fraction of a generation. None means 0.05 + items / 1000, up to 0.5.

    The last three act on knapsacks. For any other value of a set, there are no probes, better
    members count more, and two individuals in five have two parents.
    """
    size, items = population.genes.shape
    profits = run.state.setdefault("estimated profits", np.zeros(items))
    if run.problem.decoding == "priorities":
        if probes == 0 and thrift not in (0, THRIFT):
            run.remark("thrift does not act, since no gains are learnt without probes")
        bias = greed * _standardised(profits)
        children = _sample_with_gains(population, run, bias, trust, doubt, parents, thrift, probes)
    else:
        if (parents, thrift, probes) != ("two", THRIFT, None):
            run.remark("parents, thrift and probes act only on a knapsack whose profits add up")
        means = _means_for_any_value(population, run, profits, trust, greed, doubt)
        children = written_back_full_or_not(means + run.rng.logistic(size=(size, items)), run)
    _regress(profits, children.genes, children.fitness)
    return run.toolbox.survive(population, children, run)
