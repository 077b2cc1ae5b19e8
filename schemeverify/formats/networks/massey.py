"""Massey's networks: single servers with general disciplines, and jobs that switch class."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace
from fractions import Fraction
from functools import lru_cache, partial
from typing import Any

from immutabledict import immutabledict

from schemeverify.errors import InputError
from schemeverify.formats.fields import Field, python_document
from schemeverify.formats.header import read_header, read_origin
from schemeverify.formats.networks.network import JobClass
from schemeverify.formats.networks.positions import NAMED_DISCIPLINES, Discipline, Queue
from schemeverify.formats.networks.reading.document import read_network
from schemeverify.model import limits
from schemeverify.model.base import Model
from schemeverify.model.expressions import Kind
from schemeverify.model.transitions import Row, TransitionModel

Queues = tuple[Queue, ...]

_CLASS_KEYS = ("station", "arrivals", "service", "next", "jobs")


def massey_network(
    stations: Mapping[str, Discipline | str],
    classes: Mapping[str, Mapping[str, object]],
    *,
    parameters: Mapping[str, object] | None = None,
    title: str = "",
) -> Model:
    """Build a network of single servers, each with any queueing discipline (Massey).

    Parameters
    ----------
    stations
        For each station a `Discipline`, "fifo", "lifo" (which preempts) or "processor-sharing".
    classes
        For each class its `station` and `service`, and any `arrivals`, `next` and `jobs`, as in a
        network file. Laws are exponential. Unlike in a file, a job whose next class is at the same
        station keeps its place in the queue.
    parameters
        Names that the other values may use, with their values.
    title
        A line that heads reports.

    Returns
    -------
    Model
        The network.

    Raises
    ------
    InputError
        If a discipline, a key or a value is wrong, or a station serves no class.

    Examples
    --------
    >>> import schemeverify as sv
    >>> web = {"station": "cpu", "arrivals": "exponential(1)", "service": "exponential(3)"}
    >>> model = sv.markov.network({"cpu": "lifo"}, {"web": web})
    >>> sv.markov.product_form(model).mean_jobs["web"]
    1/2
    """
    if not isinstance(stations, Mapping):
        raise InputError("stations must map names to disciplines")
    content = {"title": title, "parameters": parameters or {}, "classes": classes}
    document = python_document({**content, "stations": {name: {} for name in stations}}, "network")
    disciplines = []
    for field, given in zip(document["stations"].table().values(), stations.values(), strict=True):
        if not isinstance(given, Discipline):
            name = Field(given, field.place).choice("discipline", NAMED_DISCIPLINES)
            given = NAMED_DISCIPLINES[name]
        disciplines.append(given)
    homes = [
        f.table(_CLASS_KEYS) and f["station"].value for f in document["classes"].table().values()
    ]
    for name, field in document["stations"].table().items():
        if name not in homes:
            raise field.error("no class is served here")
    return MasseyModel(document, disciplines, {})


class MasseyModel(TransitionModel):
    """A state is the tuple of the stations' queues. A class's service has one clock."""

    def __init__(
        self, source: Field, disciplines: list[Discipline], settings: Mapping[str, object]
    ) -> None:
        header = read_header(source, settings)
        self.source, self.network = source, read_network(source, header.scope)
        self.disciplines = dict(zip(self.network.stations, disciplines, strict=True))
        self._number = {station: number for number, station in enumerate(self.network.stations)}
        self._routes = {
            job_class: [
                (
                    target,
                    Field(chance, job_class.source.place).constant(header.scope, Kind.RATIONAL),
                )
                for _, target, chance in job_class.routes
            ]
            for job_class in self.network.classes
        }
        self._described = lru_cache(16)(self._description)  # a measure asks once for each name
        times = {}
        for event, key in (("service", "service"), ("arrival", "arrivals")):
            for job_class in (c for c in self.network.classes if key in c.source):
                law = job_class.source[key].distribution(header.scope)
                if law.family != "exponential":
                    raise job_class.source[key].error(
                        "it must be exponential; for phases, let a class switch to another"
                    )
                times[f"{job_class.name}.{event}"] = law
        # The fingerprint would not cover the disciplines, which are code.
        again = partial(MasseyModel, source, disciplines)
        origin = replace(read_origin(source, header), fingerprint=None, reread=again)
        origin = origin.warned(self.network.warnings)
        super().__init__(origin, times, self._first_queues(), self._transitions, times=times)

    def describe(self, state: Any) -> Mapping[str, Any]:
        return self._described(state)

    def parts(self, state: Any) -> dict[str, Any]:
        return {s.name: queue for s, queue in zip(self.network.stations, state, strict=True)}

    def _description(self, state: Queues) -> Mapping[str, Any]:
        found: dict[str, Any] = {"jobs": sum(map(len, state))}
        for station, queue in zip(self.network.stations, state, strict=True):
            found |= {f"{station.key}.queue": queue, f"{station.key}.jobs": len(queue)}
            found |= {f"{c.key}.jobs": queue.count(c.name) for c in station.classes}
        return immutabledict(found)

    def _first_queues(self) -> Queues:
        for job_class in self.network.classes:
            if (job_class.jobs.fixed() or 0) > limits.INITIAL_QUEUE:
                raise job_class.jobs.source.error(f"the limit is {limits.INITIAL_QUEUE:,}")
        return tuple(
            tuple(c.name for c in station.classes for _ in range(c.jobs.fixed() or 0))
            for station in self.network.stations
        )

    def _transitions(self, state: Any) -> Iterator[Row]:
        for station, queue in zip(self.network.stations, state, strict=True):
            discipline, place = self.disciplines[station], station.source.place / "deletion"
            served = discipline.chances(discipline.deletion, queue, place) if queue else []
            for job_class in station.classes:
                rates: dict[Queues, Any] = Counter()
                for position, share in served:
                    if queue[position] == job_class.name:
                        for after, chance in self._served(state, job_class, position):
                            rates[after] += share * chance
                yield from _rows(job_class, "service", rates)
                if "arrivals" in job_class.source:
                    yield from _rows(job_class, "arrival", self._inserted(state, job_class))

    def _served(self, state: Queues, job: JobClass, position: int) -> Iterator[tuple[Queues, Any]]:
        number = self._number[job.station]
        for target, chance in self._routes[job]:
            stays = (target.name,) if target and target.station is job.station else ()
            queue = (*state[number][:position], *stays, *state[number][position + 1 :])
            after = (*state[:number], queue, *state[number + 1 :])
            ends = self._inserted(after, target) if target and not stays else {after: 1}
            yield from ((end, chance * share) for end, share in ends.items())

    def _inserted(self, state: Queues, job: JobClass) -> Mapping[Queues, Any]:
        number, discipline = self._number[job.station], self.disciplines[job.station]
        queue, place = state[number], job.station.source.place / "insertion"
        chances: dict[Queues, Any] = Counter()
        for position, chance in discipline.chances(discipline.insertion, (*queue, job.name), place):
            longer = (*queue[:position], job.name, *queue[position:])
            chances[*state[:number], longer, *state[number + 1 :]] += chance
        return chances


def _rows(job_class: JobClass, kind: str, rates: Mapping[Queues, Fraction]) -> Iterator[Row]:
    """An outcome is named by its number among the states that the event can lead to."""
    event, speed, place = f"{job_class.name}.{kind}", sum(rates.values()), job_class.source.place
    for number, (target, rate) in enumerate(rates.items(), 1):
        yield Row(event, target, str(number), Fraction(rate, speed), 1, speed, place)
