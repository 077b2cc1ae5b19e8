"""Find the table in a sheet: its separator, its header and its rows."""

from __future__ import annotations

import csv
import difflib
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

from schemeverify.errors import InputError, Place, error_at, excerpt, unknown_name
from schemeverify.formats.table import COLUMNS

REQUIRED = COLUMNS[:3]
_READ = (*COLUMNS, "time")
_PROSE = ("note", "notes", "comment", "comments", "description")
# Headings that are not read but may affect the model, so they are refused and not skipped.
_MEANINGFUL = (
    *("rate", "rates", "mean", "delay", "duration", "distribution", "law", "servers"),
    *("p", "pr", "prob", "chance", "weight", "guard", "condition", "when", "priority"),
)
_SEPARATORS = ",;\t|"
_ROWS_ABOVE_HEADER = 1000
_INVISIBLE = re.compile("[\u200b\u200e\u200f\u2060\ufeff\x1a]")
# An apostrophe tells a spreadsheet that what follows is text, and not a formula.
PROTECTED = re.compile(r"'*[=+\-@]")

Line = tuple[int, list[str]]


@dataclass(frozen=True)
class Record:
    line: int
    cells: dict[str, str]  # by column; blank ones are left out


@dataclass(frozen=True)
class Grid:
    file: str
    separator: str
    title: str
    records: list[Record]
    warnings: tuple[str, ...]

    def error(self, record: Record, column: str, cause: str) -> InputError:
        return error_at(Place(f"{self.file}:{record.line}") / column, cause)


def read_grid(text: str, file: str) -> Grid:
    text = _INVISIBLE.sub("", text)
    separator = max(_SEPARATORS, key=lambda mark: _likeness(text, mark, file))
    lines = _lines(text, separator, file, strict=True)
    above: list[Line] = []
    for line in lines:
        if set(REQUIRED) <= set(map(_heading, line[1])):
            break
        above.append(line)
    else:
        raise _no_header(above, file)
    columns = _columns(line, file)
    body = [row for row in lines if [*map(_heading, row[1])] != [*map(_heading, line[1])]]
    numbered = not columns[0] and all(cells[0].isdigit() for _, cells in body)  # as pandas writes
    records = [_record(n, ["", *c[1:]] if numbered else c, columns, file) for n, c in body]
    if not records:
        raise error_at(Place(f"{file}:{line[0]}"), "the table has no rows below its header")
    for number, cells in above:
        if _is_like(cells, records, columns):
            cause = "this row is above the header; move the header to the top of the table"
            raise error_at(Place(f"{file}:{number}"), cause)
    titles = (" ".join(filter(None, c)) for _, c in above if not c[0].lower().startswith("sep="))
    skipped = [repr(c) for c in columns if c and c not in (*_READ, *_PROSE)]
    warning = (
        f"{file}:{line[0]}: what is under {excerpt(', '.join(skipped), 200)} is taken for remarks, "
        "and is not read; a column headed 'notes' gets no warning"
    )
    title = " ".join(next(titles, "").split())
    return Grid(file, separator, title, records, (warning,) if skipped else ())


def _lines(text: str, separator: str, file: str, *, strict: bool) -> Iterator[Line]:
    """The rows that are not empty, each with the line on which it starts."""
    quoted = rf'((?:^|[{separator}]) *"(?:[^"]|"")*+") +(?=[{separator}]|$)'
    tight = re.sub(quoted, r"\1", text, flags=re.MULTILINE) if '" ' in text else text
    rows = csv.reader(io.StringIO(tight), delimiter=separator, skipinitialspace=True, strict=strict)
    start = 1
    try:
        for row in rows:
            if any(cells := [cell.strip() for cell in row]):
                yield start, [c[1:] if c[:1] == "'" and PROTECTED.match(c) else c for c in cells]
            start = rows.line_num + 1
    except csv.Error as error:
        cause = "a cell is too long" if "limit" in str(error) else "its quotes do not pair up"
        if strict:
            raise error_at(Place(f"{file}:{start}"), f"not valid CSV: {cause}") from None


def _heading(cell: str) -> str:
    return cell.casefold()


def _likeness(text: str, separator: str, file: str) -> int:
    """The most column names that this separator finds in one row."""
    rows = islice(_lines(text, separator, file, strict=False), _ROWS_ABOVE_HEADER)
    return max((len(set(_READ) & set(map(_heading, cells))) for _, cells in rows), default=0)


def _no_header(lines: list[Line], file: str) -> InputError:
    for number, cells in lines:
        if len(found := set(_READ) & set(map(_heading, cells))) > 1:
            lacking = " or ".join(repr(name) for name in REQUIRED if name not in found)
            cause = f"the header has no column {lacking}; it has {excerpt(', '.join(cells), 100)}"
            return error_at(Place(f"{file}:{number}"), cause)
    return error_at(Place(file), "no row is a header with the columns from, event and to")


def _columns(header: Line, file: str) -> list[str]:
    place, columns = Place(f"{file}:{header[0]}"), [*map(_heading, header[1])]
    for column in filter(None, columns):
        if column not in (*_READ, *_PROSE) and _may_matter(column, columns):
            cause = unknown_name("column", column, _READ)
            raise error_at(place, cause, "a column of remarks may be headed 'notes'")
        if column in _READ and columns.count(column) > 1:
            raise error_at(place, f"two columns are headed {column!r}")
    return columns


def _may_matter(heading: str, columns: list[str]) -> bool:
    """Whether it may be a column of the table, misspelt, or with a unit as in 'speed (m/s)'."""
    word = re.sub(r"[(\[].*|[\W\d_]", "", excerpt(heading))
    absent = [column for column in _READ if column not in columns]
    return word in _MEANINGFUL or bool(difflib.get_close_matches(word, absent, cutoff=0.75))


def _record(line: int, cells: list[str], columns: list[str], file: str) -> Record:
    place = Place(f"{file}:{line}")
    headed = dict(enumerate(columns))
    for position, cell in enumerate(cells):
        if cell and not headed.get(position):
            hint = "; a decimal comma needs quotes, or semicolons between cells" * cell.isdigit()
            raise error_at(place, f"the cell {excerpt(cell)!r} has no heading above it{hint}")
    filled = {headed[n]: cell for n, cell in enumerate(cells) if cell and headed[n] in _READ}
    if lacking := [column for column in REQUIRED if column not in filled]:
        cause = f"the cell under {lacking[0]!r} is blank; every row needs from, event and to"
        raise error_at(place, cause)
    return Record(line, filled)


def _is_like(cells: list[str], records: list[Record], columns: list[str]) -> bool:
    """Whether a row has a state and an event where the table has them, as after a sort."""
    row = dict(zip(columns, cells, strict=False))
    states = {record.cells[end] for record in records for end in ("from", "to")}
    return all(map(row.get, REQUIRED)) and not states.isdisjoint((row["from"], row["to"]))
