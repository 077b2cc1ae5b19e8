"""Ciw's nodes as stations, and its classes of customers as the classes of each station."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from math import inf
from typing import Any

from schemeverify.errors import InputError, Place, error_at
from schemeverify.formats.ciw.laws import law_of, never_ends, only_value
from schemeverify.formats.ciw.objects import exact, kind_of
from schemeverify.formats.ciw.routers import Route, Visit, route_of
from schemeverify.formats.fields import python_document
from schemeverify.formats.loading import read_model
from schemeverify.model.base import Model

_NAME = "Ciw network"

Table = dict[str, Any]


def from_ciw(network: Any, *, node_class: type | Sequence[type] | None = None) -> Model:
    """Build a queueing network from one that was made for the simulator Ciw.

    Node 1 becomes the station `node1` and, if there are several classes, its customers of the class
    `A` become `node1_A`. Batch arrivals there become the source `node1_batches`, and
    `system_capacity` the limit `system`. Arrivals at a full node are lost, and other jobs are
    blocked after service. A float is read as the simple fraction that was rounded to it, if there
    is one. `server_priority_functions` are ignored, since servers are alike.

    Parameters
    ----------
    network
        What `ciw.create_network` returned.
    node_class
        The argument of `ciw.Simulation`, which says where there is processor sharing.

    Returns
    -------
    Model
        The network, without the nodes and classes that no customer reaches.

    Raises
    ------
    InputError
        If something cannot be expressed exactly. The message names the node and the feature.

    Examples
    --------
    >>> import schemeverify as sv
    >>> import ciw
    >>> queue = ciw.create_network(
    ...     arrival_distributions=[ciw.dists.Exponential(1)],
    ...     service_distributions=[ciw.dists.Exponential(2)],
    ...     number_of_servers=[1],
    ...     queue_capacities=[2],
    ... )
    >>> sv.info(sv.from_ciw(queue)).states
    4
    """
    if kind_of(network) != "Network":
        found = type(network).__name__
        raise InputError(f"expected the Network that ciw.create_network returns, found {found}")
    count = network.number_of_nodes
    classes = node_class if isinstance(node_class, Sequence) else [node_class] * count
    if len(classes) != count:
        raise InputError(f"node_class lists {len(classes)} classes, but there are {count} nodes")
    kinds = ["Node" if given is None else kind_of(given) for given in classes]
    return read_model(python_document(_Reader(network, kinds).document(), _NAME), {})


def _refusal(node: int, argument: str, cause: str) -> InputError:
    return error_at(Place(f"{_NAME}: node {node}, {argument}"), cause)


class _Reader:
    def __init__(self, network: Any, kinds: list[str]) -> None:
        self._network, self._kinds = network, kinds
        self._entries = [
            Visit(node, name)
            for node in range(1, network.number_of_nodes + 1)
            for name in network.customer_class_names
            if not never_ends(self._given(Visit(node, name), "arrival_distributions"))
        ]
        if not self._entries:
            raise error_at(Place(_NAME), "no customers arrive, so nothing ever happens")
        # Ciw wants a law for every class at every node, but only these are ever used.
        routes: dict[Visit, Route] = {}
        for visit in (pending := list(self._entries)):
            if visit not in routes:
                routes[visit] = route_of(network, visit)
                pending += routes[visit].targets
        self._routes = dict(sorted(routes.items()))

    def document(self) -> Table:
        stations = {f"node{v.node}": self._station(v.node) for v in self._routes}
        classes, sources = {}, {}
        for visit in self._routes:
            station = stations[f"node{visit.node}"]
            jobs = self._jobs(visit)
            if visit in self._entries:
                arrivals = self._law(visit, "arrival_distributions")
                if (size := self._batch(visit)) == 1:
                    jobs["arrivals"], station["when_full"] = arrivals, "lose"
                else:
                    source = {"arrivals": arrivals, "next": self._name(visit), "batch": size}
                    sources[f"{self._name(visit)}_batches"] = source | {"when_full": "lose"}
            if station.get("discipline", "").endswith("priority"):
                jobs["priority"] = self._priority(visit) + 1
            if self._network.number_of_classes == 1:
                station |= jobs
            else:
                classes[self._name(visit)] = {"station": f"node{visit.node}", **jobs}
        tables = {"stations": stations, "classes": classes, "sources": sources}
        if (most := getattr(self._network, "system_capacity", inf)) != inf:
            tables["limits"] = {"system": {"stations": list(stations), "jobs": most}}
        return {key: table for key, table in tables.items() if table}

    def _name(self, visit: Visit) -> str:
        suffix = f"_{visit.customers}" if self._network.number_of_classes > 1 else ""
        return f"node{visit.node}{suffix}"

    def _given(self, visit: Visit, argument: str) -> Any:
        return getattr(self._network.customer_classes[visit.customers], argument)[visit.node - 1]

    def _law(self, visit: Visit, argument: str) -> str:
        return law_of(self._given(visit, argument), visit.place(argument))

    def _priority(self, visit: Visit) -> int:
        return int(self._network.priority_class_mapping[visit.customers])

    def _servers(self, node: int) -> float:
        servers = self._network.service_centres[node - 1].number_of_servers
        if not isinstance(servers, int | float):
            cause = f"a {kind_of(servers)} depends on the time of day, which a network cannot"
            raise _refusal(node, "number_of_servers", cause)
        return servers

    def _capacity(self, node: int) -> float:
        """Ciw's queue capacity leaves out the servers."""
        return self._servers(node) + float(
            self._network.service_centres[node - 1].queueing_capacity
        )

    def _station(self, node: int) -> Table:
        sizes = {"servers": self._servers(node), "capacity": self._capacity(node)}
        station: Table = {key: "inf" if size == inf else int(size) for key, size in sizes.items()}
        visits = [visit for visit in self._routes if visit.node == node]
        match kind := self._kinds[node - 1]:
            case "Node" | "ExactNode":
                return station | self._queueing(node, visits)
            case "PSNode":
                return station | self._sharing(node, visits)
            case _:
                raise _refusal(node, "node_class", f"{kind} cannot be expressed")

    def _queueing(self, node: int, visits: list[Visit]) -> Table:
        centre = self._network.service_centres[node - 1]
        if centre.ps_threshold != 1:
            cause = "Ciw uses this only at a PSNode; give from_ciw the simulation's node_class"
            raise _refusal(node, "ps_thresholds", cause)
        if self._servers(node) == inf:
            return {}
        order, levels = kind_of(centre.service_discipline), Counter(map(self._priority, visits))
        preempts = len(levels) > 1 and centre.priority_preempt
        # Times are drawn when service starts, so the order within one class changes no epoch.
        if order in ("LIFO", "SIRO") and len(levels) == len(visits) and not preempts:
            order = "FIFO"
        if order == "LIFO" and len(levels) == 1:
            return {"discipline": "lcfs"}
        if order != "FIFO":
            cause = f"{order} cannot be expressed for the classes and priorities that are here"
            raise _refusal(node, "service_disciplines", cause)
        if preempts and preempts != "resume":
            cause = f"preempted jobs can only 'resume', not {preempts!r}"
            raise _refusal(node, "priority_classes", cause)
        if preempts:
            self._refuse_blocking(visits, "priority_classes", "preemption")
            return {"discipline": "preemptive-priority"}
        return {"discipline": "priority"} if len(levels) > 1 else {}

    def _sharing(self, node: int, visits: list[Visit]) -> Table:
        """Up to `number_of_servers` jobs are in service, and share `ps_thresholds` processors."""
        self._refuse_blocking(visits, "node_class", "processor sharing")
        most, processors = self._servers(node), self._network.service_centres[node - 1].ps_threshold
        if most == inf and isinstance(processors, int):
            return {"discipline": "processor-sharing", "servers": processors}
        if most != inf and len(set(map(self._priority, visits))) > 1:
            cause = "priorities at a PSNode that limits the jobs in service cannot be expressed"
            raise _refusal(node, "priority_classes", cause)
        return {"speed": f"min(1, ({exact(processors)}) / max(1, min(node{node}.jobs, {most})))"}

    def _refuse_blocking(self, visits: list[Visit], argument: str, feature: str) -> None:
        for target in (target for visit in visits for target in self._routes[visit].targets):
            if self._capacity(target.node) != inf:
                cause = f"{feature} cannot be expressed where node {target.node} may block a job"
                raise _refusal(visits[0].node, argument, cause)

    def _jobs(self, visit: Visit) -> Table:
        changes = self._network.customer_classes[visit.customers].class_change_time_distributions
        if any(law is not None for law in changes.values()):
            cause = "a change of class while waiting cannot be expressed"
            raise error_at(visit.place("class_change_time_distributions"), cause)
        jobs = {"service": self._law(visit, "service_distributions"), **self._next(visit)}
        if jobs["service"].startswith("recorded") and self._servers(visit.node) != 1:
            cause = "with several servers, a Sequential starts again even after an infinite time"
            raise error_at(visit.place("service_distributions"), cause)
        waits = self._servers(visit.node) != inf and self._kinds[visit.node - 1] != "PSNode"
        if waits and not never_ends(self._given(visit, "reneging_time_distributions")):
            jobs["patience"] = self._law(visit, "reneging_time_distributions")
        return jobs

    def _next(self, visit: Visit) -> Table:
        route, place = self._routes[visit], visit.place("routing")
        finite = [target.node for target in route.targets if self._capacity(target.node) != inf]
        if visit.node in finite:
            cause = "in Ciw a job that returns to its own full node blocks itself; here it stays"
            raise error_at(place, f"{cause} in its place, so the node needs an unlimited queue")
        if not route.routing:
            shares = {self._name(target): str(chance) for target, chance in route.targets.items()}
            return {"next": shares} if shares else {}
        if route.routing == "shortest-queue" and finite:
            cause = f"LoadBalancing may choose node {finite[0]} when it is full, and wait for it"
            raise error_at(place, f"{cause}; shortest-queue routing chooses among those with room")
        users = sum(other.router is route.router for other in self._routes.values())
        if route.routing == "round-robin" and users > 1:
            raise error_at(place, "a Cycle that classes or nodes share cannot be expressed")
        return {"next": list(map(self._name, route.targets)), "routing": route.routing}

    def _batch(self, visit: Visit) -> int:
        if self._given(visit, "baulking_functions") is not None:
            cause = "a function cannot be read; a fixed threshold can be given as a queue capacity"
            raise error_at(visit.place("baulking_functions"), cause)
        size = only_value(self._given(visit, "batching_distributions"))
        if not isinstance(size, int) or size < 1:
            cause = "only batches of one whole, positive size can be expressed"
            raise error_at(visit.place("batching_distributions"), cause)
        return size
