"""A goal's long-run value from a model's Markov chain, which is explored once for all speed-ups."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from schemeverify.budget import Budget, logged_attempt
from schemeverify.errors import InputError, LimitError
from schemeverify.markov.chain import Chain, ChainBuilder, Floats
from schemeverify.markov.counted import NoReturnError, Solver
from schemeverify.markov.laws import read_laws
from schemeverify.markov.process import MarkovProcess, plainly_finite, plainly_infinite
from schemeverify.model.base import Model
from schemeverify.model.interpreter import RulesModel
from schemeverify.verification.trusted.goal_question import Goal

_FIRST_TRUNCATION = 300
_EXPLORING = 0.4  # of the work; the rest is for solving, or for simulation if this is too little
_LEAST_WORK_PER_STATE = 5
_SPARSEST = 1000  # declared ranges seldom allow more states than this for each that is reached
_WORK_PER_MEASURED_STATE = 4
_USUAL_WORK_PER_ARC = 3.8  # of finding the rewards, and solving before and after
# A truncation is enough if its outer half is negligible, or small and of no effect on the value.
_NEGLIGIBLE, _SMALL, _SAME_VALUE = 1e-7, 1e-2, 1e-5
_NOISE = 1e-9


class LongRunValue(NamedTuple):
    value: float
    entering: float  # the rate at which a measure rises: of `jobs`, the rate of admissions
    noise: float = 0.0  # a smaller change in the value may be due to rounding or truncation
    truncated: bool = False


def is_finite(model: Model) -> bool:
    return plainly_finite(model) or (isinstance(model, RulesModel) and model.most_states < np.inf)


def process_of(model: Model) -> MarkovProcess | None:
    """None unless every law is exponential or of phase type."""
    try:
        return MarkovProcess(model, read_laws(model, {}))
    except InputError:
        return None


@dataclass
class _Rewarded:
    """A chain, and what each of its states or arcs adds to the goal."""

    chain: Chain
    solver: Solver
    in_states: Floats
    on_arcs: Floats  # occurrences of an event, or rises of a measure
    first_solution: Floats | None = None


class GoalChain:
    def __init__(self, process: MarkovProcess, goal: Goal) -> None:
        self._model, self._goal = process.source, goal
        self._explorer = ChainBuilder(process)
        self._rewarded: dict[int, _Rewarded] = {}  # by the number of states asked for

    def value(self, factors: Mapping[str, Fraction], budget: Budget) -> LongRunValue:
        """The goal's value, with the rates of some events multiplied by factors."""
        with logged_attempt("solving the chain for the goal") as attempt:
            exploring = budget.work_left * _EXPLORING
            size, last = self._first_size(exploring), None
            while True:
                start = budget.work_done
                self._explore(size, budget.within(exploring))
                exploring -= budget.work_done - start
                if size not in self._rewarded:
                    try:
                        self._rewarded[size] = self._reward(self._explorer.chain(size), budget)
                    except NoReturnError:
                        size *= 2  # the chain may yet prove finite
                        continue
                attempt.work["states"] = self._rewarded[size].chain.size
                found, outer = self._solve(self._rewarded[size], factors, budget)
                moved = np.inf if last is None else abs(found.value - last.value)
                scale = abs(found.value)
                if not found.truncated or (outer <= _NEGLIGIBLE * min(scale, 1)):
                    return found._replace(noise=max(_NOISE, 10 * outer) * scale)
                if outer <= _SMALL and moved < _SAME_VALUE * scale:
                    return found._replace(noise=max(_NOISE * scale, moved))
                size, last = 2 * size, found

    def _first_size(self, work: float) -> int:
        if self._rewarded:
            return max(min(self._rewarded), max(self._rewarded) // 2)
        model, most = self._model, int(work / _LEAST_WORK_PER_STATE)
        if plainly_infinite(model) or not is_finite(model):
            return _FIRST_TRUNCATION
        if isinstance(model, RulesModel) and _SPARSEST * most < model.most_states < np.inf:
            most //= 20  # it is very likely too large, so little is spent on making sure
        return max(most, _FIRST_TRUNCATION)

    def _explore(self, size: int, budget: Budget) -> None:
        scheme = self._explorer.scheme
        if not scheme.complete and size not in self._rewarded:
            self._explorer.explore(size, budget)
            scheme = self._explorer.scheme
            if scheme.limit:
                raise scheme.limit
            if is_finite(self._model) and not scheme.complete:
                raise LimitError(f"the chain has more than {size:,} states")

    def _reward(self, chain: Chain, budget: Budget) -> _Rewarded:
        if _USUAL_WORK_PER_ARC * len(chain.step_of) > budget.work_left:
            raise LimitError(f"the chain's {chain.size:,} states are too many for the work allowed")
        solver = Solver(chain, budget)
        if not self._goal.minimize:
            occurrences = chain.occurrences(self._goal.name, budget)
            return _Rewarded(chain, solver, np.zeros(0), occurrences)
        budget.tick("measuring states", work=_WORK_PER_MEASURED_STATE * chain.count)
        measure, plain = self._goal.measure(self._model), chain.process.plain
        untallied = Budget(budget.time_left)
        values = np.array(
            chain.evaluate(lambda s: measure(plain(s)), chain.count, untallied), float
        )
        rises = np.maximum(values[chain.arcs.targets] - values[chain.arcs.sources], 0)
        return _Rewarded(chain, solver, values[: chain.size], rises)

    def _solve(
        self, rewarded: _Rewarded, factors: Mapping[str, Fraction], budget: Budget
    ) -> tuple[LongRunValue, float]:
        """The value, and the probability of the outer half of a truncation."""
        chain = rewarded.chain
        by_step = np.array([float(factors.get(step.event, 1)) for step in chain.steps])
        rates = chain.arcs.rates * by_step[chain.step_of]
        chances = rewarded.solver.solve(rates, budget, rewarded.first_solution)
        if rewarded.first_solution is None:
            rewarded.first_solution = chances
        rate = float((chances[chain.arcs.sources] * rates * rewarded.on_arcs).sum())
        value = float((chances * rewarded.in_states).sum()) if self._goal.minimize else rate
        outer = 0.0 if chain.complete else float(chances[chain.size // 2 :].sum())
        return LongRunValue(value, rate, truncated=not chain.complete), outer
