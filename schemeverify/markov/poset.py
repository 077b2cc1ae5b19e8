"""An order on finitely many states, reduced to few pairs from which all the others follow."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterator, Sequence
from functools import cache, lru_cache
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from schemeverify.budget import Budget
from schemeverify.errors import InputError
from schemeverify.markov.orders import Key, Order, Relation, is_subsequence, size_of
from schemeverify.model.descriptions import show_description

_REMEMBERED_BITS = 2**30


class Poset:
    """A node is a key, with all the states that have it. A set of nodes is the bits of an int."""

    def __init__(self, order: Order, keys: Sequence[Key], budget: Budget) -> None:
        members: dict[Key, list[int]] = {}
        for state, key in enumerate(keys):
            members.setdefault(key, []).append(state)
        self._order, self._budget = order, budget
        self._nodes = sorted(members, key=size_of)  # low first, which keeps the pairs few
        self.members = [members[key] for key in self._nodes]
        self._axes = [
            self._axis([key[part] for key in self._nodes], relation)
            for part, relation in enumerate(order.relations.values())
        ]

    def _axis(self, values: list[Any], relation: Relation) -> Callable[[Any], int]:
        """For a value of one part, the nodes in which that part is at least so high."""
        if relation is is_subsequence:
            return self._word_axis(values)
        distinct = sorted(set(values)) if relation is operator.le else list(dict.fromkeys(values))
        code = {value: number for number, value in enumerate(distinct)}
        codes = np.array([code[value] for value in values])

        @lru_cache(_REMEMBERED_BITS // len(values))
        def above(value: Any) -> int:
            self._budget.tick("ordering states")
            if relation is operator.le:
                mask = codes >= code[value]
            else:
                mask = np.array([bool(relation(value, other)) for other in distinct])[codes]
            return _bits(mask)

        return above

    def _word_axis(self, words: list[tuple[Any, ...]]) -> Callable[[Any], int]:
        """Matches a word against all the nodes at once, a position at a time."""
        longest = max(map(len, words))

        @cache
        def having(letter: Any, position: int) -> int:
            self._budget.tick("ordering states")
            return _bits(np.array([w[position : position + 1] == (letter,) for w in words]))

        @lru_cache(_REMEMBERED_BITS // len(words))
        def above(word: tuple[Any, ...]) -> int:
            self._budget.tick("ordering states")
            # found[n]: the nodes that hold the letters so far, passing over at most n others.
            found = [(1 << len(words)) - 1] * (longest - len(word) + 1)
            for done, letter in enumerate(word):
                matches = (nodes & having(letter, done + n) for n, nodes in enumerate(found))
                found = list(accumulate(matches, operator.or_))
            return found[-1]

        return above

    def _above(self, node: int) -> int:
        found = (1 << len(self._nodes)) - 1
        for axis, value in zip(self._axes, self._nodes[node], strict=True):
            found &= axis(value)
        return found

    def all_links(self) -> Iterator[tuple[int, int]]:
        """Every pair of different nodes, one below the other."""
        for node in range(len(self._nodes)):
            bits = reversed(f"{self._above(node):b}")
            yield from ((node, n) for n, bit in enumerate(bits) if bit == "1" and n != node)

    def links(self) -> Iterator[tuple[int, int]]:
        """Pairs of nodes whose transitive closure is the order."""
        if list(self._order.relations.values()) == [operator.le]:
            yield from pairwise(range(len(self._nodes)))
            return
        for node in range(len(self._nodes)):
            self._budget.tick("ordering states", node)
            if not (above := self._above(node)) >> node & 1:
                raise self._refusal("is not reflexive on", node)
            pending = above ^ (1 << node)
            while pending:
                lowest = pending & -pending
                further = self._above(other := lowest.bit_length() - 1)
                if strays := further & ~above:
                    raise self._refusal(
                        "is not transitive on", node, other, strays.bit_length() - 1
                    )
                yield node, other
                pending &= ~(lowest if further == above else further | lowest)

    def pairs(self) -> Iterator[tuple[int, int]]:
        """Pairs of states whose transitive closure is the order."""
        for first, *others in self.members:
            for other in others:
                yield from ((first, other), (other, first))
        yield from ((self.members[low][0], self.members[high][0]) for low, high in self.links())

    def _refusal(self, fault: str, *nodes: int) -> InputError:
        states = (show_description(self._nodes[node][0]) for node in nodes)
        return InputError(f"order: {self._order.name} {fault}:", *states)


def _bits(mask: np.ndarray) -> int:
    return int.from_bytes(np.packbits(mask, bitorder="little").tobytes(), "little")
