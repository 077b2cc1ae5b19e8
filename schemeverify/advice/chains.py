"""The chains of a question's models, explored once for all the methods that need them."""

from __future__ import annotations

from schemeverify.advice.rate_sweep import RateSweep
from schemeverify.budget import Budget, OutOfWorkError
from schemeverify.errors import LimitError
from schemeverify.markov.process import plainly_infinite
from schemeverify.model.base import Model
from schemeverify.verification.trusted.goal_question import Goal, GoalQuestion
from schemeverify.verification.trusted.rate_chains import RateChain, rate_chain


class ChainCache:
    """One may serve many questions. It also remembers the models that proved too large."""

    def __init__(self) -> None:
        self._chains: dict[tuple[Model, Goal], RateChain] = {}
        self._sweeps: dict[tuple[Model, Goal, tuple[str, ...]], RateSweep] = {}
        # Each error is kept with the amount of work that proved too little.
        self._failures: dict[Model, tuple[LimitError, float]] = {}

    def limits(self, question: GoalQuestion) -> list[LimitError]:
        """What has kept the chains of this question from being built."""
        models = question.asked.slow, question.asked.fast
        return [self._failures[model][0] for model in models if model in self._failures]

    def of(self, question: GoalQuestion, budget: Budget) -> tuple[RateChain, RateChain]:
        """The chains before and after the change; for one model they are one object."""
        asked, goal = question.asked, question.goal
        return self._chain(asked.slow, goal, budget), self._chain(asked.fast, goal, budget)

    def sweeps(
        self, question: GoalQuestion, events: tuple[str, ...], budget: Budget
    ) -> tuple[RateSweep, RateSweep]:
        """Likewise. Only the first is kept, since all changes to a model share it."""
        slow, fast = (chain.recurrent for chain in self.of(question, budget))
        if (key := (question.asked.slow, question.goal, events)) not in self._sweeps:
            self._sweeps[key] = RateSweep(slow, events, budget)
        before = self._sweeps[key]
        return before, before if fast is slow else RateSweep(fast, events, budget)

    def _chain(self, model: Model, goal: Goal, budget: Budget) -> RateChain:
        if plainly_infinite(model):
            raise LimitError("some buffer is unlimited")
        if (model, goal) not in self._chains:
            allowed = budget.work_left
            if model in self._failures and allowed <= self._failures[model][1]:
                raise self._failures[model][0]
            try:
                self._chains[model, goal] = rate_chain(model, goal, budget)
                self._failures.pop(model, None)
            except LimitError as limit:
                too_little = allowed if isinstance(limit, OutOfWorkError) else float("inf")
                self._failures[model] = limit, too_little
                raise
        return self._chains[model, goal]
