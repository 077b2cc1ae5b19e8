"""The command `markov`. Each handler imports the solver, so that other commands need no SciPy."""

from __future__ import annotations

import re
import sys
from argparse import ArgumentTypeError, Namespace
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from schemeverify import options as defaults
from schemeverify.cli import arguments as shared
from schemeverify.cli import terminal
from schemeverify.cli.arguments import EXIT_OF, Exit, Parser
from schemeverify.errors import InputError, excerpt
from schemeverify.formats.text import write_bytes
from schemeverify.model.base import Model
from schemeverify.options import MAX_STATES
from schemeverify.report import figures, plots
from schemeverify.report.markov.massey import write_bounds
from schemeverify.report.markov.order import write_monotone
from schemeverify.report.markov.solutions import write_steady, write_transient
from schemeverify.report.markov.threshold import write_threshold
from schemeverify.results.solutions import MarkovResult
from schemeverify.simulation.simulate import SEED

if TYPE_CHECKING:
    from schemeverify.cli.arguments import Commands

Result = TypeVar("Result", bound=MarkovResult)

_READINGS = ("mean", "distribution", "tolerance", "max_states")


def register(commands: Commands) -> None:
    parser = shared.add_command(
        commands,
        "markov",
        _no_question,
        "solve a model with exponential clocks as a Markov chain",
        """
        schemeverify markov steady loss-queue --mean n
        schemeverify markov monotone loss-queue
        """,
    )
    questions = parser.add_subparsers(title="questions", metavar="QUESTION")
    for add in (_add_steady, _add_transient, _add_monotone, _add_bounds, _add_threshold):
        question = add(questions)
        shared.add_model(question)
        shared.add_timeout(question)
        shared.add_verbose(question)
        shared.add_json(question)


def _no_question(arguments: Namespace) -> Exit:
    arguments.parser.print_help(sys.stderr)
    return Exit.BAD_INPUT


def _add_steady(questions: Commands) -> Parser:
    parser = shared.add_command(
        questions,
        "steady",
        _steady,
        "give a mean, a throughput or a distribution in the long run",
        """
        schemeverify markov steady loss-queue --mean "n == k"
        schemeverify markov steady lossy-line --distribution jobs
        schemeverify markov steady lossy-line --throughput exit
        """,
    )
    parser.add_argument(
        "--throughput",
        action=shared.Once,
        metavar="EVENT",
        help="give the long-run rate of this event, which may be induced",
    )
    _add_readings(parser)
    return parser


def _add_transient(questions: Commands) -> Parser:
    parser = shared.add_command(
        questions,
        "transient",
        _transient,
        "give a mean or a distribution at a time, or after some steps",
        """
        schemeverify markov transient unlimited-queue --time 1,2,5 --mean n
        schemeverify markov transient shared-line --steps 20 --mean "exp(-jobs)"
        """,
    )
    when = parser.add_mutually_exclusive_group(required=True)
    when.add_argument(
        "--time", action="extend", type=_listed, metavar="T,...", help="times from the start"
    )
    when.add_argument(
        "--steps",
        action="extend",
        type=_counts,
        metavar="N,...",
        help="numbers of steps of the uniformized chain",
    )
    _add_rate(parser)
    _add_readings(parser)
    return parser


def _add_monotone(questions: Commands) -> Parser:
    parser = shared.add_command(
        questions,
        "monotone",
        _monotone,
        "decide whether a fuller start stays fuller",
        """
        schemeverify markov monotone loss-queue
        schemeverify markov monotone loss-queue --below loss-queue --set-other k=5
        schemeverify markov monotone priority-line --measure jobs --steps 9 --max-jobs 4
        """,
    )
    add = parser.add_argument
    add(
        "--order",
        action="append",
        metavar="ORDER",
        help="componentwise, subsequence, or an expression that is no greater in the lower "
        "state; repeat it for several expressions",
    )
    add(
        "--below",
        action=shared.Once,
        metavar="OTHER",
        help="does MODEL stay below this other model?",
    )
    shared.add_pairs(parser, "--set-other", "NAME=VALUE", "set a parameter of OTHER")
    add("--measure", action=shared.Once, metavar="EXPR", help="ask only whether this stays ordered")
    add(
        "--steps",
        type=shared.positive_integer,
        metavar="N",
        help=f"with --measure, look so many steps ahead (default {defaults.STEPS})",
    )
    add(
        "--max-jobs",
        type=_count,
        metavar="J",
        help="with --measure, start with up to so many jobs "
        f"(default {defaults.EXTRA_JOBS} more than the initial state has)",
    )
    _add_rate(parser)
    shared.add_times(parser)
    add(
        "--max-states",
        type=shared.positive_integer,
        metavar="N",
        help=f"explore no more states than this (default {defaults.COMPARED_STATES:,}, "
        f"or {defaults.PROBED_STATES:,} if the model seems unlimited and there is no --measure)",
    )
    return parser


def _add_bounds(questions: Commands) -> Parser:
    parser = shared.add_command(
        questions,
        "bounds",
        _bounds,
        "bound a network's queue lengths by Massey's M/M/1 queues",
        """
        schemeverify markov bounds jackson-network --time 2
        schemeverify markov bounds shared-line --time 10 --plot tails.svg
        """,
    )
    add = parser.add_argument
    add("--time", metavar="T", help="a time from the start (default: the long run)")
    shared.add_count(
        parser, "--up-to", "N", defaults.TAIL_LEVELS, "the longest queue length to show"
    )
    add("--plot", type=Path, metavar="FILE", help=f"draw the tails, as {', '.join(figures.KINDS)}")
    shared.add_max_states(parser, defaults.TAIL_STATES)
    return parser


def _add_threshold(questions: Commands) -> Parser:
    parser = shared.add_command(
        questions,
        "threshold",
        _threshold,
        "estimate the arrival rates at which the model becomes unstable",
        """
        schemeverify markov threshold lu-kumar
        schemeverify markov threshold jackson-network --direction one=2,two=1
        """,
    )
    shared.add_pairs(
        parser,
        "--direction",
        "ARRIVAL=RATE",
        "the rates to scale (default: a network's own, made to sum to 1)",
    )
    for flag, default, meaning in (
        ("--arrivals", defaults.ARRIVALS, "the arrivals in the longest runs"),
        ("--searches", defaults.SEARCHES, "the independent searches behind the interval"),
    ):
        shared.add_count(parser, flag, "N", default, meaning)
    parser.add_argument(
        "--seed", type=int, default=SEED, metavar="N", help=f"the random seed (default {SEED})"
    )
    shared.add_times(parser)
    return parser


def _add_readings(parser: Parser) -> None:
    add = parser.add_argument
    add(
        "--mean",
        action=shared.Once,
        metavar="EXPR",
        help="give the mean of this, or the probability of a condition",
    )
    add(
        "--distribution",
        action=shared.Once,
        metavar="EXPR",
        help="give the law of this (default: of the state)",
    )
    add(
        "--tolerance",
        type=float,
        default=defaults.TOLERANCE,
        metavar="E",
        help=f"the error allowed in cutting an unlimited chain (default {defaults.TOLERANCE:g})",
    )
    shared.add_times(parser)
    shared.add_max_states(parser, MAX_STATES)


def _add_rate(parser: Parser) -> None:
    parser.add_argument("--rate", metavar="R", help="the rate of the uniformized chain's steps")


def _listed(text: str) -> list[str]:
    return re.split(r",(?![^(]*\))", text)  # not at the comma of min(a, b)


def _count(text: str) -> int:
    if not re.fullmatch(r"\s*[0-9](_?[0-9]){0,99}\s*", text):
        raise ArgumentTypeError(f"expected a whole number, at least 0, found {excerpt(text)!r}")
    return int(text)


def _counts(text: str) -> list[int]:
    return [_count(part) for part in text.split(",")]


def _ask(
    arguments: Namespace, model: Model, question: Callable[..., Result], *names: str, **given: Any
) -> Result:
    """Call the solver, passing on the named options unchanged."""
    given |= {name: getattr(arguments, name) for name in names}
    if "times" in arguments:
        given["times"] = shared.pairs(arguments, "times")
    with terminal.progress() as progress:
        timeout = shared.time_left(arguments)
        return question(model, **given, timeout=timeout, progress=progress)


def _show(
    arguments: Namespace, result: Result, write: Callable[..., None], *models: Model | None
) -> None:
    terminal.show(result, lambda page: write(page, result, *models), as_json=arguments.json)


def _steady(arguments: Namespace) -> Exit:
    from schemeverify.markov import steady

    model = shared.load_model(arguments)
    result = _ask(arguments, model, steady, "throughput", *_READINGS)
    _show(arguments, result, write_steady, model)
    if result.stability == "unstable":
        return Exit.FAILS
    return Exit.UNKNOWN if result.reason else Exit.OK


def _transient(arguments: Namespace) -> Exit:
    from schemeverify.markov import transient

    model = shared.load_model(arguments)
    result = _ask(arguments, model, transient, "time", "steps", "rate", *_READINGS)
    _show(arguments, result, write_transient, model)
    return Exit.UNKNOWN if result.reason else Exit.OK


def _monotone(arguments: Namespace) -> Exit:
    from schemeverify.markov import monotone

    other = None
    if arguments.below is not None:
        settings = shared.pairs(arguments, "set_other")
        other = shared.load_named(arguments.below, arguments, settings)
    elif arguments.set_other:
        raise InputError("--set-other is for the model that --below names; give one")
    names = "order", "measure", "steps", "max_jobs", "rate", "max_states"
    model = shared.load_model(arguments)
    result = _ask(arguments, model, monotone, *names, below=other)
    _show(arguments, result, write_monotone, model, other)
    return EXIT_OF[result.verdict]


def _bounds(arguments: Namespace) -> Exit:
    from schemeverify.markov import bounds

    kind = arguments.plot and plots.kind_of(arguments.plot)
    model = shared.load_model(arguments)
    result = _ask(arguments, model, bounds, "time", "up_to", "max_states")
    if kind:
        write_bytes(arguments.plot, plots.draw_tails(result, kind))
    _show(arguments, result, write_bounds)
    return Exit.OK


def _threshold(arguments: Namespace) -> Exit:
    from schemeverify.markov import threshold

    direction = shared.pairs(arguments, "direction") or None
    model = shared.load_model(arguments)
    result = _ask(arguments, model, threshold, "arrivals", "searches", "seed", direction=direction)
    _show(arguments, result, write_threshold)
    return Exit.UNKNOWN if result.reason else Exit.OK
