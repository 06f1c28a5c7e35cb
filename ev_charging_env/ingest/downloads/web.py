"""The one place that speaks HTTP."""

from collections.abc import Callable, Mapping
from importlib.metadata import version
from time import sleep
from typing import TYPE_CHECKING, TypeVar
from urllib.parse import urlsplit

from ...support.errors import InputError, import_extra

if TYPE_CHECKING:
    import requests
else:
    requests = import_extra("requests", "maps")

T = TypeVar("T")
ATTEMPTS = 5
FIRST_WAIT_S = 1.0
LONGEST_WAIT_S = 60.0
_TIMEOUTS_S = (15, 120)


class TryAgain(Exception):
    def __init__(self, reason: str, wait_s: float = 0.0) -> None:
        super().__init__(reason)
        self.wait_s = wait_s


def public(url: str) -> str:
    """Return a URL without its password or query, fit to print and to store."""
    parts = urlsplit(url)
    return f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{parts.path}"


def get(
    url: str,
    advice: Mapping[int, str],
    headers: Mapping[str, str] | None = None,
    query: Mapping[str, str] | None = None,
    follow_redirects: bool = True,
) -> requests.Response:
    """Start a request. `advice` says what to do about statuses that no retry will cure."""
    agent = f"ev-charging-env/{version('ev-charging-env')} (builds charging scenarios for research)"
    response = requests.get(
        url,
        params=query,
        headers={"User-Agent": agent, **(headers or {})},
        stream=True,
        timeout=_TIMEOUTS_S,
        allow_redirects=follow_redirects,
    )
    status = response.status_code
    if status in (200, 206, 416):
        return response
    response.close()
    if status in (408, 429) or status >= 500:
        asked = response.headers.get("Retry-After", "")
        raise TryAgain(f"HTTP {status}", float(asked) if asked.isdecimal() else 0.0)
    raise InputError(f"{public(url)} answered HTTP {status}. {advice.get(status, '')}".strip())


def with_retries(url: str, attempt: Callable[[], T]) -> T:
    """Call `attempt` until it works, a bounded number of times, waiting longer each time."""
    if urlsplit(url).scheme not in ("http", "https") or not urlsplit(url).hostname:
        raise InputError(f"A base URL must start with https:// or http://, unlike {public(url)}.")
    for number in range(1, ATTEMPTS + 1):
        try:
            return attempt()
        except TryAgain as error:
            reason = str(error)
            wait_s = error.wait_s
        except requests.RequestException as error:
            reason = type(error).__name__  # Its text may quote a header.
            wait_s = 0.0
        if wait_s > LONGEST_WAIT_S:
            raise InputError(f"{public(url)} answered {reason}: try again in {wait_s:,.0f} s.")
        if number < ATTEMPTS:
            sleep(max(wait_s, FIRST_WAIT_S * 2 ** (number - 1)))
    raise InputError(f"Could not fetch {public(url)} in {ATTEMPTS} attempts: {reason}.")
