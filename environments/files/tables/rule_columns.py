"""The rules that name items: `fixed`, `group` and `requires`, from cells or from keywords."""

import re
from collections.abc import Container, Iterable, Sequence

from environments.errors import InputError
from environments.files.tables.numerals import DASHES
from environments.knapsack.rules import Rules
from environments.names import name_key, positions_by_key, tidy

HEADINGS = {"fixed": ["fixed"], "group": ["group", "groups"], "requires": ["requires"]}
_NOTHING = ("", *DASHES)
Entry = tuple[str, int, str | list[str], str]  # the rule, the item, its text, and where that is


def references(text: str | list[str], known: Container[str]) -> list[str]:
    """The items that an entry of `requires` names. A name that is `known` may hold a semicolon."""
    if name_key(text) in _NOTHING:
        return []
    if isinstance(text, str):
        text = [text] if name_key(text) in known else text.split(";")
    names = filter(None, map(tidy, text))
    # A column of numbers with empty cells is saved by pandas as 1.0 for 1.
    return [
        name if name_key(name) in known else re.sub(r"^(\d+)\.0$", r"\1", name) for name in names
    ]


def unresolved(texts: Iterable[str], names: Sequence[str]) -> int:
    """How many references in these entries of `requires` are not to exactly one of the `names`."""
    numbers = positions_by_key(names)
    wanted = (name for text in texts for name in references(text, numbers))
    return sum(len(numbers.get(name_key(name), ())) != 1 for name in wanted)


def item_rules(entries: Iterable[Entry], names: Sequence[str], ids: Sequence[str] = ()) -> Rules:
    """The rules in the `entries`. Refuses all bad ones at once.

    `requires` goes by the `ids`, if there are any, and then by the `names`. Those may hold
    duplicates, which none may require.
    """
    numbers = positions_by_key(names) | positions_by_key(ids)
    fixed, group, requires, labels, faults = {}, {}, {}, dict[str, str](), []
    for rule, item, text, place in entries:
        if (key := name_key(text)) in _NOTHING:
            continue
        if rule == "group":
            group[item] = labels.setdefault(key, tidy(text))
        elif rule == "fixed" and key in ("in", "out"):
            fixed[item] = key == "in"
        elif rule == "fixed":
            faults.append(f"{place}: found {text!r}, expected in, out or nothing")
        else:
            needed = []
            for name in references(text, numbers):
                if len(found := numbers.get(name_key(name), [])) > 1:
                    faults.append(f"{place}: {len(found)} items are called {name!r}")
                elif not found:
                    hint = ". Separate names with ;" if "," in name else ""
                    faults.append(f"{place}: unknown item {name!r}{hint}")
                needed += found
            if others := tuple(sorted(set(needed) - {item})):
                requires[item] = others
    if faults:
        raise InputError("\n  ".join(faults))
    return Rules(fixed=fixed, group=group, requires=requires)
