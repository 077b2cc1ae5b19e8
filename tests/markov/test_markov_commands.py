"""The command `markov`: its JSON, exit statuses, plots and refusals; and thresholds."""

import shlex
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

import schemeverify as sv
from schemeverify import markov
from tests.support.paths import ROOT

QUEUE = '[stations.a]\narrivals = "exponential(1)"\nservice = "exponential(3)"\n'
LINE = QUEUE + 'next = "b"\n[stations.b]\nservice = "exponential(2)"\n'
SHORT = ("--arrivals", 1024, "--searches", 4, "--timeout", "inf")


@pytest.mark.parametrize(
    ("words", "status", "expected"),
    [
        ("steady loss-queue --mean n", 0, {"value": pytest.approx(11 / 15), "truncated": False}),
        ("steady lu-kumar --set rate=2 --mean jobs", 1, {"value": None, "stability": "unstable"}),
        ("steady jackson-network --mean jobs --max-states 300", 3, {"approximate": True}),
        ("transient loss-queue --steps 1 --mean n", 0, {"value": pytest.approx(1 / 3)}),
        ("transient loss-queue --steps 1 --rate 4 --mean n", 0, {"value": 0.25, "rate": "4"}),
        ("transient loss-queue --time 0 --mean exp(n)", 0, {"value": 1, "time": "0"}),
        ("transient loss-queue --time 1e30 --mean n", 0, {"value": pytest.approx(11 / 15)}),
        ("monotone loss-queue", 0, {"verdict": "holds"}),
        ("monotone loss-queue --order n%2", 1, {"verdict": "fails"}),
        ("monotone loss-queue --below loss-queue --set-other k=5", 0, {"verdict": "holds"}),
        ("monotone loss-queue --set k=5 --below loss-queue", 1, {"verdict": "fails"}),
        ("monotone lu-kumar --order componentwise", 1, {"verdict": "fails"}),
        ("monotone priority-line --measure jobs>=2", 1, {"verdict": "fails"}),
        ("monotone loss-queue --measure n --steps 3 --max-jobs 2", 3, {"verdict": "unknown"}),
        ("bounds two-class-queue --time 1 --max-states 5", 0, {"time": "1"}),
        ("threshold lu-kumar --timeout 0.001", 3, {"value": None, "load_bound": "10/7"}),
    ],
)
def test_answers(words, status, expected, cli):
    finished = cli("markov", *shlex.split(words), "--json")
    assert (finished.status, {key: finished.json[key] for key in expected}) == (status, expected)
    plain = cli("markov", *shlex.split(words))
    assert (plain.status, "Unknown." in plain.out) == (status, status == 3)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("", "questions:"),
        ("stedy loss-queue", "invalid choice"),
        ("steady loss-queue --meen n", "did you mean '--mean'"),
        ("steady loss-queue --mean m", "mean: unknown name 'm'"),
        ("steady loss-queue --mean 1/n", "division by zero"),
        ("steady loss-queue --mean exp(1000*n)", "overflows"),
        ("steady loss-queue --tolerance nan", "between 0 and 1"),
        ("steady loss-queue --times service=deterministic(1)", "service: its clock is"),
        ("steady loss-queue --times servic=exponential(1)", "did you mean 'service'"),
        ("transient loss-queue --mean n", "--time --steps is required"),
        ("transient loss-queue --time=-1", "cannot be negative"),
        ("transient loss-queue --time inf", "time"),
        ("transient loss-queue --time 2,1 --mean n", "increasing order"),
        ("transient loss-queue --time 1,2", "need a mean"),
        ("transient loss-queue --steps 1.5", "whole number"),
        ("transient loss-queue --steps 3 --rate 2", "raise --rate"),
        ("monotone loss-queue --steps 3", "give one"),
        ("monotone loss-queue --measure=-n", "must increase"),
        ("monotone loss-queue --order subsequense", "an order is"),
        ("monotone loss-queue --set-other k=2", "--below"),
        ("monotone loss-queue --below lossy-line", "both can read"),
        ("monotone loss-queue --times service=erlang(2,4)", "phases"),
        ("bounds loss-queue", "written as stations"),
        ("bounds lossy-line", "has a capacity"),
        ("bounds jackson-network --plot tails.gif", "must end in"),
        ("threshold loss-queue", "finitely many states"),
        ("threshold base-stock", "--direction demand=1"),
        ("threshold assembly-cell", "it has no arrivals"),
        ("threshold lu-kumar --direction c2=1", "unknown arrival 'c2'"),
        ("threshold lu-kumar --direction c1=0", "must be positive"),
        ("threshold lu-kumar --searches 1", "at least 2"),
    ],
)
def test_refusals(words, message, cli):
    finished = cli("markov", *shlex.split(words))
    assert (finished.status, finished.out) == (2, "")
    assert message in finished.err


@pytest.mark.parametrize("question", ["steady", "transient", "monotone", "bounds", "threshold"])
def test_help_has_examples(question, cli):
    assert f"examples:\n  schemeverify markov {question}" in cli("markov", question, "--help").out


def test_a_table_takes_its_laws_from_the_command(cli, write):
    file = write("from,event,to\n0,up,1\n1,down,0\n", "switch.csv")
    assert "no law of clock times for up, down" in cli("markov", "steady", file).err
    laws = "--times", "up=exponential(1)", "--times", "down=exponential(3)"
    finished = cli("markov", "steady", file, *laws, "--mean", "state", "--json")
    assert finished.json["value"] == pytest.approx(0.25)
    assert cli("markov", "monotone", file, *laws).status == 0


def test_the_threshold_of_a_jackson_line_is_its_load_bound(cli, write):
    found = cli("markov", "threshold", write(LINE), *SHORT, "--json").json
    assert (found["load_bound"], found["bottleneck"]) == ("2", "b")
    assert found["low"] < found["value"] == pytest.approx(2, rel=0.05)


def test_lu_and_kumar_s_line_is_unstable_below_its_load_bound():
    found = markov.threshold(sv.load("lu-kumar"), arrivals=1024, searches=4, timeout=None)
    assert found.value == pytest.approx(1 / (0.6 + 0.6), rel=0.1)
    assert found.high < 0.7 * found.load_bound


def test_a_threshold_follows_its_seed_and_its_direction(cli):
    words = "markov", "threshold", "unlimited-queue", "--direction", "arrival=4", "--arrivals", 256
    first, again, other = (cli(*words, "--seed", seed, "--json").json for seed in (1, 1, 2))
    assert first == again != other | {"seed": 1}
    assert first["value"] == pytest.approx(0.5, rel=0.15)
    assert "monotone" in first["assumes"]


@pytest.mark.slow
def test_a_plot_keeps_a_title_as_text(cli, write):
    pytest.importorskip("matplotlib")
    words = "markov", "bounds", write(f"title = '$\\oops$ <b>&'\n{QUEUE}"), "--time", 1, "--plot"
    assert [cli(*words, name).status for name in ("a.svg", "b.svg", "c.PNG")] == [0, 0, 0]
    assert Path("a.svg").read_bytes() == Path("b.svg").read_bytes()
    assert "$\\oops$ <b>&" in ElementTree.parse("a.svg").getroot().itertext()
    assert Path("c.PNG").read_bytes().startswith(b"\x89PNG")


def test_a_plot_without_matplotlib_says_how_to_get_it(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    finished = cli("markov", "bounds", "jackson-network", "--plot", "tails.svg")
    assert (finished.status, "schemeverify[plots]" in finished.err) == (2, True)


def test_other_commands_do_not_load_the_solver():
    program = "import sys, schemeverify.cli.markov; sys.exit('scipy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", program], cwd=ROOT).returncode == 0


@pytest.mark.parametrize("question", [("steady",), ("transient", "--time", "1")])
def test_the_states_of_a_network_are_told_by_station(question, cli):
    assert "cut=1 (1 blocked), weld=2" in cli("markov", *question, "lossy-line").out
