"""The reports of `strings` and `judge`."""

from __future__ import annotations

from collections.abc import Sequence

from schemeverify.model.base import Model, State
from schemeverify.report.page import Page, count
from schemeverify.report.summary import state_in_words
from schemeverify.report.traces import event_printer, state_printer, string_rows
from schemeverify.results.checks import Judgement
from schemeverify.results.steps import String, spell


def write_feasible(page: Page, model: Model, prefix: String, found: Sequence[String]) -> None:
    start = model.after(prefix)
    reached: dict[String, State] = {(): start}
    for string in found:
        reached[string] = model.successor(reached[string[:-1]], string[-1])
    distinct = list(dict.fromkeys(reached.values()))
    state, events = state_printer(model, distinct), event_printer(model, distinct)
    where = state_in_words(model.describe(start), model)
    page.say(f"From {where}: {count(len(found), 'string')}, each with the state that it leads to.")
    # The numbers show where a row starts, if its cells are wrapped.
    rows = (
        (str(number), spell(string), state(end), events(end))
        for number, (string, end) in enumerate(reached.items())
    )
    page.table([("", "string", "state", "event list"), *rows])


def write_reason(page: Page, result: Judgement) -> None:
    page.answer(f"{'A violation' if result.violates else 'No violation'}: {result.reason}.")


def write_judgement(page: Page, model: Model, result: Judgement) -> None:
    write_reason(page, result)
    if result.feasible:
        page.side_by_side(
            string_rows(model, result.prefix, (result.first, result.second)), shared=1
        )
