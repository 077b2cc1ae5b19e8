"""How a station keeps track of its jobs, and which of them it serves."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from itertools import groupby
from typing import Any

from schemeverify.formats.networks.changes import Changes, is_first
from schemeverify.formats.networks.draft import Draft
from schemeverify.formats.networks.network import Amount, JobClass, Sender, Station
from schemeverify.formats.networks.routing import waiting_ways
from schemeverify.model import limits

# Called when a job of the class takes a server under a condition, to add any further changes.
OnTakingServer = Callable[[Changes, JobClass, str | None], None]


def can_be_blocked(job_class: JobClass) -> bool:
    return bool(waiting_ways(job_class))


def _frees_server(job_class: JobClass) -> bool:
    """Whether its finished jobs may wait without a server."""
    return job_class.station.blocking == "kanban" and can_be_blocked(job_class)


def fixed_at_start(amount: Amount) -> int:
    """A number on which the first value of a list of jobs depends."""
    if (number := amount.fixed()) is None or number > limits.INITIAL_QUEUE:
        raise amount.source.error(
            "where classes start in one queue, this must be a fixed number, "
            f"at most {limits.INITIAL_QUEUE:,}"
        )
    return number


class Discipline(ABC):
    """Defines `KEY.jobs` for the station and each class. `KEY.blocked` is defined for it."""

    def __init__(self, station: Station, on_taking_server: OnTakingServer) -> None:
        self.station = station
        self._on_taking_server = on_taking_server

    @abstractmethod
    def declare(self, draft: Draft) -> None: ...

    @abstractmethod
    def in_service(self, job_class: JobClass) -> str:
        """The number of its jobs that have a clock."""

    @abstractmethod
    def waiting(self, job_class: JobClass) -> str: ...

    def all_waiting(self) -> str:
        return " + ".join(map(self.waiting, self.station.classes))

    @abstractmethod
    def wants_job(self) -> str | None:
        """That a server is free to start another job. None if one always is."""

    @abstractmethod
    def enter(
        self, changes: Changes, job_class: JobClass, when: str | None, sender: Sender | None
    ) -> None: ...

    @abstractmethod
    def leave(self, changes: Changes, job_class: JobClass, when: str | None, *, was: str) -> None:
        """A job that `was` "busy", "blocked" or "waiting" goes."""

    @property
    def finishing(self) -> str:
        """How many jobs one service finishes."""
        return "1"

    def share(self, job_class: JobClass) -> str | None:
        """The speed of its clocks, if that is not 1."""
        return None

    def block(self, changes: Changes, job_class: JobClass, when: str | None) -> None:  # noqa: B027
        """A job in service becomes blocked."""

    def unblock(self, changes: Changes, job_class: JobClass) -> None:  # noqa: B027
        """A blocked job is to be served again."""

    def start_next(self, changes: Changes) -> None:  # noqa: B027
        """Give a free server to a waiting job. It follows every entry and exit."""


class Counted(Discipline):
    """The number of jobs of each class says it all."""

    def declare(self, draft: Draft) -> None:
        station = self.station
        for job_class in station.classes:
            self._declare_jobs(draft, job_class)
            if can_be_blocked(job_class):
                most = (
                    self._jobs(job_class)
                    if _frees_server(job_class)
                    else self._at_servers(job_class)
                )
                draft.hints.append(f"{job_class.key}.blocked <= {most}")
        if station.classes[0].key != station.key:
            draft.total(f"{station.key}.jobs", (f"{c.key}.jobs" for c in station.classes))

    def _declare_jobs(self, draft: Draft, job_class: JobClass) -> None:
        draft.count(self._jobs(job_class), job_class.jobs.text, self.station.capacity.text)

    def _jobs(self, job_class: JobClass) -> str:
        return f"{job_class.key}.jobs"

    def _claiming(self, job_class: JobClass) -> str:
        """The jobs that have a server or wait for one."""
        jobs = self._jobs(job_class)
        return f"({jobs} - {job_class.key}.blocked)" if _frees_server(job_class) else jobs

    def _all_claiming(self) -> str:
        return f"({' + '.join(map(self._claiming, self.station.classes))})"

    def _at_servers(self, job_class: JobClass) -> str:
        jobs, station = self._claiming(job_class), self.station
        if station.discipline == "processor-sharing" or station.servers.unlimited:
            return jobs
        return f"min({jobs}, {station.servers})"

    def in_service(self, job_class: JobClass) -> str:
        holding = can_be_blocked(job_class) and not _frees_server(job_class)
        return self._at_servers(job_class) + f" - {job_class.key}.blocked" * holding

    def waiting(self, job_class: JobClass) -> str:
        return f"{self._claiming(job_class)} - {self._at_servers(job_class)}"

    def all_waiting(self) -> str:
        if self.station.discipline == "preemptive-priority":  # a job at speed 0 waits too
            return f"max({self._all_claiming()} - 1, 0)"
        return super().all_waiting()

    def wants_job(self) -> str | None:
        servers = self.station.servers
        return None if servers.unlimited else f"{self._all_claiming()} < {servers}"

    def share(self, job_class: JobClass) -> str | None:
        station = self.station
        if station.discipline == "processor-sharing" and not station.servers.unlimited:
            return f"min(1, {station.servers} / {self._all_claiming()})"
        if station.discipline == "egalitarian":
            return f"1 / ({' + '.join(f'min({self._claiming(c)}, 1)' for c in station.classes)})"
        ahead = [self._claiming(c) for c in station.classes if c.priority < job_class.priority]
        if station.discipline == "preemptive-priority" and ahead:
            return f"0 if {' + '.join(ahead)} > 0 else 1"  # it resumes, so its clock is kept
        return None

    def enter(
        self, changes: Changes, job_class: JobClass, when: str | None, sender: Sender | None
    ) -> None:
        changes.add(f"{job_class.key}.jobs", 1, when)
        if self.station.servers.unlimited:
            self._on_taking_server(changes, job_class, when)

    def leave(self, changes: Changes, job_class: JobClass, when: str | None, *, was: str) -> None:
        changes.add(f"{job_class.key}.jobs", -1, when)


class Ordered(Discipline):
    """Classes compete for servers. Those of one priority wait in one list; one alone is counted."""

    def __init__(self, station: Station, on_taking_server: OnTakingServer) -> None:
        super().__init__(station, on_taking_server)
        ranked = sorted(station.classes, key=lambda job_class: job_class.priority)
        self._levels = [list(peers) for _, peers in groupby(ranked, lambda c: c.priority)]
        self._level = {job_class: level for level in self._levels for job_class in level}

    def _queue(self, level: list[JobClass]) -> str | None:
        number = self._levels.index(level) + 1 if len(self._levels) > 1 else ""
        return f"{self.station.key}.queue{number}" if len(level) > 1 else None

    def _length(self, level: list[JobClass]) -> str:
        return f"len({queue})" if (queue := self._queue(level)) else f"{level[0].key}.waiting"

    def declare(self, draft: Draft) -> None:
        key, servers, classes = self.station.key, self.station.servers, self.station.classes
        self._declare_variables(draft)
        held = {c: [f"{c.key}.busy", *[f"{c.key}.blocked"] * can_be_blocked(c)] for c in classes}
        aside = [f"{c.key}.blocked" for c in classes if _frees_server(c)]
        draft.total(
            f"{key}.occupied", (n for parts in held.values() for n in parts if n not in aside)
        )
        draft.total(f"{key}.waiting", map(self._length, self._levels))
        draft.total(f"{key}.jobs", (f"{key}.occupied", f"{key}.waiting", *aside))
        for job_class in classes:
            draft.total(f"{job_class.key}.jobs", (*held[job_class], self.waiting(job_class)))
            draft.definitions[f"{job_class.key}.starts"] = " and ".join(self._starts(job_class))
        draft.hints.append(f"{key}.occupied <= {servers}")
        draft.hints.append(f"{key}.waiting == 0 or {key}.occupied == {servers}")

    def _declare_variables(self, draft: Draft) -> None:
        """At the start the servers take jobs by priority, and then in the order of the classes."""
        station, earlier = self.station, ""
        for level in self._levels:
            for job_class in level:
                busy = f"min({job_class.jobs}, max({station.servers}{earlier}, 0))"
                busy = "0" if job_class.jobs.equals(0) else busy
                draft.count(f"{job_class.key}.busy", busy, station.servers.text)
                if len(level) == 1:
                    waiting = "0" if busy == "0" else f"{job_class.jobs} - {busy}"
                    draft.count(f"{job_class.key}.waiting", waiting, station.capacity.text)
                earlier += "" if busy == "0" else f" - {job_class.jobs}"
            if queue := self._queue(level):
                draft.sequence(queue, self._first_queue(level), [c.name for c in level])

    def _first_queue(self, level: list[JobClass]) -> list[int]:
        if all(job_class.jobs.equals(0) for job_class in level):
            return []
        ahead = [c for peers in self._levels[: self._levels.index(level)] for c in peers]
        amounts = (self.station.servers, *(c.jobs for c in ahead + level))
        numbers = [fixed_at_start(amount) for amount in amounts]
        free = max(numbers[0] - sum(numbers[1 : 1 + len(ahead)]), 0)
        return [n for n, jobs in enumerate(numbers[-len(level) :], 1) for _ in range(jobs)][free:]

    def _starts(self, job_class: JobClass) -> Iterator[str]:
        level = self._level[job_class]
        yield f"{self.station.key}.occupied < {self.station.servers}"
        yield from (f"{self._length(e)} == 0" for e in self._levels[: self._levels.index(level)])
        yield f"{self._length(level)} > 0"
        if queue := self._queue(level):
            yield is_first(queue, level.index(job_class) + 1, len(level))

    def in_service(self, job_class: JobClass) -> str:
        return f"{job_class.key}.busy"

    def waiting(self, job_class: JobClass) -> str:
        level = self._level[job_class]
        queue = self._queue(level)
        return f"count({queue}, {level.index(job_class) + 1})" if queue else self._length(level)

    def lineup(self, values: Mapping[str, Any]) -> tuple[str, ...]:
        """The classes of a state's jobs: those at the servers, then the rest in their turn."""
        names = []
        for job_class in self.station.classes:
            held = (f"{job_class.key}.busy", *waiting_ways(job_class))
            names += [job_class.name] * sum(values[variable] for variable in held)
        for level in self._levels:
            queue = self._queue(level)
            waiting = values[queue] if queue else [1] * values[f"{level[0].key}.waiting"]
            names += [level[number - 1].name for number in waiting]
        return tuple(names)

    def enter(
        self, changes: Changes, job_class: JobClass, when: str | None, sender: Sender | None
    ) -> None:
        level = self._level[job_class]
        if queue := self._queue(level):
            front = self.station.discipline == "lcfs"
            changes.push(queue, level.index(job_class) + 1, when, front=front)
        else:
            changes.add(f"{job_class.key}.waiting", 1, when)

    def leave(self, changes: Changes, job_class: JobClass, when: str | None, *, was: str) -> None:
        if was != "blocked":
            changes.add(f"{job_class.key}.{was}", -1, when)

    def block(self, changes: Changes, job_class: JobClass, when: str | None) -> None:
        changes.add(f"{job_class.key}.busy", -1, when)

    def unblock(self, changes: Changes, job_class: JobClass) -> None:
        changes.add(f"{job_class.key}.busy", 1)

    def wants_job(self) -> str:
        return f"{self.station.key}.occupied < {self.station.servers}"

    def start_next(self, changes: Changes) -> None:
        for level in self._levels:
            starts = [f"{job_class.key}.starts" for job_class in level]
            for job_class, when in zip(level, starts, strict=True):
                changes.add(f"{job_class.key}.busy", 1, when)
                self._on_taking_server(changes, job_class, when)
            if queue := self._queue(level):
                changes.pop(queue, " or ".join(starts))
            else:
                changes.add(f"{level[0].key}.waiting", -1, starts[0])
