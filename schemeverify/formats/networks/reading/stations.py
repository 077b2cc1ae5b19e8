"""Read a station, and a class of jobs at one."""

from __future__ import annotations

from typing import cast, get_args

from schemeverify.formats.fields import Field
from schemeverify.formats.networks.network import (
    BLOCKINGS,
    QUEUEING,
    SHARING,
    Batch,
    Fails,
    JobClass,
    Station,
)
from schemeverify.formats.networks.reading.refusals import IN_RULES
from schemeverify.formats.networks.reading.values import ValueReader, require_fixed
from schemeverify.model.expressions import Kind

JOB_KEYS = ("arrivals", "supply", "service", "patience", "next", "routing", "jobs")
_STATION_KEYS = (
    "servers",
    "capacity",
    "when_full",
    "blocking",
    "discipline",
    "speed",
    "joins",
    "batch",
    "failure",
    "repair",
    "fails",
)
# Features that users may try at a station but only rules can express, each with a catalog example.
_BEYOND = dict.fromkeys(("polling", "switchover", "setup", "vacation"), "polling")
_BEYOND |= dict.fromkeys(("base_stock", "stock", "reorder", "demand"), "base-stock")


def read_station(values: ValueReader, name: str, field: Field) -> Station:
    for key, entry in field.table().items():
        word = str(entry.value) if key == "discipline" else key
        if nearest := _BEYOND.get(word):
            raise entry.error(f"networks have no {word}, but {IN_RULES.format(nearest)}")
    field.table((*JOB_KEYS, *_STATION_KEYS))
    return Station(
        name,
        values.key(name, field),
        field,
        values.at_least(1, field, "servers", 1),
        values.at_least(1, field, "capacity", "inf"),
        field.get("when_full", "stop").choice("when_full", ("lose", "stop")) == "lose",
        field.get("blocking", BLOCKINGS[0]).choice("blocking", BLOCKINGS),
        field.get("discipline", QUEUEING[0]).choice("discipline", (*QUEUEING, *SHARING)),
        field.optional("batch", lambda _: _batch(values, field)),
        _fails(values, field),
    )


def _batch(values: ValueReader, station: Field) -> Batch:
    if not isinstance((field := station["batch"]).value, dict):
        return Batch(size := values.size(station, "batch"), size)
    field.table(("min", "max"))
    if "max" not in field:
        raise field.error("'max' is missing")
    batch = Batch(values.size(field, "min"), values.size(field, "max"))
    values.require(f"{batch.least} <= {batch.most}", field, "min is above max")
    return batch


def _fails(values: ValueReader, station: Field) -> Fails | None:
    if not any(key in station for key in ("failure", "repair", "fails")):
        return None
    for key in ("failure", "repair"):
        station[key].distribution(values.parameters)
    choices = get_args(Fails)
    return cast(Fails, station.get("fails", choices[0]).choice("value of fails", choices))


def read_job_class(
    values: ValueReader, name: str, key: str, field: Field, station: Station
) -> JobClass:
    field["service"].distribution(values.parameters)
    if "supply" in field:
        field["supply"].choice("supply", ("unlimited",))
    priority = 0
    if station.discipline.endswith("priority") and field is not station.source:
        priority = _priority(values, field["priority"])
    elif "priority" in field:
        values.warn_ignored(
            field["priority"], f"the discipline of {station.name} has no priorities"
        )
    job_class = JobClass(name, key, field, station, values.at_least(0, field, "jobs", 0), priority)
    station.classes.append(job_class)
    return job_class


def _priority(values: ValueReader, field: Field) -> int:
    amount = values.amount(field, Kind.INTEGER)
    require_fixed(amount.expression, field, "a priority must be a fixed number")
    amount.fixed()  # records the value, for exported rules to list as an assumption
    priority: int = field.constant(values.parameters, Kind.INTEGER)
    return priority
