"""Read the rules form of a model file."""

from __future__ import annotations

import re
from dataclasses import replace

from immutabledict import immutabledict

from schemeverify.errors import InputError
from schemeverify.formats.fields import Field, Generated
from schemeverify.formats.header import HEADER_KEYS, Header, check_new_name, read_claims
from schemeverify.model import limits
from schemeverify.model.distributions import Distribution
from schemeverify.model.expressions import ONE, ZERO, Expression, Kind, Symbol, apply, constant
from schemeverify.model.probabilities import unrounded_expressions
from schemeverify.model.rules import Event, InstantMove, Outcome, Rules, Stage, Variable
from schemeverify.model.syntax import Scope
from schemeverify.model.values import UNLIMITED

RULES_KEYS = (*HEADER_KEYS, "variables", "definitions", "events", "moves", "induced", "invariants")


def read_rules(document: Field, header: Header) -> Rules:
    document.table(RULES_KEYS)
    scope = dict(header.scope)
    variables: dict[str, Variable] = {}
    for name, field in document.get("variables", {}).table().items():
        check_new_name(name, field, scope)
        variables[name] = _variable(name, field, header.scope)
        scope[name] = variables[name].symbol
    for name, field in document.get("definitions", {}).table().items():
        check_new_name(name, field, scope)
        scope[name] = field.expression(scope, unlimited=True)
    events = document["events"].table()
    if not events:
        raise document["events"].error("the model has no events")
    induced: list[str] = []
    for field in document.get("induced", []).items():
        if field.name() in (*events, *variables, *induced):
            raise field.error(f"the name {field.name()!r} is already taken")
        induced.append(field.name())
    reader = _EventReader(header.scope, scope, variables, induced)
    moves = document.get("moves", {}).table()
    for name in (name for name in moves if name in events or name in induced):
        raise moves[name].error(f"the name {name!r} is already taken")
    return Rules(
        tuple(variables.values()),
        tuple(reader.event(name, field) for name, field in events.items()),
        read_claims(document.get("invariants", []), scope),
        header.assumptions,
        header.open_parameters,
        tuple(induced),
        immutabledict(scope),
        tuple(reader.warnings),
        document.instant_warnings if isinstance(document, Generated) else immutabledict(),
        tuple(reader.move(name, field) for name, field in moves.items()),
    )


def _variable(name: str, field: Field, parameters: Scope) -> Variable:
    if not isinstance(field.value, dict):
        raise field.error(f"write a variable as {name} = {{ initial = 0, min = 0 }}")
    field.table(("initial", "min", "max"))
    initial = field["initial"].expression(parameters)
    if noun := {Kind.BOOLEAN: "Boolean", Kind.SEQUENCE: "list"}.get(initial.kind):
        if "min" in field or "max" in field:
            raise field.error(f"a {noun} variable has no min or max")
        return Variable(Symbol(name, initial.kind), initial, None, None, field.place)

    def bound(key: str, none: float) -> Expression | None:
        limit = field.get(key, none).expression(parameters, Kind.INTEGER, unlimited=True)
        if limit == constant(-none):
            raise field[key].error(f"{key} cannot be {-none}")
        return None if limit == constant(none) else limit

    initial = field["initial"].expression(parameters, Kind.INTEGER)
    low, high = bound("min", -UNLIMITED), bound("max", UNLIMITED)
    return Variable(Symbol(name, Kind.INTEGER), initial, low, high, field.place)


class _EventReader:
    def __init__(
        self, parameters: Scope, scope: Scope, variables: dict[str, Variable], induced: list[str]
    ) -> None:
        self._parameters = parameters
        self._scope = scope
        self._variables = variables
        self._settable = dict.fromkeys([*variables, *induced])
        self.warnings: list[str] = []

    def event(self, name: str, field: Field) -> Event:
        field.table(("when", "update", "outcomes", "clocks", "speed", "time"))
        return Event(
            Field(name, field.place).name(),
            self._outcomes(field),
            field.place,
            when=field.get("when", True).expression(self._scope, Kind.BOOLEAN),
            clocks=field.get("clocks", 1).expression(self._scope, Kind.INTEGER),
            speed=field.get("speed", 1).expression(self._scope, Kind.RATIONAL),
            time=field.optional("time", self._law),
        )

    def move(self, name: str, field: Field) -> InstantMove:
        for key in filter(field.__contains__, ("time", "clocks", "speed", "outcomes")):
            raise field[key].error(f"an instant move has no {key}; make it an event")
        field.table(("when", "update", "rounds"))
        rounds = field.get("rounds", 1)
        if not 1 <= rounds.integer() <= limits.ROUNDS:
            raise rounds.error(f"rounds must be from 1 to {limits.ROUNDS}")
        stages = self._stages(field)
        if not any(stage.assignments for stage in stages):
            raise field.error("this move changes no variable, so once enabled it would never end")
        when = field["when"].expression(self._scope, Kind.BOOLEAN)
        name = Field(name, field.place).name()
        return InstantMove(name, when, stages, field.place, rounds.integer())

    def _law(self, field: Field) -> Distribution:
        try:
            law = field.distribution(self._parameters)
        except InputError as error:
            # Names other than those of the law and its arguments.
            words = re.findall(r"([\w.]+)\b(?!\s*[=(])", str(field.value))
            if any(word in self._scope and word not in self._parameters for word in words):
                advice = "a law cannot read the state; put that part in 'clocks' or 'speed'"
                raise InputError(*error.lines, advice) from None
            raise
        self.warnings += [law.warning] if law.warning else []
        return law

    def _outcomes(self, event: Field) -> tuple[Outcome, ...]:
        if "outcomes" not in event:
            return (Outcome(None, ONE, self._stages(event), event.place),)
        if "update" in event:
            raise event["update"].error("an event with outcomes has its updates inside them")
        outcomes: dict[str, Outcome] = {}
        for field in event["outcomes"].items():
            field.table(("name", "probability", "update"))
            name = field["name"].name()
            if name in outcomes:
                raise field["name"].error(f"duplicate outcome {name!r}")
            probability = field["probability"].expression(self._scope, Kind.RATIONAL)
            outcomes[name] = Outcome(name, probability, self._stages(field), field.place)
        if not outcomes:
            raise event["outcomes"].error("an event needs at least one outcome")
        chances, warning = unrounded_expressions([o.probability for o in outcomes.values()])
        self.warnings += [f"{event.place}: {warning}"] if warning else []
        pairs = zip(outcomes.values(), chances, strict=True)
        return tuple(replace(outcome, probability=chance) for outcome, chance in pairs)

    def _stages(self, owner: Field) -> tuple[Stage, ...]:
        update = owner.get("update", [])
        if isinstance(update.value, str):
            raise update.error('write the new values as a table, such as { n = "n + 1" }')
        return tuple(map(self._stage, update.items() if type(update.value) is list else [update]))

    def _stage(self, field: Field) -> Stage:
        assignments, induces = {}, {}
        for name, value in field.table(self._settable, "variable").items():
            if name in self._variables:
                assignments[name] = value.expression(self._scope, self._variables[name].symbol.kind)
            elif (count := value.expression(self._scope)).kind is Kind.BOOLEAN:
                induces[name] = apply("if", count, ONE, ZERO)
            else:
                induces[name] = value.expression(self._scope, Kind.INTEGER)
        return Stage(immutabledict(assignments), field.place, immutabledict(induces))
