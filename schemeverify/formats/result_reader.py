"""Read a saved result back."""

from __future__ import annotations

import json
import os
import re
from collections.abc import Callable, Mapping
from dataclasses import MISSING, dataclass, fields, is_dataclass
from enum import StrEnum
from fractions import Fraction
from functools import cache, lru_cache, partial, reduce
from operator import or_
from pathlib import Path
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints

from immutabledict import immutabledict

from schemeverify.errors import Place, error_at, excerpt
from schemeverify.formats.fields import Field
from schemeverify.formats.result_writer import FORMAT
from schemeverify.formats.text import read_text
from schemeverify.model import limits
from schemeverify.results.advice import Advice
from schemeverify.results.certificates import Closure, Coupling
from schemeverify.results.checks import CheckResult
from schemeverify.results.comparisons import Comparison, Inclusion, Subscheme
from schemeverify.results.findings import Counterexample, Finding, Witness
from schemeverify.results.orders import Earlier, FailureFree
from schemeverify.results.steps import Step, score
from schemeverify.results.verdicts import Condition, Subject, Verdict

Read = Callable[[Field], Any]


@dataclass(frozen=True)
class Saved:
    """A saved result, with the other information that its file holds."""

    result: CheckResult | Comparison | Advice
    # The file's top-level verdict; a result computes its own from its findings.
    verdict: Verdict | None = None
    unread: tuple[str, ...] = ()  # keys that this release does not know


def read_saved(path: str | os.PathLike[str]) -> Saved:
    """Read the output of `check`, `compare` or `advise` with `--json`, whole."""
    place = Place(os.fspath(path))
    text = read_text(Path(path), limits.RESULT_BYTES)
    try:
        document = Field(json.loads(text), place)
        return _saved(document)
    except json.JSONDecodeError as error:
        where = Place(f"{place}:{error.lineno}:{error.colno}")
        raise error_at(where, f"not valid JSON: {error.msg}") from None
    except RecursionError:
        raise error_at(place, "nested too deeply to be a result") from None
    except ValueError as error:
        if type(error) is not ValueError:
            raise
        raise error_at(place, "a number is too long") from None


def _saved(document: Field) -> Saved:
    if document["format"].integer() != FORMAT:
        raise document["format"].error(f"this release of schemeverify reads format {FORMAT} only")
    reader = _Reader()
    if "changes" in document and "goal" in document:
        return Saved(reader.record(Advice, document, besides=("format",)), None, (*reader.unread,))
    if "inclusion" not in document and "conditions" not in document:
        cause = "only a result of check, explain or compare, or of advise, has evidence to recheck"
        raise document.error(cause)
    kind = Comparison if "inclusion" in document else CheckResult
    result = reader.record(kind, document, besides=("format", "verdict"))
    return Saved(result, document.optional("verdict", reader.of(Verdict)), tuple(reader.unread))


class _Reader:
    """It follows the types of the result classes, so that no field is lost on reading."""

    def __init__(self) -> None:
        self.unread: list[str] = []

    def of(self, kind: Any) -> Read:
        origin, parts = get_origin(kind), get_args(kind)
        if kind in _PLAIN:
            return _PLAIN[kind]
        if origin in (UnionType, Union):
            forms = [part for part in parts if part is not NoneType]
            certificates = forms[1:] and all(map(is_dataclass, forms))
            read = (
                partial(self._certificate, forms) if certificates else self.of(reduce(or_, forms))
            )
            return lambda field: None if field.value is None else read(field)
        if origin is Literal:
            return lambda field: field.choice(str(field.place.path[-1]), parts)
        if origin is Mapping:
            read = self.of(parts[1])
            return lambda field: immutabledict((k, read(v)) for k, v in field.table().items())
        if origin is tuple and parts[-1] is Ellipsis:
            read = self.of(parts[0])
            return lambda field: tuple(map(read, field.items()))
        if origin is tuple:
            return partial(self._row, parts)
        if issubclass(kind, StrEnum):
            return lambda field: kind(field.choice(kind.__name__.lower(), tuple(map(str, kind))))
        return partial(self.record, kind)

    def record(self, kind: Any, field: Field, besides: tuple[str, ...] = ()) -> Any:
        hints, values = _hints(kind), _implied(kind, field)
        for key, entry in field.table().items():
            if key not in hints and key not in besides:
                self.unread.append(".".join(map(str, entry.place.path)))
        if "kind" in field and isinstance(own := getattr(kind, "kind", None), str):
            field["kind"].choice("kind", (own,))
        for part in fields(kind):
            name, hint = part.name, hints[part.name]
            if (kind, name) == (CheckResult, "conditions"):
                field[name].table(tuple(map(str, Condition)), "condition")
            if name in field:
                is_evidence = kind in (Earlier, FailureFree) and name == "evidence"
                read = partial(self._evidence, kind) if is_evidence else self.of(hint)
                values[name] = read(field[name])
            elif name not in values and part.default is part.default_factory is MISSING:
                if hint is not Any and NoneType not in get_args(hint):
                    raise field.error(f"{name!r} is missing")
                values[name] = None
        return kind(**values)

    def _row(self, kinds: tuple[Any, ...], field: Field) -> tuple[Any, ...]:
        if len(items := field.items()) != len(kinds):
            raise field.error(f"expected a list of {len(kinds)}, found {len(items)}")
        return tuple(self.of(kind)(item) for kind, item in zip(kinds, items, strict=True))

    def _certificate(self, forms: list[Any], field: Field) -> Any:
        kinds = {form.kind: form for form in forms}
        return self.record(kinds[field["kind"].choice("certificate", kinds)], field)

    def _evidence(self, owner: type, field: Field) -> Any:
        kinds = {"race": Coupling, "inclusion": Coupling, "relevance": Closure}
        kinds |= {"failure_free": FailureFree} if owner is Earlier else {}
        return immutabledict(
            (name, self.record(kinds.get(name, Finding), item))
            for name, item in field.table().items()
        )


_hints = cache(get_type_hints)


def _implied(kind: type, field: Field) -> dict[str, Any]:
    """The values of keys that an earlier release, or another program, may leave out."""
    if kind is CheckResult:
        return {"model": Subject()}
    if kind is Witness:
        return {"routing": immutabledict()}
    if kind in (Finding, Inclusion):
        return {"method": ""}
    if kind is Subscheme:
        # In files that lack `refuted_map`, only the reason shows that the user gave a map.
        mapped = "the map is no embedding: " in field.get("reason", "").text()
        return {"method": "", "refuted_map": immutabledict() if mapped else None}
    if kind is Counterexample and "kind" not in field:
        first, second = (score(tuple(map(_step, field[k].items()))) for k in ("first", "second"))
        evident = "interruption" if first != second else "labels" if "event" in field else "states"
        return {"shortest": False, "kind": evident}
    return {"shortest": False} if kind is Counterexample else {}


def _frozen(value: Any) -> Any:
    if isinstance(value, dict):
        return immutabledict((key, _frozen(item)) for key, item in value.items())
    return tuple(map(_frozen, value)) if isinstance(value, list) else value


def _step(field: Field) -> Step:
    if not isinstance(field.value, list):
        return Step(field.text())
    if len(field.value) != 2:
        raise field.error("a step is an event, or [event, outcome]")
    return Step(*(item.text() for item in field.items()))


def _float(field: Field) -> float:
    if type(field.value) not in (int, float) and field.value not in ("inf", "-inf", "nan"):
        raise field.error("expected a number")
    return float(field.value)


def _time(field: Field) -> Fraction:
    time = _fraction(field.text())
    if time is None:
        raise field.error(f'expected a time such as "7/2", found {excerpt(field.text())!r}')
    return time


@lru_cache(maxsize=1024)
def _fraction(text: str) -> Fraction | None:
    digits = "[0-9]{1,4000}"
    exact = re.fullmatch(rf"-?{digits}(\.{digits}|/(?=0*[1-9]){digits})?", text)
    return Fraction(text) if exact else None


_PLAIN: dict[Any, Read] = {
    str: Field.text,
    int: Field.integer,
    bool: Field.flag,
    float: _float,
    Fraction: _time,
    Step: _step,
    Any: lambda field: _frozen(field.value),
    int | Fraction: lambda field: field.constant({}),
    bool | int | Fraction | float: lambda field: field.constant({}, unlimited=True),
}
