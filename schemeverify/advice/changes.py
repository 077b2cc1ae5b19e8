"""The changes that `advise` weighs: each event made faster, and each size raised by one.

At a station with no waiting room, neither a server nor a place serves more jobs without the other,
so the two are also raised together. That is a joint change.
"""

from __future__ import annotations

import shlex
from collections.abc import Iterator
from fractions import Fraction
from typing import Literal, NamedTuple

from schemeverify import options
from schemeverify.errors import InputError
from schemeverify.formats.networks.model import NetworkModel
from schemeverify.formats.networks.network import Amount, Network
from schemeverify.formats.networks.reach import unreached_classes
from schemeverify.model.base import Model
from schemeverify.model.values import show_value
from schemeverify.results.advice import NoGain
from schemeverify.results.orders import Question
from schemeverify.verification.trusted.goal_question import Goal, GoalQuestion
from schemeverify.verification.trusted.order_question import order_question


class SingleChange(NamedTuple):
    kind: Literal["faster", "more"]
    of: str
    to: int | None = None
    also: str | None = None

    @property
    def names(self) -> tuple[str, ...]:
        return (self.of, self.also) if self.also else (self.of,)

    def __str__(self) -> str:
        return f"{self.kind} {' and '.join(self.names)}"

    def question(self, model: Model, goal: Goal) -> GoalQuestion:
        """Raises `InputError` if the model may not have this size."""
        watch = model.events if goal.minimize else (goal.name,)
        if self.kind == "faster":
            asked = order_question(model, None, Question((self.of,), (), watch), ())
        else:
            big = model.with_parameters(**dict.fromkeys(self.names, self.to))
            asked = order_question(model, big, Question((), (), watch), ())
        return GoalQuestion(asked, goal)

    def command(self, model: Model, goal: Goal, by: Fraction) -> str:
        origin = model.origin
        name = f"./{origin.name}" if origin.name.startswith("-") else origin.name
        if self.kind == "faster":
            words = ["check", name, "--faster", self.of]
            words += ["--by", str(by)] * (by != Fraction(options.FACTOR))
        else:
            words = ["compare", name]
            for size in self.names:
                words += ["--big", f"{size}={self.to}"]
        words += ["--minimize" if goal.minimize else "--watch", goal.name]
        for setting, value in origin.all_settings.items():
            words += ["--set", f"{setting}={show_value(value)}"]
        for option, choice in origin.options.items():
            words += [f"--{option}", choice]
        return shlex.join(["schemeverify", *words])


def changes_of(model: Model) -> list[SingleChange]:
    sizes = _network_sizes(model.network) if isinstance(model, NetworkModel) else _sizes(model)
    faster = [SingleChange("faster", event) for event in model.events]
    more = [SingleChange("more", name, size + 1) for name, size in sizes]
    joint = [
        SingleChange("more", f"{name}.servers", servers + 1, f"{name}.capacity")
        for name, servers, capacity in _servers_and_places(model)
        if servers == capacity
    ]
    return faster + more + joint


def without_gain(model: Model) -> dict[SingleChange, NoGain]:
    """The changes that a network's layout shows to make no difference, and why."""
    if not isinstance(model, NetworkModel):
        return {}
    found: dict[SingleChange, NoGain] = {
        SingleChange("more", f"{name}.servers", servers + 1): "no-place"
        for name, servers, capacity in _servers_and_places(model)
        if servers >= capacity
    }
    unreached = unreached_classes(model.network)
    unused = {f"{c.name}.{event}" for c in unreached for event in ("service", "abandonment")}
    for station in model.network.stations:
        if all(job_class in unreached for job_class in station.classes):
            keys = ["servers", "capacity"]
            keys += ["failure", "repair"] * (station.fails == "while-working")
            unused |= {f"{station.name}.{key}" for key in keys}
    for change in changes_of(model):
        if change.of in unused:
            found[change] = "unreached"
    return found


def _servers_and_places(model: Model) -> Iterator[tuple[str, int, int]]:
    """Of each station at which both are finite."""
    for station in model.network.stations if isinstance(model, NetworkModel) else ():
        if (servers := station.servers.fixed()) and (capacity := station.capacity.fixed()):
            yield station.name, servers, capacity


def outside_events(model: Model) -> tuple[str, ...]:
    """Those of a network that its designer does not speed up."""
    if not isinstance(model, NetworkModel):
        return ()
    network = model.network
    own = {f"{c.name}.service" for c in network.classes}
    own |= {f"{station.name}.repair" for station in network.stations}
    return tuple(event for event in model.events if event not in own)


def _network_sizes(network: Network) -> Iterator[tuple[str, int]]:
    amounts: dict[str, Amount] = {}
    for station in network.stations:
        amounts[f"{station.name}.capacity"] = station.capacity
        amounts[f"{station.name}.servers"] = station.servers
    for job_class in () if network.is_open else network.classes:
        if "jobs" in job_class.source:
            amounts[f"{job_class.name}.jobs"] = job_class.jobs
    amounts |= {f"{limit.name}.jobs": limit.jobs for limit in network.limits}
    for name, amount in amounts.items():
        if (size := amount.fixed()) is not None:
            yield name, size


def _sizes(model: Model) -> Iterator[tuple[str, int]]:
    """The whole-number parameters that no law uses."""
    for name, value in model.parameters.items():
        if type(value) is int and not _changes_a_law(model, name, value + 1):
            yield name, value


def _changes_a_law(model: Model, name: str, value: int) -> bool:
    try:
        times = model.with_parameters(**{name: value}).times
    except InputError:
        return False  # its row will give the cause
    return any(times.get(event, law) != law for event, law in model.times.items())
