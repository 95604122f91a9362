import csv
import json
from pathlib import Path

import pytest

from environments.errors import InputError
from environments.files import read_problems
from environments.files.reading import table_options
from environments.files.tables import TableOptions

LAYOUTS = Path(__file__).with_name("layouts")
EXPECTED = list(csv.reader((LAYOUTS / "expected.csv").read_text().splitlines()))[1:]
REFUSED = {"capacity-weights-profits.txt": "Burkardt", "json.json": "JSON"}
REFUSED |= {"minizinc.dzn": "MiniZinc", "pabulib.pb": "Pabulib"}


def read(tmp_path, content, name="problem.txt", **options):
    (tmp_path / name).write_text(content)
    return read_problems(tmp_path / name, TableOptions(**options))[0]


@pytest.mark.parametrize(("name", "flags", "optimum"), EXPECTED)
def test_each_layout_gives_its_optimum_or_is_named_in_a_refusal(dmkp, name, flags, optimum):
    status, out, err = dmkp("solve", LAYOUTS / name, "--json", *flags.split())
    if name in REFUSED:
        assert status == 2
        assert REFUSED[name] in err
    else:
        assert status == 0, err
        assert json.loads(out)["profit"] == int(optimum)
        assert "states an optimum" not in err


def test_a_layout_that_is_left_open_has_to_be_named(tmp_path):
    content = (LAYOUTS / "weights-by-item.txt").read_text().replace("205", "0")
    with pytest.raises(InputError, match="--layout weights-by-item"):
        read(tmp_path, content)
    assert read(tmp_path, content, layout="weights-by-item").weights[:, 0].tolist() == [16, 17]


def test_the_stated_optimum_decides_where_lines_say_nothing(tmp_path):
    content = " ".join((LAYOUTS / "item-rows.txt").read_text().split())
    assert read(tmp_path, content).capacities.tolist() == [78, 62]


def test_a_proof_against_the_stated_optimum_is_reported(dmkp):
    _, out, err = dmkp("solve", LAYOUTS / "item-rows.txt", "--layout", "single", "--sheet", "a")
    assert "Layout: single" in out
    assert "states an optimum of 248, but the proven optimum is 0" in err
    assert "--sheet has no effect" in err


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        (",5\n3,7\n4,9\n", {"profit_column": "2", "capacities": {"1": 5}}, "row 1, .* is empty"),
        (",A,B,capacity\nprofit,5,7,\ncost,2,3,4\nTotal,7,10,4\n", {}, "row 4: 'Total' looks"),
        ("Dear colleague\nhere it is\n", {}, "starts with 'Dear'.*We read tables"),
    ],
)
def test_what_could_be_misread_is_refused_with_its_cause(tmp_path, content, options, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, content, **options)


def test_an_item_that_sounds_like_a_limit_is_pointed_out(tmp_path, caplog):
    read(tmp_path, "item,profit,cost\nA,5,2\nMinimum spend,0,1\ncapacity,,4\n")
    assert "Row 3 (Minimum spend) is read as an item" in caplog.text


@pytest.mark.parametrize(
    "content",
    [
        "Names,Values,Weights\nA,5,2\nB,7,3\ncapacity,,4\n",
        "item,profit,cost\n,k€,days\nA,5,2\nB,7,3\ncapacity,,4\n",
        "# Plan\n\n| item | profit | cost |\n|:--|--:|--:|\n| A | 5 | 2 |\n| B | 7 | 3 |\n"
        "| **capacity** | | 4 |\n\nProse.\n",
        "```csv\nitem,profit,cost\nA,5,2\nB,7,3\ncapacity,,4\n```\n",
        "Plan\n,A,B,capacity\ncost,2,3,4\nprofit,5,7,\n",
    ],
)
def test_other_forms_of_a_table_read_alike(tmp_path, content):
    k = read(tmp_path, content)
    assert (k.names, k.profits.tolist(), k.weights.tolist()) == (("A", "B"), [5, 7], [[2, 3]])


def test_bad_rows_are_all_listed_or_all_skipped(tmp_path, caplog):
    content = "item,profit,cost\nA,n/a,1\nB,#DIV/0!,1\nC,1,1\nC,2,1\ncapacity,,4\n"
    with pytest.raises(InputError, match=r"(?s)3 bad rows.*row 2.*row 3.*row 5") as refusal:
        read(tmp_path, content)
    assert "--resources" not in str(refusal.value)
    assert read(tmp_path, content, skip_bad_rows=True).names == ("C", "C (2)")
    assert "2 bad rows" in caplog.text


@pytest.mark.parametrize("given", [{"decimal": "x"}, {"layout": "x"}, {"capacity": {"a": -1}}])
def test_bad_keywords_for_reading_are_refused(given):
    with pytest.raises(InputError, match=next(iter(given))):
        table_options(given)


@pytest.mark.parametrize(
    ("content", "layout"),
    [
        ("9\n3\n5 2\n7 3\n8 6\n", "capacity-pairs"),
        ("3\n9\n5 2\n7 3\n8 6\n", "kplib"),
        ("3\n9\n15\n5 2\n7 3\n8 6\n", "pairs-optimum"),
        ("3 1\n5 7 8\n2 3 6\n9\n", "no-optimum"),
    ],
)
def test_the_only_layout_that_fits_the_lines_is_used(tmp_path, content, layout):
    k = read(tmp_path, content)
    assert (k.profits.tolist(), k.weights.tolist(), k.capacities) == ([5, 7, 8], [[2, 3, 6]], 9)
    assert k.layout.split()[0] == layout


def test_a_layout_that_has_only_the_right_count_of_numbers_is_not_used(tmp_path, caplog):
    content = "4 9\n5 7 8 1\n2 3 6 4\n"
    with pytest.raises(InputError, match="but not its lines"):
        read(tmp_path, content)
    assert read(tmp_path, content, layout="pairs").profits.tolist() == [5, 8, 2, 6]
    assert "The lines do not follow --layout pairs" in caplog.text


@pytest.mark.parametrize(
    "content",
    ["2,3\n5,7\n", "2 3\n5 7\n", "Plan\n\n2;3\n5;7\n", "cost,2,3\ngain,5,7\n", "2\t3\n5\t7\n"],
)
def test_items_as_columns_may_be_named_by_position(tmp_path, content):
    options = {"layout": "items-as-columns", "profit_column": "2", "capacities": {"1": 4}}
    k = read(tmp_path, content, **options)
    assert (k.profits.tolist(), k.weights.tolist()) == ([5, 7], [[2, 3]])


@pytest.mark.parametrize(
    ("content", "name"),
    [
        ("2 2 1\n9\n1\n5 2\n7 3\n2\n8 6\n1 1\n", "multiple-choice"),
        ("2 2\n9 9\n2\n5 2 1\n7 3 4\n3\n8 6 2\n1 1 1\n4 4 4\n", "multiple-choice"),
        ("q4\n4\n5 0 7 1\n0 3 2\n9 0\n4\n\n0\n9\n2 3 6 4\n\nComments\n", "quadratic"),
        ("m=2 n=1 knapsack size=9\nThe profit of 2 items\n5 7\n", "set-union"),
        ("knapsack problem specification (2 knapsacks, 1 items)\n=\n", "multi-objective"),
        ("The dimension is d=3*1, the cubage of knapsack is 9.\n", "discounted"),
        ("param n := 2;\nparam c := 9;\n", "AMPL"),
    ],
)
def test_a_format_that_we_do_not_solve_is_named(tmp_path, content, name):
    with pytest.raises(InputError, match=f"seems to be .*{name}"):
        read(tmp_path, content)


def test_a_file_of_ours_is_read_although_its_lines_resemble_classes(tmp_path):
    assert read(tmp_path, "3 1\n0\n9 9\n1\n5 3\n2\n6\n").profits.tolist() == [9, 9, 1]
