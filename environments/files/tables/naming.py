"""What a table's items are called: by a column of names and, where those repeat, by their ids."""

import re
from collections import Counter
from collections.abc import Sequence

from environments.files.grids import Row, cell_text
from environments.files.tables.cells import Table
from environments.files.tables.headings import ITEM_HEADERS, column, find, is_number
from environments.files.tables.limits import LIMIT_ROWS
from environments.files.tables.rule_columns import HEADINGS, unresolved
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
        ids = table.is_called_id(c) and not limit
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
    """The unused columns in which each of the `rows` has a cell of its own."""
    used = {table.item, *table.numeric_columns(), *table.rules.values(), *table.outside}
    return [
        c
        for c, title in enumerate(table.titles)
        if title and c not in used
        if len(set(map(name_key, table.texts(rows, c))) - {""}) == len(rows)
    ]


def id_columns(table: Table, unique: list[int]) -> list[int]:
    """Those `unique` columns that have ids, by their heading or form, and not dates or remarks."""
    return [
        c
        for c in unique
        if table.is_called_id(c)
        or all(_CODE.fullmatch(cell_text(cell)) for cell in table.filled(c))
        or table.holds_ids(c)
    ]


def column_for_requires(table: Table, items: list[Row], names: list[str]) -> int | None:
    """The column that `requires` goes by, or None if no other knows more entries than the `names`.

    It must hold ids, unless it knows every entry and the names know none.
    """
    if (requires := table.rules.get("requires")) is None:
        return None
    entries = table.texts(items, requires)
    misses: dict[int | None, int] = {None: unresolved(entries, names)}
    if not misses[None]:
        return None
    unique = unique_columns(table, items)
    ids, names_know_none = id_columns(table, unique), misses[None] == unresolved(entries, [])
    for c in dict.fromkeys([*ids, *unique]):  # ids first, so that they win a tie
        count = unresolved(entries, table.texts(items, c))
        if c in ids or (names_know_none and not count):
            misses[c] = count
    return min(misses, key=misses.__getitem__)


def with_id(name: str, code: str) -> str:
    """What an item is called if another has its name."""
    return f"{name} ({code})"


def distinct_names(names: list[str], ids: Sequence[str] = ()) -> list[str]:
    """The names, with an item's id after each that is repeated. Without `ids`, with a number."""
    if ids:
        counts = Counter(map(name_key, names))
        pairs = zip(names, ids, strict=True)
        names = [
            with_id(name, code) if counts[name_key(name)] > 1 else name for name, code in pairs
        ]
    return told_apart(names)
