"""Which immediate transitions may lead to different markings, depending on which fires first."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import permutations

from schemeverify.formats.petri.regions import Ranges, Test, base_and_offset, tests_of
from schemeverify.model.expressions import ONE, Expression, Kind, Symbol, symbols


@dataclass(frozen=True, eq=False)
class Firing:
    """When a transition can fire, and the tokens that it leaves in the places that it changes."""

    name: str
    when: Expression
    update: Mapping[str, Expression]
    priority: int = 0  # the highest goes first; that of a timed transition is 0
    weight: Expression = ONE

    @cached_property
    def tests(self) -> list[Test]:
        return tests_of(self.when)

    @cached_property
    def gains(self) -> dict[str, int | None]:
        """By place; None where it is not a constant."""
        sums = {place: base_and_offset(after) for place, after in self.update.items()}
        return {p: n if base == Symbol(p, Kind.INTEGER) else None for p, (base, n) in sums.items()}

    @cached_property
    def consults(self) -> set[str]:
        """The places that its weight or its effect depends on, and those that it resets."""
        varying = [place for place, gain in self.gains.items() if gain is None]
        return symbols(self.weight).union(varying, *(symbols(self.update[p]) for p in varying))

    def may_turn(self, other: Firing, *, on: bool) -> bool:
        """Whether it may enable the other, or else whether it may disable it."""
        return any(
            not gain or not isinstance(test.number, Symbol) or ((gain > 0) == test.at_least) == on
            for test in other.tests
            for place in symbols(test.number) & self.gains.keys()
            if (gain := self.gains[place]) != 0
        )


class Conflicts:
    """Transitions outside all `groups` end in the same marking whichever of them goes first.

    A group has transitions in conflict, and those that may enable them. No other immediate
    transition affects it, so its choices can be made before the others fire.
    """

    def __init__(self, immediate: Sequence[Firing], anywhere: Ranges) -> None:
        self.rivals: dict[Firing, set[Firing]] = {firing: set() for firing in immediate}
        self._enablers: dict[Firing, set[Firing]] = {firing: set() for firing in immediate}
        for one, other in permutations(immediate, 2):
            consulted = bool(other.consults & one.gains.keys())
            if consulted or one.may_turn(other, on=True):
                self._enablers[other].add(one)
            disturbs = consulted or one.may_turn(other, on=False)
            if disturbs and anywhere.where([*one.tests, *other.tests]):
                self.rivals[one].add(other)
                self.rivals[other].add(one)
        # If all priorities differ, they decide every conflict, and no choice is random.
        self.groups = [
            [firing for firing in immediate if firing in group]
            for group in self._connected([firing for firing in immediate if self.rivals[firing]])
            if len({firing.priority for firing in group}) < len(group)
        ]

    def _connected(self, in_conflict: list[Firing]) -> Iterator[set[Firing]]:
        groups: list[set[Firing]] = []
        for firing in in_conflict:
            if any(firing in group for group in groups):
                continue
            found, pending = {firing}, [firing]
            while pending:
                last = pending.pop()
                pending += (new := (self.rivals[last] | self._enablers[last]) - found)
                found |= new
            joined = [group for group in groups if group & found]
            groups = [group for group in groups if group not in joined] + [found.union(*joined)]
        yield from groups
