"""Stored runs outlive a move of the project and an edit to our code, and none is served stale."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from environments.sources import PACKAGES
from tests.examples import TINY, numbers
from workflows.storage import read_manifest, read_run

ONE = [*TINY, "--runs", "4", "--reinit", "0.3", "--out", "out"]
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

    manifest = read_manifest(Path("out"))
    stored = [manifest, *(read_run(Path("out"), key).inputs for key in manifest.planned_runs())]
    assert "data/rate" in str(stored)
    assert not any(str(folder) in str(stored) for folder in (home, PACKAGES[0].parent))


@pytest.fixture
def clone(tmp_path):
    """A copy of the packages to edit, and a function that runs an experiment with it."""
    for package in PACKAGES:
        shutil.copytree(package, tmp_path / package.name)

    def run(*edits):
        for file, old, new in edits:
            text = (tmp_path / file).read_text()
            assert old in text
            (tmp_path / file).write_text(text.replace(old, new))
        words = [sys.executable, "workflows/dynamic.py", *ONE, "--algorithms", "ga", "de"]
        variables = os.environ | {"PYTHONPATH": str(tmp_path)}
        done = subprocess.run(words, cwd=tmp_path, env=variables, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stderr

    return run


@pytest.mark.slow
def test_an_edit_to_our_code_costs_nothing_a_replay_or_the_runs_that_it_changes(clone, tmp_path):
    clone()
    before = numbers(tmp_path / "out")
    notices = clone(
        ("environments/files/reading.py", "expected", "wanted"),
        ("environments/optima/cache.py", "is damaged", "is broken"),
        ("operators/tracking/steps.py", "\ndef ", "\n\n# A remark.\ndef "),
    )
    assert "8 stored" in notices
    assert not any(word in notices for word in ("replay", "Compiling"))

    notices = clone(("workflows/running/loop.py", "would never end", "cannot end"))
    assert notices.count("A replay of 2 agrees") == 2
    assert ("8 stored" in notices, "Compiling" in notices) == (True, False)
    assert numbers(tmp_path / "out").equals(before)

    notices = clone(("workflows/running/loop.py", "[*start, 1, *key]", "[*start, 2, *key]"))
    assert notices.count("A replay of 2 differs") == 2
    assert "4 to compute" in notices
