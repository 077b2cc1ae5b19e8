"""Sample paths of the jump chain, with the rates of some events scaled."""

from __future__ import annotations

from bisect import bisect
from collections.abc import Collection
from functools import lru_cache
from itertools import accumulate
from random import Random
from typing import Any

from schemeverify.budget import Budget
from schemeverify.errors import InputError
from schemeverify.markov.process import MarkovProcess
from schemeverify.model.base import Activity, State
from schemeverify.results.steps import Step

_REMEMBERED = 2**16
_STEPS_BETWEEN_TICKS = 1000


class Walker:
    """Samples paths. It stores no graph, since near the threshold few states are met twice."""

    def __init__(self, process: MarkovProcess, scaled: Collection[str], budget: Budget) -> None:
        self.steps = 0
        self._process, self._scaled, self._budget = process, scaled, budget
        self._choices = lru_cache(_REMEMBERED)(self._list_choices)

    def walk(self, scale: float, arrivals: int, random: Random) -> State:
        """The state after so many of the scaled events, or in which nothing more can happen."""
        model, state = self._process.model, self._process.model.initial
        try:
            while arrivals:
                self.steps += 1
                if not self.steps % _STEPS_BETWEEN_TICKS:
                    self._budget.tick("simulating events", self.steps)
                steps, sums, split = self._choices(tuple(model.event_list(state).items()))
                if not steps:
                    break
                own = sums[split]
                point = random.random() * (own + scale * (sums[-1] - own))
                if point >= own:
                    point, arrivals = own + (point - own) / scale, arrivals - 1
                state = model.successor(state, steps[bisect(sums, point, hi=len(steps)) - 1])
        except InputError as error:
            raise InputError(*error.lines, f"in state {model.show(state)}") from None
        return state

    def _list_choices(
        self, event_list: tuple[tuple[str, Activity], ...]
    ) -> tuple[list[Step], list[Any], int]:
        """The steps, the running sums of their rates, and where the scaled ones begin."""
        found = sorted(
            self._process.steps(dict(event_list)), key=lambda s: s[0].event in self._scaled
        )
        steps = [step for step, _ in found]
        sums = [0.0, *accumulate(float(rate) for _, rate in found)]
        return steps, sums, sum(step.event not in self._scaled for step in steps)
