"""The reports of Massey's bounds and product forms."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import repeat

from schemeverify.report.digits import DIGITS_OF_TABLES, exact, trusted_digits
from schemeverify.report.page import Page, count
from schemeverify.report.summary import write_subject
from schemeverify.results.solutions import (
    BoundsResult,
    ProductFormResult,
    Tail,
)


def write_bounds(page: Page, result: BoundsResult) -> None:
    page.answer(f"Bounds on the chance of at least n jobs {moment_in_words(result)}:")
    page.table(_tail_rows(result.tails))
    bounds = [
        (tail, side, bound)
        for tail in result.tails
        for side, bound in (("lower", tail.lower), ("upper", tail.upper))
        if bound
    ]
    if result.time is None and any(side == "upper" and it.tail[-1] == 1 for _, side, it in bounds):
        page.say("An upper bound of 1 says nothing, since its M/M/1 queue is unstable; try --time.")
    solved = f"The computed chances are from {count(result.states, 'state')}"
    if result.reason:
        page.say(f"The chances themselves were not computed: {result.reason}.")
    elif result.lost is None:
        page.say(f"{solved}. Their error is estimated, and not bounded.")
    elif result.lost:
        page.say(f"{solved}. None is off by more than {result.lost:.1e}.")
    page.gap()
    write_subject(page, result.model)
    page.say("Each bound is the same chance in an M/M/1 queue, by a theorem of Massey's:")
    rows = [
        (_where(tail), side, exact(bound.arrival_rate), exact(bound.service_rate), bound.theorem)
        for tail, side, bound in bounds
        if bound.arrival_rate is not None and bound.service_rate is not None
    ]
    page.table([("jobs", "bound", "arrival rate", "service rate", "theorem"), *rows])
    if len(rows) < len(bounds):
        page.say("The bound for every station at once is the product of the stations' bounds.")


def _tail_rows(tails: Sequence[Tail]) -> Iterator[tuple[str, ...]]:
    found = [dict(curves(tail)) for tail in tails]
    names = [name for name in ("lower", "computed", "upper") if any(name in it for it in found)]
    yield "jobs", "n", *names
    for tail, chances in zip(tails, found, strict=True):
        columns = {
            name: map(_chance, curve, _errors(tail) if name == "computed" else repeat(0.0))
            for name, curve in chances.items()
        }
        cells = zip(*(columns.get(name, repeat("-")) for name in names), strict=False)
        for n, row in enumerate(cells, 1):
            yield _where(tail) if n == 1 else "", str(n), *row


def _where(tail: Tail) -> str:
    words = tail_in_words(tail)
    return words[0].lower() + words[1:]


def moment_in_words(result: BoundsResult) -> str:
    return "in the long run" if result.time is None else f"at time {exact(result.time)}"


def tail_in_words(tail: Tail) -> str:
    if tail.of == "station":
        return f"At {tail.station}"
    return "In the network" if tail.of == "network" else "At every station at once"


def curves(tail: Tail) -> Iterator[tuple[str, tuple[float, ...]]]:
    """The curves of a tail. A probability that is smaller than its error is given as NaN."""
    if tail.lower:
        yield "lower", tail.lower.tail
    if tail.computed:
        pairs = zip(tail.computed, _errors(tail), strict=False)
        yield "computed", tuple(p if p >= error else math.nan for p, error in pairs)
    if tail.upper:
        yield "upper", tail.upper.tail


def _errors(tail: Tail) -> Iterable[float]:
    return tail.estimated_errors or repeat(0.0)


def _chance(chance: float, error: float) -> str:
    return "tiny" if math.isnan(chance) else trusted_digits(chance, error, DIGITS_OF_TABLES)


def write_product_form(page: Page, result: ProductFormResult) -> None:
    if result.reason:
        page.answer(f"No product form is given: {result.reason}.")
    else:
        page.answer(f"Product form: the steady state is {result.probability}.")
    if result.stable_if:
        page.say(f"It is stable if {' and '.join(map(str, result.stable_if))}.")
    page.gap()
    write_subject(page, result.model)
    columns = {"traffic": result.traffic, "load": result.loads, "mean jobs": result.mean_jobs}
    if known := {title: column for title, column in columns.items() if column}:
        rows = ((name, *(str(c.get(name, "")) for c in known.values())) for name in result.traffic)
        page.table([("class", *known), *rows])
