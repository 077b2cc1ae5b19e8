"""Exports to PRISM and CSV describe the same process: to Storm, and to our own readers."""

import csv
import io
import re
from collections import Counter

import pytest

from schemeverify import InputError, catalog, check, export, from_function, info, load, loads
from schemeverify.formats.catalog import catalog_files
from tests.support.chains import assert_same_chain, our_chain, storm_chain

AWKWARD = """
title = "two\\nlines, μ"
[variables]
"μ" = { initial = -3, min = -3, max = 3 }
module = { initial = false }
free = { initial = 0 }
[events."step up!"]
when = "μ < 3 and module != (free > 7)"
clocks = "1 + abs(μ) // 2"
update = [{ "μ" = "μ + 1" }, { free = "μ % -3 - (μ - 1) // 2" }]
time = "exponential(mean=3)"
[events.rate]
speed = "(μ + 3) / 7"
time = "exponential(rate=1e-3)"
outcomes = [
  { name = "a", probability = "1/3", update = { "μ" = "max(μ - 2, -3)" } },
  { name = "b", probability = "2/3", update = { module = "not module" } },
]
[events."=flip"]
update = { module = "module == (μ > 0)" }
time = "exponential(rate=5000000000)"
[events.never]
when = false
time = "exponential(rate=1)"
"""
FINITE = [name for name in catalog() if info(load(name), max_states=400).complete]


def exponential(name):
    text = catalog_files()[name].read_text(encoding="utf-8")
    return loads(re.sub(r'"(erlang|uniform|determ\w+|lognormal)\(.*?\)"', '"exponential(2)"', text))


def spectrum(chain):
    """What two chains share if they differ only in the names of their states."""
    return len(chain[0]), Counter(f"{rate:.8g}" for rate in chain[1].values())


@pytest.mark.parametrize("name", FINITE)
def test_storm_builds_the_catalog(name):
    model = exponential(name)
    text = export(model, "prism")
    assert spectrum(storm_chain(text)) == spectrum(our_chain(model))
    assert spectrum(our_chain(loads(text))) == spectrum(our_chain(model))


def test_operators_stages_and_names_survive():
    model = loads(AWKWARD)
    text = export(model, "prism")
    assert_same_chain(our_chain(model), storm_chain(text, ["mu", "module_", "free"]))
    assert_same_chain(our_chain(model), our_chain(loads(text)))


def test_a_table_is_listed_state_by_state():
    model = loads(export(loads(AWKWARD), "csv"))
    assert spectrum(storm_chain(export(model, "prism"))) == spectrum(our_chain(loads(AWKWARD)))


def test_an_unlimited_model_stays_unlimited():
    assert "int init 0;" in export(exponential("unlimited-queue"), "prism")


@pytest.mark.parametrize(
    ("time", "message"),
    [('time = "uniform(1, 2)"', "go has uniform times"), ("", "go has no time")],
)
def test_prism_needs_exponential_clocks(time, message):
    with pytest.raises(InputError, match=message):
        export(loads(f"[events.go]\n{time}"), "prism")


@pytest.mark.parametrize("name", FINITE)
def test_csv_reads_back_as_the_same_scheme(name):
    def facts(model):
        result = check(model, engine="explicit")
        verdicts = [result.conditions[c].verdict for c in ("routing", "commuting", "monotonicity")]
        return result.scheme.states, result.scheme.transitions, verdicts, dict(model.times)

    assert facts(loads(export(load(name), "csv"))) == facts(load(name))


def test_csv_cells_are_never_formulas_and_stay_distinct():
    names = ["=1+1", "'=1+1", "@x", "-1", "a", " a", 'b,"c"\nd', 1, "1"]
    following = dict(zip(names, [*names[1:], names[0]], strict=True))
    model = from_function(lambda s: {"+go": following[s]}, initial=names[0], events=["+go"])
    text = export(model, "csv")
    cells = [cell for row in csv.reader(io.StringIO(text)) for cell in row]
    assert [cell for cell in cells if cell.startswith(tuple("=+-@"))] == ["-1", "-1"]
    back = loads(text)
    assert (back.states[:4], back.events, len(back.states)) == (tuple(names[:4]), ("+go",), 9)


def test_part_of_a_scheme_is_never_written(cli, tmp_path):
    finished = cli(
        "export", "unlimited-queue", "--format", "csv", "--max-states", 50, "-o", "q.csv"
    )
    assert (finished.status, list(tmp_path.iterdir())) == (3, [])
    assert "only a finite scheme" in finished.err
