"""A sweep answers as the single commands do, wherever it runs and whatever befalls its workers."""

import csv
import io
import os
import re
import signal
import subprocess
import sys
from fractions import Fraction
from pathlib import Path
from xml.etree import ElementTree

import psutil
import pytest

import schemeverify as sv
from schemeverify.report.sweep_plots import sweep_plot
from schemeverify.report.sweeps import sweep_csv
from schemeverify.results.sweeps import Change, Point
from schemeverify.sweeps import grid, processes
from tests.support.paths import ROOT

HOLDS, FAILS, UNKNOWN = sv.Verdict

# It loses arrivals, and so is not monotone, exactly if `lossy` is not zero.
QUEUE = """
[parameters]
k = 2
lossy = 0
[variables]
n = { initial = 0, min = 0, max = "k" }
[events.arrival]
when = "lossy != 0 or n < k"
update = { n = "min(n + 1, k)" }
time = "exponential(1)"
[events.service]
when = "n > 0"
update = { n = "n - 1" }
time = "exponential(2)"
"""
GRID = {"k": "1..3", "lossy": [0, 1]}


@pytest.fixture
def queue(tmp_path):
    (tmp_path / "queue.toml").write_text(QUEUE)
    return str(tmp_path / "queue.toml")


@pytest.fixture
def answered(monkeypatch):
    """The values of the points that were given to a worker."""
    seen, answer = [], processes.Worker.answer

    def noting(worker, task):
        seen.append(dict(task.values))
        return answer(worker, task)

    monkeypatch.setattr(processes.Worker, "answer", noting)
    return seen


def workers_of(process):
    return [p for p in process.children() if "schemeverify.sweeps.worker" in p.cmdline()]


def at(done, action):
    """A progress function that acts when so many points are finished."""
    return lambda message: action() if message.startswith(f"{done} of") else None


def interrupt():
    raise KeyboardInterrupt


def test_each_point_is_what_check_answers(queue):
    result = sv.sweep("check", queue, vary=GRID)
    assert [tuple(point.values.values()) for point in result.points] == [
        (k, lossy) for k in (1, 2, 3) for lossy in (0, 1)
    ]
    for point in result.points:
        single = sv.check(sv.load(queue, **point.values))
        assert point.verdict is single.verdict
        assert point.verdicts == {name: found.verdict for name, found in single.conditions.items()}
    assert result.changes == tuple(
        Change(queue, "lossy", 0, 1, HOLDS, FAILS, {"k": k}) for k in (1, 2, 3)
    )


def test_each_point_is_what_simulate_answers(queue):
    asked = {"until": 200, "seed": 5, "mean": "n"}
    for point in sv.sweep("simulate", queue, vary={"k": range(1, 4)}, workers=1, **asked).points:
        single = sv.simulate(sv.load(queue, **point.values), **asked)
        assert (point.mean, point.throughput) == (single.mean, single.throughput)


def test_a_comparison_s_settings_may_use_the_names_that_vary(cli):
    words = "sweep compare shutoff-queue --vary k=2 --vary more=-1..1 --big k=k+more --workers 1"
    finished = cli(*words.split(), "--json")
    assert [point["verdict"] for point in finished.json["points"]] == ["fails", "holds", "holds"]
    assert finished.status == 1


def test_a_setting_of_big_may_use_a_parameter_that_does_not_vary():
    asked = {"vary": {"more": "-1,1"}, "small": {"k": 3}, "big": {"k": "k + more"}, "workers": 1}
    points = sv.sweep("compare", "shutoff-queue", **asked).points
    assert [point.verdict for point in points] == [FAILS, HOLDS]


def test_a_constant_that_the_file_leaves_open_can_vary(cli, write):
    prism = "ctmc const int k; module q n : [0..k]; [a] n<k -> 1:(n'=n+1); endmodule"
    finished = cli("sweep", "check", write(prism, "q.sm"), "--vary", "j=1,2", "--set", "k=2*j")
    assert finished.status == 0 and "holds at 2 of 2 points" in finished.out


@pytest.mark.parametrize(
    ("given", "values"),
    [
        ("1..3,7,inf", [1, 2, 3, 7, float("inf")]),
        ("0.1..0.3:0.1", [Fraction(1, 10), Fraction(2, 10), Fraction(3, 10)]),
        ("1..-1:-1", [1, 0, -1]),
        ("false,true", [False, True]),
        ([0.1, "1/3"], [Fraction(1, 10), Fraction(1, 3)]),
    ],
)
def test_values_are_exact(given, values):
    assert [point["x"] for point in grid.grid({"x": given}, 1)] == values


def test_a_change_spans_undecided_points_and_never_two_models():
    verdicts = {"a": [HOLDS, UNKNOWN, None, FAILS], "b": [HOLDS, HOLDS, UNKNOWN, HOLDS]}
    points = [Point(m, {"k": k}, v) for m in verdicts for k, v in enumerate(verdicts[m])]
    assert list(grid.changes(points)) == [Change("a", "k", 0, 3, HOLDS, FAILS, {})]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--vary k=3..1", "steps of 1 do not lead from 3 to 1"),
        ("--vary k=0..1:0.3", "do not lead"),
        ("--vary k=1..2:0", "do not lead"),
        ("--vary k=1..", "expected FIRST..LAST"),
        ("--vary k=1..inf", "inf is not allowed"),
        ("--vary k=1,1", "given twice"),
        ("--vary k=1..1e50", "from 1 to 100,000 values"),
        ("--vary k=1..1000 --vary j=1..1000", "1,000,000 points"),
        ("--vary k=1 --set k=2", "both set and varied"),
        ("--vary kk=1,2", "unknown parameter 'kk'; did you mean 'k'?"),
        ("--csv model.toml", "already reads or writes"),
        ("--csv nowhere/out.csv", "cannot write it"),
        ("--plot out.gif", "ends in .png, .svg or .pdf"),
        ("--journal notes.txt", "not the journal of a sweep"),
        ("--workers 2 --scheduler tcp://127.0.0.1:1", "cannot be used together"),
    ],
)
def test_bad_input(cli, write, words, message):
    write("mine", "notes.txt")
    finished = cli("sweep", "check", write(QUEUE), *words.split())
    assert (finished.status, finished.out) == (2, "")
    assert message in finished.err
    assert (Path("model.toml").read_text(), Path("notes.txt").read_text()) == (QUEUE, "mine")


def test_bad_arguments_from_python(queue):
    for command, model, options, message in [
        ("chek", queue, {}, "did you mean 'check'"),
        ("check", 3, {}, "paths or catalog names"),
        ("check", queue, {"until": 1}, "unknown option"),
        ("check", queue, {"vary": {"k": 3}}, "expected values"),
        ("check", queue, {"big": {"k": 3}}, "options of compare"),
        ("simulate", queue, {"reach": "n > 1"}, "needs --until"),
        ("simulate", queue, {"until": 1, "mean": lambda state: 1}, "cannot go to other processes"),
    ]:
        with pytest.raises(sv.InputError, match=message):
            sv.sweep(command, model, **options)


def test_bad_points_lose_no_others(cli, write):
    files = write(QUEUE), write("events = 3", "bad.toml"), "absent.toml"
    finished = cli("sweep", "check", *files, "--vary", "k=-1,1", "--json")
    found = [point.get("verdict") or point["error"] for point in finished.json["points"]]
    assert (found, finished.status) == (["input", "holds", *["input"] * 4], 2)


def test_a_limit_gives_unknown(cli, write):
    limited = "--vary", "k=2,9", "--engine", "explicit", "--max-states", 5, "--workers", 1
    finished = cli("sweep", "check", write(QUEUE), *limited)
    assert finished.status == 3 and "k=9: no violation in the first 5 states" in finished.out


def test_a_killed_worker_loses_nothing(queue):
    def kill():
        (worker,) = workers_of(psutil.Process())
        worker.kill()

    result = sv.sweep("check", queue, vary=GRID, workers=1, progress=at(1, kill))
    assert [point.verdict for point in result.points] == [HOLDS, FAILS] * 3


@pytest.mark.slow
def test_a_point_that_kills_its_workers_is_the_only_one_lost(queue, monkeypatch):
    script = """if True:
        import os
        from schemeverify.sweeps import tasks, worker
        worker.answer = lambda task: os._exit(9) if task.values["k"] == 2 else tasks.answer(task)
        worker.serve()"""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "cwd": ROOT}
    monkeypatch.setattr(
        processes, "_start", lambda: subprocess.Popen([sys.executable, "-c", script], **pipes)
    )
    points = sv.sweep("check", queue, vary={"k": "1..3"}, workers=1).points
    assert [point.error or point.verdict for point in points] == [HOLDS, "lost", HOLDS]


@pytest.mark.slow
def test_an_interrupted_sweep_resumes(queue, tmp_path, answered):
    asked = {"vary": GRID, "until": 50, "mean": ["n"], "workers": 1}
    whole, journal = sv.sweep("simulate", queue, **asked), tmp_path / "journal"
    with pytest.raises(KeyboardInterrupt):
        sv.sweep("simulate", queue, journal=journal, progress=at(4, interrupt), **asked)
    assert not workers_of(psutil.Process())
    journal.write_bytes(journal.read_bytes()[:-20])  # as a power cut might leave it
    for remaining in (3, 0):
        answered.clear()
        assert sv.sweep("simulate", queue, journal=journal, **asked) == whole
        assert len(answered) == remaining


@pytest.mark.slow
def test_a_journal_gives_no_stale_answer(queue, tmp_path, answered):
    def redone(values, **options):
        answered.clear()
        asked = {"engine": "explicit", "max_states": 5, "workers": 1, **options}
        sv.sweep("check", queue, vary={"k": values}, journal=tmp_path / "journal", **asked)
        return [point["k"] for point in answered]

    assert redone("1,9") == [1, 9]
    assert redone("1,2,9") == [2]
    assert redone("1,2,9", timeout=100) == [9]  # the unknown one
    assert redone("1", set={"lossy": 1}) == [1]
    Path(queue).write_text(QUEUE.replace("lossy = 0", "lossy = 1"))
    assert redone("1") == [1]
    with (tmp_path / "journal").open("a") as file:
        file.write("{\n")
    with pytest.raises(sv.InputError, match=r"journal:8: this line is damaged"):
        redone("1")


@pytest.mark.skipif(os.name != "posix", reason="it sends a signal")
def test_ctrl_c_ends_the_workers_and_says_how_to_resume(tmp_path):
    words = "sweep check loss-queue --vary k=1,90000000 --engine explicit --workers 1"
    settings = {**os.environ, "TMPDIR": str(tmp_path)}
    command = [sys.executable, "-m", "schemeverify", *words.split()]
    with psutil.Popen(
        command,
        cwd=ROOT,
        env=settings,
        stderr=subprocess.PIPE,
        text=True,
        # A shell's background job ignores Ctrl-C, and so would its children.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as run:
        while not any("fails" in path.read_text() for path in tmp_path.glob("*.journal")):
            with pytest.raises(psutil.TimeoutExpired):
                run.wait(0.05)
        (worker,) = workers_of(run)
        run.send_signal(signal.SIGINT)
        (journal,) = re.findall(r"add --journal (\S+)", run.communicate()[1])
    assert run.returncode == 130 and Path(journal).exists() and not worker.is_running()


def test_a_file_s_name_stays_text_in_csv_and_in_a_plot(cli, write):
    name = write(QUEUE, "=$\\nope$,<b>.toml")
    cli(
        "sweep", "check", name, "loss-queue", "--vary", "k=1,2", "--csv", "a.csv", "--plot", "a.svg"
    )
    rows = list(csv.DictReader(io.StringIO(Path("a.csv").read_text())))
    assert [(row["model"], row["k"], row["outcome"]) for row in rows[1:3]] == [
        (f"'{name}", "2", "holds"),
        ("loss-queue", "1", "fails"),
    ]
    assert ElementTree.parse("a.svg").getroot().tag.endswith("svg")
    assert "<!-- fails -->" in Path("a.svg").read_text()


def test_estimates_reach_the_csv_and_the_plot(queue):
    result = sv.sweep("simulate", queue, vary={"k": "-1,1,inf"}, until=50, mean="n", workers=1)
    bad, good, _ = csv.DictReader(io.StringIO(sweep_csv(result)))
    assert (bad["outcome"], bad["mean n"]) == ("error", "")
    assert float(good["mean n high"]) == result.points[1].mean["n"].high
    picture = sweep_plot(result, "svg")
    assert b"<!-- mean n -->" in picture and picture == sweep_plot(result, "svg")


@pytest.fixture
def cluster(tmp_path):
    distributed = pytest.importorskip("distributed")
    with distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        local_directory=tmp_path,
    ) as started:
        yield started


@pytest.mark.slow
def test_a_cluster_gives_identical_results_and_outlives_its_parts(cluster, cli, write, queue):
    for words in (
        ["check", "--vary", "lossy=0,1"],
        ["simulate", "--until", 50, "--vary", "k=-1,2"],
        ["markov", "steady", "--mean", "n", "--vary", "k=2"],
        ["advise", "--watch", "service", "--vary", "k=2"],
    ):
        local = cli("sweep", *words, write(QUEUE), "--json")
        assert (
            cli("sweep", *words, "model.toml", "--json", "--scheduler", cluster.scheduler_address)
            == local
        )

    def lose_a_worker():
        Path(queue).unlink()  # the workers never needed it
        os.kill(cluster.workers[0].pid, signal.SIGKILL)

    asked = {"vary": GRID, "scheduler": cluster.scheduler_address}
    result = sv.sweep("check", queue, progress=at(1, lose_a_worker), **asked)
    assert [point.verdict for point in result.points] == [HOLDS, FAILS] * 3

    with cluster.get_client() as client:
        asked = {"vary": {"k": "1..20"}, "scheduler": client, "progress": at(1, client.close)}
        errors = [point.error for point in sv.sweep("check", "model.toml", **asked).points]
    assert set(errors) == {None, "lost"}


@pytest.mark.slow
def test_a_client_that_closes_while_work_is_handed_out_loses_the_points(queue, tmp_path):
    distributed = pytest.importorskip("distributed")
    where = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "local_directory": tmp_path}
    with distributed.LocalCluster(n_workers=0, **where) as empty:
        client = empty.get_client()
        submit = client.submit

        def too_late(*arguments, **options):
            client.close()
            return submit(*arguments, **options)

        client.submit = too_late
        result = sv.sweep("check", queue, vary={"k": "1..2"}, scheduler=client)
    assert [point.error for point in result.points] == ["lost", "lost"]
