"""Reports speak in the user's own names and numbers, and claim no more than was shown."""

import re

import pytest

import schemeverify as sv


def variables_in(text, model):
    """Those of a compiled network. A report may say `cut=2`, but not `cut.jobs=2`."""
    return [it.name for it in model.rules.variables if re.search(rf"{re.escape(it.name)}\b", text)]


def test_no_report_of_a_network_names_a_variable():
    line, bigger = sv.load("lossy-line"), sv.load("lossy-line", k1=3)
    narrowed = sv.check(line, faster="cut.service", guarantees=False)
    results = [
        sv.check(line),
        sv.compare(line, bigger, guarantees=False),
        sv.compare(bigger, line, guarantees=False),
    ]
    texts = [sv.explain(line, narrowed), *map(str, results), *(it._repr_html_() for it in results)]
    assert "do not commute in cut=2, weld=0" in texts[0]
    assert "is BIG's 'cut=1, weld=0'" in texts[2]
    assert variables_in("\n".join(texts), line) == []


def test_the_proof_for_a_network_names_no_variable():
    line = sv.load("blocking-line")
    text = sv.explain(line)
    assert "The solver found facts" in text
    assert variables_in(text, line) == []


def test_a_start_that_an_embedding_moves_is_named_by_station():
    small, big = (
        sv.network({"a": {"service": "exponential(1)", "jobs": n, "next": "b"}, "b": full})
        for n, full in (
            (2, {"service": "exponential(1)", "next": "a"}),
            (0, {"service": "exponential(1)", "next": "a", "jobs": 2}),
        )
    )
    text = str(sv.compare(small, big, guarantees=False))
    assert "no event with a clock is later in BIG started in a=2, b=0." in text


@pytest.mark.parametrize(("given", "shown"), [(0.3, "p=0.3"), ("1/3", "p=1/3")])
def test_a_parameter_is_a_decimal_if_that_is_exact(given, shown):
    assert shown in str(sv.check(sv.load("closed-network", p=given)))


def test_a_proof_on_the_same_clocks_is_not_claimed_for_a_new_law():
    small, big = (
        sv.network({"s": {"service": f"exponential({rate})", "jobs": 1, "next": "s"}})
        for rate in (1, 2)
    )
    caveat = "does not cover the new law of s.service"
    assert caveat in str(sv.compare(small, big, guarantees=False))
    assert caveat not in str(sv.compare(small, big, faster="s.service", guarantees=False))
    headline = str(sv.compare(small, big)).splitlines()[0]
    assert "going from SMALL to BIG (with shorter times of s.service) cannot" in headline


def test_a_refuted_map_does_not_refute_every_embedding():
    small, big = sv.load("shutoff-queue", k=2), sv.load("shutoff-queue", k=3)
    text = " ".join(str(sv.compare(small, big, map={"n": "n + 2"})).split())
    assert "is not part of BIG's under the map given" in text


@pytest.mark.parametrize(
    ("name", "first", "second", "after", "reason"),
    [
        ("abandonment", "", "service", "arrival^2", "loses a clock of abandon"),
        ("shared-line", "", "c1.arrival", "c1.arrival", "c1.service runs slower after the second"),
        (
            "overflow",
            "calls.arrival direct.service",
            "direct.service calls.arrival",
            "calls.arrival^3",
            "direct.service has more clocks after the second than after the first",
        ),
    ],
)
def test_a_violation_says_what_is_lacking(name, first, second, after, reason):
    assert reason in sv.judge(sv.load(name), first, second, after=after).reason


def test_monotonicity_promises_nothing_of_an_induced_event():
    oven = sv.loads("""
    induced = ["baked"]
    variables.hot = { initial = false }
    events.heat = { update = { hot = "true" } }
    events.draught = { update = { hot = "false" } }
    events.order = { update = { baked = "hot" } }
    """)
    assert sv.check(oven, faster="draught").guarantees["baked"].level is sv.Level.CAN_HURT
    assert (result := sv.check(oven)).verdict is sv.Verdict.HOLDS
    assert "any throughput" not in str(result)
    assert "any throughput" in str(sv.check(sv.load("blocking-line")))


@pytest.mark.parametrize(("boost", "whole"), [(1.0, True), (1.5, False)])
def test_a_claim_for_all_values_says_if_it_covers_only_whole_ones(boost, whole):
    """With a boost of 0.5, an earlier arrival would slow the service."""
    law = "exponential(1)"
    desk = {"arrivals": law, "service": law, "speed": "boost if desk.jobs > 2 else 1"}
    model = sv.network({"desk": desk}, parameters={"boost": boost}, assume=["boost >= 1"])
    result = sv.check(model, for_all="boost", faster="desk.arrival", guarantees=False)
    assert result.verdict is sv.Verdict.HOLDS
    assert ("Only whole values of boost" in str(result)) == whole
    changed = model.with_parameters(boost=2)
    result = sv.check(changed, for_all="boost", faster="desk.arrival", guarantees=False)
    assert "If the file gives boost a whole value, only whole" in str(result)
