"""The reason for the level `unknown`: first what to try, and then what was tried."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

from schemeverify.budget import OutOfTimeError, OutOfWorkError
from schemeverify.errors import LimitError
from schemeverify.markov.process import plainly_infinite
from schemeverify.verification.trusted.goal_question import GoalQuestion

_RAN_OUT = {OutOfWorkError: "work ran out", OutOfTimeError: "time ran out"}
_FINITE, _SMALLER = "a capacity for every buffer", "smaller capacities"


def why_unknown(
    question: GoalQuestion, failures: Mapping[str, LimitError], of_chains: Sequence[LimitError]
) -> str:
    """`failures` has what stopped each method, and `of_chains` what stopped a Markov chain."""
    remedies = {}
    if any(type(limit) in _RAN_OUT for limit in (*failures.values(), *of_chains)):
        remedies["a search was cut short"] = "a longer --timeout"
    if question.asked.for_all:
        remedies["few methods cover all values at once"] = "fixed values of the parameters"
    elif _is_infinite(question):
        remedies["the Markov chain is infinite"] = _FINITE
    elif of_chains:
        remedies["the Markov chain is too large"] = _SMALLER
    cause = ", and ".join(remedies) or "no method settles it"
    return ". ".join([cause, _to_try(list(remedies.values())), *_tried(failures)])


def why_row_unknown(question: GoalQuestion, of_harm: LimitError | None, *, cut_short: bool) -> str:
    """For a row of `advise`, in few words, so that one reason can serve many rows.

    `of_harm` is what kept the search for harm from trying any rates.
    """
    proof, remedies = "no method gives a proof", []
    if cut_short:
        proof = "the search for a proof ran out of work"
        remedies = ["a longer --timeout"]
    harm = "the rates that were tried showed no harm"
    if _is_infinite(question):
        harm = "the search for harm needs finite buffers"
        remedies.append(_FINITE)
    elif of_harm:
        harm = f"the search for harm stopped, as {of_harm}"
        remedies.append(_SMALLER)
    return f"{proof}, and {harm}. {_to_try(remedies)}"


def _is_infinite(question: GoalQuestion) -> bool:
    return plainly_infinite(question.asked.slow) or plainly_infinite(question.asked.fast)


def _to_try(remedies: Sequence[str]) -> str:
    start = f"Try {' or '.join(remedies)}, or rely" if remedies else "Rely"
    return f"{start} on an estimate of the effect"


def _tried(failures: Mapping[str, LimitError]) -> Iterator[str]:
    """Methods that met the same obstacle share a sentence."""
    methods: dict[str, list[str]] = {}
    for name, limit in failures.items():
        methods.setdefault(_RAN_OUT.get(type(limit), str(limit)), []).append(name)
    for obstacle, names in methods.items():
        were = "were" if names[1:] else "was"
        yield f"{' and '.join(names).capitalize()} {were} tried, but {obstacle}"
