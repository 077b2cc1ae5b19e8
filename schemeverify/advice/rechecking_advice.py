"""`recheck` for advice: each row is confirmed as the single command's guarantee would be."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from functools import partial

from schemeverify.advice.changes import SingleChange, changes_of, outside_events, without_gain
from schemeverify.advice.effects import Baseline
from schemeverify.advice.ranking import limiting_stations, rows_of, with_rows
from schemeverify.advice.rechecking_effects import confirm_effect
from schemeverify.advice.troubles import troubles_of
from schemeverify.budget import Budget
from schemeverify.model.base import Model
from schemeverify.results.advice import Advice, Improvement
from schemeverify.results.checks import CheckResult
from schemeverify.results.confirmations import Confirmation, RecheckResult, Unchecked
from schemeverify.results.guarantees import Effect, Level
from schemeverify.results.orders import Earlier
from schemeverify.results.verdicts import Verdict
from schemeverify.verification.recheck import Claim, with_recomputed
from schemeverify.verification.trusted.claims import unlisted
from schemeverify.verification.trusted.evidence import attempt, confirm_holds
from schemeverify.verification.trusted.findings import FindingChecker
from schemeverify.verification.trusted.goal_question import Goal
from schemeverify.verification.trusted.guarantees import confirm_guarantee
from schemeverify.verification.trusted.order_question import order_question
from schemeverify.verification.trusted.replay import require


def recheck_advice(
    model: Model, advice: Advice, unread: tuple[str, ...], budget: Budget
) -> RecheckResult:
    checker = FindingChecker(model, CheckResult(advice.model, {}), budget)
    if (identity := attempt("model", checker.model)).verdict is not Verdict.HOLDS:
        return RecheckResult((identity,))
    rows = _Rows(checker.subject, advice, budget)
    table = attempt("changes", rows.table)
    if table.verdict is not Verdict.HOLDS:
        return RecheckResult((identity, table))
    evidence = [*rows.levels(), identity, table]
    found, unchecked = with_recomputed(evidence, [*rows.effects()], budget, rejected=False)
    if advice.utilisation or advice.bottleneck:
        unchecked.append(Unchecked("utilisation", "it is an estimate, from simulation"))
    if advice.grows:
        unchecked.append(Unchecked("growth of the state", "it was seen in a simulation"))
    others = (*unlisted(advice), *unread)
    unchecked += (Unchecked(place, "this release has no check for it") for place in others)
    return RecheckResult(tuple(found), tuple(unchecked))


class _Rows:
    def __init__(self, model: Model, advice: Advice, budget: Budget) -> None:
        self._model, self._advice, self._budget = model, advice, budget
        self._goal = Goal(advice.goal, advice.minimize)
        self._baseline = Baseline(model, self._goal)

    def table(self) -> str:
        model, advice, rows = self._model, self._advice, rows_of(self._advice)
        if advice.minimize:
            self._goal.measure(model)
        known = advice.minimize or advice.goal in (*model.events, *model.induced)
        require(known, f"the model has no event {advice.goal}")
        stated, own = [_change(row) for row in rows], changes_of(model)
        require(len(stated) == len(own) and set(stated) == set(own), "the model has other changes")
        require(advice.outside == outside_events(model), "other events come from outside")
        require(advice.by > 1, "the factor is not above 1")
        no_gain = without_gain(model)
        for row in rows:
            require(row.no_gain == no_gain.get(_change(row)), f"{row.of} has another no_gain")
            by = advice.by if row.effect and row.change == "faster" else None
            require((row.minimize, row.by) == (advice.minimize, by), f"{row.of} has another goal")
            require(not row.slowed or row.change == "faster", f"{row.of} cannot be slowed")
        in_order = with_rows(advice, rows) == advice
        require(in_order, "the order or the ranks do not follow from the effects")
        limiting = limiting_stations(model, rows)
        require(advice.limiting == limiting, "the speed-ups of other stations gain most")
        for name, own_value in troubles_of(model)._asdict().items():
            require(getattr(advice, name) == own_value, f"the model has another value of {name}")
        return "all are listed, and ranked by their effects"

    def levels(self) -> Iterator[Confirmation]:
        shared = self._advice.earlier
        if shared is not None:
            yield (proof := attempt("proof for faster events", partial(self._shared, shared)))
            shared = shared if proof.verdict is Verdict.HOLDS else None
        for row in rows_of(self._advice):
            level = partial(self._level, row, shared if row.change == "faster" else None)
            found = attempt(f"guarantee of {_change(row)}", level)
            if row.level is not Level.UNKNOWN or found.verdict is Verdict.FAILS:
                yield found

    def _shared(self, earlier: Earlier) -> str:
        require(earlier.verdict is Verdict.HOLDS, "it is not said to hold")
        asked = order_question(self._model, None, earlier.question, ())
        confirm_holds(asked, earlier, self._budget)
        return "holds; every hypothesis is confirmed"

    def _level(self, row: Improvement, shared: Earlier | None) -> str:
        if row.level is Level.UNKNOWN:  # the model may not even allow this change
            evidence = row.harm, row.earlier, row.certificate, *row.exponential, *row.other_laws
            require(all(it is None for it in evidence), "it is unknown, yet has evidence")
            return row.level
        question = _change(row).question(self._model, self._goal)
        return confirm_guarantee(question, {}, row, shared, self._budget)

    def effects(self) -> Iterator[Claim]:
        by = self._advice.by
        for row in rows_of(self._advice):
            if row.effect:
                yield f"effect of {_change(row)}", partial(self._effect, row, row.effect, by)
            if row.slowed:
                yield f"effect of slower {row.of}", partial(self._effect, row, row.slowed, 1 / by)

    def _effect(self, row: Improvement, stated: Effect, by: Fraction, budget: Budget) -> str:
        def solve() -> Effect:
            question = _change(row).question(self._model, self._goal)
            return self._baseline.effect(question.asked.fast, question.faster, by, budget.share(1))

        return confirm_effect(stated, solve)


def _change(row: Improvement) -> SingleChange:
    return SingleChange(row.change, row.of, row.to, row.also)
