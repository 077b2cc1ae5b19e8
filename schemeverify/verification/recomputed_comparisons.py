"""The claims about two runs that carry no evidence, decided by working them out again."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial

from schemeverify.budget import Budget
from schemeverify.errors import InputError, LimitError
from schemeverify.model.base import Model
from schemeverify.model.descriptions import show_description
from schemeverify.model.interpreter import RulesModel
from schemeverify.options import COMPARED_STATES
from schemeverify.results.certificates import Closure, Coupling
from schemeverify.results.checks import CheckResult
from schemeverify.results.comparisons import Comparison, Inclusion, Subscheme
from schemeverify.results.findings import Finding
from schemeverify.results.orders import Argument, Earlier, Hypothesis, Relevance
from schemeverify.results.verdicts import Condition, Verdict, conjunction
from schemeverify.verification.comparison import (
    completion_argument,
    coupling_argument,
    monotonicity_argument,
    relevance_argument,
)
from schemeverify.verification.comparison.embedding import StateMap
from schemeverify.verification.comparison.instances import Instances
from schemeverify.verification.comparison.subschemes import (
    SubschemeSearch,
    inapplicable,
    without_embedding,
)
from schemeverify.verification.conditions.check_run import FEW_STATES
from schemeverify.verification.conditions.strategies import MORE_STATES
from schemeverify.verification.recomputed_checks import require_agreement
from schemeverify.verification.trusted.coverage import EVERY_PAIR
from schemeverify.verification.trusted.order_question import OrderQuestion, order_question
from schemeverify.verification.trusted.relevance import Influence
from schemeverify.verification.trusted.replay import RejectedError, require, require_covers


class RecomputedComparison:
    """The result's evidence must be confirmed first, since these claims may rest on it."""

    def __init__(self, models: tuple[Model, ...], result: CheckResult | Comparison) -> None:
        self._models, self._result = models, result
        self._known: monotonicity_argument.TheoremHypotheses | None = None

    def claims(self) -> Iterator[tuple[str, Callable[[Budget], str]]]:
        result = self._result
        if isinstance(result, Comparison):
            inclusion, subscheme = result.inclusion, result.subscheme
            if inclusion.verdict is Verdict.HOLDS or inclusion.covers:
                yield "inclusion", partial(self._inclusion, inclusion)
            if subscheme != Subscheme(Verdict.UNKNOWN, subscheme.method, subscheme.reason):
                yield "subscheme", partial(self._subscheme, subscheme)
        elif result.relevance:
            yield "relevance", partial(self._relevance, result, result.relevance)
        if result.earlier is not None and (result.earlier.arguments or result.earlier.argument):
            yield "arguments", self._arguments

    @property
    def _earlier(self) -> Earlier:
        if self._result.earlier is None:
            raise RejectedError("the result does not say which clocks are faster")
        return self._result.earlier

    @cached_property
    def _asked(self) -> OrderQuestion:
        big = self._models[1] if isinstance(self._result, Comparison) else None
        return order_question(self._models[0], big, self._earlier.question, self._result.for_all)

    def _hypotheses(self, budget: Budget) -> monotonicity_argument.TheoremHypotheses:
        if self._known is None:
            self._known = monotonicity_argument.TheoremHypotheses(
                Instances(self._asked, budget), COMPARED_STATES, budget
            )
        return self._known

    def _inclusion(self, stated: Inclusion, budget: Budget) -> str:
        require(stated.verdict is Verdict.HOLDS, "it covers something, yet is not said to hold")
        uncounted = stated.covers in (None, EVERY_PAIR)
        if uncounted and "inclusion" in self._earlier.evidence:
            return "holds, by the evidence for earlier"
        found = self._hypotheses(budget).inclusion
        require_agreement("inclusion", stated.verdict, found.verdict)
        if not uncounted:
            if found.covers == EVERY_PAIR:
                raise LimitError("it holds, but the pairs of states were not counted again")
            require_covers(stated.covers, str(found.covers))
        return "holds; it is decided again"

    def _subscheme(self, stated: Subscheme, budget: Budget) -> str:
        if stated.verdict is Verdict.HOLDS:
            return self._embedding(stated, budget)
        embedding = stated.start, stated.map, stated.images, stated.moves_start
        require(embedding == (None,) * 4, "it has an embedding, yet is not said to hold")
        fails, theorem = stated.verdict is Verdict.FAILS, self._earlier.argument
        none = fails and stated.refuted_map is None
        conclusions = {without_embedding(str(theorem), none_exists=it) for it in (none, False)}
        follows = stated.conclusion is None or (theorem and stated.conclusion in conclusions)
        require(follows, "its conclusion does not follow")
        if not fails:
            return "unknown, and the theorem needs only inclusion"
        found = self._find_embedding(stated.refuted_map or {}, budget)
        if stated.refuted_map == {} and found.verdict is not Verdict.FAILS:
            raise LimitError("it fails for a map that the result does not record")
        require_agreement("subscheme", stated.verdict, found.verdict)
        return "fails; it is decided again"

    def _find_embedding(self, given: Mapping[str, str], budget: Budget) -> Subscheme:
        hypotheses = self._hypotheses(budget)
        _ = hypotheses.inclusion  # it settles which theorem is named
        search = SubschemeSearch(
            Instances(self._asked, budget), StateMap(self._asked, given), COMPARED_STATES
        )
        return search.decide(hypotheses, budget)

    def _embedding(self, stated: Subscheme, budget: Budget) -> str:
        require(stated.refuted_map is None, "it is said to hold, yet has a refuted map")
        given = dict(stated.map or {})
        if not all(isinstance(model, RulesModel) for model in (self._asked.slow, self._asked.fast)):
            given = {show_description(a): show_description(b) for a, b in stated.images or ()}
        try:
            found = self._find_embedding(given, budget)
        except InputError:  # a map that was found may use names that a user's map may not
            found = self._find_embedding({}, budget)
        require_agreement("subscheme", stated.verdict, found.verdict)
        for name in ("start", "map", "images", "moves_start"):
            same = getattr(stated, name) in (None, getattr(found, name))
            require(same, f"{name!r} is not that of the embedding")
        hypotheses = self._hypotheses(budget)
        needed = hypotheses.of_the_models()
        doubts = [None, *(replace(h, verdict=Verdict.UNKNOWN) for h in needed)]
        doubts += (h for h in needed if h.verdict is Verdict.FAILS)
        if given and stated.conclusion not in (None, found.conclusion):
            # A search knows that BIG reaches the start it found; a given map may not show that.
            searched = self._find_embedding({}, budget)
            found = searched if searched.start == found.start else found
        sound = {None, found.conclusion}
        for name in hypotheses.names:
            sound.add(str(found.conclusion).replace(hypotheses.name, name))
            sound.update(inapplicable(name, doubt) for doubt in doubts)
        if stated.conclusion not in sound:
            if any(h.verdict is Verdict.UNKNOWN for h in needed):
                raise LimitError("the embedding stands, but its conclusion was not reached again")
            raise RejectedError(f"what follows is that {found.conclusion}")
        return "holds; the embedding and its conclusion are found again"

    def _arguments(self, budget: Budget) -> str:
        earlier = self._earlier
        applying = [a.name for a in earlier.arguments if a.verdict is Verdict.HOLDS]
        named = earlier.argument in applying if earlier.argument else not applying
        require(named, "the argument named is not one that is said to apply")
        for argument in earlier.arguments:
            together = conjunction(h.verdict for h in argument.hypotheses)
            require(argument.verdict is together, f"{argument.name} does not fit its hypotheses")
        for argument in earlier.arguments:
            if any(h.verdict is not Verdict.UNKNOWN for h in argument.hypotheses):
                self._argument(argument, budget)
        return "each has the name and the hypotheses stated"

    def _argument(self, stated: Argument, budget: Budget) -> None:
        evidence = self._earlier.evidence
        if stated.name == self._earlier.argument:
            proves = {
                completion_argument.NAME: "failure_free",
                coupling_argument.NAME: "race",
                relevance_argument.NAME: "relevance",
            }
            needed = proves.get(stated.name, "monotonicity")
            require(needed in evidence, f"the evidence is not that of {stated.name}")
        found, names = self._argument_found_again(stated, budget)
        claims = [[h.claim for h in argument.hypotheses] for argument in (stated, found)]
        if stated.name not in names or claims[0] != claims[1]:
            # Where a condition is not proved, its variant depends on how far the search went.
            sure = stated.verdict is Verdict.HOLDS and found.verdict is not Verdict.UNKNOWN
            other = f"{stated.name} is stated otherwise than {found.name} is found to be"
            raise RejectedError(other) if sure else LimitError(other)
        if stated.name != self._earlier.argument:  # whose evidence shows that all of them hold
            for ours, theirs in zip(stated.hypotheses, found.hypotheses, strict=True):
                require_agreement(f"'{ours.claim}'", ours.verdict, theirs.verdict)

    def _argument_found_again(
        self, stated: Argument, budget: Budget
    ) -> tuple[Argument, tuple[str, ...]]:
        """The argument as it is found on recomputing, and the names that it may be saved under."""
        asked, evidence = self._asked, self._earlier.evidence
        if stated.name == completion_argument.NAME:
            argument, _ = completion_argument.by_completion_times(asked)
            proved = "failure_free" in evidence
            return replace(argument, verdict=Verdict.HOLDS) if proved else argument, (stated.name,)
        clocked = asked
        if asked.watched_induced and stated.name != coupling_argument.NAME:
            clocked = asked.with_clocks_for_induced()
        instances = Instances(clocked, budget)
        if stated.name == coupling_argument.NAME:
            coupling = coupling_argument.CouplingArgument(instances)
            if isinstance(proof := evidence.get("race"), Coupling):
                coupling.proof = proof
            else:
                coupling.candidates(budget)
            found = coupling.argument()
            assert found is not None
        elif isinstance(self._result, Comparison):
            if asked.watched_induced:
                known = monotonicity_argument.TheoremHypotheses(instances, MORE_STATES, budget)
            else:
                known = self._hypotheses(budget)
            return known.argument(), known.names
        elif stated.name == relevance_argument.NAME:
            faster, search = asked.question.faster, relevance_argument.RelevanceArgument(instances)
            if isinstance(evidence.get("relevance"), Closure):
                return replace(search.argument(faster), verdict=Verdict.HOLDS), (stated.name,)
            for _ in _stages(search, faster, budget):
                if search.condition(faster).verdict is not Verdict.UNKNOWN:
                    break
            found = search.argument(faster)
        else:
            found = self._by_monotonicity(self._result, clocked, budget)
        return found, (found.name,)

    def _by_monotonicity(
        self, result: CheckResult, clocked: OrderQuestion, budget: Budget
    ) -> Argument:
        condition = Condition.MONOTONICITY
        finding = result.conditions.get(condition, Finding(Verdict.UNKNOWN, ""))
        with_clocks = bool(self._asked.watched_induced) and finding.verdict is not Verdict.FAILS
        if isinstance(proved := self._earlier.evidence.get(condition), Finding):
            finding = proved
        elif with_clocks:
            found = monotonicity_argument.decide_condition(
                clocked.slow, condition, clocked.slow_open, MORE_STATES, budget
            )
            finding = found.conditions[condition]
        return monotonicity_argument.of_one_model(finding, clocked=with_clocks)

    def _relevance(self, result: CheckResult, stated: Relevance, budget: Budget) -> str:
        question, events = self._asked.question, set(self._asked.slow.events)
        arcs = {event: set(targets) for event, targets in stated.triggers.items()}
        known = arcs.keys() == events and all(targets <= events for targets in arcs.values())
        require(known, "'triggers' is not over the events of the model")
        graph, watched = Influence(arcs), [name for name in question.watch if name in events]
        relevant = set(graph.relevant(question.faster))
        require(set(stated.relevant) == relevant, "'relevant' does not follow from 'triggers'")
        influencing = set(stated.influencing) == set(graph.influencing(watched))
        require(influencing, "'influencing' does not follow from 'triggers'")
        general = result.conditions.get(Condition.MONOTONICITY, Finding(Verdict.UNKNOWN, ""))
        ordered = Verdict.HOLDS in (general.verdict, stated.condition.verdict)
        still = set(watched) - relevant if ordered and stated.graph != "at least" else set()
        require(set(stated.unchanged) == still, "'unchanged' does not follow from the rest")
        search = relevance_argument.RelevanceArgument(Instances(self._asked, budget))
        for _ in _stages(search, question.faster, budget):
            with suppress(LimitError):
                _require_triggers(stated, arcs, search)
                _require_same(stated.condition, search.condition(question.faster))
                return "what triggers what, and (R_A), are decided again"
        raise LimitError("what triggers what, or (R_A), was not decided again")


def _stages(
    search: relevance_argument.RelevanceArgument, faster: tuple[str, ...], budget: Budget
) -> Iterator[None]:
    """Advance the search, cheapest stage first, and yield after each so the caller can stop."""
    search.explore(FEW_STATES, budget)
    yield
    with suppress(LimitError):
        search.prove(faster, budget.share(0.6))
    yield
    search.explore(5 * MORE_STATES, budget)
    yield


def _require_triggers(
    stated: Relevance, arcs: Mapping[str, set[str]], search: relevance_argument.RelevanceArgument
) -> None:
    def within(less: Mapping[str, set[str]] | None, more: Mapping[str, set[str]] | None) -> bool:
        return bool(less and more and all(less[event] <= more[event] for event in arcs))

    seen, possible = search.triggers
    all_real, none_missing = stated.graph != "at most", stated.graph != "at least"
    require(not none_missing or within(seen, arcs), "'triggers' leaves out an arc")
    require(not (all_real and possible) or within(arcs, possible), "'triggers' has a false arc")
    if (all_real and not within(arcs, seen)) or (none_missing and not within(possible, arcs)):
        raise LimitError("what triggers what was not found again")


def _require_same(stated: Hypothesis, found: Hypothesis) -> None:
    require(stated.claim == found.claim, "the condition is not (R_A)")
    require_agreement("(R_A)", stated.verdict, found.verdict)
