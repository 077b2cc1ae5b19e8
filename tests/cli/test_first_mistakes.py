"""What a newcomer gets wrong, or would misread, and what the commands then say."""

import pytest

import schemeverify as sv
from schemeverify.report.lesson import write_lesson
from schemeverify.report.page import Page

RULES = """
induced = ["left"]
[parameters]
k = 2
[variables]
n = { initial = 0, min = 0, max = "k" }
[events.arrival]
when = "n < k"
update = { n = "n + 1" }
[events.service]
clocks = "n"
update = { n = "n - 1", left = 1 }
time = "exponential(rate=1)"
"""
NETWORK = """
[stations.mill]
service = "exponential(rate=1)"
jobs = 1
next = "drill"
[stations.drill]
service = "exponential(rate=2)"
"""
TIME = 'time = "exponential(rate=1)"'


@pytest.mark.parametrize(
    ("text", "old", "new", "advice"),
    [
        (RULES, TIME, "rate = 1", "did you mean 'time'?"),
        (RULES, TIME, "time = 1", "expected a law in quotes"),
        (RULES, "rate=1", "rate=n", "put that part in 'clocks' or 'speed'"),
        (RULES, "rate=1)", "rate=", "incomplete"),
        (RULES, '{ n = "n + 1" }', '"n = n + 1"', "as a table"),
        (RULES, "k = 2", 'k = 2\nassume = ["k > 0"]', "belongs at the top"),
        (RULES, TIME, 'invariants = ["n <= k"]', "belongs at the top"),
        (NETWORK, "jobs = 1", "buffer = 1", "did you mean 'capacity'?"),
        (NETWORK, "jobs = 1", 'discipline = "FIFO"', "did you mean 'fcfs'?"),
        (NETWORK, '"drill"', '"exit"', "no name for the exit"),
    ],
    ids=range(10),
)
def test_a_mistake_in_a_file_comes_with_advice(text, old, new, advice, cli, write):
    finished = cli("check", write(text.replace(old, new)))
    assert finished.status == 2
    assert advice in finished.err


@pytest.mark.parametrize(
    ("words", "advice"),
    [
        ("check shop", "did you mean 'shop.toml'?"),
        ("check shop.toml --faster service", "'mill.service' or 'drill.service'?"),
        ("markov steady shop.toml --mean jobs --mean mill.jobs", "once for each"),
        ("simulate shop.toml --until 1 --reach true --reach false", "once for each"),
        ("check shop.toml --timeout 1m", "expected a positive number"),
        ("recheck shop.toml info.json", "only a result of check"),
    ],
)
def test_a_mistake_in_a_command_comes_with_advice(words, advice, cli, write):
    write(cli("info", write(NETWORK, "shop.toml"), "--json").out, "info.json")
    finished = cli(*words.split())
    assert finished.status == 2
    assert advice in finished.err


def test_a_second_time_does_not_replace_the_first(cli):
    finished = cli(
        "markov", "transient", "loss-queue", "--time=1", "--time=2,3", "--mean=n", "--json"
    )
    assert len(finished.json["series"]) == 3


@pytest.mark.parametrize(
    "words",
    ["info", "strings", "judge arrival arrival", "extract --clocks arrival=1", "recheck r.json"],
)
def test_a_warning_is_shown_once_by_each_command(words, cli, write):
    name = write(f'assume = ["k > 2"]{RULES}')
    write(cli("check", name, "--json").out, "r.json")
    command, *rest = words.split()
    assert cli(command, name, *rest).err.count("k > 2 is false") == 1


@pytest.mark.parametrize("options", [[], ["--for-all", "k"]])
def test_a_negative_count_goes_by_the_users_name(options, cli, write):
    name = write('assume = ["k >= 1"]' + RULES.replace("left = 1", 'left = "n - 2"'))
    finished = cli("check", name, "--watch", "left", *options)
    assert finished.status == 2
    assert "update.left: left occurs -1 times" in finished.err
    assert "due" not in finished.err


@pytest.mark.slow
@pytest.mark.parametrize(
    ("assume", "link", "covers"),
    [
        ("k >= 1", {}, "(k >= 1 in both models), with BIG's k no smaller than SMALL's"),
        ("k >= 2", {"k": "k + 1"}, "(k >= 1 in SMALL; k >= 2 in BIG), with BIG's k = k + 1"),
    ],
)
def test_what_a_comparison_covers(assume, link, covers):
    small, big = (sv.loads(f'assume = ["{claim}"]{RULES}') for claim in ("k >= 1", assume))
    result = sv.compare(small, big, for_all="k", link=link)
    assert result.earlier.covers == f"all clock times, and all k {covers}"


def test_a_narrow_terminal_gets_one_run_below_the_other():
    model, pages = sv.load("loss-queue"), {width: Page(width) for width in (60, 110)}
    for page in pages.values():
        write_lesson(page, model, sv.check(model))
    narrow, wide = (str(page).partition("The same events, in two")[2] for page in pages.values())
    assert " | " in wide
    assert " | " not in narrow
    assert max(map(len, narrow.splitlines())) <= 60
    assert narrow.count("n=") == wide.count("n=")


def test_an_event_that_a_short_run_never_saw(cli):
    assert "no interval: arrival, service" in cli("simulate", "loss-queue", "--until", "1/1000").err


def test_a_range_with_a_colon(cli):
    assert "FIRST..LAST" in cli("sweep", "check", "loss-queue", "--vary", "k=1:3").err


@pytest.mark.parametrize(
    ("law", "warning"),
    [
        ("lognormal(50, 30)", "about 10^217; if you meant lognormal(mean=50, sd=30)"),
        ("lognormal(10, 0.5)", "lognormal(mu=10, sigma=0.5), whose mean is about 24,959;"),
        ("weibull(100, 1.5)", "about 1.49; if you meant weibull(scale=100, shape=1.5)"),
        ("lognormal(1e99, 1e99)", "if you meant"),
        ("lognormal(mu=50, sigma=30)", None),
        ("lognormal(3.5, 1.2)", None),
        ("lognormal(-2, 3)", None),
        ("weibull(1.5, 100)", None),
        ("uniform(30, 50)", None),
    ],
)
def test_arguments_without_names_are_questioned_only_if_they_look_misread(law, warning):
    found = sv.loads(NETWORK.replace("exponential(rate=2)", law)).origin.warnings
    assert [warning in it for it in found] == [True] * bool(warning)


@pytest.mark.parametrize(
    ("law", "rate"), [("poisson(rate=5)", "5"), ("Poisson(1/3)", "1/3"), ("poisson(mean=5)", "...")]
)
def test_poisson_arrivals_are_spelt_out(law, rate, cli, write):
    finished = cli("info", write(NETWORK.replace("exponential(rate=2)", law)))
    assert f"for Poisson arrivals write exponential(rate={rate})" in finished.err


def test_a_message_gives_a_law_in_decimals_but_its_exact_text_stays(cli, write):
    text = NETWORK.replace("exponential(rate=2)", "uniform(0.2, 1/3)")
    assert "uniform(low=0.2, high=1/3)" in cli("markov", "steady", write(text)).err
    assert str(sv.loads(text).times["drill.service"]) == "uniform(low=1/5, high=1/3)"


@pytest.mark.parametrize("command", ["compare --no-guarantees", "sweep compare --workers 1"])
def test_big_may_add_to_a_size_that_the_file_leaves_out(command, cli, write):
    words = *command.split(), write(NETWORK), "--set", "mill.jobs=3", "--big"
    assert cli(*words, "drill.servers=drill.servers+1").status == 0
    assert cli(*words, "mill.jobs=mill.jobs-1").status == 1
    misspelt = cli(*words, "dril.servers=2")
    assert "did you mean 'drill.servers'?" in misspelt.out + misspelt.err


def test_a_plus_sign_does_not_add(cli, write):
    model = write(NETWORK + "batch = 6\ncapacity = 8")
    said = cli("compare", model, "--big", "drill.capacity=+5").err
    assert "sets drill.capacity to 5; to add, write drill.capacity=drill.capacity+5" in said
    assert "is 5, too small for a batch of 6" in said


def test_recheck_says_when_it_is_given_the_wrong_files(cli, write):
    write(cli("check", write(NETWORK, "shop.toml"), "--json").out, "saved.json")
    swapped = cli("recheck", "saved.json", "shop.toml")
    assert swapped.status == 2
    assert "comes last: schemeverify recheck shop.toml saved.json" in swapped.err
    edited = cli("recheck", write(NETWORK.replace("jobs = 1", "jobs = 2")), "saved.json")
    assert edited.status == 1
    assert edited.out.startswith("Rejected: the model is not the one that the result was saved for")


@pytest.mark.parametrize(
    ("big", "advice"),
    [
        ("calls.toml", "write load('calls.toml')"),
        ({"k": 3}, "write model.with_parameters(k=3)"),
        ({"mill.jobs": 3}, "write model.with_parameters(**{'mill.jobs': 3})"),
    ],
)
def test_what_is_not_a_model_is_told_how_to_become_one(big, advice):
    with pytest.raises(sv.InputError) as raised:
        sv.compare(sv.loads(NETWORK), big=big)
    assert str(raised.value).endswith(advice)


def test_the_assumption_that_is_suggested_excludes_the_faulty_value(cli, write):
    suggested = 'assume = ["k >= 1"]'
    assert f"such as {suggested} at the top" in cli("check", write(RULES), "--for-all", "k").err
    assert cli("check", write(suggested + RULES), "--for-all", "k").status == 0


def test_a_failed_property_is_denied_in_plain_words(cli):
    said = cli("compare", "shutoff-queue", "--small", "k=2", "--big", "k=1").out
    assert "fails  some event asked about can be later in BIG" in said


def test_a_wrapped_item_of_a_list_hangs():
    page = Page(12)
    page.say("  one two three four five")
    assert str(page).splitlines() == ["  one two", "    three", "    four", "    five"]
