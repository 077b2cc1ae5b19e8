"""Build the generator of a process as a sparse matrix, over the states explored so far.

A chain may be infinite, so `ChainBuilder.truncations` gives finite parts of it of doubling size.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, cached_property
from typing import Any, NamedTuple

import numpy as np

from schemeverify.budget import Budget, logged_attempt
from schemeverify.errors import InputError, LimitError
from schemeverify.markov.phases import AgeMattersError
from schemeverify.markov.process import MarkovProcess, plainly_finite, plainly_infinite
from schemeverify.model.base import Activity, Model, State
from schemeverify.model.inducers import inducers
from schemeverify.options import PROBED_STATES
from schemeverify.results.steps import Step
from schemeverify.scheme.graph import Scheme
from schemeverify.scheme.packed import PackedStates

Floats = np.ndarray[Any, np.dtype[np.float64]]
Integers = np.ndarray[Any, np.dtype[np.signedinteger[Any]]]
Matrix = Any  # one of SciPy's sparse arrays
Slots = Collection[int] | None  # places of variables in a state, if they are known

_FIRST_TRUNCATION = 500
_WORK_PER_INDUCTION = 6
_WORK_PER_SORTED_STATE = 0.2


class Arcs(NamedTuple):
    """Steps between numbered states. Several may join the same two, or a state to itself."""

    sources: Integers
    targets: Integers
    rates: Floats


@dataclass(frozen=True)
class Chain:
    """The first `size` states, breadth first, and the frontier that their arcs lead to."""

    process: MarkovProcess
    scheme: Scheme
    size: int
    arcs: Arcs  # in the order of their sources
    steps: tuple[Step, ...]  # of `process.model`
    step_of: Integers  # for each arc, its place in `steps`

    @cached_property
    def count(self) -> int:
        return max(self.size, int(self.arcs.targets.max(initial=0)) + 1)

    @cached_property
    def rates(self) -> Matrix:
        """Square over all `count` states; the frontier's rows and the diagonal are empty."""
        from scipy import sparse

        sources, targets, rates = self.arcs
        firsts = np.searchsorted(sources, np.arange(self.count + 1, dtype=sources.dtype))
        firsts = firsts.astype(np.int32 if len(sources) < 2**31 else np.int64)
        rows = np.where(sources != targets, rates, 0.0), targets.copy(), firsts
        matrix = sparse.csr_array(rows, (self.count, self.count))
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
        return matrix

    @cached_property
    def totals(self) -> Floats:
        """The rate of all steps from a state, those that stay there too."""
        return np.bincount(self.arcs.sources, self.arcs.rates, self.count).astype(float)

    @property
    def complete(self) -> bool:
        return self.size == self.count

    @cached_property
    def depths(self) -> Integers:
        """How many steps from the first state each one lies."""
        depths, ends = np.zeros(self.count, np.int64), self.rates.indptr
        furthest = np.maximum.accumulate(np.append(0, self.rates.indices))[ends]
        level = 1
        while level < self.count:
            depths[level] = 1
            level = furthest[level] + 1
        return np.cumsum(depths)

    def total(self, state: int) -> Fraction:
        """`totals[state]`, exactly."""
        steps = self.process.steps(self.scheme.profile(state).event_list)
        return sum((rate for _, rate in steps), Fraction(0))

    def evaluate(self, function: Callable[[State], Any], count: int, budget: Budget) -> list[Any]:
        """A function of the first `count` states. A fault in it is reported with the state."""
        return self._evaluate(function, range(count), budget)

    def measure(
        self, function: Callable[[State], float], reads: Slots, count: int, budget: Budget
    ) -> Floats:
        """The same as an array. States that agree on all that the function `reads` share a call."""
        states = self.scheme.states
        if reads is None or not isinstance(states, PackedStates):
            return np.array(self.evaluate(function, count, budget))
        budget.tick("measuring states", work=_WORK_PER_SORTED_STATE * count)
        firsts, kinds = _kinds(states, reads, count)
        order, values = firsts.argsort(), np.empty(len(firsts))  # so the first fault is reported
        values[order] = self._evaluate(function, firsts[order].tolist(), budget)
        return values[kinds]

    def _evaluate(
        self, function: Callable[[State], Any], numbers: Iterable[int], budget: Budget
    ) -> list[Any]:
        values = []
        for number in numbers:
            budget.tick("measuring states", number)
            state = self.scheme.states[number]
            try:
                values.append(function(state))
            except InputError as error:
                raise self.process.model.located(error, state, self.scheme.path(number)) from None
        return values

    def occurrences(self, event: str, budget: Budget) -> Floats:
        """How often an event, which may be induced, occurs along each arc."""
        process, model = self.process, self.process.source
        causes = {event} if event in model.events else inducers(model, event)
        plain = [process.plain_step(step) if step.event in causes else None for step in self.steps]
        counts = np.array([step is not None for step in plain], float)[self.step_of]
        if event in model.events:
            return counts
        for arc in np.flatnonzero(counts).tolist():
            budget.tick("counting induced events", arc, work=_WORK_PER_INDUCTION)
            number, step = int(self.arcs.sources[arc]), plain[self.step_of[arc]]
            assert step is not None
            state = process.plain(self.scheme.states[number])
            try:
                counts[arc] = model.inductions(state, step).get(event, 0)
            except InputError as error:
                raise model.located(error, state, self.scheme.path(number)) from None
        return counts


def _kinds(states: PackedStates, slots: Collection[int], count: int) -> tuple[Integers, Integers]:
    """Group states by some of their variables: the first of each group, and each state's group."""
    width, masks = states.layout.width, defaultdict[int, int](int)
    for field in (states.layout.fields[slot] for slot in slots):
        masks[field.word] |= field.mask << field.shift
    firsts, kinds = np.zeros(1, np.int64), np.zeros(count, np.int64)
    for word, mask in masks.items():
        keys = np.array(states.rows.words[word : count * width : width], np.int64) & mask
        if len(firsts) > 1:
            keys = np.unique(keys, return_inverse=True)[1] * len(firsts) + kinds
        _, firsts, kinds = np.unique(keys, return_index=True, return_inverse=True)
    return firsts, kinds


class ChainBuilder:
    """Builds ever larger chains of one process."""

    def __init__(self, process: MarkovProcess, model: Model | None = None) -> None:
        """`model` stands in for the process's own, to explore only a part of it."""
        self._start(process, model or process.model)

    def _start(self, process: MarkovProcess, model: Model) -> None:
        self.process, self.scheme = process, Scheme(model)
        self._rates: list[float] = []  # of each profile's steps, one profile after another
        self._step_of: list[int] = []  # likewise
        self._steps: dict[Step, int] = {}
        self._firsts: list[int] = []

        @cache
        def floats(event: str, active: Activity) -> list[float]:
            return [float(rate) for rate in process.rates_of(event, active)]

        self._floats = floats

    @property
    def interrupted(self) -> bool:
        """Whether exploration met some limit other than the number of states asked for."""
        return self.scheme.interrupted

    def explore(self, max_states: int, budget: Budget) -> None:
        while True:
            try:
                return self.scheme.explore(max_states, budget)
            except AgeMattersError as error:
                old = self.process
                process = MarkovProcess(old.source, old.laws, {*old.aged, *error.args})
                self._start(process, process.model)

    def chain(self, size: int | None = None) -> Chain:
        """The chain over all the expanded states, or the first `size` of them."""
        scheme = self.scheme
        size = scheme.expanded if size is None else min(size, scheme.expanded)
        if not size:
            raise LimitError(scheme.stopped_by)
        # Copies, since an array that lends out its buffer cannot grow.
        firsts = np.array(scheme.first_arc[: size + 1], np.int64)
        targets = np.array(scheme.targets[: firsts[-1]], np.int32)
        profiles = np.array(scheme.profile_of[:size], np.int64)
        for number in range(len(self._firsts), profiles.max() + 1):
            self._firsts.append(len(self._rates))
            for event, active in scheme.profiles[number].event_list.items():
                self._rates += self._floats(event, active)
            for step in scheme.profiles[number].steps:
                self._step_of.append(self._steps.setdefault(step, len(self._steps)))
        sources = np.repeat(np.arange(size, dtype=np.int32), np.diff(firsts))
        places = np.repeat(np.array(self._firsts)[profiles] - firsts[:-1], np.diff(firsts))
        places += np.arange(len(targets))
        arcs = Arcs(sources, targets, np.array(self._rates)[places])
        step_of = np.array(self._step_of, np.min_scalar_type(-len(self._steps) - 1))[places]
        return Chain(self.process, scheme, size, arcs, tuple(self._steps), step_of)

    def truncations(self, max_states: int, budget: Budget, *, whole: bool) -> Iterator[Chain]:
        """Chains of doubling size, up to the complete one. If a limit comes first, it is raised.

        With `whole`, a chain that is found to be finite is given at once.
        """
        if whole and not plainly_infinite(self.process.source):
            finite = plainly_finite(self.process.source)
            self.explore(
                max_states if finite else min(PROBED_STATES, max_states), budget.share_of_time(0.6)
            )
        size = _FIRST_TRUNCATION
        while True:
            with logged_attempt("building the chain") as attempt:
                if len(self.scheme.states) < size and not self.interrupted:
                    self.explore(min(size, max_states), budget.share_of_time(0.6))
                chain = self.chain(None if self.scheme.complete else size)
                extent = "complete, with" if chain.complete else "truncated to"
                attempt.outcome = f"{extent} {chain.size:,} states"
            last = size >= len(self.scheme.states) and (size >= max_states or self.interrupted)
            yield chain
            if chain.complete:
                return
            if last:
                raise LimitError(self.scheme.stopped_by)
            size *= 2
