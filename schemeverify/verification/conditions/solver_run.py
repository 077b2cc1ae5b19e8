"""The smt engine: prove conditions by invariants, and refute them by bounded model checking.

It reads the model's rules, and so works however many states there are. Importing this loads Z3.
"""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import z3

from schemeverify.budget import Budget, OutOfTimeError
from schemeverify.errors import LimitError
from schemeverify.formats.networks.model import NetworkModel
from schemeverify.model.base import Model
from schemeverify.model.coverage import of_rules
from schemeverify.model.descriptions import show_description
from schemeverify.model.moves import refined
from schemeverify.model.rules import Rules
from schemeverify.results.findings import Finding, Obstacle
from schemeverify.results.verdicts import Condition, Verdict
from schemeverify.scheme.graph import Scheme
from schemeverify.scheme.smt.encoding import Encoding
from schemeverify.scheme.smt.proofs import possible_features
from schemeverify.scheme.smt.solver import Solver, UndecidedError
from schemeverify.verification.conditions.best_findings import BestFindings
from schemeverify.verification.conditions.bounded_search import BoundedSearch
from schemeverify.verification.invariants.obstacles import obstacle_to
from schemeverify.verification.invariants.prover import Prover

METHOD = "smt"


class SolverRun:
    """Its methods record what they find in `best`, and return when their budget is spent."""

    def __init__(self, model: Model, rules: Rules, best: BestFindings, budget: Budget) -> None:
        self._model = model
        self._best = best
        self._rules, self._budget = rules, budget
        # Without instant moves the refined scheme is the model's own, and one prover serves.
        self.encoding = Encoding(refined(rules), budget)
        self._of_refined = Prover(self.encoding)
        self.features = possible_features(self.encoding, budget)
        self._of_whole_steps = None if rules.moves else self._of_refined
        self._too_long_to_replay: dict[Condition, int] = {}
        self._limit: LimitError | None = None

    @property
    def prover(self) -> Prover:
        """That of whole steps. It is costly for a long line, so it is made only when needed."""
        if self._of_whole_steps is None:
            encoding = Encoding(self._rules, self._budget)
            start = encoding.system.assumptions, z3.Not(encoding.starts_well)
            if Solver(encoding.terms, self._budget).example(*start):
                raise LimitError("the instant moves at the start need more rounds than they have")
            self._of_whole_steps = Prover(encoding)
        return self._of_whole_steps

    def prove(self, budget: Budget, *, hard: bool = False) -> None:
        self._limit = None
        if self._rules.moves and not hard:
            self._prove(
                "proof with instant moves as steps", lambda: self._of_refined, budget.share(0.7)
            )
        self._prove(
            f"{'thorough' if hard else 'quick'} proof", lambda: self.prover, budget, hard=hard
        )

    def _prove(
        self, name: str, prover: Callable[[], Prover], budget: Budget, *, hard: bool = False
    ) -> None:
        if not (provable := [c for c in self._best.open if c not in self._too_long_to_replay]):
            return
        covers = of_rules(self._rules)
        try:
            with self._best.attempt(f"smt engine, {name}"):
                for proofs in prover().prove(provable, budget, hard=hard):
                    for condition, proof in proofs.items():
                        variant = self.features.variant(condition)
                        finding = Finding(Verdict.HOLDS, METHOD, variant, covers, certificate=proof)
                        self._best.record({condition: finding})
        except LimitError as limit:
            self._limit = limit.with_traceback(None)

    def refute(self, budget: Budget) -> None:
        with suppress(LimitError), self._best.attempt("smt engine, bounded model checking"):
            search = BoundedSearch(self._model, self.prover, budget)
            self._too_long_to_replay = search.too_long_to_replay
            for condition, example in search.refute(self._best.open):
                finding = Finding(Verdict.FAILS, METHOD, counterexample=example)
                self._best.record({condition: finding})

    def warnings(self) -> list[str]:
        """A hint need not hold between instant moves, so only a proof by whole steps judges it."""
        return [
            f"{hint.place}: the invariant {hint.text} could not be proved, and was not used"
            for hint in (
                self._of_whole_steps.search.unproved_hints() if self._of_whole_steps else ()
            )
        ]

    def explain_unknowns(self, budget: Budget, *, explored: Scheme | None) -> None:
        """Add to each unknown where its proof stopped. `explored` is what else was tried."""
        for condition in self._best.open:
            finding = self._best.findings[condition]
            try:
                reason, obstacle = self._why_not(condition, budget)
            except LimitError as limit:
                timed_out = explored and isinstance(explored.limit, OutOfTimeError)
                if timed_out and isinstance(limit, OutOfTimeError):
                    continue  # the reason says so already
                reason, obstacle = f"no proof was found: {limit}", None
            if explored and finding.reason:
                reason = f"{finding.reason}, and {reason}"
            self._best.record({condition: replace(finding, reason=reason, obstacle=obstacle)})

    def _why_not(self, condition: Condition, budget: Budget) -> tuple[str, Obstacle | None]:
        """Raises the limit that stopped the proof, if no state is to blame."""
        if length := self._too_long_to_replay.get(condition):
            return (
                f"the solver sees a violation about {length:,} steps from the start, which is "
                "too far to replay; try smaller parameters"
            ), None
        for lemma, goal in self.prover.open_goals([condition]):
            if self.prover.attempt(lemma).undecided:
                raise UndecidedError
            if obstacle := obstacle_to(goal, self.prover.facts, budget):
                return _in_words(obstacle, self._model), obstacle
        raise self._limit or UndecidedError()


def _in_words(obstacle: Obstacle, model: Model) -> str:
    if isinstance(model, NetworkModel):  # the state is in variables that the user never wrote
        return (
            f"the proof that {obstacle.claim} stops at a state not known to be reachable; "
            "with fixed parameters and finite capacities, every state can be checked instead"
        )
    where = show_description({**obstacle.parameters, **obstacle.state})
    text = f"the proof that {obstacle.claim} stops at {where}, a state not known to be reachable"
    if not obstacle.suggestion:
        return text
    return (
        f'{text}; if it is not, add an invariant that rules it out, such as "{obstacle.suggestion}"'
    )
