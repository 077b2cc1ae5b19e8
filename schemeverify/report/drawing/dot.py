"""Write DOT in which a user's text stays text, and have Graphviz lay it out."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from html import escape
from typing import NamedTuple

from schemeverify.errors import excerpt, printable

_LONGEST_LINE = 200
_MOST_IN_LAYERS = 200  # nodes and arrows; a thousand can take minutes to layer
_FONT = "Courier"  # every glyph has one width, so a label fits whatever font stands in for it


class HtmlLabel(str):
    """A label in Graphviz's HTML. Text goes into it through `cell_text`."""


class Picture(NamedTuple):
    svg: str
    width: float
    height: float


class Pictures(NamedTuple):
    """One picture in two layouts: for a wide screen and for a narrow one."""

    wide: Picture
    narrow: Picture


def cell_text(text: str) -> str:
    return escape(printable(excerpt(text, _LONGEST_LINE))).replace("\\", "\\\\")


def _quoted(value: object) -> str:
    if isinstance(value, HtmlLabel):
        return f"<{value}>"
    # Graphviz reads entities and backslashes even between quotes.
    lines = value if isinstance(value, list) else [str(value)]
    plain = (printable(excerpt(line, _LONGEST_LINE)) for line in lines)
    escapes = str.maketrans({"\\": "\\\\", '"': '\\"', "&": "&amp;"})
    return '"' + "\\n".join(line.translate(escapes) for line in plain) + '"'


class Dot:
    """Nodes go by names that the code makes up. A list, as a value, is the lines of a label."""

    def __init__(self, **attributes: object) -> None:
        self._lines: list[str] = []
        self.add("graph", **attributes)
        self.add("node", fontname=_FONT, fontsize=13, shape="box", style="rounded")
        self.add("edge", fontname=_FONT, fontsize=12, arrowsize=0.8)

    def add(self, subject: str, /, **attributes: object) -> None:
        pairs = (f"{name.rstrip('_')}={_quoted(value)}" for name, value in attributes.items())
        self._lines.append(f"  {subject} [{', '.join(pairs)}];")

    @property
    def size(self) -> int:
        return len(self._lines)

    def __str__(self) -> str:
        return "\n".join(["digraph {", *self._lines, "}\n"])

    def drawn(self, program: str = "dot") -> Picture:
        """As an `svg` element, which may be a file or part of a page."""
        import pygraphviz

        graph = pygraphviz.AGraph(string=str(self))
        if program == "dot" and self.size > _MOST_IN_LAYERS:
            program = "neato"
            graph.graph_attr.update(overlap="scale", splines="false", sep="+40")
        with _standard_error_dropped():
            document = graph.draw(format="svg", prog=program).decode()
        svg = re.sub(r"<!--.*?-->\n|<title>.*?</title>\n", "", document, flags=re.DOTALL)
        svg = svg[svg.index("<svg") :]
        width, height = map(float, re.findall(r'(?:width|height)="([\d.]+)pt"', svg)[:2])
        return Picture(svg, width, height)


@contextmanager
def _standard_error_dropped() -> Iterator[None]:
    """The Fontconfig in Graphviz's wheel complains there of a system's newer settings."""
    saved, sink = os.dup(2), os.open(os.devnull, os.O_WRONLY)
    try:
        os.dup2(sink, 2)
        yield
    finally:
        os.dup2(saved, 2)
        os.close(saved)
        os.close(sink)
