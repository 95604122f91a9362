"""What a user of DEAP writes first acts, or is refused with the way to do it."""

import functools
import random
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from deap import algorithms, base, tools

from environments.errors import InputError
from operators import decoders, twins
from operators.attributes import Individual
from operators.calling.adapter import check
from operators.differential import rand1
from operators.toolbox import built
from tests.examples import SMALL, having, sequence, started
from workflows import api
from workflows.running.loop import evolve
from workflows.toolboxes import de, elitism_immigrants, fa2, ga, jde, multipop, tracker


def course(toolbox, **more):
    run = evolve(toolbox, sequence(2), frequency=5, population=24, reinit=0.3, **more)
    return run["best_so_far"].tolist(), run["mean_best"].tolist()


def bare(operator):
    return lambda *arguments, **keywords: operator(*arguments, **keywords)


def wrapping(operator):
    return functools.wraps(operator)(bare(operator))


class Instance:
    def __init__(self, operator):
        self.operator = operator

    def __call__(self, *arguments, **keywords):
        return self.operator(*arguments, **keywords)


def plain(toolbox):
    """The same registrations in DEAP's own class."""
    copy = base.Toolbox()
    vars(copy).update(vars(toolbox))
    return copy


def ga_of_twins():
    return having(ga(), select=(twins.selTournament, {"tournsize": 2}), survive=twins.selBest)


@pytest.mark.parametrize("decorators", [[bare], [wrapping], [Instance], [bare, Instance, bare]])
@pytest.mark.parametrize("builder", [ga, de, jde, multipop, elitism_immigrants, ga_of_twins])
def test_a_decorator_that_does_nothing_changes_no_number(builder, decorators):
    for toolbox in (builder(), plain(builder())):
        for alias in vars(toolbox).keys() - {"clone", "map", "decode"}:
            toolbox.decorate(alias, *decorators)
        check(toolbox, 24)
        assert course(toolbox) == course(builder())


def test_a_decorated_decoder_keeps_its_kind_of_genes():
    toolbox = having(ga(), decode=decoders.permutation)
    toolbox.decorate("decode", bare)
    assert sorted(started(toolbox)[1].genes[0]) == list(range(SMALL.size))


def test_a_decorated_operator_of_deaps_is_still_checked_against_the_genes():
    having(toolbox := ga(), mate=tools.cxOrdered).decorate("mate", bare)
    with pytest.raises(InputError, match="cxOrdered needs genes of the kind 'permutation'"):
        check(toolbox, 24)


def test_a_decorator_for_bounds_sees_a_child_in_each_row():
    def bounded(operator):
        def call(genes, run, f):
            children = operator(genes, run, f=f)
            shapes.add(children.shape)
            for child in children:
                child[:] = np.clip(child, 0, 1)
            return children

        return call

    shapes, toolbox = set(), de()
    toolbox.decorate("mutate", bounded)
    run, people = started(toolbox)
    for _ in range(20):
        people = run.toolbox.step(people, run)
    assert (shapes, people.genes.min(), people.genes.max()) == ({(12, 20)}, 0, 1)


def test_a_decorated_operator_keeps_its_limits():
    toolbox = de()
    toolbox.decorate("mutate", bare)
    with pytest.raises(InputError, match="expected at least 4"):
        check(toolbox, 3)
    having(toolbox, mutate=(rand1, {"f": 7})).decorate("mutate", bare)
    with pytest.raises(InputError, match="f is 7"):
        check(toolbox, 24)


@pytest.mark.parametrize("start", [ga, base.Toolbox])
def test_decorating_evaluate_is_refused_with_the_way_to_do_it(start):
    with pytest.raises(InputError, match=r"Register `penalty`.*@objective"):
        built(lambda: start().decorate("evaluate", tools.DeltaPenalty(bool, 0)))


def simple(**keywords):
    mutate = tools.mutGaussian, {"mu": 0, "sigma": 0.3, "indpb": 0.5}
    toolbox = having(base.Toolbox(), select=tools.selBest, mate=tools.cxTwoPoint, mutate=mutate)
    toolbox.register("optimise", algorithms.eaSimple, **{"cxpb": 1, "mutpb": 1} | keywords)
    return toolbox


def repeating(toolbox, size=SMALL.size, **keywords):
    toolbox.register("individual", tools.initRepeat, Individual, random.random, size)
    toolbox.register("population", tools.initRepeat, list, toolbox.individual, **keywords)
    return toolbox


@pytest.mark.parametrize("builder", [ga, de, fa2, simple])
def test_a_population_of_deaps_kind_is_called_and_seeded(builder):
    first, second = (evolve(repeating(builder()), sequence(2), frequency=3) for _ in range(2))
    assert {"individual", "population"} <= set(first["called"])
    assert first["best_so_far"].tolist() == second["best_so_far"].tolist()


@pytest.mark.parametrize("builder", [de, fa2, simple])
def test_a_run_starts_from_a_known_solution(builder):
    found = evolve(tracker(), [SMALL], frequency=50)
    known = having(builder(), population=lambda n: found["solutions"].tolist())
    start, usual = (evolve(t, [SMALL], frequency=1, population=5) for t in (known, builder()))
    assert usual["best"] < start["best"] == found["best"]


def test_the_attributes_of_first_individuals_stay_with_them():
    def furnished(n):
        individuals = [Individual([0.5] * SMALL.size) for _ in range(n - 1)]
        for number, individual in enumerate(individuals):
            individual.number = number
        return individuals

    genes = started(having(ga(), population=furnished), size=3)[1].genes
    assert genes.attributes.tolist() == [{"number": 0}, {"number": 1}, None]


@pytest.mark.parametrize(
    ("toolbox", "message"),
    [
        (repeating(ga(), n=7), "n=7, but --population is 24"),
        (repeating(ga(), size=5), "24 individuals of 5 genes, expected 1 to 24 of 20"),
        (having(ga(), population=lambda n: [0.5] * 20), "expected a list of individuals"),
        (having(ga(), population=lambda n: []), "found 0 individuals"),
        (having(ga(), population=lambda: []), r"cannot be called as \(run\) or \(n\)"),
    ],
)
def test_a_population_that_cannot_act_is_refused(toolbox, message):
    with pytest.raises(InputError, match=message):
        check(toolbox, 24) or course(toolbox)


def test_stats_are_the_records_of_the_loops_own_population():
    def mean(individuals):
        means.append(np.mean([individual.fitness.values[0] for individual in individuals]))
        return means[-1]

    means, stats = [], tools.Statistics()
    stats.register("mean", mean)
    stats.register("word", lambda _: "none")
    toolbox = simple(stats=tools.MultiStatistics(fitness=stats))
    toolbox.register("optimise", algorithms.eaMuPlusLambda, mu=3, lambda_=24, cxpb=0, mutpb=1,
                     stats=stats)  # fmt: skip
    run = evolve(toolbox, [SMALL], frequency=4, population=24)
    assert len(set(means)) == 3  # the last generation ends the run before the loop compiles
    assert run["statistics:mean"].tolist() == [[*means, means[-1]]]
    assert "'word', which is no number" in " ".join(run["remarks"])


def test_stats_reach_the_result(dmkp):
    def with_stats():
        stats = tools.MultiStatistics(genes=tools.Statistics(len))
        stats.register("most", max)
        return simple(stats=stats, halloffame=tools.HallOfFame(1))

    small = {"instance": "builtin:3x20", "environments": 2, "frequency": 3, "runs": 1}
    result = api.run(with_stats, reinit=0, workers=1, **small)
    assert result.statistics["genes most"].tolist() == [20] * 6
    assert "has a hall of fame, which is not stored" in " ".join(result.notes)


def test_a_parallel_map_is_not_called():
    with ThreadPoolExecutor(2) as threads:
        toolbox = having(simple(), map=threads.map)
        threads.shutdown()
        assert course(toolbox) == course(simple())
        assert "parallel `map`" in " ".join(evolve(toolbox, [SMALL], frequency=1)["remarks"])
