"""Models made from others: with names replaced, or with induced events given clocks."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from immutabledict import immutabledict

from schemeverify.errors import InputError, Place
from schemeverify.model.base import Model, Origin, State
from schemeverify.model.expressions import ONE, ZERO, Kind, Symbol, apply
from schemeverify.model.interpreter import RulesModel
from schemeverify.model.rules import Event, Outcome, Rules, Stage, Variable
from schemeverify.model.transitions import Row, TransitionModel
from schemeverify.results.steps import Step


def with_events_renamed(model: Model, names: Mapping[str, str]) -> Model:
    def new(name: str) -> str:
        return names.get(name, name)

    def rename(rules: Rules) -> Rules:
        def stage(old: Stage) -> Stage:
            return replace(old, induces={new(name): n for name, n in old.induces.items()})

        # Proofs tell a move from an event by its name.
        if taken := [move.name for move in rules.moves if move.name in names.values()]:
            raise InputError(f"rename: {taken[0]} is already the name of an instant move of BIG")
        events = tuple(replace(event, name=new(event.name)) for event in rules.events)
        renamed = replace(rules, events=events, induced=tuple(map(new, rules.induced)))
        return _restaged(renamed, stage)

    def rows(state: State) -> Iterator[Row]:
        for event, (clocks, speed, routing) in model.event_list(state).items():
            for outcome, chance in routing:
                target = model.successor(state, Step(event, outcome))
                yield Row(new(event), target, outcome, chance, clocks, speed, Place())

    if not names:
        return model
    if isinstance(model, RulesModel):
        return _Rewritten(model, rename)
    origin = _derived(model, partial(with_events_renamed, names=names))
    if naming := origin.naming:
        origin = replace(origin, naming=replace(naming, events=frozenset(map(new, naming.events))))
    states = model.states if isinstance(model, TransitionModel) else None
    return TransitionModel(origin, map(new, model.events), model.initial, rows, states)


def with_clocks_for(model: Model, induced: Sequence[str]) -> Model:
    """Each occurrence of these induced events sets a clock of a new event of the same name.

    With times of zero the new event has the epochs of the induced one, and it touches nothing
    else. So what the theorems say of events carries over to induced events.
    """

    def rewrite(rules: Rules) -> Rules:
        kept = [name for name in induced if name in rules.induced]
        taken = {*rules.names, *(variable.name for variable in rules.variables)}
        prefix = next(p for n in range(len(taken) + 1) if _unused(p := "due" + "_" * n, taken))
        due = {name: Symbol(f"{prefix}{n}", Kind.INTEGER) for n, name in enumerate(kept, 1)}

        def stage(old: Stage) -> Stage:
            counts = {
                due[n].name: apply("+", due[n], count)
                for n, count in old.induces.items()
                if n in due
            }
            return Stage({**old.assignments, **counts}, old.place)

        def event(name: str, count: Symbol) -> Event:
            done = Stage({count.name: apply("+", count, apply("neg", ONE))}, Place())
            return Event(name, (Outcome(None, ONE, (done,), Place()),), Place(), clocks=count)

        rules = _restaged(rules, stage)
        return replace(
            rules,
            variables=(
                *rules.variables,
                *(Variable(s, ZERO, ZERO, None, Place()) for s in due.values()),
            ),
            events=(*rules.events, *map(event, due, due.values())),
            induced=(),
        )

    return _Clocked(model, rewrite) if isinstance(model, RulesModel) else model


def _unused(prefix: str, names: set[str]) -> bool:
    return not any(name.removeprefix(prefix).isdigit() for name in names)


def _restaged(rules: Rules, change: Callable[[Stage], Stage]) -> Rules:
    def outcomes(event: Event) -> tuple[Outcome, ...]:
        return tuple(replace(o, stages=tuple(map(change, o.stages))) for o in event.outcomes)

    return replace(
        rules,
        events=tuple(replace(event, outcomes=outcomes(event)) for event in rules.events),
        moves=tuple(replace(m, stages=tuple(map(change, m.stages))) for m in rules.moves),
    )


def _derived(model: Model, derive: Callable[[Model], Model]) -> Origin:
    reread = model.origin.reread
    return replace(model.origin, reread=reread and (lambda settings: derive(reread(settings))))


class _Rewritten(RulesModel):
    def __init__(self, model: RulesModel, rewrite: Callable[[Rules], Rules]) -> None:
        def again(other: Model) -> Model:
            assert isinstance(other, RulesModel)
            return type(self)(other, rewrite)

        origin, reopen = _derived(model, again), model.origin.reopen
        origin = replace(origin, reopen=reopen and (lambda *given: rewrite(reopen(*given))))
        super().__init__(origin, rewrite(model.rules), immutabledict())
        self._original = model

    def describe(self, state: Any) -> Mapping[str, Any]:
        own = self._original.describe(self._own(state))
        return immutabledict({**super().describe(state), **own})

    def _own(self, state: Any) -> Any:
        return state[: len(self._original.rules.variables)]


class _Clocked(_Rewritten):
    """The user never wrote the variables that count the new clocks, so messages leave them out."""

    def show(self, state: State) -> str:
        return self._original.show(self._own(state))

    def successor(self, state: Any, step: Step) -> Any:
        try:
            return super().successor(state, step)
        except InputError:
            self._original.inductions(self._own(state), step)  # words a negative count
            raise
