"""Names for the outcomes of a table that gives only their probabilities.

The names say which row in one state is "the same outcome" as which row in another. Routing is
state-independent only if rows of one name have one probability, so the probabilities settle the
names, except among rows that tie. There `ties` looks for names under which the table is monotone.
"""

from __future__ import annotations

from collections.abc import Mapping
from itertools import count

from schemeverify.formats.naming.graph import Fork, Node
from schemeverify.formats.naming.ties import settle
from schemeverify.model.base import Naming, State
from schemeverify.model.transitions import Row
from schemeverify.model.values import Rational
from schemeverify.results.verdicts import Condition

MAPPING = (
    "The table leaves outcomes unnamed, so they are matched between states by probability and, "
    "where that ties, in search of monotonicity; 'export --format csv' shows the names."
)

Routing = tuple[tuple[str | None, Rational], ...]
Groups = Mapping[State, Mapping[str, list[Row]]]


def name_outcomes(table: dict[State, list[Row]], initial: State) -> Naming | None:
    """Fill in the missing names. Faulty rows are left as they are, for the model to refuse."""
    if not any(row.outcome is None and row.probability != 1 for r in table.values() for row in r):
        return None
    groups: dict[State, dict[str, list[Row]]] = {state: {} for state in table}
    for state, rows in table.items():
        for row in rows:
            groups[state].setdefault(row.event, []).append(row)
    unnamed = [(s, e) for s, events in groups.items() for e, r in events.items() if _is_open(r)]
    if not unnamed:
        return None
    reachable = _reachable(groups, initial)
    routings = _given_routings(groups, reachable)
    for state, event in unnamed:
        groups[state][event] = _named(groups[state][event], routings)
    naming = _settled(groups, reachable, {(s, e) for s, e in unnamed if s in reachable})
    for state, events in groups.items():
        table[state] = [row for rows in events.values() for row in rows]
    return naming


def _is_open(rows: list[Row]) -> bool:
    if len(rows) < 2 or any(row.outcome is not None for row in rows):
        return False
    return not all(row.probability == 1 for row in rows)  # such rows are duplicates, not outcomes


def _possible(rows: list[Row]) -> list[Row]:
    """The rows that can occur: the likeliest first, and otherwise as listed."""
    return sorted((row for row in rows if row.probability), key=lambda row: -row.probability)


def _odds(rows: list[Row]) -> tuple[str, tuple[Rational, ...]]:
    return rows[0].event, tuple(row.probability for row in _possible(rows))


def _reachable(groups: Groups, initial: State) -> dict[State, int]:
    states, numbers = [initial], {initial: 0}
    for state in states:
        for row in (row for rows in groups[state].values() for row in _possible(rows)):
            if row.speed and row.target not in numbers:
                numbers[row.target] = len(states)
                states.append(row.target)
    return numbers


def _given_routings(groups: Groups, reachable: Mapping[State, int]) -> dict[object, list[str]]:
    """Where some states do name an event's outcomes, the others take their names."""
    found: dict[object, list[str]] = {}
    for rows in (rows for state in reachable for rows in groups[state].values()):
        if all(row.outcome for row in rows):
            found.setdefault(_odds(rows), [str(row.outcome) for row in _possible(rows)])
    return found


def _named(rows: list[Row], routings: Mapping[object, list[str]]) -> list[Row]:
    given = routings.get(_odds(rows), [])
    spare = (name for name in map(str, count(1)) if name not in given)
    ordered = [*_possible(rows), *(row for row in rows if not row.probability)]
    names = [*given, *(next(spare) for _ in ordered[len(given) :])]
    return [row._replace(outcome=name) for row, name in zip(ordered, names, strict=True)]


def _settled(
    groups: dict[State, dict[str, list[Row]]],
    reachable: Mapping[State, int],
    unnamed: set[tuple[State, str]],
) -> Naming:
    routings: dict[str, Routing] = {}
    nodes, fixed = [], True
    for state in reachable:
        forks = {}
        for event, listed in groups[state].items():
            rows = sorted(_possible(listed), key=lambda row: str(row.outcome))
            routing = tuple((r.outcome if len(rows) > 1 else None, r.probability) for r in rows)
            fixed &= routings.setdefault(event, routing) == routing
            if rows and all(row.speed for row in rows):
                targets = tuple(reachable[row.target] for row in rows)
                odds = tuple(row.probability for row in rows)
                forks[event] = Fork(targets, odds, free=(state, event) in unnamed)
        label = frozenset((e, rows[0].clocks, rows[0].speed) for e, rows in groups[state].items())
        nodes.append(Node(label, forks))
    if not fixed:  # renaming cannot help if the probabilities, or the user's own names, differ
        refuted = frozenset((Condition.COMMUTING, Condition.MONOTONICITY))
        return Naming(frozenset(event for _, event in unnamed), refuted)
    orders, naming = settle(nodes)
    states = list(reachable)
    for (number, event), order in orders.items():
        listed = groups[states[number]][event]
        rows = sorted(_possible(listed), key=lambda row: str(row.outcome))
        moved = {row.outcome: rows[n].target for row, n in zip(rows, order, strict=True)}
        listed[:] = [row._replace(target=moved.get(row.outcome, row.target)) for row in listed]
    return naming
