"""A finite scheme as a list of rows, for the formats that have no other way to hold it."""

from __future__ import annotations

from collections.abc import Iterator

from schemeverify.budget import Budget
from schemeverify.errors import LimitError, Place
from schemeverify.model.base import Model
from schemeverify.model.transitions import Row
from schemeverify.results.steps import Step
from schemeverify.scheme.graph import Scheme


def whole_scheme(model: Model, max_states: int, budget: Budget) -> Scheme:
    """Explore every state, or raise: part of a scheme would be a different model."""
    scheme = Scheme(model)
    scheme.explore(max_states, budget)
    if not scheme.complete:
        raise LimitError(
            f"{model.origin.name}: only a finite scheme can be written state by state, and this "
            f"one has more than {len(scheme.states):,} states ({scheme.stopped_by}); give every "
            "buffer a capacity, raise --max-states, or export it as rules"
        )
    return scheme


def rows_of(scheme: Scheme, state: int) -> Iterator[tuple[int, Row]]:
    """A state's rows, each with its target's number. An event at speed zero is listed as loops."""
    targets, place = dict(scheme.arcs(state)), Place()
    for event, (clocks, speed, routing) in scheme.profile(state).event_list.items():
        for outcome, probability in routing:
            target = targets[Step(event, outcome)] if speed else state
            yield (
                target,
                Row(event, scheme.states[target], outcome, probability, clocks, speed, place),
            )
