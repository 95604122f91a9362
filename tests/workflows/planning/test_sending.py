"""Functions as a notebook has them: defined in __main__, with no file behind them."""

import linecache
import os
import pickle
import random
import sys
from contextlib import contextmanager
from types import ModuleType

import numpy as np
import pytest
from deap import creator

from environments.errors import InputError
from environments.user_code.isolation import finish, isolated
from workflows.planning.catalogue import Catalogue
from workflows.planning.sending import send

CELL = """
import functools, helper
from random import gauss
from numpy.random import normal
from deap import base, creator
from workflows.toolboxes import ga
RATE, UNREAD = 0.1, 1
creator.create("SentFitness", base.Fitness, weights=(1.0,))
class Scale:
    def times(self, x): return 2 * x
@functools.cache
def depth(n): return depth(n - 1) + 3 if n else 0
def mutate(one):
    one[0] = Scale().times(RATE) + depth(2) + helper.SHIFT + gauss(0, 1) + normal()
    return one, creator.SentFitness
def mine():
    toolbox = ga()
    toolbox.register("mutate", mutate)
    return toolbox
"""


@pytest.fixture
def sent(tmp_path, monkeypatch):
    """Runs a cell and sends its `mine`. Afterwards the cell is gone, as it is for a worker."""
    (helper := ModuleType("helper")).__file__ = str(tmp_path / "helper.py")
    helper.SHIFT = 0

    def send_cell(cell):
        with monkeypatch.context() as patch:
            patch.setitem(sys.modules, "__main__", notebook := ModuleType("__main__"))
            patch.setitem(sys.modules, "helper", helper)
            vars(creator).pop("SentFitness", None)
            patch.setitem(linecache.cache, "<cell>", (0, None, cell.splitlines(True), "<cell>"))
            exec(compile(cell, "<cell>", "exec"), vars(notebook))
            _, call = send({"algorithms": notebook.mine})
        del creator.SentFitness
        return call

    return send_cell


@contextmanager
def received(call):
    with isolated(call):
        yield Catalogue(list(call.sent)).variants(["mine"])[0]
    finish()


def key(call):
    with received(call) as variant:
        return variant.fingerprint


@pytest.mark.parametrize(
    ("old", "new", "same"),
    [
        ("0.1, 1", "0.1, 2  # a remark\n\n", True),
        ("0.1, 1", "0.2, 1", False),
        ("one[0]", "one[1]", False),
        ("2 * x", "3 * x", False),
        ("+ 3", "+ 4", False),
        ("(1.0,)", "(-1.0,)", False),
        ("class Scale", "helper.SHIFT = 1\nclass Scale", False),
    ],
)
def test_an_edit_to_whatever_a_function_reads_changes_its_key(sent, old, new, same):
    assert (key(sent(CELL)) == key(sent(CELL.replace(old, new)))) == same


def test_a_module_that_is_handed_to_an_operator_counts_by_what_that_reads(sent):
    cell = CELL + (
        "def shift(one, settings): return [settings.STEP], \n"
        "def mine():\n    (t := ga()).register('mutate', shift, settings=helper)\n    return t\n"
    )
    settings = ["helper.STEP = 1", "helper.UNREAD = 2", "helper.STEP = 2"]
    first, second, third = (key(sent(cell + line)) for line in settings)
    assert first == second != third


def test_a_sent_function_draws_from_the_generators_that_runs_seed(sent):
    with received(sent(CELL)) as variant:
        random.seed(5)
        np.random.seed(5)
        drawn = variant.build().mutate([0])[0][0]
    expected = 6.2 + random.Random(5).gauss(0, 1) + np.random.RandomState(5).normal()
    assert drawn == pytest.approx(expected)


def test_a_failure_shows_the_line_of_the_cell(sent):
    line = r'"<cell>", line 20, in mine\n +def mine.*RATE / 0'
    call = sent(CELL + "def mine(): return RATE / 0")
    with received(call) as variant, pytest.raises(InputError, match=line):
        variant.build()


def test_a_jitted_function_is_compiled_again_with_todays_globals(sent):
    cell = CELL + "import numba\nrate = numba.njit(lambda: RATE)\ndef mine(): return ga(1, rate())"
    with received(sent(cell + "\nrate(); RATE = 0.5")) as variant:
        assert variant.build().mutate.keywords["indpb"] == 0.5


def test_the_environment_is_the_workers_own_and_is_not_written_down(sent, monkeypatch):
    monkeypatch.setenv("DMKP_TEST_WORD", "swordfish")
    call = sent(CELL + "from os import environ\ndef mine(): return environ")
    assert b"swordfish" not in pickle.dumps(call)
    (load,) = call.sent.values()
    assert load()["mine"]() is os.environ


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ("import threading; RATE = threading.Lock()", "cannot pickle '_thread.lock'"),
        ("def mutate(one): return globals().get('RATE', 0)", r"mutate .* calls globals\(\)"),
    ],
)
def test_what_cannot_be_sent_is_refused_with_the_way_out(sent, more, message):
    with pytest.raises(InputError, match=f"mine .* cannot be sent.*{message}.*toolboxes"):
        sent(CELL + more)
