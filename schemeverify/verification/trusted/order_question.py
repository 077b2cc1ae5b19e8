"""The question "is any watched event later in the fast model?", with its two models.

The two may be one model, as under `check --faster`. This module checks the names in the question,
and ties the parameters of one model to those of the other.
"""

from __future__ import annotations

import copy
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from schemeverify.errors import InputError, LimitError, Place, error_at, unknown_name
from schemeverify.model.base import Model
from schemeverify.model.descriptions import how_to_exclude
from schemeverify.model.expressions import (
    TRUE,
    Constant,
    Expression,
    Kind,
    Symbol,
    apply,
    constant,
    is_unlimited,
    renamed,
    substitute,
    symbols,
)
from schemeverify.model.interpreter import RulesModel
from schemeverify.model.moves import moves_at_start
from schemeverify.model.rules import Claim, Rules
from schemeverify.model.substitution import substituted
from schemeverify.model.syntax import parse, show
from schemeverify.model.values import ExpressionError
from schemeverify.results.orders import Question
from schemeverify.results.verdicts import Values
from schemeverify.verification.trusted.rewriting import (
    with_clocks_for,
    with_events_renamed,
)

BIG = "big"  # the prefix of a parameter of BIG that ranges on its own


class ModelPair(NamedTuple):
    """Both models as rules, over one set of open parameters."""

    slow: Rules
    fast: Rules
    parameters: tuple[Symbol, ...]
    assumptions: tuple[Claim, ...]
    fast_values: Mapping[str, Expression]
    # `fast` without those values. In `fast`, a variable hides a parameter of SMALL of its name.
    unlinked: Rules


@dataclass(frozen=True)
class OrderQuestion:
    """Build one with `order_question`. The fast model's events go by the slow model's names."""

    slow: Model
    fast: Model
    question: Question
    for_all: tuple[str, ...] = ()

    @property
    def watched_induced(self) -> tuple[str, ...]:
        """The watched events that are induced."""
        return tuple(
            name for name in dict.fromkeys(self.question.watch) if name in self.slow.induced
        )

    @property
    def unnamed(self) -> frozenset[str]:
        """The events whose outcomes go by names that a reader chose, where others would do."""
        models = self.slow, self.fast
        found = {e for model in models if model.origin.naming for e in model.origin.naming.events}
        numbered = [model for model in models if model.origin.mapping]
        if len(numbered) == 1 and isinstance(numbered[0], RulesModel):
            found |= {event.name for event in numbered[0].rules.events if event.outcomes[1:]}
        return frozenset(found)

    @property
    def slow_open(self) -> list[str]:
        return [name for name in self.for_all if name in self.slow.parameters]

    @property
    def fast_open(self) -> list[str]:
        if self.slow is self.fast:
            return self.slow_open
        names = dict.fromkeys([*self.for_all, *self.question.link])
        return [name for name in names if name in self.fast.parameters and not self._fixed(name)]

    def _fixed(self, name: str) -> bool:
        return name in self.question.link and _constant(self.question.link[name]) is not None

    @cached_property
    def sides(self) -> ModelPair:
        slow, fast = _rules(self.slow, self.slow_open), _rules(self.fast, self.fast_open)
        small = {symbol.name: symbol for symbol in slow.open_parameters}
        scope = self.scope(slow)
        values: dict[str, Expression] = {}
        own, order = [], []
        for symbol in fast.open_parameters:
            name = symbol.name
            if name in self.question.link:
                values[name] = _linked(symbol, self.question.link[name], scope)
            elif self.slow is self.fast or (name in small and symbol.kind is Kind.BOOLEAN):
                values[name] = _linked(symbol, name, scope)
            else:
                own.append(renamed(symbol, BIG))
                values[name] = own[-1]
                if name in small and small[name].kind is not Kind.BOOLEAN:
                    order.append(apply("<=", small[name], own[-1]))
        linked = substituted(fast, values)
        # With every parameter fixed, an assumption is a mere remark, and may well be false.
        claims = [*(slow.assumptions if small else ()), *(linked.assumptions if values else ())]
        claims += (Claim(test, "", Place()) for test in order)
        stated = {c.expression: replace(c, text=show(c.expression)) for c in claims}
        return ModelPair(
            slow, linked, (*small.values(), *own), tuple(stated.values()), values, fast
        )

    def scope(self, slow: Rules) -> dict[str, Expression]:
        """SMALL's parameters, some of which may be defined by the open ones."""
        small = {symbol.name: symbol for symbol in slow.open_parameters}
        derived = {n: value for n, value in slow.names.items() if symbols(value) <= small.keys()}
        values = self.slow.parameters.items()
        return {name: derived.get(name, constant(value)) for name, value in values} | small

    def about(self, question: Question) -> OrderQuestion:
        """The same two models, with other events faster or watched."""
        slow = self.slow
        _require_known("event", "watch", question.watch, (*slow.events, *slow.induced))
        _require_known("event", "faster", question.faster, slow.events)
        _require_one_kind(slow, self.fast, question)
        return replace(self, question=question)

    def allows(self, values: Values) -> bool:
        """Whether these are values of just the open parameters, and meet the assumptions."""
        if not self.for_all:
            return not values
        given = {name: constant(value) for name, value in values.items()}
        kinds = {symbol.name: symbol.kind for symbol in self.sides.parameters}
        return (
            given.keys() == kinds.keys()
            and all(kinds[n].admits(v.kind) and not is_unlimited(v) for n, v in given.items())
            and all(substitute(c.expression, given) == TRUE for c in self.sides.assumptions)
        )

    def at(self, values: Values) -> OrderQuestion:
        """The question at some values of the open parameters."""
        if not self.for_all:
            return self
        given = {name: constant(value) for name, value in values.items()}
        found = {name: substitute(value, given) for name, value in self.sides.fast_values.items()}
        try:
            slow = self.slow.with_parameters(**{name: values[name] for name in self.slow_open})
            if self.slow is self.fast:
                return OrderQuestion(slow, slow, self.question)
            fast = self.fast.with_parameters(**{name: show(v) for name, v in found.items()})
        except InputError as error:
            raise InputError(*error.lines, how_to_exclude(values)) from None
        return OrderQuestion(slow, fast, replace(self.question, link={}))

    def require_no_start_induces(self) -> None:
        """Induced events count from the first event on, but proofs also see the moves before it."""
        for rules in (self.sides.slow, self.sides.unlinked):
            stages = (stage for move in moves_at_start(rules) for stage in move.stages)
            for name in (name for stage in stages for name in stage.induces):
                if name in self.watched_induced:
                    raise LimitError(f"an instant move may induce {name} before the first event")

    def with_clocks_for_induced(self) -> OrderQuestion:
        models = self.slow, self.fast
        if self.slow is not self.fast and all(isinstance(m, RulesModel) for m in models):
            self.require_no_start_induces()
        slow = with_clocks_for(self.slow, self.watched_induced)
        fast = slow if self.slow is self.fast else with_clocks_for(self.fast, self.watched_induced)
        return replace(self, slow=slow, fast=fast)


def order_question(
    small: Model, big: Model | None, question: Question, for_all: Iterable[str]
) -> OrderQuestion:
    """Check the names in a question. Without `big`, the model runs against itself."""
    names = tuple(for_all)
    _require_known("parameter", "for_all", names, {**small.parameters, **(big or small).parameters})
    _require_known("event", "watch", question.watch, (*small.events, *small.induced))
    _require_known("event", "faster", question.faster, small.events)
    _require_known("event", "extra", question.extra, small.events)
    if both := [event for event in question.extra if event in question.faster]:
        raise InputError(f"{both[0]} cannot both have shorter clocks and keep its epochs")
    if big is None:
        if question.extra or question.rename or question.link:
            raise InputError("extra, rename and link are for comparing two models")
        return OrderQuestion(small, small, question, names)
    _require_known("parameter", "link", question.link, big.parameters)
    fixed = {name: text for name, text in question.link.items() if _constant(text) is not None}
    if not names and (loose := [name for name in question.link if name not in fixed]):
        raise InputError(f"{loose[0]}={question.link[loose[0]]} needs --for-all")
    if idle := [name for name in names if name in fixed and name not in small.parameters]:
        raise InputError(f"for_all: only BIG has {idle[0]}, and it is set to {fixed[idle[0]]}")
    if names and (plain := [m for m in (small, big) if not isinstance(m, RulesModel)]):
        cause = "--for-all needs both models written as rules or networks"
        raise error_at(Place(plain[0].origin.name), cause)
    fast = _renamed(small, big.with_parameters(**fixed), question.rename)
    _require_one_kind(small, fast, question)
    _require_known("event", big.origin.name, question.extra, fast.events)
    if fast is small:  # a model against itself would share its open parameters
        fast = copy.copy(small)
    return OrderQuestion(small, fast, question, names)


def _renamed(small: Model, big: Model, rename: Mapping[str, str]) -> Model:
    theirs = (*big.events, *big.induced)
    _require_known("event", small.origin.name, rename, (*small.events, *small.induced))
    _require_known("event", big.origin.name, rename.values(), theirs)
    back = {new: old for old, new in rename.items()}
    after = [back.get(name, name) for name in theirs]
    if len(back) < len(rename) or len(set(after)) < len(after):
        raise InputError("rename: two events would have one name")
    if set(after).isdisjoint(small.events):
        raise InputError(
            f"{small.origin.name} and {big.origin.name} have no event in common",
            f"match them with --rename, as in --rename {small.events[0]}={big.events[0]}",
        )
    return with_events_renamed(big, back)


def _require_one_kind(slow: Model, fast: Model, question: Question) -> None:
    for name in (*question.watch, *question.faster, *question.extra):
        if name in (fast.events if name in slow.induced else fast.induced):
            raise InputError(f"{name} has clocks in one model, and is induced in the other")


def _require_known(what: str, where: str, names: Iterable[str], known: Collection[str]) -> None:
    for name in names:
        if name not in known:
            raise error_at(Place(where), unknown_name(what, name, known))


def _rules(model: Model, names: list[str]) -> Rules:
    if names:
        return model.rules_for_all(names)
    if not isinstance(model, RulesModel):
        raise LimitError("the solver needs both models written as rules or networks")
    return model.rules


def _constant(text: str) -> Constant | None:
    try:
        found = parse(text, {})
    except ExpressionError:
        return None
    return found if isinstance(found, Constant) else None


def _linked(symbol: Symbol, text: str, scope: Mapping[str, Expression]) -> Expression:
    try:
        value = parse(text, scope)
    except ExpressionError as error:
        raise InputError(f"{symbol.name}={text}: {error}") from None
    if not symbol.kind.admits(value.kind) or is_unlimited(value):
        raise InputError(f"{symbol.name}={text}: expected {symbol.kind.value}")
    return value
