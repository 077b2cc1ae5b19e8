"""A scheme as a picture: all of it, or the part that two strings pass through."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

from schemeverify.budget import Budget
from schemeverify.model.base import Model, State, steps_of
from schemeverify.report.drawing.dot import Dot, Pictures
from schemeverify.results.steps import Step, String, spell
from schemeverify.scheme.graph import Scheme

Printer = Callable[[Sequence[State]], Callable[[State], str]]

_LABEL_WIDTHS = {"LR": 22, "TB": 14}  # from top to bottom, the two strings stand side by side
_WHOLE = 16  # a scheme with no more states is drawn whole
_MOST_ARCS = 20  # unless more arcs than this would hide the strings
_SCREENS = (900, 420), (340, 600)


@dataclass(frozen=True)
class Trail:
    """A string, with the states at the positions that are shown, which may be far apart."""

    side: str  # the class by which a page styles it
    string: String
    stops: Sequence[tuple[int, State]]


@dataclass(frozen=True)
class Excerpt:
    pictures: Pictures
    whole: bool


def explored(model: Model, max_states: int, budget: Budget) -> tuple[list[State], bool]:
    scheme = Scheme(model)
    scheme.explore(max_states, budget)
    return list(scheme.states), scheme.complete


def scheme_dot(model: Model, states: Sequence[State]) -> Dot:
    return _Diagram(model, states, model.show, "LR").finished(())


def scheme_excerpt(
    model: Model, trails: Sequence[Trail], diamond_ends: Sequence[State], printer: Printer
) -> Excerpt:
    """`diamond_ends` are the two ends of a diamond, or there are none."""
    states, whole = explored(model, _WHOLE, Budget())
    if trails and whole:
        whole = sum(len(steps_of(model.event_list(state))) for state in states) <= _MOST_ARCS
    if trails and not whole:
        states = list(dict.fromkeys(state for trail in trails for _, state in trail.stops))
    pictures = []
    for direction in ("LR", "TB"):
        diagram = _Diagram(
            model, states, printer(states), direction, bare=bool(trails) and not whole
        )
        pictures.append(diagram.finished(trails, diamond_ends).drawn())
    wide, narrow = (
        max(pictures, key=lambda it: min(1, width / it.width, height / it.height))
        for width, height in _SCREENS
    )
    return Excerpt(Pictures(wide, narrow), whole)


def _arcs(model: Model, state: State) -> Iterator[tuple[Step, State]]:
    return ((step, model.successor(state, step)) for step in steps_of(model.event_list(state)))


def _wrapped(text: str, width: int) -> list[str]:
    lines: list[str] = []
    for part in re.split(r"(?<=[,;+]) | (?=\()", text):
        if lines and len(lines[-1]) + len(part) <= width:
            lines[-1] += f" {part}"
        else:
            lines.append(part)
    return [line if line.count("(") > line.count(")") else line.removesuffix(",") for line in lines]


class _Diagram:
    def __init__(
        self,
        model: Model,
        states: Sequence[State],
        show: Callable[[State], str],
        direction: str,
        *,
        bare: bool = False,
    ) -> None:
        """If `bare`, all arcs but those of the strings are cut."""
        self._model, self._show, self._bare = model, show, bare
        self._width = _LABEL_WIDTHS[direction]
        self._nodes = {state: f"s{number}" for number, state in enumerate(states)}
        self._dot = Dot(rankdir=direction, nodesep=0.3, ranksep=0.3, pad=0.1)

    def finished(self, trails: Sequence[Trail], diamond_ends: Sequence[State] = ()) -> Dot:
        dot, nodes = self._dot, self._nodes
        start = trails[0].stops[0][1] if trails else self._model.initial
        dot.add("start", label="start", shape="plaintext", class_="entry", margin=0, width=0)
        for state, node in nodes.items():
            visits = (f"{t.side}-{n}" for t in trails for n, s in t.stops if s == state)
            borders = {"peripheries": 2} if state in diamond_ends else {}
            label = _wrapped(self._show(state), self._width)
            dot.add(node, label=label, class_=" ".join(["state", *visits]), **borders)
        dot.add(f"start -> {nodes[start]}")
        taken = {arc for trail in trails for arc in self._add_trail(trail)}
        if len(set(diamond_ends)) == 2:
            ends = " -> ".join(nodes[end] for end in diamond_ends)
            marks = {"dir": "none", "style": "dotted", "constraint": "false"}
            dot.add(ends, label=" open diamond ", class_="gap", **marks)
        # Between states that the strings visit, the strings alone decide the layout.
        placed = {nodes[state] for trail in trails for _, state in trail.stops}
        for state in nodes:
            self._add_other_arcs(state, taken, placed)
        return dot

    def _add_trail(self, trail: Trail) -> list[tuple[State, Step]]:
        """Returns the arcs that it drew."""
        legs: dict[tuple[State, String, State], list[int]] = {}
        for (done, source), (reached, target) in pairwise(trail.stops):
            legs.setdefault((source, trail.string[done:reached], target), []).append(reached)
        for (source, steps, target), numbers in legs.items():
            words = spell(steps) if len(set(steps)) == 1 else f"{len(steps):,} steps"
            self._dot.add(
                f"{self._nodes[source]} -> {self._nodes[target]}",
                label=f" {words} " if steps[1:] else f" {','.join(map(str, numbers))}: {words} ",
                class_=f"{trail.side} from-{numbers[0]}",
            )
        return [(source, steps[0]) for source, steps, _ in legs]

    def _add_other_arcs(
        self, state: State, taken: set[tuple[State, Step]], placed: set[str]
    ) -> None:
        node, event_list = self._nodes[state], self._model.event_list(state)
        labels: dict[str | None, list[str]] = {}
        for step, target in _arcs(self._model, state):
            if (state, step) not in taken:
                clocks, speed, routing = event_list[step.event]
                notes = [f"p={dict(routing)[step.outcome]}"] * bool(step.outcome)
                notes += [f"x{clocks}"] * (clocks > 1) + [f"speed {speed}"] * (speed != 1)
                label = f" {' '.join([str(step), *notes])} "
                labels.setdefault(None if self._bare else self._nodes.get(target), []).append(label)
        for target, lines in labels.items():
            if target:
                loose = {"constraint": "false"} if {node, target} <= placed else {}
                self._dot.add(f"{node} -> {target}", label=lines, class_="other", **loose)
            else:
                cut = {"shape": "plaintext", "margin": 0, "width": 0, "height": 0}
                self._dot.add(f"beyond_{node}", label="...", class_="cut", **cut)
                self._dot.add(f"{node} -> beyond_{node}", style="dotted", class_="cut")
