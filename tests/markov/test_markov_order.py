"""Stochastic order, against its definition on every increasing set."""

import operator
import random
from fractions import Fraction
from itertools import combinations, product

import networkx as nx
import pytest

import schemeverify as sv
from schemeverify import InputError, Transition, Verdict, markov
from schemeverify.budget import Budget
from schemeverify.formats.catalog import catalog_files
from schemeverify.markov.orders import Order, is_subsequence
from schemeverify.markov.poset import Poset
from schemeverify.markov.strassen import excess

GRID = list(product(range(2), range(3)))
ORDERS = {
    "componentwise": lambda x, y: x[0] <= y[0] and x[1] <= y[1],
    "a + b": lambda x, y: sum(x) <= sum(y),
    "b": lambda x, y: x[1] <= y[1],
}


def random_rates(rng, states):
    """Moves to every other state at one rate, which is monotone, and a few changes to that."""
    inflow = {state: rng.randint(1, 3) for state in states}
    rates = {(x, y): inflow[y] for x in states for y in states if x != y}
    for pair in rng.sample(sorted(rates), rng.choice([0, 1, 1, 2])):
        rates[pair] += rng.randint(1, 2)
    return rates


def model_of(rates):
    names = {state: f"{state[0]}{state[1]}" for state, _ in rates}
    text = "[variables]\na = { initial = 0 }\nb = { initial = 0 }\n"
    for (x, y), rate in rates.items():
        text += (
            f'[events.e{names[x]}{names[y]}]\nwhen = "a == {x[0]} and b == {x[1]}"\n'
            f'update = {{ a = {y[0]}, b = {y[1]} }}\ntime = "exponential({rate})"\n'
        )
    return sv.loads(text)


def chance(rates, state, subset):
    """Of being in the subset after one step at rate 100."""
    change = sum(r * ((y in subset) - (x in subset)) for (x, y), r in rates.items() if x == state)
    return (state in subset) + Fraction(change, 100)


def dominated(low, high, below):
    subsets = (set(chosen) for size in range(7) for chosen in combinations(GRID, size))
    rising = [s for s in subsets if all(y in s for x in s for y in GRID if below(x, y))]
    pairs = [(x, y) for x in {x for x, _ in low} for y in {y for y, _ in high} if below(x, y)]
    return all(chance(low, x, s) <= chance(high, y, s) for x, y in pairs for s in rising)


def assert_real(found, low, high, below):
    x, y, *least = (tuple(s.state.values()) for s in (found.low, found.high, *found.increasing_set))
    subset = {state for state in GRID if any(below(floor, state) for floor in least)}
    assert below(x, y)
    assert chance(low, x, subset) > chance(high, y, subset)
    assert abs(chance(low, x, subset) - (x in subset)) * 100 == found.low_rate


@pytest.mark.slow
@pytest.mark.parametrize("order", ORDERS)
def test_monotonicity_is_the_definition(order):
    verdicts = []
    for seed in range(30):
        rates = random_rates(random.Random(seed), GRID)
        result = markov.monotone(model_of(rates), order=order)
        verdicts.append(expected := dominated(rates, rates, ORDERS[order]))
        assert result.verdict is (Verdict.HOLDS if expected else Verdict.FAILS), seed
        if not expected:
            assert_real(result.counterexample, rates, rates, ORDERS[order])
    assert 5 <= sum(verdicts) <= 25


@pytest.mark.slow
@pytest.mark.parametrize("order", ORDERS)
def test_dominance_is_the_definition(order):
    verdicts = []
    for seed in range(20):
        high = random_rates(rng := random.Random(seed), GRID)
        dropped = rng.choice([None, (1, 2), (0, 2), (0, 1)])
        low = {pair: rate for pair, rate in high.items() if dropped not in pair}
        low[rng.choice(sorted(low))] += rng.randint(0, 1)
        result = markov.monotone(model_of(low), below=model_of(high), order=order)
        verdicts.append(expected := dominated(low, high, ORDERS[order]))
        assert result.verdict is (Verdict.HOLDS if expected else Verdict.FAILS), seed
        if not expected:
            assert_real(result.counterexample, low, high, ORDERS[order])
    assert 1 <= sum(verdicts) <= 15


def test_a_coupling_exists_exactly_when_hall_s_condition_holds():
    for seed in range(400):
        rng = random.Random(seed)
        supply, demand = ([Fraction(rng.randint(0, top)) for _ in range(4)] for top in (4, 6))
        edges = [[rng.random() < 0.5 for _ in demand] for _ in supply]

        def overfull(sources, supply=supply, demand=demand, edges=edges):
            room = sum(d for n, d in enumerate(demand) if any(edges[s][n] for s in sources))
            return sum(supply[s] for s in sources) > room

        if (found := excess(supply, demand, edges)) is None:
            assert not any(overfull(s) for size in range(5) for s in combinations(range(4), size))
        else:
            assert overfull(found)


def test_the_loss_queue_is_monotone_in_state_and_not_in_epochs():
    model = sv.load("loss-queue")
    assert markov.monotone(model).verdict is Verdict.HOLDS
    assert sv.check(model).verdict is Verdict.FAILS


@pytest.mark.parametrize(("arrival", "service"), [*product([1, 2, 3], repeat=2)])
def test_proposition_3_2(arrival, service):
    def queue(arrival, service):
        laws = {"arrivals": f"exponential({arrival})", "service": f"exponential({service})"}
        return sv.network({"q": {**laws, "capacity": 5, "when_full": "lose"}})

    result = markov.monotone(queue(2, 2), below=queue(arrival, service))
    assert result.verdict is (Verdict.HOLDS if arrival >= 2 >= service else Verdict.FAILS)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("blocking", ["before-service", "repeat"])
def test_jackson_networks_with_blocking_are_monotone(seed, blocking):
    rng, stations = random.Random(seed), {}
    for name in "abc":
        others = sorted({*"abc"} - {name})
        stations[name] = {
            "arrivals": f"exponential({rng.randint(1, 5)})",
            "service": f"exponential({rng.randint(1, 5)})",
            "servers": rng.randint(1, 2),
            "capacity": rng.randint(2, 3),
            "when_full": rng.choice(["lose", "stop"]),
            "blocking": blocking,
        }
        if blocking == "repeat":
            stations[name]["next"] = dict.fromkeys(others, 0.4)
        elif name != "c":
            stations[name]["next"] = rng.choice(others)
    assert markov.monotone(sv.network(stations)).verdict is Verdict.HOLDS


@pytest.mark.parametrize("seed", range(5))
def test_jackson_networks_that_lose_jobs_anywhere_are_monotone(seed):
    rng = random.Random(seed)
    room = [rng.randint(1, 3) for _ in range(3)]
    rates = {pair: rng.randint(1, 9) for pair in product([None, 0, 1, 2], repeat=2)}

    def moves(state):
        for (source, target), rate in rates.items():
            if source is None or state[source]:
                after = (n - (i == source) + (i == target) for i, n in enumerate(state))
                yield Transition(f"{source}-{target}", tuple(map(min, after, room)), speed=rate)

    events = [f"{source}-{target}" for source, target in rates]
    model = sv.from_function(moves, initial=(0, 0, 0), events=events)
    times = dict.fromkeys(events, "exponential(1)")
    assert markov.monotone(model, times=times).verdict is Verdict.HOLDS


def test_an_unlimited_chain_can_fail_but_not_hold():
    assert markov.monotone(sv.load("unlimited-queue"), max_states=50).verdict is Verdict.UNKNOWN
    result = markov.monotone(sv.load("priority-line"))
    assert (result.verdict, result.order) == (Verdict.FAILS, "subsequence")


def test_the_pairs_that_are_compared_generate_the_subsequence_order():
    rng = random.Random(1)
    words = [tuple(rng.choices("ab", k=rng.randint(0, 5))) for _ in range(120)]
    keys = [(word, rng.randint(0, 1)) for word in words]
    order = Order("", {"word": is_subsequence, "count": operator.le}, tuple)
    graph = nx.DiGraph(Poset(order, keys, Budget()).pairs())
    expected = {
        (m, n)
        for (m, (short, few)), (n, (long, many)) in product(enumerate(keys), repeat=2)
        if few <= many and short in combinations(long, len(short))
    }
    assert set(nx.transitive_closure(graph, reflexive=True).edges) == expected


def test_an_order_may_be_a_function_if_it_is_an_order():
    model = sv.load("loss-queue")
    assert markov.monotone(model, order=lambda x, y: x["n"] >= y["n"]).verdict is Verdict.HOLDS
    with pytest.raises(InputError, match="not reflexive"):
        markov.monotone(model, order=lambda x, y: x["n"] < y["n"])
    with pytest.raises(InputError, match="not transitive"):
        markov.monotone(model, order=lambda x, y: 0 <= y["n"] - x["n"] <= 1)


def test_a_function_may_order_the_states_of_two_models():
    def fewer(x, y):
        return x["n"] <= y["n"]

    small, big = (sv.load("loss-queue", k=k) for k in (2, 3))
    assert markov.monotone(small, below=big, order=fewer).verdict is Verdict.HOLDS
    assert markov.monotone(big, below=small, order=fewer).verdict is Verdict.FAILS


def test_leahu_and_mandjes_s_proposition_1_fails():
    result = markov.monotone(sv.load("priority-line"), measure="jobs", steps=9, max_jobs=4)
    found = result.counterexample
    assert (result.verdict, found.steps, found.at_least) == (Verdict.FAILS, 9, 2)
    assert found.low.queues == {"front": ("c1",), "back": ("c3", "c3")}
    assert found.high.queues == {"front": ("c4", "c1"), "back": ("c3", "c3")}
    assert [float(chance) for chance in found.exact] == pytest.approx([0.53413, 0.43368], abs=5e-6)
    text = catalog_files()["priority-line"].read_text(encoding="utf-8")
    text = text.replace("c1]", "c1]\njobs = 1").replace("c3]", "c3]\njobs = 2")
    starts = sv.loads(text), sv.loads(text.replace("c4]", "c4]\njobs = 1"))
    stepped = [markov.transient(s, steps=9, mean="jobs >= 2").value for s in starts]
    assert stepped == pytest.approx([found.low_probability, found.high_probability])
    low, high = (markov.transient(s, time=found.time, mean="jobs >= 2").value for s in starts)
    assert low > high


@pytest.mark.parametrize("name", ["jackson-network", "loss-queue"])
def test_finding_no_reversal_is_unknown(name):
    measure = "jobs" if name == "jackson-network" else "1 - exp(-n)"
    result = markov.monotone(sv.load(name), measure=measure, steps=6, max_jobs=3)
    assert result.verdict is Verdict.UNKNOWN
    assert "no counterexample within 6 steps" in result.reason


def test_a_swing_of_the_uniformized_chain_is_not_a_failure():
    assert markov.monotone(sv.load("shutoff-queue", k=1), measure="n").verdict is Verdict.UNKNOWN
