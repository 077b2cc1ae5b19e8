"""The page of `explain --html` and `compare --html`."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial

from immutabledict import immutabledict

from schemeverify.formats.networks.model import NetworkModel
from schemeverify.model.base import Model
from schemeverify.report import arguments, comparisons, decisions, lesson, summary, verdicts
from schemeverify.report.drawing.dot import Pictures
from schemeverify.report.drawing.schemes import Excerpt, scheme_excerpt
from schemeverify.report.drawing.stations import Remark, network_pictures
from schemeverify.report.pages.differences import changed_rows, changed_stations
from schemeverify.report.pages.goal_plots import goal_plots
from schemeverify.report.pages.rendering import render
from schemeverify.report.pages.string_pairs import StringPair, closing_diamond, string_pair
from schemeverify.report.pages.timelines import timelines
from schemeverify.report.traces import state_printer
from schemeverify.results.checks import CheckResult
from schemeverify.results.comparisons import Comparison
from schemeverify.results.findings import Counterexample, Witness
from schemeverify.results.verdicts import Condition, Verdict
from schemeverify.verification.trusted.order_question import OrderQuestion


@dataclass(frozen=True)
class Example:
    """One pair of strings, with what is said before and after them."""

    heading: str
    opening: str
    walk: StringPair
    ending: Sequence[str]
    excerpt: Excerpt | None = None


def check_page(model: Model, result: CheckResult) -> str:
    finding = result.conditions[Condition.MONOTONICITY]
    holds, stories = finding.verdict is Verdict.HOLDS, []
    if holds and (diamond := closing_diamond(model)):
        closed = "Either order reaches the same state, so it does not matter which comes first."
        stories.append(_example(model, diamond, "A diamond that closes", [closed]))
    if example := lesson.example_of(result):
        instance = model.with_parameters(**example.parameters)
        ending = lesson.ending_in_words(instance, example)
        ending += ["But no string can tell those states apart by an event list."] * holds
        stories.append(_example(instance, example, lesson.HEADINGS[example.kind], ending))
    shown = model.with_parameters(**(example.parameters if example else {}))
    witnessed = model.with_parameters(**result.witness.parameters) if result.witness else model
    asked = None if result.earlier is None else OrderQuestion(model, model, result.earlier.question)
    return render(
        "check.html",
        result=result,
        answer=verdicts.answer_in_words(result, model),
        tone=decisions.tone_of(result),
        grounds=list(decisions.grounds_in_words(result)),
        plots=list(goal_plots(asked, result)) if asked else [],
        subject=summary.subject_in_words(result.model, result.for_all),
        description=model.origin.description,
        diagnosis=verdicts.diagnosis_in_words(result),
        remarks=[*summary.warnings_in_words(result.scheme, model), *result.warnings],
        conditions=dict(
            zip(result.conditions, verdicts.condition_rows(result, model), strict=True)
        ),
        definitions=lesson.DEFINITIONS,
        network=_network(shown),
        drawn_for=summary.subject_in_words(shown.origin.subject) if result.for_all else None,
        stories=stories,
        excerpt=None if stories else _excerpt(model, None),
        race=_two_runs((witnessed, witnessed), result.witness, ("slow run", "fast run")),
        proof=lesson.certificate_in_words(model, finding.certificate) if holds else [],
        conclusion=lesson.conclusion_in_words(result) if holds else [],
        safety=arguments.safety_rows(result.safe_to_shorten) if result.safe_to_shorten else [],
        safety_explained=arguments.SAFETY_EXPLAINED,
        relevance=arguments.relevance_rows(result.relevance) if result.relevance else [],
        standing=arguments.standing_in_words,
        hypothesis=arguments.hypothesis_in_words,
    )


def comparison_page(asked: OrderQuestion, result: Comparison) -> str:
    titles, stories = ("SMALL", "BIG"), []
    if lack := result.inclusion.counterexample:
        instance = asked.at(lack.parameters)
        both = string_pair(
            (instance.slow, instance.fast), (), [lack.string] * 2, lack.event, titles
        )
        ending = [arguments.sentence(comparisons.exclusion_in_words(lack))]
        opening = "Each starts in its own initial state."
        stories.append(Example("A string that BIG cannot follow", opening, both, ending))
    witnessed = asked.at(result.witness.parameters) if result.witness else asked
    embedding = result.subscheme.conclusion and comparisons.embedding_in_words(result, asked.fast)
    before, after = witnessed.slow, witnessed.fast
    pictures = _network(before), _network(after, changed_stations(before, after))
    subjects = (words for _, words in comparisons.subject_rows(result))
    names = dict.fromkeys(it.title or it.name for it in (result.small, result.big))
    return render(
        "comparison.html",
        result=result,
        answer=decisions.decision_in_words(result),
        tone=decisions.tone_of(result),
        grounds=[],
        reasons=list(decisions.grounds_in_words(result)),
        plots=list(goal_plots(asked, result)),
        subject=" against ".join(names),
        changes=[] if result.for_all else list(changed_rows(asked.slow, asked.fast)),
        systems=list(zip(("Before", "After"), subjects, pictures, strict=True)),
        verdicts=comparisons.comparison_rows(result, asked.slow, asked.fast),
        remarks=[*filter(None, [embedding]), *comparisons.mappings_of(result)],
        stories=stories,
        race=_two_runs((before, after), result.witness, ("old system", "new system")),
        standing=arguments.standing_in_words,
        hypothesis=arguments.hypothesis_in_words,
    )


def _example(model: Model, example: Counterexample, heading: str, ending: list[str]) -> Example:
    both = string_pair(
        (model, model), example.prefix, (example.first, example.second), example.event
    )
    return Example(
        heading, lesson.start_in_words(model, example), both, ending, _excerpt(model, both)
    )


def _excerpt(model: Model, both: StringPair | None) -> Excerpt:
    trails, diamond_ends = (both.trails, both.diamond_ends) if both else ((), ())
    return scheme_excerpt(model, trails, diamond_ends, partial(state_printer, model))


def _network(model: Model, remarks: Mapping[str, Remark] = immutabledict()) -> Pictures | None:
    return network_pictures(model, remarks) if isinstance(model, NetworkModel) else None


def _two_runs(
    models: Sequence[Model], witness: Witness | None, titles: tuple[str, str]
) -> dict[str, object] | None:
    if not witness:
        return None
    return {"witness": witness, "titles": titles, "lines": timelines(models, witness)}
