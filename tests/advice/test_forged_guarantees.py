"""A guarantee is confirmed only if its level, its evidence and its laws all fit together."""

from dataclasses import replace
from functools import cache

import pytest

import schemeverify as sv
from schemeverify import Guarantee, Level, Verdict
from schemeverify.advice.levels import Known, level_of
from schemeverify.advice.thinning import by_thinning
from schemeverify.budget import Budget
from schemeverify.results.level_certificates import Counting, Polynomial
from schemeverify.results.orders import Question
from schemeverify.verification.trusted.goal_question import Goal
from schemeverify.verification.trusted.guarantees import confirm_guarantee
from schemeverify.verification.trusted.laws import differing_laws, goal_question
from schemeverify.verification.trusted.order_question import order_question
from schemeverify.verification.trusted.replay import RejectedError
from tests.support.textbook_queues import DONE, WARMING_UP, change, queue

LAW = "exponential(rate=1)"
EVENTS = "arrival", "service"
DESK = {"arrivals": LAW, "service": LAW, "capacity": 1, "when_full": "lose"}


def at_the_desk(faster):
    return change(sv.network({"desk": DESK}), [faster], goal=Goal("exit"))


# For each kind of evidence, a change that has it, and its level.
HONEST = {
    "counting": (at_the_desk("desk.service"), Level.ALWAYS),
    "proof": (change(queue("single", k=1), ["service"]), Level.ALWAYS),
    "thinning": (at_the_desk("desk.arrival"), Level.EXPONENTIAL),
    "harm": (change(queue("call-centre", s=1, k=2), ["giving_up"]), Level.CAN_HURT),
}


@cache
def honest(name):
    question, level = HONEST[name]
    found = level_of(question, {}, Known(), Budget(120))
    assert found.level is level
    return found


def confirm(question, guarantee, laws=()):
    return confirm_guarantee(question, dict(laws), guarantee, None, Budget())


@pytest.mark.parametrize("name", HONEST)
def test_an_honest_guarantee_is_confirmed(name):
    question, level = HONEST[name]
    assert confirm(question, honest(name)) == f"{level}; its evidence stands"


@pytest.mark.parametrize(
    ("name", "field", "source", "cause"),
    [
        ("thinning", "harm", "harm", "has a harm"),
        ("thinning", "earlier", "proof", "does not use"),
        ("counting", "earlier", "proof", "does not use"),
        ("harm", "certificate", "counting", "does not fit"),
        ("harm", "harm", "counting", "no rates"),
        ("proof", "earlier", "counting", "no confirmed proof"),
    ],
)
def test_a_level_has_its_own_kind_of_evidence_and_no_other(name, field, source, cause):
    forged = replace(honest(name), **{field: getattr(honest(source), field)})
    with pytest.raises(RejectedError, match=cause):
        confirm(HONEST[name][0], forged)


def test_counting_does_not_cover_arrivals_that_can_be_lost():
    with pytest.raises(RejectedError, match="does not apply"):
        confirm(at_the_desk("desk.arrival"), Guarantee(Level.ALWAYS, certificate=Counting()))


@pytest.mark.parametrize(
    ("verdict", "cause"), [(Verdict.HOLDS, "no evidence"), (Verdict.FAILS, "no confirmed proof")]
)
def test_a_change_that_hurts_is_not_safe_because_its_proof_says_so(verdict, cause):
    question, asked = HONEST["harm"][0], Question(("giving_up",), (), ("done",))
    proof = replace(honest("proof").earlier, verdict=verdict, question=asked, evidence={})
    with pytest.raises(RejectedError, match=cause):
        confirm(question, Guarantee(Level.ALWAYS, earlier=proof))


def test_a_coupling_that_falls_behind_proves_only_the_long_run():
    question = change(sv.loads(WARMING_UP), more="cold")
    found = by_thinning(question, 100, Budget())
    assert confirm(question, found).startswith("long-run")
    with pytest.raises(RejectedError, match="gives the level long-run"):
        confirm(question, replace(found, level=Level.EXPONENTIAL))


def test_a_law_that_the_level_does_not_cover_must_be_named():
    question = change(queue("single", {"service": "uniform(0, 1)"}), ["service"])
    found = by_thinning(question, 100, Budget())
    assert confirm(question, replace(found, other_laws=("service",))).startswith("exponential")
    with pytest.raises(RejectedError, match="not exponential"):
        confirm(question, found)


def with_rates(arrival, service, faster=()):
    """The question and the laws of a change from rates of 1 to these."""
    rates = dict(zip(EVENTS, (arrival, service), strict=True))
    small = queue("single", dict.fromkeys(EVENTS, LAW))
    big = queue("single", {event: f"exponential(rate={rate})" for event, rate in rates.items()})
    laws = differing_laws(asked := order_question(small, big, Question(faster, (), ()), ()))
    return goal_question(asked, laws, DONE), laws


BY_POLYNOMIAL = Guarantee(Level.LONG_RUN, exponential=EVENTS, certificate=Polynomial(in_turn=True))


def test_a_longer_law_has_no_level_but_unknown():
    question, laws = with_rates(1, "1/2", faster=("arrival",))
    assert confirm(question, Guarantee(Level.UNKNOWN), laws).startswith("unknown")
    with pytest.raises(RejectedError, match="not shorter"):
        confirm(question, BY_POLYNOMIAL, laws)


def test_a_polynomial_needs_one_factor_on_all_the_faster_events():
    for question, laws in with_rates(1, 2), with_rates(1, 1, faster=EVENTS):
        assert confirm(question, BY_POLYNOMIAL, laws).startswith("long-run")
    question, laws = with_rates(2, 3)
    with pytest.raises(RejectedError, match="more than one factor"):
        confirm(question, BY_POLYNOMIAL, laws)
