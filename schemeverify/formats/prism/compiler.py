"""A PRISM CTMC as a rules document."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from immutabledict import immutabledict

from schemeverify.errors import KeyPath, Place, error_at, unknown_name
from schemeverify.formats.prism.events import Event, events_of, mapping_of
from schemeverify.formats.prism.grammar import Node, Source, line_of, parse_prism
from schemeverify.formats.prism.program import Program
from schemeverify.formats.prism.rates import Choice, Clock, Rates
from schemeverify.formats.prism.scope import AS_WRITTEN, Scope
from schemeverify.formats.translation import (
    Translation,
    Translator,
    generated,
    product,
    total,
    written,
)
from schemeverify.model.expressions import (
    ONE,
    TRUE,
    ZERO,
    Expression,
    Kind,
    apply,
    substitute,
    symbols,
)
from schemeverify.model.rules import Variable
from schemeverify.model.syntax import show
from schemeverify.model.values import ExpressionError


class _Measure(NamedTuple):
    name: str
    node: Node
    meaning: Expression


def read_prism(text: str, file: str, may_lack: Collection[str]) -> Translator:
    """The constants in `may_lack` need no value, since a proof will cover them all."""
    source = Source(file, text)
    tree = parse_prism(source)

    def translate(settings: Mapping[str, object], open_names: Collection[str]) -> Translation:
        try:
            return _translation(Program(tree, Scope(source, settings, open_names), may_lack))
        except ExpressionError as error:  # parts within the size limit may exceed it once joined
            raise error_at(Place(file), str(error)) from None

    return translate


def _translation(program: Program) -> Translation:
    scope, file = program.scope, program.scope.source.file
    rates = Rates(scope)
    if not (events := events_of(program, rates)):
        raise error_at(Place(file), "the model has no commands, or all their rates are zero")
    lines: dict[KeyPath, int] = {("events", event.name): event.line for event in events}
    lines |= {("variables", name): line for name, line in program.lines.items()}
    lines |= {("parameters", scope.spelling(n)): line_of(c) for n, c in scope.constants.items()}
    measures = [*_formulas_and_labels(program)]
    rewards = [*_rewards(program, events)]
    state_parts, instant_warnings = _state_parts(program, rewards)
    definitions = {}
    for name, node, meaning in (*measures, *rewards, *state_parts):
        definitions[name], lines["definitions", name] = written(meaning), line_of(node)
    content = {
        "assume": _assumptions(program, rates),
        "parameters": scope.parameters,
        "variables": {name: _variable(variable) for name, variable in program.variables.items()},
        "definitions": definitions,
        "events": {event.name: _event(event.clock) for event in events},
    }
    warnings = (f"{file}: {warning}" for warning in scope.functions.warnings)
    in_file = {measure.name: definitions[measure.name] for measure in (*measures, *rewards)}
    document = generated(content, file, lines, definitions=in_file)
    document = replace(document, instant_warnings=immutabledict(instant_warnings))
    return Translation(document, mapping_of(events), tuple(warnings))


def _assumptions(program: Program, rates: Rates) -> list[str]:
    """What the open constants must meet for the file to be this CTMC at all."""
    claims = [apply(">", scale, ZERO) for scale in rates.assumed_positive]
    for name, variable in program.variables.items():
        claims += [substitute(test, {name: variable.initial}) for test in variable.range]
    doubtful = (claim for claim in claims if symbols(program.scope.value(claim)))
    return list(dict.fromkeys(map(show, doubtful)))


def _variable(variable: Variable) -> dict[str, Any]:
    parts = {"initial": variable.initial, "min": variable.minimum, "max": variable.maximum}
    return {key: written(part) for key, part in parts.items() if part}


def _event(clock: Clock) -> dict[str, Any]:
    def effect(choice: Choice) -> dict[str, Any]:
        return {"update": {name: written(value) for name, value in choice.update.items()}}

    outcomes = [
        {"name": str(number), "probability": written(choice.probability), **effect(choice)}
        for number, choice in enumerate(clock.choices, 1)
    ]
    return {
        **({} if clock.guard == TRUE else {"when": written(clock.guard)}),
        **({} if clock.speed == ONE else {"speed": written(clock.speed)}),
        **({"outcomes": outcomes} if len(outcomes) > 1 else effect(clock.choices[0])),
        "time": f"exponential(rate={show(clock.scale)})",
    }


def _named(scope: Scope, kind: str, quoted: str) -> str:
    """A name that is taken becomes label.NAME or reward.NAME."""
    name = quoted.strip('"')
    return scope.names.fresh(f"{kind}.{name}" if name in scope.names else name)


def _formulas_and_labels(program: Program) -> Iterator[_Measure]:
    scope = program.scope
    for node in program.all("formula"):
        name = node.children[0]
        yield _Measure(scope.spelling(name), node, scope.meaning(name, AS_WRITTEN))
    for node in program.all("label"):
        name, test = node.children
        yield _Measure(_named(scope, "label", name), node, scope.read(test, Kind.BOOLEAN))


def _rewards(program: Program, events: list[Event]) -> Iterator[_Measure]:
    scope = program.scope
    labels = [command.label for commands in program.modules.values() for command in commands]
    known = dict.fromkeys(filter(None, (*labels, *(event.label for event in events))))
    for node in program.all("rewards"):
        name, *items = node.children
        for label in (item.children[0].children[0] for item in items if item.children[0]):
            if label and label not in known:
                raise scope.source.error(label, unknown_name("action", str(label), known))
        earned = total(_reward(scope, events, item) for item in items)
        yield _Measure(_named(scope, "reward", name or "reward"), node, earned)


def _state_parts(
    program: Program, rewards: list[_Measure]
) -> tuple[list[_Measure], dict[str, str]]:
    """NAME.state is a reward without its items on actions, which PRISM's I= does not count."""
    scope, parts, warnings = program.scope, [], {}
    for name, node, _ in rewards:
        items = node.children[1:]
        of_states = [item for item in items if not item.children[0]]
        earned = total(_reward(scope, [], item) for item in of_states)
        parts.append(_Measure(scope.names.fresh(f"{name}.state"), node, earned))
        if len(of_states) < len(items):
            warnings[name] = (
                f"{scope.source.place(node)}: the measure {name} counts rewards on actions at "
                "their rates, even at one instant; PRISM's instantaneous reward (I=) leaves them "
                f"out, as the measure {parts[-1].name} does"
            )
    return parts, warnings


def _reward(scope: Scope, events: list[Event], item: Node) -> Expression:
    """What is earned per unit of time: a transition's reward counts at the transition's rate."""
    action, guard, value = item.children
    amount = scope.read(value, Kind.RATIONAL)
    if action:
        clocks = (event.clock for event in events if event.label == action.children[0])
        flows = (apply("if", c.guard, product((c.scale, c.speed)), ZERO) for c in clocks)
        amount = product((amount, total(flows)))
    return apply("if", scope.read(guard, Kind.BOOLEAN), amount, ZERO)
