"""A network's state as its stations see it: who waits, who is served and who is blocked."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from typing import Any, NamedTuple, Protocol

from schemeverify.formats.networks.compiler import discipline_of
from schemeverify.formats.networks.disciplines import Ordered
from schemeverify.formats.networks.network import (
    Amount,
    JobClass,
    Network,
    Part,
    Sender,
    Source,
    Station,
)
from schemeverify.formats.networks.room import parts_variable
from schemeverify.formats.networks.routing import turn_variable, waiting_ways
from schemeverify.model.base import EventList, State
from schemeverify.model.expressions import Constant, is_unlimited
from schemeverify.model.rules import Rules

_MOST_STATIONS = 8  # with more, those that are empty are left out
# The lists that order jobs outside a queue, by the start of their names.
_ORDERS = {"blocks": "next in", "held_for": "next to start", "started_for": "latest started"}


class CompiledNetwork(Protocol):
    """What is needed of a `NetworkModel`, which imports this module."""

    network: Network
    item_names: Mapping[str, list[str]]
    rules: Rules

    def event_list(self, state: State) -> EventList: ...


class Jobs(NamedTuple):
    """Jobs that are alike."""

    number: int
    kind: str = ""  # their class or kind of part, where there are several
    bound_for: str = ""  # of blocked jobs, where there are several ways on


@dataclass
class Occupancy:
    """What one station or source holds. Waiting jobs are listed in their turn."""

    owner: Station | Source
    waiting: list[Jobs] = field(default_factory=list)
    serving: list[Jobs] = field(default_factory=list)
    held: list[Jobs] = field(default_factory=list)  # at a server, blocked before service
    blocked: list[Jobs] = field(default_factory=list)
    parts: list[Jobs] = field(default_factory=list)  # at a join, with those in service
    batches: int = 0
    down: bool = False
    notes: list[str] = field(default_factory=list)

    @property
    def jobs(self) -> int:
        return total(self.parts or [*self.waiting, *self.serving, *self.held, *self.blocked])

    def __str__(self) -> str:
        """It leaves out what follows from the number of jobs."""
        details = [listed(self.parts, " + ")] if self.parts else []
        if isinstance(self.owner, Station) and len(self.owner.classes) > 1:
            details += [f"serving {listed(self.serving, ' + ')}"] * bool(self.serving)
            details += [f"not started {listed(self.held, ' + ')}"] * bool(self.held)
            details += [f"waiting {listed(self.waiting)}"] * bool(self.waiting)
        elif self.batches:
            details.append(f"{total(self.serving):,} in service")
        details += [*self.blocked_in_words(), *["down"] * self.down, *self.notes]
        return f"{self.owner.name}={self.jobs}" + (f" ({'; '.join(details)})" if details else "")

    def blocked_in_words(self) -> Iterator[str]:
        word = "blocked" if isinstance(self.owner, Station) else "waiting"
        return (f"{listed([it])} {word}{it.bound_for}" for it in self.blocked)


def total(jobs: Iterable[Jobs]) -> int:
    return sum(it.number for it in jobs)


def listed(jobs: Iterable[Jobs], between: str = ", ") -> str:
    return between.join(
        kind if kind and number == 1 else f"{number:,} {kind}".rstrip() for number, kind, _ in jobs
    )


def value_of(amount: Amount) -> int | None:
    """None if it is unlimited."""
    value = amount.expression
    return int(value.value) if isinstance(value, Constant) and not is_unlimited(value) else None


def part_name(part: Part) -> str:
    first, *others = part.senders
    return first.station.name if others and isinstance(first, JobClass) else first.name


def occupancies(model: CompiledNetwork, description: Mapping[str, Any]) -> list[Occupancy]:
    """Of the sources that can hold something, and of every station, in a described state."""
    values = dict(description)
    for name, items in model.item_names.items():
        values[name] = tuple(items.index(item) + 1 for item in description[name])
    event_list = model.event_list(tuple(values[it.name] for it in model.rules.variables))
    clocks = {event: activity.clocks for event, activity in event_list.items()}
    found = [
        Occupancy(source, blocked=_blocked(source, "", values), notes=_turn(source, "", values))
        for source in model.network.sources
        if waiting_ways(source) or source.routing == "round-robin"
    ]
    for station in model.network.stations:
        found.append(here := _at_station(station, values, clocks))
        for name in model.item_names:
            words = _ORDERS.get(name.removeprefix(f"{station.key}.").partition(".")[0])
            if words and name.startswith(f"{station.key}.") and len(set(description[name])) > 1:
                here.notes.append(f"{words}: {listed(_runs(description[name]))}")
    return found


def stations_in_words(model: CompiledNetwork, description: Mapping[str, Any]) -> str:
    stations = occupancies(model, description)
    shown = [it for it in stations if it != Occupancy(it.owner) or len(stations) <= _MOST_STATIONS]
    rest = ", the rest empty" * (len(shown) < len(stations))
    return ", ".join(map(str, shown)) + rest if shown else "the empty network"


def _at_station(
    station: Station, values: Mapping[str, Any], clocks: Mapping[str, int]
) -> Occupancy:
    here = Occupancy(station, down=bool(station.fails and values[f"{station.key}.down"]))
    discipline, servers = discipline_of(station), value_of(station.servers)
    for part in station.joins:
        number = values[parts_variable(station, part.senders[0])]
        here.parts += _some(number, part_name(part))
    preempting = False
    for job_class in sorted(station.classes, key=lambda it: it.priority):
        kind = job_class.name if len(station.classes) > 1 else ""
        blocked = _blocked(job_class, kind, values)
        serving, waiting = clocks.get(f"{job_class.name}.service", 0), 0
        if isinstance(discipline, Ordered):
            at_servers = values[f"{job_class.key}.busy"]
        else:
            unfinished = _jobs_of(job_class, values) - total(blocked)
            if station.batch:
                here.batches, serving = serving, values[f"{station.key}.serving"]
            at_servers = serving
            if station.blocking == "before-service" and not station.batch:
                shared = servers is None or station.discipline == "processor-sharing"
                at_servers = unfinished if shared else min(unfinished, servers or 0)
            if preempting:
                at_servers = serving = 0
            preempting |= station.discipline == "preemptive-priority" and unfinished > 0
            waiting = unfinished - at_servers
        here.waiting += _some(waiting, kind)
        here.serving += _some(serving, kind)
        here.held += _some(at_servers - serving, kind)
        here.blocked += blocked
        here.notes += _turn(job_class, kind, values)
    if isinstance(discipline, Ordered):
        here.waiting = _runs(discipline.lineup(values)[here.jobs :])
    return here


def _jobs_of(job_class: JobClass, values: Mapping[str, Any]) -> int:
    """At a join, the whole sets of parts."""
    station = job_class.station
    sets = [values[parts_variable(station, it.senders[0])] // it.needed for it in station.joins]
    return int(min(sets) if sets else values[f"{job_class.key}.jobs"])


def _blocked(sender: Sender, kind: str, values: Mapping[str, Any]) -> list[Jobs]:
    ways = waiting_ways(sender)
    return [
        Jobs(values[name], kind, f" for {way.name}" if len(ways) > 1 else "")
        for name, way in ways.items()
        if values[name]
    ]


def _turn(sender: Sender, kind: str, values: Mapping[str, Any]) -> list[str]:
    if sender.routing != "round-robin":
        return []
    route = sender.routes[values[turn_variable(sender)]]
    return [f"next {kind or 'job'} to {route.name}"]


def _some(number: int, kind: str) -> list[Jobs]:
    return [Jobs(number, kind)] if number else []


def _runs(kinds: Sequence[str]) -> list[Jobs]:
    return [Jobs(len(list(run)), kind) for kind, run in groupby(kinds)]
