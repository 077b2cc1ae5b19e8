"""Runs whose length is chosen."""

from dataclasses import replace

import pytest

import schemeverify as sv

pytestmark = pytest.mark.slow


def queue(load, more=""):
    return sv.loads(
        f'[stations.q]\narrivals = "exponential({load})"\nservice = "exponential(1)"\n{more}'
    )


def test_the_chosen_run_is_precise_and_can_be_asked_for():
    result = sv.simulate(queue(0.5))
    jobs = result.stations["q"]["jobs"]
    assert jobs.estimate == pytest.approx(1, 0.02)
    assert (jobs.high - jobs.low) / 2 / jobs.estimate <= result.precision.reached <= 0.01
    again = sv.simulate(queue(0.5), until=result.until, warmup=result.warmup)
    assert again == replace(result, precision=None)


def test_rare_quantities_and_those_near_zero_do_not_hold_it_up():
    result = sv.simulate(queue(0.5), mean=["1000 if jobs > 12 else 0", "jobs - 1"], warmup=7)
    assert result.precision.shortfall is None
    assert result.steps < 5e6
    assert result.warmup == 7


def test_it_waits_for_a_slow_clock():
    model = queue(0.2, 'failure = "exponential(mean=20000)"\nrepair = "exponential(1)"')
    assert sv.simulate(model).until > 6e6


def test_it_stops_where_the_model_appears_unstable():
    result = sv.simulate(queue(1.1))
    assert "appears unstable" in result.precision.shortfall


def test_it_stops_with_the_precision_reached_when_the_work_will_not_do():
    result = sv.simulate(queue(0.99), timeout=15)
    assert result.precision.reached > 0.01
    assert any("raise --timeout" in warning for warning in result.warnings)


def test_it_stops_where_events_do():
    result = sv.simulate(sv.loads('[stations.q]\njobs = 3\nservice = "exponential(1)"'))
    assert "no steady state" in result.precision.shortfall


@pytest.mark.parametrize(
    "given", [{"reach": "jobs > 3"}, {"epochs": True}, {"times": {"q.service": [1, 2]}}]
)
def test_some_options_need_a_length(given):
    with pytest.raises(sv.InputError, match="needs --until"):
        sv.simulate(queue(0.5), **given)
