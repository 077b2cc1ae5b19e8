"""Write a finite scheme as CSV that reads back as the same scheme."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterable

from schemeverify.budget import Budget
from schemeverify.errors import Place, error_at
from schemeverify.formats.listing import rows_of, whole_scheme
from schemeverify.formats.sheets.grid import PROTECTED
from schemeverify.formats.table import COLUMNS
from schemeverify.formats.translation import Names
from schemeverify.model.base import Model
from schemeverify.model.descriptions import show_description
from schemeverify.model.values import Rational, show_decimal


def csv_text(model: Model, max_states: int, budget: Budget) -> str:
    scheme = whole_scheme(model, max_states, budget)
    if not scheme.profile(0).event_list:
        cause = "no event is active at the start, so a table would have no rows"
        raise error_at(Place(model.origin.name), cause)
    states = _cells(show_description(model.describe(state)) for state in scheme.states)
    events = dict(zip(model.events, _cells(model.events), strict=True))
    activities = (a for profile in scheme.profiles for a in profile.event_list.values())
    named = list(dict.fromkeys(o for activity in activities for o in activity.outcomes if o))
    outcomes = dict(zip([None, *named], ["", *_cells(named)], strict=True))
    times = {event: str(law) for event, law in model.times.items()}
    text = io.StringIO()
    sheet = csv.writer(text, lineterminator="\n")
    sheet.writerow([*COLUMNS, "time"] if times else COLUMNS)
    for number, source in enumerate(states):
        budget.tick("writing states", number)
        for target, row in rows_of(scheme, number):
            names = (source, events[row.event], states[target], outcomes[row.outcome])
            numbers = map(_number, (row.probability, row.clocks, row.speed))
            sheet.writerow([*names, *numbers, *([times.get(row.event, "")] if times else [])])
    return text.getvalue()


def _cells(texts: Iterable[str]) -> list[str]:
    """Names that stay distinct when read back, and that a spreadsheet does not run."""
    names = Names()
    printable = (t if t.isprintable() else t.encode("unicode_escape").decode() for t in texts)
    cells = (names.fresh(text.strip()) for text in printable)
    return [f"'{c}" if PROTECTED.match(c) and not re.fullmatch(r"-\d+", c) else c for c in cells]


def _number(value: Rational) -> str:
    return show_decimal(value) or str(value)
