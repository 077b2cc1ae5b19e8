"""`bounds`: Massey's M/M/1 bounds on the tails of a network (Theorems 5.4, 6.4 and 6.5)."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from operator import itemgetter
from typing import Any

import numpy as np
from scipy import sparse

from schemeverify import options
from schemeverify.budget import Budget, Progress
from schemeverify.errors import InputError, Place, error_at
from schemeverify.formats.measures import read_measure
from schemeverify.formats.networks.network import JobClass, Network, Station
from schemeverify.markov.accuracy import UNDERFLOW
from schemeverify.markov.equilibrium import steady
from schemeverify.markov.evolution import transient
from schemeverify.markov.laws import Law, numbers_of, read_laws
from schemeverify.markov.measures import OfState
from schemeverify.markov.process import Number, network_of, read_amount
from schemeverify.markov.traffic import outside_massey, routing_of
from schemeverify.markov.uniformization import after_time
from schemeverify.model.base import Model, require_model
from schemeverify.options import constants_of
from schemeverify.results.solutions import Bound, BoundsResult, Mass, Solution, Tail

Rates = tuple[Fraction, Fraction]  # of arrival and of service
Count = Callable[[tuple[int, ...]], int]  # of jobs, from the stations' lengths

_TOLERANCE = 1e-7
_USEFUL = 1e-3
_MOST_LEVELS = 10_000
_NEGLIGIBLE = 1e-14  # beside the smallest tail
_INSTEAD = "'markov steady' and 'markov transient' give the chances themselves, by --distribution"


def bounds(
    model: Model,
    *,
    time: Number | None = None,
    up_to: int = options.TAIL_LEVELS,
    max_states: int = options.TAIL_STATES,
    timeout: float | None = options.TIMEOUT,
    progress: Progress | None = None,
) -> BoundsResult:
    """Bound the chance of at least n jobs by the tails of M/M/1 queues (Massey).

    Parameters
    ----------
    model
        An open network of single servers with unlimited room and Poisson arrivals.
    time
        The time after the start; by default the long run.
    up_to
        The largest n, at most 10,000.
    max_states
        The chain's own tails are given too, if this many states are enough to compute them.
    timeout
        The limit in seconds, or None for no limit.
    progress
        A function that is given a line of text now and then.

    Returns
    -------
    BoundsResult
        The tails for the network and, if it has several stations, for each and for all at once.

    Raises
    ------
    InputError
        If the model is not such a network, or an argument is wrong.
    LimitError
        If a limit is met before the bounds themselves are computed.

    Examples
    --------
    >>> import schemeverify as sv
    >>> desk = {"arrivals": "exponential(1)", "service": "exponential(2)"}
    >>> result = sv.markov.bounds(sv.network({"desk": desk}), up_to=3, max_states=100)
    >>> result.tails[0].upper.tail
    (0.5, 0.25, 0.125)
    """
    require_model(model)
    budget = options.budget_of(timeout, progress)
    options.at_least_one("max_states", max_states)
    if options.at_least_one("up_to", up_to) > _MOST_LEVELS:
        raise InputError(f"up_to={up_to}, but the limit is {_MOST_LEVELS:,}")
    moment = None if time is None else read_amount(model, time, "time", zero=True)
    network, laws = _checked(model)
    stations, queues = network.stations, _Queues(model, network, laws)
    counters = [read_measure(model, f"{s.key}.jobs", "bounds").value for s in stations]
    starts = [count(model.initial) for count in counters]

    def bound(theorem: str, rates: Rates, start: int) -> Bound:
        tail = single_queue(rates, start, moment, up_to, budget)
        return Bound("5.4" if len(stations) == 1 else theorem, *rates, tail)

    lower = bound("6.5", queues.pooled(), sum(starts))
    uppers = [bound("6.4", queues.flooded(s), n) for s, n in zip(stations, starts, strict=True)]
    lengths = OfState(lambda state: tuple(count(state) for count in counters))
    found = _solve(model, moment, lengths, max_states, budget, progress)
    usable = found.distribution and (not found.reason or (found.lost or 1) < _USEFUL)

    masses = found.distribution if usable else None

    def tail(
        of: Any, station: str | None, count: Count, lower: Bound | None, upper: Bound | None
    ) -> Tail:
        chances, errors = _computed(masses, count, up_to) if masses else (None, None)
        return Tail(of, station, lower, chances, upper, errors)

    tails = [tail("network", None, sum, lower, None if stations[1:] else uppers[0])]
    if stations[1:]:
        for number, (station, upper) in enumerate(zip(stations, uppers, strict=True)):
            tails.append(tail("station", station.name, itemgetter(number), None, upper))
        joint = tuple(map(math.prod, zip(*(upper.tail for upper in uppers), strict=True)))
        tails.append(tail("every station", None, min, None, Bound("6.4", None, None, joint)))
    return BoundsResult(
        model=model.origin.subject,
        time=moment,
        tails=tuple(tails),
        states=found.states,
        lost=found.lost if usable else None,
        reason=None if usable else found.reason,
        warnings=model.origin.warnings,
    )


def _computed(
    masses: Sequence[Mass], count: Count, up_to: int
) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """The chances that the count is at least 1 to `up_to`, and their estimated errors."""
    levels = [min(count(mass.value), up_to) for mass in masses]
    errors = np.array([mass.estimated_error or 0 for mass in masses])
    # What lies past the cut is in every mass's error, but can enter a tail only once.
    shared = errors[errors > 0].min() if errors.any() else 0.0

    def tail_sums(weights: Any) -> Any:
        return np.cumsum(np.bincount(levels, weights, up_to + 1)[::-1])[-2::-1]

    chances = np.minimum(tail_sums([mass.probability for mass in masses]), 1)
    errors = tail_sums(np.maximum(errors - shared, 0)) + shared
    return tuple(chances.tolist()), tuple(errors.tolist())


def _checked(model: Model) -> tuple[Network, dict[str, Law]]:
    """The network, if it is one of Massey's."""
    if (network := network_of(model)) is None:
        cause = "Massey's bounds need a network, which is a model written as stations"
        raise error_at(Place(model.origin.name), cause, _INSTEAD)
    for field, cause in outside_massey(network):
        needed = "Massey's bounds need plain single servers with unlimited room"
        raise field.error(f"{cause}, but {needed}", _INSTEAD)
    laws = read_laws(model, {})
    for job_class in network.classes:
        if len(laws.get(f"{job_class.name}.arrival", ())) > 1:
            cause = "Massey's bounds need exponential arrivals"
            raise job_class.source["arrivals"].error(cause, _INSTEAD)
    return network, laws


def _solve(
    model: Model, time: Fraction | None, lengths: OfState, most: int, budget: Budget, progress: Any
) -> Solution:
    given: dict[str, Any] = {"distribution": lengths, "tolerance": _TOLERANCE, "max_states": most}
    given |= {"timeout": budget.time_left, "progress": progress}
    return steady(model, **given) if time is None else transient(model, time=time, **given)


class _Queues:
    """The rates of the bounding queues. Each phase of a service counts as a class of its own."""

    def __init__(self, model: Model, network: Network, laws: dict[str, Law]) -> None:
        self._stations, self._routing = network.stations, routing_of(network, constants_of(model))
        arrivals = {c: laws.get(f"{c.name}.arrival") for c in network.classes}
        self._arrivals = {c: law[0].finish if law else Fraction(0) for c, law in arrivals.items()}
        self._endings: dict[JobClass, list[Fraction]] = {}  # the rates at which its service may end
        for job_class in network.classes:
            event = f"{job_class.name}.service"
            self._endings[job_class] = [phase.finish for phase in laws[event]]
            if model.times[event].family == "hyperexponential":
                given = numbers_of(model.times[event], job_class.source.place)
                branches = zip(given["probabilities"], given["rates"], strict=True)
                self._endings[job_class] = [rate for chance, rate in branches if chance]

    def _fastest(self, station: Station, target: JobClass | None) -> Fraction:
        flows = (max(self._endings[c]) * self._routing[c].get(target, 0) for c in station.classes)
        return Fraction(max(flows))

    def pooled(self) -> Rates:
        """Theorem 6.5: every station lets jobs leave the network as fast as it ever does."""
        service = sum(self._fastest(station, None) for station in self._stations)
        return Fraction(sum(self._arrivals.values())), Fraction(service)

    def flooded(self, station: Station) -> Rates:
        """Theorem 6.4: the other stations feed it as fast as they can, and it is at its slowest."""
        others = [other for other in self._stations if other is not station]
        inflows, outflows = [], []
        for job in station.classes:
            inflows += [self._arrivals[job], *(self._fastest(other, job) for other in others)]
            staying = sum(self._routing[job].get(peer, 0) for peer in station.classes)
            outflows.append(min(self._endings[job]) * (1 - staying))
        return Fraction(sum(inflows)), min(outflows)


def single_queue(
    rates: Rates, start: int, time: Fraction | None, up_to: int, budget: Budget
) -> tuple[float, ...]:
    """The chances that an M/M/1 queue holds at least 1 to `up_to` jobs."""
    arrival, service = rates
    levels = range(1, up_to + 1)
    if not (arrival or service) or time == 0:
        return tuple(float(start >= level) for level in levels)
    if time is None:
        return tuple(float(arrival / service) ** n if arrival < service else 1.0 for n in levels)
    size = max(start, up_to) + 32
    while True:
        flows = [np.full(size - 1, float(arrival)), np.append(np.full(size - 2, float(service)), 0)]
        line = sparse.csr_array(sparse.diags(flows, [1, -1]))
        chances = after_time(line, np.eye(1, size, start)[0], float(time), budget).chances
        # What reaches the top stays there, which matters only if it could have come back down.
        returning = float(service / arrival) ** (size - up_to) if arrival > service else 1
        tail = np.minimum(np.cumsum(chances[::-1])[::-1][1 : up_to + 1], 1)
        if chances[-1] * returning <= _NEGLIGIBLE * tail[-1] + UNDERFLOW:
            return tuple(tail.tolist())
        size *= 2
