"""Match up equally likely outcomes between states, so that a table is monotone.

Each variable says that in one state an outcome takes a certain row. Commuting is then a formula:
both orders of two events end in one state. For monotonicity they need only behave alike. That
implies that they lie in one class of the chain's lumping, which no names affect; so the solver
proposes names that close every diamond up to lumping, and each proposal that still fails is
excluded by the choices along its counterexample.

Effort is counted in formulas and rounds, never in seconds, so a table always gets the same names.
"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress

from schemeverify.errors import LimitError
from schemeverify.formats.naming.graph import Graph, Node, Rows
from schemeverify.model import limits
from schemeverify.model.base import Naming
from schemeverify.results.verdicts import Condition


def settle(nodes: Sequence[Node]) -> tuple[dict[tuple[int, str], list[int]], Naming]:
    """For each state and event with ties, the row that each outcome takes."""
    graph = Graph(nodes)
    events = frozenset(event for _, event, _ in graph.ties)
    rows: Rows = {}
    refuted: set[Condition] = set()
    if events and not graph.commutes():
        rows = _search(graph, refuted) or {}
    orders = {
        (state, event): [rows.get((state, event, n), n) for n in range(len(fork.targets))]
        for state, event in dict.fromkeys(site[:2] for site in rows)
        for fork in [nodes[state].forks[event]]
    }
    return orders, Naming(events, frozenset(refuted))


def _search(graph: Graph, refuted: set[Condition]) -> Rows | None:
    from schemeverify.formats.naming.diamond_formula import Matching  # loads Z3

    with suppress(LimitError):
        if (rows := Matching(graph, range(len(graph.nodes))).propose()) is not None:
            return rows
        refuted.add(Condition.COMMUTING)
    if not graph.mismatch({}):
        return None
    with suppress(LimitError):
        classes = graph.lumping()
        with suppress(LimitError):
            # First try giving equivalent states the same names, which is enough if it succeeds.
            if (rows := Matching(graph, classes, alike=True).propose()) is not None:
                return rows
        matching = Matching(graph, classes)
        for _ in range(limits.NAMING_ROUNDS):
            if (rows := matching.propose()) is None:
                refuted |= {Condition.COMMUTING, Condition.PERMUTABILITY, Condition.MONOTONICITY}
                break
            if not (sites := graph.mismatch(rows)):
                return rows
            matching.exclude(sites, rows)
    return None
