"""A run is used again only if all that made it is identical, or if the user says so."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from environments.optima import tree
from environments.sources import PACKAGES
from environments.user_code.observing import observing
from operators import learning
from operators.population import Population
from tests.examples import TABLE, TINY, numbers
from workflows import api, toolboxes
from workflows.running import manifest, reuse
from workflows.running.tasks import RunTask
from workflows.storage import read_manifest, read_run

ONE = [*TINY, "--runs", "4", "--reinit", "0.3", "--out", "out"]
DE = ["--algorithms", "de"]
MINE = """
from pathlib import Path
from workflows.toolboxes import de

RATE = Path(__file__).parent / "data" / "rate"

def shift(one, by): return ([gene + by() * (k % 3) for k, gene in enumerate(one)],)

def mine(file=RATE):
    toolbox = de()
    toolbox.register("mutate", shift, by=lambda: float(file.read_text()))
    return toolbox
"""


def stored_in(notices):
    return [int(count) for count in re.findall(r"(\d+) stored,", notices)]


def test_a_moved_project_keeps_its_runs_and_names_no_folder_of_its_owner(dmkp, monkeypatch):
    def run(project):
        monkeypatch.chdir(home / project)
        flags = ["--toolboxes", "mine.py", "--algorithms", "mine", "de", "--change", "rule.py:same"]
        return dmkp("dynamic", *ONE, "--frequency", 2, *flags)[2]

    home = Path.cwd()
    Path("owner/data").mkdir(parents=True)
    Path("owner/data/rate").write_text("0.1")
    Path("owner/mine.py").write_text(MINE)
    Path("owner/rule.py").write_text("def same(p, w, c, rng, e): return p, w, c")
    assert "0 stored" in run("owner")
    shutil.copytree(home / "owner", home / "colleague/deeper")
    assert "8 stored" in run("colleague/deeper")
    Path("data/rate").write_text("0.7")  # the owner's copy is still there, unchanged
    assert "4 stored" in run("colleague/deeper")

    found = read_manifest(Path("out"))
    stored = [found, *(read_run(Path("out"), key).inputs for key in found.planned_runs())]
    assert "data/rate" in str(stored)
    assert not any(str(folder) in str(stored) for folder in (home, PACKAGES[0].parent))


LOOKING = """
import os
from environments.objective import objective

@objective(size=2, low=0, high=1)
def looking(x, environment): return x.sum() + (100 if os.path.exists("bonus") else 0)
"""


@pytest.mark.parametrize("place", [["--out", "out"], []], ids=["out", "usual folder"])
def test_fresh_computes_everything_again_and_no_later_command_goes_back(dmkp, monkeypatch, place):
    def run(*flags):
        notices = dmkp("dynamic", *ONE[:-2], *place, "--instance", "f.py", *DE, *flags)[2]
        folder = re.findall(r"Results are in (\S+)", notices)[0]
        return stored_in(notices), numbers(folder)["best"].min() > 100

    monkeypatch.setattr(reuse, "_replay_differs", lambda *_: False)  # as if it mattered only later
    Path("f.py").write_text(LOOKING)
    assert run() == ([0], False)
    Path("bonus").touch()
    assert run() == ([4], False)
    assert run("--fresh") == ([0], True)
    assert run() == run("--keep-runs") == ([4], True)
    assert run("--runs", 5) == ([4], True)
    assert len(list(Path().glob("**/runs/de-*"))) >= 2  # the earlier runs are still there


def test_an_interrupted_fresh_study_goes_on_afresh(dmkp, monkeypatch):
    study = "compare", *TINY, *DE, "ga", "--sigma", 0.05, 0.1, "--frequency", 99, "--out", "out"
    assert stored_in(dmkp(*study)[2]) == [0, 0]
    with monkeypatch.context() as patched:
        patched.setattr("workflows.reporting.outputs.write_outputs", lambda *_: 1 / 0)
        assert dmkp(*study, "--fresh")[0] == 1
    assert stored_in(dmkp(*study)[2]) == [4, 0]


def test_fresh_and_keep_runs_exclude_each_other(dmkp):
    status, _, err = dmkp("dynamic", *ONE, "--fresh", "--keep-runs")
    assert (status, "Give one of them" in err) == (2, True)


def upgrade(monkeypatch, library):
    usual = manifest._version
    monkeypatch.setattr(manifest, "_version", lambda name: "99" if name == library else usual(name))


@pytest.mark.draws
def test_runs_of_another_library_are_kept_only_if_asked_and_the_report_says_so(dmkp, monkeypatch):
    dmkp("dynamic", *ONE, *DE)
    upgrade(monkeypatch, "numba")
    _, out, err = dmkp("dynamic", *ONE, *DE, "--runs", 5, "--keep-runs")
    note = "de: 4 of 5 runs were made by other code of firefly-dmkp or other libraries"
    assert (stored_in(err), note in out) == ([4], True)
    assert dmkp("report", "out", "--out", "report")[0] == 0
    assert note in Path("report/report.html").read_text()
    _, out, err = dmkp("dynamic", *ONE, *DE, "--runs", 5)
    assert (stored_in(err), "--keep-runs" in out) == ([1], False)


def test_keep_runs_keeps_none_whose_toolbox_or_input_has_changed(dmkp, monkeypatch):
    def run():
        flags = "--toolboxes", "mine.py", "--algorithms", "mine", "--keep-runs"
        return stored_in(dmkp("dynamic", *ONE, "--frequency", 2, *flags)[2])

    Path("data").mkdir()
    Path("data/rate").write_text("0.1")
    Path("mine.py").write_text(MINE)
    run()
    upgrade(monkeypatch, "numpy")
    assert run() == [4]
    upgrade(monkeypatch, "deap")
    Path("data/rate").write_text("0.7")
    assert run() == [0]
    upgrade(monkeypatch, "scipy")
    Path("mine.py").write_text(MINE.replace("k % 3", "k % 2"))
    assert run() == [0]


def test_a_library_counts_for_the_algorithms_that_use_it(dmkp, monkeypatch):
    Path("mine.py").write_text(
        "import psutil\nfrom workflows.toolboxes import de\n"
        "def mine(): return de(f=0.5 if psutil.POSIX else 0.6)"
    )
    command = "dynamic", *ONE, "--toolboxes", "mine.py", *DE, "mine"
    dmkp(*command)
    upgrade(monkeypatch, "psutil")
    err = dmkp(*command)[2]
    assert (stored_in(err), "since runs of mine were stored" in err) == ([4], True)


@pytest.mark.parametrize(
    ("owner", "name", "value"),
    [
        (learning, "SHARPNESS", 0.01),
        (tree, "TINY", 0.5),
        (toolboxes, "_standard", lambda: None),
        (toolboxes.de, "__defaults__", toolboxes.de.__defaults__[::-1]),
        (Population, "__len__", lambda _: 1),
    ],
)
def test_a_patch_from_python_is_refused_until_it_is_undone(dmkp, monkeypatch, owner, name, value):
    small = {"instance": "builtin:3x20", "environments": 2, "frequency": 2, "runs": 1, "reinit": 0}
    with monkeypatch.context() as patched:
        patched.setattr(owner, name, value)
        with pytest.raises(
            api.InputError, match=r"\.(SHARPNESS|TINY|_standard|de|__len__): set from"
        ):
            api.run("de", workers=1, **small)
    assert not list(Path().rglob("*.npz"))
    assert len(api.run("de", workers=1, **small).runs) == 2


def test_a_patch_in_a_users_file_is_refused(dmkp, monkeypatch):
    monkeypatch.setattr(learning, "SHARPNESS", learning.SHARPNESS)  # to have it put back
    Path("mine.py").write_text(
        "from operators import learning\nfrom workflows.toolboxes import de\n"
        "learning.SHARPNESS = 0.01\ndef mine(): return de()"
    )
    status, _, err = dmkp("dynamic", *ONE, "--toolboxes", "mine.py", "--algorithms", "mine")
    assert (status, "operators.learning.SHARPNESS: set from Python" in err) == (2, True)


@pytest.fixture
def clone(copied):
    """Run an experiment with the copy of the packages, after any edit to it."""

    def run(*flags, edit=None):
        if edit:
            file, old, new = edit
            text = (copied / file).read_text()
            assert old in text
            (copied / file).write_text(text.replace(old, new))
        words = [sys.executable, "workflows/dynamic.py", *ONE, *DE, "ga", "--frequency", "25"]
        variables = os.environ | {"PYTHONPATH": str(copied)}
        done = subprocess.run(
            [*words, *flags], cwd=copied, env=variables, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        return stored_in(done.stderr), "Compiling" in done.stderr

    return run


@pytest.mark.slow
def test_an_edit_to_a_toolbox_costs_its_runs_and_one_to_an_operator_all(clone, copied):
    clone()
    added = "\ndef slow_de(): return de(f=0.1)\ndef de("
    assert clone(edit=("workflows/toolboxes.py", "\ndef de(", added)) == ([8], False)
    edit = "workflows/toolboxes.py", "def de(f: float = 0.8", "def de(f: float = 0.7"
    assert clone(edit=edit) == ([4], False)
    before = numbers(copied / "out")

    edit = "operators/selection.py", "ties: bool = False", "ties: bool = True"
    assert clone("--keep-runs", edit=edit)[0] == [8]
    assert numbers(copied / "out").equals(before)
    assert clone() == ([0], True)
    assert clone("--out", "clean") == ([0], False)
    assert numbers(copied / "out").equals(numbers(copied / "clean"))
    assert not numbers(copied / "out").equals(before)


HIDDEN = (
    MINE.replace("float(file.read_text())", "rate()")
    + """
import functools, subprocess
rate = functools.cache(lambda: float(subprocess.check_output(["cat", "data/rate"])))
"""
)
LATE = """
from workflows.toolboxes import de
def shift(one):
    import late_helper
    return ([gene + late_helper.RATE * (k % 3) for k, gene in enumerate(one)],)
def mine():
    (toolbox := de()).register("mutate", shift)
    return toolbox
"""


@pytest.fixture
def mine(dmkp):
    """Run the toolbox in mine.py, and give the status and the notices."""
    Path("data").mkdir()
    Path("data/rate").write_text("0.1")
    flags = "--frequency", 2, "--toolboxes", "mine.py", "--algorithms", "mine"
    return lambda *more: dmkp("dynamic", *ONE, *more, *flags)[::2]


def test_a_replay_rejects_the_runs_that_the_command_does_not_ask_for_too(mine):
    Path("mine.py").write_text(HIDDEN)
    mine()
    Path("data/rate").write_text("0.7")
    assert stored_in(mine("--runs", 2)[1]) == [0]
    assert stored_in(mine()[1]) == [2]


def test_a_replay_that_fails_ends_the_command_and_costs_no_run(mine):
    Path("mine.py").write_text(HIDDEN)
    mine()
    Path("data").rename("away")
    status, notices = mine()
    assert (status, "cannot be checked" in notices, "mine.py" in notices) == (1, True, True)
    Path("away").rename("data")
    assert stored_in(mine()[1]) == [4]


def test_a_helper_counts_although_another_file_has_imported_it_first(mine, monkeypatch):
    monkeypatch.setattr(reuse, "_replay_differs", lambda *_: False)
    Path("mine.py").write_text(LATE)
    Path("first.py").write_text(
        "import late_helper\nfrom workflows.toolboxes import de\ndef a(): de()"
    )
    for rate, stored in [(0.1, 0), (0.1, 4), (0.7, 0)]:
        Path("late_helper.py").write_text(f"RATE = {rate}")
        assert stored_in(mine("--toolboxes", "first.py")[1]) == [stored]


def test_a_variable_that_the_file_sets_itself_costs_no_run(mine, monkeypatch):
    Path("mine.py").write_text(f"import os\nos.environ.setdefault('MODE', '1')\n{MINE}")
    for stored in (0, 4):
        monkeypatch.delenv("MODE", raising=False)
        notices = mine()[1]
        assert (stored_in(notices), "MODE" in notices) == ([stored], False)
    monkeypatch.setenv("MODE", "2")
    assert "$MODE changed" in mine()[1]


def test_an_input_that_changes_during_a_command_is_named(mine, monkeypatch):
    def store(task, result):
        usual(task, result)
        Path("data/rate").write_text("0.7")

    usual = RunTask.store
    monkeypatch.setattr(RunTask, "store", store)
    Path("mine.py").write_text(MINE)
    assert "rate changed meanwhile" in mine()[1]
    assert stored_in(mine()[1]) == [3]


def test_keep_runs_keeps_none_of_an_edited_objective(dmkp, monkeypatch):
    command = "dynamic", *ONE[:-2], "--instance", "f.py", *DE, "--keep-runs"
    Path("f.py").write_text(LOOKING)
    dmkp(*command)
    upgrade(monkeypatch, "numpy")
    Path("f.py").write_text(LOOKING.replace("100", "200"))  # which no stored solution shows
    assert stored_in(dmkp(*command)[2]) == [0]


def test_a_folder_is_told_of_a_later_fresh_and_a_wrong_clock_is_refused(dmkp, monkeypatch):
    command = "dynamic", *ONE[:-2], *DE
    dmkp(*command)
    dmkp(*command, "--runs", 1, "--fresh")
    notices = dmkp(*command)[2]
    assert (stored_in(notices), "--fresh has since been given" in notices) == ([1], True)
    monkeypatch.setattr("time.time", lambda: 1000.0)
    assert "Is the clock right?" in dmkp(*command, "--fresh")[2]


def test_an_edit_to_our_code_acts_although_its_size_and_time_are_the_same(tmp_path):
    shutil.copytree(PACKAGES[0], tmp_path / "environments")
    module = tmp_path / "environments" / "probe.py"
    words = [sys.executable, "-c", "from environments.probe import RATE; print(RATE, end='')"]
    for rate in "12":
        module.write_text(f"RATE = {rate}")
        os.utime(module, (1000, 1000))
        assert subprocess.check_output(words, cwd=tmp_path, text=True) == rate


def test_a_file_that_is_read_through_our_reader_is_an_input(mine, monkeypatch):
    monkeypatch.setattr(reuse, "_replay_differs", lambda *_: False)
    Path("mine.py").write_text(
        "from environments.instances import load\nfrom workflows.toolboxes import de\n"
        "def look(people, run): return load('prices.csv') and people\n"
        "def mine():\n    (toolbox := de()).register('improve', look)\n    return toolbox"
    )
    for profit, stored in [("120", 0), ("120", 4), ("121", 0)]:
        Path("prices.csv").write_text(TABLE.replace("120", profit))
        assert stored_in(mine()[1]) == [stored]


def test_a_file_that_an_operator_in_our_packages_reads_is_an_input(tmp_path):
    scope = {"__name__": "operators.mine"}
    exec(compile("def read(path): path.read_text()", learning.__file__, "exec"), scope)
    (rate := tmp_path / "rate").write_text("0.1")
    with observing(tmp_path) as inputs:
        scope["read"](rate)
    assert list(inputs) == [f"file {rate}"]


def test_two_helpers_of_one_name_are_refused(dmkp):
    for name in "ab":
        Path(name).mkdir()
        Path(name, "two_rates.py").write_text("RATE = 0.5")
        Path(name, "mine.py").write_text(f"import two_rates\ndef {name}(): pass")
    status, _, err = dmkp("dynamic", *ONE, "--toolboxes", "a/mine.py", "--toolboxes", "b/mine.py")
    assert (status, "a/two_rates.py, not" in err) == (2, True)


def test_a_registered_list_that_runs_add_to_is_named_as_the_cause(mine):
    Path("mine.py").write_text(
        "from workflows.toolboxes import de\nLOG = []\n"
        "def note(people, run, log): return log.append(1) or people\n"
        "def mine():\n    (toolbox := de()).register('improve', note, log=LOG)\n    return toolbox"
    )
    status, notices = mine()
    assert (status, "create that where you build the toolbox" in notices) == (2, True)


def test_a_report_that_new_runs_outdate_is_named(dmkp):
    dmkp("dynamic", *ONE, *DE)
    assert dmkp("report", "out")[0] == 0
    assert "shows earlier runs" not in dmkp("dynamic", *ONE, *DE)[2]
    assert "shows earlier runs" in dmkp("dynamic", *ONE, *DE, "--fresh")[2]
