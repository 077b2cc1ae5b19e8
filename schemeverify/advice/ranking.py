"""Order changes by their gains, and say which places in that order the estimates leave open."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from schemeverify.formats.networks.model import NetworkModel
from schemeverify.model.base import Model
from schemeverify.results.advice import Advice, Improvement
from schemeverify.results.guarantees import WORST_FIRST, Effect

_PRECISION = 1e-7  # of a solved chain, as a part of the goal's value
_CLEARLY_MORE = 1.1  # a gain that is less than this many times another is about the same


class Gain(NamedTuple):
    """How much better the goal is after a change. A loss is negative."""

    estimate: float
    bounds: tuple[float, float] | None  # None if a simulation's interval was withheld

    @property
    def is_certain(self) -> bool:
        return self.bounds is not None and self.bounds[0] > 0


def gain_of(effect: Effect, *, minimize: bool) -> Gain:
    sign, rise = -1 if minimize else 1, effect.after - effect.before
    if effect.method == "markov":
        error = _PRECISION * abs(effect.before)
        return Gain(sign * rise, (sign * rise - error, sign * rise + error))
    if effect.low is None or effect.high is None:
        return Gain(sign * rise, None)
    low, high = sorted((sign * effect.low, sign * effect.high))
    return Gain(sign * rise, (low, high))


def rows_of(advice: Advice) -> list[Improvement]:
    """The changes and the joint changes in one table, best first."""
    return sorted((*advice.changes, *advice.joint_changes), key=_place)


def with_rows(advice: Advice, rows: Sequence[Improvement]) -> Advice:
    """Rank the rows together, and then put each in its own list."""
    rows = ranked(rows)
    single, joint = (tuple(r for r in rows if bool(r.also) == wanted) for wanted in (False, True))
    return replace(advice, changes=single, joint_changes=joint)


def gains_of(advice: Advice) -> list[tuple[Improvement, Gain]]:
    return [(r, gain_of(r.effect, minimize=r.minimize)) for r in rows_of(advice) if r.effect]


def best_known_effect(advice: Advice) -> Effect | None:
    """The one whose `before` is the goal's present value: from a chain, if any was solved."""
    effects = [row.effect for row in rows_of(advice) if row.effect]
    return min(effects, key=lambda effect: effect.method != "markov", default=None)


def best_rows(advice: Advice) -> list[Improvement]:
    """Of the designer's changes, those that surely gain, and that no other is shown to beat."""
    own = [(row, gain) for row, gain in gains_of(advice) if row.of not in advice.outside]
    sure = [(row, gain.bounds) for row, gain in own if gain.is_certain and gain.bounds]
    least = max((low for _, (low, _) in sure), default=0)
    return [row for row, (_, high) in sure if high >= least]


def limiting_stations(model: Model, rows: Sequence[Improvement]) -> tuple[str, ...]:
    """The stations whose speed-up no other's clearly beats, if any is sure to gain.

    The gain of a station is the sum of those of its classes.
    """
    if not isinstance(model, NetworkModel):
        return ()
    speedups = {row.of: row for row in rows if row.change == "faster"}
    lows, highs = dict[str, float](), dict[str, float]()
    for job_class in model.network.classes:
        row, name = speedups[f"{job_class.name}.service"], job_class.station.name
        if row.effect is None:
            return ()
        gain = gain_of(row.effect, minimize=row.minimize)
        low, high = gain.bounds or (-math.inf if gain.estimate else 0, gain.estimate)
        lows[name], highs[name] = lows.get(name, 0) + low, highs.get(name, 0) + high
    least = max(lows.values())
    return tuple(name for name, high in highs.items() if 0 < least <= _CLEARLY_MORE * high)


def ranked(rows: Sequence[Improvement]) -> tuple[Improvement, ...]:
    gains = [gain_of(row.effect, minimize=row.minimize) if row.effect else None for row in rows]
    intervals = [gain.bounds for gain in gains if gain and gain.bounds]
    placed = []
    for row, gain in zip(rows, gains, strict=True):
        rank = None
        if gain and gain.bounds:
            low, high = gain.bounds
            better = sum(other_low > high for other_low, _ in intervals)
            worse = sum(other_high < low for _, other_high in intervals)
            rank = better + 1, len(intervals) - worse
        placed.append(replace(row, rank=rank))
    return tuple(sorted(placed, key=_place))


def _place(row: Improvement) -> tuple[bool, float, int]:
    """Rows with no effect come last, the safest first."""
    gain = gain_of(row.effect, minimize=row.minimize).estimate if row.effect else 0
    return not row.effect, -gain, -WORST_FIRST.index(row.level)
