"""Spreadsheets as people make them give the right plan, a notice, or a refusal that leads to it."""

import itertools
import json
import re
import shlex
from pathlib import Path

import numpy as np
import pytest

from environments.errors import InputError
from environments.files import grids, read_problems
from environments.files.tables.numerals import read_numeral
from environments.files.tables.sums import adds_up, sums_among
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

SHEETS = Path(__file__).with_name("sheets")
EXPECTED = json.loads((SHEETS / "expected.json").read_text())
RANKED = re.sub(r"(?m)^(\w,.*)", r"\1,3", CLEAN).replace("cost", "my cost,rank")
E = "E,124,72\n"  # the sum of A, B and D
NEEDS = CLEAN.replace("cost", "cost,requires").replace("17", '17,"A, C"')


@pytest.mark.parametrize("name", EXPECTED)
def test_each_sample_gives_its_optimum_or_says_why_not(dmkp, name):
    expected = EXPECTED[name]
    status, out, err = dmkp("solve", SHEETS / name, "--json", *expected["args"])
    if status or "refuse" in expected:
        assert status == 2
        word = expected.get("refuse") or expected.get("or_refuse")
        assert word, err
        assert word in err.replace(name, "")
    elif "or_notice" in expected:
        assert expected["or_notice"] in err
    else:
        answer = json.loads(out)
        assert answer["profit"] == expected["profit"]
        assert answer["names"] == expected.get("names", answer["names"])
        assert answer["proven"]


@pytest.mark.parametrize("turn", [str, on_its_side])
@pytest.mark.parametrize(
    "body",
    [
        A + B + "Nord,91,28\n" + C + D + "Süd,128,96\n",
        A + B + "Nord,91,28\n" + C + D + "Süd,128,96\nAlles,219,124\n",
        "Nord,91,28\n" + A + B + "Süd,128,96\n" + C + D,
        "Alles,219,124\n" + A + B + C + D,
        A + B + C + ",186,80\n" + D + ",33,44\n",
        A + "One,50,11\n" + B + C + D + "Rest,169,113\n",
        "Nord,,\n" + A + B + "x,91,28\nSüd,,\n" + C + D + "y,128,96\n",
        A + B + C + "Zwischensumme Ost,137,69\n" + D,
        A + B + C + D + "Итого,1,1\n",
        A + B + C + D + "Used,145,63\n",
        A + B + C + D + "Odd,145,63\nEven,74,61\n",
        A + B + "Nord,91,0\n" + C + D + "Süd,128,-\n",
        A + B + C + D + "Summe,219,124\nMittelwert,54.75,31\n",
    ],
)
def test_totals_are_refused_and_the_hint_leaves_out_just_them(tmp_path, body, turn):
    with pytest.raises(InputError, match=r"(?s)looks like a totals.*--skip-bad-rows"):
        read(tmp_path, turn(HEAD + body + LIMIT))
    assert is_clean(read(tmp_path, turn(HEAD + body + LIMIT), skip_bad_rows=True))


def test_an_item_that_is_a_sum_by_chance_does_not_hide_the_total(tmp_path):
    text = HEAD + A + B + "Hall,91,28\n" + C + "All,277,108\n" + LIMIT
    assert read(tmp_path, text, skip_bad_rows=True).names == ("A", "B", "Hall", "C")


def test_a_total_of_rounded_decimals_is_recognised(tmp_path):
    with pytest.raises(InputError, match=r"row 5.*totals row"):
        read(tmp_path, HEAD + "A,10.1,1\nB,20.1,2\nC,30.1,4\nAll,60.4,7\n" + LIMIT)


@pytest.mark.parametrize(
    ("body", "notice"),
    [
        (A + B + "Hall,91,28\n" + C, "Row 4 (Hall) is read as an item, though it adds up"),
        (D + A + B + "Hall,91,28\n" + C, "from row 3 to row 4"),
        (A + B + "Total station,60,30\n" + C, "its name suggests a total"),
        (A + B + C + D + "Some,145,63\n", "Row 6 (Some) is read as an item"),
        (A + B + C + D + "Ø,54.75,31\n", "it has the averages"),
        (A + "Twin,50,11\n" + B + C, None),
        (A + C + "Total station,60,30\n" + B, None),
        (A + B + C + "Hall,186,81\n", None),
    ],
)
def test_an_item_that_only_resembles_a_total_stays(tmp_path, caplog, body, notice):
    assert read(tmp_path, HEAD + body + LIMIT, skip_bad_rows=True).size == body.count("\n")
    assert notice in caplog.text if notice else not caplog.text


@pytest.mark.parametrize("size", [6, 60, 3000])
def test_random_items_are_not_called_totals(size):
    rng = np.random.default_rng(size)
    for _ in range(6000 // size):
        table = rng.integers(1, 100, (size, 2)).astype(float)
        assert not any(one.certain for one in sums_among(table, [""] * size))


@pytest.mark.parametrize("turn", [str, on_its_side])
@pytest.mark.parametrize(
    ("chosen", "end"),
    [
        ("1,0,1,0", "Verbrauch,145,63,\nVerfügbar,,70,\n"),
        ("0,0,0,0", "x,0,0,\n,,<=,\nRHS,,70,\n"),
        ("x,,x,", "x,,63,\n,,≤,\nanything,,70,\nSlack,,7,\n"),
        ("0,1,0,0", "x,41,17,\n" + LIMIT),
        ("1,1,0.5,0", "x,138.5,54,2.5\n" + LIMIT),
        (",,,", "Used,0,0,\nSign,,'<=,\nLimit,,70,\n"),
    ],
)
def test_a_solver_sheet_reads_without_flags(tmp_path, chosen, end, turn):
    rows = zip((A, B, C, D), chosen.split(","), strict=True)
    text = "item,profit,cost,Wahl\n" + "".join(f"{r.strip()},{x}\n" for r, x in rows) + end
    assert is_clean(read(tmp_path, turn(text)))


@pytest.mark.parametrize("picks", [(1, 0, 0, 1), (0, 0, 0, 0), (1, 1, 1, 1)])
@pytest.mark.parametrize("limit", ["Budget,,70\n", "Budget,,,,,70\n"])
def test_choices_and_their_products_are_left_out(tmp_path, picks, limit):
    rows = zip(lines(A + B + C + D), picks, strict=True)
    body = "".join(f"{n},{p},{w},{x},{int(p) * x},{int(w) * x}\n" for (n, p, w), x in rows)
    text = "item,profit,cost,Pick,Gain,Cost picked\n" + body + "Total,,,,83,55\n" + limit
    assert is_clean(read(tmp_path, text))


def test_a_solver_sheet_may_lie_in_blocks_with_headings_of_their_own(tmp_path):
    text = "Project,A,B,C,D\nValue,50,41,95,33\n,,,,,Spent,,Funds\ncost,11,17,52,44,63,<=,70\n\n"
    assert is_clean(read(tmp_path, text + ",A,B,C,D,,,Total\nGo?,1,0,1,0,,,145\n"))


def test_a_solver_sheets_signs_give_capacities_and_minimums(tmp_path):
    text = ",A,B,,RHS\nprofit,5,7,,\na,1,2,<=,2\nb,3,4,>=,3\nc,1,1,=,1\n"
    problem = read(tmp_path, text)
    assert (problem.capacities.tolist(), problem.rules.minimum) == ([2, 7, 1], {1: 3, 2: 1})


@pytest.mark.parametrize(
    ("formula", "is_sum"),
    [
        ("=SUM(B2:B4)", True),
        ("=B2+B4", True),
        ("=SUBTOTAL(109,Plan[profit])", True),
        ("=SUMPRODUCT($D$2:$D$4,B2:B4)", True),
        ("=SUM(E5:H5)", False),
        ("=SUM(Details!B2:B4)", False),
        ("=B4*1.1", False),
        ("=B4*$B$9", False),
    ],
)
def test_a_formula_is_a_total_if_it_adds_up_its_own_column(formula, is_sum):
    assert adds_up(formula, 5, 2, across=False) == is_sum


def test_a_workbooks_formulas_give_its_sums_away(tmp_path):
    with pytest.raises(InputError, match=r"row 6.*'Some' looks like a totals row, as its formulas"):
        read_book(tmp_path, HEAD + A + B + C + D + "Some,=B2+B4,=C2+C4\n" + LIMIT)
    sideways = (
        'item,A,B,C,D,x,capacity\nprofit,50,41,95,33,"=SUMPRODUCT(B2:E2,B4:E4)"\n'
        'cost,11,17,52,44,"=SUMPRODUCT(B3:E3,B4:E4)",70\nWahl,1,0,0,1\n'
    )
    assert is_clean(read_book(tmp_path, sideways))
    with pytest.raises(InputError, match=r"row 2, column B.*no saved value"):
        read_book(tmp_path, CLEAN.replace("50", "=5*10"))


def test_a_merged_cell_belongs_to_all_its_items(tmp_path, caplog):
    text = "item,profit,cost,group\nA,50,11\nB,41,17,g\n" + C + D + LIMIT
    for table, cells in [(text, "D3:D5"), (on_its_side(text), "C4:E4")]:
        problem = read_book(tmp_path, table, lambda sheet, cells=cells: sheet.merge_cells(cells))
        assert problem.rules.group == {1: "g", 2: "g", 3: "g"}
    assert not caplog.text
    problem = read_book(tmp_path, CLEAN, lambda sheet: sheet.merge_cells("C2:C3"))
    assert problem.weights.tolist() == [[11, 11, 52, 44]]
    assert "A merged cell counts in full" in caplog.text


def test_a_header_may_be_merged_over_two_rows(tmp_path):
    def merge(sheet):
        for cells in ("A1:C1", "A2:A3", "B2:B3"):
            sheet.merge_cells(cells)

    text = "Plan\nitem,profit,Needs\n,,cost\n" + A + B + C + D + LIMIT
    assert is_clean(read_book(tmp_path, text, merge))


@pytest.mark.parametrize(
    ("turn", "places"), [(str, "row 3, column C"), (on_its_side, "column C, row 3")]
)
def test_what_is_hidden_is_read_with_a_notice(tmp_path, caplog, turn, places):
    def hide(sheet):
        sheet.row_dimensions[3].hidden = sheet.column_dimensions["C"].hidden = True

    assert is_clean(read_book(tmp_path, turn(CLEAN), hide))
    assert f"Read although hidden: {places}." in caplog.text


@pytest.mark.parametrize("delimiter", ",;\t")
@pytest.mark.parametrize("cells", [("1.640", "960"), ("£1.640", "£2.100"), ("1.645", "980")])
def test_a_point_that_may_group_thousands_is_refused(tmp_path, delimiter, cells):
    text = "item,profit,a\nx,1.5,{}\ny,2,{}\n".replace(",", delimiter).format(*cells)
    with pytest.raises(InputError, match="ambiguous"):
        read(tmp_path, text, capacities={"a": 2000})


def test_three_decimals_are_read_with_a_notice_unless_the_column_settles_them(tmp_path, caplog):
    assert read(tmp_path, HEAD + "A,1.125,1\nB,2.5,1\n" + LIMIT).profits[0] == 1.125
    assert not caplog.text
    assert read(tmp_path, HEAD + "A,1.125,1\nB,2,1\n" + LIMIT).profits[0] == 1.125
    assert "read '1.125' as 1.125" in caplog.text


@pytest.mark.parametrize(
    ("text", "value"),
    [("$ -", 0), ("-   €", 0), ("12,- €", 12), ("($1,200.50)", -1200.5), ("$ (9)", -9), ("9-", -9)],
)
def test_accounting_formats_are_numbers(text, value):
    assert set(read_numeral(text).values.values()) == {value}


def test_a_dash_is_zero_with_a_notice(tmp_path, caplog):
    assert read(tmp_path, CLEAN.replace("17", " -  ")).weights[0, 1] == 0
    assert "A dash is read as 0, as in row 3" in caplog.text


def test_only_solve_reads_a_negative_profit(tmp_path):
    assert read(tmp_path, CLEAN.replace("41", "(41)")).profits[1] == -41
    with pytest.raises(InputError, match=r"row 3, column B.*0 or more"):
        read_problems(tmp_path / "table.csv")


@pytest.mark.parametrize(
    ("heading", "ids", "options"),
    [
        ("No.", "7 3 12 5", {}),
        ("Artikelnummer", "104 17 230 9", {}),
        ("", "0 1 2 3", {}),
        ("Lp", "11 12 13 14", {}),
        ("Pozycja", "104 17 230 9", {"resources": ["cost"]}),
        ("title", "A 1984 C D", {}),
    ],
)
def test_a_first_column_of_ids_names_the_items(tmp_path, heading, ids, options):
    rows = [f"{name}{row[1:]}" for name, row in zip(ids.split(), (A, B, C, D), strict=True)]
    text = f"{heading},profit,cost\n{''.join(rows)}"
    problem = read(tmp_path, text, capacities={"cost": 70}, **options)
    assert is_clean(problem)
    assert problem.names == tuple(ids.split())


def test_a_resource_with_a_heading_like_an_ids_stays_a_resource(tmp_path):
    problem = read(tmp_path, "profit,cost,Staff number\n5,1,3\n6,2,4\n7,3,5\ncapacity,4,8\n")
    assert problem.resources == ("cost", "Staff number")


def test_a_first_column_of_amounts_names_nothing(tmp_path):
    text = "price,profit,cost\n7,5,1\n3,6,2\n9,7,3\n"
    with pytest.raises(InputError, match=r"\(price\): found no capacity"):
        read(tmp_path, text, capacities={"cost": 3})
    assert read(tmp_path, text, capacities={"cost": 3}, resources=["cost"]).names == ("1", "2", "3")


@pytest.mark.parametrize(
    "text",
    [
        "item,profit,cost,Max cost\n" + "".join(f"{r.strip()},70\n" for r in (A, B, C, D)),
        "item,profit,cost,Obergrenze\nA,50,11,70\n" + B + C + D,
        "id,item,profit,cost\n" + "".join(f"{k},{r}" for k, r in enumerate((A, B, C, D), 1))
        + "capacity,,,70\n",
        "profit,cost\n50,11\n41,17\n95,52\n33,44\ncapacity,70\n",
        "item,profit,cost,note\nA,50,11,2\nB,41,17,old\nC,95,52,by 2030\n" + D + "limit,,70,v2\n",
        HEAD + A + B + C + D + "Kapazität, $-  ,70\n",
        HEAD + A + B + C + D + "Max cost,,70\n",
        HEAD + A + B + C + D + "Total budget,,70\n",
        "Budget,70\n\n" + HEAD + A + B + C + D,
        HEAD + "A,50,11,,Presupuesto,70\n" + B + C + D,
        "item,profit,cost,ratio,CostCap\n"
        "A,50,11,4.55,70\nB,41,17,2.41,0\nC,95,52,1.83\nD,33,44,0.75\n",
        ",dept,ProductID,profit,cost\n"
        "0,x,7,50,11\n1,x,3,41,17\n2,y,9,95,52\n3,y,4,33,44\n,,limit,,70\n",
        "item,profit,cost,note\nA,50,11,2027\nB,41,17,12\nC,95,52,see A\n" + D + LIMIT,
    ],
)  # fmt: skip
def test_capacities_ids_and_notes_in_other_places_read_alike(tmp_path, text):
    assert is_clean(read(tmp_path, text))


@pytest.mark.parametrize(
    "text",
    [
        "item,profit,cost,minutes\n" + "".join(f"{r.strip()},30\n" for r in (A, B, C, D)) + LIMIT,
        "item,profit,cost,available\n" + "".join(f"{r.strip()},1\n" for r in (A, B, C, D)),
        "item,profit,cost,note\nA,50,11,2027\n" + B + C + D,
        "Budget,2027\n" + HEAD + A + B + C + D,
        HEAD + A + B + C + D + "Total budget,,124\n",
    ],
)
def test_a_number_that_only_resembles_a_limit_is_not_taken_for_one(tmp_path, text):
    with pytest.raises(InputError, match="found no capacity"):
        read(tmp_path, text)


def test_a_column_of_limits_goes_to_the_resource_that_it_names(tmp_path):
    text = "item,profit,a,b,b_limit,Max a,min a\nA,1,2,3,8,9,1\nB,1,4,5\n"
    problem = read(tmp_path, text)
    assert (problem.capacities.tolist(), problem.rules.minimum) == ([9, 8], {0: 1})
    with pytest.raises(InputError, match=r"\(a\): found no capacity"):
        read(tmp_path, "item,profit,a,b,capacity\nA,1,2,3,8\nB,1,4,5\nC,1,7,9\n")


@pytest.mark.parametrize(
    ("content", "hint", "flags"),
    [
        (CLEAN + "Total,219,124\n", "--skip-bad-rows", ""),
        (CLEAN.replace("C,", "A,"), "--skip-bad-rows", ""),
        (CLEAN.replace("profit", "gain"), "--profit-column", "gain"),
        (on_its_side(CLEAN.replace("profit", "gain")), "--profit-column", "gain"),
        (CLEAN.replace(LIMIT, ""), "--capacity cost=NUMBER", ""),
        (RANKED, "--resources.*", ""),
        (HEAD + "A,50,1.100\nC,95,5.200\nD,33,900\ncapacity,,7.000\n", "--decimal comma", ""),
        (HEAD + A + B + HEAD + C + D + LIMIT, "--skip-bad-rows", ""),
        ("70 4 50 11 41 17 95 52 33 44\n", "--layout capacity-pairs", ""),
        ("50,11\n41,17\n95,52\n33,44\n", "--profit-column", "1 --capacity 2=70"),
    ],
)  # fmt: skip
def test_a_flag_in_a_refusal_leads_to_the_right_plan(dmkp, content, hint, flags):
    offered = re.search(hint, solved(dmkp, content))[0].replace("NUMBER", "70")
    assert solved(dmkp, content, *shlex.split(f"{offered} {flags}")) == BEST


@pytest.mark.parametrize(
    ("content", "hint", "edit", "profit"),
    [
        (HEAD + A + B + D + E + LIMIT, "swap it with row 4", (D + E, E + D), 91),
        (CLEAN.replace("C,", "Sum,"), "rename it", ("Sum", "C"), BEST),
        (CLEAN.replace("95", "1,095"), "Put quotes round", ("1,095", '"1,095"'), 1145),
        (CLEAN.replace("52", "52,new"), "give the column a heading", ("cost", "cost,note"), BEST),
        (CLEAN.replace("capacity", "Rahmen"), "row called capacity", ("Rahmen", "capacity"), BEST),
        (NEEDS, "Separate names with ;", ("A, C", "A; C"), BEST),
        (CLEAN.replace("52", "n/a"), "expected a number", ("n/a", "52"), BEST),
    ],
)  # fmt: skip
def test_where_a_flag_would_lose_an_item_the_refusal_asks_for_an_edit(
    dmkp, content, hint, edit, profit
):
    refusal = solved(dmkp, content)
    assert hint in refusal
    assert "--resources" not in refusal
    assert "--skip-bad-rows" not in refusal or "If it is an item" in refusal
    assert solved(dmkp, content.replace(*edit)) == profit


def test_the_hints_about_a_header_of_numbers_lead_to_the_right_plan(dmkp):
    text, flags = "1,2\n50,11\n41,17\n95,52\n", ["--profit-column", 1, "--capacity", "2=70"]
    assert "--layout table or --layout headerless" in solved(dmkp, text, *flags)
    assert solved(dmkp, text, *flags, "--layout", "table") == BEST
    assert solved(dmkp, text, *flags, "--layout", "headerless") == BEST + 1


def test_too_large_a_table_is_refused_before_a_cell_is_read(monkeypatch):
    monkeypatch.setattr(grids, "_cell", None)
    rows = itertools.repeat(["A", "1", "2"])
    with pytest.raises(InputError, match="over the limit"):
        next(grids.filled_rows(rows))


def test_solve_says_what_it_understood(dmkp):
    text = "item,profit,cost,group,note\nA,50,11,g,old\nB,41,17,g\nC,95,52,gg\n" + D + LIMIT
    Path("t.csv").write_text(text)
    _, out, err = dmkp("solve", "t.csv", "--minimum", "cost=5")
    assert out.splitlines()[2:7] == [
        "Items: 4, named by 'item'",
        "Maximise: profit",
        "Limits: 5 <= cost <= 70",
        "Rules: at most 1 of each group: g (2), gg (1)",
        "Left out: column E (note): text",
    ]
    assert "A group of one item has no effect. Check the spelling of gg (C)." in err
    read = json.loads(dmkp("solve", "t.csv", "--json")[1])["understood"]
    assert read["resources"] == [{"name": "cost", "capacity": 70, "minimum": None}]
    assert read["left_out"] == [{"place": "column E", "name": "note", "why": "text"}]
    assert (read["items"], read["profit_column"], read["groups"]) == (
        4,
        "profit",
        {"g": 2, "gg": 1},
    )
    assert (
        "3 of 6 items, by position: 1 3 4" in dmkp("solve", SHEETS / "capacity-then-count.txt")[1]
    )
