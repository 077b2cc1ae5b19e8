"""Two coupled models as one set of rules, so that the solver can reason about both runs.

A state of these rules holds a state of each model and the lead of each event.

With `small_steps`, each instant move is a step of its own, and is led like an event whose clock
time is zero. That covers the real runs, in whatever order their moves go: after any event, let the
fast run finish its moves first. The slow run can then take a move only with a positive lead, since
the fast run has no clock of it left.

A thinned event has the moves that `thinning` describes, and its lead may have either sign.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial, reduce
from itertools import product

from schemeverify.errors import LimitError, Place
from schemeverify.formats.networks.model import NetworkModel
from schemeverify.formats.networks.network import EXIT
from schemeverify.model.expressions import (
    FALSE,
    ONE,
    ZERO,
    Constant,
    Expression,
    Kind,
    Operation,
    Symbol,
    apply,
    renamed,
    substitute,
)
from schemeverify.model.moves import refined
from schemeverify.model.rules import Event, Outcome, Rules, Stage, Variable
from schemeverify.model.substitution import substituted
from schemeverify.model.syntax import is_name
from schemeverify.model.whole_steps import whole_steps
from schemeverify.results.certificates import Coupling, Role
from schemeverify.results.steps import Step
from schemeverify.verification.trusted.order_question import OrderQuestion

SIDES = ("slow", "fast")
Choice = tuple[Event, Outcome]

_COUNTED = (Role.LED, Role.THINNED)  # the roles of the events that have a lead

# It leaves its range if a watched induced event occurs a negative number of times.
_LEAST = Symbol("least.count", Kind.INTEGER)


class CoupledRules:
    """Saved proofs mention the variables named here, so their names and meanings must stay."""

    def __init__(
        self,
        asked: OrderQuestion,
        coupling: Coupling,
        image: Mapping[str, Expression] | None = None,
        *,
        small_steps: bool = False,
    ) -> None:
        """With `image`, the fast model starts where that maps the slow model's initial state."""
        sides, self.coupling, self.small_steps = asked.sides, coupling, small_steps
        without_moves = refined if small_steps else whole_steps
        self.slow, self.fast = (
            substituted(rules, {v.name: renamed(v.symbol, side) for v in rules.variables} | values)
            for rules, side, values in (
                (without_moves(sides.slow), SIDES[0], {}),
                (without_moves(sides.unlinked), SIDES[1], dict(sides.fast_values)),
            )
        )
        self._following = Role.FOLLOWED in coupling.roles.values()
        self._watched_induced = () if self._following else asked.watched_induced
        if small_steps and self._watched_induced:
            asked.require_no_start_induces()
        self.instant = self.slow.instant | self.fast.instant
        if self.instant & {event.name for rules in sides[:2] for event in rules.events}:
            raise LimitError("an instant move of one model has the name of an event of the other")
        self.roles = {
            **coupling.roles,
            **{m.name: self._role_of(m.name) for m in sides.slow.moves if small_steps},
        }
        self._doubted = False  # whether some count may be negative
        self.events = [{event.name: event for event in r.events} for r in (self.slow, self.fast)]
        self._faster = {*asked.question.faster, *asked.question.extra}
        self.watched_thinned = [
            e for e in asked.question.watch if self.roles.get(e) is Role.THINNED
        ]
        self.leads = {} if self._following else self._leads(isinstance(asked.slow, NetworkModel))
        self.gains = self._gains()
        self.fired: dict[str, str] = {}  # for each step, its event in one run or both
        fast = self.fast.variables
        if image:
            start = {v.name.removeprefix("slow."): v.initial for v in self.slow.variables}
            values = (substitute(image[variable.name], start) for variable in sides.fast.variables)
            fast = tuple(replace(v, initial=value) for v, value in zip(fast, values, strict=True))
        led = {event for event, role in self.roles.items() if role is Role.LED}
        counters = [
            Variable(symbol, ZERO, ZERO if lead.event in led else None, None, Place())
            for lead, symbol in self.leads.items()
        ]
        counters += (Variable(gain, ZERO, None, None, Place()) for gain in self.gains)
        events = tuple(self._events())
        counters += [Variable(_LEAST, ZERO, ZERO, None, Place())] * self._doubted
        self.rules = Rules(
            (*self.slow.variables, *fast, *counters),
            events,
            (*self.slow.hints, *self.fast.hints),
            sides.assumptions,
            sides.parameters,
            instant=frozenset(step for step, name in self.fired.items() if name in self.instant),
            settled=(*self.slow.settled, *self.fast.settled),
        )
        names = [v.name for v in self.rules.variables] + [p.name for p in sides.parameters]
        if len(set(names)) < len(names):
            raise LimitError("a parameter's name starts like those of the coupling; rename it")

    def _role_of(self, move: str) -> Role:
        if self._following:
            return Role.FOLLOWED
        return Role.LED if move in self.fast.instant else Role.FREE

    def _leads(self, of_network: bool) -> dict[Step, Symbol]:
        """Saved proofs number the leads, so the exit and losses come last, if watched."""
        totals = self.slow.induced[self.slow.induced.index(EXIT) :] if of_network else ()
        led = [event for event, role in self.roles.items() if role in _COUNTED]
        leads = [Step(event) for event in (*led, *self.slow.induced) if event not in totals]
        for event in filter(self._always_routed_alike, led):
            leads += (Step(event, outcome.name) for outcome in self.events[0][event].outcomes)
        leads += (Step(total) for total in totals if total in self._watched_induced)
        names = [".".join(filter(None, ("lead", *lead))) for lead in leads]
        if not all(map(is_name, names)) or len(set(names)) < len(names):
            names = [f"lead.n{number}" for number in range(1, len(leads) + 1)]
        return {lead: Symbol(n, Kind.INTEGER) for lead, n in zip(leads, names, strict=True)}

    def _always_routed_alike(self, name: str) -> bool:
        if name not in self.coupling.routed or name not in self.events[1]:
            return False
        slow, fast = ({o.name: o.probability for o in side[name].outcomes} for side in self.events)
        # The sides have no variable in common, so equal expressions read none.
        return len(slow) > 1 and slow == fast

    def _gains(self) -> dict[Symbol, Expression]:
        """For each variable that shared events change, how much more they added in the fast run.

        These only help to state invariants: with lost arrivals, a gain counts admissions.
        """
        shared = [e for e, role in self.roles.items() if role in (Role.SHARED, Role.EXTRA)]
        outcomes = (outcome for event in shared for outcome in self.events[0][event].outcomes)
        written = {name for o in outcomes for stage in o.stages for name in stage.assignments}
        fast = {v.name.removeprefix("fast."): v.symbol for v in self.fast.variables}
        return {
            Symbol(f"gain.{name}", Kind.INTEGER): apply("+", fast[name], apply("neg", v.symbol))
            for v in self.slow.variables
            if v.name in written
            and (name := v.name.removeprefix("slow.")) in fast
            and v.symbol.kind is fast[name].kind is Kind.INTEGER
        }

    def coupled(self, event: str) -> bool:
        return event in self.coupling.routed or self.roles[event] is Role.FOLLOWED

    def _events(self) -> Iterator[Event]:
        for name in self.events[0] if self._following else {**self.events[0], **self.events[1]}:
            role = self.roles.get(name, Role.FREE)
            ours, theirs = (
                [(side[name], o) for o in side[name].outcomes] if name in side else []
                for side in self.events
            )
            alone = role in (Role.LED, Role.FREE, Role.THINNED)
            moves: list[tuple[Choice | None, Choice | None]] = []
            moves += ((None, choice) for choice in theirs if alone or role is Role.EXTRA)
            moves += ((choice, None) for choice in ours) if alone else product(ours, theirs)
            if role is Role.THINNED:
                moves += ((x, y) for x, y in product(ours, theirs) if x[1].name == y[1].name)
            for slow, fast in moves:
                if (event := self._event(name, role, slow, fast)).when != FALSE:
                    self.fired[event.name] = name
                    yield event

    def _event(self, name: str, role: Role, slow: Choice | None, fast: Choice | None) -> Event:
        guards: list[Expression] = []
        stages: list[Stage] = []
        for choice, sign in ((slow, "neg"), (fast, "+")):
            if choice:
                event, outcome = choice
                amounts = (event.clocks, event.speed, outcome.probability)
                guards += [event.when, *(apply(">", amount, ZERO) for amount in amounts)]
                stages += (self._counting(stage, sign) for stage in outcome.stages)
                own = dict.fromkeys([Step(name), Step(name, outcome.name)])
                leads = [self.leads[x] for x in own if role in _COUNTED and x in self.leads]
                stages.append(Stage({x.name: _plus(x, sign, ONE) for x in leads}, Place()))
                if role is Role.LED and sign == "neg":
                    guards += (apply(">", lead, ZERO) for lead in leads)
        if role is Role.THINNED:
            guards += self._excess(name, slow, fast)
        if slow and fast and self.coupled(name) and slow[1].name != fast[1].name:
            # A certain outcome has no name.
            guards += (apply("==", choice[1].probability, ONE) for choice in (slow, fast))
        if role in (Role.SHARED, Role.EXTRA):
            before, after = (
                Stage({g.name: _plus(g, sign, gap) for g, gap in self.gains.items()}, Place())
                for sign in ("neg", "+")
            )
            stages = [before, *stages, after]
        place = self.events[slow is None][name].place
        label = f"move {len(self.fired) + 1}, {name}"
        return Event(
            label, (Outcome(None, ONE, tuple(stages), place),), place, apply("and", *guards)
        )

    def _excess(self, name: str, slow: Choice | None, fast: Choice | None) -> Iterator[Expression]:
        """One run takes a thinned step alone only where its rate may be the greater."""
        if slow and not fast:
            ours, theirs = (_weight(side.get(name), slow[1].name) for side in self.events)
            yield apply(">", ours, theirs)
        elif fast and not slow and name not in self._faster:
            ours, theirs = (_weight(side.get(name), fast[1].name) for side in self.events)
            yield apply(">", theirs, ours)

    def _counting(self, stage: Stage, sign: str) -> Stage:
        induced = self.slow.induced
        leads = {
            n: self.leads[Step(n)] for n in stage.induces if n in induced and Step(n) in self.leads
        }
        counts = {lead.name: _plus(lead, sign, stage.induces[n]) for n, lead in leads.items()}
        for name, count in stage.induces.items():
            if name in self._watched_induced and not _plainly_natural(count):
                self._doubted = True
                counts[_LEAST.name] = apply("min", counts.get(_LEAST.name, _LEAST), count)
        return Stage({**stage.assignments, **counts}, stage.place)


def _weight(event: Event | None, outcome: str | None) -> Expression:
    chances = {o.name: o.probability for o in event.outcomes} if event else {}
    if not event or outcome not in chances:
        return ZERO
    active = apply("and", event.when, apply(">", event.clocks, ZERO))
    factors = [x for x in (event.clocks, event.speed, chances[outcome]) if x != ONE]
    return apply("if", active, reduce(partial(apply, "*"), factors) if factors else ONE, ZERO)


def _plainly_natural(count: Expression) -> bool:
    if isinstance(count, Operation) and count.operator in ("if", "+"):
        return all(map(_plainly_natural, count.operands[count.operator == "if" :]))
    return isinstance(count, Constant) and count.value >= 0


def _plus(total: Symbol, sign: str, amount: Expression) -> Expression:
    return apply("+", total, apply("neg", amount) if sign == "neg" else amount)
