"""The command `recheck`."""

from __future__ import annotations

import shlex
from argparse import Namespace
from typing import TYPE_CHECKING

from schemeverify.advice.rechecking import recheck_all
from schemeverify.cli import arguments as shared
from schemeverify.cli import terminal
from schemeverify.cli.arguments import EXIT_OF, Exit
from schemeverify.errors import InputError
from schemeverify.formats.result_reader import Saved, read_saved
from schemeverify.model.base import Model
from schemeverify.options import budget_of
from schemeverify.report.verdicts import write_recheck
from schemeverify.results.checks import CheckResult
from schemeverify.results.comparisons import Comparison

if TYPE_CHECKING:
    from schemeverify.cli.arguments import Commands


def register(commands: Commands) -> None:
    parser = shared.add_command(
        commands,
        "recheck",
        _recheck,
        "confirm the evidence in a saved result",
        """
        schemeverify check loss-queue --json > result.json
        schemeverify recheck loss-queue result.json
        """,
    )
    shared.add_model(parser)
    parser.add_argument("big", nargs="?", metavar="BIG", help="the second model of a comparison")
    parser.add_argument(
        "result", metavar="RESULT.json", help="the output of check, compare or advise --json"
    )
    shared.add_timeout(parser)
    shared.add_verbose(parser)
    shared.add_json(parser)


def _read_result(arguments: Namespace) -> Saved:
    try:
        return read_saved(arguments.result)
    except InputError as error:
        names = [name for name in (arguments.model, arguments.big, arguments.result) if name]
        in_order = sorted(names, key=lambda name: name.lower().endswith(".json"))
        if in_order == names:
            raise
        advice = f"the saved result comes last: schemeverify recheck {shlex.join(in_order)}"
        raise InputError(*error.lines, advice) from None


def _recheck(arguments: Namespace) -> Exit:
    document = _read_result(arguments)
    saved = document.result
    big: Model | None
    if isinstance(saved, Comparison):
        model = shared.load_as_saved(arguments.model, saved.small, saved.for_all, arguments)
        name = arguments.big or arguments.model
        big = shared.load_as_saved(name, saved.big, saved.for_all, arguments)
    else:
        for_all = saved.for_all if isinstance(saved, CheckResult) else ()
        model = shared.load_as_saved(arguments.model, saved.model, for_all, arguments)
        big = shared.load_named(arguments.big, arguments) if arguments.big else None
    terminal.warn((*model.origin.warnings, *(big or model).origin.warnings))
    with terminal.progress() as progress:
        result = recheck_all(model, big, document, budget_of(shared.time_left(arguments), progress))
    terminal.show(result, lambda page: write_recheck(page, result), as_json=arguments.json)
    return EXIT_OF[result.verdict]
