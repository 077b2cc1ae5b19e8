"""Finite capacity regions, and the queues in which jobs wait to enter them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from schemeverify.formats.jmt.document import SERVING, Document, JobClass, Kind, Node, Setting
from schemeverify.formats.jmt.laws import NO_TIME
from schemeverify.formats.jmt.stations import Rule, Station
from schemeverify.formats.jmt.visits import Steps, Visit, step_to


@dataclass(eq=False)
class Region:
    setting: Setting
    jobs: int
    rule: Rule  # what a sender does when the region is full


def read_regions(
    document: Document, steps: Steps, stations: dict[Node, Station], notes: list[str]
) -> dict[str, Region]:
    """The region of each node, by name. Their queues are added to `steps` and `stations`."""
    found: dict[str, Region] = {}
    for setting in document.regions:
        members = [it.among(document.nodes, "node", "nodeName") for it in setting.all("regionnode")]
        inside = [visit for visit in steps if visit.node in members]
        classes = list(dict.fromkeys(visit.job_class for visit in inside))
        if not classes or (jobs := _most_jobs(setting, classes)) is None:
            continue
        for node in members:
            if node.name in found or node.kind not in (*SERVING, Kind.ROUTER):
                what = "two regions" if node.name in found else f"the region {setting.name}"
                raise node.refusal(f"such a node in {what}")
        region = Region(setting, jobs, "lose" if _drops(setting, classes) else "after-service")
        if region.rule != "lose" and _changes_nothing(jobs, inside, steps, stations):
            where = inside[0].node.name
            notes.append(f"jobs that wait to enter {setting.name} are counted at {where}")
        else:
            found |= {node.name: region for node in members}
    for region in dict.fromkeys(found.values()):
        if region.rule != "lose":
            _add_queue(region, found, steps, stations, notes)
    return found


def _of_classes(region: Setting, tag: str, classes: Sequence[JobClass]) -> Iterator[Setting]:
    names = {job_class.name for job_class in classes}
    return (entry for entry in region.all(tag) if entry.attribute("jobClass") in names)


def _most_jobs(region: Setting, classes: Sequence[JobClass]) -> int | None:
    def bounds(entries: Iterator[Setting] | list[Setting], attribute: str) -> list[int]:
        return [bound for entry in entries if (bound := entry.integer(attribute)) >= 0]

    overall = bounds(region.all("globalconstraint"), "maxJobs")
    overall += bounds(region.all("globalmemoryconstraint"), "maxMemory")
    own = bounds(_of_classes(region, "classconstraint", classes), "maxJobsPerClass")
    own += bounds(_of_classes(region, "classmemoryconstraint", classes), "maxMemoryPerClass")
    groups = bounds(region.all("groupconstraint"), "maxJobsPerGroup")
    groups += bounds(region.all("groupmemoryconstraint"), "maxMemoryPerGroup")
    if groups or (classes[1:] and own and (not overall or min(own) < min(overall))):
        raise region.refusal("a bound on some of the classes in a region")
    if not overall + own:
        return None
    for tag, attribute in (("classweight", "weight"), ("classsize", "size")):
        if any(entry.number(attribute) != 1 for entry in _of_classes(region, tag, classes)):
            raise region.refusal(f"jobs whose {attribute} in a region is not 1")
    return min(overall + own)


def _drops(region: Setting, classes: Sequence[JobClass]) -> bool:
    truth = {"true": True, "false": False}
    entries = _of_classes(region, "droprules", classes)
    dropped = [entry for entry in entries if entry.among(truth, "value", "dropThisClass")]
    if 0 < len(dropped) < len(classes):
        raise region.refusal("drop rules that differ between classes")
    if not dropped and len({job_class.priority for job_class in classes}) > 1:
        raise region.refusal("classes of different priorities that wait to enter a region")
    return bool(dropped)


def _changes_nothing(
    jobs: int, inside: Sequence[Visit], steps: Steps, stations: Mapping[Node, Station]
) -> bool:
    """Whether the queue outside is only the tail of one station's queue."""
    node, station = inside[0].node, stations[inside[0].node]
    returns = any(to.node is node for visit in inside for to in steps[visit].targets)
    compared = any(
        step.routing == "shortest-queue" and not step.targets.keys().isdisjoint(inside)
        for step in steps.values()
    )
    return (
        all(visit.node is node for visit in inside)
        and station.extends_queue(jobs)
        and not (station.capacity or station.patience or compared or (returns and inside[1:]))
    )


def _add_queue(
    region: Region,
    regions: Mapping[str, Region],
    steps: Steps,
    stations: dict[Node, Station],
    notes: list[str],
) -> None:
    """In JMT a job that waits for a region frees its last server, and waits its turn outside."""
    entries = [
        (visit, target)
        for visit, step in steps.items()
        for target in step.targets
        if regions.get(target.node.name) is region is not regions.get(visit.node.name)
    ]
    if not entries:
        return
    sender, name = entries[0][0].node, region.setting.name
    if not entries[1:] and _can_hold(sender, entries[0][1], regions, steps, stations):
        region.rule = "kanban"
        notes.append(f"jobs that wait to enter {name} are counted at {sender.name}")
        return
    queue = Node(f"{name} queue", Kind.REGION_QUEUE, region.setting, [])
    stations[queue] = Station({target.job_class: NO_TIME for _, target in entries})
    for visit, target in entries:
        waiting = Visit(queue, target.job_class, bound_for=target.node)
        steps[waiting] = step_to(target)
        targets = {waiting if to == target else to: p for to, p in steps[visit].targets.items()}
        steps[visit] = steps[visit]._replace(targets=targets)


def _can_hold(
    sender: Node,
    target: Visit,
    regions: Mapping[str, Region],
    steps: Steps,
    stations: Mapping[Node, Station],
) -> bool:
    """Whether jobs can wait at their last station without anything else noticing them there."""
    onward = {to.node for visit in steps if visit.node is sender for to in steps[visit].targets}
    choices = (step.targets for step in steps.values() if step.routing == "shortest-queue")
    return (
        all(node.kind in SERVING for node in (sender, target.node))
        and all(NO_TIME not in stations[node].service.values() for node in (sender, target.node))
        and not stations[sender].capacity
        and not stations[sender].shares_servers
        and sender.name not in regions
        and all(node in (sender, target.node) or node.kind is Kind.SINK for node in onward)
        and not any(to.node is sender for targets in choices for to in targets)
    )
