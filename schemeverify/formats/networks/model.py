"""A network as a model: rules that remember where they came from."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from immutabledict import immutabledict

from schemeverify.errors import InputError
from schemeverify.formats.fields import Field
from schemeverify.formats.header import Header, read_claims
from schemeverify.formats.networks.compiler import Compiler, discipline_of
from schemeverify.formats.networks.disciplines import Ordered
from schemeverify.formats.networks.network import Network
from schemeverify.formats.networks.occupancy import stations_in_words
from schemeverify.formats.networks.reading.document import read_network
from schemeverify.formats.networks.room import parts_variable
from schemeverify.formats.networks.routing import waiting_ways
from schemeverify.formats.rules import read_rules
from schemeverify.model.base import Origin
from schemeverify.model.expressions import apply
from schemeverify.model.interpreter import RulesModel
from schemeverify.model.rules import Rules
from schemeverify.model.syntax import mentioned


@dataclass(frozen=True)
class Compiled:
    network: Network
    rules: Rules
    document: dict[str, Any]  # of a rules file, without the title and parameters
    item_names: Mapping[str, list[str]]
    starting_order: tuple[str, ...]  # the lists that blocking before service keeps


def compile_network(document: Field, header: Header) -> Compiled:
    network = read_network(document, header.scope)
    compiler = Compiler(network, header.scope)
    draft = compiler.draft
    totals = [f"{station.key}.jobs" for station in network.stations]
    own = document.get("invariants", [])
    body = {
        "invariants": [*draft.hints, *([own] if isinstance(own.value, str) else own.items())],
        "induced": compiler.induced,
        "variables": draft.variables,
        "definitions": draft.definitions,
        "events": compiler.events,
        "moves": draft.moves,
    }
    rules = read_rules(Field(body, document.place), header)
    stated = [claim.text for claim in header.assumptions]
    implied = [text for text in network.assumptions if mentioned(text) & header.scope.keys()]
    implied = [text for text in implied if text not in stated]
    shape = [text for text in network.relied_on if mentioned(text) & header.scope.keys()]
    claims = read_claims(Field(implied, document["stations"].place), header.scope)
    # In a measure, `jobs` is the total even if a parameter has that name.
    names = {**rules.names, "jobs": apply("+", *(rules.names[name] for name in totals))}
    return Compiled(
        network,
        replace(rules, assumptions=rules.assumptions + claims, names=immutabledict(names)),
        {"assume": list(dict.fromkeys(stated + implied + shape)), **body},
        draft.item_names,
        compiler.before_service.lists,
    )


class NetworkModel(RulesModel):
    def __init__(self, origin: Origin, source: Field, compiled: Compiled) -> None:
        self.network = compiled.network
        self.source = source
        self.item_names = compiled.item_names
        self._disciplines = [discipline_of(station) for station in self.network.stations]
        self._starting_order = compiled.starting_order
        origin = origin.warned(self.network.warnings)
        super().__init__(origin, compiled.rules, compiled.document)

    def parts(self, state: Any) -> dict[str, Any]:
        """The state as a queueing theorist writes it: a count or a word of classes at a station."""
        values, found = dict(super().describe(state)), dict[str, Any]()
        for discipline in self._disciplines:
            station = discipline.station
            if isinstance(discipline, Ordered):
                found[station.name] = discipline.lineup(values)
            elif station.joins:
                names = (parts_variable(station, part.senders[0]) for part in station.joins)
                found |= {name: values[name] for name in names}
            else:
                found |= {c.name: values[f"{c.key}.jobs"] for c in station.classes}
            found |= {name: values[name] for c in station.classes for name in waiting_ways(c)}
            if (line := f"{station.key}.blocks") in values:
                found[line] = tuple(self.item_names[line][n - 1] for n in values[line])
        for owner in (*self.network.stations, *self.network.senders):
            names = (f"{owner.key}.{name}" for name in ("down", "batches", "turn"))
            found |= {name: values[name] for name in names if name in values}
        found |= {
            f"{s.key}.serving": values[f"{s.key}.serving"] for s in self.network.stations if s.batch
        }
        found |= {name: values[name] for it in self.network.sources for name in waiting_ways(it)}
        for line in self._starting_order:
            found[line] = tuple(self.item_names[line][n - 1] for n in values[line])
        return found

    def describe(self, state: Any) -> Mapping[str, Any]:
        """Queues list their jobs by class."""
        plain = super().describe(state)
        queues = {q: tuple(names[n - 1] for n in plain[q]) for q, names in self.item_names.items()}
        return immutabledict({**plain, **queues})

    def show(self, state: Any) -> str:
        """By station, since the user never wrote the variables."""
        try:
            return stations_in_words(self, self.describe(state))
        except InputError:  # the state is shown because its event list has a fault
            return super().show(state)
