"""Every shipped operator in every algorithm that has its alias: it acts, or is refused at once."""

import inspect
import re
from functools import cache, partial
from unittest.mock import patch

import pytest

from environments.errors import InputError
from environments.fitness import DynamicFitness
from environments.knapsack import Knapsack
from operators import firefly, twins
from operators.calling.adapter import adapted, check
from operators.toolbox import function_of
from tests.examples import ROOT, SMALL
from workflows import toolboxes
from workflows.running import loop

ALGORITHMS = {
    name: build
    for name, build in inspect.getmembers(toolboxes, inspect.isfunction)
    if build.__module__ == toolboxes.__name__ and not name.startswith("_")
}
ALGORITHMS["tracker"] = partial(toolboxes.tracker, walking=0.25)  # or it would hardly breed here
SHIPPED = vars(toolboxes) | vars(firefly) | vars(twins)
OPERATORS = {
    "population": "uniform_population guided_population one_individual next_sets",
    "step": "breed resample differential self_adaptive strategy_adaptive grouped_differential "
    "fly_in_parts fly_as_yang fly_and_survive fly fly_by_rank multi_swarm sample_and_learn "
    "recombine fly_in_swarms steady_state flip_and_keep search_band learn_and_sample "
    "measure_neighbours",
    "select": "roulette selTournament selBest",
    "mate": "single_point binomial cxOnePoint cxTwoPoint cxUniform cxBlend cxSimulatedBinary "
    "cxSimulatedBinaryBounded",
    "mutate": "reset rand1 within_groups mutGaussian mutPolynomialBounded mutFlipBit",
    "survive": "children_only better_of_pair best_distinct selTournament selBest",
    "attract": "exponential inverse",
    "chance": "always by_rank few_moves",
    "noise": "uniform_noise gaussian_noise levy_noise",
    "improve": "random_immigrants exclusion brownian_exclusion climb elite_immigrants "
    "associative_memory",
    "detect": "fixed_points performance_drop best_point beyond_noise told no_detector",
    "respond": "reinitialise hypermutate recall follow_shift carry_over move_band keep_gains",
    "observe": "learn_from",
    "suggest": "spare_sets",
}
# For the twins' parameters that have no default, and for the few generations and individuals here.
REQUIRED = {"tournsize": 2, "indpb": 0.3, "alpha": 0.5, "eta": 2, "low": 0, "up": 1}
REQUIRED |= {"mu": 0, "sigma": 0.3}
KEYWORDS = {"performance_drop": {"window": 1}, "exclusion": {"groups": 20}}
# After the change every profit is lower, so a fitness from before it stands out.
STATES = [SMALL, Knapsack(SMALL.profits[::-1] / 2, SMALL.weights, SMALL.capacities)]
SIZE = 20

ELITIST = "de jde sade memory multipop mqso fa2_swarms fa2_plus learner recombination tracker"
ELITIST += " margins"
GAS = "ga hypermutation immigrants"
DES = "de jde memory multipop"
FAS = "fa fa2 fa_yang fa2_ls fa2_swarms fa2_plus"


def all_but(names):
    return " ".join(ALGORITHMS.keys() - set(names.split()))


# For each operator, the algorithms that refuse it, under a few words of the reason.
REFUSED = {
    "breed": {"which this toolbox lacks": all_but(GAS)},
    "differential": {"lacks": all_but(f"{GAS} {DES}"), "best2 needs": "multipop"},
    "self_adaptive": {"lacks": all_but(f"{GAS} {DES}"), "best2 needs": "multipop"},
    "grouped_differential": {
        "lacks": all_but(f"{GAS} {DES}"),
        "forms no groups": "ga hypermutation de jde memory",
    },
    "strategy_adaptive": {"'survive'": all_but(f"{GAS} {DES} sade fa2_plus learner recombination")},
    "sample_and_learn": {"'survive'": all_but(f"{GAS} {DES} sade fa2_plus learner recombination")},
    "recombine": {"'survive'": all_but(f"{GAS} {DES} sade fa2_plus learner recombination")},
    "fly_in_parts": {"'attract', 'chance', 'noise'": all_but(FAS)},
    "fly_as_yang": {"'attract', 'chance', 'noise'": all_but(FAS)},
    "fly_in_swarms": {"'attract', 'chance', 'noise'": all_but(FAS)},
    "fly_and_survive": {"lacks": all_but("fa2_plus")},
    "within_groups": {"best2 needs the step": all_but("multipop")},
    "follow_shift": {"needs the step fly_in_swarms": all_but("fa2_swarms")},
    "performance_drop": {"keeps the best": ELITIST},
    "one_individual": {"too small a population": all_but("")},
    "flip_and_keep": {"needs genes that are bits": all_but("fa2_swarms hypermutation")},
    "learn_and_sample": {"needs genes that are bits": all_but("fa2_swarms")},
    "elite_immigrants": {"needs genes that are bits": all_but("")},
    "search_band": {"needs the response move_band": all_but("")},
    "move_band": {"needs the step search_band": all_but("")},
    "associative_memory": {"needs the step learn_and_sample": all_but("")},
    "no_detector": {"never sets off": "fa2_swarms hypermutation memory tracker margins"},
    "next_sets": {"needs the step measure_neighbours": all_but("")},
    "keep_gains": {"needs the step measure_neighbours": all_but("")},
}
# The algorithms on bits refuse most operators, so these are the ones that they take.
ANYWHERE = "uniform_population climb fixed_points best_point beyond_noise"
ON_POPULATIONS = f"{ANYWHERE} random_immigrants exclusion brownian_exclusion performance_drop told"
TAKEN_ON_BITS = {
    "one_plus_one": f"{ANYWHERE} no_detector recall",
    "moea": ANYWHERE,
    "pbil_memory": f"{ON_POPULATIONS} elite_immigrants",
    "elitism_immigrants": f"{ON_POPULATIONS} resample differential self_adaptive strategy_adaptive "
    "grouped_differential fly fly_by_rank multi_swarm flip_and_keep learn_and_sample reset rand1 "
    f"mutGaussian mutPolynomialBounded {OPERATORS['mate']} {OPERATORS['survive']}",
}
KEEP_THE_BEST = {"multi_swarm", "steady_state", "better_of_pair", "best_distinct", "selBest"}
KEEP_THE_BEST |= {"flip_and_keep", "measure_neighbours"}
# These steps are their algorithm's equations in one operator, so they must change nothing.
SAME = {("fa", "fly"), ("fa2", "fly_by_rank"), ("fa2_ls", "fly_by_rank")}
SAME |= {("elitism_immigrants", "binomial")}  # which is uniform crossover


def reason_to_refuse(algorithm, alias, name):
    if algorithm in TAKEN_ON_BITS:
        reasons = "too small|needs the|lacks|decode cannot act|never sets off|keeps the best"
        return None if name in TAKEN_ON_BITS[algorithm].split() else reasons
    if (algorithm, alias) == ("margins", "step"):
        return "needs the step measure_neighbours"
    for reason, refusing in REFUSED.get(name, {}).items():
        if algorithm in refusing.split():
            return reason
    if (algorithm, alias) == ("fa2_swarms", "step"):
        return "follow_shift needs the step"
    if algorithm == "hypermutation" and alias != "select" and name in KEEP_THE_BEST:
        return "keeps the best"
    return None


def short(toolbox):
    """A run, and the population that it ends with."""
    with patch.object(loop, "diversity", return_value=0.0) as measure:
        run = loop.evolve(toolbox, STATES, frequency=4, population=SIZE, reinit=0.3)
    return run, measure.call_args.args[0]


def course(run, people):
    return run["evaluations"].tolist(), run["best_so_far"].tolist(), people.genes.tolist()


@cache
def usual_course(algorithm):
    return course(*short(ALGORITHMS[algorithm]()))


def pairs():
    for algorithm, build in ALGORITHMS.items():
        toolbox = build()
        for alias, names in OPERATORS.items():
            if hasattr(toolbox, alias) or alias == "improve":
                own = function_of(getattr(toolbox, alias, None))
                yield from ((algorithm, alias, n) for n in names.split() if SHIPPED[n] is not own)


@pytest.mark.parametrize(("algorithm", "alias", "name"), list(pairs()))
def test_an_operator_acts_and_follows_the_change_or_is_refused(algorithm, alias, name):
    toolbox, keywords = ALGORITHMS[algorithm](), KEYWORDS.get(name, {})
    if name in twins.__all__:
        parameters = inspect.signature(SHIPPED[name]).parameters
        keywords = {key: value for key, value in REQUIRED.items() if key in parameters}
    toolbox.register(alias, SHIPPED[name], **keywords)
    if reason := reason_to_refuse(algorithm, alias, name):
        with pytest.raises(InputError, match=reason):
            check(toolbox, SIZE)
        return
    check(toolbox, SIZE)
    run, people = short(toolbox)
    assert alias in run["called"]
    assert (course(run, people) == usual_course(algorithm)) == ((algorithm, name) in SAME)
    if function_of(toolbox.detect) is toolboxes.no_detector:
        assert not run["detections"].any()
        if alias in ("step", "survive", "detect"):  # then old values may stay, as was asked for
            return
    elif name == "fixed_points" and algorithm in TAKEN_ON_BITS:
        return  # random bits do not fit, so their value does not show a change of profits
    elif function_of(toolbox.detect) is not toolboxes.performance_drop:
        assert run["detections"].tolist() == [0, 1]
    elif not run["detections"][1]:  # it can miss a change, which reports then say
        return
    adapted(toolbox, after_change := DynamicFitness(STATES[1:]))
    assert people.fitness.tolist() == after_change.evaluate_all(people.genes).tolist()


def test_no_operator_of_the_manual_or_of_an_algorithm_is_left_out():
    manual = (ROOT / "docs/reference/operators.md").read_text().partition("\n## decode")
    names = set(re.findall(r"^### (\w+)", manual[0] + manual[2].partition("\n## ")[2], re.M))
    for build in ALGORITHMS.values():
        names |= {function_of(one).__name__ for a, one in vars(build()).items() if a in OPERATORS}
    assert names <= set(" ".join(OPERATORS.values()).split())
