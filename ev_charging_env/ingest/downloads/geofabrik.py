"""Downloading a region's OpenStreetMap extract."""

import hashlib
import os
import re
from pathlib import Path

import filelock

from ...support.compiled import cache_folder
from ...support.errors import InputError
from ...support.progress import progress_bar
from . import web

BASE_URL = "https://download.geofabrik.de"
_ADVICE = {
    403: "The server refuses this download; try again later, or download it by hand for --roads.",
    404: "Is the region spelled as on Geofabrik's site, like europe/sweden?",
}


def extract_url(region: str) -> str:
    path = region.strip("/ ").lower()
    if not re.fullmatch(r"[a-z0-9-]+(/[a-z0-9-]+)*", path):
        raise InputError(f"A region looks like europe/sweden, not {region!r}.")
    base = os.environ.get("EV_CHARGING_GEOFABRIK_URL") or BASE_URL
    return f"{base.rstrip('/')}/{path}-latest.osm.pbf"


def _published_md5(url: str) -> str:
    with web.get(f"{url}.md5", _ADVICE) as response:
        start = next(response.iter_content(1024), b"")
    match = re.match(rb"\s*([0-9a-fA-F]{32})\b", start)
    if not match:
        raise InputError(f"{web.public(url)}.md5 is a web page, not a checksum. {_ADVICE[404]}")
    return match[1].decode().lower()


def _fetch_rest(url: str, part: Path, progress: bool) -> None:
    have = part.stat().st_size if part.exists() else 0
    headers = {"Accept-Encoding": "identity"}
    if have:
        headers["Range"] = f"bytes={have}-"
    with web.get(url, _ADVICE, headers) as response:
        if response.status_code == 416:  # There is no more.
            return
        if response.status_code != 206:  # The server starts from the beginning.
            have = 0
        length = response.headers.get("Content-Length", "")
        total = have + int(length) if length.isdecimal() else None
        with (
            part.open("ab" if have else "wb") as file,
            progress_bar("Downloading, kB", total and total // 1000, progress) as advance,
        ):
            advance(have // 1000)
            for chunk in response.iter_content(64_000):
                if file.tell() == 0 and b"OSMHeader" not in chunk[:32] and len(chunk) > 15:
                    raise InputError(f"{web.public(url)} sent a web page or text, not a PBF file.")
                advance(file.write(chunk) // 1000)
            if total and file.tell() < total:
                raise web.TryAgain("the connection was cut")


def download(url: str, refresh: bool, progress: bool) -> Path:
    """Return the cached extract, fetching it first if it is missing or `refresh` finds it old."""
    source = hashlib.sha256(web.public(url).encode()).hexdigest()[:12]
    target = cache_folder() / "extracts" / source / url.rpartition("/")[2]
    target.parent.mkdir(parents=True, exist_ok=True)
    mismatches = 0

    def md5_of(path: Path) -> str:
        with path.open("rb") as file:
            return hashlib.file_digest(file, lambda: hashlib.md5(usedforsecurity=False)).hexdigest()

    def attempt() -> None:
        nonlocal mismatches
        # Asked anew each time, as the extract changes daily. A part is only resumed as itself.
        expected = _published_md5(url)
        if target.exists() and md5_of(target) == expected:
            return
        part = target.with_name(f"{expected}.part")
        for other in set(target.parent.glob("*.part")) - {part}:
            other.unlink()
        _fetch_rest(url, part, progress)
        if md5_of(part) == expected:
            part.replace(target)
            return
        part.unlink()
        mismatches += 1
        if mismatches == 2:
            raise InputError(f"{web.public(url)} does not match its checksum, twice. Try later.")
        raise web.TryAgain("it does not match its checksum")

    with filelock.FileLock(target.with_name(".lock")):
        if refresh or not target.exists():
            web.with_retries(url, attempt)
    return target
