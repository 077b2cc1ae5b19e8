"""The guarantee for each goal of a question: its level, and the effect at the file's numbers."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction

from immutabledict import immutabledict

from schemeverify.advice.levels import Known, level_of
from schemeverify.budget import Budget, logged_attempt
from schemeverify.errors import LimitError, UnstableError
from schemeverify.formats.networks.network import EXIT
from schemeverify.results.guarantees import Effect, Guarantee, LawOrder
from schemeverify.verification.trusted.always import JOBS
from schemeverify.verification.trusted.goal_question import Goal, GoalQuestion
from schemeverify.verification.trusted.laws import goal_question
from schemeverify.verification.trusted.order_question import OrderQuestion

# Of the work that the timeout allows, for all goals together. So more time gives more of each.
_SHARE_OF_LEVELS = 0.4
_SHARE_OF_EFFECTS = 0.03


def guarantees_of(
    asked: OrderQuestion,
    goals: Sequence[Goal],
    laws: Mapping[str, LawOrder],
    known: Known,
    by: Fraction,
    budget: Budget,
    *,
    by_default: bool,
) -> Mapping[str, Guarantee]:
    """All levels come before any effect, so that a time-out costs the less important part."""

    def level(goal: Goal) -> Guarantee:
        share = budget.share(_SHARE_OF_LEVELS / len(goals))
        return level_of(goal_question(asked, laws, goal), laws, known, share, by=by, whole=budget)

    pending, found = [(goal, level(goal)) for goal in goals], dict[str, Guarantee]()
    for goal, guarantee in pending:
        question = GoalQuestion(asked, goal)
        try:
            effect = _effect(question, by, budget.share(_SHARE_OF_EFFECTS))
            found[goal.name] = replace(guarantee, effect=effect, by=by if question.faster else None)
        except LimitError as limit:
            found[goal.name] = replace(guarantee, no_effect=str(limit))
            # Arrivals do not fix the throughput of an overloaded network, so that is a goal too.
            if isinstance(limit, UnstableError) and by_default and goal == JOBS:
                pending.append((Goal(EXIT), level(Goal(EXIT))))
    return immutabledict(found)


def _effect(question: GoalQuestion, by: Fraction, budget: Budget) -> Effect:
    from schemeverify.advice.effects import effect_of  # loads NumPy

    if question.asked.for_all and question.asked.slow is not question.asked.fast:
        raise LimitError("the change ranges over many values of its parameters")
    with logged_attempt(f"{question.goal.name}: effect") as attempt:
        effect = effect_of(question, by, budget)
        attempt.outcome = f"by {effect.method}"
    return effect
