"""What `compare` and `extract` answer: frozen data, the same from the library and the command."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Literal

from immutabledict import immutabledict

from schemeverify.results.display import AboutModels, Displayed
from schemeverify.results.findings import Witness
from schemeverify.results.guarantees import Guarantee, LawOrder
from schemeverify.results.orders import Earlier
from schemeverify.results.steps import String
from schemeverify.results.verdicts import NotBoolean, Subject, Values, Verdict

Lack = Literal["clocks", "speed", "routing"]


@dataclass(frozen=True)
class Exclusion:
    """A counterexample to an `Inclusion`.

    After `string`, feasible in both, BIG lacks a clock, speed or routing of SMALL's `event`.
    """

    kind: Lack
    string: String
    event: str
    parameters: Values = immutabledict()


@dataclass(frozen=True)
class Inclusion(NotBoolean):
    """Whether BIG can follow every string of SMALL, each from its own initial state."""

    verdict: Verdict
    method: str
    covers: str | None = None
    reason: str | None = None
    counterexample: Exclusion | None = None


@dataclass(frozen=True)
class Subscheme(NotBoolean):
    """Whether SMALL is a subgraph of BIG, allowing BIG more clocks and higher speeds."""

    verdict: Verdict
    method: str
    reason: str | None = None
    start: Any = None  # the image of SMALL's initial state
    map: Mapping[str, str] | None = None  # BIG's variables in terms of SMALL's, where they can be
    images: tuple[tuple[Any, Any], ...] | None = None  # otherwise, the first states and theirs
    moves_start: bool | None = None  # that image is not BIG's initial state
    conclusion: str | None = None  # what follows from the embedding, or why nothing does
    # If it fails for a map that the user gave, that map; empty if the result does not record it.
    refuted_map: Mapping[str, str] | None = None


@dataclass(frozen=True)
class Comparison(NotBoolean, AboutModels):
    """What `compare` returns: whether no event is later in BIG than in SMALL, and the evidence.

    Attributes
    ----------
    subscheme
        Whether SMALL's graph of states is part of BIG's.
    inclusion
        Whether BIG can follow every string of SMALL.
    earlier
        The answer, which gives the `verdict`.
    witness
        Clock times on which an event is later in BIG.
    for_all
        The parameters over whose values the result ranges.
    """

    small: Subject
    big: Subject
    subscheme: Subscheme
    inclusion: Inclusion
    earlier: Earlier
    witness: Witness | None = None
    for_all: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    guarantees: Mapping[str, Guarantee] | None = None  # for each goal, by its name
    laws: Mapping[str, LawOrder] | None = None  # for each event whose two laws differ

    @property
    def verdict(self) -> Verdict:
        return self.earlier.verdict


@dataclass(frozen=True)
class Extraction(Displayed):
    """What `extract` returns.

    `clocks` make BIG repeat SMALL's `epochs`. One that is inf, or not listed, never runs out.
    """

    clocks: Mapping[str, tuple[Fraction | float, ...]]
    epochs: Mapping[str, tuple[Fraction, ...]]
    longer: bool  # no clock is shorter than SMALL's, as Lemma 4.2 promises
