"""A scheme defined by a Python function."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from dataclasses import KW_ONLY, dataclass
from fractions import Fraction
from typing import Any, TypeVar

from schemeverify.errors import InputError, Place, error_at, excerpt, require_kind, unknown_name
from schemeverify.formats.fields import Field
from schemeverify.formats.table import read_row
from schemeverify.model.base import Model, Origin
from schemeverify.model.transitions import Row, TransitionModel

S = TypeVar("S", bound=Hashable)


@dataclass(frozen=True)
class Transition:
    """One way out of a state, for `from_function`.

    Attributes
    ----------
    event, to
        The event that occurs, and the next state.
    outcome, probability
        For an event with several outcomes, the name and the chance of this one.
    clocks
        How many clocks the event has running in the state, such as one for each busy server.
    speed
        The rate at which each of them runs down.
    """

    event: str
    to: Hashable
    _: KW_ONLY
    outcome: str | None = None
    probability: int | Fraction | float | str = 1
    clocks: int = 1
    speed: int | Fraction | float | str = 1


def from_function(
    transitions: Callable[[S], Mapping[str, S] | Iterable[Transition]],
    *,
    initial: S,
    events: Iterable[str],
    title: str = "",
) -> Model:
    """Build a model from a function that gives the ways out of each state.

    The function is called only as states are explored, so a fault in what it returns is reported by
    the analysis that meets it.

    Parameters
    ----------
    transitions
        Given a state, it returns a dict from each active event to the next state or, for outcomes,
        clocks and speeds, yields `Transition`s. It must depend on the state alone.
    initial
        The first state. States may be any hashable values.
    events
        The name of every event, in the order that breaks ties.
    title
        A line that heads reports.

    Returns
    -------
    Model
        A model with no parameters and no laws of clock times.

    Raises
    ------
    InputError
        If `transitions` is not a function, `initial` is not hashable, `events` is not a list of
        valid names, or `title` is not text.

    Examples
    --------
    >>> import schemeverify as sv
    >>> def queue(n):
    ...     return {"arrival": min(n + 1, 2)} | ({"service": n - 1} if n else {})
    >>> model = sv.from_function(queue, initial=0, events=["arrival", "service"])
    >>> print(sv.check(model).verdict)
    fails
    """
    if not callable(transitions):
        raise InputError(f"transitions: expected a function, found {type(transitions).__name__}")
    require_kind("title", title, str | None, "text")
    place = Place(getattr(transitions, "__name__", "function"))
    names = read_events(events, place)
    _check_hashable(initial, place / "initial")

    def rows(state: Any) -> Iterator[Row]:
        for transition in _listed(transitions(state), place):
            if transition.event not in names:
                raise error_at(place, unknown_name("event", str(transition.event), names))
            _check_hashable(transition.to, place / transition.event)
            yield read_row(Field(vars(transition), place / transition.event), transition.to, {})

    return TransitionModel(Origin(place.file, title), names, initial, rows)


def read_events(events: Iterable[str], place: Place) -> dict[str, None]:
    is_list = isinstance(events, Iterable) and not isinstance(events, str)
    field = Field(list(events) if is_list else events, place / "events")
    names = dict.fromkeys(item.name() for item in field.items())
    if len(names) < len(field.value):
        raise field.error("an event is named twice")
    return names


def _listed(found: object, place: Place) -> list[Transition]:
    if isinstance(found, Mapping):
        return [Transition(event, target) for event, target in found.items()]
    items: list[Any] = list(found) if isinstance(found, Iterable) else [None]
    if not all(isinstance(item, Transition) for item in items):
        cause = f"expected a dict or a list of Transitions, found {excerpt(repr(found))}"
        raise error_at(place, cause)
    return items


def _check_hashable(state: object, place: Place) -> None:
    try:
        hash(state)
    except TypeError as error:
        raise error_at(place, f"a state must be hashable, like a tuple ({error})") from None
