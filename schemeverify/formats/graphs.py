"""Schemes to and from NetworkX multigraphs. Edge attributes are the columns of the table form."""

from __future__ import annotations

from collections.abc import Hashable
from numbers import Real
from typing import TYPE_CHECKING, Any

from schemeverify.budget import Budget
from schemeverify.errors import InputError, Place, error_at, require_kind
from schemeverify.formats.fields import Field
from schemeverify.formats.functions import read_events
from schemeverify.formats.listing import rows_of
from schemeverify.formats.table import read_row, tabulate
from schemeverify.model.base import Model, Origin, require_model
from schemeverify.scheme.graph import Scheme

if TYPE_CHECKING:
    import networkx

_PLACE = Place("graph")


def from_networkx(graph: networkx.DiGraph[Any], initial: Hashable = None) -> Model:
    """Build a model from a graph whose nodes are states and whose edges are transitions.

    Parameters
    ----------
    graph
        A directed graph or multigraph. Each edge has an `event`, and may have `outcome`,
        `probability`, `clocks` and `speed`; its other attributes are not read. The graph may have a
        `title`, and `events` in the order that breaks ties.
    initial
        The first state; by default the graph's attribute of that name.

    Returns
    -------
    Model
        A model with no parameters and no laws of clock times.

    Raises
    ------
    InputError
        If `graph` is not a directed NetworkX graph or has a `frontier` node, `initial` is not a
        node, or an edge's attributes are wrong.

    Examples
    --------
    >>> import schemeverify as sv
    >>> import networkx
    >>> graph = networkx.DiGraph()
    >>> graph.add_edge("up", "down", event="failure")
    >>> graph.add_edge("down", "up", event="repair")
    >>> print(sv.check(sv.from_networkx(graph, "up")).verdict)
    holds
    """
    import networkx

    require_kind("graph", graph, networkx.Graph, "a NetworkX graph")
    if not graph.is_directed():
        raise error_at(_PLACE, "a scheme needs a directed graph, such as a MultiDiGraph")
    initial = graph.graph.get("initial") if initial is None else initial
    if initial not in graph:
        raise error_at(_PLACE, f"initial={initial!r} is not a node; pass the initial state")
    for node, attributes in graph.nodes(data=True):
        if attributes.get("frontier"):
            raise error_at(_PLACE, f"node {node!r} is on a frontier: the graph is truncated")
    rows = [
        (source, read_row(Field(dict(data), _PLACE / f"{source!r} -> {target!r}"), target, {}))
        for source, target, data in graph.edges(data=True)
    ]
    events = read_events(graph.graph.get("events", ()), _PLACE)
    events |= dict.fromkeys(row.event for _, row in rows)
    origin = Origin(_PLACE.file, str(graph.graph.get("title", "")))
    return tabulate(origin, events, initial, graph, rows)


def to_networkx(model: Model, *, max_states: int = 100_000) -> networkx.MultiDiGraph[Any]:
    """Give the reachable states and their transitions as a graph.

    An event at speed zero cannot occur. It appears as loops with `speed=0`, so that `from_networkx`
    gives back the same scheme.

    Parameters
    ----------
    model
        The model to explore.
    max_states
        Stop exploring at this many states. Nodes left unexpanded have `frontier=True`.

    Returns
    -------
    networkx.MultiDiGraph
        Each node is a state, and has its description as `state`. Each edge has `event`,
        `probability`, `clocks`, `speed` and any `outcome`.

    Raises
    ------
    InputError
        If an argument is wrong, or the model has a fault, such as a variable that leaves its range.

    Examples
    --------
    >>> import schemeverify as sv
    >>> graph = sv.to_networkx(sv.load("loss-queue", k=1))
    >>> sorted((s["n"], graph.out_degree(node)) for node, s in graph.nodes(data="state"))
    [(0, 1), (1, 2)]
    """
    import networkx

    require_model(model)
    if not isinstance(max_states, Real) or max_states < 1:
        raise InputError(f"max_states={max_states!r}, but it must be at least 1")
    scheme = Scheme(model)
    scheme.explore(max_states, Budget())
    graph: networkx.MultiDiGraph[Any] = networkx.MultiDiGraph(
        initial=model.initial, events=model.events, title=model.origin.title
    )
    for index, state in enumerate(scheme.states):
        graph.add_node(state, state=model.describe(state), frontier=index >= scheme.expanded)
    for index, state in enumerate(scheme.states[: scheme.expanded]):
        for _, row in rows_of(scheme, index):
            named = {} if row.outcome is None else {"outcome": row.outcome}
            numbers = {"probability": row.probability, "clocks": row.clocks, "speed": row.speed}
            graph.add_edge(state, row.target, event=row.event, **named, **numbers)
    return graph
