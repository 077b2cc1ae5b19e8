"""Search for a coupling by thinning, which gives the level `exponential` or `long-run`."""

from __future__ import annotations

import random
from collections import defaultdict, deque
from collections.abc import Mapping

from schemeverify.budget import Budget, OutOfTimeError, OutOfWorkError, count_work, logged_attempt
from schemeverify.errors import LimitError
from schemeverify.model.descriptions import show_description
from schemeverify.results.guarantees import Guarantee, Level
from schemeverify.results.level_certificates import Thinning
from schemeverify.verification.comparison.instances import Instances
from schemeverify.verification.trusted.coupled_states import Pair
from schemeverify.verification.trusted.goal_question import GoalQuestion
from schemeverify.verification.trusted.thinning import ThinnedMove, ThinnedStates, confirm_thinning
from schemeverify.verification.trusted.thinning_roles import thinned_coupling

_FEW_PAIRS = 2_000
_PAIRS_PER_INSTANCE = 200
_WALKS = 8
_STEPS_PER_WALK = 250


class _NoProofError(LimitError):
    """The coupling itself falls short, so no further search can help."""


def by_thinning(question: GoalQuestion, max_pairs: int, budget: Budget) -> Guarantee:
    """A confirmed level, or `unknown` with the reason. It raises if work or time runs out."""
    minimize = question.goal.minimize
    try:
        with logged_attempt("coupling by thinning") as attempt:
            certificate = _certificate(question, max_pairs, budget.reserving(0.3))
            level, exponential = confirm_thinning(question, certificate, budget)
            attempt.outcome = level
    except (OutOfWorkError, OutOfTimeError):
        raise
    except LimitError as limit:
        return Guarantee(Level.UNKNOWN, minimize, reason=str(limit))
    return Guarantee(level, minimize, exponential=exponential, certificate=certificate)


def _certificate(question: GoalQuestion, max_pairs: int, budget: Budget) -> Thinning:
    """A few pairs come first, as they show most failures; then an invariant; then more pairs."""
    few = min(max_pairs, _FEW_PAIRS)
    if question.asked.for_all:
        for values, _ in Instances(question.asked, budget).varied:
            _require_no_lag(question.at(values), show_description(values), budget)
        return _by_invariant(question, budget)
    search = _LeastLeads(question, budget)
    if found := search.explore(few):
        return found
    too_many = f"the coupling has more than {max_pairs:,} pairs of states"
    why_not = LimitError(too_many)
    if not search.lags():
        try:
            return _by_invariant(question, budget.share(0.7))
        except OutOfWorkError as limit:
            why_not = limit
        except LimitError as limit:
            why_not = LimitError(f"{too_many}, and {limit}")
    if found := search.explore(max_pairs):
        return found
    raise why_not


def _require_no_lag(instance: GoalQuestion, values: str, budget: Budget) -> None:
    """An invariant proves only that the goal is never behind."""
    search = _LeastLeads(instance, budget)
    try:
        search.explore(_PAIRS_PER_INSTANCE)
        lags = search.lags()
    except _NoProofError as failure:
        raise LimitError(f"with {values}, {failure}") from None
    if lags:
        name = instance.goal.name
        raise LimitError(f"with {values}, in the coupled chains, {name} can fall behind")


def _by_invariant(question: GoalQuestion, budget: Budget) -> Thinning:
    asked, coupling, claims = thinned_coupling(question)
    from schemeverify.verification.comparison.coupling_invariants import (
        CouplingProver,  # loads Z3
    )

    with logged_attempt("an invariant of the coupled chains") as attempt:
        prover = CouplingProver(asked, coupling, claims, small_steps=True)
        if proof := prover.prove(budget):
            attempt.outcome = "found"
            return Thinning(invariant=proof.invariant, rank=proof.rank)
        raise LimitError(f"no invariant was found to show that {prover.stuck_at}")


class _LeastLeads:
    """Shortest paths by Bellman, Ford and Moore, on pairs that are listed as they are reached."""

    def __init__(self, question: GoalQuestion, budget: Budget) -> None:
        self._goal, self._budget = question.goal, budget
        self._coupled = coupled = ThinnedStates(question, budget)
        self.leads = {coupled.start: 0}  # in breadth-first order
        self._parents: dict[Pair, Pair] = {}
        self._pending, self._queued = deque([coupled.start]), {coupled.start}

    def lags(self) -> bool:
        """Whether the fast run is behind on some path so far, or on one of a few random walks."""
        rng = random.Random(0)
        return min(self.leads.values()) < 0 or any(self._walk_lags(rng) for _ in range(_WALKS))

    def _walk_lags(self, rng: random.Random) -> bool:
        """Each walk has its own rates, so that different queues fill."""
        pair, lead = self._coupled.start, 0
        rates = defaultdict[str, int](lambda: rng.choice((1, 4, 16)))
        for _ in range(_STEPS_PER_WALK):
            if lead < 0 or not (moves := self._moves(pair)):
                break
            _, pair, gain = rng.choices(moves, [rates[move.event] for move in moves])[0]
            lead += gain
        return lead < 0

    def _moves(self, pair: Pair) -> list[ThinnedMove]:
        if not self._coupled.ordered(pair):
            cause = f"in the coupled chains, {self._goal.name} can be greater after the change"
            raise _NoProofError(cause)
        return list(self._coupled.moves(pair))

    def explore(self, most_pairs: int) -> Thinning | None:
        """None if there are more pairs than this. A later call goes on from there."""
        while self._pending:
            if len(self.leads) > most_pairs:
                return None
            self._queued.remove(pair := self._pending.popleft())
            for _, after, gain in self._moves(pair):
                self._relax(pair, after, self.leads[pair] + gain)
        return Thinning(() if self._goal.minimize else tuple(self.leads.values()))

    def _relax(self, pair: Pair, after: Pair, lead: int) -> None:
        if after not in self.leads:
            count_work("pairs of states")
        elif lead >= self.leads[after]:
            return
        elif _descends(pair, after, self._parents, self._budget):  # a cycle that lowers the lead
            cause = f"in the coupled chains, {self._goal.name} can fall behind without limit"
            raise _NoProofError(cause)
        self.leads[after], self._parents[after] = lead, pair
        if after not in self._queued:
            self._queued.add(after)
            self._pending.append(after)


def _descends(pair: Pair, ancestor: Pair, parents: Mapping[Pair, Pair], budget: Budget) -> bool:
    while pair != ancestor and pair in parents:
        pair = parents[pair]
        budget.charge(0.5)
    return pair == ancestor
