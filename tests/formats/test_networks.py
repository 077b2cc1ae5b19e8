"""The network form: what it means, what is proved of it, and what is refused."""

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from schemeverify import InputError, Verdict, catalog, check, export, load, loads, network, recheck
from schemeverify.formats.measures import read_measure
from schemeverify.model.interpreter import RulesModel
from tests.support.networks import LAW, accepted, meets_7_to_9, random_network

SEEDS = st.integers(0, 2**32)


@pytest.mark.slow
@settings(max_examples=settings().max_examples // 5)
@given(SEEDS)
def test_networks_that_meet_7_to_9_hold(seed):
    stations, classes = next(
        found
        for attempt in range(seed, seed + 1000)
        if meets_7_to_9(*(found := random_network(attempt, plain=True)))
    )
    result = check(network(stations, classes))
    assert result.conditions["commuting"].verdict is Verdict.HOLDS
    assert not [warning for warning in result.warnings if "invariant" in warning]


@pytest.mark.slow
@settings(max_examples=settings().max_examples // 25)
@given(SEEDS)
def test_the_solver_agrees_with_exploration_on_networks(seed):
    assume(model := accepted(*random_network(seed)))
    explored = check(model, engine="explicit", max_states=300, length=3)
    solved = check(model, engine="smt", timeout=3)
    for name, finding in explored.conditions.items():
        assert {finding.verdict, solved.conditions[name].verdict} != {"holds", "fails"}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "names", "variant"),
    [
        ("blocking-line", "k2,k3", "C"),
        ("multi-server-line", "s1,s2,s3,k2,k3", "C"),
        ("jackson-network", (), "PC"),
        ("routed-network", "k", "PC"),
    ],
)
def test_the_papers_networks_are_proved(name, names, variant):
    model = load(name)
    result = check(model, for_all=names)
    finding = result.conditions["commuting"]
    assert (finding.verdict, finding.method, finding.variant) == (Verdict.HOLDS, "smt", variant)
    assert (result.verdict, result.warnings) == (Verdict.HOLDS, ())
    assert recheck(model, result).verdict is Verdict.HOLDS


@pytest.mark.parametrize("name", [n for n in catalog() if isinstance(load(n), RulesModel)])
def test_exported_rules_are_the_same_model(name):
    model = load(name)
    copy = loads(export(model, "rules"))
    assert copy.rules.induced == model.rules.induced
    assert list(copy.rules.expressions()) == list(model.rules.expressions())
    assert copy.times == model.times


def test_exported_rules_warn_when_their_shape_no_longer_fits():
    text = export(load("blocking-line", k3="inf"), "rules")
    assert loads(text).origin.warnings == ()
    assert "k3 == inf is false" in loads(text, k3=2).origin.warnings[0]


def station(**keys):
    return {"service": LAW, **keys}


def test_states_name_the_jobs_in_a_queue():
    classes = {"red": station(station="desk", jobs=2), "blue": station(station="desk", jobs=1)}
    model = network({"desk": {}}, classes)
    assert model.show(model.initial) == "desk=3 (serving red; waiting red, blue)"
    assert model.describe(model.initial)["desk.queue"] == ("red", "blue")


def test_any_name_will_do_and_jobs_is_the_total():
    stations = {"1 st": station(jobs="jobs", next="if"), "if": station(jobs=2, capacity=2)}
    model = network(stations, parameters={"jobs": 3})
    assert model.events == ("1 st.service", "if.service")
    assert read_measure(model, "jobs", "").value(model.initial) == 5


@pytest.mark.slow
@pytest.mark.parametrize(
    ("stations", "kind", "repair"),
    [
        ({"a": station(arrivals=LAW, capacity=2, when_full="lose")}, "lost-arrivals", "stop"),
        ({"a": station(arrivals=LAW, patience=LAW)}, "cancelled-clock", "remove patience"),
        ({"a": station(arrivals=LAW, speed="1 / a.jobs")}, "falling-speed", "remove speed"),
        (
            {"a": station(arrivals=LAW, discipline="processor-sharing")},
            "falling-speed",
            'discipline = "fcfs"',
        ),
        (
            {"a": station(arrivals=LAW, next="b", blocking="repeat"), "b": station(capacity=1)},
            "repeated-service",
            "after-service",
        ),
        (  # the rising speed is a suspect, and is cleared
            {
                "a": station(jobs=2, next="c", speed="a.jobs"),
                "b": station(jobs=2, next="c"),
                "c": station(capacity=1),
            },
            "two-feeders",
            "remove capacity from [stations.c]",
        ),
    ],
)
def test_a_failure_names_its_cause_and_a_repair(stations, kind, repair):
    diagnosis = check(network(stations)).diagnosis
    assert [cause.kind for cause in diagnosis.causes] == [kind]
    assert repair in diagnosis.repair[0]


def test_a_repair_that_does_not_hold_is_not_suggested():
    shared = station(arrivals=LAW, next="b", blocking="repeat", discipline="egalitarian")
    diagnosis = check(network({"a": shared, "b": station(capacity=1)})).diagnosis
    assert "repeated-service" in [cause.kind for cause in diagnosis.causes]
    assert diagnosis.repair == ()


def test_the_report_gives_the_cause(cli):
    assert (
        "Cause: classes from lathe and press merge at inspect"
        in cli("check", "merging-classes").out
    )
    diagnosis = cli("check", "finite-room", "--for-all", "s,c", "--json").json["diagnosis"]
    assert diagnosis["repair"] == ['set when_full = "stop" in [stations.queue]']


FULL = station(capacity=1)
TWO = {"p": station(station="a", priority=1), "q": station(station="a", priority=1)}


@pytest.mark.parametrize(
    ("stations", "classes", "complaint"),
    [
        ({}, {}, "no stations"),
        ({"a": {}}, {}, "stations.a: 'service' is missing"),
        ({"a": station(capcity=1)}, {}, "did you mean 'capacity'"),
        ({"a": station(capacity=0)}, {}, "capacity is 0, but must be at least 1"),
        ({"a": station(servers=1.5)}, {}, "whole number"),
        ({"a": station(jobs="inf")}, {}, "inf is not allowed"),
        ({"a": station(jobs=3, capacity=2)}, {}, "more jobs than its capacity"),
        ({"a": station(arrivals=LAW, capacity=2)}, {}, "needs when_full"),
        ({"a": station(arrivals="poisson(1)")}, {}, "stations.a.arrivals: unknown distribution"),
        ({"a": station(next="A")}, {}, "did you mean 'a'"),
        ({"a": station(next=["a"])}, {}, "a list needs a routing"),
        ({"a": station(next={"a": 0.7, "b": 0.4}), "b": FULL}, {}, "sum to 11/10"),
        ({"a": station(next={"a": -1})}, {}, "negative"),
        ({"a": station(speed="b.jobs")}, {}, "stations.a.speed: unknown name 'b.jobs'"),
        ({"a": station(patience="deterministic(1)")}, {}, "must be exponential"),
        ({"a": station(blocking="before-service", next={"b": 0.5}), "b": FULL}, {}, "at random"),
        ({"a": station(discipline="egalitarian", next="b"), "b": FULL}, {}, "no clear meaning"),
        ({"a": station(discipline="egalitarian", servers=2)}, {}, "must be 1"),
        ({"a": station()}, TWO, "each has its own service"),
        ({"a": {}, "b": station(next="a")}, TWO, "name the class"),
        ({"a": {}, "p": station()}, TWO, "taken by a station"),
        ({"a": {"discipline": "preemptive-priority"}}, TWO, "different priorities"),
        ({"a": {"discipline": "priority"}}, {"p": station(station="a")}, "'priority' is missing"),
        ({"a": {}}, {**TWO, "r": station(station="a", patience=LAW)}, "classes share"),
    ],
)
def test_what_has_no_clear_meaning_is_refused(stations, classes, complaint):
    with pytest.raises(InputError) as error:
        network(stations, classes)
    assert complaint in str(error.value)


def test_a_key_with_no_effect_is_reported():
    warnings = check(network({"a": {"when_full": "lose"}}, TWO)).warnings
    assert [warning.split(": ")[1] for warning in warnings] == [
        "classes.p.priority",
        "classes.q.priority",
        "stations.a.when_full",
        "stations",  # no job enters this network
    ]
