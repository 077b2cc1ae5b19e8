"""Jobs that are ready to move and wait for room: after service, under kanban, or at a source.

The event only counts the job as waiting. An instant move, the release, passes it on when there is
room, and the place that it frees may enable a release upstream.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from schemeverify.formats.networks.changes import Changes
from schemeverify.formats.networks.cycles import rounds_of_moves
from schemeverify.formats.networks.draft import Draft
from schemeverify.formats.networks.network import HOLDING, JobClass, Network, Sender, Station
from schemeverify.formats.networks.room import all_of, capacity_room, rooms_needed
from schemeverify.formats.networks.routing import Option, Way, waiting_ways
from schemeverify.formats.networks.transfers import Transfers


class _Waiting(NamedTuple):
    """The jobs of one sender that have chosen one way."""

    sender: Sender
    variable: str
    way: Way


class Blocking:
    def __init__(self, network: Network, transfers: Transfers) -> None:
        self._transfers = transfers
        self._waiting = {
            sender: [_Waiting(sender, *item) for item in waiting_ways(sender).items()]
            for sender in network.senders
        }
        self._into: dict[Station, list[_Waiting]] = {station: [] for station in network.stations}
        self._others: list[_Waiting] = []
        for waiting in (each for group in self._waiting.values() for each in group):
            ahead = _sole_obstacle(waiting)
            (self._into[ahead] if ahead else self._others).append(waiting)
        self._rounds = rounds_of_moves(network)

    def _line(self, station: Station) -> str | None:
        """The list of who is blocked for a station, in order, if their order can matter."""
        senders = [waiting.sender for waiting in self._into[station]]
        homes = {sender.station for sender in senders if isinstance(sender, JobClass)}
        one_at_a_time = len(homes) == 1 and all(
            home.blocking == "after-service" and home.servers.equals(1) for home in homes
        )
        return None if len(senders) < 2 or one_at_a_time else f"{station.key}.blocks"

    def declare_counts(self, draft: Draft, sender: Sender) -> None:
        counts = [waiting.variable for waiting in self._waiting[sender]]
        for count in counts:
            draft.count(count, "0", _most_waiting(sender))
        if len(counts) > 1:
            kind = "blocked" if isinstance(sender, JobClass) else "waiting"
            draft.total(f"{sender.key}.{kind}", counts)

    def counts_of(self, sender: Sender) -> list[str]:
        return [waiting.variable for waiting in self._waiting[sender]]

    def ready(self, sender: Sender, way: Way) -> Iterator[Changes]:
        """A service ends, or jobs come to a source, and they go by this way if it is chosen."""
        waiting = next((each for each in self._waiting[sender] if each.way == way), None)
        if waiting is None:
            yield from self._transfers.at_once(sender, way)
            return
        changes, starts = Changes(), Changes()
        if isinstance(sender, JobClass):
            discipline = self._transfers.disciplines[sender.station]
            changes.add(waiting.variable, discipline.finishing, way.chosen)
            discipline.block(changes, sender, way.chosen)
            if sender.station.blocking == "kanban":
                discipline.start_next(starts)
        else:
            changes.add(waiting.variable, sender.batch.text, way.chosen)
        if (ahead := _sole_obstacle(waiting)) and (line := self._line(ahead)):
            changes.push(line, self._into[ahead].index(waiting) + 1, way.chosen)
        yield from (changes, starts)

    def declare_line(self, draft: Draft, station: Station) -> None:
        """The releases of the jobs that only this station's capacity holds back."""
        group, line = self._into[station], self._line(station)
        if line:
            draft.sequence(line, [], [_label(waiting, group) for waiting in group])
        for waiting in group:
            # The rules read only the head of the list, so a proof needs no invariant on the rest.
            none_ahead = (
                f"not (first({line}) == {number} and {other.variable} > 0)"
                for number, other in enumerate(group, 1)
                if line and other is not waiting
            )
            (option,) = waiting.way.options
            due = f"{waiting.sender.key}.moves_to.{option.targets[0].key}"
            draft.definitions[due] = all_of(f"{waiting.variable} > 0", option.test, *none_ahead)
            self._declare_release(draft, waiting, option, due, line)

    def declare_others(self, draft: Draft) -> None:
        """The remaining releases, and then what becomes of jobs that may not wait."""
        for waiting in self._others:
            for option in waiting.way.options:
                due = str(all_of(f"{waiting.variable} > 0", option.test))
                self._declare_release(draft, waiting, option, due, None)
        for sender, count, way in self._others:
            if way.room and _may_not_wait(sender):
                (changes := Changes()).add(count, -1)
                stages = self._transfers.refusal(changes, sender)
                due = f"{count} > 0 and not ({way.room})"
                draft.move(f"{count}.refused", due, stages, self._rounds(sender))

    def _declare_release(
        self, draft: Draft, waiting: _Waiting, option: Option, due: str, line: str | None
    ) -> None:
        sender, changes = waiting.sender, Changes()
        changes.add(waiting.variable, -1)
        if line:
            changes.pop(line)
        name = f"{sender.key}.release"
        if option.targets and len(self._waiting[sender]) + len(waiting.way.options) > 2:
            name += f"_to.{option.targets[0].key}"
        stages = self._transfers.release(changes, sender, option.targets)
        draft.move(name, due, stages, self._rounds(sender))


def _sole_obstacle(waiting: _Waiting) -> Station | None:
    """The station ahead, if single jobs wait here for nothing but its capacity."""
    sender, targets = waiting.sender, waiting.way.targets
    if not isinstance(sender, JobClass) or sender.station.batch or len(targets) != 1:
        return None
    ahead = targets[0].station
    return ahead if rooms_needed(sender, targets) == [capacity_room(ahead)] else None


def _may_not_wait(sender: Sender) -> bool:
    return sender.station.blocking not in HOLDING if isinstance(sender, JobClass) else sender.loses


def _most_waiting(sender: Sender) -> str:
    if not isinstance(sender, JobClass):
        return sender.batch.text
    station = sender.station
    by_capacity = station.blocking == "kanban" or station.batch
    return (station.capacity if by_capacity else station.servers).text


def _label(waiting: _Waiting, group: list[_Waiting]) -> str:
    """Two states must not read alike, so a class that may become several says which."""
    name = waiting.sender.name
    alone = sum(other.sender is waiting.sender for other in group) == 1
    return name if alone else f"{name} for {waiting.way.targets[0].name}"
