"""The public function `sweep`: plan the points, run those not yet done, and collect the answers."""

from __future__ import annotations

import logging
import os
from collections.abc import Iterable, Mapping
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Any

from immutabledict import immutabledict

from schemeverify.budget import Progress
from schemeverify.errors import InputError
from schemeverify.model.base import Model
from schemeverify.model.descriptions import show_description
from schemeverify.options import at_least_one
from schemeverify.results.sweeps import Command, Point, Sweep

if TYPE_CHECKING:
    from schemeverify.sweeps.journal import Journal
    from schemeverify.sweeps.tasks import Answers, Task

File = str | os.PathLike[str]

_log = logging.getLogger(__name__)


def sweep(
    command: Command,
    models: Model | File | Iterable[Model | File],
    *,
    vary: Mapping[str, Iterable[object] | str] = immutabledict(),
    set: Mapping[str, object] = immutabledict(),
    small: Mapping[str, object] = immutabledict(),
    big: Mapping[str, object] = immutabledict(),
    condition: str | None = None,
    reading: Mapping[str, str] = immutabledict(),
    workers: int | None = None,
    scheduler: Any = None,
    journal: File | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> Sweep:
    """Run a command on each model at every combination of the values in `vary`.

    Parameters
    ----------
    command
        "check", "compare", "simulate", "markov steady" or "advise".
    models
        A `Model`, a path or a catalog name, or several.
    vary
        For each name, a list of values or a text such as "1..5".
    set
        Values for parameters. They may use the names that vary.
    small, big
        The same, for one side of a comparison.
    condition
        Which of the command's verdicts to follow, in place of its main one.
    reading
        How to read the files, as in the `options` of `load`.
    workers
        The number of local processes. The default depends on the number of cores.
    scheduler
        The address of a Dask cluster, or a Dask `Client`, in place of local processes.
    journal
        A file that keeps finished points. Those found there are not done again.
    progress
        A function that is given a line of text now and then.
    **options
        Keywords for the command. Measures must be text, since they go to other processes.

    Returns
    -------
    Sweep
        Each point, and where the verdict changes. A point that goes wrong has an `error`.

    Raises
    ------
    InputError
        If an argument is wrong, or every point has the same bad input.

    Examples
    --------
    >>> import schemeverify as sv
    >>> found = sv.sweep("check", "loss-queue", vary={"k": [1, 2]}, workers=1)
    >>> [(point.values["k"], str(point.verdict)) for point in found.points]
    [(1, 'fails'), (2, 'fails')]
    """
    from schemeverify.sweeps import grid, planning
    from schemeverify.sweeps.journal import Journal

    options = planning.plain_options(command, options)
    subject = planning.subject_of(command, condition, options)
    if workers is not None and at_least_one("workers", workers) and scheduler is not None:
        raise InputError("workers and scheduler cannot be used together; a cluster has its own")
    settings = {"set": set, "small": small, "big": big}
    planned = planning.plan(command, models, vary, settings, reading, subject, options)
    kept = None if journal is None else Journal(Path(journal))
    points = _answered(planned, kept, workers, scheduler, progress)
    if all(point.error == "input" and point.reason == points[0].reason for point in points):
        raise InputError(*str(points[0].reason).split("\n"))
    return Sweep(command, subject, points, tuple(grid.changes(points)))


def _answered(
    planned: list[Task | Point],
    journal: Journal | None,
    workers: int | None,
    scheduler: Any,
    progress: Progress | None,
) -> tuple[Point, ...]:
    points: dict[int, Point] = {}
    tasks: dict[int, Task] = {}
    for number, item in enumerate(planned):
        if isinstance(item, Point):
            points[number] = item
        elif journal and (point := journal.recall(item)) is not None:
            points[number] = point
        else:
            tasks[number] = item

    def report() -> None:
        if progress:
            progress(f"{len(points):,} of {len(planned):,} points")

    _log.info("sweep: %d of %d points are still to do", len(tasks), len(planned))
    report()
    if tasks:
        with closing(_answers(tasks, workers, scheduler)) as answers:
            for number, point in answers:
                points[number] = point
                _log_point(point)
                if journal:
                    journal.record(tasks[number], point)
                report()
    return tuple(points[number] for number in range(len(planned)))


def _log_point(point: Point) -> None:
    ending = f"{point.error} error" if point.error else "done"
    if point.verdict is not None:
        ending = str(point.verdict)
    _log.info("sweep: %s at %s: %s", point.model, show_description(point.values), ending)


def _answers(tasks: Mapping[int, Task], workers: int | None, scheduler: Any) -> Answers:
    from schemeverify.sweeps.cluster import on_cluster
    from schemeverify.sweeps.processes import in_processes

    return in_processes(tasks, workers) if scheduler is None else on_cluster(tasks, scheduler)
