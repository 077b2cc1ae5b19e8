"""The commands `compare` and `extract`."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Mapping
from typing import TYPE_CHECKING

from schemeverify.advice.questions import compare
from schemeverify.cli import arguments as shared
from schemeverify.cli import terminal
from schemeverify.cli.arguments import EXIT_OF, Exit, Parser
from schemeverify.errors import InputError, unknown_name
from schemeverify.formats.loading import current_values, load_sharing, settable, settings_from
from schemeverify.formats.text import composed, write_text
from schemeverify.model.base import Model
from schemeverify.options import COMPARED_STATES
from schemeverify.report.comparisons import write_comparison, write_extraction
from schemeverify.report.decisions import write_how_to_name_a_goal
from schemeverify.report.page import Page
from schemeverify.verification.compare import question_of
from schemeverify.verification.extraction import extract

if TYPE_CHECKING:
    from schemeverify.cli.arguments import Commands


def register(commands: Commands) -> None:
    parser = shared.add_command(
        commands,
        "compare",
        _compare,
        "decide whether any event is later in a bigger system",
        """
        schemeverify compare loss-queue unlimited-queue
        schemeverify compare blocking-line --small k2=1 --big k2=2
        schemeverify compare shutoff-queue --for-all k --big k=k+1
        schemeverify compare finite-room --for-all s,c --extra queue.arrival
        """,
    )
    add_models(parser, "the system that should be no later; SMALL again if left out")
    shared.add_question(parser)
    shared.add_goals(parser)
    shared.add_names(
        parser, "--extra", "EVENT", "these occur in BIG as in SMALL, and at more times"
    )
    add_map(parser)
    shared.add_names(
        parser,
        "--for-all",
        "NAME",
        "cover every value in SMALL, against every value as large in BIG, or the one in --big",
    )
    shared.add_count(
        parser,
        "--max-states",
        "N",
        COMPARED_STATES,
        "explore no more states, or pairs of them, than this",
    )
    shared.add_timeout(parser)
    shared.add_verbose(parser)
    shared.add_html(parser)
    shared.add_json(parser)
    parser = shared.add_command(
        commands,
        "extract",
        _extract,
        "find the longer clocks under which a bigger system repeats a run",
        """
        schemeverify extract loss-queue unlimited-queue --clocks arrival=1,4 --clocks service=2,1
        """,
    )
    add_models(parser, "the system that repeats the run; the shuffle scheme if left out")
    shared.add_pairs(parser, "--clocks", "EVENT=T,...", "SMALL's clock times")
    shared.add_pairs(parser, "--routing", "EVENT=OUTCOME,...", "an event's outcomes, in order")
    shared.add_timeout(parser)
    shared.add_verbose(parser)
    shared.add_json(parser)


def add_models(parser: Parser, big: str) -> None:
    parser.add_argument("small_model", metavar="SMALL", help="a model file, or a catalog name")
    parser.add_argument("big_model", nargs="?", metavar="BIG", help=big)
    shared.add_reading(parser)
    add_sides(parser)


def add_sides(parser: Parser) -> None:
    shared.add_pairs(parser, "--small", "NAME=VALUE", "set a parameter of SMALL")
    shared.add_pairs(parser, "--big", "NAME=VALUE", "set a parameter of BIG, as in k=4 or k=k+1")
    shared.add_pairs(parser, "--rename", "EVENT=EVENT", "what BIG calls an event of SMALL")


def add_map(parser: Parser) -> None:
    shared.add_pairs(
        parser, "--map", "NAME=VALUE", "a variable of BIG in terms of SMALL's, or a state's image"
    )


def load_models(arguments: Namespace, *, linked: bool = False) -> tuple[Model, Model]:
    """If `linked`, the values of --big are left for the caller, since they may be expressions."""
    common = shared.pairs(arguments, "set")
    small = _load(arguments.small_model, arguments, common, shared.pairs(arguments, "small"))
    changes = shared.pairs(arguments, "big")
    terminal.warn(
        f"--big {name}={value} sets {name} to {value[1:]}; to add, write {name}={name}{value}"
        for name, value in changes.items()
        if value.startswith("+")
    )
    own = {} if linked else settings_from(current_values(small), changes)
    big = _load(arguments.big_model or arguments.small_model, arguments, common, own)
    known = {*settable(small), *settable(big)}
    if unknown := [name for name in common if composed(name) not in known]:
        raise InputError(f"--set: {unknown_name('parameter', unknown[0], sorted(known))}")
    return small, big


def _load(
    path: str, arguments: Namespace, common: Mapping[str, str], own: Mapping[str, object]
) -> Model:
    return load_sharing(lambda settings: shared.load_named(path, arguments, settings), common, own)


def _compare(arguments: Namespace) -> Exit:
    linked = bool(arguments.for_all)
    given = (arguments.small, arguments.big, arguments.for_all, arguments.extra, arguments.faster)
    if not (arguments.big_model or any(given)):
        raise InputError("there is nothing to compare: give BIG, or a setting such as --big k=4")
    small, big = load_models(arguments, linked=linked)
    with terminal.progress() as progress:
        result = compare(
            small,
            big,
            faster=arguments.faster,
            extra=arguments.extra,
            watch=arguments.watch,
            rename=shared.pairs(arguments, "rename"),
            map=shared.pairs(arguments, "map"),
            for_all=arguments.for_all,
            link=shared.pairs(arguments, "big") if linked else {},
            **shared.goal_options(arguments),
            depth=arguments.depth,
            max_states=arguments.max_states,
            timeout=shared.time_left(arguments),
            progress=progress,
        )
    asked = question_of(small, big, result)
    if arguments.html:
        from schemeverify.report.pages.lessons import comparison_page  # loads Jinja and Graphviz

        write_text(arguments.html, comparison_page(asked, result))

    def write(page: Page) -> None:
        write_comparison(page, asked, result)
        if not arguments.no_guarantees:
            write_how_to_name_a_goal(page, result)

    terminal.show(result, write, as_json=arguments.json)
    return EXIT_OF[result.verdict]


def _extract(arguments: Namespace) -> Exit:
    if not arguments.clocks:
        raise InputError("give SMALL's clock times, as in --clocks arrival=1,2 --clocks service=3")
    small, big = load_models(arguments)
    terminal.warn((*small.origin.warnings, *big.origin.warnings))
    clocks, routing = (
        {
            event: [item.strip() for item in text.split(",")]
            for event, text in shared.pairs(arguments, o).items()
        }
        for o in ("clocks", "routing")
    )
    shuffle = not (arguments.big_model or arguments.big)
    rename = shared.pairs(arguments, "rename")
    result = extract(small, clocks, None if shuffle else big, routing=routing, rename=rename)
    name = "a system in which every event is always active" if shuffle else "BIG"
    terminal.show(result, lambda page: write_extraction(page, result, name), as_json=arguments.json)
    return Exit.OK
