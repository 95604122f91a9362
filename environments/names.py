"""Names of items, resources and columns, as people type them."""

import re
import unicodedata
from collections.abc import Iterable


def tidy(name: object) -> str:
    """A name without stray spaces or control characters."""
    text = unicodedata.normalize("NFC", str(name))
    return " ".join(re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", text).split())


def name_key(name: object) -> str:
    """Names that differ only in letter case or spacing are the same name."""
    return tidy(name).casefold()


def positions_by_key(names: Iterable[str]) -> dict[str, list[int]]:
    """For each name's key, where it occurs among the `names`, from 0."""
    positions: dict[str, list[int]] = {}
    for position, name in enumerate(names):
        positions.setdefault(name_key(name), []).append(position)
    return positions


def told_apart(names: list[str]) -> list[str]:
    """The names, with (2), (3) and so on after those that came before."""
    used, last, distinct = set(map(name_key, names)), dict[str, int](), []
    for name in names:
        key, own = name_key(name), name
        last[key] = last.get(key, 0) + 1
        if last[key] > 1:
            while name_key(own := f"{name} ({last[key]})") in used:
                last[key] += 1
        distinct.append(own)
    return distinct
