import itertools
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from environments.family import Limits
from environments.fitness import DynamicFitness
from environments.knapsack import Knapsack
from environments.objective import objective
from operators.margins import kalman, memory, swaps
from operators.margins.memory import Memory
from operators.margins.model import Model
from operators.margins.packing import Packing
from operators.margins.penalties import Penalties
from operators.margins.walk import Walk
from workflows.api import Optimiser
from workflows.running.loop import evolve
from workflows.toolboxes import margins

RNG = np.random.default_rng(1)
WEIGHTS, PROFITS = RNG.integers(1, 20, (2, 14)).astype(float), RNG.integers(-10, 30, 14)
PAIRS = np.triu(RNG.integers(-4, 5, (14, 14)), 1)
LIMITS = Limits(WEIGHTS, np.array([60.0, 70.0]))


def all_sets(size):
    return np.array(list(itertools.product([False, True], repeat=size)))


def fitting(sets, limits):
    return sets[(sets @ limits.weights.T <= limits.capacities).all(axis=1)]


def paired(sets):
    return (sets @ PROFITS + (sets @ PAIRS * sets).sum(axis=1)).astype(float)


OPTIMUM = paired(fitting(all_sets(14), LIMITS)).max()


class Driver:
    """A walk, without the loop."""

    def __init__(self, size, limits=None, seed=1):
        self.rng, self.stream = np.random.default_rng(seed), np.array([seed], np.uint64)
        self.walk, self.size = Walk(Packing(size, limits), self.rng), size

    def propose(self, count):
        sets = self.walk.propose(count, 2.0, self.rng, self.stream)
        return np.array(sets, bool).reshape(-1, self.size)

    def learn(self, sets, values):
        self.walk.learn(sets, np.array(values, float), 0.15, self.rng)

    def search(self, value, generations, size=8):
        """Give all the sets that were measured."""
        measured = []
        for _ in range(generations):
            repeat = self.walk.due_repeat()
            measured.append(sets := np.array([*repeat, *self.propose(size - len(repeat))]))
            self.learn(sets, value(sets))
        return np.concatenate(measured)


def plain_update(means, matrix, factors, value, error):
    links = matrix @ factors
    variance = factors @ links + error
    surprise = value - factors @ means
    return means + links * surprise / variance, matrix - np.outer(links, links) / variance


def test_with_a_slot_for_each_unknown_the_filter_is_the_textbooks():
    rng = np.random.default_rng(2)
    variances, rows = rng.uniform(1, 2, 6), rng.integers(-1, 2, (9, 6)).astype(float)
    values, errors = rng.normal(size=9), rng.uniform(0.1, 1, 9)
    beliefs, means, matrix = kalman.independent(variances, 6, 1), np.zeros(6), np.diag(variances)
    for one in zip(rows, values, errors, strict=True):
        means, matrix = plain_update(means, matrix, *one)
    kalman.update(beliefs, rows, values, errors, links := np.empty(6))
    assert beliefs.means == pytest.approx(means)
    assert kalman.covariances_among(beliefs, np.arange(6)) == pytest.approx(matrix)
    expected = rows[0] @ means, rows[0] @ matrix @ rows[0]
    assert kalman.predict(beliefs, rows[0], links) == pytest.approx(expected)


def test_an_unknown_without_a_slot_loses_its_covariances_and_nothing_else():
    rng = np.random.default_rng(3)
    beliefs, means, matrix = kalman.independent(np.ones(9), 4, 1), np.zeros(9), np.eye(9)
    for _ in range(30):
        row, value = rng.integers(-1, 2, (1, 9)) * (rng.random(9) < 0.5) * 1.0, rng.normal()
        earlier = beliefs.slots.copy()
        kalman.update(beliefs, row, np.array([value]), np.ones(1), np.empty(4))
        stayed, has_slot = (earlier == beliefs.slots) & (earlier >= 0), beliefs.slots >= 0
        matrix *= np.outer(stayed, stayed) | np.eye(9, dtype=bool)
        means, matrix = plain_update(means, matrix, row[0], value, 1.0)
        matrix *= np.outer(has_slot, has_slot) | np.eye(9, dtype=bool)
        assert beliefs.slots[0] == 0
        assert beliefs.means == pytest.approx(means)
        assert kalman.covariances_among(beliefs, np.arange(9)) == pytest.approx(matrix)


def test_supposing_a_measurement_shrinks_covariances_as_the_filter_would():
    root, chosen = np.random.default_rng(4).normal(size=(5, 5)), np.array([1, 0, 1, 1, 0], bool)
    _, expected = plain_update(np.zeros(5), matrix := root @ root.T, chosen * 1.0, 0.0, 0.3)
    swaps.suppose_measured(matrix, chosen, 0.3, np.empty(5))
    assert matrix == pytest.approx(expected)


def test_the_chains_choose_the_new_set_with_the_highest_bound():
    rng, flips = np.random.default_rng(5), all_sets(4)[1:]
    for _ in range(10):
        root, gains, keys = rng.normal(size=(4, 4)), rng.normal(size=4), 2 ** np.arange(4)
        is_taken, weights = np.array([1, 1, 0, 0], bool), np.array([[-2.0], [-3.0], [3.0], [4.0]])
        listed = swaps.Shortlist(
            gains, root @ root.T, is_taken, weights, np.ones(4), keys, np.ones(1), np.ones(1), 0
        )
        bounds = flips @ gains + np.sqrt((flips @ listed.covariances * flips).sum(axis=1))
        first, second = np.argsort(np.where(flips @ weights[:, 0] <= 1, -bounds, np.inf))[:2]
        chain = swaps.Chain(np.zeros(4), np.zeros(4, bool), np.zeros(4), np.zeros(1))
        known, chosen = flips[[first]] @ keys, np.zeros(4, bool)
        assert swaps.choose(listed, chain, known, 1.0, 9.0, 500, np.ones(1, np.uint64), chosen)
        assert (chosen == flips[second]).all()


def test_the_model_learns_a_sum_and_finds_that_its_items_do_not_interact():
    rng, packing = np.random.default_rng(6), Packing(14, LIMITS)
    model = Model(np.zeros(14, bool), packing)
    for _ in range(20):
        sets = model.base ^ (rng.random((8, 14)) < 0.2)
        model.learn(sets, 1e3 + sets @ PROFITS)
        model.move(sets[0], 1e3 + sets[0] @ PROFITS)
    assert model.gains == pytest.approx(PROFITS, abs=0.05)
    assert model.interaction < 0.001


@settings(max_examples=40, deadline=None)
@given(st.data(), st.integers(1, 6), st.integers(0, 2), st.integers(1, 9), st.booleans())
def test_it_proposes_each_set_that_fits_exactly_once(data, size, resources, count, is_constant):
    def numbers(shape, most):
        length = int(np.prod(shape))
        drawn = data.draw(st.lists(st.integers(0, most), min_size=length, max_size=length))
        return np.reshape(drawn, shape).astype(float)

    driver = None
    for _ in range(2):  # and again after a change
        limits = Limits(numbers((resources, size), 6), numbers(resources, 12))
        if driver:
            driver.walk.restart(Packing(size, limits if resources else None))
        else:
            driver = Driver(size, limits if resources else None)
        proposed = []
        while len(sets := driver.propose(count)):
            proposed += sets.tolist()
            driver.learn(sets, np.ones(len(sets)) if is_constant else sets @ PROFITS[:size])
        assert sorted(proposed) == fitting(all_sets(size), limits).tolist()


@pytest.mark.parametrize("size", [1, 8, 40])
def test_it_finds_the_best_set_under_two_resources_and_repeats_few(size):
    measured = Driver(14, LIMITS).search(paired, 160 // size, size)
    assert paired(measured).max() == OPTIMUM
    assert len(fitting(measured, LIMITS)) == 160 >= len(np.unique(measured, axis=0)) >= 158


@pytest.mark.parametrize("limits", [LIMITS, None])
def test_the_scale_and_the_offset_of_the_values_do_not_matter(limits):
    usual = Driver(14, limits).search(paired, 8)
    for factor in (2.0**-200, 2.0**200):
        assert (Driver(14, limits).search(lambda x, f=factor: f * paired(x), 8) == usual).all()
    assert (Driver(14, limits).search(lambda sets: paired(sets) - 1e4, 8) == usual).all()


def test_on_bits_it_takes_a_batch_of_good_flips_at_once_and_mends_a_change_in_one_sweep():
    driver, target = Driver(64), np.random.default_rng(7).random(64) < 0.5
    assert (driver.search(lambda sets: (sets == target).sum(axis=1), 14) == target).all(1).any()
    target[[3, 30, 60]] ^= True
    driver.walk.restart()
    assert (driver.search(lambda sets: (sets == target).sum(axis=1), 10) == target).all(1).any()


def test_on_bits_a_shake_leaves_an_optimum_that_no_flip_improves():
    def value(sets):  # each pair is worth 1 if neither is set, 2 if both are, and else nothing
        pairs = sets.reshape(len(sets), -1, 2).sum(axis=2)
        return np.array([1.0, 0.0, 2.0])[pairs].sum(axis=1)

    driver, start = Driver(40), np.zeros((1, 40), bool)
    driver.learn(start, value(start))
    assert value(driver.search(value, 60)).max() >= 36


@pytest.mark.parametrize("penalty", [-1e6, -1e9])
def test_penalties_do_not_wreck_the_model(penalty):
    def value(sets):
        return np.where(sets @ np.arange(14) % 4 == 0, penalty, paired(sets))

    driver = Driver(14, LIMITS)
    assert value(driver.search(value, 20)).max() == value(fitting(all_sets(14), LIMITS)).max()
    assert driver.walk.model.scale < 100


def test_penalties_and_failures_are_told_from_values_that_are_merely_bad():
    penalties, failure = Penalties(), np.nextafter(-20.0, -np.inf)
    assert not np.any(penalties.among(np.array([5.0, 9.0, 7.0, -20.0])))
    has_failed, is_penalty = penalties.among(np.array([8.0, failure]))
    assert (has_failed.tolist(), is_penalty.any()) == ([False, True], False)
    assert penalties.among(np.array([-1e6, 6.0]))[1].tolist() == [True, False]
    penalties.clear()  # the values move far, and their range is remembered
    assert penalties.among(np.array([-5e3, -1e6]))[1].tolist() == [False, True]


def test_it_finds_the_noise_by_itself_and_a_truly_good_set():
    rng, driver = np.random.default_rng(8), Driver(14, LIMITS)
    driver.search(lambda sets: paired(sets) + rng.normal(0, 8, len(sets)), 40)
    assert 5 < driver.walk.memory.noise < 12
    assert paired(driver.walk.best[None]) > OPTIMUM - 8


def test_one_repeat_that_disagrees_is_outvoted():
    known, sets = Memory(3, np.random.default_rng(1)), np.ones((1, 3), bool)
    noises = []
    for value in (1.0, 2.0, -np.inf, 2.0, 2.0):
        known.record(sets, np.array([value]))
        noises.append(known.noise > 0)
    assert noises == [False, True, True, True, False]


def test_after_a_change_that_draws_all_gains_anew_it_forgets_the_old_ones():
    limits, profits = Limits(np.ones((1, 60)), np.array([10.0])), np.arange(60.0)
    driver = Driver(60, limits)
    driver.search(lambda sets: sets @ profits, 15)
    driver.walk.restart()
    others = np.random.default_rng(12).permutation(profits)
    found = driver.search(lambda sets: sets @ others, 12) @ others
    assert found.max() > 0.97 * profits[-10:].sum()


def test_its_memory_is_bounded(monkeypatch):
    monkeypatch.setattr(memory, "MOST_SETS", 50)
    driver, sizes = Driver(14, LIMITS), []
    for _ in range(2):
        driver.search(paired, 20)
        sizes.append(len(pickle.dumps(driver.walk)))
    assert len(driver.walk.memory.codes) == 50
    assert sizes[1] < 1.05 * sizes[0]


def test_a_log_is_not_measured_again_and_leads_to_the_best_set_at_once():
    sets = fitting(all_sets(14), LIMITS)
    log = np.random.default_rng(9).permutation(sets[paired(sets) < OPTIMUM])[:300]
    search = Optimiser(margins, weights=WEIGHTS, capacities=LIMITS.capacities, detect=False)
    search.tell(paired(log), candidates=log)
    for _ in range(4):
        asked = search.ask(8)
        search.tell(paired(asked))
    assert search.best_value == OPTIMUM
    assert not (asked[:, None] == log).all(axis=2).any()


def test_after_a_long_log_of_bits_it_takes_all_sure_flips_at_once():
    log, gains = np.random.default_rng(11).random((400, 42)) < 0.5, np.tile([3, -2, 1], 14)
    search = Optimiser(margins, bits=True, size=42)
    search.tell(log @ gains, candidates=log)
    assert (search.ask(8) @ gains).max() == 56


def test_values_that_all_jump_are_put_down_to_the_level_and_not_to_the_gains():
    driver = Driver(14, LIMITS)
    driver.search(lambda sets: sets @ PROFITS, 5)
    driver.search(lambda sets: sets @ PROFITS + 300, 2)
    assert driver.walk.model.gains == pytest.approx(PROFITS, abs=10)


@pytest.mark.parametrize("failures", [1, 2, 1000])
@pytest.mark.parametrize("is_free", [False, True])
def test_the_best_set_gets_two_more_tries_if_it_fails(is_free, failures):
    sets = all_sets(14) if is_free else fitting(all_sets(14), LIMITS)
    gains, space = PROFITS + np.arange(14) / 100 + 0.5, {"bits": True, "size": 14}
    search = Optimiser(margins, **(space if is_free else LIMITS._asdict()))
    best, tries = sets[(sets @ gains).argmax()], 0
    for _ in range(20):
        is_best = ((asked := search.ask(8)) == best).all(axis=1)
        tries += is_best.sum()
        search.tell(np.where(is_best & (tries <= failures), np.nan, asked @ gains))
    assert (search.best == best).all() if failures <= 2 else tries == 3


def test_suggestions_alone_make_a_good_search_while_a_step_waits_for_ever():
    search = Optimiser(margins, weights=WEIGHTS, capacities=LIMITS.capacities)
    search.ask()
    out, rng = list(search.ask(8)), np.random.default_rng(10)
    for _ in range(120):
        done = out.pop(rng.integers(8))[None]
        search.tell(paired(done), candidates=done)
        out.extend(search.ask(1))
    assert search.best_value == OPTIMUM


def test_limits_that_change_while_a_step_waits_hold_for_all_that_follows():
    search = Optimiser(margins, weights=WEIGHTS, capacities=LIMITS.capacities)
    search.tell(paired(search.ask()))
    old = search.ask()
    search.changed(capacities=(tight := np.array([25.0, 30.0])))
    search.tell(paired(old))
    for _ in range(6):
        asked = search.ask(12)
        assert len(fitting(asked, Limits(WEIGHTS, tight))) == 12
        search.tell(paired(asked))
    assert search.best_value == paired(fitting(all_sets(14), Limits(WEIGHTS, tight))).max()


def test_on_a_knapsack_it_reads_the_limits_and_is_marked_for_it():
    profits = np.abs(PROFITS) + 1.0
    knapsacks = [Knapsack(profits, WEIGHTS, LIMITS.capacities * share) for share in (1, 0.5)]
    run = evolve(margins(), knapsacks, frequency=200, clock="evaluations")
    limits = [Limits(one.weights, one.capacities) for one in knapsacks]
    assert run["best"].tolist() == [(fitting(all_sets(14), one) @ profits).max() for one in limits]
    assert run["read_coefficients"].all()
    assert set(run["own"]) <= set(run["called"])  # or the report would name an idle alias


def test_an_objectives_limits_are_no_coefficients_and_free_bits_have_none():
    on_sets = objective(weights=WEIGHTS, capacities=LIMITS.capacities)(lambda x, environment: 0)
    problem = DynamicFitness(on_sets.environments(1))
    assert (problem.limits().weights == WEIGHTS).all()
    assert not problem.read_coefficients
    on_bits = objective(size=3, bits=True)(lambda x, environment: 0)
    assert DynamicFitness(on_bits.environments(1)).limits() is None
