"""The long-run reward of a chain at many rates at once, in floating point.

States are removed as in `trusted.state_reduction`. No step subtracts, so rounding errors stay
small however far apart the rates are. Nothing that is found here is trusted.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from schemeverify.budget import Budget
from schemeverify.verification.trusted.harm import Rates
from schemeverify.verification.trusted.rate_chains import Linear, RateChain
from schemeverify.verification.trusted.state_reduction import REWARD, TIME, removals, spend

Floats = np.ndarray[Any, np.dtype[np.float64]]

_WORK_PER_REMOVAL = 18
_WORK_PER_ENTRY = 0.008
_ENTRIES_AT_ONCE = 2_000_000
# In a long chain, leaving the likely states can take longer than a float holds. A stay that is cut
# to this length still outweighs all others.
_LEAST_RATE, _LONGEST_STAY = 1e-280, 1e200


class RateSweep:
    """Each entry of the equations has a slot in one array. Slot 0 takes what is discarded."""

    def __init__(self, chain: RateChain, events: Sequence[str], budget: Budget) -> None:
        self.chain, size = chain, len(chain.rows)
        budget.require(4 * size**2)
        slots = np.zeros((size + 1, size + 2), np.int32)  # the last two columns are TIME and REWARD
        sums: list[Linear] = [{}]
        equations: list[dict[int, Linear]] = [
            {**r.arcs, REWARD: r.reward, TIME: {None: 1}} for r in chain.rows
        ]
        equations.append({0: {None: 1}})
        for state, equation in enumerate(equations):
            for key, linear in equation.items():
                slots[state, key] = len(sums)
                sums.append(linear)
        self._weights = np.array([[float(s.get(e, 0)) for e in (*events, None)] for s in sums])
        self._size, self._steps, left = len(sums), [], set(range(size))
        for state, sources, targets in removals(chain, budget):
            rows, columns = np.array(sources, int)[:, None], np.array([*targets, TIME, REWARD])
            block = slots[rows, columns]
            new = (block == 0) & (rows != columns)
            block[new] = self._size + np.arange(count := int(new.sum()))
            slots[rows, columns], self._size = block, self._size + count
            self._steps.append((slots[rows, state], slots[state, columns], block))
            left.remove(state)
            budget.charge(2 * _WORK_PER_REMOVAL + 4 * _WORK_PER_ENTRY * block.size)
        ends = sorted(left)
        self._rewards, self._times = slots[ends, REWARD], slots[ends, TIME]
        self._chances = slots[size, ends] if chain.closed_class is None else slots[size, :1]
        self.entries = self._size + sum(block.size for _, _, block in self._steps)
        self.work_per_point = _WORK_PER_ENTRY * self.entries
        self._solved: dict[bytes, float] = {}

    def rewards(self, rates: Floats, budget: Budget) -> Floats:
        """One for each row of rates. They are remembered, as other changes ask for the same."""
        new = rates[[row.tobytes() not in self._solved for row in rates]]
        step = max(1, _ENTRIES_AT_ONCE // self._size)
        for part in (new[n : n + step] for n in range(0, len(new), step)):
            keys = (row.tobytes() for row in part)
            self._solved.update(zip(keys, self._solve(part, budget).tolist(), strict=True))
        return np.array([self._solved[row.tobytes()] for row in rates])

    def _solve(self, rates: Floats, budget: Budget) -> Floats:
        spend(budget, _WORK_PER_REMOVAL * len(self._steps) + self.work_per_point * len(rates))
        values = np.zeros((self._size, len(rates)))
        factors = np.column_stack([rates, np.ones(len(rates))])
        values[: len(self._weights)] = np.einsum("se,pe->sp", self._weights, factors)
        with np.errstate(all="ignore"):
            for entering, leaving, block in self._steps:
                removed = values[leaving]
                removed[:-2] += _LEAST_RATE
                total = removed[:-2].sum(axis=0)
                removed[:-2] /= total
                removed[-2:] /= np.maximum(total, removed[TIME] / _LONGEST_STAY)
                values[block] += values[entering] * removed
            chances = values[self._chances] / values[self._chances].sum(axis=0)
            means = values[self._rewards] / values[self._times]
            return np.asarray((chances * means).sum(axis=0))


def bias_of(chain: RateChain, rates: Rates, budget: Budget) -> tuple[float, ...]:
    """An approximate solution of Poisson's equation, for a chain with one closed class."""
    from scipy import sparse
    from scipy.sparse.linalg import splu

    def value(linear: Linear) -> float:
        return sum(float(w) * (1 if e is None else float(rates[e])) for e, w in linear.items())

    size = len(chain.rows)
    spend(budget, 30 * size + size**2 / 200)
    # The bias of state 0 is 0, so its column serves for the long-run reward.
    entries = [(state, 0, 1.0) for state in range(size)]
    for state, row in enumerate(chain.rows):
        for target, rate in row.arcs.items():
            terms = (target, -value(rate)), (state, value(rate))
            entries += [(state, column, term) for column, term in terms if column]
    rows, columns, terms = zip(*entries, strict=True)
    matrix = sparse.csc_array((terms, (rows, columns)), (size, size))
    try:
        solution = splu(matrix).solve(np.array([value(row.reward) for row in chain.rows]))
    except RuntimeError:  # it is singular, if only by rounding; any bias gives valid bounds
        solution = np.zeros(size)
    return (0.0, *np.nan_to_num(solution[1:]).tolist())
