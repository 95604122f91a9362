"""The product in the ordinary settings of a Python program: forks, executors and `pip --target`."""

import os
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numba
import pytest

from tests.examples import ROOT, TINY, numbers, script
from workflows.api import run

SMALL = {"instance": "builtin:3x20", "environments": 2, "frequency": 5, "runs": 3, "reinit": 0.3}
FORKING = f"""
import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from workflows.api import Optimiser, run

def search(seed):
    optimiser = Optimiser("de", low=0, high=1, size=3, seed=seed)
    for _ in range(5):
        optimiser.tell(optimiser.ask().sum(axis=1))
    return optimiser.best_value

def experiment(out, **where):
    return run(["de", "fa2"], out=out, **where, **{SMALL}).runs["best"].tolist()

searches, expected = [search(1), search(2)], experiment("pool", workers=2)
fork = multiprocessing.get_context("fork")
with fork.Pool(2) as pool:
    assert pool.map(search, [1, 2]) == searches
    assert pool.map(experiment, ["a", "b"]) == [expected] * 2
with ProcessPoolExecutor(2, fork) as executor:
    assert experiment("executor", executor=executor) == expected
    assert executor.submit(experiment, "within", workers=2).result() == expected
"""


@pytest.mark.slow
@pytest.mark.skipif(not hasattr(os, "fork"), reason="this system has no fork")
def test_forked_children_work_after_their_parent_has(tmp_path):
    words, variables = [sys.executable, "-c", FORKING], os.environ | {"PYTHONPATH": str(ROOT)}
    subprocess.run(words, cwd=tmp_path, env=variables, check=True, timeout=200)


def test_a_call_ends_when_its_executor_cancels_the_runs(dmkp):
    class Closing(ThreadPoolExecutor):
        """Its one thread is busy, and it is shut down once it has all three runs."""

        submitted = 0

        def submit(self, *arguments):
            future = super().submit(*arguments)
            self.submitted += 1
            if self.submitted == 1 + 3:
                self.shutdown(wait=False, cancel_futures=True)
            return future

    busy, free, executor = threading.Event(), threading.Event(), Closing(1)
    executor.submit(lambda: busy.set() or free.wait(60))
    busy.wait()
    with pytest.raises(RuntimeError, match=r"3 runs of de failed.*\n.*cancelled"):
        run("de", executor=executor, **SMALL)
    free.set()


@pytest.mark.slow
def test_a_library_in_a_plain_folder_is_not_taken_for_the_users_code(tmp_path):
    site, target = Path(numba.__file__).parents[1], tmp_path / "libraries"
    target.mkdir()
    for installed in site.glob("numba*"):  # with its .dist-info, as `pip install --target` has it
        subprocess.run(["cp", "-R", installed, target], check=True)
    (tmp_path / "mine.py").write_text(
        "import numba\nfrom tests.examples import having\nfrom workflows.toolboxes import fa2\n"
        "@numba.njit\ndef noise(rng, progress): return rng.random() - 0.5\n"
        "def mine(): return having(fa2(), noise=noise)"
    )
    flags = *TINY, "--toolboxes", "mine.py", "--algorithms", "mine", "--reinit", 0.3, "--out", "out"
    done = script("dynamic", *flags, cwd=tmp_path, PYTHONPATH=f"{target}:{ROOT}")
    assert (done.returncode, "slower" in done.stdout) == (0, False), done.stderr
    assert "2 stored" in script("dynamic", *flags, cwd=tmp_path, PYTHONPATH=str(ROOT)).stderr


OWN_GENERATORS = """
import random
import numpy as np
from environments.objective import objective
from workflows.toolboxes import ga

rng, dice = np.random.default_rng(1), random.Random()

@objective(size=5, low=-10, high=10, optimum=0)
def bowl(x, environment): return -((x - environment) ** 2).sum() - abs(rng.normal())

def nudge(individual):
    individual[dice.randrange(len(individual))] = rng.random()
    return (individual,)

def nudging():
    (toolbox := ga()).register("mutate", nudge)
    return toolbox
"""


@pytest.mark.slow
def test_a_files_own_generators_give_the_same_numbers_on_any_workers(tmp_path):
    def run(out, *algorithms, workers=None):
        flags = *TINY, "--instance", "f.py", "--toolboxes", "f.py", "--runs", 4, "--reinit", 0.3
        flags += "--algorithms", *algorithms, "--out", out
        done = script("dynamic", *flags, workers=workers, cwd=tmp_path)
        assert all(f"your generator {name!r}" in done.stdout for name in ("rng", "dice"))
        return numbers(tmp_path / out).query("algorithm == 'nudging'").reset_index(drop=True)

    (tmp_path / "f.py").write_text(OWN_GENERATORS)
    alone = run("one", "nudging")
    assert alone.equals(run("two", "de", "nudging", workers=2))
    assert alone["best"].is_unique
