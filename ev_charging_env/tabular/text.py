"""The one place where a user's file is unpacked and becomes text."""

from __future__ import annotations

import bz2
import codecs
import contextlib
import gzip
import io
import re
import unicodedata
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import IO, Any

from ..support.errors import InputError

MAX_TEXT_BYTES = 2**30
_CHUNK = 2**22
_CONTROLS = re.compile(r"[\0-\x08\x0e-\x1d]")  # Exports may stray one into each line.
_UNSEEN = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\0\x1a"))
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def is_hidden(name: PurePosixPath | Path) -> bool:
    return any(part.startswith((".", "~$", "__MACOSX")) for part in name.parts)


def check_unpacked_size(name: object, archive: zipfile.ZipFile) -> None:
    if sum(member.file_size for member in archive.infolist()) > MAX_TEXT_BYTES:
        raise InputError(f"{name} unpacks to more than the limit of 1 GiB.")


def marked_encoding(data: bytes) -> str:
    """Return the Unicode encoding that the bytes declare or plainly have."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:400:2].count(0), data[1:400:2].count(0)
    if max(even, odd) > len(data[:400]) / 4 > 4 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return "utf-8"


def tidy(text: str) -> str:
    """Drop invisible marks, and compose accents."""
    if text.isascii() and "\0" not in text and "\x1a" not in text:
        return text
    return unicodedata.normalize("NFC", text.translate(_UNSEEN))


@dataclass(frozen=True)
class File:
    """A file, or a `member` of a zip file. gzip and bzip2 are unpacked as it is read."""

    path: Path
    member: str = ""

    def __str__(self) -> str:
        return f"{self.path}/{self.member}" if self.member else str(self.path)

    @property
    def name(self) -> str:
        return PurePosixPath(self.member).name or self.path.name

    @classmethod
    def all_in(cls, path: Path) -> list[File]:
        """Return the files in a zip file, or else the file itself. A workbook is one file."""
        if not path.is_file():
            raise InputError(
                f"{path} is a folder." if path.is_dir() else f"There is no file at {path}."
            )
        if cls(path).start(4, unpacked=False) != b"PK\x03\x04":
            return [cls(path)]
        try:
            with zipfile.ZipFile(path) as archive:
                check_unpacked_size(path, archive)
                members = archive.infolist()
        except (zipfile.BadZipFile, UnicodeError) as error:
            raise InputError(
                f"{path} is not a readable xlsx workbook or zip file: {error}"
            ) from error
        names = sorted(member.filename for member in members if not member.is_dir())
        if "[Content_Types].xml" in names or "mimetype" in names:
            return [cls(path)]
        return [cls(path, name) for name in names if not is_hidden(PurePosixPath(name))]

    @classmethod
    def only_in(cls, path: Path) -> File:
        """Return the file, or the one file of data in a zip file."""
        files = cls.all_in(path)
        if len(files) > 1:
            files = [
                f
                for f in files
                if not re.search(r"(?i)readme|licen[cs]e|\.(md|pdf|html?)$", f.name)
            ]
        if len(files) != 1:
            raise InputError(f"{path} holds {len(files)} files of data. Unpack it, and name one.")
        return files[0]

    @contextlib.contextmanager
    def open(self, unpacked: bool = True) -> Iterator[IO[bytes]]:
        try:
            with contextlib.ExitStack() as files:
                stream: Any = files.enter_context(self.path.open("rb"))
                if self.member:
                    archive = files.enter_context(zipfile.ZipFile(stream))
                    stream = files.enter_context(archive.open(self.member))
                if unpacked and (packer := _packer(stream.peek(3)[:3])):
                    stream = files.enter_context({"gz": gzip, "bz2": bz2}[packer].open(stream))
                yield stream
        except (EOFError, zlib.error, OSError, zipfile.BadZipFile, RuntimeError) as error:
            if isinstance(error, RecursionError):
                raise
            raise InputError(f"{self} cannot be read, or is cut off: {error}") from error

    def start(self, size: int, unpacked: bool = True) -> bytes:
        with self.open(unpacked) as stream:
            return stream.read(size)

    @property
    def compression(self) -> str:
        """The packer's usual suffix, gz or bz2, if there is one."""
        return _packer(self.start(3, unpacked=False))

    def first_text(self) -> str:
        """Return the start, well enough decoded to tell its format. Refuse web pages."""
        data = self.start(4096)
        text = data.decode(marked_encoding(data), "replace").lstrip("\ufeff \t\r\n")
        if not text:
            raise InputError(f"{self} is empty.")
        if text.startswith("<") and ("<html" in text.lower() or "<!doctype html" in text.lower()):
            raise InputError(f"{self} is a web page, not data. Download the file itself again.")
        return text

    def chunks(self) -> Iterator[bytes]:
        """Yield the unpacked bytes, up to the limit."""
        size = 0
        with self.open() as stream:
            while chunk := stream.read(_CHUNK):
                if max(size := size + len(chunk), self.path.stat().st_size) > MAX_TEXT_BYTES:
                    raise InputError(f"{self} holds more than the limit of 1 GiB of text.")
                yield chunk


def _packer(start: bytes) -> str:
    return "gz" if start[:2] == b"\x1f\x8b" else "bz2" if start == b"BZh" else ""


class Text:
    """A file whose encoding is settled. If that had to be assumed, it is said in `notes`."""

    def __init__(self, file: File, notes: list[str], encoding: str | None = None) -> None:
        file.first_text()
        self.file, self._encoding = file, encoding or marked_encoding(file.start(400))
        guessing = not encoding and self._encoding == "utf-8"
        strays = others = 0
        try:
            decoder = codecs.getincrementaldecoder(self._encoding)(
                "replace" if guessing else "strict"
            )
            for chunk in file.chunks():
                if not (text := decoder.decode(chunk)).isascii():
                    strays += text.count("\ufffd") - chunk.count("\ufffd".encode())
                    others += len(text) - len(text.encode("ascii", "ignore"))
            strays += len(decoder.decode(b"", final=True))
        except LookupError:
            raise InputError(f"Unknown encoding {encoding!r}. Try one such as cp1250.") from None
        except UnicodeError as error:
            raise InputError(f"{file} is not valid {self._encoding}: {error}.") from error
        if guessing and strays:
            read_as = "Windows-1252" if others < 2 * strays else "UTF-8 with stray bytes"
            self._encoding = "cp1252" if others < 2 * strays else "utf-8"
            notes.append(
                f"{file.name} was read as {read_as}. If names look wrong, give --encoding."
            )
        start = self.read(4096, tidied=False).rstrip("\x1a\0")
        if len(_CONTROLS.findall(start)) > 2 + start.count("\n"):
            raise InputError(f"{file} is not a text file. Save it as CSV or xlsx.")

    @contextlib.contextmanager
    def open(self) -> Iterator[IO[str]]:
        """Open it with any line ends as newlines. What is read still needs `tidy`."""
        marked = self.file.start(3) == codecs.BOM_UTF8
        with self.file.open() as stream:
            stream.read(3 * marked)
            yield io.TextIOWrapper(stream, self._encoding, "replace")

    def read(self, size: int = -1, tidied: bool = True) -> str:
        with self.open() as stream:
            return tidy(stream.read(size)) if tidied else stream.read(size)

    def lines(self) -> Iterator[str]:
        with self.open() as stream:
            yield from map(tidy, stream)
