"""Leahu and Mandjes's F-monotonicity, where F is the increasing functions of one measure.

Floats find two ordered starts whose tails are the wrong way round; fractions confirm them.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from functools import cache
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from schemeverify.budget import Budget
from schemeverify.errors import InputError, LimitError
from schemeverify.markov.chain import Chain, ChainBuilder, Integers
from schemeverify.markov.orders import Order, count_jobs, start_of
from schemeverify.markov.poset import Poset
from schemeverify.markov.process import MarkovProcess
from schemeverify.markov.uniformization import one_step
from schemeverify.model.base import Activity, EventList, Model, State
from schemeverify.results.solutions import Reversal
from schemeverify.results.steps import Step
from schemeverify.scheme.graph import Scheme

_ROUNDING = 1e-12
_LEVELS_AT_ONCE = 16
_MOST_EXACT_STATES = 5_000
_UNPRINTABLE = 10**4000  # Python refuses to print much longer numbers


class _Capped(Model):
    """Nothing happens in a state that is not `inside`."""

    def __init__(self, model: Model, inside: Callable[[State], bool]) -> None:
        super().__init__(model.origin, model.events, model.initial)
        self._model, self._inside = model, inside

    def event_list(self, state: State) -> EventList:
        return self._model.event_list(state) if self._inside(state) else {}

    def successor(self, state: State, step: Step) -> State:
        return self._model.successor(state, step)

    def describe(self, state: State) -> Any:
        return self._model.describe(state)


class _Rooted(Model):
    """A new initial state leads to each start, so that breadth first means nearest first."""

    def __init__(self, model: Model, starts: Sequence[State]) -> None:
        super().__init__(model.origin, model.events, object())
        self._model, self._starts = model, {f"start {n}": s for n, s in enumerate(starts, 1)}

    def event_list(self, state: State) -> EventList:
        if state is not self.initial:
            return self._model.event_list(state)
        routing = tuple((name, Fraction(1, len(self._starts))) for name in self._starts)
        return {self.events[0]: Activity(routing=routing)}

    def successor(self, state: State, step: Step) -> State:
        if state is self.initial:
            return self._starts[str(step.outcome)]
        return self._model.successor(state, step)

    def describe(self, state: State) -> Any:
        return self._model.describe(state)


class _Suspect(NamedTuple):
    gap: float
    pair: int
    steps: int
    level: Any


class ReversalSearch:
    """Looks for ordered starts whose tails are reversed after some number of steps.

    `starts`, `pairs` and `steps` count how many of each it has tried.
    """

    def __init__(
        self,
        process: MarkovProcess,
        measure: Callable[[State], Any],
        rate: Fraction,
        budget: Budget,
    ) -> None:
        self._process, self._rate, self._budget = process, rate, budget
        self._measure: Callable[[State], Any] = lambda state: measure(process.plain(state))
        self.starts = self.pairs = self.steps = 0
        self.stopped_by: str | None = None

    def run(self, order: Order, steps: int, max_jobs: Any, max_states: int) -> Reversal | None:
        """The widest reversal. Starts are reached without ever holding over `max_jobs` jobs."""
        process, jobs = self._process, count_jobs(self._process.source)
        scheme = Scheme(_Capped(process.model, lambda s: jobs(process.plain(s)) <= max_jobs))
        scheme.explore(max_states, self._budget)
        if not scheme.complete:
            raise LimitError(f"there are too many starts; lower --max-jobs ({scheme.stopped_by})")
        states = [scheme.states[number] for number in range(len(scheme.states))]
        numbers = [n for n, state in enumerate(states) if jobs(process.plain(state)) <= max_jobs]
        starts = [states[number] for number in numbers]
        pairs = list(Poset(order, [*map(order.key, starts)], self._budget).pairs())
        self.starts, self.pairs = len(starts), len(pairs)
        for low, high in pairs:
            if self._measure(starts[low]) > self._measure(starts[high]):
                below, above = (process.model.show(starts[start]) for start in (low, high))
                raise InputError(
                    "measure: it must increase with the state; try its negative",
                    f"it is greater in {below} than in {above}",
                )
        chain = self._surroundings(starts, steps, max_states)
        found = self._widest(chain, np.array(pairs) + 1) if pairs else None
        if found is None:
            return None
        low, high = pairs[found.pair]
        ends = (start_of(process, scheme, numbers[start]) for start in (low, high))
        return self._confirmed(found, starts[low], starts[high], *ends)

    def _surroundings(self, starts: list[State], steps: int, max_states: int) -> Chain:
        """The states within `steps` of the starts, or within as many as the limits allow."""
        builder = ChainBuilder(self._process, _Rooted(self._process.model, starts))
        builder.explore(min(len(starts) + 1, max_states), self._budget)
        chain = None
        try:
            for chain in builder.truncations(
                max_states, self._budget.share_of_time(0.7), whole=False
            ):
                self.steps = steps if chain.complete else min(chain.depths[chain.size] - 1, steps)
                if self.steps == steps:
                    break
        except LimitError as limit:
            if chain is None:
                raise
            self.stopped_by = str(limit)
        assert chain is not None
        return chain

    def _widest(self, chain: Chain, pairs: Integers) -> _Suspect | None:
        states, depths = chain.scheme.states, chain.depths
        step = one_step(chain, self._rate, (depths > 0) & (depths <= self.steps))
        count = int(np.searchsorted(depths, self.steps + 1, "right"))
        values = [self._measure(states[number]) for number in range(1, count)]
        levels = sorted(set(values))
        rank = {value: number for number, value in enumerate(levels)}
        ranks, step = np.array([0, *(rank[value] for value in values)]), step[:count, :count]
        best = None
        for first in range(1, len(levels), _LEVELS_AT_ONCE):
            chosen = np.arange(first, min(first + _LEVELS_AT_ONCE, len(levels)))
            tails = (ranks[:, None] >= chosen).astype(float)
            for steps in range(1, self.steps + 1):
                self._budget.tick("taking steps", steps)
                tails = step @ tails
                gaps = tails[pairs[:, 0]] - tails[pairs[:, 1]]
                pair, column = divmod(int(gaps.argmax()), len(chosen))
                if gaps[pair, column] > (best.gap if best else 0) + _ROUNDING:
                    best = _Suspect(gaps[pair, column], pair, steps, levels[chosen[column]])
        return best

    def _confirmed(self, found: _Suspect, low: State, high: State, *ends: Any) -> Reversal | None:
        lows, highs = (self._exact_tails(start, found.level) for start in (low, high))
        both = zip(lows, highs, strict=True)
        series = list(islice(both, found.steps + 1))
        (lower, _), (upper, _) = series[-1]
        if lower <= upper:
            return None
        gaps = [one - other for (one, _), (other, _) in series]
        try:
            # The step after the last gap shows that the rate is high enough there too.
            for (one, size), (other, _) in both:
                time = _time_of_reversal(gaps, self._rate)
                if time or len(gaps) > 4 * found.steps + 20 or size > _MOST_EXACT_STATES:
                    break
                gaps.append(one - other)
        except (LimitError, InputError):  # met beyond the steps that were asked for
            time = None
        chances = float(lower), float(upper)
        exact = (lower, upper) if max(lower.denominator, upper.denominator) < _UNPRINTABLE else None
        return Reversal(ends[0], ends[1], found.steps, found.level, *chances, exact, time)

    def _exact_tails(self, start: State, level: Any) -> Iterator[tuple[Fraction, int]]:
        """After 0, 1, ... steps, straight from the model; with the number of states in play."""

        @cache
        def row(state: State) -> dict[State, Fraction]:
            moves = {to: rate / self._rate for to, rate in self._process.moves(state).items()}
            if (stay := 1 - sum(moves.values())) < 0:
                raise InputError(f"rate={self._rate} is below the rate at which a state is left")
            return {**moves, state: Fraction(stay)}

        counts = cache(lambda state: self._measure(state) >= level)
        chances: dict[State, Any] = {start: 1}
        while True:
            yield Fraction(sum(p for state, p in chances.items() if counts(state))), len(chances)
            before, chances = chances, Counter()
            for state, chance in before.items():
                self._budget.tick("confirming exactly")
                for target, share in row(state).items():
                    chances[target] += chance * share


def _time_of_reversal(gaps: list[Fraction], rate: Fraction) -> Fraction | None:
    """A time at which the Poisson mixture of the gaps is positive, whatever the later gaps are."""
    count = len(gaps)
    for halvings in range(1, 100):
        time = Fraction(f"{float(count / rate) * 2 ** (-halvings / 4):.2g}")
        mean = rate * time
        *terms, following = (mean**n / math.factorial(n) for n in range(count + 1))
        known = sum(term * gap for term, gap in zip(terms, gaps, strict=True))
        if known > following / (1 - mean / (count + 1)):  # no gap is below -1
            return time
    return None
