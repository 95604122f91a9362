import numpy as np
import pytest

from environments.knapsack import chu_beasley
from environments.objective import objective
from environments.peaks import moving_peaks
from operators import adaptive
from operators.calling.adapter import unmet_need
from operators.diversity import exclusion
from operators.population import Population
from tests import plain
from tests.examples import sequence, started
from workflows import toolboxes
from workflows.planning.catalogue import Catalogue
from workflows.running.loop import evolve

# fa2-swarms is slow to compile, and has tests of its own.
EVERY = Catalogue().variants([name for name in Catalogue().names() if name != "fa2-swarms"])
GENERAL = [one for one in EVERY if not unmet_need(one.build(), *moving_peaks(1, 1, 1, 0))]
PEAKS = moving_peaks(10, 1, shift=1.0, correlation=0.0)
BOWL = objective(size=3, low=-500, high=500)(lambda x, e: -np.abs(x - 100 * e).sum())


def mean_best(toolbox, states, measure="best", seeds=3, **settings):
    return np.mean(
        [evolve(toolbox, states, start=[s], **settings)[measure] for s in range(seeds)], axis=0
    )


@pytest.mark.parametrize("variant", EVERY, ids=lambda variant: variant.name)
@pytest.mark.parametrize("frequency", [7, 501])
def test_every_algorithm_spends_the_same_evaluations_and_reports_true_items(variant, frequency):
    states = sequence(4)
    run = evolve(
        variant.build(), states, frequency=frequency, clock="evaluations", population=20, reinit=0.3
    )
    assert run["evaluations"].tolist() == [frequency] * 4
    readers = ("tracker", "one-plus-one", "moea", "margins")
    assert run["read_coefficients"].any() == (variant.name in readers)
    for state, solution, best in zip(states, run["solutions"], run["best"], strict=True):
        assert plain.fits(state, np.flatnonzero(solution))
        assert state.profits @ solution == pytest.approx(best)


@pytest.mark.parametrize("variant", GENERAL, ids=lambda variant: variant.name)
def test_every_general_toolbox_takes_its_steps_from_the_problems_range(variant):
    """The same bowl, 1024 times as wide, gives the same run."""
    narrow = objective(size=3, low=-500 / 1024, high=500 / 1024)(lambda x, e: BOWL(x * 1024, e))
    wide_run, narrow_run = (
        evolve(variant.build(), f.environments(2), frequency=15, population=20)
        for f in (BOWL, narrow)
    )
    assert np.array_equal(wide_run["best"], narrow_run["best"])
    assert wide_run["best"].min() > -400
    assert evolve(variant.build(), PEAKS[:2], frequency=15, population=20)["best"].min() > -200


def test_jdes_parameters_adapt_and_only_winners_pass_them_on():
    run, people = started(toolboxes.jde(tau_f=0.5, tau_cr=0.5), [chu_beasley()], size=50)
    f, cr = np.full(50, 0.5), np.full(50, 0.9)
    kept_by_winners = 0
    for _ in range(30):
        before = people.fitness.copy()
        people = run.toolbox.step(people, run)
        new_f, new_cr = run.state["f and cr"].copy()
        won, changed = people.fitness > before, (new_f != f) | (new_cr != cr)
        assert not (changed & ~won).any()
        kept_by_winners += (won & (new_f == f) & (f != 0.5)).sum()
        f, cr = new_f, new_cr
    assert kept_by_winners > 5
    assert len(set(f)) > 25
    assert 0.1 <= f.min() < f.max() <= 1


def test_sades_four_strategies():
    genes, out, f = (
        np.random.default_rng(0).random((8, 3)),
        np.empty((8, 3)),
        np.linspace(0.2, 0.9, 8),
    )
    adaptive._donors(
        np.ones(1, np.uint64), genes, 7, np.arange(8) % 4, f, np.empty(5, np.int64), out
    )
    twin = plain.Stream(1)
    for row, x in enumerate(genes):
        a, b, c, d, e = genes[twin.others(5, row, 8)]
        k, w = twin.uniform() if row % 4 == 3 else 0, f[row]
        expected = [
            a + w * (b - c),
            x + w * (genes[7] - x + b - c + d - e),
            a + w * (b - c + d - e),
            x + k * (a - x) + w * (b - c),
        ]
        assert out[row] == pytest.approx(expected[row % 4])


def test_sade_learns_from_success_after_its_learning_period():
    run, people = started(toolboxes.sade(learning_period=2))
    run.toolbox.step(people, run)
    learning = run.state["learning"]
    assert learning.chances.tolist() == [0.25] * 4
    for _ in range(2):
        learning.note(
            np.array([0, 0, 1, 1, 2, 3]),
            np.array([0.2, 0.4, 0.9, 0.1, 0.5, 1]),
            np.array([1, 1, 1, 0, 0, 0], bool),
        )
    assert learning.chances == pytest.approx(np.array([1.01, 0.51, 0.01, 0.01]) / 1.54)
    assert learning.rates[:2] == pytest.approx([0.3, 0.9])


def test_sades_memory_is_that_of_a_plain_list():
    rng, learning, history = np.random.default_rng(3), adaptive.Learning(5), []
    for _ in range(30):
        history.append((rng.integers(0, 4, 40), rng.random(40).round(1), rng.random(40) < 0.6))
        learning.note(*history[-1])
        if len(history) >= 5:
            strategies, rates, won = map(np.concatenate, zip(*history[-5:], strict=True))
            success = np.array([won[strategies == k].mean() + 0.01 for k in range(4)])
            assert learning.chances == pytest.approx(success / success.sum())
            medians = [np.median(rates[won & (strategies == k)]) for k in range(3)]
            assert learning.rates.tolist() == [*medians, 0.5]


def test_hypermutation_bursts_only_when_performance_drops():
    shifted = objective(size=5, low=0, high=1)(lambda x, e: x.sum() + [0, 10, -10][e - 1])
    run = evolve(toolboxes.hypermutation(), shifted.environments(3), frequency=30, population=20)
    assert run["detections"].tolist() == [0, 0, 1]
    run, people = started(toolboxes.hypermutation(), size=100)
    before = people.genes.copy()
    assert np.mean(run.toolbox.respond(people, run).genes != before) == pytest.approx(0.5, abs=0.05)


def test_immigrants_replace_their_fraction_and_keep_the_population_diverse():
    run, people = started(toolboxes.immigrants(), size=100)
    before, best = people.genes.copy(), people.fitness.argmax()
    replaced = (run.toolbox.improve(people, run).genes != before).any(axis=1)
    assert (replaced.sum(), replaced[best]) == (30, False)
    some, none = (
        evolve(toolboxes.immigrants(rate=r), [chu_beasley()], frequency=150)["diversity"][0, -1]
        for r in (0.3, 0)
    )
    assert some > 3 * none


def test_memory_helps_on_cycles():
    cycle = sequence(3, chu_beasley(), sigmas=(0.2, 0.2, 0.02)) * 4
    ours, theirs = (
        mean_best(t(), cycle, "mean_best", frequency=60, population=40, reinit=0.7)
        for t in (toolboxes.memory, toolboxes.de)
    )
    assert (ours - theirs)[6:].min() > 0


def test_a_full_memory_forgets_the_nearest_entry():
    run, people = started(toolboxes.memory(capacity=2), BOWL.environments(1), size=4)
    for place in (0.0, 400.0, 390.0):
        people.genes[:] = place
        run.toolbox.respond(people, run)
    assert [entry[0] for entry in run.state["memory"]] == [0, 390]


def test_groups_do_not_mix_and_the_worse_of_two_on_one_peak_starts_again():
    run, _ = started(toolboxes.multipop(groups=3, scheme="rand1"), PEAKS)
    genes = np.repeat([10.0, 12.0, 90.0], 20).reshape(12, 5)
    assert np.array_equal(run.toolbox.mutate(genes, run), genes)
    after = exclusion(Population(genes.copy(), np.repeat([1.0, 2.0, 0.0], 4)), run, groups=3)
    assert (after.genes != genes).any(axis=1).tolist() == [True] * 4 + [False] * 8


def test_best2_donors_lie_around_their_groups_best():
    run, people = started(toolboxes.multipop(groups=2), PEAKS)
    twin, run.state["fitness"] = plain.Stream(run.stream[0]), people.fitness
    donors = run.toolbox.mutate(people.genes, run)
    for rows in slice(0, 6), slice(6, 12):
        genes, best = people.genes[rows], people.fitness[rows].argmax()
        for donor in donors[rows]:
            a, b, c, d = genes[twin.others(4, best, 6)]
            assert donor == pytest.approx(genes[best] + 0.5 * (a + b - c - d))


def test_brownian_individuals_replace_the_worse_half_near_the_best():
    run, people = started(toolboxes.multipop(groups=1), PEAKS, size=400)
    people.fitness[:] = -1000.0 - np.arange(400)  # any new point is better
    before = people.genes.copy()
    after = run.toolbox.improve(people, run).genes
    assert np.array_equal(after[:200], before[:200])
    assert np.sqrt(np.mean((after[200:] - before[0]) ** 2)) == pytest.approx(0.2, rel=0.1)


def test_brownian_individuals_follow_the_peaks():
    settings = {"measure": "mean_best", "frequency": 5000, "clock": "evaluations"}
    some, none = (
        mean_best(toolboxes.multipop(brownian=fraction), PEAKS, **settings)[1:].mean()
        for fraction in (0.5, 0.0)
    )
    assert some > none + 1


@pytest.mark.parametrize(("build", "step"), [("multipop", "sigma"), ("mqso", "cloud")])
def test_a_knapsack_does_not_get_the_step_that_is_meant_for_peaks(build, step):
    own, short = (
        mean_best(getattr(toolboxes, build)(**given), [chu_beasley()], frequency=60)[0]
        for given in ({}, {step: 0.005})
    )
    assert own > 1.02 * short


def test_mqsos_cloud_has_its_radius_and_it_follows_the_peaks():
    run, people = started(toolboxes.mqso(swarms=1), PEAKS, size=10)
    people.fitness[:] = 100 - np.arange(10)  # out of reach, so the leader stays
    run.toolbox.step(people, run)
    distances = np.linalg.norm(run.state["particles"][0] - people.genes[0], axis=1)
    assert 0.1 < distances[5:].min() < distances[5:].max() <= 0.5
    settings = {"measure": "mean_best", "frequency": 5000, "clock": "evaluations"}
    swarm, single = (
        mean_best(t(), PEAKS, **settings)[1:].mean() for t in (toolboxes.mqso, toolboxes.de)
    )
    assert swarm > single + 3


def test_random_search_remembers_nothing():
    run, people = started(toolboxes.random_())
    assert not np.isin(run.toolbox.step(people, run).genes, people.genes).any()


def test_local_search_improves_the_best_and_counts_every_neighbour():
    knapsack = chu_beasley()
    run, people = started(toolboxes.fa2_ls(tries=200), [knapsack])
    before, best = people.fitness.max(), people.fitness.argmax()
    people = run.toolbox.improve(people, run)
    assert plain.profit(knapsack, people.genes[best]) == people.fitness[best] > before
    assert run.problem.record().evaluations[0] == 12 + 1 + 200
