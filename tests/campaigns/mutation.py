"""Break the trusted code in one place at a time, and list the breaks that no test notices.

python -m tests.campaigns.mutation [PATTERN ...] [--tests PATH ...] [--only REPORT] [--seconds S]

The tests are collected once, and traced to see which of them reach each line. Each mutant then runs
in a forked process against those tests, the quickest first. The exit status is 1 if a mutant
survives that no file in `harmless` explains. The general tools start a test run for each
mutant, which takes several times as long.
"""

import argparse
import multiprocessing
import os
import pickle
import signal
import sys
import time
from collections import Counter
from pathlib import Path

import coverage
import pytest
from _pytest.runner import runtestprotocol

from tests.campaigns.mutants import TRUSTED, harmless_mutants, mutants_in

TESTS = [
    "tests/verification",
    "tests/advice",
    "tests/model",
    "tests/scheme",
    "tests/formats/test_naming.py",
]
PYTEST = ["-q", "-n0", "-p", "no:cacheprovider", "--tb=no", "--hypothesis-profile=mutants"]
LIBRARIES = ("flint", "networkx", "scipy.sparse.linalg", "sympy", "z3")


def in_a_fork(work):
    """What `work` returns, or None if its process dies. Nothing that it changes is kept."""
    reading, writing = os.pipe()
    if (child := os.fork()) == 0:
        try:
            with os.fdopen(writing, "wb") as pipe:
                pickle.dump(work(), pipe)
        finally:
            os._exit(0)
    os.close(writing)
    with os.fdopen(reading, "rb") as pipe:
        answer = pipe.read()
    os.waitpid(child, 0)
    return pickle.loads(answer) if answer else None


def outcomes(tests):
    """Run tests in turn. Yields whether each one passed, failed or was skipped."""
    for test, following in zip(tests, [*tests[1:], None], strict=True):
        found = {it.outcome for it in runtestprotocol(test, log=False, nextitem=following)}
        yield next(it for it in ("failed", "skipped", "passed") if it in found)


def trace(tests, paths):
    """For each line, the processor time and the number of each passing test that runs it."""
    tracer = coverage.Coverage(data_file=None, include=[str(path) for path in paths])
    seconds, running = {}, outcomes(tests)
    with tracer.collect():
        for number, test in enumerate(tests):
            tracer.switch_context(str(number))
            began = time.process_time()
            if (outcome := next(running)) == "passed":
                seconds[str(number)] = time.process_time() - began
            elif outcome == "failed":
                say(f"fails without any mutant: {test.nodeid}")
    return {
        (path, line): sorted((seconds[it], int(it)) for it in numbers if it in seconds)
        for path in paths
        for line, numbers in tracer.get_data().contexts_by_lineno(str(path)).items()
    }


def say(line):
    os.write(REPORT, f"{line}\n".encode())


REPORT = os.dup(1)  # pytest captures the standard output while tests run


class Campaign:
    """A plugin that takes the place of pytest's loop over the tests."""

    def __init__(self, mutants, seconds, processes):
        self.mutants, self.seconds, self.processes = mutants, seconds, processes
        self.fates = {}

    def pytest_runtestloop(self, session):
        if session.testsfailed:
            raise session.Interrupted("the tests could not be collected")
        for library in LIBRARIES:
            __import__(library)
        self.tests = session.items
        self.reaching = in_a_fork(lambda: trace(self.tests, {it.path for it in self.mutants}))
        Campaign.running = self
        with multiprocessing.get_context("fork").Pool(self.processes) as pool:
            fates = pool.imap(Campaign.fate_of, range(len(self.mutants)))
            for mutant, (fate, killer) in zip(self.mutants, fates, strict=True):
                self.fates[mutant.name] = fate
                say("\t".join([fate, mutant.name, f"line {mutant.line}", killer]))
        return True

    @staticmethod
    def fate_of(number):
        self = Campaign.running
        mutant, spent, tests = self.mutants[number], 0, []
        for cost, test in self.reaching.get((mutant.path, mutant.line), ()):
            if spent < self.seconds:
                tests.append(self.tests[test])
                spent += cost
        if not tests:
            return "unreached", ""

        def attempt():
            multiprocessing.current_process().daemon = False  # tests start processes too
            try:
                mutant.install()
            except ValueError as error:
                return "unreached", f"it cannot be installed: {error}"
            # Processor time, so that a busy machine does not stop a mutant that would survive.
            signal.setitimer(signal.ITIMER_PROF, 3 * spent + 30)
            for test, outcome in zip(tests, outcomes(tests), strict=True):
                if outcome == "failed":
                    return "killed", test.nodeid
            return "survived", ""

        return in_a_fork(attempt) or ("endless", "")


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("patterns", nargs="*", default=TRUSTED)
    parser.add_argument("--tests", nargs="+", default=TESTS)
    parser.add_argument("--only", type=Path, help="just the mutants that this report left alive")
    parser.add_argument("--seconds", type=float, default=10, help="of tests, for each mutant")
    parser.add_argument("--processes", type=int)
    given = parser.parse_args()

    mutants = mutants_in(given.patterns)
    if given.only:
        rows = [line.split("\t") for line in given.only.read_text(encoding="utf-8").splitlines()]
        alive = {row[1] for row in rows if row[0] in ("survived", "unreached")}
        mutants = [mutant for mutant in mutants if mutant.name in alive]
    campaign = Campaign(mutants, given.seconds, given.processes)
    pytest.main([*PYTEST, *given.tests], [campaign])

    harmless = harmless_mutants()
    alive = [name for name, fate in campaign.fates.items() if fate in ("survived", "unreached")]
    unexplained = [name for name in alive if name not in harmless]
    say(f"{dict(Counter(campaign.fates.values()))}, of which unexplained: {len(unexplained)}")
    for name in unexplained:
        say(f"  {name}")
    return bool(unexplained) or len(campaign.fates) < len(mutants)


if __name__ == "__main__":
    sys.exit(main())
