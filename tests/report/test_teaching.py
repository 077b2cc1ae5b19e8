"""Pages, notebook displays and exercises."""

import random
from itertools import product
from pathlib import Path
from xml.etree import ElementTree

import networkx
import pygraphviz
import pytest
from hypothesis import given, settings

import schemeverify as sv
from schemeverify import Step, Verdict
from schemeverify.formats.strings import read_string
from schemeverify.results.steps import spell
from tests.support import schemes

LOSS = sv.load("loss-queue", k=1)


@pytest.mark.slow
def test_the_command_writes_the_page_and_says_where(cli):
    finished = cli("explain", "loss-queue", "--html", "lesson.html")
    assert (finished.status, finished.err) == (0, "")
    assert "lesson.html" in finished.out
    assert Path("lesson.html").read_text(encoding="utf-8") == sv.html(sv.load("loss-queue"))
    assert cli("compare", "loss-queue", "--big", "k=2", "--html", "both.html").status == 1
    assert "BIG cannot follow" in Path("both.html").read_text(encoding="utf-8")
    assert cli("explain", "loss-queue", "--html", "no/such/folder.html").status == 2


@pytest.mark.slow
def test_the_page_for_a_capacity_of_20000_is_small():
    page = sv.html(sv.load("loss-queue", k=20_000))
    assert len(page.encode()) < 1_000_000
    assert "service^19995" in page


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "asked", "words"),
    [
        ("shutoff-queue", {}, ["A diamond that closes", "4 reachable states", "may conclude"]),
        (
            "blocking-line",
            {"for_all": "k2"},
            ["The solver found facts", "instant moves ends", "blocks after service"],
        ),
        ("tagged-cycle", {}, ["open diamond", "no string can tell"]),
        ("abandonment", {}, ["A clock is cancelled", "bar cancelled"]),
        ("unlimited-queue", {"engine": "explicit", "max_states": 9}, ["Unknown", "what is cut"]),
        ("loss-queue", {"faster": "service"}, ["The coupling argument applies", "affect which"]),
        ("lossy-line", {"faster": "cut.arrival", "watch": "cut.admission"}, ["cut.admission"]),
    ],
)
def test_what_a_page_tells(name, asked, words):
    model = sv.load(name)
    page = sv.html(model, sv.check(model, **asked))
    assert [word for word in words if word not in page] == []


@pytest.mark.slow
@pytest.mark.parametrize("variant", ["routed-speeds", "paused", "routed-clocks"])
@settings(max_examples=settings().max_examples // 15)
@given(data=schemes.st.data())
def test_any_scheme_has_a_page_with_its_witness(variant, data):
    model = schemes.model_of(data.draw(schemes.schemes(variant)))
    result = sv.check(model, timeout=5)
    assert ('class="flag" style' in sv.html(model, result)) == (result.witness is not None)


def test_a_page_needs_the_model_of_its_result():
    other = sv.load("loss-queue", k=2)
    for result in (sv.check(LOSS), sv.compare(LOSS, other)):
        with pytest.raises(sv.InputError, match="belongs to"):
            sv.html(other, result)


def test_a_notebook_shows_models_and_results():
    marked = sv.from_function(lambda state: {"<i>": state}, initial="<b>", events=["<i>"])
    shown = {
        "&lt;i&gt;": marked,
        "<svg": sv.load("lossy-line"),
        "Not monotone": sv.check(LOSS),
        "2 states": sv.info(LOSS),
        "Never later": sv.compare(LOSS, LOSS),
        "Confirmed": sv.recheck(LOSS, sv.check(LOSS)),
        "throughput": sv.simulate(LOSS, until=100),
        "repeats": sv.extract(LOSS, {"arrival": [1]}),
        "No violation": sv.judge(LOSS, "", "arrival"),
    }
    assert [words for words, it in shown.items() if words not in it._repr_html_()] == []
    assert "<b>" not in marked._repr_html_()


def test_markov_results_and_sweeps_show_and_print_their_reports():
    network = sv.load("jackson-network")
    shown = {
        "Mean of n in the long run: 0.333": sv.markov.steady(LOSS, mean="n"),
        "Mean of n at time 1": sv.markov.transient(LOSS, time=1, mean="n"),
        "Stochastically monotone": sv.markov.monotone(LOSS),
        "Bounds on the chance": sv.markov.bounds(network, time="1/100"),
        "mean jobs": sv.markov.product_form(network),
        "No product form": sv.markov.product_form(sv.load("lossy-line")),
        "1 point": sv.sweep("check", "loss-queue", workers=1),
    }
    for words, result in shown.items():
        assert words in result._repr_html_()
        assert words in str(result)


def test_a_notebook_shows_warnings():
    model = sv.load("shutoff-queue", k=0)
    for shown in model, sv.check(model):
        assert "is false for k=0" in shown._repr_html_()


@pytest.mark.parametrize("call", [sv.explain, sv.html, lambda given: sv.export(given, "csv")])
def test_a_name_is_not_taken_for_a_model(call):
    with pytest.raises(sv.InputError, match="expected a Model, found str"):
        call("loss-queue")


@pytest.mark.parametrize("seed", range(10))
def test_strings_are_read_as_they_are_written(seed):
    rng, events = random.Random(seed), ["a", "a b", "a.b", "(c)"]
    steps = [Step("a"), Step("a b", "x y"), Step("a.b"), Step("(c)")]
    string = tuple(s for _ in range(4) for s in rng.choices(steps, k=2) * rng.randint(1, 3))
    assert read_string(spell(string), events, "it") == string


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("arival", "did you mean 'arrival'"),
        ("(arrival", "not closed"),
        ("arrival)", "cannot read"),
        ("arrival^x", "cannot read"),
        ("(arrival^9999)^9999", "at most"),
    ],
)
def test_a_string_that_cannot_be_read(cli, text, message):
    finished = cli("judge", "loss-queue", text, "arrival")
    assert finished.status == 2
    assert message in finished.err


@pytest.mark.slow
def test_feasible_strings_are_ballot_sequences(cli):
    found = cli("strings", "unlimited-queue", "--length", 6, "--json").json["strings"]
    assert [sum(len(s) == n for s in found) for n in range(1, 7)] == [1, 2, 3, 6, 10, 20]
    assert cli("strings", "unlimited-queue", "--length", 60).status == 2
    assert cli("strings", "unlimited-queue", "--after", "service").status == 2


@pytest.mark.slow
@pytest.mark.parametrize("variant", ["plain", "speeds", "clocks", "routed"])
@settings(max_examples=settings().max_examples // 10)
@given(data=schemes.st.data())
def test_judging_agrees_with_check(variant, data):
    model = schemes.model_of(data.draw(schemes.schemes(variant)))
    finding = sv.check(model, timeout=5).conditions["monotonicity"]
    if example := finding.counterexample:
        assert sv.judge(model, example.second, example.first, after=example.prefix).violates
    elif finding.verdict is Verdict.HOLDS:
        pairs = product([(), *sv.strings(model, 2)], repeat=2)
        assert not any(sv.judge(model, *pair).violates for pair in pairs)


@pytest.mark.parametrize(
    ("model", "first", "second", "status", "words"),
    [
        ("loss-queue", "arrival^4 service^3", "arrival^3 service arrival service^2", 1, "same"),
        ("loss-queue", "service", "arrival", 0, "must be feasible"),
        ("loss-queue", "arrival^2", "arrival service", 0, "must have every event of the other"),
        ("loss-queue", "arrival", "arrival service", 0, "runs out in the second"),
        ("closed-network", "compute[disk1]", "compute[disk2]", 0, "same routes"),
        ("closed-network", "compute", "", 0, "compute[disk1] or compute[disk2] can"),
    ],
)
def test_a_student_is_told_why(cli, model, first, second, status, words):
    finished = cli("judge", model, first, second)
    assert finished.status == status
    assert words in finished.out


MARKED = sv.from_function(
    lambda state: (
        {'a"\\N<b>&lt;%_': 'x"]; evil [label="', "b": "y\x1b"} if state == "y\x1b" else {}
    ),
    initial="y\x1b",
    events=['a"\\N<b>&lt;%_', "b"],
)


def test_pictures_hold_the_scheme_and_keep_text_as_text():
    graph = pygraphviz.AGraph(string=sv.export(sv.load("loss-queue"), "dot"))
    assert (graph.number_of_nodes(), graph.number_of_edges()) == (4 + 1, 7 + 1)  # and the start
    texts = {text.strip() for text in ElementTree.fromstring(sv.export(MARKED, "svg")).itertext()}
    assert {MARKED.events[0], 'x"]; evil [label="', "y\\x1b"} <= texts


def test_a_picture_marks_its_cut(cli):
    assert cli("export", "unlimited-queue", "--format", "dot").out.count('label="..."') == 1
    assert cli("export", "unlimited-queue", "--format", "svg", "--max-states", 9999).status == 3
    assert cli("export", "loss-queue", "--format", "svg", "--for-all", "k").status == 2


def test_graphml_is_read_by_networkx():
    model = sv.load("closed-network", jobs=10)
    graph = networkx.parse_graphml(sv.export(model, "graphml"), force_multigraph=True)
    assert (len(graph), graph.number_of_edges()) == (66, 220)
    assert {chance for *_, chance in graph.edges(data="probability")} == {"1", "7/10", "3/10"}
    cut = networkx.parse_graphml(sv.export(sv.load("unlimited-queue"), "graphml", max_states=5))
    assert [label for _, label in cut.nodes(data="frontier")] == [False] * 4 + [True]
    assert len(networkx.parse_graphml(sv.export(MARKED, "graphml"))) == 2


def test_latex_is_the_counterexample_with_its_text_escaped(cli):
    table = sv.export(MARKED, "latex")
    assert r'a"\textbackslash{}N\textless{}b\textgreater{}\&lt;\%\_' in table
    assert {row.replace(r"\&", "").count("&") for row in table.split("\n") if " & " in row} == {6}
    assert "no counterexample" in cli("export", "shutoff-queue", "--format", "latex").err
