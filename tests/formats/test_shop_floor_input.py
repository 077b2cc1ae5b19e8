"""A bad value of a shop floor's key gets one message, with its place and its cause."""

import pytest

from schemeverify import InputError, loads, network

FLOOR = """\
[sources.vans]
arrivals = "exponential(rate=1)"
next = ["saw", "oven"]
routing = "first-free"
when_full = "lose"
batch = 2

[stations.saw]
supply = "unlimited"
service = "exponential(rate=1)"
failure = "exponential(mean=50)"
repair = "exponential(mean=5)"
fails = "any-time"
capacity = 2
jobs = 2
next = "pack"

[stations.oven]
service = "exponential(rate=1)"
batch = { min = 2, max = 4 }
capacity = 5
next = "pack"

[stations.pack]
service = "exponential(rate=1)"
joins = { saw = 1, oven = 2 }
capacity = 3

[limits.cell]
stations = ["oven", "saw"]
jobs = 6
"""
NEXT = '["saw", "oven"]\nrouting = "first-free"'

CASES = [
    (NEXT, '["saw", "oven"]', "vans.next: a list needs a routing"),
    (NEXT, "{ saw = 0.5 }", "vans.next: a source sends every job somewhere"),
    ('["saw", "oven"]', '"saw"', "vans.routing: it chooses from a list"),
    ('["saw", "oven"]', "[]", "vans.next: the list needs at least one"),
    ('["saw", "oven"]', '["saw", "saw"]', "vans.next[2]: saw is listed twice"),
    ("first-free", "first-fee", "did you mean 'first-free'"),
    ('when_full = "lose"', "", "vans may find no room, so it needs when_full"),
    ("batch = 2", "batch = 0", "vans.batch: batch is 0"),
    ("batch = 2", 'batch = "inf"', "vans.batch: a batch must have a finite size"),
    ("sources.vans", "sources.saw", "the name 'saw' is already taken"),
    ('"unlimited"', '"plenty"', "saw.supply: unknown supply"),
    ('repair = "exponential(mean=5)"', "", "stations.saw: 'repair' is missing"),
    ("any-time", "anytime", "did you mean 'any-time'"),
    ("min = 2", "min = 5", "oven.batch: min is above max"),
    ("capacity = 5", "capacity = 1", "is 1, too small for a batch of"),
    ("saw = 1, ", "", "pack.joins: saw sends jobs here"),
    ("saw = 1", "saw = 1, vans = 1", "nothing named 'vans' sends jobs here"),
    ("oven = 2", "oven = 4", "too small for 4 such parts"),
    ('["oven", "saw"]', '["oven", "sow"]', "cell.stations[2]: unknown station 'sow'"),
    ("jobs = 6", "jobs = 1", "cell.jobs: the stations of cell start with more jobs"),
]


@pytest.mark.parametrize(("good", "bad", "message"), CASES)
def test_a_bad_value_is_refused_with_its_cause(good, bad, message):
    assert FLOOR.count(good) == 1
    with pytest.raises(InputError) as refusal:
        loads(FLOOR.replace(good, bad))
    assert message in str(refusal.value)


def test_a_parameter_may_not_hide_the_measure_that_a_failure_depends_on():
    law = "exponential(1)"
    machine = {"supply": "unlimited", "service": law, "failure": law, "repair": law}
    with pytest.raises(InputError, match=r"depends on the measure a\.busy"):
        network({"a": machine}, parameters={"a.busy": 1})
