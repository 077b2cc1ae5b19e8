"""Sets of markings, which can be split by a test on the tokens in them."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from math import inf
from typing import NamedTuple

from immutabledict import immutabledict

from schemeverify.formats.translation import total
from schemeverify.model.evaluation import Evaluator
from schemeverify.model.expressions import (
    ONE,
    TRUE,
    ZERO,
    Constant,
    Expression,
    Kind,
    Operation,
    apply,
    conjuncts,
    constant,
)


class Test(NamedTuple):
    """That a whole number is at least `bound`, or else that it is below it."""

    number: Expression
    bound: int
    at_least: bool

    @property
    def opposite(self) -> Test:
        return self._replace(at_least=not self.at_least)

    @property
    def expression(self) -> Expression:
        return apply(">=" if self.at_least else "<", self.number, constant(self.bound))


def base_and_offset(number: Expression) -> tuple[Expression, int]:
    """A whole number as a sum: the terms that vary, and a constant."""
    if isinstance(number, Constant):
        return ZERO, int(number.value)
    if isinstance(number, Operation) and number.operator == "+":
        bases, offsets = zip(*map(base_and_offset, number.operands), strict=True)
        return total(bases), sum(offsets)
    return number, 0


def tests_of(guard: Expression) -> list[Test]:
    return [_test(part) for part in conjuncts(guard)]


def _test(part: Expression) -> Test:
    match part:
        case Operation(">=" | "<" | "<=" as sign, (left, right)) if left.kind is Kind.INTEGER:
            base, offset = base_and_offset(total([left, apply("neg", right)]))
            return Test(base, (sign == "<=") - offset, sign == ">=")
    return Test(apply("if", part, ONE, ZERO), 1, at_least=True)


@dataclass(frozen=True)
class Ranges:
    """The markings with each number in its range, except those that pass an excluded guard.

    It may fail to see that a set is empty, which costs only a case that never applies.
    """

    ranges: Mapping[Expression, tuple[float, float]]
    # Guards that must be false, listed under each term that they test.
    _guards_on: Mapping[Expression, Sequence[Sequence[Test]]] = immutabledict()

    def without(self, guards: Iterable[Sequence[Test]]) -> Ranges:
        found: dict[Expression, list[Sequence[Test]]] = {}
        for guard in guards:
            for test in guard:
                found.setdefault(test.number, []).append(guard)
        return Ranges(self.ranges, found)

    def decide(self, test: Test) -> bool | None:
        """None if it differs from one marking to another."""
        if isinstance(test.number, Constant):
            return test.expression == TRUE
        low, high = self.ranges.get(test.number, (-inf, inf))
        return None if low < test.bound <= high else (low >= test.bound) == test.at_least

    def where(self, tests: Iterable[Test]) -> Ranges | None:
        """Those that pass all the tests, or None if none does."""
        ranges, pending = dict(self.ranges), list(tests)
        narrowed = replace(self, ranges=ranges)
        while pending:
            if (passes := narrowed.decide(test := pending.pop())) is False:
                return None
            if passes:
                continue
            low, high = ranges.get(test.number, (-inf, inf))
            ranges[test.number] = (test.bound, high) if test.at_least else (low, test.bound - 1)
            for guard in self._guards_on.get(test.number, ()):
                if not (doubtful := [part for part in guard if not narrowed.decide(part)]):
                    return None
                if not doubtful[1:]:
                    pending.append(doubtful[0].opposite)
        return narrowed


@dataclass(frozen=True)
class Listed:
    """Markings given one by one."""

    markings: Sequence[tuple[int, ...]]
    evaluator: Callable[[Expression], Evaluator]

    def decide(self, test: Test) -> bool | None:
        answers = set(map(self.evaluator(test.expression), self.markings))
        return bool(answers.pop()) if len(answers) == 1 else None

    def where(self, tests: Iterable[Test]) -> Listed | None:
        kept = self.markings
        for test in tests:
            kept = list(filter(self.evaluator(test.expression), kept))
        return replace(self, markings=kept) if kept else None


Region = Ranges | Listed
