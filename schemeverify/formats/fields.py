"""Read typed values from a parsed document. Each keeps its place, for error messages."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any, ClassVar, TypeVar

from immutabledict import immutabledict

from schemeverify.errors import InputError, Place, error_at, excerpt, unknown_name
from schemeverify.formats.text import composed
from schemeverify.model import limits
from schemeverify.model.distributions import Distribution, parse_distribution
from schemeverify.model.evaluation import evaluator
from schemeverify.model.expressions import (
    Constant,
    Expression,
    Kind,
    apply,
    constant,
    is_unlimited,
    symbols,
)
from schemeverify.model.syntax import Scope, parse, show
from schemeverify.model.values import ExpressionError, read_number, show_value

T = TypeVar("T")

_CARET_WINDOW = 70
_TOP_LISTS = ("assume", "invariants", "induced")


@dataclass(frozen=True)
class Field:
    value: Any
    place: Place

    _TO_WHOLE: ClassVar[str] = "// divides to a whole number"

    def error(self, cause: str, *details: str) -> InputError:
        return error_at(self.place, cause, *details)

    def _of_type(self, kind: type[T], wanted: str) -> T:
        if not isinstance(self.value, kind) or (kind is int and isinstance(self.value, bool)):
            raise self._mismatch(wanted)
        return self.value

    def _mismatch(self, wanted: str) -> InputError:
        return self.error(f"expected {wanted}, found {_found(self.value)}")

    def text(self) -> str:
        return self._of_type(str, "text in quotes")

    def name(self) -> str:
        if not self.text().strip():
            raise self.error("a name cannot be blank")
        return self.text()

    def integer(self) -> int:
        return self._of_type(int, "a whole number")

    def flag(self) -> bool:
        return self._of_type(bool, "true or false")

    def choice(self, what: str, choices: Collection[str]) -> str:
        """One of some words, in any letter case, and with a space or _ for a hyphen."""
        if self.text() in choices:
            return self.text()
        for choice in choices:
            if _plain_word(choice) == _plain_word(self.text()):
                return choice
        raise self.error(unknown_name(what, self.text(), choices))

    def _part(self, value: Any, key: str | int) -> Field:
        """A generated document may hold a field of the user's file, which keeps its own place."""
        return value if isinstance(value, Field) else type(self)(value, self.place / key)

    def items(self) -> list[Field]:
        values = self._of_type(list, "a list in [ ]")
        return [self._part(value, index) for index, value in enumerate(values)]

    def table(self, known: Collection[str] | None = None, what: str = "key") -> dict[str, Field]:
        """The entries of a table. With `known`, any other key is an error."""
        values = self._of_type(dict, "a table of key = value")
        entries = {key: self._part(value, key) for key, value in values.items()}
        for key, entry in entries.items():
            if known is not None and key not in known:
                if self.place.path:
                    entry.refuse_stray(key)
                raise entry.error(unknown_name(what, key, known))
        return entries

    def refuse_stray(self, key: str) -> None:
        """TOML gives a key to the last [table] above it, even one meant for the whole model."""
        if key in _TOP_LISTS and isinstance(self.value, list):
            raise self.error(f"{key!r} belongs at the top of the file, above the first [table]")

    def __contains__(self, key: str) -> bool:
        return self._of_type(dict, "a table of key = value").get(key) is not None

    def __getitem__(self, key: str) -> Field:
        if key not in self:
            raise self.error(f"{key!r} is missing")
        return self._part(self.value[key], key)

    def get(self, key: str, default: object) -> Field:
        return self[key] if key in self else Field(default, self.place / key)

    def optional(self, key: str, read: Callable[[Field], T]) -> T | None:
        return read(self[key]) if key in self else None

    def expression(
        self, scope: Scope, kind: Kind | None = None, *, unlimited: bool = False
    ) -> Expression:
        """A literal, or an expression in a string."""
        if isinstance(self.value, list) and kind in (None, Kind.SEQUENCE):
            return apply("list", *(item.expression(scope, Kind.INTEGER) for item in self.items()))
        if isinstance(self.value, list | dict):
            raise self._mismatch(f"{kind.value if kind else 'a number'}, or an expression")
        with self._pointing():
            if isinstance(self.value, str):
                result = parse(self.value, scope)
            else:
                result = constant(read_number(self.value))
        if kind and not kind.admits(result.kind):
            advice = ""
            if (kind, result.kind) == (Kind.INTEGER, Kind.RATIONAL):
                found, advice = "can be a fraction", f"; {self._TO_WHOLE}"
            else:
                found = f"is {result.kind.value}"
            raise self.error(f"expected {kind.value}, but {excerpt(show(result))} {found}{advice}")
        if is_unlimited(result) and not unlimited:
            raise self.error("inf is not allowed here; give a finite value")
        return result

    def constant(self, scope: Scope, kind: Kind | None = None, *, unlimited: bool = False) -> Any:
        """The value of an expression, in a scope that holds constants only."""
        result = self.expression(scope, kind, unlimited=unlimited)
        if result.kind is Kind.SEQUENCE:
            raise self.error("expected a number, found a list")
        if isinstance(result, Constant):
            return result.value
        if names := symbols(result):
            raise self.error(f"this must be a fixed number, but {min(names)} is left open")
        return evaluator(result, {}, self.place)(())  # reports the division by zero

    def measure(self, scope: Scope) -> Expression:
        with self._pointing():
            result = parse(self.text(), scope, measure=True)
        if result.kind is Kind.SEQUENCE or is_unlimited(result):
            raise self.error(
                f"a measure is a finite number, or true or false, unlike {show(result)}"
            )
        return result

    def distribution(self, scope: Scope) -> Distribution:
        text = self._of_type(str, 'a law in quotes, such as "exponential(rate=2)"')
        with self._pointing():
            law = parse_distribution(text, scope)
        return replace(law, warning=f"{self.place}: {law.warning}") if law.warning else law

    @contextmanager
    def _pointing(self) -> Iterator[None]:
        """Give an error in an expression its place, and a caret under the spot."""
        try:
            yield
        except ExpressionError as error:
            if error.column is None:
                raise self.error(str(error)) from None
            start = max(0, error.column - _CARET_WINDOW // 2)
            window = self.value[start : start + _CARET_WINDOW].replace("\n", " ").replace("\t", " ")
            raise self.error(str(error), window, " " * (error.column - start) + "^") from None


@dataclass(frozen=True)
class Generated(Field):
    """A document, or a part of one, made from another program's file."""

    # The fingerprint is computed from this. So that saved results still match, it leaves out what
    # the first release did not read from the file. No verdict depends on those parts.
    identity: Mapping[str, Any] = immutabledict()
    instant_warnings: Mapping[str, str] = immutabledict()  # as in `Rules`

    _TO_WHOLE: ClassVar[str] = "floor(...) rounds it down"  # PRISM and PIPE have no //


def python_document(content: Mapping[str, object], name: str) -> Field:
    """Nested dicts and lists, copied into the form that a parsed file has."""

    def copied(value: object, place: Place) -> object:
        if len(place.path) > limits.NESTING:
            raise error_at(
                Place(name), f"nested more than {limits.NESTING} deep, which is the limit"
            )
        if isinstance(value, Mapping):
            keys = [composed(Field(key, place).text()) for key in value]
            return {k: copied(v, place / k) for k, v in zip(keys, value.values(), strict=True)}
        if isinstance(value, list | tuple):
            return [copied(item, place / index) for index, item in enumerate(value)]
        return composed(value) if isinstance(value, str) else value

    return Field(copied(content, Place(name)), Place(name))


def _plain_word(word: str) -> str:
    return "-".join(word.casefold().replace("_", " ").split())


def _found(value: object) -> str:
    if isinstance(value, str):
        return f"the text {excerpt(value)!r}"
    if isinstance(value, bool | Decimal) or (isinstance(value, int) and value.bit_length() < 200):
        return excerpt(show_value(value))
    names = {dict: "a table", list: "a list", type(None): "nothing"}
    return names.get(type(value), f"a value of type {type(value).__name__}")
