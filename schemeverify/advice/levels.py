"""Find the strongest level of guarantee for one change and one goal, or rates at which it hurts.

Each method is only sufficient, and none covers another, so they are tried from the top. A short
search for harm comes before the costly proofs, since where it succeeds they cannot.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

from schemeverify import options
from schemeverify.advice.unknown_levels import why_unknown
from schemeverify.budget import Budget, OutOfTimeError, OutOfWorkError, logged_attempt
from schemeverify.errors import LimitError
from schemeverify.model.base import Model
from schemeverify.results.checks import CheckResult
from schemeverify.results.findings import Finding, Witness
from schemeverify.results.guarantees import Guarantee, LawOrder, Level
from schemeverify.results.level_certificates import Counting
from schemeverify.results.orders import Earlier, Question
from schemeverify.results.verdicts import Condition, Verdict
from schemeverify.verification.comparison.instances import Instances
from schemeverify.verification.comparison.monotonicity_argument import (
    TheoremHypotheses,
    decide_condition,
)
from schemeverify.verification.comparison.relevance_argument import RelevanceArgument
from schemeverify.verification.comparison.search import ComparisonSearch, SearchLimits
from schemeverify.verification.trusted.always import (
    clocked_sources,
    counting_gives_always,
    event_to_watch,
    gives_always,
)
from schemeverify.verification.trusted.completion_times import (
    failing_stations,
    obstacles_in_networks,
    without_failures,
)
from schemeverify.verification.trusted.goal_question import Goal, GoalQuestion
from schemeverify.verification.trusted.laws import not_exponential, not_shorter, one_factor
from schemeverify.verification.trusted.order_question import order_question

if TYPE_CHECKING:
    from schemeverify.advice.chains import ChainCache

_MOST_PAIRS = 20_000
_QUICK = SearchLimits(_MOST_PAIRS, options.DEPTH, thorough=False, witness=False)
_THOROUGH = SearchLimits(options.COMPARED_STATES, options.DEPTH)
_TIME_FOR_LONGER_PROOF = 0.6  # of the time that is left, so that some remains for the effects
_ANY_LAWS = "a proof for any distributions"
_SEARCH = "a search for harm"
_DEFAULT_FACTOR = Fraction(options.FACTOR)


class Known(NamedTuple):
    """What has been decided of the change already, for some watched events."""

    earlier: Earlier | None = None
    witness: Witness | None = None
    general: CheckResult | None = None  # the conditions, if the change is within one model
    failure_free: CheckResult | None = None  # and those of that network without its failures
    chains: ChainCache | None = None

    def sharing_chains(self) -> Known:
        from schemeverify.advice.chains import ChainCache  # loads NumPy

        return self._replace(chains=ChainCache())


def shared_by_speedups(questions: Sequence[GoalQuestion], budget: Budget) -> Known:
    """What serves many questions about one model and goal: its monotonicity, decided once."""
    needy = [it for it in questions if event_to_watch(it) and not counting_gives_always(it)]
    if not needy:
        return Known()
    model, event = needy[0].asked.slow, str(event_to_watch(needy[0]))
    general = _undecided(model)
    with suppress(LimitError):
        general = _monotonicity(model, budget.share(0.6))
        if general.verdict is Verdict.HOLDS:
            asked = needy[0].asked.about(Question(model.events, (), (event,)))
            proof = _on_any_clocks(replace(needy[0], asked=asked), Known(general=general), budget)
            return Known(proof.earlier, general=general)
        if failing_stations(model):
            reliable = _monotonicity(without_failures(model), budget)
            if reliable.verdict is not Verdict.UNKNOWN:
                return Known(general=general, failure_free=reliable)
    return Known(general=general)


def sizes_need_theorem(model: Model, goal: Goal, budget: Budget) -> bool:
    """Whether the subscheme theorem is likely to prove larger sizes safe, where counting cannot."""
    unchanged = GoalQuestion(order_question(model, None, Question((), (), model.events), ()), goal)
    if not _suits_theorem(unchanged) or counting_gives_always(unchanged):
        return False
    reliable = without_failures(model) if failing_stations(model) else model
    with suppress(LimitError):
        return _monotonicity(reliable, budget).verdict is Verdict.HOLDS
    return False


def by_theorem(question: GoalQuestion, budget: Budget) -> Guarantee:
    """The level `always` or `unknown`, with all the work for the subscheme theorem."""
    if not _suits_theorem(question):
        return Guarantee(Level.UNKNOWN)
    found = _on_any_clocks(question, Known(), budget, _QUICK._replace(coupling=False))
    return for_goal(question, found)


def _suits_theorem(question: GoalQuestion) -> bool:
    """Failures break monotonicity, unless completion times can stand in for them."""
    asked = question.asked
    breaks = bool(failing_stations(asked.slow)) and any(obstacles_in_networks(asked))
    return bool(event_to_watch(question)) and not breaks


def _monotonicity(model: Model, budget: Budget) -> CheckResult:
    return decide_condition(model, Condition.MONOTONICITY, [], _MOST_PAIRS, budget)


def _undecided(model: Model) -> CheckResult:
    finding = Finding(Verdict.UNKNOWN, "", reason="it was not decided in the work allowed")
    return CheckResult(model.origin.subject, {Condition.MONOTONICITY: finding})


class _Method(NamedTuple):
    name: str
    run: Callable[[Budget], Guarantee]
    share: float  # of the work that is left


def level_of(
    question: GoalQuestion,
    laws: Mapping[str, LawOrder],
    known: Known,
    budget: Budget,
    *,
    by: Fraction = _DEFAULT_FACTOR,
    long_search: bool = True,
    whole: Budget | None = None,
) -> Guarantee:
    """Harm is sought first at the factor `by`. `long_search` is the last search for it.

    If the proof for any distributions runs out of work and no harm is found, it is sought again
    with the command's `whole` budget, as it would be if only the goal's event were watched.
    """
    if (found := _without_search(question, laws, known)) is not None:
        return for_goal(question, found)
    known = known if known.chains else known.sharing_chains()
    failures: dict[str, LimitError] = {}
    for method in _methods(question, laws, known, by, long_search=long_search):
        if (found := _attempt(question, method, budget, failures)) is not None:
            break
    hurts = found is not None and found.level is Level.CAN_HURT
    if whole and not hurts and isinstance(failures.get(_ANY_LAWS), OutOfWorkError):
        longer = _Method(_ANY_LAWS, partial(_on_any_clocks, question, known, limits=_THOROUGH), 1)
        always = _attempt(question, longer, whole.share_of_time(_TIME_FOR_LONGER_PROOF), failures)
        found = found if always is None else always
    if found is None:
        assert known.chains
        reason = why_unknown(question, failures, known.chains.limits(question))
        found = Guarantee(Level.UNKNOWN, reason=reason)
    return for_goal(question, found)


def for_goal(question: GoalQuestion, found: Guarantee) -> Guarantee:
    """Add the goal's direction, and the events whose laws the level does not cover."""
    other_laws = not_exponential(question.asked, found.exponential)
    return replace(found, minimize=question.goal.minimize, other_laws=other_laws)


def _without_search(
    question: GoalQuestion, laws: Mapping[str, LawOrder], known: Known
) -> Guarantee | None:
    if events := not_shorter(laws):
        law = laws[events[0]]
        state = "is not known to be" if law.order == "unknown" else "is not"
        reason = f"BIG's law of {events[0]} {state} stochastically shorter: {law.reason}"
        return Guarantee(Level.UNKNOWN, reason=reason)
    if known.earlier is not None and gives_always(question, known.earlier):
        return Guarantee(Level.ALWAYS)
    if counting_gives_always(question):
        return Guarantee(Level.ALWAYS, certificate=Counting())
    return None


def _attempt(
    question: GoalQuestion, method: _Method, budget: Budget, failures: dict[str, LimitError]
) -> Guarantee | None:
    """The level that the method proves. If there is none, `failures` is told why."""
    try:
        with logged_attempt(f"{question.goal.name}: {method.name}") as attempt:
            found = method.run(budget.share(method.share))
            attempt.outcome = f"{found.level}: {found.reason}" if found.reason else found.level
    except LimitError as limit:
        failures[method.name] = limit.with_traceback(None)
        return None
    if found.level is Level.UNKNOWN:
        in_time = budget.remaining > 0
        failures[method.name] = LimitError(str(found.reason)) if in_time else OutOfTimeError()
        return None
    return found


def _methods(
    question: GoalQuestion,
    laws: Mapping[str, LawOrder],
    known: Known,
    by: Fraction,
    *,
    long_search: bool,
) -> Iterator[_Method]:
    event = event_to_watch(question)
    if event and not _is_settled(question, event, known):
        yield _Method(_ANY_LAWS, partial(_on_any_clocks, question, known), 0.4)
    from schemeverify.advice import harm, polynomial, thinning  # these load NumPy

    for_harm = partial(harm.search_for_harm, question, chains=known.chains, by=by)
    yield _Method("a coupling", partial(thinning.by_thinning, question, _MOST_PAIRS), 0.7)
    yield _Method(_SEARCH, partial(for_harm, points=harm.FEW_POINTS), 0.3)
    if one_factor(question, laws):
        yield _Method(
            "a polynomial in the rates",
            partial(polynomial.by_polynomial, question, chains=known.chains),
            0.7,
        )
    if long_search:
        yield _Method(_SEARCH, for_harm, 1)


def _is_settled(question: GoalQuestion, event: str, known: Known) -> bool:
    """Whether a delay of this event has been shown, or a longer search for a proof has failed."""
    if known.earlier is None:
        return False
    asked = known.earlier.question
    delayed = known.witness is not None and known.witness.event == event
    return delayed or (asked.watch, asked.faster) == ((event,), question.asked.question.faster)


def _on_any_clocks(
    question: GoalQuestion, known: Known, budget: Budget, limits: SearchLimits = _QUICK
) -> Guarantee:
    """It raises if work runs out."""
    event = str(event_to_watch(question))
    sources = clocked_sources(question, event)
    watch = sources if sources and len(sources) == 1 else (event,)  # a clocked one costs less
    asked = question.asked.about(replace(question.asked.question, watch=watch))
    instances = Instances(asked, budget)
    search = ComparisonSearch(instances, limits, budget)
    if asked.slow is asked.fast:
        general = _undecided(asked.slow) if known.general is None else known.general
        earlier = search.for_one_model(general, RelevanceArgument(instances), known.failure_free)
    else:
        earlier = search.for_two_models(TheoremHypotheses(instances, limits.max_states, budget))
    if gives_always(question, earlier):
        return Guarantee(Level.ALWAYS, earlier=earlier)
    if earlier.covers_ties is False:
        return Guarantee(Level.UNKNOWN, reason="the models break ties differently")
    if search.witness:
        return Guarantee(Level.UNKNOWN, reason=f"on some runs {search.witness.event} is later")
    if budget.cut_short or budget.work_left <= 0:
        raise budget.out_of_work()
    return Guarantee(Level.UNKNOWN, reason="no argument applies")
