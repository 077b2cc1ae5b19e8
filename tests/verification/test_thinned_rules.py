"""A coupling by thinning, as the solver sees it, has every move that the two chains can make."""

import pytest

from schemeverify.budget import Budget
from schemeverify.model.base import Origin, steps_of
from schemeverify.model.interpreter import RulesModel
from schemeverify.results.level_certificates import Thinning
from schemeverify.verification.trusted.coupled_rules import CoupledRules
from schemeverify.verification.trusted.goal_question import Goal, GoalQuestion
from schemeverify.verification.trusted.replay import RejectedError
from schemeverify.verification.trusted.thinning import ThinnedStates, confirm_thinning
from schemeverify.verification.trusted.thinning_roles import thinned_coupling
from tests.support.tiny_models import ONCE, PLAIN, asked, coin, model

SLOW, QUICK = model(a=ONCE), model(a=f"{ONCE}, speed = 2")
HEADS, EITHER = (
    model(2, a=f"when = 'n == 0', {coin('n = 1', 'n = 2', it)}") for it in ("xy", "xz")
)


@pytest.mark.parametrize(
    ("small", "big", "faster", "pairs"),
    [
        (SLOW, SLOW, "", {(1, 1)}),
        (SLOW, SLOW, "a", {(1, 1), (0, 1)}),
        (SLOW, QUICK, "", {(1, 1), (0, 1)}),
        (QUICK, SLOW, "", {(1, 1), (1, 0)}),
        (QUICK, SLOW, "a", {(1, 1), (1, 0), (0, 1)}),
        (HEADS, EITHER, "", {(1, 1), (2, 0), (0, 2)}),
    ],
    ids=["equal", "faster", "quicker", "slower", "slower-but-faster", "other-outcomes"],
)
def test_a_step_is_taken_together_and_alone_where_its_rate_is_greater(small, big, faster, pairs):
    question = GoalQuestion(asked(small, big, faster=faster), Goal("a"))
    states = ThinnedStates(question, Budget())
    assert {(x, y) for _, ((x,), (y,)), _ in states.moves(states.start)} == pairs
    both = RulesModel(Origin(""), CoupledRules(*thinned_coupling(question)[:2]).rules, {})
    assert {both.after([step])[:2] for step in steps_of(both.event_list(both.initial))} == pairs


def test_a_slower_event_is_not_proved_to_keep_its_lead():
    question = GoalQuestion(asked(QUICK, SLOW), Goal("a"))
    invariant = ("0 <= slow.n <= fast.n <= 1", "lead.a == fast.n - slow.n")
    with pytest.raises(RejectedError, match="keeps the invariant"):
        confirm_thinning(question, Thinning(invariant=invariant), Budget())


def test_a_measure_that_divides_by_zero_is_not_proved_to_be_ordered():
    question = GoalQuestion(asked(PLAIN, PLAIN), Goal("1 / n", minimize=True))
    with pytest.raises(RejectedError, match=r"1 / slow\.n"):
        confirm_thinning(question, Thinning(invariant=("slow.n == 0", "fast.n == 0")), Budget())
