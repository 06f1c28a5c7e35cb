"""Numbers, angles and durations as people write them. What cannot be read is NaN."""

import math
import re
from collections.abc import Iterable, Mapping

from ..support.errors import InputError
from .headings import words

TIME_UNITS_S = {
    **dict.fromkeys(["ms", "millis", "milliseconds"], 1e-3),
    **dict.fromkeys(["s", "sec", "secs", "second", "seconds", "sek", "sekunden", "sekunder"], 1.0),
    **dict.fromkeys(["min", "mins", "minute", "minutes", "minuten", "minuter", "minutter"], 60.0),
    **dict.fromkeys(["h", "hr", "hrs", "hour", "hours", "stunden", "timmar", "timer"], 3600.0),
}
_CELL_UNITS_S = TIME_UNITS_S | {"m": 60.0, "d": 86400.0, "day": 86400.0, "days": 86400.0}
_PLAIN_SIGNS = str.maketrans({"−": "-", "\xa0": " ", "\u202f": " ", "\u2009": " ", "’": "'"})
_PLAIN_SIGNS |= {code: chr(code - 0xFEE0) for code in range(0xFF01, 0xFF5F)}  # full-width forms
NUMBER = r"\d+(?:[ '.,]\d{3}(?!\d))*(?:[.,]\d+)?(?:e[+-]?\d+)?"
# A mark is a decimal one after 0 or four digits, or before other than three.
_DECIMAL_MARK = re.compile(r"(?:(?<!\d)0|\d{4})([.,])\d+$|([.,])(?:\d{1,2}|\d{4,})(?![\d.,])")
_ONE_MARK = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_GROUPED = re.compile(r"[+-]?\d{1,3}([.,])\d{3}(?=.)(\1\d{3})*((?!\1)[.,]\d+)?")
_ANGLE = re.compile(
    r"(?P<before>[nsew]?)\s*(?P<degrees>-?[\d.,]+)\s*"
    r"(?:[°º]\s*(?:(?P<minutes>[\d.,]+)\s*['′]\s*(?:(?P<seconds>[\d.,]+)\s*(?:[\"″]|'')?)?)?)?"
    r"\s*(?P<after>[nsew]?)"
)
_CLOCK_DURATION = re.compile(r"(?:(\d+) ?(?:days?|d),? ?)?(\d+):(\d\d):(\d\d(?:[.,]\d+)?)")


def plain(cell: str) -> str:
    """Return a cell in lower case, without the ="1" or '1 that keep a number as text."""
    text = cell.translate(_PLAIN_SIGNS).lstrip("='").strip()
    return text.removeprefix('"').removesuffix('"').lower()


def decimal_mark(cells: Iterable[str]) -> str:
    """Return the decimal mark that these numbers show, or "" if they do not settle it."""
    matches = filter(None, map(_DECIMAL_MARK.search, cells))
    marks = {match[1] or match[2] for match in matches}
    return marks.pop() if len(marks) == 1 else ""


def number(cell: str, mark: str | None = None) -> float:
    """Read a number. `mark` decides the likes of 1,234; by default those are decimals.

    >>> number("1 234,5"), number("1,234", mark="."), number("1,234", mark=",")
    (1234.5, 1234.0, 1.234)
    """
    if mark is None or mark == ".":
        try:
            return float(cell)
        except ValueError:
            pass
    text = plain(cell).replace(" ", "").replace("'", "")
    if match := _ONE_MARK.fullmatch(text):
        if mark == "":
            raise InputError(
                f"{cell!r} may hold a decimal mark or a thousands separator. Write it without one."
            )
        if mark not in (None, match[1]):
            text = text.replace(match[1], "")
    elif match := _GROUPED.fullmatch(text):
        text = text.replace(match[1], "")
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return math.nan


def degrees(cell: str) -> float:
    """Read a coordinate.

    >>> degrees("59,5"), degrees("59°30'0\\" N"), degrees("18.25° W")
    (59.5, 59.5, -18.25)
    """
    value = number(cell)
    if not math.isnan(value):
        return value
    match = _ANGLE.fullmatch(plain(cell))
    if not match:
        return math.nan
    whole = number(match["degrees"])
    size = (
        abs(whole) + number(match["minutes"] or "0") / 60 + number(match["seconds"] or "0") / 3600
    )
    if {match["before"], match["after"]} & {"s", "w"}:
        return -size
    return math.copysign(size, whole)


def unit_in(heading: str, units: Mapping[str, float]) -> float | None:
    """Return the size of the last unit that a heading names."""
    for word in reversed(words(heading)):
        if word in units:
            return units[word]
    return None


def duration_s(cell: str, unit_s: float | None, mark: str) -> float:
    """Read a duration. `unit_s` is the unit of a bare number.

    >>> duration_s("12 min", None, "."), duration_s("0:12:30", None, "."), duration_s("2", 60, ".")
    (720.0, 750.0, 120.0)
    >>> [duration_s(text, None, ".") for text in ("0 days 00:12:00", "PT1H5M", "1 h 5 min")]
    [720.0, 3900.0, 3900.0]
    """
    text = plain(cell)
    if match := _CLOCK_DURATION.fullmatch(text):
        days, hours, minutes, seconds = (number(part or "0") for part in match.groups())
        return days * 86400 + hours * 3600 + minutes * 60 + seconds
    if match := re.fullmatch(r"(\d+):(\d\d)", text):
        if unit_s not in (60, 3600):
            raise InputError(
                f"{cell!r} may be hours or minutes. Write h:mm:ss, or end the heading in h or min."
            )
        return (int(match[1]) + int(match[2]) / 60) * unit_s

    text = re.sub(r"^p(\d+d)?t", r"\1", text)  # ISO 8601
    if len(text) < 100 and re.fullmatch(rf"(?:{NUMBER} ?[a-z]+\.?,? ?)+", text):
        total_s = 0.0
        for amount, unit in re.findall(rf"({NUMBER}) ?([a-z]+)", text):
            total_s += number(amount, mark) * _CELL_UNITS_S.get(unit, math.nan)
        return total_s

    value = number(text, mark)
    if unit_s is None and value > 0:
        raise InputError(
            f"the unit of {cell!r} is unclear. End the heading in one, as in queue_s or queue_min."
        )
    return value * (unit_s or 1.0)
