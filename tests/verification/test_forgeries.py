"""Evidence that is right in every respect but one, which `recheck` must notice."""

from dataclasses import replace
from fractions import Fraction

import pytest

import schemeverify as sv
from schemeverify import Counterexample, Finding, Step, Verdict, Witness
from schemeverify.budget import Budget
from schemeverify.errors import LimitError
from schemeverify.results.certificates import Closure, Congruence, Proof, Weights
from schemeverify.results.comparisons import Exclusion
from schemeverify.results.orders import Earlier, Question
from schemeverify.results.verdicts import Condition
from schemeverify.scheme.smt.proofs import ARGUMENTS
from schemeverify.verification.trusted import witnesses
from schemeverify.verification.trusted.order_question import order_question
from tests.support.broken_hypotheses import BROKEN, COIN, STEP_X, STEP_Y, rules
from tests.support.forging import claiming, comparison, refusal, run, string

N, R, P, C, M = Condition
LOSS, SHUTOFF = (sv.load(name, k=1) for name in ("loss-queue", "shutoff-queue"))


@pytest.mark.parametrize(
    ("text", "condition", "kind", "first", "second", "event", "words"),
    [
        (rules(STEP_X, "when = 'x < 2'"), N, "interruption", "", "a a", "b", "single step"),
        (rules(STEP_X, "when = 'x < 2'"), N, "interruption", "a", "a a", "b", "single step"),
        (BROKEN["closed diamonds"][0], C, "states", "a b", "b a", "c", "names no event"),
        (BROKEN["closed diamonds"][0], C, "states", "a b c", "c b a", None, "cannot happen"),
        (rules("update.x = '1'", "update.x = '2 - x'"), C, "states", "a b b", "b b a", None, "two"),
        (
            rules(STEP_X + "; clocks = 2; speed = '2 - x'", STEP_Y),
            C,
            "slowdown",
            "",
            "a",
            "a",
            "no other",
        ),
        (
            rules(STEP_X + "; speed = 0", "when = 'x < 1'"),
            N,
            "interruption",
            "",
            "a",
            "b",
            "cannot happen",
        ),
        (
            rules(
                "outcomes = [{ name = 'h', probability = 1 }, "
                "{ name = 't', probability = 0, update.x = '1' }]",
                "when = 'x < 1'",
            ),
            N,
            "interruption",
            "",
            "a:t",
            "b",
            "cannot happen",
        ),
        (
            rules("when = 'x < 1'; update.x = '1'", "when = 'x < 1'; clocks = 2; speed = 2"),
            M,
            "interruption",
            "",
            "a",
            "b",
            "needs a witness",
        ),
    ],
)
def test_a_counterexample(text, condition, kind, first, second, event, words):
    model = sv.loads(text)
    start = model.describe(model.initial)
    example = Counterexample(kind, start, (), string(first), string(second), event)
    assert words in refusal(
        model, claiming(model, condition, Verdict.FAILS, counterexample=example)
    )


@pytest.mark.parametrize(
    ("for_all", "values", "words"),
    [
        ((), {"k": 1}, "just the parameters"),
        (("k",), {}, "just the parameters"),
        (("k",), {"k": float("inf")}, "k"),
        (("k",), {"k": True}, "k"),
    ],
)
def test_a_failure_at_values_that_were_not_asked_about(for_all, values, words):
    example = replace(sv.check(LOSS).conditions[M].counterexample, parameters=values)
    forged = claiming(LOSS, M, Verdict.FAILS, for_all=for_all, counterexample=example)
    assert words in refusal(LOSS, forged)


CONTRADICTORY = sv.loads(
    "assume = ['k < 0', 'k > 0']\n" + sv.export(LOSS, "rules").split("\n", 2)[2]
)
OVERFULL = sv.loads("parameters.k = 0\nvariables.n = { initial = 'k', max = 3 }\n[events.a]")
SHIFTING = sv.loads(rules("when = 'x < 2'; update.x = 'x + 1'", COIN % (("min(x, 1) / 2",) * 2)))


@pytest.mark.parametrize(
    ("model", "for_all", "condition", "certificate", "words"),
    [
        (CONTRADICTORY, ("k",), P, Proof((), ARGUMENTS[P][0]), "contradictory"),
        (OVERFULL, ("k",), N, Proof((), ARGUMENTS[N][0]), "start is in range"),
        (SHUTOFF, (), N, Proof(("n + 1",), ARGUMENTS[N][0]), "not true or false"),
        (SHUTOFF, (), N, Congruence(2, ((0, 1),)), "does not fit"),
        (
            SHUTOFF,
            (),
            P,
            Weights(2, ((Step("arrival"), (1,)), (Step("service"), (-1, 0)))),
            "length",
        ),
        (SHIFTING, (), P, Congruence(3), "routing"),
        (SHUTOFF, (), N, Proof((), ARGUMENTS[N][0], rank="0"), "the model has no moves"),
        (sv.loads(rules("update.x = 'x + 1'", "")), (), N, Congruence(3), "the model is faulty"),
    ],
)
def test_a_certificate(model, for_all, condition, certificate, words):
    forged = claiming(model, condition, Verdict.HOLDS, for_all=for_all, certificate=certificate)
    assert words in refusal(model, forged)


SLOW, FAST = run(5, arrival=[1, 3, 4], service=[2, 1]), run(7, arrival=[1, 1, 4], service=[2, 1])
WITNESS = Witness("service", 2, {}, Fraction(100), SLOW, FAST)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"event": "other"}, "not an event"),
        ({"occurrence": 0}, "count from 1"),
        ({"default": 0}, "not positive"),
        ({"routing": {"other": ("x",)}}, "not an event"),
        ({"fast": replace(FAST, routing={})}, "routings of their own"),
        ({"fast": replace(FAST, epoch=None, until=2)}, "ends too soon"),
        ({"slow": replace(SLOW, epoch=None)}, "never happens in the slow run"),
    ],
)
def test_a_witness(changes, words):
    result = replace(sv.check(LOSS), witness=WITNESS)
    assert sv.recheck(LOSS, result).verdict is Verdict.HOLDS
    assert words in refusal(LOSS, replace(result, witness=replace(WITNESS, **changes)))


def test_a_witness_with_no_failure():
    for verdicts in ({}, {M: Finding(Verdict.UNKNOWN, "")}):
        forged = sv.CheckResult(LOSS.origin.subject, verdicts, WITNESS)
        assert "not said to fail" in refusal(LOSS, forged)


LONGER = run(6, arrival=[1, 3, 4], service=[2, 2])


@pytest.mark.parametrize(
    ("witness", "asked", "words"),
    [
        (replace(WITNESS, fast=LONGER), {"faster": ("service",)}, "not asked about"),
        (WITNESS, {"faster": ("service",)}, "not asked about"),
        (WITNESS, {"extra": ("arrival",)}, "lacks an epoch"),
        (
            replace(WITNESS, fast=run(9, arrival=[1, 1, 6], service=[2, 1])),
            {"extra": ("arrival",)},
            "lacks an epoch",
        ),
        (
            replace(WITNESS, fast=run(9, arrival=[1, 3, 4, 1], service=[2, 1])),
            {"extra": ("arrival",)},
            "lacks an epoch",
        ),
        (replace(WITNESS, parameters={"k": 1}), {"faster": ("arrival",)}, "ranges over"),
        (None, {}, "has no witness"),
    ],
)
def test_a_delay(witness, asked, words):
    forged = comparison(LOSS, LOSS, Verdict.FAILS, witness=witness, **asked)
    assert words in refusal(LOSS, forged, LOSS)


@pytest.mark.parametrize("pause", [0, 1])
def test_extra_epochs_of_an_event_that_does_not_always_run(pause):
    model = sv.loads(rules(f"speed = '2 if x == {pause} else 1'", "update.x = '1'"))
    big = sv.loads(rules(f"speed = '2 if x == {pause} else 1'", "when = 'x == 0'; update.x = '1'"))
    witness = Witness("b", 2, {}, Fraction(100), run(2, b=[1, 1]), run(None, 2, b=[1, 1]))
    plain = comparison(model, big, Verdict.FAILS, witness=witness)
    assert sv.recheck(model, plain, big=big).verdict is Verdict.HOLDS
    assert refusal(model, comparison(model, big, Verdict.FAILS, witness=witness, extra=("a",)), big)


def test_a_delay_need_not_use_the_extra_epochs_that_it_may():
    small, big = (sv.loads(rules("", when)) for when in ("", "when = 'x == 0'; update.x = '1'"))
    witness = Witness("b", 2, {}, Fraction(100), run(2, b=[1, 1]), run(None, 2, b=[1, 1]))
    result = comparison(small, big, Verdict.FAILS, witness=witness, extra=("a",))
    assert sv.recheck(small, result, big=big).verdict is Verdict.HOLDS


def test_never_is_not_confirmed_from_only_some_of_the_states(monkeypatch):
    monkeypatch.setattr(witnesses, "_MOST_STATES", 20)
    text = "variables.n = { initial = 0 }\nevents.a.update.n = 'n + 1'\nevents.b.when = 'n >= %d'"
    small, big = (sv.loads(text % n) for n in (0, 50))
    witness = Witness("b", 1, {}, Fraction(100), run(1, b=[1]), run(None, b=[1]))
    with pytest.raises(LimitError, match="'never' could not be confirmed"):
        asked = order_question(small, big, Question((), (), ("b",)), ())
        witnesses.confirm_delay(asked, witness, Budget())


def test_an_induced_event_that_can_still_happen_is_not_never():
    model = sv.load("lossy-line")
    result = sv.check(model, faster="cut.arrival", watch="cut.admission")
    never = replace(result.witness, fast=replace(result.witness.fast, epoch=None))
    assert "still can" in refusal(model, replace(result, witness=never))


@pytest.mark.parametrize(
    ("kind", "event"),
    [("speed", "compute"), ("routing", "compute"), ("routing", "read1"), ("clocks", "compute")],
)
def test_a_lack(kind, event):
    small = sv.load("closed-network")
    big = sv.loads(sv.export(small, "rules").replace('"disk1 > 0"', '"true"'), jobs=4)
    forged = comparison(small, big, Verdict.UNKNOWN, lack=Exclusion(kind, (), event))
    assert "does not lack" in refusal(small, forged, big)


def test_a_theorem_s_evidence():
    small, big = SHUTOFF, sv.load("shutoff-queue", k=2)
    result = sv.compare(small, big)
    evidence = dict(result.earlier.evidence)

    def with_evidence(**changes):
        return replace(result, earlier=replace(result.earlier, evidence=evidence | changes))

    assert "no evidence of inclusion" in refusal(small, with_evidence(inclusion=None), big)
    assert "reachable states" in refusal(
        small, with_evidence(monotonicity=evidence["noninterruption"]), big
    )
    assert "yet has a witness" in refusal(small, replace(result, witness=WITNESS), big)


def test_relevance_for_no_values():
    question = Question(("arrival",), (), LOSS.events)
    earlier = Earlier(Verdict.HOLDS, question, evidence={"relevance": Closure(())})
    forged = sv.CheckResult(CONTRADICTORY.origin.subject, {}, for_all=("k",), earlier=earlier)
    assert "contradictory" in refusal(CONTRADICTORY, forged)
