"""The report of `sweep`, for a terminal and as CSV."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from operator import itemgetter
from typing import assert_never

from schemeverify.formats.epochs import csv_cell
from schemeverify.formats.networks.network import EXIT
from schemeverify.model.values import show_decimal, show_value
from schemeverify.report.estimates import with_margin, write_stations
from schemeverify.report.page import Page, count
from schemeverify.results.estimates import Estimate
from schemeverify.results.guarantees import Level
from schemeverify.results.sweeps import Change, Point, Recommendation, Sweep
from schemeverify.results.verdicts import Verdict

_WIDEST_MAP = 12  # columns
_MOST_LISTED = 20  # changes, or remarks
_NEGLIGIBLE = 1e-5  # an interval so narrow, as a part of its estimate, is not shown
_EXITS = f"throughput {EXIT}"
_ADVICE_COLUMNS = ("best change", "gain", "guarantee", "can any hurt?")
_TALLIED = {
    "complete": "answered",
    "error": "with an error",
    "stopped": "stopped at a limit",
    "unknown": "unknown",
    "unstable": "unstable",
}


def shown(value: object) -> str:
    return (isinstance(value, Fraction) and show_decimal(value)) or show_value(value)


def spelt(values: Mapping[str, object]) -> str:
    return ", ".join(f"{name}={shown(value)}" for name, value in values.items())


def outcome(point: Point) -> str:
    """What to show for a point. A verdict is returned as a `Verdict`, so that it is coloured."""
    if point.error:
        return "error"
    if point.stability == "unstable":
        return "unstable"
    if point.verdict is None:
        return "stopped" if point.reason else "complete"
    return point.verdict


def quantities(sweep: Sweep) -> list[str]:
    """The estimates worth showing: those asked for, or else a network's main ones, or else all."""
    names = _union(point.estimates for point in sweep.points)
    if sweep.command == "advise":
        return sorted(names, key=lambda name: name == "gain")
    if stations := _union(point.stations or () for point in sweep.points):
        flows = [_EXITS, *(f"throughput at {name}" for name in reversed(stations))]
        flow = next((name for name in flows if name in names), _EXITS)
        main = (f"{column} at {name}" for name in stations for column in ("utilisation", "jobs"))
        return [name for name in ("probability", flow, *main) if name in names]
    return [name for name in names if not name.startswith("throughput ")] or names


def many_models(sweep: Sweep) -> bool:
    return sweep.points[0].model != sweep.points[-1].model


def write_sweep(page: Page, sweep: Sweep) -> None:
    page.answer(*_answer(sweep))
    rows = _map(sweep) or _rows(sweep)
    page.table(rows, wrap=sweep.command == "advise")
    if many_models(sweep) and sweep.command != "advise" and any("-" in row[1:] for row in rows):
        page.say("A - marks a quantity that a model lacks; --csv lists those that it has.")
    _write_stations(page, sweep)
    if sweep.subject == "earlier":
        page.say("earlier: on the same clocks, no event that you watch is later after the change.")
    if sweep.command == "simulate" and any(point.estimates for point in sweep.points):
        page.say("Brackets and ± give confidence intervals.")
    if rough := sum(bool(point.approximate) for point in sweep.points):
        page.say(f"At {count(rough, 'point')} the solution's error is estimated, and not bounded.")
    if sweep.changes:
        _write_list(page, "The verdict changes", [_change(sweep, c) for c in sweep.changes])
    elif sweep.subject and sweep.points[0].values:
        page.say("The verdict changes nowhere among the points that are decided.")
    reasons = [(point, point.reason) for point in sweep.points if point.reason]
    for heading, unstable in ("Unstable", True), ("Without an answer", False):
        these = (it for it in reasons if (it[0].stability == "unstable") is unstable)
        _write_list(page, heading, _grouped(sweep, these))
    warnings = ((point, warning) for point in sweep.points for warning in point.warnings)
    _write_list(page, "Warnings", _grouped(sweep, warnings))


def _answer(sweep: Sweep) -> Iterator[str]:
    """The verdicts, the best change or the range of the main quantity; then the other points."""
    points, tally = sweep.points, Counter(str(outcome(point)) for point in sweep.points)
    everywhere = count(len(points), "point")
    if decided := [(word, tally.pop(word)) for word in ("holds", "fails") if word in tally]:
        (word, number), *rest = decided
        others = "".join(f", and {other} at {its:,}" for other, its in rest)
        yield f"{sweep.subject} {word} at {number:,} of {everywhere}{others}."
    elif answered := [point for point in points if outcome(point) == "complete"]:
        summary = _best_change(answered) if sweep.command == "advise" else _range(sweep, answered)
        if summary or len(answered) == len(points):
            del tally["complete"]
            yield summary or f"Results at {everywhere}:"
    if tally:
        others = ", ".join(f"{number:,} {_TALLIED[word]}" for word, number in sorted(tally.items()))
        yield f"Of {everywhere}: {others}."


def _best_change(points: Sequence[Point]) -> str | None:
    advice = [point.advice for point in points if point.advice]
    if any(it.tied or not it.best for it in advice):
        return None
    best, *others = {it.best for it in advice}
    if others:
        return "The best change differs from point to point."
    return f"The best change is {best}, at {count(len(points), 'point')}."


def _range(sweep: Sweep, points: Sequence[Point]) -> str | None:
    """Of the one quantity in the first table, if there is just one and every point has it."""
    names = _columns(sweep)
    if len(names) != 1 or not all(names[0] in point.estimates for point in points):
        return None
    values = [(point.estimates[names[0]].estimate, point) for point in points]
    (low, first), (high, last) = (pick(values, key=itemgetter(0)) for pick in (min, max))
    if f"{low:.4g}" == f"{high:.4g}":
        return None
    start, end = (_place(sweep, point.model, point.values) for point in (first, last))
    return f"{names[0]} ranges from {low:.4g} ({start}) to {high:.4g} ({end})."


def _map(sweep: Sweep) -> list[list[str]] | None:
    """The verdicts of one model over two names, if they fit side by side."""
    points = sweep.points
    if len(points[0].values) != 2 or many_models(sweep) or not sweep.subject:
        return None
    down, across = points[0].values
    columns = list(dict.fromkeys(point.values[across] for point in points))
    if len(columns) > _WIDEST_MAP:
        return None
    rows = (points[at : at + len(columns)] for at in range(0, len(points), len(columns)))
    return [
        ["", *(spelt({across: value}) for value in columns)],
        *([spelt({down: row[0].values[down]}), *map(outcome, row)] for row in rows),
    ]


def _columns(sweep: Sweep) -> list[str]:
    if verdicts := _union(point.verdicts or () for point in sweep.points):
        return sorted(verdicts, key=lambda name: name != sweep.subject)
    columns = quantities(sweep)
    if any(point.stations for point in sweep.points):  # they have tables of their own
        columns = [name for name in columns if not name.startswith(("utilisation at", "jobs at"))]
    if any(point.advice for point in sweep.points):
        columns = [*(name for name in columns if name != "gain"), *_ADVICE_COLUMNS]
    return columns


def _rows(sweep: Sweep) -> list[list[str]]:
    named, columns = many_models(sweep) or not sweep.points[0].values, _columns(sweep)
    rows = [["model"] * named + [*sweep.points[0].values, *(columns or [""])]]
    for point in sweep.points:
        found = {**(point.verdicts or {}), **{n: _interval(e) for n, e in point.estimates.items()}}
        found |= _advice_in_words(point.advice) if point.advice else {}
        cells = [found.get(name, "-" if found else outcome(point)) for name in columns or [""]]
        rows.append([point.model] * named + [*map(shown, point.values.values()), *cells])
    return rows


def _advice_in_words(advice: Recommendation) -> dict[str, str]:
    words = {"best change": "none shown", "can any hurt?": _hurting(advice)}
    if advice.best and advice.level is not None:
        tied = f", or {count(len(advice.tied), 'other')}" * bool(advice.tied)
        words |= {"best change": advice.best + tied, "guarantee": advice.level}
    return words


def _hurting(advice: Recommendation) -> str:
    match advice.weakest:
        case Level.ALWAYS:
            return "no"
        case Level.EXPONENTIAL | Level.LONG_RUN:
            return "not with exponential times"
        case Level.CAN_HURT:
            first, *more = advice.harmful
            return f"yes: {first}" + f" and {len(more):,} more" * bool(more)
        case Level.UNKNOWN:
            return "unknown"
        case _:
            assert_never(advice.weakest)


def _write_stations(page: Page, sweep: Sweep) -> None:
    """A table for each station, so that a trend can be read down a column."""
    show = with_margin if sweep.command == "simulate" else _interval
    for name in _union(point.stations or () for point in sweep.points):
        rows = {
            _place(sweep, point.model, point.values) or point.model: row
            for point in sweep.points
            if (row := (point.stations or {}).get(name))
        }
        write_stations(page, rows, show, f"at {name}")


def _interval(found: Estimate) -> str:
    if found.low is None or found.high is None:
        return f"{found.estimate:.4g} (no interval)"
    if found.high - found.low <= _NEGLIGIBLE * abs(found.estimate):
        return f"{found.estimate:.4g}"
    return f"{found.estimate:.4g} ({found.low:.4g} to {found.high:.4g})"


def _place(sweep: Sweep, model: str, values: Mapping[str, object]) -> str:
    return ", ".join(filter(None, [model if many_models(sweep) else "", spelt(values)]))


def _change(sweep: Sweep, change: Change) -> str:
    where = _place(sweep, change.model, change.values)
    before, after = (spelt({change.name: value}) for value in (change.before, change.after))
    return f"{where}{': ' if where else ''}{change.was} at {before}, {change.now} at {after}"


def _grouped(sweep: Sweep, remarks: Iterable[tuple[Point, str]]) -> list[str]:
    points: dict[str, list[Point]] = {}
    for point, remark in remarks:
        points.setdefault(remark, []).append(point)
    lines = []
    for remark, (first, *more) in points.items():
        where = _place(sweep, first.model, first.values) or first.model
        where += f" and {len(more):,} more" if more else ""
        lines.append(remark if remark.startswith(f"{where}:") else f"{where}: {remark}")
    return lines


def _write_list(page: Page, heading: str, items: Sequence[str]) -> None:
    if items:
        page.heading(heading)
    for item in items[:_MOST_LISTED]:
        for line in item.replace("\n", "\n  ").split("\n"):
            page.say(f"  {line}")
    if len(items) > _MOST_LISTED:
        page.say(f"  and {len(items) - _MOST_LISTED:,} more, which --json lists")


def sweep_csv(sweep: Sweep) -> str:
    """A row for each point."""
    points = sweep.points
    parts = _union(point.verdicts or () for point in points)
    names = _union(point.estimates for point in points)
    measured = [f"{name}{end}" for name in names for end in ("", " low", " high")]
    details = _union(map(_details, points))
    heading = ["model", *points[0].values, "outcome", *parts, *measured, *details]
    heading += "reason", "warnings"
    lines = [list(map(csv_cell, heading))]
    for point in points:
        verdicts: Mapping[str, Verdict] = point.verdicts or {}
        cells = [csv_cell(point.model), *map(_number, point.values.values()), outcome(point)]
        cells += (verdicts.get(part, "") for part in parts)
        for found in map(point.estimates.get, names):
            numbers = (found.estimate, found.low, found.high) if found else (None,) * 3
            cells += ("" if number is None else repr(float(number)) for number in numbers)
        remarks = *map(_details(point).get, details), point.reason, "\n".join(point.warnings)
        lines.append([*cells, *(csv_cell(text) if text else "" for text in remarks)])
    return "".join(",".join(line) + "\n" for line in lines)


def _details(point: Point) -> dict[str, str | None]:
    if advice := point.advice:
        return {
            "best": advice.best,
            "level": advice.best and str(advice.level),
            "tied": "\n".join(advice.tied),
            "weakest": str(advice.weakest),
            "harmful": "\n".join(advice.harmful),
        }
    return {} if point.approximate is None else {"approximate": show_value(point.approximate)}


def _number(value: object) -> str:
    """Write a fraction as a decimal, since a spreadsheet would take 1/3 for a date."""
    text = shown(value)
    return repr(float(value)) if isinstance(value, Fraction) and "/" in text else text


def _union(groups: Iterable[Iterable[str]]) -> list[str]:
    return list(dict.fromkeys(name for group in groups for name in group))
