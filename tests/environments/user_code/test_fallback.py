"""Python stands in for compiled code: for a whole run, and wherever Numba cannot be used."""

import sys
from pathlib import Path

import numpy as np
import pytest

from environments.acceleration import entries
from environments.user_code import functions
from operators.parameters import in_python
from tests.examples import ROOT, TINY, having, numbers, script, sequence
from workflows.running.loop import perform
from workflows.storage import Settings
from workflows.toolboxes import fa2


def noise(rng, progress):
    return rng.random() - 0.5


def chance(mover, attractor, progress):
    return 1 / (1 + attractor)


def copy_in_python(function):
    return in_python(lambda *arguments: function(*arguments))


def course(**operators):
    settings = Settings("dynamic", frequency=10, clock="generations", population=12, seed=1)
    run = perform(lambda: having(fa2(), **operators), sequence(2), settings, "fa2", 0.3, 1, 1)
    return (run["best_so_far"].tolist(), run["mean_best"].tolist()), run["remarks"].tolist()


@pytest.mark.filterwarnings("ignore:Bitwise inversion")
def test_a_run_in_which_a_function_differs_is_that_of_python_throughout():
    def late(rng, progress):
        is_late = progress > 0.2
        return rng.random() + (~is_late if is_late else 0)  # -2 in Python, and False compiled

    found, (remark,) = course(noise=late)
    assert "another result" in remark
    assert (found, []) == course(noise=copy_in_python(late))


def test_the_notice_names_a_generator_or_a_list_of_the_users():
    own, calls = np.random.default_rng(1), [0]

    def counting(rng, progress):
        calls[0] += 1
        return 0.1

    assert "a generator of its own" in course(noise=lambda rng, progress: own.random())[1][0]
    assert "changes a list that outlives" in course(noise=counting)[1][0]


@pytest.fixture
def untested_compiler():
    functions._compiler.cache_clear()
    yield
    functions._compiler.cache_clear()


@pytest.mark.parametrize("fault", ["no import", "other draws", "no guards"])
def test_without_a_sound_compiler_functions_run_in_python_with_one_notice(
    fault, monkeypatch, untested_compiler
):
    expected, _ = course(noise=copy_in_python(noise), chance=copy_in_python(chance))
    monkeypatch.setattr(entries, "_entries", {})
    if fault == "no import":
        monkeypatch.setitem(sys.modules, entries.__name__, None)
    elif fault == "other draws":
        monkeypatch.setattr(entries, "python_generator", lambda _: np.random.default_rng(1))
    else:
        monkeypatch.setattr("environments.acceleration.guards.DiffersError", ArithmeticError)
    found, (remark,) = course(noise=noise, chance=chance)
    assert (found, remark.startswith(functions.NO_COMPILER)) == (expected, True)


@pytest.mark.slow
def test_commands_need_no_part_of_the_acceleration_package(tmp_path):
    def run(out, **variables):
        flags = "--toolboxes", "mine.py", "--algorithms", "fa2", "mine", "decoded", "--reinit", 0.3
        done = script("dynamic", *TINY, *flags, "--out", out, workers=2, cwd=tmp_path, **variables)
        assert done.returncode == 0, done.stderr
        return numbers(tmp_path / out), (done.stdout + done.stderr).count(functions.NO_COMPILER)

    Path(tmp_path, "mine.py").write_text(
        "from tests.examples import having\nfrom workflows.toolboxes import fa2, ga\n"
        "def mine(): return having(fa2(), noise=lambda rng, progress: rng.random() - 0.5)\n"
        "def decoded(): return having(ga(), decode=lambda genes, p, w, c: genes > 0.9)\n"
    )
    (broken := tmp_path / "broken").mkdir()
    (broken / "sitecustomize.py").write_text(
        "import sys; sys.modules['environments.acceleration'] = None"
    )
    compiled, notices = run("compiled", PYTHONPATH=str(ROOT))
    assert notices == 0
    plain, notices = run("plain", PYTHONPATH=f"{broken}:{ROOT}")
    assert (plain.equals(compiled), notices) == (True, 1)
