"""Sweeps of `markov steady` and `advise`, and of a network's sizes."""

import csv
import io
import json
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import psutil
import pytest

import schemeverify as sv
from schemeverify.report.sweep_plots import sweep_plot
from schemeverify.report.sweeps import sweep_csv
from schemeverify.results.guarantees import Level
from schemeverify.results.sweeps import Point, Recommendation
from schemeverify.sweeps import planning, processes
from schemeverify.sweeps.summaries import advice_point
from tests.report.test_advice_page import advice_on, five_rows, row, simulated
from tests.sweeps.test_sweeps import QUEUE, workers_of

DESK = """
[stations.desk]
arrivals = "exponential(1)"
service = "exponential(2)"
capacity = 1
when_full = "lose"
"""


@pytest.fixture(autouse=True)
def _beside_the_files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def throughput(room, arrival=1, service=2):
    """Of the M/M/1/K queue."""
    weights = [(arrival / service) ** n for n in range(room + 1)]
    return service * (1 - 1 / sum(weights))


@pytest.mark.slow
def test_a_network_s_size_varies_and_its_stations_are_solved(cli, write, monkeypatch):
    words = "sweep", "markov", "steady", write(DESK), "--vary", "desk.capacity=1,3"
    words += "--workers", 1, "--journal", "journal"
    first = cli(*words, "--json")
    found = [point["stations"]["desk"]["throughput"] for point in json.loads(first.out)["points"]]
    assert [it["estimate"] for it in found] == pytest.approx([throughput(1), throughput(3)])
    monkeypatch.delattr(processes.Worker, "answer")
    assert cli(*words, "--json") == first
    assert "\n  desk.capacity=3  0.9333" in cli(*words, "--plot", "plot.svg").out


@pytest.mark.slow
def test_a_size_follows_a_name_that_varies(write):
    asked = {"vary": {"k": [1]}, "set": {"desk.capacity": "k + 1"}, "workers": 1}
    result = sv.sweep("simulate", write(DESK), until=100, **asked)
    alone = sv.simulate(sv.load("model.toml", **{"desk.capacity": 2}), until=100)
    assert result.points[0].stations == alone.stations and "at desk" in str(result)


@pytest.mark.slow
def test_an_unstable_point_has_no_number(cli, write):
    model = write(DESK.replace("(2)", "(mu)").split("capacity")[0] + "[parameters]\nmu = 1")
    asked = "--vary", "mu=1/2,2", "--mean", "jobs", "--workers", 1, "--json"
    finished = cli("sweep", "markov", "steady", model, *asked)
    unstable, stable = json.loads(finished.out)["points"]
    assert (finished.status, unstable["stability"], "mean" in unstable) == (1, "unstable", False)
    assert stable["mean"]["jobs"]["estimate"] == pytest.approx(1)


@pytest.mark.slow
def test_advice_agrees_with_the_closed_form_and_resumes(write, monkeypatch):
    asked = {"vary": {"k": [1]}, "watch": "service", "journal": "journal"}
    result = sv.sweep("advise", write(QUEUE.replace("lossy = 0", "lossy = 0.5")), **asked)
    (point,) = result.points
    assert point.throughput["service"].estimate == pytest.approx(throughput(1))
    assert point.advice.best == "k=2"
    assert point.advice.gain.estimate == pytest.approx(throughput(2) - throughput(1))
    (line,) = csv.DictReader(io.StringIO(sweep_csv(result)))
    assert (line["best"], line["level"]) == ("k=2", point.advice.level)
    assert b"<!-- gain -->" in sweep_plot(result, "svg")
    monkeypatch.delattr(processes.Worker, "answer")
    assert sv.sweep("advise", "model.toml", **asked) == result
    with pytest.raises(AttributeError):  # another timeout may give other advice, so it is redone
        sv.sweep("advise", "model.toml", timeout=50, **asked)


def test_a_summary_of_advice_hides_no_harm_no_tie_and_no_gap():
    model, advice = five_rows()
    point = advice_point(Point("line", {}), advice)
    assert (point.advice.best, point.advice.harmful) == (
        "cut.service faster",
        ("cut.arrival faster",),
    )
    assert "2 of 5 changes" in point.warnings[0]
    rows = [row(of, Level.ALWAYS, simulated(x, 0.1)) for of, x in (("a", 0.3), ("b", 0.2))]
    close = advice_point(Point("line", {}), advice_on(model, rows))
    assert "a=3, or 1 other" in " ".join(str(sv.Sweep("advise", None, (close,), ())).split())
    unknown = advice_point(Point("line", {}), advice_on(model, [row("a", Level.UNKNOWN, None)]))
    assert unknown.advice == Recommendation(Level.UNKNOWN)


def is_alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False


def soon(find):
    for _ in range(3000):
        if found := find():
            return found
        time.sleep(0.01)
    raise AssertionError("it did not happen")


@pytest.mark.slow
@pytest.mark.skipif(not psutil.LINUX, reason="advise forks only on Linux")
def test_a_killed_worker_takes_the_processes_of_advise_with_it():
    settings = {"set": {}, "small": {}, "big": {}}
    (task,) = planning.plan("advise", "unreliable-line", {}, settings, {}, None, {})
    worker = processes.Worker()
    with ThreadPoolExecutor() as threads:
        try:
            threads.submit(worker.answer, task)
            (process,) = soon(lambda: workers_of(psutil.Process()))
            copies = soon(process.children)
        finally:
            worker.close()
    psutil.wait_procs(copies, timeout=0.5)
    assert not any(map(is_alive, copies))
