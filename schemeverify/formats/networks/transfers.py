"""Move a job that is ready: at once, as part of its event, or later, by an instant move."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

from schemeverify.formats.networks.changes import Changes
from schemeverify.formats.networks.disciplines import Discipline
from schemeverify.formats.networks.network import EXIT, LOSS, JobClass, Sender, Source, Station
from schemeverify.formats.networks.room import all_of
from schemeverify.formats.networks.routing import Way


class Transfers:
    """Each method gives the stages of an update."""

    def __init__(self, disciplines: Mapping[Station, Discipline]) -> None:
        self.disciplines = disciplines
        self.losses: dict[str, None] = {}  # the NAME.loss events so far, as an ordered set

    def arrival(self, job_class: JobClass, room: str | None) -> Iterator[Changes]:
        """A job comes from outside. It is lost unless `room` holds."""
        changes = Changes()
        self._enter(changes, None, [job_class], room)
        if room:
            self.lose(changes, job_class, f"not ({room})")
        yield changes
        yield from self._starts([job_class])

    def at_once(self, sender: Sender, way: Way) -> Iterator[Changes]:
        """Where there may be no room, the job is lost or is served again."""
        room = way.room if sender.loses or _repeats(sender) else None
        if isinstance(sender, JobClass) and any(t.station is sender.station for t in way.targets):
            yield from self._leave_first(Changes(), sender, way.targets, way.chosen, was="busy")
            return
        changes = Changes()
        for targets, test in way.options:
            self._enter(
                changes, sender, targets, all_of(way.chosen, test if way.options[1:] else room)
            )
        if room and sender.loses:
            self.lose(changes, sender, all_of(way.chosen, f"not ({room})"))
        self._leave(
            changes, sender, way.chosen if sender.loses else all_of(way.chosen, room), "busy"
        )
        if not way.targets:
            changes.induce(EXIT)
        yield changes
        yield from self._starts([sender, *way.targets])

    def release(
        self, changes: Changes, sender: Sender, targets: Sequence[JobClass]
    ) -> Iterator[Changes]:
        """A job that has waited moves on. `changes` has taken it off its count."""
        if not targets:
            changes.induce(EXIT)
        yield from self._leave_first(changes, sender, targets, None, was="blocked")

    def refusal(self, changes: Changes, sender: Sender) -> Iterator[Changes]:
        """A job that has found no room may not wait, so it is lost or is served again."""
        if isinstance(sender, JobClass) and _repeats(sender):
            self.disciplines[sender.station].unblock(changes, sender)
        else:
            self._leave(changes, sender, None, "blocked")
            self.lose(changes, sender, None)
        yield changes
        yield from self._starts([sender])

    def lose(self, changes: Changes, owner: Sender, when: str | None) -> None:
        self.losses[f"{owner.name}.loss"] = None
        changes.induce(LOSS, when)
        changes.induce(f"{owner.name}.loss", when)

    def _leave_first(
        self,
        changes: Changes,
        sender: Sender,
        targets: Sequence[JobClass],
        when: str | None,
        *,
        was: str,
    ) -> Iterator[Changes]:
        """The freed server takes a waiting job before this one joins any queue."""
        self._leave(changes, sender, when, was)
        yield changes
        yield from self._starts([sender])
        for target in targets:
            self._enter(entering := Changes(), sender, [target], when)
            yield entering
            yield from self._starts([target])

    def _enter(
        self, changes: Changes, sender: Sender | None, targets: Sequence[JobClass], when: str | None
    ) -> None:
        for target in targets:
            self.disciplines[target.station].enter(changes, target, when, sender)
            changes.induce(f"{target.name}.admission", when)

    def _leave(self, changes: Changes, sender: Sender, when: str | None, was: str) -> None:
        if isinstance(sender, JobClass):
            self.disciplines[sender.station].leave(changes, sender, when, was=was)
            changes.induce(f"{sender.name}.departure", when)

    def _starts(self, moved: Sequence[Sender]) -> Iterator[Changes]:
        """One service may start for each job that came or went."""
        for job_class in (it for it in moved if not isinstance(it, Source)):
            self.disciplines[job_class.station].start_next(starts := Changes())
            yield starts


def _repeats(sender: Sender) -> bool:
    return isinstance(sender, JobClass) and sender.station.blocking == "repeat"
