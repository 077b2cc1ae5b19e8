"""The solver's formulas mean what the interpreter does, and each lemma asks just what it says."""

from itertools import product

import pytest
import z3

import schemeverify as sv
from schemeverify.budget import Budget
from schemeverify.errors import LimitError
from schemeverify.model.base import INACTIVE, steps_of
from schemeverify.model.expressions import Kind, Symbol
from schemeverify.model.moves import refined
from schemeverify.model.syntax import parse
from schemeverify.results.certificates import Lemma
from schemeverify.scheme.smt import lists
from schemeverify.scheme.smt.encoding import Encoding
from schemeverify.scheme.smt.proofs import first_false, obligations, possible_features
from schemeverify.scheme.smt.solver import Solver
from schemeverify.scheme.smt.terms import Reading, Terms, value_of
from tests.support.broken_hypotheses import COIN, STEP_X, rules

SCOPE = {
    "q": Symbol("q", Kind.SEQUENCE),
    "n": Symbol("n", Kind.INTEGER),
    "r": Symbol("r", Kind.RATIONAL),
}
THREE_WAYS = (
    "outcomes = [{ name = 'h', probability = 'x / 4' }, { name = 't', probability = '1/2' }, "
    "{ name = 'e', probability = '1/2 - x / 4' }]"
)


def encoded(text):
    return Encoding(sv.loads(text).rules, Budget())


def value_at(encoding, term, **state):
    values = {name: encoding.terms.literal(value) for name, value in state.items()}
    return value_of(z3.simplify(encoding.system.at(term, values)))


@pytest.mark.parametrize(
    "event", ["speed = 0", "speed = 'x'", "clocks = 'x'", COIN % ("x / 2", "x / 2"), THREE_WAYS]
)
def test_the_steps_and_clocks_are_those_of_the_interpreter(event):
    model = sv.loads(rules(STEP_X, event))
    encoding = Encoding(model.rules, Budget())
    for x, y in product(range(3), repeat=2):
        active = model.event_list((x, y))
        possible = {it.step for it in encoding.steps if value_at(encoding, it.possible, x=x, y=y)}
        assert possible == set(steps_of(active))
        for it in encoding.events:
            found = [value_at(encoding, t, x=x, y=y) for t in (it.clocks, it.speed, it.faultless)]
            assert found == [*active.get(it.name, INACTIVE)[:2], True]


@pytest.mark.parametrize(("rounds", "faultless"), [(1, False), (2, True)])
def test_a_step_that_leaves_a_move_enabled_is_faulty(rounds, faultless):
    move = f"[moves.up]\nwhen = 'x < 2 and y == 1'\nupdate.x = 'x + 1'\nrounds = {rounds}"
    encoding = encoded(rules("update.y = '1'", "", move))
    assert value_at(encoding, encoding.steps[0].faultless, x=0, y=0) == faultless


def test_a_start_that_divides_by_zero_is_not_well_formed():
    model = sv.loads("parameters.k = 1\nvariables.n = { initial = '1 // k' }\n[events.a]")
    encoding = Encoding(model.rules_for_all(["k"]), Budget())
    false = first_false(encoding.terms, obligations(encoding, Lemma.WELL_FORMED, ()), Budget())
    assert false.text == "the start is in range"


def test_lists_are_not_compared_in_an_event_of_another_model():
    text = "variables.q = { initial = [] }\n[events.%s]\n%s"
    other = sv.loads(text % ("b", "when = 'q == [1]'")).rules.events[0]
    with pytest.raises(LimitError, match="cannot compare lists"):
        encoded(text % ("a", "")).event_terms(other)


def proves(encoding, lemma, **more):
    claims = obligations(encoding, lemma, encoding.ranges, **more)
    return first_false(encoding.terms, claims, Budget()) is None


RISES = "when = 'x == 0'; update.x = '1 - x'"  # it would lower x, but only where it is not active


@pytest.mark.parametrize(
    ("lemma", "a", "b"),
    [
        (Lemma.NO_SLOWDOWN, RISES, "speed = '1 + x'"),
        (Lemma.NO_SLOWDOWN, STEP_X, "when = 'x < 1'; speed = 2"),
        (Lemma.PERSISTENCE, RISES, "when = 'x == 1 and y == 1'"),
        (Lemma.ROUTING, STEP_X, "when = 'x < 1'; " + COIN % (("(1 + x) / 4",) * 2)),
        (Lemma.FIXED_CHANGES, "when = 'x < 2'; update.x = 'min(x + 1, 2)'", "when = 'x > 0'"),
    ],
)
def test_a_lemma_asks_nothing_of_events_where_they_are_not_active(lemma, a, b):
    assert proves(encoded(rules(a, b)), lemma)


def with_move(a, move):
    return Encoding(refined(sv.loads(rules(a, "", f"[moves.m]\n{move}")).rules), Budget())


def test_a_move_need_only_outlast_the_steps_that_are_possible():
    move = "when = 'x == 1 and y == 0'\nupdate.y = '1'"
    assert proves(with_move(RISES, move), Lemma.MOVES_PERSIST)
    assert not proves(with_move("update.x = '1 - x'", move), Lemma.MOVES_PERSIST)


@pytest.mark.parametrize(("rank", "falls"), [("x + y", True), ("max(x, y)", False)])
def test_a_rank_falls_with_one_of_its_parts_only_if_it_is_their_sum(rank, falls):
    encoding = with_move("", "when = 'x > 0'\nupdate.x = 'x - 1'")
    names = {symbol.name: symbol for symbol in encoding.system.variables}
    assert proves(encoding, Lemma.MOVES_END, rank=parse(rank, names)) == falls


@pytest.mark.parametrize(("clocks", "several"), [("x", {"b"}), ("max(x - 1, 0)", set())])
def test_the_features_are_those_of_states_in_range(clocks, several):
    found = possible_features(encoded(rules(STEP_X, f"clocks = '{clocks}'")), Budget())
    assert found.multiple == several


def is_valid(text, *, defined=False):
    terms = Terms()
    values = terms.unknowns(SCOPE.values(), "state")
    reading = Reading(terms, values)
    claim = (reading.defined if defined else reading.value)(parse(text, SCOPE))
    return not Solver(terms, Budget()).example(lists.length(values["q"]) >= 0, z3.Not(claim))


@pytest.mark.parametrize(
    "identity",
    [
        "len(q) > 0 or first(q) == 0",
        "len(rest(q)) == max(len(q) - 1, 0)",
        "len(q) != 1 or first(rest(q) + [n]) == n",
        "len((q if n > 0 else [1]) + [2]) == (len(q) if n > 0 else 1) + 1",
        "len(([1] if n > 0 else q) + [2]) == (1 if n > 0 else len(q)) + 1",
        "n != 7 or r != 2 or n // r == 3",
    ],
)
def test_an_identity_of_the_interpreter_is_one_for_the_solver(identity):
    assert is_valid(identity)


@pytest.mark.parametrize(("text", "defined"), [("n // 2", True), ("n // 0", False)])
def test_a_division_by_the_number_zero_is_not_defined(text, defined):
    assert is_valid(text, defined=True) == defined


@pytest.mark.parametrize(
    ("text", "words"), [("len(q + q) > 0", "cannot join"), ("count(q, 1) > 0", "cannot count")]
)
def test_what_the_solver_cannot_express_is_a_limit(text, words):
    with pytest.raises(LimitError, match=words):
        is_valid(text)
