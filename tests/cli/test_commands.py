"""The commands, as a user meets them."""

import json
import os
import signal
import subprocess
import sys

import pytest

from schemeverify import __version__, catalog
from schemeverify.results.steps import Step, spell

COMMAND = [sys.executable, "-m", "schemeverify"]
STUCK = """
initial = "on"
transitions = [
  { from = "on", event = "fail", to = "off" },
  { from = "spare", event = "swap", to = "on" },
]
"""


@pytest.mark.parametrize(
    ("words", "status", "opening"),
    [
        (["shutoff-queue"], 0, "Monotone"),
        (["loss-queue"], 1, "Not monotone"),
        (["loss-queue", "--condition", "noninterruption"], 0, "Noninterruption holds"),
        (["tagged-cycle", "--condition", "commuting"], 1, "Commuting (C) fails"),
        (["unlimited-queue", "--engine", "explicit", "--max-states", 9], 3, "Unknown"),
    ],
)
def test_check_leads_with_the_answer(words, status, opening, cli):
    finished = cli("check", *words)
    assert finished.status == status
    assert finished.out.startswith(opening)


def test_the_fixed_json_keys(cli):
    document = cli("check", "loss-queue", "--set", "k=1", "--json").json
    assert document["format"] == 1
    finding = document["conditions"]["monotonicity"]
    assert (finding["verdict"], finding["method"], finding["variant"]) == ("fails", "explicit", "M")
    assert finding["counterexample"] == {
        "kind": "labels",
        "state": {"n": 1},
        "prefix": ["arrival"],
        "first": ["service", "arrival"],
        "second": ["arrival", "service"],
        "event": "service",
        "shortest": True,
    }
    assert document["witness"] == {
        "event": "service",
        "occurrence": 2,
        "routing": {},
        "default": "100",
        "slow": {"clocks": {"arrival": ["1", "3", "4"], "service": ["2", "1"]}, "epoch": "5"},
        "fast": {"clocks": {"arrival": ["1", "1", "4"], "service": ["2", "1"]}, "epoch": "7"},
    }
    document = cli("check", "shutoff-queue", "--json").json
    assert document["witness"] is None
    assert document["no_witness"]


@pytest.mark.slow
def test_state_dependent_routing_fails_without_a_false_witness(cli, write):
    text = cli("catalog", "closed-network").out
    text = text.replace('"p"', '"1 / (cpu + 1)"').replace('"1 - p"', '"cpu / (cpu + 1)"')
    finished = cli("check", write(text), "--json")
    conditions = finished.json["conditions"]
    assert [c["verdict"] for c in conditions.values()] == [
        "holds",
        "fails",
        "holds",
        "fails",
        "fails",
    ]
    assert conditions["routing"]["counterexample"]["second"] == [["compute", "disk1"]]
    assert "routing depends on the state" in finished.json["no_witness"]
    assert cli("explain", "model.toml").out.startswith("No guarantee")


@pytest.mark.slow
@pytest.mark.parametrize("name", catalog())
def test_a_printed_catalog_model_can_be_explained(name, cli, write):
    finished = cli("explain", write(cli("catalog", name).out), "--max-states", 3000)
    assert finished.status == 0
    assert "What the conditions mean" in finished.out
    assert name in cli("catalog").out


def test_long_strings_print_as_powers(cli):
    out = cli("explain", "loss-queue", "--set", "k=1500").out
    assert "service arrival service^1499" in out
    assert "<- this clock" in out
    assert len(out.splitlines()) < 100


@pytest.mark.parametrize(
    ("letters", "notation"),
    [("", "(empty)"), ("abbb", "a b^3"), ("cababab", "c (a b)^3"), ("aabaab", "(a^2 b)^2")],
)
def test_powers(letters, notation):
    assert spell([Step(letter) for letter in letters]) == notation


@pytest.mark.parametrize("command", ["info", "check"])
def test_deadlocks_and_idle_events_are_reported(command, cli, write):
    out = cli(command, write(STUCK)).out
    assert "Deadlock: no event can occur in off, reached by fail" in out
    assert "Never active: swap" in out
    assert "Unreachable: 1 state" in out


def test_info_marks_a_truncation(cli):
    document = cli("info", "unlimited-queue", "--max-states", 10, "--json").json
    assert (document["states"], document["transitions"], document["complete"]) == (10, 17, False)


def test_a_broken_assumption_is_a_warning(cli):
    finished = cli("check", "shutoff-queue", "--set", "k=0")
    assert finished.status == 0
    assert "k >= 1 is false for k=0" in finished.err


def test_a_models_text_cannot_drive_the_terminal(cli, write):
    text = cli("catalog", "loss-queue").out.replace("Single", r"\u001b[2J")
    write(text.replace("events.service", r'events."[red]\u001b]0;x\u0007\n"'))
    for command in ("check", "explain", "info"):
        out = cli(command, "model.toml").out
        assert r"[red]\x1b]0;x\x07\n" in out
        assert "\x1b" not in out


@pytest.mark.parametrize(
    "command", [[], ["check"], ["explain"], ["info"], ["catalog"], ["recheck"]]
)
def test_help_has_examples(command, cli):
    finished = cli(*command, "--help")
    assert finished.status == 0
    assert "examples:\n  schemeverify" in finished.out


def test_version(cli):
    assert cli("--version").out == f"schemeverify {__version__}\n"


def test_an_internal_error_has_its_own_status(cli, monkeypatch):
    monkeypatch.delenv("SCHEMEVERIFY_DEBUG")
    monkeypatch.setattr("schemeverify.cli.check.check", None)
    finished = cli("check", "loss-queue")
    assert finished.status == 4
    assert finished.err.startswith("internal error")


def test_output_does_not_depend_on_the_hash_seed():
    def output(seed):
        environment = {**os.environ, "PYTHONHASHSEED": seed}
        words = [*COMMAND, "check", "separate-servers", "--json"]
        return json.loads(subprocess.run(words, capture_output=True, env=environment).stdout)

    assert output("1") == output("2")


def test_a_small_model_loads_no_heavy_library():
    words = [sys.executable, "-X", "importtime", *COMMAND[1:], "explain", "loss-queue"]
    imports = subprocess.run(words, capture_output=True, text=True, check=True).stderr
    loaded = {line.split("|")[-1].strip() for line in imports.splitlines()}
    assert "lark" in loaded
    assert not loaded & {"networkx", "numpy", "rich", "scipy", "sympy", "z3"}


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
def test_long_work_shows_progress_and_stops_on_ctrl_c():
    ours, theirs = os.openpty()
    words = ["check", "unlimited-queue", "--engine", "explicit", "--max-states", "100000000"]
    process = subprocess.Popen(
        [*COMMAND, *words],
        stdout=subprocess.PIPE,
        stderr=theirs,
        env={**os.environ, "TERM": "xterm"},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    os.close(theirs)
    shown = b""
    while b"exploring states" not in shown:
        shown += os.read(ours, 4096)
    process.send_signal(signal.SIGINT)
    while b"interrupted" not in shown:
        shown += os.read(ours, 4096)
    assert process.communicate()[0] == b""
    os.close(ours)
    assert process.returncode == 130
    assert b"Traceback" not in shown


@pytest.mark.parametrize(
    ("words", "small", "big"),
    [("--small k=3 --big k=k+1", 3, 4), ("--set k=2 --big k=2*k", 2, 4)],
)
def test_a_setting_of_big_may_use_the_values_of_small(words, small, big, cli):
    result = cli("compare", "shutoff-queue", *words.split(), "--json").json
    found = [result[side]["parameters"]["k"] for side in ("small", "big")]
    assert found == [small, big]


@pytest.mark.parametrize("command", [["compare"], ["sweep", "compare"]])
@pytest.mark.parametrize(("value", "cause"), [("j+1", "unknown name 'j'"), ("k+", "incomplete")])
def test_a_faulty_setting_of_big(command, value, cause, cli):
    finished = cli(*command, "shutoff-queue", "--big", f"k={value}")
    assert finished.status == 2
    assert cause in finished.out + finished.err
