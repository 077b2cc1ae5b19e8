"""Turn the arguments of `sweep` into a task for each point.

A mistake that would affect every point is reported here, before any work starts.
"""

from __future__ import annotations

import inspect
import os
from collections.abc import Iterable, Mapping
from contextlib import suppress
from numbers import Integral, Number
from pkgutil import resolve_name
from typing import Any

from immutabledict import immutabledict

from schemeverify.errors import InputError, Place, unknown_name
from schemeverify.formats.fields import Field
from schemeverify.formats.text import composed
from schemeverify.model.base import Model
from schemeverify.model.expressions import constant
from schemeverify.model.syntax import is_name, mentioned
from schemeverify.model.values import ExpressionError
from schemeverify.options import budget_of
from schemeverify.results.sweeps import Command, Point
from schemeverify.results.verdicts import Condition, Values
from schemeverify.sweeps.grid import grid
from schemeverify.sweeps.sources import Source, from_file, from_model
from schemeverify.sweeps.tasks import Task

Settings = Mapping[str, object]

# By name, since some load SciPy, which the other sweeps do not need.
_FUNCTIONS = {
    "check": "schemeverify.verification.check:check_conditions",
    "compare": "schemeverify.verification.compare:compare_runs",
    "simulate": "schemeverify.simulation.simulate:simulate",
    "markov steady": "schemeverify.markov:steady",
    "advise": "schemeverify.advice.advise:advise",
}


def options_of(command: str) -> list[str]:
    """Those of the command's own options that a sweep passes on."""
    if str(command) not in _FUNCTIONS:
        raise InputError(unknown_name("command", str(command), _FUNCTIONS))
    parameters = inspect.signature(resolve_name(_FUNCTIONS[command])).parameters.values()
    keywords = (each.name for each in parameters if each.kind is each.KEYWORD_ONLY)
    return [name for name in keywords if name not in ("epochs", "distribution", "progress")]


def subject_of(command: Command, condition: str | None, options: Settings) -> str | None:
    """The verdict that is followed: the one that would set the command's exit status."""
    if command != "check":
        if condition is not None:
            raise InputError(f"condition is an option of check, not of {command}")
        return "earlier" if command == "compare" else None
    if condition not in (None, *Condition):
        raise InputError(unknown_name("condition", str(condition), map(str, Condition)))
    if condition not in (None, Condition.MONOTONICITY):
        return str(condition)
    return "earlier" if options.get("faster") or options.get("watch") else "monotonicity"


def plain_options(command: Command, given: Mapping[str, Any]) -> dict[str, Any]:
    known = options_of(command)
    if unknown := [name for name in given if name not in known]:
        raise InputError(unknown_name(f"option of sweep {command}", unknown[0], known))
    if command == "simulate" and given.get("reach") and given.get("until") is None:
        raise InputError("--reach needs --until, the time at which a run ends")
    budget_of(given.get("timeout"), None)  # refuses a bad one
    return {name: _plain(value, name) for name, value in given.items()}


def _plain(value: Any, option: str) -> Any:
    """As data that can be sent to another machine, and recognized in a journal."""
    if value is None or isinstance(value, str | bool):
        return value
    if isinstance(value, Number):
        return int(value) if isinstance(value, Integral) else value
    if isinstance(value, Mapping):
        return {str(key): _plain(item, option) for key, item in value.items()}
    if isinstance(value, Iterable):
        return [_plain(item, option) for item in value]
    raise InputError(f"{option}: a {type(value).__name__} cannot go to other processes; use text")


def plan(
    command: Command,
    models: Any,
    vary: Settings,
    settings: Mapping[str, Settings],
    reading: Mapping[str, str],
    subject: str | None,
    options: Mapping[str, Any],
) -> list[Task | Point]:
    """A task for each point, or its answer if its file cannot be read.

    `settings` has those for all models under "set", and a comparison's under "small" and "big".
    """
    for option, given in {"vary": vary, "reading": reading, **settings}.items():
        if not (isinstance(given, Mapping) and all(isinstance(name, str) for name in given)):
            raise InputError(f"{option} must map names to values")
    sides = ("small", "big") if command == "compare" else ("set",)
    if command != "compare" and (settings["small"] or settings["big"]):
        raise InputError(f"small and big are options of compare, not of {command}")
    names, loaded = _named(models)
    if reading and len(loaded) == len(names):
        raise InputError("reading is for files; for a Model, give these options to load")
    groups = _groups(command, names)
    points = grid(vary, len(groups))
    if twice := [name for name in settings["set"] if composed(name) in points[0]]:
        raise InputError(f"{twice[0]} is both set and varied")
    bound = [{o: _bound(o, given, values) for o, given in settings.items()} for values in points]
    texts = (v for given in settings.values() for v in given.values() if isinstance(v, str))
    used = {word for text in texts for word in mentioned(composed(text))}
    spare = tuple(name for name in points[0] if name in used)
    planned: list[Task | Point] = []
    for group in groups:
        try:
            sources = tuple(loaded.get(name) or from_file(name, reading) for name in group)
        except InputError as error:
            reason = "\n".join(error.lines)
            planned += (Point(group[-1], values, error="input", reason=reason) for values in points)
            continue
        for values, its in zip(points, bound, strict=True):
            common, own = {**values, **its["set"]}, tuple(its[side] for side in sides)
            asked = dict(reading), subject, options
            planned.append(Task(command, sources, values, common, own, spare, *asked))
    return planned


def _named(models: Any) -> tuple[list[str], dict[str, Source]]:
    """The name of each model, and by name the sources of those that are given as a `Model`.

    A `Model` whose name another has too is told apart by its position, as in "network #2".
    """
    given = (
        list(models) if isinstance(models, Iterable) and not isinstance(models, str) else [models]
    )
    if not (given and all(isinstance(model, Model | str | os.PathLike) for model in given)):
        raise InputError("a sweep takes one or more Models, paths or catalog names")
    own = [model.origin.name if isinstance(model, Model) else os.fspath(model) for model in given]
    names, loaded = list(own), {}
    for index, model in enumerate(given):
        if isinstance(model, Model):
            if own.count(own[index]) > 1:
                names[index] += f" #{index + 1}"
            loaded[names[index]] = from_model(model, names[index])
    return names, loaded


def _groups(command: Command, names: list[str]) -> list[tuple[str, ...]]:
    """In a comparison the first is SMALL, and each of the others, or else itself, is BIG."""
    small, swept = (names[:1], names[1:] or names) if command == "compare" else ([], names)
    seen: set[str] = set()
    for name in swept:
        if name in seen:
            raise InputError(f"{name} is given twice")
        seen.add(name)
    return [(*small, name) for name in swept]


def _bound(option: str, given: Settings, values: Values) -> Mapping[str, Any]:
    """The settings at a point. One of BIG's stays text if it needs a parameter of SMALL."""
    scope = {name: constant(value) for name, value in values.items()}
    fields = {
        composed(name): Field(composed(v) if isinstance(v, str) else v, Place(option) / name)
        for name, v in given.items()
    }

    def bind(field: Field) -> object:
        if option == "big" and isinstance(field.value, str):
            with suppress(ExpressionError):  # `constant` reports it, with its place
                if any(is_name(word) and word not in scope for word in mentioned(field.value)):
                    return field.value
        return field.constant(scope, unlimited=True)

    return immutabledict((name, bind(field)) for name, field in fields.items())
