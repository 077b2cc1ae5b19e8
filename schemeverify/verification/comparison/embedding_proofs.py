"""Embeddings of models with too many states to list, by the solver. This loads Z3."""

from __future__ import annotations

import z3

from schemeverify.budget import Budget
from schemeverify.model.base import Model
from schemeverify.model.expressions import (
    Kind,
    Symbol,
    apply,
    renamed,
    substitute,
)
from schemeverify.model.rules import Rules
from schemeverify.model.whole_steps import whole_steps
from schemeverify.scheme.graph import Scheme
from schemeverify.scheme.smt.encoding import Encoding
from schemeverify.scheme.smt.solver import Solver
from schemeverify.scheme.smt.system import Goal
from schemeverify.verification.comparison.coupling_invariants import CouplingInvariantSearch
from schemeverify.verification.comparison.shifts import Image
from schemeverify.verification.trusted.coupled_rules import SIDES, CoupledRules
from schemeverify.verification.trusted.coupled_states import following
from schemeverify.verification.trusted.order_question import OrderQuestion

_MOST_STATES = 120


def proves_embedding(asked: OrderQuestion, image: Image, budget: Budget) -> bool:
    """Whether `image` is proved to be one-to-one and to take arcs of SMALL to arcs of BIG."""
    own, theirs = ({v.name: v.symbol for v in rules.variables} for rules in asked.sides[:2])
    slow: dict[str, Symbol] = {name: renamed(symbol, SIDES[0]) for name, symbol in own.items()}
    claims = [
        apply("==", renamed(theirs[n], SIDES[1]), substitute(v, slow)) for n, v in image.items()
    ]
    search = CouplingInvariantSearch(
        CoupledRules(asked, following(asked), image), (), budget, claims
    )
    system = search.required.encoding.system
    # Equal lists need not be equal terms, so a list is trusted only to tell apart its own copy.
    copied = {v.name for v in image.values() if isinstance(v, Symbol)}
    numbers = [
        f"{SIDES[1]}.{n}" for n, symbol in theirs.items() if symbol.kind is not Kind.SEQUENCE
    ]
    others = [symbol.name for name, symbol in slow.items() if name not in copied]
    premise, claim = (
        system.terms.all_of(system.state[name] == system.other[name] for name in names)
        for names in (numbers, others)
    )
    search.required.goals.append(
        Goal("no two states share an image", z3.Implies(premise, claim), True)
    )
    return search.prove(budget) is not None


def is_the_start(asked: OrderQuestion, state: Image, budget: Budget) -> bool:
    """Whether this is BIG's initial state at all values of the parameters."""
    sides = asked.sides
    encoding = Encoding(Rules((), (), (), sides.assumptions, sides.parameters), budget)
    # The moves at the start come first, since a variable of BIG may hide a parameter of SMALL.
    same = [
        apply("==", state[variable.name], substitute(variable.initial, sides.fast_values))
        for variable in whole_steps(sides.unlinked).variables
    ]
    system = encoding.system
    other = z3.Not(system.conjunction(same))
    return not Solver(encoding.terms, budget).example(system.assumptions, other)


def has_no_image(small: Model, big: Rules, budget: Budget) -> bool:
    """Whether SMALL's first states and self-loops can be placed nowhere within BIG's ranges."""
    if any(variable.symbol.kind is Kind.SEQUENCE for variable in big.variables):
        return False
    scheme, encoding = Scheme(small), Encoding(big, budget)
    scheme.explore(20_000, budget)
    system, terms = encoding.system, encoding.terms
    expanded = range(scheme.expanded)
    loops = [state for state in expanded if any(to == state for _, to in scheme.arcs(state))]
    chosen = dict.fromkeys([*loops[: _MOST_STATES // 4], *expanded[:_MOST_STATES]])
    images = {state: terms.unknowns(system.variables, f"image{state}") for state in chosen}
    events = {event.name: event for event in encoding.events}
    steps = {step.step: step for step in encoding.steps}
    solver = Solver(terms, budget)
    for state, image in images.items():
        budget.tick("placing states")
        here = [system.conjunction(encoding.ranges)]
        for name, (clocks, speed, _) in scheme.profile(state).event_list.items():
            if name not in events:
                return True
            here += [events[name].clocks >= clocks, events[name].speed >= terms.literal(speed)]
        solver.assume(system.at(terms.all_of(here), image))
        for step, target in scheme.arcs(state):
            if step not in steps:
                return True
            if target in images:
                after = {**system.state, **steps[step].after}
                solver.assume(
                    terms.agree({n: system.at(v, image) for n, v in after.items()}, images[target])
                )
    return solver.solve() is None
