"""The command `simulate`."""

from __future__ import annotations

from argparse import Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from schemeverify.cli import arguments as shared
from schemeverify.cli import terminal
from schemeverify.cli.arguments import Exit, Parser
from schemeverify.formats.epochs import epochs_csv
from schemeverify.formats.text import write_text
from schemeverify.report.estimates import write_simulation
from schemeverify.simulation.simulate import BATCHES, CONFIDENCE, REACH_REPLICATIONS, SEED, simulate

if TYPE_CHECKING:
    from schemeverify.cli.arguments import Commands


def register(commands: Commands) -> None:
    parser = shared.add_command(
        commands,
        "simulate",
        _simulate,
        "estimate throughputs, time averages and the chances of rare states",
        """
        schemeverify simulate lossy-line
        schemeverify simulate loss-queue --until 10000 --seed 7 --mean n
        schemeverify simulate loss-queue --until 100 --epochs epochs.csv
        schemeverify simulate unlimited-queue --until 10 --reach "n >= 5"
        """,
    )
    shared.add_model(parser)
    add = parser.add_argument
    add("--until", metavar="T", help="when a run ends (default: chosen, for intervals of 1%%)")
    add("--seed", type=int, default=SEED, metavar="N", help=f"the random seed (default {SEED})")
    add("--mean", action="append", default=[], metavar="EXPR", help="a time average; repeatable")
    add("--warmup", metavar="T", help="measure from this time on (default 0, or chosen too)")
    add(
        "--confidence",
        type=float,
        default=CONFIDENCE,
        metavar="P",
        help=f"the level of the intervals (default {CONFIDENCE})",
    )
    for flag, meaning in (
        ("--batches", f"cut one run into batches (the default, with {BATCHES})"),
        ("--replications", f"make independent runs ({REACH_REPLICATIONS:,} under --reach)"),
    ):
        add(flag, type=shared.positive_integer, metavar="N", help=meaning)
    add("--regenerative", action="store_true", help="cut one run into regenerative cycles")
    add("--control-variates", action="store_true", help="narrow the intervals by regression")
    add(
        "--reach",
        action=shared.Once,
        metavar="EXPR",
        help="estimate the chance that this comes true by time T",
    )
    add_laws(parser)
    add("--epochs", type=Path, metavar="FILE", help="write when each event occurred, as CSV")
    shared.add_timeout(parser)
    shared.add_verbose(parser)
    shared.add_json(parser)


def add_laws(parser: Parser) -> None:
    shared.add_times(parser)
    shared.add_pairs(
        parser,
        "--importance",
        "EVENT=LAW",
        "under --reach, sample from this law and correct for it",
    )


def _simulate(arguments: Namespace) -> Exit:
    model = shared.load_model(arguments)
    with terminal.progress() as progress:
        result = simulate(
            model,
            until=arguments.until,
            seed=arguments.seed,
            mean=arguments.mean,
            warmup=arguments.warmup,
            confidence=arguments.confidence,
            batches=arguments.batches,
            replications=arguments.replications,
            regenerative=arguments.regenerative,
            control_variates=arguments.control_variates,
            reach=arguments.reach,
            importance=shared.pairs(arguments, "importance"),
            times=shared.pairs(arguments, "times"),
            epochs=arguments.epochs is not None,
            timeout=shared.time_left(arguments),
            progress=progress,
        )
    if result.epochs is not None:
        write_text(arguments.epochs, epochs_csv(result.epochs))
    elif arguments.epochs:
        terminal.note("warning", f"{arguments.epochs} is not written, because the run was stopped")
    terminal.show(
        result,
        lambda page: write_simulation(page, result, model, arguments.reach),
        as_json=arguments.json,
    )
    return Exit.OK if result.complete else Exit.UNKNOWN
