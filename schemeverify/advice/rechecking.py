"""`recheck` as the library offers it: the verdicts, the levels of guarantee, and the effects."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import partial

from schemeverify import options
from schemeverify.advice.rechecking_effects import confirm_effect
from schemeverify.budget import Budget, Progress
from schemeverify.errors import InputError, require_kind
from schemeverify.formats.result_reader import Saved, read_saved
from schemeverify.model.base import Model, require_model
from schemeverify.results.advice import Advice
from schemeverify.results.checks import CheckResult
from schemeverify.results.comparisons import Comparison
from schemeverify.results.confirmations import Confirmation, RecheckResult
from schemeverify.results.guarantees import Effect, Guarantee, LawOrder, Level
from schemeverify.results.verdicts import Verdict
from schemeverify.verification.recheck import Claim, recheck_saved
from schemeverify.verification.trusted.evidence import CheckedEvidence, attempt
from schemeverify.verification.trusted.goal_question import Goal, GoalQuestion
from schemeverify.verification.trusted.guarantees import confirm_guarantee
from schemeverify.verification.trusted.laws import differing_laws, goal_question
from schemeverify.verification.trusted.order_question import OrderQuestion, order_question
from schemeverify.verification.trusted.replay import require


def recheck(
    model: Model,
    result: CheckResult | Comparison | Advice | str | os.PathLike[str],
    *,
    big: Model | None = None,
    timeout: float | None = options.TIMEOUT,
    progress: Progress | None = None,
) -> RecheckResult:
    """Confirm, reject or list as not checked each claim of a result.

    Parameters
    ----------
    model
        The model that the result is about. For a comparison, it is the small one.
    result
        What `check`, `compare` or `advise` returned, or the path of its JSON file.
    big
        The big model of a comparison; by default `model` again.
    timeout
        The limit in seconds, or None for no limit.
    progress
        A function that is given a line of text now and then.

    Returns
    -------
    RecheckResult
        Its verdict is `fails` if any evidence is rejected, or the result is about another model.
        The whole result stands only if the verdict is `holds` and `not_checked` is empty.

    Raises
    ------
    InputError
        If `result` is not such a result or its file, or `big` is given without a comparison.

    Examples
    --------
    >>> import schemeverify as sv
    >>> model = sv.load("loss-queue", k=1)
    >>> confirmed = sv.recheck(model, sv.check(model))
    >>> print(confirmed.verdict, confirmed.not_checked)
    holds ()
    """
    require_model(model)
    budget = options.budget_of(timeout, progress)
    wanted = "a result of check, compare or advise, or its file"
    require_kind("result", result, CheckResult | Comparison | Advice | str | os.PathLike, wanted)
    saved = read_saved(result) if isinstance(result, str | os.PathLike) else Saved(result)
    return recheck_all(model, big, saved, budget)


def recheck_all(model: Model, big: Model | None, saved: Saved, budget: Budget) -> RecheckResult:
    if not isinstance(result := saved.result, Advice):
        return recheck_saved(model, big, saved, budget, partial(_of_guarantees, result, budget))
    if big is not None:
        raise InputError("the result is not a comparison, so it has no BIG")
    from schemeverify.advice.rechecking_advice import recheck_advice  # loads NumPy

    return recheck_advice(model, result, saved.unread, budget)


def _of_guarantees(
    result: CheckResult | Comparison, budget: Budget, checked: CheckedEvidence
) -> tuple[list[Confirmation], list[Claim]]:
    stated_laws = result.laws if isinstance(result, Comparison) else None
    if not (result.guarantees or stated_laws):
        return [], []
    small, big = (*checked.models, None)[:2]
    stands = any(it.subject == "earlier" and it.verdict is Verdict.HOLDS for it in checked.evidence)

    def question() -> OrderQuestion:
        assert small
        require(result.earlier is not None, "the result asks no question about a change")
        assert result.earlier is not None
        return order_question(small, big, result.earlier.question, result.for_all)

    def level(goal: Goal, guarantee: Guarantee) -> str:
        laws, confirmed = differing_laws(asked := question()), result.earlier if stands else None
        known = goal.minimize or goal.name in (*asked.slow.events, *asked.slow.induced)
        require(known, f"the model has no event {goal.name}")
        return confirm_guarantee(
            goal_question(asked, laws, goal), laws, guarantee, confirmed, budget
        )

    levels, claims = [], list[Claim]()
    for name, guarantee in (result.guarantees or {}).items():
        goal = Goal(name, guarantee.minimize)
        found = attempt(f"guarantee of {name}", partial(level, goal, guarantee))
        if guarantee.level is not Level.UNKNOWN or found.verdict is Verdict.FAILS:
            levels.append(found)
        if guarantee.effect:
            claims.append((f"effect on {name}", partial(_effect, question, goal, guarantee)))
    if stated_laws:
        claims.append(("laws", lambda _: _laws(question(), stated_laws)))
    return levels, claims


def _laws(asked: OrderQuestion, stated: Mapping[str, LawOrder]) -> str:
    found = {event: law.order for event, law in differing_laws(asked).items()}
    require(found.keys() == stated.keys(), "other events have laws that differ")
    for event, law in stated.items():
        require(law.order in ("unknown", found[event]), f"the order of {event} is {found[event]}")
    return "their order is decided again"


def _effect(
    question: Callable[[], OrderQuestion], goal: Goal, guarantee: Guarantee, budget: Budget
) -> str:
    from schemeverify.advice.effects import effect_of

    def solve() -> Effect:
        by = guarantee.by or Fraction(1)
        return effect_of(GoalQuestion(question(), goal), by, budget.share(1))

    assert guarantee.effect
    return confirm_effect(guarantee.effect, solve)
