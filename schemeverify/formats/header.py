"""What all forms of model file share: the title, the parameters and the assumptions."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Collection, Mapping
from dataclasses import dataclass

from immutabledict import immutabledict

from schemeverify.errors import Place, error_at, unknown_name
from schemeverify.formats.fields import Field, Generated
from schemeverify.formats.text import composed
from schemeverify.model.base import Origin
from schemeverify.model.descriptions import show_description
from schemeverify.model.expressions import (
    FALSE,
    Constant,
    Expression,
    Kind,
    Symbol,
    constant,
    symbols,
)
from schemeverify.model.rules import Claim
from schemeverify.model.syntax import Scope, is_name, mentioned
from schemeverify.model.values import Value

FORMAT = 1
HEADER_KEYS = ("title", "description", "format", "parameters", "assume")


@dataclass(frozen=True)
class Header:
    scope: Scope
    settings: Mapping[str, Value]
    assumptions: tuple[Claim, ...]
    open_parameters: tuple[Symbol, ...]


def read_header(
    document: Field, settings: Mapping[str, object], open_names: Collection[str] = ()
) -> Header:
    """Bind the parameters: to a setting, else to the file's value, or to a symbol if open."""
    version = document.get("format", FORMAT)
    if version.integer() != FORMAT:
        raise version.error(f"this release of schemeverify reads format {FORMAT} only")
    declared = document.get("parameters", {}).table()
    given = {composed(name): value for name, value in settings.items()}
    for name in (*given, *open_names):
        if name not in declared:
            raise error_at(Place(document.place.file), unknown_name("parameter", name, declared))
    scope: dict[str, Expression] = {}
    values: dict[str, Value] = {}
    for name, field in declared.items():
        check_new_name(name, field, scope)
        scope[name] = _parameter(field, scope)
        if name in open_names:
            scope[name] = Symbol(name, scope[name].kind)
        elif name in given:
            setting = Field(given[name], Place(document.place.file, (f"setting {name}",)))
            kind = Kind.BOOLEAN if scope[name].kind is Kind.BOOLEAN else Kind.RATIONAL
            values[name] = setting.constant({}, kind, unlimited=True)
            scope[name] = constant(values[name])
    return Header(
        scope,
        immutabledict(values),
        read_claims(document.get("assume", []), scope),
        tuple(Symbol(name, scope[name].kind) for name in open_names),
    )


def _parameter(field: Field, scope: Scope) -> Expression:
    expression = field.expression(scope, unlimited=True)
    if expression.kind is Kind.SEQUENCE:
        raise field.error("expected a number, found a list")
    return expression if symbols(expression) else constant(field.constant(scope, unlimited=True))


def check_new_name(name: str, field: Field, scope: Scope) -> None:
    field.refuse_stray(name)
    if not is_name(name):
        raise field.error(
            f"{name!r} cannot be used in expressions; a name is letters, digits and _, "
            "starts with a letter, and is not a word such as 'if' or 'inf'"
        )
    if name in scope:
        raise field.error(f"the name {name!r} is already taken")


def read_claims(field: Field, scope: Scope) -> tuple[Claim, ...]:
    items = [field] if isinstance(field.value, str) else field.items()
    return tuple(Claim(i.expression(scope, Kind.BOOLEAN), i.text(), i.place) for i in items)


def read_origin(document: Field, header: Header) -> Origin:
    values = {name: part.value for name, part in header.scope.items() if isinstance(part, Constant)}
    warnings = tuple(
        f"{claim.place}: {claim.text} is false for {_mentioned(claim, values)}; "
        "the model is checked as it stands"
        for claim in header.assumptions
        if claim.expression == FALSE
    )
    return Origin(
        name=document.place.file,
        title=document.get("title", "").text(),
        description=document.get("description", "").text(),
        parameters=immutabledict(values),
        settings=header.settings,
        fingerprint=_fingerprint(document, values),
        warnings=warnings,
    )


def _mentioned(claim: Claim, values: Mapping[str, Value]) -> str:
    words = mentioned(claim.text)
    return show_description({name: value for name, value in values.items() if name in words})


def _fingerprint(document: Field, values: Mapping[str, Value]) -> str:
    """Identify a model by what it says, whatever its comments, layout, title or encoding.

    Saved results hold this value, so the recipe must never change.
    """
    prose = ("title", "description", "format")
    whole = document.identity if isinstance(document, Generated) else document.value
    content = {key: value for key, value in sorted(whole.items()) if key not in prose}
    text = json.dumps([content, values], default=str, separators=(",", ":"))
    return hashlib.sha256(text.encode()).hexdigest()
