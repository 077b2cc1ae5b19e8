"""The exponential rates nearest to a file's own laws, from which the search for harm starts."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import Any

from schemeverify.errors import Place
from schemeverify.markov.laws import law_of
from schemeverify.markov.traffic import mean_of
from schemeverify.model.base import Model
from schemeverify.model.evaluation import evaluator
from schemeverify.simulation.estimation.laws import Normal
from schemeverify.verification.trusted.goal_question import GoalQuestion
from schemeverify.verification.trusted.harm import events_of

_FACTORS = Fraction(11, 10), Fraction(2), Fraction(101, 100), Fraction(10)
_LARGEST_FACTOR = 10**100  # the search is in floating point


def own_rates(question: GoalQuestion) -> dict[str, Fraction]:
    """One over each event's mean time: in SMALL, or else in BIG, or else 1."""
    slow, fast = question.asked.slow, question.asked.fast
    return {e: 1 / Fraction(_mean(slow, e) or _mean(fast, e) or 1) for e in events_of(question)}


def own_factors(question: GoalQuestion, by: Fraction) -> tuple[Fraction, ...]:
    """The factors to try at those rates: first any by which BIG's laws are faster, then `by`."""
    if not question.faster:
        return (Fraction(1),)
    slow, fast = question.asked.slow, question.asked.fast
    means = ((_mean(slow, event), _mean(fast, event)) for event in question.faster)
    stated = [long / short for long, short in means if long and short and long > short]
    return tuple(dict.fromkeys([*stated, *[by] * (by < _LARGEST_FACTOR), *_FACTORS]))


def _mean(model: Model, event: str) -> Fraction | None:
    """It is rounded where it is irrational."""
    if (law := model.times.get(event)) is None:
        return None

    def value(argument: Any) -> Any:
        if isinstance(argument, tuple):
            return [*map(value, argument)]
        return Fraction(evaluator(argument, {}, Place(model.origin.name) / event)(()))

    given = {name: value(argument) for name, argument in law.arguments.items()}
    match given:
        case {"low": low, "mode": mode, "high": high}:
            return Fraction(low + mode + high, 3)
        case {"shape": shape, "scale": scale} if law.family == "pareto":
            return Fraction(shape * scale / (shape - 1)) if shape > 1 else None
        case {"mean": mean, "sd": sd} if law.family == "normal":
            return 1 / Fraction(f"{1 / Normal(float(mean), float(sd)).mean:.1e}")
        case {"rates": _} if law.family == "coxian":
            return mean_of(law_of(law, Place(model.origin.name) / event))
        case {"mean": mean} | {"value": mean}:
            return Fraction(mean)
        case {"rate": rate}:
            return Fraction(given.get("shape", 1) / rate)
        case {"low": low, "high": high}:
            return Fraction(low + high, 2)
        case {"shape": shape, "scale": scale} if law.family == "weibull":
            return 1 / Fraction(f"{1 / (scale * math.gamma(1 + 1 / shape)):.1e}")
        case {"shape": shape, "scale": scale}:
            return Fraction(shape * scale)
        case {"mu": mu, "sigma": sigma}:
            return 1 / Fraction(f"{1 / math.exp(mu + sigma**2 / 2):.1e}")
        case {"probabilities": chances, "rates": rates}:
            return Fraction(sum(p / rate for p, rate in zip(chances, rates, strict=True)))
        case {"times": [_, *_] as times}:
            return Fraction(sum(times), len(times))
    return None
