"""The counting argument, against the job-level meaning of networks and against the solver."""

import copy
import random
from fractions import Fraction

import pytest

import schemeverify as sv
from schemeverify.results.orders import Question
from schemeverify.verification.trusted.counting import obstacles_to_counting
from schemeverify.verification.trusted.order_question import order_question

LAW = "exponential(1)"


def obstacles(small, big, faster=(), watch=None):
    question = Question(tuple(faster), (), watch or small.events)
    return list(obstacles_to_counting(order_question(small, big, question, ())))


def random_tables(rng):
    """Any routes, so that many of these networks break some hypothesis."""
    names = "abcd"[: rng.randint(2, 4)]
    stations = {name: {"service": LAW, "servers": rng.choice([1, 1, 2])} for name in names}
    for number, (name, keys) in enumerate(stations.items()):
        keys["blocking"] = rng.choice(["after-service"] * 3 + ["before-service", "kanban", "lose"])
        keys |= {"capacity": rng.randint(1, 3)} if rng.random() < 0.6 else {}
        keys |= {"jobs": 1} if rng.random() < 0.3 else {}
        if rng.random() < 0.3:
            size = rng.choice([2, 2, 3])
            keys["batch"] = rng.choice([size] * 3 + [{"max": size}])
            keys |= {"capacity": size + rng.randint(0, 4)} if "capacity" in keys else {}
        if rng.random() < (0.1 if number else 0.9):
            entry = {"arrivals": LAW, "when_full": rng.choice(["stop", "lose"])}
            keys |= rng.choice([entry, {"supply": "unlimited"}])
        two, how = rng.sample(names, 2), rng.random()
        if how < 0.55:
            keys |= {"next": names[number + 1]} if name != names[-1] else {}
        elif how < 0.85:
            keys |= {"next": two, "routing": rng.choice(["fork", "round-robin"])}
        else:
            keys["next"] = rng.choice([two[0], {two[0]: Fraction(1, 2)}])
        if rng.random() < 0.15:
            keys |= {"failure": LAW, "repair": LAW}
    last = names[-1]
    feeders = [name for name in names[:-1] if last in stations[name].get("next", ())]
    if feeders and rng.random() < 0.4:
        stations[last]["joins"] = {name: rng.choice([1, 1, 2]) for name in feeders}
    inside = rng.sample(names, rng.randint(1, len(names)))
    return stations, {"wip": {"stations": inside, "jobs": 3}} if rng.random() < 0.35 else {}


def changed(rng, tables):
    stations, limits = tables = copy.deepcopy(tables)
    for keys in (*stations.values(), *limits.values()):
        for key in ("capacity", "servers", "jobs", "batch"):
            if isinstance(keys.get(key), int) and rng.random() < 0.25:
                keys[key] += rng.choice([1, 1, 1, 1, 2, -1])
    return tables


def covered_pairs(seed, count):
    rng = random.Random(seed)
    while count:
        before = random_tables(rng)
        try:
            small, big = (sv.network(it[0], limits=it[1]) for it in (before, changed(rng, before)))
        except sv.InputError:
            continue
        faster = [event for event in small.events if rng.random() < 0.3]
        if not obstacles(small, big, faster):
            count -= 1
            yield rng, small, big, faster


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2))
def test_no_event_is_later_wherever_the_argument_applies(seed):
    differing = 0
    for rng, small, big, faster in covered_pairs(seed, 15):
        for _ in range(6):
            clocks = {e: [rng.choice([0, 1, 1, 2, 3, 9]) for _ in range(12)] for e in small.events}
            shorter = {e: [rng.randint(0, time) for time in clocks[e]] for e in faster}
            routing = {
                event.name: [rng.choice(event.outcomes).name for _ in range(12)]
                for event in small.rules.events
                if event.outcomes[1:]
            }
            slow = sv.epochs(small, clocks, routing=routing)
            fast = sv.epochs(big, clocks | shorter, routing=routing)
            differing += slow != fast
            for event in (name for name in slow if not name.endswith((".admission", "loss"))):
                times = slow[event]
                assert len(fast[event]) >= len(times), (small.source.value, big.source.value)
                assert all(map(Fraction.__le__, fast[event], times))
    assert differing > 30


def line(**second):
    first = {"supply": "unlimited", "service": LAW, "next": "b"}
    return sv.network({"a": first, "b": {"service": LAW, "capacity": 2, **second}})


@pytest.mark.parametrize(
    ("big", "obstacle"),
    [
        (line(capacity=1), "less room"),
        (line(jobs=1), "take up more room"),
        (line(next="b"), "by several ways"),
        (line(next={"a": "1/2"}), "differ in more than their sizes"),
        (line(patience=LAW), "'patience' is not covered"),
        (line(batch=2), "differ in more than their sizes"),
    ],
)
def test_what_breaks_a_hypothesis_is_not_covered(big, obstacle):
    assert not obstacles(line(), line(capacity=3, servers=2))
    assert any(obstacle in text for text in obstacles(line(), big))


def test_admissions_are_not_counted():
    assert obstacles(line(), line(capacity=3), watch=("a.admission",))


def stations(limit=None, jobs=3, **tables):
    """Every station is served alike. `limit` names those that share `jobs` places."""
    limits = {"wip": {"stations": list(limit), "jobs": jobs}} if limit else {}
    return sv.network({n: {"service": LAW, **keys} for n, keys in tables.items()}, limits=limits)


FED = {"arrivals": LAW, "when_full": "stop"}
LOSSY = {"arrivals": LAW, "when_full": "lose"}
BREAKS = {"failure": LAW, "repair": LAW}
RULES = sv.loads("""
variables.n = { initial = 0, min = 0, max = 1 }
events."a.service" = { update = { n = "1 - n" } }
""")
TO_B = FED | {"next": "b"}
FORK = FED | {"next": ["b", "c"], "routing": "fork"}


@pytest.mark.parametrize(
    ("obstacle", "tables"),
    [
        ("to b by several ways", {"a": TO_B, "b": FED | {"capacity": 1}}),
        ("to b by several ways", {"a": TO_B, "b": {"supply": "unlimited"}}),
        ("from itself", {"a": {"jobs": 1, "capacity": 1, "next": "a"}}),
        ("into wip by several ways", {"a": FED, "b": FED, "limit": "ab"}),
        ("into wip by several ways", {"a": TO_B, "b": FED, "limit": "b"}),
        ("fork or join", {"a": FORK, "b": {}, "c": {}, "limit": "abc"}),
        ("fork or join", {"a": TO_B, "b": {"joins": {"a": 2}}, "limit": "ab"}),
        ("can be lost", {"a": LOSSY | {"capacity": 1}}),
        ("can be lost", {"a": LOSSY, "limit": "a"}),
        ("vary in size", {"a": FED | {"batch": {"max": 2}}}),
        ("while it is idle", {"a": FED | BREAKS | {"fails": "any-time"}}),
        ("move failures", {"a": FED | BREAKS}),
        ("can be lost", {"a": LOSSY | BREAKS | {"capacity": 1}}),
    ],
)
def test_each_hypothesis_on_one_network_is_checked(obstacle, tables):
    model = stations(**tables)
    assert any(obstacle in text for text in obstacles(model, model, faster=model.events))


@pytest.mark.parametrize(
    ("obstacle", "small", "big"),
    [
        ("fewer servers", line(servers=2), line()),
        ("are fewer in BIG", stations(a=FED | {"jobs": 1}), stations(a=FED)),
        ("take up more room", stations("a", a=FED), stations("a", a=FED | {"jobs": 1})),
        ("wip is lower", stations("a", a=FED), stations("a", 2, a=FED)),
        ("more than their sizes", line(batch=1), line(batch=2)),
        ("must be networks", stations(a=FED), RULES),
        ("must be networks", RULES, stations(a=FED)),
    ],
)
def test_each_hypothesis_on_the_change_is_checked(obstacle, small, big):
    assert any(obstacle in text for text in obstacles(small, big))


@pytest.mark.parametrize(
    ("small", "big", "faster"),
    [
        (stations(a=FED), stations(a=FED | {"jobs": 1}), ()),
        (stations(a=TO_B, b=FED), None, ()),
        (stations(a=LOSSY), None, ("a.arrival",)),
        (stations("a", a=FED), None, ("a.arrival",)),
        (stations("a", a=LOSSY), None, ("a.service",)),
        (stations(a=FED | BREAKS), None, ("a.repair",)),
        (line(batch=2), line(batch=2, capacity=4, servers=2), ("a.service", "b.service")),
    ],
)
def test_what_only_resembles_an_obstacle_is_covered(small, big, faster):
    assert not obstacles(small, big, faster)


@pytest.mark.parametrize(
    ("keys", "for_all"),
    [
        ({"extra": ("a.service",)}, ()),
        ({"rename": {"a.service": "a.service"}}, ()),
        ({}, ("k",)),
    ],
)
def test_only_fixed_numbers_and_the_same_events_are_covered(keys, for_all):
    model = sv.network({"a": {"service": LAW, "jobs": "k"}}, parameters={"k": 1})
    question = Question(**{"faster": (), "extra": (), "watch": model.events} | keys)
    found = obstacles_to_counting(order_question(model, model, question, for_all))
    assert "for fixed numbers" in next(found)


def test_a_join_that_only_a_source_feeds_is_not_covered():
    join = {"a": {"service": LAW, "joins": {"s": 2}}}
    model = sv.network(join, sources={"s": {"arrivals": LAW, "next": "a"}})
    assert obstacles(model, model) == ["the key 'sources' is not covered"] * 2
