"""Confirm the findings about one model."""

from __future__ import annotations

from functools import cache, cached_property
from typing import TYPE_CHECKING, assert_never

from schemeverify.budget import Budget
from schemeverify.errors import InputError, LimitError
from schemeverify.model.base import Model
from schemeverify.model.coverage import of_rules, of_states
from schemeverify.model.descriptions import show_description
from schemeverify.model.expressions import TRUE, constant, is_unlimited, substitute
from schemeverify.model.features import Features
from schemeverify.results.certificates import Proof
from schemeverify.results.checks import CheckResult
from schemeverify.results.findings import Finding, Witness
from schemeverify.results.verdicts import Condition, Values, Verdict
from schemeverify.verification.trusted.counterexamples import confirm_counterexample
from schemeverify.verification.trusted.finite import FiniteScheme, confirm_finite
from schemeverify.verification.trusted.replay import RejectedError, require, require_covers
from schemeverify.verification.trusted.witnesses import confirm_witness

if TYPE_CHECKING:
    from schemeverify.verification.trusted.proofs import ProofChecker


class FindingChecker:
    def __init__(self, model: Model, result: CheckResult, budget: Budget) -> None:
        self._model = model
        self._result = result
        self._budget = budget
        self._finite = cache(lambda states: FiniteScheme(self._model, states, budget))

    @property
    def subject(self) -> Model:
        return self._model

    def model(self) -> str:
        """Take on the settings that the result was made with, unless the user gave others."""
        saved, model = self._result.model, self._model
        missing = {n: v for n, v in saved.settings.items() if n not in model.origin.all_settings}
        mismatch = "the result belongs to another model, or to other parameter values"
        try:
            self._model = model.with_parameters(**missing)
        except InputError:
            raise RejectedError(mismatch) from None
        require(saved.fingerprint in (None, self._model.origin.fingerprint), mismatch)
        origin = self._model.origin
        for name, value in (*saved.parameters.items(), *saved.settings.items()):
            actual = {**origin.all_settings, **origin.parameters}.get(name)
            same = actual == value and isinstance(actual, bool) == isinstance(value, bool)
            stated = show_description({name: value})
            require(same, f"the result says {stated}, which is not so in the model checked")
        if saved.fingerprint is None:
            return "the parameters agree; the result has no fingerprint"
        return "the same model, with the same parameters"

    def _instance(self, parameters: Values) -> Model:
        ranged = set(parameters) == set(self._result.for_all)
        require(ranged, "the evidence does not set just the parameters that the result ranges over")
        if not parameters:
            return self._model
        try:
            rules = self._model.rules_for_all(self._result.for_all)
            instance = self._model.with_parameters(**parameters)
        except InputError as error:
            raise RejectedError(error.lines[0]) from None
        values = {name: constant(value) for name, value in parameters.items()}
        for symbol in rules.open_parameters:
            value = values[symbol.name]
            fits = symbol.kind.admits(value.kind) and not is_unlimited(value)
            require(fits, f"{symbol.name} is not {symbol.kind.value}")
        for claim in rules.assumptions:
            require(substitute(claim.expression, values) == TRUE, f"it breaks {claim.text}")
        return instance

    def finding(self, condition: Condition, finding: Finding) -> str:
        match finding.verdict:
            case Verdict.HOLDS:
                return self._success(condition, finding)
            case Verdict.FAILS:
                detail = self._failure(condition, finding)
                proof = finding.certificate or finding.covers
                require(not proof, "it is said to fail, yet has a proof")
                return detail
            case Verdict.UNKNOWN:
                evidence = finding.certificate or finding.covers or finding.counterexample
                require(not evidence, "it is said to be unknown, yet has evidence")
                return "unknown"
            case _:
                assert_never(finding.verdict)

    def _success(self, condition: Condition, finding: Finding) -> str:
        require(not finding.counterexample, "it is said to hold, yet has a counterexample")
        if not (certificate := finding.certificate):
            raise RejectedError("it is said to hold, but has no certificate")
        if isinstance(certificate, Proof):
            self._proofs.confirm(condition, certificate)
            variant = self._proofs.features.variant(condition)
            require(finding.variant == variant, f"the variant that applies is {variant}")
            require_covers(finding.covers, of_rules(self._proofs.rules))
            return "holds; the solver confirms every obligation"
        require(not self._result.for_all, "one finite scheme says nothing of other values")
        scheme = self._finite(certificate.states)
        confirm_finite(scheme, condition, certificate)
        variant = Features.of(scheme.event_lists).variant(condition)
        require(finding.variant == variant, f"the variant that applies is {variant}")
        require_covers(finding.covers, of_states(certificate.states))
        return f"holds on all {certificate.states:,} states"

    @cached_property
    def _proofs(self) -> ProofChecker:
        from schemeverify.verification.trusted.proofs import ProofChecker  # loads Z3

        return ProofChecker(self._model, self._result.for_all, self._budget)

    def _failure(self, condition: Condition, finding: Finding) -> str:
        if not (example := finding.counterexample):
            raise RejectedError("it is said to fail, but has no counterexample")
        model = self._instance(example.parameters)
        ends = confirm_counterexample(model, condition, example, self._budget)
        if condition is Condition.MONOTONICITY and (
            self._result.earlier is not None or not self._result.witness
        ):
            features = Features.of({str(example.event): end} for end in ends if end.clocks)
            lack = "with several clocks and speeds it needs a witness"
            if features.beyond_theory and self._result.earlier is not None:
                raise LimitError(f"{lack}, which a check of all clocks gives")
            require(not features.beyond_theory, lack)
        return "fails; the counterexample replays"

    def witness(self, witness: Witness) -> str:
        claimed = self._result.conditions.get(Condition.MONOTONICITY)
        refuted = claimed is not None and claimed.verdict is Verdict.FAILS
        require(refuted, "there is a witness, yet monotonicity is not said to fail")
        confirm_witness(self._instance(witness.parameters), witness, self._budget)
        return "one clock is shorter, and the event comes later"
