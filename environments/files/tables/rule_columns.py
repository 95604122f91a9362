"""The rules that name items: `fixed`, `group` and `requires`, from cells or from keywords."""

from collections.abc import Iterable, Sequence

from environments.errors import InputError
from environments.knapsack.rules import Rules
from environments.names import name_key, tidy

HEADINGS = {"fixed": ["fixed"], "group": ["group", "groups"], "requires": ["requires"]}
Entry = tuple[str, int, str | list[str], str]  # the rule, the item, its text, and where that is


def item_rules(entries: Iterable[Entry], names: Sequence[str]) -> Rules:
    """Refuses all bad entries at once. `names` may hold duplicates, which none may require."""
    numbers: dict[str, list[int]] = {}
    for item, name in enumerate(names):
        numbers.setdefault(name_key(name), []).append(item)
    fixed, group, requires, labels, faults = {}, {}, {}, dict[str, str](), []
    for rule, item, text, place in entries:
        if (key := name_key(text)) in ("", "-", "\u2013", "\u2014"):
            continue
        if rule == "group":
            group[item] = labels.setdefault(key, tidy(text))
        elif rule == "fixed" and key in ("in", "out"):
            fixed[item] = key == "in"
        elif rule == "fixed":
            faults.append(f"{place}: found {text!r}, expected in, out or nothing")
        else:
            parts = (
                text if isinstance(text, list) else [text] if key in numbers else text.split(";")
            )
            needed = []
            for name in filter(None, map(tidy, parts)):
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
