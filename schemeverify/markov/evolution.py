"""`transient`: the distribution at a time, or after some steps of the uniformized chain."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise
from typing import Any

import numpy as np
from immutabledict import immutabledict

from schemeverify import options
from schemeverify.budget import Budget, Progress, logged_attempt
from schemeverify.errors import InputError, LimitError
from schemeverify.formats.measures import instant_warnings
from schemeverify.markov import uniformization
from schemeverify.markov.accuracy import Approximation, TruncationEffect, truncation_effect
from schemeverify.markov.chain import Chain, ChainBuilder, Floats
from schemeverify.markov.laws import read_laws
from schemeverify.markov.measures import RequestedMeasures, name_of, read_tolerance, shortfall
from schemeverify.markov.process import MarkovProcess, Number, Quantity, read_amount, read_count
from schemeverify.markov.threads import one_blas_thread
from schemeverify.memory import OutOfMemoryError
from schemeverify.model.base import Model, require_model
from schemeverify.options import TOLERANCE
from schemeverify.results.display import with_models
from schemeverify.results.solutions import Moment, TransientResult
from schemeverify.simulation.deadlocks import deadlocks_of_parts


@one_blas_thread()
def transient(
    model: Model,
    *,
    time: Number | Iterable[Number] | None = None,
    steps: int | Iterable[int] | None = None,
    mean: Quantity | None = None,
    distribution: Quantity | None = None,
    rate: Number | None = None,
    times: Mapping[str, str] = immutabledict(),
    tolerance: float = TOLERANCE,
    max_states: int = options.MAX_STATES,
    timeout: float | None = options.TIMEOUT,
    progress: Progress | None = None,
) -> TransientResult:
    """Compute a mean or a distribution at given times after the start.

    States are added until the chance of passing beyond them is within `tolerance` and, while they
    are few, until that chance is small beside the mean too.

    Parameters
    ----------
    model
        A model whose clock times are exponential or of phase type.
    time
        One time or several. Several need a `mean`.
    steps
        In place of `time`, one or several numbers of steps of the uniformized chain.
    mean
        An expression or a function of the state. The mean of a test is its probability.
    distribution
        A measure whose law is wanted. If nothing is asked for, the law of the state is given.
    rate
        With `steps`, the rate of uniformization. By default it is found from the model.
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
    TransientResult
        The `value` or `distribution` at the last time, and a `series` if there are several. If a
        limit is met, `reason` says so.

    Raises
    ------
    InputError
        If a law is missing or not of phase type, there is not just one of `time` and `steps`, or
        another argument is wrong.

    Examples
    --------
    With room for one job and rates 1 and 2, the mean at time t is (1 - exp(-3t)) / 3:

    >>> import schemeverify as sv
    >>> round(sv.markov.transient(sv.load("loss-queue", k=1), time=1, mean="n").value, 6)
    0.316738
    """
    require_model(model)
    budget = options.budget_of(timeout, progress)
    options.at_least_one("max_states", max_states)
    tolerance = read_tolerance(tolerance)
    moments = _moments(model, time, steps)
    if rate is not None and steps is None:
        raise InputError("rate sets the length of a step, so it goes with steps and not with time")
    if len(moments) > 1 and mean is None:
        raise InputError("several times or steps need a mean to show at each; add --mean EXPR")
    process = MarkovProcess(model, read_laws(model, times))
    requested = RequestedMeasures(model, mean, distribution)
    result = TransientResult(
        model=model.origin.subject,
        mean=name_of(mean),
        distribution_of=name_of(distribution),
        time=moments[-1] if steps is None else None,
        steps=None if steps is None else moments[-1],
    )
    deadlocks, effect = deadlocks_of_parts(model, budget.share(0.1)), None
    try:
        if rate is not None:
            result = replace(result, rate=read_amount(model, rate, "rate", zero=False))
        elif steps is not None:
            result = replace(result, rate=uniformization.natural_rate(process, max_states, budget))
        for chain in ChainBuilder(process).truncations(max_states, budget, whole=False):
            with logged_attempt("uniformization") as attempt:
                attempt.work["states"] = chain.size
                result, effect = _read(result, chain, moments, requested, budget)
                attempt.outcome = f"truncation may matter by {effect.absolute:.1e}"
            if effect.settled(tolerance, chain.size):
                break
    except MemoryError:
        result = replace(result, reason=shortfall(effect, tolerance, OutOfMemoryError()))
    except LimitError as limit:
        result = replace(result, reason=shortfall(effect, tolerance, limit))
    of_measures = instant_warnings(model, mean, distribution)
    warnings = *model.origin.warnings, *of_measures, *map(str, deadlocks)
    return with_models(replace(result, warnings=warnings), model)


def _moments(model: Model, time: Any, steps: Any) -> list[Any]:
    if (time is None) == (steps is None):
        raise InputError("give either a time or a number of steps")
    given = steps if time is None else time
    items = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if time is None:
        moments: list[Any] = [read_count(item, "steps") for item in items]
    else:
        moments = [read_amount(model, item, "time", zero=True) for item in items]
    if not moments or moments != sorted(set(moments)):
        raise InputError(f"{'steps' if time is None else 'time'}: list them in increasing order")
    return moments


def _distributions(
    chain: Chain, moments: Sequence[Any], rate: Fraction | None, budget: Budget
) -> Iterator[tuple[Floats, Floats, float]]:
    """The distribution at each time or, with a `rate`, after each number of steps.

    With the chances come their errors, and the chance stuck at the frontier.
    """
    chances, relative, absolute = np.eye(1, chain.count)[0], 0.0, 0.0
    if rate is not None:
        step = uniformization.one_step(chain, rate, chain.depths < moments[-1])
    for earlier, later in pairwise([0, *moments]):
        if rate is None:
            found = uniformization.after_time(chain.rates, chances, float(later - earlier), budget)
        else:
            found = uniformization.after_steps(step, chances, max(later - earlier - 1, 0), budget)
        relative, absolute = relative + found.relative, absolute + found.absolute
        lost = 0.0 if chain.complete else float(found.chances[chain.size :].sum()) + absolute
        # What gets to the frontier on the last step is in place.
        chances = found.chances @ step if rate is not None and later else found.chances
        yield chances, relative * chances + absolute, lost


def _read(
    result: TransientResult,
    chain: Chain,
    moments: list[Any],
    requested: RequestedMeasures,
    budget: Budget,
) -> tuple[TransientResult, TruncationEffect]:
    """The result on one chain, and how much its truncation may have changed it."""
    values, series, effects = requested.values(chain, chain.count, budget), [], []
    found, approximate = _distributions(chain, moments, result.rate, budget), False
    for moment, (chances, errors, lost) in zip(moments, found, strict=True):
        if values is None:
            effects.append(truncation_effect(lost, None, 0))
            continue
        mean = Approximation(float(chances @ values), float(errors @ np.abs(values)))
        cut = Approximation(mean.value, lost * requested.reach(values))
        error = requested.error(lost, mean)
        estimate = Approximation(mean.value, mean.error + cut.error).notable_error
        series.append(Moment(moment, mean.value, error, estimate or None))
        effects.append(truncation_effect(lost, cut, float(chances @ np.abs(values))))
        approximate = error is None or bool(mean.notable_error)
    return replace(
        result,
        value=series[-1].value if series else None,
        error=series[-1].error if series else None,
        estimated_error=series[-1].estimated_error if series else None,
        lost=lost,
        approximate=approximate,
        truncated=not chain.complete,
        states=chain.size,
        distribution=requested.masses(chain, chances, errors, lost, budget),
        series=tuple(series) if len(series) > 1 else None,
    ), TruncationEffect(*map(max, zip(*effects, strict=True)))
