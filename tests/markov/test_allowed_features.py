"""A network with a feature that the reader accepts and no theorem knows is outside them all."""

import pytest

import schemeverify
from schemeverify import markov, options
from schemeverify.errors import InputError
from schemeverify.formats.networks.reading import document, stations
from schemeverify.markov import traffic
from schemeverify.markov.equilibrium import _likely_stable
from schemeverify.markov.laws import read_laws
from schemeverify.markov.process import MarkovProcess, plainly_finite, plainly_infinite
from schemeverify.markov.uniformization import network_rate
from schemeverify.results.verdicts import Verdict
from schemeverify.simulation import deadlocks

QUEUE = """
[stations.desk]
arrivals = "exponential(rate=1)"
service = "exponential(rate=2)"
"""
FINITE = QUEUE + 'capacity = 3\nwhen_full = "lose"\n'
NOVELTIES = {
    "novelty = 1": "desk sets novelty",
    'blocking = "novel"': 'desk has blocking = "novel"',
    "[novelties]": "the network has novelties",
}


@pytest.fixture
def load(tmp_path, monkeypatch):
    monkeypatch.setattr(stations, "_STATION_KEYS", (*stations._STATION_KEYS, "novelty"))
    monkeypatch.setattr(stations, "BLOCKINGS", (*stations.BLOCKINGS, "novel"))
    monkeypatch.setattr(document, "NETWORK_KEYS", (*document.NETWORK_KEYS, "novelties"))

    def load(text):
        (tmp_path / "model.toml").write_text(text)
        return schemeverify.load(tmp_path / "model.toml")

    return load


@pytest.mark.parametrize("line", ["", *NOVELTIES])
def test_shortcuts_apply_only_to_known_features(load, monkeypatch, line):
    model, known = load(QUEUE + line), not line
    process, network = MarkovProcess(model, read_laws(model, {})), model.network
    assert traffic.conserves_jobs(network) == known
    assert bool(traffic.loads(process, network, traffic.arrival_rates(process, network))) == known
    assert traffic.underloaded(process) == known
    assert _likely_stable(process) == known
    assert plainly_infinite(model) == known
    assert plainly_finite(load(FINITE + line)) == known
    assert network_rate(process) == (3 if known else None)
    searches = []
    monkeypatch.setattr(deadlocks, "partial_deadlocks", lambda *given: searches.append(given) or ())
    deadlocks.deadlocks_of_parts(model, options.budget_of(60, None))
    assert len(searches) == (0 if known else 1)


@pytest.mark.parametrize(("line", "cause"), NOVELTIES.items())
def test_masseys_theorems_name_the_unknown_feature(load, line, cause):
    assert markov.product_form(load(QUEUE)).verdict is Verdict.HOLDS
    result = markov.product_form(load(QUEUE + line))
    assert result.verdict is Verdict.UNKNOWN
    assert result.reason == f"Massey's theorems do not apply: {cause}"
    with pytest.raises(InputError, match=cause):
        markov.bounds(load(QUEUE + line))
