"""A network's traffic equations, and the loads that they put on its stations."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from fractions import Fraction
from typing import Any

from schemeverify.formats.fields import Field
from schemeverify.formats.networks.network import BASIC_FEATURES, JobClass, Network, Station
from schemeverify.markov.laws import Law
from schemeverify.markov.process import MarkovProcess, network_of
from schemeverify.model.expressions import Expression, Kind
from schemeverify.model.syntax import Scope
from schemeverify.options import constants_of

# From each class, the chance of each next class; None stands for leaving.
Routing = Mapping[JobClass, Mapping[JobClass | None, Any]]

_CONSERVING_FEATURES = BASIC_FEATURES.plus("speed")
_LOAD_FEATURES = BASIC_FEATURES.plus("speed")  # a station with a speed is given no load
_MASSEY_FEATURES = BASIC_FEATURES


def routing_of(
    network: Network, scope: Scope, convert: Callable[[Expression], Any] | None = None
) -> Routing:
    """The routing probabilities: as fractions, or as whatever `convert` makes of expressions."""

    def chance(field: Field) -> Any:
        if convert:
            return convert(field.expression(scope, Kind.RATIONAL))
        return Fraction(field.constant(scope, Kind.RATIONAL))

    return {
        source: {to: chance(Field(text, source.source.place)) for _, to, text in source.routes}
        for source in network.classes
    }


def solve_traffic(routing: Routing, arrivals: Mapping[JobClass, Any]) -> dict[JobClass, Any] | None:
    """Each class's rate of service (Massey's (6.2)), or None if some arrivals can never leave.

    It takes out one class at a time, as Gauss would, so it works for fractions and symbols alike.
    """
    fed = [job_class for job_class, rate in arrivals.items() if rate != 0]
    for job_class in fed:
        fed += [to for to in routing[job_class] if to and to not in fed]
    onward = {job_class: dict(routing[job_class]) for job_class in fed}
    inflow = {job_class: arrivals.get(job_class, 0) for job_class in fed}
    removed = []
    for job_class in fed:
        exits = onward.pop(job_class)
        exits.pop(job_class, None)
        if not exits:
            return None
        leaving = sum(exits.values())
        feeders = {c: row.pop(job_class) for c, row in onward.items() if job_class in row}
        for to, chance in exits.items():
            if to:
                inflow[to] += inflow[job_class] * chance / leaving
            for feeder, share in feeders.items():
                onward[feeder][to] = onward[feeder].get(to, 0) + share * chance / leaving
        removed.append((job_class, feeders, leaving))
    rates: dict[JobClass, Any] = dict.fromkeys(routing, 0)
    for job_class, feeders, leaving in reversed(removed):
        returning = sum(rates[feeder] * share for feeder, share in feeders.items())
        rates[job_class] = (inflow[job_class] + returning) / leaving
    return rates


def mean_of(law: Law) -> Fraction:
    mean = Fraction(0)
    for finish, advance in reversed(law):
        mean = (1 + advance * mean) / (finish + advance)
    return mean


def arrival_rates(process: MarkovProcess, network: Network) -> dict[JobClass, Fraction]:
    laws = {c: process.laws.get(f"{c.name}.arrival") for c in network.classes}
    return {job_class: 1 / mean_of(law) for job_class, law in laws.items() if law}


def conserves_jobs(network: Network) -> bool:
    """Whether every job that is offered must make all the visits that its routing draws."""
    return network.within(_CONSERVING_FEATURES) and not any(
        ("arrivals" in c.source and c.station.finite)
        or (c.station.blocking == "repeat" and c.obstructed() and len(c.routes) > 1)
        for c in network.classes
    )


def loads(
    process: MarkovProcess, network: Network, arrivals: Mapping[JobClass, Fraction]
) -> dict[Station, Fraction] | None:
    """The work that comes to each server in unit time, at the stations where that is known.

    None if some of the jobs that arrive can never leave.
    """
    if not network.within(_LOAD_FEATURES):
        return {}
    rates = solve_traffic(routing_of(network, constants_of(process.source)), arrivals)
    if rates is None:
        return None
    work = {c: rates[c] * mean_of(process.laws[f"{c.name}.service"]) for c in network.classes}
    return {
        station: Fraction(sum(work[c] for c in station.classes), servers)
        for station in network.stations
        if (servers := station.servers.fixed())
        and "speed" not in station.source
        and not any(_gains_by_restarts(process, c) for c in station.classes)
    }


def _gains_by_restarts(process: MarkovProcess, job_class: JobClass) -> bool:
    """A service that can end early may take less than its mean, if cancelled and drawn again."""
    *early, _ = process.laws[f"{job_class.name}.service"]
    cancelled = job_class.station.blocking == "before-service" and job_class.obstructed()
    return bool(cancelled) and any(phase.finish for phase in early)


def overload(process: MarkovProcess) -> str | None:
    """A proof that there is no steady state, if the loads give one."""
    network = network_of(process.source)
    if network is None or not conserves_jobs(network):
        return None
    found = loads(process, network, arrival_rates(process, network))
    if found is None:
        return "some of the jobs that arrive can never leave"
    causes = [f"{float(load):.4g} at {s.name}" for s, load in found.items() if load >= 1]
    return f"the load is {' and '.join(causes)}, but must be below 1" if causes else None


def underloaded(process: MarkovProcess) -> bool:
    """Whether each station has unlimited servers, or a load that is known and below 1."""
    network = network_of(process.source)
    if network is None or not conserves_jobs(network):
        return False
    if not network.within(_LOAD_FEATURES):
        return False
    found = loads(process, network, arrival_rates(process, network))
    return found is not None and all(
        found[s] < 1 if s in found else s.servers.fixed() is None and "speed" not in s.source
        for s in network.stations
    )


def outside_massey(network: Network) -> Iterator[tuple[Field, str]]:
    """Each way in which the network is not one of Massey's, with its place in the file."""
    extra = list(network.outside(_MASSEY_FEATURES))
    for station in network.stations:
        source, name = station.source, station.name
        if not station.servers.equals(1):
            yield source["servers"], f"{name} may have more than one server"
        if station.finite:
            yield source["capacity"], f"{name} has a capacity"
        if (station, "speed") in extra:
            extra.remove((station, "speed"))
            yield source["speed"], f"{name} has a speed"
    for owner, key in extra:
        if owner is None:
            yield network.source[key], f"the network has {key}"
        elif key == "patience":
            yield owner.source[key], f"the jobs of {owner.name} may abandon"
        elif key in _MASSEY_FEATURES.choices:
            yield owner.source[key], f'{owner.name} has {key} = "{owner.source[key].value}"'
        else:
            yield owner.source[key], f"{owner.name} sets {key}"
