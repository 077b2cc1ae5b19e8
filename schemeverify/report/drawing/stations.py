"""A network as a picture: queues, servers and routes."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import NamedTuple, assert_never

from immutabledict import immutabledict

from schemeverify.formats.networks.model import NetworkModel
from schemeverify.formats.networks.network import JobClass, Network, Sender, Source, Station
from schemeverify.formats.networks.occupancy import part_name, value_of
from schemeverify.model.syntax import parse, show
from schemeverify.report.drawing.dot import Dot, HtmlLabel, Picture, Pictures, cell_text
from schemeverify.report.drawing.queues import MOST_PLACES, MOST_SERVERS
from schemeverify.report.page import count

_BLOCKING = {
    "after-service": "blocks after service",
    "before-service": "blocks before service",
    "repeat": "repeats if blocked",
    "lose": "loses if blocked",
    "kanban": "kanban blocking",
}
_FAILS = {"while-working": "fails while working", "any-time": "fails at any time"}
_SPACING = 2.9, 1.6  # inches, between stations with up to two notes
_WIDEST = 1250  # points; a page shrinks no wider picture to fit
_NOTE_SIZE = 0.095, 0.2  # inches, of a character
_SHADE, _DARKEST = "#e8590c", 0.5  # translucent, so that text reads on it in either theme


class Remark(NamedTuple):
    """What a page adds to a station. The note should give the share, as a shade alone cannot."""

    note: str = ""  # it may have several lines
    share: float = 0  # from 0, for no shade, to 1 and more, for the darkest


def network_pictures(
    model: NetworkModel, remarks: Mapping[str, Remark] = immutabledict()
) -> Pictures:
    """`remarks` are by station name. A long line is laid out in rows, turning back at each end."""
    if not _is_line(model.network):
        wide, narrow = (_picture(model, remarks, direction, 0) for direction in ("LR", "TB"))
        return Pictures(narrow if wide.width > max(_WIDEST, narrow.width) else wide, narrow)
    if (stations := len(model.network.stations)) > 8:
        layouts = [("LR", 4), ("TB", 2)]
    else:
        layouts = [("LR", 3 if stations > 5 else 0), ("TB", 0)]
    return Pictures(*(_picture(model, remarks, *layout) for layout in layouts))


def _is_line(network: Network) -> bool:
    """Whether routes join neighbours in the file, but for one, which may close a cycle."""
    place = {station: number for number, station in enumerate(network.stations)}
    pairs = {(c.station, to.station) for c in network.classes for _, to, _ in c.routes if to}
    fed = {to.station for source in network.sources for _, to, _ in source.routes if to}
    far = sum(abs(place[one] - place[other]) > 1 for one, other in pairs)
    return far <= 1 and fed <= {network.stations[0]}


def _picture(
    model: NetworkModel, remarks: Mapping[str, Remark], direction: str, row_length: int
) -> Picture:
    network = model.network
    stations = network.stations
    nodes = {station: f"station{number}" for number, station in enumerate(stations)}
    dot = Dot(rankdir=direction, splines="true", nodesep=0.3, ranksep=0.45, pad=0.1)
    added = {station: remarks.get(station.name, Remark()) for station in stations}
    notes = [[*_notes(station), *added[station].note.splitlines()] for station in stations]
    longest = max(len(note) for lines in notes for note in lines)
    width = max(_SPACING[0], longest * _NOTE_SIZE[0] + 1)
    height = _SPACING[1] + max(max(map(len, notes)) - 2, 0) * _NOTE_SIZE[1] * 1.5

    def spot(station: Station, across: float = 0, up: float = 0) -> dict[str, str]:
        if not row_length:
            return {}
        row, column = divmod(stations.index(station), row_length)
        x, y = (row_length - 1 - column if row % 2 else column) + across, up - row
        return {"pos": f"{x * width},{y * height}!"}

    def outside(name: str, words: list[str], station: Station, across: float, up: float) -> str:
        plain = {"shape": "plaintext", "width": 0, "height": 0, "margin": 0.03}
        dot.add(name, label=words, class_="entry", **plain, **spot(station, across, up))
        return name

    def add_routes(sender: Sender, node: str, number: int) -> None:
        for turn, (_, target, _) in enumerate(sender.routes):
            lines = _class_name(target or sender) + _route_words(model, sender, turn)
            if target:
                dot.add(f"{node} -> {nodes[target.station]}", label=lines)
            elif isinstance(sender, JobClass):
                exit_ = outside(f"out{number}", ["leave"], sender.station, 0.45, -0.55)
                dot.add(f"{node} -> {exit_}", label=lines)

    for station, node in nodes.items():
        label, shade = _station_label(station, added[station].note), _shade(added[station].share)
        margin = "0.16,0.08" if added[station].note else "0.08"  # bold text is wider than measured
        dot.add(node, label=label, class_="station", margin=margin, **shade, **spot(station))
    for number, job_class in enumerate(network.classes):
        station, node = job_class.station, nodes[job_class.station]
        if "arrivals" in job_class.source:
            fate = [_fate(station)] * _can_be_full(station)
            source = outside(f"in{number}", ["arrivals"], station, -0.5, 0.55)
            dot.add(f"{source} -> {node}", label=[*_class_name(job_class), *fate])
        if job_class.supplied:
            supply = outside(f"in{number}", ["unlimited", "supply"], station, -0.5, 0.55)
            dot.add(f"{supply} -> {node}", label=_class_name(job_class))
        add_routes(job_class, node, number)
    for number, it in enumerate(network.sources):
        ahead = [target.station for _, target, _ in it.routes if target]
        words = [f"source {it.name}"]
        words += [f"{value_of(it.batch)} at a time"] * (value_of(it.batch) != 1)
        words += [_fate(it)] * any(map(_can_be_full, ahead))
        # In rows, the sources stand side by side above the first station.
        node = outside(f"source{number}", words, stations[0], 0.7 * number + 0.2, 0.9)
        add_routes(it, node, number)
    return dot.drawn("neato" if row_length else "dot")


def _shade(share: float) -> dict[str, str]:
    if not share > 0:
        return {}
    opacity = round(255 * _DARKEST * min(share, 1))
    return {"style": "rounded,filled", "fillcolor": f"{_SHADE}{opacity:02x}"}


def _can_be_full(station: Station) -> bool:
    return station.finite or bool(station.limits)


def _fate(entry: Station | Source) -> str:
    return "lost if full" if entry.loses else "stop if full"


def _class_name(sender: Sender) -> list[str]:
    return [sender.name] * (isinstance(sender, JobClass) and sender.name != sender.station.name)


def _route_words(model: NetworkModel, sender: Sender, turn: int) -> list[str]:
    match sender.routing:
        case None:
            chance = sender.routes[turn].probability
            return [show(parse(chance, model.rules.names))] if sender.routes[1:] else []
        case "first-free":
            return [f"choice {turn + 1}"]
        case "shortest-queue":
            return ["if shortest"]
        case "round-robin":
            return [f"turn {turn + 1}"]
        case "fork":
            return ["fork"]
        case _:
            assert_never(sender.routing)


def _notes(station: Station) -> Iterator[str]:
    capacity, servers = value_of(station.capacity), value_of(station.servers)
    each = " of each" if station.joins else ""
    if capacity is not None:
        yield f"capacity {capacity}{each}"
    elif not station.limits:
        yield "no limit"
    if servers != 1:
        yield f"{servers or 'unlimited'} servers"
    if len(station.classes) > 1 or station.discipline != "fcfs":
        yield station.discipline
    for number, part in enumerate(station.joins):
        yield f"{'and' if number else 'joins'} {part.needed} from {part_name(part)}"
    if station.batch:
        least, most = map(value_of, station.batch)
        sizes = least if least == most else f"{least} to {most}" if most else f"{least} or more"
        yield f"batches of {sizes}"
    if any(job_class.obstructed() for job_class in station.classes):
        yield _BLOCKING[station.blocking]
    if station.fails:
        yield _FAILS[station.fails]
    for limit in station.limits:
        jobs = value_of(limit.jobs)
        yield f"limit {limit.name}: {'none' if jobs is None else count(jobs, 'job')}"


def _station_label(station: Station, remark: str) -> HtmlLabel:
    capacity, servers = value_of(station.capacity), value_of(station.servers)
    places = None if capacity is None else max(capacity - (servers or capacity), 0)
    cells = []
    if servers and (places is None or places > MOST_PLACES):
        cells, places = ['<td border="0">...</td>'], 3
    cells += ['<td fixedsize="true" width="12" height="22"></td>'] * (places or 0)
    many = servers is None or servers > MOST_SERVERS
    cells += ['<td fixedsize="true" width="24" height="22" style="rounded">S</td>'] * (
        2 if many else servers or 0
    )
    cells += ['<td border="0">...</td>'] * many
    padded = "".join(['<td border="0"></td>', *cells, '<td border="0"></td>'])
    queue = f'<table border="0" cellborder="1" cellspacing="0"><tr>{padded}</tr></table>'
    rows = [f"<b>{cell_text(station.name)}</b>", queue]
    rows += (f'<font point-size="11">{cell_text(note)}</font>' for note in _notes(station))
    rows += (f"<b>{cell_text(line)}</b>" for line in remark.splitlines() if line.strip())
    body = "".join(f"<tr><td>{row}</td></tr>" for row in rows)
    return HtmlLabel(f'<table border="0" cellspacing="0" cellpadding="1">{body}</table>')
