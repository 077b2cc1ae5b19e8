"""The commands `check` and `explain`."""

from __future__ import annotations

from argparse import Namespace
from typing import TYPE_CHECKING, get_args

from schemeverify import options
from schemeverify.advice.questions import check
from schemeverify.cli import arguments as shared
from schemeverify.cli import terminal
from schemeverify.cli.arguments import EXIT_OF, Exit, Parser
from schemeverify.formats.text import write_text
from schemeverify.model.base import Model
from schemeverify.report.decisions import write_how_to_name_a_goal
from schemeverify.report.lesson import write_lesson
from schemeverify.report.page import Page
from schemeverify.report.verdicts import answer_in_words, write_check, write_condition_asked
from schemeverify.results.checks import CheckResult
from schemeverify.results.verdicts import Condition, Verdict
from schemeverify.verification.check import Engine

if TYPE_CHECKING:
    from schemeverify.cli.arguments import Commands


def register(commands: Commands) -> None:
    parser = shared.add_command(
        commands,
        "check",
        _check,
        "decide whether a shorter clock can make an event later",
        """
        schemeverify check loss-queue --set k=5
        schemeverify check tagged-cycle --condition commuting
        schemeverify check loss-queue --faster service
        schemeverify check shutoff-queue --for-all k --json
        """,
    )
    _add_check_options(parser)
    shared.add_condition(parser, "the verdict that sets the exit status")
    parser = shared.add_command(
        commands,
        "explain",
        _explain,
        "show the result of check step by step",
        """
        schemeverify explain loss-queue
        schemeverify explain falling-speeds --set jobs=2 --html lesson.html
        """,
    )
    _add_check_options(parser)
    shared.add_html(parser)


def _add_check_options(parser: Parser) -> None:
    shared.add_model(parser)
    parser.add_argument(
        "--engine",
        type=shared.one_of("engine", get_args(Engine)),
        default="auto",
        metavar="NAME",
        help="auto (the default); explicit, to explore states; smt, to prove without exploring; "
        "or enumerate, to apply the definitions to short strings",
    )
    shared.add_for_all(parser)
    shared.add_question(parser)
    shared.add_goals(parser)
    shared.add_max_states(parser, None)
    shared.add_count(parser, "--length", "L", options.LENGTH, "the longest string to enumerate")
    shared.add_timeout(parser)
    shared.add_verbose(parser)
    shared.add_json(parser)


def _checked(arguments: Namespace, *, each_clock: bool = False) -> tuple[Model, CheckResult]:
    model = shared.load_model(arguments)
    with terminal.progress() as progress:
        result = check(
            model,
            engine=arguments.engine,
            for_all=arguments.for_all,
            faster=arguments.faster,
            watch=arguments.watch,
            **shared.goal_options(arguments),
            depth=arguments.depth,
            max_states=arguments.max_states,
            length=arguments.length,
            timeout=shared.time_left(arguments),
            progress=progress,
        )
        if each_clock and result.verdict is Verdict.FAILS:
            from schemeverify.verification.comparison.partial_speedup import with_safe_clocks

            result = with_safe_clocks(model, result, shared.time_left(arguments), progress)
    return model, result


def _check(arguments: Namespace) -> Exit:
    model, result = _checked(arguments)

    def write(page: Page) -> None:
        if arguments.condition != Condition.MONOTONICITY:
            write_condition_asked(page, result, arguments.condition)
        write_check(page, result, model)
        if not arguments.no_guarantees:
            write_how_to_name_a_goal(page, result)
        page.gap()
        page.say("'schemeverify explain', with the same arguments, shows this step by step.")
        if result.verdict is Verdict.HOLDS and result.earlier is None:
            page.say("'schemeverify advise' says which change gains most.")

    terminal.show(result, write, as_json=arguments.json)
    if arguments.condition == Condition.MONOTONICITY:
        return EXIT_OF[result.verdict]
    return EXIT_OF[result.conditions[arguments.condition].verdict]


def _explain(arguments: Namespace) -> Exit:
    model, result = _checked(arguments, each_clock=True)
    if arguments.html:
        from schemeverify.report.pages.lessons import check_page  # loads Jinja and Graphviz

        write_text(arguments.html, check_page(model, result))

    def write(page: Page) -> None:
        if arguments.html:
            page.answer(*answer_in_words(result, model), f"The lesson is in {arguments.html}.")
        else:
            write_lesson(page, model, result)
        if not arguments.no_guarantees:
            write_how_to_name_a_goal(page, result)

    terminal.show(result, write, as_json=arguments.json)
    return Exit.OK
