"""The stationary distribution of an irreducible chain, and means under it, with their errors.

States are numbered breadth first. If arcs lead at most l states back and u ahead, elimination takes
l * u multiplications for each state, and holds l + u numbers for each. It is used unless:

- it would not fit in memory, and then the chain is solved by iteration;
- it would take too many multiplications, and iteration is accurate enough; or
- it would take over a second, only means are wanted, and iteration gives them nine digits within
  half of elimination's work.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import as_strided

from schemeverify import memory
from schemeverify.budget import SECOND, Budget, logged_attempt
from schemeverify.errors import LimitError
from schemeverify.markov.accuracy import UNDERFLOW, Approximation, rounding
from schemeverify.markov.chain import Arcs, Floats, Matrix
from schemeverify.markov.threads import one_blas_thread
from schemeverify.scheme.native.kernels import compiler_fits

# Multiplications, in all and for each state. Beyond both, iteration is tried first.
_MOST_WORK = 1e9
_MOST_WORK_EACH = 2e5
_WORK_PER_ELIMINATED_STATE = 20
_MULTIPLICATIONS_PER_WORK = 4000
_WORTH_AVOIDING = SECOND
_MOST_ENTRIES = 1.5e8
_FEW_ENTRIES = 2e5
_BLOCK = 32
_ACCURATE = 1e-8  # iteration that does worse gives way to elimination, if that fits
_NINE_DIGITS = 5e-10
_TINY = 1e-200
_SPAN = 1e50


@dataclass(frozen=True)
class Stationary:
    """A stationary distribution. Each probability is off by at most its entry in `errors`."""

    probabilities: Floats
    errors: Floats
    iterated: bool = False

    def mean(self, reward: Floats) -> Approximation:
        return Approximation(
            float(self.probabilities @ reward), float(self.errors @ np.abs(reward))
        )


def stationary(
    rates: Matrix, budget: Budget, rewards: Sequence[Floats] = (), *, means_only: bool = False
) -> Stationary:
    """Solve the generator whose entries off the diagonal are `rates`; the diagonal is empty.

    Name the `rewards` whose means will be asked for, and those means keep their digits however
    rare the states that earn them. With `means_only` nothing else need, so iteration is tried on
    smaller chains too. Numbering the states breadth first keeps the band narrow.
    """
    size = rates.shape[0]
    if size == 1:
        return Stationary(np.ones(1), np.zeros(1))
    lower, upper = bandwidths(_arcs(rates))
    entries = size * (lower + upper + 2 * min(_BLOCK, lower, upper))
    fits = entries <= _FEW_ENTRIES or entries <= min(_MOST_ENTRIES, memory.headroom() / 8)
    if not fits:
        if found := _iterated(rates, budget, rewards):
            return found
        raise LimitError(
            f"iteration did not converge on {size:,} states, and they are too many to eliminate"
        )
    with suppress(LimitError):
        if lower * upper > max(_MOST_WORK / size, _MOST_WORK_EACH):
            found = _iterated(rates, budget.share_of_time(0.5), rewards)
            if found and found.errors.sum() <= _ACCURATE:
                return found
        elif means_only and (work := _elimination_work(size, lower, upper)) > _WORTH_AVOIDING:
            found = _iterated(rates, budget.within(work / 2), rewards)
            if found and _keeps_digits(found, rewards):
                return found
    with logged_attempt("steady state by elimination") as attempt:
        attempt.work["states"] = size
        return eliminate(_arcs(rates), size, budget)


def _arcs(rates: Matrix) -> Arcs:
    listed = rates.tocoo(copy=False)
    return Arcs(listed.row, listed.col, listed.data)


def _keeps_digits(found: Stationary, rewards: Sequence[Floats]) -> bool:
    """Whether nine digits of each mean stand, even if its terms cancel."""
    means = map(found.mean, [np.ones(len(found.errors)), *rewards])
    return all(mean.error <= _NINE_DIGITS * abs(mean.value) for mean in means)


def _elimination_work(size: int, lower: int, upper: int) -> float:
    return size * (_WORK_PER_ELIMINATED_STATE + lower * upper / _MULTIPLICATIONS_PER_WORK)


def bandwidths(arcs: Arcs) -> tuple[int, int]:
    """How far back and ahead an arc may lead, leaving out those to the first state."""
    offsets = (arcs.targets - arcs.sources)[arcs.targets > 0]
    return max(-int(offsets.min()), 1), max(int(offsets.max()), 1)


def _iterated(rates: Matrix, budget: Budget, rewards: Sequence[Floats]) -> Stationary | None:
    if not compiler_fits():
        raise memory.OutOfMemoryError
    from schemeverify.markov.iteration import iterate

    with logged_attempt("steady state by iteration") as attempt:
        attempt.work["states"] = rates.shape[0]
        found = iterate(rates, budget, rewards)
        attempt.outcome = "converged" if found else "did not converge"
    return Stationary(*found, iterated=True) if found else None


@one_blas_thread()
def eliminate(arcs: Arcs, size: int, budget: Budget) -> Stationary:
    """Grassmann, Taksar and Heyman's elimination, which never subtracts.

    So it is accurate however unequal the rates are, as SciPy's LU is not. Arcs to the first
    state are kept apart from the band, since a truncation sends there all that it cuts. No two
    arcs may have the same ends, and none may be a loop.
    """
    lower, upper = bandwidths(arcs)
    block = min(_BLOCK, lower, upper)
    width = lower + upper + 2 * (block - 1)
    storage = np.zeros(size * (width + 1))
    band = as_strided(storage[lower + block - 1 :], (size, size), (8 * width, 8))
    scaled, inner = arcs.rates / arcs.rates.max(), arcs.targets > 0
    band[arcs.sources[inner], arcs.targets[inner]] = scaled[inner]
    home = np.bincount(arcs.sources[~inner], scaled[~inner], size).astype(float)
    exits = np.ones(size)
    for end in range(size, 1, -block):
        budget.tick("eliminating states", size - end)
        first = max(end - block, 1)
        for state in range(end - 1, first - 1, -1):
            sources = slice(max(state - upper, 0), state)
            targets = slice(max(state - lower, 1), state)
            if state + 1 < end:  # the block's earlier states have yet to pass on their arcs
                gone = slice(state + 1, end)
                shares = band[state, gone] / exits[gone]
                band[state, targets] += shares @ band[gone, targets]
                home[state] += shares @ home[gone]
                band[sources, state] += band[sources, gone] @ (band[gone, state] / exits[gone])
            exits[state] = max(band[state, targets].sum() + home[state], _TINY)
        # The remaining states take the whole block's arcs in one product, which is far faster.
        gone = slice(first, end)
        inflow = band[sources, gone] / exits[gone]
        band[sources, targets] += inflow @ band[gone, targets]
        home[sources] += inflow @ home[gone]
    # Weights may span more than floats do, so each has an exponent of its own.
    recent, weights, exponents, exponent = np.ones(size), np.ones(size), np.zeros(size, int), 0
    for state in range(1, size):
        budget.tick("weighing states", state)
        sources = slice(max(state - upper, 0), state)
        weight = recent[sources] @ band[sources, state] / exits[state]
        recent[state], weights[state], exponents[state] = weight, weight, exponent
        if not 1 / _SPAN < weight < _SPAN:
            window = recent[max(state + 1 - upper, 0) : state + 1]
            shift = math.frexp(window.max())[1]
            np.ldexp(window, -shift, out=window)
            exponent += shift
    highest = (exponents + np.frexp(weights)[1])[weights > 0].max()
    chances = np.ldexp(weights, exponents - highest)
    chances /= chances.sum()
    underflow = UNDERFLOW if exits.min() > _TINY else _TINY * _SPAN
    return Stationary(chances, rounding(size) * chances + underflow)
