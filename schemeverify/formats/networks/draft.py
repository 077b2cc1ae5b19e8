"""The declarations of a rules file in the making."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from schemeverify.formats.networks.changes import Changes, update_of


@dataclass
class Draft:
    variables: dict[str, dict[str, Any]] = field(default_factory=dict)
    definitions: dict[str, Any] = field(default_factory=dict)
    moves: dict[str, dict[str, Any]] = field(default_factory=dict)  # in order of priority
    hints: list[str] = field(default_factory=list)
    # For each list variable, what its items 1, 2, ... stand for.
    item_names: dict[str, list[str]] = field(default_factory=dict)

    def count(self, name: str, initial: str, most: str) -> None:
        bound = {} if most == "inf" else {"max": literal(most)}
        self.variables[name] = {"initial": literal(initial), "min": 0, **bound}

    def sequence(self, name: str, initial: list[int] | str, item_names: list[str]) -> None:
        self.variables[name] = {"initial": initial}
        self.item_names[name] = item_names

    def move(self, name: str, when: str, stages: Iterable[Changes], rounds: int = 1) -> None:
        self.moves[name] = {"when": when, "update": update_of(stages)}
        if rounds > 1:
            self.moves[name]["rounds"] = rounds

    def total(self, name: str, parts: Iterable[str]) -> None:
        self.definitions[name] = " + ".join(parts)


def literal(text: str) -> int | str:
    return int(text) if text.isascii() and text.isdigit() and len(text) < 18 else text
