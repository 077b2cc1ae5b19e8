"""Find the parts of a network that no job can reach, which most often means a forgotten key."""

from __future__ import annotations

from collections.abc import Iterator

from schemeverify.errors import excerpt
from schemeverify.formats.networks.network import JobClass, Network, Sender


def unreached_classes(network: Network) -> list[JobClass]:
    """By the keys in the file, so that the answer holds at every value of the parameters."""
    classes = {job_class.name: job_class for job_class in network.classes}
    reached: list[Sender] = [*network.sources, *filter(_has_jobs_of_its_own, network.classes)]
    seen = set(reached)
    for sender in reached:
        new = [classes[name] for name in _next_names(sender) if classes[name] not in seen]
        reached += new
        seen.update(new)
    return [job_class for job_class in network.classes if job_class not in seen]


def reach_warnings(network: Network) -> Iterator[str]:
    unreached = unreached_classes(network)
    if len(unreached) == len(network.classes):
        cause = "no job ever enters the network; give a station 'arrivals', 'supply' or 'jobs'"
        yield f"{network.source['stations'].place}: {cause}"
    elif unreached:
        names = excerpt(", ".join(job_class.name for job_class in unreached), 200)
        yield f"{unreached[0].source.place}: no job can reach {names}; is a 'next' missing?"


def _has_jobs_of_its_own(job_class: JobClass) -> bool:
    return "arrivals" in job_class.source or job_class.supplied or job_class.jobs.text != "0"


def _next_names(sender: Sender) -> list[str]:
    """With those whose probability is 0 at present, which have no route."""
    field = sender.source.get("next", {})
    if isinstance(field.value, dict):
        return list(field.table())
    return [name for name, target, _ in sender.routes if target]
