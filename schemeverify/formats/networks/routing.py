"""The ways by which a job can leave a station or a source, and which of them it may wait for."""

from __future__ import annotations

from typing import NamedTuple, assert_never

from schemeverify.formats.networks.network import HOLDING, JobClass, Sender, Source
from schemeverify.formats.networks.room import all_of, room_test


class Option(NamedTuple):
    """A part goes to each target if the test holds. With no target, the job leaves the network."""

    targets: tuple[JobClass, ...]
    test: str | None


class Way(NamedTuple):
    """It is chosen when the job is ready. Which option it takes is decided when it moves."""

    name: str
    probability: str
    options: tuple[Option, ...]  # their tests exclude one another
    room: str | None  # a formula: some option's test holds. None if one always does.
    chosen: str | None = None  # a formula: it is this way's turn under round-robin

    @property
    def targets(self) -> list[JobClass]:
        return [target for option in self.options for target in option.targets]


def ways_of(sender: Sender) -> list[Way]:
    def plain(name: str, targets: tuple[JobClass, ...], probability: str = "1") -> Way:
        room = room_test(sender, targets)
        return Way(name, probability, (Option(targets, room),), room)

    targets = [route.target for route in sender.routes if route.target]
    match sender.routing:
        case None:
            return [plain(name, (to,) if to else (), chance) for name, to, chance in sender.routes]
        case "fork":
            return [plain("fork", tuple(targets))]
        case "round-robin":
            return [
                plain(target.name, (target,))._replace(
                    chosen=f"{turn_variable(sender)} == {number}"
                )
                for number, target in enumerate(targets)
            ]
        case "first-free" | "shortest-queue":
            return [_choice(sender, targets)]
        case _:
            assert_never(sender.routing)


def _choice(sender: Sender, targets: list[JobClass]) -> Way:
    rooms = [room_test(sender, [target]) for target in targets]

    def preferred(other: int, to: int) -> str:
        if sender.routing == "first-free":
            return rooms[other] or "true"
        lengths = (f"{targets[number].station.key}.jobs" for number in (other, to))
        return str(all_of(rooms[other], (" <= " if other < to else " < ").join(lengths)))

    options = []
    for number, target in enumerate(targets):
        rivals = range(number if sender.routing == "first-free" else len(targets))
        beaten = (f"not ({preferred(other, number)})" for other in rivals if other != number)
        options.append(Option((target,), all_of(rooms[number], *beaten)))
    room = None if None in rooms else f"({' or '.join(map(str, rooms))})"
    return Way(str(sender.routing), "1", tuple(options), room)


def turn_variable(sender: Sender) -> str:
    return f"{sender.key}.turn"


def waiting_ways(sender: Sender) -> dict[str, Way]:
    """The ways whose jobs are moved by instant moves, each under the variable that counts them.

    On any other way, the event itself moves the job.
    """
    ways = ways_of(sender)
    waiting = [way for way in ways if _waits(sender, way, random=bool(ways[1:]) and not way.chosen)]
    name = f"{sender.key}.{'waiting' if isinstance(sender, Source) else 'blocked'}"
    if len(waiting) == 1:
        return {name: waiting[0]}
    return {name + (f"_for.{w.targets[0].key}" if w.targets else "_to_leave"): w for w in waiting}


def _waits(sender: Sender, way: Way, *, random: bool) -> bool:
    # Parts that fork to one station may take its servers in turn, which takes several stages.
    if any(len({t.station for t in it.targets}) < len(it.targets) for it in way.options):
        return True
    if isinstance(sender, Source):
        return not sender.batch.equals(1) or bool(random and way.room and not sender.loses)
    station = sender.station
    # A job that may come straight back must first give up its server, which takes several stages.
    may_return = len(way.targets) > 1 and any(t.station is station for t in way.targets)
    return bool(station.batch or may_return or (way.room and station.blocking in HOLDING))
