"""The baselines for a changing capacity and for XOR, beside plain versions and brute force."""

import itertools

import numpy as np
import pytest
from scipy.stats import ttest_ind

from environments.family import Change, Source
from environments.instances import locate
from environments.knapsack import Knapsack, chu_beasley
from operators.reoptimising import EXCESS, PROFIT
from tests import plain_baselines as plain
from tests.examples import having, sequence, started
from workflows import toolboxes
from workflows.running.loop import evolve

STEPS = sequence(25, chu_beasley(1, 30), rule="capacity-uniform", magnitude=1000)
CYCLE = Source(locate("xor:onemax"), 12, Change("cyclic", cycle=4, severity=0.5)).environments()
RUNS = range(10)


def on_steps(toolbox, seed, environments=STEPS, **settings):
    settings = {"frequency": 100, "clock": "evaluations"} | settings
    return evolve(toolbox, environments, start=[seed], **settings)


def plain_means(algorithm, *arguments, **keywords):
    runs = (algorithm(*arguments, np.random.default_rng(seed), **keywords) for seed in RUNS)
    return [np.mean(list(run)) for run in runs]


def differ(first, second):
    return ttest_ind(first, second, equal_var=False).pvalue < 0.005


@pytest.mark.parametrize(
    ("name", "parameters", "wrong"),
    [("one_plus_one", {}, {"flips": 0.5}), ("moea", {"band": 1000}, {"band": 100})],
)
def test_on_a_changing_capacity_each_does_as_its_plain_version(name, parameters, wrong):
    def means(parameters):
        runs = [on_steps(getattr(toolboxes, name)(**parameters), seed) for seed in RUNS]
        return [(run["mean_best"] - run["mean_violation"]).mean() for run in runs]

    expected = plain_means(getattr(plain, name), STEPS, 100, **parameters)
    assert not differ(means(parameters), expected)
    assert differ(means(wrong), expected)  # so the test can tell


@pytest.mark.parametrize(
    ("name", "wrong"), [("elitism_immigrants", {"rate": 0}), ("pbil_memory", {"capacity": 1})]
)
def test_under_xor_each_does_as_its_plain_version(name, wrong):
    def means(parameters):
        build = getattr(toolboxes, name)
        settings = {"frequency": 10, "population": 30}
        runs = [evolve(build(**parameters), CYCLE, start=[seed], **settings) for seed in RUNS]
        return [run["best_of_generation"].mean() for run in runs]

    expected = plain_means(getattr(plain, name), CYCLE, 10, size=30)
    assert not differ(means({}), expected)
    assert differ(means(wrong), expected)


@pytest.mark.parametrize("resources", [1, 2])
def test_the_archive_becomes_the_non_dominated_sets_on_each_side_of_the_capacity(resources):
    knapsack = chu_beasley(resources, 9)
    run, people = started(toolboxes.moea(flips=3, band=700), [knapsack], size=30_000)
    run.toolbox.step(people, run)
    sets = np.array(list(itertools.product([0, 1], repeat=9)))
    excess = (sets @ knapsack.weights.T - knapsack.capacities).max(axis=1)
    near = {(e, p) for e, p in zip(excess, sets @ knapsack.profits, strict=True) if abs(e) <= 700}
    front = {
        (e, p)
        for e, p in near
        if not any(f <= e and q >= p and (f > 0) == (e > 0) for f, q in near - {(e, p)})
    }
    members = run.state["archive"].members
    found = members.totals[: members.used[0], [EXCESS, PROFIT]].tolist()
    assert sorted(map(tuple, found)) == sorted(front)


@pytest.mark.parametrize(("rule", "band"), [("uniform", 50), ("normal", 100)])
def test_the_band_tends_to_the_papers_choice(rule, band):
    steps = sequence(400, chu_beasley(1, 30), rule=f"capacity-{rule}", magnitude=50)
    run, people = started(toolboxes.moea(), steps, frequency=1)
    for _ in steps[1:]:
        people = run.toolbox.step(people, run)
        run.problem.end_generation()
        people = run.toolbox.respond(people, run)
    assert run.state["archive"].band == pytest.approx(band, rel=0.1)


@pytest.mark.parametrize("jitter", [0, 0.5])
@pytest.mark.parametrize("build", [toolboxes.one_plus_one, toolboxes.moea])
def test_they_are_told_of_a_change_at_once_even_if_the_capacity_stays(build, jitter):
    same = [STEPS[0], *(Knapsack.sharing(STEPS[0], STEPS[0].capacities) for _ in range(9))]
    run = on_steps(build(), 1, same, frequency=130, jitter=jitter)
    assert run["detections"].tolist() == [0] + [1] * 9
    assert (run["best_so_far"][1:, 0] >= run["best"][:-1]).all()
    assert run["read_coefficients"].all()


def test_a_users_operator_gets_and_gives_the_one_individual():
    def restart(population, run):
        return run.evaluated(np.zeros_like(population.genes))

    run = on_steps(having(toolboxes.one_plus_one(), respond=restart), 1)
    assert not run["best_so_far"][1:, 0].any()


def test_the_best_of_generation_is_the_populations_true_best_and_can_fall():
    values = []

    def claim_too_much(population, run):
        people = run.evaluated(run.draw(len(population)))
        values.append(people.fitness.max())
        people.fitness[:] = 1000
        return people

    run = evolve(having(toolboxes.ga(), step=claim_too_much), CYCLE[:3], frequency=5, population=4)
    assert run["best_of_generation"] == pytest.approx(np.reshape(values, (3, 5)).mean(axis=1))
    assert (run["best_of_generation"] < run["mean_best"]).all()


def test_pbil_recalls_as_well_when_a_change_falls_inside_a_generation():
    def mean_best(**clock):
        runs = [evolve(toolboxes.pbil_memory(), cycle, start=[seed], **clock) for seed in RUNS]
        return np.mean([run["best_of_generation"][8:].mean() for run in runs])

    cycle = Source(locate("xor:onemax"), 24, Change("cyclic", cycle=4, severity=0.5)).environments()
    between = mean_best(frequency=9)
    # Compared with the best's fitness from before the change, the memory fell short by 15.
    assert mean_best(frequency=1000, clock="evaluations") > between - 4
