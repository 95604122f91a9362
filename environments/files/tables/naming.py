"""What a table's items are called: by a column of names and, where those repeat, by their ids."""

import re
from collections import Counter
from collections.abc import Sequence

from environments.files.grids import Row, cell_text
from environments.files.tables.cells import ID_HEADING, Table, spaced
from environments.files.tables.headings import ITEM_HEADERS, column, find, is_number
from environments.files.tables.limits import LIMIT_ROWS
from environments.files.tables.rule_columns import HEADINGS
from environments.names import name_key, told_apart

_CODE = re.compile(r"[^\W\d]+[-_/.]?\d+")  # such as K1 or PRJ-041


def item_column(table: Table, used: list[int]) -> int | None:
    """Of the `used` columns, the one that names the items, if any does."""
    if table.options.item_column:
        return column(table.header, table.options.item_column)
    header = Row(table.header.number, table.inside(table.header))
    if (found := find(header, ITEM_HEADERS)) is not None:
        return found
    amounts = [table.profit, *table.listed, *table.summed]
    spare = [c for c in used if c not in amounts and not table.is_limited(c)]
    first = next((c for c in used if name_key(table.titles[c]) not in HEADINGS), used[0])
    likely = (find(header, ["names", "projects"]), first, used[0])
    found = next((c for c in likely if c is not None and c in spare and _may_name(table, c)), None)
    if found is not None and _tells_apart(table, found):
        return found
    # A column of categories, or a program's own row numbers, gives way to better names.
    for c in spare:
        text = c - 1 == found and not table.is_numeric(c)
        limit = any(
            is_number(r.cells[c]) and not is_number(r.cells[table.profit]) for r in table.body
        )
        ids = ID_HEADING.fullmatch(spaced(table.titles[c])) and not limit
        is_rule = name_key(table.titles[c]) in HEADINGS
        if table.titles[c] and (text or ids) and not is_rule and _tells_apart(table, c):
            return c
    return found


def _may_name(table: Table, c: int) -> bool:
    labelled = any(LIMIT_ROWS["capacity"].fullmatch(name_key(cell)) for cell in table.filled(c))
    unlisted = bool(table.listed) and not table.origin.headerless
    return labelled or not table.is_numeric(c) or table.holds_ids(c, unlisted)


def _tells_apart(table: Table, c: int) -> bool:
    """Whether a column has a different name for most items, and is no bare index."""
    names = [row.cells[c] for row in table.body if row.cells[table.profit] != ""]
    bare = not table.titles[c] and table.is_numeric(c)
    return not bare and 3 * len(set(names) - {""}) > 2 * len(names)


def unique_columns(table: Table, rows: list[Row]) -> list[int]:
    """The unused columns in which each of the `rows` has a cell of its own, ids first."""
    used = {table.item, *table.numeric_columns(), *table.rules.values(), *table.outside}
    columns = [
        c
        for c, title in enumerate(table.titles)
        if title and c not in used
        if len({name_key(cell_text(row.cells[c])) for row in rows} - {""}) == len(rows)
    ]
    return sorted(columns, key=lambda c: not holds_codes(table, c))


def holds_codes(table: Table, c: int) -> bool:
    """Whether a column has ids, by its heading or by their form, and not dates or remarks."""
    return bool(
        ID_HEADING.fullmatch(spaced(table.titles[c]))
        or table.holds_ids(c)
        or all(_CODE.fullmatch(cell_text(cell)) for cell in table.filled(c))
    )


def distinct_names(names: list[str], ids: Sequence[str] = ()) -> list[str]:
    """The names, with an item's id after each that is repeated. Without `ids`, with a number."""
    if ids:
        counts = Counter(map(name_key, names))
        pairs = zip(names, ids, strict=True)
        names = [f"{name} ({code})" if counts[name_key(name)] > 1 else name for name, code in pairs]
    return told_apart(names)
