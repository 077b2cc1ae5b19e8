"""Rates as clocks, speeds and probabilities.

A rate is a scale, which is constant and goes into the clock's exponential law, times a speed,
which is all that depends on the state.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from schemeverify.formats.prism.guards import any_of
from schemeverify.formats.prism.program import Branch, Update
from schemeverify.formats.prism.scope import Scope
from schemeverify.formats.translation import product, total
from schemeverify.model import limits
from schemeverify.model.expressions import (
    FALSE,
    ONE,
    ZERO,
    Constant,
    Expression,
    Operation,
    apply,
    conjuncts,
)
from schemeverify.model.syntax import show
from schemeverify.model.values import ExpressionError

Factor = tuple[Expression, bool]  # an expression, and whether it is in the denominator


class Choice(NamedTuple):
    probability: Expression
    update: Update


@dataclass(frozen=True)
class Clock:
    """An event, or one module's part in one."""

    guard: Expression
    scale: Expression
    speed: Expression
    choices: tuple[Choice, ...]


NEVER = Clock(FALSE, ONE, ONE, (Choice(ONE, {}),))


class Rates:
    def __init__(self, scope: Scope) -> None:
        self._scope = scope
        self._variables = {symbol.name: symbol for symbol in scope.variables.values()}
        # Constant factors of rates whose sign depends on a constant with no value.
        self.assumed_positive: dict[Expression, None] = {}

    def split(self, rate: Expression) -> tuple[Expression, Expression]:
        """The scale and the speed. The scale is positive, or the rate is zero throughout."""
        fixed: list[Factor] = []
        varying: list[Factor] = []
        for factor in _factors(rate):
            (varying if self._scope.varies(factor[0]) else fixed).append(factor)
        scale = _quotient(fixed)
        speed = _quotient(sorted(varying, key=lambda factor: show(factor[0])))
        if not isinstance(value := self._scope.value(scale), Constant):
            self.assumed_positive[scale] = None
        elif value.value <= 0:
            return (ONE, rate) if value.value else (ZERO, ONE)
        return scale, speed

    def possible(self, branches: Sequence[Branch]) -> list[Branch]:
        return [branch for branch in branches if self.split(branch.rate)[0] != ZERO]

    def clock(self, guard: Expression, branches: Sequence[Branch]) -> Clock:
        """One clock for a race of branches, each taken in proportion to its rate."""
        weights, speeds = zip(*(self.split(branch.rate) for branch in branches), strict=True)
        if len(set(speeds)) == 1:
            whole = scale = total(weights)
            speed = speeds[0]
        else:
            weights, scale = tuple(branch.rate for branch in branches), ONE
            whole = speed = total(weights)
            guard = apply("and", guard, apply("!=", whole, ZERO))
        shares = [apply("/", weight, whole) for weight in weights] if len(weights) > 1 else [ONE]
        choices = (Choice(s, branch.update) for s, branch in zip(shares, branches, strict=True))
        return Clock(guard, scale, speed, tuple(choices))

    def either(self, clocks: Sequence[Clock]) -> Clock:
        """One clock for several whose guards exclude one another."""
        if len(clocks) < 2:
            return clocks[0] if clocks else NEVER
        guards = [clock.guard for clock in clocks]
        scale, speeds = clocks[0].scale, [clock.speed for clock in clocks]
        if any(clock.scale != scale for clock in clocks):
            scale, speeds = ONE, [product((clock.scale, clock.speed)) for clock in clocks]
        widest = max((clock.choices for clock in clocks), key=len)
        columns = zip(*(_aligned(clock.choices, widest) for clock in clocks), strict=True)
        choices = tuple(self._merged(guards, column) for column in columns)
        return Clock(any_of(guards), scale, _select(guards, speeds), choices)

    def _merged(self, guards: list[Expression], column: Sequence[Choice]) -> Choice:
        names = dict.fromkeys(name for choice in column for name in choice.update)
        update = {
            name: _select(guards, [c.update.get(name, self._variables[name]) for c in column])
            for name in names
        }
        return Choice(_select(guards, [choice.probability for choice in column]), update)


def together(clocks: Sequence[Clock]) -> Clock:
    """Synchronise: rates multiply, and each module makes its own choice."""
    if math.prod(len(clock.choices) for clock in clocks) > limits.COMBINATIONS:
        raise ExpressionError(f"more than {limits.COMBINATIONS:,} outcomes, which is the limit")
    choices = []
    for parts in itertools.product(*(clock.choices for clock in clocks)):
        update: dict[str, Expression] = {}
        for part in parts:
            if both := update.keys() & part.update.keys():
                raise ExpressionError(f"two modules set {min(both)} in the same step")
            update |= part.update
        choices.append(Choice(product(part.probability for part in parts), update))
    return Clock(
        apply("and", *dict.fromkeys(test for clock in clocks for test in conjuncts(clock.guard))),
        product(clock.scale for clock in clocks),
        product(clock.speed for clock in clocks),
        tuple(choices),
    )


def _factors(rate: Expression, *, divides: bool = False) -> Iterator[Factor]:
    if isinstance(rate, Operation) and rate.operator in ("*", "/"):
        yield from _factors(rate.operands[0], divides=divides)
        yield from _factors(rate.operands[1], divides=divides != (rate.operator == "/"))
    else:
        yield rate, divides


def _quotient(factors: list[Factor]) -> Expression:
    above = product(factor for factor, divides in factors if not divides)
    below = product(factor for factor, divides in factors if divides)
    return above if below == ONE else apply("/", above, below)


def _aligned(choices: Sequence[Choice], model: Sequence[Choice]) -> list[Choice]:
    """In the order of the model's choices, matched by probability, or else by effect."""

    def likeness(pair: tuple[int, int]) -> tuple[bool, int]:
        mine, theirs = choices[pair[0]], model[pair[1]]
        effects = mine.update.items() ^ theirs.update.items()
        return mine.probability != theirs.probability, len(effects)

    placed: dict[int, int] = {}
    for mine, slot in sorted(
        itertools.product(range(len(choices)), range(len(model))), key=likeness
    ):
        if slot not in placed and mine not in placed.values():
            placed[slot] = mine
    return [choices[placed[n]] if n in placed else Choice(ZERO, {}) for n in range(len(model))]


def _select(guards: Sequence[Expression], values: Sequence[Expression]) -> Expression:
    """The value of whichever guard holds, given that just one does."""
    cases: dict[Expression, list[Expression]] = {}
    for guard, value in zip(guards, values, strict=True):
        cases.setdefault(value, []).append(guard)
    if len(cases) == 1:
        return values[0]
    # Halving keeps the expression shallow, however many commands there are.
    listed = list(cases.items())
    halves = [
        [(guard, value) for value, group in half for guard in group]
        for half in (listed[: len(listed) // 2], listed[len(listed) // 2 :])
    ]
    known = set.intersection(*(set(conjuncts(guard)) for guard in guards))
    tests = (test for test in conjuncts(any_of([g for g, _ in halves[0]])) if test not in known)
    first, second = (_select([g for g, _ in half], [v for _, v in half]) for half in halves)
    return apply("if", apply("and", *tests), first, second)
