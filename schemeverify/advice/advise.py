"""`advise` gives the guarantee and the effect of every single change to a model.

The work is cut into a fixed list of tasks, which run on as many cores as there are. Each has its
own share of counted work, and spreads it over its rows, so the answer does not depend on the cores.
Rows that are then still open get a longer search for harm, with a share that no proof can use up.
"""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from typing import Any, NamedTuple

from immutabledict import immutabledict

from schemeverify import options
from schemeverify.advice.chains import ChainCache
from schemeverify.advice.changes import SingleChange, changes_of, outside_events, without_gain
from schemeverify.advice.effects import Baseline, overload_of
from schemeverify.advice.goals import goals_of, require_one_goal
from schemeverify.advice.harm import ALL_POINTS, NoHarmFoundError, find_harm
from schemeverify.advice.levels import (
    Known,
    by_theorem,
    for_goal,
    level_of,
    shared_by_speedups,
    sizes_need_theorem,
)
from schemeverify.advice.questions import Factor, factor_of
from schemeverify.advice.ranking import gain_of, limiting_stations, with_rows
from schemeverify.advice.troubles import troubles_of
from schemeverify.advice.unknown_levels import why_row_unknown
from schemeverify.budget import Budget, OutOfTimeError, Progress, TimeLeft, logged_attempt
from schemeverify.errors import InputError, LimitError, Place, error_at, excerpt, unknown_name
from schemeverify.formats.networks.model import NetworkModel
from schemeverify.formats.networks.network import EXIT
from schemeverify.model.base import Model, require_model
from schemeverify.model.interpreter import RulesModel
from schemeverify.parallel import in_parallel
from schemeverify.results.advice import Advice, Improvement
from schemeverify.results.display import with_models
from schemeverify.results.estimates import Estimate
from schemeverify.results.guarantees import Guarantee, Level
from schemeverify.simulation.simulate import simulate
from schemeverify.verification.trusted.always import JOBS
from schemeverify.verification.trusted.goal_question import Goal, GoalQuestion

# Shares of the work that the timeout allows: for each of two tasks, and at most for one row.
_LEVELS, _ONE_LEVEL = 0.3, 0.12
_HARM, _ONE_HARM = 0.5, 0.15
_EFFECTS, _ONE_EFFECT = 0.8, 0.03
_SHARED_PROOF = 0.4
_UTILISATION = 0.03
_TIME_FOR_TASKS = 0.85  # of the timeout


class _Found(NamedTuple):
    """Some fields of one row or, with no `change`, of the whole advice."""

    change: SingleChange | None
    fields: dict[str, Any]
    cut_short: bool = False  # whether a search for a proof ran out of work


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

    The changes are to make one event faster, and to raise one size by one. At a station with no
    waiting room, a server and a place are also added together. The goal is given by `watch` or
    `minimize`, or else is the model's default.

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
    found: dict[SingleChange | None, dict[str, Any]] = {change: {} for change in (None, *changes)}
    cut_short: dict[SingleChange | None, bool] = {}

    def run(tasks: Sequence[Callable[[], Iterator[_Found]]]) -> None:
        for change, fields, short in in_parallel(tasks, for_tasks):
            found[change] |= fields
            if "level" in fields:
                cut_short[change] = short
            if progress:
                progress(_so_far([found[change] for change in changes]))

    stopped = ""
    try:
        run(tasks)
        left = [(c, cut_short[c]) for c in changes if found[c]["level"] is Level.UNKNOWN]
        run([partial(study.harms, part) for part in (left[::2], left[1::2]) if part])
    except LimitError as limit:
        stopped = str(limit)
    for change, cause in without_gain(model).items():
        found[change]["no_gain"] = cause
    rows = [_row(change, study, found[change], stopped) for change in changes]
    advice = Advice(
        model.origin.subject,
        goal.name,
        (),
        goal.minimize,
        factor,
        outside_events(model),
        limiting=limiting_stations(model, rows),
        warnings=(*model.origin.warnings, *warnings),
        **troubles_of(model)._asdict(),
        **found[None],
    )
    return with_models(with_rows(advice, rows), model)


def _goal(model: Model, watch: str | None, minimize: str | None) -> tuple[Goal, tuple[str, ...]]:
    watched = options.names_of("watch", watch) if watch else ()
    goals = goals_of([model], watched, minimize or (), wanted=True)
    if not goals:
        cause = "advice needs a goal, and this model has no default one"
        raise error_at(Place(model.origin.name), cause, *_ways_to_name_a_goal(model))
    require_one_goal(goals)
    (goal,) = goals
    if not goal.minimize and goal.name not in (events := (*model.events, *model.induced)):
        raise error_at(Place("watch"), unknown_name("event", goal.name, events))
    if goal == JOBS and not minimize and overload_of(model):
        return Goal(EXIT), ("the network is overloaded, so the goal is throughput, and not jobs",)
    return goal, ()


def _ways_to_name_a_goal(model: Model) -> Iterator[str]:
    events = excerpt(", ".join((*model.induced, *model.events)), 200)
    yield f"for more of an event, add --watch EVENT; the events are {events}"
    line = "for less of a measure, add --minimize EXPR"
    if isinstance(model, RulesModel) and model.rules.variables:
        names = ", ".join(variable.symbol.name for variable in model.rules.variables)
        line += f"; it may use {excerpt(names, 200)}"
    yield line


def _so_far(rows: Sequence[dict[str, Any]]) -> str:
    levels, effects = (sum(key in row for row in rows) for key in ("level", "effect"))
    return f"weighing {len(rows):,} changes: {levels:,} guarantees and {effects:,} effects found"


def _row(change: SingleChange, study: _Study, fields: dict[str, Any], stopped: str) -> Improvement:
    unfinished: dict[str, Any] = {}
    if fields.get("level", Level.UNKNOWN) is Level.UNKNOWN:
        unfinished = {"level": Level.UNKNOWN, "reason": fields.get("reason") or stopped}
    unfinished |= {} if "effect" in fields else {"no_effect": stopped}
    return Improvement(
        change=change.kind,
        of=change.of,
        to=change.to,
        also=change.also,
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

    def levels(self, changes: Sequence[SingleChange]) -> Iterator[_Found]:
        """The proofs, and a short search for harm."""
        whole, known = self._budget(), Known()
        if changes and changes[0].kind == "faster":
            questions = [change.question(self.model, self.goal) for change in changes]
            known = shared_by_speedups(questions, whole.share(_SHARED_PROOF))
            yield _Found(None, {"earlier": known.earlier})
        elif changes:
            changes = yield from self._by_theorem(changes, whole.share(_SHARED_PROOF))
        known, budget = known.sharing_chains(), whole.share(_LEVELS)
        spent = dict.fromkeys(changes, 0.0)  # on the rows that may yet be decided
        for _ in range(2):  # rows that ran out of work try again with what the others have left
            for change in list(spent):
                rows_left = len(spent) - list(spent).index(change)
                turn = whole.share(_ONE_LEVEL).within(budget.work_left / rows_left)
                if 0 < spent[change] > turn.work_left / 2:
                    continue
                spent[change] = turn.work_left
                found = self._level(change, "level", partial(self._by_proofs, known, turn))
                yield _Found(change, _fields_of_level(found), turn.cut_short)
                if found.level is not Level.UNKNOWN or not turn.cut_short:
                    del spent[change]

    def _by_theorem(
        self, changes: Sequence[SingleChange], budget: Budget
    ) -> Generator[_Found, None, list[SingleChange]]:
        """Returns the rows that are left.

        The theorem needs more work in hand than an equal share, though it seldom uses it. So each
        row may use all that is left, until one runs out.
        """
        left = list(changes)
        for change in changes if sizes_need_theorem(self.model, self.goal, budget) else ():
            turn = budget.share(1)
            found = self._level(change, "theorem", partial(by_theorem, budget=turn))
            if found.level is Level.ALWAYS:
                left.remove(change)
                yield _Found(change, _fields_of_level(found))
            elif turn.cut_short:
                break
        return left

    def harms(self, changes: Sequence[tuple[SingleChange, bool]]) -> Iterator[_Found]:
        """Each change comes with whether its search for a proof was cut short."""
        whole, chains = self._budget(), ChainCache()
        budget = whole.share(_HARM)
        for done, (change, cut_short) in enumerate(changes):
            turn = whole.share(_ONE_HARM).within(budget.work_left / (len(changes) - done))
            found = self._level(change, "harm", partial(self._by_harm, chains, turn, cut_short))
            yield _Found(change, _fields_of_level(found))

    def _level(
        self, change: SingleChange, name: str, find: Callable[[GoalQuestion], Guarantee]
    ) -> Guarantee:
        try:
            with logged_attempt(f"{name} of {change}") as attempt:
                found = find(change.question(self.model, self.goal))
                attempt.outcome = found.level
                return found
        except (InputError, LimitError) as error:
            return Guarantee(Level.UNKNOWN, reason=_reason(change, error))

    def _by_proofs(self, known: Known, budget: Budget, question: GoalQuestion) -> Guarantee:
        found = level_of(question, {}, known, budget, by=self.by, long_search=False)
        return replace(found, reason=None)  # `harms` gives one, if the row stays unknown

    def _by_harm(
        self, chains: ChainCache, budget: Budget, cut_short: bool, question: GoalQuestion
    ) -> Guarantee:
        try:
            return for_goal(question, find_harm(question, budget, ALL_POINTS, chains, self.by))
        except LimitError as limit:
            if budget.remaining <= 0:
                raise OutOfTimeError from None
            searched = isinstance(limit, NoHarmFoundError)
            reason = why_row_unknown(question, None if searched else limit, cut_short=cut_short)
            return Guarantee(Level.UNKNOWN, reason=reason)

    def effects(self, changes: Sequence[SingleChange]) -> Iterator[_Found]:
        whole, baseline = self._budget(), Baseline(self.model, self.goal)
        budget = whole.share(_EFFECTS)
        for done, change in enumerate(changes):
            work = min(whole.share(_ONE_EFFECT).work_left, budget.work_left / (len(changes) - done))
            try:
                with logged_attempt(f"effect of {change}"):
                    yield from self._effect(change, baseline, partial(whole.within, work))
            except (InputError, LimitError) as error:
                yield _Found(change, {"effect": None, "no_effect": _reason(change, error)})
            if baseline.grows:
                yield _Found(None, {"grows": True})

    def _effect(
        self, change: SingleChange, baseline: Baseline, turn: Callable[[], Budget]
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


def _reason(change: SingleChange, error: InputError | LimitError) -> str:
    """A fault in the model as it stands is the user's to mend, so it ends the command."""
    if isinstance(error, LimitError):
        return str(error)
    if change.kind == "faster":
        raise error
    return f"the model does not allow {change.of} = {change.to} ({error.lines[0]})"
