"""From a JMT file to the document of a network."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from decimal import Decimal
from fractions import Fraction
from itertools import permutations
from typing import Any

from schemeverify.errors import KeyPath, Place
from schemeverify.formats.fields import Field
from schemeverify.formats.jmt.blocking import rules_of
from schemeverify.formats.jmt.composition import Composition
from schemeverify.formats.jmt.document import SERVING, Document, Kind, Node, Setting, read_document
from schemeverify.formats.jmt.joins import Joins
from schemeverify.formats.jmt.laws import NO_TIME, exponential, numeral
from schemeverify.formats.jmt.regions import read_regions
from schemeverify.formats.jmt.stations import read_station
from schemeverify.formats.jmt.visits import Step, Visit, classes_by_node, senders_to, steps_of
from schemeverify.formats.markup import parse_xml
from schemeverify.formats.translation import Names, Translation

Table = dict[str, Any]

_MOST_QUEUES_COMPARED = 4  # each order of them needs a class or a source
_AT_BLOCKED_SOURCE = 2  # the job that is blocked, and the next, after which no clock runs


def read_jmt(text: str, file: str) -> Translation:
    root = parse_xml(text, file)
    compiler = _Compiler(read_document(root))
    if not compiler.tables["stations"]:
        raise root.error("no job ever comes to a station")
    place = Place(file, locate=lambda path: compiler.lines.get(path[:2]))
    # Not `Generated`, whose fingerprint is fixed: setting a size or applying a repair must change
    # it.
    document = Field({name: table for name, table in compiler.tables.items() if table}, place)
    return Translation(document, warnings=tuple(f"{file}: {note}" for note in compiler.notes))


class _Compiler:
    def __init__(self, document: Document) -> None:
        self.notes: list[str] = []
        self.lines: dict[KeyPath, int] = {}
        self.tables: dict[str, Table] = {
            n: {} for n in ("sources", "stations", "classes", "limits")
        }
        steps = steps_of(document)
        self._stations = {
            node: read_station(node, classes, self.notes)
            for node, classes in classes_by_node(steps).items()
        }
        for node in document.nodes.values():
            if node.kind in SERVING and node not in self._stations:
                self.notes.append(f"{node.name} is left out, since no job comes there")
        self._regions = read_regions(document, steps, self._stations, self.notes)
        for visit, step in steps.items():
            _require_supported(visit.node, step)
        joins = Joins(document, steps, self._stations, self._regions)
        starts = {Visit(*key): count for key, count in document.initial_jobs.items()}
        composition = Composition(steps, self._stations, self._regions, starts)
        self._routes = composition.routes
        self._jobs = Counter[Visit]()
        for visit, count in starts.items():
            self._jobs[composition.starts[visit]] += count
        self._rules = rules_of(self._routes, self._stations, self._regions)
        self._parts = {self._hosted(join, joins): count for join, count in joins.parts.items()}
        self._senders = senders_to(self._routes)
        self._write()

    def _hosted(self, join: Visit, joins: Joins) -> Visit:
        if not (host := joins.host_of(join, self._routes)):
            return join
        del self._routes[join]
        for visit, step in self._routes.items():
            targets = {host if to == join else to: p for to, p in step.targets.items()}
            self._routes[visit] = step._replace(targets=targets)
        self.notes.append(f"{host.node.name} does the work of {join.node.name}, and counts tasks")
        return host

    def _write(self) -> None:
        self._names = Names()
        at_node: dict[Node, list[Visit]] = defaultdict(list)
        for visit in (it for it in self._routes if not it.arrivals):
            at_node[visit.node].append(visit)
        homes = {node: self._names.fresh(node.name) for node in at_node}
        # The classes, or sources, that stand for each visit: one for each order of breaking ties.
        self._named = {
            visit: self._names_of(visit, homes[node], visits)
            for node, visits in at_node.items()
            for visit in visits
        }
        streams = [visit for visit in self._routes if visit.arrivals]
        per_source = Counter(visit.node for visit in streams)
        for visit in streams:
            label = f"{visit.job_class.name} from " * (per_source[visit.node] > 1) + visit.node.name
            self._named[visit] = self._by_ties(visit, label)
        self._keys = {
            name: keys
            for node, visits in at_node.items()
            for name, keys in self._write_station(node, homes[node], visits)
        }
        for visit in streams:
            self._write_arrivals(visit, homes)
        for region in dict.fromkeys(self._regions.values()):
            members = [name for n, name in homes.items() if self._regions.get(n.name) is region]
            name = self._names.fresh(region.setting.name)
            self._add("limits", name, region.setting, {"stations": members, "jobs": region.jobs})

    def _add(self, table: str, name: str, setting: Setting, keys: Table) -> Table:
        self.lines[table, name] = setting.element.line
        self.tables[table][name] = keys
        return keys

    def _names_of(self, visit: Visit, home: str, visits: Sequence[Visit]) -> list[str]:
        if len(visits) == len(self._orders(visit)) == 1:
            return [home]
        bound_for = f" for {visit.bound_for.name}" if visit.bound_for else ""
        return self._by_ties(visit, f"{visit.job_class.name}{bound_for} at {home}")

    def _by_ties(self, visit: Visit, label: str) -> list[str]:
        if len(orders := self._orders(visit)) == 1:
            return [self._names.fresh(label)]
        note = f"{label} is split {len(orders)} ways, so that ties between queues break at random"
        self.notes.append(note + "; its initial jobs prefer the first" * (visit in self._jobs))
        preferences = (" then ".join(to.node.name for to in order[:-1]) for order in orders)
        return [self._names.fresh(f"{label} preferring {it}") for it in preferences]

    def _orders(self, visit: Visit) -> list[tuple[Visit, ...]]:
        """JMT breaks a tie between queues at random, and a network by the order of its list."""
        step = self._routes[visit]
        if step.routing == "shortest-queue":
            return list(permutations(step.targets))
        return [tuple(step.targets)]

    def _write_station(
        self, node: Node, name: str, visits: Sequence[Visit]
    ) -> Iterator[tuple[str, Table]]:
        """Yields the table of each class, which for a station without classes is its own."""
        station = self._stations[node]
        own = self._add("stations", name, node.setting, self._station_keys(node))
        ranks = sorted({visit.job_class.priority for visit in visits}, reverse=True)
        # JMT puts each initial job ahead of the last, and a network puts the first class ahead.
        for visit in reversed(visits) if station.discipline == "lcfs" else visits:
            for number, label in enumerate(self._named[visit]):
                keys = own if label == name else self._add("classes", label, node.setting, {})
                keys |= {} if keys is own else {"station": name}
                keys["service"] = station.service[visit.job_class].text
                if patience := station.patience.get(visit.job_class):
                    keys["patience"] = patience.text
                if keys is not own and station.discipline.endswith("priority"):
                    keys["priority"] = ranks.index(visit.job_class.priority) + 1
                if visit in self._jobs and number == 0:
                    keys["jobs"] = self._jobs[visit]
                if parts := self._parts.get(visit):
                    keys["joins"] = {self._only_name(it): parts for it in self._senders[visit]}
                keys |= self._next(visit, number)
                yield label, keys
        if all(station.service[visit.job_class] == NO_TIME for visit in visits):
            self.notes.append(f"{name} is a station that takes no time, which markov cannot solve")

    def _station_keys(self, node: Node) -> Table:
        station, rule = self._stations[node], self._rules.get(node)
        keys: Table = {}
        if station.servers != 1:
            keys["servers"] = "inf" if station.servers is None else station.servers
        if station.capacity:
            keys["capacity"] = station.capacity
        if rule == "after-service" and (station.capacity or node.name in self._regions):
            self.notes.append(
                f"a job that is blocked at {node.name} keeps its place there, as well as its "
                "server; JMT's simulator gives the place to another job, so its results will differ"
            )
        if node.kind is Kind.SOURCE and rule == "after-service":
            keys["capacity"] = _AT_BLOCKED_SOURCE
        if station.discipline != "fcfs":
            keys["discipline"] = station.discipline
        return keys | ({"blocking": rule} if rule else {})

    def _write_arrivals(self, visit: Visit, homes: dict[Node, str]) -> None:
        step, law, names = self._routes[visit], visit.arrivals, self._named[visit]
        assert law
        entering = sum(step.targets.values()) if step.routing == "random" else Fraction(1)
        if law.rate:
            law = exponential(law.rate * entering / len(names))
        if entering < 1:
            self._routes[visit] = step._replace(
                targets={to: chance / entering for to, chance in step.targets.items()}
            )
            self.notes.append(f"jobs that go from {names[0]} straight to a sink are left out")
        when_full = {"when_full": "lose"} if visit in self._rules else {}
        for number, name in enumerate(names):
            route = self._next(visit, number)
            target = route["next"] if isinstance(route["next"], str) else None
            if target and "arrivals" not in self._keys[target]:
                # Prefer a station's own `arrivals` to a source, since more theorems allow them.
                self._keys[target]["arrivals"] = law.text
                station = self.tables["stations"][homes[next(iter(step.targets)).node]]
                station |= when_full or ({"when_full": "stop"} if "capacity" in station else {})
            else:
                keys = {"arrivals": law.text, **route, **when_full}
                self._add("sources", name, visit.node.setting, keys)

    def _next(self, visit: Visit, number: int) -> Table:
        step = self._routes[visit]
        if step.routing != "random":
            if step.copies > 1 and not visit.arrivals:
                raise visit.node.refusal("several tasks on a link, unless a source feeds the fork")
            listed = [self._only_name(to) for to in self._orders(visit)[number]]
            batch = {"batch": step.copies} if step.copies > 1 else {}
            return {"next": listed, "routing": step.routing, **batch}
        chances = {
            name: chance / len(self._named[target])
            for target, chance in step.targets.items()
            for name in self._named[target]
        }
        if list(chances.values()) == [1]:
            return {"next": next(iter(chances))}
        # Long decimals that fall just short of 1 would be taken for rounded ones.
        short = all(1000 % chance.denominator == 0 for chance in chances.values())
        short &= 100 % Fraction(sum(chances.values())).denominator == 0
        written = {n: Decimal(numeral(p)) if short else str(p) for n, p in chances.items()}
        return {"next": written} if written else {}

    def _only_name(self, visit: Visit) -> str:
        name, *others = self._named[visit]
        if others:
            raise visit.node.refusal("shortest-queue routing of jobs that do not come at random")
        return name


def _require_supported(node: Node, step: Step) -> None:
    if step.routing != "shortest-queue":
        return
    if len(step.targets) > _MOST_QUEUES_COMPARED:
        raise node.refusal(f"random ties among more than {_MOST_QUEUES_COMPARED} shortest queues")
    for target in (to.node for to in step.targets if to.node.kind not in SERVING):
        raise node.refusal(f"shortest-queue routing to {target.name}, which is not a station")
