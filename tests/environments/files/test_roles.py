"""A column may have two roles."""

import json
import re
import shlex
from pathlib import Path

import pytest

from environments.errors import InputError
from tests.sheets import CLEAN, read, solved

CRATES = "crate,mass\nA,50\nB,41\nC,95\nD,33\n"
PROJECTS = "{},name,profit,cost,requires\n{},Lane,1,30,\n{},Hall,90,30,{}\n{},Hall,50,30,\n"


def test_the_profit_may_be_limited(dmkp):
    assert solved(dmkp, CLEAN, "--capacity", "profit=140") == 136
    assert solved(dmkp, CLEAN, "--capacity", "profit=140", "--resources", "cost") == 136
    assert solved(dmkp, CLEAN, "--capacity", "profit=140", "--resources", "profit", "cost") == 136
    assert "the minimum of profit is 146" in solved(dmkp, CLEAN, "--minimum", "profit=146")
    assert solved(dmkp, CRATES, "--profit-column", "mass", "--capacity", "mass=130") == 128
    assert solved(dmkp, CRATES + "capacity,130\n", "--profit-column", "mass") == 128


@pytest.mark.parametrize("filler", ["0", "-", "$ -", "n/a"])
def test_what_fills_the_gap_in_the_capacity_row_limits_no_profit(tmp_path, filler):
    assert read(tmp_path, CLEAN.replace(",,70", f",{filler},70")).resources == ("cost",)


@pytest.mark.parametrize(
    ("heading", "ids"),
    [("proj_id", "K1 K2 K3"), ("No.", "41 17 88"), ("Kürzel", "P-7 P-8 P-1"), ("code", "la ha hb")],
)
def test_repeated_names_and_requires_go_through_the_ids(tmp_path, caplog, heading, ids):
    first, second, third = ids.split()
    text = PROJECTS.format(heading, first, second, first, third)
    problem = read(tmp_path, text, capacities={"cost": 60})
    assert problem.names == ("Lane", f"Hall ({second})", f"Hall ({third})")
    assert (problem.rules.requires, problem.left_out) == ({1: (0,)}, ())
    assert f"requires are read as those of {heading}" in caplog.text


def test_requires_goes_by_the_names_where_they_know_every_entry(tmp_path):
    text = "id,name,profit,cost,requires\n7,9,1,1,\n8,7,1,1,\n9,8,1,1,{}\n,capacity,,2\n"
    assert read(tmp_path, text.format(7)).rules.requires == {2: (1,)}


def test_a_misspelt_id_is_the_only_one_refused(tmp_path):
    text = PROJECTS.format("id", "K1", "K2", "K1; K3; K4", "K3")
    with pytest.raises(InputError, match=r"csv: row 3, column E \(requires\): unknown item 'K4'$"):
        read(tmp_path, text, capacities={"cost": 60})


def test_a_row_that_is_there_twice_with_its_id_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"duplicate name 'Hall', also in row 3\n"):
        read(tmp_path, PROJECTS.format("id", "K1", "K2", "", "K2"), capacities={"cost": 60})


def test_where_the_unique_column_is_no_id_the_refusal_offers_it(dmkp):
    text = PROJECTS.format("the site", "Mill Road", "The Green", "", "Quay")
    flag = re.search(r"--item-column '.*'", solved(dmkp, text, "--capacity", "cost=60"))[0]
    assert solved(dmkp, text, "--capacity", "cost=60", *shlex.split(flag)) == 140


@pytest.mark.parametrize("name", ["plan.csv", "plan.xlsx"])
def test_a_repeated_name_follows_its_id_when_the_rows_are_sorted(dmkp, name):
    head, *rows = PROJECTS.format("id", 41, 17, "", 88).splitlines(keepends=True)
    flags = ["t.csv", "--capacity", "cost=30", "--json"]
    Path("t.csv").write_text(head + "".join(rows))
    assert json.loads(dmkp("solve", *flags, "--out", name)[1])["names"] == ["Hall (17)"]
    Path("t.csv").write_text(head + "".join(reversed(rows)))
    again = json.loads(dmkp("solve", *flags, "--previous", name)[1])
    assert again["added"] == again["dropped"] == []


@pytest.mark.parametrize("saved", ["plan.csv", "plan.json"])
def test_an_item_is_kept_when_its_namesake_leaves(dmkp, saved):
    flags = ["t.csv", "--capacity", "cost=10", "--json"]
    Path("t.csv").write_text("id,item,profit,cost\n1,A,10,5\n2,B,50,5\n3,A,40,5\n")
    Path("plan.json").write_text(dmkp("solve", *flags, "--out", "plan.csv")[1])
    Path("t.csv").write_text("id,item,profit,cost\n2,B,50,5\n3,A,40,5\n4,C,41,5\n")
    later = json.loads(dmkp("solve", *flags, "--previous", saved, "--switch-cost", 5)[1])
    assert (later["names"], later["net"]) == (["B", "A"], 90)


def test_one_slip_does_not_send_requires_to_another_column(tmp_path):
    text = "item,profit,cost,alt,requires\nA,1,1,B,\nB,1,1,Z,A\nC,1,1,A,Z\n"
    with pytest.raises(InputError, match="unknown item 'Z'"):
        read(tmp_path, text, capacities={"cost": 2})


def test_requires_may_hold_ids_as_pandas_saves_them(tmp_path):
    text = PROJECTS.format("id", 1, 2, "1.0", 3)
    assert read(tmp_path, text, capacities={"cost": 60}).rules.requires == {1: (0,)}


@pytest.mark.parametrize(("picks", "used"), [("1000", "10,5,1"), ("0000", "0,0,0")])
def test_a_limit_on_a_solver_sheets_choices_is_no_resource(dmkp, picks, used):
    rows = "".join(f"{name},{10 - k},5,{picks[k]}\n" for k, name in enumerate("ABCD"))
    text = f"item,profit,cost,select\n{rows}\nTotal,{used}\n,,<=,<=\nLimit,,20,2\n"
    hint = re.search(r'(--limit ".*"), with (--resources .*)', solved(dmkp, text))
    assert solved(dmkp, text, *shlex.split(" ".join(hint.groups()))) == 19
