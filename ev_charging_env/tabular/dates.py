"""Dates and times of day as people and spreadsheets write them."""

import datetime as dt
import functools
import re
from collections.abc import Collection
from typing import NamedTuple

from .headings import plain_words
from .quantities import number

ORDERS = ("dmy", "mdy", "ymd")
#: Three numbers still need their order.
Date = dt.date | tuple[int, int, int]
_MONTHS = (
    "jan|tammi|ene|gen",
    "feb|fev|helmi",
    "mar(?!ras)|mrz|maalis|maa|mrt",
    "apr|avr|huhti|abr",
    "ma[yijg]|touko|mei",
    "jun|juin|kesa|giu",
    "jul|juil|heina|lug",
    "aug|aou|elo|ago",
    "sep|syys|set",
    "o[ckt]t|loka",
    "nov|marras",
    "de[csz]|joulu|dic",
)
_TIME = re.compile(
    r"(?:^|[\sT,_]+)(?P<hours>\d{1,2})"
    r"(?:[:.h](?P<minutes>\d\d)(?:[:.](?P<seconds>\d\d(?:[.,]\d+)?))?\s*(?P<half>[ap])?"
    r"|\s*(?P<lone_half>[ap]))(?:\.?m\.?)?\s*(?:uhr)?"
    r"\s*(?P<zone>z|utc|gmt|[a-z]{1,3}t)?\s*(?:(?P<sign>[+-])(?P<east>\d\d?):?(?P<rest>\d\d)?)?"
    r"\s*(?:\([^()]*\)|\[[^\[\]]*\])?$",
    re.IGNORECASE,
)
_UNIX_TIME = re.compile(r"1\d{9}(\d{3})?(\.\d+)?")  # in seconds or milliseconds
_SPREADSHEET_DAYS = re.compile(r"(0|[3-5]\d{4})([.,]\d+)?")
_SPREADSHEET_EPOCH = dt.date(1899, 12, 30)


class Moment(NamedTuple):
    """What a cell says of a moment."""

    date: Date | None
    time_s: float | None
    offset_s: float | None = None  # from UTC


def _full_year(year: int) -> int:
    return year + 2000 if year < 100 else year


@functools.lru_cache(maxsize=2**14)
def _date(text: str) -> Date:
    parts = plain_words(text).split()
    numbers = [part for part in parts if part.isdecimal()]
    if len(numbers) == 1 and len(numbers[0]) == 8:
        return dt.datetime.strptime(numbers[0], "%Y%m%d").date()

    months = [n for part in parts for n, name in enumerate(_MONTHS, 1) if re.match(name, part)]
    if months and len(numbers) == 2:
        year, day = numbers
        if len(year) != 4:
            day, year = year, day
        if len(year) not in (2, 4):
            raise ValueError(f"{text!r} has no year. It may be a name, such as 'Deck B1 (2)'.")
        month = months[-1]  # A weekday such as "mardi" is first.
        return dt.date(_full_year(int(year)), month, int(day))

    first, second, third = map(int, numbers)
    if len(numbers[0]) == 4:
        return dt.date(_full_year(first), second, third)
    return first, second, third


def _from_spreadsheet_days(text: str) -> Moment:
    days, share = divmod(float(text.replace(",", ".")), 1)
    if not days:
        return Moment(None, round(share * 86_400))
    date = _SPREADSHEET_EPOCH + dt.timedelta(days)
    return Moment(date, round(share * 86_400) if share else None)


def _offset_s(time: re.Match[str]) -> float | None:
    if time["sign"]:
        size_s = int(time["east"]) * 3600 + int(time["rest"] or 0) * 60
        return -size_s if time["sign"] == "-" else size_s
    if time["zone"] and time["zone"].lower() in ("z", "utc", "gmt"):
        return 0.0
    return None


def _from_text(text: str) -> Moment | None:
    time = _TIME.search(text)
    if not time or re.fullmatch(r"\d\d?\.\d\d\.\d\d", text):
        return Moment(_date(text), None)
    hours = int(time["hours"])
    minutes = int(time["minutes"] or 0)
    half = time["half"] or time["lone_half"]
    if half:
        hours %= 12
        if half in "pP":
            hours += 12
    if hours > 24 or minutes > 59:
        return None
    time_s = hours * 3600 + minutes * 60 + number(time["seconds"] or "0")

    date = _date(text[: time.start()]) if time.start() else None
    if isinstance(date, dt.date) and date.year in (1899, 1900):  # A spreadsheet's day zero.
        date = None
    return Moment(date, time_s, _offset_s(time))


def moment(cell: str) -> Moment | None:
    """Read a date, a time of day or both, or return None.

    >>> tuple(moment("3 May 2024 1:05 pm")), tuple(moment("03/05/24"))
    ((datetime.date(2024, 5, 3), 47100.0, None), ((3, 5, 24), None, None))
    """
    text = cell.strip("=\"' ")
    if len(text) > 100:
        return None
    if _SPREADSHEET_DAYS.fullmatch(text):
        return _from_spreadsheet_days(text)
    if _UNIX_TIME.fullmatch(text):
        days, time_s = divmod(int(text[:10]), 86_400)
        return Moment(dt.date(1970, 1, 1) + dt.timedelta(days), time_s, 0)
    try:
        return _from_text(text)
    except (ValueError, OverflowError):
        return None


def in_order(date: Date, order: str) -> dt.date | None:
    if isinstance(date, dt.date):
        return date
    year, month, day = (date[order.index(part)] for part in "ymd")
    try:
        return dt.date(_full_year(year), month, day)
    except (ValueError, OverflowError):
        return None


def possible_orders(dates: Collection[Date]) -> list[str]:
    """Return the orders in which most of these dates are real, the most compact first."""
    read = {order: list(filter(None, (in_order(d, order) for d in dates))) for order in ORDERS}
    most = max(map(len, read.values()))
    if not most:
        return list(ORDERS)
    spans = {order: (max(d) - min(d)).days for order, d in read.items() if len(d) == most}
    if spans.get("ymd", 0) > 3 * 366 > min(spans.values()):
        del spans["ymd"]  # Its "years" are days of the month.
    return sorted(spans, key=spans.__getitem__)
