"""The reports of `compare` and `extract`."""

from __future__ import annotations

from schemeverify.model.base import Model, show_description
from schemeverify.report.arguments import proof_in_words, write_arguments
from schemeverify.report.decisions import decision_in_words, write_grounds
from schemeverify.report.page import Page
from schemeverify.report.summary import state_in_words, subject_in_words
from schemeverify.report.traces import write_witness_tables
from schemeverify.results.comparisons import Comparison, Exclusion, Extraction, Subscheme
from schemeverify.results.steps import spell
from schemeverify.results.verdicts import Verdict
from schemeverify.verification.trusted.order_question import OrderQuestion

DEFINITIONS = {
    "subscheme": "the graph of SMALL is part of that of BIG, which may have more clocks and speed",
    "inclusion": "from its own initial state, BIG can follow every string of SMALL",
    "earlier": "on the same clocks, no watched event is later in BIG",
}
_LACKS = {"clocks": "a clock", "speed": "the speed", "routing": "the routing"}


def write_comparison(page: Page, asked: OrderQuestion, result: Comparison) -> None:
    write_verdicts(page, result, asked.slow, asked.fast)
    if witness := result.witness:
        page.heading("The two runs")
        instance = asked.at(witness.parameters)
        write_witness_tables(page, (instance.slow, instance.fast), witness, ("SMALL", "BIG"))


def write_verdicts(
    page: Page, result: Comparison, small: Model | None = None, big: Model | None = None
) -> None:
    page.answer(*decision_in_words(result))
    write_grounds(page, result)
    page.table(subject_rows(result), wrap=True)
    for mapping in mappings_of(result):
        page.say(mapping)
    page.table(comparison_rows(result, small, big), wrap=True)
    # Where both hold, what the embedding alone would show adds nothing to the answer.
    settled = result.verdict is Verdict.HOLDS and result.subscheme.verdict is Verdict.HOLDS
    if result.subscheme.conclusion and not settled:
        page.say(embedding_in_words(result.subscheme))
    write_arguments(page, result.earlier)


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
) -> list[tuple[str, Verdict, str]]:
    earlier, inclusion = result.earlier, result.inclusion
    lack = inclusion.counterexample and exclusion_in_words(inclusion.counterexample)
    proved = earlier.argument and proof_in_words(earlier)
    models = (None, None) if result.for_all else (small, big)
    embedding = result.subscheme.reason or _map(result.subscheme, *models)
    return [
        ("subscheme", result.subscheme.verdict, embedding),
        ("inclusion", inclusion.verdict, lack or inclusion.covers or inclusion.reason or ""),
        (
            "earlier",
            earlier.verdict,
            proved or ("the two runs show a delay" if result.witness else ""),
        ),
    ]


def embedding_in_words(subscheme: Subscheme) -> str:
    opening = "From the embedding" if subscheme.verdict is Verdict.HOLDS else "With no embedding"
    return f"{opening}: {subscheme.conclusion}."


def exclusion_in_words(exclusion: Exclusion) -> str:
    where = f"with {show_description(exclusion.parameters)}, " if exclusion.parameters else ""
    when = f"after '{spell(exclusion.string)}'" if exclusion.string else "at the start"
    return f"{where}{when}, BIG lacks {_LACKS[exclusion.kind]} of {exclusion.event} that SMALL has"


def _map(subscheme: Subscheme, small: Model | None, big: Model | None) -> str:
    if subscheme.map is not None:
        moved = [f"{name} becomes {to}" for name, to in subscheme.map.items() if name != to]
        rest = "; the rest stay" * (len(moved) < len(subscheme.map))
        return f"in BIG, {', '.join(moved)}{rest}" if moved else "each state is its own image"
    images = subscheme.images or ()
    state, image = next((pair for pair in images if pair[0] != pair[1]), images[0])
    return f"for example, {state_in_words(state, small)} becomes {state_in_words(image, big)}"


def write_extraction(page: Page, result: Extraction, big: str) -> None:
    page.say(f"On these clocks, {big} repeats SMALL's run.", bold=True)
    page.table(((e, " ".join(map(str, times))) for e, times in result.clocks.items()), wrap=True)
    page.say("The other clocks never run out. The epochs in both are:")
    page.table(((e, " ".join(map(str, times))) for e, times in result.epochs.items()), wrap=True)
    page.say(
        "No clock is shorter than SMALL's." if result.longer else "Some clock had to be shorter."
    )
