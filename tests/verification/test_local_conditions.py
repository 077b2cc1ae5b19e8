"""What single states and steps decide: cancelled and slowed clocks, routing and persistence."""

from fractions import Fraction

import pytest

from schemeverify import Transition, Verdict
from schemeverify.budget import Budget
from schemeverify.results.verdicts import Condition
from schemeverify.verification.conditions.decide import decide, decide_by_enumeration
from schemeverify.verification.conditions.local import local_findings
from tests.support.explored import explored, tree


def tossing(first, second):
    """Event a has the chances `first` of its outcomes once, and `second` from then on."""
    return {
        state: [Transition("a", 1, outcome=o, probability=Fraction(p, 4)) for o, p in odds.items()]
        for state, odds in enumerate((first, second))
    }


SLOWS_ITSELF = {0: [Transition("a", 1, clocks=2, speed=2)], 1: [Transition("a", 1, clocks=2)]}
SLOWS_ANOTHER = {
    0: [Transition("a", 1), Transition("b", 0, speed=2)],
    1: [Transition("a", 1), Transition("b", 1)],
}


@pytest.mark.parametrize("engine", [decide, decide_by_enumeration])
@pytest.mark.parametrize(
    ("table", "failing"),
    [
        (tree("a"), ""),
        ({0: [Transition("a", 1, speed=2)], 1: {"a": 2}}, ""),
        ({0: [Transition("a", 1, clocks=2)], 1: {"a": 2}}, ""),
        (tree("abc", "bac"), "commuting"),
        (tree("abc", "ba"), "permutability commuting monotonicity"),
        (tree("a", "b"), "noninterruption commuting monotonicity"),
        ({0: [Transition("a", 1, clocks=2)]}, "noninterruption commuting monotonicity"),
        (SLOWS_ITSELF, "monotonicity"),
        (SLOWS_ANOTHER, "commuting monotonicity"),
        (tossing({"x": 1, "y": 3}, {"x": 3, "y": 1}), "routing commuting monotonicity"),
        (tossing({"x": 1, "y": 3}, {"y": 3, "x": 1}), ""),
    ],
)
def test_just_these_conditions_fail(engine, table, failing):
    found = engine(explored(table), 3, Budget())
    assert set(found) == set(Condition)
    assert all(it.certificate for it in found.values() if it.verdict is Verdict.HOLDS)
    failed = {condition for condition, it in found.items() if it.verdict is Verdict.FAILS}
    assert failed == {Condition[name.upper()] for name in failing.split()}


def test_a_step_that_slows_another_event_is_shown_before_one_that_slows_its_own():
    table = {
        0: [Transition("a", 1, clocks=2, speed=2), Transition("b", 0, speed=2)],
        1: [Transition("a", 1, clocks=2), Transition("b", 1)],
    }
    assert decide(explored(table), 3, Budget())[Condition.MONOTONICITY].counterexample.event == "b"


@pytest.mark.parametrize("engine", [decide, decide_by_enumeration])
def test_a_cancelled_clock_is_shown_before_a_change_of_routing(engine):
    table = tossing({"x": 1, "y": 3}, {"x": 3, "y": 1})
    table[0].append(Transition("b", 0))
    found = engine(explored(table), 3, Budget())
    assert found[Condition.ROUTING].verdict is Verdict.FAILS
    assert found[Condition.MONOTONICITY].counterexample.kind == "interruption"


def test_a_running_clock_that_is_cancelled_is_shown_before_a_paused_one():
    table = {0: [Transition("a", 1), Transition("b", 0, speed=0), Transition("c", 0)]}
    found = decide(explored(table), 3, Budget())[Condition.NONINTERRUPTION]
    assert found.counterexample.event == "c"


@pytest.mark.parametrize(
    ("table", "persistent"),
    [
        (tree("a"), True),
        (SLOWS_ANOTHER, True),
        ({0: [Transition("a", 1), Transition("b", 0, speed=0)]}, True),
        (tree("a", "b"), False),
    ],
)
def test_steps_persist_unless_one_stops_another_event(table, persistent):
    assert local_findings(explored(table), Budget()).persistent is persistent


def test_an_interruption_is_listed_once_for_each_kind_of_arc():
    table = {0: {"a": 2, "b": 1}, 1: {"a": 2, "b": 3}, 3: {"a": 2}}
    found = local_findings(explored(table), Budget()).interruptions
    assert [(it.step.event, it.event) for it in found] == [("a", "b")]


def test_a_loss_among_the_first_states_is_known_to_be_shortest():
    found = decide(explored(tree("a", "bbbb"), max_states=3), 3, Budget())
    assert found[Condition.NONINTERRUPTION].counterexample.shortest


def test_too_many_states_give_unknown_and_say_what_to_try():
    found = decide(explored(tree("aaaa"), max_states=3), 3, Budget())
    assert {it.reason for it in found.values()} == {
        "no violation in the first 3 states, but there are more (--max-states is 3); "
        "raise that, or give the model smaller sizes"
    }


@pytest.mark.parametrize("engine", [decide, decide_by_enumeration])
def test_too_little_work_gives_unknown_and_says_so(engine):
    found = engine(explored(tree("aa")), 3, Budget().within(0))[Condition.MONOTONICITY]
    assert found.verdict is Verdict.UNKNOWN
    assert found.reason.startswith("not all states were checked (3 found)")
