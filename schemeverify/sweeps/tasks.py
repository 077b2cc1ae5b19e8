"""Compute one point of a sweep. A task holds its models, so a worker needs no shared disk."""

from __future__ import annotations

import math
from collections.abc import Callable, Generator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from immutabledict import immutabledict

from schemeverify.budget import Budget
from schemeverify.errors import InputError, LimitError, unknown_name
from schemeverify.formats.loading import current_values, load_sharing, settable, settings_from
from schemeverify.formats.networks.model import NetworkModel
from schemeverify.model.base import Model
from schemeverify.options import TIMEOUT, names_of
from schemeverify.results.sweeps import Command, Point, Trouble
from schemeverify.results.verdicts import Values, Verdict
from schemeverify.simulation.simulate import simulate
from schemeverify.sweeps.sources import Source
from schemeverify.sweeps.summaries import advice_point, steady_point
from schemeverify.verification.check import check_conditions
from schemeverify.verification.compare import compare_runs
from schemeverify.version import __version__

# The numbers of tasks with their answers, as they finish. Closing it stops the work.
Answers = Generator[tuple[int, Point], None, None]


@dataclass(frozen=True)
class Task:
    command: Command
    sources: tuple[Source, ...]  # the model, or SMALL and BIG
    values: Values
    common: Values  # for each model that has the parameter
    own: tuple[Mapping[str, object], ...]  # for each model; BIG's may use SMALL's parameters
    spare: tuple[str, ...]  # names in `common` that other settings use, so no model need have
    reading: Mapping[str, str]  # the sources hold these too; here they enter the journal's key
    condition: str | None
    options: Mapping[str, Any]  # of the command
    version: str = __version__

    @property
    def blank(self) -> Point:
        return Point(self.sources[-1].name, self.values)

    @property
    def timeout(self) -> float:
        seconds = self.options.get("timeout", TIMEOUT)
        return math.inf if seconds is None else float(seconds)

    def stopped(self, reason: str) -> Point:
        verdict = Verdict.UNKNOWN if self.condition else None
        return replace(self.blank, verdict=verdict, reason=reason)

    def failed(self, error: Trouble, reason: str) -> Point:
        return replace(self.blank, error=error, reason=reason)


def answer(task: Task) -> Point:
    """Whatever goes wrong becomes the point's answer, so that the other points are not lost."""
    if task.version != __version__:
        return task.failed("lost", f"a worker has schemeverify {__version__}, not {task.version}")
    try:
        budget = Budget(task.timeout)
        models = _models(task)
        options = {**task.options, "timeout": budget.time_left}
        return _ANSWERS[task.command](replace(task, options=options), *models)
    except InputError as error:
        return task.failed("input", "\n".join(error.lines))
    except (LimitError, MemoryError) as limit:
        return task.stopped(str(limit) or "memory ran out")
    except Exception as error:
        return task.failed("internal", f"a bug in schemeverify: {type(error).__name__}: {error}")


def _models(task: Task) -> Sequence[Model]:
    if len(task.sources) == 1 and not task.spare:
        return [_load(task, task.sources[0], task.common)]
    models = [load_sharing(partial(_load, task, task.sources[0]), task.common, task.own[0])]
    if task.command == "compare":
        big = settings_from({**current_values(models[0]), **task.values}, task.own[1])
        models.append(load_sharing(partial(_load, task, task.sources[1]), task.common, big))
    known = [name for model in models for name in settable(model)]
    if unknown := [name for name in task.common if name not in (*known, *task.spare)]:
        raise InputError(unknown_name("parameter", unknown[0], dict.fromkeys(known)))
    return models


def _load(task: Task, source: Source, settings: Mapping[str, object]) -> Model:
    for_all = names_of("for_all", task.options.get("for_all", ()))
    return source.load(settings, for_all)


def _check(task: Task, model: Model) -> Point:
    result = check_conditions(model, **task.options)
    parts: dict[str, Any] = dict(result.conditions)
    if result.earlier is not None:
        parts["earlier"] = result.earlier
    return _decided(task, parts, result.warnings)


def _compare(task: Task, small: Model, big: Model) -> Point:
    result = compare_runs(small, big, **task.options)
    parts = {name: getattr(result, name) for name in ("subscheme", "inclusion", "earlier")}
    return _decided(task, parts, result.warnings)


def _decided(task: Task, parts: Mapping[str, Any], warnings: tuple[str, ...]) -> Point:
    main = parts[str(task.condition)]
    return replace(
        task.blank,
        verdict=main.verdict,
        verdicts=immutabledict((name, part.verdict) for name, part in parts.items()),
        reason=main.reason if main.verdict is Verdict.UNKNOWN else None,
        warnings=warnings,
    )


def _simulate(task: Task, model: Model) -> Point:
    result = simulate(model, **task.options)
    return replace(
        task.blank,
        throughput=result.throughput or None,
        mean=result.mean or None,
        probability=result.probability,
        stations=result.stations,
        until=float(result.until) if result.precision else None,
        warmup=float(result.warmup) if result.precision else None,
        reason=result.stopped_by,
        warnings=result.warnings,
    )


def _steady(task: Task, model: Model) -> Point:
    from schemeverify.markov import steady  # loads SciPy

    asked = any(task.options.get(name) is not None for name in ("mean", "throughput"))
    if not (asked or isinstance(model, NetworkModel)):
        raise InputError(
            "only a network has a table by station; give --mean EXPR or --throughput EVENT"
        )
    return steady_point(task.blank, steady(model, **task.options))


def _advise(task: Task, model: Model) -> Point:
    from schemeverify.advice.advise import advise  # loads NumPy

    return advice_point(task.blank, advise(model, **task.options))


_ANSWERS: dict[Command, Callable[..., Point]] = {
    "check": _check,
    "compare": _compare,
    "simulate": _simulate,
    "markov steady": _steady,
    "advise": _advise,
}
