"""The one place where a user's file becomes text."""

import codecs
import contextlib
import io
import re
import unicodedata
from collections.abc import Iterator
from typing import IO

from ..support.errors import InputError
from .files import File

_CONTROLS = re.compile(r"[\0-\x08\x0e-\x1d]")  # Exports may stray one into each line.
_UNSEEN = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\0\x1a"))
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_UNDECODED = "\ufffd"


def _marked_encoding(data: bytes) -> str:
    """Return the Unicode encoding that the bytes declare or plainly have."""
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    start = data[:400]
    even_zeros = start[0::2].count(0)
    odd_zeros = start[1::2].count(0)
    if odd_zeros > len(start) / 4 > 4 * even_zeros:
        return "utf-16-le"
    if even_zeros > len(start) / 4 > 4 * odd_zeros:
        return "utf-16-be"
    return "utf-8"


def tidy(text: str) -> str:
    """Drop invisible marks, and compose accents."""
    if text.isascii() and "\0" not in text and "\x1a" not in text:
        return text
    return unicodedata.normalize("NFC", text.translate(_UNSEEN))


def first_text(file: File) -> str:
    """Return a file's start, well enough decoded to tell its format. Refuse web pages."""
    data = file.start(4096)
    text = data.decode(_marked_encoding(data), "replace").lstrip("\ufeff \t\r\n")
    if not text:
        raise InputError(f"{file} is empty.")
    if text.startswith("<") and re.search("(?i)<html|<!doctype html", text):
        raise InputError(f"{file} is a web page, not data. Download the file itself again.")
    return text


def _check_encoding(file: File, encoding: str) -> None:
    try:
        decoder = codecs.getincrementaldecoder(encoding)()
        for chunk in file.chunks():
            decoder.decode(chunk)
        decoder.decode(b"", final=True)
    except LookupError:
        raise InputError(f"Unknown encoding {encoding!r}. Try one such as cp1250.") from None
    except UnicodeError as error:
        raise InputError(f"{file} is not valid {encoding}: {error}.") from error


def _guess_encoding(file: File, notes: list[str]) -> str:
    """Choose between UTF-8 and Windows-1252."""
    decoder = codecs.getincrementaldecoder("utf-8")("replace")
    n_strays = 0
    n_beyond_ascii = 0
    for chunk in file.chunks():
        text = decoder.decode(chunk)
        if not text.isascii():
            n_strays += text.count(_UNDECODED) - chunk.count(_UNDECODED.encode())
            n_beyond_ascii += len(text) - len(text.encode("ascii", "ignore"))
    n_strays += len(decoder.decode(b"", final=True))
    if not n_strays:
        return "utf-8"
    advice = "If names look wrong, give --encoding."
    if n_beyond_ascii < 2 * n_strays:
        notes.append(f"{file.name} was read as Windows-1252. {advice}")
        return "cp1252"
    notes.append(f"{file.name} was read as UTF-8 with stray bytes. {advice}")
    return "utf-8"


class Text:
    """A file whose encoding is settled. If that had to be assumed, it is said in `notes`."""

    def __init__(self, file: File, notes: list[str], encoding: str | None = None) -> None:
        first_text(file)
        self.file = file
        self._encoding = encoding or _marked_encoding(file.start(400))
        if not encoding and self._encoding == "utf-8":
            self._encoding = _guess_encoding(file, notes)
        else:
            _check_encoding(file, self._encoding)
        with self.open() as stream:
            start = stream.read(4096).rstrip("\x1a\0")
        if len(_CONTROLS.findall(start)) > 2 + start.count("\n"):
            raise InputError(f"{file} is not a text file. Save it as CSV or xlsx.")

    @contextlib.contextmanager
    def open(self) -> Iterator[IO[str]]:
        """Open it with any line ends as newlines. What is read still needs `tidy`."""
        is_marked = self.file.start(3) == codecs.BOM_UTF8
        with self.file.open() as stream:
            if is_marked:
                stream.read(3)
            yield io.TextIOWrapper(stream, self._encoding, "replace")

    def read(self, size: int = -1) -> str:
        with self.open() as stream:
            return tidy(stream.read(size))

    def lines(self) -> Iterator[str]:
        with self.open() as stream:
            yield from map(tidy, stream)
