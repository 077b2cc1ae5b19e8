"""The names in a question about two runs, how its parameters are tied, and what a proof covers."""

from fractions import Fraction

import pytest

import schemeverify as sv
from schemeverify import InputError, Step
from schemeverify.errors import LimitError
from schemeverify.model.base import Origin
from schemeverify.model.interpreter import RulesModel
from schemeverify.model.syntax import show
from schemeverify.model.transitions import TransitionModel
from schemeverify.results.orders import Question
from schemeverify.verification.trusted.coverage import of_question
from tests.support.coupled import contradiction
from tests.support.tiny_models import ONCE, PLAIN, asked, chain, coin, model

TWO_EVENTS = model(a="", b="")
WITH_M = model(1, "parameters.m = 1", a="")
WITH_FLAG = model(1, "parameters.m = true", a="")
CLOCKED = sv.loads("variables.n = {initial = 0}\nevents.a = {}\nevents.i = {}")


# ---- Names

REFUSED = {
    "for_all: .*'z'": (PLAIN, PLAIN, {"for_all": "z"}),
    "watch: .*'z'": (PLAIN, PLAIN, {"watch": "z"}),
    "faster: .*'z'": (PLAIN, PLAIN, {"faster": "z"}),
    "extra: .*'b'": (PLAIN, TWO_EVENTS, {"extra": "b"}),
    "link: .*'z'": (PLAIN, PLAIN, {"link": {"z": "k"}, "for_all": "k"}),
    "event 'b'": (TWO_EVENTS, PLAIN, {"extra": "b"}),
    "event 'y'": (PLAIN, TWO_EVENTS, {"rename": {"y": "b"}}),
    "event 'z'": (TWO_EVENTS, PLAIN, {"rename": {"b": "z"}}),
    "a cannot both": (PLAIN, PLAIN, {"extra": "a", "faster": "a"}),
    "extra, .* two models": (PLAIN, None, {"extra": "a"}),
    "rename .* two models": (PLAIN, None, {"rename": {"a": "a"}}),
    "link .* two models": (PLAIN, None, {"link": {"k": "2"}}),
    "k=k needs --for-all": (PLAIN, PLAIN, {"link": {"k": "k"}}),
    "only BIG has m": (PLAIN, WITH_M, {"link": {"m": "2"}, "for_all": "m"}),
    "written as rules": (PLAIN, chain(1), {"for_all": "k"}),
    "i has clocks in one": (PLAIN, CLOCKED, {"watch": "i"}),
    "is induced in the other": (CLOCKED, PLAIN, {}),
    "two events would": (PLAIN, TWO_EVENTS, {"rename": {"a": "b"}}),
    "would have one name": (TWO_EVENTS, model(c=""), {"rename": {"a": "c", "b": "c"}}),
    "no event in common": (PLAIN, model(c=""), {}),
}


@pytest.mark.parametrize("complaint", REFUSED)
def test_a_question_that_does_not_fit_its_models_is_refused(complaint):
    small, big, options = REFUSED[complaint]
    with pytest.raises(InputError, match=complaint):
        asked(small, big, **options)


@pytest.mark.parametrize(
    ("faster", "watch", "complaint"),
    [("z", "a", "faster: "), ("", "z", "watch: "), ("", "i", "i has clocks in one model")],
)
def test_the_names_of_a_further_question_are_checked_too(faster, watch, complaint):
    """Else the theorems would match BIG's i, which takes time, with SMALL's, which takes none."""
    with pytest.raises(InputError, match=complaint):
        asked(PLAIN, CLOCKED).about(Question(tuple(faster), (), tuple(watch)))


@pytest.mark.parametrize(("ours", "theirs"), [("a", "c"), ("i", "j")], ids=["clocked", "induced"])
def test_no_event_is_renamed_to_an_instant_move(ours, theirs):
    """A proof would take it for that move, and so miss that its clock is slowed."""
    big = sv.loads(
        "induced = ['j']\nvariables.n = {initial = 0}\nevents = {b = {}, c = {}}\n"
        f"moves.{ours} = {{when = 'n == 1', update.n = 0}}"
    )
    with pytest.raises(InputError, match=f"{ours} is already the name of an instant move"):
        sv.compare(TWO_EVENTS, big, rename={ours: theirs})


def test_a_renamed_model_keeps_its_steps_at_other_values():
    big = model(2, c="when = 'n < k', update.n = 'n + 1'")
    question = asked(PLAIN, big, rename={"a": "c"}, for_all="k")
    assert [event.name for event in question.sides.fast.events] == ["a"]
    fast = question.at({"k": 1, "big.k": 2}).fast
    assert list(fast.event_list(fast.after([Step("a")]))) == ["a"]


@pytest.mark.parametrize("big", [chain(1), RulesModel(Origin(""), PLAIN.rules, {})])
def test_a_renamed_model_with_no_file_has_no_parameters_to_set_or_leave_open(big):
    fast = asked(model(c=""), big, rename={"c": "a"}).fast
    assert list(fast.event_list(fast.initial)) == ["c"]
    with pytest.raises(InputError, match="parameter 'k'"):
        fast.with_parameters(k=2)
    with pytest.raises(InputError, match="proofs need a model written as rules"):
        fast.rules_for_all(["k"])


def test_outcomes_that_a_reader_numbered_are_not_matched_with_named_ones():
    named, origin = model(a=coin(), b=""), Origin("", mapping="Each command is an event.")
    numbered = RulesModel(origin, named.rules, {})
    assert asked(named, numbered).unnamed == {"a"}
    assert not asked(numbered, numbered).unnamed
    assert not asked(named, TransitionModel(origin, ["a"], 0, lambda _: [], None)).unnamed


# ---- Parameters


@pytest.mark.parametrize(
    ("small", "big", "options", "values", "assumed", "covered"),
    [
        (PLAIN, None, {"for_all": "k"}, {"k": "k"}, ["k >= 1"], "k with k >= 1"),
        (
            PLAIN,
            PLAIN,
            {"for_all": "k"},
            {"k": "big.k"},
            ["k >= 1", "big.k >= 1", "k <= big.k"],
            "k (k >= 1 in both models), with BIG's k no smaller than SMALL's",
        ),
        (
            PLAIN,
            PLAIN,
            {"for_all": "k", "link": {"k": "k + 1"}},
            {"k": "k + 1"},
            ["k >= 1", "k + 1 >= 1"],
            "k (k >= 1 in both models), with BIG's k = k + 1",
        ),
        (
            PLAIN,
            PLAIN,
            {"for_all": "k", "link": {"k": "5"}},
            {},
            ["k >= 1"],
            "k (k >= 1 in SMALL), with BIG's k = 5",
        ),
        (WITH_FLAG, WITH_FLAG, {"for_all": "m"}, {"m": "m"}, [], "m, with BIG's m = m"),
        (WITH_FLAG, WITH_M, {"for_all": "m"}, {"m": "big.m"}, [], "m"),
        (PLAIN, WITH_FLAG, {"for_all": "m"}, {"m": "big.m"}, [], "m"),
        (PLAIN, WITH_M, {"for_all": "m"}, {"m": "big.m"}, [], "m"),
        (WITH_M, PLAIN, {"for_all": "m"}, {}, [], "m"),
    ],
    ids=[
        "one-model",
        "no-smaller",
        "linked",
        "fixed",
        "booleans",
        "two-kinds",
        "boolean-of-big",
        "number-of-big",
        "number-of-small",
    ],
)
def test_how_the_parameters_of_big_range(small, big, options, values, assumed, covered):
    question = asked(small, big, **options)
    sides = question.sides
    assert {name: show(value) for name, value in sides.fast_values.items()} == values
    assert [claim.text for claim in sides.assumptions if claim.text != "true"] == assumed
    assert of_question(question, ties=True) == f"all clock times, and all {covered}"


def test_a_linked_parameter_of_big_is_not_said_to_range_freely():
    question = asked(PLAIN, WITH_M, for_all="m", link={"m": "k + 1"})
    assert of_question(question, ties=True) == "all clock times, with BIG's m = k + 1"


@pytest.mark.parametrize(
    ("text", "complaint"),
    [("k +", r"k=k \+: "), ("k > 1", "expected"), ("k + inf", "expected")],
    ids=["unreadable", "boolean", "unlimited"],
)
def test_a_link_must_give_a_value_of_its_kind(text, complaint):
    with pytest.raises(InputError, match=complaint):
        _ = asked(PLAIN, PLAIN, for_all="k", link={"k": text}).sides


def test_a_link_follows_a_parameter_that_an_open_one_defines():
    small = model(1, "parameters.m = 'k + 1'", a="")
    question = asked(small, PLAIN, for_all="k", link={"k": "m"})
    assert question.at({"k": 7}).fast.parameters["k"] == 8


@pytest.mark.parametrize(
    ("values", "allowed"),
    [
        ({"k": 1, "big.k": 2}, True),
        ({"k": 1, "big.k": 2, "m": 1}, False),
        ({"k": 2, "big.k": 1}, False),
        ({"k": 1, "big.k": Fraction(3, 2)}, False),
        ({"k": 1, "big.k": float("inf")}, False),
    ],
    ids=["ordered", "surplus", "disordered", "fraction", "unlimited"],
)
def test_the_values_that_a_question_ranges_over(values, allowed):
    assert asked(PLAIN, PLAIN, for_all="k").allows(values) is allowed


def test_a_value_that_breaks_a_model_is_named():
    question = asked(model("'3 - k'", a=""), for_all="k")
    with pytest.raises(InputError, match="with k=4; to exclude that"):
        question.at({"k": 4})


def test_the_solver_needs_rules():
    with pytest.raises(LimitError, match="written as rules"):
        _ = asked(PLAIN, chain(1)).sides


# ---- Clocks for induced events

EARLY = model(1, "moves.z = {when = 'n == 0', update = {n = 1, i = 1}}", a="")


def test_what_is_induced_before_the_first_event_is_no_head_start():
    with pytest.raises(LimitError, match="induce i before the first event"):
        asked(model(a=f"{ONCE}, update.i = 1"), EARLY, watch="i").with_clocks_for_induced()
    assert asked(EARLY, watch="i").with_clocks_for_induced().slow.events == ("a", "i")
    assert asked(EARLY, chain(1), watch="i").with_clocks_for_induced().slow.events == ("a", "i")


def test_a_variable_of_big_does_not_hide_a_parameter_of_small():
    """BIG's move fires at the start because the parameter m is positive, though its own m is 0."""
    small = sv.loads(
        "induced = ['i']\nparameters.m = 1\nassume = ['m >= 1']\nvariables.n = {initial = 0}\n"
        f"events.a = {{{ONCE}, update.i = 'm > 500'}}"
    )
    move = "moves.z = {when = 'k > 0 and m == 0', update = {m = 1, i = 1}}"
    big = model(1, "variables.m = {initial = 0, min = 0, max = 1}", move, a=ONCE)
    question = asked(small, big, watch="i", for_all="m", link={"k": "m"})
    instance = question.at({"m": 501})
    assert contradiction(instance.slow, instance.fast, instance.question)
    with pytest.raises(LimitError, match="induce i before the first event"):
        question.with_clocks_for_induced()


@pytest.mark.parametrize(
    ("update", "complaint"),
    [("update.i = 'n - 1'", "i occurs -1 times"), ("update.n = 2", "n=2 is out of range")],
)
def test_a_fault_is_told_in_the_names_that_the_user_wrote(update, complaint):
    slow = asked(model(a=update), watch="i").with_clocks_for_induced().slow
    with pytest.raises(InputError, match=complaint):
        slow.successor(slow.initial, Step("a"))
