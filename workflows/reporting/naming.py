"""What algorithms and restart fractions are called in tables and figures."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

from workflows.storage import Algorithm

BUILT_IN = {
    "ga": "GA", "de": "DE", "fa": "FA", "fa2": "FA2", "fa-yang": "FA-Yang", "fa2-ls": "FA2-LS",
    "fa2-plus": "FA2-Plus", "fa2-swarms": "FA2-Swarms", "jde": "jDE", "sade": "SaDE",
    "mqso": "mQSO", "hypermutation": "Hypermutation", "immigrants": "Immigrants",
    "memory": "Memory", "multipop": "Multipop", "random": "Random", "learner": "Learner",
    "tracker": "Tracker", "one-plus-one": "(1+1) EA", "moea": "MOEA",
    "elitism-immigrants": "EIGA", "pbil-memory": "MPBIL", "recombination": "Recombination",
    "margins": "Margins",
}  # fmt: skip
MOST_NAMED = 3  # more problems or experiments than this are counted


@dataclass(frozen=True)
class Names:
    """The names of some algorithms, each under its label, such as `fa2[beta0=1.0]`."""

    algorithms: dict[str, Algorithm]
    readers: set[str]  # the labels of those that read the problem's coefficients

    @cached_property
    def plain(self) -> dict[str, str]:
        """For sentences, as in FA2 (beta0=1.0). No two are the same."""
        names = {}
        for label, algorithm in self.algorithms.items():
            typed = re.split(r"[\[ ]", label)[0]
            rest = re.sub(r"^\[(.*)\]", r" (\1)", label.removeprefix(typed))
            names[label] = (algorithm.title or BUILT_IN.get(algorithm.name, typed)) + rest
        counts = Counter(names.values())  # a variant inherits the title of the toolbox it edits
        return {a: name if counts[name] == 1 else f"{name} ({a})" for a, name in names.items()}

    @cached_property
    def shown(self) -> dict[str, str]:
        """For tables and figures: the plain name, with a dagger if it is not black-box."""
        return self._with_daggers(self.plain)

    @cached_property
    def in_csv(self) -> dict[str, str]:
        """For a report's CSV files: the label, with that dagger."""
        return self._with_daggers({label: label for label in self.algorithms})

    def _with_daggers(self, names: dict[str, str]) -> dict[str, str]:
        return {a: f"{name} \u2020" if a in self.readers else name for a, name in names.items()}

    @property
    def footnote(self) -> str:
        """What ends a figure's caption to explain the dagger, if there is one."""
        return " \u2020 reads the problem's coefficients." if self.readers else ""

    def find(self, wanted: str) -> str | None:
        """The one label that a user means: given as such, by its plain name or by its function."""
        function = wanted.rstrip("_").replace("_", "-").lower()
        for matches in (
            [label for label in self.algorithms if label == wanted],
            [label for label, name in self.plain.items() if name.casefold() == wanted.casefold()],
            [label for label, one in self.algorithms.items() if one.name == function],
        ):
            if len(matches) == 1:
                return matches[0]
        return None


def starred(text: str, is_proven: bool) -> str:
    """With a star if it rests on an optimum that is not proven."""
    return text if is_proven else f"{text}*"


def percent(fraction: float) -> str:
    return f"{100 * fraction:g} %"


def restart(fraction: float) -> str:
    return f"{percent(fraction)} re-initialised"


def problems(instances: Iterable[str]) -> str:
    """Name a few distinct instances, or count them if they are many."""
    distinct = list(dict.fromkeys(instances))
    return ", ".join(distinct) if len(distinct) <= MOST_NAMED else f"{len(distinct)} problems"


def listed(words: list[str]) -> str:
    """A, B and C."""
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))
