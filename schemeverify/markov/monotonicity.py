"""`monotone`: decide whether a chain that starts with more jobs keeps stochastically more."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction

from immutabledict import immutabledict

from schemeverify import options
from schemeverify.budget import Budget, Progress
from schemeverify.errors import InputError, LimitError
from schemeverify.markov.chain import ChainBuilder
from schemeverify.markov.dominance import DominanceCheck, Side
from schemeverify.markov.f_monotonicity import ReversalSearch
from schemeverify.markov.laws import read_laws
from schemeverify.markov.measures import name_of
from schemeverify.markov.orders import Order, Ordering, comparable, count_jobs, read_order
from schemeverify.markov.process import (
    MarkovProcess,
    Number,
    Quantity,
    plainly_finite,
    read_amount,
    read_count,
)
from schemeverify.markov.uniformization import natural_rate, network_rate
from schemeverify.model.base import Model, require_model
from schemeverify.results.display import with_models
from schemeverify.results.solutions import MonotoneResult
from schemeverify.results.verdicts import Verdict

_FIRST_LOOK = 1000


def monotone(
    model: Model,
    *,
    below: Model | None = None,
    order: Ordering = None,
    measure: Quantity | None = None,
    steps: int | None = None,
    max_jobs: int | None = None,
    rate: Number | None = None,
    times: Mapping[str, str] = immutabledict(),
    max_states: int | None = None,
    timeout: float | None = options.TIMEOUT,
    progress: Progress | None = None,
) -> MonotoneResult:
    """Decide whether a fuller start stays stochastically fuller, at all times.

    Parameters
    ----------
    model
        A model whose clock times are exponential or of phase type.
    below
        Another model, in which the higher start lies. The question is then whether `model` stays
        below it.
    order
        "componentwise", "subsequence", expressions that must all be no greater in the lower state,
        or a function of two described states that says whether the first is lower. The default is
        "subsequence" if the state has queues of classes, and else "componentwise".
    measure
        Ask only that this measure stay ordered. That is a search for a counterexample, so finding
        none gives `unknown`.
    steps, max_jobs
        With `measure`, the search covers this many steps from starts of up to this many jobs. The
        defaults are 10 steps, and 4 jobs more than at first.
    rate
        With `measure`, the rate of uniformization. By default it is found from the model.
    times
        Laws for some events, such as "exponential(rate=2)", in place of the model's own.
    max_states
        Explore no more states than this.
    timeout
        The limit in seconds, or None for no limit.
    progress
        A function that is given a line of text now and then.

    Returns
    -------
    MonotoneResult
        The verdict, with a counterexample if it fails. An unlimited chain can fail, but is
        otherwise `unknown`.

    Raises
    ------
    InputError
        If a law is missing or not of phase type, the order does not fit the states, or an argument
        is wrong or excludes another.

    Examples
    --------
    >>> import schemeverify as sv
    >>> result = sv.markov.monotone(sv.load("loss-queue", k=3))
    >>> print(result.verdict, result.states)
    holds 4
    """
    require_model(model)
    require_model(model if below is None else below)
    budget = options.budget_of(timeout, progress)
    if max_states is not None:
        options.at_least_one("max_states", max_states)
    if measure is None and (steps, max_jobs, rate) != (None, None, None):
        raise InputError(
            "--steps, --max-jobs and --rate are for the search of a --measure; give one"
        )
    if measure is not None and below is not None:
        raise InputError("measure and below cannot be used together")
    models = [model] if below is None else [model, below]
    # An order may speak of each clock's phase, so the clocks keep their ages.
    processes = [MarkovProcess(each, read_laws(each, times), each.events) for each in models]
    orders = [read_order(process, order) for process in processes]
    if not callable(order) and orders[0].relations != orders[-1].relations:
        ours, theirs = (", ".join(each.relations) for each in orders)
        raise InputError(
            f"the states of one model have the parts ({ours}), and of the other ({theirs})",
            "give an order that both can read, such as --order jobs",
        )
    result = MonotoneResult(
        verdict=Verdict.UNKNOWN,
        model=model.origin.subject,
        below=below.origin.subject if below else None,
        order=orders[0].name,
        warnings=tuple(dict.fromkeys(w for each in models for w in each.origin.warnings)),
    )
    if measure is None:
        return with_models(_strong(result, processes, orders, max_states, budget), *models)
    given = None if rate is None else read_amount(model, rate, "rate", zero=False)
    most = max_states or options.COMPARED_STATES
    result = replace(result, measure=name_of(measure), rate=given)
    try:
        result = _weak(result, processes[0], orders[0], measure, steps, max_jobs, most, budget)
    except LimitError as limit:
        result = replace(result, reason=str(limit))
    return with_models(result, model)


def _strong(
    result: MonotoneResult,
    processes: list[MarkovProcess],
    orders: list[Order],
    max_states: int | None,
    budget: Budget,
) -> MonotoneResult:
    finite = all(plainly_finite(process.source) for process in processes)
    most = max_states or (options.COMPARED_STATES if finite else options.PROBED_STATES)
    builders = [ChainBuilder(process) for process in processes]
    starts = [order.key(p.model.initial) for order, p in zip(orders, processes, strict=True)]
    if not orders[0].holds(starts[0], starts[-1]) and result.below:
        result = _warned(result, "the first model's initial state is not below the second's")
    try:
        for size in sorted({min(_FIRST_LOOK, most), most}):  # most failures lie near the start
            for builder in builders:
                builder.explore(size, budget.share_of_time(0.25))
            sides = [Side(b.chain(), o, budget) for b, o in zip(builders, orders, strict=True)]
            comparison = DominanceCheck(budget)
            found = comparison.between(*sides) if result.below else comparison.within(sides[0])
            states = sum(side.chain.size for side in sides)
            result = replace(result, states=states, pairs=comparison.pairs, counterexample=found)
            if found:
                return replace(result, verdict=Verdict.FAILS)
            if all(side.chain.complete for side in sides):
                if not comparison.pairs:
                    result = _warned(result, "no two states are ordered; try another --order EXPR")
                return replace(result, verdict=Verdict.HOLDS)
        stopped_by = next(b.scheme.stopped_by for b in builders if not b.scheme.complete)
    except LimitError as limit:
        stopped_by = str(limit)
    return replace(
        result,
        reason=f"the first {result.states:,} states hold no counterexample, but there are more "
        f"({stopped_by}); only a finite chain can be proved monotone, so give any unlimited queue "
        "a capacity",
    )


def _warned(result: MonotoneResult, warning: str) -> MonotoneResult:
    return replace(result, warnings=(*result.warnings, warning))


def _weak(
    result: MonotoneResult,
    process: MarkovProcess,
    order: Order,
    measure: Quantity,
    steps: int | None,
    max_jobs: int | None,
    max_states: int,
    budget: Budget,
) -> MonotoneResult:
    model = process.source
    value, held = comparable(model, measure, "measure"), count_jobs(model)(model.initial)
    steps = options.STEPS if steps is None else options.at_least_one("steps", steps)
    jobs = held + options.EXTRA_JOBS if max_jobs is None else read_count(max_jobs, "max_jobs")
    if jobs < held:
        raise InputError(f"max_jobs={jobs}, but the initial state already holds {held}")
    prescribed = result.rate or network_rate(process)
    rate: Fraction = prescribed or natural_rate(process, max_states, budget)
    search = ReversalSearch(process, value, rate, budget)
    found = search.run(order, steps, jobs, max_states)
    result = replace(result, rate=rate, states=search.starts, pairs=search.pairs)
    if found and (prescribed or found.time):
        return replace(result, verdict=Verdict.FAILS, counterexample=found)
    if found:  # a chain that seldom stays put can swing, and any high enough rate may be chosen
        cause = f"the order is reversed at step {found.steps}, perhaps only because the rate is low"
        return replace(result, reason=f"{cause}; try --rate {2 * rate}")
    advice = f"{search.stopped_by}" if search.stopped_by else "raise --steps or --max-jobs"
    return replace(
        result,
        reason=f"there is no counterexample within {search.steps} steps of starts with up to "
        f"{jobs} jobs, but there may be one beyond; {advice}",
    )
