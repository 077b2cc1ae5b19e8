"""Put into words whether an event can be later in the fast run, and which proofs were tried."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from itertools import accumulate

from schemeverify.model.descriptions import show_description
from schemeverify.report.page import Page
from schemeverify.results.findings import Witness
from schemeverify.results.orders import Argument, Earlier, Hypothesis, Question, Relevance
from schemeverify.results.verdicts import Verdict

_STANDING = {
    Verdict.HOLDS: "applies",
    Verdict.FAILS: "does not apply",
    Verdict.UNKNOWN: "is not known to apply",
}
_NEEDS = {
    Verdict.HOLDS: "shown",
    Verdict.FAILS: "needed, but false",
    Verdict.UNKNOWN: "needed, but not shown",
}
_GROUNDS = {Verdict.HOLDS: " ({})", Verdict.FAILS: "; in fact, {}", Verdict.UNKNOWN: "; {}"}
# Saved results keep the words on the left, and `recheck` compares them.
_PLAIN = {
    "the race": "the coupling argument",
    "by the race": "by the coupling argument",
    "(R_A): any two events commute if one is relevant to the faster clocks": (
        "condition (R_A), that two events commute if the faster clocks can affect one of them"
    ),
}
_SAFETY = {Verdict.HOLDS: "safe", Verdict.FAILS: "unsafe", Verdict.UNKNOWN: "unknown"}
SAFETY_EXPLAINED = "An event is safe if shortening its clocks, and no others, delays no event."
_MOST_CHANGES = 3
_MOST_NAMES = 8


def sentence(clause: str) -> str:
    return f"{clause[:1].upper()}{clause[1:]}."


def listed(names: Sequence[str], word: str = "and") -> str:
    return f"{', '.join(names[:-1])} {word} {names[-1]}" if names[1:] else "".join(names)


def proof_in_words(earlier: Earlier) -> str:
    """For an answer that holds: what the proof covers, and by which argument."""
    assert earlier.argument
    name = _PLAIN.get(earlier.argument, earlier.argument)
    whose = "Glasserman and Yao's " * name.startswith("Theorem")
    return f"for {earlier.covers}, by {whose}{name}"


def watched_in_words(question: Question) -> str:
    """The object of "never delays"."""
    if len(question.watch) > _MOST_NAMES:
        return f"any of the {len(question.watch)} events asked about"
    return listed(question.watch, "or")


def speedups_in_words(question: Question) -> list[str]:
    many = len(question.faster) > _MOST_NAMES
    faster = f"{len(question.faster)} events" if many else listed(question.faster)
    parts = [f"speeding up {faster}"] * bool(faster)
    return parts + [f"adding occurrences of {listed(question.extra)}"] * bool(question.extra)


def witness_in_lines(witness: Witness, extra: Sequence[str] | None = None) -> list[str]:
    routed = "That is on one choice of routes; over random routes it may still be no later."
    return [sentence(witness_in_words(witness, extra)), *[routed] * bool(witness.routing)]


def witness_in_words(witness: Witness, extra: Sequence[str] | None = None) -> str:
    """`extra` is given for a comparison, even if empty."""
    show = show_description
    if witness.fast.epoch is not None:
        later = f"time {show(witness.fast.epoch)}"
    else:
        later = "never" if witness.fast.until is None else "some later time, or never"
    where = f"with {show(witness.parameters)}, " if witness.parameters else ""
    event = f"{witness.event} number {witness.occurrence}"
    delayed = f"{event} from time {show(witness.slow.epoch)} to {later}"
    changes = [
        f"clock {n} of {e} from {show(witness.time(witness.slow, e, n))} "
        f"to {show(witness.time(witness.fast, e, n))}"
        for e, n in witness.differences
        if extra is None
        or (e not in extra and e in witness.slow.clocks and e in witness.fast.clocks)
    ]
    shortening = listed(changes) if len(changes) <= _MOST_CHANGES else f"{len(changes)} clocks"
    if extra is None:
        return f"{where}shortening {shortening} delays {delayed}"
    given = [f"shortening {shortening}"] * bool(changes)
    for event in extra:
        slow, fast = (
            set(accumulate(r.clocks.get(event, ()))) for r in (witness.slow, witness.fast)
        )
        if added := [show(epoch) for epoch in sorted(fast - slow)]:
            given.append(f"adding {event} at time {listed(added)}")
    how = f"after {listed(given)}" if given else "on the same clock times"
    return f"{where}{how}, the change delays {delayed}"


def write_arguments(page: Page, arguments: Iterable[Argument]) -> None:
    for argument in arguments:
        page.heading(standing_in_words(argument))
        rows = []
        for hypothesis in argument.hypotheses:
            need, claim, why = hypothesis_in_words(hypothesis)
            rows.append((f"{need}:", claim + _GROUNDS[hypothesis.verdict].format(why) * bool(why)))
        page.table(rows, wrap=True)


def standing_in_words(argument: Argument) -> str:
    name = _PLAIN.get(argument.name, argument.name)
    return sentence(f"{name} {_STANDING[argument.verdict]}").removesuffix(".")


def hypothesis_in_words(hypothesis: Hypothesis) -> tuple[str, str, str]:
    """Whether it is met, what it claims, and the grounds if there are any."""
    claim, detail = (_PLAIN.get(it, it) for it in (hypothesis.claim, hypothesis.detail or ""))
    return _NEEDS[hypothesis.verdict], claim, detail


def write_relevance(page: Page, relevance: Relevance) -> None:
    page.heading("Which events affect which")
    page.say("One event triggers another if it can give it a clock or raise its speed.")
    page.table(relevance_rows(relevance), wrap=True)


def relevance_rows(relevance: Relevance) -> list[tuple[str, str]]:
    verb = {"exact": "triggers", "at most": "may trigger", "at least": "triggers at least"}
    rows = [
        (f"{e} {verb[relevance.graph]}", ", ".join(to))
        for e, to in relevance.triggers.items()
        if to
    ]
    rows.append(("affected by the faster events", ", ".join(relevance.relevant)))
    if relevance.influencing:
        rows.append(("affecting the events asked about", ", ".join(relevance.influencing)))
    if relevance.unchanged:
        theorem = "7.3" if relevance.condition.verdict is Verdict.HOLDS else "7.5"
        rows.append((f"not moved at all (Theorem {theorem})", ", ".join(relevance.unchanged)))
    return rows


def safety_rows(verdicts: Mapping[str, Verdict]) -> list[tuple[str, str]]:
    groups = {word: [e for e in verdicts if verdicts[e] is v] for v, word in _SAFETY.items()}
    return [(word, ", ".join(events)) for word, events in groups.items() if events]


def write_safe_clocks(page: Page, verdicts: Mapping[str, Verdict]) -> None:
    page.heading("Which clocks can still be shortened")
    page.say(SAFETY_EXPLAINED)
    page.table(safety_rows(verdicts), wrap=True)
    page.say("'check --faster EVENT' searches longer, and gives the proof or the delay.")
