"""Kernels get from a user's function what Python would get from it."""

import math
import random
import re
from fractions import Fraction
from functools import partial

import numba
import numpy as np
import pytest

from environments.acceleration import entries
from environments.errors import InputError
from environments.kernels import kernel, working_seconds
from environments.kernels.generator import python_generator
from environments.sources import describe_failure
from environments.user_code.functions import (
    FLOAT,
    INTEGER,
    MATRIX,
    RNG,
    VECTOR,
    Signature,
    UserFunction,
)
from environments.user_code.loading import load_module
from environments.user_code.restoring import restored
from environments.user_code.seeding import seeded_globally
from operators.parameters import in_python
from tests import plain

NUMBER = Signature("part", {"rng": RNG, "x": FLOAT, "k": INTEGER})
MASK = Signature("mask", {"genes": VECTOR, "weights": MATRIX}, gives_array=True)
call_number, call_mask = NUMBER.caller(), MASK.caller()
REMARKS = []
GENES, WEIGHTS = np.array([0.9, 0.2, 0.6]), np.array([[1.0, 0.0, 3.0], [4.0, 5.0, 6.0]])


@kernel
def number_kernel(pointer, out, stream, x, k):
    return call_number(pointer, out, (stream, x, k))


@kernel
def mask_kernel(pointer, out, genes, weights):
    return call_mask(pointer, out, (genes, weights))


@pytest.fixture(autouse=True)
def _no_earlier_notices():
    REMARKS.clear()


def numbers(function, count=1, compiled=True):
    part, out = UserFunction(function, NUMBER, REMARKS), np.empty(count)
    assert part.is_compiled == compiled
    worked = number_kernel(part.pointer, out, np.ones(1, np.uint64), 0.5, 2)
    assert worked == (part.failure is None)
    part.raise_failure()
    return out.tolist()


def mask(function):
    part, out = UserFunction(function, MASK, REMARKS), np.empty(3)
    mask_kernel(part.pointer, out, GENES, WEIGHTS)
    part.raise_failure()
    return out.tolist()


def factorial(n):
    return 1 if n < 2 else n * factorial(n - 1)


@numba.njit
def doubled(x):
    return 2 * x


@pytest.mark.slow
def test_parameters_closures_and_helpers_are_compiled():
    steps = [10.0, 20.0, 30.0]

    def part(rng, x, k, scale, mode="sum", *, n=1, last=7, **unread):
        return scale * doubled(x) + steps[k] + factorial(n) + last if mode == "all" else 0.0

    assert numbers(partial(part, scale=3.0, mode="all", n=4, other=1)) == [3 + 30 + 24 + 7]
    assert numbers(numba.njit(lambda rng, x, k: x * k)) == [1]
    assert not REMARKS


def test_whole_numbers_have_pythons_powers():
    def part(rng, x, k, n):
        return k**-1 + k**-n + pow(k, -3) + k**70 / 2.0**70

    assert numbers(partial(part, n=2)) == [0.5 + 0.25 + 0.125 + 1]


@pytest.mark.slow
def test_other_numbers_need_no_compilation_and_an_edit_is_never_missed(tmp_path):
    (tmp_path / "settings.py").write_text("SHIFT = 1\ndef shifted(x): return x + SHIFT\n")
    cell = {"settings": load_module(tmp_path / "settings.py"), "TABLE": np.zeros(1)}
    exec("def part(rng, x, k, a=1.0): return a * settings.shifted(x) + TABLE[0]", cell)
    assert numbers(partial(cell["part"], a=2.0)) == [3]
    known = len(entries._entries)
    assert numbers(partial(cell["part"], a=4.0)) == [6]
    assert len(entries._entries) == known
    cell["settings"].SHIFT = 2
    assert numbers(partial(cell["part"], a=4.0)) == [10]
    cell["TABLE"][0] = 100
    assert numbers(partial(cell["part"], a=4.0)) == [110]


def test_a_variable_that_changes_during_a_run_is_followed():
    level, out = np.ones(1), np.empty(1)
    part = UserFunction(lambda rng, x, k: level[0], NUMBER, REMARKS)
    level[0] = 5
    part.refresh()
    number_kernel(part.pointer, out, np.ones(1, np.uint64), 0.5, 2)
    assert out[0] == 5
    assert "changes during the run" in REMARKS[0]


def test_what_cannot_be_compiled_runs_in_python_with_one_notice():
    def part(rng, x, k):
        return float(Fraction(k, 8))

    assert numbers(part, 2, compiled=False) == [0.25] * 2
    (notice,) = REMARKS
    assert "Fraction" in notice
    assert f"line {part.__code__.co_firstlineno + 1}" in notice


def test_a_function_that_counts_its_calls_keeps_counting():
    count = 0

    def part(rng, x, k):
        nonlocal count
        count += 1
        return count

    assert numbers(part, 3, compiled=False) == [1, 2, 3]


@pytest.mark.slow
def test_the_generator_follows_the_stream_compiled_or_not():
    def draws(rng, x, k):
        return rng.normal(1, x) + rng.standard_cauchy() + rng.uniform(2, 3)

    twin, python = plain.Stream(1), Fraction(1)
    assert numbers(lambda rng, x, k: rng.random(), 5) == [twin.uniform() for _ in range(5)]
    assert numbers(draws, 500) == numbers(lambda *a: draws(*a) * python, 500, compiled=False)


def calls(function, ks):
    """What a kernel gets in a call for each k, and where it leaves the stream."""
    part, out = UserFunction(function, NUMBER, REMARKS), np.empty(1)
    stream, results = np.ones(1, np.uint64), []
    for k in ks:
        number_kernel(part.pointer, out, stream, 0.5, k)
        part.raise_failure()
        results.append(out[0])
    return results, stream[0]


def logistic(rng, x, k, state=np.array([0.7])):  # noqa: B008
    state[0] = 4.0 * state[0] * (1.0 - state[0])
    return state[0]


def test_state_in_a_default_advances_and_the_line_is_told():
    with restored(logistic):
        assert numbers(logistic, 3, compiled=False) == pytest.approx([0.84, 0.5376, 0.99434496])
    assert f"line {logistic.__code__.co_firstlineno + 1} changes an array" in REMARKS[0]


def halved(rng, x, k):
    k **= 1 - k // 70 * 2
    return k


def nan_from_70(k):
    return np.sqrt(69.0 - k)


@pytest.mark.parametrize(
    "function",
    [
        lambda rng, x, k: (1 << k) % 1000,
        *(
            pytest.param(function, marks=pytest.mark.slow)
            for function in [
                lambda rng, x, k: (5 << k - 8) % 1000 if k > 8 else 0,
                lambda rng, x, k: 1000 >> k,
                lambda rng, x, k: k * 2**60 % 1000,
                lambda rng, x, k: (k + (2**63 - 50)) % 1000,
                lambda rng, x, k: (k * 100_000) ** 3 % 999,
                lambda rng, x, k: 3**k % 1000,
                lambda rng, x, k: sum([k * 2**56, k * 2**56]) % 1000,
                lambda rng, x, k: int(2.0**k) % 1000,
                lambda rng, x, k: math.floor(2.0**k) % 1000,
                lambda rng, x, k: min(x, nan_from_70(k)),
                lambda rng, x, k: 1.0 if max(nan_from_70(k), x) >= x else 2.0,
                lambda rng, x, k: min([x, nan_from_70(k), 3.0]),
                halved,
            ]
        ),
    ],
)
@pytest.mark.filterwarnings("ignore:invalid value")
def test_what_is_known_to_differ_goes_to_python_between_checks_too(function):
    ks = [2, 2, 2, 2, 70, 3]
    assert calls(function, ks)[0] == [function(None, 0.5, k) for k in ks]
    (notice,) = REMARKS
    assert re.search(r"slower: line \d+", notice)


def no_else(rng, x, k):
    if k < 10:
        fine = 20.0
    elif k < 50:
        fine = 10.0
    return x - fine


@pytest.mark.parametrize(
    ("function", "error"),
    [
        (no_else, UnboundLocalError),
        pytest.param(lambda rng, x, k: 1 / math.exp(k * k), OverflowError, marks=pytest.mark.slow),
    ],
)
def test_an_error_that_numba_would_pass_over_is_raised(function, error):
    assert calls(function, [2, 20] * 3)[0] == [function(None, 0.5, k) for k in [2, 20] * 3]
    assert not REMARKS
    with pytest.raises(error):
        calls(function, [2, 2, 2, 2, 70])


def test_an_unforeseen_difference_is_found_early_or_late_and_holds_for_one_run():
    def part(rng, x, k):
        return ~(k > 9) if k > 9 else rng.random()  # Numba inverts a truth value, Python an int

    twin = plain.Stream(1)
    assert calls(part, [70, 70, 2])[0] == [-2, -2, twin.uniform()]
    assert "another result" in REMARKS.pop()
    assert calls(part, [2] * 30 + [70] * 60)[0][-1] == -2
    assert "another result" in REMARKS.pop()
    twin = plain.Stream(1)
    assert calls(part, [2] * 30)[0] == [twin.uniform() for _ in range(30)]
    assert not REMARKS


@pytest.mark.slow
def test_a_check_changes_no_bit_and_no_global_generator():
    def part(rng, x, k):
        return (rng.random(50) / 3).sum() + np.random.normal() + random.random()

    unchecked = numba.njit(part)
    stream = np.ones(1, np.uint64)
    with seeded_globally(1):
        expected = [unchecked(python_generator(stream), 0.5, 2) for _ in range(30)], stream[0]
        next_draws = random.random(), np.random.random()
    with seeded_globally(1):
        assert calls(part, [2] * 30) == expected
        assert (random.random(), np.random.random()) == next_draws
    assert not REMARKS


def test_a_function_kept_in_python_is_not_compiled_and_gets_no_notice():
    def part(rng, x, k, *, scale=2):
        return scale * x

    assert numbers(in_python(part), compiled=False) == [1]
    helper = in_python(part)
    assert numbers(lambda rng, x, k: helper(rng, x, k), compiled=False) == [1]
    assert not REMARKS


def test_a_function_that_prints_does_so_once_a_call(capsys):
    calls(lambda rng, x, k: print(k) or x, [1, 2])
    assert capsys.readouterr().out == "1\n2\n"


def rarely(rng, x, k):
    if rng.random() < 0.002:
        raise KeyError("rare")
    return x


@pytest.mark.parametrize(
    ("function", "error", "line"),
    [
        (rarely, KeyError, 'raise KeyError("rare")'),
        (lambda rng, x, k: x / (k - 2), ZeroDivisionError, "x / (k - 2)"),
        (lambda rng, x, k: GENES[k + 5], IndexError, "GENES[k + 5]"),
        (lambda rng, x, k: math.sqrt(-x), ValueError, "math.sqrt(-x)"),
        (lambda rng, x, k: x * math.inf, InputError, "returned inf"),
    ],
)
def test_an_error_in_compiled_code_shows_the_users_line(function, error, line):
    with pytest.raises(error) as caught:
        numbers(function, 2000)
    assert line in describe_failure(caught.value)
    assert not REMARKS


@pytest.mark.slow
def test_arrays_go_in_read_only_and_come_back_in_any_form():
    assert mask(lambda genes, weights: genes > 0.5) == [1, 0, 1]
    assert mask(lambda genes, weights: [Fraction(w) for w in weights[1]]) == [4, 5, 6]
    with pytest.raises(InputError, match=r"line \d+\) returned shape \(2,\), expected 3"):
        mask(lambda genes, weights: genes[:2])

    def overwrites(genes, weights):
        weights[0, 0] = 0
        return genes

    with pytest.raises(ValueError, match="read-only"):
        mask(overwrites)


def test_wrong_arguments_are_refused_before_any_call():
    with pytest.raises(InputError, match=r"cannot be called as \(rng, x, k, beta=...\)"):
        UserFunction(partial(lambda rng, x, k, alpha=1: 0, beta=2), NUMBER, REMARKS)


def test_compiling_is_not_counted_as_work(monkeypatch):
    clock, entry = [0.0], entries._compile
    monkeypatch.setattr("time.thread_time", lambda: clock[0])
    monkeypatch.setattr(entries, "_compile", lambda *a: clock.insert(0, 9.0) or entry(*a))
    before = working_seconds()
    UserFunction(lambda rng, x, k: 17, NUMBER, REMARKS)
    assert (clock[0], working_seconds()) == (9, pytest.approx(before))
