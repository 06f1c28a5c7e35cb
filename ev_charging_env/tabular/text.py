"""The one place where a user's file becomes text."""

import bz2
import codecs
import gzip
import re
import unicodedata
import zlib
from pathlib import Path
from typing import IO, cast

from ..support.errors import InputError

MAX_TEXT_BYTES = 2**30
_CONTROLS = re.compile(r"[\0-\x08\x0e-\x1d]")  # Exports may stray one into each line.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def compression(path: Path) -> str:
    """Return "gz", "bz2" or "", by the file's first bytes."""
    if not path.is_file():
        raise InputError(
            f"{path} is a folder." if path.is_dir() else f"There is no file at {path}."
        )
    with path.open("rb") as file:
        start = file.read(3)
    return "gz" if start[:2] == b"\x1f\x8b" else "bz2" if start == b"BZh" else ""


def read_start(path: Path, size: int) -> bytes:
    """Return up to `size` bytes, unpacked if the file is compressed."""
    opener = {"gz": gzip.open, "bz2": bz2.open, "": open}[compression(path)]
    try:
        with cast(IO[bytes], opener(path, "rb")) as file:  # type: ignore[operator]
            return file.read(size)
    except (EOFError, zlib.error, OSError) as error:
        raise InputError(f"{path} cannot be read, or is cut off: {error}") from error


def marked_encoding(data: bytes) -> str:
    """Return the Unicode encoding that the bytes declare or plainly have."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:400:2].count(0), data[1:400:2].count(0)
    if max(even, odd) > len(data[:400]) / 4 > 4 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return "utf-8"


def first_text(path: Path) -> str:
    """Return the start of a file, well enough decoded to tell its format. Refuse web pages."""
    data = read_start(path, 4096)
    text = data.decode(marked_encoding(data), "replace").lstrip("\ufeff \t\r\n")
    if not text:
        raise InputError(f"{path} is empty.")
    if text.startswith("<") and ("<html" in text.lower() or "<!doctype html" in text.lower()):
        raise InputError(f"{path} is a web page, not data. Download the file itself again.")
    return text


def read_text(path: Path, notes: list[str], encoding: str | None = None) -> str:
    """Decode a file. If the encoding has to be assumed, say so in `notes`."""
    first_text(path)
    too_large = path.stat().st_size > MAX_TEXT_BYTES
    if too_large or len(data := read_start(path, MAX_TEXT_BYTES + 1)) > MAX_TEXT_BYTES:
        raise InputError(f"{path} holds more than the limit of 1 GiB of text.")
    chosen = encoding or marked_encoding(data)
    try:
        text = data.decode(chosen)
    except LookupError:
        raise InputError(f"Unknown encoding {encoding!r}. Try one such as cp1250.") from None
    except UnicodeDecodeError as error:
        if encoding or chosen != "utf-8":
            raise InputError(f"{path} is not valid {chosen}: {error}.") from error
        text, read_as = data.decode("utf-8", "replace"), "UTF-8 with stray bytes"
        if len(text) - len(text.encode("ascii", "ignore")) < 2 * text.count("\ufffd"):
            text = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", "replace")
            read_as = "Windows-1252"
        notes.append(f"{path.name} was read as {read_as}. If names look wrong, give --encoding.")
    text = text.replace("\ufeff", "").rstrip("\x1a\0")
    if len(_CONTROLS.findall(text, 0, 4096)) > 2 + text.count("\n", 0, 4096):
        raise InputError(f"{path} is not a text file. Save it as CSV or xlsx.")
    return unicodedata.normalize("NFC", text.replace("\0", ""))
