"""Fetching stations from the Open Charge Map API."""

import functools
import hashlib
import io
import json
import math
import os
from typing import Any

from ...network.graph import Graph
from ...support.errors import InputError
from ...support.progress import progress_bar
from ..chargers.documents import read_document
from ..columns.choices import Choices
from ..records import StationList
from . import web

BASE_URL = "https://api.openchargemap.io/v3"
KEY_VARIABLE = "OCM_API_KEY"
PAGE_SIZE = 1000
MAX_PAGES = 1000
_ADVICE = dict.fromkeys((401, 403), f"Check the key in {KEY_VARIABLE}.")
_ADVICE |= dict.fromkeys((301, 302, 303, 307, 308), "The key is never sent on to another address.")


def api_key() -> str:
    key = os.environ.get(KEY_VARIABLE, "").strip()
    if not (key.isascii() and key.isprintable()):
        raise InputError(f"{KEY_VARIABLE} holds characters that no key has. Copy it again.")
    return key


def _page(url: str, query: dict[str, str]) -> tuple[str, list[int]]:
    headers = {"X-API-Key": api_key()}
    with web.get(url, _ADVICE, headers, query, follow_redirects=False) as response:
        text = response.content.decode("utf-8-sig", "replace")
    try:
        records = json.loads(text)
        if not isinstance(records, list):
            raise TypeError
        return text, [int(record["ID"]) for record in records]
    except (ValueError, TypeError, KeyError, RecursionError):
        raise InputError(f"{web.public(url)} sent a web page or text, not stations.") from None


def _box(roads: Graph) -> str:
    """Return the corners of a box that holds the roads, with a margin of about 2 km.

    The service joins corners by great circles, which bow toward the pole. So the side that is
    nearer to the equator is moved out until its middle, too, clears the roads.
    """
    west = roads.lon.min() - 0.04
    east = roads.lon.max() + 0.04
    south = roads.lat.min() - 0.02
    north = roads.lat.max() + 0.02
    bow = max(math.cos(math.radians(east - west) / 2), 0)
    lowered = math.degrees(math.atan(math.tan(math.radians(south)) * bow))
    raised = math.degrees(math.atan(math.tan(math.radians(north)) * bow))
    return f"({max(north, raised):.4f},{west:.4f}),({min(south, lowered):.4f},{east:.4f})"


def fetch_stations(roads: Graph, progress: bool) -> tuple[StationList, dict[str, Any]]:
    """Return all stations in the box around the roads, and their provenance."""
    url = (os.environ.get("EV_CHARGING_OCM_URL") or BASE_URL).rstrip("/") + "/poi"
    box = _box(roads)
    query = {"output": "json", "boundingbox": box, "sortby": "id_asc", "maxresults": str(PAGE_SIZE)}
    found = StationList(web.public(url))
    digest = hashlib.sha256()
    last_id = 0
    with progress_bar("Fetching stations", None, progress) as advance:
        # A short page need not be the last: the server may have a lower limit than ours.
        for _ in range(MAX_PAGES):
            page = functools.partial(_page, url, query | {"greaterthanid": str(last_id)})
            text, ids = web.with_retries(url, page)
            if not ids:
                return found, {"url": found.source, "box": box, "sha256": digest.hexdigest()}
            if min(ids) <= last_id:
                raise InputError(
                    f"{found.source} ignores paging: it sent station {min(ids)} again."
                )
            found.extend(read_document(found.source, io.StringIO(text), Choices()).published)
            digest.update(text.encode())
            last_id = max(ids)
            advance(len(ids))
    raise InputError(f"{found.source} has more than the limit of {MAX_PAGES:,} pages here.")
