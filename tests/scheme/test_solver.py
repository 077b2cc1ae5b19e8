"""What the solver answers is exact, and what it cannot answer is a limit."""

import math

import pytest
import z3

from schemeverify.budget import Budget, logged_attempt
from schemeverify.errors import LimitError
from schemeverify.scheme.smt import lists
from schemeverify.scheme.smt.proofs import first_false
from schemeverify.scheme.smt.smtlib import script
from schemeverify.scheme.smt.solver import NO_LIMIT, Solver
from schemeverify.scheme.smt.system import Obligation
from schemeverify.scheme.smt.terms import Terms


@pytest.fixture
def terms():
    return Terms()


@pytest.mark.parametrize("false", [0, 17, 39, None])
def test_one_false_claim_among_many_is_found(terms, false):
    n = z3.Int("n", terms.context)
    premise = n >= 0
    claims = [Obligation(str(k), premise, n > 0 if k == false else n >= -k) for k in range(40)]
    assert first_false(terms, claims, Budget()) is (None if false is None else claims[false])


@pytest.mark.parametrize("least", range(8))
def test_the_smallest_example_is_the_smallest(terms, least):
    n = z3.Int("n", terms.context)
    example, lowest = Solver(terms, Budget()).smallest(50 - n, n >= 0, n <= 50 - least)
    assert (example[50 - n], lowest) == (least, True)


def test_each_query_is_counted(terms):
    with logged_attempt("two queries") as attempt:
        solver = Solver(terms, Budget())
        assert solver.example(terms.true) and not solver.example(terms.false)
    assert attempt.work == {"solver calls": 2}


@pytest.mark.parametrize(
    ("seconds", "effort", "words"), [(0.2, NO_LIMIT, "time ran out"), (math.inf, 1000, "gave up")]
)
def test_a_query_that_is_too_hard_is_stopped(terms, seconds, effort, words):
    pigeons = [z3.Int(f"p{n}", terms.context) for n in range(30)]
    holes = [z3.And(pigeon >= 1, pigeon < len(pigeons)) for pigeon in pigeons]
    with pytest.raises(LimitError, match=words):
        Solver(terms, Budget(seconds), effort).example(z3.Distinct(pigeons), *holes)


def test_an_irrational_example_is_not_rounded(terms):
    root = z3.Real("r", terms.context)
    with pytest.raises(LimitError, match="rational numbers"):
        Solver(terms, Budget()).example(root * root == 2)[root]


def test_a_very_long_list_is_not_read_out(terms, monkeypatch):
    monkeypatch.setattr(lists, "_MOST_ITEMS_SHOWN", 2)
    queue, solver = z3.Const("q", terms.list_sort), Solver(terms, Budget())
    assert len(solver.example(lists.length(queue) == 2)[queue]) == 2
    with pytest.raises(LimitError, match="very long list"):
        solver.example(lists.length(queue) == 3)[queue]


def test_a_script_about_lists_stands_on_its_own(terms):
    size = lists.length(z3.Const("q", terms.list_sort))
    text = script([], [Obligation("it is not empty", size > 1, size > 0)])
    fresh = z3.Context()
    assert z3.Z3_eval_smtlib2_string(fresh.ref(), text).split() == ["unsat"]
