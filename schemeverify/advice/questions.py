"""`check` and `compare` as the library offers them: the verdicts, and then the guarantees."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction

from immutabledict import immutabledict

from schemeverify import options
from schemeverify.budget import Budget, Progress, TimeLeft
from schemeverify.errors import Place, error_at
from schemeverify.formats.fields import Field
from schemeverify.model.base import Model, require_model
from schemeverify.model.expressions import Kind
from schemeverify.results.checks import CheckResult
from schemeverify.results.comparisons import Comparison
from schemeverify.results.display import with_models
from schemeverify.verification.check import Engine, check_conditions

Names = Iterable[str] | str
Factor = int | float | Fraction | str

_TIME_FOR_VERDICTS = 0.8  # of the timeout, where guarantees are still to come


def check(
    model: Model,
    *,
    engine: Engine = "auto",
    for_all: Names = (),
    faster: Names = (),
    watch: Names = (),
    minimize: Names = (),
    by: Factor = options.FACTOR,
    guarantees: bool = True,
    depth: int = options.DEPTH,
    max_states: int | None = None,
    length: int = options.LENGTH,
    timeout: float | None = options.TIMEOUT,
    progress: Progress | None = None,
) -> CheckResult:
    """Decide whether shorter clock times can make any event happen later.

    With `faster`, `watch` or `minimize`, the question is narrowed and `earlier` answers it. The
    result then has a guarantee for each goal that is named, or for the model's default goal.

    Parameters
    ----------
    model
        The model to check.
    engine
        "explicit" explores the states, "smt" seeks a proof from the rules, and "auto" tries both.
        "enumerate" applies the definitions to short strings.
    for_all
        Parameters for all of whose values the verdict is to hold.
    faster
        The events whose clocks may be shorter; by default all.
    watch
        Ask only about these events, and make more of each a goal.
    minimize
        Measures of which less is a goal, such as "jobs".
    by
        How many times as fast the faster events are when the effect on a goal is estimated.
    guarantees
        If false, give only the verdict, with no level or effect for any goal.
    depth
        The most steps of a run in which the solver looks for a later event.
    max_states
        Explore no more states than this. The default depends on the kind of model.
    length
        The longest string that "enumerate" tries.
    timeout
        The limit in seconds, or None for no limit.
    progress
        A function that is given a line of text now and then.

    Returns
    -------
    CheckResult
        The verdict, a finding for each condition and, if one is found, a witness: clock times on
        which an event is later. Meeting a limit gives `unknown`, never an error.

    Raises
    ------
    InputError
        If an argument is wrong, or the model has a fault, such as a variable that leaves its range.

    Examples
    --------
    An early arrival can be lost, so that the second service comes later:

    >>> import schemeverify as sv
    >>> result = sv.check(sv.load("loss-queue", k=1))
    >>> print(result.verdict, result.witness.event, result.witness.occurrence)
    fails service 2
    """
    require_model(model)
    faster, watch = options.names_of("faster", faster), options.names_of("watch", watch)
    factor, budget = factor_of(by), options.budget_of(timeout, progress, len(model.events))
    goals = []
    if faster or watch or minimize:
        from schemeverify.advice.goals import goals_of  # a plain check starts faster without it

        goals = goals_of([model], watch, minimize, wanted=guarantees)
    result = check_conditions(
        model,
        engine=engine,
        for_all=for_all,
        faster=faster or (model.events if goals else ()),
        watch=watch,
        depth=depth,
        max_states=max_states,
        length=length,
        timeout=_time_for_verdicts(budget, goals),
        progress=progress,
    )
    if not goals or result.earlier is None:
        return with_models(result, model)
    from schemeverify.advice.guarantees import guarantees_of
    from schemeverify.advice.levels import Known
    from schemeverify.verification.trusted.order_question import order_question

    asked = order_question(model, None, result.earlier.question, result.for_all)
    known = Known(result.earlier, result.witness, replace(result, earlier=None, witness=None))
    found = guarantees_of(
        asked, goals, {}, known, factor, budget, by_default=not (watch or minimize)
    )
    return with_models(replace(result, guarantees=found), model)


def compare(
    small: Model,
    big: Model,
    *,
    faster: Names = (),
    extra: Names = (),
    watch: Names = (),
    minimize: Names = (),
    by: Factor = options.FACTOR,
    guarantees: bool = True,
    rename: Mapping[str, str] = immutabledict(),
    map: Mapping[str, str] = immutabledict(),
    for_all: Names = (),
    link: Mapping[str, str] = immutabledict(),
    depth: int = options.DEPTH,
    max_states: int = options.COMPARED_STATES,
    timeout: float | None = options.TIMEOUT,
    progress: Progress | None = None,
) -> Comparison:
    """Decide whether no event is later in `big` than in `small`, on the same clock times.

    Parameters
    ----------
    small, big
        The model before a change, and after it.
    faster
        Events whose clocks may also be shorter in `big`.
    extra
        Events that occur in `big` whenever they do in `small`, and at other times too. They must
        always be active.
    watch
        Ask only about these events, and make more of each a goal.
    minimize
        Measures of which less is a goal, such as "jobs".
    by
        How many times as fast the faster events are when the effect on a goal is estimated.
    guarantees
        If false, give only the verdict, with no level or effect for any goal.
    rename
        For events of `small`, the names that `big` gives them.
    map
        The one embedding to check: each variable of `big` in terms of those of `small` or, for
        tables, each state's image. By default one is searched for.
    for_all
        Parameters that take every value in `small`, and every value from there up in `big`.
    link
        Ties such a parameter of `big` to one value instead, as in {"k": "k + 1"}.
    depth
        The most steps of a run in which the solver looks for a later event.
    max_states
        Explore no more states than this.
    timeout
        The limit in seconds, or None for no limit.
    progress
        A function that is given a line of text now and then.

    Returns
    -------
    Comparison
        The verdict with its proof or witness, and a guarantee for each goal that is named or for
        the default goal. Meeting a limit gives `unknown`, never an error.

    Raises
    ------
    InputError
        If an argument is wrong, the models have no event in common, or a model has a fault.

    Examples
    --------
    >>> import schemeverify as sv
    >>> small = sv.load("shutoff-queue", k=1)
    >>> print(sv.compare(small, small.with_parameters(k=2)).verdict)
    holds
    """
    from schemeverify.advice.goals import goals_of
    from schemeverify.advice.guarantees import guarantees_of
    from schemeverify.advice.levels import Known
    from schemeverify.verification.compare import compare_runs, question_of
    from schemeverify.verification.trusted.laws import differing_laws

    require_model(small)
    require_model(big)
    watch, factor = options.names_of("watch", watch), factor_of(by)
    budget = options.budget_of(timeout, progress, len(small.events) + len(big.events))
    goals = goals_of([small, big], watch, minimize, wanted=guarantees)
    result = compare_runs(
        small,
        big,
        faster=faster,
        extra=extra,
        watch=watch,
        rename=rename,
        map=map,
        for_all=for_all,
        link=link,
        depth=depth,
        max_states=max_states,
        timeout=_time_for_verdicts(budget, goals),
        progress=progress,
    )
    asked = question_of(small, big, result)
    laws, known = differing_laws(asked), Known(result.earlier, result.witness)
    found = guarantees_of(
        asked, goals, laws, known, factor, budget, by_default=not (watch or minimize)
    )
    result = replace(result, guarantees=found or None, laws=immutabledict(laws) or None)
    return with_models(result, small, big)


def factor_of(by: Factor) -> Fraction:
    factor = Fraction(Field(by, Place("by")).constant({}, Kind.RATIONAL))
    if factor <= 1:
        raise error_at(
            Place("by"), f"it is {factor}, but must be above 1, as 1.1 is for 10% faster"
        )
    return factor


def _time_for_verdicts(budget: Budget, goals: Sequence[object]) -> TimeLeft:
    return (budget.share_of_time(_TIME_FOR_VERDICTS) if goals else budget).time_left
