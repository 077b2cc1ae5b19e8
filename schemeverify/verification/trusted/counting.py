"""Prove from a network's layout alone that more room, servers or speed delay nothing.

Suppose that every station has one class, that routes do not depend on the state, and that each
finite buffer and each limit is entered by one way only. Count what has happened by any time. Then:

- the jobs that are ready to take a route are a nondecreasing function of the sender's services;
- those that have taken it are as many as are ready, but at most the room ahead: a capacity or a
  limit, less its first jobs, plus the jobs that have left it;
- the services that have started are as many as there are jobs, but at most the servers plus the
  times that one has been freed, and under blocking before service at most the room ahead;
- a supply, and the clocks of arrivals that stop, are bounded by room in the same way;
- arrivals that can be lost must keep their epochs. Each raises the number admitted by one, up to
  the same bound. Services go first at a tie, so each finds no fewer departures in the fast run.

Batches of one size b, the same in both runs, change only the unit. Each service makes b jobs ready
for one route. The services that have started are at most the jobs divided by b, rounded down. Under
blocking after service, the times that a server has been freed are the jobs that have taken each
route, divided by b and rounded down, summed over the routes. A supply brings at most b jobs for
each server and for each time that one has been freed. A batch of varying size has no such bounds:
if it starts sooner, it can leave a job behind.

No job takes room that another is waiting for, so no clock is cancelled. Each bound is nondecreasing
in the counts, the capacities, the servers and the limits, and in the first jobs of a station that
has no bound on its room. By induction on the steps of the slow run, the fast run has then taken
each of them by the same time. This is the classical argument for lines, and it needs no solver.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterator
from typing import Any

from schemeverify.formats.networks.model import NetworkModel
from schemeverify.formats.networks.network import (
    BASIC_FEATURES,
    EXIT,
    Amount,
    Features,
    Limit,
    Network,
    Station,
)
from schemeverify.model.expressions import Constant
from schemeverify.verification.trusted import completion_times
from schemeverify.verification.trusted.order_question import OrderQuestion

_FEATURES = Features(
    tables=(*(table for table in BASIC_FEATURES.tables if table != "classes"), "limits"),
    keys=("arrivals", "service", "next", "jobs", "servers", "capacity", "supply", "joins", "batch"),
    choices={
        "when_full": ("lose", "stop"),
        "blocking": ("after-service", "before-service", "kanban"),
        "discipline": ("fcfs", "lcfs"),
        "routing": ("round-robin", "fork"),
    },
)


def obstacles_to_counting(asked: OrderQuestion) -> Iterator[str]:
    """Why the argument does not show that the watched events are never later, if it does not."""
    question = asked.question
    if asked.for_all or question.extra or question.rename:
        yield "it is for fixed numbers, with no extra epochs and no event renamed"
    elif completion_times.failing_stations(asked.slow):
        yield from completion_times.obstacles_in_networks(asked)
        yield from completion_times.obstacles_in_change(asked)
        yield from _without_failures(completion_times.failure_free_question(asked))
    else:
        yield from _without_failures(asked)


def _without_failures(asked: OrderQuestion) -> Iterator[str]:
    slow, fast = asked.slow, asked.fast
    if not (isinstance(slow, NetworkModel) and isinstance(fast, NetworkModel)):
        yield "both models must be networks"
        return
    counted = {*slow.events, EXIT, *(f"{c.name}.departure" for c in slow.network.classes)}
    yield from (f"{name} is not counted" for name in asked.question.watch if name not in counted)
    for model in slow, fast:
        yield from _obstacles_in(model.network, asked.question.faster)
    if _layout(slow) != _layout(fast):
        yield "the networks differ in more than their sizes"
        return
    for one, other in zip(slow.network.stations, fast.network.stations, strict=True):
        if _value(other.capacity) < _value(one.capacity):
            yield f"{one.name} has less room in BIG"
        if _value(other.servers) < _value(one.servers):
            yield f"{one.name} has fewer servers in BIG"
        added = _value(other.classes[0].jobs) - _value(one.classes[0].jobs)
        if added < 0 or (added and _is_bounded(other)):
            yield f"the first jobs of {one.name} are fewer in BIG, or take up more room"
    for limit, raised in zip(slow.network.limits, fast.network.limits, strict=True):
        if _value(raised.jobs) < _value(limit.jobs):
            yield f"{limit.name} is lower in BIG"


def _obstacles_in(network: Network, faster: Collection[str]) -> Iterator[str]:
    for _, key in network.outside(_FEATURES):
        yield f"the key {key!r} is not covered"
    ways_in = Counter[Station | Limit]()
    for station in network.stations:
        own = station.classes[0]
        senders = [link.source.station for link in network.links_into(station)]
        from_outside = len(network.entries(station))
        most_from_one = max(Counter(senders).values(), default=0)
        ways_in[station] = most_from_one if station.joins else len(senders)
        ways_in[station] += from_outside
        for limit in _finite_limits(station):
            ways_in[limit] += from_outside + sum(limit not in it.limits for it in senders)
            if station.joins or own.routing == "fork":
                yield f"jobs fork or join within {limit.name}"
        if (station.finite or own.supplied) and (ways_in[station] > 1 or station in senders):
            yield f"jobs come to {station.name} by several ways, or from itself"
        if station.batch and not station.batch.fixed:
            yield f"the batches of {station.name} vary in size"
        if station.loses and _is_bounded(station) and f"{own.name}.arrival" in faster:
            yield f"an arrival that comes sooner to {station.name} can be lost"
    for limit in network.limits:
        if ways_in[limit] > 1:
            yield f"jobs come into {limit.name} by several ways"


def _layout(model: NetworkModel) -> list[Any]:
    """All that the counts depend on, except the sizes that may grow."""
    events = [(e.name, [(o.name, o.probability) for o in e.outcomes]) for e in model.rules.events]
    stations = [
        (
            station.name,
            station.blocking,
            station.loses,
            station.batch and _value(station.batch.most),
            [(part.senders[0].name, part.needed) for part in station.joins],
            [limit.name for limit in station.limits],
            [
                (c.supplied, c.routing, [r.target and r.target.name for r in c.routes])
                for c in station.classes
            ],
        )
        for station in model.network.stations
    ]
    return [events, stations, [limit.name for limit in model.network.limits]]


def _finite_limits(station: Station) -> list[Limit]:
    return [limit for limit in station.limits if not limit.jobs.unlimited]


def _is_bounded(station: Station) -> bool:
    return station.finite or bool(_finite_limits(station))


def _value(amount: Amount) -> Any:
    assert isinstance(amount.expression, Constant)
    return amount.expression.value
