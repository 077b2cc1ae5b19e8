"""The uniformized chain: its rate, and its distribution after some steps or some time."""

from __future__ import annotations

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from scipy import sparse

from schemeverify.budget import Budget
from schemeverify.errors import InputError, LimitError, Place, error_at
from schemeverify.formats.networks.network import BASIC_FEATURES
from schemeverify.markov.accuracy import UNDERFLOW, rounding
from schemeverify.markov.chain import Chain, ChainBuilder, Floats, Matrix
from schemeverify.markov.process import MarkovProcess, network_of, plainly_finite
from schemeverify.options import PROBED_STATES

_LEAST_ENTRY = 1e-144  # of a matrix that is squared; products of subnormal numbers are very slow
_MOST_DENSE = 3000
_MOST_STEPS = 10**9
_ROUNDING = 1e-12


class Evolved(NamedTuple):
    """A distribution. The error of each chance is `relative` times it, plus `absolute`."""

    chances: Floats
    relative: float = 0.0
    absolute: float = 0.0


def network_rate(process: MarkovProcess) -> Fraction | None:
    """Leahu and Mandjes's (3): all arrival rates, and each server at its fastest."""
    network = network_of(process.source)
    if network is None or not network.within(BASIC_FEATURES):
        return None
    fastest = {event: max(sum(phase) for phase in law) for event, law in process.laws.items()}
    rate = Fraction(sum(fastest.get(f"{c.name}.arrival", 0) for c in network.classes))
    for station in network.stations:
        servers = station.servers.fixed()
        if not servers:
            return None
        rate += servers * max(fastest[f"{c.name}.service"] for c in station.classes)
    return rate


def natural_rate(process: MarkovProcess, max_states: int, budget: Budget) -> Fraction:
    """`network_rate`, or else the largest total rate of a state, if that stops growing."""
    if rate := network_rate(process):
        return rate
    builder = ChainBuilder(process)
    finite = plainly_finite(process.source)
    builder.explore(max_states if finite else min(max_states, PROBED_STATES), budget)
    chain = builder.chain()
    highest = chain.totals.max()
    if builder.interrupted:
        raise LimitError(chain.scheme.stopped_by)
    if not chain.complete and highest > chain.totals[: chain.size // 2 + 1].max() * (1 + _ROUNDING):
        raise error_at(
            Place(process.source.origin.name),
            f"its rates still grow after {chain.size:,} states, so steps have no natural length",
            "give one by --rate, at least the total rate of every state that the steps reach",
        )
    near = np.flatnonzero(chain.totals[: chain.size] >= highest * (1 - _ROUNDING))
    kinds = {chain.scheme.profile_of[state]: state for state in near.tolist()}
    return max(map(chain.total, kinds.values())) or Fraction(1)


def one_step(chain: Chain, rate: Fraction, moving: np.ndarray) -> Matrix:
    """The matrix I + Q / rate. States that are not `moving` are never left, so they stay put."""
    rates = sparse.csr_array(chain.rates.multiply(moving[:, None]))
    exits = rates.sum(axis=1)
    if exits.max() > rate * (1 + _ROUNDING):
        state = int(exits.argmax())
        cause = (
            f"rate={rate}, but the chain leaves a state at rate {exits.max():.15g}; raise --rate"
        )
        where = chain.scheme.states[state]
        raise InputError(cause, f"that state is {chain.process.model.show(where)}")
    return _uniformized(rates, float(rate))


def _uniformized(rates: Matrix, rate: float) -> Matrix:
    return sparse.csr_array(
        rates / rate + sparse.diags(np.maximum(1 - rates.sum(axis=1) / rate, 0))
    )


def after_steps(step: Matrix, start: Floats, steps: int, budget: Budget) -> Evolved:
    if _squaring_pays(step, steps):
        return _power(step.toarray(), start, steps, budget)
    least = start[start > 0].min() * min(step.data[step.data > 0].min(), 1) ** steps
    forward = step.T.tocsr()
    for done in range(steps):
        budget.tick("taking steps", done)
        start = forward @ start
    return Evolved(start, rounding(steps), UNDERFLOW if least < UNDERFLOW else 0.0)


def after_time(rates: Matrix, start: Floats, time: float, budget: Budget) -> Evolved:
    if not (rate := float(rates.sum(axis=1).max())) or not time:
        return Evolved(start)
    step, mean = _uniformized(rates, rate), rate * time
    if not _squaring_pays(step, mean):
        chances = _poisson_mixture(step.T.tocsr(), start, mean, UNDERFLOW, budget)
        return Evolved(chances, rounding(mean + 100), UNDERFLOW)
    pieces = 2 ** max(math.ceil(math.log2(mean)), 0)
    piece = _poisson_mixture(step, np.eye(len(start)), mean / pieces, _LEAST_ENTRY, budget)
    return _power(piece, start, pieces, budget)


def _squaring_pays(step: Matrix, steps: float) -> bool:
    """Whether squaring a dense matrix beats sparse steps, by rough costs in nanoseconds."""
    size = step.shape[0]
    if size <= _MOST_DENSE and steps > 100:
        return bool((0.1 * size**3 + 1e4) * (math.log2(steps) + 10) < (2 * step.nnz + 1e4) * steps)
    if steps > _MOST_STEPS:
        raise LimitError(f"that takes {steps:.3g} steps; 'markov steady' gives the long run")
    return False


def _power(matrix: Floats, start: Floats, exponent: int, budget: Budget) -> Evolved:
    size = len(start)
    relative = rounding(size * exponent.bit_length())
    absolute = min(_LEAST_ENTRY * size * 2 * min(exponent, 2**500), 1.0)
    while exponent:
        budget.tick("squaring the matrix")
        exponent, odd = divmod(exponent, 2)
        matrix[matrix < _LEAST_ENTRY] = 0
        start = start @ matrix if odd else start
        matrix = matrix @ matrix
        matrix /= matrix.sum(axis=1, keepdims=True)  # or rounding would double at each squaring
    return Evolved(start, relative, absolute)


def _poisson_mixture(
    step: Matrix, start: Floats, mean: float, least: float, budget: Budget
) -> Floats:
    first, weights = _poisson_weights(mean, least)
    result = np.zeros_like(start)
    for done in range(first + len(weights)):
        budget.tick("taking steps", done)
        if done >= first:
            result += weights[done - first] * start
        start = step @ start
    return result


def _poisson_weights(mean: float, least: float) -> tuple[int, Floats]:
    """The first count that matters, and the chances from it on; the rest sum to under `least`.

    A rare state may be reached only by an unlikely number of steps, and a large measure may
    owe most of its mean to such states. So the tails are kept as far as floats go.
    """
    mode, reach = int(mean), int(40 * math.sqrt(mean)) + 300
    above = np.cumprod(mean / np.arange(mode + 1, mode + reach))
    below = np.cumprod(np.arange(mode, max(mode - reach, 0), -1) / mean)
    above, below = above[above > least / 10], below[below > least / 10]
    weights = np.concatenate((below[::-1], [1.0], above))
    return mode - len(below), weights / weights.sum()
