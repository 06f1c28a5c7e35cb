"""The one place where a user's file is unpacked."""

from __future__ import annotations

import bz2
import contextlib
import gzip
import re
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import IO, Any

from ..support.errors import InputError

MAX_TEXT_BYTES = 2**30
_CHUNK = 2**22
_NOT_DATA = re.compile(r"(?i)readme|licen[cs]e|\.(md|pdf|html?)$")


def is_hidden(name: PurePosixPath | Path) -> bool:
    return any(part.startswith((".", "~$", "__MACOSX")) for part in name.parts)


def check_unpacked_size(name: object, archive: zipfile.ZipFile) -> None:
    if sum(member.file_size for member in archive.infolist()) > MAX_TEXT_BYTES:
        raise InputError(f"{name} unpacks to more than the limit of 1 GiB.")


def _packer(start: bytes) -> str:
    if start.startswith(b"\x1f\x8b"):
        return "gz"
    if start.startswith(b"BZh"):
        return "bz2"
    return ""


def _names_in_zip(path: Path) -> list[str]:
    try:
        with zipfile.ZipFile(path) as archive:
            check_unpacked_size(path, archive)
            return sorted(member.filename for member in archive.infolist() if not member.is_dir())
    except (zipfile.BadZipFile, UnicodeError) as error:
        raise InputError(f"{path} is not a readable xlsx workbook or zip file: {error}") from error


@dataclass(frozen=True)
class File:
    """A file, or a `member` of a zip file. gzip and bzip2 are unpacked as it is read."""

    path: Path
    member: str = ""

    def __str__(self) -> str:
        if self.member:
            return f"{self.path}/{self.member}"
        return str(self.path)

    @property
    def name(self) -> str:
        return PurePosixPath(self.member).name or self.path.name

    @classmethod
    def all_in(cls, path: Path) -> list[File]:
        """Return the files in a zip file, or else the file itself. A workbook is one file."""
        if path.is_dir():
            raise InputError(f"{path} is a folder.")
        if not path.is_file():
            raise InputError(f"There is no file at {path}.")
        if cls(path).start(4, unpacked=False) != b"PK\x03\x04":
            return [cls(path)]
        names = _names_in_zip(path)
        if "[Content_Types].xml" in names or "mimetype" in names:
            return [cls(path)]
        return [cls(path, name) for name in names if not is_hidden(PurePosixPath(name))]

    @classmethod
    def only_in(cls, path: Path) -> File:
        """Return the file, or the one file of data in a zip file."""
        files = cls.all_in(path)
        if len(files) > 1:
            files = [file for file in files if not _NOT_DATA.search(file.name)]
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
                packer = _packer(stream.peek(3))
                if unpacked and packer:
                    stream = files.enter_context({"gz": gzip, "bz2": bz2}[packer].open(stream))
                yield stream
        except RecursionError:
            raise
        except (EOFError, zlib.error, OSError, zipfile.BadZipFile, RuntimeError) as error:
            raise InputError(f"{self} cannot be read, or is cut off: {error}") from error

    def start(self, size: int, unpacked: bool = True) -> bytes:
        with self.open(unpacked) as stream:
            return stream.read(size)

    @property
    def compression(self) -> str:
        """The packer's usual suffix, gz or bz2, if there is one."""
        return _packer(self.start(3, unpacked=False))

    def chunks(self) -> Iterator[bytes]:
        """Yield the unpacked bytes, up to the limit."""
        size = 0
        with self.open() as stream:
            while chunk := stream.read(_CHUNK):
                size += len(chunk)
                if max(size, self.path.stat().st_size) > MAX_TEXT_BYTES:
                    raise InputError(f"{self} holds more than the limit of 1 GiB of text.")
                yield chunk
