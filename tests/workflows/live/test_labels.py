"""pandas labels are used or refused, and items come and go by them."""

import pickle

import numpy as np
import pandas as pd
import pytest

from tests.workflows.live.problems import POINTS, measure
from workflows.api import InputError, Optimiser

COSTS = pd.Series([1, 5, 9, 2, 3], list("abcde"))
TABLE = pd.DataFrame([[1, 5, 9, 2, 3], [4, 1, 1, 6, 2]], ["money", "staff"], list("abcde"))
LIMITS = pd.Series({"staff": 7, "money": 11})


def offered(search):
    """All the sets that it offers, by their items' names."""
    search.tell([np.nan] * len(search.pending), search.pending)
    return {frozenset(np.array(search.names, object)[row]) for row in search.ask(150)}


def fitting(weights, capacities):
    weights = pd.DataFrame([weights]) if isinstance(weights, pd.Series) else weights
    masks = (np.arange(2 ** weights.shape[1])[:, None] >> np.arange(weights.shape[1]) & 1) > 0
    sets = (weights.columns[mask] for mask in masks)
    return {frozenset(one) for one in sets if (weights[one].sum(axis=1) <= capacities).all()}


@pytest.mark.parametrize("weights", [TABLE, [TABLE.loc["money"], TABLE.loc["staff"][::-1]]])
def test_weights_and_capacities_are_matched_by_label(weights):
    in_order = LIMITS[TABLE.index]
    search = Optimiser("de", weights=weights, capacities=LIMITS if weights is TABLE else in_order)
    assert offered(search) == fitting(TABLE, in_order)
    search.changed(weights=TABLE.iloc[::-1, ::-1], capacities=LIMITS + 1)
    assert search.names == list("abcde")
    assert offered(search) == fitting(TABLE, in_order + 1)
    search.changed(capacities={"staff": 3})
    assert offered(search) == fitting(TABLE, [12, 3])


@pytest.mark.parametrize(
    ("first", "later", "names"),
    [
        (COSTS, COSTS[::-1], "abcde"),
        (COSTS, COSTS.drop("b"), "acde"),
        (COSTS.to_dict(), {"z": 4, "e": 3, "a": 1}, "zea"),
        (COSTS, COSTS.rename({"b": "z"}), "azcde"),
        (COSTS.to_numpy(), COSTS, "abcde"),
        (COSTS.to_numpy(), COSTS.reset_index(drop=True)[::-1], range(5)),
        (COSTS.to_numpy(), COSTS.reset_index(drop=True).drop(1), [0, 2, 3, 4]),
    ],
)
def test_labelled_weights_say_which_items_there_are(first, later, names):
    search = Optimiser("de", weights=first, capacities=8, population=5)
    search.tell(range(3), search.ask(3))
    search.changed(weights=later)
    search = pickle.loads(pickle.dumps(search))
    assert search.names == list(names)
    assert offered(search) == fitting(pd.Series(later), 8)


def test_weights_without_labels_of_their_own_go_by_position():
    search = Optimiser("de", weights=COSTS, capacities=8, population=5)
    for weights in (pd.Series(COSTS.to_numpy()[::-1]), COSTS.to_numpy()[::-1]):
        search.changed(weights=weights)
        assert offered(search) == fitting(pd.Series(np.array(weights), COSTS.index), 8)


def test_when_items_come_and_go_the_search_starts_from_its_best_and_keeps_its_history():
    search = Optimiser("de", weights=COSTS, capacities=9, population=5)
    late = search.ask(2)
    search.tell([50], pd.DataFrame([{"e": 1, "d": 0, "c": 0, "b": 1, "a": 1}]))
    search.changed(weights={"z": 1, "e": 3, "a": 1})
    assert search.pending.shape == (0, 3)
    first = search.ask(1)
    assert first.tolist() == [[False, True, True]]
    search.tell([98, 99], late)
    search.tell([7], first)
    history = search.history
    assert list(history) == [*"zeabcd", "value", "changes"]
    assert history.iloc[[0, 3]].to_numpy().tolist() == [
        [0, 1, 1, 1, 0, 0, 50, 0],
        [0, 1, 1, 0, 0, 0, 7, 1],
    ]
    assert np.array_equal(history.loc[1:2, list("abcde")], late)
    assert search.best_value == 7


def test_a_history_can_be_told_to_another_search(tmp_path):
    costs = COSTS.rename({"a": "value"})
    old = Optimiser("de", weights=costs, capacities=8, population=5)
    old.tell(np.arange(9.0), old.ask(9))
    old.history.to_csv(tmp_path / "log.csv")
    log = pd.read_csv(tmp_path / "log.csv").sample(frac=1, random_state=1)
    new = Optimiser("de", weights=costs[::-1], capacities=8)
    new.tell(log["value_"].sort_index(), log[old.names])
    assert (new.best[::-1].tolist(), new.best_value) == (old.best.tolist(), 8)


@pytest.mark.parametrize("relabel", [lambda s: s[::-1], lambda s: s.set_axis(s.index + 100)])
@pytest.mark.parametrize("as_frame", [False, True])
def test_labelled_values_reach_their_rows(relabel, as_frame):
    search = Optimiser("de", **POINTS, population=5)
    values = relabel(pd.Series(measure(rows := search.ask())))
    search.tell(values.to_frame() if as_frame else values)
    assert search.history["value"].tolist() == measure(rows).tolist()


def test_bounds_are_matched_by_label():
    search = Optimiser(low=pd.Series({"x": 0, "y": 10}), high={"y": 11, "x": 1})
    assert search.names == ["x", "y"]
    assert (search.ask() // 1 == [0, 10]).all()


def test_labels_that_cannot_be_used_are_refused():
    search = Optimiser("de", weights=TABLE, capacities=LIMITS, population=5)
    rows = search.ask(3)
    square = TABLE[["a", "b"]]
    for call, message in [
        (lambda: search.tell(pd.Series([1, 2, 3], list("cab"))), "labelled 'c', 'a', 'b'"),
        (lambda: search.tell(pd.Series([1, 2, 3], [2, 0, 1]), rows), "to_numpy"),
        (lambda: search.tell([1, 2, 3], pd.DataFrame(rows, None, list("abcdz"))), "lack 'e'.*'z'"),
        (lambda: search.tell([1], [[0, 2, 0, 0, 0]]), "holds 2, expected True or False"),
        (lambda: search.changed(capacities={"staff": 1, "mony": 2}), "lack 'money'"),
        (lambda: search.changed(capacities={"STAFF": 1, "MONEY": 2}), "lack 'money', 'staff'"),
        (lambda: search.changed(weights=TABLE.T), "found 5 rows of weights, expected 2"),
        (lambda: search.changed(weights=TABLE.set_axis(list("aabcd"), axis=1)), "repeat"),
        (lambda: search.changed(weights=TABLE.to_numpy()[:, :4]), "a column for each item"),
        (lambda: search.changed(weights=TABLE.where(TABLE < 9)), "is nan"),
        (lambda: Optimiser(weights=square.T, capacities=LIMITS), r"weights\.T"),
    ]:
        with pytest.raises(InputError, match=message):
            call()
    assert (search.changes, len(search.history), search.names) == (0, 0, list("abcde"))
    assert np.array_equal(search.pending, rows)


def test_numbers_that_a_csv_file_has_made_text_still_match():
    search = Optimiser("de", weights=pd.Series([1, 2], [101, 7]), capacities=2)
    search.tell([1], pd.DataFrame({"7": [1], "101": [0]}))
    assert search.best.tolist() == [False, True]


@pytest.mark.parametrize("first", [COSTS.to_numpy(), COSTS.reset_index(drop=True)])
def test_the_first_labels_name_the_items_that_there_were(first):
    search = Optimiser("de", weights=first, capacities=8)
    search.tell([1], [[1, 1, 0, 0, 0]])
    search.changed(weights=COSTS)
    assert search.history.to_dict("records") == [
        {"a": 1, "b": 1, "c": 0, "d": 0, "e": 0, "value": 1, "changes": 0}
    ]


def test_values_may_be_told_for_pending_while_sets_of_former_items_are_out():
    search = Optimiser("de", weights=COSTS, capacities=8)
    search.ask(4)
    search.changed(weights=COSTS.drop("a"))
    rows = search.ask(4)
    search.tell([1, 9, 2, 3])
    assert np.array_equal(search.best, rows[1])
