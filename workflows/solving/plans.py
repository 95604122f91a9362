"""The user's table with what to take and what changed: written for --out, read for --previous."""

import csv
import io
import json
import re
from itertools import zip_longest
from pathlib import Path

from environments.errors import InputError, located, log
from environments.files.grids import (
    Cell,
    Row,
    cell_text,
    delimited,
    delimiters,
    is_workbook,
    read_workbook,
)
from environments.files.options import Grid, Problem
from environments.files.tables.cells import ANSWER_HEADINGS
from environments.files.tables.headings import ITEM_HEADERS, find, is_number, is_units, turned
from environments.files.tables.naming import distinct_names, with_id
from environments.files.text import decode_text, read_bytes
from environments.names import name_key, tidy
from environments.storage import write_atomically
from workflows.solving.answer import Answer

_FORMULA = ("=", "+", "-", "@")


def check_target(path: Path, inputs: list[Path]) -> None:
    """Refuse, before any search, a file that must not or cannot be written."""
    if any(path.exists() and source.exists() and path.samefile(source) for source in inputs):
        raise InputError(
            f"--out {path} is an input, which is never overwritten. Choose another name"
        )
    if path.suffix.lower() not in (".csv", ".tsv", ".xlsx") or path.is_dir():
        raise InputError(f"--out {path}: expected a file name that ends in .csv, .tsv or .xlsx")


def _made_grid(problem: Problem) -> Grid:
    items = zip(problem.names, problem.profits.tolist(), problem.weights.T.tolist(), strict=True)
    lines: list[list[Cell]] = [["item", "profit", *problem.resources]]
    lines += [[name, profit, *weights] for name, profit, weights in items]
    lines.append(["capacity", "", *problem.capacities.tolist()])
    if minimum := problem.rules.minimum:
        lines.append(["minimum", "", *(minimum.get(r, "") for r in range(len(problem.resources)))])
    if fixed := problem.rules.fixed:
        lines[0].append("fixed")
        for item, inside in fixed.items():
            lines[item + 1].append("in" if inside else "out")
    rows = [Row(number, cells) for number, cells in enumerate(lines)]
    return Grid(rows, 0, list(range(1, problem.size + 1)), {}, 0)


def _table(problem: Problem, grid: Grid, answer: Answer, workbook: bool) -> list[list[Cell]]:
    changes = dict.fromkeys(map(name_key, answer.added), "add")
    changes |= dict.fromkeys(map(name_key, answer.dropped), "drop")
    marks: dict[int, list[Cell]] = {grid.header: [*ANSWER_HEADINGS]}
    for number, name, taken in zip(grid.items, problem.names, answer.taken, strict=True):
        marks[number] = [float(taken), changes.get(name_key(name), "")]
    width, lines = max(len(row.cells) for row in grid.rows), []
    for number, cells in grid.rows:
        own: list[Cell] = []
        for c, cell in enumerate(cells + [""] * (width - len(cells))):
            if (number, c) in grid.numbers and (workbook or not isinstance(cell, str)):
                cell = grid.numbers[number, c]
            elif isinstance(cell, str) and not workbook and cell.startswith(_FORMULA):
                harmless = cell == "-" or (c != grid.item_column and is_number(cell))
                cell = cell if harmless else f"'{cell}"
            if c not in grid.marks:
                own.append(cell)
        lines.append(own + marks.get(number, ["", ""]))
    return [list(line) for line in zip_longest(*lines)] if grid.sideways else lines


def _workbook(lines: list[list[Cell]]) -> bytes:
    import openpyxl

    book, content = openpyxl.Workbook(), io.BytesIO()
    sheet = book.worksheets[0]
    sheet.title = "Plan"
    for number, line in enumerate(lines, 1):
        for c, value in enumerate(line, 1):
            if value != "":
                # Told that it is a string, a spreadsheet never runs it as a formula.
                sheet.cell(number, c, value).data_type = "s" if isinstance(value, str) else "n"
    book.save(content)
    return content.getvalue()


def write_plan(path: Path, problem: Problem, answer: Answer) -> None:
    """Write the table with the answer, as a workbook or as text by the ending of `path`."""
    grid, suffix = problem.grid or _made_grid(problem), path.suffix.lower()
    lines = _table(problem, grid, answer, suffix == ".xlsx")
    if linear := problem.rules.model_rows:
        log.warning(
            f"{path} holds the plan, but a table cannot hold rows such as {linear[0]}. "
            "To solve again, give the model, and this file as --previous."
        )
    if suffix == ".xlsx":
        write_atomically(path, _workbook(lines))
        return
    delimiter = "\t" if suffix == ".tsv" else ";" if grid.delimiter == ";" else ","
    csv.writer(text := io.StringIO(), delimiter=delimiter).writerows(
        map(cell_text, line) for line in lines
    )
    # Without a byte-order mark, Excel garbles accents.
    write_atomically(
        path, text.getvalue().encode("ascii" if text.getvalue().isascii() else "utf-8-sig")
    )


def _read_plan(content: bytes, problem: Problem) -> list[str] | None:
    """The names that a table marks in its column `take`. None if it is no such table."""
    if is_workbook(content):
        grids = [sheet.rows for sheet in read_workbook(content).values()]
    elif re.search(r"(?i)\btake\b", text := decode_text(content)) and text.lstrip()[0] != "{":
        grids = [list(delimited(text, delimiters(text)[0]))]
    else:
        return None
    for rows in grids:
        for lines in (rows, turned(rows, len(rows) - 2)[0] if len(rows) > 2 else []):
            for position, header in enumerate(lines[:50]):
                if (take := find(header, ["take"])) is not None and take > 1:
                    return _marked(header, lines[position + 1 :], take, problem)
    return None


def _unescaped(text: str) -> str:
    """Text without the apostrophe that kept a spreadsheet from running it."""
    return re.sub(r"^'(?=[-=+@])", "", text)


def _with_ids(names: list[str], header: Row, rows: list[Row], grid: Grid | None) -> list[str]:
    """The names in a plan's `rows`, told apart by the ids of the table that is now to be solved."""
    if not grid or grid.id_column is None:
        return distinct_names(names)
    if (c := find(header, [grid.titles[grid.id_column]])) is None:
        return distinct_names(names)
    ids = [_unescaped(cell_text(row.cells[c])) for row in rows]
    pairs = zip(map(with_id, names, ids), distinct_names(names, ids), strict=True)
    return [grid.by_id.get(full, name) for full, name in pairs]


def _marked(header: Row, body: list[Row], take: int, problem: Problem) -> list[str]:
    item = find(header, ITEM_HEADERS)
    item = problem.grid.item_column if item is None and problem.grid else item
    if item is None and body and is_units(body[0], None):
        body = body[1:]
    marked = {k: r for k, r in enumerate(body, 1) if len(r.cells) > take and r.cells[take] != ""}
    rows = list(marked.values())
    names = [str(k) if item is None else cell_text(row.cells[item]) for k, row in marked.items()]
    names = _with_ids(list(map(_unescaped, names)), header, rows, problem.grid)
    for row in rows:
        if (mark := cell_text(row.cells[take])) not in ("0", "1"):
            raise InputError(f"row {row.number}: found {mark!r} under take, expected 1 or 0")
    return [n for n, row in zip(names, rows, strict=True) if cell_text(row.cells[take]) == "1"]


def read_previous(path: Path, problem: Problem) -> list[str]:
    """The names in our JSON (its last line), a plan from --out, a row of 0 and 1, or a list."""
    with located(path):
        if (marked := _read_plan(content := read_bytes(path), problem)) is not None:
            return marked
        if is_workbook(content):
            raise InputError("expected a column called take, as --out writes it")
        text = decode_text(content).strip()
        if text.startswith("{"):
            return _from_json(text)
        if "\nUpper bound: " in text:
            raise InputError("this is a printed answer. Save the answer with --json")
        cells = [cell.strip() for cell in text.rstrip(",").split(",")]
        if len(cells) > 1 and set(cells) <= {"0", "1"}:
            if len(cells) != problem.size:
                raise InputError(f"found {len(cells)} marks, expected {problem.size}: one an item")
            return [name for name, cell in zip(problem.names, cells, strict=True) if cell == "1"]
        numbered = all(word.isdecimal() for word in text.split())
        names = list(filter(None, map(tidy, text.split() if numbered else text.split("\n"))))
        if not set(map(name_key, names)) & set(map(name_key, problem.names)):
            raise InputError("expected the JSON of an answer, or item names, one to a line")
        return names


def _from_json(text: str) -> list[str]:
    for candidate in (text, text.rpartition("\n")[2]):
        try:
            content = json.loads(candidate)
        except (ValueError, RecursionError):
            continue
        if isinstance(content, dict) and isinstance(
            names := content.get("names", content.get("items")), list
        ):
            return [str(name) for name in names]
    raise InputError('expected the JSON of an answer, with a list called "names"')
