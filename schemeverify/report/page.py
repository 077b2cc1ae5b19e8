"""Plain text for a terminal: paragraphs and aligned tables."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import zip_longest

from schemeverify.errors import printable
from schemeverify.report.columns import GAP, column_blocks, fitted_widths, width_of, wrapped
from schemeverify.results.verdicts import Verdict

_COLOURS = {Verdict.HOLDS: "32", Verdict.FAILS: "31", Verdict.UNKNOWN: "33"}
_BOLD = "1"
DIVIDER = "|"
TABLE_WIDTH = 100  # where the reader's width is not known, as in a pipe
_ASCII = {"±": "+/-", "×": "x"}


def _colour_of(cell: str) -> str | None:
    return _COLOURS[cell] if isinstance(cell, Verdict) else None


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


class Page:
    def __init__(
        self,
        width: int | None = None,
        *,
        colour: bool = False,
        encoding: str = "utf-8",
    ) -> None:
        """Without a `width`, paragraphs are not wrapped, and tables take `TABLE_WIDTH`."""
        self._width = width
        self._table_width = width or TABLE_WIDTH
        self._colour = colour
        self._encoding = encoding
        self._lines: list[str] = []

    def __str__(self) -> str:
        return "\n".join(self._lines).strip("\n")

    def _styled(self, text: str, code: str | None) -> str:
        return f"\x1b[{code}m{text}\x1b[0m" if self._colour and code else text

    def _shown(self, text: str) -> str:
        """What the encoding lacks is spelt out here, so that columns are measured as printed."""
        text = printable(text)
        if text.isascii():
            return text
        spelt = (c if c.encode(self._encoding, "ignore") else _ASCII.get(c, c) for c in text)
        return "".join(spelt).encode(self._encoding, "backslashreplace").decode(self._encoding)

    def gap(self) -> None:
        if self._lines and self._lines[-1]:
            self._lines.append("")

    def say(self, text: str, *, bold: bool = False) -> None:
        """An indented line is an item of a list: where it wraps, the rest is indented further."""
        text = self._shown(text)
        lines = wrapped(text, self._width) if self._width else [text]
        if self._width and lines[1:] and text.startswith(" "):
            hang = " " * (len(text) - len(text.lstrip(" ")) + GAP)
            rest = wrapped(text[len(lines[0]) :].lstrip(" "), self._width - len(hang))
            lines[1:] = [hang + line for line in rest]
        self._lines += (self._styled(line, _BOLD if bold else None) for line in lines)

    def answer(self, headline: str, *details: str) -> None:
        self.say(headline, bold=True)
        for line in details:
            self.say(line)

    def heading(self, text: str) -> None:
        self.gap()
        self.say(text, bold=True)

    def side_by_side(self, rows: Iterable[Sequence[str]], *, shared: int = 0) -> None:
        """Two tables with a `DIVIDER` between, or one below the other where that is too wide.

        The first `shared` columns belong to both.
        """
        rows = list(rows)
        columns = list(zip(*rows, strict=True))
        needed = sum(GAP + max(width_of(self._shown(cell)) for cell in it) for it in columns)
        if needed <= self._table_width:
            self.table(rows)
            return
        middle = columns.index((DIVIDER,) * len(rows))
        for half in slice(shared, middle), slice(middle + 1, None):
            self.table(((*row[:shared], *row[half]) for row in rows if any(row[half])), wrap=True)

    def table(self, rows: Iterable[Sequence[str]], *, wrap: bool = False) -> None:
        """Verdicts in cells are coloured. With `wrap`, the last column is prose.

        A table that is too wide has its cells wrapped. If that is not enough, it is continued
        below, with its first column repeated.
        """
        cells = [[(self._shown(str(cell)), _colour_of(cell)) for cell in row] for row in rows]
        columns = [[text for text, _ in column] for column in zip(*cells, strict=True)]
        self.gap()
        for block in column_blocks(columns, self._table_width, prose=wrap):
            widths = fitted_widths([columns[n] for n in block], self._table_width, prose=wrap)
            for row in cells:
                self._write_row([row[n] for n in block], widths)
            self.gap()

    def _write_row(self, row: Sequence[tuple[str, str | None]], widths: Sequence[int]) -> None:
        pieces = (wrapped(text, width) for (text, _), width in zip(row, widths, strict=True))
        for texts in zip_longest(*pieces, fillvalue=""):
            line = "".join(
                " " * GAP + self._styled(text, text and colour) + " " * (width - width_of(text))
                for text, (_, colour), width in zip(texts, row, widths, strict=True)
            )
            self._lines.append(line.rstrip())
