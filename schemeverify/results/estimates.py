"""What `simulate` answers: estimates with their confidence intervals."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from schemeverify.results.display import AboutModels
from schemeverify.results.verdicts import Subject


@dataclass(frozen=True)
class Estimate:
    """A figure with its confidence interval, from `low` to `high` if the run can support one."""

    estimate: float
    low: float | None
    high: float | None
    variance_reduction: float | None = None  # the variance of plain sampling, divided by this one's


@dataclass(frozen=True)
class Precision:
    """Of a run whose length was chosen: the half-widths of its intervals, as parts of estimates."""

    target: float
    reached: float | None  # by the widest interval, if there is any
    widest: str | None
    shortfall: str | None  # why the runs were given up, if they were


@dataclass(frozen=True)
class SimulationResult(AboutModels):
    """What `simulate` returns. Unless `complete`, it has no estimates, and `stopped_by` says why.

    Attributes
    ----------
    method
        "batches", "replications" or "regenerative".
    steps
        The number of events that were simulated.
    throughput, mean
        The rate of each event, and the time average of each measure.
    probability
        The chance of entering the set `reach`.
    regeneration_state
        The state at which the regenerative method's cycles start.
    epochs
        The times at which each event occurred, if they were asked for.
    """

    model: Subject
    seed: int
    until: Fraction
    warmup: Fraction
    confidence: float
    method: str
    samples: int  # batches, replications or cycles
    steps: int
    complete: bool
    stopped_by: str | None
    throughput: Mapping[str, Estimate]
    mean: Mapping[str, Estimate]
    probability: Estimate | None
    regeneration_state: Any
    warnings: tuple[str, ...]
    epochs: Mapping[str, tuple[float, ...]] | None = field(repr=False)
    stations: Mapping[str, Mapping[str, Estimate]] | None = None  # of a network, with no `mean`
    precision: Precision | None = None  # if `until` was chosen and not given
