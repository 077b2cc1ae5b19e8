"""What a saved coupling must show to be confirmed, and which true ones are confirmed."""

from dataclasses import replace

import pytest

import schemeverify as sv
from schemeverify import Condition, InputError
from schemeverify.budget import Budget
from schemeverify.errors import LimitError
from schemeverify.results.certificates import Coupling, Proof, Role
from schemeverify.scheme.smt.proofs import ARGUMENTS
from schemeverify.verification.trusted.comparisons import confirm_coupling
from schemeverify.verification.trusted.coupled_rules import CoupledRules
from schemeverify.verification.trusted.coupled_states import (
    CoupledStates,
    covers_ties,
    fits,
    following,
)
from schemeverify.verification.trusted.lead_bounds import bound_leads
from schemeverify.verification.trusted.proofs import ProofChecker
from schemeverify.verification.trusted.replay import RejectedError
from tests.support.coupled import contradiction
from tests.support.tiny_models import (
    ONCE,
    PLAIN,
    SET,
    TWO,
    XY,
    asked,
    chain,
    coin,
    model,
    race,
)

IN_RANGE = ("0 <= slow.n <= 1", "0 <= fast.n <= 1")


def confirm(question, coupling, *invariant, **rest):
    confirm_coupling(question, replace(coupling, invariant=invariant, **rest), Budget())


def move(name, when, update):
    return f"moves.{name} = {{when = '{when}', update = {{{update}}}}}"


# ---- On pairs of states


def test_pairs_that_break_a_role_are_rejected():
    question, coupling, _ = race(TWO, PLAIN, "shared")
    with pytest.raises(RejectedError, match="do not keep to their roles in a"):
        confirm_coupling(question, coupling, Budget())


def test_a_rank_needs_an_invariant():
    question, coupling, _ = race(PLAIN, PLAIN, "shared")
    with pytest.raises(RejectedError, match="a rank, but no invariant"):
        confirm_coupling(question, replace(coupling, rank="0"), Budget())


@pytest.mark.parametrize(
    ("both", "pairs"), [(TWO, 1), (model(a=ONCE), 3)], ids=["several-clocks", "finished-first"]
)
def test_a_led_event_is_no_slower_than_itself(both, pairs):
    question, coupling, _ = race(both, both, "led")
    assert bound_leads(CoupledStates(question, coupling), pairs, Budget()) == pairs


@pytest.mark.parametrize(
    ("counts", "b"),
    [((2, 1), "when = 'n == 1', update.i = 1"), (range(9, 0, -1), "")],
    ids=["between-leads", "below-a-lead"],
)
def test_a_bound_that_stops_moving_is_kept(counts, b):
    """Each outcome of a gives the fast run a smaller head start in i than the one before."""
    chance = f"probability = '1/{len(counts)}'"
    rows = (f"{{name = 'x{n}', {chance}, update = {{n = 1, i = {n}}}}}" for n in counts)
    big = model(a=f"when = 'n == 0', outcomes = [{', '.join(rows)}]", b=b)
    question, coupling, _ = race(model(a=ONCE, b=b), big, "shared led", "i")
    assert bound_leads(CoupledStates(question, coupling), 100, Budget()) == 2


def test_no_more_pairs_are_kept_than_allowed():
    question, coupling, _ = race(chain(3), chain(3), "shared")
    with pytest.raises(LimitError, match="more than 3 pairs"):
        bound_leads(CoupledStates(question, coupling), 3, Budget())


@pytest.mark.parametrize("fault", ["clocks = '1 - 2 * n'", "update.n = 'n + 1'"])
def test_a_fault_of_a_model_is_told_with_its_state(fault):
    question, coupling, _ = race(model(a=fault, b=SET), PLAIN, "free free")
    with pytest.raises(InputError, match="in state n=1"):
        confirm_coupling(question, coupling, Budget())


def test_one_coupling_may_have_every_role():
    four = model(a="", b="", c="", d="")
    question, coupling, _ = race(four, four, "shared extra led free", "abc")
    assert fits(coupling, question)


@pytest.mark.parametrize(
    ("roles", "order", "covered"),
    [
        ("shared shared", "ba", False),
        ("led shared", "ba", False),
        ("shared led", "ba", True),
        ("free shared", "ba", True),
        ("shared shared", "b", True),
    ],
)
def test_ties_matter_only_where_the_fast_run_takes_a_shared_event_too_soon(roles, order, covered):
    question, coupling, _ = race(model(a="", b=""), model(**dict.fromkeys(order, "")), roles)
    assert covers_ties(coupling, question) is covered


# ---- By an invariant


def test_an_invariant_needs_values_that_meet_the_assumptions():
    question = asked(TWO, PLAIN, for_all="k", link={"k": "-k"})
    with pytest.raises(RejectedError, match="contradictory"):
        confirm(question, Coupling({"a": Role.SHARED}))


def test_a_shared_event_takes_one_outcome_in_both_runs():
    confirm(*race(XY, XY, "shared", "i", routed="a")[:2], *IN_RANGE, "lead.i == 0")


def test_an_event_that_big_lacks_has_no_lead_for_each_outcome():
    question, coupling, _ = race(model(a=coin(), b=""), model(b=""), "led shared", routed="a")
    with pytest.raises(RejectedError, match="clocks of a are set no later"):
        confirm(question, coupling, *IN_RANGE, "lead.a >= 0")


def test_an_event_that_big_only_induces_gains_no_lead():
    big = sv.loads("induced = ['a']\nvariables.n = {initial = 0}\nevents.b.update.a = 1")
    small = model(a="when = 'n == 1', update.n = 0", b=SET)
    question, coupling = asked(small, big, watch="b"), Coupling({"a": Role.LED, "b": Role.SHARED})
    with pytest.raises(RejectedError, match="b keeps the invariant"):
        confirm(question, coupling, *IN_RANGE[:1], "lead.a >= slow.n")


def test_a_move_of_big_is_not_the_induced_event_of_its_name():
    small = model(a=f"{ONCE}, update.i = 1")
    big = sv.loads(
        f"variables.n = {{initial = 0}}\nevents.a = {{{ONCE}}}\n{move('i', 'n == 1', 'n = 2')}"
    )
    question, coupling, _ = race(small, big, "led", "i")
    rules = CoupledRules(question, coupling, small_steps=True).rules
    counting = [
        event.name
        for event in rules.events
        if any("lead.i" in stage.assignments for stage in event.outcomes[0].stages)
    ]
    assert counting == ["move 2, a"]


def counters(question, coupling):
    names = (variable.name for variable in CoupledRules(question, coupling).rules.variables)
    return " ".join(name for name in names if not name.startswith(("slow.", "fast.")))


FLAG = "variables.f = {initial = false}"


@pytest.mark.parametrize(
    ("events", "roles", "options", "names"),
    [
        ({"a": coin()}, "led", {}, "lead.a lead.i"),
        ({"a": coin()}, "led", {"routed": "a"}, "lead.a lead.i lead.a.x lead.a.y"),
        (
            {"a": "outcomes = [{name = 'x', probability = 1}]"},
            "led",
            {"routed": "a"},
            "lead.a lead.i",
        ),
        ({"'a b'": ""}, "led", {}, "lead.n1 lead.n2"),
        (
            {"a": coin(), "'a.x'": ""},
            "led led",
            {"routed": "a"},
            "lead.n1 lead.n2 lead.n3 lead.n4 lead.n5",
        ),
        ({"a": SET}, "shared", {}, "lead.i gain.n"),
        ({"a": "update.f = true", "b": SET}, "shared free", {}, "lead.i"),
        ({"a": "update.i = 'n'"}, "shared", {}, "lead.i"),
        ({"a": "update.i = 'n'"}, "shared", {"watch": "i"}, "lead.i least.count"),
        ({"a": "update.i = '2 if n == 0 else 0'"}, "shared", {"watch": "i"}, "lead.i"),
    ],
)
def test_the_counters_that_saved_invariants_mention(events, roles, options, names):
    both = model(1, FLAG, **events)
    assert counters(*race(both, both, roles, **options)[:2]) == names


@pytest.mark.parametrize(("watch", "counted"), [("exit", True), ("desk.service", False)])
def test_a_network_s_exits_have_a_lead_only_if_they_are_watched(watch, counted):
    desk = sv.network({"desk": {"arrivals": "exponential(1)", "service": "exponential(2)"}})
    names = counters(*race(desk, desk, "led led", [watch])[:2])
    assert ("lead.exit" in names.split()) == counted


def test_a_parameter_is_not_taken_for_a_lead():
    both = model(1, "parameters.'lead.a' = 1", a="")
    with pytest.raises(LimitError, match="rename it"):
        CoupledRules(asked(both, for_all=["lead.a"]), Coupling({"a": Role.LED}))


# ---- With each instant move as a step of its own

RESETTING = model(1, move("z", "n == 1", "n = 0"), a=SET)
EARLY = model(1, move("z", "n == 0", "n = 1, i = 1"), a="")


def test_a_coupling_by_small_steps_needs_no_confluence():
    question, coupling, _ = race(RESETTING, PLAIN, "shared")
    confirm(question, coupling, *IN_RANGE, rank="slow.n")


def test_instant_moves_must_end():
    endless = model(2, move("z", "n > 0", "n = '3 - n'"), a=SET)
    question, coupling, _ = race(PLAIN, endless, "shared")
    with pytest.raises(RejectedError, match="lowers the rank"):
        confirm(question, coupling, IN_RANGE[0], "0 <= fast.n <= 2", rank="fast.n")


def test_a_timed_event_is_not_taken_for_a_move_of_its_name():
    """The speed of a move is not compared."""
    question, coupling, _ = race(model(a="", z="speed = 2"), RESETTING, "shared led")
    with pytest.raises(LimitError, match="name of an event of the other"):
        confirm(question, coupling, rank="0")


def test_only_small_steps_would_count_a_move_before_the_first_event():
    question, coupling, _ = race(EARLY, EARLY, "shared", "i")
    with pytest.raises(LimitError, match="before the first event"):
        confirm(question, coupling, rank="0")
    confirm(question, coupling, "slow.n == 1", "fast.n == 1", "lead.i == 0")
    assert CoupledRules(question, following(question), small_steps=True).rules.instant


@pytest.mark.parametrize("complaint", ["does not fit", "not proved of the moves"])
def test_big_follows_the_moves_of_small_only_if_their_order_does_not_matter(complaint):
    """BIG could follow the move x, which enables b, but it always takes y instead."""
    x, y = move("x", "n == 1", "n = 2"), move("y", "n == 1", "n = 3")
    small, big = (model(3, *moves, a=ONCE, b="when = 'n == 2'") for moves in ([x], [y, x]))
    question = asked(small, big)
    assert contradiction(small, big, question.question)
    whole_steps = Proof(("n == 0 or n == 3",), ARGUMENTS[Condition.COMMUTING][0])
    ProofChecker(big, (), Budget()).confirm(Condition.COMMUTING, whole_steps)
    with pytest.raises(RejectedError, match=complaint):
        confirm(
            question,
            following(question),
            "slow.n == fast.n",
            "0 <= slow.n <= 2",
            rank="2 - slow.n",
            confluence=None if complaint == "does not fit" else whole_steps,
        )
