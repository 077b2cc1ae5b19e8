"""The answer to a question about a change: each goal's guarantee first, and then single runs."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from schemeverify.model.descriptions import show_description
from schemeverify.report import arguments
from schemeverify.report.arguments import listed, sentence
from schemeverify.report.guarantees import (
    goal_in_words,
    guarantee_in_words,
    hurts_as_written,
)
from schemeverify.report.page import Page
from schemeverify.results.checks import CheckResult
from schemeverify.results.comparisons import Comparison
from schemeverify.results.guarantees import WORST_FIRST, Guarantee, LawOrder, Level
from schemeverify.results.orders import Earlier
from schemeverify.results.verdicts import Verdict

Result = CheckResult | Comparison

_ORDERS = {
    "shorter": "is stochastically shorter than the old",
    "longer": "is stochastically longer than the old",
    "neither": "is stochastically neither shorter nor longer than the old",
    "unknown": "is not known to be stochastically shorter than the old",
}


def decision_in_words(result: Result) -> list[str]:
    """A headline, and what follows it. The goal that fares worst comes first."""
    assert result.earlier is not None
    laws = _laws(result)
    if result.guarantees:
        change, lines = change_in_words(result), []
        for goal, guarantee in goals_of(result):
            lines += guarantee_in_words(change, goal, guarantee)
        lines += _single_runs(result, result.earlier)
    else:
        lines = _without_goals(result, result.earlier)
    lines += (f"The new law of {event} {_ORDERS[law.order]}." for event, law in laws.items())
    faster = result.earlier.question.faster
    beyond = [e for e, law in laws.items() if law.order != "shorter" or e not in faster]
    if beyond and result.earlier.verdict is Verdict.HOLDS:
        lines.append(f"The run-by-run claim does not cover the new law of {listed(beyond, 'or')}.")
    return lines


def grounds_in_words(result: Result) -> Iterator[str]:
    """What belongs below the answer: the reasons, and the theorems."""
    for goal, guarantee in goals_of(result):
        name = goal_in_words(goal, minimize=guarantee.minimize)
        if guarantee.reason:
            yield f"Why there is no stronger guarantee for {name}: {guarantee.reason}."
        if guarantee.no_effect:
            yield f"The effect on {name} is not known: {guarantee.no_effect}."
        if guarantee.effect and guarantee.effect.truncated:
            yield f"The effect on {name} is from an unlimited chain, cut where its value settles."
    earlier = result.earlier
    if result.guarantees and earlier is not None and not result.witness:
        if earlier.verdict is Verdict.HOLDS:
            proof = arguments.proof_in_words(earlier)
            yield f"The run-by-run claim is proved {proof}."
        else:
            yield f"Whether some run has a later event is not known: {earlier.reason}."
    if earlier is not None:
        yield from _whole_values(result)
    if laws := _laws(result):
        yield from (f"The laws of {event}: {law.reason}." for event, law in laws.items())
        theorems = "Theorem 3.3 and Berger and Whitt's Corollary 4"
        yield (
            f"So the laws have the order that {theorems} need, among other conditions."
            if _all_shorter(laws)
            else f"So {theorems} cannot be applied to the laws as they are written."
        )


def _whole_values(result: Result) -> Iterator[str]:
    """An open parameter takes only whole values if the file's is whole, as a speed of 1.0 is."""
    subjects = (result.small, result.big) if isinstance(result, Comparison) else (result.model,)
    given = [name for name in result.for_all if any(name in it.settings for it in subjects)]
    whole = [
        name
        for name in result.for_all
        if name not in given
        and any(type(it.parameters.get(name)) in (int, float) for it in subjects)
    ]
    if whole:
        yield f"Only whole values of {listed(whole)} are covered, like those in the file."
    for name in given:  # the result does not hold the file's own value
        yield f"If the file gives {name} a whole value, only whole values of it are covered."


def write_grounds(page: Page, result: Result) -> None:
    page.gap()
    for line in grounds_in_words(result):
        page.say(line)


def write_how_to_name_a_goal(page: Page, result: Result) -> None:
    if result.earlier is not None and not result.guarantees:
        page.gap()
        page.say(
            "For the effect on a throughput, add --watch EVENT. "
            "For that on a mean, such as a queue length, add --minimize EXPR."
        )


def tone_of(result: Result) -> Verdict:
    """The sign and colour that go with the headline."""
    if not result.guarantees:
        return result.verdict
    found = result.guarantees.values()
    if any(it.level is Level.CAN_HURT for it in found):
        return Verdict.FAILS
    in_doubt = any(it.level is Level.UNKNOWN or it.other_laws for it in found)
    return Verdict.UNKNOWN if in_doubt else Verdict.HOLDS


def goals_of(result: Result) -> list[tuple[str, Guarantee]]:
    """Worst first."""
    goals = (result.guarantees or {}).items()
    return sorted(
        goals, key=lambda it: (WORST_FIRST.index(it[1].level), not hurts_as_written(it[1]))
    )


def change_in_words(result: Result) -> str:
    assert result.earlier is not None
    parts = list(_differences(result)) if isinstance(result, Comparison) else []
    # A law most often changes through a parameter, so it is not listed as one more change.
    if shorter := [event for event, law in _laws(result).items() if law.order == "shorter"]:
        times = f"times of {listed(shorter)}"
        parts[-1:] = [f"{parts[-1]} (with shorter {times})" if parts else f"shortening the {times}"]
    parts += arguments.speedups_in_words(result.earlier.question)
    change = listed(parts) or "going from SMALL to BIG"
    return f"{change}, for all {listed(result.for_all)}," if result.for_all else change


def _differences(result: Comparison) -> Iterator[str]:
    small, big, link = result.small, result.big, result.earlier.question.link
    # Under one name, the models may still differ in more than their parameters and laws.
    sizes = {
        name: size
        for name, size in big.settings.items()
        if name not in big.parameters and size != small.settings.get(name)
    }
    same_values = small.parameters == big.parameters and not sizes
    edited = same_values and small.fingerprint != big.fingerprint and not result.for_all
    if edited or (small.name, small.title) != (big.name, big.title):
        names = (small.name, big.name) if small.name != big.name else ("SMALL", "BIG")
        yield "going from {} to {}".format(*names)
    for name, old in small.parameters.items():
        new = big.parameters.get(name, old)
        if name in link and result.for_all:
            yield f"changing {name} to {link[name]}"
        elif name in result.for_all:
            if name in big.parameters and not isinstance(old, bool):
                yield f"raising {name}"
        elif new != old:
            yield f"changing {name} from {show_description(old)} to {show_description(new)}"
    yield from (f"changing {name} to {show_description(size)}" for name, size in sizes.items())


def _without_goals(result: Result, earlier: Earlier) -> list[str]:
    compared, watched = isinstance(result, Comparison), arguments.watched_in_words(earlier.question)
    change = change_in_words(result)
    if _laws(result):  # the verdict takes no account of them
        speedups = arguments.speedups_in_words(earlier.question)
        change = f"on the same clock times, {listed(['going from SMALL to BIG', *speedups])}"
    safe, unsafe = ("Never later", "Can be later") if compared else ("Safe", "Not safe")
    if earlier.verdict is Verdict.HOLDS:
        proof = arguments.proof_in_words(earlier)
        return [f"{safe}: {change} never delays {watched}.", f"Proved {proof}."]
    if witness := result.witness:
        lines = arguments.witness_in_lines(witness, earlier.question.extra if compared else None)
        return [f"{unsafe}: {change} can delay {witness.event}.", *lines]
    return [f"Unknown: {change} may or may not delay {watched}.", sentence(earlier.reason or "")]


def _single_runs(result: Result, earlier: Earlier) -> Iterator[str]:
    if not (witness := result.witness):
        if earlier.verdict is Verdict.HOLDS:
            watched = arguments.watched_in_words(earlier.question)
            ties = ", barring ties" * (earlier.covers_ties is False)
            yield f"Run by run, the change never delays {watched}{ties}."
        return
    goals = dict(goals_of(result))
    if witness.event not in goals:
        named = listed([goal_in_words(name, minimize=it.minimize) for name, it in goals.items()])
        yield f"That concerns only {named}. On some runs, {witness.event} happens later."
    elif goals[witness.event].level in (Level.EXPONENTIAL, Level.LONG_RUN):
        yield f"Even so, {witness.event} happens later on some runs."
    else:
        yield f"On some runs, {witness.event} happens later."
    extra = earlier.question.extra if isinstance(result, Comparison) else None
    yield sentence(f"for example, {arguments.witness_in_words(witness, extra)}")


def _laws(result: Result) -> Mapping[str, LawOrder]:
    return (result.laws if isinstance(result, Comparison) else None) or {}


def _all_shorter(laws: Mapping[str, LawOrder]) -> bool:
    return all(law.order == "shorter" for law in laws.values())
