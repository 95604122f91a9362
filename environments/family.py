"""What a kind of problem provides. docs/development.md shows how to add one.

An `Environment` is all that a run needs. A `Family` makes environments from `--instance`.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal, NamedTuple, Protocol

from environments.arrays import Floats
from environments.encoding import Encoding, Genes
from environments.errors import InputError

DEFAULT_COUNT = 10
CAPACITY_RULES = ("capacity-uniform", "capacity-normal")  # values of `Change.rule`
THRESHOLD = 0.5  # a gene above it is a bit that is set, or an item that is wanted
# What genes stand for: themselves, bits, the wanted items that fit, or all items that fit.
# Items are tried from the highest gene down.
Decoding = Literal["point", "bits", "wanted", "priorities"]


class Limits(NamedTuple):
    """What a set of items must keep to. `weights` has a row for each of the `capacities`."""

    weights: Floats
    capacities: Floats


@dataclass(eq=False, repr=False)
class Scorer:
    """How kernels score a candidate in a run's environments. The defaults suit a landscape.

    packed: the environments as arrays, in a type that `scoring.register` was given.
    low, high: the range that genes are drawn from.
    """

    packed: Any
    low: float = 0.0
    high: float = 1.0
    decoding: Decoding = "point"
    genes: Genes = "reals"
    calls_python: bool = False  # then `raise_failure` is asked after every evaluation
    by_generation: bool = False  # then runs record `best_of` each generation
    remarks: list[str] = field(default_factory=list)  # for the notes under tables

    @property
    def called(self) -> set[str]:
        """The aliases of the toolbox that scoring has used."""
        return set()

    def encoded(self, encoding: Encoding) -> "Scorer":
        """A scorer for the same environments that reads genes by a toolbox's `decode`."""
        raise InputError("decode: this problem reads its genes itself")

    def coefficients(self, environment: int) -> Any:
        """The numbers that define an environment, where algorithms may read them."""
        raise InputError("only a knapsack has coefficients")

    def limits(self, environment: int) -> Limits | None:
        """The weights and capacities of an environment, if it has any."""
        return None

    def solutions(self, environment: int, genes: Floats) -> Floats | None:
        """What the rows of `genes` stand for, if scoring them to find out would have an effect."""
        return None

    def best_of(self, environment: int, genes: Floats) -> float:
        """The highest fitness among the rows. It is not counted, so only measures may ask."""
        raise NotImplementedError

    def refresh(self) -> None:
        """Called once a generation."""

    def raise_failure(self) -> None:
        """Raise whatever went wrong inside a kernel."""


class Environment(Protocol):
    """The problem between two changes."""

    @property
    def size(self) -> int:
        """The number of genes."""

    @property
    def optimum(self) -> float | None:
        """The highest fitness, if it is known without solving."""

    @property
    def fingerprint(self) -> str:
        """The same for two environments only if they score every candidate alike."""

    @property
    def has_items(self) -> bool:
        """Whether solutions are sets of items, with 0 or 1 for each, as opposed to points."""

    @property
    def has_coefficients(self) -> bool:
        """Whether algorithms may read profits, weights and capacities."""

    def scorer(self, environments: Sequence[Any], /) -> Scorer:
        """For a run through `environments`, of which this is the first."""


@dataclass(frozen=True)
class Terms:
    """How reports speak of a family's runs. They are stored with the results."""

    value: str = "value"
    diversity: str = "spread / range"
    ranked_by: str = "error"  # the measure that is comparable between scenarios
    solution: str = "point"  # or "items", for a row of 0 and 1


class Optimum(NamedTuple):
    """The best profit known, an upper bound, and where they come from."""

    value: float | None
    bound: float | None
    source: str  # "stated", "proven", "unproven", or "none"


@dataclass(frozen=True)
class Change:
    """How one environment follows from the last. `rule` is a name, or FILE.py:FUNCTION."""

    rule: str = "walk"
    sigmas: tuple[float, float, float] = (0.05, 0.05, 0.05)  # profits, weights, capacities
    seed: int = 1
    cycle: int = 3
    drift_limit: float = 0.2
    shift: float = 1.0
    correlation: float = 0.5
    magnitude: float = 2000.0
    severity: float = 0.1

    def __str__(self) -> str:
        """The rule in a few words. The paper's goes without saying."""
        words = {
            "walk": "",
            "cyclic": f"cycle of {self.cycle}",
            "drift": f"drift within {self.drift_limit:g}",
            "capacity-uniform": f"capacity steps within {self.magnitude:g}",
            "capacity-normal": f"capacity steps of deviation {self.magnitude:g}",
        }
        return words.get(self.rule, f"changed by {self.rule.rpartition(':')[2]}")


@dataclass(frozen=True)
class Instance:
    """A SPEC that has been looked up. `path` is None for one that needs no file."""

    family: "Family" = field(compare=False, repr=False)
    name: str
    path: Path | None = None
    part: str = ""  # what follows the colon


@dataclass(frozen=True)
class Source:
    """All that a process needs to make the very same environments."""

    instance: Instance
    count: int | None = None  # None for the family's `usual_count`
    change: Change = field(default_factory=Change)
    table: Any = None  # how to read its file, if not as usual. Only its family looks inside

    @property
    def distinct(self) -> int:
        """How many environments a family has to make: a cycle repeats its first few."""
        count = self.count or DEFAULT_COUNT
        return min(count, self.change.cycle) if self.change.rule == "cyclic" else count

    def repeated(self, distinct: list[Any]) -> list[Any]:
        """The whole sequence, from the `distinct` environments."""
        return [distinct[k % len(distinct)] for k in range(self.count or DEFAULT_COUNT)]

    def environments(self) -> list[Any]:
        """The whole sequence: what the instance's family makes, repeated if it is a cycle."""
        family = self.instance.family
        source = replace(self, count=self.count or family.usual_count(self.instance))
        made = list(family.environments(source))
        if len(made) < source.distinct:
            raise InputError(
                f"{self.instance.name} gave {len(made)} environments, expected {source.distinct}"
            )
        return source.repeated(made[: source.distinct])

    def flags(self) -> set[str]:
        """The flags about environments that act on this source."""
        of_cycle = {"change", "cycle"} if self.change.rule == "cyclic" else set()
        return self.instance.family.flags(self) | of_cycle


class Family(Protocol):
    """A kind of problem. A subclass inherits the defaults, which suit a landscape."""

    name: str
    environment_type: type
    terms: Terms = Terms()
    is_users_code: bool = False  # then stored runs are replayed before they are used

    def claims(self, name: str, path: Path | None) -> bool:
        """Whether `--instance` means this family: by `name`, or by the `path` that was found."""

    def defaults(self, instance: Instance, given: Mapping[str, Any]) -> Mapping[str, Any]:
        """Values for flags that are not given. `given` has every flag, with None for those."""
        return {}

    def usual_count(self, instance: Instance) -> int:
        """How many environments there are, unless `--environments` says otherwise."""
        return DEFAULT_COUNT

    def environments(self, source: Source) -> Sequence[Environment]:
        """The first `source.distinct`, the same in every process. `Source` makes any cycle."""

    def terms_of(self, environment: Any) -> Terms:
        """The `terms`, for a family in which they depend on the instance."""
        return self.terms

    def flags(self, source: Source) -> set[str]:
        """The flags about environments that act, apart from a cycle's. Any other gets a notice."""
        return set()

    def severity(self, source: Source) -> str:
        """How much changes, in a few words for titles."""
        return ""

    def optima_at_once(self, environments: Sequence[Any]) -> Mapping[str, float]:
        """By fingerprint, the optima that are quicker to prove together than to solve or cache."""
        return {}

    def optimum(self, environment: Any, seconds: float, cache: Path) -> Optimum | None:
        """None asks for a call of `solve`, with the same arguments, on some worker."""
        known = environment.optimum is not None
        return Optimum(environment.optimum, None, "stated" if known else "none")

    def solve(self, environment: Any, seconds: float, cache: Path) -> None:
        """Spend up to `seconds` on the optimum, and keep it in the folder `cache`."""
        raise InputError(f"there is no solver for {self.name}")

    def optimal_items(self, environment: Any, value: float, cache: Path) -> list[int] | None:
        """If solutions are items: those, from 1, that give the `value` of `optimum`, if known."""
        return None

    def recognises(self, environment: Any, solution: Floats, fitness: float) -> bool:
        """Whether a stored best belongs to an environment whose fingerprint an upgrade changed.

        Fingerprints of numbers never change, so only a family of users' code needs this.
        """
        return False
