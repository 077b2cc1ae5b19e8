"""Follow each class through the nodes, from its source or its initial jobs."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping
from fractions import Fraction
from functools import cache
from typing import Literal, NamedTuple

from schemeverify.formats.jmt.document import Document, JobClass, Kind, Node, Setting
from schemeverify.formats.jmt.laws import Law, law_of_strategy
from schemeverify.model.probabilities import unrounded

Routing = Literal["random", "round-robin", "shortest-queue", "fork"]
CERTAIN = Fraction(1)

_ROUTINGS: dict[str, Routing] = {
    "RandomStrategy": "random",
    "RoundRobinStrategy": "round-robin",
    "ShortestQueueLengthRoutingStrategy": "shortest-queue",
}
# Routing strategies that are accepted only with a single connection, where there is no choice.
_OTHER_CHOICES = (
    "ShortestResponseTimeRoutingStrategy",
    "LeastUtilizationRoutingStrategy",
    "FastestServiceRoutingStrategy",
    "PowerOfKRoutingStrategy",
    "WeightedRoundRobinStrategy",
    "LoadDependentRoutingStrategy",
)


class Visit(NamedTuple):
    """The jobs of one class at one node."""

    node: Node
    job_class: JobClass
    arrivals: Law | None = None  # set for jobs that a source has yet to create
    bound_for: Node | None = None  # set for jobs that wait to enter a region


class Step(NamedTuple):
    """Where jobs go next. The probabilities matter only under random routing."""

    routing: Routing
    targets: Mapping[Visit, Fraction]
    copies: int = 1  # the tasks that a fork sends on each link


Steps = dict[Visit, Step]


def step_to(visit: Visit) -> Step:
    return Step("random", {visit: CERTAIN})


def senders_to(steps: Steps) -> defaultdict[Visit, list[Visit]]:
    senders = defaultdict(list)
    for visit, step in steps.items():
        for target in step.targets:
            senders[target].append(visit)
    return senders


def classes_by_node(visits: Iterable[Visit]) -> dict[Node, list[JobClass]]:
    found = defaultdict(list)
    for visit in visits:
        if not visit.arrivals:
            found[visit.node].append(visit.job_class)
    return dict(found)


def steps_of(document: Document) -> Steps:
    """Only the visits that can happen, so settings that no job meets are never refused."""
    pending = [Visit(*key) for key in document.initial_jobs]
    for visit in pending:
        if visit.node.kind in (Kind.SOURCE, Kind.SINK, Kind.JOIN):
            raise visit.node.setting.error(f"jobs of {visit.job_class.name} cannot start here")
    for source in (node for node in document.nodes.values() if node.kind is Kind.SOURCE):
        for job_class in (it for it in document.classes.values() if not it.closed):
            if law := law_of_strategy(source.sections[0]["ServiceStrategy"].of_class(job_class)):
                pending.append(Visit(source, job_class, law))
    follower, steps = _Follower(document), Steps()
    while pending:
        if (visit := pending.pop()) not in steps:
            steps[visit] = follower.step(visit)
            pending += steps[visit].targets
    order = {name: position for position, name in enumerate(document.nodes)}
    visits = sorted(steps, key=lambda visit: (order[visit.node.name], visit.job_class.position))
    return {visit: steps[visit] for visit in visits}


class _Follower:
    def __init__(self, document: Document) -> None:
        self._classes = document.classes
        self._exit_of = cache(
            lambda it: Node(it.name, Kind.SWITCH_EXIT, it.setting, it.sections, it.successors)
        )

    def step(self, visit: Visit) -> Step:
        node = visit.node
        if visit.arrivals:
            return step_to(Visit(node, visit.job_class))
        if node.kind is Kind.SINK:
            return Step("random", {})
        if node.kind is Kind.SWITCH:
            return self._switch(visit)
        return _fork(visit) if node.kind is Kind.FORK else _route(visit)

    def _switch(self, visit: Visit) -> Step:
        row = visit.node.sections[1]["matrix"].of_class(visit.job_class)
        weights = {new: row.of_class(new).number() for new in self._classes.values()}
        if min(weights.values()) < 0 or not (total := sum(weights.values())):
            raise row.error(f"the row of {visit.job_class.name} is not one of probabilities")
        way_out = self._exit_of(visit.node)
        return Step("random", {Visit(way_out, new): w / total for new, w in weights.items() if w})


def _route(visit: Visit) -> Step:
    node, job_class = visit.node, visit.job_class
    strategy = node.sections[2]["RoutingStrategy"].of_class(job_class)
    if (name := strategy.java_class) == "EmpiricalStrategy":
        return _by_probabilities(visit, strategy)
    allowed = [to for to in node.successors if not (job_class.closed and to.kind is Kind.SINK)]
    if not allowed or name == "DisabledRoutingStrategy":
        raise strategy.error(f"jobs of {job_class.name} come here, but have no route onward")
    targets = {Visit(to, job_class): CERTAIN / len(allowed) for to in allowed}
    if len(allowed) == 1 and name in (*_ROUTINGS, *_OTHER_CHOICES):
        return Step("random", targets)
    if name not in _ROUTINGS:
        raise strategy.refusal(f"the routing {strategy.name or name}")
    return Step(_ROUTINGS[name], targets)


def _by_probabilities(visit: Visit, strategy: Setting) -> Step:
    connected = {node.name: node for node in visit.node.successors}
    chances: dict[Visit, Fraction] = defaultdict(Fraction)
    for name, chance in (entry.exactly(2) for entry in strategy.exactly(1)[0].parts):
        if chance.number() < 0:
            raise chance.error(f"the probability of going to {name.text} is negative")
        if chance.number():
            target = name.among(connected, "connected node")
            chances[Visit(target, visit.job_class)] += chance.number()
    meant = [*map(Fraction, unrounded([*chances.values()]) or chances.values())]
    if sum(meant) != 1:
        total = f"{float(sum(meant)):.15g}"
        raise strategy.error(f"the routes of {visit.job_class.name} sum to {total}, not to 1")
    return Step("random", dict(zip(chances, meant, strict=True)))


def _fork(visit: Visit) -> Step:
    node, section = visit.node, visit.node.sections[2]
    if section["block"].integer() > 0:
        raise node.refusal("a fork's own capacity, which counts whole jobs up to the join")
    simple = section.find("isSimplifiedFork")
    if simple and simple.text != "true":
        targets, copies = _branches(visit, section["ForkStrategy"].of_class(visit.job_class))
    else:
        targets, copies = node.successors, section["jobsPerLink"].integer()
    if not targets or copies < 1:
        raise node.setting.error(f"jobs of {visit.job_class.name} come here, but no task leaves")
    routing: Routing = "fork" if targets[1:] or copies > 1 else "random"
    return Step(routing, {Visit(to, visit.job_class): CERTAIN for to in targets}, copies)


def _branches(visit: Visit, strategy: Setting) -> tuple[list[Node], int]:
    """An advanced fork that leaves nothing to chance is a plain one."""
    if strategy.java_class != "ProbabilitiesFork":
        raise strategy.refusal(f"the fork strategy {strategy.name or strategy.java_class}")
    connected = {node.name: node for node in visit.node.successors}
    targets, counts, certain = [], set(), True
    for link, sizes in (path.exactly(2) for path in strategy.exactly(1)[0].parts):
        name, chance = link.exactly(2)
        if chance.number():
            targets.append(name.among(connected, "connected node"))
            entries = (entry.exactly(2) for entry in sizes.parts)
            counts |= {count.integer() for count, weight in entries if weight.number()}
            certain &= chance.number() == 1
    if not certain or len(counts) != 1:
        raise strategy.refusal("a fork whose tasks are random, or differ in number by link")
    return targets, counts.pop()
