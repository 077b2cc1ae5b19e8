"""Immediate transitions as instant moves, and the choices among them as outcomes.

Moves fire in a fixed order, which is right wherever the order does not matter or priorities
decide it. Where weights do, the timed event makes the choices: each of its outcomes fires the
transitions that it is named after, and the moves do the rest.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import cached_property, partial
from itertools import chain
from math import inf
from typing import Any

from immutabledict import immutabledict

from schemeverify.errors import InputError, Place, error_at, excerpt
from schemeverify.formats.petri.conflicts import Conflicts, Firing
from schemeverify.formats.petri.markings import TokenGame
from schemeverify.formats.petri.regions import Listed, Ranges, Region
from schemeverify.formats.petri.vanishing import (
    NO_CHOICE,
    Cases,
    Effort,
    Elimination,
    Ends,
    Marking,
    Split,
    TooManyCasesError,
    after,
    all_ends,
    by_cases,
)
from schemeverify.formats.translation import written
from schemeverify.model.expressions import ZERO, Constant, Expression, Kind, Symbol, constant
from schemeverify.model.values import ExpressionError

_FIRST_TRY, _THOROUGH = Effort(tests=16, visits=500), Effort(tests=100, visits=20_000)
_OPT_IN = "--immediate timed reads all transitions as timed"
_TIMED_START = "put a timed transition before the first choice"


class ImmediateTransitions:
    def __init__(
        self,
        firings: Sequence[Firing],
        initial: Mapping[str, Expression],
        capacities: Mapping[str, Expression],
        places: Mapping[str, Place],
    ) -> None:
        """`places` says where in the file each transition is."""
        self._timed = [firing for firing in firings if not firing.priority]
        self._immediate = sorted((f for f in firings if f.priority), key=lambda f: -f.priority)
        self._initial, self._places = immutabledict(initial), places
        most = {name: int(n.value) for name, n in capacities.items() if isinstance(n, Constant)}
        self._anywhere = Ranges({Symbol(p, Kind.INTEGER): (0, most.get(p, inf)) for p in initial})
        self._conflicts = Conflicts(self._immediate, self._anywhere)
        self._chosen = [firing for group in self._conflicts.groups for firing in group]
        self._file = Place(places[firings[0].name].file)
        self._game = TokenGame(list(initial), firings, self._file)
        self._uncounted: set[str] = set()
        self.warnings: list[str] = []

    def add_to(self, content: dict[str, Any]) -> None:
        """Complete a rules document that has the places and the timed transitions."""
        cases = {firing.name: self._cases_after(firing) for firing in self._timed}
        counted = [f.name for f in self._immediate if f.name not in self._uncounted]
        for name, found in cases.items():
            if outcomes := _outcomes(found, counted):
                del content["events"][name]["update"]
                lone = {"update": outcomes[0]["update"]}
                content["events"][name] |= {"outcomes": outcomes} if outcomes[1:] else lone
        for name, tokens in self._start().items():
            content["variables"][name]["initial"] = written(tokens)
        content["induced"] = counted
        content["moves"] = {}
        for firing in self._immediate:
            # A transition that changes nothing still becomes a move, so that a trap is reported if
            # it is reached.
            unchanged = {name: name for name in list(self._initial)[:1]}
            update = {name: written(tokens) for name, tokens in firing.update.items()} or unchanged
            content["moves"][move_name(firing.name)] = {
                "when": written(firing.when),
                "update": update | ({firing.name: 1} if firing.name in counted else {}),
            }

    def _cases_after(self, timed: Firing) -> Cases:
        if not any(timed.may_turn(firing, on=True) for firing in self._chosen):
            return {}
        start = after(timed, immutabledict())
        tangible = self._anywhere.without(firing.tests for firing in self._chosen)
        with suppress(TooManyCasesError, ExpressionError):
            return self._cases(start, tangible.where(timed.tests), _FIRST_TRY)
        # The excess cases may all be unreachable, so try again with only the reachable markings.
        # They are known if there are at most 100,000, and no parameter changes them.
        with suppress(TooManyCasesError, ExpressionError):
            return self._cases(start, (self._reachable or tangible).where(timed.tests), _THOROUGH)
        raise error_at(
            self._places[timed.name],
            f"transition {excerpt(timed.name)}: its firing can be followed by too many choices "
            "among immediate transitions to write them out as its outcomes",
            f"give a small capacity to the places that they empty; or {_OPT_IN}",
        )

    def _cases(self, start: Marking, region: Region | None, effort: Effort) -> Cases:
        elimination = Elimination(self._conflicts, effort)
        cases = elimination.cases(start, region) if region else {}
        if not _left_to_moves(cases):
            self._uncounted |= elimination.uncounted
        return cases

    @cached_property
    def _reachable(self) -> Listed | None:
        if (start := self._game.tokens(self._initial)) is None:
            return None
        found = list(self._game.tangible(start))
        return None if None in found else Listed([*filter(None, found)], self._game.evaluator)

    def _start(self) -> Mapping[str, Expression]:
        """The initial marking, once the choices that it leaves open are made."""
        try:
            elimination = Elimination(self._conflicts, _THOROUGH)
            cases = elimination.cases(self._initial, Ranges({}))
        except (TooManyCasesError, ExpressionError):
            raise self._start_error("too many choices follow it") from None
        if _left_to_moves(cases):
            return {}
        if isinstance(cases, Split):
            raise self._start_error("a parameter decides which choices follow it")
        if len(cases) == 1:
            return next(iter(cases.values())).marking
        if (name := self._leading_to_all(cases)) is None:
            raise self._start_error(
                f"none of its choices ({excerpt(', '.join(cases), 200)}) was found to lead to the "
                "markings that all the others give"
            )
        self.warnings.append(
            f"{self._file.file}: the initial marking is vanishing, and a model has one initial "
            f"state, so it starts after {excerpt(name)}. The other choices reach no further "
            "states, but results that depend on the start are for this one; to include them, "
            f"{_TIMED_START}"
        )
        return cases[name].marking

    def _leading_to_all(self, ends: Ends) -> str | None:
        """The first choice after which the net can reach every state that the others can."""
        starts = [self._game.tokens(end.marking) for end in ends.values()]
        searches = [self._game.tangible(start) for start in starts if start is not None]
        # No choice is left, so the first tangible marking is where the moves end.
        firsts = [next(search, None) for search in searches]
        if len(firsts) < len(ends) or None in firsts:
            return None
        for name, first, search in zip(ends, firsts, searches, strict=True):
            missing = set(firsts)
            for marking in chain([first], search):
                missing.discard(marking)
                if not missing:
                    return name
        return None

    def _start_error(self, cause: str) -> InputError:
        advice = f"a model has one initial state: start from a tangible marking, or {_TIMED_START}"
        return error_at(self._file, f"the initial marking is vanishing, and {cause}", advice)


def move_name(transition: str) -> str:
    """The transition's own name is that of the induced event that counts its firings."""
    return f"{transition}.fire"


def _left_to_moves(cases: Cases) -> bool:
    return all(
        name == NO_CHOICE and not end.fired and len(ends) == 1
        for ends in all_ends(cases)
        for name, end in ends.items()
    )


def _outcomes(cases: Cases, counted: Sequence[str]) -> list[dict[str, Any]]:
    if _left_to_moves(cases):
        return []
    names = dict.fromkeys(name for ends in all_ends(cases) for name in ends)
    return [_outcome(cases, name, counted) for name in names]


def _outcome(cases: Cases, name: str, counted: Sequence[str]) -> dict[str, Any]:
    def probability(ends: Ends) -> Expression | None:
        return ends[name].probability if name in ends else ZERO if ends else None

    def tokens(place: str, ends: Ends) -> Expression | None:
        return ends[name].marking.get(place, Symbol(place, Kind.INTEGER)) if name in ends else None

    def firings(transition: str, ends: Ends) -> Expression | None:
        return constant(ends[name].fired[transition]) if name in ends else None

    own = [ends[name] for ends in all_ends(cases) if name in ends]
    values = {place: partial(tokens, place) for end in own for place in end.marking}
    values |= {t: partial(firings, t) for t in counted if any(end.fired[t] for end in own)}
    return {
        "name": name,
        "probability": written(by_cases(cases, probability) or ZERO),
        "update": {key: written(by_cases(cases, value) or ZERO) for key, value in values.items()},
    }
