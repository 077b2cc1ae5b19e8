"""The reports of `markov`."""

from __future__ import annotations

import math
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import repeat
from typing import assert_never

from schemeverify.formats.networks.model import NetworkModel
from schemeverify.model.base import Model
from schemeverify.model.descriptions import show_description
from schemeverify.model.values import show_value
from schemeverify.report.digits import exact
from schemeverify.report.estimates import with_interval, write_stations
from schemeverify.report.page import Page, count
from schemeverify.report.summary import state_in_words, subject_in_words, write_subject
from schemeverify.results.estimates import Estimate
from schemeverify.results.solutions import (
    BoundsResult,
    Crossing,
    MonotoneResult,
    ProductFormResult,
    Reversal,
    Solution,
    Start,
    SteadyResult,
    Tail,
    ThresholdResult,
    TransientResult,
)
from schemeverify.results.steps import spell
from schemeverify.results.verdicts import Subject, Verdict

_MOST_VALUES, _MOST_STATES = 40, 20  # rows of a distribution
_DIGITS = 9
_DIGITS_OF_TABLES = 6
_CLEARLY_BELOW = 0.95  # by more than the bias of a threshold
_ORDERS = {
    "componentwise": "no count is greater in the lower state",
    "subsequence": "the lower state is the higher one with some jobs taken out",
}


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
            lambda it: _trusted(it.value, it.estimated_error, _DIGITS_OF_TABLES),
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
        when = _after(result.steps or 0, result.rate)
    _write_value(page, result, when)
    if result.series:
        heading = "time" if result.steps is None else "steps", f"mean of {result.mean}"
        rows = ((exact(p.at), _trusted(p.value, p.estimated_error)) for p in result.series)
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
        value = _trusted(result.value, result.estimated_error)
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
    chances = (_trusted(m.probability, m.estimated_error) for m in shown)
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
    shown = _number(float(level)) if isinstance(level, Fraction) else show_value(level)
    event = result.measure if level is True else f"{result.measure} >= {shown}"
    page.say(f"{event} is likelier from the lower start {_after(found.steps, result.rate)}:")
    chances = _apart(found.low_probability, found.high_probability)
    _write_pair(page, found, states, "chance", chances)
    also = f" It is also likelier at time {exact(found.time)}." if found.time else ""
    page.say(f"Confirmed in exact arithmetic.{also}")


def _after(steps: int, rate: Fraction | None) -> str:
    pace = f" of the chain uniformized at rate {exact(rate)}" if rate else ""
    return f"after {count(steps, 'step')}{pace}"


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


def write_bounds(page: Page, result: BoundsResult) -> None:
    page.answer(f"Bounds on the chance of at least n jobs {moment_in_words(result)}:")
    page.table(_tail_rows(result.tails))
    bounds = [
        (tail, side, bound)
        for tail in result.tails
        for side, bound in (("lower", tail.lower), ("upper", tail.upper))
        if bound
    ]
    if result.time is None and any(side == "upper" and it.tail[-1] == 1 for _, side, it in bounds):
        page.say("An upper bound of 1 says nothing, since its M/M/1 queue is unstable; try --time.")
    solved = f"The computed chances are from {count(result.states, 'state')}"
    if result.reason:
        page.say(f"The chances themselves were not computed: {result.reason}.")
    elif result.lost is None:
        page.say(f"{solved}. Their error is estimated, and not bounded.")
    elif result.lost:
        page.say(f"{solved}. None is off by more than {result.lost:.1e}.")
    page.gap()
    write_subject(page, result.model)
    page.say("Each bound is the same chance in an M/M/1 queue, by a theorem of Massey's:")
    rows = [
        (_where(tail), side, exact(bound.arrival_rate), exact(bound.service_rate), bound.theorem)
        for tail, side, bound in bounds
        if bound.arrival_rate is not None and bound.service_rate is not None
    ]
    page.table([("jobs", "bound", "arrival rate", "service rate", "theorem"), *rows])
    if len(rows) < len(bounds):
        page.say("The bound for every station at once is the product of the stations' bounds.")


def _tail_rows(tails: Sequence[Tail]) -> Iterator[tuple[str, ...]]:
    found = [dict(curves(tail)) for tail in tails]
    names = [name for name in ("lower", "computed", "upper") if any(name in it for it in found)]
    yield "jobs", "n", *names
    for tail, chances in zip(tails, found, strict=True):
        columns = {
            name: map(_chance, curve, _errors(tail) if name == "computed" else repeat(0.0))
            for name, curve in chances.items()
        }
        cells = zip(*(columns.get(name, repeat("-")) for name in names), strict=False)
        for n, row in enumerate(cells, 1):
            yield _where(tail) if n == 1 else "", str(n), *row


def _where(tail: Tail) -> str:
    words = tail_in_words(tail)
    return words[0].lower() + words[1:]


def moment_in_words(result: BoundsResult) -> str:
    return "in the long run" if result.time is None else f"at time {exact(result.time)}"


def tail_in_words(tail: Tail) -> str:
    if tail.of == "station":
        return f"At {tail.station}"
    return "In the network" if tail.of == "network" else "At every station at once"


def curves(tail: Tail) -> Iterator[tuple[str, tuple[float, ...]]]:
    """The curves of a tail. A probability that is smaller than its error is given as NaN."""
    if tail.lower:
        yield "lower", tail.lower.tail
    if tail.computed:
        pairs = zip(tail.computed, _errors(tail), strict=False)
        yield "computed", tuple(p if p >= error else math.nan for p, error in pairs)
    if tail.upper:
        yield "upper", tail.upper.tail


def _errors(tail: Tail) -> Iterable[float]:
    return tail.estimated_errors or repeat(0.0)


def _chance(chance: float, error: float) -> str:
    return "tiny" if math.isnan(chance) else _trusted(chance, error, _DIGITS_OF_TABLES)


def write_product_form(page: Page, result: ProductFormResult) -> None:
    if result.reason:
        page.answer(f"No product form is given: {result.reason}.")
    else:
        page.answer(f"Product form: the steady state is {result.probability}.")
    if result.stable_if:
        page.say(f"It is stable if {' and '.join(map(str, result.stable_if))}.")
    page.gap()
    write_subject(page, result.model)
    columns = {"traffic": result.traffic, "load": result.loads, "mean jobs": result.mean_jobs}
    if known := {title: column for title, column in columns.items() if column}:
        rows = ((name, *(str(c.get(name, "")) for c in known.values())) for name in result.traffic)
        page.table([("class", *known), *rows])


def write_threshold(page: Page, result: ThresholdResult) -> None:
    """The result holds multiples of its direction. They are shown as total arrival rates."""
    rates = {event: rate for event, rate in result.direction.items() if rate}
    total = sum(rates.values())
    scaled = "the total arrival rate" if len(rates) > 1 else f"the rate of {next(iter(rates))}"
    if result.load_bound == 0:
        page.answer("Unstable at every rate: some of the jobs that arrive can never leave.")
    elif result.value is None or result.low is None or result.high is None:
        page.answer("Unknown.", f"Reason: {result.reason}.")
    else:
        low = max(result.low, 0)  # Student's interval from few searches can reach below zero
        found = Estimate(*(it * float(total) for it in (result.value, low, result.high)))
        rate = with_interval(found, result.confidence)
        page.answer(f"Unstable once {scaled} passes about {rate}.")
    if result.load_bound:
        bound = f"{float(result.load_bound * total):.4g}"
        limit = f"The threshold cannot be above {bound}, where the load of {result.bottleneck} is 1"
        too_high = result.value is not None and result.value > result.load_bound
        page.say(f"{limit}, so the estimate is too high." if too_high else f"{limit}.")
        if result.high is not None and result.high < result.load_bound * _CLEARLY_BELOW:
            page.say("So the network turns unstable before any load reaches 1.")
    page.gap()
    write_subject(page, result.model)
    if len(rates) > 1:
        shares = ", ".join(f"{event} {exact(rate / total)}" for event, rate in rates.items())
        page.say(f"Shares of the arrivals: {shares}.")
    page.say(f"Seed {result.seed}. {count(result.steps, 'event')} were simulated.")
    if result.value:
        page.say(
            "The interval leaves out the bias of finite runs, which a larger --arrivals reduces."
        )
        page.say(f"The method assumes {result.assumes}.")


def _number(number: float) -> str:
    return f"{number:.{_DIGITS}g}"


def _trusted(number: float, error: float | None, most: int = _DIGITS) -> str:
    """Format only the digits that the error bound supports, so the last is off by at most one."""
    if not error:
        return f"{number:.{most}g}"
    error = min(error, sys.float_info.max / 4)
    digits = (
        math.floor(math.log10(abs(number))) + 1 - math.ceil(math.log10(2 * error)) if number else 0
    )
    if digits < 1:
        return f"0 to within {1.05 * (abs(number) + error):.1e}"
    return f"{number:.{min(digits, most)}g}"
