"""What an experiment is asked to be, whether by flags or by Python keywords."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import partial
from numbers import Real
from pathlib import Path
from typing import Any, Self

from environments.errors import InputError, located, unknown
from environments.family import DEFAULT_COUNT
from environments.files.reading import table_options
from environments.knapsack.changes import RULES, Change
from environments.ranges import FRACTION, SEED, Range
from environments.schedule import JITTER
from operators.toolbox import POPULATION, USUAL_POPULATION
from workflows.planning.settings import Group, Setting, listed, setting, text
from workflows.storage import RANKABLE

PAPER_ALGORITHMS = ("ga", "de", "fa", "fa2")
_COUNT, _SEVERITY = Range(1, 10_000, int), Range(0, 100)
_environments = partial(setting, group="environments")
_changes = partial(setting, group="changes")
_table = partial(setting, group="table", metavar="NAME")


def _path(value: object) -> Path:
    return Path(text("a path")(value))


@dataclass(frozen=True, kw_only=True)
class Experiment:
    """A field for each flag and keyword. A bad value raises InputError at once.

    None leaves a value open: to a design, to the family of problems, to `quick` and last to the
    setting's usual value, in that order. Only what was given can get a notice that it has no
    effect. Whatever takes a look at files or algorithms is checked later, by `plan.make_plan`.
    """

    algorithms: Sequence[str] | None = setting(
        "the algorithms to run", text("a name"), PAPER_ALGORITHMS, "NAME", "list"
    )
    set: Sequence[str] = setting(
        "change a parameter or the population, or sweep it with VALUE,VALUE; may be repeated",
        text("NAME.PARAMETER=VALUE"),
        metavar="NAME.PARAMETER=VALUE",
        form="repeated",
        default=(),
    )
    toolboxes: Sequence[Path] = setting(
        "more algorithms, from your own file", _path, metavar="FILE", form="repeated", default=()
    )
    reinit: Sequence[float] | None = setting(
        "restart fraction: re-initialised at a change", FRACTION, (0, 0.3, 0.7), "FRACTION", "list"
    )
    runs: int | None = setting("of each algorithm at each restart fraction", _COUNT, 30)
    sequences: int | None = setting("sequences of environments to spread the runs over", _COUNT, 1)
    seed: int = setting("random seed of the runs", SEED, 1, default=1)
    population: int | None = setting(
        "population size; overrides toolbox.size, but not --set NAME.population=N",
        POPULATION,
        USUAL_POPULATION,
    )
    frequency: int | None = setting(
        "generations or evaluations between changes, as --clock says", Range(1, 10**10, int), 1000
    )
    jitter: float | None = setting(
        "draw each environment's length within this fraction of --frequency", JITTER, 0, "FRACTION"
    )
    clock: str | None = setting(
        "the unit of --frequency", ("generations", "evaluations"), "generations"
    )
    measure: str | None = setting(
        f"what to rank and test by: {', '.join(RANKABLE)} (the usual one for the problem)",
        RANKABLE,
        metavar="NAME",
    )
    quick: bool = setting(
        "8 runs through 3 environments of 100 generations, unless other flags say otherwise",
        (True, False),
        form="switch",
        default=False,
    )
    fresh: bool = setting(
        "compute every run again, whatever is stored", (True, False), form="switch", default=False
    )
    keep_runs: bool = setting(
        "use stored runs although firefly-dmkp or a library has changed; the report says so",
        (True, False),
        form="switch",
        default=False,
    )
    out: Path | None = setting(
        "the output folder (under results/, named for the experiment)", _path, metavar="DIR"
    )

    instance: str | None = _environments(
        "FILE, FILE:K, mknapcb4:1, a folder of files, builtin, builtin:MxN, peaks, gmpb:F1 to "
        "gmpb:F12, xor:onemax (or royal-road, plateau, trap, knapsack), or FILE.py:FUNCTION "
        "(mknapcb4:1 if fetched, else builtin)",
        text("a name, a path or 'FILE.py:FUNCTION'"),
        metavar="SPEC",
    )
    environments: int | None = _environments(
        f"how many in a sequence ({DEFAULT_COUNT}, or all of a folder)", _COUNT
    )
    environment_seed: int | None = _environments("random seed of the changes", SEED, Change.seed)
    optimum_seconds: float | None = _environments("time limit for each exact solve", Range(0), 120)

    change: str | None = _changes(
        f"{', '.join(RULES)}, or FILE.py:FUNCTION",
        text("the name of a rule, or 'FILE.py:FUNCTION'"),
        Change.rule,
        "RULE",
    )
    sigma: float | None = _changes("severity of a change", _SEVERITY, Change.sigmas[0])
    sigma_profits: float | None = _changes("severity for the profits (--sigma)", _SEVERITY)
    sigma_weights: float | None = _changes("severity for the weights (--sigma)", _SEVERITY)
    sigma_capacities: float | None = _changes("severity for the capacities (--sigma)", _SEVERITY)
    cycle: int | None = _changes("length of a cycle", Range(1, kind=int), Change.cycle)
    drift_limit: float | None = _changes(
        "how far drift may leave the base values, as a fraction",
        Range(0.001, 1),
        Change.drift_limit,
    )
    magnitude: float | None = _changes(
        "of a capacity's step: its limit in capacity-uniform, its deviation in capacity-normal",
        Range(0, 1e15),
        Change.magnitude,
    )
    severity: float | None = _changes(
        "rho: the fraction of the bits that a change flips in xor", FRACTION, Change.severity
    )
    shift: float | None = _changes("shift length of moving peaks", _SEVERITY, Change.shift)
    correlation: float | None = _changes(
        "lambda: correlation of a peak's successive shifts", FRACTION, Change.correlation
    )

    item_column: str | int | None = _table("the column with the items' names")
    profit_column: str | int | None = _table("the column to maximise")
    resources: Sequence[str | int] | None = _table(
        "the columns with weights (all others)", form="list"
    )
    capacity: Mapping[str, float] | None = _table(
        "adds to or overrides the capacity row", form="limits"
    )
    decimal: str | None = _table("point or comma, if the table is ambiguous", metavar="MARK")
    encoding: str | None = _table("such as cp1250, if not UTF-8, UTF-16 or cp1252")
    sheet: str | None = _table("of a workbook with several tables")
    layout: str | None = _table("such as item-rows or pairs, if the file is ambiguous")
    skip_bad_rows: bool | None = _table(
        "leave bad rows out, and number duplicate names", form="switch"
    )

    def __post_init__(self) -> None:
        for field in fields(self):
            value = getattr(self, field.name)
            with located(field.name):
                if field.name == "set" and isinstance(value, Mapping):
                    value = _as_flags(value)
                value = field.default if value is None else SETTINGS[field.name].checked(value)
            object.__setattr__(self, field.name, value)
        table_options(vars(self))
        if self.fresh and self.keep_runs:
            raise InputError(
                "--fresh uses no stored run, and --keep-runs asks to. Give one of them"
            )

    @classmethod
    def of(cls, keywords: Mapping[str, Any]) -> Self:
        """Make `Experiment(**keywords)`. A misspelt keyword is an InputError with a hint."""
        for name in keywords:
            if name not in SETTINGS:
                raise unknown("keyword", name, SETTINGS)
        return cls(**keywords)

    def with_defaults(self, **defaults: Any) -> Self:
        """Make a copy in which these stand for the values that were left open."""
        return replace(self, **{k: v for k, v in defaults.items() if getattr(self, k) is None})

    def settled(self, name: str) -> Any:
        """Give the value that a setting was given, or else its usual value, if any."""
        given, declared = getattr(self, name), SETTINGS[name]
        if given is None and declared.usual is not None:
            return declared.checked(declared.usual)
        return given


SETTINGS: dict[str, Setting] = {f.name: f.metadata["setting"] for f in fields(Experiment)}


def settings_in(*groups: Group) -> list[str]:
    """List the names of the settings in these groups."""
    return [name for name, declared in SETTINGS.items() if declared.group in groups]


def _as_flags(given: Mapping[str, Any]) -> list[str]:
    """Spell a mapping from NAME.PARAMETER to a value or a sweep as --set would."""
    for value in (value for values in given.values() for value in listed(values)):
        if not isinstance(value, str | Real | None) or "," in str(value):
            raise InputError(
                f"found {value!r:.80}, expected a number or a word. "
                "For any other value, write a function that returns the toolbox"
            )
    return [f"{name}={','.join(map(str, listed(values)))}" for name, values in given.items()]
