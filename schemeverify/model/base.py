"""What every engine needs to know of a model, whatever form it was written in."""

from __future__ import annotations

import os
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from immutabledict import immutabledict

from schemeverify.errors import InputError, Place, error_at, excerpt, unknown_name
from schemeverify.model.descriptions import show_description
from schemeverify.model.distributions import Distribution
from schemeverify.model.rules import Rules
from schemeverify.model.values import Rational, Value, simplest
from schemeverify.results.display import Displayed
from schemeverify.results.steps import LONG_STREAK, SHORT_STREAK, Step, spell, streaks
from schemeverify.results.verdicts import Condition, Subject

State = Hashable


class Activity(NamedTuple):
    """What an active event is doing in one state."""

    clocks: int = 1
    speed: Rational = 1
    routing: tuple[tuple[str | None, Rational], ...] = ((None, 1),)  # outcomes, with probabilities

    @property
    def outcomes(self) -> tuple[str | None, ...]:
        return tuple(outcome for outcome, _ in self.routing)


INACTIVE = Activity(0, 0, ())

# The active events of a state, in the order in which the model declares them.
EventList = Mapping[str, Activity]
Label = tuple[tuple[str, int, Rational], ...]


def label_of(event_list: EventList) -> Label:
    return tuple((event, active.clocks, active.speed) for event, active in event_list.items())


def steps_of(event_list: EventList) -> list[Step]:
    """The steps that can happen. An event at speed zero keeps its clock but has none."""
    return [
        Step(event, outcome)
        for event, active in event_list.items()
        if active.speed
        for outcome, _ in active.routing
    ]


def checked_activity(
    clocks: int, speed: Rational, routing: Sequence[tuple[str | None, Rational]], place: Place
) -> Activity:
    """Validate an activity and put it in normal form.

    Outcomes of probability zero go. If one outcome is left it loses its name: a certain outcome
    is no routing decision, so its name must not make two states look different.
    """
    if clocks < 0:
        raise error_at(place / "clocks", f"the number of clocks is {clocks}, which is negative")
    if speed < 0:
        raise error_at(place / "speed", f"the speed is {speed}, which is negative")
    for outcome, probability in routing:
        if probability < 0:
            raise error_at(place, f"outcome {outcome!r} has the negative probability {probability}")
    total = sum(probability for _, probability in routing)
    if total != 1:
        terms = excerpt(" + ".join(str(probability) for _, probability in routing))
        raise error_at(place, f"the probabilities sum to {total}, not 1 ({terms})")
    possible = tuple((outcome, probability) for outcome, probability in routing if probability)
    return Activity(clocks, simplest(speed), possible if len(possible) > 1 else ((None, 1),))


@dataclass(frozen=True)
class Naming:
    """What hangs on the outcome names that a table left out, and that its reader chose."""

    events: frozenset[str]  # those whose outcomes could as well have been named otherwise
    refuted: frozenset[Condition] = frozenset()  # these fail whatever the names


@dataclass(frozen=True)
class Origin:
    """Where a model came from, and how to read it again with other parameter values."""

    name: str
    title: str = ""
    description: str = ""
    parameters: Mapping[str, Value] = immutabledict()
    settings: Mapping[str, Value] = immutabledict()  # the parameters that the user overrode
    fingerprint: str | None = None
    warnings: tuple[str, ...] = ()
    caveats: tuple[str, ...] = ()  # those of the warnings that no value of a parameter changes
    reread: Callable[[Mapping[str, object]], Model] | None = None
    # Reads the rules again, given the user's settings and the parameters to leave without a value.
    reopen: Callable[[Mapping[str, object], Sequence[str]], Rules] | None = None
    mapping: str | None = None  # a sentence on how another program's file became events
    options: Mapping[str, str] = immutabledict()  # the user's choices of how to read the file
    naming: Naming | None = None
    sizes: Mapping[str, Value] = immutabledict()  # a network's keys that the user overrode

    def warned(self, warnings: Iterable[str]) -> Origin:
        """With further warnings, which hold whatever the parameters that are left open."""
        new = [warning for warning in dict.fromkeys(warnings) if warning not in self.warnings]
        return replace(self, warnings=(*self.warnings, *new), caveats=(*self.caveats, *new))

    @property
    def all_settings(self) -> Mapping[str, Value]:
        return immutabledict({**self.settings, **self.sizes})

    @property
    def subject(self) -> Subject:
        identity = (self.name, self.title, self.parameters, self.all_settings, self.fingerprint)
        return Subject(*identity, mapping=self.mapping, options=self.options or None)


class Model(ABC, Displayed):
    """A generalized semi-Markov scheme with an initial state.

    Build one with `load`, `loads`, `network` or a function such as `from_function`.
    """

    def __init__(self, origin: Origin, events: Iterable[str], initial: State) -> None:
        self._origin = origin
        self._events = tuple(events)
        self._initial = initial

    @property
    def origin(self) -> Origin:
        """Where the model came from: its name, title, settings and the warnings from reading it."""
        return self._origin

    @property
    def events(self) -> tuple[str, ...]:
        """The events in declared order, which is also the order that breaks ties."""
        return self._events

    @property
    def initial(self) -> State:
        """The first state. `describe` and `show` give a state in the model's own names."""
        return self._initial

    @property
    def parameters(self) -> Mapping[str, Value]:
        """The value of each parameter, whether from the file or set from outside."""
        return self._origin.parameters

    @abstractmethod
    def event_list(self, state: State) -> EventList:
        """Say which events are active in a state.

        Parameters
        ----------
        state
            A state of this model, such as `initial`.

        Returns
        -------
        mapping
            For each active event, in declared order, its `clocks`, `speed` and `routing`.

        Raises
        ------
        InputError
            If the model has a fault in this state.

        Examples
        --------
        >>> import schemeverify as sv
        >>> model = sv.load("loss-queue")
        >>> list(model.event_list(model.initial))
        ['arrival']
        """

    @abstractmethod
    def successor(self, state: State, step: Step) -> State:
        """Give the state after one step.

        Parameters
        ----------
        state
            A state of this model, such as `initial`.
        step
            A step that is possible in that state. This is not checked.

        Returns
        -------
        state
            The next state.

        Raises
        ------
        InputError
            If the step meets a fault of the model, such as a variable that leaves its range.

        Examples
        --------
        >>> import schemeverify as sv
        >>> model = sv.load("loss-queue")
        >>> model.show(model.successor(model.initial, sv.Step("arrival")))
        'n=1'
        """

    def repeat(self, state: State, step: Step, most: int) -> tuple[State, int]:
        """Take one step many times at once, where the model has a shortcut for that.

        It stops short of any step that is faulty or changes the event list, and may take none.

        Parameters
        ----------
        state
            A state of this model, such as `initial`.
        step
            A step that is possible in that state.
        most
            Take it no more often than this.

        Returns
        -------
        tuple
            The state reached, and how often the step was taken.

        Examples
        --------
        >>> import schemeverify as sv
        >>> model, arrival = sv.load("unlimited-queue"), sv.Step("arrival")
        >>> state, taken = model.repeat(model.after([arrival]), arrival, 100)
        >>> model.describe(state)["n"] - taken
        1
        """
        return state, 0

    @abstractmethod
    def describe(self, state: State) -> Any:
        """Give a state in the model's own names.

        Parameters
        ----------
        state
            A state of this model, such as `initial`.

        Returns
        -------
        object
            Frozen data that JSON can hold; for rules, a mapping from each variable to its value.

        Examples
        --------
        >>> import schemeverify as sv
        >>> model = sv.load("loss-queue")
        >>> dict(model.describe(model.initial))
        {'n': 0}
        """

    @property
    def induced(self) -> tuple[str, ...]:
        """Events with no clock of their own, such as admissions, that occur as part of a step."""
        return ()

    def inductions(self, state: State, step: Step) -> Mapping[str, int]:
        """Count the induced events that occur as part of a step.

        Parameters
        ----------
        state
            A state of this model, such as `initial`.
        step
            A step that is possible in that state.

        Returns
        -------
        mapping
            How often each occurs. Those that do not may be left out.

        Raises
        ------
        InputError
            If the step meets a fault of the model.

        Examples
        --------
        >>> import schemeverify as sv
        >>> desk = {"arrivals": "exponential(1)", "service": "exponential(2)"}
        >>> model = sv.network({"desk": desk})
        >>> busy = model.after([sv.Step("desk.arrival")])
        >>> model.inductions(busy, sv.Step("desk.service"))["exit"]
        1
        """
        return {}

    @property
    def times(self) -> Mapping[str, Distribution]:
        """The law of each event's clock times, where the model gives one."""
        return {}

    def after(self, string: Iterable[Step], start: State | None = None) -> State:
        """Give the state that a string of steps reaches.

        Parameters
        ----------
        string
            Steps that are feasible in this order. This is not checked.
        start
            The state to start from; by default `initial`.

        Returns
        -------
        state
            The state after the last step.

        Raises
        ------
        InputError
            If a step meets a fault of the model.

        Examples
        --------
        >>> import schemeverify as sv
        >>> model = sv.load("loss-queue", k=3)
        >>> model.show(model.after([sv.Step("arrival")] * 5))
        'n=3'
        """
        state = self._initial if start is None else start
        for step, left in streaks(string):
            while left:
                if left > SHORT_STREAK:
                    state, taken = self.repeat(state, step, min(left - 1, LONG_STREAK))
                    left -= taken
                state, left = self.successor(state, step), left - 1
        return state

    def show(self, state: State) -> str:
        """Write a state as reports do.

        Parameters
        ----------
        state
            A state of this model, such as `initial`.

        Returns
        -------
        str
            One line of text.

        Examples
        --------
        >>> import schemeverify as sv
        >>> model = sv.load("loss-queue")
        >>> model.show(model.initial)
        'n=0'
        """
        return show_description(self.describe(state))

    def with_parameters(self, /, **parameters: object) -> Model:
        """Give the same model with some parameters, or a network's sizes, set anew.

        Parameters
        ----------
        **parameters
            The new values, as for `load`. Others keep the values that they have.

        Returns
        -------
        Model
            The model at those values. This one is not changed.

        Raises
        ------
        InputError
            If a name is unknown, or a value is one that the model does not allow.

        Examples
        --------
        >>> import schemeverify as sv
        >>> sv.info(sv.load("loss-queue").with_parameters(k=5)).states
        6
        """
        if not parameters:
            return self
        if self._origin.reread is None:
            cause = unknown_name("parameter", next(iter(parameters)), ())
            raise error_at(Place(self._origin.name), cause)
        return self._origin.reread({**self._origin.all_settings, **parameters})

    def rules_for_all(self, names: Sequence[str]) -> Rules:
        """Give the model's rules with some parameters as symbols, for a proof over all values.

        Parameters
        ----------
        names
            The parameters to leave as symbols.

        Returns
        -------
        Rules
            The variables and events in the form that the provers read.

        Raises
        ------
        InputError
            If the model has no rules, as one from a function has none, or a name is unknown.

        Examples
        --------
        >>> import schemeverify as sv
        >>> rules = sv.load("loss-queue").rules_for_all(["k"])
        >>> [event.name for event in rules.events]
        ['arrival', 'service']
        """
        if self._origin.reopen is None:
            cause = "proofs need a model written as rules; --engine auto explores any other"
            raise error_at(Place(self._origin.name), cause)
        return self._origin.reopen(self._origin.settings, names)

    def located(self, error: InputError, state: State, path: Sequence[Step]) -> InputError:
        """Add to a fault of the model the state where it showed, and the way there.

        Parameters
        ----------
        error
            The fault.
        state
            The state where it showed.
        path
            The steps that lead there from `initial`.

        Returns
        -------
        InputError
            A new error with one more line, for the caller to raise.

        Examples
        --------
        >>> import schemeverify as sv
        >>> model = sv.load("loss-queue")
        >>> model.located(sv.InputError("no rate"), model.initial, []).lines
        ('no rate', 'in state n=0, the initial state')
        """
        way = f"reached by: {spell(path)}" if path else "the initial state"
        return InputError(*error.lines, f"in state {self.show(state)}, {way}")

    def __repr__(self) -> str:
        values = f" ({show_description(self.parameters)})" if self.parameters else ""
        return f"<Model {self._origin.name}{values}>"

    __str__ = __repr__


def require_model(given: object) -> None:
    if isinstance(given, Model):
        return
    way = "load(path_or_catalog_name) gives one"
    if isinstance(given, str | os.PathLike):
        way = f"write load({excerpt(str(given), 200)!r})"
    elif isinstance(given, Mapping) and not any(isinstance(it, Mapping) for it in given.values()):
        plain = all(str(name).isidentifier() for name in given)
        values = ", ".join(f"{n}={v!r}" for n, v in given.items()) if plain else f"**{dict(given)}"
        way = f"for a model at other values, write model.with_parameters({excerpt(values, 200)})"
    raise InputError(f"expected a Model, found {type(given).__name__}; {way}")
