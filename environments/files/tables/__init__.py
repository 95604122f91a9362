"""A user's table as a problem. docs/reference/files.md states the rules.

A table is read in steps, each of which knows only what the earlier ones found:

    finding        the sheet, the delimiter, the header, and which way round the table lies
    block          which cells are the table, and which lie outside it
    roles          which rows are items, and which columns are names, resources and rules
    checking       the items' numbers, and all bad rows at once
    items          the problem

They draw on:

    cells          the `Table` that these steps fill in
    headings       columns by their names
    limits         the capacities and minimums that a table holds
    notation       the limits that the user states, as in `count[team] <= 3`
    workings       computed columns, and Solver's choices and sums
    doubts         rows that look like items, but may be totals or limits
    sums           the arithmetic that gives a total away
    naming         the items' names and ids
    rule_columns   `fixed`, `group` and `requires`
    numerals       numbers as people type them
"""

from environments.files.options import TableOptions
from environments.files.tables.finding import (
    MARKDOWN_RULE,
    TABLE_LAYOUTS,
    find_delimiter,
    from_rows,
    from_text,
    from_workbook,
)

__all__ = [
    "MARKDOWN_RULE", "TABLE_LAYOUTS", "TableOptions", "find_delimiter", "from_rows", "from_text",
    "from_workbook",
]  # fmt: skip
