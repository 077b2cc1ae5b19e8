"""When a proof that some events are never later shows that a goal is `always` safe."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from schemeverify.formats.networks.model import NetworkModel
from schemeverify.formats.networks.network import BASIC_FEATURES, EXIT, Network
from schemeverify.model.base import Model
from schemeverify.model.expressions import ONE, ZERO, Constant, Expression, apply, symbols
from schemeverify.model.interpreter import RulesModel
from schemeverify.model.rules import Event, Rules
from schemeverify.results.orders import Earlier, FailureFree
from schemeverify.results.verdicts import Verdict
from schemeverify.verification.trusted.completion_times import FAILURE_KEYS, obstacles_in_change
from schemeverify.verification.trusted.counting import obstacles_to_counting
from schemeverify.verification.trusted.goal_question import Goal, GoalQuestion

JOBS = Goal("jobs", minimize=True)

# With these, a job that has been admitted leaves only by `exit`.
_KEEPING_JOBS = BASIC_FEATURES.plus(
    *FAILURE_KEYS,
    "speed",
    "batch",
    tables=("sources", "limits"),
    blocking=("kanban",),
    routing=("first-free", "shortest-queue", "round-robin"),
)

# With these, a served job whose route leads out of the network leaves at once.
_FREE_TO_LEAVE = _KEEPING_JOBS.plus(
    "supply", "patience", "joins", blocking=("lose",), routing=("fork",)
)

# For each outcome of an event, its probability and how often it induces the goal.
Share = Mapping[str | None, tuple[Expression, Expression]]


def gives_always(question: GoalQuestion, earlier: Earlier) -> bool:
    """`earlier` must be about the same two models, and be confirmed by the caller."""
    proved, asked = earlier.question, question.asked.question
    if not (
        earlier.verdict is Verdict.HOLDS
        and earlier.covers_ties  # with deterministic times, every run may have ties
        and (set(asked.faster) <= set(proved.faster) or _covers_other_clocks(question, earlier))
        and (set(asked.extra), asked.rename, asked.link)
        == (set(proved.extra), proved.rename, proved.link)
        and (event := event_to_watch(question))
    ):
        return False
    sources = clocked_sources(question, event)
    return event in proved.watch or (sources is not None and set(sources) <= set(proved.watch))


def _covers_other_clocks(question: GoalQuestion, earlier: Earlier) -> bool:
    """The theorems on monotone models allow any clocks to be shorter, completion times included."""
    if isinstance(proof := earlier.evidence.get("failure_free"), FailureFree):
        return "monotonicity" in proof.evidence and not any(obstacles_in_change(question.asked))
    return "monotonicity" in earlier.evidence


def counting_gives_always(question: GoalQuestion) -> bool:
    if not (event := event_to_watch(question)):
        return False
    asked = question.asked
    return not any(obstacles_to_counting(asked.about(replace(asked.question, watch=(event,)))))


def event_to_watch(question: GoalQuestion) -> str | None:
    """The event that must never be later, if there is one that would do.

    A network holds its first jobs, plus those admitted, less those that have left. So if the
    admissions stay where they are and no exit is later, it never holds more jobs.
    """
    if not question.goal.minimize:
        return question.goal.name
    return EXIT if question.goal == JOBS and _admissions_stay(question) else None


def admits_every_arrival(network: Network) -> bool:
    """Whether jobs arrive, and every one of them enters and stays until it has been served."""
    entries = [station for station in network.stations if network.entries(station)]
    return (
        network.within(_KEEPING_JOBS)
        and all(source.routing != "fork" for source in network.sources)
        and bool(entries)
        and not any(station.finite or station.limits for station in entries)
    )


def _admissions_stay(question: GoalQuestion) -> bool:
    asked, streams, first_jobs = question.asked, [], []
    for model in (asked.slow, asked.fast):
        if not (isinstance(model, NetworkModel) and admits_every_arrival(model.network)):
            return False
        network = model.network
        if asked.for_all and _entries_may_vary(network):
            return False
        sizes = {source.name: source.batch.fixed() for source in network.sources}
        sizes |= {c.name: 1 for c in network.classes if "arrivals" in c.source}
        streams.append({f"{name}.arrival": size for name, size in sizes.items()})
        first_jobs.append(JOBS.measure(model)(model.initial))
    same = streams[0] == streams[1] and streams[0].keys().isdisjoint(question.faster)
    return same and first_jobs[1] <= first_jobs[0]


def _entries_may_vary(network: Network) -> bool:
    """Whether a parameter may set the room for arrivals, a batch of them, or the first jobs."""
    counts = [c.source["jobs"] for c in network.classes if "jobs" in c.source]
    counts += [source.batch.source for source in network.sources]
    fed = (station for station in network.stations if network.entries(station))
    return any("capacity" in station.source for station in fed) or not all(
        isinstance(count.value, int) for count in counts
    )


def clocked_sources(question: GoalQuestion, induced: str) -> tuple[str, ...] | None:
    """The events whose occurrences fix those of an induced event, alike in both models.

    Each outcome of theirs has a fixed probability and induces it a fixed number of times. The n-th
    occurrence of an event takes one outcome in both runs, so if none is later, neither is this.
    """
    asked = question.asked
    if induced not in asked.slow.induced or not all(
        isinstance(model, RulesModel) for model in (asked.slow, asked.fast)
    ):
        return None
    slow, fast = (_shares(rules, induced) for rules in asked.sides[:2])
    if not (slow and fast) and induced == EXIT and not asked.for_all:
        slow, fast = _exits_in_batches(asked.slow), _exits_in_batches(asked.fast)
    return tuple(slow) if slow and slow == fast else None


def _exits_in_batches(model: Model) -> dict[str, Share] | None:
    """The jobs of a batch leave by instant moves, yet all do so just when their service ends."""
    if not (isinstance(model, NetworkModel) and model.network.within(_FREE_TO_LEAVE)):
        return None
    events, shares = {event.name: event for event in model.rules.events}, dict[str, Share]()
    for last in (c for c in model.network.classes if not all(r.target for r in c.routes)):
        batch, service = last.station.batch, events[f"{last.name}.service"]
        if batch and not batch.fixed:
            return None
        size = batch.most.expression if batch else ONE
        shares[service.name] = {
            outcome.name: (outcome.probability, ZERO if route.target else size)
            for outcome, route in zip(service.outcomes, last.routes, strict=True)
        }
    return shares


def _shares(rules: Rules, induced: str) -> dict[str, Share] | None:
    if any(induced in stage.induces for move in rules.moves for stage in move.stages):
        return None
    shares = {event.name: _share(event, induced) for event in rules.events}
    inducing = {
        e: share for e, share in shares.items() if any(n != ZERO for _, n in share.values())
    }
    variables = {variable.name for variable in rules.variables}
    fixed = all(
        symbols(chance).isdisjoint(variables) and isinstance(count, Constant) and count.value >= 0
        for share in inducing.values()
        for chance, count in share.values()
    )
    return inducing if fixed else None


def _share(event: Event, induced: str) -> Share:
    return {
        outcome.name: (
            outcome.probability,
            apply("+", ZERO, *(stage.induces.get(induced, ZERO) for stage in outcome.stages)),
        )
        for outcome in event.outcomes
    }
