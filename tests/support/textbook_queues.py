"""Small queueing models from the textbooks, each with the induced event `done`."""

import csv

import pytest

from schemeverify import load, loads
from schemeverify.results.orders import Question
from schemeverify.verification.trusted.goal_question import Goal, GoalQuestion
from schemeverify.verification.trusted.order_question import order_question
from tests.support.paths import ROOT

DONE = Goal("done")

# Each has its parameters, the most that each variable holds, and each event's clocks and update.
QUEUES = {
    "single": ("k = 3", "n: k", "arrival: n < k -> n = n + 1", "service: n > 0 -> n = n - 1; done"),
    "retrials": (
        "k = 4, s = 2",
        "n: s, orbit: k",
        "arrival: true -> n = min(n + 1, s); orbit = min(orbit + 1, k) if n == s else orbit",
        "retry: (orbit if n < s else 0) -> n = n + 1; orbit = orbit - 1",
        "service: (n) -> n = n - 1; done",
    ),
    "n-policy": (
        "k = 6, start = 3",
        "n: k, on: 1",
        "arrival: n < k -> n = n + 1; on = 1 if n + 1 >= start else on",
        "service: on == 1 -> n = n - 1; on = 1 if n > 1 else 0; done",
    ),
    "setups": (
        "k = 5, s = 2",
        "n: k, on: s",
        "arrival: n < k -> n = n + 1",
        "setup: (min(n, s) - on) -> on = on + 1",
        "service: (on) -> n = n - 1; on = min(on, n - 1); done",
    ),
    "batches": (
        "k = 5, b = 2",
        "n: k, held: b",
        "arrival: n < k -> n = n + 1",
        "load: held == 0 and n > 0 -> n = n - min(n, b); held = min(n, b)",
        "service: held > 0 -> held = held - 1; done",
    ),
    "polling": (
        "k = 2",
        "a: k, b: k, at: 1",
        "left: a < k -> a = a + 1",
        "right: b < k -> b = b + 1",
        "serve_left: at == 0 and a > 0 -> a = a - 1; done",
        "serve_right: at == 1 and b > 0 -> b = b - 1; done",
        "walk: (a if at == 0 else b) == 0 -> at = 1 - at",
    ),
    "breakdowns": (
        "k = 5, s = 2",
        "n: k, down: s",
        "arrival: n < k -> n = n + 1",
        "service: (min(n, s - down)) -> n = n - 1; done",
        "failure: (min(n, s - down)) -> down = down + 1",
        "repair: down > 0 -> down = down - 1",
    ),
    "unreliable-line": (
        "k = 4",
        "n: k, a: 1, b: 1",
        "make: n < k and a == 0 -> n = n + 1",
        "finish: n > 0 and b == 0 -> n = n - 1; done",
        "fail_a: n < k and a == 0 -> a = 1",
        "fail_b: n > 0 and b == 0 -> b = 1",
        "repair: a + b > 0 -> a = 0; b = b if a == 1 else 0",
    ),
    "threshold": (
        "k = 6, t = 2",
        "n: k, slow: 1",
        "arrival: n < k -> n = n if n >= t and slow == 0 else n + 1; slow = 1 if n >= t else slow",
        "first: n > 0 -> n = n - 1; done",
        "second: slow == 1 -> n = n - 1 if n > t else n; slow = 1 if n > t else 0; done",
    ),
    "blocking-loop": (
        "jobs = 4, k = 2",
        "a: k, b: k, c: k",
        "first: a + b + c < jobs and a < k -> a = a + 1",
        "second: a > 0 and b < k -> a = a - 1; b = b + 1",
        "third: b > 0 and c < k -> b = b - 1; c = c + 1",
        "fourth: c > 0 -> c = c - 1; done",
    ),
    "lossy-tandem": (
        "k = 3",
        "a: k, b: k",
        "arrival: a < k -> a = a + 1",
        "first: a > 0 -> a = a - 1; b = min(b + 1, k)",
        "second: b > 0 -> b = b - 1; done",
    ),
    "reentrant": (
        "jobs = 4",
        "b: jobs, c: jobs",
        "entry: b + c < jobs and c == 0 -> b = b + 1",
        "middle: b > 0 -> b = b - 1; c = c + 1",
        "leave: c > 0 -> c = c - 1; done",
    ),
    "reservation": (
        "s = 4, kept = 1",
        "a: s, b: s",
        "urgent: a + b < s -> a = a + 1",
        "routine: a + b < s - kept -> b = b + 1",
        "urgent_end: (a) -> a = a - 1; done",
        "routine_end: (b) -> b = b - 1; done",
    ),
    "perishable-kits": (
        "k = 3",
        "a: k, b: k",
        "left: a < k -> a = a + 1",
        "right: b < k -> b = b + 1",
        "spoil: (a) -> a = a - 1",
        "assemble: a > 0 and b > 0 -> a = a - 1; b = b - 1; done",
    ),
    "call-centre": (
        "s = 20, k = 30",
        "n: k",
        "arrival: n < k -> n = n + 1",
        "service: (min(n, s)) -> n = n - 1; done",
        "giving_up: (max(n - s, 0)) -> n = n - 1",
    ),
}

# A cold start wastes the first tick. That loses nothing in the long run, but does at every time.
WARMING_UP = """
induced = ["done"]
parameters.cold = 0
variables.n.initial = "cold"
events.tick.update = { n = "0", done = "n == 0" }
"""


def queue(name, times=None, **settings):
    """`times` gives laws to some of the events."""
    parameters, variables, *events = QUEUES[name]
    lines = ['induced = ["done"]', f"parameters = {{ {parameters} }}", "[variables]"]
    for variable, most in (text.split(": ") for text in variables.split(", ")):
        lines.append(f'{variable} = {{ initial = 0, min = 0, max = "{most}" }}')
    for text in events:
        head, changes = text.replace("done", "done = true").split(" -> ")
        event, guard = head.split(": ")
        update = ", ".join('{} = "{}"'.format(*c.split(" = ")) for c in changes.split("; "))
        key = "clocks" if guard[0] + guard[-1] == "()" else "when"
        lines += [f"[events.{event}]", f'{key} = "{guard}"', f"update = {{ {update} }}"]
        lines += [f'time = "{times[event]}"'] if event in (times or {}) else []
    return loads("\n".join(lines), **settings)


def change(model, faster=(), more=None, goal=DONE, for_all=()):
    """The question of faster events, of a parameter that is larger by one, or of both."""
    big = model.with_parameters(**{more: model.parameters[more] + 1}) if more else None
    return GoalQuestion(order_question(model, big, Question(tuple(faster), (), ()), for_all), goal)


def shared_questions(found_by):
    """The rows of the table of levels that lies beside the project, each with its question."""
    folder = ROOT.parent / "shared" / "textbook"
    if not folder.is_dir():
        pytest.skip("../shared/textbook is absent")
    with (folder / "LEVELS.tsv").open(encoding="utf-8") as table:
        rows = [row for row in csv.DictReader(table, delimiter="\t") if row["found by"] == found_by]
    assert rows
    for row in rows:
        model, of = load(folder / f"{row['model']}.toml"), row["of"]
        yield row, change(model, [of]) if row["change"] == "faster" else change(model, more=of)
