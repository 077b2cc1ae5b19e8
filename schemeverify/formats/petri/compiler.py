"""A Petri net as rules: a variable for each place, and an event for each transition."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from schemeverify.errors import KeyPath, excerpt
from schemeverify.formats.markup import parse_xml
from schemeverify.formats.petri.conflicts import Firing
from schemeverify.formats.petri.immediate import ImmediateTransitions, move_name
from schemeverify.formats.petri.labels import Labels
from schemeverify.formats.petri.laws import PROM, dialect_of, other_policy, read_law
from schemeverify.formats.petri.net import Arc, Net, Role, read_net
from schemeverify.formats.petri.quantities import NO_CAPACITY, Quantities, readable_names
from schemeverify.formats.translation import Names, Translation, generated, total, written
from schemeverify.model.expressions import ONE, TRUE, ZERO, Constant, Expression, Kind, apply
from schemeverify.model.syntax import show
from schemeverify.model.values import ExpressionError

_TIMED = ("", "normal", "timed", "exp", "exponential", "stochastic", "and", "immediate")
_OPT_IN = "; --immediate timed reads all transitions as timed and of equal priority"
_AS_MOVES = (
    "Immediate transitions are instant moves, so states are the tangible markings. "
    "A choice among them is an outcome of the timed transition that leads to it."
)

Inputs = Sequence[tuple[Expression, Expression]]  # the tokens in each input place, and those taken


def read_pnml(text: str, file: str, options: Mapping[str, str]) -> Translation:
    net = read_net(parse_xml(text, file), options.get("net"))
    compiler = _Compiler(net, options.get("servers"), options.get("dialect"))
    all_timed = "immediate" in options or compiler.is_untimed()
    priorities = {} if all_timed else _priorities(net)
    lines: dict[KeyPath, int] = {}
    variables, events, identity, names = {}, {}, {}, Names()
    for id, labels in net.places.items():
        name = compiler.quantities.places[id].name
        variables[name], lines["variables", name] = compiler.variable(id), labels.element.line
    firings, places = [], {}
    for id, wanted in readable_names(net.transitions).items():
        name, labels = names.fresh(wanted), net.transitions[id]
        while id in priorities and name in variables:
            # An update has keys for both places and immediate transitions, so their names must
            # differ.
            name = names.fresh(wanted)
        try:
            firing, inputs = compiler.firing(id, name)
            if id in priorities:
                firing = compiler.immediate(firing, labels, priorities[id])
                lines["moves", move_name(name)] = labels.element.line
            else:
                events[name], identity[name] = compiler.event(firing, inputs, labels)
                lines["events", name] = labels.element.line
        except ExpressionError as error:
            raise labels.error(str(error)) from None
        firings.append(firing)
        places[name] = labels.element.place
    timed = [labels for id, labels in net.transitions.items() if id not in priorities]
    said = [compiler.mapping(), *compiler.precedence(timed, allowed=all_timed)]
    warnings = list(compiler.warnings.values())
    content = {
        "title": net.title,
        "parameters": compiler.quantities.parameters,
        "variables": variables,
        "events": events,
    }
    if priorities:
        immediate = ImmediateTransitions(firings, compiler.initial, compiler.capacities, places)
        immediate.add_to(content)
        warnings += immediate.warnings
        said[0] = said[0].replace("each transition", "each timed transition")
        said.append(_AS_MOVES)
        identity = events
    document = generated(content, file, lines, events=identity)
    return Translation(document, " ".join(said), tuple(warnings))


def _priorities(net: Net) -> dict[str, int]:
    """Of the immediate transitions, by id. The lowest is 1."""
    given = {id: _priority(t) for id, t in net.transitions.items() if _is_immediate(t)}
    if len(given) == len(net.transitions):
        cause = "every transition is immediate, and their priorities differ, so time never passes"
        raise net.element.error(f"{cause}{_OPT_IN}")
    return {id: priority - min(given.values()) + 1 for id, priority in given.items()}


def _priority(labels: Labels) -> int:
    if not (whole := re.fullmatch(r"(-?[0-9]{1,18})(\.0*)?", text := labels.get("priority", "1"))):
        raise labels.error(f"its priority is {excerpt(text)!r}; expected a whole number")
    return int(whole[1])


def _is_immediate(labels: Labels) -> bool:
    return (
        labels.flag("immediate")
        or not labels.flag("timed", default=True)
        or "immediate" in (labels.get("distribution").lower(), labels.get("type").lower())
    )


class _Compiler:
    def __init__(self, net: Net, servers: str | None, dialect: str | None) -> None:
        self._net = net
        self._servers = servers
        self.quantities = Quantities(net)
        self.warnings: dict[str, str] = {}  # only the first warning of each kind is kept
        self.initial: dict[str, Expression] = {}  # by variable, as is the next
        self.capacities: dict[str, Expression] = {}
        self._server_counts: set[str] = set()
        self._unrated = False
        self._dialect = dialect or dialect_of(net.element)
        self._dialect_is_sure = dialect is not None or self._dialect == PROM
        if policy := other_policy(net.element):
            self.warnings["policy"] = (
                f"{policy.place}: the execution policy {excerpt(policy.text)!r} is not used: "
                "transitions race, and one that is disabled loses its clock"
            )

    def is_untimed(self) -> bool:
        """Whether all transitions are immediate and of one priority, as PIPE draws them."""
        transitions = self._net.transitions.values()
        if not all(map(_is_immediate, transitions)) or len(set(map(_priority, transitions))) > 1:
            return False
        self.warnings["untimed"] = (
            f"{self._net.element.place}: every transition is immediate and of one priority, so "
            "this is read as an untimed net: each transition has a clock, with its weight as rate"
        )
        return True

    def precedence(self, transitions: Sequence[Labels], *, allowed: bool) -> list[str]:
        """Refuse events with priority over others, or warn that priorities were ignored."""
        said = ["Immediate transitions are read as timed."] * any(map(_is_immediate, transitions))
        first = transitions[0].get("priority")
        if not (odd := next((t for t in transitions if t.get("priority") != first), None)):
            return said
        if allowed:
            return [*said, "Priorities are ignored."]
        if not all(t.flag("timed") for t in transitions if t.get("priority")):
            one, other = (excerpt(p) or "none" for p in (odd.get("priority"), first))
            raise odd.error(f"its priority is {one}, and another's is {other}{_OPT_IN}")
        self._warn("priority", odd, "as in PIPE, priorities have no effect on timed transitions")
        return said

    def mapping(self) -> str:
        clocks = "a clock for each server that the file gives it, up to its enabling degree"
        if self._server_counts == {"1"}:
            clocks = "one clock"
        elif all(servers.startswith("inf") for servers in self._server_counts):
            clocks = "as many clocks as its enabling degree"
        rate = ", and rate 1 unless the file gives another" if self._unrated else ""
        return f"Read as a Petri net: each transition is an event with {clocks}{rate}."

    def variable(self, id: str) -> dict[str, Any]:
        labels, count = self._net.places[id], self.quantities.count
        text = self._parameter(labels, "markingdefinition") or labels.get("initialmarking", "0")
        marking = count(labels, "initial marking", text, fixed=True)
        name = self.quantities.places[id].name
        self.initial[name], variable = marking, {"initial": written(marking), "min": 0}
        if (text := labels.get("capacity", "0")).lower() not in NO_CAPACITY and (
            capacity := count(labels, "capacity", text, fixed=True)
        ) != ZERO:
            self.capacities[name], variable["max"] = capacity, written(capacity)
        return variable

    def firing(self, id: str, name: str) -> tuple[Firing, Inputs]:
        labels = self._net.transitions[id]
        by_place: dict[str, list[Arc]] = {}
        for arc in self._net.arcs[id]:
            by_place.setdefault(arc.place, []).append(arc)
            if arc.labels.get("probability", "1") not in ("0", "0.0", "1", "1.0"):
                self._warn("choice", arc.labels, "its probability is not used: transitions race")
        tests, update, inputs = [], {}, []
        for place, arcs in by_place.items():
            tokens = self.quantities.places[place]
            needs, taken, after = self._effect(tokens, arcs, self.capacities.get(tokens.name))
            tests += needs
            if taken != ZERO:
                inputs.append((tokens, taken))
            if after != tokens:
                update[tokens.name] = after
        if labels.get("type").lower() not in _TIMED:
            kind = excerpt(labels.get("type"))
            raise labels.error(f"transitions of the type {kind!r} cannot be represented")
        return Firing(name, apply("and", *tests), update), inputs

    def immediate(self, firing: Firing, labels: Labels, priority: int) -> Firing:
        given = self._parameter(labels, "ratedefinition") or labels.weight() or labels.get("rate")
        weight = self.quantities.number(labels, "weight", given or "1", Kind.RATIONAL)
        when = firing.when
        if weight == ZERO or self.quantities.varies(weight):
            when = apply("and", when, apply(">", weight, ZERO))
        return replace(firing, when=when, priority=priority, weight=weight)

    def event(
        self, firing: Firing, inputs: Inputs, labels: Labels
    ) -> tuple[dict[str, Any], dict[str, Any]]:
        """As the rules have it, and as the fingerprint has it."""
        when, clocks = firing.when, self._clocks(labels, inputs)
        untimed = {
            **({} if when == TRUE else {"when": written(when)}),
            **({} if clocks == ONE else {"clocks": written(clocks)}),
            "update": {place: written(tokens) for place, tokens in firing.update.items()},
        }
        if not (time := self._annotated_law(labels)):
            event = untimed | self._timing(labels)
            return event, event
        # The second table is for the fingerprint. So that saved results still match, it takes an
        # exponential law's single number as a rate, and leaves out every other law.
        is_lone = time.startswith("exponential") and ";" not in labels.get("distributionparameters")
        return untimed | {"time": time}, untimed | (self._timing(labels) if is_lone else {})

    def _effect(
        self, tokens: Expression, arcs: list[Arc], capacity: Expression | None
    ) -> tuple[list[Expression], Expression, Expression]:
        """For one place: what enables a firing, the tokens that it takes, and those it leaves."""
        weights: dict[Role, list[Expression]] = {role: [] for role in Role}
        for arc in arcs:
            weights[arc.role].append(self.quantities.count(arc.labels, "weight", arc.weight))
            if arc.role is Role.INHIBITOR and weights[arc.role][-1] == ZERO:
                raise arc.labels.error("editors disagree on what an inhibitor of weight 0 does")
        taken, given = total(weights[Role.INPUT]), total(weights[Role.OUTPUT])
        tests = [apply(">=", tokens, n) for n in (taken, *weights[Role.READ]) if n != ZERO]
        tests += [apply("<", tokens, n) for n in weights[Role.INHIBITOR]]
        gain = total([given, apply("neg", taken)])
        after = given if weights[Role.RESET] else total([tokens, gain])
        may_grow = weights[Role.RESET] or not (isinstance(gain, Constant) and gain.value <= 0)
        if capacity and may_grow:
            tests.append(apply("<=", after, capacity))
        return tests, taken, after

    def _clocks(self, labels: Labels, inputs: Inputs) -> Expression:
        stated = labels.get("servers", "inf" if labels.flag("infiniteserver") else "1")
        servers = {"single": "1", "infinite": "inf", None: stated.lower()}[self._servers]
        self._server_counts.add(servers)
        if servers == "1":
            return ONE
        if any(self.quantities.varies(weight) for _, weight in inputs):
            raise labels.error("a weight depends on the marking, so it has no enabling degree")
        bounds = [tokens if n == ONE else apply("//", tokens, n) for tokens, n in inputs]
        if not servers.startswith("inf"):
            bounds.append(self.quantities.count(labels, "number of servers", stated, fixed=True))
        if not bounds:
            self._warn("source", labels, "it has no input to bound its degree, and has one clock")
        return apply("min", *bounds) if len(bounds) > 1 else next(iter(bounds), ONE)

    def _annotated_law(self, labels: Labels) -> str | None:
        """The law that ProM or pm4py gave the transition, unless it also has a plain rate."""
        name, parameters = labels.get("distribution").lower(), labels.get("distributionparameters")
        if labels.get("rate") or not (law := read_law(name, parameters, self._dialect)):
            return None
        if law.doubt and not self._dialect_is_sure:
            advice = "--dialect prom or --dialect pm4py says which wrote the file"
            self._warn(
                law.doubt, labels, f"its delay is read as {law.text}, but {law.doubt}; {advice}"
            )
        return law.text

    def _timing(self, labels: Labels) -> dict[str, Any]:
        law = labels.get("distribution", "exponential").lower()
        spellings = map(labels.get, ("rate", "distributionparameters", "value"))
        given = self._parameter(labels, "ratedefinition") or next(filter(None, spellings), "")
        if law not in ("exponential", "immediate", "deterministic", "constant"):
            self._warn("law", labels, f"its {excerpt(law)} delay is not read; check needs none")
            return {}
        if not given and {labels.get("time", "0"), labels.get("mean", "0")} - {"0", "0.0"}:
            self._warn("law", labels, "its time has no law, and is not read; check needs none")
            return {}
        self._unrated |= not given
        number = self.quantities.number(labels, "rate", given or "1", Kind.RATIONAL)
        if law in ("deterministic", "constant"):
            return {"time": f"deterministic(value={show(number)})"}
        if number == ZERO or self.quantities.varies(number):
            return {"speed": written(number), "time": "exponential(rate=1)"}
        return {"time": f"exponential(rate={show(number)})"}

    def _parameter(self, labels: Labels, key: str) -> str:
        """PIPE writes a parameter's value in the label, and its name beside it."""
        return self.quantities.spellings.get(labels.get(key), "")

    def _warn(self, kind: str, labels: Labels, text: str) -> None:
        if kind not in self.warnings:
            self.warnings[kind] = str(labels.error(text))
