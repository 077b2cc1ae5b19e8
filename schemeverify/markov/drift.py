"""Estimate the drift of a chain far beyond a truncation, to detect instability.

One variable at a time is held at ever higher levels. The others then form a chain of their own,
and its steady state weighs the steps that would raise or lower the variable. This is evidence
and not proof: only some levels are tried, and they may not be reachable.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from schemeverify.budget import Budget, logged_attempt
from schemeverify.errors import InputError
from schemeverify.markov.chain import Chain
from schemeverify.markov.phases import AgeMattersError
from schemeverify.markov.process import MarkovProcess
from schemeverify.markov.ranges import declared_ranges
from schemeverify.markov.stationary import stationary
from schemeverify.model.base import State

_SAMPLE = 2000  # states of the chain that are read, to find the variables that grow
_HELD_STATES = 60
_COMPARED_STATES = 12
_CLOSE_LEVELS = 10**7  # levels double up to here, and then grow a hundredfold
_LAST_LEVEL = 10**13
_LONGEST_QUEUE = 20_000
_MOST_PHASED_CLOCKS = 64
_SLIGHT = 1e-9


@dataclass(frozen=True)
class OutwardDrift:
    """From about `level` on, the variable does not tend back. It may do so again further out."""

    variable: str
    level: int
    lasting: bool


@dataclass(frozen=True)
class DriftFindings:
    """Where variables drift outward beyond a truncation."""

    rises: tuple[OutwardDrift, ...]
    returns: bool  # far enough out, everything that grows clearly tends back


class _Drift(NamedTuple):
    outward: float  # the variable's mean rate of change, away from the start
    margin: float  # what cutting the other variables short may have done to it
    moves: bool


def drift_beyond(chain: Chain, budget: Budget) -> DriftFindings:
    with logged_attempt("drift beyond the truncation") as attempt:
        found = _examine(chain, budget)
        outward = ", ".join(dict.fromkeys(rise.variable for rise in found.rises))
        attempt.outcome = f"outward in {outward}" if outward else "no outward drift found"
    return found


def _examine(chain: Chain, budget: Budget) -> DriftFindings:
    rises, returns = [], []
    for axes in _growing(chain, budget):
        axis, found = axes[0], [axis.drifts() for axis in axes]
        drifts = {n: min(each[n] for each in found) for n in min(found, key=len)}
        falling = [level for level, drift in drifts.items() if drift.outward < 0]
        # A drift within its margin counts only if it has turned. So does that of a queue of
        # classes, since a queue of one class is not typical of it.
        rising = [
            level
            for level, drift in drifts.items()
            if (drift.outward > drift.margin and axis.filler is None)
            or (drift.outward >= 0 and drift.moves and falling and falling[0] < level)
        ]
        last = max(drifts, default=0)
        if rising:
            below = max((level for level in falling if level < rising[0]), default=rising[0])
            level = max(each.turn(below, rising[0]) for each in axes)
            lasting = rising[-1] == last and axis.limit == math.inf
            rises.append(OutwardDrift(axis.name, axis.sign * level, lasting))
        clear = bool(drifts) and drifts[last].outward < -drifts[last].margin
        returns.append(clear and axis.filler is None)
    return DriftFindings(tuple(rises), bool(returns) and all(returns))


def _growing(chain: Chain, budget: Budget) -> Iterator[list[_Axis]]:
    """The variables that go further in the chain's later half than in its first.

    A whole number is one axis. A queue has one for each class, with which it is then filled.
    """
    process, half = chain.process, chain.size // 2
    early, late = (
        [chain.scheme.states[n] for n in range(max(first, end - _SAMPLE), end)]
        for first, end in ((0, half), (half, chain.size))
    )
    rows = [_parts(process.plain(state)) for state in (*early, *late)]
    declared = list(declared_ranges(process.source).items())
    for index in range(min(map(len, rows)) if early else 0):
        column, fillers = [row[index] for row in rows], [None]
        name, (low, high) = declared[index] if declared else ("", (-math.inf, math.inf))
        name = name or f"part {index + 1} of the state"
        if declared and isinstance(column[0], tuple):
            fillers = sorted({item for queue in column for item in queue})
            column, name, high = [len(queue) for queue in column], f"len({name})", math.inf
        if any(type(value) is not int for value in column):
            continue
        for sign, limit in ((1, high), (-1, -low)):
            levels = [sign * value for value in column]
            if (top := max(levels)) > max(0, *levels[: len(early)]):
                start = late[levels.index(top) - len(early)]
                yield [_Axis(process, budget, name, index, sign, limit, start, f) for f in fillers]


def _parts(plain: Any) -> tuple[Any, ...]:
    return plain if isinstance(plain, tuple) else (plain,)


@dataclass(frozen=True)
class _Axis:
    """A variable and the direction in which it grows. Its level is its value times `sign`."""

    process: MarkovProcess
    budget: Budget
    name: str
    index: int
    sign: int
    limit: float
    start: State
    filler: Any  # for a queue, the class of its jobs; its level is its length

    def drifts(self) -> dict[int, _Drift]:
        """The drift at levels beyond the truncation, as far as the model is defined."""
        found: dict[int, _Drift] = {}
        level, seen, drift = self._level(self.start), None, None
        states: list[State] = []
        last = _LAST_LEVEL if self.filler is None else _LONGEST_QUEUE
        with suppress(InputError, AgeMattersError, OverflowError):
            while level < min(self.limit, last) and not self._too_many_phases(level):
                # Most rates do not depend on the level, and then neither does the drift.
                if drift is None or seen != self._sample(states, level):
                    drift, states = self._drift(level)
                    seen = self._sample(states, level)
                found[level] = drift
                further = level * (2 if level < _CLOSE_LEVELS else 100)
                level = int(min(further, max(self.limit - 1, level + 1)))
        return found

    def turn(self, falling: int, rising: int) -> int:
        """Bisect for the level at which the drift turns outward."""
        with suppress(InputError, AgeMattersError, OverflowError):
            while rising - falling > 1:
                middle = (falling + rising) // 2
                if self._drift(middle)[0].outward < 0:
                    falling = middle
                else:
                    rising = middle
        return rising

    def _drift(self, level: int) -> tuple[_Drift, list[State]]:
        """The drift at a level, and the states of the chain that holds the variable there."""
        states = [self._held(self.start, level)]
        numbers = {states[0]: 0}
        rates = np.zeros((_HELD_STATES, _HELD_STATES))
        change, motion, leak = np.zeros((3, _HELD_STATES))
        for source, state in enumerate(states):
            self.budget.tick("looking past the cut")
            for target, rate in self.process.moves(state).items():
                flow = float(rate * (self._level(target) - level))
                change[source] += flow
                motion[source] += abs(flow)
                held = self._held(target, level)
                if held not in numbers and len(states) < _HELD_STATES:
                    numbers[held] = len(states)
                    states.append(held)
                rates[source, numbers.get(held, 0)] += float(rate)
                leak[source] += 0 if held in numbers else float(rate)
        size = len(states)
        rates[:, 0] += _SLIGHT**2 * rates[rates > 0].min(initial=1)  # so that it is irreducible
        np.fill_diagonal(rates, 0)
        law = stationary(sparse.csr_array(rates[:size, :size]), self.budget)
        outward, moving, leaking = (law.mean(x[:size]).value for x in (change, motion, leak))
        moves = moving > _SLIGHT * motion.max()
        margin = 2 * size * leaking + _SLIGHT * motion.max()
        return _Drift(outward, margin, moves), states

    def _sample(self, states: list[State], level: int) -> list[Any]:
        """The steps of a few states at a level, in a form that does not show the level."""
        return [
            [(self._held(to, 0), self._level(to) - level, rate) for to, rate in moves.items()]
            for state in states[:_COMPARED_STATES]
            for moves in [self.process.moves(self._held(state, level))]
        ]

    def _too_many_phases(self, level: int) -> bool:
        plain = self._with_level(self.process.plain(self.start), level)
        active = self.process.source.event_list(plain)
        return any(
            e in active and active[e].clocks > _MOST_PHASED_CLOCKS for e in self.process.phased
        )

    def _level(self, state: State) -> int:
        value = _parts(self.process.plain(state))[self.index]
        return int(self.sign * value) if self.filler is None else len(value)

    def _held(self, state: Any, level: int) -> State:
        plain = self._with_level(self.process.plain(state), level)
        return (plain, state[1]) if self.process.phased else plain

    def _with_level(self, plain: Any, level: int) -> State:
        if not isinstance(plain, tuple):
            return self.sign * level
        value = self.sign * level if self.filler is None else (self.filler,) * level
        parts = (*plain[: self.index], value, *plain[self.index + 1 :])
        made: State = getattr(plain, "_make", tuple)(parts)  # a named tuple keeps its names
        return made
