"""The report of `check`: the answer in plain words, then the conditions."""

from __future__ import annotations

from typing import assert_never

from schemeverify.formats.networks.model import NetworkModel
from schemeverify.model.base import INACTIVE, Activity, Model
from schemeverify.model.descriptions import show_description
from schemeverify.report.arguments import (
    listed,
    sentence,
    witness_in_lines,
    write_arguments,
)
from schemeverify.report.decisions import decision_in_words, write_grounds
from schemeverify.report.page import Page, count
from schemeverify.report.summary import state_in_words, write_size, write_subject, write_warnings
from schemeverify.results.checks import CheckResult
from schemeverify.results.confirmations import RecheckResult
from schemeverify.results.findings import Counterexample, Finding
from schemeverify.results.steps import spell
from schemeverify.results.verdicts import Condition, Verdict

_LONGEST_REPEATED = 44
_MOST_REPLAYED = 1000  # steps, merely to word one row
_RECHECKED = {Verdict.HOLDS: "confirmed", Verdict.FAILS: "rejected", Verdict.UNKNOWN: "unconfirmed"}
_MODELS = ("model", "SMALL", "BIG")  # the subjects under which `recheck` identifies a model


def write_check(page: Page, result: CheckResult, model: Model | None = None) -> None:
    write_answer(page, result, model)
    if result.earlier is None:
        write_conditions(page, result, model)
    elif result.verdict is Verdict.UNKNOWN:
        write_arguments(page, result.earlier.arguments)


def write_answer(page: Page, result: CheckResult, model: Model | None) -> None:
    """The answer and its cause, and then what it is about."""
    page.answer(*answer_in_words(result, model))
    write_grounds(page, result)
    if result.relevance and result.relevance.unchanged:
        page.say(f"The times of {listed(result.relevance.unchanged)} do not move at all.")
    page.gap()
    for line in diagnosis_in_words(result):
        page.say(line)
    page.gap()
    write_subject(page, result.model, result.for_all)
    proved = all(finding.method == "smt" for finding in result.conditions.values())
    if result.scheme and (result.scheme.complete or not proved):
        write_size(page, result.scheme)
    if result.scheme:
        write_warnings(page, result.scheme, model)


def write_conditions(page: Page, result: CheckResult, model: Model | None) -> None:
    whole = ", for the whole model with any of its clocks shortened" * (result.earlier is not None)
    page.heading(f"Glasserman and Yao's conditions{whole}")
    page.table(condition_rows(result, model), wrap=True)
    commuting, monotone = (
        result.conditions[name].verdict is Verdict.HOLDS
        for name in (Condition.COMMUTING, Condition.MONOTONICITY)
    )
    if monotone and not commuting:
        page.say("Commuting is a stronger condition, which a monotone model need not meet.")


def write_condition_asked(page: Page, result: CheckResult, name: str) -> None:
    """The answer to `--condition`, where that is not monotonicity."""
    finding = result.conditions[name]
    verb = "is unknown" if finding.verdict is Verdict.UNKNOWN else finding.verdict
    page.answer(sentence(f"{condition_name(name, finding)} {verb}"))
    page.gap()


def answer_in_words(result: CheckResult, model: Model | None) -> list[str]:
    """A headline, and what follows it."""
    finding = result.conditions[Condition.MONOTONICITY]
    if result.earlier is not None:
        return decision_in_words(result)
    if finding.verdict is Verdict.HOLDS:
        return [
            "Monotone: shorter clocks never make any event happen later.",
            _what_monotone_covers(model),
            *[f"That is proved on {finding.covers}."] * bool(result.for_all),
        ]
    if finding.verdict is Verdict.UNKNOWN:
        return [
            "Unknown: monotonicity is neither proved nor refuted.",
            sentence(finding.reason or ""),
        ]
    if finding.verdict is not Verdict.FAILS:
        assert_never(finding.verdict)
    if witness := result.witness:
        return [
            "Not monotone: a shorter clock can make an event happen later.",
            *witness_in_lines(witness),
        ]
    return [
        f"No guarantee: condition ({finding.variant}), which would rule out any delay, fails.",
        f"No run with a delay was found either: {result.no_witness}.",
    ]


def _what_monotone_covers(model: Model | None) -> str:
    """The theorems speak of events with clocks. An induced event may also depend on the state."""
    if isinstance(model, NetworkModel):  # its services fix its exits, unless batches vary in size
        follows = all(it.batch.fixed for it in model.network.stations if it.batch)
    else:
        follows = model is not None and not model.induced
    if follows:
        return "So no speed-up can lower any throughput, whatever the distributions of the times."
    return (
        "That holds for the events with clocks, whatever the distributions of the times. "
        "To ask about an induced event, add --watch EVENT."
    )


def diagnosis_in_words(result: CheckResult) -> list[str]:
    if not (diagnosis := result.diagnosis):
        return []
    label = "Cause" if diagnosis.repair else "Possible cause"
    # Below a guarantee, a bare cause would read as the cause of that.
    lines = ["The model as a whole is not monotone."] * bool(result.guarantees)
    lines += [f"{label}: {cause.text}." for cause in diagnosis.causes]
    if diagnosis.repair:
        lines.append(f"Repair, checked to be monotone: {'; '.join(diagnosis.repair)}.")
    return lines


def condition_name(name: str, finding: Finding) -> str:
    if name == Condition.ROUTING:
        return "state-independent routing"
    return f"{name} ({finding.variant})" if finding.variant else name


def condition_rows(result: CheckResult, model: Model | None = None) -> list[tuple[str, str, str]]:
    rows: list[tuple[str, str, str]] = []
    said: dict[str, str] = {}
    for name, finding in result.conditions.items():
        detail = finding.reason or ""
        if finding.covers:
            detail = f"on {finding.covers}" + ", by the solver" * (finding.method == "smt")
        if finding.counterexample:
            detail = counterexample_in_words(finding.counterexample, model)
        brief = finding.verdict is Verdict.HOLDS and len(detail) < _LONGEST_REPEATED
        if not brief and said.setdefault(detail, name) != name:
            detail = f"as for {said[detail]}"
        rows.append((condition_name(name, finding), finding.verdict, detail))
    return rows


def counterexample_in_words(example: Counterexample, model: Model | None) -> str:
    first, second, event = spell(example.first), spell(example.second), example.event
    instance = model.with_parameters(**example.parameters) if model else None
    what = {
        "interruption": f"'{second}' cancels a clock of {event}",
        "slowdown": f"'{second}' slows {event}",
        "labels": f"{event} has more clocks or more speed after '{first}' than after '{second}'",
        "states": f"'{first}' and '{second}' reach different states",
        "routing": f"{event} is routed one way after '{first}' and another after '{second}'",
    }[example.kind]
    steps = len(example.prefix) + len(example.second)
    if example.kind == "labels" and instance and steps <= _MOST_REPLAYED:
        one, other = activities_after(instance, example)
        instead = clocks_left(other, one) if other.clocks else "not"
        what = f"{event} {clocks_left(one, other)} after '{first}', but {instead} after '{second}'"
    where = f"with {show_description(example.parameters)}, " if example.parameters else ""
    return f"{where}from {state_in_words(example.state, instance)}: {what}"


def activities_after(model: Model, example: Counterexample) -> tuple[Activity, Activity]:
    """Of the counterexample's event, after the first string and after the second."""
    assert example.event is not None
    ends = (model.after(example.prefix + string) for string in (example.first, example.second))
    first, second = (model.event_list(end).get(example.event, INACTIVE) for end in ends)
    return first, second


def clocks_left(activity: Activity, other: Activity) -> str:
    """What sets `activity` apart from `other`, as the predicate of a sentence."""
    if not activity.clocks:
        return "is not active"
    if activity.clocks == other.clocks or not activity.speed:
        return f"runs at speed {activity.speed}"
    if activity.clocks + other.clocks == 1:
        return "is active"
    speed = f" at speed {activity.speed}" if other.clocks and activity.speed != other.speed else ""
    return f"has {count(activity.clocks, 'clock')}{speed}"


def write_recheck(page: Page, result: RecheckResult) -> None:
    headline = {
        Verdict.HOLDS: "Confirmed: all the evidence stands.",
        Verdict.FAILS: "Rejected: the evidence does not show what the result claims.",
        Verdict.UNKNOWN: "Unconfirmed: some of the evidence could not be checked.",
    }[result.verdict]
    if not result.evidence:
        headline = "Nothing to confirm: the result decides no condition."
    elif result.verdict is Verdict.HOLDS and result.not_checked:
        headline = "Confirmed in part: the verdict stands, but some claims were not checked."
    rejected = [item for item in result.evidence if item.verdict is Verdict.FAILS]
    if any(item.subject in _MODELS for item in rejected):
        page.answer(
            "Rejected: the model is not the one that the result was saved for.",
            "So no evidence was checked. Give the model as it was, or save a new result.",
        )
    else:
        page.answer(headline)
    for item in rejected:
        page.say(f"For {item.subject}: {item.detail}.")
    rows = [
        (_RECHECKED[item.verdict], item.subject, "see above" if item in rejected else item.detail)
        for item in result.evidence
    ]
    rows += (("not checked", item.subject, item.reason) for item in result.not_checked)
    if rows:
        page.table(rows, wrap=True)
