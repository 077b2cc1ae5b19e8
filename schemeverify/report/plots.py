"""Plot the tail probabilities of `markov bounds` with Massey's bounds on them."""

from __future__ import annotations

import math
import warnings
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from schemeverify.errors import InputError, Place, error_at, excerpt, printable
from schemeverify.report.figures import KINDS, figure_bytes
from schemeverify.report.markov.massey import curves, moment_in_words, tail_in_words
from schemeverify.results.solutions import BoundsResult

_SETTINGS: Any = {
    "svg.hashsalt": "schemeverify",
    "svg.fonttype": "none",
    "text.parse_math": False,
    "text.usetex": False,
}
_STYLES = {"lower": "^--C0", "computed": "o-k", "upper": "v--C3"}
_COLUMNS = 3


def kind_of(path: Path) -> str:
    """The kind of picture that a name asks for. Ask before the work, so that none is wasted."""
    if (kind := path.suffix[1:].lower()) not in KINDS:
        endings = ", ".join(f".{kind}" for kind in KINDS)
        raise error_at(Place(str(path)), f"the name of a plot must end in one of {endings}")
    if not find_spec("matplotlib"):
        raise InputError("plots need Matplotlib: pip install 'schemeverify[plots]'")
    return kind


def draw_tails(result: BoundsResult, kind: str) -> bytes:
    """A panel for each tail, on a logarithmic scale."""
    from matplotlib import rc_context
    from matplotlib.figure import Figure
    from matplotlib.ticker import MaxNLocator

    count = len(result.tails)
    columns = 2 if count == 4 else min(count, _COLUMNS)
    rows = math.ceil(count / columns)
    # A name may have letters that the font lacks, and a tail may be all zeros.
    with rc_context(_SETTINGS), warnings.catch_warnings(action="ignore", category=UserWarning):
        figure = Figure(figsize=(4 * columns + 1, 3 * rows + 0.5), layout="constrained")
        title = excerpt(printable(result.model.title or result.model.name))
        figure.suptitle(f"{title}\nMassey's bounds {moment_in_words(result)}")
        for number, tail in enumerate(result.tails, 1):
            axes = figure.add_subplot(rows, columns, number)
            for name, chances in curves(tail):
                axes.plot(range(1, len(chances) + 1), chances, _STYLES[name], label=name, ms=4)
            axes.set_yscale("log", nonpositive="mask")
            axes.yaxis.set_major_formatter("{x:g}")
            axes.yaxis.set_minor_formatter("")
            axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
            axes.set(xlabel="n", ylabel="P(at least n jobs)")
            axes.set_title(excerpt(printable(tail_in_words(tail)), 40))
            axes.legend()
        return figure_bytes(figure, kind, dpi=120)
