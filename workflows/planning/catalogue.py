"""The algorithms that can be named on the command line, and their variants."""

import ast
import functools
import importlib
import inspect
import itertools
import pickle
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from types import ModuleType
from typing import Any

from deap import base

from environments.errors import InputError, located, log, unknown
from environments.sources import ROOT, author_of, describe_failure, portable
from environments.storage import digest
from environments.user_code.fingerprints import Fingerprint, fingerprint, is_users
from environments.user_code.isolation import per_call, sent_as
from environments.user_code.loading import load_module, loading
from environments.user_code.observing import observing
from operators.toolbox import POPULATION, USUAL_POPULATION, built, function_of, size_of
from workflows.storage import Operator

Builder = Callable[..., base.Toolbox]
BUILT_IN = Path(__file__).resolve().parents[1] / "toolboxes.py"


def canonical(name: str) -> str:
    """Spell an algorithm's name in one way: fa2_ls is fa2-ls, and random_ is random."""
    return name.rstrip("_").replace("_", "-").lower()


def algorithm_of(setting: str) -> str:
    """Give the algorithm that NAME.PARAMETER=VALUE is for."""
    return canonical(setting.partition(".")[0])


def _parameters(builder: Builder) -> dict[str, object]:
    return {name: p.default for name, p in inspect.signature(builder).parameters.items()}


@per_call
def _builders_in(file: Path | None) -> dict[str, Builder]:
    """Load a file, and find its algorithms. None stands for workflows/toolboxes.py."""
    with loading(BUILT_IN):
        built_in = importlib.import_module("workflows.toolboxes")
    module = load_module(file) if file else built_in
    if file and sent_as(file):
        return {name: sent for name, sent in vars(module).items() if inspect.isfunction(sent)}
    return builders_of(module)


def builders_of(module: ModuleType) -> dict[str, Builder]:
    """Find a module's own public functions that need no argument, by their canonical names."""
    return {
        canonical(name): function
        for name, function in vars(module).items()
        if inspect.isfunction(function)
        and function.__module__ == module.__name__
        and not name.startswith("_")
        and not {"api", "main"} <= set(function.__code__.co_names)  # that of a study's script
        and all(value is not inspect.Parameter.empty for value in _parameters(function).values())
    }


@per_call
def first_fingerprint(code: Hashable, folder: Path = ROOT) -> Fingerprint:
    """Take a fingerprint once for a call, before its runs, which may fill a cache of the user's."""
    return fingerprint(code, folder)


def _spelt(value: object, folder: Path) -> str:
    """Give a value's `repr` without its address or folder, which differ from time to time."""
    if isinstance(value, str | Path):
        value = type(value)(portable(str(value), folder))
    return getattr(value, "__qualname__", None) or repr(value).split(" at 0x")[0]


def label_of(toolbox: base.Toolbox) -> str | None:
    """Give `toolbox.label`, or None if it has none. Raises InputError unless that is one line."""
    label = getattr(toolbox, "label", None)
    if not hasattr(toolbox, "label") or isinstance(label, functools.partial):  # an operator
        return None
    if not (isinstance(label, str) and label.strip() and label.splitlines() == [label]):
        raise InputError(f"toolbox.label: found {label!r:.80}, expected one line of text")
    return label.strip()


@dataclass(frozen=True)
class Variant:
    """An algorithm with the parameters that --set changed. Plain data, to send to workers.

    --set may change the `population` of any algorithm. If its function has a parameter of that
    name, the value goes there like any other, and acts through `toolbox.size`.
    """

    label: str
    name: str
    file: Path | None
    changes: dict[str, Any]
    common_population: int | None = None  # that of --population, if it was given

    @property
    def builder(self) -> Builder:
        """The function that returns its toolbox."""
        return _builders_in(self.file)[self.name]

    @property
    def values(self) -> dict[str, Any]:
        """The values of all its parameters, changed or not."""
        return _parameters(self.builder) | self.changes

    @property
    def population(self) -> int:
        """Its population size: that of --set, else of --population, else its `toolbox.size`."""
        if self._sets_population:
            return int(self.changes["population"])
        own = size_of(self.build())
        chosen = own if "population" in self.changes else None
        return chosen or self.common_population or own or USUAL_POPULATION

    @property
    def _sets_population(self) -> bool:
        """Whether --set has a population for it that its function does not take."""
        return "population" in self.changes and "population" not in _parameters(self.builder)

    @property
    def folder(self) -> Path:
        """The folder of its file. Paths are stored as they lie from there."""
        return self.file.parent if self.file else ROOT

    @property
    def parameters(self) -> dict[str, str]:
        """Its `values` as text, for the manifest."""
        return {name: _spelt(value, self.folder) for name, value in self.values.items()}

    @property
    def operators(self) -> dict[str, Operator | None]:
        """What it registers under each alias, with None for an operator that is not ours."""

        def described(operator: Any) -> Operator | None:
            code = getattr(getattr(operator, "func", None), "__code__", None)
            if not code or author_of(code.co_filename) != "project" or operator.args:
                return None
            keywords = {k: _spelt(v, self.folder) for k, v in operator.keywords.items()}
            return Operator(operator.func.__name__, keywords)

        return {
            alias: described(operator)
            for alias, operator in vars(self.build()).items()
            if callable(operator) and alias not in ("clone", "map", "statistics")
        }

    @property
    def title(self) -> str | None:
        """Its `toolbox.label`, if it sets one. `label` is its name in flags and CSV files."""
        return label_of(self.build())

    @property
    def runs_users_code(self) -> bool:
        """Whether it comes from a user's file, or runs a function that is not one of ours."""
        functions = map(function_of, vars(self.build()).values())
        return self.file is not None or any(map(is_users, filter(inspect.isfunction, functions)))

    @property
    def code(self) -> Fingerprint:
        """The fingerprint of its function, with all of the user's code that this can reach."""
        return first_fingerprint(self.builder, self.folder)

    @property
    def fingerprint(self) -> str:
        """Its definition: a hash of its `code`, its population and the arguments it registers.

        The arguments are hashed too, since the function may read them from a file.
        """
        registered = {
            alias: (getattr(operator, "__name__", ""), operator.args, operator.keywords)
            for alias, operator in vars(self.build()).items()
            if isinstance(operator, functools.partial)
        }
        arguments = fingerprint(registered, self.folder)
        parts = self.name, self.parameters, self.population, arguments.digest, self.code.digest
        return digest(parts)

    def differs_in(self, parameter: str) -> bool:
        """Tell whether `parameter` has been changed to something other than its default."""
        usual = replace(self, changes={}).parameters
        return parameter in usual and self.parameters[parameter] != usual[parameter]

    def is_affected_by(self, parameter: str, uncalled: Sequence[str] = ()) -> bool:
        """Tell whether a changed `parameter` reaches an operator that is not `uncalled`."""

        def operators(variant: Variant) -> tuple[str, bytes]:
            registered = vars(variant.build()).items()
            idle = {*uncalled, "label"} if variant.title else set(uncalled)
            found = fingerprint({k: v for k, v in registered if k not in idle})
            return found.digest, pickle.dumps(found.generators)

        others = {name: value for name, value in self.changes.items() if name != parameter}
        try:
            return operators(replace(self, changes=others)) != operators(self)
        except InputError:  # the function fails without it
            return True

    def build(self) -> base.Toolbox:
        """Call its function for a new toolbox, and note what that reads."""
        arguments = dict(self.changes)
        if self._sets_population:
            del arguments["population"]
        try:
            with observing(self.file or BUILT_IN):
                toolbox = built(self.builder, **arguments)
        except Exception as error:
            raise InputError(f"its function failed:\n{describe_failure(error)}") from None
        if not isinstance(toolbox, base.Toolbox):
            raise InputError(f"its function returned {toolbox!r}, expected a deap.base.Toolbox")
        return toolbox


def _value(text: str, default: object) -> object:
    """Read a value of --set, as the type of the parameter's `default` asks."""
    if isinstance(default, str):
        return text
    if text.count("(") + text.count("[") > text.count(")") + text.count("]"):
        raise InputError("a comma makes a sweep. For a list, write a function with that default")
    try:
        value = ast.literal_eval(text.capitalize() if text.lower() in ("true", "false") else text)
    except (ValueError, SyntaxError):
        value = text
    if isinstance(default, bool) and value not in (True, False):
        raise InputError(f"found {text!r}, expected true or false")
    if isinstance(default, int | float) and not isinstance(value, int | float):
        raise InputError(f"found {text!r}, expected a number")
    return float(value) if isinstance(default, float) else value


class Catalogue:
    """The built-in algorithms and those of the user's `files`. Of namesakes, the last counts."""

    def __init__(self, files: Sequence[Path] = ()) -> None:
        self.files: dict[str, Path | None] = dict.fromkeys(_builders_in(None))
        for file in (file.expanduser().resolve() for file in files):
            if not _builders_in(file):
                raise InputError(
                    f"{file} has no public function that can be called without arguments"
                )
            if replaced := [
                name for name in _builders_in(file) if self.files.get(name, file) != file
            ]:
                log.warning(f"{file.name} replaces the algorithms {', '.join(replaced)}.")
            self.files |= dict.fromkeys(_builders_in(file), file)

    def _builder(self, name: str) -> Builder:
        if canonical(name) not in self.files:
            raise unknown("algorithm", name, self.files)
        return _builders_in(self.files[canonical(name)])[canonical(name)]

    def names(self) -> list[str]:
        """List the algorithms. A helper that happens to need no argument is none."""
        return [name for name in self.files if self._gives_toolbox(name)]

    def _gives_toolbox(self, name: str) -> bool:
        try:
            with observing(self.files[name] or BUILT_IN):
                return isinstance(self._builder(name)(), base.Toolbox)
        except Exception:  # the error is shown when it is chosen
            return True

    def listing(self) -> str:
        """Describe each algorithm and its parameters, for --list."""
        lines = []
        for name in self.names():
            builder = self._builder(name)
            parameters = Variant(name, name, self.files[name], {}).parameters
            lines.append(
                f"{name:15} {(inspect.getdoc(builder) or '').partition(chr(10))[0]}".rstrip()
            )
            if parameters:
                lines.append(
                    " " * 18 + " ".join(f"{k}={v.strip(chr(39))}" for k, v in parameters.items())
                )
        return "\n".join(lines)

    def variants(
        self, names: Sequence[str], settings: Sequence[str] = (), population: int | None = None
    ) -> list[Variant]:
        """Make a variant for each name and combination of swept values. A later setting wins.

        population: that of --population, if it was given.
        """
        for name in names:
            self._builder(name)  # refuses one that is unknown
        labels = {canonical(name): name for name in names}
        sweeps: dict[str, dict[str, list[Any]]] = {name: {} for name in labels}
        for setting in settings:
            with located(f"--set {setting}"):
                target, equals, values = setting.partition("=")
                name, _, parameter = target.partition(".")
                if not (equals and parameter):
                    raise InputError("expected NAME.PARAMETER=VALUE")
                defaults = _parameters(self._builder(name))
                if parameter not in (*defaults, "population"):
                    raise unknown("parameter", parameter, defaults | {"population": None})
                if canonical(name) not in sweeps:
                    raise InputError(f"{name} is not among the --algorithms")
                parsed = [
                    _value(text, defaults[parameter])
                    if parameter in defaults
                    else POPULATION.parse(text)
                    for text in map(str.strip, values.split(","))
                ]
                sweeps[canonical(name)][parameter] = list({repr(v): v for v in parsed}.values())
        variants = []
        for name, sweep in sweeps.items():
            for values_chosen in itertools.product(*sweep.values()):
                changes = dict(zip(sweep, values_chosen, strict=True))
                suffix = f"[{' '.join(f'{k}={v}' for k, v in changes.items())}]" if changes else ""
                label = labels[name] + suffix
                variants.append(Variant(label, name, self.files[name], changes, population))
        return variants
