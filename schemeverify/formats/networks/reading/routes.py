"""Read `next` and `routing`, which say where a class or a source sends its jobs."""

from __future__ import annotations

import re
from dataclasses import replace
from fractions import Fraction
from typing import NoReturn, cast, get_args

from schemeverify.errors import excerpt, unknown_name
from schemeverify.formats.fields import Field
from schemeverify.formats.networks.network import (
    Amount,
    JobClass,
    Route,
    Routing,
    Sender,
    Source,
    Station,
)
from schemeverify.formats.networks.reading.values import ValueReader, listed, require_fixed
from schemeverify.model.expressions import ONE, ZERO, Constant, Kind, apply, constant
from schemeverify.model.probabilities import rounding_warning, unrounded
from schemeverify.model.syntax import parse, show


def read_routes(
    values: ValueReader, sender: Sender, classes: dict[str, JobClass], stations: dict[str, Station]
) -> None:
    owner, choices = sender.source, get_args(Routing)
    field = owner["next"] if isinstance(sender, Source) else owner.get("next", {})
    if not isinstance(field.value, list):
        if "routing" in owner:
            raise owner["routing"].error('it chooses from a list, such as next = ["a", "b"]')
        sender.routes += _random_routes(values, field, classes, stations)
        if isinstance(sender, Source) and not all(route.target for route in sender.routes):
            _refuse_remainder(values, field, sender.routes[-1])
        return
    if "routing" not in owner:
        raise field.error(f"a list needs a routing, one of: {', '.join(choices)}")
    sender.routing = cast(Routing, owner["routing"].choice("routing", choices))
    for item in field.items():
        if item.text() in stations and item.text() not in classes:
            raise item.error(f"{item.text()} has classes; name the class that the job joins")
    sender.routes += (Route(to.name, to, "1") for to in listed(field, "station or class", classes))


def _refuse_remainder(values: ValueReader, field: Field, remainder: Route) -> NoReturn:
    """Open probabilities are refused even if they sum to 1: arguments read the file's routes."""
    left_over = parse(remainder.probability, values.parameters)
    require_fixed(left_over, field, "a source's probabilities must be fixed numbers")
    raise field.error("a source sends every job somewhere, so these must sum to 1")


def _random_routes(
    values: ValueReader, field: Field, classes: dict[str, JobClass], stations: dict[str, Station]
) -> list[Route]:
    if not isinstance(field.value, str | dict):
        raise field.error('write next = "weld", or next = { weld = 0.7, cut = 0.1 }')
    given = {field.text(): Field(1, field.place)} if type(field.value) is str else field.table()
    chances = {name: values.amount(entry, Kind.RATIONAL) for name, entry in given.items()}
    for name, chance in chances.items():
        if name in stations and name not in classes:
            raise chance.source.error(f"{name} has classes; name the class that the job joins")
        if name not in classes:
            raise chance.source.error(
                unknown_name("station or class", name, classes),
                "there is no name for the exit: jobs that 'next' sends nowhere leave",
            )
        cause = f"the probability {show(chance.expression)} is negative"
        values.require(f"{chance} >= 0", chance.source, cause)
    chances = _unrounded(values, chances, field)
    total = apply("+", ZERO, *(chance.expression for chance in chances.values()))
    terms = " + ".join(map(str, chances.values())) or "0"
    cause = f"the probabilities sum to {excerpt(show(total))}, which is more than 1"
    values.require(f"{terms} <= 1", field, cause)
    routes = [Route(n, classes[n], str(p)) for n, p in chances.items() if not p.equals(0)]
    if total == ONE:
        values.relied_on.append(f"{terms} == 1")
        return routes
    exit_name = "leave"
    while exit_name in chances:
        exit_name += " the network"
    return [*routes, Route(exit_name, None, " - ".join(["1", *map(str, chances.values())]))]


def _unrounded(values: ValueReader, chances: dict[str, Amount], field: Field) -> dict[str, Amount]:
    """Thirds that are written as decimals must not let jobs leak out of a closed network."""
    amounts = chances.values()
    given = [Fraction(a.expression.value) for a in amounts if isinstance(a.expression, Constant)]
    texts = [str(amount.source.value) for amount in amounts]
    # Fractions, and a remainder such as "1 - p", say exactly what is meant.
    exact = sum("/" in text for text in texts) == len(amounts) or any(
        re.search(r"(?<!\d[eE])-", text) for text in texts
    )
    if exact or len(given) < len(amounts) or not (meant := unrounded(given, may_fall_short=True)):
        return chances
    advice = '; if the rest should leave, write fractions such as "333/1000"' * (sum(given) < 1)
    values.warnings.append(f"{field.place}: {rounding_warning(given, meant)}{advice}")
    values.relied_on += (f"{a} == {value}" for a, value in zip(amounts, given, strict=True))
    return {
        name: replace(amount, text=f"({value})", expression=constant(value))
        for (name, amount), value in zip(chances.items(), meant, strict=True)
    }
