"""Blocking before service: no more jobs are in service than there are free places ahead.

For a class that is alone in needing those places, this only limits its number of clocks. Where
classes at one station compete for them, the state must also say which jobs have started.
"""

from __future__ import annotations

from collections.abc import Sequence

from schemeverify.formats.networks.changes import Changes, is_first
from schemeverify.formats.networks.disciplines import fixed_at_start
from schemeverify.formats.networks.draft import Draft
from schemeverify.formats.networks.network import JobClass, Network, Station
from schemeverify.formats.networks.room import capacity_room, rooms_needed
from schemeverify.formats.networks.routing import ways_of

_MOST_WRITTEN_OUT = 40  # rules have no loops, so some expressions have a term for each job


class BeforeService:
    def __init__(self, network: Network) -> None:
        bound_for: dict[tuple[Station, Station], list[JobClass]] = {}
        for job_class in network.classes:
            if ahead := _needs_place_at(job_class):
                bound_for.setdefault((job_class.station, ahead), []).append(job_class)
        self._competitions = [
            _Competition(network, classes, ahead)
            for (_, ahead), classes in bound_for.items()
            if _compete(network, classes, ahead)
        ]
        self._competition = {c: found for found in self._competitions for c in found.classes}

    @property
    def lists(self) -> tuple[str, ...]:
        return tuple(name for c in self._competitions for name in (c.held, c.started) if name)

    def declare(self, draft: Draft) -> None:
        for competition in self._competitions:
            competition.declare(draft)

    def clocks(self, job_class: JobClass, at_servers: str) -> str:
        if job_class in self._competition:
            return _serving(job_class)
        if job_class.station.blocking != "before-service":
            return at_servers
        way = ways_of(job_class)[0]  # several ways are refused here, unless none of them needs room
        rooms = rooms_needed(job_class, way.targets) if way.room else []
        return (
            f"min({', '.join([at_servers, *(room.moves for room in rooms)])})"
            if rooms
            else at_servers
        )

    def take_server(self, changes: Changes, job_class: JobClass, when: str | None) -> None:
        if competition := self._competition.get(job_class):
            changes.push(competition.held, competition.number(job_class), when)

    def finish(self, job_class: JobClass) -> Changes:
        competition = self._competition.get(job_class)
        return competition.finish(job_class) if competition else Changes()

    def declare_moves(self, draft: Draft) -> None:
        for competition in self._competitions:
            competition.declare_moves(draft)


class _Competition:
    """Classes at one station whose jobs need places at the same station ahead.

    `held` lists the jobs that have a server and have not started, the next to start first.
    `started` lists those in service, the latest first, if another source can take a place.
    In a state they are `STATION.held_for.AHEAD` and `STATION.started_for.AHEAD`, and
    `CLASS.serving` counts a class's jobs that have started.
    """

    def __init__(self, network: Network, classes: list[JobClass], ahead: Station) -> None:
        self.classes, self._station, self._ahead = classes, classes[0].station, ahead
        self._suffix = f"_for.{ahead.key}"
        self.held = f"{self._station.key}.held{self._suffix}"
        other_source = network.entries(ahead) or any(
            capacity_room(ahead).taken == room.taken
            for sender in network.classes
            if sender not in classes
            for way in ways_of(sender)
            for option in way.options
            for room in rooms_needed(sender, option.targets)
        )
        self.started = f"{self._station.key}.started{self._suffix}" if other_source else None
        self._serving = " + ".join(map(_serving, classes))

    def number(self, job_class: JobClass) -> int:
        return self.classes.index(job_class) + 1

    def declare(self, draft: Draft) -> None:
        names, free = [c.name for c in self.classes], _free_places(self._ahead)
        self._declare_start(draft, names)
        draft.hints.append(f"{self._serving} <= {free}")
        draft.hints.append(f"len({self.held}) == 0 or {self._serving} == {free}")
        if self.started:
            draft.hints.append(f"len({self.started}) == {self._serving}")

    def _declare_start(self, draft: Draft, names: list[str]) -> None:
        jobs, ahead = self._first_at_servers(), self._ahead
        free = " - ".join([str(ahead.capacity), *(str(c.jobs) for c in ahead.classes)])
        for job_class in self.classes:
            number, serving = self.number(job_class), "0"
            if number in jobs:
                serving = f"min({jobs.count(number)}, max({free} - {jobs.index(number)}, 0))"
            draft.count(_serving(job_class), serving, self._station.servers.text)
        held: list[int] | str
        started: list[int] | str
        if 0 < len(jobs) <= _MOST_WRITTEN_OUT:  # the number of free places may be left open
            held = _chosen([(n, f"{free} <= {place}") for place, n in enumerate(jobs)])
            started = _chosen([(n, f"{free} > {place}") for place, n in enumerate(jobs)][::-1])
        else:
            count = _first_free_places(ahead) if jobs else 0
            held, started = jobs[count:], jobs[:count][::-1]
        draft.sequence(self.held, held, names)
        if self.started:
            draft.sequence(self.started, started, names)

    def _first_at_servers(self) -> list[int]:
        """At the start the servers take jobs by priority, and then in the order of the classes."""
        if all(job_class.jobs.equals(0) for job_class in self.classes):
            return []
        ranked = sorted(self._station.classes, key=lambda job_class: job_class.priority)
        jobs = [job_class for job_class in ranked for _ in range(fixed_at_start(job_class.jobs))]
        if not self._station.servers.unlimited:
            jobs = jobs[: fixed_at_start(self._station.servers)]
        return [self.number(job_class) for job_class in jobs if job_class in self.classes]

    def declare_moves(self, draft: Draft) -> None:
        """A service starts when a place ahead comes free, and is cancelled when one is taken."""
        key, free = self._station.key, _free_places(self._ahead)
        start = self._shift(self.held, self.started, 1)
        due = f"len({self.held}) > 0 and {self._serving} < {free}"
        draft.move(f"{key}.start{self._suffix}", due, [start])
        if self.started:
            cancel = self._shift(self.started, self.held, -1)
            draft.move(f"{key}.cancel{self._suffix}", f"{self._serving} > {free}", [cancel])

    def _shift(self, source: str, target: str | None, serving: int) -> Changes:
        """The first job of one list becomes the first of the other."""
        changes = Changes()
        changes.pop(source)
        for number, job_class in enumerate(self.classes, 1):
            when = is_first(source, number, len(self.classes))
            changes.add(_serving(job_class), serving, when)
            if target:
                changes.push(target, number, when, front=True)
        return changes

    def finish(self, job_class: JobClass) -> Changes:
        """The state cannot tell a class's clocks apart, so its earliest service is struck off."""
        changes, number = Changes(), self.number(job_class)
        changes.add(_serving(job_class), -1)
        if tail := self.started:
            kept: list[tuple[int | str, str]] = []
            for _ in range(self._most_in_service()):
                earliest = f"first({tail}) == {number} and count({tail}, {number}) == 1"
                kept.append((f"first({tail})", f"len({tail}) > 0 and not ({earliest})"))
                tail = f"rest({tail})"
            changes.stage[self.started] = _chosen(kept)
        return changes

    def _most_in_service(self) -> int:
        station, ahead = self._station, self._ahead
        for amount in (station.servers, ahead.capacity, station.capacity):
            if (most := amount.fixed()) and most <= _MOST_WRITTEN_OUT:
                return most
        raise station.source["servers"].error(
            f"classes at {station.name} compete for places at {ahead.name}, which has another "
            f"source, so the servers here or the capacity there must be a fixed number, at most "
            f"{_MOST_WRITTEN_OUT}"
        )


def _needs_place_at(job_class: JobClass) -> Station | None:
    """The station ahead, if its capacity is all that can hold the class back."""
    way = ways_of(job_class)[0]
    if job_class.station.blocking != "before-service" or not way.room or way.targets[1:]:
        return None
    ahead = way.targets[0].station
    return ahead if rooms_needed(job_class, way.targets) == [capacity_room(ahead)] else None


def _compete(network: Network, classes: list[JobClass], ahead: Station) -> bool:
    """Whether jobs of two classes can hold servers at once, with too few places ahead for all."""
    station = classes[0].station
    if len(classes) == 1 or station.servers.equals(1) or station.capacity.equals(1):
        return False
    if network.is_open or any(job_class.routing == "fork" for job_class in network.classes):
        return True
    jobs, places = [job_class.jobs.fixed() for job_class in network.classes], ahead.capacity.fixed()
    return None in jobs or places is None or sum(filter(None, jobs)) > places


def _free_places(station: Station) -> str:
    return f"{station.capacity} - {station.key}.jobs"


def _first_free_places(station: Station) -> int:
    return fixed_at_start(station.capacity) - sum(fixed_at_start(c.jobs) for c in station.classes)


def _serving(job_class: JobClass) -> str:
    return f"{job_class.key}.serving"


def _chosen(items: Sequence[tuple[int | str, str]]) -> str:
    """The list of the items whose conditions hold."""
    return " + ".join(f"([{item}] if {when} else [])" for item, when in items)
