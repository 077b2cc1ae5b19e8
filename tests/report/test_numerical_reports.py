"""The reports of info, simulate, markov and sweep open with the answer, in the model's names."""

import shlex
from dataclasses import replace

import pytest

import schemeverify as sv
from schemeverify.report.page import Page
from schemeverify.report.sweeps import write_sweep
from schemeverify.results.estimates import Estimate
from schemeverify.results.sweeps import Point, Sweep

SOURCE = """
[sources.calls]
arrivals = "exponential(1)"
next = "desk"

[stations.desk]
service = "exponential(2)"
"""


@pytest.mark.parametrize(
    ("words", "opening"),
    [
        ("info lossy-line", "11 states and 25 transitions.\nNo deadlock.\n"),
        ("simulate lossy-line --until 500", "Estimates by station"),
        ("simulate loss-queue --until 500", "Throughput of each event"),
        ("simulate loss-queue --until 500 --mean n", "Time average of n: 0."),
        ("simulate loss-queue --until 1 --reach n>1", "Chance of reaching n>1 by time 1: 0."),
        ("markov steady lossy-line", "Long-run values by station"),
        ("markov steady lossy-line --distribution jobs", "Distribution of jobs in the long run"),
        ("markov transient loss-queue --time 1", "Distribution of the state at time 1"),
        ("markov bounds jackson-network --time 1", "Bounds on the chance of at least n jobs"),
        ("markov monotone closed-network", "Monotone only trivially"),
    ],
)
def test_the_answer_comes_first(words, opening, cli):
    assert cli(*shlex.split(words)).out.startswith(opening)


@pytest.mark.parametrize(
    ("words", "state"),
    [
        ("markov monotone lossy-line --below lossy-line --set-other k2=3", "cut=1 (1 blocked)"),
        ("markov monotone two-feeders", "left=1 (1 blocked), right=0, pack=1"),
        ("simulate lossy-line --regenerative --until 500", "start at cut=0, weld=1"),
    ],
)
def test_states_are_told_by_station(words, state, cli):
    out = cli(*shlex.split(words)).out
    assert state in out
    assert ".blocked" not in out


def test_python_tells_states_by_station_too():
    model = sv.load("lossy-line")
    results = sv.markov.steady(model), sv.markov.transient(model, time=1), sv.markov.monotone(model)
    assert all("cut=1 (1 blocked), weld=2" in str(result) for result in results)
    assert "cut=0, weld=1" in str(sv.simulate(model, until=500, regenerative=True))


def test_a_long_distribution_starts_with_its_likeliest_state():
    result = sv.markov.steady(sv.load("batch-oven"))
    shown = [float(row.split()[-1]) for row in str(result).splitlines() if "oven=" in row]
    likeliest = sorted((mass.probability for mass in result.distribution), reverse=True)
    assert shown == pytest.approx(likeliest[:20])


def test_a_threshold_is_shown_as_an_arrival_rate():
    result = sv.markov.threshold(sv.loads(SOURCE), direction={"calls": 4}, arrivals=256, searches=3)
    headline = str(result).splitlines()[0]
    assert headline.startswith("Unstable once the rate of calls.arrival passes about ")
    assert float(headline.split()[8]) == pytest.approx(4 * result.value, abs=0.05)


def test_a_sweep_opens_with_the_range_of_its_quantity():
    points = [
        Point("queue", {"k": k}, mean={"n": Estimate(mean, mean, mean)})
        for k, mean in ((1, 0.5), (2, 0.25))
    ]
    points.append(Point("queue", {"k": 3}, stability="unstable", reason="the load is 2"))
    write_sweep(page := Page(), Sweep("markov steady", None, tuple(points), ()))
    assert str(page).startswith("mean n ranges from 0.25 (k=2) to 0.5 (k=1).\nOf 3 points: 1 unst")
    assert "Without an answer" not in str(page)


@pytest.mark.parametrize("kind", ["rules", "smt2"])
def test_a_table_that_cannot_be_exported_says_what_can(kind, cli):
    finished = cli("export", "rework", "--format", kind)
    assert (finished.status, "--format csv" in finished.err) == (2, True)


def test_a_threshold_s_interval_shows_no_negative_rate():
    result = sv.markov.threshold(sv.loads(SOURCE), arrivals=256, searches=2)
    assert "interval 0.0 to 5.0)" in str(replace(result, value=2.0, low=-1.0, high=5.0))
