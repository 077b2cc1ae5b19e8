"""Read a network's names and numbers, and collect what they must satisfy."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from typing import TypeVar

from schemeverify.errors import unknown_name
from schemeverify.formats.fields import Field
from schemeverify.formats.networks.network import Amount
from schemeverify.model.expressions import FALSE, Expression, Kind, symbols
from schemeverify.model.syntax import Scope, is_name, parse, show

Item = TypeVar("Item")


class ValueReader:
    """One is shared by all parts of a file. Its three lists become those of the `Network`."""

    def __init__(self, parameters: Scope) -> None:
        self.parameters = parameters
        self.assumptions: list[str] = []
        self.relied_on: list[str] = []
        self.warnings: list[str] = []
        self._keys: set[str] = set()

    def key(self, name: str, field: Field) -> str:
        """The name as an expression can spell it, and distinct from every other."""
        key = re.sub(r"\W|^(?=\d)", "_", Field(name, field.place).name())
        while key in self._keys:
            key += "_"
        self._keys.add(key)
        return key

    def amount(self, field: Field, kind: Kind, *, unlimited: bool = False) -> Amount:
        expression = field.expression(self.parameters, kind, unlimited=unlimited)
        text = field.value.strip() if isinstance(field.value, str) else show(expression)
        plain = is_name(text) or text.isdigit() or text == "inf"
        return Amount(text if plain else f"({text})", expression, field, self.relied_on)

    def require(self, claim: str, field: Field, otherwise: str) -> None:
        """Refuse a false claim, and record any other for `--for-all` to assume."""
        if parse(claim, self.parameters) == FALSE:
            raise field.error(otherwise)
        self.assumptions.append(claim)

    def at_least(self, least: int, owner: Field, key: str, default: object) -> Amount:
        amount = self.amount(owner.get(key, default), Kind.INTEGER, unlimited=least > 0)
        cause = f"{key} is {show(amount.expression)}, but must be at least {least}"
        self.require(f"{amount} >= {least}", amount.source, cause)
        return amount

    def size(self, owner: Field, key: str) -> Amount:
        amount = self.at_least(1, owner, key, 1)
        if amount.unlimited:
            raise amount.source.error("a batch must have a finite size")
        return amount

    def warn_ignored(self, field: Field, why: str) -> None:
        self.warnings.append(f"{field.place}: it has no effect, since {why}")


def require_fixed(expression: Expression, field: Field, rule: str) -> None:
    """Refuse an expression in a parameter that `--for-all` leaves open."""
    if open_names := symbols(expression):
        advice = "try its values one by one with --set or sweep"
        raise field.error(f"{rule}, but {min(open_names)} is left open; {advice}")


def listed(field: Field, what: str, known: Mapping[str, Item]) -> Iterable[Item]:
    found: dict[str, Item] = {}
    for item in field.items():
        if item.text() not in known:
            raise item.error(unknown_name(what, item.text(), known))
        if item.text() in found:
            raise item.error(f"{item.text()} is listed twice")
        found[item.text()] = known[item.text()]
    if not found:
        raise field.error(f"the list needs at least one {what}")
    return found.values()
