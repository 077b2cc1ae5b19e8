"""For exercises: list the feasible strings, and judge a student's pair against the definition."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import product

from schemeverify import options
from schemeverify.budget import Budget
from schemeverify.errors import InputError
from schemeverify.formats.strings import read_string
from schemeverify.model.base import INACTIVE, Model, State, require_model, steps_of
from schemeverify.results.checks import Judgement
from schemeverify.results.findings import Counterexample, Violation
from schemeverify.results.steps import Step, String, routing_of, score
from schemeverify.results.verdicts import Condition
from schemeverify.verification.trusted.counterexamples import confirm_counterexample
from schemeverify.verification.trusted.replay import RejectedError, follow

Given = str | Iterable[Step | str]

_MOST_STEPS = 2_000_000  # in all the strings of a list
_KINDS: tuple[Violation, ...] = ("labels", "interruption", "slowdown", "routing")


def strings(model: Model, length: int, *, after: Given = ()) -> tuple[String, ...]:
    """List the orders in which events can occur.

    Parameters
    ----------
    model
        The model whose feasible strings are listed.
    length
        The most steps in a string.
    after
        A string that leads to the state where they start; by default they start at `initial`.

    Returns
    -------
    tuple
        The feasible strings of 1 to `length` steps, shortest first. Each is a tuple of `Step`s.

    Raises
    ------
    InputError
        If there are too many to list, `length` is below 1, `after` is not feasible, or the model
        has a fault.

    Examples
    --------
    >>> import schemeverify as sv
    >>> [" ".join(map(str, string)) for string in sv.strings(sv.load("loss-queue"), 2)]
    ['arrival', 'arrival arrival', 'arrival service']
    """
    require_model(model)
    prefix, start = _start(model, after)
    found, steps = list[String](), 0
    layer: list[tuple[String, State]] = [((), start)]
    for size in range(1, options.at_least_one("length", length) + 1):
        longer = []
        for string, state in layer:
            try:
                possible = steps_of(model.event_list(state))
                longer += [((*string, step), model.successor(state, step)) for step in possible]
            except InputError as error:
                raise model.located(error, state, prefix + string) from None
            if (steps := steps + size * len(possible)) > _MOST_STEPS:
                raise InputError(
                    f"there are too many strings to list; the most is length {size - 1}"
                )
        if not (layer := longer):
            break
        found += (string for string, _ in layer)
    return tuple(found)


def judge(model: Model, first: Given, second: Given, *, after: Given = ()) -> Judgement:
    """Say whether two strings of events, taken in either order, violate monotonicity.

    Parameters
    ----------
    model
        The model in which the strings are followed.
    first, second
        Each is a text such as "arrival service", or a list of names or `Step`s.
    after
        A string that leads to the state where both start; by default they start at `initial`.

    Returns
    -------
    Judgement
        Whether they do, and why. A pair that is not feasible violates nothing.

    Raises
    ------
    InputError
        If a string cannot be read, `after` is not feasible, or the model has a fault.

    Examples
    --------
    >>> import schemeverify as sv
    >>> model = sv.load("loss-queue", k=1)
    >>> sv.judge(model, "service arrival", "arrival service", after="arrival").violates
    True
    """
    require_model(model)
    prefix, start = _start(model, after)
    given = {"the first string": first, "the second string": second}
    pair = [read_string(text, model.events, name) for name, text in given.items()]
    judgement = Judgement(False, "", model.describe(start), prefix, pair[0], pair[1])
    try:
        ends = [
            follow(model, string, name, Budget(), (prefix, start))
            for name, string in zip(given, pair, strict=True)
        ]
    except RejectedError as error:
        return replace(judgement, reason=f"both must be feasible, but {error}", feasible=False)
    if example := next(_violations(model, judgement, ends), None):
        reason = _why(model, example, swapped=example.first != judgement.first)
        return replace(judgement, violates=True, reason=reason, counterexample=example)
    return replace(judgement, reason=_why_not(pair))


def _start(model: Model, after: Given) -> tuple[String, State]:
    prefix = read_string(after, model.events, "after")
    try:
        return prefix, follow(model, prefix, "after", Budget())
    except RejectedError as error:
        raise InputError(str(error)) from None


def _violations(model: Model, given: Judgement, ends: list[State]) -> Iterator[Counterexample]:
    one, other = map(model.event_list, ends)
    unlike = [e for e in model.events if one.get(e, INACTIVE) != other.get(e, INACTIVE)]
    orders = (given.first, given.second), (given.second, given.first)
    for kind, event, order in product(_KINDS, unlike, orders):
        example = Counterexample(kind, given.state, given.prefix, *order, event, shortest=False)
        with suppress(RejectedError):
            confirm_counterexample(model, Condition.MONOTONICITY, example, Budget())
            yield example


def _why(model: Model, example: Counterexample, *, swapped: bool) -> str:
    less, more = ("second", "first") if swapped else ("first", "second")
    event = example.event
    assert event is not None
    if example.kind == "routing":
        return f"{event} is routed differently after each, so routing depends on the state"
    before, after = (
        model.event_list(model.after(example.prefix + string)).get(event, INACTIVE)
        for string in (example.first, example.second)
    )
    ran_out = score(example.second)[event] - score(example.first)[event]
    if after.clocks + ran_out >= before.clocks:
        lack = f"{event} runs slower after the {more}"
    elif example.kind == "labels":
        has, than = ("has more clocks", "than") if after.clocks else ("is active", "but not")
        lack = f"{event} {has} after the {less} {than} after the {more}"
    else:
        lack = f"it loses a clock of {event} that has not run out"
    if example.kind == "labels":
        return f"both strings have the same events, yet {lack}"
    return f"the {more} string has every event of the {less}, yet {lack}"


def _why_not(pair: list[String]) -> str:
    one, other = map(score, pair)
    if one - other and other - one:
        return (
            "one string must have every event of the other, but the first has more of "
            f"{min(one - other)} and the second more of {min(other - one)}"
        )
    routes = [routing_of(string) for string in pair]
    for event in one & other:
        if any(a != b for a, b in zip(routes[0][event], routes[1][event], strict=False)):
            return f"both must take the same routes, but they give {event} different outcomes"
    if one == other:
        return "both strings have the same events, and leave the same clocks and speeds"
    less, more = ("first", "second") if one < other else ("second", "first")
    return (
        f"each clock that runs after the {less} string either runs out in the {more}, "
        "or still runs after it"
    )
