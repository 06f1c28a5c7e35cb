"""Files that are written whole or not at all, and versioned archives of arrays."""

import contextlib
import io
import json
import os
import uuid
import zipfile
import zlib
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from .errors import InputError
from .interrupts import interrupts_held

PathLike = str | os.PathLike[str]
MAX_ARCHIVE_BYTES = 8 * 2**30
PARTIAL_SUFFIX = ".partial"


def check_can_write(*paths: PathLike) -> None:
    """Refuse a name that no file can have. A command asks before it works, or writes anything."""
    for target in map(Path, paths):
        if target.is_dir():
            raise InputError(f"{target} is a folder; give the name of a file.")
        for parent in target.parents:
            if parent.is_file():
                raise InputError(f"Cannot write {target}, as {parent} is a file.")


@contextlib.contextmanager
def replacing(path: PathLike) -> Iterator[IO[bytes]]:
    """Open a temporary file that takes the place of `path` once it is complete."""
    target = Path(path)
    check_can_write(target)
    target.parent.mkdir(parents=True, exist_ok=True)
    temporary = target.with_name(f".{target.name}.{uuid.uuid4().hex[:8]}{PARTIAL_SUFFIX}")
    try:
        with temporary.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        temporary.replace(target)
    except OSError as error:
        error.filename = str(target)
        raise
    finally:
        temporary.unlink(missing_ok=True)


def write_bytes(path: PathLike, data: bytes) -> None:
    with replacing(path) as file:
        file.write(data)


def write_text(path: PathLike, text: str) -> None:
    write_bytes(path, text.encode())


def check_format(path: PathLike, header: object, kind: str, version: int) -> dict[str, Any]:
    """Return `header` if it marks a `kind` of file that this release can read."""
    if not isinstance(header, dict) or header.get("format") != f"ev-charging {kind}":
        raise InputError(f"{path} is not an ev-charging {kind} file.")
    found = header.get("version")
    if not isinstance(found, int) or found < 1:
        raise InputError(f"{path} is damaged: its format version is {found!r}.")
    if found > version:
        raise InputError(
            f"{path} has format version {found}, newer than the {version} that this release "
            "reads. Upgrade ev-charging-env."
        )
    return header


def _write_zip(
    file: IO[bytes], text: str, arrays: Mapping[str, NDArray[Any]], may_stop: Callable[[], None]
) -> None:
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr(zipfile.ZipInfo("header.json"), text, zipfile.ZIP_DEFLATED)
        for name, array in arrays.items():
            may_stop()
            buffer = io.BytesIO()
            np.save(buffer, array, allow_pickle=False)
            member = zipfile.ZipInfo(f"{name}.npy")
            archive.writestr(member, buffer.getvalue(), zipfile.ZIP_DEFLATED)


def write_archive(
    path: PathLike,
    kind: str,
    version: int,
    header: Mapping[str, Any],
    arrays: Mapping[str, NDArray[Any]],
) -> None:
    """Write a zip of `header.json` and `.npy` arrays. Equal contents give equal bytes."""
    text = json.dumps({"format": f"ev-charging {kind}", "version": version, **header}, indent=1)
    # Within a member, zipfile would answer Ctrl-C with a ValueError.
    with replacing(path) as file, interrupts_held() as may_stop:
        _write_zip(file, text, arrays, may_stop)


def read_archive(
    path: PathLike, kind: str, version: int
) -> tuple[dict[str, Any], dict[str, NDArray[Any]]]:
    if not Path(path).is_file():
        raise InputError(f"There is no {kind} file at {path}.")
    with Path(path).open("rb") as file:
        if file.read(2) not in (b"PK", b"P", b""):
            raise InputError(f"{path} is not an ev-charging {kind} file.")
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_ARCHIVE_BYTES:
                raise InputError(f"{path} unpacks to more than the limit of 8 GiB.")
            names = archive.namelist()
            found = json.loads(archive.read("header.json")) if "header.json" in names else None
            header = check_format(path, found, kind, version)
            arrays = {
                name.removesuffix(".npy"): np.load(io.BytesIO(archive.read(name)))
                for name in names
                if name.endswith(".npy")
            }
    except InputError:
        raise
    except (
        zipfile.BadZipFile,
        zlib.error,
        EOFError,
        ValueError,
        RuntimeError,
        MemoryError,
        OSError,
    ) as error:
        raise InputError(
            f"{path} is cut off or damaged ({error}). Copy or make it again."
        ) from error
    return header, arrays
