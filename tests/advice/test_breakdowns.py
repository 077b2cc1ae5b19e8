"""The completion-time argument: where it applies, that runs bear it out, and where it must not."""

import random
from collections import defaultdict
from dataclasses import replace
from functools import cache
from itertools import accumulate, islice

import pytest

import schemeverify as sv
from schemeverify import Level, Verdict
from schemeverify.advice import levels
from schemeverify.budget import Budget
from schemeverify.results.certificates import Coupling, Role
from schemeverify.results.orders import FailureFree, Question
from schemeverify.results.steps import Step
from schemeverify.simulation.exact.process import Process
from schemeverify.simulation.exact.runs import happenings, steer
from schemeverify.verification.comparison.completion_argument import NAME, by_completion_times
from schemeverify.verification.comparison.instances import Instances
from schemeverify.verification.comparison.monotonicity_argument import TheoremHypotheses
from schemeverify.verification.comparison.search import ComparisonSearch, SearchLimits
from schemeverify.verification.trusted import completion_times
from schemeverify.verification.trusted.always import gives_always
from schemeverify.verification.trusted.evidence import confirm_holds
from schemeverify.verification.trusted.goal_question import Goal, GoalQuestion
from schemeverify.verification.trusted.order_question import order_question
from schemeverify.verification.trusted.replay import RejectedError

LAW = "exponential(rate=1)"
BREAKS = {"failure": "exponential(rate=1/4)", "repair": LAW}
UNTIL, MOST_STEPS, CLOCKS = 25, 400, 1000


def machine(**keys):
    return {key: it for key, it in {"service": LAW, **BREAKS, **keys}.items() if it is not None}


def network(stations, classes=None, **keys):
    return sv.network(stations, classes, parameters={"k": 1, "s": 1}, **keys)


def line(first=(), second=(), **keys):
    """Two machines that fail, and one that does not."""
    stations = {
        "a": machine(**{"supply": "unlimited", "next": "b", **dict(first)}),
        "b": machine(**{"capacity": "k", "next": "c", **dict(second)}),
        "c": {"service": LAW, "capacity": 1},
    }
    return network(stations, **keys)


LINE = line()
ASSEMBLY = {
    "a": machine(supply="unlimited", next=["b", "c"], routing="fork"),
    "b": machine(capacity="k", next="d"),
    "c": {"service": LAW, "capacity": 1, "next": "d"},
    "d": machine(joins={"b": 1, "c": 1}, capacity=1),
}
COVERED = {
    "line": LINE,
    "arrivals": line({"supply": None, "arrivals": LAW}),
    "kanban": line({"blocking": "kanban", "capacity": 2}, {"blocking": "kanban"}),
    "before service": line({"blocking": "before-service"}, {"blocking": "before-service"}),
    "batch": line(second={"batch": 2, "capacity": "k + 1"}),
    "limit": line(second={"capacity": 3}, limits={"cards": {"stations": ["a", "b"], "jobs": "k"}}),
    "assembly": network(ASSEMBLY),
    "random routes": network(
        {"a": machine(arrivals=LAW, next={"a": "1/4", "b": "1/2"}), "b": machine(capacity="k")}
    ),
    "loss": network({"a": machine(arrivals=LAW, capacity="k", when_full="lose")}),
}
NOT_MONOTONE = {
    "repeat": line({"blocking": "repeat"}),
    "lose": line({"blocking": "lose"}),
    "patience": line(second={"patience": LAW, "capacity": 3}),
}


def tied_clocks(model, draw):
    """Small whole times, of which many are zero, so that nearly every event is tied."""
    return {event: draw.choices((0, 0, 1, 1, 2, 3), k=CLOCKS) for event in model.events}


def epochs(model, clocks, seed=0):
    process, found = Process(model), defaultdict(list)

    def route(event):
        draw = random.Random(f"{seed} {event} {process.occurrences[event]}")
        return Step(event, draw.choice(process.event_list[event].outcomes))

    state = model.initial
    run = steer(process, lambda it: clocks[it.event][it.number - 1], route, UNTIL, Budget())
    for occurrence in islice(run, MOST_STEPS):
        for event, count in happenings(model, state, occurrence.step).items():
            found[event] += [occurrence.epoch] * count
        state = occurrence.state
    assert len(process.string) < MOST_STEPS
    return found


def delayed(small, big, faster, runs):
    """The events that are later in some pair of runs."""
    found = set()
    for seed in range(runs):
        clocks = tied_clocks(small, draw := random.Random(seed))
        shorter = {event: [draw.randint(0, time) for time in clocks[event]] for event in faster}
        slow, fast = epochs(small, clocks, seed), epochs(big, clocks | shorter, seed)
        for event, times in slow.items():
            if len(fast[event]) < len(times) or any(map(lambda a, b: a < b, times, fast[event])):
                found.add(event)
    return found


def confirmed(small, result, big=None):
    found = sv.recheck(small, result, big=big)
    return found.verdict is Verdict.HOLDS


@pytest.mark.parametrize("name", [*COVERED, *NOT_MONOTONE])
def test_a_run_is_that_without_failures_on_completion_times(name):
    model = (COVERED | NOT_MONOTONE)[name]
    reliable = completion_times.without_failures(model)
    for seed in range(4):
        clocks = tied_clocks(model, random.Random(seed))
        completions = dict(clocks)
        for station in completion_times.failing_stations(model):
            service, failure, repair = (
                clocks[f"{station}.{event}"][:200] for event in ("service", "failure", "repair")
            )
            repairs = list(zip(accumulate(failure), repair, strict=True))
            completions[f"{station}.service"] = [
                time + sum(length for at, length in repairs if end - time <= at < end)
                for time, end in zip(service, accumulate(service), strict=True)
            ]
        found = epochs(model, clocks, seed)
        kept = {e: times for e, times in found.items() if not e.endswith(("failure", "repair"))}
        assert kept == epochs(reliable, completions, seed)


@pytest.mark.slow
@pytest.mark.parametrize("name", COVERED)
def test_shorter_repairs_and_more_room_are_always_safe(name):
    small = COVERED[name]
    big = small.with_parameters(k=2)
    watch = ["exit", *small.events]
    question, budget = asked(small, big, watch=tuple(watch)), Budget()
    instances = Instances(question, budget)
    search = ComparisonSearch(instances, SearchLimits(1000, 0, thorough=False), budget)
    assert search.for_two_models(TheoremHypotheses(instances, 1000, budget)).argument == NAME
    assert not delayed(small, big, ["a.repair"], 15) & set(watch)


@pytest.mark.slow
@pytest.mark.parametrize("event", ["b.repair", "c.service"])
def test_a_saved_speed_up_is_confirmed(event, tmp_path):
    result = sv.check(LINE, faster=event)
    assert result.conditions["monotonicity"].verdict is Verdict.FAILS
    assert (result.earlier.argument, result.guarantees["exit"].level) == (NAME, Level.ALWAYS)
    (path := tmp_path / "result.json").write_text(sv.to_json(result))
    assert confirmed(LINE, path)
    assert not delayed(LINE, LINE, [event], 15)


@pytest.mark.slow
def test_every_larger_buffer_is_safe():
    result = sv.compare(LINE, LINE, for_all="k", timeout=10)
    assert (result.earlier.argument, result.guarantees["exit"].level) == (NAME, Level.ALWAYS)
    assert confirmed(LINE, result)


@pytest.mark.slow
def test_a_machine_that_never_fails_is_safe():
    big = line({"failure": None, "repair": None})
    result = sv.compare(LINE, big)
    assert result.earlier.verdict is Verdict.FAILS  # its failures never come
    assert result.guarantees["exit"].level is Level.ALWAYS
    assert confirmed(LINE, result, big)
    assert delayed(LINE, big, ["a.service"], 15) == {"a.failure", "a.repair"}


@pytest.mark.slow
def test_shorter_repairs_leave_fewer_jobs():
    model = network({"a": machine(arrivals="exponential(rate=1/2)")})
    big = network({"a": machine(arrivals="exponential(rate=1/2)", repair="exponential(rate=2)")})
    result = sv.compare(model, big, timeout=10)
    assert result.guarantees["jobs"].level is Level.ALWAYS
    assert confirmed(model, result, big)


def test_questions_share_the_proof_without_failures(monkeypatch):
    monkeypatch.setattr(levels, "counting_gives_always", lambda _: False)
    questions = [
        GoalQuestion(asked(LINE, faster=(event,)), Goal("exit"))
        for event in ("a.repair", "c.service")
    ]
    known = levels.shared_by_speedups(questions, Budget())
    shared = known.failure_free.conditions["monotonicity"]
    for question in questions:
        found = levels.level_of(question, {}, known, Budget())
        assert found.earlier.evidence["failure_free"].evidence["monotonicity"] is shared


def asked(small, big=None, faster=("a.repair",), extra=(), watch=("a.service",), for_all=()):
    return order_question(small, big, Question(faster, extra, watch), for_all)


TWO_CLASSES = {
    "x": {"station": "a", "service": LAW, "jobs": 1},
    "y": {"station": "a", "service": LAW, "arrivals": LAW},
}
RELIABLE = line({"failure": None, "repair": None})
UNCOVERED = {
    "while it is idle": asked(line({"fails": "any-time"})),
    "b can fail while": asked(LINE, line(second={"fails": "any-time"})),
    "several servers": asked(line({"servers": 2})),
    "servers at a is a parameter": asked(line({"servers": "s"}), for_all=("s",)),
    "several classes": asked(network({"a": BREAKS}, TWO_CLASSES), watch=("x.service",)),
    "shares its server": asked(network({"a": machine(jobs=2, discipline="processor-sharing")})),
    "'speed' of b": asked(line(second={"speed": "1 + a.down"})),
    "a.service move failures": asked(LINE, faster=("a.service",)),
    "b.failure move failures": asked(LINE, faster=("b.failure",)),
    "only in BIG": asked(RELIABLE, LINE, faster=()),
    "never happens in BIG": asked(LINE, RELIABLE, watch=("a.failure",)),
    "extra epochs": asked(LINE, LINE, extra=("a.failure",)),
}


@cache
def proof():
    return sv.check(LINE, faster="a.repair", watch="a.service", guarantees=False).earlier


@pytest.mark.parametrize("obstacle", UNCOVERED)
def test_each_hypothesis_is_needed_to_prove_and_to_confirm(obstacle):
    question = UNCOVERED[obstacle]
    argument, evidence = by_completion_times(question, lambda _: proof())
    assert (argument.verdict, evidence) == (Verdict.FAILS, None)
    with pytest.raises(RejectedError, match=obstacle):
        confirm_holds(question, proof(), Budget())


@pytest.mark.parametrize("event", LINE.events)
def test_one_proof_covers_every_clock_that_moves_no_failure(event):
    question = GoalQuestion(asked(LINE, faster=(event,)), Goal("a.service"))
    assert gives_always(question, proof()) == (event in ("a.repair", "b.repair", "c.service"))


def obstacles(question):
    in_networks = completion_times.obstacles_in_networks(question)
    return [*in_networks, *completion_times.obstacles_in_change(question)]


def test_the_argument_needs_networks_that_fail():
    reliable = completion_times.without_failures(LINE)
    assert obstacles(asked(reliable, faster=())) == ["no station fails"]
    swapped = {"a.service": "c.service", "c.service": "a.service"}
    renamed = order_question(LINE, LINE, Question((), (), ("exit",), rename=swapped), ())
    assert obstacles(renamed) == ["both models must be networks, with no event renamed"]


def test_failures_must_stop_the_same_class_in_both_networks():
    x, y = ({"station": station, "service": LAW, "jobs": 1} for station in "ab")
    small, big = (network({"a": BREAKS, "b": {}}, {"x": p, "y": q}) for p, q in [(x, y), (y, x)])
    found = obstacles(asked(small, big, watch=("exit",)))
    assert found == ["y.service is stopped by failures of a only in BIG"]


def test_what_only_resembles_an_obstacle_is_covered():
    assert not obstacles(asked(line({"servers": "s"})))
    assert not obstacles(asked(LINE, for_all=("k",)))
    assert not obstacles(asked(LINE, RELIABLE))


def test_a_race_must_cover_ties():
    """Completion times can tie even if the laws of the file cannot."""
    small = network({"a": machine(jobs=1), "b": {"service": LAW, "jobs": 1}})
    race = {"race": Coupling(dict.fromkeys(("a.service", "b.service"), Role.SHARED))}
    for order, covered in ("ab", True), ("ba", False):
        big = network({name: small.source.value["stations"][name] for name in order})
        question = asked(small, big)
        reliable = completion_times.failure_free_question(question)
        assert any(completion_times.obstacles_in_proof(question, reliable, race)) != covered


def test_a_saved_coupling_that_leaves_out_ties_is_rejected():
    small = network({"a": machine(jobs=1), "b": {"service": LAW, "jobs": 1}})
    big = network({name: small.source.value["stations"][name] for name in "ba"})
    events = ("a.service", "b.service")
    question = order_question(small, big, Question((), (), events), ())
    proof = FailureFree({"race": Coupling(dict.fromkeys(events, Role.SHARED))})
    earlier = sv.Earlier(Verdict.HOLDS, question.question, evidence={"failure_free": proof})
    with pytest.raises(RejectedError, match="ties"):
        confirm_holds(question, earlier, Budget())


def test_a_service_that_may_be_cancelled_needs_the_theorems():
    question = asked(COVERED["before service"])
    reliable = completion_times.failure_free_question(question)
    assert any(completion_times.obstacles_in_proof(question, reliable, {"relevance": None}))


@pytest.mark.parametrize(
    ("fails", "change", "before", "after"),
    [
        ("while-working", {"a.service": [1, 2]}, [5, 12], [1, 15]),
        ("while-working", {"a.failure": [3, 8]}, [5, 12], [2, 15]),
        ("any-time", {"a.repair": [1, 3]}, [5, 12], [3, 15]),
    ],
)
def test_a_change_that_moves_a_failure_to_another_job_delays_it(fails, change, before, after):
    model = network({"a": machine(arrivals=LAW, fails=fails)})
    clocks = {"a.arrival": [0, 10, 99], "a.service": [2, 2], "a.failure": [1, 8, 99]}
    clocks["a.repair"] = [3, 3]
    assert epochs(model, clocks)["exit"] == before
    assert epochs(model, clocks | change)["exit"] == after


@pytest.mark.slow
def test_a_network_that_is_not_safe_without_failures_is_not_proved_safe():
    model = NOT_MONOTONE["repeat"]
    assert "exit" in delayed(model, model, ["a.repair"], 40)
    result = sv.check(model, faster="a.repair", guarantees=False)
    assert result.earlier.verdict is Verdict.FAILS


@pytest.mark.slow
def test_faster_service_at_a_machine_that_fails_goes_on_to_the_next_level():
    model = network({"a": machine(supply="unlimited", next="b"), "b": machine(capacity=1)})
    result = sv.check(model, faster="b.service", timeout=20)
    assert result.earlier.verdict is Verdict.FAILS
    assert result.guarantees["exit"].level is Level.LONG_RUN
    assert confirmed(model, result)


@pytest.mark.parametrize("model", [NOT_MONOTONE["repeat"], LINE.with_parameters(k=2)])
def test_the_proof_without_failures_is_confirmed_too(model):
    with pytest.raises(RejectedError):
        confirm_holds(asked(model), proof(), Budget())


def test_forged_evidence_is_rejected():
    own = proof().evidence["failure_free"]
    confirm_holds(asked(LINE), proof(), Budget())
    for forged in (
        own.evidence,
        {"failure_free": replace(own, evidence={})},
        {"failure_free": replace(own, evidence=proof().evidence)},
        {"failure_free": own, **own.evidence},  # this would pass for a proof about all clocks
    ):
        with pytest.raises(RejectedError):
            confirm_holds(asked(LINE), replace(proof(), evidence=forged), Budget())


@pytest.mark.slow
def test_a_proof_about_repairs_is_not_one_about_service():
    result = sv.check(LINE, faster="b.repair")
    question = replace(result.earlier.question, faster=("b.service",))
    assert not confirmed(LINE, replace(result, earlier=replace(result.earlier, question=question)))
