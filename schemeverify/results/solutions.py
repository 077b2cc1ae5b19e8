"""What the Markov side answers: frozen data, the same from the library and the command."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, Literal

from immutabledict import immutabledict

from schemeverify.results.display import AboutModels, Displayed
from schemeverify.results.steps import String
from schemeverify.results.verdicts import NotBoolean, Subject, Verdict

Formula = Any  # a SymPy expression


@dataclass(frozen=True)
class Mass:
    """The probability of a measure's value, or of a state."""

    value: Any
    probability: float
    estimated_error: float | None = field(default=None, compare=False, repr=False)


@dataclass(frozen=True, kw_only=True)
class Solution(AboutModels):
    """`error` bounds how far `value` is off, and `lost` any probability; 0 means mere rounding.

    `estimated_error` needs no bound to exist, and is None if nine digits stand. A result is
    `approximate` if it has no bound, was `iterated`, or lost digits to rounding or underflow.
    With a `reason`, the tolerance was not met.
    """

    model: Subject
    mean: str | None = None
    distribution_of: str | None = None
    value: float | None = None
    error: float | None = None
    estimated_error: float | None = None
    lost: float | None = None
    approximate: bool = False
    iterated: bool = False
    truncated: bool = False
    states: int = 0
    reason: str | None = None
    distribution: tuple[Mass, ...] | None = field(default=None, repr=False)
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class Figure:
    """A number in the table by station. `estimated_error` is None if nine digits stand."""

    value: float
    estimated_error: float | None = None


@dataclass(frozen=True, kw_only=True)
class SteadyResult(Solution):
    """What `steady` returns: the long-run `value` of a mean or throughput, or a distribution.

    Attributes
    ----------
    error, lost
        Bounds on the error of `value` and of any probability; 0 means mere rounding.
    estimated_error
        The error of `value`, bounded or not. It is None if nine digits stand.
    approximate
        There is no bound, the chain was solved by iteration, or digits were lost.
    states, truncated
        How many states were solved, and whether others were left out.
    reason
        Why there is no answer within the tolerance.
    stability
        "stable" for a finite chain, "unstable" if that is proved, and otherwise "unknown".
    reducible, closed_classes
        Where known: whether some state cannot reach another, and the number of closed classes.
    stations
        For a network, the table by station.
    """

    stability: Literal["stable", "unstable", "unknown"] = "unknown"
    reducible: bool | None = None
    closed_classes: int | None = None
    throughput: str | None = None  # the event whose long-run rate is `value`
    stations: Mapping[str, Mapping[str, Figure]] | None = field(default=None, repr=False)


@dataclass(frozen=True)
class Moment:
    """The mean `at` one time or number of steps, with its errors as in `TransientResult`."""

    at: int | Fraction
    value: float
    error: float | None
    estimated_error: float | None = None


@dataclass(frozen=True, kw_only=True)
class TransientResult(Solution):
    """What `transient` returns: the `value` of a mean, or a distribution, at `time` or `steps`.

    Attributes
    ----------
    error, lost
        Bounds on the error of `value` and of any probability; 0 means mere rounding.
    estimated_error
        The error of `value`, bounded or not. It is None if nine digits stand.
    approximate
        There is no bound, the chain was solved by iteration, or digits were lost.
    states, truncated
        How many states were solved, and whether others were left out.
    reason
        Why there is no answer within the tolerance.
    rate
        The rate of the steps.
    series
        The mean at each of several times or numbers of steps. Other fields describe the last.
    """

    time: Fraction | None = None
    steps: int | None = None
    rate: Fraction | None = None
    series: tuple[Moment, ...] | None = None


@dataclass(frozen=True)
class Start:
    """A reachable state. Where the order of a network's jobs matters, `queues` shows it."""

    state: Any
    prefix: String
    queues: Mapping[str, int | tuple[str, ...]] | None = None


@dataclass(frozen=True)
class Crossing:
    """A counterexample to stochastic monotonicity.

    `low` is below `high`, yet enters an increasing set faster, or leaves it more slowly.

    The set is that of all states at or above one of `increasing_set`.
    """

    kind: Literal["enters", "leaves"]
    low: Start
    high: Start
    increasing_set: tuple[Start, ...]
    low_rate: Fraction
    high_rate: Fraction


@dataclass(frozen=True)
class Reversal:
    """A counterexample to the monotonicity of one measure.

    After `steps`, the measure is likelier to be `at_least` from `low` than from `high`.

    So it is at `time`, if one is given, and then no other rate of uniformization would help.
    """

    low: Start
    high: Start
    steps: int
    at_least: bool | int | Fraction | float
    low_probability: float
    high_probability: float
    exact: tuple[Fraction, Fraction] | None = field(repr=False)  # unless too long to print
    time: Fraction | None = None


@dataclass(frozen=True, kw_only=True)
class MonotoneResult(NotBoolean, AboutModels):
    """What `monotone` returns: whether ordered starts stay stochastically ordered.

    Attributes
    ----------
    below
        The other model, in which the higher start lies.
    rate
        The rate of uniformization, in a search for a `measure`.
    states, pairs
        How many states were explored, and how many ordered pairs of them compared.
    """

    verdict: Verdict
    model: Subject
    below: Subject | None = None
    order: str
    measure: str | None = None
    rate: Fraction | None = None
    states: int = 0
    pairs: int = 0
    reason: str | None = None
    counterexample: Crossing | Reversal | None = None
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class Bound:
    """The tail of an M/M/1 queue or, if it has no rates, the product of the stations' bounds."""

    theorem: str
    arrival_rate: Fraction | None
    service_rate: Fraction | None
    tail: tuple[float, ...]


@dataclass(frozen=True)
class Tail:
    """The chances that a count of jobs is at least 1, 2, ...; and the computed ones' errors."""

    of: Literal["network", "station", "every station"]
    station: str | None
    lower: Bound | None
    computed: tuple[float, ...] | None
    upper: Bound | None
    estimated_errors: tuple[float, ...] | None = None


@dataclass(frozen=True)
class BoundsResult(Displayed):
    """What `bounds` returns: the `tails` at `time`, or in the long run if that is None.

    Without computed tails, `reason` says why. Otherwise `lost` bounds their error, if given.
    """

    model: Subject
    time: Fraction | None
    tails: tuple[Tail, ...]
    states: int
    lost: float | None
    reason: str | None
    warnings: tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class ThresholdResult(Displayed):
    """What `threshold` returns. The arrival rates at the threshold are `value` times `direction`.

    Attributes
    ----------
    low, high
        The interval for `value`, which covers sampling error only.
    load_bound, bottleneck
        For a network that loses no jobs, the multiple at which a load first reaches 1, and where.
    assumes
        What the method takes for granted.
    steps
        The number of events that were simulated.
    """

    model: Subject
    value: float | None = None
    low: float | None = None
    high: float | None = None
    load_bound: Fraction | None
    bottleneck: str | None
    direction: Mapping[str, Fraction]
    assumes: str
    seed: int
    confidence: float
    steps: int = 0
    reason: str | None = None
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True)
class ProductFormResult(NotBoolean, Displayed):
    """What `product_form` returns. Its formulas are SymPy expressions.

    Attributes
    ----------
    traffic, loads
        For each class, its total arrival rate, and that times its mean service time.
    hypotheses
        For each station, the hypothesis that it meets.
    stable_if
        The conditions on the symbols under which there is a steady state.
    probability, mean_jobs
        Only if the verdict is `holds`: the law of the state, and each class's mean number.
    """

    verdict: Verdict
    model: Subject
    reason: str | None = None
    traffic: Mapping[str, Formula] = immutabledict()
    loads: Mapping[str, Formula] = immutabledict()
    hypotheses: Mapping[str, str] = immutabledict()
    stable_if: tuple[Formula, ...] = ()
    probability: Formula | None = None
    mean_jobs: Mapping[str, Formula] | None = None
    warnings: tuple[str, ...] = ()


MarkovResult = SteadyResult | TransientResult | MonotoneResult | BoundsResult | ThresholdResult
