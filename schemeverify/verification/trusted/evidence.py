"""Confirm the certificates, counterexamples and witnesses in a result, without searching."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import NamedTuple, assert_never

from immutabledict import immutabledict

from schemeverify.budget import Budget
from schemeverify.errors import InputError, LimitError
from schemeverify.model.base import Model
from schemeverify.results.certificates import Closure, Coupling
from schemeverify.results.checks import CheckResult
from schemeverify.results.comparisons import Comparison
from schemeverify.results.confirmations import Confirmation
from schemeverify.results.findings import Finding
from schemeverify.results.orders import Earlier, FailureFree
from schemeverify.results.verdicts import Condition, Subject, Values, Verdict
from schemeverify.verification.trusted import completion_times
from schemeverify.verification.trusted.comparisons import (
    confirm_closure,
    confirm_coupling,
    confirm_exclusion,
)
from schemeverify.verification.trusted.coupled_states import covers_ties, fits, following
from schemeverify.verification.trusted.coverage import of_question
from schemeverify.verification.trusted.findings import FindingChecker
from schemeverify.verification.trusted.order_question import OrderQuestion, order_question
from schemeverify.verification.trusted.replay import RejectedError, require, require_covers
from schemeverify.verification.trusted.witnesses import confirm_delay


class CheckedEvidence(NamedTuple):
    """The models with the result's settings, and what became of their identity and evidence."""

    models: tuple[Model, ...]
    identity: list[Confirmation]
    evidence: list[Confirmation]


def confirm_check(model: Model, result: CheckResult, budget: Budget) -> CheckedEvidence:
    checker = FindingChecker(model, result, budget)
    identity = attempt("model", checker.model)
    if identity.verdict is not Verdict.HOLDS:
        return CheckedEvidence((), [identity], [])
    evidence = []
    for name, finding in result.conditions.items():
        found = attempt(name, partial(checker.finding, Condition(name), finding))
        evidence += _if_decided(finding.verdict, found)
    if result.earlier is not None:
        evidence += _earlier(checker.subject, None, result, result.earlier, budget)
    elif result.witness:
        evidence.append(attempt("witness", partial(checker.witness, result.witness)))
    return CheckedEvidence((checker.subject,), [identity], evidence)


def confirm_comparison(
    small: Model, big: Model, result: Comparison, budget: Budget
) -> CheckedEvidence:
    checkers = {
        "SMALL": FindingChecker(small, CheckResult(result.small, {}), budget),
        "BIG": FindingChecker(big, CheckResult(result.big, {}), budget),
    }
    identity = [attempt(name, checker.model) for name, checker in checkers.items()]
    if any(item.verdict is not Verdict.HOLDS for item in identity):
        return CheckedEvidence((), identity, [])
    small, big = (checker.subject for checker in checkers.values())
    inclusion = result.inclusion

    def exclusion() -> str:
        if not (example := inclusion.counterexample):
            raise RejectedError("it is said to fail, but has no counterexample")
        fails = inclusion.verdict is Verdict.FAILS and not inclusion.covers
        require(fails, "it has a counterexample, yet is not plainly said to fail")
        asked = order_question(small, big, result.earlier.question, result.for_all)
        confirm_exclusion(_instance_of(asked, example.parameters), example, budget)
        return "fails; the counterexample replays"

    evidence = _earlier(small, big, result, result.earlier, budget)
    if inclusion.verdict is Verdict.FAILS or inclusion.counterexample:
        evidence.append(attempt("inclusion", exclusion))
    return CheckedEvidence((small, big), identity, evidence)


def _if_decided(claimed: Verdict, found: Confirmation) -> list[Confirmation]:
    """An honest `unknown` claims nothing, so it is not counted as confirmed."""
    return [] if claimed is Verdict.UNKNOWN and found.verdict is not Verdict.FAILS else [found]


def _earlier(
    small: Model,
    big: Model | None,
    result: CheckResult | Comparison,
    earlier: Earlier,
    budget: Budget,
) -> list[Confirmation]:
    def confirm() -> str:
        asked, witness = (
            order_question(small, big, earlier.question, result.for_all),
            result.witness,
        )
        proof = earlier.argument or earlier.covers or earlier.covers_ties or earlier.evidence
        match earlier.verdict:
            case Verdict.HOLDS:
                require(not witness, "it is said to hold, yet has a witness")
                confirm_holds(asked, earlier, budget)
                return "holds; every hypothesis is confirmed"
            case Verdict.FAILS:
                if not witness:
                    raise RejectedError("it is said to fail, but has no witness")
                confirm_delay(_instance_of(asked, witness.parameters), witness, budget)
                require(not proof, "it is said to fail, yet has a proof")
                return "fails; the witness replays"
            case Verdict.UNKNOWN:
                require(not (proof or witness), "it is said to be unknown, yet has evidence")
                return "unknown"
            case _:
                assert_never(earlier.verdict)

    return _if_decided(earlier.verdict, attempt("earlier", confirm))


def confirm_holds(asked: OrderQuestion, earlier: Earlier, budget: Budget) -> None:
    if isinstance(proof := earlier.evidence.get("failure_free"), FailureFree):
        _confirm_completion_times(asked, proof, budget)
        _require_only(earlier.evidence, "failure_free")
    else:
        _confirm_argument(asked, earlier.evidence, budget)
    _confirm_coverage(asked, earlier)


def _confirm_coverage(asked: OrderQuestion, earlier: Earlier) -> None:
    coupling = earlier.evidence.get("race")
    ties = not isinstance(coupling, Coupling) or covers_ties(coupling, asked)
    truth = "covers" if ties else "does not cover"
    require(earlier.covers_ties in (None, ties), f"the proof {truth} runs with ties")
    require(ties or earlier.covers, "the coupling does not cover runs with ties")
    require_covers(earlier.covers, of_question(asked, ties=ties))


def _instance_of(asked: OrderQuestion, values: Values) -> OrderQuestion:
    require(asked.allows(values), "its parameters are not among those that the result ranges over")
    return asked.at(values)


def _confirm_completion_times(asked: OrderQuestion, proof: FailureFree, budget: Budget) -> None:
    _reject_any(completion_times.obstacles_in_networks(asked))
    _reject_any(completion_times.obstacles_in_change(asked))
    failure_free = completion_times.failure_free_question(asked)
    _confirm_argument(failure_free, proof.evidence, budget)
    _reject_any(completion_times.obstacles_in_proof(asked, failure_free, proof.evidence))


def _reject_any(obstacles: Iterable[str]) -> None:
    for obstacle in obstacles:
        raise RejectedError(obstacle)


def _confirm_argument(asked: OrderQuestion, evidence: Mapping[str, object], budget: Budget) -> None:
    if isinstance(coupling := evidence.get("race"), Coupling):
        require(fits(coupling, asked), "the roles of the coupling do not answer the question")
        confirm_coupling(asked, coupling, budget)
        _require_only(evidence, "race")
        return
    require(not asked.question.extra, "only a coupling allows for extra epochs")
    asked = asked.with_clocks_for_induced() if asked.watched_induced else asked
    needed = {Condition.MONOTONICITY: (asked.fast, asked.fast_open)}
    if asked.slow is not asked.fast:
        needed[Condition.NONINTERRUPTION] = asked.slow, asked.slow_open
        if not isinstance(inclusion := evidence.get("inclusion"), Coupling):
            raise RejectedError("there is no evidence of inclusion")
        follows = replace(
            inclusion, roles=following(asked).roles, routed=immutabledict(), single=()
        )
        confirm_coupling(asked, follows, budget)
        require(inclusion == follows, "the roles are not those of inclusion")
    elif isinstance(closure := evidence.get("relevance"), Closure):
        confirm_closure(asked, closure, budget)
        _require_only(evidence, "relevance")
        return
    for condition, (model, names) in needed.items():
        finding = evidence.get(condition)
        if not isinstance(finding, Finding) or finding.verdict is not Verdict.HOLDS:
            raise RejectedError(f"there is no evidence of {condition}")
        checker = FindingChecker(model, CheckResult(Subject(), {}, for_all=tuple(names)), budget)
        checker.finding(condition, finding)
    _require_only(evidence, *needed, *(() if asked.slow is asked.fast else ("inclusion",)))


def _require_only(evidence: Iterable[str], *used: str) -> None:
    for name in evidence:
        require(name in used, f"the argument does not use the evidence of {name}")


def attempt(subject: str, confirm: Callable[[], str]) -> Confirmation:
    try:
        return Confirmation(subject, Verdict.HOLDS, confirm())
    except RejectedError as error:
        return Confirmation(subject, Verdict.FAILS, str(error))
    except InputError as error:
        return Confirmation(subject, Verdict.FAILS, f"the model does not fit: {error.lines[0]}")
    except LimitError as limit:
        return Confirmation(subject, Verdict.UNKNOWN, str(limit))
