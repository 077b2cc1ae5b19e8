"""Try the invariants that a model claims on the states that have been explored."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from schemeverify.errors import InputError, LimitError
from schemeverify.model.descriptions import show_description
from schemeverify.model.interpreter import RulesModel
from schemeverify.results.steps import spell
from schemeverify.scheme.graph import Scheme

_MOST_STATES = 20_000


def hint_warnings(model: RulesModel, scheme: Scheme) -> list[str]:
    warnings = []
    states: Sequence[Any] = scheme.states[:_MOST_STATES] if model.rules.hints else ()
    for hint in model.rules.hints:
        holds = model.evaluator(hint.expression, hint.place)
        try:
            false = next((number for number, state in enumerate(states) if not holds(state)), None)
        except (InputError, LimitError) as error:
            warnings.append(f"{error}; the invariant was not used")
            continue
        if false is not None:
            way = (
                f"reached by {spell(path)}" if (path := scheme.path(false)) else "the initial state"
            )
            where = f"{show_description(model.describe(states[false]))}, {way}"
            warnings.append(
                f"{hint.place}: the invariant {hint.text} is false in {where}; not used"
            )
    return warnings
