"""The public function `export`: write a model, or a result on it, in another format."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from schemeverify import options
from schemeverify.advice.questions import check
from schemeverify.budget import Budget, Progress
from schemeverify.errors import InputError, LimitError, Place, error_at, unknown_name
from schemeverify.formats.graphml import graphml_text
from schemeverify.formats.rules_writer import network_text, rules_text
from schemeverify.model.base import Model, require_model
from schemeverify.report.drawing.dot import Dot
from schemeverify.report.drawing.schemes import explored, scheme_dot
from schemeverify.report.latex import latex_table
from schemeverify.results.verdicts import Condition, Verdict
from schemeverify.scheme.graph import Scheme

STATES_DRAWN, STATES_LISTED = 30, 100_000
_MOST_LAID_OUT = 2_000  # nodes and arrows; Graphviz cannot be interrupted
_FOR_TABLES = "--format csv and --format graphml list its states"


@dataclass(frozen=True)
class _Request:
    model: Model
    condition: Condition
    for_all: tuple[str, ...]
    budget: Budget
    max_states: int | None


def _rules(request: _Request) -> str:
    try:
        return rules_text(request.model)
    except InputError as error:
        raise InputError(*error.lines, _FOR_TABLES) from None


def _smt2(request: _Request) -> str:
    from schemeverify.verification.conditions.obligations_script import (
        obligations_script,  # loads Z3
    )

    if request.model.origin.reopen is None:
        cause = "smt2 needs a model written as rules or stations"
        raise error_at(Place(request.model.origin.name), cause, _FOR_TABLES)
    return obligations_script(request.model, request.condition, request.for_all, request.budget)


def _csv(request: _Request) -> str:
    from schemeverify.formats.sheets.writing import csv_text

    return csv_text(request.model, request.max_states or options.MAX_STATES, request.budget)


def _prism(request: _Request) -> str:
    from schemeverify.formats.prism.writing import prism_text

    return prism_text(request.model, request.max_states or options.MAX_STATES, request.budget)


def _drawing(request: _Request) -> Dot:
    states, _ = explored(request.model, request.max_states or STATES_DRAWN, request.budget)
    return scheme_dot(request.model, states)


def _svg(request: _Request) -> str:
    if (drawing := _drawing(request)).size > _MOST_LAID_OUT:
        raise LimitError("the picture is too large to lay out; lower --max-states, or export dot")
    return drawing.drawn().svg


def _graphml(request: _Request) -> str:
    scheme = Scheme(request.model)
    scheme.explore(request.max_states or STATES_LISTED, request.budget)
    return graphml_text(scheme, request.budget)


def _latex(request: _Request) -> str:
    model, seconds = request.model, request.budget.time_left
    result = check(model, for_all=request.for_all, max_states=request.max_states, timeout=seconds)
    finding = result.conditions[request.condition]
    if finding.verdict is Verdict.UNKNOWN:
        raise LimitError(f"no counterexample to {request.condition} is known: {finding.reason}")
    if not (example := finding.counterexample):
        raise InputError(
            f"{model.origin.name}: {request.condition} holds, so it has no counterexample",
            "--condition chooses another, and --format dot draws the states",
        )
    return latex_table(model.with_parameters(**example.parameters), example)


FORMATS: dict[str, Callable[[_Request], str]] = {
    "rules": _rules,
    "network": lambda request: network_text(request.model),
    "smt2": _smt2,
    "csv": _csv,
    "prism": _prism,
    "dot": lambda request: str(_drawing(request)),
    "svg": _svg,
    "graphml": _graphml,
    "latex": _latex,
}


def export(
    model: Model,
    format: str,
    *,
    condition: str = "monotonicity",
    for_all: Iterable[str] | str = (),
    max_states: int | None = None,
    timeout: float | None = options.TIMEOUT,
    progress: Progress | None = None,
) -> str:
    """Write a model in another format, as `schemeverify export` does.

    Parameters
    ----------
    model
        The model to write.
    format
        One of those of the command's `--format`, such as "rules", "csv", "prism" or "dot".
    condition
        The condition whose proof obligations "smt2" writes, or whose counterexample "latex" does.
    for_all
        Parameters to leave as symbols; only for "smt2" and "latex".
    max_states
        Explore no more states than this. The default depends on the format.
    timeout
        The limit in seconds, or None for no limit.
    progress
        A function that is given a line of text now and then.

    Returns
    -------
    str
        The text of the file.

    Raises
    ------
    InputError
        If an argument is wrong, the format cannot hold this model, or "latex" is asked for a
        condition that holds.
    LimitError
        If a limit is met before the text is complete, or "latex" finds the verdict unknown.

    Examples
    --------
    >>> import schemeverify as sv
    >>> table = sv.export(sv.load("loss-queue", k=3), "csv")
    >>> sv.info(sv.loads(table)).transitions
    7
    """
    require_model(model)
    if str(format) not in FORMATS:
        raise InputError(unknown_name("format", format, FORMATS))
    if condition not in tuple(Condition):
        raise InputError(unknown_name("condition", condition, map(str, Condition)))
    names, budget = options.names_of("for_all", for_all), options.budget_of(timeout, progress)
    if max_states is not None:
        options.at_least_one("max_states", max_states)
    if names and format not in ("smt2", "latex"):
        raise InputError(f"{format} holds one setting of the parameters, so it takes no --for-all")
    return FORMATS[format](_Request(model, Condition(condition), names, budget, max_states))
