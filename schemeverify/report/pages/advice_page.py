"""The page of `advise --html`: the gains as bars, and the network with each station's best one."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from schemeverify.advice.ranking import gain_of, rows_of
from schemeverify.formats.networks.model import NetworkModel
from schemeverify.formats.networks.network import Network, Station
from schemeverify.model.base import Model
from schemeverify.report import advice as words
from schemeverify.report.drawing.stations import Remark, network_pictures
from schemeverify.report.guarantees import goal_in_words
from schemeverify.report.pages.goal_plots import Scale
from schemeverify.report.pages.rendering import render
from schemeverify.report.summary import subject_in_words
from schemeverify.results.advice import Advice, Improvement
from schemeverify.results.guarantees import Effect, Level

# Of a longer list, the rows between the best and the worst are folded away.
_LONGEST_LIST, _BEST_SHOWN, _WORST_SHOWN = 20, 10, 3


class _Row(NamedTuple):
    """Places run from 0 to 1 along the axis, on which a better value lies further right."""

    rank: str
    change: str
    effect: str
    level: Level
    command: str
    outside: bool
    end: float | None  # of the bar, which starts at no change
    interval: Sequence[float]
    rough: bool  # it is simulated, and has no interval
    slowed: float | None


class _GainAxis:
    """In percent of the goal's value, unless that is zero or negative."""

    def __init__(self, advice: Advice) -> None:
        effects = [it for row in rows_of(advice) for it in (row.effect, row.slowed) if it]
        self._percent = all(effect.before > 0 for effect in effects)
        self._reversed = advice.minimize
        self._scale = Scale([0, *(rise for effect in effects for rise in self._rises(effect))])
        self.zero = self._turned(self._scale.place(0))

    def _rises(self, effect: Effect) -> list[float]:
        rises = effect.after - effect.before, effect.low, effect.high
        unit = effect.before / 100 if self._percent else 1
        return [rise / unit for rise in rises if rise is not None]

    def _turned(self, place: float) -> float:
        return 1 - place if self._reversed else place

    def places(self, effect: Effect | None) -> list[float]:
        """Of the estimate, and then of the ends of its interval."""
        rises = self._rises(effect) if effect else []
        return [self._turned(self._scale.place(rise)) for rise in rises]

    @property
    def ticks(self) -> Iterator[tuple[float, str]]:
        for place, number in self._scale.ticks:
            sign = "+" * (place > self._scale.place(0))
            yield self._turned(place), sign + number + "%" * self._percent


def advice_page(model: Model | None, advice: Advice) -> str:
    """With no model, or one that is no network, it has no picture."""
    axis = _GainAxis(advice)
    rows = [_row(change, axis, advice) for change in rows_of(advice)]
    first, folded, last = rows, rows[:0], rows[:0]
    if len(rows) > _LONGEST_LIST:
        first, last = rows[:_BEST_SHOWN], rows[-_WORST_SHOWN:]
        folded = rows[_BEST_SHOWN:-_WORST_SHOWN]
    network = None
    if isinstance(model, NetworkModel):
        network = network_pictures(model, dict(_remarks(model.network, advice)))
    return render(
        "advice.html",
        subject=subject_in_words(advice.model),
        answer=words.advice_in_words(advice),
        tone=None,
        plots=(),
        grounds=(),
        advice=advice,
        aim=words.goal_line(advice),
        goal=goal_in_words(advice.goal, minimize=advice.minimize),
        axis=axis if any(change.effect for change in rows_of(advice)) else None,
        first=first,
        folded=folded,
        folded_levels=Counter(row.level for row in folded),
        last=last,
        # Each row shows its own command, so the note that gives the first is not needed.
        notes=list(words.notes(advice)),
        network=network,
    )


def _row(change: Improvement, axis: _GainAxis, advice: Advice) -> _Row:
    places = axis.places(change.effect)
    simulated = change.effect is not None and change.effect.method == "simulation"
    return _Row(
        words.rank_in_words(change),
        words.change_in_words(change),
        words.effect_in_words(change),
        change.level,
        change.command,
        outside=change.of in advice.outside,
        end=next(iter(places), None),
        interval=sorted(places[1:]),
        rough=simulated and not places[1:] and not change.no_gain,
        slowed=next(iter(axis.places(change.slowed)), None),
    )


def _remarks(network: Network, advice: Advice) -> Iterator[tuple[str, Remark]]:
    bottlenecks = words.bottlenecks_of(advice)
    for station in network.stations:
        share = (advice.utilisation or {}).get(station.name)
        lines = [] if share is None else [f"{share:.0%} busy"]
        lines += ["the bottleneck"] * (not advice.empty and bottlenecks == (station.name,))
        lines += _best_change(station, advice)
        yield station.name, Remark("\n".join(lines), share or 0)


def _best_change(station: Station, advice: Advice) -> list[str]:
    own = {f"{station.name}.{key}" for key in ("capacity", "servers", "repair")}
    own |= {f"{job_class.name}.service" for job_class in station.classes}
    measured = [(row, row.effect) for row in rows_of(advice) if row.of in own and row.effect]
    for row, effect in measured:
        if gain_of(effect, minimize=advice.minimize).is_certain:
            change = words.change_in_words(row).removeprefix(f"{station.name}.")
            caution = ["can hurt at other rates"] * (row.level is Level.CAN_HURT)
            return [change, words.effect_in_words(row), *caution]
    return ["no gain shown"] * bool(measured)
