"""Eliminate vanishing markings: where the choices after a firing end, and with what probability.

A marking here is a formula in the marking before the firing. Where that does not decide whether
a transition is enabled, the markings are split into two cases, and each is followed by itself.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cache
from typing import NamedTuple

from immutabledict import immutabledict

from schemeverify.formats.petri.conflicts import Conflicts, Firing
from schemeverify.formats.petri.regions import Region, Test, base_and_offset, tests_of
from schemeverify.formats.translation import Names, product, total
from schemeverify.model.expressions import (
    ONE,
    Expression,
    Kind,
    Symbol,
    apply,
    constant,
    substitute,
)

Marking = immutabledict[str, Expression]  # the places that have changed

NO_CHOICE = "no-choice"


class TooManyCasesError(Exception):
    """The choices go on for too long to be written out."""


class Effort(NamedTuple):
    """The limits of one elimination."""

    tests: int  # the most tests of the marking that may lead to one case
    visits: int  # the most markings that may be visited, in all cases together


class End(NamedTuple):
    """Where the choices end. Instant moves go on from there."""

    probability: Expression
    marking: Marking
    fired: Counter[str]


class Split(NamedTuple):
    test: Expression
    passed: Cases
    failed: Cases


Ends = dict[str, End]  # by the name of the outcome
Cases = Split | Ends


def all_ends(cases: Cases) -> Iterator[Ends]:
    if isinstance(cases, Split):
        yield from all_ends(cases.passed)
        yield from all_ends(cases.failed)
    else:
        yield cases


def by_cases(cases: Cases, value: Callable[[Ends], Expression | None]) -> Expression | None:
    """One formula for a value that is given in each case. None stands for any value."""
    if not isinstance(cases, Split):
        return value(cases)
    passed, failed = by_cases(cases.passed, value), by_cases(cases.failed, value)
    if passed is None or failed is None or passed == failed:
        return passed or failed
    return apply("if", cases.test, passed, failed)


def after(firing: Firing, marking: Marking) -> Marking:
    changed = dict(marking)
    for place, tokens in firing.update.items():
        base, offset = base_and_offset(substitute(tokens, marking))
        changed[place] = total([base, constant(offset)])
    return immutabledict({p: n for p, n in changed.items() if n != Symbol(p, Kind.INTEGER)})


def _tests_at(firing: Firing, marking: Marking) -> list[Test]:
    return tests_of(substitute(firing.when, marking))


@dataclass(eq=False)
class _Node:
    marking: Marking
    # `fired` and `chosen` describe a shortest path to this marking.
    fired: Counter[str] = field(default_factory=Counter)
    chosen: tuple[str, ...] = ()  # transitions that won a conflict
    onward: dict[_Node, Expression] = field(default_factory=dict)  # with probabilities
    sources: dict[_Node, None] = field(default_factory=dict)

    def lead_to(self, other: _Node, probability: Expression) -> None:
        known = [self.onward[other]] if other in self.onward else []
        self.onward[other], other.sources[self] = total([*known, probability]), None


class Elimination:
    def __init__(self, conflicts: Conflicts, effort: Effort) -> None:
        self._conflicts = conflicts
        self._effort = effort
        self._visits = 0
        self._after, self._tests = cache(after), cache(_tests_at)  # the cases have much in common
        self.uncounted: set[str] = set()  # an outcome does not say how often these fire

    def cases(self, start: Marking, region: Region, depth: int = 0) -> Cases:
        if not isinstance(found := self._graph(start, region), Test):
            return self._ends(found)
        if depth >= self._effort.tests:
            raise TooManyCasesError
        parts = (region.where([test]) for test in (found, found.opposite))
        sides = [self.cases(start, part, depth + 1) for part in parts if part]
        return Split(found.expression, *sides) if sides[1:] else next(iter(sides), {})

    def _graph(self, start: Marking, region: Region) -> list[_Node] | Test:
        """The markings that may follow, or a test that must be decided first."""
        nodes = [_Node(start)]
        known = {start: nodes[0]}
        for node in nodes:
            self._visits += 1
            if self._visits > self._effort.visits:
                raise TooManyCasesError
            if isinstance(enabled := self._enabled(node.marking, region), Test):
                return enabled
            weights = [substitute(firing.weight, node.marking) for firing in enabled]
            for firing, weight in zip(enabled, weights, strict=True):
                marking, fired = (
                    self._after(firing, node.marking),
                    node.fired + Counter([firing.name]),
                )
                if not (target := known.get(marking)):
                    contested = not self._conflicts.rivals[firing].isdisjoint(enabled)
                    chosen = node.chosen + (firing.name,) * contested
                    nodes.append(target := known.setdefault(marking, _Node(marking, fired, chosen)))
                self.uncounted.update(fired - target.fired, target.fired - fired)
                node.lead_to(target, apply("/", weight, total(weights)) if enabled[1:] else ONE)
        return nodes

    def _enabled(self, marking: Marking, region: Region) -> list[Firing] | Test:
        """Those of the highest priority, in the first group that has any."""
        for group in self._conflicts.groups:
            found: list[Firing] = []
            for firing in sorted(group, key=lambda firing: -firing.priority):
                if found and firing.priority < found[0].priority:
                    break
                if region.where(tests := self._tests(firing, marking)):
                    if doubt := next((test for test in tests if not region.decide(test)), None):
                        return doubt
                    found.append(firing)
            if found:
                return found
        return []

    def _ends(self, nodes: list[_Node]) -> Ends:
        start = nodes[0]
        _stop_at_traps(nodes)
        (entry := _Node(start.marking)).lead_to(start, ONE)
        loops = [_bypass(node) for node in nodes if node.onward]
        if len(entry.onward) == 1 and not any(loops):
            # Nothing is random, so the instant moves reach the end unaided.
            return {NO_CHOICE: End(ONE, start.marking, Counter())}
        names = Names()
        return {
            names.fresh("+".join(sorted(end.chosen or end.fired.elements())) or NO_CHOICE): End(
                chance if len(entry.onward) > 1 else ONE, end.marking, end.fired
            )
            for end, chance in entry.onward.items()
        }


def _stop_at_traps(nodes: list[_Node]) -> None:
    """A timeless trap is left to the moves, which report it if it is ever reached."""
    escaping = [node for node in nodes if not node.onward]
    seen = set(escaping)
    for node in escaping:
        escaping += (new := node.sources.keys() - seen)
        seen |= new
    for node in (node for node in nodes if node not in seen):
        node.onward.clear()


def _bypass(node: _Node) -> bool:
    """Lead every way into a marking straight on to its successors. Say whether it had a loop."""
    onward: Mapping[_Node, Expression] = node.onward
    if loops := node.onward.pop(node, None) is not None:
        del node.sources[node]
        onward = {to: apply("/", chance, total(onward.values())) for to, chance in onward.items()}
    for source in node.sources:
        way_in = source.onward.pop(node)
        for target, chance in onward.items():
            source.lead_to(target, product([way_in, chance]))
    for target in onward:
        del target.sources[node]
    return loops
