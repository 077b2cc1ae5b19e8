"""What exploration saw of a scheme: its size, its events and its deadlocks."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from schemeverify.errors import excerpt
from schemeverify.results.display import AboutModels
from schemeverify.results.steps import String, spell


@dataclass(frozen=True)
class Deadlock:
    state: Any
    prefix: String


@dataclass(frozen=True)
class PartialDeadlock:
    """From `state`, which `prefix` leads to, `events` can never occur again, while `others` can."""

    events: tuple[str, ...]
    others: tuple[str, ...]
    state: Any
    prefix: String
    shortest: bool = True  # no shorter string stops all these events
    stations: tuple[str, ...] = ()  # in a network, those that block one another

    def __str__(self) -> str:
        names = excerpt(", ".join(self.events), 200), excerpt(", ".join(self.others), 200)
        text = f"{names[0]} can never occur again, while {names[1]} can"
        if self.stations:
            stations = f"{', '.join(self.stations[:-1])} and {self.stations[-1]}"
            text = f"{stations} block one another for good, so {text}"
        way = "The shortest way there" if self.shortest else "One way there"
        return f"Deadlock of a part: {text}. {way} is {spell(self.prefix)}."


@dataclass(frozen=True)
class EventSummary:
    """An event over the explored states in which it is active."""

    name: str
    most_clocks: int
    lowest_speed: int | Fraction
    highest_speed: int | Fraction
    outcomes: tuple[str, ...]


@dataclass(frozen=True)
class Recurrence:
    """Glynn's conditions (6.4) and (6.5), over the reachable states of a finite scheme."""

    every_event_runs: bool
    irreducible: bool
    never_running: tuple[str, ...]  # the events that have a positive speed in no state
    no_return: Any  # the first state from which the initial one cannot be reached, if any


@dataclass(frozen=True)
class Summary(AboutModels):
    """What `info` returns: what exploration saw. Unless `complete`, the counts are lower bounds."""

    states: int
    transitions: int
    complete: bool
    stopped_by: str | None
    events: tuple[EventSummary, ...]
    deadlock_count: int
    deadlocks: tuple[Deadlock, ...]  # the first few
    never_active: tuple[str, ...]  # only those known to be
    unreachable_states: int  # rows of a table that no string reaches
    recurrence: Recurrence | None = None  # from `info` only
    mapping: str | None = None  # from `info` only; see `Subject`
    partial_deadlocks: tuple[PartialDeadlock, ...] = ()  # the few that stop the most events
