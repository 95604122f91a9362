"""The manual's reference as Markdown, made from docstrings, signatures and the scripts' flags."""

import argparse
import importlib
import inspect
import math
import re
import textwrap
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path
from pkgutil import resolve_name
from unittest.mock import patch

from environments.errors import InputError
from environments.ranges import Range
from operators import aliases as protocols
from operators import decoders, firefly, twins
from operators.noise import beyond_noise
from operators.parameters import Needs
from workflows import api as public
from workflows import cli, representations, toolboxes
from workflows.commands.script import Parser
from workflows.planning.catalogue import Catalogue, canonical
from workflows.planning.experiment import SETTINGS, Experiment
from workflows.planning.plan import make_plan

Function = Callable[..., object]

FIRST = (
    "run",
    "compare",
    "main",
    "Result",
    "load_runs",
    "load_curves",
    "solve",
    "Answer",
    "Optimiser",
)
# The public names beyond `workflows.api`. A class has the members listed, or else all.
NAMES = {
    "environments.objective.objective": None,
    "environments.instances.load": None,
    "environments.fitness.DynamicFitness": "evaluate evaluate_all end_generation map ticks "
    "finished coefficients record",
    "operators.population.Population": None,
    "operators.population.Run": "draw evaluated span age progress",
    "operators.item_sets.written_back": None,
    "operators.parameters.whole_population": None,
    "operators.parameters.in_python": None,
    "operators.decoders.reads": None,
}
# Public operators that no built-in algorithm registers. Decoders and twins are found by themselves.
SPARE = {
    "step": [firefly.fly, firefly.fly_by_rank],
    "improve": [toolboxes.exclusion],
    "detect": [beyond_noise],
    "noise": [firefly.levy_noise],
}
# The arguments that an operator gets from its caller, as opposed to its keywords.
PASSED = (
    "others count "
    "population run places first second genes parents children "
    "r progress mover attractor rng profits weights capacities"
)
TWINS = {"sel": "select", "cx": "mate", "mut": "mutate"}
PROBLEMS = {
    "Knapsack": "builtin:3x20",
    "Your sets": f"{Path(__file__).with_name('examples')}/campaign.py:campaign",
    "Bits": "xor:onemax",
    "Points": "peaks",
}


def _table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [[cell.replace("|", r"\|") for cell in row] for row in [headings, *rows]]
    lines.insert(1, ["---"] * len(headings))
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def _inline(text: str) -> str:
    """One line of Markdown, with flags as code and the manual's pages as links."""
    pieces = " ".join(text.split()).split("`")
    for outside in range(0, len(pieces), 2):
        piece = re.sub(r"[*<$]", r"\\\g<0>", pieces[outside])
        piece = re.sub(r"(?<![\w-])--[a-z][a-z-]*", r"`\g<0>`", piece)
        pieces[outside] = re.sub(r"docs/([\w/-]+\.md)", r"[\1](../\1)", piece)
    return "`".join(pieces)


def _paragraph(text: str) -> str:
    """An indented paragraph is code, and lines such as `name: meaning` are a list."""
    if text.startswith(" "):
        return f"```text\n{textwrap.dedent(text)}\n```"
    prose, *entries = re.split(r"(?m)^(?: {4})?(\**\w+(?:, \w+)*): (?=\S)", text)
    items = [
        f"- `{name}`: {_inline(meaning)}"
        for name, meaning in zip(entries[::2], entries[1::2], strict=True)
    ]
    return f"{_inline(prose.removeprefix('Args:'))}\n\n{chr(10).join(items)}".strip()


def _described(thing: object) -> str:
    return "\n\n".join(map(_paragraph, (inspect.getdoc(thing) or "").split("\n\n")))


def _summary(thing: object) -> str:
    return _inline((inspect.getdoc(thing) or "").split("\n\n")[0])


def _arguments(function: Function, skip: Sequence[str] = ("self",)) -> str:
    """As they would be typed, without annotations."""
    signature = inspect.signature(function)
    kept = [one for name, one in signature.parameters.items() if name not in skip]
    bare = [one.replace(annotation=one.empty) for one in kept]
    return str(inspect.Signature(bare)).replace(", /", "")


def _builders() -> dict[str, Function]:
    functions = {canonical(name): function for name, function in vars(toolboxes).items()}
    return {name: functions[name] for name in Catalogue().names()}


def _runs_on(algorithm: str, instance: str) -> bool:
    with suppress(InputError):
        return bool(make_plan(Experiment(algorithms=[algorithm], instance=instance)))
    return False


def suitability() -> str:
    """Which algorithm an experiment accepts on which kind of problem."""
    rows = [
        [
            f"[`{name}`](#{name})",
            *("yes" if _runs_on(name, spec) else "-" for spec in PROBLEMS.values()),
            _summary(builder),
        ]
        for name, builder in _builders().items()
    ]
    return _table(["Name", *PROBLEMS, "What it is"], rows)


def algorithms() -> str:
    """Each built-in algorithm, and then the one for each encoding."""
    sections = [
        f"### {name}\n\n`{builder.__name__}{_arguments(builder)}`\n\n{_described(builder)}"
        for name, builder in _builders().items()
    ]
    sections.append("### One for each encoding\n\nWith `--toolboxes workflows/representations.py`:")
    rows = [
        [f"`{name}{_arguments(builder)}`", _inline(inspect.getdoc(builder) or "")]
        for name, builder in inspect.getmembers(representations, inspect.isfunction)
        if builder.__module__ == representations.__name__ and not name.startswith("_")
    ]
    return "\n\n".join([*sections, _table(["Function", "What it is"], rows)])


def _protocols() -> list[type]:
    classes = filter(inspect.isclass, vars(protocols).values())
    return [one for one in classes if one.__module__ == protocols.__name__]


def aliases() -> str:
    """How the function under each alias is called."""
    rows = []
    for protocol in _protocols():
        names, meaning = _summary(protocol).split(": ", 1)
        rows.append([names, f"`{protocol.__name__}{_arguments(protocol.__call__)}`", meaning])
    return _table(["Alias", "Protocol", "Gives"], rows)


def _operator(function: Function) -> str:
    module = function.__module__
    package = importlib.import_module(module.rpartition(".")[0])
    if getattr(package, function.__name__, None) is function:
        module = package.__name__
    text = f"### {function.__name__}\n\n`{module}.{function.__name__}`"
    if (keywords := _arguments(function, PASSED.split())) != "()":
        text += f", with `{keywords[1:-1]}`"
    if calls := getattr(function, "needs", Needs()).calls:
        text += f". It calls {', '.join(f'`{alias}`' for alias in calls)}"
    return f"{text}.\n\n{_described(function)}"


def operators() -> str:
    """Every public operator, under its alias."""
    found: dict[str, list[Function]] = defaultdict(list)
    for builder in _builders().values():
        for alias, operator in vars(builder()).items():
            if callable(operator) and operator.func.__module__.startswith("operators."):
                found[alias].append(operator.func)
    for alias, spare in SPARE.items():
        found[alias] += spare
    for prefix, alias in TWINS.items():
        found[alias] += [getattr(twins, name) for name in twins.__all__ if name.startswith(prefix)]
    found["decode"] += [one for one in vars(decoders).values() if hasattr(one, "reads")]
    order = dict.fromkeys(re.findall(r"`(\w+)`", " ".join(map(_summary, _protocols()))))
    return "\n\n".join(
        "\n\n".join([f"## {alias}", *map(_operator, dict.fromkeys(found[alias]))])
        for alias in order
        if found[alias]
    )


def _member(name: str, member: Function) -> str:
    call = _arguments(member) if inspect.isfunction(member) else ""
    return f"**`{name}{call}`**: {_described(member)}"


def api() -> str:
    """Every public function and class."""
    sections = []
    ordered = dict.fromkeys([*FIRST, *public.__all__])
    for path, members in ({f"workflows.api.{name}": None for name in ordered} | NAMES).items():
        thing = resolve_name(path)
        is_made_by_users = thing.__name__ not in ("Answer", "InputError", "Run")
        call = path + _arguments(thing) if is_made_by_users else path
        kind = "class " if inspect.isclass(thing) else ""
        sections += [f"## {kind}{thing.__name__}", f"`{call}`", _described(thing)]
        if inspect.isclass(thing):
            own = [name for name, one in vars(thing).items() if hasattr(one, "__get__")]
            names = members.split() if members else [n for n in own if not n.startswith("_")]
            described = [name for name in names if vars(thing)[name].__doc__]
            sections += [_member(name, vars(thing)[name]) for name in described]
    return "\n\n".join(sections)


@cache
def parser_of(job: str) -> argparse.ArgumentParser:
    """The parser that the job's script builds."""
    stop = patch.object(Parser, "parse_args", autospec=True, side_effect=SystemExit)
    with stop as parse_args, suppress(SystemExit):
        importlib.import_module(f"workflows.{job}").main([])
    return parse_args.call_args.args[0]


def _flags(job: str) -> dict[str, list[str]]:
    """A table's row for each of the job's flags and positional arguments."""
    parser, rows = parser_of(job), {}
    for action in parser._actions[1:]:  # after --help
        value = "|".join(action.choices or ()) or action.metavar or ""
        value += " ..." if action.nargs in ("+", "*") else ""
        meaning = _inline(action.help or "").replace("%%", "%")
        allowed = SETTINGS[action.dest].allowed if action.dest in SETTINGS else None
        if isinstance(allowed, Range) and math.isfinite(allowed.high):
            meaning += f"; from {allowed.low:,} to {allowed.high:,}"
        usage = " ".join([*action.option_strings, value]).strip()
        rows[" ".join(action.option_strings) or value] = [f"`{usage}`", meaning]
    return rows


def commands() -> str:
    """Each job with its flags. Those that are as in `dmkp dynamic` are only named."""
    shared, sections = _flags("dynamic"), []
    for job in cli.JOBS:
        flags = _flags(job)
        same = [flag for flag, row in flags.items() if job != "dynamic" and shared.get(flag) == row]
        paragraphs = (parser_of(job).description or "").strip().split("\n\n")
        sections += [f"## dmkp {job}", *map(_paragraph, paragraphs)]
        if own := [row for flag, row in flags.items() if flag not in same]:
            sections.append(_table(["Argument", "Meaning (default)"], own))
        if "--clock" in flags and same:
            lacking = ", ".join(f"`{flag}`" for flag in shared if flag not in flags)
            but = f", but not {lacking}" if lacking else ""
            sections.append(f"It takes the flags of `dmkp dynamic`{but}.")
        elif same:
            sections.append(f"As in `dmkp dynamic`: {', '.join(f'`{f}`' for f in same)}.")
    return "\n\n".join(sections)
