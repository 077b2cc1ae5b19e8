"""`check --for-all`: prove the conditions for all values of some parameters, or refute them.

Proofs treat the parameters as unknowns. Counterexamples come from ordinary checks at the smallest
values for which a proof does not go through.
"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import z3
from immutabledict import immutabledict

from schemeverify.budget import Budget
from schemeverify.errors import InputError, LimitError
from schemeverify.model.base import Model
from schemeverify.model.descriptions import how_to_exclude, show_description
from schemeverify.model.expressions import symbols
from schemeverify.results.checks import CheckResult
from schemeverify.results.findings import Witness
from schemeverify.results.verdicts import Condition, Subject, Values, Verdict
from schemeverify.verification.conditions.best_findings import BestFindings
from schemeverify.verification.conditions.check_run import (
    FEW_STATES,
    NONE_FOUND,
    NONE_IF_HOLDS,
    CheckRun,
)
from schemeverify.verification.conditions.solver_run import METHOD, SolverRun
from schemeverify.verification.conditions.strategies import MORE_STATES
from schemeverify.verification.invariants.parameters import require_consistent, smallest_values

_FIRST_TRIES = 6
_MOST_TRIES = 60


class AllValuesRun:
    def __init__(
        self, model: Model, names: Sequence[str], max_states: int, length: int, budget: Budget
    ) -> None:
        self._model = model
        self._names = tuple(names)
        self._rules = model.rules_for_all(names)
        self._max_states = max_states
        self._length = length
        self._budget = budget
        self._tried: list[Values] = []
        self._witness: tuple[Witness | None, str | None] = None, NONE_FOUND
        self.best = BestFindings(METHOD)
        self.solver_run: SolverRun | None = None

    def run(self) -> CheckResult:
        rules, budget = self._rules, self._budget.reserving(0.1)
        try:
            self.solver_run = solver_run = SolverRun(self._model, rules, self.best, budget)
            require_consistent(solver_run.encoding, budget)
            self._require_good_start(solver_run, budget)
        except LimitError as limit:
            self.best.give_up(str(limit))
            return self._result()
        with suppress(LimitError):  # most failures show at once, and spare the search for a proof
            if values := smallest_values(
                solver_run.encoding, solver_run.encoding.terms.true, (), budget
            ):
                self._refute_at(values, budget.share(0.2), thorough=False)
        solver_run.prove(budget.share(1))
        self._try_unproved_values(solver_run, _FIRST_TRIES, budget.share(0.4))
        for turns in budget.rounds():
            solver_run.prove(proof := turns.share(0.6), hard=True)
            self._try_unproved_values(solver_run, _MOST_TRIES, turns if proof.cut_short else budget)
            if not (self.best.open and proof.cut_short):
                break
        solver_run.explain_unknowns(self._budget, explored=None)
        return self._result()

    def _require_good_start(self, solver_run: SolverRun, budget: Budget) -> None:
        encoding = solver_run.encoding
        if values := smallest_values(encoding, z3.Not(encoding.starts_well), (), budget):
            self._check_at(values, budget, thorough=False)  # raises the fault
            raise LimitError(f"the start is undefined with {show_description(values)}")

    def _try_unproved_values(self, solver_run: SolverRun, most: int, budget: Budget) -> None:
        """Check the model at the smallest values that no proof covers, up to `most` in all."""
        with suppress(LimitError):
            while self.best.open and len(self._tried) < most:
                prover = solver_run.prover
                doubt = prover.doubt(self.best.open)
                if not (values := smallest_values(prover.encoding, doubt, self._tried, budget)):
                    return
                self._tried.append(values)
                self._refute_at(values, budget, thorough=True)

    def _refute_at(self, values: Values, budget: Budget, *, thorough: bool) -> None:
        with self.best.attempt(f"search for a counterexample with {show_description(values)}"):
            self._record(values, self._check_at(values, budget, thorough=thorough))

    def _check_at(self, values: Values, budget: Budget, *, thorough: bool) -> CheckResult:
        try:
            check_run = CheckRun(self._model.with_parameters(**values), self._length, self._budget)
            check_run.explore(min(FEW_STATES, self._max_states), budget.share(0.5))
            if thorough and set(check_run.best.open) & set(self.best.open):
                check_run.explore(min(MORE_STATES, self._max_states), budget.share(0.3))
                check_run.prove(budget.share(0.3))
                check_run.refute(budget.share(0.5))
            return check_run.result()
        except InputError as error:
            raise InputError(*error.lines, how_to_exclude(values)) from None

    def _record(self, values: Values, result: CheckResult) -> None:
        for condition in self.best.open:
            finding = result.conditions[condition]
            if example := finding.counterexample:
                finding = replace(finding, counterexample=replace(example, parameters=values))
                self.best.record({condition: finding})
                if condition is Condition.MONOTONICITY:
                    witness = result.witness and replace(result.witness, parameters=values)
                    self._witness = witness, result.no_witness

    def _subject(self) -> Subject:
        """The model as the result names it, less the parameters that depend on open ones."""
        subject, names = self._model.origin.subject, self._rules.names
        derived = {n for n, value in names.items() if symbols(value) and n not in self._names}
        kept = {n: value for n, value in subject.parameters.items() if n not in derived}
        return replace(subject, parameters=immutabledict(kept))

    def _result(self) -> CheckResult:
        origin, solver_run = self._model.origin, self.solver_run
        findings = {
            str(c): replace(f, variant=f.variant or solver_run.features.variant(c))
            if solver_run
            else f
            for c, f in self.best.findings.items()
        }
        holds = findings[Condition.MONOTONICITY].verdict is Verdict.HOLDS
        unused = [name for name in self._names if name in origin.settings]
        warnings = [f"{name} ranges over all values, so its setting is not used" for name in unused]
        return CheckResult(
            self._subject(),
            immutabledict(findings),
            *((None, NONE_IF_HOLDS) if holds else self._witness),
            for_all=self._names,
            warnings=(*origin.caveats, *warnings, *(solver_run.warnings() if solver_run else ())),
        )
