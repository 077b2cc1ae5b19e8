"""`advise` gives the guarantee and the effect of every single change to a model.

The work is cut into a fixed list of tasks, which run on as many cores as there are. Each has its
own share of counted work, and spreads it over its rows, so the answer does not depend on the cores.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from typing import Any, NamedTuple

from immutabledict import immutabledict

from schemeverify import options
from schemeverify.advice.changes import Change, changes_of, outside_events
from schemeverify.advice.effects import Baseline, is_overloaded
from schemeverify.advice.goals import goals_of
from schemeverify.advice.levels import Known, level_of, shared_by_speedups
from schemeverify.advice.questions import Factor, factor_of
from schemeverify.advice.ranking import gain_of, ranked
from schemeverify.budget import Budget, Progress, TimeLeft, logged_attempt
from schemeverify.errors import InputError, LimitError, Place, error_at, excerpt, unknown_name
from schemeverify.formats.networks.model import NetworkModel
from schemeverify.formats.networks.network import EXIT
from schemeverify.model.base import Model, require_model
from schemeverify.parallel import in_parallel
from schemeverify.results.advice import Advice, Improvement
from schemeverify.results.display import with_models
from schemeverify.results.estimates import Estimate
from schemeverify.results.guarantees import Guarantee, Level
from schemeverify.simulation.simulate import simulate
from schemeverify.verification.trusted.always import JOBS
from schemeverify.verification.trusted.goal_question import Goal

# Shares of the work that the timeout allows: for each of two tasks, and at most for one row.
_LEVELS, _ONE_LEVEL = 0.3, 0.12
_EFFECTS, _ONE_EFFECT = 0.8, 0.03
_SHARED_PROOF = 0.4
_UTILISATION = 0.03
_TIME_FOR_TASKS = 0.85  # of the timeout


class _Found(NamedTuple):
    """Some fields of one row or, with no `change`, of the whole advice."""

    change: Change | None
    fields: dict[str, Any]


def advise(
    model: Model,
    *,
    watch: str | None = None,
    minimize: str | None = None,
    by: Factor = options.FACTOR,
    timeout: float | None = options.TIMEOUT,
    progress: Progress | None = None,
) -> Advice:
    """Say which single changes to a model are safe, and what each gains.

    The changes are to make one event faster, and to raise one size by one. The goal is given by
    `watch` or `minimize`, or else is the model's default.

    Parameters
    ----------
    model
        The model to improve.
    watch
        An event of which more is better.
    minimize
        A measure of which less is better, such as "jobs".
    by
        How many times as fast an event is made. It must be above 1.
    timeout
        The limit in seconds, or None for no limit.
    progress
        A function that is given a line of text now and then.

    Returns
    -------
    Advice
        A guarantee and an estimated effect for each change, best first. A change that meets
        `timeout` is `unknown`, with the reason.

    Raises
    ------
    InputError
        If there is no goal or more than one, an argument is wrong, or the model has a fault.

    Examples
    --------
    >>> import schemeverify as sv
    >>> advice = sv.advise(sv.load("shutoff-queue", k=1), watch="service")
    >>> best = advice.changes[0]
    >>> print(best.change, best.of, best.to, best.level)
    more k 2 always
    >>> round(best.effect.before, 4), round(best.effect.after, 4)  # 2/3 and 6/7
    (0.6667, 0.8571)
    """
    require_model(model)
    factor, budget = factor_of(by), options.budget_of(timeout, progress)
    goal, warnings = _goal(model, watch, minimize)
    changes, for_tasks = changes_of(model), budget.share_of_time(_TIME_FOR_TASKS)
    study = _Study(model, goal, factor, for_tasks)
    faster, more = ([c for c in changes if c.kind == kind] for kind in ("faster", "more"))
    tasks: list[Callable[[], Iterator[_Found]]] = [
        partial(study.levels, faster),
        partial(study.levels, more),
        study.utilisation,
        partial(study.effects, changes[::2]),
        partial(study.effects, changes[1::2]),
    ]
    found: dict[Change | None, dict[str, Any]] = {change: {} for change in (None, *changes)}
    stopped = ""
    try:
        for change, fields in in_parallel(tasks, for_tasks):
            found[change] |= fields
            if progress:
                progress(_so_far([found[change] for change in changes]))
    except LimitError as limit:
        stopped = str(limit)
    rows = [_row(change, study, found[change], stopped) for change in changes]
    advice = Advice(
        model.origin.subject,
        goal.name,
        ranked(rows),
        goal.minimize,
        factor,
        outside_events(model),
        warnings=(*model.origin.warnings, *warnings),
        **found[None],
    )
    return with_models(advice, model)


def _goal(model: Model, watch: str | None, minimize: str | None) -> tuple[Goal, tuple[str, ...]]:
    watched = options.names_of("watch", watch) if watch else ()
    goals = goals_of([model], watched, minimize or (), wanted=True)
    if not goals:
        example = excerpt((*model.induced, *model.events, "EVENT")[0])
        raise error_at(
            Place(model.origin.name),
            "advice needs a goal, and this model has no default one",
            f"name an event to have more of, as in --watch {example}, "
            "or a measure to have less of, with --minimize",
        )
    if goals[1:]:
        raise InputError("advice is for one goal; give one event to watch or one measure")
    (goal,) = goals
    if not goal.minimize and goal.name not in (events := (*model.events, *model.induced)):
        raise error_at(Place("watch"), unknown_name("event", goal.name, events))
    if goal == JOBS and not minimize and is_overloaded(model):
        return Goal(EXIT), ("the network is overloaded, so the goal is throughput, and not jobs",)
    return goal, ()


def _so_far(rows: Sequence[dict[str, Any]]) -> str:
    levels, effects = (sum(key in row for row in rows) for key in ("level", "effect"))
    return f"weighing {len(rows):,} changes: {levels:,} guarantees and {effects:,} effects found"


def _row(change: Change, study: _Study, fields: dict[str, Any], stopped: str) -> Improvement:
    unfinished = {} if "level" in fields else {"level": Level.UNKNOWN, "reason": stopped}
    unfinished |= {} if "effect" in fields else {"no_effect": stopped}
    return Improvement(
        change=change.kind,
        of=change.of,
        to=change.to,
        command=change.command(study.model, study.goal, study.by),
        **{**fields, **unfinished, "minimize": study.goal.minimize},
    )


@dataclass(frozen=True)
class _Study:
    """The tasks. They run in other processes, so none reports progress itself."""

    model: Model
    goal: Goal
    by: Fraction
    time: Budget

    def _budget(self) -> Budget:
        return Budget(self.time.time_left, None, len(self.model.events))

    def levels(self, changes: Sequence[Change]) -> Iterator[_Found]:
        """Rows that ran out of work are tried again with what the others have left."""
        whole, known = self._budget(), Known()
        if changes and changes[0].kind == "faster":
            questions = [change.question(self.model, self.goal) for change in changes]
            known = shared_by_speedups(questions, whole.share(_SHARED_PROOF))
            yield _Found(None, {"earlier": known.earlier})
        known, budget = known.sharing_chains(), whole.share(_LEVELS)
        spent = dict.fromkeys(changes, 0.0)  # on the rows that may yet be decided
        for _ in range(2):
            for change in list(spent):
                rows_left = len(spent) - list(spent).index(change)
                turn = whole.share(_ONE_LEVEL).within(budget.work_left / rows_left)
                if 0 < spent[change] > turn.work_left / 2:
                    continue
                spent[change] = turn.work_left
                guarantee = self._level(change, known, turn)
                yield _Found(change, _fields_of_level(guarantee))
                if guarantee.level is not Level.UNKNOWN or not turn.cut_short:
                    del spent[change]

    def _level(self, change: Change, known: Known, budget: Budget) -> Guarantee:
        try:
            with logged_attempt(f"level of {change.kind} {change.of}") as attempt:
                found = level_of(change.question(self.model, self.goal), {}, known, budget)
                attempt.outcome = found.level
                return found
        except (InputError, LimitError) as error:
            return Guarantee(Level.UNKNOWN, reason=_reason(change, error))

    def effects(self, changes: Sequence[Change]) -> Iterator[_Found]:
        whole, baseline = self._budget(), Baseline(self.model, self.goal)
        budget = whole.share(_EFFECTS)
        for done, change in enumerate(changes):
            work = min(whole.share(_ONE_EFFECT).work_left, budget.work_left / (len(changes) - done))
            try:
                with logged_attempt(f"effect of {change.kind} {change.of}"):
                    yield from self._effect(change, baseline, partial(whole.within, work))
            except (InputError, LimitError) as error:
                yield _Found(change, {"effect": None, "no_effect": _reason(change, error)})

    def _effect(
        self, change: Change, baseline: Baseline, turn: Callable[[], Budget]
    ) -> Iterator[_Found]:
        question = change.question(self.model, self.goal)
        effect = baseline.effect(question.asked.fast, question.faster, self.by, turn())
        yield _Found(change, {"effect": effect, "by": self.by if question.faster else None})
        loses = gain_of(effect, minimize=self.goal.minimize).estimate < 0
        proved_so = effect.method == "markov" or (effect.low or 0) * (effect.high or 0) > 0
        if question.faster and loses and (proved_so or change.of in outside_events(self.model)):
            with suppress(LimitError):
                slowed = baseline.effect(self.model, question.faster, 1 / self.by, turn())
                yield _Found(change, {"slowed": slowed})

    def utilisation(self) -> Iterator[_Found]:
        """The bottleneck is the station that is least often idle or blocked, or any as near."""
        model = self.model
        if not isinstance(model, NetworkModel) or not model.times.keys() >= set(model.events):
            return
        left = self.time.time_left
        try:
            run = simulate(model, timeout=TimeLeft.of(_UTILISATION * left.timeout, left))
        except (InputError, LimitError):  # the effects meet the same fault, and report it
            return
        busy = {name: row for name, row in (run.stations or {}).items() if "utilisation" in row}
        if not busy:
            return
        ends = {name: _busy_or_down(row) for name, row in busy.items()}
        least = max(low for low, _ in ends.values())
        shares = {name: row["utilisation"].estimate for name, row in busy.items()}
        bottleneck = tuple(name for name, (_, high) in ends.items() if high >= least)
        yield _Found(None, {"utilisation": immutabledict(shares), "bottleneck": bottleneck})


def _busy_or_down(row: Mapping[str, Estimate]) -> tuple[float, float]:
    parts = [row[column] for column in ("utilisation", "down") if column in row]
    low = sum(part.estimate if part.low is None else part.low for part in parts)
    return low, sum(part.estimate if part.high is None else part.high for part in parts)


def _fields_of_level(guarantee: Guarantee) -> dict[str, Any]:
    of_effect = ("effect", "by", "no_effect")
    return {name: value for name, value in vars(guarantee).items() if name not in of_effect}


def _reason(change: Change, error: InputError | LimitError) -> str:
    """A fault in the model as it stands is the user's to mend, so it ends the command."""
    if isinstance(error, LimitError):
        return str(error)
    if change.kind == "faster":
        raise error
    return f"the model does not allow {change.of} = {change.to}: {error.lines[0]}"
