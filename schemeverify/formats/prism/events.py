"""Decide which transitions of a CTMC share a clock, and so form one event.

The chain is the same whatever the answer, but the conditions are not: a clock that is split in
two seems to be cancelled whenever one half hands over to the other. So the unlabelled
commands of a module are grouped, under the name of the first, in two cases:

- They have equivalent guards, which one of their updates can make false, and rates in a fixed
  ratio. They become outcomes of one event.
- They have equal rates or equal effects, their guards exclude one another, and a third event can
  switch between them. They become cases of one event, as exclusive commands of one label do. The
  branches of such cases are matched by probability, and then by effect.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from schemeverify.errors import Place, error_at
from schemeverify.formats.prism.composition import Action, actions_of
from schemeverify.formats.prism.guards import any_of, equivalent, exclusive, plainly_exclusive
from schemeverify.formats.prism.invariants import invariant
from schemeverify.formats.prism.program import Branch, Command, Program
from schemeverify.formats.prism.rates import Clock, Rates, together
from schemeverify.formats.translation import Names
from schemeverify.model.expressions import ZERO, Expression, apply, conjuncts, symbols
from schemeverify.model.values import ExpressionError

_MAPPING = (
    "Read as a CTMC: each action label is an event with one clock, and so is each unlabelled "
    "command (MODULE.NUMBER){}. Branches are outcomes, and the part of a rate that depends on the "
    "state is a speed. The file does not say which transitions share a clock, and another choice "
    "may give other verdicts."
)
_GROUPS_LISTED = 4


@dataclass(frozen=True)
class Event:
    name: str
    label: str | None  # the action label by which rewards refer to it
    clock: Clock
    line: int
    commands: tuple[int, ...] = ()  # the unlabelled ones that it is made of, by number


def mapping_of(events: Sequence[Event]) -> str:
    groups = [
        f"{event.name} is commands {'+'.join(map(str, event.commands))}"
        for event in events
        if len(event.commands) > 1
    ]
    if len(groups) > _GROUPS_LISTED:
        groups[_GROUPS_LISTED:] = [f"and {len(groups) - _GROUPS_LISTED} more"]
    return _MAPPING.format(f" or group that acts as one ({', '.join(groups)})" if groups else "")


def events_of(program: Program, rates: Rates) -> list[Event]:
    """The program's events, in the order of their first commands."""
    modules = list(program.modules)
    found = [*_labelled(program, rates)]
    unlabelled = _Unlabelled(program, rates)
    for module in modules:
        found += unlabelled.events(module)
    found.sort(key=lambda pair: (modules.index(pair[0].module), pair[0].number))
    names = Names()
    return [replace(event, name=names.fresh(event.name)) for _, event in found]


def _labelled(program: Program, rates: Rates) -> Iterator[tuple[Command, Event]]:
    actions = actions_of(program)
    uses = Counter(action.label for action in actions)
    for action in actions:
        parties = [[c for c in program.modules[m] if c.label == own] for m, own in action.parties]
        first = parties[0][0]
        try:
            clock = together([_part(commands, program, rates) for commands in parties])
        except ExpressionError as error:
            place = Place(f"{program.scope.source.file}:{first.line}") / f"[{action.label}]"
            raise error_at(place, str(error)) from None
        label = None if action.hidden else action.label
        yield first, Event(_name(action, uses[action.label]), label, clock, first.line)


def _name(action: Action, uses: int) -> str:
    return action.label if uses == 1 else ".".join((*(m for m, _ in action.parties), action.label))


def _part(commands: list[Command], program: Program, rates: Rates) -> Clock:
    """What one module does under one label."""
    cases: dict[frozenset[Expression], tuple[Expression, list[Branch]]] = {}
    for command in commands:
        if branches := rates.possible(command.branches):
            cases.setdefault(_key(command.guard), (command.guard, []))[1].extend(branches)
    guards, value = [guard for guard, _ in cases.values()], program.scope.value
    read = set().union(*map(symbols, guards))
    ranges = [test for v in program.variables.values() if v.name in read for test in v.range]
    if exclusive([*map(value, guards)], value(apply("and", *ranges))):
        return rates.either([rates.clock(*case) for case in cases.values()])
    masked = [
        Branch(apply("if", guard, rate, ZERO), update)
        for guard, branches in cases.values()
        for rate, update in branches
    ]
    return rates.clock(any_of(guards), masked)


def _key(guard: Expression) -> frozenset[Expression]:
    return frozenset(conjuncts(guard))


def _written(command: Command) -> set[str]:
    return {name for branch in command.branches for name in branch.update}


class _Unlabelled:
    """Commands with no label are regrouped where, as written, they would cancel clocks."""

    def __init__(self, program: Program, rates: Rates) -> None:
        self._program = program
        self._rates = rates
        self._writers: dict[str, list[Command]] = {}
        for commands in program.modules.values():
            for command in commands:
                for name in _written(command):
                    self._writers.setdefault(name, []).append(command)

    def events(self, module: str) -> Iterator[tuple[Command, Event]]:
        commands = [command for command in self._program.modules[module] if not command.label]
        for group in self._join_alternating(self._join_same_guard(commands)):
            first = group[0]
            cases = [self._rates.clock(command.guard, command.branches) for command in group]
            name = f"{module}.{first.number}"
            numbers = sorted({n for command in group for n in (command.number, *command.joined)})
            yield first, Event(name, None, self._rates.either(cases), first.line, tuple(numbers))

    def _join_same_guard(self, commands: list[Command]) -> list[Command]:
        """Join commands with one guard and rates in fixed ratio, if one may falsify the guard."""
        parts = [part for command in commands for part in self._by_speed(command)]
        stakes: dict[tuple[Expression, Expression], list[int]] = {  # by speed and test of a guard
            (speed, test): []
            for speed, part in parts
            for test in conjuncts(part.guard)
            if symbols(test) & _written(part)
        }
        joined: list[Command] = []
        for speed, part in parts:
            lists = [stakes[speed, t] for t in conjuncts(part.guard) if (speed, t) in stakes]
            for n in sorted(set().union(*lists)):
                if self._go_together(joined[n].guard, part.guard):
                    joined[n] = joined[n].with_branches_of(part)
                    break
            else:
                for rivals in lists:
                    rivals.append(len(joined))
                joined.append(part)
        return joined

    def _by_speed(self, command: Command) -> list[tuple[Expression, Command]]:
        """The command in parts, within each of which the branches' odds are fixed."""
        parts: dict[Expression, list[Branch]] = {}
        for branch in self._rates.possible(command.branches):
            parts.setdefault(self._rates.split(branch.rate)[1], []).append(branch)
        return [(speed, replace(command, branches=tuple(part))) for speed, part in parts.items()]

    def _go_together(self, one: Expression, other: Expression) -> bool:
        """Guards often differ only in checks for room that can never fail."""
        if _key(one) == _key(other):
            return True
        return not plainly_exclusive(one, other) and equivalent(one, other, self._invariant)

    @cached_property
    def _invariant(self) -> Expression:
        return invariant(self._program)

    def _join_alternating(self, commands: list[Command]) -> list[list[Command]]:
        """Group commands of equal rates or effects, where one is enabled as another is disabled."""
        groups: list[list[Command]] = []
        alike: dict[frozenset[object], set[int]] = {}
        for command in commands:
            kinds = [alike.setdefault(trait, set()) for trait in self._traits(command)]
            for n in sorted(set().union(*kinds)):
                if all(plainly_exclusive(command.guard, c.guard) for c in groups[n]) and any(
                    self._is_switched(command, other) for other in groups[n]
                ):
                    break
            else:
                n = len(groups)
                groups.append([])
            groups[n].append(command)
            for kind in kinds:
                kind.add(n)
        return groups

    def _traits(self, command: Command) -> list[frozenset[object]]:
        rates = Counter(self._rates.split(branch.rate) for branch in command.branches)
        choices = self._rates.clock(command.guard, command.branches).choices
        effects = ((choice.probability, frozenset(choice.update.items())) for choice in choices)
        return [frozenset(rates.items()), frozenset(effects)]

    def _is_switched(self, one: Command, other: Command) -> bool:
        """Whether a third clock may run out beside one of them, and change which is enabled."""
        return any(
            not plainly_exclusive(writer.guard, own.guard)
            for name in symbols(one.guard) & symbols(other.guard)
            for writer in self._writers.get(name, ())
            for own in (one, other)
            if not self._is_within(writer, own)
        )

    def _is_within(self, command: Command, part: Command) -> bool:
        return command.module == part.module and all(b in part.branches for b in command.branches)
