"""What the solver must show of coupled rules: that no state violates the coupling.

Importing this loads Z3.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import z3

from schemeverify.budget import Budget
from schemeverify.model.expressions import FALSE, ONE, Expression
from schemeverify.model.rules import Event, Outcome
from schemeverify.model.syntax import show
from schemeverify.results.certificates import Lemma, Role
from schemeverify.results.steps import Step
from schemeverify.scheme.smt.encoding import Encoding, EventTerms
from schemeverify.scheme.smt.proofs import obligations, with_settled
from schemeverify.scheme.smt.system import Goal, Obligation
from schemeverify.scheme.smt.terms import Term
from schemeverify.verification.trusted.coupled_rules import SIDES, CoupledRules


class CouplingObligations:
    def __init__(
        self,
        product: CoupledRules,
        watched_induced: Sequence[str],
        budget: Budget,
        claims: Sequence[Expression] = (),
    ) -> None:
        """`claims` must be shown in addition to what the roles need."""
        self._product = product
        self.encoding = encoding = Encoding(product.rules, budget)
        self.goals: list[Goal] = []
        for side, events in zip(SIDES, product.events, strict=True):
            for name, event in events.items():
                valid = f"{name} has valid clocks, speed and probabilities in the {side} run"
                self.goals.append(Goal(valid, encoding.event_terms(event).faultless))
        for name, role in product.roles.items():
            budget.tick("listing obligations")
            own = product.events[0][name]
            absent = Event(name, (Outcome(None, ONE, (), own.place),), own.place, when=FALSE)
            events = {"slow": own, "fast": product.events[1].get(name, absent)}
            slow, fast = map(encoding.event_terms, events.values())
            if role is Role.LED:
                self.goals += self._led(slow, fast)
            elif role not in (Role.FREE, Role.THINNED):
                self.goals.append(_joint(role, slow, fast))
                if product.coupled(name):
                    self.goals.append(self._routed_alike([*events.values()], slow, fast))
        for name in (*watched_induced, *product.watched_thinned):
            self.goals.append(Goal(f"{name} never falls behind", self._lead(name) >= 0))
        reading = encoding.system.reading
        self.goals += (Goal(show(c), z3.And(reading.defined(c), reading.value(c))) for c in claims)

    def obligations(
        self, invariant: Sequence[Expression], rank: Expression
    ) -> Iterator[Obligation]:
        encoding = self.encoding
        yield from obligations(encoding, Lemma.WELL_FORMED, invariant)
        if encoding.rules.instant:
            yield from obligations(encoding, Lemma.MOVES_END, invariant, rank=rank)
        yield from encoding.system.consequences(with_settled(encoding, invariant), self.goals)

    def _lead(self, name: str) -> Term:
        return self.encoding.system.state[self._product.leads[Step(name)].name]

    def _led(self, slow: EventTerms, fast: EventTerms) -> Iterator[Goal]:
        name, lead, system = slow.name, self._lead(slow.name), self.encoding.system
        yield Goal(f"the clocks of {name} are set no later", slow.clocks <= fast.clocks + lead)
        if name in self._product.instant:  # it has no clock to slow or to cancel
            return
        no_slower = z3.Implies(fast.active, slow.speed <= fast.speed)
        if name in self._product.coupling.single:
            no_slower = z3.And(slow.clocks <= 1, fast.clocks <= 1, z3.Or(lead > 0, no_slower))
        yield Goal(f"the clocks of {name} run no slower", no_slower)
        for step in self.encoding.steps:
            fired = self._product.fired[step.step.event]
            for event in (slow, fast):  # a step writes only the variables of a run that takes it
                if not event.label_reads.isdisjoint(step.after):
                    kept = system.at(event.clocks, step.after) >= event.clocks - int(fired == name)
                    yield Goal(
                        f"{fired} cancels no clock of {name}", z3.Implies(step.possible, kept)
                    )

    def _routed_alike(self, events: Sequence[Event], slow: EventTerms, fast: EventTerms) -> Goal:
        ours, theirs = (
            {o.name: chance for o, chance in zip(event.outcomes, side.probabilities, strict=True)}
            for event, side in zip(events, (slow, fast), strict=True)
        )
        same = [ours.get(name, 0) == theirs.get(name, 0) for name in {**ours, **theirs}]
        alike = z3.Or(z3.And(slow.certain, fast.certain), z3.And(same))
        return Goal(f"{slow.name} is routed alike in both", z3.Implies(slow.active, alike))


def _joint(role: Role, slow: EventTerms, fast: EventTerms) -> Goal:
    if role is Role.FOLLOWED:
        claim = z3.And(slow.clocks <= fast.clocks, slow.speed <= fast.speed)
        return Goal(f"BIG lacks no clock or speed of {slow.name}", claim)
    same = [slow.clocks == fast.clocks, slow.speed == fast.speed]
    steady = [slow.clocks == 1, slow.speed == 1] if role is Role.EXTRA else []
    return Goal(f"{slow.name} keeps the same clocks in both", z3.And(*same, *steady))
