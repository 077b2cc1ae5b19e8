"""The features of a network that are known to break monotonicity, each with a way to remove it."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from schemeverify.errors import KeyPath
from schemeverify.formats.networks.network import (
    SHARING,
    JobClass,
    Limit,
    Network,
    Sender,
    Source,
    Station,
)
from schemeverify.formats.networks.routing import ways_of
from schemeverify.results.checks import Cause


class Edit(NamedTuple):
    path: KeyPath
    value: str | None  # None removes the key

    def __str__(self) -> str:
        table, key = ".".join(map(str, self.path[:-1])), self.path[-1]
        return (
            f"remove {key} from [{table}]"
            if self.value is None
            else (f'set {key} = "{self.value}" in [{table}]')
        )


class Suspect(NamedTuple):
    cause: Cause
    edits: tuple[Edit, ...]


# The kind of cause, its text, and the edits that remove it.
_Found = Iterator[tuple[str, str, list[Edit]]]


def suspects(network: Network) -> Iterator[Suspect]:
    """For each source, station and limit, the mildest repair first."""
    places = [(source.name, _at_source(source)) for source in network.sources]
    places += [(station.name, _at_station(station, network)) for station in network.stations]
    places += [(limit.name, _at_limit(limit, network)) for limit in network.limits]
    for name, found in places:
        for kind, text, edits in found:
            yield Suspect(Cause(kind, name, text), tuple(edits))


def _edit(owner: Station | Sender | Limit, key: str, value: str | None) -> list[Edit]:
    return [Edit((*owner.source.place.path, key), value)]


def _at_source(source: Source) -> _Found:
    if source.loses and any(way.room for way in ways_of(source)):
        text = f"{source.name} loses jobs that find no room, so one that comes sooner can be lost"
        yield "lost-arrivals", text, _edit(source, "when_full", "stop")
    yield from _choice(source)


def _choice(sender: Sender) -> _Found:
    if sender.routing in ("first-free", "shortest-queue"):
        text = f"under {sender.routing}, timing decides where {sender.name} sends a job"
        yield "choice-of-station", text, _edit(sender, "routing", "round-robin")


def _at_station(station: Station, network: Network) -> _Found:
    yield from _wasted_work(station)
    yield from _interruptions(station)
    for job_class in station.classes:
        yield from _choice(job_class)
    yield from _competition(station, network)


def _wasted_work(station: Station) -> _Found:
    name, classes = station.name, station.classes
    can_be_full = station.finite or station.limits
    if can_be_full and station.loses and any("arrivals" in c.source for c in classes):
        text = f"{name} loses arrivals when it is full, so one that comes sooner can be lost"
        yield "lost-arrivals", text, _edit(station, "when_full", "stop")
    obstructed = any(c.obstructed() for c in classes)
    wait = [] if station.discipline in SHARING else _edit(station, "blocking", "after-service")
    if obstructed and station.blocking == "repeat":
        text = f"{name} repeats a service when the next station is full, so a faster one is wasted"
        yield "repeated-service", text, wait
    if obstructed and station.blocking == "lose":
        text = f"{name} loses jobs that find no room, so one that finishes sooner can be lost"
        yield "lost-jobs", text, wait
    if station.batch and not station.batch.fixed:
        text = f"a batch that starts sooner at {name} can leave behind a job that would have joined"
        size = station.batch.least
        yield "varying-batch", text, _edit(station, "batch", None if size.equals(1) else size.text)


def _interruptions(station: Station) -> _Found:
    name, discipline = station.name, station.discipline
    for job_class in station.classes:
        if "patience" in job_class.source:
            text = f"a job of {job_class.name} that starts service cancels a patience clock"
            yield "cancelled-clock", text, _edit(job_class, "patience", None)
    if "speed" in station.source:
        text = f"another event can lower the speed of {name}"
        yield "falling-speed", text, _edit(station, "speed", None)
    if discipline in SHARING and not station.servers.unlimited:
        text = f"under {discipline}, a job that comes to {name} slows those in service"
        servers = _edit(station, "servers", "inf") if station.classes[1:] else []
        yield "falling-speed", text, _edit(station, "discipline", "fcfs") + servers
    if station.fails:
        keys = filter(station.source.__contains__, ("failure", "repair", "fails"))
        edits = [edit for key in keys for edit in _edit(station, key, None)]
        yield "breakdown", f"a failure of {name} that comes sooner stops its service sooner", edits


def _competition(station: Station, network: Network) -> _Found:
    name, discipline = station.name, station.discipline
    streams = [_stream_name(sender) for sender in network.entries(station)]
    links = list(network.links_into(station))
    feeders = [s.name for s in dict.fromkeys(k.source.station for k in links) if s is not station]
    # At a join, each kind of part has room of its own.
    if station.finite and not station.joins and len(streams + feeders) > 1:
        text = f"{_listed(streams + feeders)} compete for the finite buffer of {name}"
        yield "two-feeders", text, _edit(station, "capacity", None)
    if station.classes[1:] and discipline not in SHARING and not station.servers.unlimited:
        # Only a single server that takes jobs in order hands them on in a fixed order.
        sources = streams + list(dict.fromkeys(_source_name(link.source) for link in links))
        if sources[1:]:
            text = (
                f"classes from {_listed(sources)} merge at {name}, in an order that timing decides"
            )
            yield "classes-merging", text, _edit(station, "servers", "inf")
        elif discipline != "fcfs":
            text = f"under {discipline}, timing decides which class {name} serves next"
            yield "overtaking", text, _edit(station, "discipline", "fcfs")


def _at_limit(limit: Limit, network: Network) -> _Found:
    entering: list[str] = []
    for station in limit.stations:
        entering += map(_stream_name, network.entries(station))
        for sender, _ in network.links_into(station):
            if limit not in sender.station.limits or sender.routing == "fork":
                entering.append(sender.station.name)
    if len(rivals := list(dict.fromkeys(entering))) > 1 and not limit.jobs.unlimited:
        text = f"{_listed(rivals)} compete for the places of {limit.name}"
        yield "two-feeders", text, _edit(limit, "jobs", "inf")


def _stream_name(sender: Sender) -> str:
    supplied = isinstance(sender, JobClass) and sender.supplied
    return f"the supply of {sender.name}" if supplied else f"{sender.name}.arrival"


def _source_name(job_class: JobClass) -> str:
    station = job_class.station
    in_order = station.servers.equals(1) and station.discipline not in SHARING
    return station.name if in_order else job_class.name


def _listed(names: list[str]) -> str:
    return f"{', '.join(names[:-1])} and {names[-1]}"
