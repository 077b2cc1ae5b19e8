"""One station in one state as a row of marks: its waiting places, then its servers."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from itertools import islice, repeat
from typing import NamedTuple

from schemeverify.formats.networks.network import Source, Station
from schemeverify.formats.networks.occupancy import (
    Jobs,
    Occupancy,
    listed,
    part_name,
    total,
    value_of,
)

MOST_PLACES = 5
MOST_SERVERS = 3

_MOST_RUNS = 6  # of a queue of classes, in the caption
_COLOURS = 4


class Mark(NamedTuple):
    style: str  # classes of the page's style sheet; none for an empty place or an idle server
    text: str = ""


class Row(NamedTuple):
    name: str
    queues: Sequence[Sequence[Mark]]  # a join has one for each kind of part; the head comes last
    servers: Sequence[Mark]
    down: bool
    caption: str


_MORE = Mark("more", "…")


def row_of(here: Occupancy) -> Row:
    owner = here.owner
    if isinstance(owner, Source):
        queue = _queue(_marks(here.blocked, []), total(here.blocked), value_of(owner.batch))
        return Row(owner.name, [queue], [], False, _caption(here))
    kinds = [job_class.name for job_class in owner.classes]
    return Row(
        owner.name, _queues(owner, here, kinds), _servers(owner, here), here.down, _caption(here)
    )


def _queues(station: Station, here: Occupancy, kinds: Sequence[str]) -> list[list[Mark]]:
    capacity, servers = value_of(station.capacity), value_of(station.servers)
    if station.joins:
        begun = total([*here.serving, *here.held, *here.blocked])
        held = {it.kind: it.number for it in here.parts}
        queues = []
        for part in station.joins:
            used = begun * part.needed
            left = held.get(part_name(part), 0) - used
            queues.append(_queue(repeat(Mark("job"), left), left, capacity and capacity - used))
        return queues
    if station.batch:
        places = capacity and capacity - total([*here.serving, *here.blocked])
    elif servers is None:
        places = 0
    else:
        aside = total(here.blocked) if station.blocking == "kanban" else 0
        places = capacity and capacity - servers - aside
    return [_queue(_marks(here.waiting, kinds), total(here.waiting), places)]


def _queue(jobs: Iterable[Mark], number: int, places: int | None) -> list[Mark]:
    length = MOST_PLACES + 1 if places is None else max(places, number)
    return _filled(jobs, length, MOST_PLACES)[::-1]


def _servers(station: Station, here: Occupancy) -> list[Mark]:
    """Under kanban, finished jobs stand after the servers."""
    kinds, servers = [it.name for it in station.classes], value_of(station.servers)
    aside = here.blocked if station.blocking == "kanban" else []
    stuck = [*here.held, *([] if aside else here.blocked)]
    if station.batch:
        size = total(here.serving) // max(here.batches, 1)
        busy = [Mark("job", str(size))] * min(here.batches, MOST_SERVERS + 1)
        batches = -(-total(stuck) // (value_of(station.batch.most) or total(stuck) or 1))
        taken = [*busy, *[Mark("job blocked")] * min(batches, MOST_SERVERS + 1)]
    else:
        taken = [*_marks(here.serving, kinds), *_marks(stuck, kinds, "blocked")]
    length = MOST_SERVERS + 1 if servers is None else max(servers, len(taken))
    finished = _filled(_marks(aside, kinds, "blocked aside"), total(aside), MOST_SERVERS)
    return [*_filled(taken, length, MOST_SERVERS), *finished]


def _filled(marks: Iterable[Mark], length: int, most: int) -> list[Mark]:
    shown = list(islice(marks, most))
    return [*shown, *[Mark("")] * (min(length, most) - len(shown)), *[_MORE] * (length > most)]


def _marks(groups: Iterable[Jobs], kinds: Sequence[str], style: str = "") -> Iterator[Mark]:
    """A class has a colour, and its initial, or its number where initials do not differ."""
    initials = len({kind[0] for kind in kinds}) == len(kinds)
    for number, kind, _ in groups:
        mark = Mark(f"job {style}".rstrip())
        if kind:
            index = kinds.index(kind)
            text = kind[0] if initials else str(index + 1)
            mark = Mark(f"{mark.style} class{index % _COLOURS}", text)
        yield from repeat(mark, min(number, MOST_PLACES + 1))


def _caption(here: Occupancy) -> str:
    parts = " + ".join(f"{it.number:,} {it.kind}" for it in here.parts)
    words = ["down"] * here.down + [f"parts: {parts}"] * bool(parts)
    if here.waiting and not here.parts:
        more = f", … ({total(here.waiting):,} in all)" * (len(here.waiting) > _MOST_RUNS)
        words.append(f"{listed(here.waiting[:_MOST_RUNS])}{more} waiting")
    if here.serving:
        doing = "interrupted" if here.down else "in service"
        words.append(f"{listed(here.serving, ' + ')} {doing}")
    words += [f"{listed(here.held, ' + ')} blocked before service"] * bool(here.held)
    words += [*here.blocked_in_words(), *["empty"] * (not here.jobs), *here.notes]
    return "; ".join(words)
