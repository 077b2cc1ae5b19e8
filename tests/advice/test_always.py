"""Which goals and changes a proof that some events are never later makes `always` safe."""

import pytest

import schemeverify as sv
from schemeverify import Verdict
from schemeverify.formats.networks.network import BASIC_FEATURES
from schemeverify.results.orders import Earlier, Question
from schemeverify.verification.trusted.always import (
    JOBS,
    clocked_sources,
    event_to_watch,
    gives_always,
)
from schemeverify.verification.trusted.goal_question import Goal, GoalQuestion
from schemeverify.verification.trusted.order_question import order_question
from tests.support.coupled import contradiction
from tests.support.tiny_models import coin, model

LAW = "exponential(rate=1)"
ONCE = "i = '1'"


def question(small, big=None, *, goal="i", faster=(), extra=(), for_all=(), **links):
    goal = Goal(goal) if isinstance(goal, str) else goal
    watch = () if goal.minimize else (goal.name,)
    asked = order_question(small, big, Question(faster, extra, watch, **links), for_all)
    return GoalQuestion(asked, goal)


def proof_for(*watch, **links):
    """`gives_always` leaves the evidence to its caller."""
    return Earlier(Verdict.HOLDS, Question((), (), watch, **links), covers_ties=True)


@pytest.mark.parametrize("verdict", Verdict)
def test_only_a_verdict_that_holds_is_a_proof(verdict):
    earlier = Earlier(verdict, Question((), (), ("a",)), covers_ties=True)
    assert gives_always(question(model(a=""), goal="a"), earlier) == (verdict is Verdict.HOLDS)


def test_a_proof_does_not_cover_extra_epochs_that_it_did_not_allow():
    both = model(work="update.i = 'n == 0'", spoil="update.n = '1'")
    proof = sv.compare(both, both, watch="i", guarantees=False).earlier
    spoilt = question(both, both, extra=("spoil",))
    assert contradiction(both, both, spoilt.asked.question)
    assert gives_always(question(both, both), proof)
    assert not gives_always(spoilt, proof)


@pytest.mark.parametrize("links", [{"link": {"k": "k"}}, {"rename": {"a": "b", "b": "a"}}])
def test_a_proof_is_for_one_way_of_matching_the_models(links):
    both = model(a="when = 'k == 1'", b="")
    proof = proof_for("a", **links)
    assert gives_always(question(both, both, goal="a", for_all=["k"], **links), proof)
    assert not gives_always(question(both, both, goal="a", for_all=["k"]), proof)


def test_a_coupling_without_failures_covers_only_the_clocks_that_it_shortens():
    """An arrival that comes sooner can be lost."""
    desk = {"arrivals": LAW, "service": LAW, "capacity": 1, "when_full": "lose"}
    machine = sv.network({"desk": {**desk, "failure": LAW, "repair": LAW}})
    proof = sv.check(machine, faster="desk.repair", watch="desk.service", guarantees=False).earlier
    repairs, arrivals = (
        question(machine, goal="desk.service", faster=(f"desk.{event}",))
        for event in ("repair", "arrival")
    )
    assert contradiction(machine, machine, arrivals.asked.question)
    assert list(proof.evidence["failure_free"].evidence) == ["race"]
    assert (gives_always(repairs, proof), gives_always(arrivals, proof)) == (True, False)


def test_every_event_that_induces_the_goal_must_be_watched():
    small = model(a="update.i = '1'", b="when = 'k == 1', update.i = '1'")
    big = small.with_parameters(k=2)
    proof = sv.compare(small, big, watch="a", guarantees=False).earlier
    assert proof.verdict is Verdict.HOLDS
    assert contradiction(small, big, question(small, big).asked.question)
    assert not gives_always(question(small, big), proof)
    assert gives_always(question(big, small), proof_for("a", "b"))


@pytest.mark.parametrize(
    ("small", "big", "sources"),
    [
        (coin(ONCE), coin(ONCE), ("a",)),
        (coin(ONCE), coin(ONCE, chance="1/4"), None),
        (coin("i = '2'"), coin(ONCE), None),
        (coin(ONCE, chance="1 / (2 + n)"), coin(ONCE, chance="1 / (2 + n)"), None),
        (coin("i = '-1'"), coin("i = '-1'"), None),
    ],
    ids=["alike", "less likely", "less often", "by the state", "negative"],
)
def test_an_event_stands_for_one_that_it_induces_only_in_a_fixed_share(small, big, sources):
    models = (model(a=text, b="update.n = '1'") for text in (small, big))
    assert clocked_sources(question(*models), "i") == sources


def packing(**keys):
    """Jobs leave from the second station only, k at a time."""
    first = {"arrivals": LAW, "service": LAW, "patience": LAW, "next": "b", "batch": {"max": 2}}
    second = {"service": LAW, "batch": "k", **keys}
    stations = {"a": first, "b": {key: value for key, value in second.items() if value}}
    return sv.network(stations, parameters={"k": 2})


HALF_BACK = packing(next={"a": "1/2"})


@pytest.mark.parametrize(
    ("asked", "sources"),
    [
        (question(packing(), packing(servers=2), goal="exit"), ("b.service",)),
        (question(HALF_BACK, goal="exit"), ("b.service",)),
        (question(packing(batch=None), packing(batch=1), goal="exit"), ("b.service",)),
        (question(packing(batch=1), packing(batch=None), goal="exit"), ("b.service",)),
        (question(packing(), packing(batch=1), goal="exit"), None),
        (question(HALF_BACK, packing(next={"a": "3/4"}), goal="exit"), None),
        (question(packing(batch={"max": 2}), goal="exit"), None),
        (question(packing(), packing(), goal="exit", for_all=["k"]), None),
        (question(packing(), goal="a.departure"), None),
        (question(packing(), packing(), goal="exit", rename={"a.service": "a.service"}), None),
    ],
)
def test_the_services_of_whole_batches_stand_for_their_exits(asked, sources):
    assert clocked_sources(asked, asked.goal.name) == sources


def test_rules_may_have_an_exit_too():
    rules = sv.loads("""
        induced = ["exit"]
        variables.n = { initial = 0 }
        events.a = { update.exit = "1" }
    """)
    assert clocked_sources(question(rules, goal="exit"), "exit") == ("a",)


def test_whole_batches_exit_just_when_their_service_ends():
    clocks = {event: [1, 0, 0, 2, 1, 0] * 3 for event in HALF_BACK.events}
    routes = ["leave", "a", "leave"] * 6
    run = sv.epochs(HALF_BACK, clocks, routing={"b.service": routes})
    left = [time for time, route in zip(run["b.service"], routes, strict=False) if route != "a"]
    assert left[2:]
    assert list(run["exit"]) == sorted(2 * left)


def test_a_key_that_nobody_has_checked_may_hold_up_an_exit(monkeypatch):
    monkeypatch.setattr("schemeverify.verification.trusted.always._FREE_TO_LEAVE", BASIC_FEATURES)
    assert clocked_sources(question(packing(), goal="exit"), "exit") is None


def test_a_model_without_rules_has_no_known_shares():
    big = sv.from_function(lambda _: {"a": 0}, initial=0, events=["a"])
    assert not gives_always(question(model(a="update.i = '1'"), big), proof_for("a"))


def line(first=(), sources=None, **keys):
    """The second station has k servers."""
    stations = {
        "a": {"service": LAW, "next": "b", **({} if sources else {"arrivals": LAW}), **dict(first)},
        "b": {"service": LAW, "servers": "k"},
    }
    sources = sources and {"door": {"arrivals": LAW, "next": "a", **sources}}
    return sv.network(stations, sources=sources, parameters={"k": 1, "room": "inf"}, **keys)


def watched_for_jobs(shop, for_all=(), goal=JOBS):
    return event_to_watch(question(shop, goal=goal, faster=("a.service",), for_all=for_all))


def test_earlier_exits_say_nothing_of_the_jobs_at_one_station():
    assert watched_for_jobs(line()) == "exit"
    assert watched_for_jobs(line(), goal=Goal("b.jobs", minimize=True)) is None


def test_a_limit_on_the_first_station_lets_a_faster_server_admit_more_jobs():
    limits = {"cards": {"stations": ["a"], "jobs": 1}}
    assert watched_for_jobs(line({"when_full": "lose"}, limits=limits)) is None


def test_a_variable_that_is_called_jobs_is_not_the_jobs_of_a_network():
    rules = sv.loads("variables.jobs.initial = 0\nevents.exit.update.jobs = 'jobs + 1'")
    assert event_to_watch(question(rules, goal=JOBS, faster=("exit",))) is None


@pytest.mark.parametrize(
    ("shop", "for_all", "event"),
    [
        (line({"jobs": 2}), "k", "exit"),
        (line(sources={"batch": 2}), "k", "exit"),
        (line({"jobs": "k"}), "k", None),
        (line(sources={"batch": "k"}), "k", None),
        (line({"capacity": "room", "when_full": "lose"}), "room", None),
    ],
    ids=["fixed first jobs", "fixed batch", "first jobs", "batch", "room"],
)
def test_an_open_parameter_must_not_set_how_many_jobs_enter(shop, for_all, event):
    assert watched_for_jobs(shop) == "exit"
    assert watched_for_jobs(shop, [for_all]) == event


def test_an_open_parameter_cannot_send_arrivals_to_a_station_that_now_gets_none():
    """The argument for `jobs` sees only today's routes, and would miss that `b` loses arrivals."""
    stations = {"a": {"service": LAW}, "b": {"service": LAW, "capacity": 1, "next": "a"}}
    door = {"arrivals": LAW, "next": {"a": "p", "b": "1 - p"}, "when_full": "lose"}
    shop = sv.network(stations, sources={"door": door}, parameters={"p": 1})
    with pytest.raises(sv.InputError, match="must be fixed numbers, but p is left open"):
        sv.check(shop, faster="b.service", minimize="jobs", for_all="p")
