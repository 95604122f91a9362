"""Decoders name items, and the wrapper scores them."""

from functools import partial
from pathlib import Path

import numpy as np
import pytest
from deap import tools
from hypothesis import given, settings
from hypothesis import strategies as st

from environments.encoding import Rule
from environments.errors import InputError
from environments.instances import load
from environments.knapsack import Knapsack
from environments.user_code.fingerprints import file_fingerprint
from operators import decoders
from operators.calling.adapter import check, unmet_need
from operators.calling.encoding import WRITTEN_OUT, encoding_of
from tests.examples import SMALL, having, knapsacks, sequence, started
from workflows import representations
from workflows.running.loop import evolve
from workflows.toolboxes import de, ga, tracker


def short(toolbox, states=None):
    check(toolbox, 12)
    return evolve(toolbox, states or sequence(), frequency=15, population=12, reinit=0.5)


@pytest.mark.parametrize(
    "name", ["priorities", "bits", "repaired_bits", "sigmoid", "permutation", "weight_coding"]
)
@settings(max_examples=25)
@given(knapsacks(), st.integers(0, 99))
def test_a_run_scores_the_set_that_the_plain_decoder_names(name, knapsack, seed):
    decoder = getattr(decoders, name)
    _, people = started(having(ga(), decode=decoder), [knapsack], size=3, seed=seed)
    for genes, fitness in zip(people.genes, people.fitness, strict=True):
        items = np.flatnonzero(
            decoder(genes, knapsack.profits, knapsack.weights, knapsack.capacities)
        )
        excess = np.maximum(knapsack.use(items) - knapsack.capacities, 0).sum()
        assert fitness == pytest.approx(knapsack.profit(items) if knapsack.fits(items) else -excess)


@pytest.mark.parametrize(
    "name",
    [
        "ga_bits",
        "ga_repair",
        "ga_permutation",
        "ga_weights",
        pytest.param("fa2_sigmoid", marks=pytest.mark.slow),
    ],
)
def test_only_sets_that_fit_are_recorded(name):
    run = short(getattr(representations, name)())
    for state, best, taken in zip(sequence(), run["best"], run["solutions"], strict=True):
        assert state.fits(np.flatnonzero(taken))
        assert best == pytest.approx(state.profits @ taken)
    assert run["read_coefficients"].all() == (name in ("ga_repair", "ga_weights"))
    assert run["detections"].tolist() == [0, 1, 1]


def test_the_sigmoid_takes_items_with_its_chance():
    genes = np.random.default_rng(0).random(50_000)
    taken = decoders.sigmoid(genes, None, None, None)
    for part in (genes < 0.3, (genes > 0.3) & (genes < 0.6), genes > 0.6):
        chance = 1 / (1 + np.exp(-8 * (genes[part] - 0.5)))
        assert taken[part].mean() == pytest.approx(chance.mean(), abs=0.012)


def test_a_generous_penalty_scores_nothing_and_the_lack_of_a_feasible_set_is_told():
    toolbox = having(
        ga(),
        decode=lambda genes, profits, weights, capacities: genes > -1,
        penalty=lambda profit, excess: profit - excess[0],
    )
    run, (_, people) = short(toolbox), started(toolbox)
    over = SMALL.weights[0].sum() - SMALL.capacities[0]
    assert people.fitness == pytest.approx(SMALL.profits.sum() - over)
    assert run["best"].tolist() == run["mean_best"].tolist() == [0, 0, 0]
    assert "no feasible set" in run["remarks"][0]
    assert not run["read_coefficients"].any()
    assert {"decode", "penalty"} <= set(run["called"])
    assert unmet_need(toolbox, load("peaks", environments=1)[0])


def through(genes, values=None, table=None):
    return genes > 0.5 if table is None else table[0] > 0


class Threshold:
    def __call__(self, genes, profits, weights, capacities):
        return genes > 0.5


@pytest.mark.parametrize(
    ("decode", "reads"),
    [
        (lambda g, p, w, c: g > 0.5, False),
        (lambda g, *others: g > 0.5, False),
        (lambda g, p, w, c: g[: len(p)] > 1 / w.shape[0], False),
        (lambda g, p, w, c: decoders.bits(g, p, w, c), False),
        (lambda g, p, w, c: through(g, values=p), False),
        (partial(lambda level, g, p, w, c: g > level, 0.5), False),
        (Threshold(), False),
        (lambda g, p, w, c: g > c[0], True),
        (lambda g, p, w, c: g > w.mean(), True),
        (lambda g, *others: g > others[0], True),
        (lambda g, p, w, c: decoders.priorities(g, p, w, c), True),
        (lambda g, p, w, c: through(g, table=w), True),
        (lambda g, p, w, c: np.greater(g, p), True),
        (lambda g, p, w, c: [g[k] > p[k] for k in range(len(g))], True),
        (lambda g, p, w, c: g > locals()["p"], True),
        (partial(lambda level, g, p, w, c: g > c[0], 0.5), True),
    ],
)
def test_a_users_decoder_is_marked_if_it_reads_coefficients(decode, reads):
    assert encoding_of(having(ga(), decode=decode)).reads_coefficients == reads


def test_a_feasible_empty_set_is_no_lack():
    run = short(representations.ga_bits(), [Knapsack([1, 1], [[5, 5]], [1])])
    assert (run["best"].tolist(), run["remarks"].tolist()) == ([0], [])


@pytest.mark.parametrize("operators", [{}, {"mate": tools.cxOrdered}])
def test_permutations_stay_permutations(operators):
    run, people = started(having(ga(), decode=decoders.permutation, **operators), reinit=0.5)
    people = run.toolbox.respond(run.toolbox.step(people, run), run)
    assert (np.sort(people.genes) == np.arange(20)).all()


def test_a_binary_ga_without_a_decoder_is_told():
    run = short(having(ga(), mutate=(tools.mutFlipBit, {"indpb": 0.1})))
    assert any("decoded as random keys" in remark for remark in run["remarks"])


@pytest.mark.parametrize(
    ("toolbox", "message"),
    [
        (having(ga(), mate=tools.cxPartialyMatched), "decoders.permutation"),
        (having(de(), decode=decoders.permutation), "no permutation"),
        (having(tracker(), decode=decoders.bits), "decode cannot act"),
        (having(ga(), decode=(decoders.sigmoid, {"slope": -1})), "slope is -1"),
        (having(ga(), decode=lambda genes: genes), "cannot be called as"),
        (having(ga(), decode=lambda g, p, w, c: g), r"test_encodings.py.*than 0 and 1"),
    ],
)
def test_what_does_not_suit_the_encoding_is_refused(toolbox, message):
    with pytest.raises(InputError, match=message):
        short(toolbox)


def test_an_edit_to_the_shipped_decoders_makes_them_run_as_written(tmp_path, monkeypatch):
    """After changing a rule on purpose, change the kernel too, and then WRITTEN_OUT."""
    toolbox, source = having(ga(), decode=decoders.bits), Path(decoders.__file__).read_text()
    assert file_fingerprint(decoders.__file__)[:12] == WRITTEN_OUT
    for old, new, rule in [("Take the", "Pick the", Rule.BITS), ("> 0.5", "> 0.7", Rule.USERS)]:
        (file := tmp_path / f"{rule.name}.py").write_text(source.replace(old, new))
        monkeypatch.setattr(decoders, "__file__", str(file))
        assert encoding_of(toolbox).rule == rule
