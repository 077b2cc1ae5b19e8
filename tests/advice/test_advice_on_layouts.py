"""What `advise` makes of a station with no waiting room, a bottleneck, and a broken model."""

import json
import shlex
from dataclasses import replace
from fractions import Fraction
from functools import cache

import pytest

import schemeverify as sv
from schemeverify import Effect, Improvement, Level, Verdict
from schemeverify.advice.changes import without_gain
from schemeverify.advice.effects import Baseline
from schemeverify.advice.ranking import limiting_stations, with_rows
from schemeverify.budget import SECOND, Budget
from schemeverify.results.advice import Advice
from schemeverify.results.sweeps import Point
from schemeverify.sweeps.summaries import advice_point
from schemeverify.verification.trusted.goal_question import Goal

pytestmark = pytest.mark.slow

WARD = """
[stations.ward]
arrivals = "exponential(rate=2)"
service = "exponential(rate=1)"
servers = 2
capacity = 2
when_full = "lose"
"""
SERVED = {"service": "exponential(rate=2)"}
FED = {**SERVED, "arrivals": "exponential(rate=1)"}


@cache
def advice_on_ward():
    return sv.advise(sv.loads(WARD))


def by_hand(model, rises, **fields):
    rows = [
        Improvement(
            Level.UNKNOWN, effect=Effect(1, 1 + rise, None, None, "markov"), change="faster", of=of
        )
        for of, rise in rises.items()
    ]
    rows = [replace(row, command="schemeverify check model") for row in rows]
    advice = Advice(model.origin.subject, "exit", (), limiting=limiting_stations(model, rows))
    return replace(with_rows(advice, rows), **fields)


def test_a_server_and_a_place_together_gain_what_erlangs_formula_says():
    advice = advice_on_ward()
    (both,) = advice.joint_changes
    assert (both.of, both.also, both.to, both.rank) == ("ward.servers", "ward.capacity", 3, (1, 1))
    assert both.effect.after == pytest.approx(2 * (1 - 4 / 19))
    assert both.level in (Level.ALWAYS, Level.EXPONENTIAL, Level.LONG_RUN)
    assert [row["of"] for row in json.loads(sv.to_json(advice))["changes"]] == [
        "ward.capacity",
        "ward.service",
        "ward.arrival",
        "ward.servers",
    ]
    assert advice.changes[0].rank == (2, 2)


def test_the_report_the_page_and_a_sweep_show_the_joint_change():
    advice = advice_on_ward()
    for said in str(advice), advice._repr_html_():
        assert "The best change is raising both ward.servers and ward.capacity to 3" in said
        assert "ward.servers and capacity 2 to 3" in said
        assert "none (no place)" in said and "leaves the new server no place" in said
    best = advice_point(Point("ward", {}), advice).advice.best
    assert best == "ward.servers=3 and ward.capacity=3"


def test_a_joint_change_agrees_with_its_command(cli, write):
    (both,) = advice_on_ward().joint_changes
    _, command, _, *options = shlex.split(both.command)
    single = cli(command, write(WARD), *options, "--json").json["guarantees"]["exit"]
    assert single["effect"]["after"] == pytest.approx(both.effect.after)


def test_a_saved_joint_change_is_confirmed(tmp_path):
    (saved := tmp_path / "advice.json").write_text(sv.to_json(advice_on_ward()))
    found = sv.recheck(sv.loads(WARD), saved)
    assert found.verdict is Verdict.HOLDS
    subjects = {it.subject for it in found.evidence}
    for claim in "guarantee", "effect":
        assert f"{claim} of more ward.servers and ward.capacity" in subjects


def _with_joint(advice, **fields):
    return replace(advice, joint_changes=(replace(advice.joint_changes[0], **fields),))


FORGERIES = {
    "no joint row": lambda it: replace(it, joint_changes=()),
    "the wrong list": lambda it: replace(
        it, changes=(*it.joint_changes, *it.changes), joint_changes=()
    ),
    "an effect": lambda it: _with_joint(it, effect=replace(it.joint_changes[0].effect, after=9)),
    "no gain": lambda it: _with_joint(it, no_gain="no-place"),
    "a bottleneck": lambda it: replace(it, limiting=()),
    "an overload": lambda it: replace(it, overload="the load is 2"),
}


@pytest.mark.parametrize("name", FORGERIES)
def test_forged_claims_are_rejected(name):
    assert sv.recheck(sv.loads(WARD), FORGERIES[name](advice_on_ward())).verdict is Verdict.FAILS


@pytest.mark.parametrize(
    ("gain_at_b", "said"),
    [
        (0.105, "The bottleneck is a, with a utilisation of about 90%."),
        (0.2, "The bottleneck for throughput is b, the station whose speed-up gains most."),
        (0.2, "The busiest station is a, with a utilisation of about 90%, but"),
    ],
)
def test_the_bottleneck_agrees_with_the_table(gain_at_b, said):
    model = sv.network({"a": {**FED, "next": "b"}, "b": SERVED})
    busy = {"utilisation": {"a": 0.9, "b": 0.5}, "bottleneck": ("a",)}
    assert said in str(by_hand(model, {"a.service": 0.1, "b.service": gain_at_b}, **busy))


def test_a_network_that_no_job_enters_is_told_so():
    model = sv.network({"a": {**SERVED, "next": "b"}, "b": SERVED})
    (warning,) = model.origin.warnings
    assert "no job ever enters the network" in warning
    said = str(sv.advise(model))
    assert said.splitlines()[1].startswith("No job ever enters this network")
    assert "equally busy" not in said


def test_stations_that_no_job_reaches_are_named():
    full = {"capacity": 1, "when_full": "lose"}
    model = sv.network({"a": {**FED, **full}, "b": {**SERVED, "next": "c"}, "c": SERVED})
    (warning,) = model.origin.warnings
    assert "no job can reach b, c" in warning
    unreached = {change.of for change, why in without_gain(model).items() if why == "unreached"}
    assert unreached == {"b.service", "b.servers", "c.service", "c.servers"}
    said = str(sv.advise(model, timeout=1e-6))
    assert said.splitlines()[1].startswith("No job can reach b or c")
    assert "no job ever gets there" in said


def test_a_route_that_a_parameter_closes_is_no_mistake():
    stations = {"a": {**FED, "next": {"b": "p"}}, "b": SERVED}
    assert sv.network(stations, parameters={"p": 0}).origin.warnings == ()


def test_an_overloaded_model_is_called_unstable_first():
    model = sv.network({"q": {**SERVED, "arrivals": "deterministic(value=1/4)"}})
    first, second, *_ = str(sv.advise(model, minimize="jobs", timeout=1e-6)).splitlines()
    assert first.startswith("The model is unstable: the load is 2 at q")
    assert "--watch exit" in second


def test_so_is_one_that_only_a_simulation_shows_to_grow():
    model = sv.network({"q": {**SERVED, "arrivals": "deterministic(value=1/4)", "batch": 1}})
    baseline = Baseline(model, Goal("exit"))
    assert not baseline.grows
    effect = baseline.effect(model, ["q.service"], Fraction(3, 2), Budget().within(SECOND / 10))
    advice = by_hand(model, {"q.service": 0}, grows=baseline.grows)
    said = str(with_rows(advice, [replace(advice.changes[0], effect=effect)]))
    assert said.startswith("The model appears unstable")
    assert "The most promising is speeding up q.service: roughly +50%" in said


@pytest.mark.parametrize("command", ["advise", "check", "compare"])
def test_an_event_cannot_be_minimized(cli, write, command):
    big = ["--big", "ward.capacity=3"] * (command == "compare")
    finished = cli(command, write(WARD), *big, "--minimize", "loss")
    assert finished.status == 2
    assert "loss is an event, but --minimize takes a measure of the state" in finished.err
    assert "use --watch exit" in finished.err


def test_those_who_watch_losses_are_told_that_more_is_the_goal(cli, write):
    caution = "The goal is taken to be MORE of loss"
    assert caution in cli("check", write(WARD), "--faster", "ward.service", "--watch", "loss").out
    assert str(replace(advice_on_ward(), goal="loss")).startswith(caution)
    assert "MORE" not in str(advice_on_ward())


def test_the_rows_whose_guarantee_does_not_apply_are_named():
    advice = by_hand(sv.network({"a": FED}), {"a.service": 0.2, "a.arrival": 0.1})
    first, second = (replace(row, level=Level.LONG_RUN) for row in advice.changes)
    first = replace(first, other_laws=("a.service",))
    for rows, which in ((first, second), "a.service faster"), ((first,), "a row marked long-run"):
        assert f"The guarantee of {which} does not apply" in str(replace(advice, changes=rows))
