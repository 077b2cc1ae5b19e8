"""What a point keeps of the results of `markov steady` and `advise`."""

from __future__ import annotations

from dataclasses import replace

from immutabledict import immutabledict

from schemeverify.advice.ranking import best_known_effect, best_rows, gain_of, gains_of, rows_of
from schemeverify.results.advice import Advice, Improvement
from schemeverify.results.estimates import Estimate
from schemeverify.results.guarantees import WORST_FIRST, Effect, Level
from schemeverify.results.solutions import SteadyResult
from schemeverify.results.sweeps import Point, Recommendation


def steady_point(blank: Point, result: SteadyResult) -> Point:
    """A point that misses the tolerance has its reason, and no numbers."""
    point = replace(
        blank, stability=result.stability, reason=result.reason, warnings=result.warnings
    )
    if result.reason:
        return point
    if result.value is not None:
        value = _within(result.value, max(result.error or 0, result.estimated_error or 0))
        point = _with_value(point, result.mean, result.throughput, value)
    stations = immutabledict(
        (name, immutabledict((c, _within(it.value, it.estimated_error)) for c, it in row.items()))
        for name, row in (result.stations or {}).items()
    )
    return replace(point, stations=stations or None, approximate=result.approximate)


def advice_point(blank: Point, advice: Advice) -> Point:
    rows = rows_of(advice)
    losing = [row for row, gain in gains_of(advice) if gain.bounds and gain.bounds[1] < 0]
    harmful = [row for row in rows if row.level is Level.CAN_HURT or row in losing]
    levels = [Level.CAN_HURT] if harmful else [row.level for row in rows]
    summary = Recommendation(
        weakest=min(levels, key=WORST_FIRST.index, default=Level.ALWAYS),
        harmful=tuple(map(_name, harmful)),
    )
    if best := best_rows(advice):
        row, *others = best
        assert row.effect
        gain = gain_of(row.effect, minimize=row.minimize)
        assert gain.bounds
        solved = row.effect.method == "markov"
        summary = replace(
            summary,
            best=_name(row),
            level=row.level,
            gain=_within(gain.estimate, 0) if solved else Estimate(gain.estimate, *gain.bounds),
            tied=tuple(map(_name, others)),
        )
    unranked = [row for row in rows if row.rank is None and not row.no_gain]
    warnings = [
        f"{len(unranked)} of {len(rows)} changes have no effect or no interval, and are not ranked"
    ] * bool(unranked)
    point = replace(blank, advice=summary, warnings=(*advice.warnings, *warnings))
    if effect := best_known_effect(advice):
        measure, event = (advice.goal, None) if advice.minimize else (None, advice.goal)
        return _with_value(point, measure, event, _value_of_goal(effect))
    return point


def _value_of_goal(effect: Effect) -> Estimate:
    """A simulated effect has an interval for the difference only."""
    solved = effect.method == "markov"
    return _within(effect.before, 0) if solved else Estimate(effect.before, None, None)


def _name(row: Improvement) -> str:
    if row.to is None:
        return f"{row.of} faster"
    return " and ".join(f"{size}={row.to}" for size in (row.of, row.also) if size)


def _within(value: float, error: float | None) -> Estimate:
    return Estimate(value, value - (error or 0), value + (error or 0))


def _with_value(point: Point, measure: str | None, event: str | None, value: Estimate) -> Point:
    if event is not None:
        return replace(point, throughput=immutabledict({event: value}))
    return replace(point, mean=immutabledict({str(measure): value}))
