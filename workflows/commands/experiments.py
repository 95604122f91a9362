"""The command that a script becomes through `api.main`: its flags, its --help and its job."""

import inspect
import re
import textwrap
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from environments import own_code
from environments.errors import InputError, unknown
from environments.sources import ROOT
from environments.user_code.isolation import finish, isolated
from workflows import conducting
from workflows.commands.flags import SEVERAL_INSTANCES, experiment_parser
from workflows.commands.script import Parser
from workflows.planning import designs, notices
from workflows.planning.experiment import SETTINGS
from workflows.planning.scenarios import SHORT_RUNS, comparison
from workflows.planning.sending import send
from workflows.planning.settings import listed
from workflows.planning.stating import (
    PARTS,
    USUAL,
    Keywords,
    as_experiment,
    edited,
    given,
    overridden,
    toolboxes_in,
)

# How the flags of each kind differ from those of "dynamic", as `add_flags` takes that.
FLAGS: dict[str, dict[str, dict[str, Any] | None]] = {
    "dynamic": {},
    "static": {"reinit": None},
    "compare": {
        "algorithms": {"usual": "all"},
        "reinit": {"usual": 0.7},
        "runs": {"usual": SHORT_RUNS},
        "clock": {"allowed": ("evaluations",), "usual": None},
        "frequency": {"form": "list", "help": "evaluations between changes", "usual": None},
        "instance": SEVERAL_INSTANCES,
        "change": {"form": "list"},
        "sigma": {"form": "list", "usual": None},
    },
    "reproduce": {},
}
LONG = {
    "compare": "all scenarios, 10 runs, and restart fractions 0 and 0.7",
    "reproduce": "more runs, and compare's long study",
}
TITLES = {
    "readings": "interpretations",
    "frozen-dynamic": "frozen positions, dynamic",
    "frozen-static": "frozen positions, static",
}


def run_stated(
    kind: str,
    arguments: Sequence[str] | None,
    keywords: Keywords,
    file: str | None,
    description: str | None,
) -> int:
    """Run the experiment that the script in `file` states, and return the exit status."""
    if not isinstance(kind, str) or kind not in FLAGS:
        raise unknown("kind of experiment", str(kind), FLAGS)
    if {"workers", "executor"} & keywords.keys():
        raise InputError("a script has no workers or executor. Start it with: python -m scoop -n N")
    parser = _parser(kind, given(keywords), description)
    if file and Path(file).resolve() != ROOT / "workflows" / f"{kind}.py":
        parser.prog = Path(file).name
    options = vars(parser.parse_args(None if arguments is None else [*map(str, arguments)]))
    flags = {name: value for name, value in given(options).items() if value is not False}

    own_code.refuse_patches()  # within the call, a patch to the toolboxes would just be lost
    stated, call = send(keywords)
    try:
        with isolated(call):
            return _run(kind, stated, flags)
    finally:
        finish()


def _run(kind: str, stated: Keywords, flags: Keywords) -> int:
    if flags.get("list"):
        files = [*toolboxes_in(stated), *overridden(stated, flags).get("toolboxes", ())]
        return designs.show_algorithms(as_experiment({"toolboxes": files}))
    if kind == "reproduce":
        plans = designs.everything(stated, flags)
    elif kind == "compare":
        plans = comparison(stated, flags)
    else:
        plans = {kind: designs.stated_plan(kind, stated, flags)}
    notices.warn_of_unused_settings(as_experiment(flags), *plans.values())
    notices.warn_of_unused_edits(stated, flags, *plans.values())

    out = as_experiment({**stated, **flags}).out
    if kind == "reproduce":
        return conducting.run_study(kind, plans, out, TITLES, printed=["dynamic", "static"])
    if kind == "compare":
        return conducting.run_study(kind, plans, out)
    return conducting.run_experiment(plans[kind], out)


def _parser(kind: str, stated: Keywords, description: str | None) -> Parser:
    """Make the parser of a kind's flags, whose help shows what is `stated` as their defaults."""
    changed = dict(FLAGS[kind])
    usual = USUAL | {name: flag.get("usual") for name, flag in changed.items() if flag}
    leading = stated["dynamic"] if isinstance(stated.get("dynamic"), Mapping) else {}  # a part
    for name, value in edited({**leading, **stated}, usual).items():
        if name in SETTINGS and (changes := changed.get(name, {})) is not None:
            shown = _spelt(value) if isinstance(value, Mapping) else map(_spelt, listed(value))
            words = re.sub(r" \([^()]*\)$", "", SETTINGS[name].help)  # without a default of its own
            changed[name] = {"help": words} | changes | {"usual": listed(shown)}
    parser = experiment_parser(kind, description and inspect.cleandoc(description), **changed)
    if kind in LONG:
        parser.add_argument("--long", action="store_true", help=LONG[kind])
    if others := {name: value for name, value in stated.items() if name not in SETTINGS}:
        parser.epilog = "\n".join(["The script also states:", *_lines(others, "  ")])
    return parser


def _lines(keywords: Keywords, indent: str) -> list[str]:
    """Show keywords one below another, and so the parts and scenarios within them."""
    lines = []
    for name, value in given(keywords).items():
        if name in PARTS and isinstance(value, Mapping):
            lines += [f"{indent}{name}", *_lines(value, f"{indent}  ")]
        elif name == "scenarios":
            lines += [f"{indent}{name}", *(f"{indent}  {_spelt(row)}" for row in listed(value))]
        else:
            line = f"{indent}{name}={_spelt(value)}"
            lines += textwrap.wrap(
                line, 80, break_on_hyphens=False, subsequent_indent=f"{indent}    "
            )
    return lines


def _spelt(value: Any) -> str:
    """Spell a value briefly, and a function by its name."""
    if isinstance(value, Mapping):
        pairs = (f"{name}={','.join(map(_spelt, listed(part)))}" for name, part in value.items())
        return " ".join(pairs)
    if isinstance(value, list | tuple):
        return " ".join(map(_spelt, value))
    return str(getattr(getattr(value, "function", value), "__name__", value))
