"""`simulate`: check the options, choose the method of estimation, and build the result."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from fractions import Fraction
from functools import partial
from numbers import Real
from typing import TYPE_CHECKING, Any

from immutabledict import immutabledict

from schemeverify import options
from schemeverify.budget import Progress, logged_attempt
from schemeverify.errors import InputError, LimitError, Place, error_at, excerpt
from schemeverify.formats.fields import Field
from schemeverify.formats.measures import read_measure
from schemeverify.formats.networks.station_table import Mean, readings_of, station_table
from schemeverify.formats.text import composed
from schemeverify.model.base import Model, State, require_model
from schemeverify.model.expressions import Kind
from schemeverify.results.display import with_models
from schemeverify.results.estimates import Estimate, SimulationResult
from schemeverify.simulation.deadlocks import deadlocks_of_parts, has_met
from schemeverify.simulation.exact.epochs import Time

if TYPE_CHECKING:
    from schemeverify.simulation.estimation.laws import Law
    from schemeverify.simulation.estimation.plan import Findings, Plan
    from schemeverify.simulation.estimation.program import Observed

Quantity = str | Callable[[Any], Any]
Laws = Mapping[str, str | Iterable[Time]]

SEED = 1
BATCHES = 30
REACH_REPLICATIONS = 1_000
CONFIDENCE = 0.95
_MOST_SAMPLES = 10_000_000
_LARGEST_VALUE = 1e100  # keeps the squares of a measure's integrals finite

_EXCLUDES = {
    "batches": ("replications", "regenerative"),
    "replications": ("regenerative", "epochs"),
    "regenerative": ("control_variates",),
    "reach": ("batches", "regenerative", "control_variates", "mean", "warmup", "epochs"),
}


def simulate(
    model: Model,
    *,
    until: Time | None = None,
    seed: int = SEED,
    mean: Quantity | Iterable[Quantity] | Mapping[str, Quantity] = (),
    warmup: Time | None = None,
    confidence: float = CONFIDENCE,
    batches: int | None = None,
    replications: int | None = None,
    regenerative: bool = False,
    control_variates: bool = False,
    reach: Quantity | None = None,
    importance: Laws = immutabledict(),
    times: Laws = immutabledict(),
    epochs: bool = False,
    timeout: float | None = options.TIMEOUT,
    progress: Progress | None = None,
) -> SimulationResult:
    """Estimate throughputs and time averages or, with `reach`, the chance of entering a set.

    Parameters
    ----------
    model
        The model to run. Every event needs a law, from the model or from `times`.
    until
        The time at which a run ends. By default it is chosen, with any `warmup` not given, for
        intervals of about 1%, and `precision` says what was reached.
    seed
        The same seed gives the same result.
    mean
        A measure to average over time, several, or a dict of them by name. Each is an expression or
        a function of the state. With none, a network's result has `stations`.
    warmup
        The time at which measuring starts; 0 by default if `until` is given.
    confidence
        The level of the intervals, between 0 and 1.
    batches
        How many batches one run is cut into. This is the default method, with 30.
    replications
        Use this many independent runs instead. With `reach` the default is 1,000.
    regenerative
        Use the cycles between returns to one state instead.
    control_variates
        Reduce the variance by regression on the clock times and outcomes that were drawn.
    reach
        A test of the state. The chance that it is met by `until` is estimated.
    importance
        With `reach`, laws to draw from in place of the true ones, to make a rare set likelier. The
        estimate is corrected for the change.
    times
        For some events, a law such as "exponential(rate=2)" or a list of recorded times.
    epochs
        Keep the time of every occurrence in the result. It needs `until`.
    timeout
        The limit in seconds, or None for no limit.
    progress
        A function that is given a line of text now and then.

    Returns
    -------
    SimulationResult
        The estimates with their intervals. A run that meets `timeout`, or makes no progress in
        time, gives a result that is not `complete`.

    Raises
    ------
    InputError
        If an event has no law, an argument is wrong or excludes another, or the model has a fault.

    Examples
    --------
    A job comes every 2 units of time and is served in 1:

    >>> import schemeverify as sv
    >>> times = {"arrival": "deterministic(2)", "service": "deterministic(1)"}
    >>> run = sv.simulate(sv.load("loss-queue"), until=62, warmup=2, mean="n", times=times)
    >>> run.mean["n"].estimate
    0.5
    """
    require_model(model)
    budget = options.budget_of(timeout, progress)
    end, start = _horizon(model, until, warmup)
    measures = _measures(model, mean)
    _check_combination(
        batches=batches is not None,
        replications=replications is not None,
        regenerative=regenerative,
        control_variates=control_variates,
        reach=reach is not None,
        mean=bool(measures),
        warmup=bool(start),
        epochs=epochs,
    )
    if importance and reach is None:
        raise InputError("--importance needs --reach, the states whose chance it estimates")
    if until is None and (reach is not None or epochs):
        raise InputError(
            f"--{'epochs' if epochs else 'reach'} needs --until, the time at which a run ends"
        )
    if type(seed) is not int or not 0 <= seed < 2**128:
        raise InputError("seed must be a whole number, from 0 to below 2^128")
    if not (isinstance(confidence, Real) and 0 < confidence < 1):
        raise InputError(f"confidence={confidence!r}, but it must lie between 0 and 1, like 0.95")
    if reach is not None and replications is None:
        replications = REACH_REPLICATIONS
    if replications is None:
        method, samples = "batches", _samples("batches", BATCHES if batches is None else batches)
    else:
        method, samples = "replications", _samples("replications", replications)

    import numpy as np

    from schemeverify.simulation.estimation import averages, hitting_probability, regeneration
    from schemeverify.simulation.estimation.plan import Findings, Plan
    from schemeverify.simulation.estimation.run_length import run_until_precise
    from schemeverify.simulation.estimation.stations import station_estimates

    table = {} if measures or reach is not None else station_table(model)
    for_table = {it.name: it.expression for it in readings_of(table) if isinstance(it, Mean)}
    run = averages.batch_means if replications is None else averages.replications
    if regenerative:
        method, run = "regenerative", regeneration.regenerative
    if reach is not None:
        changed = _given_laws(model, importance, "importance")
        run = partial(
            hitting_probability.hitting_probability, inside=_test(model, reach), changed=changed
        )
    plan = Plan(
        model=model,
        laws=_laws(model, times, endless=until is None),
        measures=measures or _measures(model, for_table),
        until=end,
        warmup=start,
        seed=seed,
        samples=samples,
        confidence=float(confidence),
        control_variates=control_variates,
        keep_epochs=epochs,
        budget=budget,
    )
    findings, deadlocks = Findings(), deadlocks_of_parts(model, budget.share(0.1))
    findings.warnings += map(str, deadlocks)
    precision = None
    try:
        # A draw may overflow, and a density may be zero.
        with logged_attempt(f"simulation ({method})") as attempt, np.errstate(all="ignore"):
            if until is None:
                given = None if warmup is None else start
                plan, findings, precision = run_until_precise(plan, run, findings, given)
            else:
                run(plan, findings)
            attempt.work["steps"] = findings.runner.steps if findings.runner else 0
    except LimitError as limit:
        when = f"at simulated time {findings.runner.time:g}, " if findings.runner else ""
        return _result(plan, method, findings, f"{when}{limit}")
    if method == "batches" and findings.runner and has_met(model, findings.runner.state, deadlocks):
        findings.estimates = [Estimate(it.estimate, None, None) for it in findings.estimates]
        met = "this run met the deadlock, so it has no steady state to estimate, and no intervals"
        findings.warnings = [*map(str, deadlocks), met]
    if precision and precision.shortfall:
        missed = f"the intervals did not settle within {precision.target:.0%}"
        findings.warnings.insert(0, f"{missed}: {precision.shortfall}")
    result = replace(_result(plan, method, findings, None), precision=precision)
    if table:
        stations = station_estimates(table, plan, findings)
        result = replace(result, mean=immutabledict(), stations=stations)
    return with_models(result, model)


def _result(
    plan: Plan, method: str, findings: Findings, stopped_by: str | None
) -> SimulationResult:
    model, runner, split = plan.model, findings.runner, len(plan.measures)
    ran_out = [
        f"the recorded times of {event} ran out at time {time:g}; its later clocks never expire"
        for event, time in (runner.ran_out.items() if runner else ())
    ]
    counted = (*model.events, *model.induced)
    throughput = immutabledict(zip(counted, findings.estimates[split:], strict=False))
    return SimulationResult(
        model=model.origin.subject,
        seed=plan.seed,
        until=plan.until,
        warmup=plan.warmup,
        confidence=plan.confidence,
        method=method,
        samples=findings.samples,
        steps=runner.steps if runner else 0,
        complete=stopped_by is None,
        stopped_by=stopped_by,
        throughput=throughput,
        mean=immutabledict(zip(plan.measures, findings.estimates, strict=False)),
        probability=findings.probability,
        regeneration_state=findings.regeneration_state,
        warnings=(*model.origin.warnings, *ran_out, *findings.warnings),
        epochs=findings.epochs,
    )


def _check_combination(**given: bool) -> None:
    for one, others in _EXCLUDES.items():
        for other in others:
            if given[one] and given[other]:
                raise InputError(f"{one} and {other.replace('_', ' ')} cannot be used together")


def _samples(name: str, count: int) -> int:
    if type(count) is not int or not 2 <= count <= _MOST_SAMPLES:
        raise InputError(f"{name}={count!r}, but an interval needs from 2 to {_MOST_SAMPLES:,}")
    return count


def _time(field: Field, scope: Mapping[str, Any]) -> Fraction:
    if (time := Fraction(field.constant(scope, Kind.RATIONAL))) < 0:
        raise field.error(f"a time cannot be negative, unlike {time}")
    return time


def _horizon(model: Model, until: Time | None, warmup: Time | None) -> tuple[Fraction, Fraction]:
    """With no `until`, the run has no length until one is chosen."""
    scope = options.constants_of(model)
    start = _time(Field(0 if warmup is None else warmup, Place("warmup")), scope)
    if until is None:
        return start, start
    end = _time(Field(until, Place("until")), scope)
    if end <= start:
        least = f"above warmup={start}" if start else "positive"
        raise InputError(f"until={end}, but it must be {least}")
    return end, start


def _laws(model: Model, times: Laws, *, endless: bool) -> dict[str, Law]:
    from schemeverify.simulation.estimation.laws import Listed, law_of

    place, given, own = Place(model.origin.name), _given_laws(model, times, "times"), model.times
    options.require_laws(model, given)
    laws = {event: given.get(event) or law_of(own[event], place / event) for event in model.events}
    for event, law in laws.items():
        if endless and isinstance(law, Listed) and not law.repeats:
            raise InputError(f"the recorded times of {event} run out, so the run needs --until")
    return laws


def _given_laws(model: Model, given: Laws, option: str) -> dict[str, Law]:
    from schemeverify.simulation.estimation.laws import Listed, law_of

    if not isinstance(given, Mapping):
        raise InputError(f"{option} must map events to laws")
    laws: dict[str, Law] = {}
    scope = options.constants_of(model)
    for name, law in given.items():
        event = options.event_named(model, name, option)
        place = Place(option) / event
        if isinstance(law, str):
            laws[event] = law_of(Field(composed(law), place).distribution(scope), place)
        elif isinstance(law, Iterable) and (items := Field(list(law), place).items()):
            laws[event] = Listed([_time(item, scope) for item in items])
        else:
            raise error_at(
                place, 'expected a law such as "exponential(rate=1)", or a list of times'
            )
    return laws


def _measures(model: Model, given: Any) -> dict[str, Observed]:
    from schemeverify.simulation.estimation.program import Observed

    if not isinstance(given, Mapping):
        several = isinstance(given, Iterable) and not isinstance(given, str)
        items = list(given) if several else [given]
        given = {getattr(item, "__name__", str(item)): item for item in items}
        if len(given) < len(items):
            raise InputError("mean: two measures have one name")
    measures = {name: read_measure(model, item, "mean") for name, item in given.items()}
    return {
        name: Observed(partial(_number, name, measure.value), measure.expression)
        for name, measure in measures.items()
    }


def _number(name: str, measure: Callable[[State], Any], state: State) -> float:
    value = measure(state)
    if not (hasattr(value, "__float__") and abs(value) < _LARGEST_VALUE and math.isfinite(value)):
        raise InputError(f"mean: {name} is {excerpt(repr(value))}, not a number below 1e100")
    return float(value)


def _test(model: Model, given: Quantity) -> Observed:
    from schemeverify.simulation.estimation.program import Observed

    measure = read_measure(model, given, "reach")

    def inside(state: State) -> bool:
        value = measure.value(state)
        if isinstance(given, str) and not isinstance(value, bool):
            raise InputError(f"reach: {excerpt(given)} is a number; give a test, such as n >= 5")
        return bool(value)

    return Observed(inside, measure.expression)
