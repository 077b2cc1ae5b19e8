"""Models and results in a notebook: the reports of the terminal, with real tables and pictures."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import partial

from schemeverify.formats.networks.model import NetworkModel
from schemeverify.model.base import Model
from schemeverify.report import comparisons, estimates, exercises, summary, sweeps, verdicts
from schemeverify.report.advice import write_advice
from schemeverify.report.drawing.schemes import scheme_excerpt
from schemeverify.report.drawing.stations import network_pictures
from schemeverify.report.markov.massey import write_bounds, write_product_form
from schemeverify.report.markov.order import write_monotone
from schemeverify.report.markov.solutions import write_steady, write_transient
from schemeverify.report.markov.threshold import write_threshold
from schemeverify.report.page import Page
from schemeverify.report.pages.html_page import framed
from schemeverify.report.traces import state_printer
from schemeverify.results import solutions
from schemeverify.results.advice import Advice
from schemeverify.results.checks import CheckResult, Judgement
from schemeverify.results.comparisons import Comparison, Extraction
from schemeverify.results.confirmations import RecheckResult
from schemeverify.results.display import models_of
from schemeverify.results.estimates import SimulationResult
from schemeverify.results.summaries import Summary
from schemeverify.results.sweeps import Sweep

_WRITERS: dict[type, Callable[..., None]] = {
    Advice: write_advice,
    CheckResult: verdicts.write_check,
    Comparison: comparisons.write_verdicts,
    Extraction: partial(comparisons.write_extraction, big="BIG"),
    Judgement: exercises.write_reason,
    RecheckResult: verdicts.write_recheck,
    SimulationResult: estimates.write_simulation,
    Summary: summary.write_summary,
    Sweep: sweeps.write_sweep,
    solutions.BoundsResult: write_bounds,
    solutions.MonotoneResult: write_monotone,
    solutions.ProductFormResult: write_product_form,
    solutions.SteadyResult: write_steady,
    solutions.ThresholdResult: write_threshold,
    solutions.TransientResult: write_transient,
}


class Cell(Page):
    def __init__(self) -> None:
        super().__init__()
        self.blocks: list[tuple[str, object]] = []

    def say(self, text: str, *, bold: bool = False) -> None:
        self.blocks.append(("strong" if bold else "text", text))

    def table(self, rows: Iterable[Sequence[str]], *, wrap: bool = False) -> None:
        self.blocks.append(("table", list(rows)))


def display(subject: object) -> str:
    from schemeverify.report.pages.advice_page import advice_page  # `text` must not load Jinja
    from schemeverify.report.pages.rendering import render

    if isinstance(subject, Advice):
        return framed(advice_page(next(iter(models_of(subject)), None), subject))
    cell = Cell()
    if isinstance(subject, Model):
        _write_model(cell, subject)
    else:
        _write_result(cell, subject)
    return render("cell.html", blocks=cell.blocks)


def text(result: object) -> str:
    page = Page()
    _write_result(page, result)
    return str(page)


def _write_result(page: Page, result: object) -> None:
    _write_warnings(page, getattr(result, "warnings", ()))
    models = () if isinstance(result, Advice) else models_of(result)
    _WRITERS[type(result)](page, result, *models)


def _write_warnings(page: Page, warnings: Iterable[str]) -> None:
    for warning in warnings:
        page.say(f"Warning: {warning}")


def _write_model(cell: Cell, model: Model) -> None:
    _write_warnings(cell, model.origin.warnings)
    summary.write_subject(cell, model.origin.subject)
    if isinstance(model, NetworkModel):
        cell.blocks.append(("picture", network_pictures(model).wide))
    excerpt = scheme_excerpt(model, (), (), partial(state_printer, model))
    cell.blocks.append(("picture", excerpt.pictures.wide))
    if not excerpt.whole:
        cell.say("These are the first states; dotted arrows lead to the others.")
