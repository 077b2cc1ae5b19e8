"""For each hypothesis of each argument, models that break it and meet the others.

So each test fails if its hypothesis is no longer checked.
"""

from dataclasses import replace

import pytest

import schemeverify as sv
from schemeverify import Verdict
from schemeverify.budget import Budget
from schemeverify.errors import LimitError
from schemeverify.model.expressions import ONE, ZERO
from schemeverify.results.certificates import Closure, Coupling, Role
from schemeverify.verification.comparison.coupling_argument import CouplingArgument
from schemeverify.verification.comparison.embedding import StateMap
from schemeverify.verification.comparison.embedding_proofs import is_the_start, proves_embedding
from schemeverify.verification.comparison.inclusion import InclusionSearch
from schemeverify.verification.comparison.instances import Instances
from schemeverify.verification.comparison.monotonicity_argument import TheoremHypotheses
from schemeverify.verification.comparison.relevance_argument import RelevanceArgument
from schemeverify.verification.comparison.subschemes import SubschemeSearch
from schemeverify.verification.trusted.comparisons import confirm_closure, confirm_coupling
from schemeverify.verification.trusted.coupled_states import (
    CoupledStates,
    CouplingViolation,
    fits,
    following,
)
from schemeverify.verification.trusted.lead_bounds import bound_leads
from schemeverify.verification.trusted.replay import RejectedError
from tests.support.coupled import contradiction
from tests.support.tiny_models import (
    AFTER,
    BEFORE,
    BIASED,
    COUNT,
    FLICKERING,
    ONCE,
    PLAIN,
    QUICK,
    SET,
    TIRING,
    TOGGLE,
    TWO,
    UP,
    UV,
    XY,
    asked,
    chain,
    coin,
    model,
    proved,
    race,
)


def known(question, states=100):
    return TheoremHypotheses(Instances(question, Budget()), states, Budget())


def placed(question, states=100):
    placement = SubschemeSearch(Instances(question, Budget()), StateMap(question, {}), states)
    return placement.decide(known(question, states), Budget())


def recheck(result, small, big=None, **changes):
    """The verdict on `earlier` with these changes."""
    forged = replace(result, earlier=replace(result.earlier, **changes))
    return sv.recheck(small, forged, big=big).verdict


def with_question(result, **changes):
    return replace(result.earlier.question, **changes)


# ---- The race


RACES = {
    "shared-clocks": race(TWO, PLAIN, "shared"),
    "shared-speed": race(QUICK, PLAIN, "shared"),
    "shared-outcomes": race(XY, UV, "shared", "i", routed="a"),
    "shared-odds": race(XY, BIASED, "shared", "i", routed="a", delays=False),
    "extra-clocks": race(TWO, TWO, "extra", delays=False),
    "extra-speed": race(QUICK, QUICK, "extra", delays=False),
    "led-clocks": race(PLAIN, model(a=ONCE), "led"),
    "led-speed": race(QUICK, PLAIN, "led"),
    "led-outcomes": race(XY, UV, "led", "i", routed="a"),
    "led-odds": race(XY, BIASED, "led", "i", routed="a", delays=False),
    "single-clocks": race(TIRING, TIRING, "led", single="a"),
    "single-in-fast": race(PLAIN, TWO, "led", single="a", delays=False),
    "slower-with-several": race(TIRING, TIRING, "led"),
    "certain-in-slow": race(PLAIN, XY, "shared", routed="a", delays=False),
    "certain-in-fast": race(XY, PLAIN, "shared", routed="a", delays=False),
    "single-speed": race(QUICK, PLAIN, "led", single="a"),
    "cancelled-in-slow": race(FLICKERING, model(a="", b=TOGGLE), "led shared"),
    "cancelled-in-fast": race(
        model(2, a="when = 'n == 2'", b=UP), model(2, a="when = 'n != 1'", b=UP), "led shared"
    ),
    "induced": race(model(a="update.i = 2"), model(a="update.i = 1"), "shared", "i"),
    # In the rest, the breach is beyond one kind of move.
    "extra-moves": race(model(a=SET, b=BEFORE), model(a=SET, b=BEFORE), "extra shared", "i"),
    "led-moves-in-slow": race(model(a=SET, b=AFTER), model(a="", b=AFTER), "led shared", "i"),
    "led-moves-in-fast": race(model(a=SET, b=BEFORE), model(a=SET, b=BEFORE), "led shared", "i"),
    "free-moves-in-slow": race(model(a=SET, b=AFTER), model(b=AFTER), "free shared", "i"),
    "free-moves-in-fast": race(model(a="", b=BEFORE), model(a=SET, b=BEFORE), "free shared", "i"),
    "moves-of-big-alone": race(model(b=BEFORE), model(a=SET, b=BEFORE), "shared", "i"),
    "moves-on-one-route": race(model(a=coin("i = 2")), XY, "shared", "i", routed="a"),
    "moves-on-other-routes": race(XY, BIASED, "shared", "i", delays=False),
}


@pytest.mark.parametrize("name", RACES)
def test_race_on_pairs(name):
    question, coupling, delays = RACES[name]
    assert fits(coupling, question)
    assert not delays or contradiction(question.slow, question.fast, question.question)
    assert isinstance(
        bound_leads(CoupledStates(question, coupling), 100, Budget(10)), CouplingViolation
    )


@pytest.mark.slow
@pytest.mark.parametrize("name", RACES)
def test_race_by_invariant(name):
    assert not proved(*RACES[name][:2])


def test_both_races_can_be_won():
    question, coupling, _ = race(model(a=ONCE), QUICK, "led")
    assert bound_leads(CoupledStates(question, coupling), 100, Budget()) == 2
    assert proved(question, coupling)


@pytest.mark.parametrize(
    "won",
    [
        race(XY, XY, "led", "i", routed="a"),
        race(*[model(a=f"speed = '2 - n', {SET}")] * 2, "led", single="a"),
        race(XY, BIASED, "shared"),
        race(TWO, TWO, "shared"),
    ],
    ids=["by-a-lead-per-outcome", "slower-once-ahead", "on-any-routes", "with-several-clocks"],
)
def test_race_is_won(won):
    question, coupling, _ = won
    assert not isinstance(
        bound_leads(CoupledStates(question, coupling), 100, Budget()), CouplingViolation
    )
    assert proved(question, coupling)


def test_race_on_pairs_needs_the_true_outcomes():
    question, coupling, _ = race(UV, UV, "led", routed="a")
    assert bound_leads(CoupledStates(question, coupling), 100, Budget()) == CouplingViolation(
        "routing", "a"
    )


def test_race_on_pairs_needs_every_pair():
    question, coupling, _ = race(chain(60), chain(50), "shared")
    with pytest.raises(LimitError):
        bound_leads(CoupledStates(question, coupling), 10, Budget())


def test_race_on_pairs_needs_every_value():
    racing = CouplingArgument(
        Instances(asked(PLAIN, model(a="when = 'k < 50'"), for_all="k"), Budget())
    )
    racing.explore(100, Budget())
    assert racing.proof is None


@pytest.mark.parametrize(
    ("event", "invariant", "complaint"),
    [
        ("", ["false"], "at the start"),
        (SET, ["slow.n == 0"], "keeps the invariant"),
        ("clocks = '-1 - n'", [], "valid clocks"),
        ("update.n = 2", [], "stays in range"),
    ],
    ids=["start", "step", "events", "updates"],
)
def test_race_needs_a_true_invariant_of_sound_models(event, invariant, complaint):
    question, coupling, _ = race(model(a="", b=event), PLAIN, "shared free", "a")
    with pytest.raises(RejectedError, match=complaint):
        confirm_coupling(question, replace(coupling, invariant=tuple(invariant)), Budget())


def test_race_needs_counts_that_are_not_negative():
    far, near = (model(0, a=f"{COUNT}, update.i = '{i}'") for i in ("9999 - n", "9999 + n"))
    assert not proved(*race(far, far, "shared", "i")[:2])
    assert proved(*race(near, near, "shared", "i")[:2])
    for count in ("-1 if n > 9999 else 1", "-(1 if n > 9999 else 0)"):
        hidden = model(0, a=f"{COUNT}, update.i = '{count}'")
        assert not proved(*race(hidden, hidden, "shared", "i")[:2])


@pytest.mark.parametrize(
    ("roles", "question"),
    [
        ({}, {}),
        ({"a": Role.FOLLOWED}, {}),
        ({"a": Role.SHARED}, {"extra": "a"}),
        ({"a": Role.SHARED}, {"faster": "a"}),
        ({"a": Role.FREE}, {}),
    ],
    ids=["missing", "followed", "extra", "faster", "free"],
)
def test_roles_answer_the_question(roles, question):
    assert not fits(Coupling(roles), asked(PLAIN, PLAIN, **question))


def test_race_covers_ties_only_if_they_break_alike():
    small, big = model(b=BEFORE, a=SET), model(a=SET, b=BEFORE)
    result = sv.compare(small, big, watch="i")
    assert contradiction(small, big, result.earlier.question)
    assert result.earlier.covers == "all clock times, with no ties"
    assert recheck(result, small, big) is Verdict.HOLDS
    assert recheck(result, small, big, covers="all clock times") is Verdict.FAILS


@pytest.mark.parametrize(
    ("confirm", "evidence"),
    [(confirm_coupling, Coupling({"a": Role.LED})), (confirm_closure, Closure())],
    ids=["race", "relevance"],
)
def test_one_value_is_not_all(confirm, evidence):
    with pytest.raises(RejectedError, match="other values"):
        confirm(asked(PLAIN, for_all="k"), evidence, Budget())


# ---- Inclusion, and the theorems on monotonicity

LACKS = {"clocks": (TWO, PLAIN), "speed": (QUICK, PLAIN), "routing": (XY, BIASED)}


@pytest.mark.parametrize("kind", LACKS)
def test_inclusion_on_pairs(kind):
    search = InclusionSearch(asked(*LACKS[kind]))
    search.explore(100, Budget())
    assert search.exclusion.kind == kind


@pytest.mark.parametrize("kind", LACKS)
def test_inclusion_by_invariant(kind):
    question = asked(*LACKS[kind])
    assert not proved(question, following(question))


def test_inclusion_and_subscheme_need_every_state():
    question = asked(chain(60), chain(50))
    assert known(question, 10).inclusion.verdict is placed(question, 10).verdict is Verdict.UNKNOWN


def test_inclusion_needs_every_value():
    question = asked(model(a="when = 'k > 2'"), model(a="when = false"), for_all="k")
    assert known(question).inclusion.verdict is Verdict.FAILS


UNMET = {
    "noninterruption": (FLICKERING, model(a="", b=TOGGLE)),
    "monotonicity": (model(b=""), model(a=SET, b="when = 'n == 0'")),
    "inclusion": (TWO, PLAIN),
}


@pytest.mark.parametrize("name", UNMET)
def test_theorem_4_3(name):
    small, big = UNMET[name]
    result = sv.compare(small, big)
    assert result.verdict is Verdict.FAILS
    evidence = known(asked(small, big)).evidence
    forged = replace(
        result, witness=None, inclusion=replace(result.inclusion, verdict=Verdict.UNKNOWN)
    )
    found = recheck(forged, small, big, verdict=Verdict.HOLDS, evidence=evidence)
    assert found is Verdict.FAILS


def test_theorem_4_3_allows_no_extra_epochs():
    assert sv.compare(PLAIN, PLAIN, extra="a").earlier.argument == "the race"
    result = sv.compare(PLAIN, PLAIN)
    assert recheck(result, PLAIN, question=with_question(result, extra=("a",))) is Verdict.FAILS


def test_theorem_4_3_gives_induced_events_clocks():
    small, big = model(a="update.i = 2"), model(a="update.i = 1")
    assert sv.compare(small, big, watch="i").verdict is Verdict.FAILS
    result = sv.compare(small, big)
    assert result.subscheme.conclusion.endswith("no event with a clock is later in BIG")
    found = recheck(result, small, big, question=with_question(result, watch=("i",)))
    assert found is Verdict.FAILS


def test_theorem_3_3_needs_monotonicity():
    assert sv.check(FLICKERING, faster="b").verdict is Verdict.FAILS


def test_theorems_3_3_and_7_3_give_induced_events_clocks():
    assert sv.check(model(a=SET, b=BEFORE), faster="a", watch="i").verdict is Verdict.FAILS


# ---- Theorem 7.3, with shorter clocks of a


def chained(**events):
    """Besides n, which a sets, there is m, over which the last two events disagree."""
    rows = {"a": SET, **events}
    lines = [f"variables.{name} = {{initial = 0, min = 0, max = 1}}" for name in "nmr"]
    lines += (f"events.{event} = {{{row}}}" for event, row in rows.items())
    return sv.loads("\n".join([*lines, "events.z.update.m = 0"]))


UNRELATED = {
    "cancels": model(a=SET, b="when = 'n == 0'"),
    "cancels-one": model(a=SET, b="clocks = '2 - n'"),
    "is-cancelled": model(a="when = 'n == 0'", b=SET),
    "slows": model(a=SET, b="speed = '2 - n'"),
    "commutes": model(a=SET, b="update.n = 0"),
    "routing": model(a=SET, b=coin(chance="1/2 if n == 0 else 1/3")),
    "clocks-or-speed": model(a="clocks = 2, speed = 2"),
    "triggers-a-clock": chained(b="clocks = 'n + 1', update.m = 1"),
    "triggers-a-speed": chained(b="speed = 'n + 1', update.m = 1"),
    "triggers-in-turn": chained(b="clocks = 'n', update.r = 1", c="clocks = 'r', update.m = 1"),
}


def triggering(of):
    return RelevanceArgument(Instances(asked(of, faster="a"), Budget()))


@pytest.mark.parametrize("name", [*UNRELATED, "none"])
def test_relevance_explored(name):
    found = triggering(UNRELATED.get(name, chained(b="update.m = 1")))
    found.explore(100, Budget())
    assert (found.proof("a") is not None) == (name == "none")


@pytest.mark.parametrize("name", [*UNRELATED, "none"])
def test_relevance_proved(name):
    found = triggering(UNRELATED.get(name, chained(b="update.m = 1")))
    found.prove("a", Budget())
    assert (found.proof("a") is not None) == (name == "none")


def test_relevance_needs_every_state():
    found = triggering(model(0, a=COUNT, b="when = 'n < 50'"))
    found.explore(10, Budget())
    assert found.proof("a") is None
    assert not found.relevance("a", "b", monotone=True).unchanged


@pytest.mark.parametrize("invariant", [None, ("0 <= n <= 1",)], ids=["explored", "proved"])
def test_relevance_is_worked_out_again_from_its_certificate(invariant):
    question = asked(UNRELATED["cancels"], faster="a")
    assert contradiction(question.slow, question.fast, question.question)
    with pytest.raises(RejectedError, match="a cancels"):
        confirm_closure(question, Closure(invariant), Budget())


def test_relevance_is_not_confirmed_from_some_of_the_states(monkeypatch):
    monkeypatch.setattr("schemeverify.verification.trusted.comparisons._MOST_STATES", 10)
    question = asked(model(0, a=COUNT, b="when = 'n < 50'"), faster="a")
    with pytest.raises(LimitError, match="too many states"):
        confirm_closure(question, Closure(), Budget())


def test_relevance_needs_every_value():
    question = asked(model(a=SET, b="when = 'n == 0 or k < 50'"), faster="a", for_all="k")
    found = RelevanceArgument(Instances(question, Budget()))
    found.explore(100, Budget())
    assert found.proof("a") is None


def test_relevance_needs_a_true_invariant():
    with pytest.raises(RejectedError, match="invariant"):
        confirm_closure(asked(UNRELATED["cancels"], faster="a"), Closure(("false",)), Budget())


def test_unchanged_needs_monotonicity_or_relevance():
    assert not sv.check(UNRELATED["cancels"], faster="a").relevance.unchanged


# ---- Subscheme

FLIP = model(a=TOGGLE)
MISFITS = {
    "one-image": (PLAIN, FLIP, {}),
    "one-source": (FLIP, PLAIN, {}),
    "lack": (TWO, PLAIN, {}),
    "map": (FLIP, FLIP, {"n": "0"}),
    "range": (PLAIN, PLAIN, {"n": "2"}),
}


@pytest.mark.parametrize("name", MISFITS)
def test_subscheme_on_pairs(name):
    small, big, image = MISFITS[name]
    assert sv.compare(small, big, map=image).subscheme.verdict is Verdict.FAILS


def test_subscheme_needs_every_value():
    question = asked(PLAIN, model(a="when = 'k < 50'"), for_all="k")
    assert placed(question).verdict is Verdict.UNKNOWN


@pytest.mark.parametrize(
    ("small", "big", "image", "embeds"),
    [
        (FLIP, PLAIN, "n", False),
        (FLIP, PLAIN, "0", False),
        (TWO, PLAIN, "n", False),
        (FLIP, FLIP, "1 - n", True),
    ],
    ids=["map", "one-source", "lack", "none"],
)
def test_subscheme_by_invariant(small, big, image, embeds):
    question = asked(small, big)
    expressions = StateMap(question, {"n": image}).expressions
    assert proves_embedding(question, expressions, Budget()) == embeds


@pytest.mark.parametrize(
    ("small", "big", "options", "lacking"),
    [
        (FLICKERING, model(a="", b=TOGGLE), {}, "SMALL is noninterruptive"),
        (model(b=""), model(a=SET, b="when = 'n == 0'"), {}, "BIG satisfies (M)"),
        (PLAIN, PLAIN, {"map": {"n": "1"}}, "reach that state"),
        (PLAIN, PLAIN, {"map": {"n": "1 - n"}, "for_all": "k"}, "reach that state"),
    ],
    ids=["noninterruption", "monotonicity", "reachable", "reachable-for-all"],
)
def test_subscheme_conclusion(small, big, options, lacking):
    found = sv.compare(small, big, **options).subscheme
    assert found.verdict is Verdict.HOLDS
    assert found.conclusion.endswith(lacking)


@pytest.mark.parametrize(("value", "starts"), [(ZERO, False), (ONE, True)])
def test_big_s_start_follows_its_moves_though_a_variable_is_named_like_a_parameter(value, starts):
    small = sv.loads("parameters.m = 1\nassume = ['m >= 1']\nevents.a = {}")
    move = "moves.z = {when = 'k > 0 and m == 0', update.m = 1}"
    big = model(1, "variables.m = {initial = 0, min = 0, max = 1}", move, a="")
    question = asked(small, big, for_all="m", link={"k": "m"})
    assert is_the_start(question, {"n": ZERO, "m": value}, Budget()) == starts
