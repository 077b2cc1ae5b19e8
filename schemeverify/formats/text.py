"""Read and write text files. Every reader decodes here."""

from __future__ import annotations

import codecs
import os
import unicodedata
from pathlib import Path

from schemeverify import deadline
from schemeverify.errors import Place, error_at, excerpt

# UTF-32 first: its little-endian mark starts with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


def read_text(path: Path, most_bytes: int) -> str:
    return decode(read_bytes(path, most_bytes), Place(str(path)))


def read_bytes(path: Path, most_bytes: int) -> bytes:
    place = Place(str(path))
    try:
        with path.open("rb") as file:
            oversize = path.stat().st_size > most_bytes
            data = b"" if oversize else file.read(most_bytes + 1)  # a pipe has no size
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise error_at(place, f"cannot read it: {cause}") from None
    if oversize or len(data) > most_bytes:
        raise error_at(place, f"larger than {most_bytes // 2**20} MiB, which is the limit")
    return data


def write_text(path: Path, text: str) -> None:
    write_bytes(path, text.encode(errors="backslashreplace"))


def write_bytes(path: Path, data: bytes) -> None:
    """Write all of the data or none: a reader never sees half a file."""
    try:
        if path.exists() and not path.is_file():  # a pipe or a device must not be replaced
            path.write_bytes(data)
        else:
            with deadline.postponed():
                _replace(path.resolve(), data)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise error_at(Place(str(path)), f"cannot write it: {cause}") from None


def _replace(target: Path, data: bytes) -> None:
    scratch = target.with_name(f".{os.urandom(8).hex()}.tmp")
    try:
        scratch.write_bytes(data)
        scratch.replace(target)
    finally:
        if os.path.lexists(scratch):
            scratch.unlink()


def decode(data: bytes, place: Place, encoding: str = "utf-8", *, has_option: bool = False) -> str:
    """Text with Unix line ends, and no byte-order mark. A mark overrules `encoding`.

    `has_option` says that `--encoding` applies to this file, so that an error may suggest it.
    """
    encoding = marked_encoding(data) or encoding
    try:
        text = data.decode(encoding)
        text.encode()  # a few codecs let half a surrogate pair through
    except UnicodeDecodeError as error:
        line = data[: error.start].decode("latin-1").count("\n") + 1
        if encoding.startswith(("utf-16", "utf-32")):
            line = data[: error.start].decode(encoding, "replace").count("\n") + 1
        raise error_at(
            Place(f"{place}:{line}"),
            f"byte 0x{data[error.start]:02x} is not valid {encoding.upper()}; "
            f"save the file as UTF-8{', or give its --encoding' if has_option else ''}",
        ) from None
    except (LookupError, ValueError):
        raise error_at(place, f"cannot read it in the encoding {excerpt(encoding)!r}") from None
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def is_utf8(data: bytes) -> bool:
    try:
        data.decode()
    except UnicodeDecodeError:
        return False
    return True


def composed(text: str) -> str:
    """One spelling for accented letters, which systems store as one character or as two."""
    return unicodedata.normalize("NFC", text)


def marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # UTF-16 without a mark shows by the zero byte beside an ASCII first character.
    if len(data) >= 2 and data[:2].count(0) == 1:
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    return None
