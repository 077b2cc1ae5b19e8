"""Reports fit the terminal, lose nothing in doing so, and put the answer first."""

import re

import pytest

import schemeverify as sv
from schemeverify.report.columns import width_of
from schemeverify.report.lesson import write_lesson
from schemeverify.report.page import Page
from tests.support.paths import ROOT

CATALOG = sorted(path.stem for path in (ROOT / "catalog").glob("*.toml"))


def table(rows, width, **options):
    page = Page(width, **options)
    page.table(rows)
    return str(page).splitlines()


@pytest.mark.slow
@pytest.mark.parametrize("name", CATALOG)
def test_a_lesson_fits_80_columns(name):
    model, page = sv.load(name), Page(80)
    write_lesson(page, model, sv.check(model, engine="explicit", max_states=300))
    assert [line for line in str(page).splitlines() if width_of(line) > 80] == []


def test_a_long_cell_is_wrapped_within_its_column():
    rows = [("state", "rate"), ("cut=1 (1 blocked), weld=2, pack=0", "1.44 ± 0.04")]
    assert table(rows, 36) == [
        "  state                  rate",
        "  cut=1 (1 blocked),     1.44 ± 0.04",
        "  weld=2, pack=0",
    ]


def test_columns_that_cannot_fit_are_continued_below():
    rows = [("station", "throughput", "utilisation", "jobs"), ("cut", "0.84", "0.42", "0.62")]
    assert table(rows, 34) == [
        "  station  throughput  utilisation",
        "  cut      0.84        0.42",
        "",
        "  station  jobs",
        "  cut      0.62",
    ]


def test_wide_letters_count_twice():
    assert table([("待機 " * 5 + "待機",)], 17) == ["  待機 待機 待機"] * 2


def test_an_ascii_terminal_gets_signs_that_it_can_show():
    rows = [("1.4 ± 0.1", "(M^×)"), ("é", "x")]
    assert table(rows, 80, encoding="ascii") == ["  1.4 +/- 0.1  (M^x)", "  \\xe9         x"]


def test_a_pipe_gets_narrow_tables_and_whole_sentences(cli):
    lines = cli("check", "overflow").out.splitlines()
    assert max(len(line) for line in lines if line.startswith(" ")) <= 100
    (repair,) = (line for line in lines if line.startswith("Repair"))
    assert len(repair) > 100
    assert repair.endswith(".")


def test_only_explain_lists_the_arguments_that_do_not_apply(cli):
    brief, full = (cli(it, "loss-queue", "--faster", "service").out for it in ("check", "explain"))
    assert brief.splitlines()[1] == "Proved for all clock times, by the coupling argument."
    assert not re.search("does not apply|triggers|the race|fails", brief)
    assert "Theorem 3.3 does not apply\n\n  needed, but false:  the model satisfies (M)" in full
    assert "arrival triggers" in full
