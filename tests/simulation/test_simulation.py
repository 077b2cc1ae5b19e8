"""Single runs: against the exact simulator and Ciw, and how they end."""

import csv
import os
import random
import subprocess
import sys
from fractions import Fraction
from pathlib import Path

import ciw
import networkx as nx
import numpy as np
import pytest

import schemeverify as sv
from schemeverify.simulation.estimation import compiling, recording, runner, state_cache
from tests.support import schemes
from tests.support.known_queues import station
from tests.support.paths import ROOT

TENTHS = [Fraction(n, 10) for n in (0, 1, 1, 2, 3, 7, 10)] + [Fraction(1, 3)]
FEEDBACK = station("gamma(shape=0.5, mean=1)", "weibull(2, 2)", "servers = 4\nnext = { q = 0.3 }")


@pytest.fixture
def interpreted(monkeypatch):
    monkeypatch.setattr(compiling, "choose", lambda *_: False)


@pytest.fixture
def compiled(monkeypatch):
    monkeypatch.setattr(compiling, "LONG_RUN", 0)


def with_outcomes_induced(model):
    """The same model, where each step induces an event named after it and its outcome."""
    model.__class__ = type(
        "Telling",
        (type(model),),
        {
            "induced": tuple(f"{e} {o}" for e in model.events for o in ("x", "y", None)),
            "inductions": lambda self, state, step: {f"{step.event} {step.outcome}": 1},
        },
    )
    return model


@pytest.mark.slow
@pytest.mark.parametrize("variant", schemes.VARIANTS)
def test_epochs_are_those_of_the_exact_simulator(variant, interpreted):
    """Tenths and thirds tie often. Routed schemes get no ties, so that routing can be read off."""
    routed, seen = "routed" in variant, 0
    for seed in range(60):
        model = with_outcomes_induced(schemes.model_of(schemes.random_scheme(seed, variant)))
        rng = random.Random(seed)
        pool = [Fraction(rng.randrange(1, 10**9), 10**9) for _ in range(99)] if routed else TENTHS
        times = {event: rng.choices(pool, k=40) for event in model.events}
        found = sv.simulate(model, until=12, seed=seed, times=times, epochs=True).epochs
        routing = {
            e: [o for _, o in sorted((t, o) for o in ("x", "y", None) for t in found[f"{e} {o}"])]
            for e in model.events
        }
        for event, exact in sv.epochs(model, times, routing=routing, until=12).items():
            assert found[event] == pytest.approx([float(t) for t in exact], rel=1e-15), seed
            seen += len(exact)
    assert seen > 1000


@pytest.mark.slow
def test_compiled_and_interpreted_runs_are_identical(monkeypatch, compiled):
    laws = {"a": "deterministic(0.3)", "b": "erlang(2, 5)", "c": "uniform(0, 1)"}
    variants = [(seed, variant) for variant in schemes.VARIANTS for seed in range(4)]
    models = [schemes.model_of(schemes.random_scheme(*variant)) for variant in variants]

    def results():
        asked = {"until": 100, "mean": "state", "epochs": True, "control_variates": True}
        return [
            *(sv.simulate(model, times=laws, **asked) for model in models),
            sv.simulate(sv.load("rework"), until=3000, regenerative=True),
            sv.simulate(
                FEEDBACK,
                until=9,
                reach="jobs > 6",
                importance={"q.service": "weibull(2, 3)"},
                replications=50,
            ),
        ]

    fast = results()
    assert compiling._chosen
    monkeypatch.setattr(compiling, "choose", lambda *_: False)
    assert results() == fast


def test_forgetting_states_and_small_buffers_change_nothing(monkeypatch):
    asked = {"until": 500, "mean": "jobs", "epochs": True}
    roomy = sv.simulate(FEEDBACK, **asked)
    monkeypatch.setattr(state_cache, "MEMORY", 5000)
    monkeypatch.setattr(runner, "_LOG_ROWS", 3)
    monkeypatch.setattr(runner, "_BUFFERED_DRAWS", 1)
    assert sv.simulate(FEEDBACK, **asked) == roomy


@pytest.mark.parametrize(("gap", "expected"), [(1.0, 1.0), (0.9, 1.8), (0.1, 1.0), ("1/3", 1.0)])
def test_berger_and_whitt_s_deterministic_loss_queue(gap, expected):
    model = station(f"deterministic({gap})", "deterministic(1)", 'capacity = 1\nwhen_full = "lose"')
    departures = sv.simulate(model, until=3000, epochs=True).epochs["q.departure"]
    assert len(departures) > 1500
    assert np.diff(departures) == pytest.approx(expected)


@pytest.mark.parametrize("order", [("tenth", "whole"), ("whole", "tenth")])
def test_a_tie_that_starts_at_a_random_time_goes_to_the_first_event(order):
    def moves(state):
        if isinstance(state, str):
            return {"start": 0}
        return {"tenth": state + 1 if state < 9 else "tenth", "whole": "whole"}

    model = sv.from_function(moves, initial="idle", events=[*order, "start"])
    times = {"tenth": "deterministic(0.1)", "whole": "deterministic(1)", "start": "exponential(1)"}
    loser = {"lost": lambda state: state == order[1], "won": lambda state: state == order[0]}
    found = sv.simulate(model, until=6, replications=200, times=times, mean=loser).mean
    assert found["lost"].estimate == 0 < found["won"].estimate


def test_models_share_random_numbers_by_event_name():
    def epochs(text):
        return sv.simulate(sv.loads(text), until=300, seed=5, epochs=True).epochs

    queue = (
        '[stations.q]\narrivals = "exponential(1)"\nservice = "erlang(2, {})"\nnext = {{q=0.2}}\n'
    )
    other = '[stations.p]\narrivals = "exponential(1)"\nservice = "exponential(3)"\n'
    slow, fast = epochs(queue.format(3)), epochs(other + queue.format(4))
    assert slow["q.arrival"] == fast["q.arrival"] != fast["p.arrival"]
    assert len(slow["q.service"]) > 300
    assert all(a < b for a, b in zip(fast["q.service"], slow["q.service"], strict=False))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(25))
def test_epochs_are_ciw_s_on_lines_with_blocking(seed):
    rng, jobs, size = random.Random(seed), 150, 2 + seed % 4
    servers = [rng.randint(1, 3) for _ in range(size)]
    waiting = [float("inf")] + [rng.randint(0, 2) for _ in range(size - 1)]
    gaps = [rng.expovariate(1) for _ in range(jobs)]
    services = [[rng.uniform(0, 1.8 * count) for _ in range(jobs)] for count in servers]
    theirs = ciw.Simulation(
        ciw.create_network(
            arrival_distributions=[ciw.dists.Sequential([*gaps, 1e9])] + [None] * (size - 1),
            service_distributions=[ciw.dists.Sequential(times) for times in services],
            number_of_servers=servers,
            queue_capacities=waiting,
            routing=[[float(to == at + 1) for to in range(size)] for at in range(size)],
        )
    )
    theirs.simulate_until_max_time(10_000)
    records = theirs.get_all_records()
    assert any(record.time_blocked > 0 for record in records)

    text = ""
    for at in range(size):
        text += f'[stations.s{at}]\nservers = {servers[at]}\nservice = "exponential(1)"\n'
        text += (
            f"capacity = {servers[at] + waiting[at]}\n" if at else 'arrivals = "exponential(1)"\n'
        )
        text += f'next = "s{at + 1}"\n' * (at + 1 < size)
    times = {"s0.arrival": gaps, **{f"s{at}.service": services[at] for at in range(size)}}
    ours = sv.simulate(sv.loads(text), until=10_000, times=times, epochs=True).epochs
    dates = {"admission": "arrival_date", "service": "service_end_date", "departure": "exit_date"}
    for at in range(size):
        for event, date in dates.items():
            expected = sorted(getattr(r, date) for r in records if r.node == at + 1)
            assert len(expected) == jobs
            assert ours[f"s{at}.{event}"] == pytest.approx(expected, rel=1e-12)


def test_averages_cover_the_time_after_the_warm_up():
    times = {"arrival": "deterministic(2)", "service": "deterministic(0.5)"}
    result = sv.simulate(sv.load("loss-queue"), until=10, warmup=2, mean="n", times=times)
    assert result.mean["n"].estimate == pytest.approx(2 / 8)
    assert result.throughput["arrival"].estimate == pytest.approx(4 / 8)  # at 10, but not at 2


def test_the_command_prints_the_same_json_for_the_same_seed(cli):
    first, again, other = (
        cli("simulate", "loss-queue", "--until", 100, "--json", *seed)
        for seed in ([], ["--seed", 1], ["--seed", 2])
    )
    assert (first.status, first.json["seed"], first.out) == (0, 1, again.out)
    found = first.json["throughput"]["service"]
    assert found["low"] < found["estimate"] < found["high"]
    assert found != other.json["throughput"]["service"]


def test_epochs_are_written_as_csv_that_no_spreadsheet_runs(cli, write):
    name = '=cmd("a,b")'
    path = write(
        f"initial = 0\ntransitions = [{{ from = 0, event = '{name}', to = 0 }}]\n"
        f"[times]\n'{name}' = 'deterministic(0.1)'"
    )
    finished = cli("simulate", path, "--until", 0.3, "--epochs", "out.csv", "--json")
    assert "epochs" not in finished.json
    with Path("out.csv").open(newline="") as file:
        assert list(csv.reader(file)) == [
            ["event", "occurrence", "epoch"],
            *([f"'{name}", str(n), f"0.{n}"] for n in (1, 2, 3)),
        ]


def test_a_record_that_runs_out_is_reported(cli):
    record = "arrival=recorded([1, 2])"
    finished = cli("simulate", "loss-queue", "--until", 50, "--times", record, "--json")
    assert "recorded times of arrival ran out at time 3;" in finished.err
    expected = {"estimate": pytest.approx(2 / 50), "low": None, "high": None}
    assert finished.json["throughput"]["service"] == expected


def test_deadlock_is_reported():
    model = sv.from_function(lambda n: {"go": n + 1} if n < 3 else {}, initial=0, events=["go"])
    asked = {"until": 10, "times": {"go": "deterministic(1)"}, "mean": "state"}
    result = sv.simulate(model, **asked)
    assert result.warnings[0] == "deadlock at time 3: no event can occur in 3"
    assert result.mean["state"] == sv.Estimate(pytest.approx(2.4), None, None)
    assert sv.simulate(model, replications=4, **asked).warnings[0].startswith("4 of the repl")


@pytest.mark.parametrize(
    ("words", "reason"),
    [
        (
            ["--until", 5, "--times", "arrival=deterministic(0)"],
            "at simulated time 0, time makes no progress",
        ),
        (["--until", 1e12, "--timeout", 0.05], "raise --timeout"),
        (["--until", 1000], "more than 500 epochs"),
    ],
)
def test_a_stopped_run_gives_its_reason_and_nothing_else(cli, monkeypatch, words, reason):
    monkeypatch.setattr(recording, "MOST_EPOCHS", 500 if "epochs" in reason else 10**7)
    finished = cli("simulate", "loss-queue", *words, "--epochs", "out.csv", "--json")
    assert (finished.status, finished.json["complete"]) == (3, False)
    assert reason in finished.json["stopped_by"]
    assert not finished.json["throughput"] and not Path("out.csv").exists()


def test_many_clocks_due_together_are_not_taken_for_a_stall(monkeypatch):
    monkeypatch.setattr(runner, "STEPS_AT_ONE_TIME", 10)
    text = '[stations.q]\njobs = 300\nservers = "inf"\nservice = "deterministic(1)"'
    assert sv.simulate(sv.loads(text), until=2).steps == 300


def test_a_fault_of_the_model_is_reported_with_its_state(cli, write):
    rules = "[variables]\nn = { initial = 0, max = 2 }\n[events.up]\nupdate = { n = 'n + 1' }\n"
    finished = cli("simulate", write(rules + "time = 'deterministic(1)'"), "--until", 9)
    assert finished.status == 2
    assert "n=3 is out of range" in finished.err and "in state n=2, at time 3" in finished.err
    missing = cli("simulate", write(rules), "--until", 9)
    assert missing.status == 2 and "no law of clock times for up" in missing.err


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--until 0", "must be positive"),
        ("--until inf", "inf is not allowed"),
        ("--until soon", "until: unknown"),
        ("--warmup 9", "above warmup=9"),
        ("--warmup=-1", "cannot be negative"),
        ("--seed=-1", "seed must be"),
        ("--confidence 95", "between 0 and 1"),
        ("--confidence nan", "between 0 and 1"),
        ("--batches 1", "needs from 2"),
        ("--batches 5 --replications 5", "cannot be used together"),
        ("--replications 5 --epochs out.csv", "cannot be used together"),
        ("--reach n>2 --mean n", "cannot be used together"),
        ("--reach n", "give a test"),
        ("--mean m", "mean: unknown"),
        ("--mean 1/n", "division by zero"),
        ("--times servce=exponential(1)", "did you mean 'service'"),
        ("--times exponential(rate=1)", "expected EVENT=LAW"),
        ("--times service=exponential(0)", "needs rate > 0"),
        ("--importance arrival=exponential(2)", "--importance needs --reach"),
        ("--reach n>2 --importance arrival=uniform(0,9)", "would bias"),
        ("--reach n>2 --importance arrival=deterministic(1)", "no likelihood ratio"),
        ("--control-variates --batches 4", "raise --batches"),
        ("--regenerative --times arrival=recorded([1])", "are recorded"),
        (
            "--regenerative --times arrival=uniform(0,0.1) --times service=uniform(1,2)",
            "no old clock of arrival, service",
        ),
        ("--epochs nowhere/out.csv", "cannot write it"),
    ],
)
def test_bad_input(cli, words, message):
    finished = cli("simulate", "loss-queue", "--until", 9, *words.split())
    assert (finished.status, finished.out) == (2, "")
    assert message in finished.err


@pytest.mark.parametrize(
    "asked",
    [
        {"times": {"arrival": []}},
        {"times": {"arrival": 3}},
        {"times": {"arrival": [1, -1]}},
        {"times": {"arrival": [float("nan")]}},
        {"mean": lambda state: float("nan")},
        {"mean": lambda state: "many"},
        {"mean": [lambda state: 1, lambda state: 2]},
        {"seed": 1.5},
    ],
)
def test_bad_input_to_the_library(asked):
    with pytest.raises(sv.InputError, match=next(iter(asked))):
        sv.simulate(sv.load("loss-queue"), until=5, **asked)


@pytest.mark.slow
def test_heavy_libraries_load_only_when_they_pay():
    program = (
        "import sys, schemeverify as sv; model = sv.load('loss-queue'); sv.info(model);"
        "print('numpy' in sys.modules); sv.simulate(model, until=1000);"
        "print('llvmlite' in sys.modules)"
    )
    environment = {**os.environ, "PYTHONPATH": str(ROOT)}
    printed = subprocess.check_output([sys.executable, "-c", program], env=environment, text=True)
    assert printed.split() == ["False", "False"]


def test_info_decides_glynn_s_conditions():
    seen = set()
    for seed in range(150):
        model = schemes.model_of(scheme := schemes.random_scheme(seed, "paused"))
        whole = nx.MultiDiGraph()
        whole.add_node(0)
        for state, events in scheme.items():
            for event, (_, speed, targets) in events.items():
                whole.add_edges_from((state, to, event) for to in targets.values() if speed)
        graph = whole.subgraph({0} | nx.descendants(whole, 0))
        found = sv.info(model).recurrence
        assert found.irreducible == (graph.size() > 0 and nx.is_strongly_connected(graph))
        assert set(found.never_running) == set(model.events) - {e for *_, e in graph.edges}
        seen.add((found.every_event_runs, found.irreducible))
    assert len(seen) == 4
    assert sv.info(sv.load("unlimited-queue"), max_states=10).recurrence is None
