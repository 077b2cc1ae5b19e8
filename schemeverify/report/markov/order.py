"""The report of `markov monotone`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import assert_never

from schemeverify.formats.networks.model import NetworkModel
from schemeverify.model.base import Model
from schemeverify.model.descriptions import show_description
from schemeverify.model.values import show_value
from schemeverify.report.digits import exact, trusted_digits
from schemeverify.report.markov.solutions import after_steps
from schemeverify.report.page import Page, count
from schemeverify.report.summary import state_in_words, subject_in_words, write_subject
from schemeverify.results.solutions import (
    Crossing,
    MonotoneResult,
    Reversal,
    Start,
)
from schemeverify.results.steps import spell
from schemeverify.results.verdicts import Subject, Verdict

_ORDERS = {
    "componentwise": "no count is greater in the lower state",
    "subsequence": "the lower state is the higher one with some jobs taken out",
}


def write_monotone(
    page: Page, result: MonotoneResult, model: Model | None = None, other: Model | None = None
) -> None:
    """`other` is the model that `below` names, in which the higher start lies."""
    page.answer(_headline(result))
    if result.reason:
        page.say(f"Reason: {result.reason}.")
    if found := result.counterexample:
        starts = found.low, found.high
        if result.below:
            page.say("The lower start is in the first model, and the higher one in the second.")
            states = [*_states(starts[:1], model), *_states(starts[1:], other)]
        else:
            states = _states(starts, model)
        if isinstance(found, Crossing):
            _write_crossing(page, found, states, model)
        else:
            _write_reversal(page, result, found, states)
    page.gap()
    write_subject(page, result.model)
    if result.below:
        page.say(f"against {subject_in_words(result.below)}")
    meaning = f" ({_ORDERS[result.order]})" if result.order in _ORDERS else ""
    page.say(f"Order: {result.order}{meaning}.")
    page.say(f"Compared {count(result.pairs, 'pair')} among {count(result.states, 'state')}.")


def _headline(result: MonotoneResult) -> str:
    names = result.below and (_untitled(result.model), _untitled(result.below))
    match result.verdict:
        case Verdict.UNKNOWN:
            return "Unknown."
        case Verdict.HOLDS if not result.pairs:
            claim = "Dominated" if names else "Monotone"
            return f"{claim} only trivially: in this order, no state is fuller than another."
        case Verdict.HOLDS if names:
            stays = f"{names[0]} stays stochastically below {names[1]}"
            return f"Dominated: {stays}, if it starts no higher."
        case Verdict.HOLDS:
            return "Stochastically monotone: a fuller start stays fuller, at all times."
        case Verdict.FAILS if names:
            rises = f"{names[0]} need not stay stochastically below {names[1]}"
            return f"Not dominated: {rises}, even if it starts no higher."
        case Verdict.FAILS if result.measure:
            return f"Not monotone in {result.measure}: a fuller start can be likelier to end lower."
        case Verdict.FAILS:
            return "Not stochastically monotone: a fuller start need not stay fuller."
        case _:
            assert_never(result.verdict)


def _untitled(subject: Subject) -> str:
    return subject_in_words(replace(subject, title=""))


def _write_crossing(
    page: Page, found: Crossing, states: Sequence[str], model: Model | None
) -> None:
    these = "one of these" if found.increasing_set[1:] else "this one"
    page.say(f"Take the set of all states at or above {these}:")
    page.table((state,) for state in _states(found.increasing_set, model))
    if found.kind == "enters":
        page.say("Both starts are outside that set, but the lower one enters it faster:")
    else:
        page.say("Both starts are in that set, but the higher one leaves it faster:")
    title = "rate in" if found.kind == "enters" else "rate out"
    _write_pair(page, found, states, title, (exact(found.low_rate), exact(found.high_rate)))


def _write_reversal(
    page: Page, result: MonotoneResult, found: Reversal, states: Sequence[str]
) -> None:
    assert result.rate is not None
    level = found.at_least
    shown = trusted_digits(float(level), None) if isinstance(level, Fraction) else show_value(level)
    event = result.measure if level is True else f"{result.measure} >= {shown}"
    page.say(f"{event} is likelier from the lower start {after_steps(found.steps, result.rate)}:")
    chances = _apart(found.low_probability, found.high_probability)
    _write_pair(page, found, states, "chance", chances)
    also = f" It is also likelier at time {exact(found.time)}." if found.time else ""
    page.say(f"Confirmed in exact arithmetic.{also}")


def _write_pair(
    page: Page,
    found: Crossing | Reversal,
    states: Sequence[str],
    title: str,
    numbers: Sequence[str],
) -> None:
    ways = (spell(it.prefix) if it.prefix else "(initial)" for it in (found.low, found.high))
    rows = zip(("lower", "higher"), states, numbers, ways, strict=True)
    page.table([("start", "state", title, "reached by"), *rows], wrap=True)


def _states(starts: Sequence[Start], model: Model | None) -> list[str]:
    if not isinstance(model, NetworkModel):
        return [show_description(start.queues or start.state) for start in starts]
    words = [_with_phases(start.state, model) for start in starts]
    distinct = len(set(words)) == len(words)
    return words if distinct else [show_description(start.state) for start in starts]


def _with_phases(state: Mapping[str, object], model: NetworkModel) -> str:
    variables = {variable.name for variable in model.rules.variables}
    phases = {name: value for name, value in state.items() if value and name not in variables}
    return state_in_words(state, model) + f", {show_description(phases)}" * bool(phases)


def _apart(one: float, other: float) -> tuple[str, str]:
    """Format numbers to five places, or to as many as it takes to tell them apart."""
    places = next((n for n in range(5, 17) if round(one, n) != round(other, n)), 17)
    return f"{one:.{places}f}", f"{other:.{places}f}"
