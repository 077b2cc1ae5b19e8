"""Estimate an effect from two runs on common random numbers, by batch means of their difference.

The runs go side by side until the work is used. A fifth or more of each is discarded as a warm-up,
and the rest is cut into batches. The interval is withheld if the runs show that it would be
too narrow.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from schemeverify.advice.effect_chains import LongRunValue, is_finite
from schemeverify.budget import Budget, OutOfWorkError, logged_attempt
from schemeverify.errors import LimitError, UnstableError
from schemeverify.formats.measures import read_measure
from schemeverify.markov.chain import Floats
from schemeverify.model.base import Model
from schemeverify.simulation.estimation.laws import Continuous
from schemeverify.simulation.estimation.open_run import OpenRun, Totals
from schemeverify.simulation.estimation.program import Observed
from schemeverify.simulation.simulate import SEED
from schemeverify.verification.trusted.goal_question import Goal

_SLICES = 200  # a run is read at this many equal intervals, or up to twice as many
_PARTS = 40  # after the warm-up; the checks look at these
_BATCHES = 10
_LONG_BATCHES = 5  # for an unlimited model, whose long queues are rare and slow to clear
_STUDENT = {_BATCHES: 2.2622, _LONG_BATCHES: 2.7764}  # 97.5% points; SciPy is slow to load
_FEWEST_PARTS = 12  # in which the runs must differ, and the goal must be other than zero
_FEWEST_OCCURRENCES = 30  # of an event that is sped up
_MOST_CORRELATION = 0.6  # of one part with the next
# An unlimited queue forgets its length in a number of steps like the variance of that length.
_STEPS_PER_VARIANCE = 1000
_ROUNDING = 1e-9
_TOO_SHORT = "the simulated runs are too short"


class GoalRun:
    """A run that remembers its totals, so that it can be paired with many others."""

    def __init__(self, model: Model, goal: Goal, factors: Mapping[str, Fraction]) -> None:
        observed = _measure(model, goal) if goal.minimize else goal.name
        self.run, self.factors = OpenRun(model, factors, observed, SEED), factors
        self.minimize = goal.minimize
        self.totals = {0.0: Totals(0, 0, 0)}
        self.grows = False  # whether its state has been seen to keep growing

    def reach(self, time: float, budget: Budget) -> None:
        budget.tick("simulating events", work=2)
        if time not in self.totals:
            self.totals[time] = self.run.advance(time, budget)


def _measure(model: Model, goal: Goal) -> Observed:
    exact = goal.measure(model)
    expression = read_measure(model, goal.name, "minimize").expression
    return Observed(lambda state: float(exact(state)), expression)


class PairedEstimate(NamedTuple):
    before: LongRunValue
    after: LongRunValue
    half_width: float | None
    no_interval: str | None


class _Parts(NamedTuple):
    """One run after its warm-up: a number for each of `_PARTS` equal lengths of time."""

    goal: Floats
    entering: Floats
    size: Floats

    @property
    def mean(self) -> LongRunValue:
        return LongRunValue(float(self.goal.mean()), float(self.entering.mean()))


def paired_estimate(slow: GoalRun, fast: GoalRun, budget: Budget) -> PairedEstimate:
    """`slow` may have been paired before, and is then run only beyond what is known of it."""
    with logged_attempt("paired simulation") as attempt:
        width, slices = 0.0, 0
        with suppress(OutOfWorkError):
            for next_width, next_slices in _readings(slow):
                slow.reach(next_width * next_slices, budget)
                fast.reach(next_width * next_slices, budget)
                width, slices = next_width, next_slices
        if slices < _SLICES:
            raise LimitError(f"{_TOO_SHORT} to give an estimate in the work allowed")
        each = slices * 4 // 5 // _PARTS
        times = [width * (slices - each * part) for part in range(_PARTS, -1, -1)]
        before, after = _parts(slow, times), _parts(fast, times)
        for run, parts, when in (slow, before, "before"), (fast, after, "after"):
            grows = _grows(parts.size) and not is_finite(run.run.model)
            run.grows |= grows
            if grows and run.minimize:
                cause = "its state keeps growing in a simulated run"
                raise UnstableError(f"{when} the change the model appears unstable: {cause}")
        if not (before.goal.any() or after.goal.any()):
            raise LimitError("the goal is too rare to estimate: it was zero in the simulated runs")
        doubt = _doubt(slow, fast, before, after, times[-1] - times[0])
        finite = is_finite(slow.run.model) and is_finite(fast.run.model)
        half = _half_width(after.goal - before.goal, _BATCHES if finite else _LONG_BATCHES)
        if not doubt and half <= _ROUNDING * abs(before.mean.value):
            doubt = "the difference between the simulated runs did not vary"
        attempt.outcome = f"to time {times[-1]:g}"
        return PairedEstimate(before.mean, after.mean, None if doubt else half, doubt)


def _readings(run: GoalRun) -> Iterator[tuple[float, int]]:
    """Ever later times, as a width and a multiple of it. Powers of two keep them exact."""
    shortest = min(filter(None, run.run.means.values()), default=1.0)
    width, first = 2.0 ** math.floor(math.log2(shortest / 4)), 1
    while width < 1e200:
        yield from ((width, slices) for slices in range(first, 2 * _SLICES + 1))
        width, first = 2 * width, _SLICES + 1


def _parts(run: GoalRun, times: list[float]) -> _Parts:
    count, area, size = np.array([run.totals[time] for time in times], float).T
    rate, level = (np.diff(total) / np.diff(times) for total in (count, area))
    return _Parts(level if run.minimize else rate, rate, size[1:])


def _half_width(parts: Floats, count: int) -> float:
    """Student's interval from so many batches, widened by Johnson's correction for skewness.

    Queue lengths are skewed, and a run that misses their peaks has too low a variance as well.
    """
    batches, student = parts.reshape(count, -1).mean(axis=1), _STUDENT[count]
    skewness = float((((parts - parts.mean()) / (parts.std() or 1)) ** 3).mean())
    widening = abs(skewness) * (2 * student**2 + 1) / (6 * math.sqrt(len(parts)))
    return (student + widening) * float(batches.std(ddof=1)) / math.sqrt(count)


def _grows(sizes: Floats) -> bool:
    third = len(sizes) // 3
    return bool(sizes[-third:].min() > sizes[:third].max())


def _correlation(series: Floats) -> float:
    """Of each term with the next."""
    centred = series - series.mean()
    return float(centred[1:] @ centred[:-1] / (centred @ centred or 1))


def _doubt(slow: GoalRun, fast: GoalRun, before: _Parts, after: _Parts, time: float) -> str | None:
    """Why an interval from these runs could not be trusted, if it could not."""
    for run in slow.run, fast.run:
        if rare := [event for event in run.started if run.means[event] > time / _BATCHES]:
            return f"{_TOO_SHORT} beside the clock times of {rare[0]}"
        for event, law in run.laws.items():
            if isinstance(law, Continuous) and law.tail_index <= 2:
                return f"the times of {event} have an infinite variance"
    for event in fast.factors:
        if fast.run.occurrences(event) < _FEWEST_OCCURRENCES:
            return f"{event} occurred too seldom in the simulated runs"
    if max(np.count_nonzero(before.goal), np.count_nonzero(after.goal)) < _FEWEST_PARTS:
        return "the goal was zero for most of the simulated runs"
    difference = after.goal - before.goal
    if np.count_nonzero(abs(difference) > _ROUNDING * abs(before.goal)) < _FEWEST_PARTS:
        return "the simulated runs differed too seldom"
    unlimited = [
        (r.run, p) for r, p in ((slow, before), (fast, after)) if not is_finite(r.run.model)
    ]
    series = [difference, before.goal, after.goal, *(parts.size for _, parts in unlimited)]
    if max(map(_correlation, series)) > _MOST_CORRELATION or any(
        run.steps < _STEPS_PER_VARIANCE * parts.size.var() for run, parts in unlimited
    ):
        return f"{_TOO_SHORT} for the model to settle"
    return None
