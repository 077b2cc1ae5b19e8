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

# Why a change can make no difference: a new server has no place, or no job reaches the station.
NoGain = Literal["no-place", "unreached"]


@dataclass(frozen=True, kw_only=True)
class Improvement(Guarantee):
    """The guarantee for making one event faster, or for one more of something."""

    change: Literal["faster", "more"]
    of: str
    to: int | None = None  # the new number, for `more`
    also: str | None = None  # a second size that is raised to that number, in a joint change
    no_gain: NoGain | None = None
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
    joint_changes
        One more server together with one more place, for each station that has no waiting room.
        Their ranks and those of `changes` are places in one order.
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
    limiting: tuple[str, ...] = ()  # the stations whose speed-up may be the one that gains most
    joint_changes: tuple[Improvement, ...] = ()
    unreached: tuple[str, ...] = ()  # the stations or classes that no job can reach
    empty: bool = False  # no job ever enters the network
    overload: str | None = None  # a proof from the loads that the model is unstable
    grows: bool = False  # the state kept growing in a simulated run, so it appears unstable
    # A proof that serves every faster event whose `always` has no proof of its own.
    earlier: Earlier | None = field(default=None, repr=False)
    warnings: tuple[str, ...] = ()
