"""The report of `explain`: the result of `check`, with its counterexample or proof in full."""

from __future__ import annotations

from collections.abc import Sequence

from schemeverify.formats.networks.model import NetworkModel
from schemeverify.model.base import Activity, Model
from schemeverify.model.descriptions import show_description
from schemeverify.model.features import THEOREMS
from schemeverify.report.arguments import write_arguments, write_relevance, write_safe_clocks
from schemeverify.report.page import Page, count
from schemeverify.report.summary import state_in_words
from schemeverify.report.traces import write_strings, write_witness_tables
from schemeverify.report.verdicts import (
    activities_after,
    clocks_left,
    condition_name,
    write_answer,
    write_conditions,
)
from schemeverify.results.certificates import Certificate, Congruence, Exhaustion, Lemma, Proof
from schemeverify.results.checks import CheckResult
from schemeverify.results.findings import Counterexample, Witness
from schemeverify.results.steps import spell
from schemeverify.results.verdicts import Condition, Verdict

DEFINITIONS = {
    Condition.NONINTERRUPTION: "no event cancels another clock",
    Condition.ROUTING: "an event has the same outcomes and probabilities wherever it is active",
    Condition.PERMUTABILITY: "the same events in any feasible order leave the same event list",
    Condition.COMMUTING: (
        "no event cancels or slows another, and any two reach the same state in either order"
    ),
    Condition.MONOTONICITY: (
        "a run that is ahead (it has had each event at least as often) has already started every "
        "clock that the other has, and either has finished it or runs it no slower; "
        "commuting implies it, and it implies the first three"
    ),
}
LEMMAS = {
    Lemma.WELL_FORMED: "no step leaves a range or divides by zero",
    Lemma.NONINTERRUPTION: "no step cancels a clock",
    Lemma.ROUTING: "each event has the same outcomes and probabilities",
    Lemma.NO_SLOWDOWN: "no step slows another event",
    Lemma.PERSISTENCE: "no step keeps another from occurring",
    Lemma.CLOCKS_OR_SPEED: "no event has both several clocks and a speed other than 1",
    Lemma.CLOSED_DIAMONDS: "any two steps, in either order, reach the same state",
    Lemma.FIXED_CHANGES: "each step adds a fixed amount to what the event list depends on",
    Lemma.RELATED_CORNERS: (
        "two steps in either order reach related states, which have equal event lists and stay "
        "related after any step"
    ),
    Lemma.MOVES_END: "every run of instant moves ends",
    Lemma.MOVES_PERSIST: "no step disables an instant move",
}
_TERMS = (
    "A state's event list holds the events that have a clock there; x2 marks two clocks. A string "
    "is a sequence of events, and a^2 is a twice."
)
HEADINGS = {
    "interruption": "A clock is cancelled",
    "slowdown": "A clock is slowed",
    "labels": "The same events, in two orders",
    "states": "Two events that do not commute",
    "routing": "Routing depends on the state",
}


def write_lesson(page: Page, model: Model, result: CheckResult) -> None:
    """What the answer means for the model comes first, and the theory after it."""
    finding = result.conditions[Condition.MONOTONICITY]
    write_answer(page, result, model)
    if witness := result.witness:
        _write_witness(page, model.with_parameters(**witness.parameters), witness)
    if result.safe_to_shorten:
        write_safe_clocks(page, result.safe_to_shorten)
    if finding.verdict is Verdict.HOLDS:
        page.heading("What you may conclude")
        for line in conclusion_in_words(result):
            page.say(line)
    if result.earlier is not None:
        write_arguments(page, result.earlier.arguments)
    if result.relevance:
        write_relevance(page, result.relevance)
    write_conditions(page, result, model)
    page.heading("What the conditions mean")
    page.say(_TERMS)
    rows = ((condition_name(n, f), DEFINITIONS[Condition(n)]) for n, f in result.conditions.items())
    page.table(rows, wrap=True)
    if example := example_of(result):
        _write_counterexample(page, model.with_parameters(**example.parameters), example)
    if finding.verdict is Verdict.HOLDS:
        page.heading("The proof")
        for opening, items in certificate_in_words(model, finding.certificate):
            page.say(opening)
            page.table(([item] for item in items), wrap=True)


def example_of(result: CheckResult) -> Counterexample | None:
    """The counterexample that `explain` shows, if there is one."""
    findings = (result.conditions[name] for name in (Condition.MONOTONICITY, Condition.COMMUTING))
    return next(filter(None, (finding.counterexample for finding in findings)), None)


def _write_counterexample(page: Page, model: Model, example: Counterexample) -> None:
    page.heading(HEADINGS[example.kind])
    page.say(start_in_words(model, example))
    page.table([("first:", spell(example.first)), ("second:", spell(example.second))], wrap=True)
    write_strings(page, model, example)
    for line in ending_in_words(model, example):
        page.say(line)


def start_in_words(model: Model, example: Counterexample) -> str:
    way = f"reached by {spell(example.prefix)}" if example.prefix else "the initial state"
    where = f"With {show_description(example.parameters)}, start" if example.parameters else "Start"
    return f"{where} in {state_in_words(example.state, model)}, {way}."


def ending_in_words(model: Model, example: Counterexample) -> list[str]:
    if example.event is None:
        return ["The two orders end in different states."]
    first, second = activities_after(model, example)
    describe = _routing if example.kind == "routing" else clocks_left
    lines = [
        f"After the first string, {example.event} {describe(first, second)}; "
        f"after the second it {describe(second, first)}."
    ]
    if example.kind == "routing":
        lines.append(
            "If the choice is really the same, give it the same named outcomes everywhere."
        )
    elif example.kind == "labels" and not example.shortest:
        lines.append("A shorter counterexample may exist.")
    return lines


def _routing(activity: Activity, _: Activity) -> str:
    if len(activity.routing) == 1:
        return "has a single outcome"
    return "takes " + ", ".join(f"{name} with probability {p}" for name, p in activity.routing)


def _write_witness(page: Page, model: Model, witness: Witness) -> None:
    page.heading(
        f"Two runs that differ in {'one clock' if len(witness.differences) == 1 else 'some clocks'}"
    )
    write_witness_tables(page, (model, model), witness, ("slow run", "fast run"))


def certificate_in_words(
    model: Model, certificate: Certificate | None
) -> list[tuple[str, Sequence[str]]]:
    """Sentences, each with the list that it introduces."""
    if isinstance(certificate, Exhaustion):
        longest = count(certificate.length, "step")
        return [(f"No string has more than {longest}, and the definition holds for them all.", ())]
    if isinstance(certificate, Congruence):
        alike = "states that no string can tell apart" if certificate.classes else "the same state"
        claims = [LEMMAS[lemma] for lemma in (Lemma.NONINTERRUPTION, Lemma.NO_SLOWDOWN)]
        claims += [LEMMAS[Lemma.ROUTING], f"any two steps, in either order, reach {alike}"]
        return [(f"The model has {count(certificate.states, 'reachable state')}. In each:", claims)]
    if not isinstance(certificate, Proof):
        return []
    where = " where they hold" * bool(certificate.invariant)
    moves = ", with each instant move as a step of its own" * (certificate.rank is not None)
    lemmas = f"In every state{where}{moves}:", [LEMMAS[it] for it in certificate.obligations]
    if isinstance(model, NetworkModel):  # the formulas are in variables that the user never wrote
        facts = (
            "The solver found facts about the jobs at the stations that hold at the start, and "
            "that every step keeps true. 'schemeverify export --format smt2' prints them."
        )
        return [*[(facts, ())] * bool(certificate.invariant), lemmas]
    parts = [
        ("These hold at the start, and every step keeps them true:", certificate.invariant),
        lemmas,
        ("The relation between the first and the second order is:", certificate.relation),
    ]
    return [(opening, items) for opening, items in parts if items]


def conclusion_in_words(result: CheckResult) -> list[str]:
    finding = result.conditions[Condition.MONOTONICITY]
    commuting = {
        Verdict.HOLDS: [
            "Any two events commute, so the state depends only on how often each occurred."
        ],
        Verdict.FAILS: [
            "The order of events may change the state, but never which events are active later."
        ],
    }
    routes = " and the same routes" if finding.variant not in ("M", "M^×") else ""
    return [
        f"Take two runs with the same start{routes}. If no clock time is longer in the second, "
        "then no occurrence of any event is later in it. So stochastically shorter clocks give "
        "stochastically earlier events, and no throughput falls, whatever the distributions "
        f"(Glasserman and Yao, {THEOREMS[str(finding.variant)]}).",
        "This is about when events happen. It says nothing of queue lengths or waiting times.",
        *commuting.get(result.conditions[Condition.COMMUTING].verdict, ()),
    ]
