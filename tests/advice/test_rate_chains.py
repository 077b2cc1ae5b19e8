"""The chain whose rates are unknowns: its arcs, its rewards and its closed class."""

import pytest

from schemeverify import loads
from schemeverify.budget import Budget, logged_attempt
from schemeverify.errors import LimitError
from schemeverify.verification.trusted import rate_chains
from schemeverify.verification.trusted.goal_question import Goal
from schemeverify.verification.trusted.rate_chains import RateChain, Row, rate_chain
from tests.support.textbook_queues import DONE, queue


def chain_of(*targets):
    return RateChain([Row({target: {"a": 1} for target in ends}, {}) for ends in targets])


@pytest.mark.parametrize(
    ("targets", "closed"),
    [
        ([[]], [0]),
        ([[1], [0]], [0, 1]),
        ([[1], [2], [1]], [1, 2]),
        ([[1, 2], [], [1]], [1]),
        ([[1, 2], [], []], None),
    ],
)
def test_the_closed_class_is_found_if_there_is_just_one(targets, closed):
    chain = chain_of(*targets)
    assert chain.closed_class == closed
    assert len(chain.recurrent.rows) == len(closed or targets)


def test_an_event_at_speed_zero_leads_nowhere():
    model = loads("variables.n.initial = 0\nevents.a = { speed = 'n', update.n = '1' }")
    assert rate_chain(model, Goal("a"), Budget()).rows == [Row({}, {})]


def test_a_measure_does_not_count_an_event_of_the_same_name():
    model = loads("variables.wait.initial = 2\nevents.wait = {}")
    assert rate_chain(model, Goal("wait", minimize=True), Budget()).rows == [Row({}, {None: -2})]


def test_a_chain_may_have_the_most_states_allowed_and_reports_them(monkeypatch):
    monkeypatch.setattr(rate_chains, "MOST_STATES", 4)
    with logged_attempt("a chain") as attempt:
        chain = rate_chain(queue("single", k=3), DONE, Budget())
    assert len(chain.rows) == attempt.work["states"] == 4
    with pytest.raises(LimitError, match="more than 4 states"):
        rate_chain(queue("single", k=4), DONE, Budget())
