"""Numbers, angles, powers and durations as people write them. What cannot be read is NaN."""

import math
import re
from collections.abc import Iterable, Sequence

from ..support.errors import InputError

POWER_UNITS_W = {"w": 1.0, "kw": 1e3, "kva": 1e3, "mw": 1e6, "watt": 1.0, "watts": 1.0}
POWER_UNITS_W |= {"kilowatt": 1e3, "kilowatts": 1e3}
TIME_UNITS_S = {
    **dict.fromkeys(["s", "sec", "secs", "second", "seconds", "sek", "sekunden", "sekunder"], 1.0),
    **dict.fromkeys(["min", "mins", "minute", "minutes", "minuten", "minuter", "minutter"], 60.0),
    **dict.fromkeys(["h", "hr", "hrs", "hour", "hours", "stunden", "timmar", "timer"], 3600.0),
}
_CELL_UNITS_S = {"m": 60.0, "d": 86400.0, "day": 86400.0, "days": 86400.0}
# No charger is rated outside this range, so a bare number fits watts or kilowatts, never both.
LEAST_POWER_W, MOST_POWER_W = 1_400.0, 1_399_999.0
_SPACES = str.maketrans({"−": "-", "\xa0": " ", "\u202f": " ", "\u2009": " ", "’": "'"})
_SPACES |= {code: chr(code - 0xFEE0) for code in range(0xFF01, 0xFF5F)}  # full-width forms
_NUMBER = r"\d+(?:[ '.,]\d{3}(?!\d))*(?:[.,]\d+)?(?:e[+-]?\d+)?"
_AMOUNT = re.compile(rf"(?<![\d.,])({_NUMBER})\s*([a-z]*)")
_BETWEEN_AMOUNTS = re.compile(r"\s*([;/|+–&-]|,|and|or)\s*")
_TIMES = r"\b(\d{1,2})\s*[x×*]\s*(?=\d)"
_ANGLE = re.compile(
    r"([nsew]?)\s*(-?[\d.,]+)\s*(?:[°º]\s*(?:([\d.,]+)\s*['′]\s*(?:([\d.,]+)\s*(?:[\"″]|''))?)?)?"
    r"\s*([nsew]?)"
)


def _plain(cell: str) -> str:
    # ="1" and '1 are how spreadsheets keep a number as text.
    return cell.translate(_SPACES).lstrip("='").strip().removeprefix('"').lower()


def decimal_mark(cells: Iterable[str]) -> str:
    """Return the decimal mark that these numbers show, or "" if they do not settle it."""
    marks = set()
    for cell in cells:
        if match := re.search(
            r"(?:(?<!\d)0|\d{4})([.,])\d+$|([.,])(?:\d{1,2}|\d{4,})(?![\d.,])", cell
        ):
            marks.add(match[1] or match[2])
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
    text = _plain(cell).removesuffix('"').replace(" ", "").replace("'", "")
    if match := re.fullmatch(r"[+-]?[1-9]\d{0,2}([.,])\d{3}", text):
        if mark == "":
            raise InputError(
                f"{cell!r} may hold a decimal mark or a thousands separator. Write it without one."
            )
        if mark not in (None, match[1]):
            text = text.replace(match[1], "")
    elif match := re.fullmatch(r"[+-]?\d{1,3}([.,])\d{3}(?=.)(\1\d{3})*((?!\1)[.,]\d+)?", text):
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
    if math.isnan(value) and (match := _ANGLE.fullmatch(_plain(cell))):
        whole, minutes, seconds = (number(part or "0") for part in match.groups()[1:4])
        value = math.copysign(abs(whole) + minutes / 60 + seconds / 3600, whole)
        return -abs(value) if {match[1], match[5]} & {"s", "w"} else value
    return value


def power(cell: str, mark: str | None = None) -> tuple[float, float | None]:
    """Read the strongest power in a cell. Return it, and its unit in watts if the cell has one.

    >>> power("22;50"), power("2 x 22 kW"), power("7,4 kW - 230V 1-phase max 32A")
    ((50.0, None), (22.0, 1000.0), (7.4, 1000.0))
    """
    text = re.sub(_TIMES, "", _plain(cell).removesuffix('"')).strip("[]()")
    text = (
        re.sub(r"(?<=[a-z]),|,(?=\d{2},\d)|(?<=,\d\d),(?=\d)", ";", text)
        if text.count(",") > 1 or "w," in text
        else text
    )
    found: list[tuple[float, float | None]] = []
    bare: list[str] = []  # A unit at the end of a list holds for all of it.
    end, only_numbers = 0, True
    for match in _AMOUNT.finditer(text) if not text.startswith("-") else ():
        if not (
            _BETWEEN_AMOUNTS.fullmatch(text, end, match.start()) if end else match.start() == 0
        ):
            bare, only_numbers = [], False
        bare.append(match[1])
        if match[2]:
            unit = POWER_UNITS_W.get(match[2])
            found += [(number(part, mark), unit) for part in bare if unit]
            bare, only_numbers = [], False
        end = match.end()
    if only_numbers and not text[end:].strip(" ;"):
        found = [(number(part, mark), None) for part in bare]
    return max(found, key=lambda pair: pair[0] * (pair[1] or 1), default=(math.nan, None))


def plugs_in(cell: str) -> float:
    """Return the 2 of a cell such as "2 x 22 kW", or NaN."""
    match = re.fullmatch(rf"{_TIMES}{_NUMBER}\s*[a-z]*", _plain(cell))
    return float(match[1]) if match else math.nan


def unit_in(heading_words: Sequence[str], units: dict[str, float]) -> float | None:
    return next((units[word] for word in reversed(heading_words) if word in units), None)


def power_column_w(
    source: str,
    cells: Sequence[tuple[int, str]],
    unit_w: float | None,
    mark: str,
    fix: str,
    insist: bool = False,
) -> tuple[list[float], float | None]:
    """Read a column of (line, cell) as watts, and return the unit of its bare numbers too.

    They must make that unit plain, and be plausible in it unless the user `insist`s.
    """
    readings = []
    for line, cell in cells:
        try:
            readings.append(power(cell, mark))
        except InputError as error:
            raise InputError(f"{source}, line {line}: {error}") from error
    bare = [
        (v, *cell) for (v, unit), cell in zip(readings, cells, strict=True) if not unit and v > 0
    ]
    if unit_w is None and bare:
        low, high = min(bare), max(bare)
        if high[0] >= 2 and high[0] * 1e3 <= MOST_POWER_W:
            unit_w = 1e3
        elif low[0] >= LEAST_POWER_W and high[0] <= MOST_POWER_W:
            unit_w = 1.0
        else:
            raise InputError(
                f"{source}: the unit of power is unclear, with {low[2]!r} on line {low[1]} and "
                f"{high[2]!r} on line {high[1]}. {fix}"
            )
    odd = [entry for entry in bare if not 100 <= entry[0] * (unit_w or 1) <= 10 * MOST_POWER_W]
    if not insist and (
        2 * len(odd) > len(bare) > 0 or any(e[0] * (unit_w or 1) > 1e9 for e in odd)
    ):
        value, line, cell = odd[0]
        raise InputError(
            f"{source}, line {line}: the unit of power is unclear, as {cell!r} would be "
            f"{value * (unit_w or 1) / 1e3:,g} kW. {fix}"
        )
    return [value * (unit or unit_w or 1) for value, unit in readings], unit_w if bare else None


def duration_s(cell: str, unit_s: float | None, mark: str) -> float:
    """Read a duration. `unit_s` is the unit of a bare number.

    >>> duration_s("12 min", None, "."), duration_s("0:12:30", None, "."), duration_s("2", 60, ".")
    (720.0, 750.0, 120.0)
    >>> [duration_s(text, None, ".") for text in ("0 days 00:12:00", "PT1H5M", "1 h 5 min")]
    [720.0, 3900.0, 3900.0]
    """
    text = _plain(cell).removesuffix('"')
    if match := re.fullmatch(r"(?:(\d+) ?(?:days?|d),? ?)?(\d+):(\d\d):(\d\d(?:[.,]\d+)?)", text):
        days, hours, minutes, seconds = (number(part or "0") for part in match.groups())
        return days * 86400 + hours * 3600 + minutes * 60 + seconds
    if match := re.fullmatch(r"(\d+):(\d\d)", text):
        if unit_s not in (60, 3600):
            raise InputError(
                f"{cell!r} may be hours or minutes. Write h:mm:ss, or end the heading in h or min."
            )
        return (int(match[1]) + int(match[2]) / 60) * unit_s
    text = re.sub(r"^p(\d+d)?t", r"\1", text)  # ISO 8601
    if len(text) < 100 and re.fullmatch(rf"(?:{_NUMBER} ?[a-z]+\.?,? ?)+", text):
        parts = re.findall(rf"({_NUMBER}) ?([a-z]+)", text)
        return sum(
            number(n, mark) * (TIME_UNITS_S | _CELL_UNITS_S).get(u, math.nan) for n, u in parts
        )
    value = number(text, mark)
    if unit_s is None and value > 0:
        raise InputError(
            f"the unit of {cell!r} is unclear. End the heading in one, as in queue_s or queue_min."
        )
    return value * (unit_s or 1.0)
