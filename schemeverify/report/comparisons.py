"""The reports of `compare` and `extract`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from schemeverify.formats.networks.model import NetworkModel
from schemeverify.model.base import Model
from schemeverify.model.descriptions import show_description
from schemeverify.report.arguments import write_arguments
from schemeverify.report.decisions import decision_in_words, write_grounds
from schemeverify.report.page import Page
from schemeverify.report.summary import state_in_words, subject_in_words
from schemeverify.report.traces import write_witness_tables
from schemeverify.results.comparisons import Comparison, Exclusion, Extraction
from schemeverify.results.steps import spell
from schemeverify.results.verdicts import Verdict
from schemeverify.verification.trusted.order_question import OrderQuestion

_DEFINITIONS = {
    "earlier": "each event asked about is at least as early in BIG, on the same clock times",
    "inclusion": "BIG can follow every sequence of events that SMALL can",
    "subscheme": "SMALL's graph of states is part of BIG's",
}
_DENIALS = {
    "earlier": "some event asked about can be later in BIG, on the same clock times",
    "inclusion": "SMALL has a sequence of events that BIG cannot follow",
    "subscheme": "SMALL's graph of states is not part of BIG's",
}
_LACKS = {"clocks": "a clock", "speed": "the speed", "routing": "the routing"}


def write_comparison(page: Page, asked: OrderQuestion, result: Comparison) -> None:
    _write_answer(page, result)
    if witness := result.witness:
        page.heading("The two runs")
        instance = asked.at(witness.parameters)
        write_witness_tables(page, (instance.slow, instance.fast), witness, ("SMALL", "BIG"))
    _write_theory(page, result, asked.slow, asked.fast)


def write_verdicts(
    page: Page, result: Comparison, small: Model | None = None, big: Model | None = None
) -> None:
    _write_answer(page, result)
    _write_theory(page, result, small, big)


def _write_answer(page: Page, result: Comparison) -> None:
    page.answer(*decision_in_words(result))
    write_grounds(page, result)
    page.table(subject_rows(result), wrap=True)
    for mapping in mappings_of(result):
        page.say(mapping)


def _write_theory(page: Page, result: Comparison, small: Model | None, big: Model | None) -> None:
    page.heading("The verdict, and two properties that can help to prove it")
    rows = [
        (name, verdict, claim + f": {detail}" * bool(detail))
        for name, verdict, claim, detail in comparison_rows(result, small, big)
    ]
    page.table(rows, wrap=True)
    # With a proof of the answer, what the embedding alone would show adds nothing.
    if result.subscheme.verdict is Verdict.HOLDS and result.verdict is not Verdict.HOLDS:
        page.say(embedding_in_words(result, big))
    earlier, unknown = result.earlier, result.verdict is Verdict.UNKNOWN
    write_arguments(page, (a for a in earlier.arguments if unknown or a.name == earlier.argument))


def mappings_of(result: Comparison) -> list[str]:
    return list(filter(None, dict.fromkeys((result.small.mapping, result.big.mapping))))


def subject_rows(result: Comparison) -> list[tuple[str, str]]:
    link, names = result.earlier.question.link, result.for_all
    theirs = [n for n in result.big.parameters if n in (*names, *link) and names]
    return [
        (
            "SMALL",
            subject_in_words(result.small, [n for n in names if n in result.small.parameters]),
        ),
        ("BIG", subject_in_words(result.big, theirs, link)),
    ]


def comparison_rows(
    result: Comparison, small: Model | None, big: Model | None
) -> list[tuple[str, Verdict, str, str]]:
    """Each property's name, the verdict on it, what that means, and the grounds."""
    inclusion, subscheme = result.inclusion, result.subscheme
    lack = inclusion.counterexample and exclusion_in_words(inclusion.counterexample)
    covered = inclusion.covers and f"shown on {inclusion.covers}"
    embedding = subscheme.reason or _map(result, small, big)
    if subscheme.verdict is Verdict.UNKNOWN and result.verdict is not Verdict.UNKNOWN:
        embedding += " (the verdict does not need it)"
    following = lack or covered or inclusion.reason or ""
    mapped = " under the map given" * (subscheme.refuted_map is not None)
    return [
        ("earlier", result.verdict, _meaning("earlier", result.verdict), ""),
        ("inclusion", inclusion.verdict, _meaning("inclusion", inclusion.verdict), following),
        (
            "subscheme",
            subscheme.verdict,
            _meaning("subscheme", subscheme.verdict) + mapped,
            embedding,
        ),
    ]


def _meaning(name: str, verdict: Verdict) -> str:
    if verdict is Verdict.FAILS:
        return _DENIALS[name]
    return "it is not known whether " * (verdict is Verdict.UNKNOWN) + _DEFINITIONS[name]


def embedding_in_words(result: Comparison, big: Model | None) -> str:
    subscheme, conclusion = result.subscheme, str(result.subscheme.conclusion)
    if subscheme.verdict is not Verdict.HOLDS:
        return f"With no embedding: {conclusion}."
    if isinstance(big, NetworkModel):  # the saved conclusion gives the start in variables
        start = "another state" if result.for_all else state_in_words(subscheme.start, big)
        conclusion = conclusion.replace(show_description(subscheme.start), start)
    return f"About the subscheme: {conclusion}."


def exclusion_in_words(exclusion: Exclusion) -> str:
    where = f"with {show_description(exclusion.parameters)}, " if exclusion.parameters else ""
    when = f"after '{spell(exclusion.string)}'" if exclusion.string else "at the start"
    return f"{where}{when}, BIG lacks {_LACKS[exclusion.kind]} of {exclusion.event} that SMALL has"


def _map(result: Comparison, small: Model | None, big: Model | None) -> str:
    """Where SMALL's states lie among BIG's. A network's variables are not named."""
    subscheme, pairs = result.subscheme, result.subscheme.images or ()
    if subscheme.map is not None:
        moved = [f"{name} becomes {to}" for name, to in subscheme.map.items() if name != to]
        if not moved:
            return "each state is the same in both"
        if not any(isinstance(model, NetworkModel) for model in (small, big)):
            rest = ", and the rest stay" * (len(moved) < len(subscheme.map))
            return f"in BIG, {', '.join(moved)}{rest}"
        if small and not result.for_all:
            pairs = ((small.describe(small.initial), subscheme.start),)
    for state, image in pairs:
        one, other = state_in_words(state, small), state_in_words(image, big)
        if one != other:
            return f"for example, SMALL's state '{one}' is BIG's '{other}'"
    return ""


def write_extraction(page: Page, result: Extraction, big: str) -> None:
    page.say(f"On these clock times, {big} repeats SMALL's run.", bold=True)
    page.table(_time_rows(result.clocks), wrap=True)
    page.say("No other clock runs out. In both, the events happen at these times:")
    page.table(_time_rows(result.epochs), wrap=True)
    page.say(
        "No clock time is shorter than SMALL's."
        if result.longer
        else "Some clock time is shorter than SMALL's. That can happen if SMALL cancels a clock, "
        "or has more clocks or more speed."
    )


def _time_rows(table: Mapping[str, Sequence[object]]) -> list[tuple[str, str]]:
    return [(e, " ".join(map(show_description, times)) or "never") for e, times in table.items()]
