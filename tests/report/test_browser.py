"""The page, driven in Chromium."""

import os
import shutil
from fractions import Fraction
from pathlib import Path

import pytest
from playwright.sync_api import sync_playwright

import schemeverify as sv
from tests.report.shop_floors import shop_floor

MARKUP = "</script><img src=x onerror=alert(1)>&amp;\\N\"'{{7*7}}"


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        own = playwright.chromium.executable_path
        found = shutil.which("chromium") or shutil.which("chromium-browser")
        if not (found or Path(own).exists()):
            assert not os.environ.get("CI"), "CI must install Chromium"
            pytest.skip("Chromium is not installed; install the package chromium")
        yield playwright.chromium.launch(executable_path=found or own)


@pytest.fixture
def visit(browser, tmp_path):
    """Open a page, which must report no error and ask for nothing."""
    complaints = []

    def open_page(html, **options):
        (file := tmp_path / "page.html").write_text(html, encoding="utf-8")
        page = browser.new_page(**options)
        page.on("console", lambda message: complaints.append(message.text))
        page.on("pageerror", complaints.append)
        page.on("dialog", lambda dialog: (complaints.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda it: it.url == file.as_uri() or complaints.append(it.url))
        page.goto(file.as_uri())
        return page

    yield open_page
    for context in browser.contexts:
        context.close()
    assert complaints == []


def seen(page, selector):
    return [text.strip() for text in page.locator(f"{selector}:visible").all_text_contents()]


@pytest.mark.slow
def test_stepping_by_button_and_by_key(visit):
    page = visit(sv.html(sv.load("loss-queue", k=2)))
    assert seen(page, ".where") == ["n=2", "n=2"]
    page.get_by_role("button", name="Next step").click()
    assert seen(page, ".where") == ["n=1", "n=2"]
    assert (seen(page, ".at-first"), seen(page, ".at-second")) == (["n=1"], ["n=2"])
    assert not seen(page, ".moral")
    for _ in range(4):
        page.keyboard.press("ArrowRight")
    assert seen(page, ".where") == ["n=1", "n=0"]
    assert (seen(page, ".first .asked"), seen(page, ".second .lacking")) == (
        ["service"],
        ["no service"],
    )
    assert len(set(seen(page, ".score"))) == 1
    assert "not active" in seen(page, ".moral")[0]
    page.keyboard.press("ArrowLeft")
    assert seen(page, ".controls output") == ["step 2 of 3"]


@pytest.mark.slow
@pytest.mark.parametrize("name", ["loss-queue", "falling-speeds"])
def test_each_position_of_the_slider_is_the_simulator_s_run(visit, name):
    model = sv.load(name)
    witness = (result := sv.check(model)).witness
    page, ((event, number),) = visit(sv.html(model, result)), witness.differences
    slider, shown = page.get_by_role("slider"), set()
    assert seen(page, ".epoch")[0] != seen(page, ".epoch")[1]
    slider.press("Home")
    for _ in range(int(slider.get_attribute("max")) + 1):
        clocks = {e: list(times) for e, times in witness.fast.clocks.items()}
        clocks[event][number - 1] = Fraction(seen(page, ".slider output")[0])
        run = sv.epochs(model, clocks, default=witness.default, until=10 * witness.default)
        if (epoch := seen(page, ".second .epoch")[0]) != "not come":
            assert Fraction(epoch) == run[witness.event][witness.occurrence - 1]
            shown.add(Fraction(epoch))
        slider.press("ArrowRight")
    assert {witness.slow.epoch, witness.fast.epoch} <= shown
    assert seen(page, ".controls output")[0].startswith("step 0")


@pytest.mark.slow
def test_a_network_s_state_is_drawn_and_fits_a_phone(visit):
    html = sv.html(shop_floor("line"))
    assert "pack.blocks" not in html
    page = visit(html, viewport={"width": 360, "height": 700})
    page.get_by_role("button", name="To the end").click()
    cut = page.locator(".second .post:visible").first
    assert cut.aria_snapshot() == "- text: cut 2 waiting; 1 blocked"
    assert (cut.locator(".queues .job").count(), cut.locator(".blocked").count()) == (2, 1)
    assert page.evaluate(
        "[...document.querySelectorAll('html, .card')].every(e => e.scrollWidth <= e.clientWidth)"
    )


def test_markup_stays_text(visit):
    law = "exponential(1)"
    station = {"arrivals": law, "service": law, "capacity": 1, "when_full": "lose"}
    page = visit(sv.html(sv.network({MARKUP: station}, title=MARKUP)))
    assert page.locator("img").count() == 0
    assert MARKUP in page.title()
    for selector in (".station text", ".edge.first text", ".name", ".event", ".lead", ".post b"):
        assert any(MARKUP in text for text in seen(page, selector)), selector


@pytest.mark.slow
@pytest.mark.parametrize("name", ["lossy-line", "jackson-network", "tagged-cycle"])
def test_nothing_runs_off_a_phone(visit, name):
    page = visit(sv.html(sv.load(name)), viewport={"width": 360, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") == 360


@pytest.mark.slow
def test_print_and_a_browser_without_scripts_show_every_step(visit):
    html = sv.html(sv.load("loss-queue", k=2))
    assert len(seen(visit(html, java_script_enabled=False), ".stop")) == 4
    page = visit(html, color_scheme="dark")
    assert page.evaluate("getComputedStyle(document.body).backgroundColor") != "rgb(255, 255, 255)"
    page.emulate_media(media="print")
    assert page.evaluate("getComputedStyle(document.body).backgroundColor") == "rgb(255, 255, 255)"
    assert (len(seen(page, ".stop")), seen(page, "button")) == (4, [])


def test_a_comparison_steps_to_what_big_lacks(visit):
    small, big = (sv.load("shutoff-queue", k=k) for k in (2, 1))
    page = visit(sv.html(small, sv.compare(small, big), big=big))
    page.get_by_role("button", name="To the end").click()
    assert seen(page, ".second .lacking") == ["no arrival"]
    assert len(seen(page, ".timeline")) == 2


def test_a_comparison_shows_the_change_and_its_gain_and_folds_the_theory(visit):
    station = {"arrivals": "exponential(1)", "service": "exponential(1)", "when_full": "stop"}
    small, big = (sv.network({"desk": station | {"capacity": room}}) for room in (1, 2))
    page = visit(sv.html(small, sv.compare(small, big), big=big))
    assert "from 0.500 to 0.667, by 33.3%" in seen(page, ".lead")[0]
    assert seen(page, ".differences tr:last-child > *") == ["desk.capacity", "1", "2"]
    assert ["changed" in words for words in seen(page, ".station")] == [False, True]
    assert not any(word in page.inner_text("main") for word in ("BIG", "subscheme", "Theorem"))
    page.get_by_text("The reasons and the theory").click()
    assert "subscheme" in page.inner_text("main")


@pytest.mark.slow
def test_the_page_works_inside_a_notebook(visit):
    frame = visit(sv.html(sv.load("loss-queue"))._repr_html_()).frame_locator("iframe")
    frame.get_by_role("button", name="To the end").click()
    assert seen(frame, ".lacking") == ["no service"]


def height(page, selector):
    return [-dot.bounding_box()["y"] for dot in page.locator(f".goals {selector}").all()]


@pytest.mark.slow
def test_the_plot_of_a_paradox_falls_and_fits_a_phone(visit):
    model = sv.load("cooling-oven")
    html = sv.html(model, sv.check(model, faster="baking", by="3/2"))
    page = visit(html, viewport={"width": 360, "height": 700})
    assert "Can hurt" in seen(page, "header.fails h1")[0]
    assert len(page.locator(".goals .curve").get_attribute("points").split()) > 5
    (before,), (after,) = height(page, ".before"), height(page, ".after")  # the harm is the effect
    assert before > after
    assert page.evaluate("document.documentElement.scrollWidth") == 360


@pytest.mark.slow
def test_a_simulated_gain_is_plotted_with_its_interval(visit):
    station = {"arrivals": "uniform(0, 2)", "service": "uniform(1, 2)", "when_full": "lose"}
    small, big = (sv.network({MARKUP: station | {"capacity": room}}) for room in (1, 2))
    result = sv.compare(small, big, watch=[f"{MARKUP}.service"], timeout=10)
    page = visit(sv.html(small, result, big=big))
    assert MARKUP in seen(page, ".goals figcaption")[0]
    assert height(page, ".before") < height(page, ".after")
    assert page.locator(".goals .interval").count() == 1
