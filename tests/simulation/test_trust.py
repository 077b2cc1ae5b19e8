"""An interval that cannot be trusted says so, and a sound one is left alone."""

import re

import pytest

import schemeverify as sv
from schemeverify.simulation.estimation import compiling
from tests.support import known_queues as queues
from tests.support.known_queues import mm1, station

METHODS = [{}, {"replications": 12}, {"regenerative": True}, {"control_variates": True}]
REWORK = 'next = { fix = 1e-9 }\n[stations.fix]\nservice = "exponential(1)"'
LOSSY = 'capacity = 40\nwhen_full = "lose"'


@pytest.fixture(autouse=True)
def compiled(monkeypatch):
    monkeypatch.setattr(compiling, "LONG_RUN", 0)


@pytest.mark.parametrize("method", METHODS, ids=str)
def test_what_never_varied_has_no_interval(method):
    model = station("exponential(1)", "exponential(3)", REWORK)
    result = sv.simulate(model, until=4000, mean=["jobs > 20", "jobs < 20", "jobs"], **method)
    assert (
        result.mean["jobs > 20"] == result.throughput["fix.service"] == sv.Estimate(0, None, None)
    )
    assert result.mean["jobs < 20"] == sv.Estimate(pytest.approx(1), None, None)
    assert result.mean["jobs"].low < result.mean["jobs"].high
    unseen, unchanged = result.warnings
    assert unseen.startswith("not seen in this run, so no interval: jobs > 20, fix.")
    assert "no other value" in unchanged and "jobs < 20" in unchanged


@pytest.mark.parametrize("method", METHODS, ids=str)
def test_a_handful_of_sightings_gives_no_interval(method):
    until = 3000 // method.get("replications", 1)
    runs = [sv.simulate(mm1(0.5), until=until, seed=s, mean="jobs > 8", **method) for s in range(6)]
    assert any(run.mean["jobs > 8"].estimate for run in runs)
    assert all(run.mean["jobs > 8"].low is None and run.warnings for run in runs)


def test_a_periodic_run_is_exact():
    model = station("deterministic(2)", "deterministic(0.3)", LOSSY)
    result = sv.simulate(model, until=600, mean="jobs > 1")
    assert result.mean["jobs > 1"] == sv.Estimate(0, 0, 0)
    assert result.throughput["q.arrival"] == sv.Estimate(0.5, 0.5, 0.5)
    assert not result.warnings


def test_a_deterministic_run_that_drifts_is_not_taken_for_periodic():
    model = station("deterministic(1)", "deterministic(1.001)", LOSSY)
    assert sv.simulate(model, until=300, mean="jobs > 5").mean["jobs > 5"] == sv.Estimate(
        0, None, None
    )


def test_constants_of_a_random_model_keep_their_intervals():
    ring = '[stations.{}]\njobs = 2\nservice = "exponential(1)"\nnext = "{}"\n'
    closed = sv.loads(ring.format("a", "b") + ring.format("b", "a"))
    result = sv.simulate(closed, until=3000, mean="jobs")
    assert (result.mean["jobs"].low, result.mean["jobs"].high) == pytest.approx((4, 4))
    assert not result.warnings


def test_a_regular_count_is_exact_only_if_nothing_can_disturb_it():
    model = station("deterministic(1)", "exponential(3)", LOSSY)
    found = sv.simulate(model, until=3000).throughput
    assert found["q.arrival"] == sv.Estimate(1, 1, 1)
    assert 0.998 < found["q.admission"].low < found["q.admission"].estimate == 1


@pytest.mark.slow
@pytest.mark.parametrize("name", ["load 0.95", "load 1.02", "lognormal service"])
def test_few_hard_runs_miss_without_a_warning(name):
    assert queues.outcomes(queues.trials()[name], range(60)).silent <= 0.05


@pytest.mark.slow
@pytest.mark.parametrize("name", ["load 0.5", "load 0.8, long"])
def test_few_sound_runs_are_warned_of(name):
    assert queues.outcomes(queues.trials()[name], range(40)).warned <= 0.05


def test_following_the_advice_removes_the_warning():
    (warning,) = sv.simulate(mm1(0.9), until=3000, mean="jobs").warnings
    until = int(re.search(r"--until to (\d+)", warning)[1])
    assert not sv.simulate(mm1(0.9), until=until, mean="jobs").warnings


def test_replications_of_an_unstable_queue_are_flagged():
    (warning,) = sv.simulate(mm1(2), until=500, mean="jobs", replications=10).warnings
    assert "have not settled in jobs" in warning


def test_importance_sampling_with_few_hits_has_no_interval():
    asked = {"until": 10, "reach": "n >= 12", "importance": queues.SWAPPED, "replications": 10}
    result = sv.simulate(sv.load("unlimited-queue"), **asked)
    assert result.probability.estimate > 0 and result.probability.low is None
    assert "raise --replications to" in result.warnings[0]


@pytest.mark.slow
def test_reports_say_that_there_is_no_interval(cli):
    words = "unlimited-queue", "--until", 500, "--mean", "n >= 30"
    assert "0 (not seen, so no interval)" in cli("simulate", *words).out
    assert "0 (no interval)" in cli("sweep", "simulate", *words, "--workers", 1).out
