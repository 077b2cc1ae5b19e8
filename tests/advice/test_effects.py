import subprocess
import sys
from fractions import Fraction

import pytest

import schemeverify
from schemeverify import markov
from schemeverify.advice import effect_runs
from schemeverify.advice.effect_runs import GoalRun, paired_estimate
from schemeverify.advice.effects import Baseline, effect_curve, effect_of
from schemeverify.budget import SECOND, Budget
from schemeverify.errors import InputError, LimitError
from schemeverify.results.orders import Question
from schemeverify.simulation.estimation.open_run import OpenRun
from schemeverify.verification.trusted.goal_question import Goal, GoalQuestion
from schemeverify.verification.trusted.order_question import order_question

BY = Fraction(5, 4)
EXIT, JOBS = Goal("exit"), Goal("jobs", minimize=True)
LOSING = 'capacity = 3\nwhen_full = "lose"'


@pytest.fixture
def load(tmp_path):
    def load(text):
        (path := tmp_path / "model.toml").write_text(text)
        return schemeverify.load(path)

    return load


def queue(arrivals="exponential(1)", service="exponential(2)", more=""):
    return f'[stations.q]\narrivals = "{arrivals}"\nservice = "{service}"\n{more}\n'


def line(stations, service="exponential(2)"):
    text = queue(service=service, more='capacity = 3\nwhen_full = "stop"')
    for n in range(1, stations):
        text += f'next = "s{n}"\n[stations.s{n}]\nservice = "{service}"\ncapacity = 3\n'
    return text


def question(model, goal, faster=("q.service",), big=None):
    return GoalQuestion(order_question(model, big, Question(faster, (), ()), ()), goal)


def work(seconds=0.3):
    return Budget(events=4).within(seconds * SECOND)


def loss_queue(service, room=3):
    """The throughput and the mean number of jobs, with arrivals at rate 1."""
    weights = [service**-n for n in range(room + 1)]
    jobs = sum(n * weight for n, weight in enumerate(weights))
    return 1 - weights[-1] / sum(weights), jobs / sum(weights)


def test_the_chain_gives_the_throughput_and_the_time_of_admitted_jobs(load):
    model = load(queue(more=LOSING))
    (rate, jobs), (new_rate, new_jobs) = loss_queue(2), loss_queue(2.5)
    for goal in EXIT, Goal("q.service"):
        effect = effect_of(question(model, goal), BY, work())
        assert (effect.before, effect.after) == pytest.approx((rate, new_rate))
        assert (effect.method, effect.low, effect.time_before) == ("markov", None, None)
    effect = effect_of(question(model, JOBS), BY, work())
    assert (effect.before, effect.after) == pytest.approx((jobs, new_jobs))
    times = jobs / rate, new_jobs / new_rate
    assert (effect.time_before, effect.time_after) == pytest.approx(times)


@pytest.mark.parametrize(
    ("first", "door"),
    [
        ({"supply": "unlimited"}, {}),
        ({}, {"batch": 2}),
        ({"next": ["b", "c"], "routing": "fork"}, {"batch": 1}),
    ],
    ids=["supply", "waiting at a source", "fork"],
)
def test_there_is_no_time_in_the_system_where_a_rise_in_jobs_is_not_an_entry(first, door):
    station = {"service": "exponential(1)", "capacity": 1}
    stations = {"a": station | {"next": "b"} | first, "b": station, "c": station}
    door = door and {
        "door": {"arrivals": "exponential(1)", "next": "a", "when_full": "stop"} | door
    }
    model = schemeverify.network(stations, sources=door)
    asked = order_question(model, None, Question(("b.service",), (), model.events), ())
    effect = effect_of(GoalQuestion(asked, JOBS), BY, work())
    assert (effect.method, effect.time_before, effect.time_after) == ("markov", None, None)


def test_two_models_are_each_solved_at_their_own_laws(load):
    small, big = load(queue(more=LOSING)), load(queue(service="exponential(3)", more=LOSING))
    effect = effect_of(question(small, EXIT, (), big), BY, work())
    assert (effect.before, effect.after) == pytest.approx((loss_queue(2)[0], loss_queue(3)[0]))


def test_an_unlimited_queue_with_phases_meets_pollaczek_and_khinchine(load):
    model = load(queue(service="erlang(shape=2, mean=0.8)"))
    effect = effect_of(question(model, JOBS), BY, work())
    jobs = [rho + 0.75 * rho**2 / (1 - rho) for rho in (0.8, 0.64)]
    assert [effect.before, effect.after] == pytest.approx(jobs, rel=1e-6)
    assert effect.truncated
    fixed = effect_of(question(model, Goal("q.service")), BY, work())
    assert fixed.before == fixed.after == pytest.approx(1)


def test_the_curve_passes_through_the_effect(load):
    curve = effect_curve(question(load(queue(more=LOSING)), EXIT), BY, work())
    assert {1, 1.25, 2} < dict(curve).keys()
    assert [value for _, value in curve] == pytest.approx([loss_queue(2 * f)[0] for f, _ in curve])
    general = load(queue(service="uniform(0, 1)", more=LOSING))
    assert effect_curve(question(general, EXIT), BY, work()) == ()


@pytest.mark.slow
def test_iteration_agrees_with_steady_and_is_cheaper_the_second_time(load):
    model, budget = load(line(5)), work(5)
    baseline = Baseline(model, EXIT)
    first = baseline.effect(model, ["q.service"], BY, budget)
    spent = budget.work_done
    second = baseline.effect(model, ["s2.service"], BY, budget)
    assert budget.work_done - spent < spent / 2
    exact = markov.steady(model, throughput="exit").value
    faster = markov.steady(model, throughput="exit", times={"s2.service": "exponential(2.5)"})
    assert (first.before, second.after) == pytest.approx((exact, faster.value), rel=1e-8)


def test_a_chain_that_ends_in_one_of_two_classes_is_weighted_by_their_rates(load):
    model = load("""
        [variables]
        n = { initial = 0, min = 0, max = 2 }
        [events.left]
        when = "n == 0"
        update = { n = 1 }
        time = "exponential(1)"
        [events.right]
        when = "n == 0"
        update = { n = 2 }
        time = "exponential(1)"
    """)
    effect = effect_of(question(model, Goal("n", True), ("right",)), Fraction(3), work())
    assert (effect.before, effect.after) == pytest.approx((1.5, 1.75))


@pytest.mark.parametrize(
    ("text", "faster", "reason"),
    [
        (queue(service="exponential(1)"), "q.service", "before the change the model is unstable"),
        (queue(service="uniform(0, 1.6)"), "q.arrival", "after the change the model is unstable"),
        (queue(service="recorded([1, 2])", more=LOSING), "q.service", "run out"),
        (
            queue(service="uniform(1, 2)", more='speed = "1 + 1 / (1 + 9 * q.jobs)"'),
            "q.service",
            "appears unstable",
        ),
    ],
)
def test_a_model_without_a_long_run_has_no_effect(load, text, faster, reason):
    with pytest.raises(LimitError, match=reason):
        effect_of(question(load(text), JOBS, (faster,)), BY, work(0.1))


def test_a_deadlock_too_rare_for_a_run_to_meet_is_still_reported(load):
    rework = '[stations.r]\nservice = "exponential(9)"\ncapacity = 2\nnext = "q"'
    model = load(queue(service="uniform(0, 1)", more=f"{LOSING}\nnext = {{ r = 0.01 }}\n{rework}"))
    with pytest.raises(LimitError, match="block one another"):
        effect_of(question(model, EXIT), BY, work())


def test_missing_laws_and_too_little_work_are_named(load):
    lawless = load('[variables]\nn = { initial = 0 }\n[events.tick]\nupdate = { n = "1 - n" }')
    with pytest.raises(LimitError, match="no law of clock times for tick"):
        effect_of(question(lawless, Goal("tick"), ("tick",)), BY, work())
    with pytest.raises(LimitError, match="work allowed"):
        effect_of(question(load(line(9)), EXIT), BY, work(0.001))


def test_simulation_is_repeatable_keeps_to_its_work_and_meets_a_closed_form(load):
    asked, budget = question(load(queue(service="deterministic(0.5)")), JOBS), work()
    effect = effect_of(asked, BY, budget)
    before, after = (rho + rho**2 / 2 / (1 - rho) for rho in (0.5, 0.4))
    assert effect.method == "simulation"
    assert effect.low < after - before < effect.high < 0
    assert effect.time_before == pytest.approx(before, rel=0.1)
    assert budget.work_left >= 0
    assert effect == effect_of(asked, BY, work())


def test_a_rare_event_gets_no_interval(load):
    asked = question(load(queue(service="uniform(0, 0.2)", more=LOSING)), Goal("loss"))
    effect = effect_of(asked, BY, work(0.1))
    assert effect.before > 0
    assert effect.low is effect.high is None
    assert "zero for most" in effect.no_interval
    with pytest.raises(LimitError, match="too rare"):
        effect_of(asked, BY, work(0.01))


@pytest.mark.parametrize(
    "text",
    [
        line(3, "lognormal(mean=0.8, sd=1)"),
        queue("exponential(3)", more='servers = 2\npatience = "exponential(1)"'),
        queue(service="gamma(0.5, 1)", more='discipline = "processor-sharing"'),
        queue(service="weibull(2, 0.3)", more="next = { q = 0.5 }"),
        queue("deterministic(1)", "deterministic(0.1)", "next = { q = 0.9 }\n" + LOSING),
    ],
)
def test_an_open_run_takes_the_same_path_as_simulate(load, text):
    model = load(text)
    expected = schemeverify.simulate(model, until=200, mean="jobs", batches=2)
    count = OpenRun(model, {}, "exit", 1).advance(200, Budget()).tally
    area = GoalRun(model, JOBS, {}).run.advance(200, Budget()).area
    assert count / 200 == pytest.approx(expected.throughput["exit"].estimate)
    assert area / 200 == pytest.approx(expected.mean["jobs"].estimate)


@pytest.mark.slow
@pytest.mark.parametrize(("text", "goal"), [(queue(), JOBS), (line(3), EXIT)])
def test_intervals_cover_the_chains_difference(load, monkeypatch, text, goal):
    model, covered = load(text), []
    exact = effect_of(question(model, goal), BY, work())
    for seed in range(30):
        monkeypatch.setattr(effect_runs, "SEED", seed)
        runs = GoalRun(model, goal, {}), GoalRun(model, goal, {"q.service": BY})
        before, after, half, _ = paired_estimate(*runs, work(0.08))
        if half is not None:
            covered.append(abs(after.value - before.value - exact.after + exact.before) <= half)
    assert len(covered) >= 25
    assert sum(covered) >= 0.85 * len(covered)


@pytest.mark.slow
def test_a_small_model_loads_no_heavy_library():
    program = """
import sys, schemeverify
from schemeverify.advice.effects import Baseline, Budget, Goal
model = schemeverify.load("lossy-line")
assert Baseline(model, Goal("exit")).effect(model, model.events[:1], 2, Budget()).method == "markov"
assert not {"scipy", "numba", "llvmlite"} & sys.modules.keys()
"""
    subprocess.run([sys.executable, "-c", program], check=True)


def test_steady_gives_the_throughput_of_any_event(load):
    model = load(queue(service="erlang(2, 4)", more=LOSING))
    exits, services, losses = (
        markov.steady(model, throughput=event).value for event in ("exit", "q.service", "loss")
    )
    assert losses == pytest.approx(markov.steady(model, mean="jobs == 3").value)
    assert exits == pytest.approx(services) == pytest.approx(1 - losses)
    assert markov.steady(load(queue()), throughput="exit").value == pytest.approx(1)
    with pytest.raises(InputError, match="throughput"):
        markov.steady(model, throughput="exits")
    with pytest.raises(InputError, match="together"):
        markov.steady(model, throughput="exit", mean="jobs")
