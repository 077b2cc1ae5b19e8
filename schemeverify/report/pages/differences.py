"""What a comparison changes, for the table and the pictures at the top of its page."""

from __future__ import annotations

from collections.abc import Iterator

from schemeverify.formats.loading import current_values
from schemeverify.formats.networks.model import NetworkModel
from schemeverify.model.base import Model
from schemeverify.model.descriptions import show_description
from schemeverify.report.drawing.stations import Remark

Row = tuple[str, str, str]  # what is changed, its value before, and its value after

_MARKED = Remark("changed", 0.5)


def changed_rows(before: Model, after: Model) -> Iterator[Row]:
    """The parameters, sizes and laws that both models have, and that differ."""
    for old, new in zip(_described(before), _described(after), strict=True):
        yield from ((name, it, new[name]) for name, it in old.items() if new.get(name, it) != it)


def changed_stations(before: Model, after: Model) -> dict[str, Remark]:
    """A mark for each station of `after` that is new, or of which a size or a law differs."""
    if not (isinstance(before, NetworkModel) and isinstance(after, NetworkModel)):
        return {}
    owners = {name.rpartition(".")[0] for name, _, _ in changed_rows(before, after)}
    old = {station.name for station in before.network.stations}
    return {
        station.name: _MARKED
        for station in after.network.stations
        if station.name not in old or owners & {station.name, *(c.name for c in station.classes)}
    }


def _described(model: Model) -> tuple[dict[str, str], dict[str, str]]:
    values = {name: show_description(value) for name, value in current_values(model).items()}
    return values, {event: law.in_decimals() for event, law in model.times.items()}
