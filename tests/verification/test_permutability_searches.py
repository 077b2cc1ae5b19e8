"""Which search decides permutability, what it finds, and what it says when it is cut short."""

from fractions import Fraction

import pytest

from schemeverify import Transition, Verdict, memory
from schemeverify.budget import Budget
from schemeverify.results.certificates import Congruence, Exhaustion, Flows, Weights
from schemeverify.results.verdicts import Condition
from schemeverify.verification.conditions import diamonds, enumeration, flows
from schemeverify.verification.conditions.decide import decide, decide_by_enumeration
from tests.support.explored import explored, spelled, tree

# Steps a and b lead to one state and so must weigh the same, yet ca and cb end in different labels.
NO_WEIGHTS = {0: {"a": 1, "b": 1, "c": 2}, 2: {"a": 3, "b": 4}, 3: {"c": 5}}
# The strings abc and cba end in different event lists, and no diamond links them.
REVERSED = tree("abca", "cba")
# The corners of the diamond of a and b differ after cc. At the start, c disables both.
LATE_MISMATCH = tree("abccc", "bacc", "c")
OPEN_DIAMOND = tree("abc", "bac")


def permutability(table, length=6, max_states=100):
    return decide(explored(table, max_states), length, Budget())[Condition.PERMUTABILITY]


@pytest.mark.parametrize(
    ("table", "length", "method", "certificate"),
    [
        (OPEN_DIAMOND, 1, "explicit", Congruence(7, ((3, 4), (5, 6)))),
        (NO_WEIGHTS, 3, "explicit", Exhaustion(6, 3)),
        (NO_WEIGHTS, 2, "flows", Flows(6, ((1, 4, 5),))),
    ],
)
def test_the_cheapest_argument_that_applies_is_given(table, length, method, certificate):
    found = permutability(table, length)
    assert (found.verdict, found.method, found.certificate) == (Verdict.HOLDS, method, certificate)


def test_weights_come_before_strings():
    assert isinstance(permutability(tree("a", "b")).certificate, Weights)


@pytest.mark.parametrize(
    ("table", "length", "method", "strings"),
    [
        (REVERSED, 3, "explicit", ("abc", "cba")),
        (REVERSED, 2, "flows", ("abc", "cba")),
        (tree("abcaa", "baca"), 1, "explicit", ("abca", "baca")),
        (LATE_MISMATCH, 1, "explicit", ("abcc", "bacc")),
        (tree("abccc", "bacc", "cba"), 1, "explicit", ("abc", "cba")),
    ],
)
def test_the_counterexample_is_a_shortest_one(table, length, method, strings):
    found = permutability(table, length)
    assert (found.method, spelled(found.counterexample)) == (method, strings)
    assert found.counterexample.shortest


def test_a_mismatch_is_not_called_shortest_if_shorter_strings_were_not_tried(monkeypatch):
    monkeypatch.setattr("schemeverify.verification.conditions.decide._MOST_STRINGS", 1)
    monkeypatch.setattr(flows, "_MOST_ARCS", 1)
    example = permutability(tree("abccc", "bacc", "cba")).counterexample
    assert (spelled(example), example.shortest) == (("abcc", "bacc"), False)


@pytest.mark.parametrize(
    ("table", "shortest"), [(tree("abc", "ba"), True), (tree("abcc", "bac"), False)]
)
def test_with_states_unexplored_only_two_steps_are_known_to_be_shortest(table, shortest):
    endless = {"c": {"c": 0}} | {n: {"c": n + 1} for n in range(50)}
    table = table | endless | {"": table[""] | {"c": "c"}}
    assert permutability(table, max_states=20).counterexample.shortest is shortest


def test_part_of_a_scheme_proves_nothing():
    found = permutability(tree("a", "bbbbbb"), length=2, max_states=5)
    assert found.verdict is Verdict.UNKNOWN
    assert found.reason == (
        "no violation in strings of length up to 2 from the first 4 states "
        "(longer ones were not tried; raise --length)"
    )


def test_flows_have_a_limit_on_transitions(monkeypatch):
    monkeypatch.setattr(flows, "_MOST_ARCS", 6)
    assert permutability(NO_WEIGHTS, 2).verdict is Verdict.HOLDS
    monkeypatch.setattr(flows, "_MOST_ARCS", 5)
    assert permutability(NO_WEIGHTS, 2).reason == (
        "no violation in strings of length up to 2 (the exact test takes at most 5 transitions)"
    )


def test_strings_under_different_routings_are_no_counterexample():
    def toss(state):
        return [Transition("a", state + o, outcome=o, probability=Fraction(1, 2)) for o in "xy"]

    table = {"": [*toss(""), Transition("b", "b")], "x": toss("x"), "y": toss("y"), "xy": {"c": 0}}
    assert permutability(table, 3).verdict is Verdict.HOLDS
    assert "with routing, no exact test is known" in permutability(table, 1).reason


@pytest.mark.parametrize("condition", [Condition.PERMUTABILITY, Condition.MONOTONICITY])
@pytest.mark.parametrize(
    ("table", "length", "verdict"),
    [
        (OPEN_DIAMOND, 3, Verdict.HOLDS),
        (OPEN_DIAMOND, 2, Verdict.UNKNOWN),
        (tree("abcc", "bac"), 2, Verdict.UNKNOWN),
        (tree("abcc", "bac"), 3, Verdict.FAILS),
    ],
)
def test_enumeration_proves_only_when_no_longer_string_exists(condition, table, length, verdict):
    assert decide_by_enumeration(explored(table), length, Budget())[condition].verdict is verdict


@pytest.mark.parametrize(("most", "length"), [(2, 0), (3, 1), (5, 1), (6, 1)])
def test_enumeration_stops_after_so_many_strings(most, length):
    """Length 1 has three: the empty string from each of two states, and a from the first."""
    found = enumeration.enumerate_strings(
        explored(tree("a")), enumeration.permutability, 5, Budget(), most
    )
    assert (found.length, found.exhausted) == (length, most == 6)


def test_corners_can_be_told_apart_by_other_labels():
    scheme = explored(tree("abc", "ba"))
    assert diamonds.CornerSearch(scheme).run(Budget())
    assert not diamonds.CornerSearch(scheme, [0] * len(scheme.profiles)).run(Budget())


def test_classes_too_large_for_memory_give_unknown(monkeypatch):
    monkeypatch.setattr(diamonds, "_BYTES_PER_CLASS_MEMBER", 2**40)
    monkeypatch.setattr(memory, "headroom", lambda: 2**30)
    assert str(memory.OutOfMemoryError()) in permutability(OPEN_DIAMOND).reason
