"""Notices, and the one error that means bad input as opposed to a fault of the program."""

import difflib
import logging
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

log = logging.getLogger("dmkp")  # notices, which reach stderr unless logging is set up otherwise
MOST_KNOWN = 60  # names that an error lists


class InputError(ValueError):
    """A file, flag or argument cannot be used. The message names the cause."""


def unknown(what: str, name: str, known: Iterable[str]) -> InputError:
    """The error for a name that is not among the known ones, with a suggestion."""
    choices = list(known)
    lowered = {choice.lower(): choice for choice in choices}
    close = difflib.get_close_matches(name.lower(), lowered, n=1, cutoff=0.5)
    hint = f" Did you mean {lowered[close[0]]!r}?" if close else ""
    if len(choices) > MOST_KNOWN:
        choices[MOST_KNOWN:] = [f"and {len(choices) - MOST_KNOWN:,} more"]
    return InputError(f"unknown {what} {name!r}.{hint} Known: {', '.join(choices) or 'none'}.")


@contextmanager
def located(place: object) -> Iterator[None]:
    """Say where an InputError inside the block arose."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
