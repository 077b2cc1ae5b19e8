"""The report of `markov threshold`."""

from __future__ import annotations

from schemeverify.report.digits import exact
from schemeverify.report.estimates import with_interval
from schemeverify.report.page import Page, count
from schemeverify.report.summary import write_subject
from schemeverify.results.estimates import Estimate
from schemeverify.results.solutions import (
    ThresholdResult,
)

_CLEARLY_BELOW = 0.95  # by more than the bias of a threshold


def write_threshold(page: Page, result: ThresholdResult) -> None:
    """The result holds multiples of its direction. They are shown as total arrival rates."""
    rates = {event: rate for event, rate in result.direction.items() if rate}
    total = sum(rates.values())
    scaled = "the total arrival rate" if len(rates) > 1 else f"the rate of {next(iter(rates))}"
    if result.load_bound == 0:
        page.answer("Unstable at every rate: some of the jobs that arrive can never leave.")
    elif result.value is None or result.low is None or result.high is None:
        page.answer("Unknown.", f"Reason: {result.reason}.")
    else:
        low = max(result.low, 0)  # Student's interval from few searches can reach below zero
        found = Estimate(*(it * float(total) for it in (result.value, low, result.high)))
        rate = with_interval(found, result.confidence)
        page.answer(f"Unstable once {scaled} passes about {rate}.")
    if result.load_bound:
        bound = f"{float(result.load_bound * total):.4g}"
        limit = f"The threshold cannot be above {bound}, where the load of {result.bottleneck} is 1"
        too_high = result.value is not None and result.value > result.load_bound
        page.say(f"{limit}, so the estimate is too high." if too_high else f"{limit}.")
        if result.high is not None and result.high < result.load_bound * _CLEARLY_BELOW:
            page.say("So the network turns unstable before any load reaches 1.")
    page.gap()
    write_subject(page, result.model)
    if len(rates) > 1:
        shares = ", ".join(f"{event} {exact(rate / total)}" for event, rate in rates.items())
        page.say(f"Shares of the arrivals: {shares}.")
    page.say(f"Seed {result.seed}. {count(result.steps, 'event')} were simulated.")
    if result.value:
        page.say(
            "The interval leaves out the bias of finite runs, which a larger --arrivals reduces."
        )
        page.say(f"The method assumes {result.assumes}.")
