"""The features of a model pick the variant of each condition; the procedures are the same."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

from schemeverify.model.base import EventList
from schemeverify.results.verdicts import Condition

# For each variant, the theorem of Glasserman and Yao by which shorter clocks give earlier events.
THEOREMS = {
    "M": "Theorem 3.3",
    "PM": "Theorem 5.3",
    "SM": "Theorem 6.2",
    "M^×": "Theorem 9.1",
    "PM^×": "Theorem 9.1",
    "SM^×": "Theorem 6.2 with 9.1",
}


@dataclass(frozen=True)
class Features:
    """The events that somewhere have several outcomes, a speed other than 1, or several clocks."""

    routed: frozenset[str] = frozenset()
    paced: frozenset[str] = frozenset()
    multiple: frozenset[str] = frozenset()

    @classmethod
    def of(cls, event_lists: Iterable[EventList]) -> Features:
        seen = {item for event_list in event_lists for item in event_list.items()}
        return cls(
            frozenset(event for event, activity in seen if len(activity.routing) > 1),
            frozenset(event for event, activity in seen if activity.speed != 1),
            frozenset(event for event, activity in seen if activity.clocks > 1),
        )

    def __or__(self, other: Features) -> Features:
        return Features(
            self.routed | other.routed, self.paced | other.paced, self.multiple | other.multiple
        )

    def variant(self, condition: Condition) -> str | None:
        prefix = "S" if self.paced else "P" if self.routed else ""
        if condition is Condition.COMMUTING:
            return f"{prefix}C"
        if condition is Condition.MONOTONICITY:
            return f"{prefix}M^×" if self.multiple else f"{prefix}M"
        return None

    @property
    def beyond_theory(self) -> str | None:
        """Why no condition is known to give monotonicity, if that is so."""
        if mixed := self.paced & self.multiple:
            return (
                f"{min(mixed)} has both several clocks and a speed other than 1, for which "
                "Glasserman and Yao prove nothing; give it one or the other "
                "(a constant speed can be divided into its clock times)"
            )
        return None
