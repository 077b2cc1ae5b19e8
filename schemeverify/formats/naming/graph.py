"""The state graph of a table whose routing is state-independent.

Outcomes of equal probability could be named in more than one way. The graph records these ties.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Iterator, Mapping, Sequence
from itertools import combinations, product
from typing import NamedTuple

from schemeverify.errors import LimitError
from schemeverify.model import limits
from schemeverify.model.values import Rational


class Fork(NamedTuple):
    """The rows of one event in one state, in the order of the outcomes' names."""

    targets: tuple[int, ...]
    odds: tuple[Rational, ...]
    free: bool  # the user gave no names, so the search may permute them

    def rows_for(self, outcome: int) -> list[int]:
        tied = [row for row, chance in enumerate(self.odds) if chance == self.odds[outcome]]
        movable = self.free and len({self.targets[row] for row in tied}) > 1
        return tied if movable else [outcome]


class Node(NamedTuple):
    label: Hashable
    forks: Mapping[str, Fork]


Step = tuple[str, int]  # an event, and the position of its outcome
Site = tuple[int, str, int]  # a state and a step
Rows = Mapping[Site, int]  # the row assigned to each site, where it differs from the listed order


class Graph:
    def __init__(self, nodes: Sequence[Node]) -> None:
        self.nodes = nodes
        self.ties = {
            (state, event, outcome): rows
            for state, node in enumerate(nodes)
            for event, fork in node.forks.items()
            for outcome in range(len(fork.targets))
            if len(rows := fork.rows_for(outcome)) > 1
        }

    def steps(self, state: int) -> list[Step]:
        forks = self.nodes[state].forks
        return [(event, n) for event, fork in forks.items() for n in range(len(fork.targets))]

    def target(self, state: int, event: str, row: int) -> int:
        return self.nodes[state].forks[event].targets[row]

    def diamonds(self) -> Iterator[tuple[int, Step, Step]]:
        """Diamonds whose steps are possible under any names. In others, a step stops a clock."""
        for state, node in enumerate(self.nodes):
            for (one, first), (other, second) in combinations(node.forks.items(), 2):
                if all(other in self.nodes[t].forks for t in first.targets) and all(
                    one in self.nodes[t].forks for t in second.targets
                ):
                    for i, j in product(range(len(first.targets)), range(len(second.targets))):
                        yield state, (one, i), (other, j)

    def _follow(self, state: int, steps: Sequence[Step], rows: Rows, seen: list[Site]) -> int:
        for event, outcome in steps:
            seen.append(site := (state, event, outcome))
            state = self.target(state, event, rows.get(site, outcome))
        return state

    def commutes(self) -> bool:
        return all(
            self._follow(state, (x, y), {}, []) == self._follow(state, (y, x), {}, [])
            for state, x, y in self.diamonds()
        )

    def mismatch(self, rows: Rows) -> list[Site]:
        """The sites along two strings of one score that end in different labels, if any do."""
        leader = list(range(len(self.nodes)))

        def find(state: int) -> int:
            while leader[state] != state:
                leader[state] = leader[leader[state]]
                state = leader[state]
            return state

        # Each pair has the sites that it added, and the position of the pair that it came from.
        pairs: list[tuple[int, int, list[Site], int | None]] = []

        def add(starts: tuple[int, int], strings: Sequence[Sequence[Step]], at: int | None) -> None:
            sites: list[Site] = []
            one, other = (
                self._follow(*way, rows, sites) for way in zip(starts, strings, strict=True)
            )
            if find(one) != find(other):
                pairs.append((one, other, sites, at))

        for state, x, y in self.diamonds():
            add((state, state), ((x, y), (y, x)), None)
        for position, (one, other, sites, parent) in enumerate(pairs):
            if self.nodes[one].label != self.nodes[other].label:
                while parent is not None:
                    _, _, earlier, parent = pairs[parent]
                    sites += earlier
                return sites
            if find(one) != find(other):
                leader[find(one)] = find(other)
                for step in self.steps(one):
                    add((one, other), ((step,), (step,)), position)
        return []

    def lumping(self) -> list[int]:
        """The coarsest classes whose states have one label, and the same odds of each class."""
        classes = _numbered([node.label for node in self.nodes])
        for _ in range(limits.NAMING_FORMULAS * 10 // len(self.nodes)):
            finer = _numbered(
                [
                    (own, frozenset(Counter(_odds_of_classes(node, classes)).items()))
                    for own, node in zip(classes, self.nodes, strict=True)
                ]
            )
            if finer == classes:
                return classes
            classes = finer
        raise LimitError


def _odds_of_classes(node: Node, classes: Sequence[int]) -> Iterator[Hashable]:
    for event, fork in node.forks.items():
        for chance, target in zip(fork.odds, fork.targets, strict=True):
            yield event, chance, classes[target]


def _numbered(keys: Sequence[Hashable]) -> list[int]:
    numbers: dict[Hashable, int] = {}
    return [numbers.setdefault(key, len(numbers)) for key in keys]
