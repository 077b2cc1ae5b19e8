"""The errors that a user can cause, and where in the input they lie."""

from __future__ import annotations

import difflib
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from types import UnionType

KeyPath = tuple[str | int, ...]

# What other books and programs call things. They are only ever suggested, never accepted.
_CALLED_HERE = {
    "guard": "when",
    "condition": "when",
    "rate": "time",
    "distribution": "time",
    "buffer": "capacity",
    "routing": "next",
    "fifo": "fcfs",
    "lifo": "lcfs",
    "ps": "processor-sharing",
    "bas": "after-service",
    "bbs": "before-service",
    "exp": "exponential",
    "constant": "deterministic",
}


@dataclass(frozen=True)
class Place:
    """A file and a path of keys into it. Lines are looked up only when an error needs one."""

    file: str = ""
    path: KeyPath = ()
    locate: Callable[[KeyPath], int | None] | None = field(default=None, compare=False, repr=False)

    def __truediv__(self, key: str | int) -> Place:
        return Place(self.file, (*self.path, key), self.locate)

    def __str__(self) -> str:
        line = self.locate(self.path) if self.locate and self.path else None
        file = f"{self.file}:{line}" if line else self.file
        keys = "".join(f"[{key + 1}]" if isinstance(key, int) else f".{key}" for key in self.path)
        return ": ".join(part for part in (file, keys.removeprefix(".")) if part)


class InputError(ValueError):
    """A model, a saved result or an argument is wrong. The message gives the place and cause."""

    @property
    def lines(self) -> tuple[str, ...]:
        """The place and the cause, then any lines of detail."""
        return self.args

    def __str__(self) -> str:
        return "\n  ".join(self.lines)


class LimitError(Exception):
    """Work stopped at a limit, through no fault of the model.

    A function whose result has a verdict reports `unknown` instead of raising this.
    """


class UnstableError(LimitError):
    """The model has no steady state, so a goal has no long-run value."""


def error_at(place: Place, cause: str, *details: str) -> InputError:
    where = str(place)
    return InputError(f"{where}: {cause}" if where else cause, *details)


def require_kind(argument: str, given: object, kind: type | UnionType, wanted: str) -> None:
    """Refuse an argument of a public function before it can fail obscurely further in."""
    if not isinstance(given, kind):
        raise InputError(f"{argument}: expected {wanted}, found {type(given).__name__}")


def excerpt(text: str, width: int = 60) -> str:
    return text if len(text) <= width else text[: width - 3] + "..."


def printable(text: str) -> str:
    """Spell out control characters, so that a model's text cannot drive the terminal."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def unknown_name(what: str, name: str, known: Iterable[str]) -> str:
    """Say that `name` is not among `known`, and suggest the nearest."""
    choices = list(known)
    name = str(name)  # a caller of the library may pass anything
    cause = f"unknown {what} {excerpt(name)!r}"
    by_folded = {choice.casefold(): choice for choice in choices}
    folded = name[:200].casefold()
    if (ours := _CALLED_HERE.get(folded)) in choices:
        return f"{cause}; did you mean {ours!r}?"
    if fuller := [repr(choice) for key, choice in by_folded.items() if folded in key.split(".")]:
        return f"{cause}; did you mean {excerpt(' or '.join(fuller), 200)}?"
    if nearest := difflib.get_close_matches(folded, by_folded, n=1):
        return f"{cause}; did you mean {by_folded[nearest[0]]!r}?"
    if not choices:
        return f"{cause}; there are none"
    return f"{cause}; expected one of: {excerpt(', '.join(choices), 200)}"
