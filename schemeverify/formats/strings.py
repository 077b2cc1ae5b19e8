"""Read a string of steps as reports write it: `arrival (service arrival)^2 compute[disk1]`."""

from __future__ import annotations

import re
from collections.abc import Iterable

from schemeverify.errors import InputError, Place, error_at, excerpt, require_kind, unknown_name
from schemeverify.formats.text import composed
from schemeverify.results.steps import Step, String

_LONGEST = 3_000_000


def read_string(given: str | Iterable[Step | str], events: Iterable[str], name: str) -> String:
    """`name` says which argument it is. Steps may have commas between."""
    known, place = sorted(events, key=len, reverse=True), Place(name)
    require_kind(name, given, Iterable, "a string of events, or a list of them")
    if not isinstance(given, str):
        return tuple(step for item in given for step in read_string(str(item), known, name))
    token = re.compile(
        rf"[\s,]*(?:(?P<event>{'|'.join(map(re.escape, known))})(?:\[(?P<outcome>[^]]*)\])?"
        r"(?=[\s,()^]|$)|(?P<open>\()|(?P<close>\)))(?:\^(?P<power>[0-9]{1,9})\b)?"
    )
    text, position = composed(given).strip().rstrip(", "), 0
    groups: list[list[Step]] = [[]]
    while position < len(text) and text != "(empty)":
        found = token.match(text, position)
        if not found or (found["open"] and found["power"]) or (found["close"] and not groups[1:]):
            raise _unreadable(text[position:].lstrip(", "), known, place)
        position = found.end()
        if found["open"]:
            groups.append([])
            continue
        steps = groups.pop() if found["close"] else [Step(found["event"], found["outcome"])]
        if sum(map(len, groups)) + len(steps) * int(found["power"] or 1) > _LONGEST:
            raise error_at(place, f"a string may have at most {_LONGEST:,} steps")
        groups[-1] += steps * int(found["power"] or 1)
    if groups[1:]:
        raise error_at(place, "a parenthesis is not closed")
    return tuple(groups[0])


def _unreadable(rest: str, events: list[str], place: Place) -> InputError:
    if (word := re.match(r"[^\s,()^[]+", rest)) and word[0] not in events:
        return error_at(place, unknown_name("event", word[0], events))
    return error_at(place, f"cannot read {excerpt(rest)!r}; write steps like 'a b^2 (a b[done])^3'")
