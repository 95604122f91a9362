"""A small table, and ways to write, read and solve its variants."""

import csv
import io
import itertools
import json
from pathlib import Path

import openpyxl

from environments.files import read_problems
from environments.files.tables import TableOptions

HEAD = "item,profit,cost\n"
A, B, C, D = "A,50,11\n", "B,41,17\n", "C,95,52\n", "D,33,44\n"
LIMIT = "capacity,,70\n"
CLEAN = HEAD + A + B + C + D + LIMIT
BEST = 145  # A and C


def lines(text):
    return list(csv.reader(io.StringIO(text)))


def on_its_side(text):
    csv.writer(out := io.StringIO()).writerows(itertools.zip_longest(*lines(text), fillvalue=""))
    return out.getvalue()


def read(tmp_path, content, **options):
    (path := tmp_path / "table.csv").write_text(content, "utf-8")
    return read_problems(path, TableOptions(rules=True, **options))[0]


def read_book(tmp_path, text, edit=None, **options):
    book = openpyxl.Workbook()
    for line in lines(text):
        book.active.append([int(cell) if cell.isdecimal() else cell or None for cell in line])
    if edit:
        edit(book.active)
    book.save(tmp_path / "table.xlsx")
    return read_problems(tmp_path / "table.xlsx", TableOptions(rules=True, **options))[0]


def is_clean(problem):
    numbers = [a.tolist() for a in (problem.profits, problem.weights, problem.capacities)]
    return numbers == [[50, 41, 95, 33], [[11, 17, 52, 44]], [70]]


def solved(dmkp, content, *flags):
    Path("t.csv").write_text(content, "utf-8")
    status, out, err = dmkp("solve", "t.csv", "--json", *flags)
    return json.loads(out)["profit"] if status == 0 else err
