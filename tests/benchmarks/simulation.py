"""Print the figures of docs/simulation.md: python -m tests.benchmarks.simulation

The simulator's rows of docs/benchmarks.md are here too.
"""

from statistics import median

import schemeverify as sv
from tests.benchmarks import peers
from tests.support import known_queues as queues
from tests.support import lines

EVENTS, CIW_EVENTS = 10_000_000, 200_000
CLASSES = {"short": (0.3, 2), "medium": (0.3, 1), "long": (0.2, 0.8)}  # arrival and service rates


def onward(stations):
    return [[float(to == at + 1) for to in range(stations)] for at in range(stations)]


def ciw_line(stations, rate, waiting="float('inf')"):
    return (
        f"arrival_distributions=[Exponential(0.7)] + [None] * {stations - 1},"
        f"service_distributions=[Exponential({rate})] * {stations},"
        f"number_of_servers={[1] * stations}, routing={onward(stations)},"
        f"queue_capacities=[float('inf')] + [{waiting}] * {stations - 1}"
    )


def unlimited_line(stations):
    text = ""
    for at in range(stations):
        text += f'[stations.s{at}]\nservice = "exponential(rate=1)"\n'
        text += 'arrivals = "exponential(rate=0.7)"\n' * (at == 0)
        text += f'next = "s{at + 1}"\n' * (at + 1 < stations)
    return text


def three_classes(discipline):
    """Each class passes three stations in turn. Gives the model, and the same for Ciw."""
    ranked, text = discipline == "priority", ""
    for at in range(3):
        text += f'[stations.s{at}]\ndiscipline = "{discipline}"\n'
        for rank, (name, (arrivals, service)) in enumerate(CLASSES.items(), 1):
            text += f'[classes.{name}{at}]\nstation = "s{at}"\n'
            text += f'service = "exponential(rate={service})"\n' + f"priority = {rank}\n" * ranked
            text += f'arrivals = "exponential(rate={arrivals})"\n' * (at == 0)
            text += f'next = "{name}{at + 1}"\n' * (at < 2)
    each = f"for name, rates in {CLASSES}.items()"
    return text, (
        f"arrival_distributions={{name: [Exponential(rates[0]), None, None] {each}}},"
        f"service_distributions={{name: [Exponential(rates[1])] * 3 {each}}},"
        f"routing={{name: {onward(3)} {each}}}, number_of_servers=[1] * 3,"
        f"priority_classes={ {name: rank * ranked for rank, name in enumerate(CLASSES)} }"
    )


def timed_run(bench, text, events_per_time):
    until = round(EVENTS / events_per_time)
    ours, result = bench.run("simulate", bench.saved(text), "--until", until)
    assert result["complete"] and abs(result["steps"] / EVENTS - 1) < 0.02
    return ours, result["steps"] / ours.seconds


def against_ciw(bench):
    for name, text, network, events_per_time in [
        ("5 stations, blocking after service", lines.timed_network(5), ciw_line(5, 1.1, 3), 4.2),
        ("20 unlimited stations", unlimited_line(20), ciw_line(20, 1), 14.7),
        ("3 classes at 3 stations, first come first served", *three_classes("fcfs"), 3.2),
        ("The same with priorities", *three_classes("priority"), 3.2),
    ]:
        ours, rate = timed_run(bench, text, events_per_time)
        if ciw := peers.ciw(network, CIW_EVENTS / events_per_time):
            assert abs(int(ciw.output) / CIW_EVENTS - 1) < 0.02
            theirs = int(ciw.output) / ciw.seconds
            yield name, ours, f"{rate:,.0f}", f"{theirs:,.0f}", f"{rate / theirs:.0f}×"
        else:
            yield name, ours, f"{rate:,.0f}", "not installed", ""


def long_lines(bench):
    short, long = (timed_run(bench, unlimited_line(n), 0.7 * (n + 1))[0] for n in (20, 200))
    ratios = f"{long.seconds / short.seconds:.1f}×, {long.megabytes / short.megabytes:.1f}×"
    yield "Unlimited stations in a line", short, long, ratios


def coverage():
    print(f"| Queue | {' | '.join(queues.METHODS)} | variance reduction | bias |")
    for name, known in queues.known_queues().items():
        found = {m: queues.estimates(known, m, range(1000))[0] for m in queues.METHODS}
        cells = [f"{queues.coverage(each, known.value):.1%}" for each in found.values()]
        plain, controlled = found["batches"], found["control variates"]
        cells.append(f"{queues.variance(plain) / queues.variance(controlled):.1f}")
        error = sum(e.estimate for e in controlled) / len(controlled) / known.value - 1
        cells.append(f"{error:+.2%} ({queues.bias(controlled, known.value):+.1f} s.e.)")
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


def warnings():
    print("| Queue | `--until` | missed | warned | missed with no warning |")
    for name, trial in queues.trials().items():
        shares = [f"{share:.1%}" for share in queues.outcomes(trial, range(200))]
        print(f"| {name} | {trial[-1]:,} | {' | '.join(shares)} |", flush=True)


def chosen_lengths():
    print("| Queue | covered | median events | fell short |")
    for name, known in queues.known_queues().items():
        results = [sv.simulate(known.model, seed=seed, mean=known.measure) for seed in range(300)]
        covered = queues.coverage([r.mean[known.measure] for r in results], known.value)
        short = sum(bool(r.precision.shortfall) for r in results) / len(results)
        steps = median(r.steps for r in results)
        print(f"| {name} | {covered:.1%} | {steps / 1e6:.1f} million | {short:.0%} |", flush=True)


def importance():
    model, exact = sv.load("unlimited-queue"), queues.overflow_chance(12, 10)
    asked = {"until": 10, "reach": "n >= 12", "importance": queues.SWAPPED}
    results = [sv.simulate(model, seed=seed, **asked) for seed in range(200)]
    found = [result.probability for result in results]
    silent = [not (r.warnings or r.probability.low <= exact <= r.probability.high) for r in results]
    print(
        f"exact {exact:.4g}, bias {queues.bias(found, exact):+.1f} s.e., "
        f"coverage {queues.coverage(found, exact):.1%}, "
        f"warned {sum(bool(r.warnings) for r in results) / len(results):.1%}, "
        f"missed with no warning {sum(silent) / len(results):.1%}, "
        f"variance reduction {exact * (1 - exact) / 1000 / queues.variance(found):.0f}"
    )


if __name__ == "__main__":
    coverage()
    warnings()
    chosen_lengths()
    importance()
