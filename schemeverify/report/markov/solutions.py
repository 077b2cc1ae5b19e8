"""The reports of `markov steady` and `markov transient`."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction

from schemeverify.formats.networks.model import NetworkModel
from schemeverify.model.base import Model
from schemeverify.model.descriptions import show_description
from schemeverify.report.digits import DIGITS_OF_TABLES, exact, trusted_digits
from schemeverify.report.estimates import write_stations
from schemeverify.report.page import Page, count
from schemeverify.report.summary import state_in_words, write_subject
from schemeverify.results.solutions import (
    Solution,
    SteadyResult,
    TransientResult,
)

_MOST_VALUES, _MOST_STATES = 40, 20  # rows of a distribution


def write_steady(page: Page, result: SteadyResult, model: Model | None = None) -> None:
    if result.stability == "unstable":
        page.answer("Unstable: there is no steady state.", f"Reason: {result.reason}.")
        page.gap()
        write_subject(page, result.model)
        return
    _write_value(page, result, "in the long run")
    if result.distribution_of:  # it was asked for, so it comes first
        _write_distribution(page, result, "in the long run", model)
    if result.stations:
        page.heading("Long-run values by station:")
        write_stations(
            page,
            result.stations,
            lambda it: trusted_digits(it.value, it.estimated_error, DIGITS_OF_TABLES),
        )
    if not result.distribution_of:
        _write_distribution(page, result, "in the long run", model)
    _write_method(page, result)
    if result.reducible and (classes := result.closed_classes or 0) > 1:
        page.say(
            f"The chain is reducible: it ends in one of {classes:,} closed classes, "
            "so the long run depends on the start. This is from the initial state."
        )
    elif result.reducible:
        page.say("The chain is reducible: it leaves some states and never returns.")


def write_transient(page: Page, result: TransientResult, model: Model | None = None) -> None:
    if result.time is not None:
        when = f"at time {exact(result.time)}"
    else:
        when = after_steps(result.steps or 0, result.rate)
    _write_value(page, result, when)
    if result.series:
        heading = "time" if result.steps is None else "steps", f"mean of {result.mean}"
        rows = ((exact(p.at), trusted_digits(p.value, p.estimated_error)) for p in result.series)
        page.table([heading, *rows])
    _write_distribution(page, result, when, model)
    _write_method(page, result)


def _write_value(page: Page, result: Solution, when: str) -> None:
    if result.reason:
        page.answer("Unknown.", f"Reason: {result.reason}.")
    if result.value is not None:
        event = result.throughput if isinstance(result, SteadyResult) else None
        kind, name = ("throughput", event) if event else ("mean", result.mean)
        heading = f"Unconfirmed {kind}" if result.reason else kind.capitalize()
        value = trusted_digits(result.value, result.estimated_error)
        page.say(f"{heading} of {name} {when}: {value}", bold=not result.reason)
    page.gap()


def _write_distribution(page: Page, result: Solution, when: str, model: Model | None) -> None:
    if not (masses := result.distribution):
        return
    of = result.distribution_of
    most = _MOST_VALUES if of else _MOST_STATES
    likeliest = sorted(range(len(masses)), key=lambda at: -masses[at].probability)[:most]
    hidden = len(masses) - len(likeliest)
    shown = [masses[at] for at in (likeliest if hidden and not of else sorted(likeliest))]
    kind = "Unconfirmed distribution" if result.reason else "Distribution"
    page.heading(f"{kind} of {of or 'the state'} {when}:")
    names = _in_words([m.value for m in shown], None if of else model)
    chances = (trusted_digits(m.probability, m.estimated_error) for m in shown)
    page.table([(of or "state", "probability"), *zip(names, chances, strict=True)])
    if hidden:
        page.say(f"Those are the likeliest; --json lists the other {hidden:,} too.")


def _write_method(page: Page, result: Solution) -> None:
    page.gap()
    write_subject(page, result.model)
    if result.value is not None or result.distribution:
        page.say(_accuracy(result))


def _in_words(values: Sequence[object], model: Model | None) -> list[str]:
    """A network's states by station, unless two of them would then read alike."""
    if isinstance(model, NetworkModel):
        words = [state_in_words(value, model) for value in values]
        if len(set(words)) == len(words):
            return words
    return [show_description(value) for value in values]


def _accuracy(result: Solution) -> str:
    extent = "the first" if result.truncated else "all"
    solved = (
        f"Solved{' by iteration' * result.iterated} on {extent} {count(result.states, 'state')}"
    )
    if not (result.truncated or result.iterated):
        return f"{solved}."
    if result.lost is None:
        return f"{solved}. The error from leaving out the others is estimated, and not bounded."
    if result.lost == 0 and result.truncated:
        return f"{solved}; the others cannot affect the answer."
    bound = f"{solved}. No probability is off by more than {result.lost:.1e}"
    if result.value is not None and result.error is None:
        return f"{bound}. The error of the mean is estimated, and not bounded."
    return f"{bound}, and the mean by at most {result.error:.1e}." if result.error else f"{bound}."


def after_steps(steps: int, rate: Fraction | None) -> str:
    pace = f" of the chain uniformized at rate {exact(rate)}" if rate else ""
    return f"after {count(steps, 'step')}{pace}"
