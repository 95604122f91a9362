"""DynDE (Mendes and Mohais 2005): groups of DE individuals, Brownian ones, and exclusion."""

from typing import Annotated, Literal

import numpy as np
from deap import base

from environments.arrays import Floats, Integers
from environments.errors import InputError
from environments.kernels import kernel
from operators.differential import DE_ALIASES, Weight, differential, draw_others, group_rows, rand1
from operators.diversity import PRIORITY_STEP, exclusion
from operators.parameters import Amount, Needs, Range, Share, whole_population
from operators.population import Population, Run
from operators.stream import Stream
from operators.toolbox import shipped

Groups = Annotated[int, Range(0, 1e6)]
BEST2_NEEDS_STEP = "the scheme best2 needs the step grouped_differential, or use scheme='rand1'"


def _four_in_a_group(groups: int = 0, **_: object) -> int:
    return 4 * max(groups, 1)


def _count(groups: int, size: int) -> int:
    """The number of groups in a population of this `size`, where 0 `groups` asks for the usual."""
    return groups or min(max(size // 6, 1), 10)


def _check_mutate(toolbox: base.Toolbox) -> None:
    mutate = shipped(toolbox, "mutate")
    if mutate in (None, within_groups) or hasattr(toolbox, "improve"):
        return
    if toolbox.mutate.keywords.get("groups", 1) == 1:
        raise InputError(
            f"grouped_differential forms no groups itself, and nor does {mutate.__name__}. "
            "Register within_groups as mutate, or start from multipop()"
        )


def _check_step(toolbox: base.Toolbox) -> None:
    is_best2 = toolbox.mutate.keywords.get("scheme", "best2") == "best2"
    if is_best2 and shipped(toolbox, "step") not in (None, grouped_differential):
        raise InputError(BEST2_NEEDS_STEP)


@Needs(population=_four_in_a_group, calls=DE_ALIASES, check=_check_mutate)
def grouped_differential(population: Population, run: Run) -> Population:
    """The step of `differential`, which also shows `mutate` the fitness, in `run.state`."""
    run.state["fitness"] = population.fitness
    return differential(population, run)


@kernel
def _best2(
    stream: Stream, genes: Floats, fitness: Floats, f: float, count: int, r: Integers, out: Floats
) -> None:
    for group in range(count):
        start, end = group_rows(group, count, len(genes))
        best = start + fitness[start:end].argmax()
        for row in range(start, end):
            draw_others(stream, best if end - start > len(r) else -1, start, end, r)
            a, b, c, d = genes[r[0]], genes[r[1]], genes[r[2]], genes[r[3]]
            for k in range(len(a)):
                out[row, k] = genes[best, k] + f * (a[k] + b[k] - c[k] - d[k])


@Needs(population=_four_in_a_group, check=_check_step)
@whole_population
def within_groups(
    genes: Floats,
    run: Run,
    f: Weight = 0.5,
    groups: Groups = 0,
    scheme: Literal["best2", "rand1"] = "best2",
) -> Floats:
    """A donor for each row of `genes`, made within its group (Mendes and Mohais 2005).

    f: the differential weight F.
    groups: the number of subpopulations. 0 means ten, or fewer so that each has six individuals.
    scheme: "best2" for best + F (x1 + x2 - x3 - x4), which needs the step
        `grouped_differential`, or "rand1" for x3 + F (x1 - x2).
    """
    count = _count(groups, len(genes))
    if scheme == "rand1":
        return rand1(genes, run, f, count)
    if "fitness" not in run.state:
        raise InputError(BEST2_NEEDS_STEP)
    donors = np.empty_like(genes)
    _best2(run.stream, genes, run.state["fitness"], float(f), count, np.empty(4, np.int64), donors)
    return donors


@kernel
def _choose_worst(
    rising: Integers, groups: int, share: float, worst: Integers, leaders: Integers
) -> int:
    """List that `share` of each group, each row beside its group's best, and return their number.

    rising: all rows, from the worst to the best.
    """
    count = 0
    for group in range(groups):
        start, end = group_rows(group, groups, len(rising))
        members = 0
        for row in rising:
            if start <= row < end:
                worst[count + members] = row
                members += 1
        chosen = min(int(members * share), members - 1)
        leaders[count : count + chosen] = worst[count + members - 1]
        count += chosen
    return count


@Needs(population=_four_in_a_group)
def brownian_exclusion(
    population: Population,
    run: Run,
    groups: Groups = 0,
    brownian: Share = 0.5,
    sigma: Amount | None = None,
) -> Population:
    """Try points near each group's best to replace its worst, then apply `exclusion`.

    groups: as in `within_groups`.
    brownian: the fraction of a group that is resampled. A point is kept only if it is better.
    sigma: a gene's standard deviation around the best, as a fraction of the range. By default
        0.002, and 1 on a knapsack, where only a long step changes the order of the items.
    """
    if sigma is None:
        sigma = PRIORITY_STEP if run.problem.has_items else 0.002
    groups, rising = _count(groups, len(population)), population.fitness.argsort(kind="stable")
    worst, leaders = np.empty_like(rising), np.empty_like(rising)
    if count := _choose_worst(rising, groups, float(brownian), worst, leaders):
        points = run.rng.standard_normal((count, run.problem.size))
        points *= sigma * run.span
        points += population.genes.take(leaders[:count], axis=0)
        tried = run.evaluated(points)
        (better,) = (tried.fitness > population.fitness[worst[:count]]).nonzero()
        if len(better):
            population.put(worst[better], tried.pick(better))
    return exclusion(population, run, groups)
