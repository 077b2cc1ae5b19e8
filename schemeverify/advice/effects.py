"""How much a change gains: the goal's long-run value before and after, at the models' own laws.

The chain is solved if its laws allow and it fits the work that is given. Otherwise the two models
are simulated on common random numbers, with the work that is left. An effect is a number at one
point, and never evidence for a level of guarantee.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from typing import Literal

from schemeverify.advice.effect_chains import GoalChain, LongRunValue, process_of
from schemeverify.advice.effect_runs import GoalRun, paired_estimate
from schemeverify.budget import SECOND, Budget, OutOfTimeError
from schemeverify.errors import LimitError, Place, UnstableError, excerpt
from schemeverify.formats.networks.routing import waiting_ways
from schemeverify.markov.laws import Phase, numbers_of
from schemeverify.markov.process import MarkovProcess, network_of, plainly_infinite
from schemeverify.markov.traffic import overload
from schemeverify.model.base import Model
from schemeverify.model.distributions import Distribution
from schemeverify.results.guarantees import Effect
from schemeverify.simulation.deadlocks import deadlocks_of_parts
from schemeverify.simulation.estimation.laws import Continuous, law_of
from schemeverify.verification.trusted.goal_question import Goal, GoalQuestion

Curve = tuple[tuple[float, float], ...]

_WORK_IF_UNLIMITED = 10 * SECOND
_SPARE = 0.02  # of the work, since the last step may go beyond what was allowed
_SOLVING = 0.9  # the most that solving a finite chain may take from a simulation
_TRUNCATING = 0.6  # likewise for an unlimited chain, which may never settle
_PROBING = 0.3  # for deadlocks, which are sought only where stations block in a cycle
_CURVE_POINTS = 9


def effect_of(question: GoalQuestion, by: Fraction, budget: Budget) -> Effect:
    """The effect of one change, with its faster events sped up by the factor `by`.

    A `LimitError` says why there is none. More work gives a narrower interval, or an exact value.
    """
    baseline = Baseline(question.asked.slow, question.goal)
    return baseline.effect(question.asked.fast, question.faster, by, budget)


def effect_curve(question: GoalQuestion, by: Fraction, budget: Budget) -> Curve:
    """The goal in the fast model against the speed-up. It is empty unless the chain is small."""
    return Baseline(question.asked.fast, question.goal).curve(question.faster, by, budget)


class Baseline:
    """A model as it stands. Its chain and its simulated run serve all the changes made to it."""

    def __init__(self, model: Model, goal: Goal) -> None:
        self.model, self.goal = model, goal
        self._value: LongRunValue | None = None
        self._deadlocked: tuple[str, ...] | None = None  # stations, once they have been sought
        self._unsolved_with = 0.0  # work that has proved too little for the chain

    def effect(self, fast: Model, faster: Collection[str], by: Fraction, budget: Budget) -> Effect:
        """The effect of changing the model to `fast`, and dividing some clock times by `by`.

        `fast` may be the model itself, and `by` may be below 1.
        """
        factors = {event: Fraction(by) for event in faster if event in fast.events}
        changed = self if fast is self.model else Baseline(fast, self.goal)
        stable = [self._is_stable({}, "before"), changed._is_stable(factors, "after")]
        budget = _bounded(budget)
        if all(stable) and self._chain and changed._chain:
            solving = budget.work_left * (_TRUNCATING if plainly_infinite(fast) else _SOLVING)
            start = budget.work_done
            if before := self._before(budget.within(solving if changed is self else solving / 2)):
                left = solving - (budget.work_done - start)
                if after := changed._solved(factors, budget.within(left)):
                    return self._effect(fast, before, after, "markov")
        for side in dict.fromkeys((self, changed)):
            side._require_no_deadlock(budget)
        found = paired_estimate(self._run, GoalRun(fast, self.goal, factors), budget)
        effect = self._effect(fast, found.before, found.after, "simulation")
        if found.half_width is None:
            return replace(effect, no_interval=found.no_interval)
        gain = effect.after - effect.before
        return replace(effect, low=gain - found.half_width, high=gain + found.half_width)

    def value(self, budget: Budget) -> float | None:
        """The goal's value, if the chain gives it. Later effects then need not pay for it."""
        if any(event not in self.model.times for event in self.model.events):
            return None
        found = None if _overload(self.model, {}) else self._before(_bounded(budget))
        return found.value if found else None

    def curve(self, faster: Collection[str], by: Fraction, budget: Budget) -> Curve:
        """The goal at some factors on these events, among them 1 and `by`, if the work suffices.

        Factors at which the model is overloaded are left out.
        """
        budget = _bounded(budget)
        if not faster or self.value(budget) is None:
            return ()
        end = max(2 * by - 1, Fraction(2)) if by >= 1 else by / 2
        grid = {1 + (end - 1) * Fraction(n, _CURVE_POINTS - 1) for n in range(_CURVE_POINTS)}
        points = []
        for factor in sorted({by, *grid}, key=lambda factor: abs(factor - 1)):
            factors = dict.fromkeys(faster, factor)
            if _overload(self.model, factors) or not (found := self._solved(factors, budget)):
                break
            points.append((float(factor), found.value))
        return tuple(sorted(points)) if float(by) in dict(points) and points[2:] else ()

    @property
    def grows(self) -> bool:
        """Whether the model appeared unstable in the simulation of an effect."""
        return "_run" in vars(self) and self._run.grows

    @cached_property
    def _chain(self) -> GoalChain | None:
        process = process_of(self.model)
        return GoalChain(process, self.goal) if process else None

    @cached_property
    def _run(self) -> GoalRun:
        return GoalRun(self.model, self.goal, {})

    def _is_stable(self, factors: Mapping[str, Fraction], when: str) -> bool:
        """As far as the loads show. An overloaded network still has a rate for each event."""
        laws = self.model.times
        if missing := [event for event in self.model.events if event not in laws]:
            names = excerpt(", ".join(missing), 200)
            raise LimitError(f"there is no law of clock times for {names}")
        if (cause := _overload(self.model, factors)) and self.goal.minimize:
            raise UnstableError(f"{when} the change the model is unstable: {cause}")
        return not cause

    def _require_no_deadlock(self, budget: Budget) -> None:
        """A run that has yet to meet a deadlock says nothing of the long run."""
        if self._deadlocked is None and network_of(self.model):
            found = deadlocks_of_parts(self.model, budget.within(_PROBING * budget.work_left))
            self._deadlocked = next((it.stations for it in found if it.stations), ())
        if self._deadlocked:
            stations = " and ".join(self._deadlocked)
            raise LimitError(f"{stations} can block one another for good")

    def _before(self, budget: Budget) -> LongRunValue | None:
        if self._value is None and (work := budget.work_left) > 2 * self._unsolved_with:
            self._value, self._unsolved_with = self._solved({}, budget), work
        return self._value

    def _solved(self, factors: Mapping[str, Fraction], budget: Budget) -> LongRunValue | None:
        try:
            return self._chain.value(factors, budget) if self._chain else None
        except OutOfTimeError:
            raise
        except LimitError:
            return None

    def _effect(
        self,
        fast: Model,
        before: LongRunValue,
        after: LongRunValue,
        method: Literal["markov", "simulation"],
    ) -> Effect:
        same = abs(after.value - before.value) <= before.noise + after.noise
        effect = Effect(before.value, before.value if same else after.value, None, None, method)
        effect = replace(effect, truncated=before.truncated or after.truncated)
        counts_jobs = self.goal == Goal("jobs", minimize=True)
        known = counts_jobs and all(map(_rises_are_entries, (self.model, fast)))
        if not (known and before.entering and after.entering):
            return effect
        times = [it.value / it.entering for it in (before, after)]  # Little's law
        return replace(effect, time_before=times[0], time_after=times[1])


def _rises_are_entries(model: Model) -> bool:
    """Whether a network's `jobs` rises by one for each job that enters, and at no other time.

    A job from a supply, or one that waits at a source, can enter in the step in which another
    leaves. A fork or a join changes the number of jobs that are inside.
    """
    if not (network := network_of(model)):
        return False
    stopping = (source for source in network.sources if not source.loses)
    return not (
        any(c.supplied or c.routing == "fork" or c.station.joins for c in network.classes)
        or any(way.room for source in stopping for way in waiting_ways(source).values())
    )


def _bounded(budget: Budget) -> Budget:
    limited = budget.work_left < math.inf
    return budget.within((1 - _SPARE) * max(budget.work_left, 0) if limited else _WORK_IF_UNLIMITED)


def overload_of(model: Model) -> str | None:
    return _overload(model, {}) if model.times.keys() >= set(model.events) else None


def _overload(model: Model, factors: Mapping[str, Fraction]) -> str | None:
    """A proof from a network's loads that it is unstable. They depend only on the means."""
    network = network_of(model)
    if network is None or not plainly_infinite(model):
        return None
    restarts = any(
        c.station.blocking == "before-service" for c in network.classes if c.obstructed()
    )
    rates = {}
    for event, law in model.times.items():
        mean = _mean(law, Place(model.origin.name) / event)
        # A service that is cancelled and drawn again may take less than its mean.
        if not mean or (restarts and law.family != "exponential"):
            return None
        rates[event] = (Phase(factors.get(event, Fraction(1)) / mean, Fraction(0)),)
    return overload(MarkovProcess(model, rates))


def _mean(distribution: Distribution, place: Place) -> Fraction | None:
    """The nearest simple fraction, so that a load of exactly 1 is seen as that."""
    if distribution.family == "deterministic":
        return Fraction(numbers_of(distribution, place)["value"])
    law = law_of(distribution, place)
    if not (isinstance(law, Continuous) and 1e-6 < law.mean < 1e6):
        return None
    simple = Fraction(law.mean).limit_denominator(10**6)
    return simple if math.isclose(simple, law.mean, rel_tol=1e-14) else Fraction(law.mean)
