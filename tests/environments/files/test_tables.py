import zipfile

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from environments.errors import InputError
from environments.files import read_problems
from environments.files.tables import TableOptions
from environments.files.tables.numerals import read_numeral

CLEAN = "item,profit,budget,staff\nBrücke,1200.5,7000,3\nSchool,95,40,5\ncapacity,,10000,8\n"
ROWS = [
    ["item", "profit", "budget", "staff"],
    ["Brücke", 1200.5, 7000, 3],
    ["School", 95, "40", 5],
    ["capacity", None, 10000, 8],
]


def read(tmp_path, content, name="table.csv", **options):
    (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_problems(tmp_path / name, TableOptions(**options))[0]


def is_clean(knapsack):
    numbers = [a.tolist() for a in (knapsack.profits, knapsack.weights, knapsack.capacities)]
    return numbers == [[1200.5, 95], [[7000, 40], [3, 5]], [10000, 8]] and knapsack.names == (
        "Brücke",
        "School",
    )


@pytest.mark.parametrize(
    "content",
    [
        *(
            CLEAN.encode(code)
            for code in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252")
        ),
        *(CLEAN.replace("\n", end) for end in ("\r\n", "\r", "\r\r\n", "\n\n", ",,\n,,,\n")),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " , "),
        CLEAN.replace(",", ";").replace("1200.5", "1.200,50 €").replace("7000", "7.000"),
        "sep=;\n" + CLEAN.replace(",", ";").replace("1200.5", "1\u00a0200,5"),
        CLEAN.replace("1200.5", '"$1,200.50"').replace("7000", '"7,000"'),
        CLEAN.replace("10000", "CHF 10'000").replace("95", "9.5e1"),
        CLEAN.replace("item,profit", "ITEM,Profit (€)").replace("capacity", "Capacity:"),
        CLEAN.replace("item", "Vorhaben"),
        CLEAN.replace("staff\n", "staff,remarks\n").replace("5\nc", "5,urgent\nc"),
        CLEAN.replace("ü", "u\u0308"),
        "Plan; 2027, final\n\nProfit and cost,,,\n" + CLEAN,
        "".join(f",{line}\n" for line in CLEAN.splitlines()),
    ],
)
def test_a_table_as_people_save_it_reads_as_the_clean_one(tmp_path, content):
    assert is_clean(read(tmp_path, content))
    assert is_clean(read(tmp_path, content, "table.txt"))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace(",40,", ",,"), r"row 3, column C \(budget\): the cell is empty"),
        (CLEAN.replace(",40,5", ",40"), "row 3, column D .*empty"),
        (CLEAN.replace("40", "-40"), "row 3, column C .*'-40'"),
        (CLEAN.replace("40", "40%"), "row 3, column C .*'40%'"),
        (CLEAN.replace("40", "40²"), "row 3, column C"),
        (CLEAN.replace("40", "NaN"), "row 3, column C .*'NaN'"),
        (CLEAN.replace("7000", "7,000"), "row 2, column E: found '3' under no header"),
        (CLEAN.replace("School", " BRÜCKE"), "row 3, column A .*duplicate name.*row 2"),
        (CLEAN.replace("School", ""), "row 3, column A .*empty"),
        (CLEAN + "Total,1295.5,7040,8\n", "row 5, column A .*totals row"),
        (CLEAN + "Total of both,1295.5,7040,8\n", "row 5, column B .*totals row"),
        (CLEAN + "Park,1,1,1\nAltogether,1296.5,7041,9\n", "row 6, column B .*totals row"),
        (CLEAN.replace(",", ";").replace("1200.5", "1.200"), "row 2, column B .*ambiguous"),
        (CLEAN.replace("7000", "$7000").replace(",40", ",€40"), "row 3, column C .*currencies"),
        (CLEAN.replace("staff", "Budget"), "row 1, column D .*twice"),
        (CLEAN.replace("10000", ""), "row 4, column C .*no capacity"),
        (CLEAN.replace("profit", "gain"), "--profit-column"),
        ("item,profit,budget\n", "no items"),
    ],
)
def test_a_doubtful_table_gets_a_message_with_row_and_column(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content)


def test_a_comma_taken_for_a_thousands_separator_gets_a_notice(tmp_path, caplog):
    content = 'item,profit,a\nx,1.250,1\ny,"1,250",1\ncapacity,,1'
    assert read(tmp_path, content).profits.tolist() == [1.25, 1250]
    assert "row 3, column B (profit): read '1,250' as 1250" in caplog.text


def test_options_say_what_the_table_does_not(tmp_path):
    content = "id;what;gain;budget;note;staff\n1;Brücke;1200,5;7.000;old;3\n2;School;95;40;;5\n"
    options = {"item_column": "what", "profit_column": "Gain", "resources": ["budget", "staff"]}
    capacities = {"budget": 10000, "STAFF": 8}
    assert is_clean(
        read(tmp_path, content.encode("cp850"), **options, capacities=capacities, encoding="cp850")
    )
    for mark, profit in [(".", 1.2), (",", 1200)]:
        assert (
            read(tmp_path, "item;profit;a\nx;1.200;1\ncapacity;;1", decimal=mark).profits == profit
        )


@given(
    st.integers(0, 10**13),
    st.sampled_from([".,", ",.", ", ", ".'"]),
    st.sampled_from(["{}", "€{}", "{} kr"]),
)
def test_any_amount_reads_back(cents, marks, form):
    text = f"{cents // 100:,}".replace(",", marks[1]) + f"{marks[0]}{cents % 100:02}"
    assert read_numeral(form.format(text)).values == {marks[0]: cents / 100}


def test_a_workbook_is_searched_for_its_table(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "plan.xlsx"
    book.active.append(["Notes only"])
    sheet = book.create_sheet("Plan")
    for row in [["A title"], [], *ROWS]:
        sheet.append(row)
    book.save(path)
    assert is_clean(read_problems(path)[0])
    book.copy_worksheet(sheet)["B4"] = "=1+1"  # saved without a value
    book.save(path)
    assert is_clean(read_problems(path, TableOptions(sheet="Plan"))[0])
    with pytest.raises(InputError, match="--sheet"):
        read_problems(path)
    with pytest.raises(InputError, match="sheet Plan Copy: row 4, column B"):
        read_problems(path, TableOptions(sheet="Plan Copy"))


def test_a_workbook_that_unpacks_to_too_much_or_is_damaged_is_refused(tmp_path):
    path = tmp_path / "large.xlsx"
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/sharedStrings.xml", bytes(201_000_000))
    with pytest.raises(InputError, match="unpacks to 201 MB"):
        read_problems(path)
    with pytest.raises(InputError, match="not a readable xlsx"):
        read(tmp_path, path.read_bytes()[:100], "cut.xlsx")
