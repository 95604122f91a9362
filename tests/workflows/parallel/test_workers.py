"""`api.run` on workers that last: our pool, the calling process, and a user's executor."""

import importlib
import os
import random
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pytest
from deap import creator

from environments.objective import objective
from tests.examples import ROOT, TINY, numbers
from tests.workflows.processes import has_ended, until
from workflows.api import InputError, run
from workflows.parallel import local_pool
from workflows.toolboxes import de, ga

SMALL = {"instance": "builtin:3x20", "environments": 3, "frequency": 10, "population": 24}
SMALL |= {"runs": 2, "reinit": 0.3}
FILES = {
    "mine.py": """
import os, pathlib, helper
from deap import base, creator
from workflows.toolboxes import de
if not hasattr(creator, "Kept"):
    creator.create("Kept", list, share=0.01)
def mine():
    import late
    f = float(pathlib.Path("f.txt").read_text())
    return de(f=f + helper.F + late.F + creator.Kept.share + 0.05)
""",
    "helper.py": "F = 0.1",
    "late.py": "F = 0.2",
    "f.txt": "0.3",
}


@pytest.fixture
def here(dmkp):
    """An empty folder, and no figures."""
    yield Path.cwd()
    local_pool.end()


def best(result):
    return result.runs.drop(columns=["seconds", "algorithm"])


def edit(name, old, new):
    text = Path(name).read_text()
    assert old in text
    Path(name).write_text(text.replace(old, new))


def test_warm_workers_and_the_caller_answer_with_what_is_on_disk(here, monkeypatch):
    for name, text in FILES.items():
        Path(name).write_text(text)
    monkeypatch.syspath_prepend(here)
    monkeypatch.delitem(sys.modules, "helper", raising=False)
    helper, pools, f = importlib.import_module("helper"), set(), [0.3, 0.1, 0.2, 0.01, 0.05]

    def mine():
        return de(f=sum(f))

    for place, (name, new) in enumerate(
        [("f.txt", 0.3), ("helper.py", 0.4), ("late.py", 0.1), ("mine.py", 0.09), ("mine.py", 0.5)]
    ):
        edit(name, str(f[place]), str(new))
        f[place] = new
        found = run("mine", toolboxes="mine.py", workers=2, out="out", **SMALL)
        pools.add(local_pool._pools[0].executor)
        expected = run(mine, workers=1, out=f"plain-{place}", **SMALL)
        pd.testing.assert_frame_equal(best(found), best(expected))
    edit("f.txt", "0.3", "0.6")
    f[0] = 0.6
    found = run("mine", toolboxes="mine.py", workers=2, out="out", **SMALL)
    pd.testing.assert_frame_equal(best(found), best(run(mine, workers=1, out="plain", **SMALL)))
    assert len(pools) == 1
    assert sys.modules.pop("helper") is helper
    assert (helper.F, "late" in sys.modules, hasattr(creator, "Kept")) == (0.1, False, False)


def test_one_worker_is_the_caller_and_leaves_it_as_it_was(here, capsys):
    class Rate:
        value = 0.2

        def get(self):
            return self.value

    def mine():
        toolbox = ga()
        toolbox.register("mutate", lambda one: print(os.getpid(), Rate().get()) or (one,))
        return toolbox

    def state():
        generators = random.getstate(), np.random.get_state()[1].tolist()
        return generators, sys.path[:], sys.meta_path[:], dict(os.environ), dict(vars(Rate))

    before = state()
    run(mine, workers=1, **SMALL)
    assert set(capsys.readouterr().out.splitlines()) == {f"{os.getpid()} 0.2"}
    assert state() == before


def test_an_objective_and_a_rule_of_change_may_be_functions(here):
    for centre in (1, 2):

        @objective(size=2, low=-5, high=5)
        def bowl(x, environment, centre=centre):
            return centre - float(x @ x)

        runs = run("de", workers=1, **SMALL | {"instance": bowl, "frequency": 40}).runs
        assert runs["best"].tolist() == pytest.approx([centre] * 6, abs=0.01)

    def doubled(profits, weights, capacities, rng, environment):
        return 2 * profits, weights, capacities

    optima = run("de", workers=1, change=doubled, **SMALL).runs["optimum"]
    assert (optima / optima[0]).tolist() == [1, 2, 4] * 2
    with pytest.raises(InputError, match="not decorated with @objective"):
        run("de", instance=doubled)


def test_threads_give_the_same_numbers_and_their_executor_stays_open(here):
    def noisy():
        toolbox = ga()
        toolbox.register("mutate", lambda one: time.sleep(0) or ([random.random() for _ in one],))
        return toolbox

    with ThreadPoolExecutor(2) as threads:
        found = run(noisy, executor=threads, out="threads", **SMALL)
        assert threads.submit(int).result() == 0
        with pytest.raises(InputError, match="one of the two"):
            run(noisy, executor=threads, workers=2)
    pd.testing.assert_frame_equal(best(found), best(run(noisy, workers=1, out="here", **SMALL)))


def dying(times):
    def mine():
        def start(run):
            from operators.population import uniform_population

            if len(os.listdir("deaths")) < times:
                os.mkdir(f"deaths/{os.getpid()}")
                os.kill(os.getpid(), 9)
            return uniform_population(run)

        toolbox = de()
        toolbox.register("population", start)
        return toolbox

    Path("deaths").mkdir(exist_ok=True)
    return mine


@pytest.mark.slow
def test_the_pool_outlives_a_workers_death_and_gives_up_on_a_run_that_always_crashes(here):
    found = run(dying(1), workers=2, out="pool", **SMALL)
    assert os.listdir("deaths")
    pd.testing.assert_frame_equal(best(found), best(run(dying(0), workers=1, out="here", **SMALL)))
    with pytest.raises(RuntimeError, match=r"2 runs of mine failed.*\n.*process died"):
        run(dying(99), workers=2, out="pool", **SMALL)


@pytest.mark.slow
def test_dask_gives_the_same_numbers_though_a_worker_is_killed(here, own_cache, monkeypatch):
    from distributed import Client, LocalCluster

    Path("sitecustomize.py").write_text(
        "import sys\n"
        "def forbid(event, arguments):\n"
        f"    if event == 'open' and str(arguments[0]).startswith({str(here / 'dask')!r}):\n"
        "        raise SystemError('a worker has opened the output folder')\n"
        "sys.addaudithook(forbid)\n"
    )
    monkeypatch.setenv("PYTHONPATH", f"{here}{os.pathsep}{ROOT}")
    flags = SMALL | {"runs": 6}
    with (
        LocalCluster(n_workers=2, threads_per_worker=2, host="127.0.0.1", dashboard_address=None,
                     scheduler_kwargs={"dashboard_address": "127.0.0.1:0"}) as cluster,
        Client(cluster) as client,
    ):  # fmt: skip
        found = run(dying(1), executor=client.get_executor(), out="dask", **flags)
    assert os.listdir("deaths")
    pd.testing.assert_frame_equal(best(found), best(run(dying(0), workers=1, out="here", **flags)))


EDITING = """
import pathlib, pandas
from workflows.api import run
def after(name, old, new):
    file = pathlib.Path(name)
    assert old in file.read_text()
    file.write_text(file.read_text().replace(old, new))
    print(run("de", workers=2, **{small}).runs["evaluations"].sum())
after("workflows/toolboxes.py", "points=1", "points=1")
after("workflows/toolboxes.py", "points=1", "points=2")
after("workflows/running/loop.py", "population=settings.population", "population=12")
"""


@pytest.mark.slow
def test_an_edit_to_the_project_acts_at_the_next_call(copied):
    words = [sys.executable, "-c", EDITING.format(small=SMALL)]
    done = subprocess.run(words, cwd=copied, capture_output=True, text=True, timeout=280)
    first, second, third = map(int, done.stdout.split() or [done.stderr])
    assert third < first < second
    assert done.stderr.count("starts new processes") == 1


WAITING = """
import os, pathlib, subprocess, time
from workflows.api import run
from workflows.toolboxes import de
def waiting():
    def wait(run):
        subprocess.Popen(["sleep", "600"])
        pathlib.Path(f"worker-{os.getpid()}").touch()
        time.sleep(600)
    toolbox = de()
    toolbox.register("population", wait)
    return toolbox
run(waiting, instance="builtin", environments=1, runs=4, workers=2)
"""


@pytest.mark.slow
def test_a_killed_caller_leaves_no_process_and_no_complaint(here):
    variables = os.environ | {"PYTHONPATH": str(ROOT)}
    caller = psutil.Popen([sys.executable, "-c", WAITING], env=variables, stderr=subprocess.PIPE)
    until(lambda: len(list(here.glob("worker-*"))) == 2)
    started = caller.children(recursive=True)
    caller.kill()
    until(lambda: all(map(has_ended, started)), 10)
    assert len(started) >= 4
    assert b"Warning" not in caller.communicate()[1]


WITHOUT_LINUX = """
import builtins, os, select, sys
for name in ("fork", "forkpty", "execv", "killpg", "setsid", "sched_getaffinity"):
    delattr(os, name)
del select.poll, select.epoll
sys.modules["fcntl"] = sys.modules["zmq"] = sys.modules["psutil"] = None  # Linux's reads /proc
def no_proc(event, arguments):
    if event in ("open", "os.listdir", "os.scandir") and str(arguments[0]).startswith("/proc"):
        raise FileNotFoundError(arguments[0])
sys.addaudithook(no_proc)
"""


@pytest.mark.slow
def test_the_command_and_the_api_need_no_fork_fcntl_or_proc(here, experiment, undisturbed):
    Path("sitecustomize.py").write_text(WITHOUT_LINUX)
    variables = {"PYTHONPATH": f"{here}{os.pathsep}{ROOT}", "DMKP_WORKERS": "2"}
    dmkp = [sys.executable, "-c", "from workflows.cli import main; main()"]
    words = [*dmkp, "dynamic", *map(str, experiment.flags), "--out", experiment.out]
    assert experiment.start(words=words, **variables).wait(120) == 0, experiment.notices()
    assert len({pid for pid, _ in experiment.started()}) == 2
    pd.testing.assert_frame_equal(numbers(experiment.out), undisturbed)
    call = f"from workflows.api import run; run('de', workers=2, **{SMALL}).report()"
    for words in ([sys.executable, "-c", call], [*dmkp, "solve", ROOT / "docs/examples/plan.csv"]):
        subprocess.run(words, env=os.environ | variables, check=True)


def test_a_quick_command_that_is_brief_starts_no_process(here):
    forbid = "import sys; sys.modules['loky'] = sys.modules['scoop'] = None"
    words = [sys.executable, "-c", f"{forbid}; from workflows.cli import main; main()"]
    variables = os.environ | {"PYTHONPATH": str(ROOT)}
    flags = ["dynamic", "--quick", *TINY, "--algorithms", "de", "--optimum-seconds", "0.4"]
    subprocess.run([*words, *flags, "--out", "out"], env=variables, check=True)
    assert Path("out/convergence.pdf").stat().st_size > 1000
