"""What `advise` answers: each change to a model, with its guarantee and its effect."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Literal

from schemeverify.results.display import AboutModels
from schemeverify.results.guarantees import Effect, Guarantee
from schemeverify.results.orders import Earlier
from schemeverify.results.verdicts import Subject


@dataclass(frozen=True, kw_only=True)
class Improvement(Guarantee):
    """The guarantee for making one event faster, or for one more of something."""

    change: Literal["faster", "more"]
    of: str
    to: int | None = None  # the new number, for `more`
    # The best and the worst place by gain that the estimates allow, if this one has an interval.
    rank: tuple[int, int] | None = None
    slowed: Effect | None = None  # of making the event `by` times as slow, where that may help
    command: str = ""  # asks about this change alone


@dataclass(frozen=True)
class Advice(AboutModels):
    """What `advise` returns: the single changes to a model, and what each does for one goal.

    Attributes
    ----------
    goal
        The event or measure by which changes are judged.
    changes
        In the order of their estimated gains, best first.
    by
        How many times as fast each event is made.
    """

    model: Subject
    goal: str
    changes: tuple[Improvement, ...]
    minimize: bool = False  # the goal is less of a measure, and not more of an event
    by: Fraction = Fraction(1)
    # A network's events that are not the designer's to speed up: arrivals, abandonments, failures.
    outside: tuple[str, ...] = ()
    utilisation: Mapping[str, float] | None = None  # of a network's servers, by simulation
    bottleneck: tuple[str, ...] = ()  # the stations that are most often busy or down
    # A proof that serves every faster event whose `always` has no proof of its own.
    earlier: Earlier | None = field(default=None, repr=False)
    warnings: tuple[str, ...] = ()
