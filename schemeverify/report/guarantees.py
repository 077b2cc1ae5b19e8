"""Put one guarantee into words: the decision, what it rests on, and the effect."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from typing import assert_never

from schemeverify.model.descriptions import show_description
from schemeverify.report.arguments import listed, sentence
from schemeverify.report.digits import about, briefly, exact, interval, told_apart
from schemeverify.results.guarantees import Effect, Guarantee, Harm, Level

_SOLVED_DIGITS = 6
_EXACT_DIGITS = 40


def guarantee_in_words(change: str, goal: str, guarantee: Guarantee) -> list[str]:
    """A headline, and what follows it.

    `change` is a phrase such as "speeding up service", and `goal` is the guarantee's name.
    """
    name = goal_in_words(goal, minimize=guarantee.minimize)
    lines = [_headline(change, goal, guarantee)]
    lines += caution_about_goal(goal, minimize=guarantee.minimize)
    if guarantee.effect:
        lines += _effect_lines(name, guarantee.effect, guarantee.by)
    if guarantee.harm and _repeats_the_effect(guarantee, guarantee.harm):
        lines.append("That harm is proved in exact arithmetic.")
    elif guarantee.harm:
        lines.append(_harm(name, guarantee.harm))
    return [*lines, *_laws_needed(guarantee)]


def goal_in_words(goal: str, *, minimize: bool) -> str:
    if minimize:
        return "the mean number of jobs" if goal == "jobs" else f"the mean of {goal}"
    return "throughput" if goal == "exit" else f"the rate of {goal}"


def caution_about_goal(goal: str, *, minimize: bool) -> list[str]:
    """A line for those who watch an event that, in a network, nobody wants more of."""
    owner, _, kind = goal.rpartition(".")
    if not minimize and (kind == "loss" or (owner and kind == "abandonment")):
        instead = "For fewer lost jobs in a network, use --watch exit."
    elif not minimize and owner and kind == "failure":
        instead = f"For less time down in a network, use --minimize {owner}.down."
    else:
        return []
    return [f"The goal is taken to be MORE of {goal}, so a fall counts as harm. {instead}"]


def worsening(goal: str, *, minimize: bool) -> str:
    """Such as "lower throughput"."""
    return f"{'raise' if minimize else 'lower'} {goal_in_words(goal, minimize=minimize)}"


def factor_in_words(factor: Fraction) -> str:
    is_decimal = 1000 % factor.denominator == 0 and factor < 1000
    return f"{float(factor):g}" if is_decimal else str(factor)


def direction_of(effect: Effect | None) -> int | None:
    """1 for a rise, -1 for a fall, 0 for neither, and `None` if it is not known."""
    if effect is None:
        return None
    if effect.method == "markov":
        return (effect.after > effect.before) - (effect.after < effect.before)
    if effect.low is None or effect.high is None or effect.low <= 0 <= effect.high:
        return None
    return 1 if effect.low > 0 else -1


def hurts_as_written(guarantee: Guarantee) -> bool:
    """Whether the effect at the file's own numbers is known to go the wrong way."""
    return direction_of(guarantee.effect) == (1 if guarantee.minimize else -1)


def _headline(change: str, goal: str, guarantee: Guarantee) -> str:
    worsen, hurts = worsening(goal, minimize=guarantee.minimize), hurts_as_written(guarantee)
    # A proof for exponential times says nothing of other laws, at which the change may do harm.
    but = " But with your distributions it does." * (hurts and bool(guarantee.other_laws))
    match guarantee.level:
        case Level.ALWAYS:
            return f"Safe: {change} cannot {worsen}, whatever the distributions of the times."
        case Level.EXPONENTIAL:
            return f"Safe with exponential times: {change} cannot {worsen}, at any rates.{but}"
        case Level.LONG_RUN:
            opening = "Safe in the long run, with exponential times"
            return f"{opening}: {change} cannot {worsen}, at any rates.{but}"
        case Level.CAN_HURT if hurts:
            return f"Can hurt: {change} can {worsen}, and does so at your numbers."
        case Level.CAN_HURT if direction_of(guarantee.effect) is None:
            return f"Can hurt: {change} can {worsen}, at some rates."
        case Level.CAN_HURT:
            return f"Can hurt: {change} can {worsen}, though it does not at your numbers."
        case Level.UNKNOWN if hurts:
            return f"Worse at your numbers: {change} is found to {worsen}."
        case Level.UNKNOWN:
            return f"Unknown: {change} may or may not {worsen}."
        case _:
            assert_never(guarantee.level)


def _effect_lines(goal: str, effect: Effect, by: Fraction | None) -> Iterator[str]:
    where = "at your numbers"
    if by:
        where += f", with a speed-up by a factor of {factor_in_words(by)}"
    solved = effect.method == "markov"
    found = _movement(effect.before, effect.after) if solved else _estimate(effect)
    yield sentence(f"{where}, {goal} {found}")
    if effect.time_before is None or effect.time_after is None:
        return
    if solved:
        yield f"The mean time in the system {_movement(effect.time_before, effect.time_after)}."
    else:
        before, after = about(effect.time_before), about(effect.time_after)
        yield f"The mean time in the system is {before} before, and {after} after."


def _movement(before: float, after: float) -> str:
    one, other = told_apart(before, after, _SOLVED_DIGITS)
    if before == after:
        return f"stays at {one}"
    verb = "rises" if after > before else "falls"
    if one == other:
        return f"{verb} from {one} by too little to show"
    share = f", by {briefly(100 * (abs(after - before) / before))}%" if before > 0 else ""
    return f"{verb} from {one} to {other}{share}"


def _estimate(effect: Effect) -> str:
    before = about(effect.before)
    if effect.low is None or effect.high is None:
        return (
            f"is {before} before and {about(effect.after)} after (simulated). "
            f"There is no interval for the difference: {effect.no_interval}"
        )
    direction = direction_of(effect)
    ends = (-effect.high, -effect.low) if direction == -1 else (effect.low, effect.high)
    between = "between {} and {}".format(*interval(*ends))
    if direction is None:
        return (
            f"is {before}, and shows no clear change: "
            f"the difference is {between} (simulated; 95% interval)"
        )
    verb = "rises" if direction > 0 else "falls"
    if effect.before > 0:
        between += ", or {}% to {}%".format(*interval(*(100 * e / effect.before for e in ends)))
    return f"is {before}, and {verb} by {between} (simulated; 95% interval)"


def _harm(goal: str, harm: Harm) -> str:
    rates = ", ".join(f"{event}={exact(rate)}" for event, rate in harm.rates.items())
    given = [show_description(harm.parameters)] * bool(harm.parameters)
    given.append(f"exponential times at {'your own' if harm.own_rates else 'the'} rates ({rates})")
    given += [f"a speed-up by a factor of {factor_in_words(harm.factor)}"] * (harm.factor != 1)
    bounds, rises = harm.biases is not None, harm.after > harm.before
    before, after = told_apart(harm.before, harm.after, _EXACT_DIGITS, bounds=bounds)
    if bounds:
        first, second = ("most", "least") if rises else ("least", "most")
        before, after = f"at {first} {before}", f"at {second} {after}"
    verb = "rise" if rises else "fall"
    return f"With {listed(given)}, {goal} is proved to {verb} from {before} to {after}."


def _repeats_the_effect(guarantee: Guarantee, harm: Harm) -> bool:
    """Whether the harm is at the very rates and factor at which the effect was solved."""
    solved = guarantee.effect is not None and guarantee.effect.method == "markov"
    same = harm.own_rates and harm.factor == (guarantee.by or 1) and not harm.parameters
    return solved and same and hurts_as_written(guarantee)


def _laws_needed(guarantee: Guarantee) -> Iterator[str]:
    if guarantee.exponential and not guarantee.harm:
        yield f"The proof needs exponential times for {listed(guarantee.exponential)}."
    if guarantee.other_laws:
        yield (
            f"Your times for {listed(guarantee.other_laws)} are not exponential, "
            "so the proof does not cover the model as it is written."
        )
