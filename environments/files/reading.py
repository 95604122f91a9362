"""Knapsacks from a file or a folder of states, whatever their layout."""

import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from environments.errors import InputError, located, log, unknown
from environments.files import foreign, models, tables
from environments.files.grids import is_workbook
from environments.files.layouts import LAYOUTS, orlib, pisinger, thief
from environments.files.layouts.choosing import only_numbers, read_numbers
from environments.files.options import FOR_TABLES, Problem, TableOptions, amounts
from environments.files.text import decode_text, read_bytes
from environments.knapsack import Knapsack
from environments.storage import write_atomically

TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx")
START = 100_000  # characters, by which a file's kind is told
UNFINISHED = ".unfinished"  # marks a folder of states while it is written
LAYOUT_NAMES = (
    *tables.TABLE_LAYOUTS,
    *(layout.name for layout in LAYOUTS),
    "pisinger",
    "thief",
    "lp",
    "mps",
)


def check_layout(name: str) -> None:
    """Raise InputError unless a layout has this `name`."""
    if name not in LAYOUT_NAMES:
        raise unknown("layout", name, LAYOUT_NAMES)


def _name(keyword: str, value: object) -> str | None:
    if isinstance(value, bool) or not isinstance(value, str | int | None):
        raise InputError(f"{keyword} is {value!r}, expected a name")
    return None if value is None else str(value)


def table_options(given: Mapping[str, Any]) -> TableOptions:
    """Check the flags about tables, parsed or given as keywords. Any may be absent or None.

    Raises InputError on a bad value.
    """
    keywords = ("item_column", "profit_column", "decimal", "encoding", "sheet", "layout")
    item, profit, decimal, encoding, sheet, layout = (_name(k, given.get(k)) for k in keywords)
    marks = {None: None, "point": ".", "comma": ",", ".": ".", ",": ","}
    if decimal not in marks:
        raise InputError(f"decimal is {decimal!r}, expected point or comma")
    if layout is not None:
        check_layout(layout)
    if (skip := given.get("skip_bad_rows")) not in (None, True, False):
        raise InputError(f"skip_bad_rows is {skip!r}, expected True or False")
    resources, capacity = given.get("resources"), given.get("capacity")
    if isinstance(resources, str) or not isinstance(resources, Iterable):
        resources = [] if resources is None else [resources]
    columns = tuple(_name("resources", name) or "" for name in resources)
    capacities = amounts("capacity", {} if capacity is None else capacity)
    return TableOptions(
        item, profit, columns, capacities, marks[decimal], encoding, sheet, layout, bool(skip)
    )


def read_problems(path: Path, options: TableOptions | None = None) -> list[Knapsack]:
    """Every knapsack in a file, in any layout that we read. Raises InputError on a bad one.

    Args:
        path: The file.
        options: What the file does not say itself.
    """
    options = options or TableOptions()
    if options.layout:
        check_layout(options.layout)
    with located(path):
        problems = _read(read_bytes(path), path.suffix.lower(), options)
        if (stated := problems[0].rules.stated) and not options.rules:
            raise InputError(
                f"the file has rules ({', '.join(stated)}), which an experiment would ignore. "
                "Use dmkp solve, or take them out of the file"
            )
    layout = problems[0].layout
    if not options.rules and layout.split()[0] not in ("table", "single", "named", options.layout):
        log.warning(f"{path.name}: read in the layout {layout}.")  # solve says so in its answer
    return [*problems]


def _read(content: bytes, suffix: str, options: TableOptions) -> list[Problem]:
    if is_workbook(content):
        if options.layout not in (None, *tables.TABLE_LAYOUTS):
            raise InputError(f"this is a workbook, and --layout {options.layout} is for text")
        options.report_idle(["encoding"], "the file is a workbook")
        return [tables.from_workbook(content, options)]
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("this is an xls or a protected workbook. Save it as xlsx or CSV")
    if content.startswith(b"\x1f\x8b"):
        raise InputError("this file is compressed with gzip. Unpack it first")
    text = decode_text(content, options.encoding)
    try:
        return _read_text(text, suffix, options)
    except InputError:
        if not options.layout:
            foreign.refuse_by_lines(text[:START])
        raise


def _read_text(text: str, suffix: str, options: TableOptions) -> list[Problem]:
    kind = options.layout or _kind(text, suffix, options)
    if kind in tables.TABLE_LAYOUTS:
        options.report_idle(["sheet"], "the file is not a workbook")
        return [tables.from_text(text, options)]
    if options.capacities or options.resources or options.minimum:
        raise InputError(
            "--capacity, --minimum and --resources are for tables, and this is not one. "
            "A table without a header needs --profit-column POSITION"
        )
    options.report_idle(FOR_TABLES, "the file is not a table")
    if kind in models.SIGNS:
        return [models.read_model(text, kind, options.rules)]
    if kind == "thief":
        return [thief.read_thief(text)]
    if kind == "pisinger":
        return pisinger.read_blocks(text)
    if options.layout and suffix in TABLE_SUFFIXES:
        text = re.sub('[,;"]', " ", text)
    return read_numbers(text, options.layout)


def _kind(text: str, suffix: str, options: TableOptions) -> str:
    start = text[:START]
    if suffix not in TABLE_SUFFIXES and orlib.NAMED.search(text):
        return "numbers"
    if thief.SIGN.search(start):
        return "thief"
    if pisinger.BLOCK.search(start):
        return "pisinger"
    for kind, sign in models.SIGNS.items():
        if suffix == f".{kind}" or re.search(sign, start):
            return kind
    foreign.refuse_by_words(start)
    if (options.profit_column or "").isdecimal():
        return "table"
    if only_numbers(start):
        return "table" if suffix in TABLE_SUFFIXES and "\t" in start else "numbers"
    delimited = re.search(r"[,;|]", orlib.without_comments(start).lstrip().partition("\n")[0])
    if suffix in TABLE_SUFFIXES or delimited or tables.MARKDOWN_RULE.search(start):
        return "table"
    if tables.find_delimiter(start, options):
        return "table"
    if (word := (orlib.without_comments(start).split() or ["0"])[0])[0] not in "0123456789+-.":
        raise InputError(
            f"this seems to be text that starts with {word[:30]!r}, and has no column called "
            f"{options.profit_headers[0]}. {foreign.WE_READ}"
        )
    return "numbers"


def state_files(folder: Path) -> list[Path]:
    """StateNNN.dat files in order or, if there are none, the tables in order of their names."""
    if (folder / UNFINISHED).exists():
        raise InputError(f"{folder}: its export was cut short. Export it again")
    paths = sorted(
        (path for path in folder.iterdir() if not path.name.startswith((".", "~$"))),
        key=lambda path: re.sub(r"\d+", lambda m: m[0].zfill(20), path.name.lower()),
    )
    states = [(m, p) for p in paths if (m := re.fullmatch(r"state(\d+)\.dat", p.name.lower()))]
    for expected, (match, path) in enumerate(states, int(states[0][0][1]) if states else 0):
        if int(match[1]) != expected:
            raise InputError(f"{folder}: found {path.name}, expected state {expected} next")
    found = [path for _, path in states] or [
        p for p in paths if p.suffix.lower() in TABLE_SUFFIXES and not p.stem.endswith("result")
    ]
    if not found:
        raise InputError(f"{folder}: found neither State000.dat, State001.dat, ... nor tables")
    return found


def read_state(path: Path, options: TableOptions | None = None) -> Knapsack:
    """The one knapsack in a file of a folder of states. The arguments are `read_problems`'s."""
    first, *more = read_problems(path, options)
    if more:
        raise InputError(f"{path}: found {len(more) + 1} problems, expected one state")
    return first


def write_states(folder: Path, knapsacks: list[Knapsack]) -> None:
    """Write the `knapsacks` as State000.dat and so on, into a new or empty `folder`."""
    if (marker := folder / UNFINISHED).exists():
        for leftover in [*folder.glob("State[0-9]*.dat"), *folder.glob(".*.partial")]:
            leftover.unlink()
    elif folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(f"{folder} is there already, expected a new or empty folder")
    folder.mkdir(parents=True, exist_ok=True)
    marker.touch()
    for number, knapsack in enumerate(knapsacks):
        write_atomically(folder / f"State{number:03}.dat", orlib.write_single(knapsack))
    marker.unlink()
