"""The result of reading another program's file: a document with the keys of a TOML model."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from schemeverify.errors import InputError, KeyPath, Place
from schemeverify.formats.fields import Field, Generated
from schemeverify.model.expressions import ONE, ZERO, Constant, Expression, apply
from schemeverify.model.syntax import show


@dataclass(frozen=True)
class Translation:
    document: Field
    mapping: str | None = None  # a sentence on how the file became events, clocks and outcomes
    warnings: tuple[str, ...] = ()


# Called with the parameter values that the user set, and the names that `--for-all` leaves open.
Translator = Callable[[Mapping[str, object], Collection[str]], Translation]


class MissingValuesError(InputError):
    """The file leaves these parameters to the user, who has not set them."""

    names: tuple[str, ...] = ()


def generated(
    content: dict[str, Any], file: str, lines: Mapping[KeyPath, int], **identity: object
) -> Generated:
    """A document whose errors point to the line that each entry of a table was made from.

    The tables in `identity` take the place of the document's own in its fingerprint.
    """
    place = Place(file, locate=lambda path: lines.get(path[:2]))
    return Generated(content, place, content | identity)


def written(expression: Expression) -> int | str:
    """An expression in the form in which a model document stores it."""
    if isinstance(expression, Constant) and isinstance(expression.value, int):
        return expression.value
    return show(expression)


def total(terms: Iterable[Expression]) -> Expression:
    return _combined("+", terms, ZERO)


def product(factors: Iterable[Expression]) -> Expression:
    result: Expression = ONE
    for factor in factors:
        result = _combined("*", (result, factor), ONE)
    return result


def _combined(operator: str, operands: Iterable[Expression], neutral: Expression) -> Expression:
    kept = [operand for operand in operands if operand != neutral]
    return apply(operator, *kept) if len(kept) > 1 else next(iter(kept), neutral)


class Names:
    """Makes names that are all different."""

    def __init__(self, allowed: Callable[[str], bool] = bool) -> None:
        self._allowed = allowed
        self._taken: set[str] = set()
        self._copies: dict[str, int] = {}

    def __contains__(self, name: str) -> bool:
        return name in self._taken

    def fresh(self, wanted: str) -> str:
        name = stem = wanted if self._allowed(wanted) else f"{wanted}_"
        while name in self._taken:
            self._copies[stem] = self._copies.get(stem, 1) + 1
            name = f"{stem}_{self._copies[stem]}"
        self._taken.add(name)
        return name
