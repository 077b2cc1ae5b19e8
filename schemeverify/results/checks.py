"""What `check` and `judge` answer."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from schemeverify.results.display import AboutModels, Displayed
from schemeverify.results.findings import Counterexample, Finding, Witness
from schemeverify.results.guarantees import Guarantee
from schemeverify.results.orders import Earlier, Relevance
from schemeverify.results.steps import String
from schemeverify.results.summaries import Summary
from schemeverify.results.verdicts import Condition, NotBoolean, Subject, Verdict


@dataclass(frozen=True)
class Cause:
    """Something in a network that breaks monotonicity."""

    kind: str
    station: str
    text: str


@dataclass(frozen=True)
class Diagnosis:
    """The features of a network that make it fail monotonicity.

    With a `repair`, the causes are just those that it removes; without, they are suspects.
    """

    causes: tuple[Cause, ...]
    repair: tuple[str, ...] = ()  # changes to the file, after which monotonicity was proved


@dataclass(frozen=True)
class CheckResult(NotBoolean, AboutModels):
    """What `check` returns: whether shorter clocks can make an event later, and the evidence.

    Attributes
    ----------
    conditions
        The finding on each `Condition`.
    witness, no_witness
        Clock times on which an event is later, or why none are given.
    scheme
        What was explored, if anything.
    for_all
        The parameters over whose values the result ranges.
    diagnosis
        For a network that fails, the features that are to blame.
    earlier
        The answer, if the question was narrowed to some clocks or events.
    relevance
        Which events' clocks can affect the watched events.
    """

    model: Subject
    conditions: Mapping[str, Finding]
    witness: Witness | None = None
    no_witness: str | None = None
    scheme: Summary | None = None
    for_all: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    diagnosis: Diagnosis | None = None
    earlier: Earlier | None = None
    relevance: Relevance | None = None
    safe_to_shorten: Mapping[str, Verdict] | None = None  # each event's clocks, taken alone
    guarantees: Mapping[str, Guarantee] | None = None  # for each goal, by its name

    @property
    def verdict(self) -> Verdict:
        """On monotonicity or, if `faster` or `watch` narrowed the question, on that."""
        if self.earlier is not None:
            return self.earlier.verdict
        return self.conditions[Condition.MONOTONICITY].verdict


@dataclass(frozen=True)
class Judgement(NotBoolean, Displayed):
    """What `judge` returns: whether two strings violate monotonicity, and the `reason`.

    Both start at `state`, to which `prefix` leads. That they do not violate it proves nothing.
    """

    violates: bool
    reason: str
    state: Any
    prefix: String
    first: String
    second: String
    feasible: bool = True
    counterexample: Counterexample | None = None
