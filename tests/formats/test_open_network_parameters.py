"""`--for-all` on networks whose rules have another layout at some values of the parameter."""

import random

import pytest

from schemeverify import InputError, Verdict, check, epochs, export, loads, network
from schemeverify.budget import Budget
from schemeverify.results.orders import Question
from schemeverify.verification.comparison.embedding import StateMap
from schemeverify.verification.comparison.instances import Instances
from schemeverify.verification.comparison.subschemes import SubschemeSearch
from schemeverify.verification.trusted.order_question import order_question
from tests.support.open_rules import assert_same_steps
from tests.support.random_networks import LAW


def sorter(k):
    """With several servers the state lists who is blocked, in order. With one it does not."""
    routes = {"letter": 0.5, "parcel": 0.5}
    stations = {
        "sort": {"service": LAW, "servers": "k", "jobs": 2, "next": routes},
        "van": {"capacity": 1},
    }
    classes = {name: {"station": "van", "service": LAW} for name in routes}
    return network(stations, classes, parameters={"k": k})


@pytest.mark.slow
@pytest.mark.parametrize(("k", "given"), [(2, {}), (1, {"sort.jobs": "sort.jobs"})])
def test_a_network_has_an_embedding_in_itself(k, given):
    model, budget = sorter(k), Budget()
    asked = order_question(model, model, Question((), (), model.events, {}, {"k": "k"}), ["k"])
    placement = SubschemeSearch(Instances(asked, budget), StateMap(asked, given), 1000)
    assert placement._decide(budget).verdict is Verdict.HOLDS


@pytest.mark.parametrize("discipline", ["priority", "preemptive-priority"])
@pytest.mark.parametrize("priority", ["k", "2 * k + 1", "twice"])
def test_a_priority_cannot_be_left_open(discipline, priority):
    classes = {
        "urgent": {"station": "desk", "service": LAW, "jobs": 1, "priority": priority},
        "routine": {"station": "desk", "service": LAW, "jobs": 1, "priority": 9},
    }
    model = network(
        {"desk": {"discipline": discipline}}, classes, parameters={"k": 1, "twice": "2 * k"}
    )
    with pytest.raises(InputError, match=r"classes\.urgent\.priority: .*k is left open"):
        check(model, for_all="k")


def test_exported_rules_warn_when_a_priority_changes():
    classes = {
        "urgent": {"station": "desk", "service": LAW, "priority": "k"},
        "routine": {"station": "desk", "service": LAW, "priority": 2},
    }
    text = export(
        network({"desk": {"discipline": "priority"}}, classes, parameters={"k": 1}), "rules"
    )
    assert "k == 1 is false" in loads(text, k=3).origin.warnings[0]


@pytest.mark.parametrize("discipline", ["priority", "lcfs"])
def test_parts_that_fork_to_one_station_enter_in_turn_whatever_the_batch(discipline):
    door = {"arrivals": LAW, "batch": "b", "next": ["low", "high"], "routing": "fork"}
    classes = {
        name: {"station": "desk", "service": LAW, "priority": priority}
        for name, priority in (("low", 2), ("high", 1))
    }
    model = network(
        {"desk": {"discipline": discipline}}, classes, sources={"door": door}, parameters={"b": 1}
    )
    assert_same_steps(model.rules_for_all(["b"]), model, random.Random(0))
    run = epochs(model, {event: [1] for event in model.events})
    assert (*run["low.service"], *run["high.service"]) == (2, 3)
