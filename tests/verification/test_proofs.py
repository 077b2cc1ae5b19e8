"""The SMT engine: what it proves, what it refutes, and traps that it must not fall into."""

import random
from itertools import product

import pytest
import z3
from hypothesis import given, settings
from hypothesis import strategies as st

from schemeverify import InputError, Step, Verdict, check, load, loads, recheck
from schemeverify.errors import Place
from schemeverify.model.evaluation import evaluator
from schemeverify.model.expressions import Kind, Symbol
from schemeverify.model.syntax import parse
from schemeverify.scheme.smt.terms import Reading, Terms, value_of
from tests.support import lines
from tests.support.random_rules import condition, number, random_rules

SEEDS = st.integers(0, 2**32)


def verdicts(result):
    return {name: str(finding.verdict) for name, finding in result.conditions.items()}


def checked(model, **options):
    result = check(model, **options)
    decided = set(verdicts(result).values()) != {"unknown"}
    assert recheck(model, result).verdict is (Verdict.HOLDS if decided else Verdict.UNKNOWN)
    return result


def queue(arrival="n + 1", when="true", more="", head=""):
    return loads(f"""{head}
        [variables]
        n = {{ initial = 0, min = 0 }}
        {more}
        [events.arrival]
        when = "{when}"
        update = {{ n = "{arrival}" }}
        [events.service]
        when = "n > 0"
        update = {{ n = "n - 1" }}""")


@pytest.mark.slow
@given(SEEDS)
def test_the_solver_reads_an_expression_as_the_interpreter_does(seed):
    rng = random.Random(seed)
    text = rng.choice([number, condition])(rng, ["a", "b"], 3)
    text = rng.choice([text, f"b != 1 and a // b > 0 or {condition(rng, ['a'], 1)}", "a / 2 % b"])
    expression = parse(text, {name: Symbol(name, Kind.INTEGER) for name in "ab"})
    evaluate, terms = evaluator(expression, {"a": 0, "b": 1}, Place()), Terms()
    for a, b in product([-5, -1, 0, 4], [-3, 0, 1, 2]):
        reading = Reading(terms, {"a": terms.literal(a), "b": terms.literal(b)})
        if value_of(z3.simplify(reading.defined(expression))):
            assert value_of(z3.simplify(reading.value(expression))) == evaluate((a, b))
        else:
            with pytest.raises(InputError, match="division by zero"):
                evaluate((a, b))


def verdicts_or_fault(model, **options):
    try:
        return verdicts(checked(model, **options))
    except InputError:
        return None


@pytest.mark.slow
@settings(max_examples=settings().max_examples // 10)
@given(SEEDS)
def test_the_solver_never_contradicts_exploration(seed):
    model = loads(random_rules(seed))
    explored, solved = (verdicts_or_fault(model, engine=e) for e in ("explicit", "smt"))
    if explored is None:  # the model has a fault, so nothing may be proved of it
        assert solved is None or "holds" not in solved.values()
    else:
        assert all({explored[c], solved[c]} != {"holds", "fails"} for c in explored)


@pytest.mark.slow
@settings(max_examples=settings().max_examples // 10)
@given(SEEDS)
def test_a_verdict_for_all_values_agrees_with_each(seed):
    text = random_rules(seed)
    each = [verdicts_or_fault(loads(text, k=k), engine="explicit") for k in (1, 2, 3)]
    every = verdicts_or_fault(loads(text), for_all="k")
    if None in each:
        assert every is None or "holds" not in every.values()
        return
    for name, verdict in every.items():
        found = {one[name] for one in each}
        assert verdict == "unknown" or ("fails" in found) == (verdict == "fails")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "names", "variant"),
    [
        (load("unlimited-queue"), [], "M"),
        (load("multi-server", k="inf"), ["servers"], "M^×"),
        (load("multi-server"), ["servers", "k"], "M^×"),
        (load("closed-network"), ["jobs", "p"], "PM"),
        (load("rising-speeds"), ["jobs"], "SM"),
        (loads(lines.after_service(4)), ["k1", "k2", "k3"], "M"),
        (loads(lines.before_service(30)), [], "M"),
    ],
    ids=range(7),
)
def test_commuting_is_proved_without_hints(model, names, variant):
    result = check(model, engine="smt", for_all=names)
    assert set(verdicts(result).values()) == {"holds"}
    assert result.conditions["monotonicity"].variant == variant
    assert result.scheme is None
    assert recheck(model, result).verdict is Verdict.HOLDS


def test_example_3_8_is_monotone_for_any_number_of_jobs_and_fails_to_commute_at_three():
    result = checked(load("tagged-cycle"), for_all="jobs")
    assert result.verdict is Verdict.HOLDS
    assert result.conditions["commuting"].counterexample.parameters == {"jobs": 3}


def test_monotonicity_without_commuting_is_proved_by_a_relation():
    result = checked(loads(lines.with_memory(3)), for_all="k1,k2")
    assert result.conditions["commuting"].verdict is Verdict.FAILS
    assert "first.n1 == second.n1" in result.conditions["monotonicity"].certificate.relation


@pytest.mark.slow
@pytest.mark.parametrize(
    ("assumed", "smallest"), [("k >= 1", 1), ("k >= 7", 7), ("k > 4999", 5000)]
)
def test_the_loss_queue_fails_at_the_smallest_capacity(assumed, smallest):
    model = queue("min(n + 1, k)", head=f"assume = ['{assumed}']\n[parameters]\nk = 9999")
    result = checked(model, for_all="k")
    assert result.verdict is Verdict.FAILS
    assert result.witness.parameters == {"k": smallest}


def test_a_failure_at_one_odd_value_is_found():
    model = queue("n if k == 1234 and n == 2 else n + 1", head="[parameters]\nk = 0")
    assert checked(model, for_all="k").witness.parameters == {"k": 1234}


@pytest.mark.slow
def test_a_violation_beyond_exploration_is_found_and_replayed():
    text = lines.before_service(8).replace('when = "n0 < k"', 'when = "n0 < k and not jam"')
    full = " and ".join(f"n{i} == k" for i in range(4, 8))
    result = checked(loads(f'{text}[definitions]\njam = "{full}"'), max_states=3000)
    finding = result.conditions["noninterruption"]
    assert (finding.verdict, finding.method) == (Verdict.FAILS, "smt")
    assert len(finding.counterexample.prefix) > 200
    assert result.witness


def test_a_violation_at_a_billion_is_never_holds():
    result = check(queue("min(n + 1, 1000000000)"), max_states=3000)
    assert result.verdict is Verdict.UNKNOWN
    assert "too far to replay" in result.conditions["monotonicity"].reason


SQUARES = """
    {hint}
    [variables]
    n = {{ initial = 0, min = 0 }}
    square = {{ initial = 0, min = 0 }}
    [events.count]
    update = {{ n = "n + 1", square = "square + 2 * n + 1" }}
    [events.other]
    when = "square != n * n + 7"
"""


@pytest.mark.slow
def test_a_violation_in_an_unreachable_state_is_never_fails():
    odd = queue(when="m != 7", more="m = { initial = 0 }\n[events.tick]\nupdate = { m = 'm + 2' }")
    assert checked(odd, engine="smt").verdict is Verdict.HOLDS


@pytest.mark.slow
def test_a_stuck_proof_shows_its_state_and_a_hint_frees_it():
    text = SQUARES.replace("square != n * n + 7", "square != 50")
    finding = check(loads(text.format(hint="")), engine="smt").conditions["noninterruption"]
    assert finding.verdict is Verdict.UNKNOWN
    assert "not known to be reachable" in finding.reason
    state = finding.obstacle.state
    assert state["square"] + 2 * state["n"] + 1 == 50
    assert not eval(finding.obstacle.suggestion, dict(state))
    hinted = loads(text.format(hint="invariants = ['square == n * n']"))
    assert checked(hinted, engine="smt").verdict is Verdict.HOLDS


def test_spacer_finds_what_the_guesses_lack():
    model = loads("""
        [variables]
        x = { initial = 0 }
        y = { initial = 0 }
        [events.a]
        update = { x = "x + 1", y = "y + 3" }
        [events.b]
        update = { y = "y + 1" }
        [events.c]
        when = "y + 5 > 2 * x or x < 3"
    """)
    assert checked(model, engine="smt").verdict is Verdict.HOLDS


@pytest.mark.parametrize("engine", ["auto", "smt", "explicit"])
def test_a_false_hint_proves_nothing_and_is_reported(engine):
    result = checked(queue("min(n + 1, 3)", head="invariants = ['n < 2']"), engine=engine)
    assert result.verdict is Verdict.FAILS
    assert "n < 2" in result.warnings[0]


def test_a_false_assumption_about_fixed_values_proves_nothing():
    model = queue("min(n + 1, k)", head="assume = ['k > 5']\n[parameters]\nk = 2")
    assert check(model, engine="smt").verdict is Verdict.FAILS


@pytest.mark.parametrize("names", [[], ["k"]])
def test_a_time_out_proves_nothing(names):
    result = check(load("shutoff-queue"), engine="smt", for_all=names, timeout=1e-9)
    assert set(verdicts(result).values()) == {"unknown"}
    assert "--timeout" in result.conditions["monotonicity"].reason


def test_contradictory_assumptions_are_an_error():
    model = queue(when="n < k", head="assume = ['k > 5', 'k != 9', 'k < 3']\n[parameters]\nk = 2")
    with pytest.raises(InputError, match=r"contradictory: no value of k has k > 5 and k < 3"):
        check(model, for_all="k")


def test_a_proof_includes_the_ranges():
    text = "[variables]\nn = { initial = 0, max = 50000 }\n[events.a]\nupdate = { n = 'n + 1' }"
    with pytest.raises(InputError, match=r"(?s)n=50001 is out of range.*a\^50000"):
        check(loads(text), engine="smt")


def test_values_that_break_the_model_are_named():
    text = "[parameters]\nk = 1\n[variables]\nn = { initial = 0, min = 0, max = 'k' }\n[events.a]"
    with pytest.raises(InputError, match=r"with k=-1; .*assume = .\"k >= 1"):
        check(loads(text), for_all="k")


def test_an_unlimited_queue_with_abandonment_is_permutable_by_addition():
    result = checked(load("abandonment", k="inf"))
    assert result.conditions["permutability"].verdict is Verdict.HOLDS
    assert result.conditions["noninterruption"].counterexample.second == (Step("service"),)


@pytest.mark.slow
def test_routing_that_changes_far_away_fails():
    model = loads("""
        [variables]
        n = { initial = 0 }
        [events.a]
        outcomes = [
          { name = "x", probability = "1/2 if n < 9000 else 1/3", update = { n = "n + 1" } },
          { name = "y", probability = "1/2 if n < 9000 else 2/3" },
        ]""")
    assert checked(model, engine="smt").conditions["routing"].verdict is Verdict.FAILS


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        (["rework", "--engine", "smt"], "rules"),
        (["loss-queue", "--for-all", "K"], "did you mean 'k'"),
        (["loss-queue", "--for-all", "k,"], "commas"),
        (["loss-queue", "--for-all", "k", "--engine", "explicit"], "one value at a time"),
    ],
)
def test_misuse_is_bad_input(words, complaint, cli):
    finished = cli("check", *words)
    assert finished.status == 2
    assert complaint in finished.err


@pytest.mark.parametrize("far", [100, 1000000000])
def test_a_leap_over_a_closed_gate_is_not_a_path(far):
    model = queue(f"min(n + 1, {far})", when="n * 2 != 10")
    assert checked(model, engine="smt").verdict is Verdict.HOLDS
