"""A queueing network as its file describes it, and the features that a theorem allows in one.

A theorem or shortcut that reads a network states what it allows as `Features`, and asks
`Network.within`. So a key that is added to the file format is outside every theorem until someone
has checked the theorem and added the key to its list.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from schemeverify.formats.fields import Field
from schemeverify.formats.header import HEADER_KEYS
from schemeverify.model.expressions import Constant, Expression, is_unlimited

# Induced events: a job leaves the network after service; a job is turned away or abandons.
EXIT, LOSS = "exit", "loss"

Routing = Literal["first-free", "shortest-queue", "round-robin", "fork"]
Fails = Literal["while-working", "any-time"]

BLOCKINGS = ("after-service", "before-service", "repeat", "lose", "kanban")
HOLDING = ("after-service", "kanban")  # a finished job waits until there is room
QUEUEING = ("fcfs", "lcfs", "priority")  # a job keeps its server until it leaves
SHARING = ("preemptive-priority", "processor-sharing", "egalitarian")


@dataclass(frozen=True)
class Amount:
    """A number that may depend on parameters. It prints as text for the compiled rules."""

    text: str
    expression: Expression
    source: Field
    # Facts about parameters that decided the shape of the rules, for exported rules to assume.
    relied_on: list[str]

    def __str__(self) -> str:
        return self.text

    def fixed(self) -> int | None:
        """Its value, unless that is unlimited or left open for a proof."""
        if not isinstance(self.expression, Constant) or self.unlimited:
            return None
        self.relied_on.append(f"{self} == {self.expression.value}")
        return int(self.expression.value)

    def equals(self, value: int) -> bool:
        equal = isinstance(self.expression, Constant) and self.expression.value == value
        self.relied_on.extend([f"{self} == {value}"] * equal)
        return equal

    @property
    def unlimited(self) -> bool:
        self.relied_on.extend([f"{self} == inf"] * is_unlimited(self.expression))
        return is_unlimited(self.expression)


class Batch(NamedTuple):
    least: Amount
    most: Amount

    @property
    def fixed(self) -> bool:
        """Whether every batch has the same size, whatever the parameters."""
        return self.least.text == self.most.text


class Part(NamedTuple):
    """What a join needs from one station, class or source."""

    key: str
    senders: tuple[Sender, ...]
    needed: int


@dataclass(eq=False)
class Limit:
    name: str
    key: str
    source: Field
    stations: tuple[Station, ...]
    jobs: Amount


@dataclass(eq=False)
class Station:
    name: str
    key: str  # the name as expressions can spell it
    source: Field
    servers: Amount
    capacity: Amount
    loses: bool
    blocking: str
    discipline: str
    batch: Batch | None = None
    fails: Fails | None = None
    classes: list[JobClass] = field(default_factory=list)
    joins: list[Part] = field(default_factory=list)
    limits: list[Limit] = field(default_factory=list)

    @property
    def finite(self) -> bool:
        return not self.capacity.unlimited

    @property
    def parts(self) -> int:
        """How many places one of its jobs takes up."""
        return sum(part.needed for part in self.joins) or 1


class Route(NamedTuple):
    name: str
    target: JobClass | None  # None to leave the network
    probability: str  # unused where a `routing` chooses


@dataclass(eq=False)
class JobClass:
    """A station with no classes has one implicitly, of its own name."""

    name: str
    key: str
    source: Field
    station: Station
    jobs: Amount
    priority: int
    routes: list[Route] = field(default_factory=list)
    routing: Routing | None = None  # None for routes that are fixed or random

    @property
    def supplied(self) -> bool:
        return "supply" in self.source

    @property
    def loses(self) -> bool:
        """Whether a finished job that finds no room is lost."""
        return self.station.blocking == "lose"

    def obstructed(self) -> list[JobClass]:
        """Where it goes that can be full. A job keeps its place in its own station and limits."""
        home = self.station
        return [
            target
            for _, target, _ in self.routes
            if target
            and (ahead := target.station) is not home
            and (ahead.finite or any(limit not in home.limits for limit in ahead.limits))
        ]


@dataclass(eq=False)
class Source:
    """Arrivals that belong to no one station."""

    name: str
    key: str
    source: Field
    loses: bool
    batch: Amount
    routes: list[Route] = field(default_factory=list)
    routing: Routing | None = None


Sender = JobClass | Source


class Link(NamedTuple):
    source: JobClass
    target: JobClass


@dataclass(frozen=True)
class Features:
    """What a network's file may contain for some theorem to apply."""

    tables: tuple[str, ...]  # at the top level
    keys: tuple[str, ...]  # of stations and classes, with any value
    choices: Mapping[str, tuple[str, ...]]  # further keys, with only these values

    def plus(
        self, *keys: str, tables: tuple[str, ...] = (), **choices: tuple[str, ...]
    ) -> Features:
        """Also allow these keys, top-level tables, and values of the keys in `choices`."""
        wider = {key: (*self.choices.get(key, ()), *more) for key, more in choices.items()}
        return Features((*self.tables, *tables), (*self.keys, *keys), {**self.choices, **wider})

    def allows(self, key: str, value: object) -> bool:
        if key in self.choices:
            return value in self.choices[key]
        if key == "next" and not isinstance(value, str | dict):
            # A list of stations always has a `routing`, which is checked as a key of its own.
            return "routing" in self.choices
        return key in self.keys


# What every theorem here allows. It is spelt out, and not taken from the reader's lists, so that
# it does not grow with them. Admit a further feature in the list of each theorem that covers it.
BASIC_FEATURES = Features(
    tables=(*HEADER_KEYS, "invariants", "stations", "classes"),
    keys=("arrivals", "service", "next", "jobs", "servers", "capacity", "station", "priority"),
    choices={
        "when_full": ("lose", "stop"),
        "blocking": ("after-service", "before-service", "repeat"),
        "discipline": (
            "fcfs",
            "lcfs",
            "priority",
            "preemptive-priority",
            "processor-sharing",
            "egalitarian",
        ),
    },
)


@dataclass(frozen=True)
class Network:
    source: Field
    stations: tuple[Station, ...]
    classes: tuple[JobClass, ...]
    assumptions: tuple[str, ...]  # what the parameters must meet for this to be a network
    relied_on: list[str]
    warnings: tuple[str, ...]
    sources: tuple[Source, ...] = ()
    limits: tuple[Limit, ...] = ()

    @property
    def senders(self) -> tuple[Sender, ...]:
        return (*self.classes, *self.sources)

    @property
    def is_open(self) -> bool:
        """Whether jobs come from outside."""
        return any(map(self.entries, self.stations))

    def entries(self, station: Station) -> list[Sender]:
        """The classes and sources by which jobs from outside come to a station."""
        own = (c for c in station.classes if "arrivals" in c.source or c.supplied)
        sent = (s for s in self.sources if any(t and t.station is station for _, t, _ in s.routes))
        return [*own, *sent]

    def outside(self, allowed: Features) -> Iterator[tuple[Station | JobClass | None, str]]:
        """Each key that is not allowed, with its station or class, or None at the top level."""
        yield from ((None, key) for key in self.source.table() if key not in allowed.tables)
        declared = (c for c in self.classes if c.source is not c.station.source)
        owners: list[Station | JobClass] = [*self.stations, *declared]
        for owner in owners:
            for key, entry in owner.source.table().items():
                if not allowed.allows(key, entry.value):
                    yield owner, key

    def within(self, allowed: Features) -> bool:
        return not any(self.outside(allowed))

    def links_into(self, station: Station) -> Iterator[Link]:
        for source in self.classes:
            for _, target, _ in source.routes:
                if target and target.station is station:
                    yield Link(source, target)
