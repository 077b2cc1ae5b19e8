"""The page of `advise`, driven in Chromium. The advice is written by hand, but for one run."""

import pickle
from dataclasses import replace
from itertools import pairwise

import pytest

import schemeverify as sv
from schemeverify.advice.ranking import ranked
from schemeverify.results.advice import Advice, Improvement
from schemeverify.results.display import with_models
from schemeverify.results.guarantees import Effect, Level
from tests.report.test_browser import MARKUP, browser, seen, visit  # noqa: F401

# ruff: noqa: F811

PHONE = {"width": 360, "height": 700}


def line(names):
    stations = {name: {"service": "lognormal(0, 1)", "capacity": 2} for name in names}
    for name, following in pairwise(names):
        stations[name]["next"] = following
    stations[names[0]] |= {"arrivals": "exponential(1)", "when_full": "lose"}
    return sv.network(stations)


def solved(rise):
    return Effect(2, 2 + rise, None, None, "markov")


def simulated(rise, margin):
    return Effect(2, 2 + rise, rise - margin, rise + margin, "simulation")


def row(of, level, effect, **more):
    to = None if of.endswith(("service", "arrival")) else 3
    change, command = "more" if to else "faster", f"schemeverify ask about {of}"
    return Improvement(level, effect=effect, change=change, of=of, to=to, command=command, **more)


def advice_on(model, rows, **more):
    return Advice(model.origin.subject, "exit", ranked(rows), **more)


def five_rows(a="cut"):
    model = line([a, "pack"])
    rough = Effect(2, 2.1, None, None, "simulation", "the run was too short")
    rows = [
        row(f"{a}.service", Level.ALWAYS, simulated(0.4, 0.1)),
        row(f"{a}.capacity", Level.EXPONENTIAL, solved(0.2)),
        row("pack.service", Level.LONG_RUN, rough),
        row(f"{a}.arrival", Level.CAN_HURT, solved(-0.2), slowed=solved(0.1)),
        row("pack.capacity", Level.UNKNOWN, None, no_effect="time ran out"),
    ]
    busy = {"utilisation": {a: 0.9, "pack": 0.4}, "bottleneck": (a,)}
    return model, advice_on(model, rows, outside=(f"{a}.arrival",), **busy)


def ninety_rows():
    names = [f"machine{number}" for number in range(30)]
    rows = [
        row(f"{name}.{key}", level, simulated(size / (3 + number), 0.01))
        for number, name in enumerate(names)
        for key, level, size in (
            ("service", Level.ALWAYS, 0.2),
            ("capacity", Level.ALWAYS, 0.1),
            ("servers", Level.UNKNOWN, 0.5),
        )
    ]
    model, busy = line(names), {name: 0.9 - 0.02 * n for n, name in enumerate(names)}
    return model, advice_on(model, rows, utilisation=busy)


def spans(page, selector):
    """The left and right ends of each mark, as values of the axis, read from its labels."""
    boxes = {it.text_content(): it.bounding_box() for it in page.locator(".ticks span").all()}
    zero, ten = (boxes[label]["x"] + boxes[label]["width"] / 2 for label in ("0%", "+10%"))
    marks = (it.bounding_box() for it in page.locator(f".changes {selector}").all())
    ends = ((box["x"], box["x"] + box["width"]) for box in marks)
    return [tuple(round(10 * (x - zero) / (ten - zero)) for x in pair) for pair in ends]


@pytest.mark.slow
@pytest.mark.parametrize("viewport", [PHONE, {"width": 1280, "height": 800}])
def test_bars_and_intervals_lie_where_the_axis_says(visit, viewport):
    model, advice = five_rows()
    page = visit(sv.html(model, advice), viewport=viewport)
    assert "speeding up cut.service" in seen(page, "h1")[0]
    assert spans(page, ".amount") == [(0, 20), (0, 10), (0, 5), (-10, 0)]
    assert (spans(page, ".whisker"), spans(page, ".rough")) == ([(15, 25)], [(0, 5)])
    assert [text[1:] for text in seen(page, ".level")] == [it.level for it in advice.changes]
    assert seen(page, ".effect")[-1] == "not known" and "time ran out" in seen(page, ".notes")[0]
    assert seen(page, ".change code") == [it.command for it in advice.changes]
    drawn = " / ".join(seen(page, ".station text"))
    assert "90% busy / the bottleneck / service faster / +15" in drawn
    assert "40% busy / no gain shown" in drawn
    assert page.evaluate("document.documentElement.scrollWidth") == viewport["width"]


def test_a_fall_points_right_where_less_is_better(visit):
    model = sv.load("loss-queue")
    rows = [row(of, Level.UNKNOWN, solved(x), minimize=True) for of, x in (("a", -0.4), ("b", 0.2))]
    page = visit(sv.html(model, advice_on(model, rows, minimize=True)))
    assert spans(page, ".amount") == [(0, -20), (10, 0)]
    assert not seen(page, ".picture")


@pytest.mark.slow
def test_a_long_list_folds_and_fits_a_phone(visit):
    page = visit(sv.html(*ninety_rows()), viewport=PHONE)
    assert (len(seen(page, "li.change")), len(seen(page, ".station"))) == (13, 30)
    page.get_by_text("77 more changes").click()
    assert len(seen(page, "li.change")) == 90
    assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_with_no_effects_there_are_levels_and_no_axis(visit):
    model = line(["cut"])
    page = visit(sv.html(model, advice_on(model, [row("cut.service", Level.ALWAYS, None)])))
    assert (seen(page, ".level"), seen(page, ".gain")) == (["✓always"], [])
    assert "gain" not in "".join(seen(page, "figure"))


@pytest.mark.slow
def test_a_notebook_shows_the_page_and_markup_stays_text(visit):
    model, advice = five_rows(MARKUP)
    frame = visit(with_models(advice, model)._repr_html_()).frame_locator("iframe")
    frame.locator("footer").wait_for()
    assert frame.locator("img").count() == 0
    for selector in ("h1", ".what", ".change code", ".station text"):
        assert any(MARKUP in text for text in seen(frame, selector)), selector


def test_the_model_is_no_part_of_the_advice():
    model, advice = five_rows()
    bare, copy = replace(advice), pickle.loads(pickle.dumps(with_models(advice, model)))
    assert (copy, repr(advice), sv.to_json(advice)) == (advice, repr(bare), sv.to_json(bare))
    assert "The stations" in advice._repr_html_() and "The stations" not in copy._repr_html_()
    with pytest.raises(sv.InputError, match="another model"):
        sv.html(line(["cut"]), advice)


@pytest.mark.slow
def test_the_command_writes_the_page(cli, tmp_path):
    file = tmp_path / "advice.html"
    finished = cli("advise", "shutoff-queue", "--watch", "service", "--html", file)
    assert finished.status == 0 and finished.out.split(":")[0] in file.read_text()


@pytest.mark.parametrize(
    ("effect", "said"),
    [
        (solved(-0.4), "falls by 20.0%"),
        (solved(-0.00001), "falls by 0.00%"),
        (simulated(-0.4, 0.1), "falls by between 15"),
    ],
)
def test_the_best_gain_is_given_without_its_sign(effect, said):
    best = row("cut.service", Level.ALWAYS, effect, minimize=True)
    assert said in str(advice_on(line(["cut"]), [best], minimize=True)).splitlines()[0]
