"""Two traces side by side, cut down to what a reader can take in."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import pairwise

from schemeverify.budget import Budget
from schemeverify.formats.networks.model import NetworkModel
from schemeverify.formats.networks.occupancy import Occupancy, occupancies
from schemeverify.model.base import Activity, Model, State
from schemeverify.model.descriptions import show_description
from schemeverify.report.page import DIVIDER, Page, count
from schemeverify.results.findings import Counterexample, Run, Witness
from schemeverify.results.steps import String, spell
from schemeverify.simulation.exact.runs import Occurrence, replay

_MOST_ROWS = 24
_CONTEXT = 3
_MOST_NAMES = 5  # with more variables or events than this, those that never change are left out
# In the slow and in the fast run, beside the event that is delayed and the clock that differs.
_MARKS = (("<- this event", "<- this clock"), ("<- delayed", "<- shortened"))


def write_strings(page: Page, model: Model, example: Counterexample) -> None:
    page.side_by_side(string_rows(model, example.prefix, (example.first, example.second)), shared=1)


def string_rows(
    model: Model, prefix: String, strings: tuple[String, String]
) -> list[tuple[str, ...]]:
    """A header, and each step of both strings with the state and event list after it."""
    shown = rows_to_show(max(map(len, strings)) + 1, (0, *map(len, strings)))
    traces = [states_along(model, prefix, string, shown) for string in strings]
    states = [state for trace in traces for state in trace.values()]
    show_state, show_events = state_printer(model, states), event_printer(model, states)

    def half(side: int, row: int) -> tuple[str, ...]:
        if row not in traces[side]:
            return "", "", ""
        state = traces[side][row]
        return str(strings[side][row - 1]) if row else "", show_state(state), show_events(state)

    def cut(side: int, first: int, end: int) -> tuple[str, ...]:
        skipped = strings[side][first - 1 : end - 1]
        notation = spell(skipped) if len(set(skipped)) == 1 else count(len(skipped), "step")
        return f"... {notation}" if skipped else "", "", ""

    header = ("", "first", "state", "event list", DIVIDER, "second", "state", "event list")
    return [header, *_side_by_side(shown, half, cut)]


def states_along(model: Model, prefix: String, string: String, rows: list[int]) -> dict[int, State]:
    """The state after each of these numbers of steps, the first of which is 0."""
    states = {0: model.after(prefix)}
    for done, reached in pairwise(row for row in rows if row <= len(string)):
        states[reached] = model.after(string[done:reached], states[done])
    return states


def numbered_run(model: Model, witness: Witness, run: Run) -> dict[int, Occurrence]:
    """A run's events by position, from 0. The middle of a long repetition is left out."""
    counts, found = Counter[str](), {}
    for occurrence in replay(model, witness, run, Budget(), hurried=True):
        counts[occurrence.step.event] = occurrence.number
        found[counts.total() - 1] = occurrence
    return found


def write_witness_tables(
    page: Page, models: tuple[Model, Model], witness: Witness, titles: tuple[str, str]
) -> None:
    rows = list(clock_rows(models, witness, titles))
    marked = ", with brackets where they differ" * any(title == titles[1] for _, title, _ in rows)
    page.say(f"Each time that an event starts a clock, it takes the next of these times{marked}:")
    page.table(rows, wrap=True)
    one, other = (model.show(model.initial) for model in models)
    starts = (
        f"Both runs start in {one}" if one == other else f"The runs start in {one} and in {other}"
    )
    page.say(f"Every other clock is {show_description(witness.default)}. {starts}.")
    _write_runs(page, models, witness, titles)


def _write_runs(
    page: Page, models: tuple[Model, Model], witness: Witness, titles: tuple[str, str]
) -> None:
    sides = list(zip(models, (witness.slow, witness.fast), strict=True))
    runs = [numbered_run(model, witness, run) for model, run in sides]
    lengths = [max(run, default=-1) + 1 for run in runs]
    changed = set(witness.differences) if models[0] is models[1] else set()
    apart = (row for row, it in runs[0].items() if it[:4] != runs[1].get(row, it)[:4])
    shown = rows_to_show(max(lengths), (0, next(apart, 0), lengths[0] - 1))
    shown = [
        r for r in shown if all(r in run or r >= n for run, n in zip(runs, lengths, strict=True))
    ]
    states = [[run[row].state for row in shown if row in run] for run in runs]
    if models[0] is models[1]:
        states = [states[0] + states[1]] * 2
    printers = [
        state_printer(m, [m.initial, *seen]) for m, seen in zip(models, states, strict=True)
    ]

    def half(side: int, row: int) -> tuple[str, ...]:
        if row not in runs[side]:
            return "", "", "", ""
        it = runs[side][row]
        note = _MARKS[side][0] if it.awaited else _MARKS[side][1] if it.clock in changed else ""
        return show_description(it.epoch), f"{it.step} {it.number}", printers[side](it.state), note

    def cut(side: int, first: int, end: int) -> tuple[str, ...]:
        skipped = max(min(end, lengths[side]) - first, 0)
        return "...", count(skipped, "event"), "", ""

    top = ("", "", titles[0], "", "", DIVIDER, "", titles[1], "", "")
    header = ("", *("time", "event", "state", ""), DIVIDER, *("time", "event", "state", ""))
    page.side_by_side(row[1:] for row in (top, header, *_side_by_side(shown, half, cut)))


def clock_rows(
    models: tuple[Model, Model], witness: Witness, titles: tuple[str, str]
) -> Iterator[tuple[str, str, str]]:
    differences = witness.differences
    for event in {**witness.slow.clocks, **witness.fast.clocks}:
        having = [event in model.events for model in models]
        changed = [number - 1 for name, number in differences if name == event and all(having)]
        sides = zip(titles, (witness.slow, witness.fast), having, strict=True)
        runs = [(title, run) for title, run, has in sides if has]
        for title, run in runs if changed or not all(having) else [("both runs", witness.slow)]:
            times = run.clocks.get(event, ())
            shown, words = rows_to_show(len(times), (0, *changed[:1])), []
            for previous, row in zip([-1, *shown], shown, strict=False):
                words += [f"... {row - previous - 1:,} more ..."] * (row > previous + 1)
                time = show_description(times[row])
                words.append(f"[{time}]" if row in changed else time)
            yield event, title, " ".join(words)


def rows_to_show(length: int, landmarks: Iterable[int]) -> list[int]:
    if length <= _MOST_ROWS:
        return list(range(length))
    near = {row + d for row in (*landmarks, length - 1) for d in range(-_CONTEXT, _CONTEXT + 1)}
    return sorted(row for row in near if 0 <= row < length)


def _side_by_side(
    shown: Sequence[int],
    half: Callable[[int, int], tuple[str, ...]],
    cut: Callable[[int, int, int], tuple[str, ...]],
) -> Iterable[tuple[str, ...]]:
    expected = 0
    for row in shown:
        if row > expected:
            yield ("", *cut(0, expected, row), DIVIDER, *cut(1, expected, row))
        yield (str(row), *half(0, row), DIVIDER, *half(1, row))
        expected = row + 1


def _varying(tables: Sequence[Mapping[str, object]], names: Sequence[str]) -> list[str]:
    varying = [name for name in names if any(t.get(name) != tables[0].get(name) for t in tables)]
    return varying if varying and len(names) > _MOST_NAMES else list(names)


def stations_shown(
    model: NetworkModel, states: Sequence[State]
) -> Callable[[State], tuple[list[Occupancy], bool]]:
    """The stations that are worth showing in each of these states, and whether there are more."""
    tables = [
        {str(number): it for number, it in enumerate(occupancies(model, model.describe(state)))}
        for state in states
    ]
    numbers = [int(name) for name in _varying(tables, list(tables[0]))]

    def shown(state: State) -> tuple[list[Occupancy], bool]:
        found = occupancies(model, model.describe(state))
        return [found[number] for number in numbers], len(numbers) < len(found)

    return shown


def state_printer(model: Model, states: Sequence[State]) -> Callable[[State], str]:
    if isinstance(model, NetworkModel) and states:
        shown = stations_shown(model, states)

        def in_words(state: State) -> str:
            stations, more = shown(state)
            return ", ".join([*map(str, stations), *["..."] * more])

        return in_words
    tables = [model.describe(state) for state in states]
    if not all(isinstance(table, Mapping) and table.keys() == tables[0].keys() for table in tables):
        return model.show
    names = _varying(tables, list(tables[0]))
    rest = ", ..." if len(names) < len(tables[0]) else ""

    def show(state: State) -> str:
        table = model.describe(state)
        return show_description({name: table[name] for name in names}) + rest

    return show


def events_shown(model: Model, states: Sequence[State]) -> list[str]:
    return _varying([model.event_list(state) for state in states], model.events)


def event_printer(model: Model, states: Sequence[State]) -> Callable[[State], str]:
    names = events_shown(model, states)

    def show(state: State) -> str:
        event_list = model.event_list(state)
        words = [show_activity(name, event_list[name]) for name in names if name in event_list]
        return "{" + ", ".join(words + ["..."] * (len(words) < len(event_list))) + "}"

    return show


def show_activity(event: str, activity: Activity) -> str:
    clocks = f" x{activity.clocks}" if activity.clocks > 1 else ""
    return event + clocks + (f" at speed {activity.speed}" if activity.speed != 1 else "")
