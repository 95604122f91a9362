"""Each algorithm's population, and the notices about what a run cannot respond to."""

import re
from pathlib import Path

import pytest

from environments.errors import InputError
from environments.instances import load
from tests.examples import having, numbers
from workflows.api import Optimiser, load_runs
from workflows.planning import designs, notices
from workflows.planning.experiment import Experiment
from workflows.running.loop import evolve
from workflows.toolboxes import de, fa2, random_

MINE = """
from workflows.toolboxes import de, random_

def sized(**attributes):
    vars(toolbox := random_()).update(attributes)
    return toolbox

def small():
    return sized(size=7)

def own(population=8):
    return sized(size=population)

def unsized(population=8):
    return sized(mine=population)

def swept():
    return sized(size=[5, 6])

def misspelt():
    return sized(pop_size=7)

def mistaken():
    return sized(population=7)

def half():
    return sized(size=2.5)

def deaf():
    toolbox = de()
    toolbox.register("respond", lambda population, run: run.evaluated(population.genes))
    return toolbox
"""
PROBLEM = ["--instance", "builtin:3x20", "--environments", 2, "--frequency", 3, "--runs", 2]
FLAGS = [*PROBLEM, "--toolboxes", "mine.py"]


@pytest.fixture(autouse=True)
def mine(dmkp):
    Path("mine.py").write_text(MINE)


def planned(algorithm, **keywords):
    asked = Experiment(
        algorithms=algorithm, instance="builtin:3x20", toolboxes="mine.py", **keywords
    )
    notices.warn_of_unused_settings(asked, plan := designs.dynamic(asked))
    return [variant.population for variant in plan.variants]


@pytest.mark.parametrize(
    ("algorithm", "keywords", "expected", "notice"),
    [
        ("small", {}, [7], ""),
        ("small", {"population": 100}, [100], "population of 100 overrides it"),
        ("small", {"population": 30, "set": "small.population=5,6"}, [5, 6], ""),
        ("small", {"set": ["small.population=5", "small.population=6"]}, [6], "replaces it"),
        ("own", {}, [8], ""),
        ("own", {"population": 30, "set": "own.population=5"}, [5], ""),
        ("unsized", {"set": "unsized.population=5"}, [100], "runs with a population of 100"),
        ("misspelt", {}, [100], "Did you mean 'size'"),
        ("swept", {}, [100], "with a whole number"),
    ],
)
def test_set_overrides_the_flag_and_that_the_toolbox(algorithm, keywords, expected, notice, caplog):
    assert planned(algorithm, **keywords) == expected
    assert [notice in line for line in caplog.messages] == ([True] if notice else [])


@pytest.mark.parametrize(
    ("algorithm", "setting", "message"),
    [
        ("mistaken", (), "write toolbox.size = 7"),
        ("half", (), "toolbox.size is 2.5, expected a whole number"),
        ("small", "small.population=0", "found 0, expected a whole number from 1"),
        ("small", "small.populaton=9", "Did you mean 'population'"),
        ("deaf", "deaf.population=9,2", r"deaf\[population=2\]: a population of 2 is too small"),
    ],
)
def test_a_bad_population_is_refused(algorithm, setting, message):
    with pytest.raises(InputError, match=message):
        planned(algorithm, set=setting)


def test_each_algorithm_runs_with_its_own_population_and_no_other_answers_for_it(dmkp):
    flags = [*FLAGS, "--reinit", 0, "--algorithms", "small", "random", "--out", "out"]
    _, out, _ = dmkp("dynamic", *flags, "--set", "random.population=5,100")
    assert "The population is 100, but small has 7." in out
    first = load_runs("out").query("environment == 1")
    assert first["population"].unique().tolist() == [7, 5, 100]
    assert (first["evaluations"] == 4 * first["population"] + 3).all()  # with the detector's
    assert "0 stored, 4 to compute" in dmkp("dynamic", *flags, "--population", 100)[2]
    assert load_runs("out").query("environment == 1")["evaluations"].unique().tolist() == [403]


def test_a_population_gives_the_same_numbers_however_it_is_set(dmkp):
    flags = [*PROBLEM, "--algorithms", "fa2", "--reinit", 0.3]
    dmkp("dynamic", *flags, "--population", 9, "--out", "flag")
    dmkp("dynamic", *flags, "--set", "fa2.population=9", "--out", "set")
    flag, by_set = (numbers(name).drop(columns="algorithm") for name in ("flag", "set"))
    assert flag.equals(by_set)


def test_the_optimiser_takes_the_toolboxs_size_unless_it_is_given_one():
    (toolbox := de()).size = 7
    space = {"low": 0, "high": 1, "size": 3, "detect": False}
    assert len(Optimiser(toolbox, **space).ask()) == 7
    assert len(Optimiser(toolbox, **space, population=9).ask()) == 9


@pytest.mark.parametrize(
    ("build", "population", "clock", "frequency", "is_told"),
    [
        (fa2, 40, "evaluations", 200, True),  # a generation has hundreds of moves
        (fa2, 8, "evaluations", 200, False),
        (fa2, 40, "generations", 1, False),
        (random_, 200, "evaluations", 200, False),
        (random_, 201, "evaluations", 200, True),
        (random_, 900, "evaluations", 200, True),  # the first population outlasts the run
    ],
)
def test_a_generation_that_outlasts_an_environment_is_told(
    build, population, clock, frequency, is_told
):
    environments = load("builtin:3x20", environments=3)
    run = evolve(build(), environments, frequency=frequency, clock=clock, population=population)
    assert run["outlasted"].any() == is_told


def test_under_jitter_the_shortest_environment_counts():
    settings = {"frequency": 110, "clock": "evaluations", "jitter": 0.8}
    run = evolve(random_(), load("builtin:3x20"), **settings)
    assert run["lengths"].min() < 100
    assert run["outlasted"].all()


def test_one_note_names_the_algorithms_whose_generations_are_too_long(dmkp):
    flags = ["--instance", "peaks", "--environments", 2, "--runs", 1, "--algorithms", "de"]
    _, out, _ = dmkp("compare", *flags, "--frequency", 30, 50, "--set", "de.population=9,40,60")
    note = "A generation of de[population=40] and de[population=60] outlasted an environment"
    assert out.count("outlasted") == out.count(note) == 1


def test_a_response_that_never_reads_the_restart_fraction_shows_no_effect_of_it(dmkp):
    flags = [*FLAGS, "--population", 6, "--algorithms", "de", "deaf"]
    _, out, _ = dmkp("dynamic", *flags, "--reinit", 0.7, 0.3, "--out", "both")
    assert "--reinit does not act on deaf: no run read" in out
    dmkp("dynamic", *flags, "--reinit", 0.9, "--out", "third")
    merged = dmkp("report", "both", "third")[1]
    errors = numbers("both").groupby(["algorithm", "copy", "reinit"])["offline_error"].mean()
    assert errors["deaf", True, 0.7] == errors["deaf", False, 0.3]
    assert errors["de", False, 0.7] != errors["de", False, 0.3]
    assert re.findall(r"(?m)^(DE|deaf) +(any|\d+ %) +2 ", merged) == [
        ("DE", "70 %"),
        ("DE", "30 %"),
        ("deaf", "any"),
        ("DE", "90 %"),
    ]
    assert "--reinit" not in dmkp("dynamic", *flags, "--reinit", 0, "--out", "none")[1]


def test_any_operator_may_read_the_restart_fraction():
    def step(population, run):
        return run.evaluated(run.draw(len(population)) * (1 - run.reinit))

    environments = load("builtin:3x20", environments=1)
    for toolbox, has_read in (de(), False), (having(de(), step=step), True):
        assert evolve(toolbox, environments, frequency=2)["read_reinit"].tolist() == [has_read]
