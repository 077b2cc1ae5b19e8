"""A scheme as GraphML, for Gephi, yEd and the like.

NetworkX's writer does not serve: it takes 5 kB of memory for each arc, and cannot be stopped.
"""

from __future__ import annotations

from collections.abc import Iterator
from html import escape
from itertools import count

from schemeverify.budget import Budget
from schemeverify.errors import printable
from schemeverify.formats.listing import rows_of
from schemeverify.model.descriptions import show_description
from schemeverify.scheme.graph import Scheme

_KEYS = {
    "graph": {"title": "string"},
    "node": {"label": "string", "initial": "boolean", "frontier": "boolean"},
    "edge": {"clocks": "long"}
    | dict.fromkeys(("event", "outcome", "probability", "speed"), "string"),
}


def graphml_text(scheme: Scheme, budget: Budget) -> str:
    """States are numbered from the initial one. Numbers that may not be whole are exact text."""
    return "".join(_parts(scheme, budget))


def _parts(scheme: Scheme, budget: Budget) -> Iterator[str]:
    yield '<?xml version="1.0" encoding="utf-8"?>\n'
    yield '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">\n'
    for owner, keys in _KEYS.items():
        for name, kind in keys.items():
            yield f'  <key id="{name}" for="{owner}" attr.name="{name}" attr.type="{kind}"/>\n'
    yield f'  <graph edgedefault="directed">{_data(title=scheme.model.origin.title)}\n'
    for index, state in enumerate(scheme.states):
        budget.tick("writing states", index)
        label = show_description(scheme.model.describe(state))
        data = _data(label=label, initial=not index, frontier=index >= scheme.expanded)
        yield f'    <node id="{index}">{data}</node>\n'
    numbers = count()
    for source in range(scheme.expanded):
        budget.tick("writing the transitions of states", source)
        for target, row in rows_of(scheme, source):
            data = _data(clocks=row.clocks, event=row.event, outcome=row.outcome)
            data += _data(probability=row.probability, speed=row.speed)
            ends = f'source="{source}" target="{target}"'
            yield f'    <edge id="{next(numbers)}" {ends}>{data}</edge>\n'
    yield "  </graph>\n</graphml>\n"


def _data(**values: object) -> str:
    return "".join(
        f'<data key="{key}">{_text(value)}</data>'
        for key, value in values.items()
        if value is not None
    )


def _text(value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return escape(printable(str(value)), quote=False)
