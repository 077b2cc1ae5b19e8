"""`epochs`: check the clock times that a user gives, and run the exact simulator on them."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction

from immutabledict import immutabledict

from schemeverify.budget import Budget
from schemeverify.errors import InputError, LimitError, require_kind, unknown_name
from schemeverify.model.base import Model, require_model
from schemeverify.model.expressions import Constant
from schemeverify.model.syntax import parse
from schemeverify.model.values import ExpressionError, Rational, read_number
from schemeverify.simulation.exact.process import Process
from schemeverify.simulation.exact.runs import Occurrence, happenings, run, table

Time = int | Fraction | float | str

_NEVER = (math.inf, "inf")


def epochs(
    model: Model,
    clocks: Mapping[str, Iterable[Time]],
    *,
    default: Time | None = None,
    routing: Mapping[str, Iterable[str | None]] = immutabledict(),
    until: Time | None = None,
) -> Mapping[str, tuple[Fraction, ...]]:
    """Compute exactly when each event occurs, on given clock times.

    Parameters
    ----------
    model
        The model to run.
    clocks
        For each event, the times to which its first, second and later clocks are set. A clock of
        inf never runs out.
    default
        The time of every clock that is not listed. It must be positive, and needs `until`. Without
        it, such clocks never run out.
    routing
        For each event, the outcomes that it takes in order. After those it takes its first.
    until
        The run ends after this time, or when no clock can run out.

    Returns
    -------
    mapping
        For each event, induced ones included, the times at which it occurs, as fractions.

    Raises
    ------
    InputError
        If an event, a time or an outcome is wrong, the run cannot go on, or the model has a fault.

    Examples
    --------
    >>> import schemeverify as sv
    >>> times = sv.epochs(sv.load("loss-queue"), {"arrival": [1, 1], "service": ["1/2", 2]})
    >>> [str(epoch) for epoch in times["service"]]
    ['3/2', '4']
    """
    require_model(model)
    return epochs_of(model, exact_run(model, clocks, default, routing, until))


def exact_run(
    model: Model,
    clocks: Mapping[str, Iterable[Time]],
    default: Time | None,
    routing: Mapping[str, Iterable[str | None]],
    until: Time | None,
) -> list[Occurrence]:
    for argument, given in ("clocks", clocks), ("routing", routing):
        require_kind(argument, given, Mapping, "a dict with a list for each event")
    for event in (*clocks, *routing):
        if event not in model.events:
            raise InputError(unknown_name("event", event, model.events))
    fallback = None if default is None else _time("default", default)
    if fallback == 0 or (fallback and until is None):
        raise InputError("default must be positive and needs until, or the run may never end")
    listed = {e: [exact_time(e, time) for time in clocks[e]] for e in clocks}
    outcomes = {event: tuple(routing[event]) for event in routing}
    end = None if until is None else _time("until", until)
    try:
        return list(run(Process(model), table(listed, fallback), outcomes, end, Budget()))
    except LimitError as limit:
        raise InputError(f"the run cannot go on: {limit}") from None


def epochs_of(
    model: Model, occurrences: Sequence[Occurrence]
) -> Mapping[str, tuple[Fraction, ...]]:
    found: dict[str, list[Fraction]] = {event: [] for event in (*model.events, *model.induced)}
    state = model.initial
    for occurrence in occurrences:
        for event, count in happenings(model, state, occurrence.step).items():
            found[event] += [Fraction(occurrence.epoch)] * count
        state = occurrence.state
    return immutabledict({event: tuple(times) for event, times in found.items()})


def exact_time(name: str, given: Time) -> Rational | None:
    return None if given in _NEVER else _time(name, given)


def _time(name: str, given: Time) -> Rational:
    try:
        value = _read(given)
    except ExpressionError as error:
        raise InputError(f"{name}: {error}") from None
    if isinstance(value, bool | float) or value is None or value < 0:
        raise InputError(f"{name}: a time must be finite and not negative, unlike {given!r}")
    return value


def _read(given: Time) -> Rational | float | None:
    if not isinstance(given, str):
        return read_number(given)
    expression = parse(given, {})
    return expression.value if isinstance(expression, Constant) else None
