"""What a folder says about its experiment, or about the experiments in its subfolders."""

import itertools
import re
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from environments.errors import InputError, log
from environments.family import Terms
from environments.instances import family_named
from environments.knapsack.changes import Change
from environments.storage import NewerFormatError, read_checked, write_checked

FORMAT = 5  # of manifests, studies and runs
MANIFEST = "manifest.json"
STUDY = "study.json"
# The measures that algorithms can be ranked by, named as their columns in runs.csv.
RANKABLE = (
    "error", "gap", "offline_error", "total_offline_error", "partial_offline_error",
    "best_of_generation", "recovery", "seconds",
)  # fmt: skip


@dataclass(frozen=True)
class Settings:
    """What all runs of an experiment share. In a static one, each environment is a fresh start."""

    kind: str  # "dynamic" or "static"
    frequency: int
    clock: str
    population: int  # of the algorithms that have no other
    seed: int
    jitter: float = 0.0  # the lengths follow from the seed of each sequence


@dataclass(frozen=True)
class Operator:
    """One of this project's operators, with the `repr` of each keyword it was registered with."""

    name: str
    parameters: dict[str, str]


@dataclass(frozen=True)
class Algorithm:
    """An algorithm with given parameters. Formats 1 to 3 have no `definition` or `operators`."""

    label: str  # in flags and CSV files, as in fa2[beta0=1.0]
    name: str  # of its function
    parameters: dict[str, str]  # the `repr` of each value
    changed: list[str]  # the parameters that were set
    key: str  # names the folder of its runs: see `running.manifest`
    title: str | None = None  # its `toolbox.label`
    definition: str | None = None  # the fingerprint of its function and the user's code
    operators: dict[str, Operator | None] | None = None  # by alias. None for one that is not ours
    population: int | None = None  # None for that of the experiment's settings


@dataclass(frozen=True)
class Reference:
    """The fitness that an environment's errors are measured from."""

    value: float | None
    bound: float | None
    source: str  # "stated", "proven", "unproven" or "none"
    items: list[int] | None = None  # from 1. Kept for the first sequence, where they are known

    @property
    def is_proven(self) -> bool:
        return self.source in ("stated", "proven")


class RunKey(NamedTuple):
    """One run of a manifest."""

    algorithm: Algorithm
    reinit: float
    run: int

    @property
    def path(self) -> Path:
        """The run's file, from the experiment's folder."""
        name = f"{self.algorithm.name}-{self.algorithm.key[:16]}"
        return Path("runs", name, f"reinit{self.reinit!r}-run{self.run}.npz")


@dataclass(frozen=True, kw_only=True)
class Manifest:
    """An experiment. `fingerprints` and `optima` list one sequence's environments after another."""

    experiment: str  # runs are comparable if they share this fingerprint
    instance: str
    problem: str  # the name of its family
    terms: Terms
    minimise: bool = False
    changes: str  # in a few words, for titles
    change: Change
    sigmas: tuple[float, float, float] | None  # None where they play no part
    settings: Settings
    fingerprints: list[str]
    sequences: int = 1
    algorithms: list[Algorithm]
    reinit: list[float]
    runs: int
    versions: dict[str, str]
    optima: list[Reference]
    inherited: list[Algorithm] = field(default_factory=list)  # of earlier commands on the folder
    fresh_at: float = 0.0  # the time of the latest --fresh, which is part of every key
    measure: str | None = None  # to rank by, if --measure was given
    format: int = FORMAT

    @property
    def environments(self) -> int:
        """The number of environments in each sequence."""
        return len(self.fingerprints) // self.sequences

    @property
    def ranked_by(self) -> str:
        """The measure that compares it with other problems: that of --measure, or its family's."""
        return self.measure or self.terms.ranked_by

    def sequence_of(self, run: int) -> int:
        """Give the sequence that a run meets, both counted from 1. The runs take them in turn."""
        return (run - 1) % self.sequences + 1

    def planned_runs(self) -> list[RunKey]:
        """List the runs by number first, so that an unfinished folder has some of everything."""
        product = itertools.product(range(1, self.runs + 1), self.reinit, self.algorithms)
        return [RunKey(algorithm, reinit, run) for run, reinit, algorithm in product]

    def write(self, folder: Path) -> None:
        write_checked(folder / MANIFEST, asdict(self))


@dataclass(frozen=True)
class Study:
    """Several experiments, each in the subfolder that `members` names."""

    experiment: str  # the command that the folder is for
    members: list[str]
    ranked: list[str]  # the members that are scenarios of one comparison
    titles: dict[str, str] = field(default_factory=dict)  # in reports, if not a member's name
    fresh_at: float = 0.0  # as in a manifest, for the members that an interrupt has not reached
    format: int = FORMAT

    def write(self, folder: Path) -> None:
        write_checked(folder / STUDY, asdict(self))


def read_manifest(folder: Path) -> Manifest | None:
    """Read a manifest of any released format. Give None if it is missing or, with a notice, bad."""
    stored = _read(folder / MANIFEST)
    if stored is None:
        return None
    change = Change(**stored["change"] | {"sigmas": tuple(stored["change"]["sigmas"])})
    # Up to format 3, only the words for titles told whether the sigmas acted.
    has_sigmas = stored.get("sigmas", stored["changes"].startswith("sigma "))
    terms = stored.get("terms")  # which format 1 left to the family
    typed: dict[str, Any] = {
        "terms": Terms(**terms) if terms else family_named(stored["problem"]).terms,
        "change": change,
        "sigmas": change.sigmas if has_sigmas else None,
        "settings": Settings(**stored["settings"]),
        "algorithms": [_algorithm(entry) for entry in stored["algorithms"]],
        "inherited": [_algorithm(entry) for entry in stored.get("inherited", [])],
        "optima": [_reference(entry) for entry in stored["optima"]],
    }
    return Manifest(**stored | typed)


def read_study(folder: Path) -> Study | None:
    """Read a folder's list of experiments, in the way of `read_manifest`."""
    stored = _read(folder / STUDY)
    if stored is not None and stored["experiment"] == "reproduce":
        stored.setdefault("titles", {"readings": "interpretations"})  # formats 1 to 3 have none
    return None if stored is None else Study(**stored)


def _algorithm(stored: dict[str, Any]) -> Algorithm:
    operators = stored.get("operators")
    if operators is not None:
        operators = {alias: entry and Operator(**entry) for alias, entry in operators.items()}
    named = re.findall(r"[\[ ](\w+)=", stored["label"])  # up to format 3, only the label told
    typed: dict[str, Any] = {"changed": named, **stored, "operators": operators}
    return Algorithm(**typed)


def _reference(stored: dict[str, Any]) -> Reference:
    items = stored.get("items")
    if isinstance(items, str):  # formats 2 and 3
        items = [int(item) for item in items.split()]
    return Reference(stored["value"], stored["bound"], stored["source"], items)


def _read(path: Path) -> dict[str, Any] | None:
    try:
        return read_checked(path, FORMAT)
    except (FileNotFoundError, NotADirectoryError):
        return None
    except NewerFormatError as error:
        raise InputError(str(error)) from None
    except ValueError as error:
        log.warning(f"{path} is damaged ({error}).")
        return None
