"""Find the clock times under which BIG repeats a given run of SMALL.

This is Glasserman and Yao's extraction (Lemma 4.2 and Section 8).
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from fractions import Fraction

from immutabledict import immutabledict

from schemeverify.errors import InputError, LimitError, Place, require_kind
from schemeverify.model.base import Model, Origin, require_model, steps_of
from schemeverify.model.transitions import Row, TransitionModel
from schemeverify.results.comparisons import Extraction
from schemeverify.results.orders import Question
from schemeverify.results.steps import Step, routing_of, spell
from schemeverify.simulation.exact.epochs import Time, epochs, epochs_of, exact_run, exact_time
from schemeverify.simulation.exact.process import Clock, Process
from schemeverify.simulation.exact.runs import table
from schemeverify.verification.trusted.order_question import order_question


def extract(
    small: Model,
    clocks: Mapping[str, Iterable[Time]],
    big: Model | None = None,
    *,
    routing: Mapping[str, Iterable[str | None]] = immutabledict(),
    rename: Mapping[str, str] = immutabledict(),
) -> Extraction:
    """Find clock times on which `big` repeats a run of `small` (Glasserman and Yao, Lemma 4.2).

    Parameters
    ----------
    small
        The model whose run is to be repeated.
    clocks, routing
        The clock times and outcomes of that run, as for `epochs`.
    big
        The model that repeats it; by default the shuffle scheme, in which every event is always
        active.
    rename
        For events of `small`, the names that `big` gives them.

    Returns
    -------
    Extraction
        The clock times for `big`, and the epochs that both models then have.

    Raises
    ------
    InputError
        If `big` cannot repeat the run or breaks a tie in it differently, or an argument is wrong.

    Examples
    --------
    A server that is never idle needs longer services to finish at the same times:

    >>> import schemeverify as sv
    >>> found = sv.extract(sv.load("unlimited-queue"), {"arrival": [1, 3], "service": [2, 2]})
    >>> [str(time) for time in found.clocks["service"]]
    ['3', '3']
    """
    require_model(small)
    require_model(small if big is None else big)
    require_kind("clocks", clocks, Mapping, "a dict with a list for each event")
    require_kind("rename", rename, Mapping, "a dict of names")
    given = {event: list(times) for event, times in clocks.items()}
    run = exact_run(small, given, None, routing, None)
    model = order_question(small, big or _shuffle(small), Question((), (), (), rename), ()).fast
    try:
        process, times = Process(model), dict[Clock, Fraction]()
        for it in run:
            possible = steps_of(process.event_list)
            step = next((s for s in (it.step, Step(it.step.event)) if s in possible), None)
            if step is None:
                way = f"after '{spell(process.string)}'" if process.string else "at the start"
                raise InputError(f"BIG cannot repeat this run: {way} it cannot take {it.step}")
            process.wait(it.epoch - process.now)
            running = any(clock == it.clock for clock, _, _ in process.clocks())
            clock = it.clock if running else process.oldest(step.event)
            times[clock] = Fraction(process.run_down(clock))
            process.fire(clock, step)
    except LimitError as limit:
        raise InputError(f"the run cannot go on: {limit}") from None
    found = {event: _listed(times, event) for event in model.events}
    wanted = {event: at for event, at in epochs_of(small, run).items() if event in small.events}
    repeated = epochs(model, found, routing=routing_of(process.string))
    if any(repeated.get(event, ()) != at for event, at in wanted.items()):
        raise InputError("BIG breaks a tie in this run differently; give times with no ties")
    own = table({e: [exact_time(e, time) for time in given[e]] for e in given}, None)
    return Extraction(
        immutabledict((rename.get(event, event), at) for event, at in found.items() if at),
        immutabledict(wanted),
        all((old := own(clock)) is not None and new >= old for clock, new in times.items()),
    )


def _listed(times: Mapping[Clock, Fraction], event: str) -> tuple[Fraction | float, ...]:
    last = max((number for name, number in times if name == event), default=0)
    return tuple(times.get(Clock(event, number), math.inf) for number in range(1, last + 1))


def _shuffle(model: Model) -> Model:
    rows = [Row(event, 0, None, 1, 1, 1, Place()) for event in model.events]
    return TransitionModel(Origin("the shuffle scheme"), model.events, 0, lambda _: rows)
