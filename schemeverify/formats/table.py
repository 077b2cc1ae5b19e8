"""Read the table form of a model file."""

from __future__ import annotations

import difflib
from collections.abc import Iterable, Mapping
from dataclasses import replace

from immutabledict import immutabledict

from schemeverify.errors import InputError, excerpt, unknown_name
from schemeverify.formats.fields import Field
from schemeverify.formats.header import HEADER_KEYS, Header
from schemeverify.formats.naming.outcomes import MAPPING, name_outcomes
from schemeverify.model.base import Origin, State
from schemeverify.model.distributions import Distribution
from schemeverify.model.expressions import Kind
from schemeverify.model.syntax import Scope
from schemeverify.model.transitions import Row, TransitionModel, unrounded_rows

TABLE_KEYS = (*HEADER_KEYS, "initial", "transitions", "times")
COLUMNS = ("from", "event", "to", "outcome", "probability", "clocks", "speed")
_MOST_COMPARED = 1000


def read_table(document: Field, header: Header, origin: Origin) -> TransitionModel:
    document.table(TABLE_KEYS)
    rows = []
    for field in document["transitions"].items():
        field.table(COLUMNS)
        rows.append((_state(field["from"]), read_row(field, _state(field["to"]), header.scope)))
    if not rows:
        raise document["transitions"].error("the table has no rows")
    states = dict.fromkeys(state for source, row in rows for state in (source, row.target))
    initial = _state(document["initial"])
    if initial not in states:
        raise document["initial"].error(unknown_name("state", initial, map(str, states)))
    events = dict.fromkeys(row.event for _, row in rows)
    times = document.get("times", {}).table(events, "event")
    laws = {event: field.distribution(header.scope) for event, field in times.items()}
    origin = origin.warned(strays := _unreached(rows, initial))
    origin = origin.warned(law.warning for law in laws.values() if law.warning)
    try:
        return tabulate(origin, events, initial, states, rows, laws)
    except InputError as error:
        # A misspelt state may be why the probabilities do not sum to 1, so name the suspects.
        raise InputError(*error.lines, *strays) from None


def _unreached(rows: list[tuple[str, Row]], initial: str) -> list[str]:
    """Name the states that no chain of rows leads to, since a misspelling makes one."""
    targets: dict[str, list[str]] = {}
    for source, row in rows:
        targets.setdefault(source, []).append(str(row.target))
    reached, pending = {initial}, [initial]
    while pending:
        new = set(targets.get(pending.pop(), ())) - reached
        reached |= new
        pending += new
    if not (strays := [source for source in targets if source not in reached]):
        return []
    place = next(row.place for source, row in rows if source == strays[0])
    names = excerpt(", ".join(map(repr, strays)), 200)
    dead_ends = sorted(reached - targets.keys())[:_MOST_COMPARED]
    alike = difflib.get_close_matches(excerpt(strays[0]), dead_ends, n=1)
    hint = (
        f"; is {excerpt(strays[0])!r} the same as {alike[0]!r}, which has no rows?" if alike else ""
    )
    return [f"{place}: no rows lead from the initial state to {names}{hint}"]


def read_row(field: Field, target: State, scope: Scope) -> Row:
    """The columns that tables, graph edges and function results share."""

    def number(key: str, kind: Kind) -> int:
        value: int = field[key].constant(scope, kind) if key in field else 1
        return value

    return Row(
        field["event"].name(),
        target,
        field.optional("outcome", Field.name),
        number("probability", Kind.RATIONAL),
        number("clocks", Kind.INTEGER),
        number("speed", Kind.RATIONAL),
        field.place,
    )


def tabulate(
    origin: Origin,
    events: Iterable[str],
    initial: State,
    states: Iterable[State],
    rows: Iterable[tuple[State, Row]],
    times: Mapping[str, Distribution] = immutabledict(),
) -> TransitionModel:
    by_state: dict[State, list[Row]] = {state: [] for state in states}
    for source, row in rows:
        by_state[source].append(row)
    warnings = []
    for state, listed in by_state.items():  # first, since outcomes are named by probability
        by_state[state], warning = unrounded_rows(listed)
        warnings += [warning] if warning else []
    if warnings:
        origin = origin.warned([warnings[0] + ", and others likewise" * (len(warnings) > 1)])
    if naming := name_outcomes(by_state, initial):
        origin = replace(origin, naming=naming, mapping=MAPPING)
    return TransitionModel(origin, events, initial, by_state.__getitem__, tuple(by_state), times)


def _state(field: Field) -> str:
    if type(field.value) is int:
        return str(field.constant({}))
    return field.name()
