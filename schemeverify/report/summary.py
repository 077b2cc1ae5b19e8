"""The report of `info`, parts of which `check` repeats."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping

from immutabledict import immutabledict

from schemeverify.formats.networks.model import NetworkModel
from schemeverify.formats.networks.occupancy import stations_in_words
from schemeverify.model.base import Model
from schemeverify.model.descriptions import show_description
from schemeverify.report.page import Page, count
from schemeverify.results.steps import spell
from schemeverify.results.summaries import EventSummary, Recurrence, Summary
from schemeverify.results.verdicts import Subject

_MOST_VARIABLES = 8


def write_info(page: Page, model: Model, summary: Summary) -> None:
    _write_findings(page, summary, model)
    page.gap()
    write_subject(page, model.origin.subject)
    for line in model.origin.description.splitlines():
        page.say(line)
    _write_events(page, summary, model)


def write_summary(page: Page, summary: Summary, model: Model | None = None) -> None:
    _write_findings(page, summary, model)
    _write_events(page, summary, model)


def _write_findings(page: Page, summary: Summary, model: Model | None) -> None:
    write_size(page, summary, bold=True)
    if summary.stopped_by:
        page.say(f"Exploration stopped early: {summary.stopped_by}.")
        page.say("If a queue is unlimited, so is the number of states.")
    write_warnings(page, summary, model)
    if not summary.deadlock_count and not summary.partial_deadlocks:
        page.say("No deadlock." if summary.complete else "No deadlock was found so far.")


def _write_events(page: Page, summary: Summary, model: Model | None) -> None:
    rows = [_event_row(event, complete=summary.complete) for event in summary.events]
    page.table([("event", "clocks", "speed", "outcomes"), *rows])
    if summary.recurrence:
        _write_recurrence(page, summary.recurrence, model)
    elif summary.complete:
        page.say("Time ran out before it was decided whether every state recurs; raise --timeout.")


def _write_recurrence(page: Page, found: Recurrence, model: Model | None) -> None:
    if found.every_event_runs:
        page.say("Every event runs in some state, so Glynn's (6.4) holds.")
    else:
        idle = ", ".join(found.never_running)
        page.say(f"No state runs a clock of {idle}, so Glynn's (6.4) fails.")
    if found.irreducible:
        page.say("Every state leads to every other, so Glynn's (6.5) holds.")
    else:
        state = state_in_words(found.no_return, model)
        page.say(f"Nothing leads from {state} back to the initial state, so Glynn's (6.5) fails.")


def write_subject(page: Page, subject: Subject, for_all: Collection[str] = ()) -> None:
    page.say(subject_in_words(subject, for_all))
    if subject.mapping:
        page.say(subject.mapping)


def subject_in_words(
    subject: Subject, for_all: Collection[str] = (), link: Mapping[str, str] = immutabledict()
) -> str:
    free = [name for name in for_all if name not in link]
    sizes = {n: value for n, value in subject.settings.items() if "." in n}
    given = {**subject.parameters, **sizes}
    fixed = {n: link.get(n, value) for n, value in given.items() if n not in free}
    parts = [f"all {', '.join(free)}"] * bool(free) + [show_description(fixed)] * bool(fixed)
    values = f" ({'; '.join(parts)})" if parts else ""
    return f"{subject.name}{values}{': ' if subject.title else ''}{subject.title}"


def state_in_words(description: object, model: Model | None = None) -> str:
    """If a state has many variables or stations, those that are zero or empty are left out.

    A network's state is told by station, if its model is given.
    """
    if isinstance(model, NetworkModel) and isinstance(description, Mapping):
        return stations_in_words(model, description)
    if not isinstance(description, Mapping) or len(description) <= _MOST_VARIABLES:
        return show_description(description)
    held = {name: value for name, value in description.items() if value}
    if len(held) in (0, len(description)):
        return show_description(held) if held else "the state with all variables zero"
    return f"{show_description(held)}, the rest zero"


def write_size(page: Page, summary: Summary, *, bold: bool = False) -> None:
    size = f"{count(summary.states, 'state')} and {count(summary.transitions, 'transition')}"
    page.say(f"{size}." if summary.complete else f"Explored {size}; there are more.", bold=bold)


def write_warnings(page: Page, summary: Summary, model: Model | None) -> None:
    for line in warnings_in_words(summary, model):
        page.say(line)


def warnings_in_words(summary: Summary | None, model: Model | None = None) -> Iterator[str]:
    if summary and summary.deadlocks:
        first, others = summary.deadlocks[0], summary.deadlock_count - 1
        way = f"reached by {spell(first.prefix)}" if first.prefix else "the initial state"
        more = f" The same goes for {count(others, 'other state')}." if others else ""
        state = state_in_words(first.state, model)
        yield f"Deadlock: no event can occur in {state}, {way}.{more}"
    yield from map(str, summary.partial_deadlocks if summary else ())
    if summary and summary.never_active:
        yield f"Never active: {', '.join(summary.never_active)}."
    if summary and summary.unreachable_states:
        yield f"Unreachable: {count(summary.unreachable_states, 'state')} of the table."


def _event_row(event: EventSummary, *, complete: bool) -> tuple[str, str, str, str]:
    if not event.most_clocks:
        return event.name, "never active" if complete else "not seen active", "", ""
    low, high = event.lowest_speed, event.highest_speed
    return (
        event.name,
        "1" if event.most_clocks == 1 else f"up to {event.most_clocks}",
        str(low) if low == high else f"{low} to {high}",
        ", ".join(event.outcomes) or "-",
    )
