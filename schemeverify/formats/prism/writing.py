"""Write a model with exponential clocks as a PRISM CTMC, with a label for each event."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import suppress

from schemeverify.budget import Budget
from schemeverify.errors import LimitError, Place, error_at
from schemeverify.formats.listing import rows_of, whole_scheme
from schemeverify.formats.prism.notation import Identifiers, notation
from schemeverify.formats.translation import product
from schemeverify.model.base import Model
from schemeverify.model.descriptions import show_description
from schemeverify.model.expressions import (
    FALSE,
    ONE,
    ZERO,
    Constant,
    Expression,
    Kind,
    apply,
    constant,
    walk,
)
from schemeverify.model.interpreter import RulesModel
from schemeverify.model.rules import Event, Outcome, Rules, Variable
from schemeverify.model.values import ExpressionError
from schemeverify.model.whole_steps import composed, whole_steps

Rates = Mapping[str, Expression]


def prism_text(model: Model, max_states: int, budget: Budget) -> str:
    """Rules stay rules. PRISM has no lists, so a model with any is listed state by state."""
    rates, body = {event: _rate(model, event) for event in model.events}, None
    if isinstance(model, RulesModel) and _fits(model.rules):
        with suppress(ExpressionError, LimitError):  # composed stages may pass the limits on size
            if _moves_fit_in_a_step(model.rules, budget):
                body = list(_from_rules(whole_steps(model.rules), rates))
    if body is None:
        body = list(_from_states(model, rates, max_states, budget))
    notes = (model.origin.title, model.parameters and show_description(model.parameters))
    comments = [f"// {_one_line(note)}" for note in notes if note]
    return "\n".join([*comments, "ctmc", "", *body, ""])


def _one_line(text: str) -> str:
    return " ".join(text.split()).encode("unicode_escape").decode()


def _rate(model: Model, event: str) -> Expression:
    law = model.times.get(event)
    if law is None or law.family != "exponential":
        found = f"{law.family} times" if law else 'no time, such as "exponential(rate=1)"'
        cause = f"PRISM needs exponential clocks, but {event} has {found}"
        raise error_at(Place(model.origin.name), f"{cause}; --format rules keeps any times")
    ((name, value),) = law.arguments.items()
    if not isinstance(value, Constant):
        raise error_at(Place(model.origin.name), f"the time of {event} divides by zero")
    return value if name == "rate" else apply("/", ONE, value)


def _fits(rules: Rules) -> bool:
    parts = (part for expression in rules.expressions() for part in walk(expression))
    return bool(rules.variables) and not any(part.kind is Kind.SEQUENCE for part in parts)


def _moves_fit_in_a_step(rules: Rules, budget: Budget) -> bool:
    """PRISM has no instant moves, so they are written into the updates, if that leaves none."""
    if not rules.moves:
        return True
    from schemeverify.scheme.smt.proofs import always_settles  # loads Z3

    return always_settles(rules, budget)


def _from_rules(rules: Rules, rates: Rates) -> Iterator[str]:
    identifiers = Identifiers()
    names = {variable.name: identifiers.fresh(variable.name) for variable in rules.variables}
    labels = {event.name: identifiers.fresh(event.name) for event in rules.events}
    yield f"module {identifiers.fresh('scheme')}"
    for variable in rules.variables:
        start = notation(variable.initial, names)
        yield f"  {names[variable.name]} : {_domain(variable)} init {start};"
    yield ""
    for event in rules.events:
        yield f"  [{labels[event.name]}] {_command(event, rates[event.name], names)};"
    yield "endmodule"


def _domain(variable: Variable) -> str:
    if variable.symbol.kind is Kind.BOOLEAN:
        return "bool"
    if variable.minimum and variable.maximum:
        return f"[{notation(variable.minimum, {})}..{notation(variable.maximum, {})}]"
    return "int"


def _command(event: Event, rate: Expression, names: Mapping[str, str]) -> str:
    running = [apply(">", factor, ZERO) for factor in (event.clocks, event.speed)]
    guard = apply("and", event.when, *running)
    if guard == FALSE:
        return "false -> 1 : true"
    branches = (
        f"{notation(product((rate, event.clocks, event.speed, o.probability)), names, inner=True)}"
        f" : {_update(o, names)}"
        for o in event.outcomes
        if o.probability != ZERO
    )
    return f"{notation(guard, names)} -> " + "\n    + ".join(branches)


def _update(outcome: Outcome, names: Mapping[str, str]) -> str:
    values = composed(outcome.stages, {})
    parts = (f"({names[name]}' = {notation(value, names)})" for name, value in values.items())
    return " & ".join(parts) or "true"


def _from_states(model: Model, rates: Rates, max_states: int, budget: Budget) -> Iterator[str]:
    scheme, identifiers = whole_scheme(model, max_states, budget), Identifiers()
    s, module = identifiers.fresh("s"), identifiers.fresh("scheme")
    labels = {event: identifiers.fresh(event) for event in model.events}
    yield f"module {module}"
    yield f"  {s} : [0..{max(len(scheme.states) - 1, 1)}] init 0;"
    for number, state in enumerate(scheme.states):
        budget.tick("writing states", number)
        yield f"\n  // {_one_line(show_description(model.describe(state)))}"
        branches: dict[str, list[str]] = {}
        for target, row in rows_of(scheme, number):
            if share := row.clocks * row.speed * row.probability:
                rate = notation(product((rates[row.event], constant(share))), {})
                branches.setdefault(row.event, []).append(f"{rate} : ({s}' = {target})")
        for event, listed in branches.items():
            yield f"  [{labels[event]}] {s} = {number} -> {' + '.join(listed)};"
    yield "endmodule"
