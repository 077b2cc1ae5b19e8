"""Decide the conditions on the states that have been explored.

A violation among them gives `fails`. Finding none gives `holds` only if every reachable state was
explored, and `unknown` otherwise.
"""

from __future__ import annotations

from dataclasses import replace

from schemeverify.budget import Budget
from schemeverify.errors import LimitError
from schemeverify.model.coverage import of_states
from schemeverify.results.certificates import Certificate, Congruence, Exhaustion
from schemeverify.results.findings import Counterexample, Finding
from schemeverify.results.verdicts import Condition, Verdict
from schemeverify.scheme.graph import Scheme
from schemeverify.verification.conditions import enumeration
from schemeverify.verification.conditions.diamonds import (
    CornerSearch,
    diamond_counterexample,
    open_diamonds,
)
from schemeverify.verification.conditions.local import (
    LocalFindings,
    interruption_counterexample,
    local_findings,
    routing_counterexample,
)
from schemeverify.verification.conditions.weights import find_weights

Findings = dict[Condition, Finding]

# Where diamonds do not decide permutability, short strings are tried, up to this many.
_MOST_STRINGS = 100_000
_STRINGS_PER_STATE = 20


def decide(scheme: Scheme, length: int, budget: Budget) -> Findings:
    """Decide every condition for strings of any length.

    `length` matters only where a step can disable another, so that diamonds are not enough.
    """
    decider = _Decider(scheme, "explicit")
    try:
        local = decider.local_conditions(budget)
        search = CornerSearch(scheme)
        try:
            mismatch = search.run(budget)
        finally:  # an open diamond refutes commuting even if following it runs out of time
            if diamond := search.first_open:
                decider.refute(Condition.COMMUTING, diamond_counterexample(scheme, diamond))
        decider.accept(Condition.COMMUTING)
        congruence = search.congruence() if scheme.complete and not mismatch else None
        if local.persistent:
            decider.refute(Condition.PERMUTABILITY, mismatch)
            decider.accept(Condition.PERMUTABILITY, congruence)
        decider.refute(Condition.MONOTONICITY, mismatch)
        decider.accept(Condition.MONOTONICITY, congruence)
        if not local.persistent:
            decider.permutability_without_diamonds(mismatch, length, budget)
    except LimitError as limit:
        decider.give_up(limit)
    return decider.findings


def decide_by_enumeration(scheme: Scheme, length: int, budget: Budget) -> Findings:
    """Apply the definitions to strings up to `length`, using no theorem about them."""
    decider = _Decider(scheme, "enumerate")
    try:
        decider.local_conditions(budget, monotonicity=False)
        if diamond := next(open_diamonds(scheme, budget), None):
            decider.refute(Condition.COMMUTING, diamond_counterexample(scheme, diamond))
        decider.accept(Condition.COMMUTING)
        found = enumeration.enumerate_strings(
            scheme, enumeration.permutability, length, budget.share(0.5)
        )
        decider.conclude(Condition.PERMUTABILITY, found)
        found = enumeration.enumerate_strings(scheme, enumeration.monotonicity, length, budget)
        decider.refute(Condition.MONOTONICITY, found.counterexample or decider.routing)
        decider.conclude(Condition.MONOTONICITY, found)
    except LimitError as limit:
        decider.give_up(limit)
    return decider.findings


class _Decider:
    """Collects findings. The first for a condition is kept, so refute before accepting."""

    def __init__(self, scheme: Scheme, method: str) -> None:
        self._scheme = scheme
        self._method = method
        self.findings: Findings = {}
        self.routing = routing_counterexample(scheme)

    def _record(self, condition: Condition, finding: Finding) -> None:
        self.findings.setdefault(condition, finding)

    def refute(self, condition: Condition, counterexample: Counterexample | None) -> None:
        if counterexample:
            self._record(
                condition, Finding(Verdict.FAILS, self._method, counterexample=counterexample)
            )

    def accept(self, condition: Condition, certificate: Certificate | None = None) -> None:
        """Record that every explored state passed."""
        scheme, states = self._scheme, len(self._scheme.states)
        if scheme.complete:
            covers = self._covers()
            certificate = certificate or Congruence(states)
            finding = Finding(Verdict.HOLDS, self._method, covers=covers, certificate=certificate)
        else:
            reason = (
                f"no violation in the first {states:,} states, but there are more "
                f"({scheme.stopped_by})"
            )
            if scheme.limit is None:  # any other limit says itself what to try
                reason += "; raise that, or give the model smaller sizes"
            finding = Finding(Verdict.UNKNOWN, self._method, reason=reason)
        self._record(condition, finding)

    def _covers(self) -> str:
        return of_states(len(self._scheme.states))

    def give_up(self, limit: LimitError) -> None:
        reason = f"not all states were checked ({len(self._scheme.states):,} found): {limit}"
        for condition in Condition:
            self._record(condition, Finding(Verdict.UNKNOWN, self._method, reason=reason))

    def local_conditions(self, budget: Budget, *, monotonicity: bool = True) -> LocalFindings:
        self.refute(Condition.ROUTING, self.routing)
        self.accept(Condition.ROUTING)
        found = local_findings(self._scheme, budget)
        # Cancelling or slowing a running clock comes first, since that gives a witness.
        losses = sorted(found.interruptions, key=lambda loss: not loss.running)
        interruptions = [loss for loss in losses if loss.kind == "interruption"]
        to_others = [loss for loss in losses if loss.kind == "interruption" or not loss.to_itself]
        refuted = {Condition.NONINTERRUPTION: interruptions, Condition.COMMUTING: to_others}
        if monotonicity:
            refuted[Condition.MONOTONICITY] = to_others or losses
        for condition, causes in refuted.items():
            if causes:
                self.refute(condition, interruption_counterexample(self._scheme, causes[0]))
        self.accept(Condition.NONINTERRUPTION)
        self.refute(Condition.COMMUTING, self.routing)
        if monotonicity:
            self.refute(Condition.MONOTONICITY, self.routing)
        return found

    def permutability_without_diamonds(
        self, mismatch: Counterexample | None, length: int, budget: Budget
    ) -> None:
        """A mismatch of corners is still a counterexample, but a shorter one may exist."""
        scheme, condition = self._scheme, Condition.PERMUTABILITY
        if scheme.complete and not mismatch and (weights := find_weights(scheme, budget)):
            self.accept(condition, weights)
            return
        most = _MOST_STRINGS if scheme.complete else _STRINGS_PER_STATE * len(scheme.states)
        length = len(mismatch.first) - 1 if mismatch else length
        found = enumeration.enumerate_strings(
            scheme, enumeration.permutability, length, budget.share(0.4), min(most, _MOST_STRINGS)
        )
        if mismatch and found.length == length:
            self.refute(condition, mismatch)
        elif scheme.complete and not (found.counterexample or found.exhausted):
            try:
                self._permutability_by_flows(
                    budget.share(0.1) if mismatch else budget.reserving(0.1)
                )
            except LimitError as limit:
                found = replace(found, stopped_by=str(limit))
        if mismatch and not found.counterexample:
            self.refute(condition, replace(mismatch, shortest=False))
        self.conclude(condition, found)

    def _permutability_by_flows(self, budget: Budget) -> None:
        from schemeverify.verification.conditions.flows import decide_by_flows  # loads Z3

        found = decide_by_flows(self._scheme, budget)
        if isinstance(found, Counterexample):
            finding = Finding(Verdict.FAILS, "flows", counterexample=found)
        else:
            finding = Finding(Verdict.HOLDS, "flows", covers=self._covers(), certificate=found)
        self._record(Condition.PERMUTABILITY, finding)

    def conclude(self, condition: Condition, found: enumeration.Enumeration) -> None:
        self.refute(condition, found.counterexample)
        if found.exhausted:
            self.accept(condition, Exhaustion(len(self._scheme.states), found.length))
        reason = f"no violation in strings of length up to {found.length}"
        if not self._scheme.complete:
            reason += f" from the first {self._scheme.expanded:,} states"
        reason += f" ({found.stopped_by or 'longer ones were not tried; raise --length'})"
        self._record(condition, Finding(Verdict.UNKNOWN, self._method, reason=reason))
