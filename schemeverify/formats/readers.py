"""Detect a file's format, decode its text, and call the reader for that format.

Each reader is imported only when a file needs it.
"""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from pathlib import PurePath
from typing import Literal, NamedTuple, assert_never

from schemeverify.errors import Place, error_at, require_kind
from schemeverify.formats.fields import Field
from schemeverify.formats.text import composed, decode, is_utf8, marked_encoding
from schemeverify.formats.toml import parse_toml
from schemeverify.formats.translation import Translation, Translator


class Option(NamedTuple):
    help: str
    choices: tuple[str, ...] = ()  # none: any text
    for_nets: bool = True


OPTIONS = {
    "servers": Option(
        "PNML: give every transition one clock, or as many as its enabling degree",
        ("single", "infinite"),
    ),
    "immediate": Option(
        "PNML: read immediate transitions as timed, and ignore priorities", ("timed",)
    ),
    "dialect": Option(
        "PNML: whose meaning the parameters of a delay's law have", ("prom", "pm4py")
    ),
    "net": Option("PNML: the id or name of the net to read, if the file has several"),
    "encoding": Option("the file's code page, such as cp1250", for_nets=False),
}

Format = Literal["toml", "jmt", "pnml", "prism", "csv"]

_SUFFIXES: dict[Format, tuple[str, ...]] = {
    "toml": (".toml",),
    "jmt": (".jsimg", ".jsimw", ".jsim"),
    "pnml": (".pnml", ".xml", ".tapn"),
    "prism": (".sm", ".prism", ".pm", ".nm"),
    "csv": (".csv", ".tsv", ".tab"),
}
# For any other name, the first of these that the start of the file shows.
_SIGNS: dict[Format, str] = {
    "pnml": r"\A\s*<",
    "toml": r"^[ \t]*(\[+[ \t]*(events|stations|transitions)\b|transitions[ \t]*=)",
    "prism": r"^[ \t]*(ctmc|stochastic|dtmc|mdp|endmodule)\b",
    "csv": r'(?i)(^|[,;\t|])[ "\xa0]*event[ "\xa0]*([,;\t|]|\r|$)',
}
_JMT_ROOT = re.compile(
    r"\s*(?:<\?[^>]*>\s*|<!--.*?-->\s*|<!DOCTYPE[^>]*>\s*)*+<(archive|sim)[\s>]", re.DOTALL
)
_XML = ("jmt", "pnml")
_START_LENGTH = 2**16
_PACKED = {
    b"PK\x03\x04": "a workbook or a ZIP archive; save the sheet as CSV, or unpack it",
    b"\xd0\xcf\x11\xe0": "an Excel workbook; save the sheet as CSV",
    b"\x1f\x8b": "compressed; unpack it",
}
_DECLARATION = re.compile(rb"""\s*<\?xml[^>]*?encoding\s*=\s*["']([\w.:-]+)["']""")


def translator_of(
    content: bytes | str, file: str, options: Mapping[str, str], for_all: Collection[str] = ()
) -> Translator:
    require_kind("options", options, Mapping, 'a dict such as {"servers": "infinite"}')
    options = {
        name: given.choice("value", OPTIONS[name].choices or (given.text(),))
        for name, given in Field(dict(options), Place()).table(OPTIONS, "option").items()
    }
    kind = _kind(content, file)
    warnings = [
        f"{file}: --{name} has no effect, since this is not a Petri net"
        for name in options
        if OPTIONS[name].for_nets and kind != "pnml"
    ]
    if isinstance(content, str):
        text = decode(content.encode(errors="replace"), Place(file))
    else:
        encoding = options.get("encoding") or _encoding(content, kind, file, warnings)
        text = decode(content, Place(file), encoding, has_option=True)
    translator = _read(kind, composed(text), file, options, for_all)

    def with_warnings(settings: Mapping[str, object], names: Collection[str]) -> Translation:
        translation = translator(settings, names)
        return replace(translation, warnings=(*warnings, *translation.warnings))

    return with_warnings


def _kind(content: bytes | str, file: str) -> Format:
    start = content[:_START_LENGTH]
    if isinstance(start, bytes):
        for mark, what in _PACKED.items():
            if start.startswith(mark):
                raise error_at(Place(file), f"this file is {what}")
        start = start.decode(marked_encoding(start) or "utf-8", "replace")
    suffix, start = PurePath(file).suffix.lower(), start.lstrip("\ufeff")
    if _JMT_ROOT.match(start):  # whatever its name, since .xml may be either
        return "jmt"
    named = (kind for kind, suffixes in _SUFFIXES.items() if suffix in suffixes)
    shown = (kind for kind, sign in _SIGNS.items() if re.search(sign, start, re.MULTILINE))
    return next(named, None) or next(shown, "toml")


def _encoding(data: bytes, kind: Format, file: str, warnings: list[str]) -> str:
    """What to decode with, unless the file has a byte-order mark."""
    if kind in _XML and (declared := _DECLARATION.match(data)):
        # A declaration that can be read as ASCII is not in UTF-16, whatever it says.
        name = declared[1].decode()
        return "utf-8" if name.lower().startswith(("utf-16", "utf-32")) else name
    if kind in ("toml", *_XML) or marked_encoding(data) or is_utf8(data):
        return "utf-8"
    if kind == "prism":
        return "latin-1"  # the language is ASCII, so these bytes are in comments
    warnings.append(
        f"{file}: this is not UTF-8, and was read as Windows-1252; "
        "if names look wrong, give its code page with --encoding"
    )
    return "cp1252"


def _read(
    kind: Format, text: str, file: str, options: Mapping[str, str], for_all: Collection[str]
) -> Translator:
    if kind == "prism":
        from schemeverify.formats.prism.compiler import read_prism

        return read_prism(text, file, for_all)
    if kind == "pnml":
        from schemeverify.formats.petri.compiler import read_pnml

        translation = read_pnml(text, file, options)
    elif kind == "jmt":
        from schemeverify.formats.jmt.compiler import read_jmt

        translation = read_jmt(text, file)
    elif kind == "csv":
        from schemeverify.formats.sheets.reading import read_csv

        translation = read_csv(text, file)
    elif kind == "toml":
        translation = Translation(parse_toml(text, file))
    else:
        assert_never(kind)
    return lambda *_: translation
