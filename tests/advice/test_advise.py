"""`advise`: its rows against closed forms and the single commands, its ranks, and `recheck`."""

import json
import shlex
from dataclasses import replace
from fractions import Fraction
from functools import cache

import jsonschema
import pytest

import schemeverify as sv
from schemeverify import Effect, Improvement, Level, Verdict, parallel
from schemeverify.advice.changes import changes_of
from schemeverify.advice.ranking import ranked
from schemeverify.formats.result_reader import read_saved
from tests.support.schema import PATH as SCHEMA

pytestmark = pytest.mark.slow

LOSS = """
[parameters]
k = 2
[stations.q]
arrivals = "exponential(rate=1)"
service = "exponential(rate=2)"
patience = "exponential(rate=1/2)"
capacity = "k"
when_full = "lose"
"""
RULES = """
[parameters]
k = 2
mu = 2
[variables]
n = { initial = 0, min = 0, max = "k" }
[events.come]
update = { n = "min(n + 1, k)" }
time = "exponential(rate=1)"
[events.go]
when = "n > 0"
update = { n = "n - 1" }
time = "exponential(rate=mu)"
"""


@cache
def advice_on_loss():
    return sv.advise(sv.loads(LOSS))


def throughput(arrival=1, service=2, patience=0.5, servers=1, capacity=2):
    weights = [1]
    for n in range(1, capacity + 1):
        busy = min(n, servers)
        weights.append(weights[-1] * arrival / (busy * service + (n - busy) * patience))
    return sum(min(n, servers) * service * w for n, w in enumerate(weights)) / sum(weights)


def test_the_effects_are_those_of_the_birth_and_death_process():
    rows = {row.of: row for row in advice_on_loss().changes}
    after = {
        "q.arrival": throughput(arrival=1.1),
        "q.capacity": throughput(capacity=3),
        "q.servers": throughput(servers=2),
        "q.service": throughput(service=2.2),
        "q.abandonment": throughput(patience=0.55),
    }
    assert {name: row.effect.after for name, row in rows.items()} == pytest.approx(after)
    assert list(rows) == sorted(after, key=after.get, reverse=True)
    assert [row.rank for row in rows.values()] == [(n, n) for n in range(1, 6)]
    assert [name for name, row in rows.items() if row.slowed] == ["q.abandonment"]
    assert rows["q.abandonment"].slowed.after == pytest.approx(throughput(patience=0.5 / 1.1))
    assert advice_on_loss().utilisation["q"] == pytest.approx(throughput() / 2, rel=0.05)


@pytest.mark.parametrize(
    ("text", "words"),
    [(LOSS, ["--set", "k=3", "--by", "3/2"]), (RULES, ["--minimize", "n >= k"])],
    ids=["network", "rules"],
)
def test_each_row_agrees_with_the_command_that_it_names(cli, write, text, words):
    advice = cli("advise", write(text, "my model.toml"), *words, "--json").json
    for row in advice["changes"]:
        single = cli(*shlex.split(row["command"])[1:], "--timeout", 15, "--json").json
        guarantee = single["guarantees"][advice["goal"]]
        assert guarantee["level"] == row["level"] != "unknown"
        assert guarantee["effect"]["after"] == pytest.approx(row["effect"]["after"])


def test_the_printed_commands_fit_a_terminal_and_run(cli, write):
    model = sv.load(write(LOSS, "my model.toml"), k=3)
    lines = str(sv.advise(model, by="3/2")).partition("ask about it alone:\n")[2]
    assert all(len(line) <= 80 or "my model" in line for line in lines.splitlines())
    commands = [shlex.split(it) for it in lines.replace("\\\n", "").splitlines()]
    answers = [cli(*words[1:], "--timeout", 15).out for words in commands]
    assert [answer.partition(":")[0] for answer in answers] == [
        "Can hurt",
        "Safe with exponential times",
    ]
    assert answers[0].count("factor of") == answers[0].count("factor of 1.5") == 1


def test_harm_is_found_though_the_proofs_use_up_their_work(monkeypatch):
    monkeypatch.setattr("schemeverify.advice.advise._LEVELS", 0)
    model = sv.loads(LOSS)
    advice = sv.advise(model, timeout=10)
    rows = {row.of: row for row in advice.changes}
    assert rows["q.abandonment"].level is Level.CAN_HURT
    assert rows["q.service"].reason.startswith("the search for a proof ran out of work, and")
    assert "showed no harm. Try a longer --timeout" in rows["q.service"].reason
    assert sv.recheck(model, advice).verdict is Verdict.HOLDS


def test_sizes_in_a_monotone_line_are_proved_safe_before_the_work_is_shared_out(monkeypatch):
    """The source rules out counting, and a second server that fails rules out the theorem."""
    monkeypatch.setattr("schemeverify.advice.advise._LEVELS", 0)
    monkeypatch.setattr("schemeverify.advice.advise._HARM", 0)
    law = "exponential(rate=1)"
    model = sv.network(
        {
            "a": {"service": law, "failure": law, "repair": law, "capacity": 2, "next": "b"},
            "b": {"service": law, "batch": 2, "capacity": 3},
        },
        sources={"door": {"arrivals": law, "next": "a", "when_full": "stop"}},
    )
    advice = sv.advise(model, timeout=20)
    safe = {row.of for row in advice.changes if row.level is Level.ALWAYS and row.to}
    assert safe == {"a.capacity", "b.capacity", "b.servers"}
    assert sv.recheck(model, advice).verdict is Verdict.HOLDS


def test_the_answer_does_not_depend_on_the_cores(monkeypatch):
    expected = advice_on_loss()
    monkeypatch.setattr(parallel, "cores", lambda: 1)
    assert sv.advise(sv.loads(LOSS)) == expected


def test_saved_advice_is_read_whole_and_confirmed(cli, write):
    saved = write(sv.to_json(advice_on_loss()), "advice.json")
    jsonschema.validate(json.loads(sv.to_json(advice_on_loss())), json.loads(SCHEMA.read_text()))
    assert read_saved(saved).result == advice_on_loss()
    found = cli("recheck", write(LOSS), saved, "--json").json
    assert found["verdict"] == "holds"
    assert [it["subject"] for it in found["not_checked"]] == ["utilisation"]


def _with_last(advice, **fields):
    return replace(advice, changes=(*advice.changes[:-1], replace(advice.changes[-1], **fields)))


FORGERIES = {
    "a missing row": lambda it: replace(it, changes=it.changes[1:]),
    "another order": lambda it: replace(it, changes=it.changes[::-1]),
    "another goal": lambda it: replace(it, goal="loss"),
    "another factor": lambda it: replace(it, by=Fraction(2)),
    "another rank": lambda it: _with_last(it, rank=(1, 5)),
    "a level": lambda it: _with_last(it, level=Level.ALWAYS, harm=None, exponential=()),
    "a slower effect": lambda it: _with_last(it, slowed=it.changes[0].effect),
    "a borrowed proof": lambda it: _with_last(
        it, level=Level.EXPONENTIAL, harm=None, certificate=it.changes[0].certificate
    ),
}


@pytest.mark.parametrize("name", FORGERIES)
def test_forged_advice_is_rejected(name):
    assert sv.recheck(sv.loads(LOSS), FORGERIES[name](advice_on_loss())).verdict is Verdict.FAILS


def test_one_proof_serves_the_faster_events_and_no_size():
    model = sv.load("kanban-line")
    advice = sv.advise(model, watch="service2")
    assert {row.level for row in advice.changes} == {Level.ALWAYS}
    assert all((row.earlier is None) == (row.change == "faster") for row in advice.changes)
    assert sv.recheck(model, advice).verdict is Verdict.HOLDS
    borrowed = tuple(replace(row, earlier=None) for row in advice.changes)
    for forged in replace(advice, changes=borrowed), replace(advice, earlier=None):
        assert sv.recheck(model, forged).verdict is Verdict.FAILS


def test_a_model_without_laws_gets_levels_alone():
    text = "\n".join(line for line in RULES.splitlines() if not line.startswith(("time", "mu")))
    advice = sv.advise(sv.loads(text), watch="go")
    assert [(row.of, row.level, row.effect) for row in advice.changes] == [
        ("go", Level.ALWAYS, None),
        ("k", Level.ALWAYS, None),
        ("come", Level.EXPONENTIAL, None),
    ]
    assert "No estimate for go faster" in str(advice)
    assert "No effect on the rate of go is known" in str(advice)


def test_a_size_that_the_model_refuses_is_one_unknown_row():
    model = sv.loads(
        LOSS.replace('patience = "exponential(rate=1/2)"', 'discipline = "egalitarian"')
    )
    *others, refused = sv.advise(model).changes
    assert (refused.of, refused.level) == ("q.servers", Level.UNKNOWN)
    assert "does not allow q.servers = 2" in refused.reason == refused.no_effect
    assert all(row.effect for row in others)


def test_rows_are_still_listed_when_time_runs_out():
    advice = sv.advise(sv.loads(LOSS), timeout=1e-6)
    assert len(advice.changes) == 5
    assert all("--timeout" in row.reason for row in advice.changes)
    assert "5 of the 5 changes are neither proved safe" in str(advice)


def test_an_overloaded_network_is_judged_by_its_throughput():
    queue = {"arrivals": "exponential(rate=2)", "service": "exponential(rate=1)"}
    advice = sv.advise(sv.network({"q": queue}), timeout=10)
    assert (advice.goal, advice.changes[0].of) == ("exit", "q.servers")
    assert "overloaded" in advice.warnings[0]


def test_an_unknown_row_says_why_and_what_to_try():
    queue = {"arrivals": "exponential(rate=1)", "service": "exponential(rate=2)"}
    said = str(sv.advise(sv.network({"q": queue}), timeout=10))
    assert "speeding up q.arrival would raise the mean number of jobs" in said
    assert "needs finite buffers. Try a capacity for every buffer" in said


def test_the_sizes_of_each_kind_of_model():
    def sizes(model):
        return [f"{it.of}={it.to}" for it in changes_of(model) if it.to and not it.also]

    law = "exponential(1)"
    loop = {"a": {"service": law, "jobs": 2, "next": "b", "servers": "inf"}}
    loop["b"] = {"service": law, "capacity": 1, "next": "a"}
    closed = sv.network(loop, limits={"w": {"stations": ["b"], "jobs": 1}})
    assert sizes(closed) == ["b.capacity=2", "b.servers=2", "a.jobs=3", "w.jobs=2"]
    assert sizes(sv.loads(RULES)) == ["k=3"]


def test_overlapping_intervals_share_their_ranks():
    def row(name, low, high):
        effect = Effect(0, (low + high) / 2, low, high, "simulation")
        return Improvement(Level.ALWAYS, effect=effect, change="faster", of=name)

    vague = replace(row("vague", 3, 5), effect=Effect(0, 4, None, None, "simulation"))
    found = ranked([row("d", 0, 1), row("b", 6, 9), vague, row("a", 8, 10), row("c", 2, 7)])
    assert [(it.of, it.rank) for it in found] == [
        ("a", (1, 2)),
        ("b", (1, 3)),
        ("c", (2, 3)),
        ("vague", None),
        ("d", (4, 4)),
    ]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ([], "the events are come, go"),
        (["--watch", "go", "--watch", "come"], "for one goal"),
        (["--watch", "og"], "unknown event 'og'"),
        (["--watch", "go,come"], "for one goal"),
        (["--watch", "go", "--by", "1"], "must be above 1"),
    ],
)
def test_a_bad_question_is_refused(cli, write, words, cause):
    finished = cli("advise", write(RULES), *words)
    assert finished.status == 2
    assert cause in finished.err
