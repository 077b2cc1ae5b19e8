"""Set a network's capacities, servers and jobs by name, as `--set cut.capacity=4` does."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from schemeverify.errors import Place, error_at, unknown_name
from schemeverify.formats.fields import Field
from schemeverify.formats.networks.network import Network
from schemeverify.formats.text import composed
from schemeverify.model.expressions import Constant, Kind
from schemeverify.model.values import Value, show_value

_KEYS = {"stations": ("capacity", "servers", "jobs"), "classes": ("jobs",), "limits": ("jobs",)}


def size_names(document: Field) -> dict[str, tuple[str, str, str]]:
    """The table, owner and key that each name stands for. A parameter of that name comes first."""
    if "stations" not in document:
        return {}
    names = {
        f"{owner}.{key}": (table, owner, key)
        for table, keys in _KEYS.items()
        for owner in document.get(table, {}).table()
        for key in keys
    }
    parameters = document.get("parameters", {}).table()
    return {name: path for name, path in names.items() if name not in parameters}


def size_values(network: Network) -> dict[str, Value]:
    """The value that each size has, by the name that sets it."""
    amounts = {f"{limit.name}.jobs": limit.jobs for s in network.stations for limit in s.limits}
    for station in network.stations:
        amounts[f"{station.name}.capacity"] = station.capacity
        amounts[f"{station.name}.servers"] = station.servers
        amounts |= {f"{job_class.name}.jobs": job_class.jobs for job_class in station.classes}
    found = {name: amount.expression for name, amount in amounts.items()}
    return {name: it.value for name, it in found.items() if isinstance(it, Constant)}


def sizes_among(document: Field, settings: Mapping[str, object]) -> dict[str, Value]:
    names = size_names(document) if settings else {}
    given = {composed(name): value for name, value in settings.items()}
    known = [*document.get("parameters", {}).table(), *names] if names else []
    for name in given:
        if names and "." in name and name not in known:
            raise error_at(Place(document.place.file), unknown_name("parameter", name, known))
    return {
        name: Field(value, Place(document.place.file, (f"setting {name}",))).constant(
            {}, Kind.INTEGER, unlimited=True
        )
        for name, value in given.items()
        if name in names
    }


def with_sizes(document: Field, sizes: Mapping[str, Value]) -> Field:
    """The document as it would be with these numbers written in it."""
    if not sizes:
        return document
    names, value = size_names(document), dict(document.value)
    for name, size in sizes.items():
        table, owner, key = names[name]
        document[table][owner].table()  # refuses anything else, with its place
        written = size if isinstance(size, int) else show_value(size)
        value[table] = {**value[table], owner: {**value[table][owner], key: written}}
    return replace(document, value=value)
