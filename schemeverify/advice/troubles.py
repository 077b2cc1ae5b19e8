"""What a network's layout and loads show to be wrong with it, before any change is weighed."""

from __future__ import annotations

from typing import NamedTuple

from schemeverify.advice.effects import overload_of
from schemeverify.formats.networks.model import NetworkModel
from schemeverify.formats.networks.reach import unreached_classes
from schemeverify.model.base import Model


class Troubles(NamedTuple):
    """These become the fields of the same names in `Advice`."""

    unreached: tuple[str, ...] = ()
    empty: bool = False
    overload: str | None = None


def troubles_of(model: Model) -> Troubles:
    if not isinstance(model, NetworkModel):
        return Troubles()
    unreached = tuple(job_class.name for job_class in unreached_classes(model.network))
    return Troubles(unreached, len(unreached) == len(model.network.classes), overload_of(model))
