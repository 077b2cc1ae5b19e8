"""The goals that a user names, and the one that a model is judged by if they name none."""

from __future__ import annotations

from collections.abc import Iterable, Sequence, Sized

from schemeverify.errors import InputError, Place, error_at, require_kind
from schemeverify.formats.measures import read_measure
from schemeverify.formats.networks.model import NetworkModel
from schemeverify.formats.networks.network import EXIT, LOSS
from schemeverify.formats.text import composed
from schemeverify.model.base import Model
from schemeverify.verification.trusted.always import JOBS, admits_every_arrival
from schemeverify.verification.trusted.goal_question import Goal


def goals_of(
    models: Sequence[Model], watch: Iterable[str], minimize: Iterable[str] | str, *, wanted: bool
) -> list[Goal]:
    """Those that are named or else the first model's default, if it means something in all."""
    if not wanted:
        if minimize:
            raise InputError("minimize names a goal for a guarantee, but guarantees are turned off")
        return []
    if named := _named_goals(models, watch, minimize):
        return named
    goal = default_goal(models[0])
    return [goal] if goal and all(_fits(goal, model) for model in models) else []


def require_one_goal(goals: Sized) -> None:
    if len(goals) > 1:
        raise InputError("advice is for one goal; give one event to watch or one measure")


def _named_goals(
    models: Sequence[Model], watch: Iterable[str], minimize: Iterable[str] | str
) -> list[Goal]:
    """A measure may hold commas, so one string is one measure. Each must fit every model."""
    require_kind("minimize", minimize, Iterable, "a measure or a list of measures")
    texts = [minimize] if isinstance(minimize, str) else list(minimize)
    if not all(isinstance(text, str) for text in texts):
        raise InputError(f"minimize={minimize!r}, but it must be measures, such as 'jobs'")
    goals = [Goal(event) for event in watch]
    for text in dict.fromkeys(map(composed, texts)):
        if Goal(text) in goals:
            raise InputError(f"{text} cannot be both watched and minimized")
        goals.append(Goal(text, minimize=True))
        for model in models:
            _refuse_an_event(model, text.strip())
            goals[-1].measure(model)(model.initial)
    return goals


def _refuse_an_event(model: Model, text: str) -> None:
    """Unless a variable or a parameter has the same name."""
    if text not in (*model.events, *model.induced):
        return
    try:
        read_measure(model, text, "minimize")
    except InputError:
        cause = f"{text} is an event, but --minimize takes a measure of the state"
        instead = f"for more of an event, use --watch {text}; no goal asks for less of one"
        if isinstance(model, NetworkModel):
            cause += ", such as jobs"
            if text.rpartition(".")[2] in (LOSS, "abandonment"):
                instead = f"for fewer lost jobs, use --watch {EXIT}, which counts those that finish"
        raise error_at(Place("minimize"), cause, instead) from None


def default_goal(model: Model) -> Goal | None:
    """A network's throughput or, if its arrivals fix that, its jobs; else the one induced event."""
    if not isinstance(model, NetworkModel):
        return Goal(model.induced[0]) if len(model.induced) == 1 else None
    network = model.network
    if admits_every_arrival(network):
        return JOBS
    if network.is_open:
        return Goal(EXIT)
    jobs = {job_class: job_class.jobs.fixed() or 0 for job_class in network.classes}
    fullest = max(network.stations, key=lambda station: sum(jobs[c] for c in station.classes))
    return Goal(f"{max(fullest.classes, key=jobs.__getitem__).name}.departure")


def _fits(goal: Goal, model: Model) -> bool:
    if goal.minimize:
        return isinstance(model, NetworkModel)
    return goal.name in model.induced
