"""The level `long-run` by a polynomial in the rates."""

from dataclasses import replace
from random import Random

import pytest
from flint import fmpz_mpoly_ctx

from schemeverify import loads
from schemeverify.advice.harm import FEW_POINTS, search_for_harm
from schemeverify.advice.polynomial import by_polynomial
from schemeverify.budget import SECOND, Budget, OutOfWorkError
from schemeverify.results.guarantees import Level
from schemeverify.results.level_certificates import Polynomial, TermPair
from schemeverify.verification.trusted.goal_question import Goal
from schemeverify.verification.trusted.polynomial import (
    confirm_polynomial,
    has_negative_term,
    terms_of,
    times_sum_of_rates,
    use_pair,
)
from schemeverify.verification.trusted.replay import RejectedError
from tests.support.random_chains import EVENTS, RandomChange
from tests.support.textbook_queues import change, queue, shared_questions


def proved(question):
    found = by_polynomial(question, Budget().within(SECOND))
    assert found.level is Level.LONG_RUN, found.reason
    assert confirm_polynomial(question, found.certificate, Budget()) == found.exponential
    return found.certificate


def test_the_table_of_levels():
    for _, question in shared_questions("polynomial"):
        proved(question)


@pytest.mark.parametrize(
    ("name", "faster", "more"),
    [
        ("retrials", ["retry"], None),
        ("n-policy", [], "k"),
        ("batches", [], "b"),
        ("unreliable-line", ["repair"], None),
        ("threshold", ["first", "second"], None),
        ("single", ["arrival", "service"], None),
        ("call-centre", [], "s"),
        ("call-centre", ["service"], "s"),
    ],
)
def test_textbook_changes_that_never_lower_throughput(name, faster, more):
    proved(change(queue(name), faster, more))


def test_less_of_a_measure_is_better():
    jobs = Goal("n", minimize=True)
    proved(change(queue("single"), ["service"], goal=jobs))
    found = by_polynomial(change(queue("single"), ["arrival"], goal=jobs), Budget())
    assert (found.level, found.minimize) == (Level.UNKNOWN, True)


def test_pairs_of_terms_make_up_for_negative_ones():
    question = change(queue("setups"), more="s")
    certificate = proved(question)
    first, *others = certificate.pairs
    forged = [
        others,
        [replace(first, coefficients=(1, 1)), *others],
        [replace(first, coefficients=(10**9, 10**9)), *others],
        [replace(first, coefficients=tuple(-c for c in first.coefficients)), *others],
        [TermPair(((1,), (3,)), (1, 1)), first, *others],
    ]
    for pairs in forged:
        with pytest.raises(RejectedError):
            confirm_polynomial(question, replace(certificate, pairs=tuple(pairs)), Budget())


@pytest.mark.parametrize("forged", [Polynomial(), Polynomial(3), Polynomial(in_turn=True)])
@pytest.mark.parametrize(
    ("name", "faster", "more"),
    [("setups", ["service"], None), ("setups", ["service"], "k"), ("n-policy", [], "start")],
)
def test_a_harmful_change_has_no_certificate(forged, name, faster, more):
    with pytest.raises(RejectedError, match="negative coefficient"):
        confirm_polynomial(change(queue(name), faster, more), forged, Budget())


IN_TURN_OR_AT_ONCE = """
induced = ["done"]
parameters = { at_once = 0, pace = "1/2" }
variables.n = { initial = 0, min = 0, max = 1 }
[events.a]
when = "n == 0 or at_once == 1"
speed = "pace if at_once == 1 else 1"
update = { n = "1", done = "true" }
[events.b]
when = "n == 1 or at_once == 1"
speed = "pace if at_once == 1 else 1"
update = { n = "0", done = "true" }
[events.idle]
"""
SQUARES = (0, 0), (2, 0)


def at_once(pace, faster=()):
    """From the harmonic mean of two rates to `pace` times their sum."""
    return change(loads(IN_TURN_OR_AT_ONCE, pace=pace), faster, "at_once")


def test_a_gain_that_is_a_square_is_never_negative():
    """The arithmetic mean is at least the harmonic mean: 1 - 2x + x^2."""
    assert proved(at_once("1/2")) == Polynomial(pairs=(TermPair(SQUARES, (1, 1)),))


def test_a_speedup_that_changes_nothing_does_no_harm():
    assert proved(at_once("1", faster=["idle"])) == Polynomial(in_turn=True)


@pytest.mark.parametrize("coefficients", [(2, 2), (2, 5), (5, 2), (3, 3)])
def test_a_pair_cannot_take_more_than_its_terms_have(coefficients):
    """The gain is 2 - 6x + 2x^2, which is negative where the two rates are equal."""
    forged = Polynomial(pairs=(TermPair(SQUARES, coefficients),))
    with pytest.raises(RejectedError, match="negative coefficient"):
        confirm_polynomial(at_once("2/5"), forged, Budget())


@pytest.mark.parametrize(
    ("exponents", "coefficients", "cause"),
    [
        (((4,), (0,)), (1, 1), "lacks"),
        (((0,), (4,)), (1, 1), "lacks"),
        (((0,), (2,)), (0, 1), "not positive"),
        (((0,), (2,)), (1, 0), "not positive"),
        (((0,), (2,)), (-1, -1), "not positive"),
        (((0,), (3,)), (1, 1), "midway"),
    ],
)
def test_a_pair_is_two_positive_terms_with_one_midway(exponents, coefficients, cause):
    with pytest.raises(RejectedError, match=cause):
        use_pair({(0,): 1, (1,): -2, (2,): 1, (3,): 1}, TermPair(exponents, coefficients))


@pytest.mark.parametrize(
    ("forged", "cause"),
    [(Polynomial(-1), "power"), (Polynomial(pairs=(TermPair(((9,), (9,)), (1, 1)),)), "lacks")],
)
def test_a_senseless_certificate_is_rejected_even_for_a_safe_change(forged, cause):
    with pytest.raises(RejectedError, match=cause):
        confirm_polynomial(at_once("1"), forged, Budget())


X, _ = fmpz_mpoly_ctx.get(("x", 2), "lex").gens()


def test_the_multiplier_has_only_the_rates_that_occur():
    assert times_sum_of_rates(1 - X + X**2, Budget()) == 1 + X**3


@pytest.mark.parametrize("operation", [has_negative_term, terms_of, times_sum_of_rates])
def test_an_operation_that_needs_more_work_than_is_left_does_not_start(operation):
    budget = Budget().within(2)
    with pytest.raises(OutOfWorkError):
        operation((1 + X) ** 20, budget)
    assert budget.work_done == 0


def test_one_size_proves_nothing_of_all_sizes():
    question = change(queue("single"), ["service"], for_all=["k"])
    assert by_polynomial(question, Budget()).level is Level.UNKNOWN
    with pytest.raises(RejectedError, match="all values"):
        confirm_polynomial(question, Polynomial(), Budget())


def test_a_large_chain_is_declined_within_the_work_allowed():
    budget = Budget()
    found = by_polynomial(change(queue("polling", k=6), ["walk"]), budget.within(SECOND / 10))
    assert "too large" in found.reason
    assert budget.work_done < SECOND / 9


@pytest.mark.slow
def test_random_chains_never_contradict_a_proof():
    random, proofs = Random(1), 0
    for _ in range(100):
        case = RandomChange(random)
        if by_polynomial(case.question, Budget().within(SECOND / 50)).level is Level.LONG_RUN:
            proofs += 1
            assert search_for_harm(case.question, Budget(), FEW_POINTS).level is Level.UNKNOWN
            for _ in range(10):
                rates = {event: 10 ** random.uniform(-2, 2) for event in EVENTS}
                before, after = case.values(rates, random.choice([1.05, 2, 20]))
                assert (before - after if case.minimize else after - before) > -1e-8
    assert proofs > 30
