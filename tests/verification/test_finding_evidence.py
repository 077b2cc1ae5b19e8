"""A finding about one model is confirmed only if its evidence shows just what it says."""

from dataclasses import replace
from fractions import Fraction

import pytest

import schemeverify as sv
from schemeverify import Counterexample, Step, Verdict
from schemeverify.budget import Budget
from schemeverify.results.certificates import Congruence, Exhaustion, Flows, Lemma, Proof, Weights
from schemeverify.results.orders import Earlier, Question
from schemeverify.results.verdicts import Condition, Subject
from schemeverify.scheme.smt.proofs import ARGUMENTS
from schemeverify.verification.trusted.evidence import confirm_check
from tests.support.broken_hypotheses import COIN, STEP_X, STEP_Y, remembering, rules
from tests.support.forging import claiming, refusal, string

N, R, P, C, M = Condition
FAIR = COIN % ("1/2", "1/2")
INDEPENDENT = sv.loads(rules(STEP_X, STEP_Y))
CANCELLING = sv.loads(rules(STEP_X, "when = 'x < 1'"))


def example(model, kind, first, second, event, **more):
    start = model.describe(model.initial)
    return Counterexample(kind, start, (), string(first), string(second), event, **more)


def failing(model, condition, *shape, **more):
    return claiming(model, condition, Verdict.FAILS, counterexample=example(model, *shape), **more)


def first_verdict(model, result):
    return confirm_check(model, result, Budget()).evidence[0].verdict


@pytest.mark.parametrize(
    ("a", "b", "condition", "shape", "words"),
    [
        (STEP_X, STEP_Y, C, ("states", "a b", "b a", None), "the same state"),
        (STEP_X, f"when = 'x < 1'; {FAIR}", R, ("routing", "", "a", "b"), "not active after both"),
        (STEP_X, f"when = 'x < 1'; {FAIR}", R, ("routing", "a", "", "b"), "not active after both"),
        (STEP_X, FAIR, R, ("routing", "", "a", "b"), "routed alike"),
        # The clock that ran out is not slowed: the next one only starts at a lower speed.
        (f"{STEP_X}; speed = '3 - x'", STEP_Y, M, ("slowdown", "", "a", "a"), "loses nothing"),
    ],
)
def test_a_counterexample_to_a_condition_that_holds_is_rejected(a, b, condition, shape, words):
    model = sv.loads(rules(a, b))
    assert sv.check(model).conditions[condition].verdict is Verdict.HOLDS
    assert words in refusal(model, failing(model, condition, *shape))


def test_an_interruption_of_monotonicity_may_take_several_steps():
    model = sv.loads(rules(STEP_X, "when = 'x < 2'"))
    assert first_verdict(model, failing(model, M, "interruption", "", "a a", "b")) is Verdict.HOLDS


@pytest.mark.parametrize(
    ("speed", "ending"), [(1, "x=0, y=0, though a[h] or a[t] can"), (0, "y=0")]
)
def test_an_impossible_step_is_rejected_with_the_outcomes_that_are_possible(speed, ending):
    model = sv.loads(rules(f"speed = {speed}; {FAIR}", STEP_Y))
    assert refusal(model, failing(model, N, "interruption", "", "a:z", "b")).endswith(ending)


CANCELLATION = example(CANCELLING, "interruption", "", "a", "b")


@pytest.mark.parametrize(
    ("verdict", "evidence", "words"),
    [
        ("fails", {"counterexample": CANCELLATION, "certificate": Congruence(3)}, "has a proof"),
        ("fails", {"counterexample": CANCELLATION, "covers": "all states"}, "has a proof"),
        ("unknown", {"certificate": Congruence(3)}, "has evidence"),
        ("unknown", {"covers": "all states"}, "has evidence"),
        ("unknown", {"counterexample": CANCELLATION}, "has evidence"),
    ],
)
def test_a_finding_carries_no_evidence_for_another_verdict(verdict, evidence, words):
    assert words in refusal(CANCELLING, claiming(CANCELLING, N, Verdict(verdict), **evidence))


# With several clocks and a speed, (M) can fail though no event is ever later.
BEYOND = sv.loads(rules("when = 'x < 1'; update.x = '1'", "when = 'x < 1'; clocks = 2; speed = 2"))
UNDECIDED = Earlier(Verdict.UNKNOWN, Question(("a",), (), ("b",)))


@pytest.mark.parametrize(
    ("condition", "has_witness", "earlier", "verdict"),
    [
        (N, False, None, Verdict.HOLDS),
        (M, False, None, Verdict.FAILS),
        (M, True, None, Verdict.HOLDS),
        (M, False, UNDECIDED, Verdict.UNKNOWN),
        (M, True, UNDECIDED, Verdict.UNKNOWN),  # that witness would be about `earlier`
    ],
)
def test_beyond_the_theory_only_a_witness_refutes_monotonicity(
    condition, has_witness, earlier, verdict
):
    witness = sv.check(BEYOND).witness if has_witness else None
    assert bool(witness) == has_witness
    result = failing(BEYOND, condition, "interruption", "", "a", "b", witness=witness)
    assert first_verdict(BEYOND, replace(result, earlier=earlier)) is verdict


# For whole k, b is never cancelled.
WHOLE = sv.loads(
    "parameters.k = 1\n"
    + rules(STEP_X, "when = 'x < 1 or k <= 1 or k >= 2'").replace("max = 2", "max = 'k + 1'", 2)
)
GAPPED = sv.loads("parameters.k = 1\n" + rules(STEP_X, "when = 'x < 1 or k <= 1 or k >= 2'"))


@pytest.mark.parametrize(
    ("model", "k", "words"),
    [(GAPPED, Fraction(3, 2), "k is not a whole number"), (WHOLE, -5, "variables.x")],
    ids=["a fraction", "no model"],
)
def test_a_failure_for_all_values_is_at_one_that_is_ranged_over(model, k, words):
    found = replace(example(model, "interruption", "", "a", "b"), parameters={"k": k})
    forged = claiming(model, N, Verdict.FAILS, for_all=("k",), counterexample=found)
    assert words in refusal(model, forged)


@pytest.mark.parametrize(
    ("saved", "words"),
    [({"settings": {"other": 1}}, "another model"), ({"parameters": {"k": True}}, "k=true")],
)
def test_a_result_without_a_fingerprint_must_still_have_the_model_s_parameters(saved, words):
    assert words in refusal(GAPPED, sv.CheckResult(Subject(**saved), {}))


def last_two_differ(third):
    """The two orders of a and b end in states 3 and 4, which `third` tells apart."""
    return sv.loads(remembering(f"when = 'x + y == 2'\n{third}"))


@pytest.mark.parametrize(
    ("third", "classes"),
    [("clocks = 'z'", ((3, 4),)), (COIN % (("z / 2",) * 2), ((3, 4),))],
    ids=["clocks", "outcomes"],
)
def test_a_class_holds_only_states_that_no_step_tells_apart(third, classes):
    model = last_two_differ(third)
    forged = claiming(model, P, Verdict.HOLDS, certificate=Flows(5, classes))
    assert "different labels" in refusal(model, forged)


def test_listing_every_string_finds_two_that_end_differently():
    model = sv.loads(remembering("when = 'z == 2 and x + y == 2'\nupdate.z = '0'"))
    assert sv.check(model).conditions[P].verdict is Verdict.FAILS
    forged = claiming(model, P, Verdict.HOLDS, certificate=Exhaustion(6, 3))
    assert "end differently" in refusal(model, forged)


def test_a_model_with_no_step_needs_no_weights():
    model = sv.loads(rules("when = 'x > 0'", "when = 'x > 0'"))
    result = claiming(model, P, Verdict.HOLDS, certificate=Weights(1, ()))
    assert first_verdict(model, result) is Verdict.HOLDS


@pytest.mark.parametrize("condition", [N, R, C])
def test_a_local_condition_takes_only_the_plain_certificate(condition):
    weights = Weights(9, ((Step("a"), (1, 0)), (Step("b"), (0, 1))))
    forged = claiming(INDEPENDENT, condition, Verdict.HOLDS, certificate=weights)
    assert "does not fit" in refusal(INDEPENDENT, forged)


def test_a_proof_may_relate_the_corners_of_an_open_diamond():
    model = sv.loads(remembering("when = 'x == 1'"))
    relation = ("first.x == second.x", "first.y == second.y")
    lemmas = next(it for it in ARGUMENTS[P] if Lemma.RELATED_CORNERS in it)
    result = claiming(model, P, Verdict.HOLDS, certificate=Proof((), lemmas, relation))
    assert first_verdict(model, result) is Verdict.HOLDS
