"""The report of `simulate`."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import TypeVar

from schemeverify.model.base import Model
from schemeverify.report.page import Page, count
from schemeverify.report.summary import state_in_words, write_subject
from schemeverify.results.estimates import Estimate, Precision, SimulationResult

Number = TypeVar("Number")

_COLUMNS = ("throughput", "utilisation", "jobs", "time", "blocked", "down", "lost")
_PASSAGES = (".admission", ".departure")  # induced events that the table by station sums up


def write_simulation(
    page: Page, result: SimulationResult, model: Model | None = None, reach: str | None = None
) -> None:
    if not result.complete:
        page.answer("Unknown: the run was stopped, so there are no estimates.")
        page.say(f"Reason: {result.stopped_by}.")
        page.gap()
        write_subject(page, result.model)
        page.say(f"Seed {result.seed}. Stopped after {count(result.steps, 'event')}.")
        return
    _write_estimates(page, result, reach)
    page.gap()
    write_subject(page, result.model)
    warmup = f", measured from time {_time(result.warmup)}" if result.warmup else ""
    page.say(
        f"Seed {result.seed}. {count(result.steps, 'event')} up to time {_time(result.until)}"
        f"{warmup}, in {_samples(result, model)}."
    )
    if result.precision:
        page.say(_choice(result.precision))


def _write_estimates(page: Page, result: SimulationResult, reach: str | None) -> None:
    asked = {f"Time average of {name}": found for name, found in result.mean.items()}
    if result.probability:
        chance = f"Chance of reaching {reach or 'the set'} by time {_time(result.until)}"
        asked[chance] = result.probability
    for name, found in asked.items():
        page.answer(f"{name}: {with_interval(found, result.confidence)}")
    throughput = result.throughput
    if result.stations:
        page.heading(f"Estimates by station, where ± gives a {_interval(result.confidence)}:")
        write_stations(page, result.stations, with_margin)
        throughput = {e: it for e, it in throughput.items() if not e.endswith(_PASSAGES)}
    if throughput:
        page.heading("Throughput of each event, in unit time:")
        rows = [("event", "throughput", _interval(result.confidence), "variance reduction")]
        rows += [(name, *_cells(found)) for name, found in throughput.items()]
        page.table(rows if any(row[3] for row in rows[1:]) else [row[:3] for row in rows])
    if result.stations:
        page.say("--json also lists each station's admissions and departures.")
    elif not asked:
        page.say("For a queue length or another time average, add --mean EXPR.")


def write_stations(
    page: Page,
    stations: Mapping[str, Mapping[str, Number]],
    show: Callable[[Number], str],
    heading: str = "station",
) -> None:
    columns = [c for c in _COLUMNS if any(c in row for row in stations.values())]
    rows = (
        (name, *(show(row[c]) if c in row else "-" for c in columns))
        for name, row in stations.items()
    )
    page.table([(heading, *columns), *rows])


def with_interval(found: Estimate, confidence: float) -> str:
    estimate, interval, reduction = _cells(found)
    if found.low is None:
        return f"{estimate} (no interval)" if found.estimate else "0 (not seen, so no interval)"
    reduced = f"; variance reduced {reduction}" if reduction else ""
    return f"{estimate} ({_interval(confidence)} {interval}{reduced})"


def _interval(confidence: float) -> str:
    return f"{100 * confidence:.12g}% interval"


def with_margin(found: Estimate) -> str:
    if found.low is None or found.high is None:
        return f"{found.estimate:.3g} ± ?"
    if not (half := (found.high - found.low) / 2):
        return f"{found.estimate:.6g}"
    place = math.floor(math.log10(half / 2))
    if not -7 <= place <= 6:
        return f"{found.estimate:.4g} ± {half:.2g}"
    return f"{found.estimate:.{max(-place, 0)}f} ± {half:.{max(-place, 0)}f}"


def _choice(precision: Precision) -> str:
    """`reached` measures a small quantity against a larger scale, so it is not shown as a ±."""
    chosen = f"The length was chosen for intervals of ±{precision.target:.0%}"
    if not precision.shortfall:
        return f"{chosen}; rare events and small means may have wider ones."
    if precision.reached is None or precision.reached <= precision.target:
        return f"{chosen}, but fell short."
    excess = math.ceil(10 * precision.reached / precision.target) / 10
    return f"{chosen}, but fell short: that of {precision.widest} is {excess:g} times too wide."


def _time(time: Fraction) -> str:
    return f"{float(time):,.15g}"


def _samples(result: SimulationResult, model: Model | None) -> str:
    if result.method == "regenerative":
        home = state_in_words(result.regeneration_state, model)
        return f"{result.samples:,} cycles that start at {home}"
    return f"{result.samples:,} {result.method}"


def _cells(found: Estimate) -> tuple[str, str, str]:
    """Digits enough to show the width of the interval to two figures."""
    if found.low is None or found.high is None:
        return f"{found.estimate:.6g}", "none" if found.estimate else "none: not seen", ""
    style = ".6g"
    if (width := found.high - found.low) > 0:
        size = math.floor(math.log10(max(abs(found.low), abs(found.high))))
        place = max(math.floor(math.log10(width)) - 1, size - 12)
        style = f".{max(-place, 0)}f" if -4 <= size < 12 else f".{max(size - place, 1)}e"
    gain = found.variance_reduction
    times = "" if gain is None else f"{gain:,.0f}x" if 10 <= gain < 1e9 else f"{gain:.2g}x"
    return f"{found.estimate:{style}}", f"{found.low:{style}} to {found.high:{style}}", times
