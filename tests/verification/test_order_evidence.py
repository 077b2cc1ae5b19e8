"""A claim about two runs is confirmed only if its evidence shows just what it says."""

from dataclasses import replace

import pytest

import schemeverify as sv
from schemeverify import Verdict
from schemeverify.budget import Budget
from schemeverify.results.certificates import Closure, Coupling, Role
from schemeverify.results.comparisons import Exclusion, Inclusion
from schemeverify.results.orders import Earlier, Question
from schemeverify.results.verdicts import Condition
from schemeverify.verification.trusted.evidence import confirm_holds
from schemeverify.verification.trusted.order_question import order_question
from schemeverify.verification.trusted.replay import RejectedError
from tests.support.broken_hypotheses import STEP_X, STEP_Y, rules
from tests.support.coupled import contradiction
from tests.support.forging import comparison, refusal

N, R, P, C, M = Condition
LOSS = sv.load("loss-queue", k=1)
ONE_CLOCK, TWO_CLOCKS = (sv.loads(rules(f"clocks = {n}", STEP_Y)) for n in (1, 2))
CANCELLING = sv.loads(rules(STEP_X, "when = 'x < 1'"))
FOLLOWED, SHARED = (Coupling(dict.fromkeys("ab", role)) for role in (Role.FOLLOWED, Role.SHARED))
SECOND_CLOCK = Exclusion("clocks", (), "a")


@pytest.mark.parametrize(
    ("inclusion", "words"),
    [
        (Inclusion(Verdict.FAILS, ""), "has no counterexample"),
        (Inclusion(Verdict.HOLDS, "", counterexample=SECOND_CLOCK), "not plainly"),
        (Inclusion(Verdict.FAILS, "", covers="all", counterexample=SECOND_CLOCK), "not plainly"),
    ],
)
def test_inclusion_has_a_counterexample_just_if_it_fails(inclusion, words):
    honest = comparison(TWO_CLOCKS, ONE_CLOCK, Verdict.UNKNOWN, lack=SECOND_CLOCK)
    assert sv.recheck(TWO_CLOCKS, honest, big=ONE_CLOCK).verdict is Verdict.HOLDS
    assert words in refusal(TWO_CLOCKS, replace(honest, inclusion=inclusion), ONE_CLOCK)


@pytest.mark.parametrize(
    "proof",
    [
        {"argument": "the race"},
        {"covers": "all clock times"},
        {"covers_ties": True},
        {"evidence": {"relevance": Closure()}},
    ],
    ids=lambda proof: next(iter(proof)),
)
def test_only_a_verdict_that_holds_has_a_proof(proof):
    fails = sv.check(LOSS, faster="arrival", guarantees=False)
    assert "yet has a proof" in refusal(
        LOSS, replace(fails, earlier=replace(fails.earlier, **proof))
    )
    unknown = Earlier(Verdict.UNKNOWN, fails.earlier.question, **proof)
    assert "yet has evidence" in refusal(LOSS, replace(fails, earlier=unknown, witness=None))


def test_an_unknown_has_no_witness():
    fails = sv.check(LOSS, faster="arrival", guarantees=False)
    unknown = Earlier(Verdict.UNKNOWN, fails.earlier.question)
    assert "yet has evidence" in refusal(LOSS, replace(fails, earlier=unknown))


def confirm(small, big, evidence, faster=(), watch=None, **stated):
    question = Question(faster, (), watch or small.events)
    earlier = Earlier(Verdict.HOLDS, question, evidence=evidence, **stated)
    confirm_holds(order_question(small, big, question, ()), earlier, Budget())


def finding(model, condition):
    return sv.check(model).conditions[condition]


def by_theorem(small, big, inclusion=FOLLOWED):
    return {N: finding(small, N), M: finding(big, M), "inclusion": inclusion}


def test_a_proof_that_leaves_out_ties_must_say_so():
    big = sv.loads("variables.y = { initial = 0 }\n[events.b]\n[events.a]")
    small = sv.loads("variables.y = { initial = 0 }\n[events.a]\n[events.b]")
    confirm(small, small, {"race": SHARED})
    confirm(small, big, {"race": SHARED}, covers="all clock times, with no ties")
    with pytest.raises(RejectedError, match="ties"):
        confirm(small, big, {"race": SHARED})


def test_a_coupling_on_equal_clocks_says_nothing_of_shorter_ones():
    assert contradiction(CANCELLING, CANCELLING, Question(("a",), (), ("b",)))
    confirm(CANCELLING, None, {"race": SHARED})
    with pytest.raises(RejectedError, match="do not answer the question"):
        confirm(CANCELLING, None, {"race": SHARED}, faster=("a",))


def test_a_true_counterexample_is_no_evidence_that_monotonicity_holds():
    refutation = finding(CANCELLING, M)
    assert refutation.verdict is Verdict.FAILS
    with pytest.raises(RejectedError, match="no evidence of monotonicity"):
        confirm(CANCELLING, None, {M: refutation}, faster=("a",))


def test_the_theorem_needs_inclusion_to_be_true():
    confirm(ONE_CLOCK, TWO_CLOCKS, by_theorem(ONE_CLOCK, TWO_CLOCKS))
    assert contradiction(TWO_CLOCKS, ONE_CLOCK, Question((), (), ("a",)))
    with pytest.raises(RejectedError, match="do not keep to their roles"):
        confirm(TWO_CLOCKS, ONE_CLOCK, by_theorem(TWO_CLOCKS, ONE_CLOCK))


def test_the_evidence_of_inclusion_has_the_roles_of_inclusion():
    with pytest.raises(RejectedError, match="not those of inclusion"):
        confirm(ONE_CLOCK, TWO_CLOCKS, by_theorem(ONE_CLOCK, TWO_CLOCKS, SHARED))


@pytest.mark.parametrize("name", ["race", "relevance", M])
def test_evidence_that_the_argument_does_not_use_is_rejected(name):
    used = {name: {"race": SHARED, "relevance": Closure(), M: finding(ONE_CLOCK, M)}[name]}
    confirm(ONE_CLOCK, None, used)
    with pytest.raises(RejectedError, match="does not use the evidence of inclusion"):
        confirm(ONE_CLOCK, None, used | {"inclusion": FOLLOWED})
