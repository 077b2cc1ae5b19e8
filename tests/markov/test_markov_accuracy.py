"""What `markov` says of its own accuracy, against closed forms."""

import math
from fractions import Fraction
from functools import reduce

import numpy as np
import pytest
from scipy import sparse

import schemeverify as sv
from schemeverify import markov
from schemeverify.budget import Budget
from schemeverify.markov import stationary as solver
from schemeverify.markov.iteration import iterate
from schemeverify.report.digits import trusted_digits
from tests.support.known_queues import station


@pytest.fixture(autouse=True)
def checking_bounds(monkeypatch):
    monkeypatch.setattr("schemeverify.scheme.native.kernels.CHECKS_BOUNDS", True)


@pytest.fixture
def iterating(monkeypatch):
    monkeypatch.setattr(solver, "_MOST_WORK", 0)
    monkeypatch.setattr(solver, "_MOST_WORK_EACH", 0)


def walk(up, down=None, top=None):
    """A variable n that rises and falls at rates given as expressions."""
    text = f"[variables]\nn = {{ initial = 0, min = 0{f', max = {top}' if top else ''} }}\n"
    moves = [("up", up, f"n < {top}" if top else "true", "+"), ("down", down, "n > 0", "-")]
    for name, speed, when, sign in moves[: 2 if down else 1]:
        text += f'[events.{name}]\nwhen = "{when}"\nupdate = {{ n = "n {sign} 1" }}\n'
        text += f'speed = "{speed}"\ntime = "exponential(1)"\n'
    return sv.loads(text)


def independent(*queues):
    """The rates of independent queues, each (arrival, service, states), and their exact law."""
    lines = [sparse.diags([a, s], [1, -1], shape=(n, n), dtype=float) for a, s, n in queues]
    laws = [(a / s) ** np.arange(n) for a, s, n in queues]
    rates = reduce(lambda one, other: sparse.kronsum(other, one), lines)
    return sparse.csr_array(rates), reduce(np.kron, [law / law.sum() for law in laws])


@pytest.mark.parametrize(
    "queues",
    [
        [(1, 9, 20), (2, 3, 20), (5, 1, 20)],
        [(1, 20, 60), (1, 30, 60)],  # the last state has a chance of 1e-164
        [(1, 1, 40), (1, 1.05, 40), (1e-5, 4e-5, 2)],
        [(1e4, 2e4, 30), (0.02, 0.01, 30)],
    ],
)
def test_iteration_bounds_every_error_and_keeps_the_digits_of_the_rarest_state(queues):
    rates, exact = independent(*queues)
    rarest = exact.argmin()
    chances, errors = iterate(rates, Budget(), [np.eye(1, len(exact), rarest)[0]])
    assert (abs(chances - exact) <= errors).all()
    assert errors[rarest] < 1e-6 * exact[rarest]


def test_a_chain_that_iteration_cannot_bound_is_eliminated(iterating):
    rates, exact = independent((1, 2, 8), (1, 3, 8), (1e-22, 3e-22, 2))
    found = solver.stationary(rates, Budget())
    assert not found.iterated
    assert found.probabilities == pytest.approx(exact, rel=1e-12, abs=0)


def test_an_iterated_solution_is_marked(iterating):
    result = markov.steady(walk(1, 4, top=60), mean="n == 60")
    assert (result.iterated, result.approximate) == (True, True)
    assert abs(result.value - 0.75 / 4**60) <= result.error < 1e-9 * result.value


@pytest.mark.parametrize(
    ("top", "measure", "exact"),
    [
        (340, "exp(2 * n)", math.exp(20 * (math.e**2 - 1))),
        (None, "exp(n)", math.exp(20 * (math.e - 1))),
        (300, "n == 150", math.exp(-20) * float(Fraction(20**150, math.factorial(150)))),
    ],
)
def test_the_far_tail_of_a_poisson_count(top, measure, exact):
    model = walk(1, top=top)
    result = markov.transient(model, time=20, mean=measure)
    assert result.value == pytest.approx(exact, rel=1e-9, abs=0)


def test_a_chance_too_small_for_a_float_is_not_called_zero():
    for result in (
        markov.steady(walk(1, 100, top=300), mean="n == 300"),
        markov.transient(walk(1, top=300), time=0.01, mean="n == 300"),
        markov.transient(walk(1, 99, top=300), steps=300, mean="n == 300"),
    ):
        assert result.approximate
        assert 0 < result.error < 1e-100
    assert markov.transient(walk(1, 1, top=9), steps=3, mean="n == 9").error == 0


def test_a_mean_that_cancels_has_an_error():
    result = markov.steady(walk(0.3, 0.3, top=6), mean="(n - 3) * 1000000000000")
    assert abs(result.value) <= result.error > 0


def test_a_rare_event_past_the_first_cut_is_found():
    result = markov.steady(walk(2, 3), mean="n >= 700")
    assert result.value == pytest.approx((2 / 3) ** 700, rel=1e-8, abs=0)
    result = markov.transient(walk(1), time=200, mean="n == 600")
    exact = math.exp(600 * math.log(200) - 200 - math.lgamma(601))
    assert result.value == pytest.approx(exact, rel=1e-8, abs=0)


def test_the_error_of_each_probability_of_a_cut_chain_is_estimated():
    for mass in markov.steady(walk(9, 10), distribution="n").distribution:
        exact = 0.1 * 0.9**mass.value
        assert abs(mass.probability - exact) <= (mass.estimated_error or 1e-9 * exact)


@pytest.mark.parametrize(
    ("number", "error", "text"),
    [
        (1 / 3, None, "0.333333333"),
        (123.456789, 0.004, "123.46"),
        (123.456789, 0.006, "123.5"),
        (7.6e-25, 4e-26, "8e-25"),
        (1e-17, 1e-15, "0 to within 1.1e-15"),
    ],
)
def test_only_trusted_digits_are_printed(number, error, text):
    assert trusted_digits(number, error) == text


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "place"),
    [
        (walk(1, "3 / (1 + n / 1000000)"), "n = 2,000,000"),
        (walk("1 + n / 5000", 2), "n = 5,000"),
        (station("exponential(1)", "erlang(2, 8)", 'speed = "1 / (1 + q.jobs / 900)"'), "= 2,70"),
        (
            sv.network(
                {
                    "a": {"arrivals": "exponential(1)", "service": "exponential(9)", "next": "b"},
                    "b": {"service": "exponential(5)", "speed": "1 / (1 + b.jobs / 3000)"},
                }
            ),
            "b.jobs = 12,00",
        ),
    ],
)
def test_a_drift_that_turns_upward_past_the_cut(model, place):
    result = markov.steady(model, mean=lambda state: 1)
    assert result.value is None
    assert "no steady state" in result.reason
    assert place in result.reason


def test_a_queue_of_classes_that_slows_down_far_out():
    jobs = {"station": "b", "arrivals": "exponential(1)", "service": "exponential(200)"}
    model = sv.network({"b": {"speed": "1 / (1 + b.jobs / 20)"}}, {"x": jobs, "y": jobs})
    assert "no steady state" in markov.steady(model, mean="jobs", tolerance=1e-4).reason


def test_a_second_well_past_the_cut_holds_the_mass():
    model = walk("4 if 600 <= n < 1500 else 1", 2)
    assert markov.steady(model, mean="n").value == pytest.approx(1500)
    assert markov.steady(model, mean="n", max_states=1000).value is None


def test_a_stable_chain_far_from_its_start(monkeypatch):
    monkeypatch.setattr("schemeverify.markov.equilibrium._STATES_BEFORE_DRIFT_TEST", 500)
    model = station("exponential(2500)", "exponential(1)", 'servers = "inf"')
    assert markov.steady(model, mean="jobs").value == pytest.approx(2500)


def test_a_stable_network_that_is_too_large_offers_simulation():
    reason = markov.steady(station("exponential(0.999)", "exponential(1)"), max_states=600).reason
    assert "too large" in reason
    assert "simulate" in reason
    assert "unstable" not in reason


def queues(count, top):
    """Independent queues n0, n1, ... with a load of one half."""
    text = "ctmc\n"
    for n in (f"n{number}" for number in range(count)):
        moves = f"[] {n} < {top} -> 1 : ({n}' = {n} + 1); [] {n} > 0 -> 2 : ({n}' = {n} - 1);"
        text += f"module of_{n} {n} : [0..{top}]; {moves} endmodule\n"
    return sv.loads(text)


def test_a_smaller_chain_is_iterated_only_if_no_digit_that_is_asked_for_is_lost(monkeypatch):
    monkeypatch.setattr(solver, "_WORTH_AVOIDING", 0)
    model, mean = queues(3, 9), 1 - 10 / 1023
    alone = markov.steady(model, mean="n0")
    assert alone.iterated
    assert abs(alone.value - mean) <= alone.error < 1e-9
    assert not markov.steady(model, mean="n0", distribution="n1").iterated
    assert not markov.steady(model, mean="n0", tolerance=1e-14).iterated
    assert not markov.steady(model, mean="n0 - n1").iterated


def test_iteration_gives_way_when_it_costs_more_than_elimination(monkeypatch):
    monkeypatch.setattr(solver, "_WORTH_AVOIDING", 0)
    monkeypatch.setattr(solver, "_WORK_PER_ELIMINATED_STATE", 0)
    rates, exact = independent((1, 1, 30), (1, 2, 30))
    found = solver.stationary(rates, Budget(), means_only=True)
    assert not found.iterated
    assert found.probabilities == pytest.approx(exact, rel=1e-12, abs=0)
