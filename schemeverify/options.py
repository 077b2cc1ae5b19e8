"""The settings that bound a piece of work, with their defaults."""

from __future__ import annotations

import math
from collections.abc import Container, Iterable
from numbers import Real

from schemeverify import memory
from schemeverify.budget import Budget, Progress
from schemeverify.errors import InputError, Place, error_at, excerpt, require_kind, unknown_name
from schemeverify.formats.text import composed
from schemeverify.model.base import Model
from schemeverify.model.expressions import Expression, constant
from schemeverify.model.interpreter import RulesModel
from schemeverify.scheme.compiled import compilable

# The default limits on states: interpreted; compiled; and compiled and known to be finite.
MAX_STATES = 1_000_000
MAX_STATES_COMPILED = 10_000_000
MAX_STATES_BOUNDED = 100_000_000
MAX_STATES_ENUMERATED = 10_000
LENGTH = 6
COMPARED_STATES = 200_000
DEPTH = 8
FACTOR = "1.1"  # by which an effect speeds up the faster events
TIMEOUT = 60.0

# Those of `markov`. They are here so that `--help` need not load SciPy.
TOLERANCE = 1e-8
# A chain that is not plainly finite is explored this far before any of it is solved.
PROBED_STATES = 20_000
STEPS = 10
EXTRA_JOBS = 4
TAIL_LEVELS = 8
TAIL_STATES = 100_000
ARRIVALS = 4096
SEARCHES = 10


def at_least_one(name: str, value: int) -> int:
    if type(value) is not int or value < 1:
        raise InputError(f"{name}={value!r}, but it must be a whole number, at least 1")
    return value


def max_states_of(model: Model, given: int | None) -> int:
    """The default is what takes seconds if the model may be infinite, and a minute if not."""
    if given is not None:
        return at_least_one("max_states", given)
    if not (isinstance(model, RulesModel) and compilable(model)):
        return MAX_STATES
    if model.most_states < math.inf:
        return MAX_STATES_BOUNDED
    return MAX_STATES_COMPILED


def budget_of(timeout: float | None, progress: Progress | None, events: int = 0) -> Budget:
    if timeout is not None and not (isinstance(timeout, Real) and timeout > 0):
        raise InputError(f"timeout={timeout!r}, but it must be a positive number of seconds")
    memory.allowance()  # a bad setting is refused now, and not once a model proves large
    return Budget(math.inf if timeout is None else timeout, progress, events)


def names_of(option: str, given: Iterable[str] | str) -> tuple[str, ...]:
    """A list of names, or one string of them with commas between."""
    require_kind(option, given, Iterable, "a name or a list of names")
    words = given.split(",") if isinstance(given, str) else list(given)
    if not all(isinstance(word, str) and word.strip() for word in words):
        raise InputError(f"{option}={given!r}, but it must be names, with commas between")
    return tuple(dict.fromkeys(composed(word.strip()) for word in words))


def constants_of(model: Model) -> dict[str, Expression]:
    """The names that an option's value may use."""
    return {name: constant(value) for name, value in model.parameters.items()}


def event_named(model: Model, name: str, option: str) -> str:
    event = name if name in model.events else composed(str(name))
    if event not in model.events:
        raise error_at(Place(option), unknown_name("event", event, model.events))
    return event


def require_laws(model: Model, given: Container[str]) -> None:
    """Each event needs a law of clock times: its own, or one that is `given`."""
    own = model.times
    if missing := [event for event in model.events if event not in given and event not in own]:
        raise error_at(
            Place(model.origin.name),
            f"no law of clock times for {excerpt(', '.join(missing), 200)}",
            f"give one in the model, or by --times '{missing[0]}=exponential(rate=1)'",
        )
