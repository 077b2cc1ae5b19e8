"""The Python interface."""

import dataclasses
import json
import pickle
from fractions import Fraction

import networkx
import pytest
from hypothesis import given

import schemeverify as sv
from tests.support.schemes import model_of, schemes


def test_the_library_and_the_command_agree(cli):
    result = sv.check(sv.load("loss-queue", k=2))
    assert (
        json.loads(sv.to_json(result)) == cli("check", "loss-queue", "--set", "k=2", "--json").json
    )
    assert sv.explain(sv.load("loss-queue")) + "\n" == cli("explain", "loss-queue").out


def test_results_are_frozen_values():
    result = sv.check(sv.load("loss-queue"))
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.witness = None
    with pytest.raises(TypeError):
        result.witness.slow.clocks["arrival"] = ()
    assert {pickle.loads(pickle.dumps(result))} == {result}


def test_no_verdict_is_a_boolean():
    model = sv.load("shutoff-queue")
    result = sv.check(model)
    for answer in (
        result,
        result.verdict,
        result.conditions["commuting"],
        sv.recheck(model, result),
    ):
        with pytest.raises(TypeError, match="not a Boolean"):
            bool(answer)


@pytest.mark.parametrize("p", [0.1, "1/10", Fraction(1, 10), "0.1"])
def test_parameters_are_exact(p):
    assert sv.load("closed-network", p=p).parameters["p"] == Fraction(1, 10)


def test_a_certain_outcome_is_no_routing():
    assert sv.check(sv.load("closed-network", p=0)).conditions["monotonicity"].variant == "M"


def test_updates_in_stages_see_earlier_stages():
    model = sv.loads("""
        variables.n = { initial = 0, min = 0, max = 1 }
        events.flip.update = [{ n = "n + 1" }, { n = "n % 2" }]""")
    assert (sv.info(model).states, sv.info(model).transitions) == (2, 2)


def test_a_function_over_any_hashable_states():
    def two_classes(queue):
        arrivals = {f"arrive_{c}": (*queue, c) for c in "ab" if len(queue) < 2}
        return arrivals | {f"serve_{c}": queue[1:] for c in queue[:1]}

    events = ["arrive_a", "arrive_b", "serve_a", "serve_b"]
    result = sv.check(sv.from_function(two_classes, initial=(), events=events))
    assert result.scheme.states == 7
    example = result.conditions["permutability"].counterexample
    assert [step.event for step in example.first] == ["arrive_a", "arrive_b"]
    assert json.loads(sv.to_json(result))["conditions"]["commuting"]["counterexample"]["state"] == [
        "a"
    ]


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda n: {"og" if n == 2 else "go": n + 1}, r"(?s)unknown event 'og'.*reached by: go\^2"),
        (lambda n: {"go": [n]}, "must be hashable"),
        (lambda n: None, "expected a dict or a list of Transitions"),
        (lambda n: [sv.Transition("go", n, speed=-1)], "speed is -1"),
    ],
)
def test_a_faulty_function_is_bad_input(function, message):
    with pytest.raises(sv.InputError, match=message):
        sv.check(sv.from_function(function, initial=0, events=["go"]))


@pytest.mark.parametrize("variant", ["routed-clocks", "paused"])
def test_a_scheme_survives_the_trip_through_networkx(variant):
    @given(schemes(variant))
    def survives(scheme):
        model = model_of(scheme)
        again = sv.from_networkx(sv.to_networkx(model))
        assert sv.info(again) == sv.info(model)
        assert (
            sv.check(again, engine="explicit").verdict is sv.check(model, engine="explicit").verdict
        )

    survives()


def test_a_graph_built_by_hand():
    graph = networkx.MultiDiGraph()
    graph.add_edges_from([(0, 1), (1, 1)], event="arrival")
    graph.add_edge(1, 0, event="service", colour="red")
    assert sv.check(sv.from_networkx(graph, initial=0)).witness.event == "service"
    with pytest.raises(sv.InputError, match="initial=None"):
        sv.from_networkx(graph)
    graph.add_edge(0, 0)
    with pytest.raises(sv.InputError, match="0 -> 0: 'event' is missing"):
        sv.from_networkx(graph, initial=0)


def test_a_truncated_graph_cannot_pass_for_a_whole_one():
    graph = sv.to_networkx(sv.load("unlimited-queue"), max_states=5)
    assert [node for node, cut in graph.nodes(data="frontier") if cut] == [(4,)]
    with pytest.raises(sv.InputError, match="truncated"):
        sv.from_networkx(graph)


@pytest.mark.parametrize("question", ["check", "info", "to_networkx", "explain", "html"])
def test_a_name_in_place_of_a_model_is_explained(question):
    with pytest.raises(sv.InputError, match="load"):
        getattr(sv, question)("loss-queue")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (sv.to_json, "result: expected what an analysis such as check returns, found RulesModel"),
        (sv.load, "path_or_catalog_name: expected a path or name"),
        (sv.loads, "text: expected the text of a model file"),
        (lambda _: sv.load("loss-queue", "infinite"), "options: expected a dict"),
        (lambda _: sv.network({}, assume=3), "assume: expected a list"),
        (lambda _: sv.from_networkx(3), "graph: expected a NetworkX graph, found int"),
        (lambda _: sv.from_function({}, initial=0, events=["a"]), "expected a function"),
        (lambda _: sv.from_function(dict, initial=0, events=3), "events: expected a list"),
        (lambda _: sv.from_function(dict, initial=0, events=[], title=3), "title: expected text"),
        (lambda model: sv.check(model, watch=3), "watch: expected a name or a list"),
        (lambda model: sv.recheck(model, model), "result: expected a result of check"),
        (lambda model: sv.epochs(model, [1, 2]), "clocks: expected a dict"),
        (lambda model: sv.extract(model, [1, 2]), "clocks: expected a dict"),
        (lambda model: sv.extract(model, {}, "loss-queue"), "expected a Model"),
        (lambda model: sv.markov.monotone(model, below="loss-queue"), "expected a Model"),
        (lambda model: sv.judge(model, 1, 2), "expected a string of events"),
        (lambda model: sv.export(model, ["csv"]), "unknown format"),
        (lambda model: sv.sweep(["check"], model), "unknown command"),
        (lambda model: sv.check(model, minimize=3), "minimize: expected a measure"),
        (lambda model: sv.extract(model, {}, rename=3), "rename: expected a dict"),
    ],
)
def test_an_argument_of_the_wrong_kind_is_named(call, message):
    with pytest.raises(sv.InputError, match=message):
        call(sv.load("loss-queue"))


def test_only_a_model_file_is_told_of_the_encoding_option(tmp_path):
    (path := tmp_path / "file").write_bytes(b"caf\xe9")
    with pytest.raises(sv.InputError, match=r"as UTF-8, or give its --encoding$"):
        sv.load(path)
    with pytest.raises(sv.InputError, match=r"save the file as UTF-8$"):
        sv.recheck(sv.load("loss-queue"), path)


def test_formulas_are_saved_as_text():
    queue = {"arrivals": "exponential(rate=1)", "service": "exponential(rate=4)"}
    saved = json.loads(sv.to_json(sv.markov.product_form(sv.network({"q": queue}))))
    assert saved["loads"] == {"q": "1/4"}


def test_a_limit_of_the_wrong_type_is_bad_input():
    model = sv.load("loss-queue")
    with pytest.raises(sv.InputError, match="timeout='1'"):
        sv.check(model, timeout="1")
    with pytest.raises(sv.InputError, match="max_states=None"):
        sv.to_networkx(model, max_states=None)
