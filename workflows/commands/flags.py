"""The flags that the scripts share, made from the settings of `Experiment`."""

import argparse
import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from environments.errors import InputError
from environments.ranges import Range
from workflows.commands.script import Parser
from workflows.planning.experiment import SETTINGS, Experiment, settings_in
from workflows.planning.settings import Group, Setting, listed

_HEADINGS: dict[Group, str] = {
    "runs": "runs",
    "environments": "environments",
    "changes": "changes",
    "table": "reading a file (a column is a heading, or a position from 1)",
}
SEVERAL_INSTANCES = {  # how --instance differs in a job that takes them
    "form": "list",
    "help": f"{SETTINGS['instance'].help}; FILE:1-10 is a range of problems",
}


def number(kind: type, low: float, high: float = math.inf) -> Callable[[str], Any]:
    """A flag's type, with a message that names the valid range."""

    def parse(text: str) -> Any:
        try:
            return Range(low, high, kind).parse(text)
        except InputError as error:
            raise argparse.ArgumentTypeError(str(error)) from None

    return parse


def _named_number(text: str) -> tuple[str, float]:
    name, _, value = text.rpartition("=")
    if not name:
        raise argparse.ArgumentTypeError(f"found {text!r}, expected NAME=NUMBER")
    return name, number(float, 0)(value)


_FORMS: dict[str, dict[str, Any]] = {
    "one": {},
    "list": {"nargs": "+"},
    "repeated": {"action": "append"},
    "limits": {"action": "extend", "nargs": "+", "type": _named_number, "metavar": "NAME=N"},
}


def add_flag(add: Callable[..., Any], name: str, declared: Setting) -> None:
    """With a parser's `add_argument`, add the flag for a setting. It is None if not given."""
    flag, allowed, help = f"--{name.replace('_', '-')}", declared.allowed, declared.help
    if declared.form == "switch":
        add(flag, action="store_true", default=None, help=help)
        return
    options: dict[str, Any] = {"metavar": declared.metavar}
    if isinstance(allowed, Range):
        options["type"] = number(allowed.kind, allowed.low, allowed.high)
        options["metavar"] = declared.metavar or ("N" if allowed.kind is int else "X")
    elif isinstance(allowed, tuple):
        options["choices"] = allowed
    if declared.usual is not None:
        help += f" ({' '.join(map(str, listed(declared.usual)))})".replace("%", "%%")
    add(flag, help=help, **options | _FORMS[declared.form])


def add_flags(parser: Parser, *groups: Group, **changed: Mapping[str, Any] | None) -> None:
    """Add the flags of these groups. `changed` alters a setting's declaration, or leaves it out."""
    for group in groups:
        add = parser.add_argument_group(_HEADINGS[group]).add_argument
        for name in settings_in(group):
            if (changes := changed.get(name, {})) is not None:
                add_flag(add, name, replace(SETTINGS[name], **changes))


def experiment_parser(
    job: str, description: str | None, **changed: Mapping[str, Any] | None
) -> Parser:
    """The flags of a `job` that runs experiments. `changed` is as for `add_flags`.

    A job that leaves --algorithms out takes one algorithm as its first word.
    """
    parser = Parser(job, description)
    if changed.get("algorithms", {}) is None:
        parser.add_argument("algorithms", metavar="ALGORITHM", nargs="?", help="see --list")
    parser.add_argument("--list", action="store_true", help="show the algorithms and parameters")
    add_flags(parser, *_HEADINGS, **changed)
    return parser


def experiment_of(flags: Mapping[str, Any]) -> Experiment:
    """From parsed flags, as `vars` gives them. Those that are no setting are the script's own."""
    return Experiment(**{name: value for name, value in flags.items() if name in SETTINGS})
