"""`threshold`: where the stability region ends along a direction (Leahu and Mandjes, Section 6).

From the initial state, the mean of exp(-jobs / level) falls as arrivals quicken, if the chain is
monotone. Robbins and Monro's iteration finds where it is one half. With a level that grows as the
square root of a run's length, that root nears the threshold by half each time the length is
quadrupled, so two lengths give the limit.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from random import Random

import numpy as np
from immutabledict import immutabledict

from schemeverify import options
from schemeverify.budget import OutOfTimeError, Progress
from schemeverify.errors import InputError, LimitError, Place, error_at, unknown_name
from schemeverify.formats.text import composed
from schemeverify.markov import traffic
from schemeverify.markov.jump_chain import Walker
from schemeverify.markov.laws import Law, Phase, read_laws
from schemeverify.markov.orders import count_jobs
from schemeverify.markov.process import (
    MarkovProcess,
    Number,
    network_of,
    plainly_finite,
    read_amount,
    read_count,
)
from schemeverify.model.base import Model, require_model
from schemeverify.results.solutions import ThresholdResult
from schemeverify.simulation.estimation.intervals import sample_mean
from schemeverify.simulation.simulate import CONFIDENCE, SEED

_ASSUMES = (
    "that faster arrivals never lead to fewer jobs; 'markov monotone --measure' looks for an "
    "exception"
)
_FEWEST_ARRIVALS = 256
_RUNS = 6  # of a search at its full length; shorter runs are cheaper, so there are more
_LEVEL = 2.0
_GAIN = 6.0
_SETTLED = 0.25
_MOST_DOUBLINGS = 40


def threshold(
    model: Model,
    *,
    direction: Mapping[str, Number] | None = None,
    arrivals: int = options.ARRIVALS,
    searches: int = options.SEARCHES,
    seed: int = SEED,
    times: Mapping[str, str] = immutabledict(),
    timeout: float | None = options.TIMEOUT,
    progress: Progress | None = None,
) -> ThresholdResult:
    """Estimate by simulation how far the arrival rates can grow before the chain is unstable.

    The method assumes that more arrivals never leave fewer jobs, so that there is one threshold.

    Parameters
    ----------
    model
        A model whose clock times are exponential or of phase type.
    direction
        Rates for arrival events, or for a network's classes. By default they are the network's own,
        scaled to sum to 1.
    arrivals
        The number of arrivals in the longest runs, at least 256. Longer runs have less bias.
    searches
        The number of independent searches behind the interval, at least 2.
    seed
        The same seed gives the same result.
    times
        Laws for some events, such as "exponential(rate=2)", in place of the model's own.
    timeout
        The limit in seconds, or None for no limit.
    progress
        A function that is given a line of text now and then.

    Returns
    -------
    ThresholdResult
        The multiple of `direction` at the threshold, with an interval for its sampling error. If
        the estimate does not settle or a limit is met, there is a `reason` and no `value`.

    Raises
    ------
    InputError
        If a law is missing or not of phase type, the model has finitely many states, or an argument
        is wrong.

    Examples
    --------
    >>> import schemeverify as sv
    >>> desk = {"arrivals": "exponential(1)", "service": "exponential(2)"}
    >>> result = sv.markov.threshold(sv.network({"desk": desk}), arrivals=256, searches=2)
    >>> print(result.load_bound, result.bottleneck, round(result.value))
    2 desk 2
    """
    require_model(model)
    budget = options.budget_of(timeout, progress)
    for name, given, least in (("arrivals", arrivals, _FEWEST_ARRIVALS), ("searches", searches, 2)):
        if options.at_least_one(name, given) < least:
            raise InputError(f"{name}={given}, but it must be at least {least}")
    read_count(seed, "seed")
    laws = read_laws(model, times)
    weights = _direction(model, laws, direction)
    laws |= {event: (Phase(weight, Fraction(0)),) for event, weight in weights.items()}
    process = MarkovProcess(model, laws, model.events)
    load_bound, bottleneck = _load_bound(process)
    result = ThresholdResult(
        model=model.origin.subject,
        load_bound=load_bound,
        bottleneck=bottleneck,
        direction=immutabledict(weights),
        assumes=_ASSUMES,
        seed=seed,
        confidence=CONFIDENCE,
        warnings=model.origin.warnings,
    )
    if load_bound == 0:
        return replace(result, value=0.0, low=0.0, high=0.0)
    search = _Search(process, Walker(process, weights, budget), float(load_bound or 1))
    try:
        roots = [search.run(arrivals, Random(f"{seed}/{number}")) for number in range(searches)]
        shorter, longer = np.array(roots).T
        if abs(math.log(shorter.mean() / longer.mean())) > _SETTLED:
            raise LimitError(
                f"the estimate moved from {shorter.mean():.3g} to {longer.mean():.3g} as the runs "
                "grew longer, so there may be no threshold; raise --arrivals"
            )
    except LimitError as limit:
        advice = ", or lower --arrivals" if isinstance(limit, OutOfTimeError) else ""
        return replace(result, steps=search.walker.steps, reason=f"{limit}{advice}")
    # In heavy traffic it is the time between arrivals that is linear in 1 / jobs.
    found = sample_mean(1 / (2 / longer - 1 / shorter), CONFIDENCE)
    estimate = {"value": found.estimate, "low": found.low, "high": found.high}
    return replace(result, steps=search.walker.steps, **estimate)  # type: ignore[arg-type]


def _direction(
    model: Model, laws: Mapping[str, Law], given: Mapping[str, Number] | None
) -> dict[str, Fraction]:
    """The arrival rates to be scaled. A network's arrivals that are not named have rate 0."""
    network, place = network_of(model), Place(model.origin.name)
    if plainly_finite(model):
        raise error_at(place, "it has finitely many states, so it is stable at any arrival rates")
    fed = [it.name for it in network.senders if "arrivals" in it.source] if network else []
    if network and not fed:
        raise error_at(place, "it has no arrivals, so there is no arrival rate to raise")
    weights = {f"{name}.arrival": Fraction(0) for name in fed}
    if given is None:
        if not weights:
            likely = next(iter(model.event_list(model.initial)), "EVENT")
            raise error_at(place, f"say which events are arrivals, as in --direction {likely}=1")
        total = sum(laws[event][0].finish for event in weights)
        weights = {event: laws[event][0].finish / (total or 1) for event in weights}
    elif not isinstance(given, Mapping):
        raise InputError("direction must map arrivals to their rates")
    known = [*fed, *weights] if network else list(model.events)
    for spelt, weight in (given or {}).items():
        if (name := composed(str(spelt))) not in known:
            raise error_at(Place("direction"), unknown_name("arrival", name, known))
        event = f"{name}.arrival" if name in fed else name
        weights[event] = read_amount(model, weight, f"direction: {name}", zero=True)
    for event in (event for event in weights if len(laws[event]) > 1):
        raise error_at(place / event, "its rate is to be scaled, so it must be exponential")
    if not any(weights.values()):
        raise InputError("direction: at least one rate must be positive")
    return weights


def _load_bound(process: MarkovProcess) -> tuple[Fraction | None, str | None]:
    """The multiple at which a station's load reaches 1, and that station."""
    network = network_of(process.source)
    if network is None or not traffic.conserves_jobs(network):
        return None, None
    laws = {c: process.laws.get(f"{c.name}.arrival") for c in network.classes}
    loads = traffic.loads(process, network, {c: law[0].finish for c, law in laws.items() if law})
    if loads is None:
        return Fraction(0), None
    if not any(loads.values()):
        return None, None
    station = max(loads, key=loads.__getitem__)
    return 1 / loads[station], station.name


class _Search:
    def __init__(self, process: MarkovProcess, walker: Walker, guess: float) -> None:
        self.walker, self._guess = walker, guess
        self._plain, self._jobs = process.plain, count_jobs(process.source)
        self._held = self._jobs(process.source.initial)

    def run(self, arrivals: int, random: Random) -> tuple[float, float]:
        """The roots for runs of a quarter of the full length, and for those of all of it."""
        lengths = [arrivals]
        while lengths[-1] >= _FEWEST_ARRIVALS:
            lengths.append(lengths[-1] // 4)
        roots = [self._bracketed(lengths[-1], random)]
        for quarterings, length in reversed(list(enumerate(lengths))):
            roots.append(self._root(roots[-1], length, _RUNS << min(quarterings, 1), random))
        return roots[-2], roots[-1]

    def _emptiness(self, scale: float, length: int, random: Random) -> float:
        """Above zero if the run ends with few jobs, and below if with many."""
        end = self._plain(self.walker.walk(scale, length, random))
        gained = max(self._jobs(end) - self._held, 0)
        return math.exp(-gained / (_LEVEL * math.sqrt(length))) - 0.5

    def _bracketed(self, length: int, random: Random) -> float:
        """A scale within a factor of two or so of the root."""
        scale, rising = self._guess, self._emptiness(self._guess, length, random) > 0
        for _ in range(_MOST_DOUBLINGS):
            following = scale * (2 if rising else 0.5)
            if (self._emptiness(following, length, random) > 0) != rising:
                return math.sqrt(scale * following)
            scale = following
        seen = "never pile up" if rising else "always pile up"
        tried = f"as far as {scale:.3g} times the given rates"
        raise LimitError(f"jobs {seen}, {tried}, so there may be no threshold")

    def _root(self, scale: float, length: int, runs: int, random: Random) -> float:
        for run in range(1, runs + 1):
            gain = _GAIN / (math.sqrt(length) * run)
            scale *= math.exp(gain * self._emptiness(scale, length, random))
        return scale
