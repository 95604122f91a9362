"""The `Optimiser`s that a release pickled in mid-run."""

import json
import pickle
from pathlib import Path

import pytest

from tests.promises.saved_searches import SPACES, course, state_of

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
