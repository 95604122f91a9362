"""The `Optimiser`s that a release pickled in mid-run."""

import json
import pickle
from pathlib import Path

import pytest

from tests.promises.saved_searches import LAST_CAPACITIES, SPACES, WEIGHTS, course, state_of

STORED = Path(__file__).with_name("stored") / "optimisers-59a72a3"


def saved(name):
    return (STORED / f"{name}.pickle").read_bytes(), json.loads(
        (STORED / f"{name}.json").read_text()
    )


@pytest.mark.parametrize("name", SPACES)
def test_a_saved_search_goes_on_as_it_did_in_its_release(name, caplog):
    content, released = saved(name)
    search = pickle.loads(content)
    assert state_of(search) == released["state"]
    assert course(search, 600, shift=2) == released["course"]
    assert not [notice for notice in caplog.messages if "Compiling" not in notice]


@pytest.mark.parametrize("name", SPACES)
def test_one_that_cannot_resume_keeps_what_it_knew_and_goes_on_from_that(name, caplog, monkeypatch):
    content, released = saved(name)
    with monkeypatch.context() as patched:
        patched.setattr("workflows.live.snapshots.Snapshot.attach", lambda *_: None)
        search = pickle.loads(content)
    assert caplog.text.count("goes on from its history") == 1
    assert state_of(search) == released["state"]
    course(search, 300, shift=2)
    assert search.changes == released["state"]["changes"]
    assert course(pickle.loads(pickle.dumps(search)), 100, shift=2) == course(search, 100, shift=2)
    if name == "learner":
        assert (search.ask() @ WEIGHTS.T <= LAST_CAPACITIES).all()
