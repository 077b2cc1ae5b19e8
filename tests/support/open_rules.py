"""Compare a network's rules for all values of its parameters with its rules at one value.

The compiler gives simpler rules for one server, a batch of one or a route that is never taken. A
proof for all values is about the general rules, so at such values the two must take the same steps.
"""

from collections import Counter

from schemeverify.model.base import Origin
from schemeverify.model.expressions import constant
from schemeverify.model.interpreter import RulesModel
from schemeverify.model.substitution import substituted
from schemeverify.results.steps import Step

STEPS = 150


def assert_same_steps(rules, instance, rng):
    """On one random walk. `rules` are open in some parameters, which `instance` fixes."""
    values = {it.name: constant(instance.parameters[it.name]) for it in rules.open_parameters}
    models = RulesModel(Origin(""), substituted(rules, values), {}), instance
    states, path = [model.initial for model in models], []
    for _ in range(STEPS):
        general, own = (model.event_list(s) for model, s in zip(models, states, strict=True))
        assert _weights(general) == _weights(own), (dict(instance.parameters), path)
        if not (running := [event for event, activity in own.items() if activity.speed]):
            return
        event = rng.choice(running)
        route = rng.randrange(len(own[event].routing))
        steps = [Step(event, active[event].routing[route][0]) for active in (general, own)]
        path.append(str(steps[1]))
        taken = list(zip(models, states, steps, strict=True))
        one, other = (+Counter(model.inductions(s, step)) for model, s, step in taken)
        assert one == other, (dict(instance.parameters), path)
        states = [model.successor(s, step) for model, s, step in taken]


def _weights(event_list):
    """Without the names of outcomes, since a certain one has none."""
    return {
        event: (clocks, speed, [chance for _, chance in routing])
        for event, (clocks, speed, routing) in event_list.items()
    }
