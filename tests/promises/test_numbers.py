"""The built-in algorithms give the numbers that they gave in each release, to the bit."""

import json
from pathlib import Path

import pytest

from tests.promises.short_runs import AS_RELEASED, short_run

# In these, pbil-memory missed its recall, since a change fell inside a generation.
CORRECTED = {"59a72a3/pbil_memory/knapsack by evaluations", "59a72a3/pbil_memory/xor"}
RELEASED = {
    f"{release}/{name}": numbers
    for release in AS_RELEASED
    for name, numbers in json.loads(
        Path(__file__).with_name(f"numbers-{release}.json").read_text()
    ).items()
}


@pytest.mark.parametrize("name", [name for name in RELEASED if name not in CORRECTED])
def test_a_short_run_keeps_its_numbers(name):
    found = short_run(*name.split("/"))
    assert {field: found[field] for field in RELEASED[name]} == RELEASED[name]
