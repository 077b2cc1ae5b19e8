import csv
import random
from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import expm

from schemeverify import InputError, load
from schemeverify.advice.thinning import by_thinning
from schemeverify.budget import Budget
from schemeverify.errors import LimitError
from schemeverify.model.base import steps_of
from schemeverify.results.certificates import Coupling, Role
from schemeverify.results.guarantees import Level
from schemeverify.results.level_certificates import Thinning
from schemeverify.results.orders import Question
from schemeverify.verification.trusted.coupled_states import fits
from schemeverify.verification.trusted.goal_question import Goal, GoalQuestion
from schemeverify.verification.trusted.order_question import order_question
from schemeverify.verification.trusted.replay import RejectedError
from schemeverify.verification.trusted.thinning import confirm_thinning
from schemeverify.verification.trusted.thinning_roles import thinned_coupling
from tests.support.paths import CORPUS
from tests.support.textbook_queues import WARMING_UP

TEXTBOOK = CORPUS.parent / "textbook"

IMPATIENT = """
induced = ["served"]
assume = ["agents >= 0", "lines >= 0"]
parameters = { agents = 2, lines = 5 }
variables.jobs = { initial = 0, min = 0 }
[events]
call = { update = { jobs = "jobs + (1 if jobs < lines else 0)" } }
talk = { clocks = "min(jobs, agents)", update = { jobs = "jobs - 1", served = "true" } }
hang_up = { clocks = "max(jobs - agents, 0)", update = { jobs = "jobs - 1" } }
"""

DESK = """
parameters = { agents = 2, lines = 5 }
[stations.desk]
arrivals = "exponential(rate=2)"
service = "exponential(rate=1)"
servers = "agents"
capacity = "lines"
when_full = "lose"
patience = "exponential(rate=1)"
"""

LOSSY_LINE = """
parameters = { room = 2, servers = 1 }
[stations.a]
arrivals = "exponential(rate=1)"
service = "exponential(rate=2)"
capacity = 2
when_full = "lose"
next = "b"
[stations]
b = { service = "exponential(rate=2)", capacity = "room", servers = "servers", next = "c" }
c = { service = "exponential(rate=2)", capacity = 2 }
"""


@pytest.fixture
def model(tmp_path):
    def read(text):
        (path := tmp_path / "model.toml").write_text(text)
        return load(path)

    return read


def question(small, big=None, *, goal, faster=(), for_all=()):
    goal = Goal(goal) if isinstance(goal, str) else goal
    return GoalQuestion(order_question(small, big, Question(tuple(faster), (), ()), for_all), goal)


def one_more(small, parameter):
    return small.with_parameters(**{parameter: small.parameters[parameter] + 1})


def answer(asked, max_pairs=5_000):
    return by_thinning(asked, max_pairs, Budget(120))


@pytest.mark.skipif(not TEXTBOOK.is_dir(), reason=f"{TEXTBOOK} is absent")
def test_textbook_questions_reach_their_levels():
    with (TEXTBOOK / "LEVELS.tsv").open() as table:
        rows = list(csv.DictReader(table, delimiter="\t"))
    assert any(row["found by"].startswith("coupling") for row in rows)
    for row in rows:
        small = load(TEXTBOOK / f"{row['model']}.toml")
        if row["change"] == "faster":
            found = answer(question(small, goal="done", faster=[row["of"]]))
        else:
            found = answer(question(small, one_more(small, row["of"]), goal="done"))
        if row["found by"].startswith("coupling"):
            assert found.level == row["level"], row
        elif row["level"] == "can-hurt":
            assert found.level is Level.UNKNOWN, row


def test_only_an_unchanged_steady_event_has_a_free_law(model):
    queue = model(IMPATIENT)
    assert answer(question(queue, goal="served", faster=["talk"])).exponential == (
        "talk",
        "hang_up",
    )
    assert "call" in answer(question(queue, goal="served", faster=["call"])).exponential


def test_an_event_that_is_steady_only_at_first_has_no_free_law(model):
    queue = model(IMPATIENT.replace("initial = 0", "initial = 1"))
    assert "talk" in answer(question(queue, one_more(queue, "agents"), goal="served")).exponential


def test_steady_events_that_tie_differently_are_not_free(model):
    start, a, b = "variables.n.initial = 0\n[events]\n", "a = {}\n", "b = {}\n"
    one = model(start + a + b)
    assert answer(question(one, model(start + a + b), goal="a")).exponential == ()
    assert answer(question(one, model(start + b + a), goal="a")).exponential == ("a", "b")


@pytest.mark.parametrize("max_pairs", [0, 100])
def test_outcomes_whose_probabilities_differ_are_matched_in_part(model, max_pairs):
    text = """
    induced = ["good"]
    parameters.p = 0.5
    variables.n.initial = 0
    events.make.outcomes = [
        { name = "pass", probability = "p", update = { good = "true" } },
        { name = "fail", probability = "1 - p" },
    ]
    """
    low = model(text)
    high = low.with_parameters(p="3/4")
    found = answer(question(low, high, goal="good"), max_pairs)
    assert (found.level, found.exponential) == (Level.EXPONENTIAL, ("make",))
    assert answer(question(high, low, goal="good"), max_pairs).level is Level.UNKNOWN


def test_a_faster_event_of_less_weight_may_lose(model):
    slow = model("parameters.v = 2\nvariables.n.initial = 0\nevents.tick.speed = 'v'")
    found = answer(question(slow, slow.with_parameters(v=1), goal="tick", faster=["tick"]))
    assert "without limit" in found.reason


@pytest.mark.slow
@pytest.mark.parametrize(
    ("text", "goal", "service"), [(IMPATIENT, "served", "talk"), (DESK, "exit", "desk.service")]
)
def test_abandonment_for_all_sizes(model, text, goal, service):
    queue, sizes = model(text), ["agents", "lines"]
    for asked in (
        question(queue, goal=goal, faster=[service], for_all=sizes),
        question(queue, one_more(queue, "agents"), goal=goal, for_all=sizes),
    ):
        found = answer(asked)
        assert found.level is Level.EXPONENTIAL
        assert len(found.exponential) == 2


@pytest.mark.slow
def test_unlimited_queue(model):
    queue = model(DESK).with_parameters(lines="inf")
    for goal in ("desk.departure", Goal("jobs", minimize=True), Goal("jobs > 3", minimize=True)):
        found = answer(question(queue, goal=goal, faster=["desk.service"]), 50)
        assert found.level is Level.EXPONENTIAL
    more_calls = question(queue, goal=Goal("jobs", minimize=True), faster=["desk.arrival"])
    assert answer(more_calls).level is Level.UNKNOWN


@pytest.mark.slow
def test_lossy_line_by_invariant(model):
    line = model(LOSSY_LINE)
    for asked in (
        question(line, goal="exit", faster=["a.arrival"]),
        question(line, one_more(line, "room"), goal="exit"),
    ):
        found = answer(asked, 10)
        assert found.level is Level.EXPONENTIAL
        assert found.certificate.rank


def test_forged_leads_are_rejected(model):
    queue = model(IMPATIENT)
    asked = question(queue, goal="served", faster=["talk"])
    leads = answer(asked).certificate.leads
    raised = [(*leads[:n], leads[n] + 1, *leads[n + 1 :]) for n in range(len(leads))]
    for forged in ((), leads[:-1], (*leads, 0), (0,) * len(leads), *raised):
        with pytest.raises(RejectedError):
            confirm_thinning(asked, Thinning(forged), Budget())
    for other in (
        question(queue, goal="served", faster=["hang_up"]),
        question(queue, goal="served", faster=["talk"], for_all=["lines"]),
    ):
        with pytest.raises(RejectedError):
            confirm_thinning(other, Thinning(leads), Budget())
    more_calls = question(queue, goal=Goal("jobs", minimize=True), faster=["call"])
    with pytest.raises(RejectedError):
        confirm_thinning(more_calls, Thinning(), Budget())


def test_a_head_start_cannot_hide_that_the_fast_run_falls_behind(model):
    warm = model(WARMING_UP)
    asked = question(warm, one_more(warm, "cold"), goal="done")
    assert confirm_thinning(asked, Thinning((0, -1)), Budget())[0] is Level.LONG_RUN
    with pytest.raises(RejectedError, match="starts at 0"):
        confirm_thinning(asked, Thinning((1, 0)), Budget())


@pytest.mark.parametrize(
    ("forged", "cause"),
    [(Thinning((0,), invariant=()), "both leads and"), (Thinning((0,), rank="0"), "no invariant")],
)
def test_a_certificate_is_of_one_kind(model, forged, cause):
    with pytest.raises(RejectedError, match=cause):
        confirm_thinning(question(model(WARMING_UP), goal="done"), forged, Budget())


def test_a_fault_of_the_model_is_reported_with_its_state(model):
    counter = model("variables.n = { initial = 0, max = 2 }\nevents.up.update.n = 'n + 1'")
    with pytest.raises(InputError, match="in state n=2"):
        answer(question(counter, goal="up", faster=["up"]))


@pytest.mark.parametrize(
    ("goal", "cause"),
    [
        (Goal("done"), "of one kind"),
        (Goal("other"), "of one kind"),
        (Goal("exp(n)", minimize=True), "exp"),
    ],
)
def test_the_solver_declines_a_goal_that_it_cannot_compare(model, goal, cause):
    big = model("induced = ['other']\nvariables.n.initial = 0\nevents = { tick = {}, done = {} }")
    with pytest.raises(LimitError, match=cause):
        thinned_coupling(question(model(WARMING_UP), big, goal=goal))


@pytest.mark.parametrize(("chance", "role"), [("1/2", Role.SHARED), ("1/(2 + n)", Role.THINNED)])
def test_both_runs_take_one_outcome_only_if_its_probability_is_fixed(model, chance, role):
    sides = (
        f"{{name = 'x', probability = '{chance}'}}, {{name = 'y', probability = '1 - {chance}'}}"
    )
    coin = model(f"variables.n.initial = 0\nevents.toss.outcomes = [{sides}]")
    assert thinned_coupling(question(coin, goal="toss")).coupling.roles == {"toss": role}


@pytest.mark.slow
def test_forged_invariants_are_rejected(model):
    queue = model(IMPATIENT)
    asked = question(queue, goal="served", faster=["talk"], for_all=["lines"])
    proof = answer(asked).certificate
    for other, forged in (
        (asked, replace(proof, invariant=())),
        (asked, replace(proof, invariant=("false",))),
        (asked, replace(proof, invariant=("lead.served >= 0",))),
        (question(queue, goal="served", faster=["hang_up"], for_all=["lines"]), proof),
        (replace(asked, goal=Goal("hang_up")), proof),
        (replace(asked, goal=Goal("-jobs", minimize=True)), proof),
    ):
        with pytest.raises(RejectedError):
            confirm_thinning(other, forged, Budget())


def test_thinning_is_no_proof_for_all_clock_times(model):
    asked = question(model(IMPATIENT), goal="served", faster=["talk"]).asked
    assert not fits(Coupling(dict.fromkeys(asked.slow.events, Role.THINNED)), asked)


def random_chain(rng):
    """With m = 1 it may have other clocks, speeds and probabilities; `c` may be left out."""
    lines = ["parameters.m = 0", "variables.n = { initial = 0, min = 0, max = 2 }"]
    targets = ["min(n + 1, 2)", "max(n - 1, 0)", "min(n + 1, 1 + m)", "0", "n"]
    for event in "abc":
        clocks = rng.choice(["1", "1", "n", "2 - n", "min(n, 1 + m)"])
        speed = rng.choice(["1", "1", "1", "1 + m", "2 - m", "n", "m"])
        chance = rng.choice(["1", "1", "1/2", "(1 + m) / 3"])
        x, y = (f"update.n = '{rng.choice(targets)}'" for _ in range(2))
        outcomes = f"outcomes = [{{ name = 'x', probability = '{chance}', {x} }}, "
        outcomes += f"{{ name = 'y', probability = '1 - {chance}', {y} }}]"
        lines.append(f"events.{event} = {{ clocks = '{clocks}', speed = '{speed}', {outcomes} }}")
    return ["\n".join(lines[: rng.choice([4, 5, 5, 5])]) for _ in range(2)]


MOST_COUNTED = 4


def generator(chain, rates, most):
    """Over (n, the count of `a` up to `most`); and the rate of `a` in each n."""
    matrix, flow = np.zeros((3, most + 1, 3, most + 1)), np.zeros(3)
    for n in range(3):
        active = chain.event_list((n,))
        for step in steps_of(active):
            clocks, speed, routing = active[step.event]
            rate = rates[step.event] * float(clocks * speed * dict(routing)[step.outcome])
            (after,), counted = chain.successor((n,), step), step.event == "a"
            flow[n] += rate * counted
            for count in range(most + 1):
                matrix[n, count, after, min(count + counted, most)] += rate
                matrix[n, count, n, count] -= rate
    return matrix.reshape(3 * (most + 1), -1), flow


def merits(chain, rates, goal, level):
    """Numbers that the level says are no smaller after the change."""
    plain, flow = generator(chain, rates, 0)
    steady = expm(plain * 1e5)[0]
    found = [-steady @ np.arange(3) if goal.minimize else steady @ flow]
    for time in (0.3, 3) if level is Level.EXPONENTIAL else ():
        law = expm(generator(chain, rates, MOST_COUNTED)[0] * time)[0].reshape(3, -1)
        found += [*np.cumsum(law.sum(axis=1) if goal.minimize else law.sum(axis=0)[::-1])]
    return np.array(found)


@pytest.mark.slow
@pytest.mark.parametrize(("max_pairs", "cases", "least"), [(100, 200, 45), (0, 20, 4)])
def test_no_level_is_contradicted_on_random_chains(model, max_pairs, cases, least):
    """With no pairs allowed, every proof is by invariant."""
    rng, proved = random.Random(1), 0
    for _ in range(cases):
        small, big = map(model, random_chain(rng))
        big = big.with_parameters(m=rng.randrange(2))
        faster = rng.sample("ab", rng.randrange(2))
        goal = rng.choice([Goal("a"), Goal("n", minimize=True)])
        level = answer(question(small, big, goal=goal, faster=faster), max_pairs).level
        if level is Level.UNKNOWN:
            continue
        proved += 1
        for _ in range(3):
            rates = {event: 4 ** rng.uniform(-1, 1) for event in "abc"}
            factor = 1 + 10 ** rng.uniform(-2, 1)
            sped = {e: rate * (factor if e in faster else 1) for e, rate in rates.items()}
            gain = merits(big, sped, goal, level) - merits(small, rates, goal, level)
            assert gain.min() > -1e-6
    assert proved >= least
