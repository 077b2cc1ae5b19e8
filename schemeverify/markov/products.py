"""`product_form`: Massey's Theorems 5.2 and 6.1 and Corollary 6.2, with their hypotheses."""

from __future__ import annotations

import operator
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import reduce
from itertools import accumulate
from typing import Any

import sympy
from immutabledict import immutabledict

from schemeverify import options
from schemeverify.errors import Place, error_at, excerpt
from schemeverify.formats.fields import Field
from schemeverify.formats.header import read_header
from schemeverify.formats.networks.massey import MasseyModel
from schemeverify.formats.networks.model import NetworkModel
from schemeverify.formats.networks.network import JobClass, Station
from schemeverify.formats.networks.positions import Discipline
from schemeverify.formats.networks.reading.document import read_network
from schemeverify.markov.traffic import Routing, outside_massey, routing_of, solve_traffic
from schemeverify.model.base import Model, require_model
from schemeverify.model.evaluation import evaluator
from schemeverify.model.expressions import Expression, Operation, Symbol, symbols
from schemeverify.model.syntax import Scope, show
from schemeverify.results.solutions import Formula, ProductFormResult
from schemeverify.results.verdicts import Verdict

_OPERATORS = {"+": operator.add, "*": operator.mul, "/": operator.truediv}


class _UnmetError(Exception):
    """A hypothesis does not hold."""


def product_form(model: Model, symbolic: Iterable[str] | str = ()) -> ProductFormResult:
    """Solve a network's traffic equations, and give its steady state if Massey's theorems apply.

    Parameters
    ----------
    model
        A network, from a file, `schemeverify.network` or `markov.network`.
    symbolic
        Parameters to leave as SymPy symbols.

    Returns
    -------
    ProductFormResult
        The formulas, if the verdict is `holds`. It is `fails` if there is no steady state, and
        `unknown` if a hypothesis is not met.

    Raises
    ------
    InputError
        If the model is not a network, or a name in `symbolic` is not a parameter.

    Examples
    --------
    >>> import schemeverify as sv
    >>> desk = {"arrivals": "exponential(1)", "service": "exponential(3)"}
    >>> sv.markov.product_form(sv.network({"desk": desk})).mean_jobs["desk"]
    1/2
    """
    require_model(model)
    place = Place(model.origin.name)
    if not isinstance(model, NetworkModel | MasseyModel):
        raise error_at(place, "a product form needs a model in the network form")
    names = options.names_of("symbolic", symbolic)
    scope = read_header(model.source, model.origin.settings, names).scope
    network = read_network(model.source, scope)
    result = ProductFormResult(
        verdict=Verdict.UNKNOWN, model=model.origin.subject, warnings=model.origin.warnings
    )
    fed = [job_class for job_class in network.classes if "arrivals" in job_class.source]
    try:
        _require([cause for _, cause in outside_massey(network)])
        _require(["the network is closed"] * (not fed))
        arrivals = {job_class: 1 / _mean(job_class, "arrivals", scope) for job_class in fed}
        routing = _possible(routing_of(network, scope, lambda chance: _formula(chance, place)))
        if (solved := solve_traffic(routing, arrivals)) is None:
            cause = "some of the jobs that arrive can never leave"
            if not all(chance.is_number for row in routing.values() for chance in row.values()):
                raise _UnmetError(f"{cause}, unless a symbol closes a route")
            return replace(result, verdict=Verdict.FAILS, reason=cause)
        rates = {job_class: sympy.factor(rate) for job_class, rate in solved.items()}
        loads = {c: sympy.factor(rates[c] * _mean(c, "service", scope)) for c in network.classes}
        result = replace(result, traffic=_by_name(rates), loads=_by_name(loads))
        busy = {s: sympy.factor(sum(loads[c] for c in s.classes)) for s in network.stations}
        for station, load in busy.items():
            if load.is_number and load >= 1:
                cause = f"the load of {station.name} is {load}, which is not below 1"
                return replace(result, verdict=Verdict.FAILS, reason=cause)
        _require(
            f"the arrivals of {c.name} are not exponential"
            for c in fed
            if not _exponential(c.source["arrivals"], scope)
        )
        _require(
            f"{c.name} starts with jobs, but gets none from outside"
            for c in network.classes
            if rates[c] == 0 and not c.jobs.equals(0)
        )
        general = list(model.disciplines.values()) if isinstance(model, MasseyModel) else None
        hypotheses = {
            station: _general(station, general[number], routing, rates, loads)
            if general
            else _named(station, scope, rates)
            for number, station in enumerate(network.stations)
        }
    except _UnmetError as unmet:
        return replace(result, reason=f"Massey's theorems do not apply: {unmet}")
    return replace(
        result,
        verdict=Verdict.HOLDS,
        hypotheses=_by_name(hypotheses),
        stable_if=tuple(load < 1 for load in busy.values() if not load.is_number),
        probability=sympy.Mul(*(_factor(station, busy[station], loads) for station in busy)),
        mean_jobs=_by_name({c: sympy.factor(loads[c] / (1 - busy[c.station])) for c in loads}),
    )


def _require(faults: Iterable[str]) -> None:
    if causes := "; ".join(faults):
        raise _UnmetError(causes)


def _possible(routing: Routing) -> Routing:
    """Without the routes whose chance is zero whatever the symbols, as 1 - p - (1 - p) is."""
    return {
        source: {to: chance for to, chance in row.items() if sympy.cancel(chance) != 0}
        for source, row in routing.items()
    }


def _by_name(values: Mapping[Any, Any]) -> Mapping[str, Any]:
    return immutabledict({owner.name: value for owner, value in values.items()})


def _formula(expression: Expression, place: Place) -> Formula:
    """A SymPy formula, built from the tree, since SymPy's reader would run text as code."""
    if isinstance(expression, Symbol):
        return sympy.Symbol(expression.name)
    if not (isinstance(expression, Operation) and symbols(expression)):
        return sympy.Rational(*evaluator(expression, {}, place)(()).as_integer_ratio())
    if expression.operator not in ("neg", *_OPERATORS):
        cause = f"{excerpt(show(expression))} has a symbol, so it may use only + - * and /"
        raise error_at(place, cause)
    operands = [_formula(operand, place) for operand in expression.operands]
    if expression.operator == "neg":
        return -operands[0]
    return reduce(_OPERATORS[expression.operator], operands)


def _mean(job_class: JobClass, key: str, scope: Scope) -> Formula:
    field = job_class.source[key]
    law = field.distribution(scope)

    def convert(argument: Any) -> Any:
        if isinstance(argument, tuple):
            return [convert(item) for item in argument]
        return _formula(argument, field.place)

    given = {name: convert(argument) for name, argument in law.arguments.items()}
    if law.family == "hyperexponential":
        return sum(map(operator.truediv, given["probabilities"], given["rates"]))
    if law.family == "coxian":
        reached = accumulate(given["probabilities"], operator.mul, initial=1)
        return sum(map(operator.truediv, reached, given["rates"]))
    if law.family not in ("exponential", "erlang"):
        raise _UnmetError(f"the {key} of {job_class.name} is {law.family}, which has no phases")
    return given["mean"] if "mean" in given else given.get("shape", 1) / given["rate"]


def _exponential(field: Field, scope: Scope) -> bool:
    return field.distribution(scope).family == "exponential"


def _alike(values: Mapping[JobClass, Formula], what: str, station: Station) -> None:
    listed = list(values.values())
    if any(sympy.cancel(value - listed[0]) != 0 for value in listed):
        found = ", ".join(f"{c.name} has {sympy.factor(value)}" for c, value in values.items())
        raise _UnmetError(f"the classes of {station.name} need the same {what}, but {found}")


def _named(station: Station, scope: Scope, rates: Mapping[JobClass, Formula]) -> str:
    """Which hypothesis a station of the network form meets.

    A job that comes straight back joins the queue anew, as one from another station does, so it
    counts among the arrivals of Corollary 6.2, whose condition is then one rate of service.
    """
    present = [job_class for job_class in station.classes if rates[job_class] != 0]
    if station.discipline == "processor-sharing":
        return "(2) symmetric, and depends only on the length"
    _require(
        f"the service of {c.name} is not exponential, and {station.name} does not share its server"
        for c in present
        if not _exponential(c.source["service"], scope)
    )
    if len(present) < 2:
        return "(2) one class"
    if station.discipline == "egalitarian" or len({c.priority for c in present}) > 1:
        raise _UnmetError(f"under {station.discipline}, {station.name} tells its classes apart")
    _alike({c: 1 / _mean(c, "service", scope) for c in present}, "rate of service", station)
    return "(3) depends only on the length, with one rate of service"


def _general(
    station: Station,
    discipline: Discipline,
    routing: Routing,
    rates: Mapping[JobClass, Formula],
    loads: Mapping[JobClass, Formula],
) -> str:
    """Which hypothesis one of Massey's own stations meets."""
    present = [job_class for job_class in station.classes if rates[job_class] != 0]
    switched = {c: sum(rates[peer] * routing[peer].get(c, 0) for peer in present) for c in present}
    if len(present) < 2:
        return "(2) one class"
    if discipline.depends_on == "length":
        if discipline.symmetric:
            return "(2) symmetric, and depends only on the length"
        ratios = {c: (rates[c] - switched[c]) / loads[c] for c in present}
        _alike(ratios, "ratio of arrivals to load", station)
        return "(3) depends only on the length, with arrivals in proportion to loads"
    if discipline.depends_on == "queue":
        raise _UnmetError(f"the discipline of {station.name} sees which job is where")
    if not discipline.symmetric:
        raise _UnmetError(f"{station.name} sees its contents, but inserts and deletes differently")
    if any(flow != 0 for flow in switched.values()):
        raise _UnmetError(f"{station.name} sees its contents, but its jobs switch class in place")
    return "(1) symmetric and abelian, with no switching in place"


def _factor(station: Station, busy: Formula, loads: Mapping[JobClass, Formula]) -> Formula:
    """The tensor geometric distribution, summed over the orders of the jobs."""
    counts = {sympy.Symbol(f"{c.key}.jobs"): loads[c] for c in station.classes}
    orders = sympy.factorial(sum(counts)) / sympy.Mul(*map(sympy.factorial, counts))
    return (1 - busy) * orders * sympy.Mul(*(load**count for count, load in counts.items()))
