"""Compute the mean of one measure and the distribution of another from state probabilities."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from schemeverify.budget import Budget
from schemeverify.errors import InputError, LimitError, Place, error_at, excerpt, unknown_name
from schemeverify.formats.measures import Measure, read_measure
from schemeverify.formats.text import composed
from schemeverify.markov.accuracy import Approximation, TruncationEffect
from schemeverify.markov.chain import Chain, Floats, Slots
from schemeverify.markov.process import Quantity
from schemeverify.markov.ranges import range_of
from schemeverify.model.base import Model, State
from schemeverify.model.expressions import Kind, Symbol, walk
from schemeverify.model.interpreter import RulesModel
from schemeverify.results.solutions import Mass

_LARGEST_VALUE = 1e300


def read_tolerance(tolerance: float) -> float:
    if not (isinstance(tolerance, Real) and 0 < tolerance < 1):
        raise InputError(f"tolerance={tolerance!r}, but it must lie between 0 and 1, like 1e-6")
    return float(tolerance)


def shortfall(effect: TruncationEffect | None, tolerance: float, limit: LimitError) -> str | None:
    """Why there is no answer, if the error of the last truncation exceeds the tolerance."""
    if effect is None:
        return str(limit)
    if effect.absolute <= tolerance:
        return None
    off = f"leaving out states may change the answer by {effect.absolute:.1e}"
    return f"{off}, which is over the tolerance; {no_more(limit)}"


def no_more(limit: LimitError) -> str:
    return f"no more states could be added ({limit})"


def name_of(quantity: Quantity | None) -> str | None:
    if quantity is None or isinstance(quantity, str):
        return quantity
    return getattr(quantity, "__name__", "function")


def _reads(model: Model, measure: Measure) -> Slots:
    if measure.expression is None or not isinstance(model, RulesModel):
        return None
    symbols = [variable.symbol for variable in model.rules.variables]
    if any(symbol.kind is Kind.SEQUENCE for symbol in symbols):
        return None  # a list is not packed as one field
    names = {part.name for part in walk(measure.expression) if isinstance(part, Symbol)}
    return [slot for slot, symbol in enumerate(symbols) if symbol.name in names]


@dataclass(frozen=True)
class OfState:
    """A quantity that reads the state itself, where a user's function reads its description."""

    function: Callable[[State], Any]

    def __call__(self, state: State) -> Any:
        return self.function(state)


class RequestedMeasures:
    """The mean and the distribution that were asked for; by default, the state's distribution."""

    def __init__(self, model: Model, mean: Quantity | None, distribution: Quantity | None) -> None:
        self._mean = None if mean is None else read_measure(model, mean, "mean")
        self._spread: Callable[[State], Any] | None = model.describe if mean is None else None
        self._ordered = distribution is not None
        if isinstance(distribution, OfState):
            self._spread = distribution
        elif distribution is not None:
            self._spread = read_measure(model, distribution, "distribution").value
        self.span = 0.0  # the most by which the mean's measure differs between any two states
        if self._mean:
            low, high = range_of(model, self._mean.expression)
            is_test = isinstance(mean, str) and isinstance(self._first_value(model), bool)
            self.span = 1.0 if is_test else high - low

    @property
    def has_distribution(self) -> bool:
        return self._spread is not None

    def _first_value(self, model: Model) -> Any:
        try:
            return self._mean and self._mean.value(model.initial)
        except InputError as error:
            raise model.located(error, model.initial, ()) from None

    def values(self, chain: Chain, count: int, budget: Budget) -> Floats | None:
        """The mean's measure in the first `count` states."""
        if (measure := self._mean) is None:
            return None

        def number(state: State) -> float:
            value = measure.value(chain.process.plain(state))
            if not (hasattr(value, "__float__") and abs(value) < _LARGEST_VALUE):
                found = excerpt(repr(value))
                raise InputError(f"mean: {measure.text} is {found}, not a number below 1e300")
            return float(value)

        return chain.measure(number, _reads(chain.process.model, measure), count, budget)

    def error(self, lost: float, computed: Approximation) -> float | None:
        """The error of a computed mean with so much probability misplaced, if it has a bound."""
        if lost and not math.isfinite(self.span):
            return None
        cut = lost * self.span if lost else 0.0
        return cut + computed.error if cut else computed.notable_error

    def reach(self, values: Floats) -> float:
        """How far the measure may be from the values seen: its span, or failing that a guess."""
        return self.span if math.isfinite(self.span) else float(np.abs(values).max()) or 1.0

    def masses(
        self, chain: Chain, chances: Floats, errors: Floats, lost: float, budget: Budget
    ) -> tuple[Mass, ...] | None:
        """The measure's distribution. The `lost` probability adds to every value's error."""
        if (spread := self._spread) is None:
            return None
        values = chain.evaluate(lambda s: spread(chain.process.plain(s)), len(chances), budget)
        totals: dict[Any, float] = {}
        value_errors: dict[Any, float] = {}
        try:
            for value, chance, error in zip(values, chances.tolist(), errors.tolist(), strict=True):
                totals[value] = totals.get(value, 0.0) + chance
                value_errors[value] = value_errors.get(value, lost) + error
        except TypeError as error:
            raise InputError(f"distribution: its values must be hashable ({error})") from None
        numeric = self._ordered and all(isinstance(value, Real) for value in totals)
        found = sorted(totals) if numeric else totals
        return tuple(
            Mass(
                value,
                totals[value],
                Approximation(totals[value], value_errors[value]).notable_error or None,
            )
            for value in found
            if totals[value]
        )


class RequestedThroughput(RequestedMeasures):
    """An event's throughput is the mean of the rate at which it occurs in each state."""

    def __init__(self, model: Model, event: str, distribution: Quantity | None) -> None:
        super().__init__(model, None, distribution)
        known = (*model.events, *model.induced)
        self._event = event if event in known else composed(str(event))
        if self._event not in known:
            raise error_at(Place("throughput"), unknown_name("event", self._event, known))
        self.span = math.inf
        if distribution is None:
            self._spread = None

    def values(self, chain: Chain, count: int, budget: Budget) -> Floats:
        rates = chain.arcs.rates * chain.occurrences(self._event, budget)
        return np.bincount(chain.arcs.sources, rates, count)[:count].astype(float)
