"""Check that a station can hold its jobs, and that the file says what happens when it is full."""

from __future__ import annotations

from schemeverify.formats.fields import Field
from schemeverify.formats.networks.network import Station
from schemeverify.formats.networks.reading.values import ValueReader
from schemeverify.formats.networks.room import rooms_needed
from schemeverify.model.syntax import show

_WHEN_FULL = '"lose" to turn arrivals away, or "stop" to run no arrival clock'


def check_room(values: ValueReader, station: Station) -> None:
    source = station.source
    cause = f"{station.name} starts with more jobs than its capacity"
    if jobs := " + ".join(str(c.jobs) for c in station.classes if "jobs" in c.source):
        most = max((part.needed for part in station.joins), default=1)
        jobs = jobs if most == 1 else f"{most} * {jobs}"
        values.require(f"{jobs} <= {station.capacity}", source.get("capacity", None), cause)
    if station.batch:
        least, capacity = show(station.batch.least.expression), show(station.capacity.expression)
        cause = (
            f"the capacity of {station.name} is {capacity}, too small for a batch of {least} "
            "to start; a capacity counts the jobs in service too"
        )
        values.require(f"{station.batch.least} <= {station.capacity}", source["batch"], cause)
    is_open = any("arrivals" in job_class.source for job_class in station.classes)
    if is_open:
        check_when_full(station.name, source, bool(rooms_needed(None, station.classes[:1])))
    if "when_full" in source and not is_open:
        why = "it is for arrivals from outside; a job from another station follows its 'blocking'"
        values.warn_ignored(source["when_full"], why)


def check_when_full(name: str, owner: Field, may_be_full: bool) -> None:
    if may_be_full and "when_full" not in owner:
        has = "has arrivals and a capacity" if "capacity" in owner else "may find no room"
        raise owner.error(f"{name} {has}, so it needs when_full: {_WHEN_FULL}")
