"""Search for exponential rates at which a change makes a goal worse in the long run.

The file's own rates are tried first, and then seeded random rates ever further from them. A find is
moved towards the file's rates and rounded, and is reported only once exact arithmetic confirms it.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from fractions import Fraction
from itertools import islice

import numpy as np
from immutabledict import immutabledict

from schemeverify.advice.chains import ChainCache
from schemeverify.advice.own_rates import own_factors, own_rates
from schemeverify.advice.rate_sweep import Floats, bias_of
from schemeverify.budget import SECOND, Budget, OutOfWorkError, count_work, logged_attempt
from schemeverify.errors import LimitError
from schemeverify.results.guarantees import Guarantee, Harm, Level
from schemeverify.verification.comparison.instances import Instances
from schemeverify.verification.trusted.goal_question import GoalQuestion
from schemeverify.verification.trusted.harm import (
    Rates,
    are_own_rates,
    exact_reward,
    reward_bounds,
    sped_up,
)

FEW_POINTS, ALL_POINTS = 200, 6_000

_MOST_WORK = 10 * SECOND
_INSTANCES = 8
_FIRST_BATCH, _SMALLEST_BATCH = 200, 12
_WORK_PER_BATCH = SECOND / 4  # of the first, so that a large chain stops soon after a find
_WORK_TO_CONFIRM = 150  # for each state, by bounds
_SIMPLIFYING = 0.3  # of the work that is left after a find
_FACTORS = Fraction(2), Fraction(11, 10)
_SPREADS = np.log([3, 10, 30, 100, 1_000, 10_000])  # how far a rate is drawn from the file's
_LEAST_FALL = 1e-11  # a smaller relative fall may be a rounding error
_CLEAR_FALL = 0.01  # a larger one is given up for rates nearer to the file's
_ROUND_RATES = np.outer(10.0 ** np.arange(-9, 10), [1, 2, 5]).ravel()
_MOST_EXACT_SIZE = 25_000_000  # states, for the length of the numbers, times entries
_MOST_BITS = 13_000  # a saved result holds numbers of up to 4,000 digits
_DIGITS_OF_BOUNDS = 15


class NoHarmFoundError(LimitError):
    """Rates were tried, and the change was harmless at all of them."""


def search_for_harm(
    question: GoalQuestion,
    budget: Budget,
    points: int = ALL_POINTS,
    chains: ChainCache | None = None,
    by: Fraction = _FACTORS[1],
) -> Guarantee:
    """The level `can-hurt`, or `unknown`. A large chain is tried at fewer than `points` rates."""
    try:
        return find_harm(question, budget, points, chains or ChainCache(), by)
    except LimitError as limit:
        return Guarantee(Level.UNKNOWN, question.goal.minimize, str(limit))


def find_harm(
    question: GoalQuestion, budget: Budget, points: int, chains: ChainCache, by: Fraction
) -> Guarantee:
    """The level `can-hurt`, if possible with the factor `by`. A `LimitError` says why not."""
    budget, tried, for_all = budget.within(_MOST_WORK), 0, question.asked.for_all
    try:
        with logged_attempt("searching for harmful rates") as attempt:
            for values, asked in Instances(question.asked, budget).smallest(_INSTANCES):
                search = _Search(replace(question, asked=asked), by, chains, budget)
                if harm := search.run(points // 4 if for_all else points):
                    attempt.outcome = "found"
                    found = Guarantee(Level.CAN_HURT, question.goal.minimize)
                    harm = replace(harm, parameters=values)
                    return replace(found, exponential=tuple(harm.rates), harm=harm)
                tried += search.tried
            attempt.outcome = "none found"
    except OverflowError:
        raise LimitError("the model's numbers are too large for floating point") from None
    except LimitError as limit:
        if not tried and isinstance(limit, OutOfWorkError):
            raise LimitError("the chain is infinite, or too large for the work allowed") from None
        if not tried:
            raise
    choices = f"{tried:,} choice" + "s" * (tried != 1)
    varied = "small parameters and of the rates" if for_all else "the rates"
    raise NoHarmFoundError(f"no harm was found at {choices} of {varied}")


class _Search:
    """A point is a row of rates, in the order of `events`."""

    def __init__(
        self, question: GoalQuestion, by: Fraction, chains: ChainCache, budget: Budget
    ) -> None:
        self.question, self.budget, self.tried = question, budget, 0
        slow, fast = (chain.recurrent for chain in chains.of(question, budget))
        self.own, self.factors = own_rates(question), own_factors(question, by)
        self.events = tuple(event for event in self.own if event in slow.events | fast.events)
        self.centre = np.array([float(self.own[event]) for event in self.events])
        self.faster = np.array([event in question.faster for event in self.events], bool)
        self.slow, self.fast = chains.sweeps(question, self.events, budget)
        self.work_per_point = 1 + self.slow.work_per_point + self.fast.work_per_point
        self.work_to_confirm = _WORK_TO_CONFIRM * (len(slow.rows) + len(fast.rows))

    def run(self, points: int) -> Harm | None:
        for point, factor in self._candidates(points):
            if harm := self._confirmed(point, factor):
                return harm
        return None

    def _candidates(self, points: int) -> Iterator[tuple[Floats, Fraction]]:
        factors = self.factors
        falls = self._falls(np.tile(self.centre, (len(factors), 1)), np.array(factors, float))
        self.tried += 1
        yield from ((self.centre, f) for f, fall in zip(factors, falls, strict=True) if fall)
        drawn = self._random_points(_FACTORS if self.question.faster else factors)
        first = int(np.clip(_WORK_PER_BATCH / self.work_per_point, _SMALLEST_BATCH, _FIRST_BATCH))
        while count := self._affordable(min(points - self.tried, first + self.tried)):
            rows, chosen = zip(*islice(drawn, count), strict=True)
            falls = self._falls(batch := np.array(rows), np.array(chosen, float))
            self.tried += count
            if len(harmful := np.flatnonzero(falls)):
                yield self._best(batch[harmful], [chosen[n] for n in harmful])

    def _random_points(self, factors: Sequence[Fraction]) -> Iterator[tuple[Floats, Fraction]]:
        """They are the same for every change to a model, so its own values are found only once."""
        random, spreads = np.random.default_rng(0), np.resize(_SPREADS, _FIRST_BATCH)[:, None]
        while True:
            offsets = spreads * random.uniform(-1, 1, (len(spreads), len(self.events)))
            chosen = (factors[n] for n in random.integers(len(factors), size=len(spreads)))
            yield from zip(_rounded(self.centre * np.exp(offsets), 2), chosen, strict=True)

    def _best(self, points: Floats, factors: Sequence[Fraction]) -> tuple[Floats, Fraction]:
        """Of harmful points, a clear one near the file's rates; at the user's factor, if any is."""
        for tried in [self.factors[0]] * len(points), factors:
            if (falls := self._falls(points, np.array(tried, float))).any():
                break
        clear = falls >= min(falls.max() / 2, _CLEAR_FALL)
        best = int(np.where(clear, self._distances(points), np.inf).argmin())
        least = min(falls[best] / 2, _CLEAR_FALL)
        return self._simplified(points[best], float(tried[best]), least), tried[best]

    def _affordable(self, count: int, kept: float = 0) -> int:
        """As many of these points as leave the work to confirm a find, and `kept` besides."""
        most = int((self.budget.work_left - self.work_to_confirm - kept) / 2 / self.work_per_point)
        return max(min(count, most), 0) if most >= len(_SPREADS) else 0

    def _falls(self, points: Floats, factors: Floats) -> Floats:
        """By what part the goal gets worse at each point, or 0."""
        count_work("rates", len(points))
        before = self.slow.rewards(points, self.budget)
        after = self.fast.rewards(points * np.where(self.faster, factors[:, None], 1), self.budget)
        with np.errstate(all="ignore"):
            falls = (before - after) / np.maximum(abs(before), abs(after))
            return np.where(falls > _LEAST_FALL, falls, 0)

    def _distances(self, points: Floats) -> Floats:
        """From the file's rates. Each rate that differs adds to it, and more if it is not round."""
        untidy = ~np.isclose(points, _rounded(points, 1), atol=0)
        each = abs(np.log(points / self.centre)) + 1 + untidy
        return np.asarray(np.where(points == self.centre, 0, each).sum(axis=1))

    def _simplified(self, point: Floats, factor: float, least_fall: float) -> Floats:
        """Move towards the file's rates for as long as the goal still falls by so much."""
        kept = (1 - _SIMPLIFYING) * self.budget.work_left
        while True:
            moves = np.array([point, *self._neighbours(point)])
            distances = self._distances(moves)
            nearer = np.argsort(distances, kind="stable")[: (distances < distances[0] - 1e-9).sum()]
            moves = moves[nearer[: self._affordable(len(nearer), kept)]]
            if not len(moves):
                return point
            harmful = self._falls(moves, np.full(len(moves), factor)) >= least_fall
            if not harmful.any():
                return point
            point = moves[harmful.argmax()]

    def _neighbours(self, point: Floats) -> Iterator[Floats]:
        for part in 0.25, 0.5, 0.75:
            between = _rounded(point**part * self.centre ** (1 - part), 1)
            yield np.where(point == self.centre, point, between)
        for n, (rate, own) in enumerate(zip(point, self.centre, strict=True)):
            here = np.arange(len(point)) == n
            for digits in 1, 2:  # the same point in another unit of time
                yield np.where(here, own, _rounded(point * own / rate, digits))
            low, high = sorted([rate, own])
            round_rates = _ROUND_RATES[(low < _ROUND_RATES) & (high > _ROUND_RATES)]
            for other in own, *_rounded(np.array([rate, *round_rates]), 1):
                yield np.where(here, other, point)

    def _confirmed(self, point: Floats, factor: Fraction) -> Harm | None:
        moved = zip(self.events, point, self.centre, strict=True)
        rates = self.own | {e: Fraction(f"{rate:.1e}") for e, rate, own in moved if rate != own}
        raised = sped_up(self.question, rates, factor)
        biases = None
        if (rewards := self._exact_rewards(rates, raised)) is None:
            rewards, biases = self._bounded_rewards(rates, raised)
        if rewards[1] >= rewards[0]:
            return None
        before, after = (-r if self.question.goal.minimize else r for r in rewards)
        own = are_own_rates(self.question, rates, factor)
        return Harm(immutabledict(rates), factor, before, after, own, biases=biases)

    def _exact_rewards(self, rates: Rates, raised: Rates) -> tuple[Fraction, Fraction] | None:
        slow, fast = self.slow.chain, self.fast.chain
        budget = self.budget.within(0.8 * (self.budget.work_left - self.work_to_confirm))
        size = max(len(slow.rows) * self.slow.entries, len(fast.rows) * self.fast.entries)
        if size <= _MOST_EXACT_SIZE:
            with suppress(OutOfWorkError):
                rewards = exact_reward(slow, rates, budget), exact_reward(fast, raised, budget)
                if all(n.bit_length() <= _MOST_BITS for r in rewards for n in r.as_integer_ratio()):
                    return rewards
        return None

    def _bounded_rewards(
        self, rates: Rates, raised: Rates
    ) -> tuple[tuple[Fraction, Fraction], tuple[tuple[float, ...], tuple[float, ...]]]:
        """The least that the reward can be before the change, and the most after it."""
        slow, fast, budget = self.slow.chain, self.fast.chain, self.budget
        biases = bias_of(slow, rates, budget), bias_of(fast, raised, budget)
        least, _ = reward_bounds(slow, rates, biases[0], budget)
        _, most = reward_bounds(fast, raised, biases[1], budget)
        return (_decimal(least, ROUND_FLOOR), _decimal(most, ROUND_CEILING)), biases


def _rounded(rates: Floats, digits: int) -> Floats:
    unit = 10 ** (np.floor(np.log10(rates)) + 1 - digits)
    return np.asarray(np.round(rates / unit) * unit)


def _decimal(value: Fraction, rounding: str) -> Fraction:
    return Fraction(Context(_DIGITS_OF_BOUNDS, rounding).divide(*value.as_integer_ratio()))
