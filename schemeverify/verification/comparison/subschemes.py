"""Decide whether SMALL is a subscheme of BIG, and what follows if it is."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import compress

from immutabledict import immutabledict

from schemeverify.budget import Budget, logged_attempt
from schemeverify.errors import LimitError, Place
from schemeverify.model.base import State
from schemeverify.model.descriptions import show_description
from schemeverify.model.expressions import substitute
from schemeverify.model.interpreter import RulesModel
from schemeverify.model.syntax import show
from schemeverify.results.comparisons import Subscheme
from schemeverify.results.orders import Hypothesis
from schemeverify.results.verdicts import Verdict
from schemeverify.scheme.graph import Scheme
from schemeverify.verification.comparison.embedding import Embedder, Fit, StateMap
from schemeverify.verification.comparison.instances import Instance, Instances
from schemeverify.verification.comparison.monotonicity_argument import TheoremHypotheses
from schemeverify.verification.comparison.shifts import Image, shift_through
from schemeverify.verification.conditions.check_run import FEW_STATES, few_states

_IMAGES_SHOWN = 20
_MOST_SHIFTS = 3


def inapplicable(theorem: str, lacking: Hypothesis | None) -> str:
    """The conclusion where a hypothesis is lacking or, with none, where BIG's start is in doubt."""
    if lacking is None:
        return f"{theorem} does not apply: BIG is not known to reach that state"
    state = "false" if lacking.verdict is Verdict.FAILS else "not known"
    return f"{theorem} does not apply: it is {state} that {lacking.claim}"


def without_embedding(theorem: str, *, none_exists: bool) -> str:
    """The conclusion where a theorem is used, though no embedding is known."""
    status = "as stated does not apply" if none_exists else "asks for an embedding"
    return f"{theorem} {status}, but its proof needs only inclusion"


class SubschemeSearch:
    def __init__(self, instances: Instances, given: StateMap, max_states: int) -> None:
        self._instances, self._asked = instances, instances.asked
        self._given, self._max_states = given, max_states
        self._reachable = True  # whether BIG can reach the image of SMALL's initial state

    def decide(self, hypotheses: TheoremHypotheses, budget: Budget) -> Subscheme:
        try:
            with logged_attempt("embedding of SMALL in BIG") as attempt:
                found = self._decide(budget)
                attempt.outcome = (
                    f"{found.verdict}: {found.reason}" if found.reason else found.verdict
                )
        except LimitError as limit:
            return Subscheme(Verdict.UNKNOWN, "explicit", str(limit))
        if found.verdict is not Verdict.HOLDS:
            return found
        lacking = [h for h in hypotheses.of_the_models() if h.verdict is not Verdict.HOLDS]
        if lacking:
            conclusion = inapplicable(hypotheses.name, lacking[0])
        elif not self._reachable:
            conclusion = inapplicable(hypotheses.name, None)
        else:
            start = (
                f"BIG started in {show_description(found.start)}" if found.moves_start else "BIG"
            )
            event = "event with a clock" if self._asked.slow.induced else "event"
            conclusion = f"by {hypotheses.name}, no {event} is later in {start}"
        return replace(found, conclusion=conclusion)

    def _decide(self, budget: Budget) -> Subscheme:
        few = few_states(self._asked.fast)
        instances, small = self._instances.varied, min(few, self._max_states)
        if self._given.names:  # a map speaks of the variables of the open rules
            instances = list(filter(self._instances.keeps_variables, instances))
        fits = []
        for instance in instances:
            if isinstance(found := self._place(instance, small, budget), Subscheme):
                return found
            fits.append(found)
        with suppress(LimitError):
            if (proved := self._by_solver(instances, fits, budget.reserving(0.3))) is not None:
                return proved
        if not self._asked.for_all:
            found = self._place(instances[0], self._max_states, budget)
            if isinstance(found, Subscheme):
                return found
        reason = "no way to match the states was found; give one with --map"
        if self._given.names:
            reason = "the map fits the states that were explored, but was not proved for all"
        return Subscheme(Verdict.UNKNOWN, "explicit", reason)

    def _place(self, instance: Instance, most: int, budget: Budget) -> Subscheme | list[Fit]:
        """A verdict, or else the first few candidates that fit as far as they were followed."""
        asked, values = instance.asked, instance.values
        embedder, big = Embedder(asked, self._given, values), Scheme(asked.fast)
        starts = embedder.starts()
        candidates = starts or _states(big, most, budget)
        fitting, flaw = [], self._out_of_range(instance, embedder.image(asked.slow.initial))
        for fit in () if flaw else embedder.fits(candidates, most, budget):
            if fit.flaw:
                flaw = flaw or fit.flaw
                continue
            if starts:
                self._reachable = not values and fit.pairs[0][1] in _states(big, most, budget)
            if fit.complete and not values:
                return self._embedded(instance, fit)
            fitting.append(fit)
            if len(fitting) == _MOST_SHIFTS:
                break
        if fitting or not (starts or big.complete):
            return fitting
        where = f"with {show_description(values)}, " if values else ""
        if self._given.names:
            reason, given = f"{where}the map is no embedding: {flaw}", self._given.names
            return Subscheme(Verdict.FAILS, "explicit", reason, refuted_map=immutabledict(given))
        reason = f"SMALL's initial state matches none of BIG's {len(big.states):,} states"
        return Subscheme(
            Verdict.FAILS, "explicit", f"{where}{reason}; with BIG at its own start, {flaw}"
        )

    def _out_of_range(self, instance: Instance, image: State | None) -> str | None:
        big = instance.asked.fast
        if isinstance(image, tuple) and isinstance(big, RulesModel):
            facts = (fact for variable in big.rules.variables for fact in variable.range)
            if not all(big.evaluator(fact, Place())(image) for fact in facts):
                return f"{show_description(big.describe(image))} is not a state of BIG"
        return None

    def _embedded(self, instance: Instance, fit: Fit) -> Subscheme:
        small, big = instance.asked.slow, instance.asked.fast
        start = fit.pairs[0][1]
        images = tuple((small.describe(a), big.describe(b)) for a, b in fit.pairs[:_IMAGES_SHOWN])
        found = Subscheme(Verdict.HOLDS, "explicit", start=big.describe(start))
        found = replace(found, moves_start=start != big.initial)
        if isinstance(small, RulesModel) and isinstance(big, RulesModel):
            pairs = [(instance.values, *pair) for pair in fit.pairs]
            if image := self._given.expressions or shift_through(instance.asked, pairs):
                return replace(found, map=immutabledict((n, show(v)) for n, v in image.items()))
        return replace(found, images=images)

    def _by_solver(
        self, instances: list[Instance], fits: list[list[Fit]], budget: Budget
    ) -> Subscheme | None:
        from schemeverify.verification.comparison.embedding_proofs import (  # loads Z3
            has_no_image,
            proves_embedding,
        )

        for (values, asked), fitting in zip(instances, fits, strict=True):
            if not fitting:
                if has_no_image(asked.slow, asked.sides.fast, budget):
                    where = f"with {show_description(values)}, " if values else ""
                    reason = "SMALL's first states and events match no part of BIG"
                    return Subscheme(Verdict.FAILS, "smt", where + reason)
                return None
        alike = list(map(self._instances.keeps_variables, instances))
        instances, fits = list(compress(instances, alike)), list(compress(fits, alike))
        for chosen in zip(*fits, strict=False):
            pairs = [
                (i.values, state, image)
                for i, fit in zip(instances, chosen, strict=True)
                for state, image in fit.pairs
            ]
            image = self._given.expressions or shift_through(self._asked, pairs)
            if image and proves_embedding(self._asked, image, budget):
                return self._proved(instances[0], chosen[0], image, budget)
        return None

    def _proved(self, instance: Instance, fit: Fit, image: Image, budget: Budget) -> Subscheme:
        from schemeverify.verification.comparison.embedding_proofs import is_the_start

        big, start = instance.asked.fast, fit.pairs[0][1]
        texts = immutabledict((name, show(value)) for name, value in image.items())
        found = Subscheme(Verdict.HOLDS, "smt", start=big.describe(start), map=texts)
        if not self._asked.for_all:
            return replace(found, moves_start=start != big.initial)
        sides = self._asked.sides
        initial = {variable.name: variable.initial for variable in sides.slow.variables}
        starts = {name: substitute(value, initial) for name, value in image.items()}
        # Over all values, only BIG's own start is known to be one that it can reach.
        self._reachable = is_the_start(self._asked, starts, budget)
        described = immutabledict((name, show(value)) for name, value in starts.items())
        return replace(found, start=described, moves_start=not self._reachable)


def _states(scheme: Scheme, most: int, budget: Budget) -> Iterator[State]:
    """The states in order, explored only as they are asked for, since the first often fits."""
    done = 0
    for limit in (1, FEW_STATES, most):
        scheme.explore(min(limit, most), budget)
        yield from (scheme.states[number] for number in range(done, len(scheme.states)))
        done = len(scheme.states)
        if scheme.limit:
            raise scheme.limit
