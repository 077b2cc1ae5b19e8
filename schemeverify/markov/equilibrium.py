"""`steady`: compute the steady-state distribution, or say why none was found.

Ever larger truncations are solved until the error is within the tolerance. A truncation of an
unstable chain has a steady state too, so the loads and the drift beyond it are checked as well.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from immutabledict import immutabledict

from schemeverify import options
from schemeverify.budget import Budget, Progress
from schemeverify.errors import InputError, LimitError
from schemeverify.formats.networks.network import BASIC_FEATURES
from schemeverify.markov.accuracy import (
    UNDERFLOW,
    Approximation,
    TruncationEffect,
    truncation_effect,
)
from schemeverify.markov.chain import Chain, ChainBuilder, Floats
from schemeverify.markov.drift import OutwardDrift, drift_beyond
from schemeverify.markov.laws import read_laws
from schemeverify.markov.longrun import LongRun, long_run, restart_effect
from schemeverify.markov.measures import (
    OfState,
    RequestedMeasures,
    RequestedThroughput,
    name_of,
    no_more,
    read_tolerance,
    shortfall,
)
from schemeverify.markov.process import (
    MarkovProcess,
    Quantity,
    network_of,
    plainly_finite,
    plainly_infinite,
)
from schemeverify.markov.stations import station_figures
from schemeverify.markov.threads import one_blas_thread
from schemeverify.markov.traffic import overload, underloaded
from schemeverify.memory import OutOfMemoryError
from schemeverify.model.base import Model, require_model
from schemeverify.options import TOLERANCE
from schemeverify.results.display import with_models
from schemeverify.results.solutions import SteadyResult
from schemeverify.simulation.deadlocks import deadlocks_of_parts

# A chain at the very edge of stability keeps a quarter of its time in a truncation's far half.
_MOST_FAR_SHARE = 0.1
_STATES_BEFORE_DRIFT_TEST = 30_000
_RETURNING = 0.97  # if doubling the states shrinks that share so far, it is worth going on
_NEAR_CUT = 0.9
_SIMULATE = "'schemeverify simulate' gives an estimate"


@one_blas_thread()
def steady(
    model: Model,
    *,
    mean: Quantity | None = None,
    throughput: str | None = None,
    distribution: Quantity | None = None,
    times: Mapping[str, str] = immutabledict(),
    tolerance: float = TOLERANCE,
    max_states: int = options.MAX_STATES,
    timeout: float | None = options.TIMEOUT,
    progress: Progress | None = None,
) -> SteadyResult:
    """Compute a mean, an event's throughput or a distribution in the long run.

    An unlimited model is solved on ever more states, until doubling their number changes the answer
    by less than `tolerance` and the drift beyond them leads back. That is no proof of accuracy, so
    the result is then marked `approximate`.

    Parameters
    ----------
    model
        A model whose clock times are exponential or of phase type. It starts in its initial state.
    mean
        An expression or a function of the state. The mean of a test is its probability.
    throughput
        An event whose long-run rate is wanted, in place of a mean.
    distribution
        A measure whose law is wanted. If nothing is asked for, the law of the state is given.
    times
        Laws for some events, such as "exponential(rate=2)", in place of the model's own.
    tolerance
        How much leaving out states may matter. It is relative for a mean above 1.
    max_states
        Solve on no more states than this.
    timeout
        The limit in seconds, or None for no limit.
    progress
        A function that is given a line of text now and then.

    Returns
    -------
    SteadyResult
        The `value` or `distribution`, with its error. With no `mean` or `throughput`, a network's
        result has `stations`. If the model is unstable or a limit is met, `reason` says so.

    Raises
    ------
    InputError
        If a law is missing or not of phase type, both `mean` and `throughput` are given, or another
        argument is wrong.

    Examples
    --------
    The M/M/1/3 queue at load 1/2 is full 1/15 of the time:

    >>> import schemeverify as sv
    >>> round(15 * sv.markov.steady(sv.load("loss-queue", k=3), mean="n == k").value, 9)
    1.0
    """
    require_model(model)
    budget = options.budget_of(timeout, progress)
    options.at_least_one("max_states", max_states)
    tolerance = read_tolerance(tolerance)
    process = MarkovProcess(model, read_laws(model, times))
    if throughput is None:
        requested = RequestedMeasures(model, mean, distribution)
    elif mean is None:
        requested = RequestedThroughput(model, throughput, distribution)
    else:
        raise InputError("mean and throughput cannot be used together")
    blank = SteadyResult(
        model=model.origin.subject,
        mean=name_of(mean),
        throughput=throughput,
        distribution_of=name_of(distribution),
    )
    deadlocks = deadlocks_of_parts(model, budget.share(0.1))
    result, solved = _solved(blank, process, requested, tolerance, max_states, budget)
    if solved and mean is None and throughput is None and not isinstance(distribution, OfState):
        result = _with_stations(result, *solved, budget)
    # A model that is a function learns of its warnings only as it is explored.
    warnings = *model.origin.warnings, *map(str, deadlocks), *result.warnings
    return with_models(replace(result, warnings=warnings), model)


def _solved(
    blank: SteadyResult,
    process: MarkovProcess,
    requested: RequestedMeasures,
    tolerance: float,
    max_states: int,
    budget: Budget,
) -> tuple[SteadyResult, tuple[Chain, LongRun] | None]:
    """The result and, if it meets the tolerance, the chain and distribution that it is from."""
    model, result = process.source, blank
    if cause := overload(process):
        return replace(blank, stability="unstable", reason=cause), None
    objection, stuck, far, effect = None, False, math.inf, None
    solved, means_only = None, not requested.has_distribution and tolerance >= TOLERANCE
    try:
        for chain in ChainBuilder(process).truncations(max_states, budget, whole=True):
            if stuck and not chain.complete:
                continue  # only the end of the states could change the answer now
            values = requested.values(chain, chain.size, budget)
            rewards = [] if values is None else [values]
            found = long_run(chain, budget, rewards, means_only=means_only)
            before, far = far, _far_share(chain, found)
            result, effect = _read(blank, chain, found, values, requested, budget)
            solved = chain, found
            objection = _why_uninformative(chain, found, far)
            if chain.complete:
                break
            if objection and chain.size > _STATES_BEFORE_DRIFT_TEST and far >= _RETURNING * before:
                stuck = not drift_beyond(chain, budget).returns
                if stuck and plainly_infinite(model):
                    return _no_value(blank, result, f"{objection}; {_advice(process)}"), None
            elif effect.absolute <= tolerance and not found.closed_classes:
                objection = f"the drift beyond the first {chain.size:,} states was not examined"
                rises = drift_beyond(chain, budget).rises
                rise = max(rises, key=lambda rise: rise.lasting, default=None)
                objection = _rising(rise) if rise else None
                if rise and rise.lasting:
                    return _no_value(blank, result, _rising(rise)), None
                objection = objection or _sensitive(chain, found, tolerance, budget)
            if not objection and effect.settled(tolerance, chain.size):
                break
    except (LimitError, MemoryError) as error:
        limit = error if isinstance(error, LimitError) else OutOfMemoryError()
        if objection:
            return _no_value(blank, result, f"{objection}; {no_more(limit)}; {_SIMULATE}"), None
        if reason := shortfall(effect, tolerance, limit):
            return replace(result, reason=f"{reason}; {_SIMULATE}"), None
    if (off := max(result.lost or 0, _scaled_error(result))) > tolerance and result.iterated:
        return replace(
            result, reason=f"iteration may be off by {off:.1e}, which is over the --tolerance"
        ), None
    return result, solved


def _scaled_error(result: SteadyResult) -> float:
    return (result.error or 0) / max(abs(result.value or 0), 1)


def _no_value(blank: SteadyResult, last: SteadyResult, reason: str) -> SteadyResult:
    return replace(blank, states=last.states, truncated=True, approximate=True, reason=reason)


def _far_share(chain: Chain, found: LongRun) -> float:
    depths = chain.depths[: chain.size]
    return float(found.law.probabilities[depths > depths[-1] / 2].sum())


def _rising(rise: OutwardDrift) -> str:
    way = "upward" if rise.level > 0 else "downward"
    turn = f"past {rise.variable} = {rise.level:,} the drift is {way}"
    if rise.lasting:
        return f"there appears to be no steady state: {turn}, and it does not turn back"
    return f"the chain is too large: {turn} for a while, so it may spend its time out there"


def _sensitive(chain: Chain, found: LongRun, tolerance: float, budget: Budget) -> str | None:
    """Why the answer depends on how the chain was truncated, if it does.

    Iteration needs no such test: its bound exists only where every region is soon left.
    """
    if found.law.iterated or (moved := restart_effect(chain, found.law, budget)) <= 10 * tolerance:
        return None
    return (
        f"the chain is too large: a probability of {moved:.2g} depends on what happens beyond "
        f"the first {chain.size:,} states"
    )


def _why_uninformative(chain: Chain, found: LongRun, far: float) -> str | None:
    """Why this truncation tells nothing of the long run, if it does not."""
    if chain.complete:
        return None
    if found.lost > _MOST_FAR_SHARE:
        return (
            f"the chain appears reducible or unstable: with chance {found.lost:.2g} it leaves "
            f"the first {chain.size:,} states before it settles"
        )
    if far <= _MOST_FAR_SHARE or found.closed_classes:
        return None
    if plainly_finite(chain.process.source):
        cause = "the chain is too large"
    elif _likely_stable(chain.process):
        cause = "every load is below 1, but the chain is too large"
    else:
        cause = "the chain appears unstable, or is too large"
    return (
        f"{cause}: on the first {chain.size:,} states, "
        f"it spends {far:.0%} of its time more than halfway to the farthest of them"
    )


def _likely_stable(process: MarkovProcess) -> bool:
    """Whether all loads are below 1, with no priorities or blocking to make it unstable anyway."""
    network = network_of(process.source)
    if network is None or not network.within(BASIC_FEATURES) or not underloaded(process):
        return False
    return all(
        not s.finite and (len(s.classes) == 1 or s.discipline in ("fcfs", "processor-sharing"))
        for s in network.stations
    )


def _advice(process: MarkovProcess) -> str:
    if _likely_stable(process):
        return _SIMULATE
    return f"{_SIMULATE}, and 'markov threshold' finds the arrival rate at which it is unstable"


def _misplaced(chain: Chain, found: LongRun) -> tuple[Floats, float, float]:
    """The probability that a truncation may misplace: by state, in all, and beyond the cut."""
    chances, bounded = found.law.probabilities, bool(found.closed_classes)
    # What a truncation of half the size would have had no place for.
    outer = chances * ((np.arange(chain.size) >= chain.size // 2) & (not bounded))
    # What lies beyond the cut is taken to be as likely as the states near it.
    edge = chain.rates[: chain.size, chain.size :].sum(axis=1) > 0
    edge[int(_NEAR_CUT * chain.size) :] = True
    beyond = found.lost + (0.0 if bounded else float(chances @ edge) + UNDERFLOW)
    return outer, found.lost + float(outer.sum()), beyond


def _mean(
    chain: Chain, found: LongRun, values: Floats, requested: RequestedMeasures
) -> tuple[Approximation, float]:
    """The mean on this chain, and how much its truncation may have changed it."""
    outer, misplaced, beyond = _misplaced(chain, found)
    mean = found.law.mean(values)
    mean = Approximation(mean.value / float(found.law.probabilities.sum() or 1), mean.error)
    cut = outer @ np.abs(values) + misplaced * abs(mean.value) + beyond * requested.reach(values)
    return mean, float(cut)


def _with_stations(
    result: SteadyResult, chain: Chain, found: LongRun, budget: Budget
) -> SteadyResult:
    def mean_of(requested: RequestedMeasures) -> Approximation:
        values = requested.values(chain, chain.size, budget)
        assert values is not None
        mean, cut = _mean(chain, found, values, requested)
        return Approximation(mean.value, mean.error + cut)

    try:
        return replace(result, stations=station_figures(chain.process.source, mean_of))
    except LimitError as limit:
        return replace(result, warnings=(f"there is no table by station: {limit}",))


def _read(
    blank: SteadyResult,
    chain: Chain,
    found: LongRun,
    values: Floats | None,
    requested: RequestedMeasures,
    budget: Budget,
) -> tuple[SteadyResult, TruncationEffect]:
    """The result on one chain, and how much its truncation may have changed it."""
    law, bounded = found.law, bool(found.closed_classes)
    chances = law.probabilities
    outer, misplaced, beyond = _misplaced(chain, found)
    result, effect = blank, truncation_effect(misplaced, None, 0)
    if values is not None:
        mean, cut = _mean(chain, found, values, requested)
        effect = truncation_effect(
            misplaced, Approximation(mean.value, cut), float(chances @ np.abs(values))
        )
        error = requested.error(found.lost, mean) if bounded else None
        if error == 0 and law.iterated:
            error = mean.error
        result = replace(
            blank,
            value=mean.value,
            error=error,
            estimated_error=Approximation(mean.value, mean.error + cut).notable_error or None,
            approximate=error is None or bool(mean.notable_error),
        )
    errors = law.errors + outer + misplaced * chances
    return replace(
        result,
        lost=found.lost + (float(law.errors.sum()) if law.iterated else 0) if bounded else None,
        approximate=result.approximate or law.iterated or not bounded,
        iterated=law.iterated,
        truncated=not chain.complete,
        states=chain.size,
        distribution=requested.masses(chain, chances, errors, beyond, budget),
        stability="stable" if chain.complete else "unknown",
        reducible=found.reducible,
        closed_classes=found.closed_classes if chain.complete else None,
    ), effect
