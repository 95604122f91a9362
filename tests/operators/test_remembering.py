"""Algorithms that remember: the notice on a stale memory, and what they need to renew it."""

import numpy as np
import pytest

from docs.examples.binary_pso import binary_pso
from operators.attributes import attributed
from operators.population import Population
from operators.responses import reinitialise
from tests.examples import having, sequence
from workflows.running.loop import evolve
from workflows.toolboxes import de, hypermutation, memory, tracker


def remarks(toolbox, environments=None):
    environments = environments or sequence(3)
    return evolve(toolbox, environments, frequency=8, population=20, reinit=0.3)["remarks"].tolist()


def test_a_memory_that_the_response_leaves_stale_is_named_by_its_key():
    assert remarks(binary_pso()) == []
    (remark,) = remarks(having(binary_pso(), respond=reinitialise))
    assert "run.state['best']" in remark


def test_restarted_rows_do_not_hide_the_stale_ones():
    def respond(people, run):
        people = reinitialise(people, run)
        run.state["best"].put(run.restarted, people.pick(run.restarted))
        return people

    assert "run.state['best']" in remarks(having(binary_pso(), respond=respond))[0]


def test_a_memory_that_is_evaluated_to_the_same_values_is_not_stale():
    def one_by_one(people, run):
        best = run.state["best"]
        best.fitness[:] = [run.problem.evaluate(row.tolist())[0] for row in best.genes]
        return people

    for toolbox in binary_pso(), having(binary_pso(), respond=one_by_one):
        alarmed = having(toolbox, detect=lambda people, run: run.generation == 3)
        assert remarks(alarmed, sequence(1)) == []


@pytest.mark.parametrize("holding", [lambda kept: [kept], lambda kept: {"a": kept}])
def test_so_is_one_in_a_list_or_a_dictionary(holding):
    def keep(people, run):
        run.state.setdefault("archive", holding(people.pick(np.arange(3))))
        return people

    assert "run.state['archive']" in remarks(having(de(), improve=keep))[0]


@pytest.mark.parametrize("builder", [de, memory, hypermutation, tracker])
def test_a_response_tells_which_rows_it_restarted(builder):
    def respond(people, run):
        assert not len(run.restarted)
        people = usual(people, run)
        counts.append(len(set(run.restarted.tolist())))
        return people

    counts, usual = [], builder().respond
    remarks(having(builder(), respond=respond, detect=de().detect))
    assert counts == [6, 6]


def test_those_are_the_rows_whose_genes_are_new():
    def respond(people, run):
        before = people.genes.copy()
        people = reinitialise(people, run)
        changed = np.flatnonzero((people.genes != before).any(axis=1))
        agreements.append(changed.tolist() == sorted(run.restarted))
        return people

    agreements = []
    remarks(having(de(), respond=respond))
    assert agreements == [True, True]


def test_two_populations_are_joined_with_their_attributes_and_stay_as_they_were():
    first = Population(attributed(np.zeros((1, 2)), [{"age": 3}]), np.array([5.0]))
    second = Population(np.ones((2, 2)), np.array([6.0, 7.0]))
    both = first.joined(second)
    assert (both.genes.tolist(), both.fitness.tolist()) == ([[0, 0], [1, 1], [1, 1]], [5, 6, 7])
    assert both.genes.attributes.tolist() == [{"age": 3}, None, None]
    both.genes[:] = 9
    assert (first.genes.max(), second.genes.max()) == (0, 1)
