"""Guarantees as `check` and `compare` give them: goals, the level `always`, laws, and `recheck`."""

import csv
from dataclasses import replace
from fractions import Fraction

import pytest

import schemeverify as sv
from schemeverify import Level, Verdict
from schemeverify.advice.goals import default_goal
from schemeverify.advice.levels import Known, level_of
from schemeverify.budget import Budget
from schemeverify.results.orders import Question
from schemeverify.verification.trusted.always import JOBS, event_to_watch
from schemeverify.verification.trusted.goal_question import Goal, GoalQuestion
from schemeverify.verification.trusted.order_question import order_question
from tests.support.paths import CORPUS

LAW = "exponential(rate=2)"
TEXTBOOK = CORPUS.parent / "textbook"
ORDER = [Level.LONG_RUN, Level.EXPONENTIAL, Level.ALWAYS]


def station(**keys):
    desk = {"arrivals": "exponential(rate=1)", "service": LAW, **keys}
    return sv.network({"desk": desk}, parameters={"s": 1, "mu": 2})


OPEN = station(servers="s")
LOSSY = station(servers="s", capacity=3, when_full="lose")


def status(model, result, big=None):
    return sv.recheck(model, result, big=big).verdict


def relabelled(result, goal, **changes):
    return replace(result, guarantees={goal: replace(result.guarantees[goal], **changes)})


@pytest.mark.slow
@pytest.mark.skipif(not TEXTBOOK.exists(), reason="the textbook models are not beside the project")
def test_textbook_questions_reach_their_levels():
    with (TEXTBOOK / "LEVELS.tsv").open() as file:
        rows = list(csv.DictReader(file, delimiter="\t"))
    for row in rows:
        model, name = sv.load(TEXTBOOK / f"{row['model']}.toml"), row["of"]
        if row["change"] == "faster":
            result = sv.check(model, faster=name, watch="done")
        else:
            big = model.with_parameters(**{name: model.parameters[name] + 1})
            result = sv.compare(model, big, watch="done")
        wanted = Level(row["level"])
        enough = ORDER[ORDER.index(wanted) :] if wanted in ORDER else [wanted]
        assert result.guarantees["done"].level in enough, row
    assert len(rows) == 46


def test_default_goals():
    loop = {
        "a": {"service": LAW, "jobs": 1, "next": "b"},
        "b": {"service": LAW, "jobs": 3, "next": "a"},
    }
    assert default_goal(OPEN) == ("jobs", True)
    assert default_goal(LOSSY) == default_goal(station(patience=LAW)) == ("exit", False)
    assert default_goal(sv.network(loop)) == ("b.departure", False)
    assert sv.check(sv.load("loss-queue"), faster="service").guarantees is None


def test_the_default_goal_gets_as_much_work_for_its_proof_as_a_named_one(monkeypatch):
    """Blocking can put off a departure, so the proof about the services does not cover it."""
    monkeypatch.setattr("schemeverify.advice.guarantees._SHARE_OF_LEVELS", 0)
    small = sv.network(
        {
            "a": {"service": LAW, "jobs": 3, "next": "b"},
            "b": {"service": LAW, "capacity": "k", "speed": "2", "next": "a"},
        },
        parameters={"k": 1},
    )
    big = small.with_parameters(k=2)
    result = sv.compare(small, big)
    found = result.guarantees["a.departure"]
    assert (found.level, found.earlier.question.watch) == (Level.ALWAYS, ("a.departure",))
    assert status(small, result, big) is Verdict.HOLDS


def test_a_proof_about_the_services_of_batches_serves_for_throughput():
    small, big = (station(batch=2, speed="2", capacity=k, when_full="stop") for k in (2, 3))
    result = sv.compare(small, big)
    found = result.guarantees["exit"]
    assert (found.level, found.earlier, found.certificate) == (Level.ALWAYS, None, None)
    assert status(small, result, big) is Verdict.HOLDS


def reason_for(model, event, goal, budget):
    asked = order_question(model, None, Question((event,), (), model.events), ())
    return level_of(GoalQuestion(asked, goal), {}, Known(), budget).reason


def test_a_reason_says_whether_work_ran_out():
    short = reason_for(LOSSY, "desk.arrival", Goal("exit"), Budget().within(0))
    assert short.startswith("a search was cut short")
    assert "Try a longer --timeout" in short
    assert "A proof for any distributions and a coupling were tried, but work ran out" in short
    ample = reason_for(OPEN, "desk.arrival", JOBS, Budget())
    assert ample.startswith("the Markov chain is infinite. Try a capacity for every buffer, or")
    assert "ran out" not in ample


def test_a_chain_that_is_too_large_has_a_next_step(monkeypatch):
    monkeypatch.setattr("schemeverify.verification.trusted.rate_chains.MOST_STATES", 2)
    assert reason_for(LOSSY, "desk.arrival", JOBS, Budget()) == (
        "the Markov chain is too large. Try smaller capacities, or rely on an estimate of the "
        "effect. A coupling was tried, but in the coupled chains, jobs can be greater after the "
        "change. A search for harm and a polynomial in the rates were tried, but the chain has "
        "more than 2 states"
    )


def test_a_faster_server_never_leaves_more_jobs():
    result = sv.check(OPEN, faster="desk.service", by=2)
    found = result.guarantees["jobs"]
    assert (found.level, found.minimize, found.by) == (Level.ALWAYS, True, 2)
    assert (found.effect.before, found.effect.after) == pytest.approx((1, 1 / 3), rel=1e-5)
    assert status(OPEN, result) is Verdict.HOLDS


def test_faster_arrivals_are_not_safe_for_jobs():
    """Every event is earlier, but so are the admissions."""
    result = sv.check(OPEN, faster="desk.arrival")
    assert result.verdict is Verdict.HOLDS
    assert result.guarantees["jobs"].level is Level.UNKNOWN
    assert status(OPEN, relabelled(result, "jobs", level=Level.ALWAYS)) is Verdict.FAILS


def two_desks(**keys):
    desk = {"service": "exponential(rate=2)"}
    source = {"arrivals": "exponential(rate=1)", "next": ["a", "b"], "routing": "round-robin"}
    return sv.network({"a": desk, "b": desk}, sources={"door": {**source, **keys}})


def test_a_source_that_admits_every_job_is_judged_by_its_jobs():
    result = sv.check(two_desks(), faster="a.service", timeout=10)
    assert result.guarantees["jobs"].level is Level.ALWAYS
    assert status(two_desks(), result) is Verdict.HOLDS


@pytest.mark.parametrize("keys", [{"batch": 2}, {"routing": "fork"}])
def test_more_jobs_from_a_source_are_not_safe_for_jobs(keys):
    asked = order_question(two_desks(), two_desks(**keys), Question((), (), ("exit",)), ())
    assert event_to_watch(GoalQuestion(asked, JOBS)) is None


def test_more_first_jobs_are_not_safe_for_jobs():
    result = sv.compare(OPEN, station(jobs=2))
    assert result.verdict is Verdict.HOLDS
    assert result.guarantees["jobs"].level is not Level.ALWAYS


def test_a_delay_that_does_no_harm():
    result = sv.check(LOSSY, faster="desk.arrival")
    found = result.guarantees["exit"]
    assert (result.verdict, found.level) == (Verdict.FAILS, Level.EXPONENTIAL)
    assert status(LOSSY, result) is Verdict.HOLDS
    for forged in ({"level": Level.ALWAYS, "certificate": None}, {"exponential": ()}):
        assert status(LOSSY, relabelled(result, "exit", **forged)) is Verdict.FAILS
    wrong = replace(found.effect, after=2 * found.effect.after)
    assert status(LOSSY, relabelled(result, "exit", effect=wrong)) is Verdict.FAILS


def test_an_induced_event_that_depends_on_the_state_needs_its_own_proof():
    """More room delays no event with a clock, but it does put off the losses."""
    big = station(capacity=4, when_full="lose")
    result = sv.compare(LOSSY, big, watch="desk.arrival,loss")
    assert result.guarantees["desk.arrival"].level is Level.ALWAYS
    assert result.guarantees["loss"].level is Level.CAN_HURT
    clocked = sv.compare(LOSSY, big)
    forged = replace(clocked, guarantees={"loss": sv.Guarantee(Level.ALWAYS)})
    assert (clocked.verdict, status(LOSSY, forged, big)) == (Verdict.HOLDS, Verdict.FAILS)


def test_a_level_says_which_laws_are_not_exponential():
    model = station(capacity=3, when_full="lose", service="erlang(shape=2, rate=4)")
    found = sv.check(model, faster="desk.arrival").guarantees["exit"]
    assert (found.level, found.other_laws) == (Level.EXPONENTIAL, ("desk.service",))


@pytest.mark.parametrize(
    ("law", "order", "level"),
    [
        ("exponential(rate=3)", "shorter", Level.ALWAYS),
        ("exponential(rate=3/2)", "longer", Level.UNKNOWN),
        ("deterministic(1/4)", "neither", Level.UNKNOWN),
    ],
)
def test_a_level_covers_the_laws_as_written(law, order, level):
    big = station(service=law)
    result = sv.compare(OPEN, big)
    assert (result.laws["desk.service"].order, result.guarantees["jobs"].level) == (order, level)
    forged = replace(relabelled(result, "jobs", level=Level.ALWAYS), laws=None)
    assert (status(OPEN, forged, big) is Verdict.HOLDS) == (level is Level.ALWAYS)


def test_a_law_that_varies_with_an_open_parameter_gives_no_level():
    model = sv.network(
        {"desk": {"arrivals": "exponential(1)", "service": "exponential(mean=m)"}},
        parameters={"m": Fraction(1, 2)},
        assume="m > 0",
    )
    assert sv.compare(model, model, for_all="m").guarantees["jobs"].level is Level.UNKNOWN


def test_guarantees_can_be_skipped_and_bad_goals_are_refused(cli):
    words = "check", "finite-room", "--faster", "queue.service", "--json"
    assert set(cli(*words).json["guarantees"]) == {"exit"}
    assert "guarantees" not in cli(*words, "--no-guarantees").json
    for extra, cause in [
        (("--minimize", "jbos"), "did you mean 'jobs'"),
        (("--minimize", "exp(jobs)"), "must be exact"),
        (("--by", "0.9"), "must be above 1"),
        (("--minimize", "jobs", "--no-guarantees"), "turned off"),
    ]:
        finished = cli(*words, *extra)
        assert (finished.status, cause in finished.err) == (2, True), finished.err


def test_an_overloaded_network_is_also_judged_by_its_throughput():
    result = sv.check(station(service="exponential(rate=1/2)"), faster="desk.service", by=1.5)
    assert [found.level for found in result.guarantees.values()] == [Level.ALWAYS] * 2
    assert "unstable" in result.guarantees["jobs"].no_effect
    effect = result.guarantees["exit"].effect
    assert (effect.before, effect.after) == pytest.approx((1 / 2, 3 / 4), rel=0.05)


def loss_queue(*order):
    events = {"arrival": "update.n = '1'", "service": "when = 'n > 0', update.n = '0'"}
    lines = (f"events.{name} = {{ {events[name]} }}" for name in order)
    return sv.loads("\n".join(["variables.n = { initial = 0, min = 0, max = 1 }", *lines]))


@pytest.mark.parametrize("watch", ["service", "arrival,service"])
def test_a_proof_that_leaves_out_ties_is_not_safe_for_every_distribution(watch):
    """If all times are 1, an arrival that goes before the service is lost. That halves the rate."""
    small, big = loss_queue("service", "arrival"), loss_queue("arrival", "service")
    clocks = dict.fromkeys(small.events, [1] * 6)
    assert [sv.epochs(it, clocks)["service"][:3] for it in (small, big)] == [(2, 3, 4), (2, 4, 6)]
    result = sv.compare(small, big, watch=watch)
    assert (result.verdict, result.earlier.covers_ties) == (Verdict.HOLDS, False)
    assert result.guarantees["service"].level is Level.EXPONENTIAL
    for ties in (False, None, True):
        earlier = replace(result.earlier, covers_ties=ties)
        forged = replace(
            result, earlier=earlier, guarantees={"service": sv.Guarantee(Level.ALWAYS)}
        )
        assert status(small, forged, big) is Verdict.FAILS
