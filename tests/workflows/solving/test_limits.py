"""The limits that people state."""

import io
import itertools
import json
import operator
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.sheets import CLEAN, LIMIT
from workflows.api import InputError, solve

SQUAD = """name,position,team,value,cost [k€]
Ada,QB,Red,30,50
Bo,QB,Blue,28,30
Cy,RB,Red,25,30
Di,RB,Red,24,20
Ed,WR,Blue,9,10
Flo,WR,Green,-2,5
"""
SIGNS = {"<=": operator.le, ">=": operator.ge, "=": operator.eq}


def squad(text=SQUAD):
    return pd.read_csv(io.StringIO(text))


def command(dmkp, *limits, flags=(), text=SQUAD):
    Path("t.csv").write_text(text, "utf-8")
    return dmkp("solve", "t.csv", *flags, *(word for one in limits for word in ("--limit", one)))


@settings(max_examples=100)
@given(st.integers(0, 10**6))
def test_limits_agree_with_brute_force(seed):
    rng, n = np.random.default_rng(seed), 8
    cents = {"profit": rng.integers(-300, 4000, n), "cost": rng.integers(0, 2000, n)}
    cents |= {"risk": rng.integers(-500, 500, n), "count": np.full(n, 100)}
    teams, plans = rng.choice(["a", "b", "c"], n), np.array([*itertools.product([0, 1], repeat=n)])
    capacity = int(rng.integers(3000, 9000)) if rng.random() < 0.7 else None
    allowed, limits = plans @ cents["cost"] <= (capacity or np.inf), []
    for _ in range(rng.integers(1, 4)):
        summed, sign = rng.choice(list(cents)), rng.choice(["<=", "<=", ">=", "="])
        selections = {"": [teams != ""], f"[team={teams[0]}]": [teams == teams[0]]}
        selections["[team]"] = [teams == team for team in set(teams)]
        masks = selections[selection := rng.choice(list(selections))]
        bound = (cents[summed] * masks[0]) @ (rng.random(n) < 0.4)
        limits.append(f"{summed}{selection} {sign} {bound / 100}")
        for mask in masks:
            allowed &= SIGNS[sign](plans @ (cents[summed] * mask), bound)
    frame = pd.DataFrame({"item": list("ABCDEFGH"), "team": teams})
    frame = frame.assign(**{name: cents[name] / 100 for name in ("profit", "cost", "risk")})
    options = {"resources": ["cost" if capacity else "profit"], "evaluations": 1000}
    options |= {"capacities": {"cost": capacity / 100} if capacity else {}, "limits": limits}
    if not allowed.any():
        with pytest.raises(InputError, match=r"(?s)no plan keeps all the rules.*the limit "):
            solve(frame, **options)
        return
    answer = solve(frame, **options)
    assert answer.proven
    assert answer.taken.tolist() in plans[allowed].tolist()
    assert answer.taken @ cents["profit"] == (plans[allowed] @ cents["profit"]).max()


def test_limits_show_in_what_was_understood_and_in_the_use(dmkp):
    limits = ["COUNT=4", "count[Position = qb] == 1", "count[team]≤2", "cost[team=Blue] >= 35"]
    _, out, err = command(dmkp, *limits, flags=["--capacity", "cost=100"])
    assert (
        "Limits: cost [k€] <= 100, count = 4, count[position=QB] = 1, count[team] <= 2, "
        "cost [k€][team=Blue] >= 35\nTake 4 of 6 items:\n  Bo\n  Cy\n  Di\n  Ed\nProfit: 86 "
    ) in out
    assert [" ".join(line.split()) for line in out.partition("Use:\n")[2].splitlines()] == [
        "cost [k€] 90 of 100",
        "count 4 of 4, at least 4",
        "count[position=QB] 1 of 1, at least 1",
        "count[team=Red] 2 of 2",
        "count[team=Blue] 2 of 2",
        "count[team=Green] 0 of 2",
        "cost [k€][team=Blue] 40 of 40, at least 35",
    ]
    assert not err


def test_limits_alone_are_enough_and_reach_the_json(dmkp):
    limits = ["cost [k€] <= 60", "count >= 2", "count <= 3", "value <= 60"]
    answer = json.loads(command(dmkp, *limits, flags=["--json"])[1])
    assert (answer["names"], answer["understood"]["limits"]) == (["Cy", "Di", "Ed"], limits)
    assert answer["understood"]["resources"] == []
    assert answer["use"] == {"count": 3, "cost [k€]": 60, "value": 58}
    assert (answer["capacities"]["count"], answer["minimum"]) == (3, {"count": 2})


@pytest.mark.parametrize(
    ("limits", "named"),
    [
        (
            ["count = 4", "cost <= 500", "count[team] <= 1", "count[position=QB] >= 1"],
            [
                "the limit count = 4",
                "the limit count[team=Red] <= 1, from count[team] <= 1",
                "the limit count[team=Blue] <= 1, from count[team] <= 1",
            ],
        ),
        (["cost = 7"], ["the limit cost [k€] = 7"]),
    ],
)
def test_a_conflict_names_the_limits(dmkp, limits, named):
    status, _, err = command(dmkp, *limits)
    assert (status, err.split("\n  ")[1:]) == (2, named)


@pytest.mark.parametrize(
    ("limit", "message"),
    [
        ("count[positon=QB] = 1", "unknown column 'positon'. Did you mean 'position'?"),
        ("count[position=QV] = 1", "unknown position 'QV'. Did you mean 'QB'?"),
        ("cuont = 1", "Did you mean 'count'?"),
        ("valeu[team] <= 1", "Did you mean 'value'?"),
        ("team <= 3", "count[team] counts the items"),
        ("count < 3", "expected <=, >= or ="),
        ("count <= 5,000", "expected a plain number"),
        ("count <= nan", "expected a plain number"),
        ("count <= 1e999", "expected a number up to"),
        ("count[team=Red]", "expected a sum, a sign and a number"),
        ("count[] = 1", "expected a sum, a sign and a number"),
        ("", "expected a sum, a sign and a number"),
        ("1 <= count <= 3", "A limit has one of each"),
        ("count[team <= 3", "A limit has one of each"),
        ("count <= 1 + len('ab')", "expected a plain number"),
    ],
)
def test_a_bad_limit_is_refused_with_its_cause(dmkp, limit, message):
    status, out, err = command(dmkp, limit, flags=["--capacity", "cost=100"])
    assert (status, out) == (2, "")
    assert message in err


def test_headings_and_values_may_hold_the_notations_own_signs():
    frame = pd.DataFrame({"item": ["A", "B"], "profit": [2, 1], "a=b [%]": ["<=5", "x]"]})
    assert solve(frame, limits=["count[a=b [%]=<=5] = 0"]).names == ["B"]
    assert solve(frame, limits=['count[a=b [%]="x]"] = 0']).names == ["A"]


def test_a_column_of_numbers_may_select_and_needs_no_capacity():
    frame = pd.DataFrame({"item": [*"ABC"], "profit": [3, 2, 1], "year": [2027, 2027, 2028]})
    assert solve(frame, limits="count[year] <= 1").names == ["A", "C"]
    assert solve(frame, limits="count[year=2027] = 0").names == ["C"]


def test_any_other_column_of_numbers_still_needs_a_capacity(dmkp):
    assert "give --resources value" in command(dmkp, "count = 1")[2]
    assert "Profit: 30 " in command(dmkp, "count = 1", flags=["--resources", "value"])[1]


def test_an_update_keeps_the_limits_and_applies_them_to_new_items():
    first = solve(squad(), capacities={"cost": 100}, limits=iter(["count[team] <= 1"]))
    assert first.names == ["Ada", "Bo"]
    later = first.update(squad(SQUAD + "Gus,RB,Gold,8,1\nHal,RB,Gold,7,1\n")).update()
    assert later.names == ["Ada", "Bo", "Gus"]
    assert later.update(limits=["count = 1"]).names == ["Ada"]
    assert len(later.update(limits=None).names) == 6


def test_arrays_and_benchmark_files_take_limits(dmkp):
    arrays = [9, 8, 7], [[1, 2, 3]], [6]
    assert solve(*arrays, limits=["count <= 2", "resource 1 >= 4"]).items == [1, 3]
    assert solve(*arrays, limits=["profit <= 15"]).items == [2, 3]
    grouped = {"group": ["a", "a", "b"], "per_group": 2}
    assert solve(*arrays, **grouped, limits=["resource 1[group] <= 2"]).items == [1]
    Path("p.txt").write_text("3 1 24\n9 8 7\n1 2 3\n6\n")
    _, out, err = dmkp("solve", "p.txt", "--limit", "count = 1")
    assert "Profit: 9 " in out
    assert not err


@pytest.mark.parametrize("limits", [[3], 3, {"count": 3}])
def test_limits_must_be_texts(limits):
    with pytest.raises(InputError, match="expected a list of texts"):
        solve([1], [[1]], [1], limits=limits)


@pytest.mark.parametrize(
    ("limit", "text", "notice"),
    [
        ("cost <= 150", SQUAD, "the capacity of 100 holds"),
        ("count[group] <= 2", SQUAD.replace("team", "group"), "each group is limited to 1"),
        ("count[team] <= 1", SQUAD.replace("Green", ""), "the items that have none: Flo"),
        ("count[team] <= 1", SQUAD.replace("Green", "Red."), "values of team: 'Red' and 'Red.'"),
        ("count <= 2", SQUAD.replace("team", "Count"), "give its position, 3"),
    ],
)
def test_a_limit_that_may_not_act_as_meant_gets_a_notice(dmkp, limit, text, notice):
    status, _, err = command(dmkp, limit, flags=["--capacity", "cost=100"], text=text)
    assert status == 0
    assert notice in err


@pytest.mark.parametrize("limit", ["cost >= 10", "cost[item=C] <= 60"])
def test_a_limit_leaves_the_files_own_capacity_in_force(dmkp, limit):
    text = "Budget,70\n\n" + CLEAN.replace(LIMIT, "")
    assert "Profit: 145 " in command(dmkp, limit, text=text)[1]


def test_a_category_may_leave_a_problem_that_changes(dmkp, caplog):
    limits, later = ["cost <= 60", "count[team=Green] <= 0"], SQUAD.replace("Green", "Blue")
    assert solve(squad(), limits=limits).update(squad(later)).profit == 61
    assert "No item has the team 'Green' now" in caplog.text
    with pytest.raises(InputError, match="out of reach"):
        solve(squad(), limits=[limits[0], "count[team=Green] = 1"]).update(squad(later))
    Path("weeks").mkdir()
    for name, text in {"1.csv": SQUAD, "2.csv": later}.items():
        Path("weeks", name).write_text(text, "utf-8")
    out = dmkp("solve", "weeks", "--limit", limits[0], "--limit", limits[1])[1]
    assert [json.loads(line)["profit"] for line in out.splitlines()] == [61, 61]
