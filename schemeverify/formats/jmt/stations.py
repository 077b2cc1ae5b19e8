"""A node's queue and servers, as they are for the classes that come there."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

from schemeverify.formats.jmt.document import SERVING, JobClass, Kind, Node, Setting
from schemeverify.formats.jmt.laws import NO_TIME, Law, law_of, law_of_strategy

# What becomes of a job that finds a station or a region full, as a value of `blocking`.
Rule = Literal["lose", "after-service", "kanban"]

_RULES: dict[str, Rule | None] = {
    "drop": "lose",
    "BAS blocking": "after-service",
    "waiting queue": None,
}
_GET_STRATEGIES = ("FCFSstrategy", "LCFSstrategy")
_OF_QUEUES = (
    "size",
    "dropStrategies",
    "retrialDistributions",
    "QueuePutStrategy",
    "Impatience",
    *_GET_STRATEGIES,
)
_OF_SERVERS = (
    "maxJobs",
    "maxRunning",
    "numberOfVisits",  # JMT ignores it
    "ServiceStrategy",
    "PSStrategy",
    "serviceWeights",
    "classParallelism",
    "serverNames",
    "serversPerServerType",
    "serverCompatibilities",
    "schedulingPolicy",
)
# Among jobs of one priority. Under FCFSPR a newcomer never goes first, and so never preempts.
_ORDERS = {"TailStrategy": "fcfs", "FCFSPRStrategy": "fcfs", "HeadStrategy": "lcfs"}
_ORDERS_OF_ONE_CLASS = dict.fromkeys(("RandStrategy", "SEPTStrategy", "LEPTStrategy"), "fcfs")


@dataclass(frozen=True)
class Station:
    service: Mapping[JobClass, Law]
    servers: int | None = 1  # None: unlimited
    discipline: str = "fcfs"
    patience: Mapping[JobClass, Law] = field(default_factory=dict)
    capacity: int | None = None
    rule: Rule | None = None  # what a sender does when this station is full
    keeps_order: bool = True  # whether the jobs of a class leave in the order in which they came

    @property
    def shares_servers(self) -> bool:
        return self.discipline in ("processor-sharing", "egalitarian", "preemptive-priority")

    def extends_queue(self, places: int) -> bool:
        """Whether jobs that wait outside for one of so many places are served as if inside."""
        in_order = self.discipline == "fcfs" or len(self.service) == 1
        return in_order and not self.shares_servers and places >= (self.servers or places + 1)


def read_station(node: Node, classes: Sequence[JobClass], notes: list[str]) -> Station:
    """A node that serves nobody is a station with no service time."""
    if node.kind in SERVING:
        station = _serving(node, classes)
    else:
        # A class switch passes on the next job without waiting for the last to be accepted.
        servers = None if node.kind is Kind.SWITCH_EXIT else 1
        station = Station(dict.fromkeys(classes, NO_TIME), servers)
    if not node.sections or (queue := node.sections[0]).java_class != "Queue":
        return station
    size = queue["size"].integer()
    if size <= 0:
        return station
    if node.kind not in SERVING:
        raise node.refusal("a finite queue at a node that serves nobody")
    entries = [queue["dropStrategies"].of_class(job_class) for job_class in classes]
    if any(entry.text == "retrial" for entry in entries):
        raise queue.refusal("retrials")
    rule, *others = {entry.among(_RULES, "drop rule") for entry in entries}
    if others:
        raise queue.refusal("drop rules that differ between classes")
    if rule:
        return replace(station, capacity=size, rule=rule)
    if not station.extends_queue(size):
        raise queue.refusal("a waiting queue that changes the order or the number of services")
    notes.append(f"{node.name} has no capacity, since its waiting queue takes any number of jobs")
    return station


def _serving(node: Node, classes: Sequence[JobClass]) -> Station:
    queue, server, _ = node.sections
    if (taking := queue.find("FCFSstrategy")) and taking.java_class not in _GET_STRATEGIES:
        # JMT names this parameter FCFSstrategy whatever the policy.
        raise taking.refusal(f"the queue policy {taking.java_class}")
    queue.allow_only(_OF_QUEUES)
    server.allow_only(_OF_SERVERS)
    _require_equal_servers(server, classes)
    service = {}
    for job_class in classes:
        if not (law := law_of_strategy(server["ServiceStrategy"].of_class(job_class))):
            raise server.error(f"jobs of {job_class.name} come here, but have no service time")
        service[job_class] = law
    if node.kind is Kind.DELAY:
        return Station(service, None, keeps_order=False)
    station = Station(service, server["maxJobs"].integer(), keeps_order=False)
    if node.kind is Kind.SHARED_SERVER:
        return replace(station, discipline=_sharing(server, station))
    discipline = _queueing(queue, classes)
    policy = queue["QueuePutStrategy"].of_class(classes[0]).java_class.removesuffix("Priority")
    return replace(
        station,
        discipline=discipline,
        patience=_patience(queue, classes),
        keeps_order=station.servers == 1 and _ORDERS.get(policy) == "fcfs" and discipline != "lcfs",
    )


def _require_equal_servers(server: Setting, classes: Sequence[JobClass]) -> None:
    if (types := server.find("serversPerServerType")) and types.parts:
        compatible = server["serverCompatibilities"].parts
        if [count.integer() for count in types.parts] != [server["maxJobs"].integer()] or any(
            row.of_class(it).text != "true" for row in compatible for it in classes
        ):
            raise types.refusal("servers of different types")
    needed = server.find("classParallelism")
    if needed and any(needed.of_class(job_class).integer() != 1 for job_class in classes):
        raise needed.refusal("a job that takes several servers")


def _queueing(queue: Setting, classes: Sequence[JobClass]) -> str:
    strategies = queue["QueuePutStrategy"]
    name, *others = {strategies.of_class(job_class).java_class for job_class in classes}
    if others:
        raise strategies.refusal("queue policies that differ between classes")
    levels, plain = len({it.priority for it in classes}), name.removesuffix("Priority")
    ranked = plain != name and levels > 1
    order = _ORDERS.get(plain)
    if len(classes) == (levels if ranked else 1):  # the order within a class changes no count
        order = "fcfs" if order and ranked else order or _ORDERS_OF_ONE_CLASS.get(plain)
    if queue.find("LCFSstrategy"):  # jobs are taken from the far end of the queue
        order = "lcfs" if name == "TailStrategy" else None
    if not order or (ranked and order != "fcfs"):
        raise strategies.refusal(f"the queue policy {name}")
    if ranked:
        return "preemptive-priority" if plain == "FCFSPRStrategy" else "priority"
    return order


def _sharing(server: Setting, station: Station) -> str:
    classes = list(station.service)
    if (running := server.find("maxRunning")) and running.integer() > 0:
        raise running.refusal("a limit on the jobs that share a processor")
    if not (strategies := server.find("PSStrategy")):
        return "processor-sharing"
    names = {strategies.of_class(job_class).java_class for job_class in classes}
    if len({it.priority for it in classes}) == 1:
        names = {name.removesuffix("Priority") for name in names}
    if names == {"EPSStrategy"} or (len(classes) == 1 and names <= {"DPSStrategy", "GPSStrategy"}):
        return "processor-sharing"
    if len({server["serviceWeights"].of_class(it).number() for it in classes}) == 1:
        if names == {"DPSStrategy"}:
            return "processor-sharing"
        # With exponential times, it does not matter how a class divides its share among its jobs.
        memoryless = all(law.rate for law in station.service.values())
        if names == {"GPSStrategy"} and memoryless and station.servers == 1:
            return "egalitarian"
    raise strategies.refusal(f"this form of processor sharing, {' and '.join(sorted(names))}")


def _patience(queue: Setting, classes: Sequence[JobClass]) -> dict[JobClass, Law]:
    found = {}
    for job_class in classes if queue.find("Impatience") else ():
        if (entry := queue["Impatience"].of_class(job_class)).is_off:
            continue
        if entry.java_class != "Reneging":
            raise entry.refusal(entry.java_class.lower())
        found[job_class] = law_of(entry)
    return found
