"""The advice in words: any trouble, the best change, the bottleneck, the risks, and the table."""

from __future__ import annotations

import shlex
from collections.abc import Iterator, Sequence
from typing import assert_never

from schemeverify.advice.ranking import best_known_effect, best_rows, gains_of, rows_of
from schemeverify.report.arguments import listed, sentence
from schemeverify.report.digits import about, briefly, interval, rounded, show_number
from schemeverify.report.guarantees import (
    caution_about_goal,
    factor_in_words,
    goal_in_words,
    hurts_as_written,
    worsening,
)
from schemeverify.report.page import Page
from schemeverify.report.summary import subject_in_words
from schemeverify.results.advice import Advice, Improvement
from schemeverify.results.guarantees import WORST_FIRST, Effect, Level

_MOST_NAMES = 4
_LEAST_PERCENT = 0.005
_LEAST_ROUGH_GAIN = 0.01  # of the goal's value; a smaller one with no interval may well be noise
_COMMAND_WIDTH = 76


def write_advice(page: Page, advice: Advice) -> None:
    page.answer(*advice_in_words(advice))
    page.gap()
    page.say(subject_in_words(advice.model))
    page.say(goal_line(advice))
    page.table([("rank", "change", "effect", "guarantee"), *_table_rows(advice)])
    for line in notes(advice):
        page.say(line)
    if examples := _rows_to_follow_up(advice):
        page.gap()
        page.say("For the evidence on one change, and a longer search, ask about it alone:")
        for row in examples:
            for line in _command_lines(row.command):
                page.say(line)


def _table_rows(advice: Advice) -> Iterator[tuple[str, ...]]:
    for row in rows_of(advice):
        yield rank_in_words(row), change_in_words(row), _own_movement(row), row.level
        if row.slowed:
            yield "", f"{row.of} slower", _movement(row.slowed), ""


def _rows_to_follow_up(advice: Advice) -> list[Improvement]:
    """The least safe speed-up, size and joint change, preferring those with the larger gains."""
    rows = [row for row in rows_of(advice) if not row.no_gain]
    faster = [row for row in rows if row.to is None]
    # Of a size with neither a level nor an effect, it may be that the model does not allow it.
    sizes = [r for r in rows if r.to and (r.effect or r.level is not Level.UNKNOWN)]
    groups = faster, [row for row in sizes if not row.also], [row for row in sizes if row.also]
    return [min(it, key=lambda row: WORST_FIRST.index(row.level)) for it in groups if it]


def _command_lines(command: str) -> Iterator[str]:
    """A long command is continued with backslashes, so that it still runs when it is copied."""
    words = shlex.split(command)
    line = f"  {shlex.join(words[:2])}"
    options = (words[n : n + 2] for n in range(3, len(words), 2))  # each has one value
    for part in map(shlex.join, (words[2:3], *options)):
        if len(f"{line} {part}") > _COMMAND_WIDTH:
            yield f"{line} \\"
            line = "   "
        line += f" {part}"
    yield line


def advice_in_words(advice: Advice) -> list[str]:
    if advice.empty:
        return [
            "No job ever enters this network, so there is nothing to improve.",
            "Give a station 'arrivals', 'supply' or 'jobs', and ask again.",
        ]
    caution = caution_about_goal(advice.goal, minimize=advice.minimize)
    return [*caution, *_troubles(advice), *_best(advice), *_bottleneck(advice), *_risks(advice)]


def _troubles(advice: Advice) -> Iterator[str]:
    if advice.unreached:
        yield f"No job can reach {_some(advice.unreached, 'or')}; a 'next' may be missing."
    if advice.overload:
        yield f"The model is unstable: {advice.overload}."
    elif advice.grows:
        growing = "number of jobs" if advice.outside or advice.utilisation else "state"
        yield f"The model appears unstable: its {growing} keeps growing in a simulated run."
    else:
        return
    if advice.minimize and advice.outside:
        yield "To see which changes let more jobs through, use --watch exit."


def goal_line(advice: Advice) -> str:
    goal = goal_in_words(advice.goal, minimize=advice.minimize)
    effect, now = best_known_effect(advice), ""
    if effect and effect.method == "markov":
        now = f", which is now {show_number(rounded(effect.before, 4))}"
    elif effect:
        now = f", which is now {about(effect.before)}"
    aim = "lower" if advice.minimize else "raise"
    factor = factor_in_words(advice.by)
    slower = f", and slower {factor} times as slow" * any(row.slowed for row in advice.changes)
    return f"The goal is to {aim} {goal}{now}. Faster means {factor} times as fast{slower}."


def change_in_words(row: Improvement) -> str:
    if row.to is None:
        return f"{row.of} faster"
    also = f" and {row.also.rpartition('.')[2]}" if row.also else ""
    return f"{row.of}{also} {row.to - 1} to {row.to}"


def rank_in_words(row: Improvement) -> str:
    return "" if row.rank is None else "-".join(map(str, dict.fromkeys(row.rank)))


def effect_in_words(row: Improvement) -> str:
    return _own_movement(row) + (f"; slower: {_movement(row.slowed)}" if row.slowed else "")


def notes(advice: Advice) -> Iterator[str]:
    rows, worsen = rows_of(advice), worsening(advice.goal, minimize=advice.minimize)
    yield from (f"{level}: {_meaning(level, worsen)}." for level in Level if _has(rows, level))
    unproved = [(row, row.reason) for row in rows if row.reason and not _same_cause(row)]
    if len({reason for _, reason in unproved}) == 1:
        yield f"Why unknown: {unproved[0][1]}."
    else:
        yield from _by_reason("No guarantee for", unproved)
    yield from _other_laws(rows)
    if any(row.effect and row.effect.low is not None for row in rows):
        yield "An effect with a range is simulated, and the range is a 95% interval."
    if any(row.rank and row.rank[0] != row.rank[1] for row in rows):
        yield "A range of ranks means that the effects are too close to put in order."
    yield from _by_reason("Nothing is gained by", [(row, _why_no_gain(row)) for row in rows])
    doubts = [(row, row.effect.no_interval) for row in rows if row.effect and not row.no_gain]
    yield from _by_reason("No interval, and so no rank, for", doubts)
    yield from _by_reason("No estimate for", [(r, r.no_effect) for r in rows if not _same_cause(r)])
    both = [(row, row.reason) for row in rows if _same_cause(row)]
    yield from _by_reason("No guarantee or estimate for", both)


def _other_laws(rows: Sequence[Improvement]) -> Iterator[str]:
    needing = [row for row in rows if row.level in (Level.EXPONENTIAL, Level.LONG_RUN)]
    if not (unmet := [row for row in needing if row.other_laws]):
        return
    events = list(dict.fromkeys(event for row in unmet for event in row.other_laws))
    which = ", ".join(map(change_in_words, unmet))
    if unmet == needing:
        which = f"a row marked {' or '.join(level for level in Level if _has(unmet, level))}"
    yield (
        f"The guarantee of {which} does not apply to your model, since your times for "
        f"{_some(events)} are not exponential. Go by the effect."
    )


def _why_no_gain(row: Improvement) -> str | None:
    match row.no_gain:
        case "no-place":
            return "the capacity counts the jobs in service, and leaves the new server no place"
        case "unreached":
            return "no job ever gets there"
        case None:
            return None
        case _:
            assert_never(row.no_gain)


def _same_cause(row: Improvement) -> bool:
    return row.reason == row.no_effect


def _has(rows: Sequence[Improvement], level: Level) -> bool:
    return any(row.level is level for row in rows)


def _meaning(level: Level, worsen: str) -> str:
    exponential = "with exponential times at any rates"
    match level:
        case Level.ALWAYS:
            return f"the change cannot {worsen}, whatever the distributions"
        case Level.EXPONENTIAL:
            return f"{exponential}, the change cannot {worsen}, in the short run or the long run"
        case Level.LONG_RUN:
            return f"{exponential}, the change cannot {worsen} in the long run"
        case Level.CAN_HURT:
            return f"the change is proved to {worsen} at some rates, which need not be yours"
        case Level.UNKNOWN:
            return "nothing is proved, and any effect shown holds only at your numbers"
        case _:
            assert_never(level)


def _by_reason(opening: str, reasons: Sequence[tuple[Improvement, str | None]]) -> Iterator[str]:
    for reason in dict.fromkeys(reason for _, reason in reasons if reason):
        names = [change_in_words(row) for row, own in reasons if own == reason]
        yield f"{opening} {_some(names)}: {reason}."


def _own_movement(row: Improvement) -> str:
    if row.no_gain and row.effect:
        return "none (no place)" if row.no_gain == "no-place" else "none"
    return _movement(row.effect)


def _movement(effect: Effect | None) -> str:
    if effect is None:
        return "not known"
    figures = _figures(effect, 1)
    if effect.method == "simulation" and len(figures) == 1:
        return f"roughly {_signed(figures[0]) if effect.after != effect.before else figures[0]}"
    if effect.method == "markov" and effect.after == effect.before:
        return "none"
    return " to ".join(map(_signed, figures))


def _size(effect: Effect) -> str:
    """Of an effect whose direction is known."""
    figures = _figures(effect, 1 if effect.after > effect.before else -1)
    return "between {} and {}".format(*figures) if figures[1:] else figures[0]


def _figures(effect: Effect, sign: int) -> list[str]:
    """The rise times `sign`, or the ends of its interval.

    They are percentages of the goal's value, unless that is zero or negative.
    """
    unit, scale = ("%", sign * 100 / effect.before) if effect.before > 0 else ("", sign)
    if effect.low is not None and effect.high is not None:
        return [end + unit for end in interval(*sorted((scale * effect.low, scale * effect.high)))]
    rise = scale * (effect.after - effect.before)
    if effect.method == "simulation":
        return [show_number(rounded(rise, 1)) + unit]
    if unit and abs(rise) < _LEAST_PERCENT:
        return ["-" * (rise < 0) + "0.00%"]
    return [briefly(rise) + unit]


def _signed(number: str) -> str:
    return number if number.startswith("-") else f"+{number}"


def _action(row: Improvement) -> str:
    if row.also:
        return f"raising both {row.of} and {row.also} to {row.to}"
    return f"speeding up {row.of}" if row.to is None else f"raising {row.of} to {row.to}"


def _actions(rows: Sequence[Improvement]) -> str:
    names = {
        verb: [f"{r.of} with {r.also}" if r.also else r.of for r in rows if r.change == change]
        for change, verb in (("faster", "speeding up"), ("more", "raising"))
    }
    parts = [f"{verb} {_some(them, 'or')}" for verb, them in names.items() if them]
    return ", or ".join(parts) + "," * (len(parts) > 1)


def _some(names: Sequence[str], conjunction: str = "and") -> str:
    if len(names) > _MOST_NAMES:
        names = [*names[: _MOST_NAMES - 1], f"{len(names) - _MOST_NAMES + 1} others"]
    return listed(names, conjunction)


def _best(advice: Advice) -> Iterator[str]:
    goal, best = goal_in_words(advice.goal, minimize=advice.minimize), best_rows(advice)
    rows = rows_of(advice)
    if not best:
        measured = any(row.effect for row in rows)
        yield (
            f"No change to the design is shown to improve {goal} at your numbers."
            if measured
            else f"No effect on {goal} is known, so the changes are not ranked."
        )
        yield from _most_promising(advice)
        return
    first, *others = best
    assert first.effect
    above = rows[: rows.index(first)]
    apart = [row for row in above if row.of in advice.outside]
    opening = f"apart from {_actions(apart)}, " * bool(apart)
    opening += "one of the best changes is" if others else "the best change is"
    moved = f"{goal} {'falls' if advice.minimize else 'rises'} by {_size(first.effect)}"
    yield sentence(f"{opening} {_action(first)}: {moved}")
    yield _safety(first)
    if others:
        yield f"About as much is gained by {_some([*map(_action, others)], 'or')}."


def _most_promising(advice: Advice) -> Iterator[str]:
    """For a model, such as an unstable one, whose simulations give no intervals."""
    own = [(row, gain) for row, gain in gains_of(advice) if row.of not in advice.outside]
    if not own:
        return
    row, gain = own[0]
    assert row.effect
    if gain.bounds is None and gain.estimate > _LEAST_ROUGH_GAIN * abs(row.effect.before):
        yield f"The most promising is {_action(row)}: {_movement(row.effect)}, with no interval."


def _safety(row: Improvement) -> str:
    match row.level:
        case Level.ALWAYS:
            return "That change is safe whatever the distributions of the times."
        case Level.EXPONENTIAL | Level.LONG_RUN:
            but = ", but yours are not all exponential" * bool(row.other_laws)
            when = " in the long run," * (row.level is Level.LONG_RUN)
            return f"That change is safe{when} with exponential times{but}."
        case Level.CAN_HURT:
            return "That gain is at your numbers; at some others the change hurts."
        case Level.UNKNOWN:
            return "That gain is at your numbers; the change is not proved safe at others."
        case _:
            assert_never(row.level)


def bottlenecks_of(advice: Advice) -> tuple[str, ...]:
    """The busiest stations, unless the speed-ups show that one of them is not the bottleneck."""
    busiest = advice.bottleneck
    if not advice.limiting or caution_about_goal(advice.goal, minimize=advice.minimize):
        return busiest
    return busiest if set(busiest) <= set(advice.limiting) else advice.limiting


def _bottleneck(advice: Advice) -> Iterator[str]:
    busiest, found = advice.bottleneck, bottlenecks_of(advice)
    if not (busiest and advice.utilisation):
        return
    share = f"a utilisation of about {advice.utilisation[busiest[0]]:.0%}"
    if found != busiest:
        goal = goal_in_words(advice.goal, minimize=advice.minimize)
        which = "stations whose speed-ups gain" if found[1:] else "station whose speed-up gains"
        yield f"The bottleneck for {goal} is {_some(found, 'or')}, the {which} most."
        yield (
            f"The busiest stations are {_some(busiest)}."
            if busiest[1:]
            else f"The busiest station is {busiest[0]}, with {share}, but its speed matters less."
        )
    elif busiest[1:]:
        yield f"No one station is the bottleneck: {_some(busiest)} are about equally busy."
    elif busiest[0] in advice.limiting:
        yield f"The bottleneck is {busiest[0]}, with {share}."
    else:
        yield f"The likely bottleneck is the busiest station, {busiest[0]}, with {share}."


def _risks(advice: Advice) -> Iterator[str]:
    rows, worsen = rows_of(advice), worsening(advice.goal, minimize=advice.minimize)
    now = [row for row in rows if hurts_as_written(row)]
    elsewhere = [row for row in rows if row.level is Level.CAN_HURT and row not in now]
    open_rows = sum(row.level is Level.UNKNOWN and row not in now for row in rows)
    if now:
        yield f"At your numbers, {_actions(now)} would {worsen}."
    if elsewhere:
        yield f"At some rates, {_actions(elsewhere)} can {worsen}."
    if open_rows:
        some = f"{open_rows} of the {len(rows)} changes {'is' if open_rows == 1 else 'are'}"
        yield f"{some} neither proved safe nor found to hurt."
    if now or elsewhere or open_rows:
        return
    always = all(row.level is Level.ALWAYS for row in rows)
    yield sentence("with exponential times, " * (not always) + f"none of the changes can {worsen}")
