"""Folders that the releases stored, with the commands in stored/commands.txt.

Those named format2 and format3 are from 45fc164, format4 and compare from 59a72a3, and the others
from 6ff97fd.
"""

import re
import shutil
import sys
from pathlib import Path

import pandas as pd
import pytest

from tests.promises.short_runs import AS_RELEASED
from workflows.api import load_runs

STORED = Path(__file__).with_name("stored")
COMMANDS = {
    line.split()[-1]: line.split() for line in (STORED / "commands.txt").read_text().splitlines()
}
# Their defaults are others now, so they give other numbers.
CHANGED = [name.replace("_", "-") for name in AS_RELEASED["45fc164"]]


@pytest.fixture
def released(tmp_path):
    shutil.copytree(STORED, tmp_path, dirs_exist_ok=True)
    return tmp_path


def is_whole(folder, but=(), unlike=()):
    written = map(pd.read_csv, sorted((STORED / folder.name).rglob("runs.csv")))
    tables = pd.concat(written, ignore_index=True), load_runs(folder)
    stored, found = (table[~table["algorithm"].isin(but)] for table in tables)
    stored = stored.drop(columns=list(unlike))
    pd.testing.assert_frame_equal(found[stored.columns], stored, check_dtype=False)
    return len(stored) > 0


@pytest.mark.parametrize("name", [*COMMANDS, "format1"])
def test_a_released_folder_opens_whole(released, name):
    assert is_whole(released / name)


@pytest.mark.parametrize("name", COMMANDS)
def test_a_released_folder_takes_its_command_and_keeps_its_runs_if_asked(released, name, dmkp):
    if name.endswith("objective") and sys.version_info >= (3, 12):
        pytest.skip("the stored objective calls sum(), which rounds otherwise from Python 3.12 on")
    before = {path: path.read_bytes() for path in (released / name).rglob("*.npz")}
    status, _, notices = dmkp(*COMMANDS[name], "--keep-runs")
    assert status == 0, notices
    stored = re.findall(r"(\d+) stored, 0 to compute", notices)
    assert sum(map(int, stored)) == len(before)
    assert before == {path: path.read_bytes() for path in before}
    assert is_whole(released / name)


@pytest.mark.parametrize("name", ["peaks", "format2", "format4", "compare"])
def test_otherwise_it_computes_the_same_numbers_again_and_loses_no_run(released, name, dmkp):
    before = {path: path.read_bytes() for path in (released / name).rglob("*.npz")}
    status, _, notices = dmkp(*COMMANDS[name])
    assert (status, set(re.findall(r"(\d+) stored", notices))) == (0, {"0"})
    assert "--keep-runs would use them" in notices
    assert before == {path: path.read_bytes() for path in before}
    assert is_whole(released / name, but=CHANGED, unlike=["seconds"])


def test_a_released_comparison_keeps_its_seeds_beside_more_scenarios(released, dmkp):
    command = " ".join(COMMANDS["compare"]).replace("--sigma 0.05", "--sigma 0.01 0.05").split()
    status, _, notices = dmkp(*command, "--keep-runs")
    assert status == 0, notices
    assert re.findall(r"(\d+) to compute", notices) == ["4", "0", "0"]
    runs = load_runs("compare").query("sigma > 0.01").reset_index(drop=True)
    pd.testing.assert_frame_equal(runs, load_runs(STORED / "compare"))
