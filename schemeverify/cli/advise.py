"""The command `advise`."""

from __future__ import annotations

from argparse import Namespace
from typing import TYPE_CHECKING

from schemeverify.cli import arguments as shared
from schemeverify.cli import terminal
from schemeverify.cli.arguments import Exit
from schemeverify.formats.text import write_text

if TYPE_CHECKING:
    from schemeverify.cli.arguments import Commands, Parser


def register(commands: Commands) -> None:
    parser = shared.add_command(
        commands,
        "advise",
        _advise,
        "list every single change, with whether it is safe and what it gains",
        """
        schemeverify advise unreliable-line
        schemeverify advise loss-queue --watch service --by 1.5
        schemeverify advise blocking-line --minimize jobs --html advice.html
        """,
    )
    shared.add_model(parser)
    add_goal(parser)
    shared.add_timeout(parser)
    shared.add_verbose(parser)
    shared.add_html(parser)
    shared.add_json(parser)


def add_goal(parser: Parser) -> None:
    goal = parser.add_mutually_exclusive_group()
    helps = {
        ("--watch", "EVENT"): "the goal is more of this event; a network has a default goal",
        ("--minimize", "EXPR"): "the goal is less of this measure, such as jobs",
    }
    for (flag, metavar), text in helps.items():
        goal.add_argument(flag, action="append", default=[], metavar=metavar, help=text)
    shared.add_by(parser)


def goal_options(arguments: Namespace) -> dict[str, str]:
    from schemeverify.advice.goals import require_one_goal  # `--help` starts faster without it

    given = {name: getattr(arguments, name) for name in ("watch", "minimize")}
    require_one_goal([*arguments.watch, *arguments.minimize])
    return {"by": arguments.by, **{name: values[0] for name, values in given.items() if values}}


def _advise(arguments: Namespace) -> Exit:
    from schemeverify.advice.advise import advise  # loads NumPy, which `--help` does not need
    from schemeverify.report.advice import write_advice

    model = shared.load_model(arguments)
    with terminal.progress() as progress:
        timeout = shared.time_left(arguments)
        advice = advise(model, **goal_options(arguments), timeout=timeout, progress=progress)
    # The answer is printed first, so that a full disk does not lose it.
    terminal.show(advice, lambda page: write_advice(page, advice), as_json=arguments.json)
    if arguments.html:
        from schemeverify.report.pages.advice_page import advice_page  # loads Jinja and Graphviz

        write_text(arguments.html, advice_page(model, advice))
    return Exit.OK
