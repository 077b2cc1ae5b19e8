"""The Markov chain of a finite model with exponential clocks, whose rates are left as unknowns.

At positive rates the arcs of the chain do not depend on the rates, so one chain serves them all.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from schemeverify.budget import Budget, count_work
from schemeverify.errors import InputError, LimitError
from schemeverify.model.base import Model, State
from schemeverify.model.values import Rational
from schemeverify.results.steps import Step
from schemeverify.verification.trusted.goal_question import Goal

MOST_STATES = 5_000
_WORK_PER_ARC = 12
_WORK_PER_LUMPED_ARC = 3

# A sum of multiples of the events' rates. The key None holds a constant term.
Linear = dict[str | None, Rational]


class Row(NamedTuple):
    arcs: dict[int, Linear]  # the rate to each other state
    reward: Linear  # what the goal gains in a unit of time; a measure counts as negative


@dataclass(frozen=True)
class RateChain:
    """It starts in state 0. The goal's long-run value is better where the mean reward is higher."""

    rows: Sequence[Row]

    @cached_property
    def events(self) -> frozenset[str]:
        """Those whose rates occur in it."""
        sums = (linear for row in self.rows for linear in (row.reward, *row.arcs.values()))
        return frozenset(event for linear in sums for event in linear if event is not None)

    @cached_property
    def closed_class(self) -> list[int] | None:
        """The recurrent states, if they form one class."""
        sources: list[list[int]] = [[] for _ in self.rows]
        for state, row in enumerate(self.rows):
            for target in row.arcs:
                sources[target].append(state)
        # The last state that leads to none of those taken before it is recurrent.
        covered: set[int] = set()
        last = 0
        for state in range(len(self.rows)):
            if state not in covered:
                _reach(last := state, sources, covered)
        if len(_reach(last, sources, set())) < len(self.rows):
            return None
        return sorted(_reach(last, [row.arcs for row in self.rows], set()))

    @cached_property
    def recurrent(self) -> RateChain:
        """Without the transient states, unless they decide between several closed classes."""
        if self.closed_class is None or len(self.closed_class) == len(self.rows):
            return self
        number = {state: n for n, state in enumerate(self.closed_class)}
        kept = (self.rows[state] for state in number)
        return RateChain([Row({number[t]: r for t, r in arcs.items()}, w) for arcs, w in kept])

    def lumped(self, budget: Budget) -> RateChain:
        """Merge states that have the same reward, and the same rates to all other merged states."""
        blocks = _numbered(frozenset(row.reward.items()) for row in self.rows)
        work = _WORK_PER_LUMPED_ARC * sum(1 + len(row.arcs) for row in self.rows)
        while True:
            budget.tick("merging equivalent states", work=work)
            rows = [_to_blocks(row, blocks, blocks[state]) for state, row in enumerate(self.rows)]
            finer = _numbered(
                (block, frozenset((t, *term) for t, r in row.arcs.items() for term in r.items()))
                for block, row in zip(blocks, rows, strict=True)
            )
            if finer == blocks:
                return RateChain([*dict(zip(blocks, rows, strict=True)).values()])
            blocks = finer


def rate_chain(model: Model, goal: Goal, budget: Budget) -> RateChain:
    """Explore the whole model, breadth first."""
    measure = goal.measure(model) if goal.minimize else None
    states, number = [model.initial], {model.initial: 0}
    ways: list[tuple[int, Step]] = []  # how each state after the first was reached

    def row_of(source: int, state: State) -> Row:
        arcs: dict[int, Linear] = defaultdict(lambda: defaultdict(int))
        reward: Linear = defaultdict(int, {None: -measure(state)} if measure else {})
        for event, active in model.event_list(state).items():
            for outcome, chance in active.routing if active.speed else ():
                budget.charge(_WORK_PER_ARC)
                step, weight = Step(event, outcome), active.clocks * active.speed * chance
                after = model.successor(state, step)
                if (target := number.setdefault(after, len(states))) == len(states):
                    states.append(after)
                    ways.append((source, step))
                if target != source:
                    arcs[target][event] += weight
                if not measure and (count := goal.occurrences(model, state, step)):
                    reward[event] += weight * count
        return Row({target: dict(rate) for target, rate in arcs.items()}, dict(reward))

    rows = []
    for source, state in enumerate(states):
        budget.tick("building the chain", source)
        if len(states) > MOST_STATES:
            raise LimitError(f"the chain has more than {MOST_STATES:,} states")
        try:
            rows.append(row_of(source, state))
        except InputError as error:
            raise model.located(error, state, _path(source, ways)) from None
    count_work("states", len(rows))
    return RateChain(rows)


def _path(state: int, ways: Sequence[tuple[int, Step]]) -> list[Step]:
    steps = []
    while state:
        state, step = ways[state - 1]
        steps.append(step)
    return steps[::-1]


def _reach(start: int, arcs: Sequence[Iterable[int]], found: set[int]) -> set[int]:
    """Add to `found` the states that `start` leads to by way of states not yet in it."""
    waiting = [start]
    while waiting:
        if (state := waiting.pop()) not in found:
            found.add(state)
            waiting += arcs[state]
    return found


def _numbered(keys: Iterable[Hashable]) -> list[int]:
    numbers: dict[Hashable, int] = {}
    return [numbers.setdefault(key, len(numbers)) for key in keys]


def _to_blocks(row: Row, blocks: Sequence[int], own: int) -> Row:
    arcs: dict[int, Linear] = {}
    for target, rate in row.arcs.items():
        if blocks[target] != own:
            total = arcs.setdefault(blocks[target], {})
            for event, weight in rate.items():
                total[event] = total.get(event, 0) + weight
    return Row(arcs, row.reward)
