"""The search for rates at which a change hurts, and the confirmation of what it finds."""

import math
from dataclasses import replace
from fractions import Fraction
from random import Random

import numpy as np
import pytest

from schemeverify import InputError, loads
from schemeverify.advice.chains import ChainCache
from schemeverify.advice.harm import FEW_POINTS, search_for_harm
from schemeverify.advice.own_rates import own_rates
from schemeverify.advice.rate_sweep import RateSweep
from schemeverify.budget import SECOND, Budget
from schemeverify.results.guarantees import Harm, Level
from schemeverify.results.orders import Question
from schemeverify.verification.trusted.goal_question import Goal, GoalQuestion
from schemeverify.verification.trusted.harm import are_own_rates, confirm_harm, exact_reward
from schemeverify.verification.trusted.order_question import order_question
from schemeverify.verification.trusted.replay import RejectedError
from tests.support.random_chains import EVENTS, RandomChange
from tests.support.textbook_queues import DONE, change, queue, shared_questions

LAWS = {
    "arrival": "exponential(rate=24)",
    "service": "exponential(mean=1)",
    "giving_up": "exponential(mean=3)",
}
COUNTER = """
{assume}
parameters = {{ k = 1 }}
variables = {{ n = {{ initial = 0, min = 0{most} }} }}
events.up = {{ when = "{when}", update = {{ n = "n + 1" }} }}
events.down = {{ when = "n > 0", update = {{ n = "n - 1" }} }}
"""


def harm_of(question):
    found = search_for_harm(question, Budget().within(2 * SECOND))
    assert found.level is Level.CAN_HURT, found.reason
    confirm_harm(question, found.harm, Budget())
    return found.harm


def call_centre_throughput(arrival, service, giving_up, s=20, k=30):
    weights = [Fraction(1)]
    for n in range(1, k + 1):
        weights.append(weights[-1] * arrival / (min(n, s) * service + max(n - s, 0) * giving_up))
    return sum(w * min(n, s) * service for n, w in enumerate(weights)) / sum(weights)


def test_the_table_of_levels():
    for _, question in shared_questions("search"):
        harm_of(question)


def test_harm_at_the_files_own_rates_matches_the_closed_form():
    harm = harm_of(change(queue("call-centre", LAWS), ["giving_up"]))
    assert harm.own_rates
    assert harm.before == call_centre_throughput(24, 1, Fraction(1, 3))
    assert harm.after == call_centre_throughput(24, 1, harm.factor / 3)


@pytest.mark.parametrize(
    "question",
    [change(queue("call-centre", LAWS), ["giving_up"]), change(queue("setups"), ["service"])],
    ids=["own rates", "other rates"],
)
def test_the_users_factor_is_tried_first(question):
    harm = search_for_harm(question, Budget(), by=Fraction(3, 2)).harm
    assert harm.factor == Fraction(3, 2)
    confirm_harm(question, harm, Budget())


def test_changes_to_one_model_share_its_values():
    question, chains = change(queue("single"), ["service"]), ChainCache()
    first, again = Budget(), Budget()
    for budget in first, again:
        assert "200 choices" in search_for_harm(question, budget, FEW_POINTS, chains).reason
    assert again.work_done == 0 < first.work_done


def test_other_laws_give_a_start_but_are_not_the_harmful_rates():
    laws = LAWS | {"service": "deterministic(1)"}
    harm = harm_of(change(queue("call-centre", laws), ["giving_up"]))
    assert ([*harm.rates.values()], harm.own_rates) == ([24, 1, Fraction(1, 3)], False)


@pytest.mark.parametrize(
    "law",
    [
        "uniform(1, 3)",
        "erlang(shape=4, rate=2)",
        "gamma(shape=4, scale=1/2)",
        "weibull(shape=1, scale=2)",
        "lognormal(mu=0.2, sigma=1)",
        "hyperexponential([1/2, 1/2], [1, 1/3])",
        "recorded([1, 3])",
    ],
)
def test_the_start_is_one_over_the_mean(law):
    rates = own_rates(change(queue("single", {"service": law}), ["service"]))
    assert rates == {"arrival": 1, "service": Fraction(1, 2)}


def test_distant_harm_has_round_rates_and_is_the_same_each_time():
    question = change(queue("setups"), ["service"])
    harm = harm_of(question)
    assert sum(rate != 1 for rate in harm.rates.values()) == 1
    assert all(max(rate.as_integer_ratio()) <= 20 for rate in harm.rates.values())
    assert harm == harm_of(question)


def test_a_measure_is_harmed_by_rising():
    harm = harm_of(change(queue("single"), more="k", goal=Goal("n", minimize=True)))
    assert (harm.before, harm.after, harm.factor) == (Fraction(3, 2), 2, 1)


def test_a_claim_for_all_sizes_is_refuted_at_a_small_one():
    model = loads(COUNTER.format(assume='assume = ["k >= 0"]', most=', max = "k"', when="n < k"))
    question = change(model, ["up"], goal=Goal("n", minimize=True), for_all=["k"])
    harm = harm_of(question)
    assert harm.parameters == {"k": 1}
    with pytest.raises(RejectedError, match="not allowed"):
        confirm_harm(question, replace(harm, parameters={"k": -1}), Budget())


def test_an_infinite_chain_is_declined_and_explored_once():
    question = change(
        loads(COUNTER.format(assume="", most="", when="true")), ["up"], None, Goal("up")
    )
    chains, again = ChainCache(), Budget()
    first = search_for_harm(question, Budget(), chains=chains)
    assert "more than 5,000 states" in first.reason
    assert (search_for_harm(question, again, chains=chains), again.work_done) == (first, 0)


def test_a_fault_of_the_model_is_located():
    model = loads(COUNTER.format(assume="", most=", max = 2", when="true"))
    with pytest.raises(InputError, match=r"reached by: up\^2"):
        search_for_harm(change(model, ["up"], goal=Goal("up")), Budget())


@pytest.mark.parametrize(
    "forgery",
    [
        {"before": Fraction(21)},
        {"after": Fraction(1)},
        {"factor": Fraction(1)},
        {"factor": Fraction(3)},
        {"own_rates": False},
        {"rates": {"arrival": Fraction(24)}},
        {"rates": dict.fromkeys(LAWS, Fraction(0))},
        {"parameters": {"k": 3}},
        {"biases": ((0.0,) * 31, (0.0,) * 31)},
        {"biases": ((), ())},
        {"biases": ((math.nan,) * 31, (0.0,) * 31)},
    ],
)
def test_forged_harm_is_rejected(forgery):
    question = change(queue("call-centre", LAWS), ["giving_up"])
    with pytest.raises(RejectedError):
        confirm_harm(question, replace(harm_of(question), **forgery), Budget())


def test_true_values_that_improve_are_no_harm():
    model = queue("call-centre", LAWS)
    harm = harm_of(change(model, ["giving_up"]))
    better = replace(harm, after=call_centre_throughput(24, harm.factor, Fraction(1, 3)))
    with pytest.raises(RejectedError, match="no worse"):
        confirm_harm(change(model, ["service"]), better, Budget())


def in_one_place(arrival, service, factor):
    """The throughput of a queue with one place, before and after its service is sped up."""
    rates = {"arrival": Fraction(arrival), "service": Fraction(service)}
    values = (arrival * mu / (arrival + mu) for mu in (rates["service"], service * factor))
    return Harm(rates, factor, *values)


@pytest.mark.parametrize(
    ("harm", "cause"),
    [
        (in_one_place(1, 1, Fraction(1, 2)), "not above 1"),
        (in_one_place(1, 1, Fraction(1)), "not above 1"),
        (in_one_place(-1, -1, Fraction(2)), "not positive"),
        (in_one_place(0, 1, Fraction(2)), "not positive"),
    ],
    ids=["slower", "no faster", "negative rates", "no arrivals"],
)
def test_harm_needs_positive_rates_and_a_real_speedup(harm, cause):
    with pytest.raises(RejectedError, match=cause):
        confirm_harm(change(queue("single", k=1), ["service"]), harm, Budget())


def test_a_change_of_size_has_no_factor():
    question = change(queue("single"), more="k", goal=Goal("n", minimize=True))
    with pytest.raises(RejectedError, match="no event is faster"):
        confirm_harm(question, replace(harm_of(question), factor=Fraction(2)), Budget())


def test_a_value_that_stays_the_same_is_no_harm():
    same = in_one_place(1, 1, Fraction(1))
    with pytest.raises(RejectedError, match="no worse"):
        confirm_harm(change(queue("single", k=1)), same, Budget())


def test_exact_solutions_of_poissons_equation_bound_the_values_exactly():
    """The place is taken half of the time, and then three quarters of it."""
    question = change(queue("single", k=1), ["arrival"], goal=Goal("n", minimize=True))
    rates = {"arrival": Fraction(1), "service": Fraction(1)}
    biases = (0.0, -1 / 2), (0.0, -1 / 4)
    harm = Harm(rates, Fraction(3), Fraction(1, 2), Fraction(3, 4), biases=biases)
    confirm_harm(question, harm, Budget())
    for further in {"before": Fraction(49, 100)}, {"after": Fraction(76, 100)}:
        with pytest.raises(RejectedError, match="not as stated"):
            confirm_harm(question, replace(harm, **further), Budget())


@pytest.mark.parametrize(
    ("small", "big", "own"), [(1, 1, True), (1, 2, True), (1, 3, False), (2, 2, False)]
)
def test_rates_are_the_files_own_if_big_has_them_with_or_without_the_factor(small, big, own):
    """The harm is at rates of 1, and doubles that of the service."""
    models = (
        queue("single", {"arrival": "exponential(rate=1)", "service": f"exponential(rate={rate})"})
        for rate in (small, big)
    )
    question = GoalQuestion(order_question(*models, Question(("service",), (), ()), ()), DONE)
    rates = {"arrival": Fraction(1), "service": Fraction(1)}
    assert are_own_rates(question, rates, Fraction(2)) is own


@pytest.mark.slow
def test_a_large_chain_has_bounds_on_either_side_of_the_closed_form():
    harm = harm_of(change(queue("call-centre", LAWS, k=2500), ["giving_up"]))
    # The states beyond 300 hold far less than the bounds' own error.
    before = call_centre_throughput(24, 1, Fraction(1, 3), k=300)
    after = call_centre_throughput(24, 1, harm.factor / 3, k=300)
    assert harm.biases
    assert 0 <= before - harm.before < 1e-6
    assert 0 <= harm.after - after < 1e-6


@pytest.mark.slow
def test_random_chains_have_the_values_that_matrix_powers_give():
    random, harms, reducible = Random(2), 0, 0
    for _ in range(100):
        case, budget = RandomChange(random), Budget()
        rates = {event: Fraction(random.randint(1, 30), 7) for event in EVENTS}
        chain = ChainCache().of(case.question, budget)[0].recurrent
        reducible += chain.closed_class is None
        expected = case.values(rates, 1)[0] * (-1 if case.minimize else 1)
        swept = RateSweep(chain, EVENTS, budget).rewards(
            np.array([[*rates.values()]], float), budget
        )
        exact = [exact_reward(each, rates, budget) for each in (chain, chain.lumped(budget))]
        assert [*exact, *swept] == pytest.approx([expected] * 3, abs=1e-9)
        if harm := search_for_harm(case.question, budget, FEW_POINTS).harm:
            harms += 1
            confirm_harm(case.question, harm, budget)
            assert (harm.before, harm.after) == pytest.approx(case.values(harm.rates, harm.factor))
    assert harms > 15
    assert reducible > 0
