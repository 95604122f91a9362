"""`toolbox.label` names an algorithm in reports."""

from pathlib import Path

import pytest

from tests.examples import TINY, numbers
from workflows.storage import read_manifest

MINE = """
from workflows.toolboxes import *
def mine(f=0.5, idle=1):
    toolbox = de()
    {}
    if f > 0:
        toolbox.register("mutate", rand1, f=f)
    return toolbox
def child(): return mine()
"""


@pytest.fixture
def run(dmkp):
    def call(line, *flags):
        file = Path(f"mine{len(list(Path().glob('mine*.py')))}.py")  # a process loads a file once
        file.write_text(MINE.format(line))
        chosen = ["--toolboxes", file, "--algorithms", "mine", *flags]
        status, _, err = dmkp("dynamic", *TINY, "--runs", 1, "--reinit", 0.3, *chosen)
        return status, err

    return call


def test_a_new_label_acts_at_once(run):
    for line, title in [
        ("", None),
        ("toolbox.label = 'DE with Lévy flights'", "DE with Lévy flights"),
        ("toolbox.label = f'DE, F = {f:.2f}'", "DE, F = 0.50"),
    ]:
        status, err = run(line, "--out", "out")
        (entry,) = read_manifest(Path("out")).algorithms
        assert (status, "label" in err) == (0, False)
        assert (entry.label, entry.title) == ("mine", title)
    assert set(numbers("out")["algorithm"]) == {"mine"}


@pytest.mark.parametrize("label", [3, None, " ", "two\nlines", "line\n", ("DE",)])
def test_a_label_is_one_line_of_text(run, label):
    message = f"error: mine: toolbox.label: found {label!r}, expected one line of text"
    assert run(f"toolbox.label = {label!r}") == (2, message)


def test_a_misspelt_or_inherited_label_and_a_parameter_that_only_labels_are_named(run):
    line = "toolbox.lable, toolbox.mode, toolbox.label = 'A', 'fast', f'B{idle}'"
    err = run(line, "child", "--set", "mine.idle=2,1")[1]
    assert "mine sets toolbox.lable" in err
    assert "mode" not in err
    assert "mine and child both have the label 'B1'" in err
    assert "--set mine.idle has no effect" in err
