"""Decide whether any watched event is later in the fast run.

Proofs and counterexample searches alternate, cheapest first, until one succeeds. Those that run out
of work are repeated with more. If an argument applies, no event is later. If none applies and no
delay is found, the answer is `unknown`.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache, cached_property, partial
from typing import NamedTuple, assert_never

from immutabledict import immutabledict

from schemeverify import options
from schemeverify.budget import Budget, OutOfTimeError, OutOfWorkError, logged_attempt
from schemeverify.errors import LimitError
from schemeverify.memory import OutOfMemoryError
from schemeverify.results.certificates import Closure, Coupling
from schemeverify.results.checks import CheckResult
from schemeverify.results.findings import Finding, Witness
from schemeverify.results.orders import Argument, Earlier, FailureFree
from schemeverify.results.verdicts import Condition, Verdict
from schemeverify.scheme.graph import Scheme
from schemeverify.verification.comparison import monotonicity_argument
from schemeverify.verification.comparison.completion_argument import by_completion_times
from schemeverify.verification.comparison.coupling_argument import CouplingArgument
from schemeverify.verification.comparison.delays import DelaySearch
from schemeverify.verification.comparison.instances import Instances
from schemeverify.verification.comparison.relevance_argument import RelevanceArgument
from schemeverify.verification.conditions.check_run import few_states
from schemeverify.verification.conditions.outcome_names import in_doubt
from schemeverify.verification.conditions.strategies import MORE_STATES
from schemeverify.verification.trusted.completion_times import failing_stations
from schemeverify.verification.trusted.coverage import of_question
from schemeverify.verification.trusted.order_question import OrderQuestion

Evidence = Mapping[str, Finding | Coupling | Closure | FailureFree]

_TINY = 24  # states
_SHARE_IF_TINY = 0.1
_FEW_SETTINGS = 4
_MANY_SETTINGS = 20
_BY_SOLVER = "delay search, by the solver"


class SearchLimits(NamedTuple):
    """Unless `thorough`, only the cheap methods are tried. Unless `witness`, only proofs are.

    Unless `coupling`, the search ends before the coupling argument, which is slow to fail.
    """

    max_states: int
    depth: int
    thorough: bool = True
    witness: bool = True
    coupling: bool = True


class _Method(NamedTuple):
    """An argument, which records its own result, or a search, which may return a witness."""

    name: str
    run: Callable[[Budget], Witness | None]
    share: float  # of the work that is left
    repeatable: bool = True  # with more work, if it runs out
    costly: bool = False


class ComparisonSearch:
    def __init__(self, instances: Instances, limits: SearchLimits, budget: Budget) -> None:
        self._instances, self._asked = instances, instances.asked
        self._limits, self._budget = limits, budget
        self._delays = DelaySearch(instances, limits.depth)
        self._coupling = CouplingArgument(instances)
        self._arguments: dict[str, Argument] = {}
        self._latest: Argument | None = None  # what the current method has recorded
        self._proved: tuple[str, Evidence] | None = None
        self._few_states = few_states(self._asked.fast)
        self._stopped: dict[str, LimitError] = {}  # what ended each method's last turn early
        self.witness: Witness | None = None

    @property
    def warnings(self) -> list[str]:
        return self._coupling.warnings

    def for_one_model(
        self,
        general: CheckResult,
        of_model: RelevanceArgument,
        failure_free: CheckResult | None = None,
    ) -> Earlier:
        """`general` is the result for all clocks and all events.

        `failure_free` is the same for the network without its failures, if that is known.
        """

        def adapted(budget: Budget) -> Witness | None:
            return general.witness and self._delays.adapted(general.witness, budget)

        def by_monotonicity(budget: Budget) -> None:
            result = general
            if self._asked.watched_induced and general.verdict is not Verdict.FAILS:
                model, names = self._clocked.asked.slow, self._asked.slow_open
                result = monotonicity_argument.decide_condition(
                    model, Condition.MONOTONICITY, names, MORE_STATES, budget
                )
            finding = result.conditions[Condition.MONOTONICITY]
            argument = monotonicity_argument.of_one_model(finding, clocked=result is not general)
            self._record(argument, {"monotonicity": finding})

        relevance = RelevanceArgument(self._clocked) if self._asked.watched_induced else of_model
        faster = self._asked.question.faster

        def by_relevance(most_states: int, *, prove: bool) -> _Method:
            states = min(most_states, self._limits.max_states)

            def run(budget: Budget) -> None:
                try:
                    relevance.explore(states, budget)
                    if prove:
                        relevance.prove(faster, budget)
                finally:
                    proof = relevance.proof(faster)
                    self._record(relevance.argument(faster), {"relevance": proof} if proof else {})

            how = "by an invariant" if prove else f"on up to {states:,} states"
            return _Method(f"relevance argument, {how}", run, 0.3)

        methods = self._methods(
            first=[
                *self._by_completion_times(failure_free),
                _Method("monotonicity argument", by_monotonicity, 0.3),
                _Method("delay search, from the witness against monotonicity", adapted, 0.5),
                by_relevance(self._few_states, prove=False),
            ],
            after_coupling=[by_relevance(self._few_states, prove=True)],
            thorough=[by_relevance(5 * MORE_STATES, prove=False)],
        )
        return self._decide(methods)

    def for_two_models(self, hypotheses: monotonicity_argument.TheoremHypotheses) -> Earlier:
        """Compare SMALL with BIG. `hypotheses` are those of the subscheme theorem for them."""

        induced = bool(self._asked.watched_induced)

        @cache
        def hypotheses_needed() -> monotonicity_argument.TheoremHypotheses:
            return hypotheses.for_question(self._clocked) if induced else hypotheses

        def by_theorem(budget: Budget) -> None:
            if self._asked.question.extra:
                return
            needed = hypotheses_needed()
            needed.allow(budget, again=True)
            if not induced or needed.inclusion.verdict is not Verdict.FAILS:
                self._record(needed.argument(), needed.evidence)

        name = "subscheme theorem" + ", with clocks for induced events" * induced
        first = [*self._by_completion_times(None), _Method(name, by_theorem, 0.7)]
        return self._decide(self._methods(first=first))

    def _by_completion_times(self, known: CheckResult | None) -> Iterator[_Method]:
        limits = self._limits._replace(thorough=False, witness=False)

        def decide(budget: Budget, asked: OrderQuestion) -> Earlier:
            instances, states = Instances(asked, budget), min(limits.max_states, MORE_STATES)
            search = ComparisonSearch(instances, limits, budget)
            if asked.slow is not asked.fast:
                hypotheses = monotonicity_argument.TheoremHypotheses(instances, states, budget)
                return search.for_two_models(hypotheses)
            general = known
            if general is None:
                general = monotonicity_argument.decide_condition(
                    asked.slow, Condition.MONOTONICITY, asked.slow_open, states, budget.share(0.7)
                )
            return search.for_one_model(general, RelevanceArgument(instances))

        def run(budget: Budget) -> None:
            argument, proof = by_completion_times(self._asked, partial(decide, budget))
            self._record(argument, {"failure_free": proof} if proof else {})

        if failing_stations(self._asked.slow):
            yield _Method("completion-time argument", run, 0.8)

    @property
    def _clocked(self) -> Instances:
        """The same question, with a clock of time zero for each watched induced event."""
        return Instances(self._asked.with_clocks_for_induced(), self._budget)

    def _methods(
        self,
        *,
        first: Sequence[_Method] = (),
        after_coupling: Sequence[_Method] = (),
        thorough: Sequence[_Method] = (),
    ) -> Iterator[_Method]:
        """The methods that serve every question, cheapest first, with the given ones among them."""
        states = self._limits.max_states
        yield from first
        if not self._limits.coupling:
            return
        yield self._coupling_on_pairs(min(self._few_states // 2, states), 0.3)
        if self._limits.witness:
            yield self._constructed_delays(_FEW_SETTINGS, min(5 * self._few_states, states))
            yield self._random_delays(_FEW_SETTINGS, 60)
        yield self._by_coupling("by a quick proof", self._coupling.prove, 0.7)
        yield from after_coupling
        if not self._limits.thorough:
            return
        yield from (method._replace(costly=True) for method in self._costly_methods(thorough))

    def _costly_methods(self, own: Sequence[_Method]) -> Iterator[_Method]:
        states = self._limits.max_states
        yield self._random_delays(_MANY_SETTINGS, 100 if self._asked.for_all else 1500)
        yield from own
        yield self._constructed_delays(_MANY_SETTINGS, states // 5 + 1)
        # Each further step multiplies its work, so it is the last resort only if asked to be.
        yield _Method(_BY_SOLVER, self._delays.by_solver, 0.3, repeatable=self._deep)
        yield self._coupling_on_pairs(min(5 * MORE_STATES, states), 0.4)
        prove_hard = partial(self._coupling.prove, hard=True)
        yield self._by_coupling("by a thorough proof", prove_hard, 0.9)

    @property
    def _deep(self) -> bool:
        return self._limits.depth > options.DEPTH

    @cached_property
    def _is_tiny(self) -> bool:
        """In so few states the cheap methods have seen nearly all that the costly ones would."""
        schemes = (
            [] if self._asked.for_all else [Scheme(self._asked.slow), Scheme(self._asked.fast)]
        )
        for scheme in schemes:
            scheme.explore(_TINY, self._budget)
        return bool(schemes) and all(scheme.complete for scheme in schemes)

    def _constructed_delays(self, settings: int, pairs: int) -> _Method:
        run = partial(self._delays.constructed, settings, pairs)
        return _Method(f"delay search, from counterexamples in up to {pairs:,} states", run, 0.2)

    def _random_delays(self, settings: int, trials: int) -> _Method:
        run = partial(self._delays.at_random, settings, trials)
        return _Method("delay search, on random clock times", run, 0.2)

    def _coupling_on_pairs(self, pairs: int, share: float) -> _Method:
        explore = partial(self._coupling.explore, pairs)
        return self._by_coupling(f"on up to {pairs:,} pairs of states", explore, share)

    def _by_coupling(self, how: str, work: Callable[[Budget], None], share: float) -> _Method:
        def run(budget: Budget) -> None:
            try:
                work(budget)
            finally:
                if (argument := self._coupling.argument()) is not None:
                    proof = self._coupling.proof
                    self._record(argument, {"race": proof} if proof else {})

        return _Method(f"coupling argument, {how}", run, share)

    def _take_turns(self, methods: list[_Method]) -> None:
        for turns in self._budget.rounds():
            cut_short = []
            for method in methods:
                brief = method.costly and not self._deep and self._is_tiny
                self._run(
                    method, turn := turns.share(method.share * (_SHARE_IF_TINY if brief else 1))
                )
                if self.witness or self._proved or self._delays.doubted:
                    return
                if turn.cut_short and method.repeatable and not brief:
                    cut_short.append(method)
            if not (methods := cut_short):
                return

    def _run(self, method: _Method, turn: Budget) -> None:
        self._latest = None
        self._stopped.pop(method.name, None)
        try:
            with logged_attempt(method.name) as attempt:
                self.witness = method.run(turn)
                attempt.outcome = self._outcome()
        except LimitError as limit:
            self._stopped[method.name] = limit.with_traceback(None)

    def _decide(self, methods: Iterable[_Method]) -> Earlier:
        self._take_turns(list(methods))
        earlier = Earlier(Verdict.FAILS, self._asked.question, tuple(self._arguments.values()))
        if self._proved:
            name, evidence = self._proved
            ties = self._coupling.covers_ties
            return replace(
                earlier,
                verdict=Verdict.HOLDS,
                argument=name,
                covers=of_question(self._asked, ties=ties),
                covers_ties=ties,
                evidence=immutabledict(evidence),
            )
        return (
            earlier
            if self.witness
            else replace(earlier, verdict=Verdict.UNKNOWN, reason=self._reason())
        )

    def _record(self, argument: Argument, evidence: Evidence) -> None:
        self._latest = self._arguments[argument.name] = argument
        if argument.verdict is Verdict.HOLDS:
            self._proved = argument.name, evidence

    def _outcome(self) -> str:
        """How the current method ended, for the log."""
        if self.witness:
            return f"found a delay of {self.witness.event}"
        if self._delays.doubted:
            return "found a delay that depends on how outcomes were named"
        if (argument := self._latest) is None:
            return "found nothing"
        unmet = "; ".join(
            f"{h.claim} ({h.detail})" if h.detail else h.claim
            for h in argument.hypotheses
            if h.verdict is argument.verdict
        )
        match argument.verdict:
            case Verdict.HOLDS:
                return "applies"
            case Verdict.FAILS:
                return f"does not apply, since this is false: {unmet}"
            case Verdict.UNKNOWN:
                return f"undecided, since this is not known: {unmet}"
            case _:
                assert_never(argument.verdict)

    def _reason(self) -> str:
        if self._delays.doubted:
            return in_doubt(self._delays.doubted)
        where = " at the smallest values" * bool(self._asked.for_all)
        found = "no delay either"
        if depth := self._delays.depth:
            found = f"no run of length up to {depth} shows a delay{where}"
        return f"no proof was found, and {found}; {self._what_stopped_it()}"

    def _what_stopped_it(self) -> str:
        """The limit that ended the search, with the option that would take it further."""
        otherwise = "ask about fewer events with --watch, or simulate"
        if self._budget.remaining <= 0:
            return f"{OutOfTimeError()}, {otherwise}"
        for kind in (OutOfMemoryError, OutOfWorkError):
            if any(isinstance(each, kind) for each in self._stopped.values()):
                return f"{kind()}, {otherwise}"
        if limit := self._stopped.get(_BY_SOLVER):
            return f"longer runs were not searched, since {limit}; {otherwise}"
        return (
            f"raise --depth, {otherwise}" if self._delays.depth == self._limits.depth else otherwise
        )
