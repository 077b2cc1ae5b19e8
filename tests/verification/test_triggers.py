"""Which events trigger which, and which clash: the same by exploring and by solver."""

import pytest

from schemeverify.budget import Budget
from schemeverify.scheme.smt.encoding import Encoding
from schemeverify.verification.trusted.relevance import explored_influence
from schemeverify.verification.trusted.relevance_proofs import proved_influence
from tests.support.tiny_models import COUNT, ONCE, SET, chain, coin, model


def explored(of):
    return explored_influence(of, 100, Budget())


def proved(of):
    encoding = Encoding(of.rules, Budget())
    return proved_influence(encoding, encoding.ranges, Budget())


# Each model, with the pairs in which one event triggers another, and those that clash.
INFLUENCES = {
    "none": (model(a=SET, b=""), "", ""),
    "reads-in-vain": (model(a="update.n = 'n'", b="clocks = 'n + 1'"), "", ""),
    "gives-a-clock": (model(a=SET, b="when = 'n == 1'"), "ab", ""),
    "gives-itself-a-clock": (model(a=f"clocks = 'n + 1', {SET}"), "", ""),
    "ends-itself": (model(a=ONCE), "", ""),
    "slows-its-next-clock": (model(a=f"speed = '2 - n', {SET}"), "", ""),
    "has-two-outcomes": (model(a=coin("n = 0", "n = 1")), "", ""),
    "cancels": (model(a=SET, b="when = 'n == 0', update.n = 0"), "", "ab"),
    "cancels-what-would-overflow": (model(a=SET, b=f"when = 'n == 0', {COUNT}"), "", "ab"),
    "is-cancelled": (model(a="when = 'n == 0', update.n = 0", b=SET), "", "ba"),
    "overwrites": (model(a=SET, b="update.n = 0"), "", "ab"),
}


@pytest.mark.parametrize("find", [explored, proved])
@pytest.mark.parametrize("name", INFLUENCES)
def test_triggers_and_clashes(name, find):
    of, triggers, clashes = INFLUENCES[name]
    found = find(of)
    assert found.complete and not found.unsuitable
    assert {x + y for x in found.triggers for y in found.triggers[x]} == set(triggers.split())
    assert {x + y for x, y in found.clashes} == set(clashes.split())


@pytest.mark.parametrize("find", [explored, proved])
def test_a_pair_that_clashes_in_two_ways_is_told_by_the_first(find):
    assert "cancels" in find(model(a=SET, b="clocks = '2 - n', update.n = 0")).clashes["a", "b"]


@pytest.mark.parametrize(("length", "complete"), [(2, True), (3, False), (50, False)])
def test_exploring_is_complete_only_within_its_limit(length, complete):
    assert explored_influence(chain(length), 3, Budget()).complete is complete
