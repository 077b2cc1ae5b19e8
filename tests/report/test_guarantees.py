"""The words for a guarantee, and the catalog's paradoxes."""

import re
import shlex
from dataclasses import replace
from fractions import Fraction

import pytest

import schemeverify as sv
from schemeverify import Effect, Guarantee, Harm, Level
from schemeverify.formats.catalog import catalog_files
from schemeverify.report.guarantees import guarantee_in_words

HARM = Harm({"a": Fraction(1, 2)}, Fraction(2), Fraction(2, 3), Fraction(1, 3))


def words(level, goal="exit", **fields):
    return guarantee_in_words("speeding up a", goal, Guarantee(level, **fields))


def solved(before, after):
    return Effect(before, after, None, None, "markov")


def station(service, **more):
    return sv.network({"s": {"arrivals": "exponential(rate=1)", "service": service, **more}})


def test_no_two_levels_share_a_headline():
    openings = [words(level)[0].partition(":")[0] for level in Level]
    assert len(set(openings)) == len(Level)


@pytest.mark.parametrize(
    ("effect", "said"),
    [
        (solved(4.4812, 4.5991), "rises from 4.48 to 4.60, by 2.63%."),
        (solved(1.00012, 1.00001), "falls from 1.0001 to 1.0000, by 0.011%."),
        (solved(1, 1 + 1e-9), "rises from 1.00000 by too little to show."),
        (solved(0, 0), "stays at 0."),
        (solved(0.9999, 20), "rises from 1.00 to 20.0, by 1,900%."),
        (solved(0, 2), "rises from 0 to 2.00."),
        (
            Effect(4.48, 4.6, 0.1012, 0.1388, "simulation"),
            "rises by between 0.101 and 0.139, or 2.25% to 3.10% (simulated",
        ),
        (Effect(4.48, 4.2, -0.411, -0.149, "simulation"), "and falls by between 0.14"),
        (Effect(4.48, 4.6, -0.01, 0.25, "simulation"), "no clear change"),
        (Effect(4.48, 4.6, None, None, "simulation", "it is rare"), "difference: it is rare."),
    ],
)
def test_an_effect_shows_what_is_known(effect, said):
    line = words(Level.ALWAYS, effect=effect)[1]
    assert said in line
    assert ("rises" in line) == (said.startswith(("rises", "about")))


@pytest.mark.parametrize(
    ("effect", "headline"),
    [
        (solved(2, 1), "and does so at your numbers."),
        (solved(1, 2), "though it does not at your numbers."),
        (Effect(2, 1, -3, 1, "simulation"), "at some rates."),
        (None, "at some rates."),
    ],
)
def test_harm_says_whether_the_file_is_harmed(effect, headline):
    lines = words(Level.CAN_HURT, harm=HARM, effect=effect)
    assert headline in lines[0]
    assert "(a=0.5) and a speed-up by a factor of 2, throughput is proved to fall" in lines[-1]


@pytest.mark.parametrize(
    ("by", "said"), [(2, "That harm is proved"), (3, "at your own rates (a=0.5) and a speed-up")]
)
def test_harm_is_spelt_out_unless_it_repeats_the_effect(by, said):
    harm = replace(HARM, own_rates=True)
    assert said in words(Level.CAN_HURT, harm=harm, effect=solved(2, 1), by=Fraction(by))[-1]


def test_bounds_on_harm_are_still_bounds_when_rounded():
    harm = Harm(HARM.rates, HARM.factor, HARM.before, HARM.after, biases=((), ()))
    assert "from at least 0.666 to at most 0.334" in words(Level.CAN_HURT, harm=harm)[1]


def test_a_proof_for_other_laws_does_not_hide_a_harmful_effect():
    laws = {"exponential": ("a", "b"), "other_laws": ("b",)}
    lines = words(Level.EXPONENTIAL, "jobs", minimize=True, effect=solved(1, 2), **laws)
    assert lines[0].endswith("number of jobs, at any rates. But with your distributions it does.")
    assert "exponential times for a and b" in lines[2]
    assert "times for b are not exponential" in lines[3]


@pytest.mark.slow
def test_a_delay_of_another_event_is_not_harm():
    patient = {"capacity": 3, "when_full": "lose", "patience": "exponential(rate=1)"}
    result = sv.check(station("exponential(rate=1)", **patient), faster="s.service")
    assert result.verdict is sv.Verdict.FAILS
    for text in str(result), result._repr_html_():
        assert "Safe with exponential times: speeding up s.service cannot lower throughput" in text
        assert "That concerns only throughput. On some runs" in text
        assert "Not safe" not in text


@pytest.mark.slow
def test_the_order_of_two_laws_and_the_time_in_the_system():
    slow, fast = station("exponential(rate=2)"), station("exponential(rate=3)")
    better, worse = str(sv.compare(slow, fast)), str(sv.compare(fast, slow))
    assert "time in the system falls from 1.00 to 0.500" in better  # 1 / (μ - λ)
    assert "stochastically shorter" in better
    assert "have the order that Theorem 3.3" in better
    assert worse.startswith("Worse at your numbers: going from SMALL to BIG is found to raise")
    assert "stochastically longer" in worse
    assert "cannot be applied" in worse


def test_without_a_goal_the_report_says_how_to_name_one(cli):
    question = "check", "loss-queue", "--faster", "arrival"
    plain, skipped = cli(*question).out, cli(*question, "--no-guarantees").out
    assert plain.startswith("Not safe")
    assert ("--minimize" in plain, "--minimize" in skipped) == (True, False)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["cooling-oven", "shared-beds", "slow-helper"])
def test_a_paradox_hurts_at_its_own_numbers(name, cli, write):
    text = catalog_files()[name].read_text(encoding="utf-8")
    command = shlex.split(re.search(r"^# Paradox: (.*)", text, re.MULTILINE)[1])
    finished = cli(*command)
    assert (finished.status, finished.out[:9]) == (1, "Can hurt:")
    assert "That harm is proved in exact arithmetic." in finished.out
    saved = write(cli(*command, "--json").out)
    assert cli("recheck", name, saved).out.startswith("Confirmed: all")
