"""Convert the distributions of clock times to series of exponential phases, where possible."""

from __future__ import annotations

from collections.abc import Mapping
from fractions import Fraction
from typing import Any, NamedTuple

from schemeverify import options
from schemeverify.errors import InputError, Place, error_at, excerpt
from schemeverify.formats.fields import Field
from schemeverify.formats.text import composed
from schemeverify.model.base import Model
from schemeverify.model.distributions import Distribution
from schemeverify.model.evaluation import evaluator

MOST_PHASES = 10_000
_ERLANG = ("exponential", "erlang", "gamma")


class Phase(NamedTuple):
    """The rates at which a clock in this phase runs out, and goes on to the next."""

    finish: Fraction
    advance: Fraction


Law = tuple[Phase, ...]


def read_laws(model: Model, times: Mapping[str, str]) -> dict[str, Law]:
    """The model's own laws, except where `times` gives another."""
    if not isinstance(times, Mapping):
        raise InputError("times must map events to laws")
    given, place = dict(model.times), Place(model.origin.name)
    for name, text in times.items():
        event = options.event_named(model, name, "times")
        field = Field(composed(text) if isinstance(text, str) else text, Place("times") / event)
        given[event] = field.distribution(options.constants_of(model))
    options.require_laws(model, given)
    return {event: law_of(given[event], place / event) for event in model.events}


def numbers_of(distribution: Distribution, place: Place) -> dict[str, Any]:
    def value(argument: Any) -> Any:
        if isinstance(argument, tuple):
            return [value(item) for item in argument]
        return Fraction(evaluator(argument, {}, place)(()))

    return {name: value(argument) for name, argument in distribution.arguments.items()}


def law_of(distribution: Distribution, place: Place) -> Law:
    given = numbers_of(distribution, place)
    if distribution.family == "hyperexponential":
        return _in_series(given["probabilities"], given["rates"])
    if distribution.family == "coxian":
        chances = given["probabilities"]
        reached = zip(given["rates"], chances[: chances.index(0) + 1], strict=False)
        return tuple(Phase(rate * (1 - chance), rate * chance) for rate, chance in reached)
    shape = given.get("shape", 1)
    if distribution.family not in _ERLANG or shape % 1:
        raise error_at(
            place,
            f"its clock is {excerpt(distribution.in_decimals())}, which is not exponential",
            "a Markov chain needs exponential, Erlang, hyperexponential or Coxian times",
            "change the law in the file or by --times EVENT=LAW, or use 'schemeverify simulate'",
        )
    if shape > MOST_PHASES:
        raise error_at(place, f"it has {shape} phases, and the limit is {MOST_PHASES:,}")
    rate = given.get("rate") or (1 / given["scale"] if "scale" in given else shape / given["mean"])
    return (*[Phase(Fraction(0), rate)] * int(shape - 1), Phase(rate, Fraction(0)))


def _in_series(chances: list[Fraction], rates: list[Fraction]) -> Law:
    """Cox's form of a mixture, in which every clock starts in the same phase.

    A slow exponential time is a fast one followed, with some chance, by a slow one again.
    """
    mixture = [(chance, rate) for chance, rate in zip(chances, rates, strict=True) if chance]
    phases = []
    while mixture:
        fastest = max(rate for _, rate in mixture)
        finish = sum((chance * rate for chance, rate in mixture), Fraction(0))
        phases.append(Phase(finish, advance := fastest - finish))
        mixture = [(p * (fastest - rate) / advance, rate) for p, rate in mixture if rate < fastest]
    return tuple(phases)
