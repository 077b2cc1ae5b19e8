"""Orders on states. Each reads a state as parts, and compares the parts one by one."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from decimal import Context, Decimal
from fractions import Fraction
from functools import partial
from numbers import Real
from typing import Any, NoReturn

from immutabledict import immutabledict

from schemeverify.errors import InputError, Place, error_at, excerpt
from schemeverify.formats.measures import read_measure
from schemeverify.formats.networks.massey import MasseyModel
from schemeverify.formats.networks.model import NetworkModel
from schemeverify.markov.process import MarkovProcess
from schemeverify.model.base import Model, State
from schemeverify.model.expressions import Constant
from schemeverify.model.interpreter import RulesModel
from schemeverify.results.solutions import Start
from schemeverify.scheme.graph import Scheme

Relation = Callable[[Any, Any], Any]
Key = tuple[Any, ...]
Ordering = str | Iterable[str] | Relation | None

BUILT_IN = ("componentwise", "subsequence")
_ADVICE = "give --order EXPR for each number that must not be greater in the lower state"
_WORKING, _COMPARED = Context(prec=70, Emin=-5000, Emax=5000), Context(prec=40)


def is_subsequence(short: Iterable[Any], long: Iterable[Any]) -> bool:
    rest = iter(long)
    return all(item in rest for item in short)


@dataclass(frozen=True)
class Order:
    """A preorder on states: different states may be tied, as when only totals are compared."""

    name: str
    relations: Mapping[str, Relation]  # for each part, by its name
    key: Callable[[State], Key]

    def holds(self, low: Key, high: Key) -> bool:
        return all(map(operator.call, self.relations.values(), low, high))


def read_order(process: MarkovProcess, given: Ordering) -> Order:
    if callable(given):
        name = getattr(given, "__name__", "order")
        relation = partial(given)  # `operator.le` itself would pass for the order of numbers
        return Order(name, {"state": relation}, lambda state: (process.model.describe(state),))
    if given is None:
        return _built_in(process, None)
    texts = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if len(texts) == 1 and texts[0] in BUILT_IN:
        return _built_in(process, texts[0])
    if not texts or not all(isinstance(text, str) and text not in BUILT_IN for text in texts):
        raise InputError(f"order: give {' or '.join(BUILT_IN)}, or expressions, or a function")
    try:
        parts = {t: read_measure(process.source, t, "order", _refuse_exp).value for t in texts}
    except InputError as error:
        raise InputError(
            *error.lines, f"an order is {', '.join(BUILT_IN)} or an expression"
        ) from None
    return Order(
        ", ".join(parts),
        dict.fromkeys(parts, operator.le),
        lambda state: tuple(part(process.plain(state)) for part in parts.values()),
    )


def _refuse_exp(_: Any) -> NoReturn:
    raise InputError("order: exp is rounded, which could tie states that differ; leave it out")


def comparable(model: Model, given: Any, option: str) -> Callable[[State], Any]:
    """A measure whose values can be compared safely: with exp, they are correct to 40 digits."""

    def decimal(number: Any, context: Context) -> Decimal:
        return context.divide(*Fraction(number).as_integer_ratio())

    def exp(power: Any) -> Fraction:
        if abs(power) > _WORKING.Emax:
            raise OverflowError
        return Fraction(_WORKING.exp(decimal(power, _WORKING)))

    measure = read_measure(model, given, option, exp)
    inexact = isinstance(given, str) and "exp" in given

    def value(state: State) -> Any:
        found = measure.value(state)
        if not isinstance(found, Real) or found != found:
            raise InputError(f"{option}: {measure.text} is {excerpt(repr(found))}, not a number")
        long = inexact and isinstance(found, Fraction | float)
        return Fraction(decimal(found, _COMPARED)) if long else found

    return value


def _built_in(process: MarkovProcess, name: str | None) -> Order:
    model, place = process.source, Place(process.source.origin.name)
    if process.phased:
        cause = (
            f"the clocks of {', '.join(process.phased)} have phases, which have no natural order"
        )
        raise error_at(place, cause, f"{_ADVICE}, or make them exponential by --times")
    spread = name != "subsequence"
    first = _parts(model, model.initial, spread=spread)
    words = {part for part, value in first.items() if isinstance(value, tuple)}
    name = name or ("subsequence" if words else "componentwise")
    names = sorted(first)

    def key(state: State) -> Key:
        parts = _parts(model, state, spread=spread)
        if parts.keys() != first.keys() or not all(
            isinstance(value, tuple if part in words else int) for part, value in parts.items()
        ):
            raise error_at(place, f"its states have no {name} order", _ADVICE)
        if name == "componentwise":  # a sorted word is a subsequence where no count is greater
            parts |= {part: tuple(sorted(parts[part], key=repr)) for part in words}
        return tuple(parts[part] for part in names)

    key(model.initial)
    return Order(name, {n: is_subsequence if n in words else operator.le for n in names}, key)


def _parts(model: Model, state: State, *, spread: bool) -> dict[str, Any]:
    """With `spread`, a state that is a bare tuple is its parts; otherwise it is one word."""
    if isinstance(model, NetworkModel | MasseyModel):
        return model.parts(state)
    described = model.describe(state)
    if isinstance(described, Mapping):
        return dict(described)
    if isinstance(described, tuple) and (spread or any(type(p) is tuple for p in described)):
        return {str(number): part for number, part in enumerate(described, 1)}
    whole = isinstance(described, str) and described.isascii()
    return {
        "state": int(described) if whole and described.removeprefix("-").isdigit() else described
    }


def size_of(parts: Iterable[Any]) -> Any:
    return sum(len(p) if isinstance(p, tuple) else p for p in parts if isinstance(p, tuple | Real))


def count_jobs(model: Model) -> Callable[[State], Any]:
    """`jobs` where the model defines it, and otherwise the size of all parts of the state."""
    named = model.rules.names.get("jobs") if isinstance(model, RulesModel) else None
    if named and not isinstance(named, Constant):
        return read_measure(model, "jobs", "jobs").value
    return lambda state: size_of(
        abs(part) if isinstance(part, int) else part
        for part in _parts(model, state, spread=True).values()
    )


def start_of(process: MarkovProcess, scheme: Scheme, number: int) -> Start:
    """A state of the scheme, with a way to it that has been walked again on the model."""
    state, prefix, source = scheme.states[number], scheme.path(number), process.source
    if process.model.after(prefix) != state:
        raise AssertionError("a path does not lead to its state")
    networked = isinstance(source, NetworkModel | MasseyModel)
    parts = _parts(source, process.plain(state), spread=True) if networked else {}
    ordered = any(isinstance(part, tuple) for part in parts.values()) and not process.phased
    return Start(process.model.describe(state), prefix, immutabledict(parts) if ordered else None)
