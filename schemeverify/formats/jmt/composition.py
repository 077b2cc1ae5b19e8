"""Compose the nodes that take no time into the routes between those that do.

A node that cannot be composed exactly is kept, as a station whose service takes no time.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from fractions import Fraction

from schemeverify.formats.jmt.document import SERVING, Kind, Node
from schemeverify.formats.jmt.laws import NO_TIME
from schemeverify.formats.jmt.regions import Region
from schemeverify.formats.jmt.stations import Station
from schemeverify.formats.jmt.visits import CERTAIN, Step, Steps, Visit, senders_to
from schemeverify.model import limits

Chances = Mapping[Visit, Fraction]


class Composition:
    """`routes` lead from stop to stop: a stop is a stream of arrivals, or a class at a station."""

    def __init__(
        self,
        steps: Steps,
        stations: Mapping[Node, Station],
        regions: Mapping[str, Region],
        starts: Iterable[Visit],
    ) -> None:
        self._steps, self._stations, self._regions = steps, stations, regions
        self._kept = set(self._holding_jobs())
        self._ends: dict[Visit, Chances] = {}
        starts = list(starts)
        while needed := set(self._obstacles(starts)) - self._kept:
            self._kept |= needed
            self._ends.clear()
        self.routes = {visit: self._route(visit) for visit in steps if self._is_stop(visit)}
        self.starts = {visit: next(iter(self._ends_from(visit))) for visit in starts}

    def _is_stop(self, visit: Visit) -> bool:
        node, station = visit.node, self._stations[visit.node]
        if visit.arrivals or node in self._kept or station.capacity:
            return True
        if station.servers is None:
            return station.service[visit.job_class] != NO_TIME
        return any(law != NO_TIME for law in station.service.values())

    def _holding_jobs(self) -> Iterator[Node]:
        """The nodes at which jobs can wait, or are counted, even if they take no time."""
        for visit, step in self._steps.items():
            if visit.node.kind in (Kind.JOIN, Kind.REGION_QUEUE):
                yield visit.node
            if any(self._stations[to.node].rule == "after-service" for to in step.targets):
                yield visit.node
            if step.routing == "shortest-queue":
                yield from (to.node for to in step.targets if to.node.kind in SERVING)

    def _ends_from(self, visit: Visit, path: tuple[Visit, ...] = ()) -> Chances:
        """Follow random routes to the first stop, sink, or node that chooses in another way."""
        step = self._steps[visit]
        if self._is_stop(visit) or step.routing != "random" or not step.targets:
            return {visit: CERTAIN}
        if visit in path:
            raise visit.node.refusal("a cycle of nodes that take no time")
        if len(path) > limits.NESTING:
            raise visit.node.setting.error(
                f"more than {limits.NESTING} nodes in a row take no time, which is the limit"
            )
        if visit not in self._ends:
            self._ends[visit] = self._spread(step.targets, (*path, visit))
        return self._ends[visit]

    def _spread(self, targets: Chances, path: tuple[Visit, ...] = ()) -> Chances:
        ends: dict[Visit, Fraction] = defaultdict(Fraction)
        for target, chance in targets.items():
            for end, onward in self._ends_from(target, path).items():
                ends[end] += chance * onward
        return dict(ends)

    def _choosers(self, stop: Visit) -> list[Visit]:
        """The visits that choose its jobs' next stop, other than at random."""
        if self._steps[stop].routing != "random":
            return [stop]
        ends = self._spread(self._steps[stop].targets)
        return [end for end in ends if not self._is_stop(end) and self._steps[end].targets]

    def _route(self, stop: Visit) -> Step:
        if not (choosers := self._choosers(stop)):
            ends = self._spread(self._steps[stop].targets)
            return Step("random", {end: p for end, p in ends.items() if self._is_stop(end)})
        step = self._steps[choosers[0]]
        return step._replace(targets=self._spread(step.targets))

    def _obstacles(self, starts: list[Visit]) -> Iterator[Node]:
        """The nodes that must be kept if every route is to be one that a network can state."""
        for visit in starts:
            if not self._leads_to_one_stop(visit):
                yield visit.node
        users = defaultdict(list)
        for stop in filter(self._is_stop, self._steps):
            choosers = self._choosers(stop)
            for chooser in choosers:
                users[chooser].append(stop)
            if self._steps[stop].routing == "random":
                yield from self._obstacles_to_chance(stop, choosers)
        for chooser, stops in users.items():
            yield from self._obstacles_to_choice(chooser, stops)
        for visit, step in self._steps.items():
            for target in step.targets:
                region = self._regions.get(target.node.name)
                if region and region is not self._regions.get(visit.node.name):
                    ends = self._ends_from(target)
                    inside = all(self._regions.get(end.node.name) is region for end in ends)
                    if not (inside and all(map(self._is_stop, ends))):
                        yield target.node  # a job needs room there, even to pass through

    def _leads_to_one_stop(self, visit: Visit) -> bool:
        end, *others = self._ends_from(visit)
        return not others and self._is_stop(end)

    def _obstacles_to_chance(self, stop: Visit, choosers: list[Visit]) -> Iterator[Node]:
        ends = self._spread(self._steps[stop].targets)
        if len(ends) > 1:
            yield from (chooser.node for chooser in choosers)
        sinks = [end.node for end in ends if end.node.kind is Kind.SINK]
        if stop.arrivals and (not stop.arrivals.rate or len(sinks) == len(ends)):
            yield from sinks  # only a Poisson stream can be thinned

    def _obstacles_to_choice(self, chooser: Visit, stops: list[Visit]) -> Iterator[Node]:
        step, seen = self._steps[chooser], set(self._steps[chooser].targets)
        for target in (it for it in step.targets if not self._is_stop(it)):
            ends = self._ends_from(target)
            if not self._leads_to_one_stop(target) or not seen.isdisjoint(ends):
                yield target.node
            seen.update(ends)
        if step.routing == "round-robin" and stops[1:]:
            yield chooser.node  # several stations share its round-robin counter
        if step.routing == "shortest-queue" and not all(self._draws_ties(s, step) for s in stops):
            yield chooser.node
        if step.routing == "fork" and any(self._regions.get(stop.node.name) for stop in stops):
            yield chooser.node

    def _draws_ties(self, stop: Visit, step: Step) -> bool:
        """Whether its jobs can be split by the order in which they will break ties."""
        if stop.arrivals:
            return bool(stop.arrivals.rate)
        station, senders = self._stations[stop.node], senders_to(self._steps)[stop]
        return (
            stop.node.kind in SERVING
            and station.discipline in ("fcfs", "lcfs", "priority", "processor-sharing")
            and not station.patience
            and all(target.node is not stop.node for target in step.targets)
            and all(self._steps[sender].routing == "random" for sender in senders)
        )
