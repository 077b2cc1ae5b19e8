"""Rules: variables, and events that update them. Plain data, which each engine reads its way."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from immutabledict import immutabledict

from schemeverify.errors import Place
from schemeverify.model.distributions import Distribution
from schemeverify.model.expressions import ONE, TRUE, ZERO, Expression, Kind, Symbol, apply


@dataclass(frozen=True)
class Variable:
    symbol: Symbol
    initial: Expression
    minimum: Expression | None
    maximum: Expression | None
    place: Place

    @property
    def name(self) -> str:
        return self.symbol.name

    @property
    def range(self) -> tuple[Expression, ...]:
        if self.symbol.kind is Kind.SEQUENCE:
            return (apply(">=", apply("len", self.symbol), ZERO),)
        bounds = ((">=", self.minimum), ("<=", self.maximum))
        return tuple(apply(sign, self.symbol, bound) for sign, bound in bounds if bound)


@dataclass(frozen=True)
class Stage:
    """Assignments made at once: each right-hand side reads the state before the stage."""

    assignments: Mapping[str, Expression]
    place: Place
    induces: Mapping[str, Expression] = immutabledict()  # how often each induced event occurs


@dataclass(frozen=True)
class Outcome:
    name: str | None
    probability: Expression
    stages: tuple[Stage, ...]  # ranges are checked after the last
    place: Place


@dataclass(frozen=True)
class Event:
    """Active where `when` holds and `clocks` is positive; the rest is read only there."""

    name: str
    outcomes: tuple[Outcome, ...]
    place: Place
    when: Expression = TRUE
    clocks: Expression = ONE
    speed: Expression = ONE
    time: Distribution | None = None

    def expressions(self) -> Iterator[Expression]:
        yield from (self.when, self.clocks, self.speed)
        for outcome in self.outcomes:
            yield outcome.probability
            yield from (value for stage in outcome.stages for value in stage.assignments.values())


@dataclass(frozen=True)
class InstantMove:
    """It has no clock. After each event, the first enabled move fires, until none is enabled."""

    name: str
    when: Expression
    stages: tuple[Stage, ...]  # ranges are checked once the moves have ended
    place: Place
    rounds: int = 1  # how many passes over the moves a step may need; see `whole_steps`

    def expressions(self) -> Iterator[Expression]:
        yield self.when
        yield from (value for stage in self.stages for value in stage.assignments.values())


@dataclass(frozen=True)
class Claim:
    """An assumption or a hinted invariant."""

    expression: Expression
    text: str
    place: Place


@dataclass(frozen=True)
class Rules:
    variables: tuple[Variable, ...]
    events: tuple[Event, ...]
    hints: tuple[Claim, ...] = ()
    assumptions: tuple[Claim, ...] = ()
    open_parameters: tuple[Symbol, ...] = ()  # a proof covers all their values
    induced: tuple[str, ...] = ()  # events that have no clock, and occur as part of others
    names: Mapping[str, Expression] = immutabledict()  # what a measure may mention
    warnings: tuple[str, ...] = ()
    # Warnings for measures whose value at an instant differs from that in the file's own program.
    instant_warnings: Mapping[str, str] = immutabledict()
    moves: tuple[InstantMove, ...] = ()
    # `refined` and `whole_steps` remove the moves, and each records them in one of these fields.
    instant: frozenset[str] = frozenset()  # the events that stand for moves
    settled: tuple[Expression, ...] = ()  # formulas that say no move is enabled

    def expressions(self) -> Iterator[Expression]:
        """All that the states and steps depend on."""
        for variable in self.variables:
            yield from (variable.initial, *variable.range)
        yield from (claim.expression for claim in self.assumptions)
        yield from self.settled
        yield from (part for event in self.events for part in event.expressions())
        yield from (part for move in self.moves for part in move.expressions())
