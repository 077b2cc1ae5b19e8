"""Levels of guarantee against pairs of runs and solved chains, on random shop floors.

python -m tests.campaigns.levels FIRST_SEED COUNT
"""

import itertools
import random
from bisect import bisect_right
from contextlib import suppress

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.linalg import expm_multiply

import schemeverify as sv
from schemeverify import Level, Verdict
from schemeverify.advice.changes import changes_of
from schemeverify.advice.levels import Known, level_of, shared_by_speedups
from schemeverify.budget import SECOND, Budget
from schemeverify.model.base import steps_of
from schemeverify.results.orders import Question
from schemeverify.verification.trusted.always import JOBS, counting_gives_always
from schemeverify.verification.trusted.goal_question import Goal, GoalQuestion
from schemeverify.verification.trusted.guarantees import confirm_guarantee
from schemeverify.verification.trusted.order_question import order_question
from tests.advice.test_counting import covered_pairs
from tests.campaigns.trials import run_trials
from tests.support.open_rules import assert_same_steps
from tests.support.random_shop_floors import small_shop_floor, with_parameters

CLOCKS, PAIRS_OF_RUNS, SETS_OF_RATES, MOST_STATES = 10, 12, 6, 150
MOST_COUNT, TIMES = 6, np.linspace(0, 8, 17)


def network(tables, parameters=None):
    stations, classes, sources, limits = tables
    return sv.network(stations, classes, sources=sources, limits=limits, parameters=parameters)


def brief():
    return Budget().within(SECOND // 3)


def pairs_of_runs(asked, rng):
    """Times are small whole numbers, so that ties and zeros are common."""
    for _ in range(PAIRS_OF_RUNS):
        times = rng.choice([(0, 1), (0, 1, 1, 2, 3, 9), range(1, 30)])
        clocks = {event: rng.choices(times, k=CLOCKS) for event in asked.slow.events}
        shorter = {e: [rng.randint(0, time) for time in clocks[e]] for e in asked.question.faster}
        routing = {
            event.name: [outcome.name for outcome in rng.choices(event.outcomes, k=CLOCKS)]
            for event in asked.slow.rules.events
            if event.outcomes[1:]
        }
        slow = sv.epochs(asked.slow, clocks, routing=routing)
        yield slow, sv.epochs(asked.fast, clocks | shorter, routing=routing)


def goal_at(time, goal, model, epochs):
    """More is better. `jobs` is `always` safe only where every arrival stays until it exits."""
    if not goal.minimize:
        return bisect_right(epochs[goal.name], time)
    came = sum(bisect_right(epochs[e], time) for e in model.events if e.endswith(".arrival"))
    return bisect_right(epochs["exit"], time) - came - goal.measure(model)(model.initial)


def check_runs(asked, goals, rng, tally):
    for slow, fast in pairs_of_runs(asked, rng):
        moments = {time for run in (slow, fast) for times in run.values() for time in times}
        for goal in goals:
            for time in moments:
                before = goal_at(time, goal, asked.slow, slow)
                assert goal_at(time, goal, asked.fast, fast) >= before, (goal, asked.question)
        tally["pairs of runs"] += 1


def arcs_of(model, goal):
    """The states, and each step's ends, event, weight and count of the goal; None if too many."""
    states, numbers, arcs = [model.initial], {model.initial: 0}, []
    for source, state in enumerate(states):
        active = model.event_list(state)
        for step in steps_of(active):
            clocks, speed, routing = active[step.event]
            if (target := model.successor(state, step)) not in numbers:
                numbers[target] = len(states)
                states.append(target)
            weight = float(clocks * speed * dict(routing)[step.outcome])
            count = 0 if goal.minimize else goal.occurrences(model, state, step)
            arcs.append((source, numbers[target], step.event, weight, count))
        if len(states) > MOST_STATES:
            return None
    measure = goal.measure(model) if goal.minimize else lambda _: 0
    return [-float(measure(state)) for state in states], arcs


def long_run(chain, rates):
    """The goal's long-run value from the first state, by repeated squaring. More is better."""
    values, arcs = chain
    reward, flows = np.array(values), np.zeros((len(values), len(values)))
    for source, target, event, weight, count in arcs:
        flows[source, target] += weight * rates[event]
        reward[source] += weight * rates[event] * count
    step = np.eye(len(values)) + (flows - np.diag(flows.sum(1))) / (1 + 2 * flows.sum(1).max())
    for _ in range(60):
        step = step @ step
        step /= step.sum(1, keepdims=True)
    return step[0] @ reward


def chances_of_reaching(chain, rates, bounds):
    """At each of `TIMES`, the chance that the goal is at least each bound. More is better.

    The goal is the state's value plus the count so far, which stops growing at `MOST_COUNT`.
    """
    values, arcs = chain
    size, counts = len(values), range(MOST_COUNT + 1)
    entries = [(0.0, 0, 0)]
    for source, target, event, weight, count in arcs:
        for n in counts:
            start, end = n * size + source, min(n + count, MOST_COUNT) * size + target
            entries += [(weight * rates[event], end, start), (-weight * rates[event], start, start)]
    flows, *places = zip(*entries, strict=True)
    goal = np.add.outer(counts, values).ravel()
    generator = coo_array((flows, places), shape=(goal.size, goal.size)).tocsr()
    start = np.eye(1, goal.size)[0]
    laws = expm_multiply(generator, start, TIMES[0], TIMES[-1], len(TIMES))
    return laws @ np.greater_equal.outer(goal, bounds)


def is_ordered_at_all_times(slow, fast, rates, raised):
    bounds = sorted({*slow[0], *fast[0], *range(MOST_COUNT + 1)})
    gain = chances_of_reaching(fast, raised, bounds) - chances_of_reaching(slow, rates, bounds)
    return gain.min() > -1e-9


def check_chains(question, found, rng, tally):
    asked = question.asked
    slow, fast = (arcs_of(model, question.goal) for model in (asked.slow, asked.fast))
    if not (slow and fast):
        tally["chains too large to solve"] += 1
        return

    def raised(rates, factor):
        return {e: rate * factor if e in question.faster else rate for e, rate in rates.items()}

    def gain(rates, factor):
        return long_run(fast, raised(rates, factor)) - long_run(slow, rates)

    if found.harm:
        rates = dict.fromkeys(asked.slow.events, 1) | dict(found.harm.rates)
        harm = gain({e: float(rate) for e, rate in rates.items()}, float(found.harm.factor))
        assert harm < 1e-9, ("no harm", question.goal, asked.question)
        tally["pairs of chains"] += 1
        # Harm that shows this early shows too that the comparison at finite times can fail.
        rates = {event: float(rate) for event, rate in rates.items()}
        ordered = is_ordered_at_all_times(
            slow, fast, rates, raised(rates, float(found.harm.factor))
        )
        tally["harms that show at finite times"] += not ordered
        return
    for _ in range(SETS_OF_RATES):
        rates = {event: 4 ** rng.uniform(-2, 2) for event in asked.slow.events}
        factor, claim = rng.uniform(1, 4), (found.level, question.goal, asked.question)
        assert gain(rates, factor) > -1e-8, claim
        tally["pairs of chains"] += 1
        if found.level is not Level.LONG_RUN:
            assert is_ordered_at_all_times(slow, fast, rates, raised(rates, factor)), claim
            tally[f"pairs of chains at finite times, for {found.level}"] += 1


def counting_trial(seed, tally):
    for rng, small, big, faster in covered_pairs(seed, 3):
        asked = order_question(small, big, Question(tuple(faster), (), small.events), ())
        goals = (*map(Goal, (*small.events, *small.induced)), JOBS)
        safe = [goal for goal in goals if counting_gives_always(GoalQuestion(asked, goal))]
        check_runs(asked, safe, rng, tally)
        tally["changes safe by counting"] += 1


def level_trial(seed, tally):
    rng, model = random.Random(seed), network(small_shop_floor(seed))
    if not model.event_list(model.initial):
        return
    for change in rng.choices(changes_of(model), k=2):
        goal = rng.choice([Goal("exit"), JOBS, Goal(rng.choice([*model.events, *model.induced]))])
        try:
            question = change.question(model, goal)
        except sv.InputError:
            continue
        known = shared_by_speedups([question], brief()) if change.kind == "faster" else Known()
        found = level_of(question, {}, known, brief())
        tally[f"level {found.level}"] += 1
        if found.level is Level.UNKNOWN:
            continue
        confirm_guarantee(question, {}, found, known.earlier, Budget())
        check_chains(question, found, rng, tally)
        if found.level is Level.ALWAYS:
            check_runs(question.asked, [goal], rng, tally)


def open_rules_trial(seed, tally):
    """Proofs for all values read the open rules, which must take the steps of each instance."""
    rng = random.Random(seed)
    tables, parameters = with_parameters(small_shop_floor(seed), seed)
    model = network(tables, parameters)
    for name in parameters:
        for value in range(4):
            try:
                rules, instance = (
                    model.rules_for_all([name]),
                    model.with_parameters(**{name: value}),
                )
            except sv.InputError:  # the value is impossible, or it decides the layout of the state
                continue
            assert_same_steps(rules, instance, rng)
            tally["instances of open rules"] += 1


def for_all_trial(seed, tally):
    """A proof for all values of a size must agree with the runs of its instances."""
    rng = random.Random(seed)
    # With classes, the solver seldom finishes in the time that it is given here.
    floors = (small_shop_floor(f"{seed}/{attempt}") for attempt in itertools.count())
    tables, parameters = with_parameters(next(it for it in floors if not it[1]), seed)
    if not parameters:
        return
    model, name = network(tables, parameters), rng.choice(list(parameters))
    watched, instances = rng.choice([*model.events, "exit"]), []
    for value in range(5):
        with suppress(sv.InputError):
            instances.append(model.with_parameters(**{name: value}))
    try:
        raised = sv.compare(model, model, for_all=name, watch=watched, guarantees=False, timeout=5)
    except sv.InputError:  # the parameter decides the layout of the state
        return
    tally[f"compare for all {raised.verdict}"] += 1
    for pair in itertools.combinations(instances, 2) if raised.verdict is Verdict.HOLDS else ():
        asked = order_question(*pair, Question((), (), (watched,)), ())
        check_runs(asked, [Goal(watched)], rng, tally)
        tally["instances of proofs for all"] += 1
    verdict = sv.check(model, for_all=name, timeout=3).verdict
    tally[f"check for all {verdict}"] += 1
    for instance in instances if verdict is Verdict.HOLDS else ():
        found = sv.check(instance, engine="explicit", max_states=400, timeout=1)
        assert found.verdict is not Verdict.FAILS, instance.parameters
        asked = order_question(instance, None, Question(instance.events, (), instance.events), ())
        check_runs(asked, [Goal(event) for event in instance.events], rng, tally)
        tally["instances of proofs for all"] += 1


def trial(seed, tally):
    counting_trial(seed, tally)
    level_trial(seed, tally)
    open_rules_trial(seed, tally)
    if seed % 3 == 0:
        for_all_trial(seed, tally)
    tally["seeds"] += 1


if __name__ == "__main__":
    run_trials(trial)
