"""Combinations of a network's keys that have no clear meaning, each refused with its reason."""

from __future__ import annotations

from collections.abc import Iterator

from schemeverify.formats.fields import Field
from schemeverify.formats.networks.network import SHARING, JobClass, Station
from schemeverify.formats.networks.room import capacity_room, rooms_needed
from schemeverify.formats.networks.routing import ways_of
from schemeverify.model.expressions import Constant
from schemeverify.model.syntax import Scope

Refusal = tuple[Field, str]

IN_RULES = "rules can express it; 'schemeverify catalog {}' prints some to start from"


def refuse_unclear(station: Station) -> None:
    checks = [_of_discipline(station), _of_groups(station), _of_supply(station)]
    checks += map(_of_blocking, station.classes)
    for field, cause in (refusal for check in checks for refusal in check):
        raise field.error(cause)


def refuse_unclear_patience(job_class: JobClass, parameters: Scope) -> None:
    if "patience" not in job_class.source:
        return
    field, station = job_class.source["patience"], job_class.station
    if field.distribution(parameters).family != "exponential":
        raise field.error("patience must be exponential, since its clocks are not tied to jobs")
    if station.discipline in SHARING:
        raise field.error(f"under {station.discipline} it is not clear which jobs are waiting")
    peers = [c for c in station.classes if c.priority == job_class.priority]
    if len(peers) > 1 and not station.servers.unlimited:
        raise field.error(
            "abandonment from a queue that classes share is not supported, since the job's "
            "place in it would be random; give the classes different priorities"
        )


def _of_discipline(station: Station) -> Iterator[Refusal]:
    discipline, servers = station.discipline, station.servers
    if discipline in ("preemptive-priority", "egalitarian") and not servers.equals(1):
        cause = "must be 1" if isinstance(servers.expression, Constant) else "cannot vary"
        yield servers.source, f"under {discipline}, the number of servers {cause}"
    seen: set[int] = set()
    for job_class in station.classes if discipline == "preemptive-priority" else ():
        if job_class.priority in seen:
            cause = f"under {discipline}, the classes of {station.name} need different priorities"
            yield job_class.source["priority"], cause
        seen.add(job_class.priority)


def _of_groups(station: Station) -> Iterator[Refusal]:
    """Joins and batches serve several jobs as one."""
    source, name, job_class = station.source, station.name, station.classes[0]
    for key in filter(source.__contains__, ("joins", "batch")):
        if job_class.source is not source:
            cause = f"{name} has classes, so it is not clear which jobs go together"
            yield source[key], f"{cause}; {IN_RULES.format('batch-oven')}"
        if station.discipline in SHARING:
            yield source[key], f"under {station.discipline} it is not clear which jobs go together"
    if station.joins:
        for key in filter(source.__contains__, ("batch", "arrivals", "supply", "patience")):
            yield source[key], f"{name} joins parts, so {key} has no clear meaning there"
    if station.batch and not (station.batch.fixed or station.servers.equals(1)):
        cause = "the clocks of several servers cannot be told apart, so batches need one size"
        yield source["batch"], f"{cause}; or give each server a station of its own"


def _of_supply(station: Station) -> Iterator[Refusal]:
    supplied = [job_class for job_class in station.classes if job_class.supplied]
    for job_class in supplied:
        field = job_class.source["supply"]
        if "arrivals" in job_class.source:
            yield field, "supply takes the place of arrivals; give one or the other"
        if job_class is not supplied[0]:
            yield field, f"{supplied[0].name} has a supply too, so it is not clear which enters"
        if station.servers.unlimited and not rooms_needed(None, [job_class]):
            yield field, "with unlimited servers and room, jobs would enter without end"


def _of_blocking(job_class: JobClass) -> Iterator[Refusal]:
    station, ways = job_class.station, ways_of(job_class)
    if station.blocking not in ("after-service", "before-service"):
        return
    if not (blocked := next((way for way in ways if way.room), None)):
        return
    field, full = station.source.get("blocking", None), blocked.targets[0].station.name
    if station.discipline in SHARING:
        cause = (
            f"{station.blocking} blocking has no clear meaning under {station.discipline}, where"
        )
        remedy = f'use blocking = "repeat", or lift the capacity of {full}'
        yield field, f"{cause} no job holds a server; {remedy}"
    if station.blocking == "after-service":
        return
    if ways[1:] or blocked.options[1:]:
        how = "is routed at random" if job_class.routing is None else "has a choice of stations"
        cause = f"before-service blocking needs to know where a job will go, but {job_class.name}"
        yield field, f'{cause} {how}; use "after-service" or "repeat"'
    if station.batch:
        yield field, 'before-service blocking keeps no places for a batch; use "after-service"'
    plain = rooms_needed(job_class, blocked.targets) == [capacity_room(blocked.targets[0].station)]
    rivals = [c for c in station.classes if _kept_for(c) & _kept_for(job_class)]
    if rivals[1:] and not station.servers.equals(1) and (blocked.targets[1:] or not plain):
        cause = f"the classes of {station.name} would compete for a limit, a join or a fork"
        yield field, f'{cause}, so it is not known which places to keep; use "after-service"'


def _kept_for(job_class: JobClass) -> set[str]:
    """The rooms and limits in which its jobs need a place before they start."""
    ways = (way for way in ways_of(job_class) if way.room)
    return {room.taken for way in ways for room in rooms_needed(job_class, way.targets)}
