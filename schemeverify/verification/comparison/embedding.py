"""Look for SMALL as a subgraph of BIG. The image of the initial state fixes all the others."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from schemeverify.budget import Budget
from schemeverify.errors import Place, error_at, unknown_name
from schemeverify.formats.fields import Field
from schemeverify.model.base import State
from schemeverify.model.expressions import Expression, constant, substitute
from schemeverify.model.interpreter import RulesModel
from schemeverify.model.transitions import TransitionModel
from schemeverify.results.steps import spell
from schemeverify.results.verdicts import Values
from schemeverify.verification.comparison.inclusion import InclusionSearch
from schemeverify.verification.trusted.coupled_states import Pair
from schemeverify.verification.trusted.order_question import OrderQuestion


@dataclass(frozen=True)
class Fit:
    """The result of following SMALL in BIG from one candidate image of the initial state."""

    pairs: list[Pair]
    complete: bool
    flaw: str | None


class StateMap:
    """The user's `--map`: expressions for BIG's variables, or else pairs of state names."""

    def __init__(self, asked: OrderQuestion, given: Mapping[str, str]) -> None:
        small, big = asked.slow, asked.fast
        self.expressions: dict[str, Expression] | None = None
        self.names = {str(name): str(image) for name, image in given.items()}
        if given and isinstance(small, RulesModel) and isinstance(big, RulesModel):
            sides = asked.sides
            scope = {**sides.slow.names, **{symbol.name: symbol for symbol in sides.parameters}}
            kinds = {variable.name: variable.symbol.kind for variable in sides.fast.variables}
            fields = Field(dict(given), Place("map")).table(kinds, "variable of BIG")
            self.expressions = {
                name: fields.get(name, Field(name, Place("map") / name)).expression(scope, kind)
                for name, kind in kinds.items()
            }
        for model, names in ((small, self.names), (big, self.names.values())):
            listed = model.states if isinstance(model, TransitionModel) else None
            known = [model.show(state) for state in listed or ()]
            if wrong := [name for name in names if known and name not in known]:
                raise error_at(Place("map"), unknown_name("state", wrong[0], known))


class Embedder:
    """Tries candidate images of SMALL's initial state, at one setting of the parameters."""

    def __init__(self, asked: OrderQuestion, given: StateMap, values: Values) -> None:
        self._asked, self._given = asked, given
        self._following = InclusionSearch(asked)
        self._image = None
        if given.expressions and isinstance(small := asked.slow, RulesModel):
            fixed = {name: constant(value) for name, value in values.items()}
            parts = [substitute(value, fixed) for value in given.expressions.values()]
            self._image = [small.evaluator(part, Place("map")) for part in parts]

    def image(self, state: Any) -> State | None:
        return tuple(part(state) for part in self._image) if self._image else None

    def starts(self) -> list[State]:
        """The images of the initial state that the user's map allows. Empty if it does not say."""
        small, big, names = self._asked.slow, self._asked.fast, self._given.names
        if self._image:
            return [self.image(small.initial)]
        listed = big.states if names and isinstance(big, TransitionModel) else None
        wanted = names.get(small.show(small.initial))
        return [state for state in listed or () if wanted in (None, big.show(state))]

    def fits(self, candidates: Iterable[State], most: int, budget: Budget) -> Iterator[Fit]:
        for candidate in candidates:
            self._following.restart(candidate)
            yield self._fit(most, budget)

    def _fit(self, most: int, budget: Budget) -> Fit:
        following, small, big = self._following, self._asked.slow, self._asked.fast
        forth: dict[State, State] = {}
        back: dict[State, State] = {}
        for pairs in (following.seen[:1], following.visit(most, budget)):
            for state, image in pairs:
                flaw = None
                if not self._agrees(state, image):
                    flaw = f"events match '{small.show(state)}' with '{big.show(image)}' instead"
                elif (other := forth.setdefault(state, image)) != image:
                    both = f"'{big.show(other)}' and '{big.show(image)}'"
                    flaw = f"SMALL's '{small.show(state)}' would match both {both}"
                elif (other := back.setdefault(image, state)) != state:
                    both = f"'{small.show(other)}' and '{small.show(state)}'"
                    flaw = f"SMALL's {both} would both match '{big.show(image)}'"
                if flaw:
                    return Fit(following.seen, False, flaw)
        if lack := following.exclusion:
            flaw = f"after '{spell(lack.string)}', BIG lacks the {lack.kind} of {lack.event}"
            return Fit(following.seen, False, flaw)
        if following.complete and self._given.names and not self._given.expressions:
            reached = dict.fromkeys(map(small.show, forth))
            if unused := [name for name in self._given.names if name not in reached]:
                raise error_at(Place("map"), unknown_name("reachable state", unused[0], reached))
        return Fit(following.seen, following.complete, None)

    def _agrees(self, state: State, image: State) -> bool:
        if self._image:
            return self.image(state) == image
        names = self._given.names
        wanted = names.get(self._asked.slow.show(state)) if names else None
        return wanted is None or wanted == self._asked.fast.show(image)
