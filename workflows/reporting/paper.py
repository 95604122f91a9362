"""What the paper ran and found, and whether an experiment is the same.

The numbers are from A. Baykasoğlu and F. B. Ozsoydan, "An improved firefly algorithm for solving
dynamic multidimensional knapsack problems", Expert Systems with Applications (2014).
"""

from typing import NamedTuple

from workflows.reporting.results import Results
from workflows.storage import Algorithm, Operator


class Method(NamedTuple):
    """One of the paper's algorithms."""

    name: str
    beta0: float | None = None


GA, DE = Method("ga"), Method("de")
FA, FA2 = Method("fa", 0.35), Method("fa2", 0.35)
FA_AT_1, FA2_AT_1 = Method("fa", 1.0), Method("fa2", 1.0)

INSTANCE = "1c0169e1234d2c3974adf640bca40cda"  # the fingerprint of mknapcb4:1
SIGMA, ENVIRONMENTS, GENERATIONS, POPULATION = 0.05, 10, 1000, 100
RESTART_FRACTIONS = (0.0, 0.3, 0.7)

# Means over the ten environments. Table 4 has an error for each restart fraction.
DYNAMIC_ERRORS = {
    GA: {0.0: 2642.25, 0.3: 2655.40, 0.7: 2665.56},
    DE: {0.0: 1183.35, 0.3: 1235.07, 0.7: 1309.26},
    FA: {0.0: 484.81, 0.3: 454.40, 0.7: 354.75},
    FA2: {0.0: 442.55, 0.3: 443.14, 0.7: 337.92},
}
# Table 3.
STATIC_ERRORS = {
    GA: 3283.01, DE: 1861.54, FA_AT_1: 1333.54, FA: 570.89, FA2_AT_1: 275.90, FA2: 164.09,
}  # fmt: skip
STATIC_SECONDS = {
    GA: 125.90, DE: 107.06, FA_AT_1: 229.95, FA: 185.84, FA2_AT_1: 108.58, FA2: 112.94,
}  # fmt: skip
MILLION_MOVES = {FA: 89.5, FA2: 66.6}
EARLY_GENERATION = 80  # by when FA2 is said to be near the optimum
PASSIVE = ("clone", "map", "statistics")  # aliases that change no result
# For each interpretation of the fireflies' positions, the two names of its moment to evaluate.
EVALUATE = {"live": ("auto", "move"), "frozen": ("auto", "generation")}
Keywords = dict[str, object]


def _operators(method: Method, evaluate: str, positions: str) -> dict[str, Operator]:
    """What each alias has in the paper's Table 2."""
    beta0 = method.beta0
    fireflies: dict[str, tuple[str, Keywords]] = {
        "step": ("fly_in_parts", {"wander": "first", "evaluate": evaluate, "positions": positions}),
        "noise": ("uniform_noise", {"alpha": 0.9}),
    }
    own: dict[str, dict[str, tuple[str, Keywords]]] = {
        "ga": {
            "step": ("breed", {"cxpb": 1.0}),
            "select": ("roulette", {}),
            "mate": ("single_point", {}),
            "mutate": ("reset", {"indpb": 0.09}),
            "survive": ("children_only", {}),
        },
        "de": {
            "step": ("differential", {}),
            "mutate": ("rand1", {"f": 0.8}),
            "mate": ("binomial", {"cr": 0.5}),
            "survive": ("better_of_pair", {}),
        },
        "fa": {
            **fireflies,
            "attract": ("exponential", {"beta0": beta0, "gamma": 0.001}),
            "chance": ("always", {}),
        },
        "fa2": {
            **fireflies,
            "attract": ("inverse", {"beta0": beta0}),
            "chance": ("by_rank", {"rank": "attractor"}),
        },
    }
    common: dict[str, tuple[str, Keywords]] = {
        "population": ("uniform_population", {}),
        "detect": ("fixed_points", {"points": 1}),
        "respond": ("reinitialise", {}),
    }
    return {
        alias: Operator(name, {keyword: repr(value) for keyword, value in keywords.items()})
        for alias, (name, keywords) in (common | own[method.name]).items()
    }


def _matches(algorithm: Algorithm, called: set[str], operators: dict[str, Operator]) -> bool:
    """Whether it has just these `operators`, whatever it is called.

    Formats 1 to 3 do not record operators. There, the parameters and the aliases must do.
    """
    if algorithm.operators is not None:
        return algorithm.operators == operators
    values = {name: text for one in operators.values() for name, text in one.parameters.items()}
    del values["points"]  # which no built-in algorithm has as a parameter
    if "positions" not in algorithm.parameters and values.get("positions") == "'live'":
        del values["positions"]  # the first release knew no others
    return algorithm.parameters == values and called <= {*operators, *PASSIVE}


def papers_algorithms(results: Results, positions: str = "live") -> dict[Method, str]:
    """The label of each of the paper's algorithms that has runs: unedited, with its parameters."""
    found: dict[Method, str] = {}
    for method in STATIC_ERRORS if results.static else DYNAMIC_ERRORS:
        if positions != "live" and method.beta0 is None:
            continue
        versions = [_operators(method, evaluate, positions) for evaluate in EVALUATE[positions]]
        for one in results.manifest.algorithms:
            if one.population not in (None, POPULATION):  # `differences` checks the common one
                continue
            if one.name == method.name and (runs := results.by_label.get(one.label)):
                called = {alias for run in runs for alias in run.called}
                if any(_matches(one, called, operators) for operators in versions):
                    found.setdefault(method, one.label)
    return found


def differences(results: Results) -> list[str]:
    """How the problem and the settings differ from the paper's, each in a few words."""
    manifest = results.manifest
    is_walk = manifest.change.rule == "walk" and manifest.sigmas == (SIGMA,) * 3
    population = manifest.settings.population
    checks = [
        (manifest.fingerprints[0] == INSTANCE, f"the instance is {manifest.instance}"),
        (is_walk, f"the changes are not a random walk with sigma {SIGMA}"),
        (
            manifest.environments == ENVIRONMENTS,
            f"the number of environments is {manifest.environments}, not {ENVIRONMENTS}",
        ),
        (
            (results.frequency, results.clock) == (GENERATIONS, "generations"),
            f"an environment lasts {results.frequency:,} {results.clock}, "
            f"not {GENERATIONS:,} generations",
        ),
        (not manifest.settings.jitter, "changes come at irregular intervals"),
        (population == POPULATION, f"the population is {population}, not {POPULATION}"),
    ]
    return [words for is_same, words in checks if not is_same]


def is_papers(results: Results) -> bool:
    """Whether this is the paper's dynamic or static experiment, apart from runs and seeds.

    The problem and the settings must be the paper's, and one of its algorithms must have runs at
    one of its restart fractions.
    """
    return not differences(results) and any(
        (label, fraction) in results.runs
        for label in papers_algorithms(results).values()
        for fraction in RESTART_FRACTIONS
    )


def caption(what: str, results: Results, in_paper: str = "") -> str:
    """A title, which cites the table or figure `in_paper` only for the paper's experiment."""
    cited = in_paper and is_papers(results)
    source = f", as in {in_paper} of Baykasoğlu and Ozsoydan (2014)" if cited else ""
    return f"{what}{source}: {results.title}"
