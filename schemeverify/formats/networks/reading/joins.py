"""Read `joins`, and match each kind of part with the senders that supply it."""

from __future__ import annotations

from collections.abc import Iterator

from schemeverify.formats.networks.network import JobClass, Part, Sender, Station
from schemeverify.formats.networks.reading.values import ValueReader


def read_joins(values: ValueReader, station: Station, senders: list[Sender]) -> Iterator[Part]:
    if "joins" not in station.source:
        return
    field = station.source["joins"]
    feeders = [s for s in senders if any(t and t.station is station for _, t, _ in s.routes)]
    kinds: dict[str, tuple[str, list[Sender]]] = {}
    for sender in feeders:
        home = sender.station if isinstance(sender, JobClass) else sender
        if home is station:
            raise field.error(f"{station.name} sends jobs to itself, but they are no part")
        kind = sender if sender.name in field else home
        kinds.setdefault(kind.name, (kind.key, []))[1].append(sender)
    for name, entry in field.table().items():
        if name not in kinds:
            raise entry.error(f"nothing named {name!r} sends jobs here; it needs a 'next'")
        if (needed := values.size(field, name).fixed()) is None:
            raise entry.error("the number of parts must be fixed; try its values with sweep")
        cause = f"the capacity of {station.name} is too small for {needed} such parts"
        values.require(f"{needed} <= {station.capacity}", entry, cause)
        yield Part(kinds[name][0], tuple(kinds[name][1]), needed)
    for name in (name for name in kinds if name not in field):
        raise field.error(f"{name} sends jobs here, so say how many of them a job needs")
    if not kinds:
        raise field.error("name the stations whose parts are joined, as in { frame = 1 }")
