"""A result is saved whole, and `recheck` accounts for every claim in it."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, fields, is_dataclass, replace
from enum import Enum
from fractions import Fraction
from functools import cache
from typing import get_args, get_type_hints

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import schemeverify as sv
from schemeverify import Verdict
from schemeverify.formats.result_reader import Saved, read_saved
from schemeverify.formats.result_writer import to_json
from schemeverify.results.certificates import Certificate, Closure, Coupling
from schemeverify.results.findings import Run
from schemeverify.results.orders import Question
from schemeverify.results.summaries import Summary
from schemeverify.verification.comparison.partial_speedup import with_safe_clocks
from schemeverify.verification.trusted.claims import FIELDS, unlisted

LOSS, SHUTOFF = sv.load("loss-queue", k=2), sv.load("shutoff-queue", k=2)
LARGER = SHUTOFF.with_parameters(k=3)
LOSSY = sv.load("lossy-line")
UP = "events.up = { update.n = 'min(n + 1, 2)' }\n"
DOWN = "events.down = { when = 'n > 0', update.n = 'n - 1' }\n"
COUNTER = "variables.n = { initial = 0, min = 0, max = 2 }\n"
UP_FIRST, DOWN_FIRST = sv.loads(COUNTER + UP + DOWN), sv.loads(COUNTER + DOWN + UP)

CASES = {
    "holds": (SHUTOFF, None, {}),
    "fails": (LOSS, None, {}),
    "diagnosed": (LOSSY, None, {}),
    "holds for all": (SHUTOFF, None, {"for_all": "k"}),
    "fails for all": (LOSS, None, {"for_all": "k"}),
    "safe": (LOSS, None, {"faster": "service"}),
    "unsafe": (LOSS, None, {"faster": "arrival"}),
    "narrowed": (SHUTOFF, None, {"faster": "service"}),
    "included": (SHUTOFF, LARGER, {}),
    "excluded": (LARGER, SHUTOFF, {}),
    "bad map": (SHUTOFF, LARGER, {"map": {"n": "0"}}),
    "harmless": (LOSS, None, {"faster": "arrival", "watch": "service"}),
    "harmful": (LOSS, None, {"faster": "arrival", "minimize": "n"}),
    "race": (LOSS, LOSS.with_parameters(k=3), {"faster": "service"}),
}


@cache
def result_of(case):
    small, big, asked = CASES[case]
    if big:
        return sv.compare(small, big, **asked)
    result = sv.check(small, **asked)
    return with_safe_clocks(small, result) if case == "fails" else result


def rechecked(case, result):
    small, big, _ = CASES[case]
    return sv.recheck(small, result, big=big)


def saved(result, folder):
    (path := folder / "result.json").write_text(to_json(result), encoding="utf-8")
    return path


def classes(kind):
    yield from (found for part in get_args(kind) for found in classes(part))
    if is_dataclass(kind):
        yield kind
        hints = get_type_hints(kind)
        for name in FIELDS[kind].claims:
            yield from classes(hints[name])


def test_every_field_is_a_claim_or_wording():
    for kind in classes(sv.CheckResult | sv.Comparison):
        from_info = ["recurrence"] * (kind is Summary)
        listed = [*FIELDS[kind].claims, *FIELDS[kind].wording, *from_info]
        assert sorted(listed) == sorted(field.name for field in fields(kind)), kind


def test_a_field_that_is_neither_is_reported(monkeypatch):
    @dataclass(frozen=True)
    class Richer(sv.CheckResult):
        promise: str | None = None

    monkeypatch.setitem(FIELDS, Richer, FIELDS[sv.CheckResult])
    assert list(unlisted(Richer(LOSS.origin.subject, {}))) == []
    assert list(unlisted(Richer(LOSS.origin.subject, {}, promise="all is well"))) == ["promise"]


def test_a_field_that_nobody_listed_is_found_at_any_depth():
    @dataclass
    class Novel:
        promise: str

    earlier = sv.Earlier(Verdict.HOLDS, Question((), (), ()), arguments=(Novel("one"),))
    result = sv.CheckResult(LOSS.origin.subject, {"routing": Novel("two")}, earlier=earlier)
    assert list(unlisted(result)) == ["conditions.routing.promise", "earlier.arguments.0.promise"]


@pytest.mark.parametrize("case", CASES)
def test_an_honest_result_is_read_back_and_confirmed_whole(case, tmp_path):
    result = result_of(case)
    path = saved(result, tmp_path)
    assert read_saved(path) == Saved(result, result.verdict)
    checked = rechecked(case, path)
    assert (checked.verdict, checked.not_checked) == (Verdict.HOLDS, ())


@settings(max_examples=15, deadline=None, derandomize=True)
@given(
    name=st.sampled_from(["loss-queue", "shutoff-queue", "abandonment", "falling-speeds"]),
    engine=st.sampled_from(["explicit", "enumerate", "smt"]),
    states=st.integers(1, 8),
    some_clocks=st.booleans(),
)
def test_every_result_survives_saving(name, engine, states, some_clocks, tmp_path_factory):
    model = sv.load(name)
    faster = model.events[-1:] if some_clocks and states > 5 else ()
    result = sv.check(model, engine=engine, max_states=states, faster=faster, length=3, depth=2)
    path = saved(result, tmp_path_factory.mktemp("saved"))
    assert read_saved(path) == Saved(result, result.verdict)
    assert sv.recheck(model, path).verdict is not Verdict.FAILS


def changes(value, path=()):
    """Each copy of a value with one claim changed, and where."""
    if isinstance(value, Certificate | Closure | Coupling | Question | Run):
        return  # another may serve as well; test_forgeries has those that do not
    if is_dataclass(value):
        for name in FIELDS[type(value)].claims:
            for place, other in changes(getattr(value, name), (*path, name)):
                yield place, replace(value, **{name: other})
    elif isinstance(value, Mapping):
        for key, item in value.items():
            yield from ((at, {**value, key: other}) for at, other in changes(item, (*path, key)))
    elif type(value) is tuple:
        for n, item in enumerate(value):
            for place, other in changes(item, (*path, n)):
                yield place, (*value[:n], other, *value[n + 1 :])
    elif isinstance(value, sv.Level):
        yield path, sv.Level.LONG_RUN if value is sv.Level.ALWAYS else sv.Level.ALWAYS
    elif isinstance(value, Enum):
        yield path, Verdict.FAILS if value is Verdict.HOLDS else Verdict.HOLDS
    elif isinstance(value, sv.Step):
        yield path, sv.Step("other")
    elif isinstance(value, bool):
        if path[-1] != "shortest":  # to withdraw it claims nothing
            yield path, not value
    elif isinstance(value, int | float | Fraction):
        yield path, -1 - value
    elif isinstance(value, str) and path[-1] not in ("kind", "graph", "method"):
        yield path, value + "x"


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_changing_any_one_claim_is_noticed(case):
    changed = dict(changes(result_of(case)))
    assert len(changed) > 10
    for place, forged in changed.items():
        checked = rechecked(case, forged)
        assert checked.verdict is Verdict.FAILS or checked.not_checked, place


def edited(case, folder, **changes):
    path = saved(result_of(case), folder)
    path.write_text(json.dumps(json.loads(path.read_text()) | changes))
    return path


@pytest.mark.parametrize("case", ["holds", "fails", "unsafe", "included", "excluded"])
def test_the_verdict_at_the_top_is_a_claim(case, tmp_path):
    for verdict in set(Verdict) - {result_of(case).verdict}:
        assert rechecked(case, edited(case, tmp_path, verdict=verdict)).verdict is Verdict.FAILS


@pytest.mark.parametrize(
    ("case", "changes"),
    [
        ("fails", {"verdict": "holds", "conditions": {}, "witness": None}),
        ("excluded", {"inclusion": {"verdict": "holds"}}),
        ("excluded", {"subscheme": {"verdict": "holds"}}),
        ("excluded", {"subscheme": {"verdict": "holds", "map": {"n": "n"}}}),
        ("included", {"subscheme": {"verdict": "fails"}}),
    ],
)
def test_a_bare_false_verdict_is_rejected(case, changes, tmp_path):
    assert rechecked(case, edited(case, tmp_path, **changes)).verdict is Verdict.FAILS


def test_a_longer_counterexample_is_not_the_shortest():
    result = result_of("fails")
    finding = result.conditions["permutability"]
    example = finding.counterexample
    strings = {name: example.prefix + getattr(example, name) for name in ("first", "second")}
    for shortest, verdict in ((False, Verdict.HOLDS), (True, Verdict.FAILS)):
        longer = replace(example, state={"n": 0}, prefix=(), shortest=shortest, **strings)
        conditions = {**result.conditions, "permutability": replace(finding, counterexample=longer)}
        assert rechecked("fails", replace(result, conditions=conditions)).verdict is verdict


def test_an_unknown_key_is_listed_as_not_checked(cli, tmp_path):
    finished = cli("recheck", "loss-queue", edited("fails", tmp_path, promise="all is well"))
    assert finished.status == 0
    assert finished.out.startswith("Confirmed in part")
    assert "promise" in finished.out


def test_a_map_that_was_not_recorded_is_not_held_against_the_result(tmp_path):
    subscheme = json.loads(to_json(result_of("bad map")))["subscheme"]
    del subscheme["refuted_map"]
    checked = rechecked("bad map", edited("bad map", tmp_path, subscheme=subscheme))
    assert checked.verdict is Verdict.HOLDS
    assert [item.subject for item in checked.not_checked] == ["subscheme"]


def test_a_proof_without_ties_is_confirmed_from_its_file(tmp_path):
    result = sv.compare(DOWN_FIRST, UP_FIRST, faster="down")
    assert result.earlier.covers_ties is False
    assert sv.recheck(DOWN_FIRST, saved(result, tmp_path), big=UP_FIRST).verdict is Verdict.HOLDS
    old = replace(result, earlier=replace(result.earlier, covers_ties=None))
    assert sv.recheck(DOWN_FIRST, saved(old, tmp_path), big=UP_FIRST).verdict is Verdict.HOLDS
