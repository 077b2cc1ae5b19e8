"""Results put together by hand, and what `recheck` says against them."""

from fractions import Fraction

import schemeverify as sv
from schemeverify import Finding, Step, Verdict
from schemeverify.results.comparisons import Comparison, Inclusion, Subscheme
from schemeverify.results.findings import Run
from schemeverify.results.orders import Earlier, Question


def refusal(model, result, big=None):
    checked = sv.recheck(model, result, big=big)
    assert checked.verdict is Verdict.FAILS
    return " ".join(item.detail for item in checked.evidence if item.verdict is Verdict.FAILS)


def claiming(model, condition, verdict, *, for_all=(), witness=None, **evidence):
    findings = {condition: Finding(verdict, "", **evidence)}
    return sv.CheckResult(model.origin.subject, findings, witness, for_all=for_all)


def string(text):
    return tuple(Step(*word.split(":")) for word in text.split())


def comparison(small, big, verdict, *, witness=None, lack=None, evidence=None, for_all=(), **asked):
    question = Question(
        *(asked.get(key, ()) for key in ("faster", "extra")), asked.get("watch", small.events)
    )
    inclusion = Inclusion(Verdict.FAILS if lack else Verdict.UNKNOWN, "", counterexample=lack)
    earlier = Earlier(verdict, question, evidence=evidence or {})
    subjects = small.origin.subject, big.origin.subject
    return Comparison(
        *subjects, Subscheme(Verdict.UNKNOWN, ""), inclusion, earlier, witness, for_all
    )


def run(epoch, until=None, routing=None, **clocks):
    times = {event: tuple(map(Fraction, listed)) for event, listed in clocks.items()}
    return Run(times, epoch, until, routing)
