"""A network and its states, in words and pictures."""

from xml.etree import ElementTree

import pytest

import schemeverify as sv
from schemeverify.budget import Budget
from schemeverify.formats.measures import read_measure
from schemeverify.formats.networks.occupancy import occupancies, total
from schemeverify.report.drawing.queues import row_of
from schemeverify.report.drawing.schemes import explored
from schemeverify.report.drawing.stations import Remark, network_pictures
from tests.report.shop_floors import LAW, NETWORKS, shop_floor, station


@pytest.mark.parametrize("name", NETWORKS)
def test_states_read_differently_and_agree_with_the_measures(name):
    model = shop_floor(name)
    states, _ = explored(model, 300, Budget())
    assert len({model.show(state) for state in states}) == len(states)
    measures = {
        it: [read_measure(model, f"{it.key}.{m}", "").value for m in ("jobs", "blocked", "busy")]
        for it in model.network.stations
    }
    for state in states:
        for here in occupancies(model, model.describe(state)):
            if here.owner in measures:
                busy = 0 if here.down else here.batches or total(here.serving)
                expected = [value(state) for value in measures[here.owner]]
                assert [here.jobs, total(here.blocked), busy] == expected


@pytest.mark.parametrize(
    ("name", "string", "words"),
    [
        (
            "line",
            "weld.service cut.service",
            "cut=3 (1 blocked), weld=1 (1 blocked), pack=2 (next in: weld, cut)",
        ),
        ("classes", "short.arrival", "desk=5 (serving short + long; waiting 2 long, short)"),
        ("preemption", "usual.arrival urgent.arrival", "cpu=2 (serving urgent; waiting usual)"),
        ("cell", "wheel.service", "assemble=3 (frame + 2 wheel), oven=2 (2 in service)"),
        ("choices", "calls.arrival a.service", "a=0 (next job to d), b=0, c=1"),
    ],
)
def test_a_state_in_words(name, string, words):
    model = shop_floor(name)
    prefix = sv.judge(model, string, string).first
    assert words in model.show(model.after(prefix))


def test_a_long_queue_is_cut_and_counted():
    model = sv.network({"desk": station(jobs=20_000, servers=50)})
    row = row_of(*occupancies(model, model.describe(model.initial)))
    assert [mark.style for mark in row.queues[0]] == ["more", *["job"] * 5]
    assert [mark.style for mark in row.servers] == [*["job"] * 3, "more"]
    assert row.caption == "19,950 waiting; 50 in service"


@pytest.mark.slow
def test_a_large_capacity_leaves_the_page_small():
    model = sv.network({"desk": station(arrivals=LAW, capacity=20_000, when_full="lose")})
    assert len(sv.html(model)) < 110_000


def test_a_deadlock_is_told_by_station():
    full = {"capacity": 1, "jobs": 1}
    model = sv.network({"a": station(next="b", **full), "b": station(next="a", **full)})
    assert "no event can occur in a=1 (1 blocked), b=1 (1 blocked)" in sv.explain(model)


def texts(picture):
    return [it.text for it in ElementTree.fromstring(picture.svg).findall(".//{*}text")]


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("line", "supply"),
        ("cell", "source orders|2 at a time|stop if full|fork|kanban blocking|batches of 2 to 3"),
        ("cell", "joins 1 from frame|and 1 from wheel|limit pallets: 6 jobs|fails while working"),
        ("choices", "choice 2|turn 2|if shortest|loses if blocked|fails at any time"),
    ],
)
def test_the_picture_shows_every_key(name, expected):
    for picture in network_pictures(shop_floor(name)):
        assert set(expected.split("|")) <= set(texts(picture))
        assert "1" not in texts(picture)


def test_a_remark_shades_its_station_and_stays_text():
    note = "<b>&amp;\\N 90%"
    remarks = {"cut": Remark(f"{note}\nadd a server", 0.9), "pack": Remark("", 0.3)}
    picture = network_pictures(shop_floor("line"), remarks).wide
    assert {note, "add a server"} <= set(texts(picture))
    shaded = ElementTree.fromstring(picture.svg).findall(".//*[@fill-opacity]")
    cut, pack = (float(it.get("fill-opacity")) for it in shaded)
    assert cut == pytest.approx(3 * pack, rel=0.02)
