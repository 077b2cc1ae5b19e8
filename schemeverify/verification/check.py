"""`check_conditions` decides the conditions on one model, and `info` describes its state space.

Both validate their options and set the budget. The first leaves the work to
`conditions.strategies`, or to `comparison.partial_speedup` if only some clocks are faster or only
some events are watched.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from typing import Literal, assert_never, get_args

from schemeverify import options
from schemeverify.budget import Budget, Progress
from schemeverify.errors import InputError, LimitError, unknown_name
from schemeverify.model.base import Model, require_model
from schemeverify.results.checks import CheckResult
from schemeverify.results.display import with_models
from schemeverify.results.orders import Question
from schemeverify.results.summaries import Summary
from schemeverify.scheme.graph import Scheme
from schemeverify.scheme.recurrence import recurrence
from schemeverify.scheme.summary import summarize
from schemeverify.simulation.deadlocks import deadlocks_of_parts
from schemeverify.verification.conditions import strategies
from schemeverify.verification.conditions.check_run import CheckRun
from schemeverify.verification.conditions.diagnosis import diagnosed
from schemeverify.verification.conditions.outcome_names import without_doubtful_failures

Engine = Literal["auto", "explicit", "smt", "enumerate"]


def check_conditions(
    model: Model,
    *,
    engine: Engine = "auto",
    for_all: Iterable[str] | str = (),
    faster: Iterable[str] | str = (),
    watch: Iterable[str] | str = (),
    depth: int = options.DEPTH,
    max_states: int | None = None,
    length: int = options.LENGTH,
    timeout: float | None = options.TIMEOUT,
    progress: Progress | None = None,
) -> CheckResult:
    """Decide the conditions, and find a witness if monotonicity fails.

    `faster` and `watch` narrow the question to some clocks and some events; `earlier` answers it.
    Meeting `max_states` or `timeout` gives `unknown`, never an error. A fault in the model, such
    as a variable that leaves its range, raises `InputError`.
    """
    require_model(model)
    if engine not in get_args(Engine):
        raise InputError(unknown_name("engine", engine, get_args(Engine)))
    if max_states is None and engine == "enumerate":
        max_states = options.MAX_STATES_ENUMERATED
    max_states = options.max_states_of(model, max_states)
    options.at_least_one("length", length)
    budget = options.budget_of(timeout, progress, len(model.events))
    names = options.names_of("for_all", for_all)
    if names and engine not in ("auto", "smt"):
        raise InputError(f"the {engine} engine checks one value at a time; for all, use smt")
    options.at_least_one("depth", depth)
    shortened, watched = options.names_of("faster", faster), options.names_of("watch", watch)
    if not (shortened or watched):
        return diagnosed(model, _general(model, engine, names, max_states, length, budget), budget)
    from schemeverify.verification.comparison.partial_speedup import check_partial_speedup
    from schemeverify.verification.comparison.search import SearchLimits
    from schemeverify.verification.trusted.order_question import order_question

    question = Question(shortened or model.events, (), watched or model.events)
    asked = order_question(model, None, question, names)
    general = _general(model, engine, names, max_states, length, budget.share(0.5))
    return check_partial_speedup(asked, general, SearchLimits(max_states, depth), budget)


def _general(
    model: Model,
    engine: Engine,
    for_all: tuple[str, ...],
    max_states: int,
    length: int,
    budget: Budget,
) -> CheckResult:
    """Decide the conditions, which concern all clocks and all events."""
    if for_all:
        from schemeverify.verification.conditions.all_values import AllValuesRun  # loads Z3

        return AllValuesRun(model, for_all, max_states, length, budget).run()
    check_run = CheckRun(model, length, budget)
    _strategy(engine)(check_run, max_states, budget.reserving(0.1))
    result = without_doubtful_failures(model, check_run.result())
    if not result.scheme:
        return result
    found = deadlocks_of_parts(model, budget, check_run.scheme)
    return replace(result, scheme=replace(result.scheme, partial_deadlocks=found))


def _strategy(engine: Engine) -> Callable[[CheckRun, int, Budget], None]:
    match engine:
        case "auto":
            return strategies.auto
        case "explicit":
            return strategies.explicit
        case "smt":
            return strategies.smt
        case "enumerate":
            return strategies.enumerate_strings
        case _:
            assert_never(engine)


def info(
    model: Model,
    *,
    max_states: int | None = None,
    timeout: float | None = options.TIMEOUT,
    progress: Progress | None = None,
) -> Summary:
    """Count states and transitions, list deadlocks and idle events, and test for recurrence.

    Parameters
    ----------
    model
        The model to explore.
    max_states
        Explore no more states than this. The default depends on the kind of model.
    timeout
        The limit in seconds, or None for no limit.
    progress
        A function that is given a line of text now and then.

    Returns
    -------
    Summary
        What was found. If a limit was met, it is not `complete` and its counts are lower bounds.

    Raises
    ------
    InputError
        If an argument is wrong, or the model has a fault, such as a variable that leaves its range.

    Examples
    --------
    >>> import schemeverify as sv
    >>> summary = sv.info(sv.load("loss-queue", k=3))
    >>> summary.states, summary.transitions, summary.deadlock_count
    (4, 7, 0)
    """
    require_model(model)
    scheme = Scheme(model)
    budget = options.budget_of(timeout, progress)
    scheme.explore(options.max_states_of(model, max_states), budget.reserving(0.05))
    summary = replace(
        summarize(scheme),
        mapping=model.origin.mapping,
        partial_deadlocks=deadlocks_of_parts(model, budget, scheme),
    )
    if scheme.complete:
        with suppress(LimitError):
            summary = replace(summary, recurrence=recurrence(scheme, budget))
    return with_models(summary, model)
