"""Reduce a question about machines that fail while working to one about machines that never fail.

Let a station have one service clock at a time, which runs at speed 1 while it is up and is never
cancelled. Its failure clock runs just when that clock does. So, in working time, service n ends at
W(n), the sum of the first n service times, and failure k comes at G(k), the sum of the first k
times to failure. A tie goes to the service, and a failure clock with nothing left waits for the
next start. Hence failure k falls in service n exactly if W(n-1) <= G(k) < W(n), whatever the rest
of the network does. The **completion time** of service n is its own time plus the repairs of those
failures.

Nothing else depends on whether the station is up, and no service ends while it is down. So the run
is that of the network without failures, with the completion times as service times. Shorter repairs
shorten those, and so does having no failures. Other service times or times to failure would move
failures to other jobs, and are not covered.

A failure or a repair comes at a fixed point of one completion time. If that time is cut short there
in both runs, the service ends just then. So if no service is later, neither are they.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

from schemeverify.formats.fields import Field
from schemeverify.formats.loading import read_model
from schemeverify.formats.networks.model import NetworkModel
from schemeverify.formats.networks.network import BASIC_FEATURES, QUEUEING, Station
from schemeverify.model.base import Model
from schemeverify.model.syntax import mentioned
from schemeverify.results.certificates import Coupling
from schemeverify.verification.trusted.coupled_states import covers_ties
from schemeverify.verification.trusted.order_question import OrderQuestion

FAILURE_KEYS = ("failure", "repair", "fails")

# None of these can depend on whether a station is up, as a `speed` can.
_FEATURES = BASIC_FEATURES.plus(
    *FAILURE_KEYS,
    "supply",
    "patience",
    "joins",
    "batch",
    tables=("sources", "limits"),
    blocking=("lose", "kanban"),
    routing=("first-free", "shortest-queue", "round-robin", "fork"),
)


def failing_stations(model: Model) -> dict[str, Station]:
    stations = model.network.stations if isinstance(model, NetworkModel) else ()
    return {station.name: station for station in stations if station.fails}


def obstacles_in_networks(asked: OrderQuestion) -> Iterator[str]:
    """Why completion times may depend on the rest of the network."""
    if not failing_stations(asked.slow):
        yield "no station fails"
    for model in (asked.slow, asked.fast):
        if not isinstance(model, NetworkModel):
            yield "both models must be networks, with no event renamed"
            continue
        for owner, key in model.network.outside(_FEATURES):
            yield f"the key {key!r}{f' of {owner.name}' if owner else ''} is not covered"
        for name, station in failing_stations(model).items():
            if station.fails != "while-working":
                yield f"{name} can fail while it is idle"
            if len(station.classes) != 1 or station.discipline not in QUEUEING:
                yield f"{name} has several classes, or shares its server"
            if not station.servers.equals(1):
                yield f"{name} has several servers"
            if asked.for_all and mentioned(station.servers.text) & model.parameters.keys():
                yield f"the number of servers at {name} is a parameter"


def obstacles_in_change(asked: OrderQuestion) -> Iterator[str]:
    """Why some completion time may be longer in the fast run."""
    slow, fast = failing_stations(asked.slow), failing_stations(asked.fast)
    question = asked.question
    for name, station in fast.items():
        if name not in slow or _service(slow[name]) != _service(station):
            yield f"{_service(station)} is stopped by failures of {name} only in BIG"
        for event in (_service(station), f"{name}.failure"):
            if event in question.faster:
                yield f"shorter clocks of {event} move failures to other jobs"
    for name, station in slow.items():
        for event in (_service(station), *_breakdown(name)):
            if event in question.extra:
                yield f"{event} has extra epochs"
        for event in _breakdown(name):
            if event in question.watch and name not in fast:
                yield f"{event} is watched, and never happens in BIG"


def failure_free_question(asked: OrderQuestion) -> OrderQuestion:
    """A question whose answer carries over to `asked`, provided that there is no obstacle."""
    failing, still_failing = failing_stations(asked.slow), failing_stations(asked.fast)
    services = {e: _service(it) for name, it in failing.items() for e in _breakdown(name)}

    def as_services(events: Iterable[str]) -> tuple[str, ...]:
        return tuple(dict.fromkeys(services.get(event, event) for event in events))

    spared = (f"{name}.repair" for name in failing if name not in still_failing)
    question = replace(
        asked.question,
        faster=as_services([*asked.question.faster, *spared]),
        watch=as_services(asked.question.watch),
    )
    slow = without_failures(asked.slow)
    fast = slow if asked.slow is asked.fast else without_failures(asked.fast)
    return OrderQuestion(slow, fast, question, asked.for_all)


def obstacles_in_proof(
    asked: OrderQuestion, failure_free: OrderQuestion, evidence: Mapping[str, object]
) -> Iterator[str]:
    """Why this evidence for the failure-free question does not carry over to `asked`."""
    race = evidence.get("race")
    if isinstance(race, Coupling) and not covers_ties(race, failure_free):
        yield "the coupling does not cover runs with ties"
    # Only blocking before service can cancel a single server's clock. The theorems rule that out.
    for model in () if "monotonicity" in evidence else (asked.slow, asked.fast):
        for name, station in failing_stations(model).items():
            if station.blocking == "before-service":
                yield f"blocking before service may cancel a service at {name}"


def without_failures(model: Model) -> Model:
    assert isinstance(model, NetworkModel)
    stations = {
        name: {key: entry for key, entry in keys.items() if key not in FAILURE_KEYS}
        for name, keys in model.source.value["stations"].items()
    }
    document = Field({**model.source.value, "stations": stations}, model.source.place)
    return read_model(document, model.origin.settings)


def _service(station: Station) -> str:
    return f"{station.classes[0].name}.service"


def _breakdown(station: str) -> tuple[str, str]:
    return f"{station}.failure", f"{station}.repair"
