"""Read the tables of a network file in turn: stations, classes, sources, limits, then routes."""

from __future__ import annotations

from collections.abc import Container, Iterator
from dataclasses import replace

from schemeverify.errors import unknown_name
from schemeverify.formats.fields import Field
from schemeverify.formats.header import HEADER_KEYS
from schemeverify.formats.networks.network import JobClass, Limit, Network, Sender, Source, Station
from schemeverify.formats.networks.reach import reach_warnings
from schemeverify.formats.networks.reading.capacities import check_room, check_when_full
from schemeverify.formats.networks.reading.joins import read_joins
from schemeverify.formats.networks.reading.refusals import refuse_unclear, refuse_unclear_patience
from schemeverify.formats.networks.reading.routes import read_routes
from schemeverify.formats.networks.reading.stations import JOB_KEYS, read_job_class, read_station
from schemeverify.formats.networks.reading.values import ValueReader, listed
from schemeverify.formats.networks.routing import ways_of
from schemeverify.model.syntax import Scope

NETWORK_KEYS = (*HEADER_KEYS, "stations", "classes", "sources", "limits", "invariants")
_SOURCE_KEYS = ("arrivals", "next", "routing", "when_full", "batch")


def read_network(document: Field, parameters: Scope) -> Network:
    document.table(NETWORK_KEYS)
    values = ValueReader(parameters)
    stations = {n: read_station(values, n, f) for n, f in document["stations"].table().items()}
    if not stations:
        raise document["stations"].error("the network has no stations")
    classes = _read_classes(values, document, stations)
    taken: dict[str, object] = {**stations, **classes}
    sources = [_read_source(values, *item) for item in _named(document, "sources", taken)]
    taken |= {source.name: source for source in sources}
    limits = [_read_limit(values, *item, stations) for item in _named(document, "limits", taken)]
    senders: list[Sender] = [*classes.values(), *sources]
    for sender in senders:
        read_routes(values, sender, classes, stations)
    for station in stations.values():
        station.joins += read_joins(values, station, senders)
    for station in stations.values():
        refuse_unclear(station)
        check_room(values, station)
        for job_class in station.classes:
            refuse_unclear_patience(job_class, parameters)
    for source in sources:
        check_when_full(source.name, source.source, any(w.room for w in ways_of(source)))
    for limit in limits:
        firsts = (f"{s.parts} * {c.jobs}" for s in limit.stations for c in s.classes)
        cause = f"the stations of {limit.name} start with more jobs than this"
        values.require(f"{' + '.join(firsts)} <= {limit.jobs}", limit.jobs.source, cause)
    network = Network(
        document,
        tuple(stations.values()),
        tuple(job_class for station in stations.values() for job_class in station.classes),
        tuple(dict.fromkeys(values.assumptions)),
        values.relied_on,
        tuple(values.warnings),
        tuple(sources),
        tuple(limits),
    )
    return replace(network, warnings=(*network.warnings, *reach_warnings(network)))


def _read_classes(
    values: ValueReader, document: Field, stations: dict[str, Station]
) -> dict[str, JobClass]:
    """The declared classes, and one for each station that declares none."""
    classes: dict[str, JobClass] = {}
    for name, field in document.get("classes", {}).table().items():
        field.table(("station", "priority", *JOB_KEYS))
        if not (home := stations.get(field["station"].text())):
            raise field["station"].error(unknown_name("station", field["station"].text(), stations))
        classes[name] = read_job_class(values, name, values.key(name, field), field, home)
    for name, station in stations.items():
        if station.classes:
            for key in filter(station.source.__contains__, JOB_KEYS):
                raise station.source[key].error(f"{name} has classes, so each has its own {key}")
        elif name in classes:
            raise classes[name].source.error(f"the name {name!r} is taken by a station")
        else:
            classes[name] = read_job_class(values, name, station.key, station.source, station)
    return classes


def _read_source(values: ValueReader, name: str, field: Field) -> Source:
    field.table(_SOURCE_KEYS)
    field["arrivals"].distribution(values.parameters)
    loses = field.get("when_full", "stop").choice("when_full", ("lose", "stop")) == "lose"
    return Source(name, values.key(name, field), field, loses, values.size(field, "batch"))


def _read_limit(
    values: ValueReader, name: str, field: Field, stations: dict[str, Station]
) -> Limit:
    field.table(("stations", "jobs"))
    members = tuple(listed(field["stations"], "station", stations))
    jobs = values.at_least(1, field, "jobs", field["jobs"].value)
    limit = Limit(name, values.key(name, field), field, members, jobs)
    for station in members:
        station.limits.append(limit)
    return limit


def _named(document: Field, table: str, taken: Container[str]) -> Iterator[tuple[str, Field]]:
    for name, field in document.get(table, {}).table().items():
        if name in taken:
            raise field.error(f"the name {name!r} is already taken")
        yield name, field
