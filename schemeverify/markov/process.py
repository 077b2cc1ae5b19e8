"""A model with exponential clocks, as a Markov process with exact rates (Glynn, Section V)."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Mapping
from fractions import Fraction
from typing import Any

from schemeverify.errors import InputError, Place, error_at
from schemeverify.formats.fields import Field
from schemeverify.formats.networks.massey import MasseyModel
from schemeverify.formats.networks.model import NetworkModel
from schemeverify.formats.networks.network import BASIC_FEATURES, Network
from schemeverify.markov.laws import Law
from schemeverify.markov.phases import Phased
from schemeverify.model.base import Activity, EventList, Model, State
from schemeverify.model.expressions import Kind
from schemeverify.model.interpreter import RulesModel
from schemeverify.model.transitions import TransitionModel
from schemeverify.options import constants_of
from schemeverify.results.steps import Step

Quantity = str | Callable[[Any], Any]
Number = int | float | Fraction | str

# With these, jobs come only from arrivals, and only capacities bound their number.
_COUNTABLE_FEATURES = BASIC_FEATURES.plus("speed", "patience")


class MarkovProcess:
    """`model` is `source` with its phases, if it has any. Its states are those of the chain."""

    def __init__(self, source: Model, laws: Mapping[str, Law], aged: Collection[str] = ()) -> None:
        self.source, self.laws, self.aged = source, laws, aged
        self.phased = {event: law for event, law in laws.items() if len(law) > 1}
        self.model = Phased(source, self.phased, aged) if self.phased else source
        self._rates = {
            e: law[0].finish if len(law) == 1 else Fraction(1) for e, law in laws.items()
        }

    def plain(self, state: Any) -> State:
        """The state of `source`, without phases, on which measures are evaluated."""
        plain: State = state[0] if self.phased else state
        return plain

    def plain_step(self, step: Step) -> Step | None:
        """The step of `source`, or None for a mere change of phase."""
        return self.model.plain_step(step) if isinstance(self.model, Phased) else step

    def rates_of(self, event: str, active: Activity) -> list[Fraction]:
        """The rate of each of the event's steps."""
        rate = active.clocks * active.speed * self._rates[event]
        return [rate * chance for _, chance in active.routing] if rate else []

    def steps(self, event_list: EventList) -> Iterator[tuple[Step, Fraction]]:
        for event, active in event_list.items():
            for outcome, rate in zip(active.outcomes, self.rates_of(event, active), strict=False):
                yield Step(event, outcome), rate

    def moves(self, state: State) -> dict[State, Fraction]:
        """A row of the generator without its diagonal, straight from the model."""
        row: dict[State, Fraction] = {}
        for step, rate in self.steps(self.model.event_list(state)):
            if (target := self.model.successor(state, step)) != state:
                row[target] = row.get(target, 0) + rate
        return row


def network_of(model: Model) -> Network | None:
    return model.network if isinstance(model, NetworkModel | MasseyModel) else None


def plainly_infinite(model: Model) -> bool:
    """Whether the model is a network with arrivals to a station of unlimited capacity."""
    network = network_of(model)
    classes = network.classes if network and network.within(_COUNTABLE_FEATURES) else ()
    return any("arrivals" in c.source and not c.station.finite for c in classes)


def plainly_finite(model: Model) -> bool:
    """Whether the model shows that it has finitely many states, without being explored."""
    if network := network_of(model):
        if not network.within(_COUNTABLE_FEATURES):
            return False
        fed = any("arrivals" in job_class.source for job_class in network.classes)
        return not fed or all(station.finite for station in network.stations)
    if isinstance(model, RulesModel):
        return all(
            v.symbol.kind is Kind.BOOLEAN or len(v.range) == 2 for v in model.rules.variables
        )
    return isinstance(model, TransitionModel) and model.states is not None


def read_amount(model: Model, given: object, option: str, *, zero: bool) -> Fraction:
    """An option's number, which may be an expression of the parameters."""
    amount = Fraction(Field(given, Place(option)).constant(constants_of(model), Kind.RATIONAL))
    if amount < 0 or not (amount or zero):
        wanted = "cannot be negative" if zero else "must be positive"
        raise error_at(Place(option), f"it is {amount}, but {wanted}")
    return amount


def read_count(given: object, option: str) -> int:
    if type(given) is not int or given < 0:
        raise InputError(f"{option}={given!r}, but it must be a whole number, at least 0")
    return given
