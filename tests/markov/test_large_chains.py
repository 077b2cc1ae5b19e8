"""What makes large chains quick changes no answer."""

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import schemeverify as sv
from schemeverify import markov
from schemeverify.budget import Budget
from schemeverify.markov.chain import Arcs, ChainBuilder
from schemeverify.markov.laws import read_laws
from schemeverify.markov.measures import RequestedMeasures
from schemeverify.markov.process import MarkovProcess
from schemeverify.markov.stationary import eliminate
from schemeverify.scheme.packed import PackedStates

FAR = 2**40  # so that no two counts share a word


@pytest.fixture(scope="module")
def packed():
    text = "[variables]\n"
    text += "".join(f"{n} = {{ initial = 0, min = 0, max = {24 * FAR} }}\n" for n in "abc")
    for n in "abc":
        text += f'[events.up_{n}]\nwhen = "{n} < {24 * FAR}"\nupdate = {{ {n} = "{n} + {FAR}" }}\n'
        text += 'time = "exponential(1)"\n'
    model = sv.loads(text)
    builder = ChainBuilder(MarkovProcess(model, read_laws(model, {})))
    builder.explore(10**5, Budget())
    assert isinstance(builder.scheme.states, PackedStates)
    assert builder.scheme.states.layout.width == 3
    return model, builder.chain()


@pytest.mark.parametrize(
    ("text", "function"),
    [
        ("7", lambda a, b, c: 7),
        ("b", lambda a, b, c: b),
        ("a > c", lambda a, b, c: a > c),
        ("a + 30 * b - 900 * c", lambda a, b, c: a + 30 * b - 900 * c),
    ],
)
def test_states_that_share_a_value_of_the_measure(packed, text, function):
    model, chain = packed
    values = RequestedMeasures(model, text, None).values(chain, 9000, Budget())
    assert values.tolist() == [function(*state) for state in chain.scheme.states[:9000]]


def test_the_first_state_with_a_faulty_measure_is_reported(packed):
    model, chain = packed
    measure = f"1 / ((a - {2 * FAR}) * (b - {9 * FAR}))"
    with pytest.raises(sv.InputError, match=f"a={2 * FAR}, b=0, c=0"):
        RequestedMeasures(model, measure, None).values(chain, chain.size, Budget())


def blas_threads():
    return {it["num_threads"] for it in threadpool_info() if it["user_api"] == "blas"}


class Watching(Budget):
    def tick(self, *_, **__):
        self.threads = blas_threads()


def test_blas_has_one_thread_while_a_chain_is_solved():
    steady, transient, queue, seen = markov.steady, markov.transient, sv.load("loss-queue"), set()
    with threadpool_limits(2):
        if (before := blas_threads()) != {2}:
            pytest.skip("this BLAS cannot be given two threads")
        eliminate(Arcs(np.arange(3), np.array([1, 2, 0]), np.ones(3)), 3, budget := Watching())
        steady(queue, mean=lambda _: seen.update(blas_threads()) or 0)
        transient(queue, time=1, mean=lambda _: seen.update(blas_threads()) or 0)
        assert budget.threads == seen == {1}
        assert blas_threads() == before
