"""Run rules. A state is the tuple of the variables' values."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cached_property, partial
from typing import Any

from immutabledict import immutabledict

from schemeverify.errors import InputError, LimitError, Place, error_at
from schemeverify.model import limits
from schemeverify.model.base import Activity, EventList, Model, Origin, State, checked_activity
from schemeverify.model.distributions import Distribution
from schemeverify.model.evaluation import Evaluator, HugeValueError, Source, evaluator
from schemeverify.model.expressions import FALSE, Constant, Expression, Kind
from schemeverify.model.rules import Event, InstantMove, Outcome, Rules, Stage, Variable
from schemeverify.model.settling import Settler
from schemeverify.results.steps import Step

Values = tuple[Any, ...]

_STRIDE = 256


class RulesModel(Model):
    def __init__(self, origin: Origin, rules: Rules, document: Mapping[str, Any]) -> None:
        """`document` is the content of a rules file that says the same."""
        self.rules = rules
        self.document = document
        self._slots = {variable.name: slot for slot, variable in enumerate(rules.variables)}
        self._ranges = {variable.name: _Range(variable) for variable in rules.variables}
        self._event_list = self._lister()
        self._settler = Settler(rules.moves, self._guard, self._move_update)
        self._move_checks = [self._move_check(move) for move in rules.moves]
        self._strides: dict[Step, dict[Values, Values]] = {}
        self._updates: dict[Step, Callable[[Values], Values]] = {**self._by_step(self._update)}
        initial = tuple(bounds.initial() for bounds in self._ranges.values())
        initial = self._settled(initial, self._settler.all)
        origin = origin.warned(rules.warnings)
        super().__init__(origin, (event.name for event in rules.events), initial)

    def event_list(self, state: Any) -> EventList:
        event_list: EventList = self._event_list(state)
        return event_list

    def successor(self, state: Any, step: Step) -> Values:
        return self._updates[step](state)

    def repeat(self, state: Any, step: Step, most: int) -> tuple[State, int]:
        """Replays repeat one step many times, so every 256th state on the way is remembered."""
        update, lister = self._updates[step], self._event_list
        strides = self._strides.setdefault(step, {})
        mark, marked, done = state, 0, 0
        with suppress(InputError, LimitError):
            event_list = lister(state)
            while done < most:
                if state in strides and done + _STRIDE <= most:
                    state = mark = strides[state]
                    done = marked = done + _STRIDE
                elif lister(after := update(state)) == event_list:
                    state, done = after, done + 1
                    if done == marked + _STRIDE:
                        strides[mark], mark, marked = state, state, done
                else:
                    break
        return state, done

    @property
    def ranges(self) -> list[tuple[int, int]]:
        """The least and greatest value that each variable may take."""
        return [(bounds.low, bounds.high) for bounds in self._ranges.values()]

    @property
    def most_states(self) -> float:
        """How many states the declared ranges allow."""
        sizes = [bounds.size for bounds in self._ranges.values()]
        return math.inf if math.inf in sizes else math.prod(sizes)

    def describe(self, state: Any) -> Mapping[str, Any]:
        return immutabledict(zip(self._slots, state, strict=True))

    @property
    def induced(self) -> tuple[str, ...]:
        return self.rules.induced

    def inductions(self, state: Any, step: Step) -> Mapping[str, int]:
        counts: Mapping[str, int] = self._inducers[step](state)
        return counts

    @property
    def times(self) -> Mapping[str, Distribution]:
        return {event.name: event.time for event in self.rules.events if event.time}

    @cached_property
    def _inducers(self) -> dict[Step, Evaluator]:
        return self._by_step(self._inducer)

    def _inducer(self, outcome: Outcome) -> Evaluator:
        count, suspects = self._counter(outcome.stages), self._settler.set_off_by(outcome.stages)

        def inducer(state: Any) -> dict[str, int]:
            counts: dict[str, int] = {}
            state = count(state, counts)
            for move in self._settler.run(state, suspects)[1]:
                state = self._move_counters[move](state, counts)
            return counts

        return inducer

    @cached_property
    def _move_counters(self) -> list[Callable[..., Any]]:
        return [self._counter(move.stages) for move in self.rules.moves]

    def _counter(self, stages: Sequence[Stage]) -> Callable[..., Any]:
        """A function that adds the stages' induced events to `counts`, and gives the next state."""
        source, lines = Source(self._slots), []
        for stage in stages:
            for name, count in stage.induces.items():
                key, place = source.name(name), stage.place / name
                fault = f"{source.name(_negative)}({key}, times, {source.name(place)})"
                lines.append(f"if (times := {source.of(count, place)}) < 0: raise {fault}")
                lines.append(f"counts[{key}] = counts.get({key}, 0) + times")
            lines += self._assignments(stage, source)
        return source.function([*lines, "return state"], "state, counts")

    def _assignments(self, stage: Stage, source: Source) -> list[str]:
        lines = [
            f"after[{self._slots[name]}] = {source.of(value, stage.place / name)}"
            for name, value in stage.assignments.items()
        ]
        return ["after = [*state]", *lines, "state = after"] if lines else []

    def evaluator(self, expression: Expression, place: Place) -> Evaluator:
        return evaluator(expression, self._slots, place)

    def _probabilities(self, event: Event) -> list[tuple[str | None, Evaluator]]:
        return [
            (outcome.name, self.evaluator(outcome.probability, outcome.place / "probability"))
            for outcome in event.outcomes
        ]

    def _lister(self) -> Evaluator:
        source, lines = Source(self._slots), ["found = {}"]
        for event in (event for event in self.rules.events if event.when != FALSE):
            when, name = source.of(event.when, event.place / "when"), source.name(event.name)
            if callable(activity := self._activity(event)):
                found = f"(active := {source.name(activity)}(state))"
                lines.append(f"if {when} and {found}: found[{name}] = active")
            elif activity:
                lines.append(f"if {when}: found[{name}] = {source.name(activity)}")
            else:  # never active, but the guard is evaluated so that an error in it is reported
                lines.append(when)
        return source.function([*lines, "return found"])

    def _activity(self, event: Event) -> Callable[[Values], Activity | None] | Activity | None:
        """A function of the state, unless it is the same in all."""
        clocks = self.evaluator(event.clocks, event.place / "clocks")
        speed = self.evaluator(event.speed, event.place / "speed")
        probabilities = self._probabilities(event)

        def activity(state: Values) -> Activity | None:
            if not (count := clocks(state)):
                return None
            routing = [(name, probability(state)) for name, probability in probabilities]
            return checked_activity(count, speed(state), routing, event.place)

        if not all(isinstance(outcome.probability, Constant) for outcome in event.outcomes):
            return activity
        if isinstance(event.clocks, Constant) and isinstance(event.speed, Constant):
            return activity(())
        routing = checked_activity(
            1, 1, [(n, p(())) for n, p in probabilities], event.place
        ).routing

        def with_fixed_routing(state: Values) -> Activity | None:
            if (count := clocks(state)) > 0 and (rate := speed(state)) >= 0:
                return Activity(count, rate, routing)
            if not count:
                return None
            # The values are invalid, and the general function raises the error.
            return activity(state)

        return with_fixed_routing

    def _by_step(self, make: Callable[[Outcome], Evaluator]) -> dict[Step, Evaluator]:
        """A function for each step. One that names no outcome has the outcome that is certain."""
        functions: dict[Step, Evaluator] = {}
        for event in self.rules.events:
            made = [*map(make, event.outcomes)]
            choices = [*zip(self._probabilities(event), made, strict=True)]
            functions[Step(event.name)] = partial(_certain, choices) if made[1:] else made[0]
            functions |= {Step(event.name, name): function for (name, _), function in choices}
        return functions

    def _update(self, outcome: Outcome) -> Evaluator:
        source, stages = Source(self._slots), outcome.stages
        lines = [line for stage in stages for line in self._assignments(stage, source)]
        if suspects := self._settler.set_off_by(stages):
            lines.append(f"state = {source.name(self._settled)}(state, {source.name(suspects)})")
        return source.function([*lines, *self._checks(stages, source), "return tuple(state)"])

    def _checks(self, stages: Sequence[Stage], source: Source) -> Iterator[str]:
        """Lines that refuse a value out of range in any variable that these stages write."""
        places = {name: stage.place / name for stage in stages for name in stage.assignments}
        for name, place in places.items():
            if (bounds := self._ranges[name]).applies:
                new = f"state[{self._slots[name]}]"
                fault = f"{source.name(bounds.violation)}({new}, {source.name(place)})"
                yield f"if not {bounds.low:d} <= {new} <= {bounds.high:d}: raise {fault}"

    def _settled(self, state: Any, suspects: int) -> Values:
        state, fired = self._settler.run(state, suspects)
        for move in fired:
            self._move_checks[move](state)
        return tuple(state)

    def _guard(self, move: InstantMove) -> Evaluator:
        return self.evaluator(move.when, move.place / "when")

    def _move_update(self, move: InstantMove) -> Evaluator:
        source = Source(self._slots)
        lines = [line for stage in move.stages for line in self._assignments(stage, source)]
        return source.function([*lines, "return state"])

    def _move_check(self, move: InstantMove) -> Evaluator:
        source = Source(self._slots)
        return source.function([*self._checks(move.stages, source), "return None"])


def _certain(choices: list[tuple[tuple[Any, Evaluator], Evaluator]], state: Any) -> Any:
    return next(function for (_, chance), function in choices if chance(state))(state)


def _negative(name: str, times: int, place: Place) -> InputError:
    return error_at(place, f"{name} occurs {times} times, which is negative")


class _Range:
    """A variable's declared range, narrowed to the size of number that the program handles."""

    def __init__(self, variable: Variable) -> None:
        self._variable = variable
        self.applies = variable.symbol.kind is Kind.INTEGER
        self._minimum = self._value(variable.minimum, "min")
        self._maximum = self._value(variable.maximum, "max")
        self.low = 1 - limits.LARGEST if self._minimum is None else self._minimum
        self.high = limits.LARGEST - 1 if self._maximum is None else self._maximum
        if self.low > self.high:
            raise error_at(variable.place, f"min {self.low} is above max {self.high}")

    @property
    def size(self) -> float:
        if self._variable.symbol.kind is Kind.BOOLEAN:
            return 2
        return math.inf if None in (self._minimum, self._maximum) else self.high - self.low + 1

    def _value(self, expression: Expression | None, key: str) -> Any:
        if expression is None:
            return None
        return evaluator(expression, {}, self._variable.place / key)(())

    def initial(self) -> Any:
        value = self._value(self._variable.initial, "initial")
        if self.applies and not self.low <= value <= self.high:
            raise self.violation(value, self._variable.place / "initial")
        return value

    def violation(self, value: int, place: Place) -> Exception:
        name = self._variable.name
        if self._minimum is not None and value < self._minimum:
            return error_at(place, f"{name}={value} is out of range: its min is {self._minimum}")
        if self._maximum is not None and value > self._maximum:
            return error_at(place, f"{name}={value} is out of range: its max is {self._maximum}")
        return HugeValueError()
