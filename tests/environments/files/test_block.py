"""A table is one block of cells, whatever people keep beside it and below it."""

import csv
import io
import itertools
import json
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from environments.errors import InputError
from environments.files.grids import filled_rows
from environments.files.options import Why
from environments.files.tables import TableOptions, from_rows
from tests.sheets import (
    BEST,
    CLEAN,
    HEAD,
    LIMIT,
    A,
    B,
    C,
    D,
    is_clean,
    lines,
    on_its_side,
    read,
    read_book,
    solved,
)  # fmt: skip

ITEMS = HEAD + A + B + C + D
NOTES = ["", "", "Squad size:", "Name", "Value", "profit", "cost", "Total", "3", "0.5", "2900"]


def beside(left, right):
    """Two texts side by side, with an empty column between."""
    width, out = max(map(len, lines(left))) + 1, io.StringIO()
    for first, second in itertools.zip_longest(lines(left), lines(right), fillvalue=[]):
        csv.writer(out).writerow(first + [""] * (width - len(first)) + second)
    return out.getvalue()


def outside(problem):
    return [one.place for one in problem.left_out if one.why is Why.OUTSIDE]


@given(
    block=st.lists(st.tuples(*[st.sampled_from(NOTES)] * 2), min_size=1, max_size=3),
    top=st.integers(0, 7),
    on_the_left=st.booleans(),
    skip=st.booleans(),
    delimiter=st.sampled_from([",", ""]),
)
def test_no_small_block_beside_the_table_changes_it(block, top, on_the_left, skip, delimiter):
    notes = ",\n" * top + "".join(",".join(row) + "\n" for row in block)
    text = beside(notes, ITEMS) if on_the_left else beside(ITEMS, notes)
    options = TableOptions(capacities={"cost": 70}, skip_bad_rows=skip)
    problem = from_rows(list(filled_rows(lines(text))), options, delimiter)
    assert is_clean(problem)
    assert problem.names == tuple("ABCD")
    assert bool(problem.left_out) == any(map(any, block))


@pytest.mark.parametrize("turn", [str, on_its_side])
def test_a_block_that_is_longer_than_the_table_is_reported(tmp_path, caplog, turn):
    problem = read(tmp_path, turn(beside(CLEAN, ",\n" + "Spent,63\n" * 9)))
    assert is_clean(problem)
    assert len(outside(problem)) == 2
    assert "outside the table" in caplog.text


@pytest.mark.parametrize(
    "text",
    [
        CLEAN.replace(",", ",,"),
        CLEAN.replace("item", "").replace(",", ",,"),
        beside("item,profit\nA,50\nB,41\nC,95\nD,33\ncapacity\n", "cost\n11\n17\n52\n44\n70\n"),
        beside("\n\n\n\n\ncapacity\n", CLEAN.replace("capacity", "")),
        beside(ITEMS, "\n\n\n\n\n\nBudget,70\n"),
    ],
)
def test_what_describes_the_items_counts_beyond_an_empty_column(tmp_path, text):
    problem = read(tmp_path, text)
    assert is_clean(problem)
    assert problem.names == tuple("ABCD")


def test_a_rule_beyond_an_empty_column_holds(tmp_path):
    assert read(tmp_path, beside(CLEAN, "fixed\n\nin\n")).rules.fixed == {1: True}


@pytest.mark.parametrize(
    ("text", "options", "fault"),
    [
        (beside(CLEAN, "staff\n1\n\n1\n1\n2\n"), {}, r"row 3, column E \(staff\): .* empty"),
        (CLEAN.replace("17", "").replace(",", ",,"), {}, r"row 3, column E \(cost\): .* empty"),
        (beside(CLEAN, "staff\n1\n\n1\n1\n"), {"capacities": {"staff": 2}}, "row 3, .* empty"),
        (CLEAN.replace("70", "7,000"), {}, "row 6, column D: found '000' under no header"),
        (CLEAN.replace(",", ",,").replace("52", "5,200"), {}, "found '200' under no header"),
        (CLEAN.replace("cost", "cost,fixed") + "\nE,,,in\n", {}, "row 8, column B .* empty"),
        (HEAD + "Limit,50,11\n" + B, {}, "the capacity row has a profit"),
        (ITEMS + "E,,\n" + LIMIT, {}, "row 6, column B .* empty"),
        (CLEAN + "\nitem,cost,profit\nE,1,2\n", {}, "row 8, .*expected a number"),
    ],
)
def test_a_fault_within_the_table_is_not_taken_for_its_edge(tmp_path, text, options, fault):
    with pytest.raises(InputError, match=fault):
        read(tmp_path, text, **options)


@pytest.mark.parametrize("turn", [str, on_its_side])
@pytest.mark.parametrize(
    "stray", [",,,4", "\n,,,see above", "\nSource: the clerk", "\n,145", "\n,,63"]
)
def test_a_stray_cell_below_the_table_is_reported(tmp_path, stray, turn):
    text = CLEAN.replace("cost", "cost,note") + stray + "\n"
    problem = read(tmp_path, turn(text), resources=["cost"])
    assert is_clean(problem)
    assert len(outside(problem)) == 1


def test_a_workbooks_cell_under_no_heading_costs_no_item(tmp_path, caplog):
    assert is_clean(read_book(tmp_path, CLEAN.replace("52", "52,new"), skip_bad_rows=True))
    assert "column D: no heading" in caplog.text


def test_a_plan_reads_back_past_what_lies_outside(dmkp):
    text = beside("profit,cost\n50,11\n\n41,17\n95,52\n33,44\n", "\nSpent,63\nLeft,7\n")
    Path("t.csv").write_text(text)
    flags = ["--capacity", "cost=70", "--json"]
    first = json.loads(dmkp("solve", "t.csv", *flags, "--out", "plan.csv")[1])
    for table in ("t.csv", "plan.csv"):
        again = json.loads(dmkp("solve", table, *flags, "--previous", "plan.csv")[1])
        assert (again["names"], again["added"], again["dropped"]) == (first["names"], [], [])


MENU = "item,unit,profit,cost\nA,cup,50,11\nB,cup,41,17\nC,jar,95,52\nD,jar,33,44\n"


@pytest.mark.parametrize("turn", [str, on_its_side])
@pytest.mark.parametrize(
    "rows",
    [
        "\n,Minimum per day,40,20\n,Maximum per day,140,70\n",
        ",Lower bound,40,20\n,Upper bound,140,70\n",
        "\n,At most in 24 h,140,70\n\n,At least in 24 h,40,20\n",
        "\n,Mindestmenge,40,20\n,Höchstmenge,140,70\n",
        "Minimum,,40,20\nMaximum,,140,70\n",
    ],
)
def test_rows_of_limits_may_have_other_labels_and_limit_the_profit(tmp_path, caplog, rows, turn):
    problem = read(tmp_path, turn(MENU + rows))
    assert (problem.names, problem.resources) == (tuple("ABCD"), ("profit", "cost"))
    assert (problem.capacities.tolist(), problem.rules.minimum) == ([140, 70], {0: 40, 1: 20})
    assert "The capacity of profit is read from" in caplog.text


@pytest.mark.parametrize(
    "rows",
    [
        "\n,Budget left,,7\n",
        "\n,Max on Monday,,70\n,Max on Friday,,60\n",
        "\n,Not below limit,,70\n",
        "\nBudget hotel,,,40\n",
    ],
)
def test_a_label_that_leaves_doubt_gives_no_limit(tmp_path, rows):
    with pytest.raises(InputError, match=r"the cell is empty.*called capacity or minimum"):
        read(tmp_path, MENU + rows, capacities={"cost": 70})


def test_rows_with_each_columns_extremes_are_no_limits(tmp_path, caplog):
    text = ITEMS + "Minimum,33,11\nMaximum,95,52\n"
    assert is_clean(read(tmp_path, text, capacities={"cost": 70}))
    assert "Left out row 6 (Minimum), row 7 (Maximum): worked out" in caplog.text


@pytest.mark.parametrize("turn", [str, on_its_side])
@pytest.mark.parametrize(
    ("text", "label"),
    [
        (ITEMS + "\nTarget,500,70\n", "Target"),
        (HEAD + "Target,500,70\n\n" + A + B + C + D, "Target"),
        (ITEMS + "\nMost per day,500,60\n", "Most per day"),
        (ITEMS + "Most per day,500,70\n", "Most per day"),
        (ITEMS + "\nRahmen,,70\n", "Rahmen"),
    ],
)
def test_a_row_with_two_signs_of_limits_is_refused(dmkp, text, label, turn):
    refusal = solved(dmkp, turn(text), "--capacity", "cost=70")
    assert f"'{label}'" in refusal
    assert "limits is called capacity or minimum" in refusal
    assert solved(dmkp, turn(text), "--capacity", "cost=70", "--skip-bad-rows") == BEST


@pytest.mark.parametrize(
    ("text", "notice"),
    [
        (ITEMS + "\nE,5,6\n" + LIMIT, "Row 7 (E) is read as an item, though it is set apart"),
        (ITEMS + "E,5,70\n" + LIMIT, "Row 6 (E) is read as an item, though its weights equal"),
        (ITEMS + "\nE,5,70\n" + LIMIT, "it is set apart from the items and its weights equal"),
        (CLEAN + "\nMax,5,6\nF,7,9\nG,8,4\nH,9,2\n", "Row 8 (Max) is read as an item"),
        (CLEAN + "\nUpper deck,5,6\n", "Row 8 (Upper deck) is read as an item"),
        (ITEMS + "Max per day,0,60\n" + LIMIT, "though its name speaks of a limit"),
        (ITEMS + "Baseball cap,5,6\n" + LIMIT, None),
        (CLEAN.replace("\n", "\n\n"), None),
    ],
)
def test_a_row_with_one_sign_stays_an_item_with_a_notice(tmp_path, caplog, text, notice):
    assert read(tmp_path, text).size == sum(bool(row and row[1].isdigit()) for row in lines(text))
    assert notice in caplog.text if notice else not caplog.text


@pytest.mark.parametrize(
    "text",
    [
        HEAD + "Basic,50,11\nPlus,60,17\nMaximum,95,52\n",
        "profit,cost,priority\n50,11,low\n60,17,low\n95,52,minimum\n",
        HEAD + A + "Floor repair,200,70\n" + C,
        HEAD + A + B + C + "\nBaseball cap,5,6\nGloves,7,9\n",
    ],
)
def test_a_word_for_a_limit_does_not_cost_an_item(tmp_path, text):
    problem = read(tmp_path, text, capacities={"cost": 70})
    assert (problem.size, problem.resources) == (len([*filter(None, lines(text))]) - 1, ("cost",))


def test_a_limit_is_a_minimum_if_it_says_so_in_brackets(tmp_path):
    assert read(tmp_path, CLEAN + "Limit (at least),,20\n").rules.minimum == {0: 20}
    assert read(tmp_path, ITEMS + "Limit (min),,20\n").capacities == 20


def test_a_fuller_column_called_value_is_not_taken_for_the_profit(tmp_path):
    problem = read(tmp_path, beside(CLEAN, "value\n5\n6\n7\n8\n12\n"))
    assert (problem.profits.tolist(), problem.resources) == ([50, 41, 95, 33], ("cost", "value"))


def test_a_rules_heading_in_a_block_beside_the_table_gets_a_notice(tmp_path, caplog):
    read(tmp_path, beside(CLEAN, "Group,Members\nFinance,4\nFinance,2\n"))
    assert "'Group' in column E is read as a rule, though it lies beside" in caplog.text


def test_names_beyond_an_empty_column_may_lack_a_cell(tmp_path):
    text = (ITEMS + ",219,124\n" + LIMIT).replace("item", "player").replace(",", ",,")
    assert read(tmp_path, text, skip_bad_rows=True).names == tuple("ABCD")
