"""Dates and times of day as people and spreadsheets write them."""

import datetime as dt
import re
from collections.abc import Iterable
from typing import NamedTuple

from ..support.errors import InputError
from .quantities import number
from .table import words

ORDERS = ("dmy", "mdy", "ymd")
_MONTHS = (
    "jan|tammi", "feb|fev|helmi", "mar(?!ras)|mrz|maalis", "apr|avr|huhti", "ma[yij]|touko",
    "jun|juin|kesa", "jul|juil|heina", "aug|aou|elo", "sep|syys", "o[ck]t|loka", "nov|marras",
    "de[csz]|joulu",
)  # fmt: skip
_TIME = re.compile(
    r"(?:^|[\sT,]+)(\d{1,2})(?:[:.h](\d\d)(?:[:.](\d\d(?:[.,]\d+)?))?\s*([ap])?|\s*([ap]))(?:\.?m\.?)?"
    r"\s*(?:uhr)?\s*(z|utc|gmt|ces?t|ees?t|bst)?\s*(?:([+-]\d\d):?(\d\d)?)?$",
    re.IGNORECASE,
)
_EXCEL_EPOCH = dt.date(1899, 12, 30)


class Moment(NamedTuple):
    """What a cell says of a moment. A `date` of three numbers may still need its order."""

    date: dt.date | tuple[int, int, int] | None
    time_s: float | None
    offset_s: float | None = None  # from UTC


def _date(text: str) -> dt.date | tuple[int, int, int]:
    parts = re.findall(r"[a-z]+|\d+", " ".join(words(text)))
    numbers = [part for part in parts if part.isdecimal()]
    if len(numbers) == 1 and len(numbers[0]) == 8:
        return dt.datetime.strptime(numbers[0], "%Y%m%d").date()
    # A weekday such as "mardi" comes before the month.
    months = [n for part in parts for n, name in enumerate(_MONTHS, 1) if re.match(name, part)]
    if months and len(numbers) == 2:
        year, day = map(int, numbers if len(numbers[0]) == 4 else numbers[::-1])
        return dt.date(year + 2000 * (year < 100), months[-1], day)
    first, second, third = map(int, numbers)
    return dt.date(first, second, third) if len(numbers[0]) == 4 else (first, second, third)


def moment(cell: str) -> Moment | None:
    """Read a date, a time of day or both, or return None.

    >>> moment("3 May 2024 1:05 pm"), moment("03/05/24")
    (Moment(date=datetime.date(2024, 5, 3), time_s=47100.0, offset_s=None), \
Moment(date=(3, 5, 24), time_s=None, offset_s=None))
    """
    text = cell.strip("=\"' ")
    try:
        if re.fullmatch(r"0([.,]\d+)?|\d{5}([.,]\d+)?", text):  # A spreadsheet counts days.
            days, share = divmod(number(text, "," if "," in text else "."), 1)
            time_s = round(share * 86_400) if share or not days else None
            return Moment(_EXCEL_EPOCH + dt.timedelta(days) if days else None, time_s)
        if re.fullmatch(r"1\d{9}(\d{3}|\.\d+)?", text):  # Unix time, in seconds or milliseconds
            days, time_s = divmod(int(text[:10]), 86_400)
            return Moment(dt.date(1970, 1, 1) + dt.timedelta(days), time_s, 0)
        if len(text) > 80:
            return None
        match = _TIME.search(text)
        if not match or re.fullmatch(r"\d\d?\.\d\d\.\d\d", text):
            return Moment(_date(text), None)
        hours, minutes, seconds = (number(part or "0") for part in match.groups()[:3])
        if half := (match[4] or match[5] or "").lower():
            hours = hours % 12 + 12 * (half == "p")
        if hours > 24 or minutes > 59:
            return None
        offset_s = 0.0 if (match[6] or "").lower() in ("z", "utc", "gmt") else None
        if match[7]:
            offset_s = int(match[7]) * 3600 + int(match[7][0] + (match[8] or "0")) * 60
        date = _date(text[: match.start()]) if match.start() else None
        return Moment(date, hours * 3600 + minutes * 60 + seconds, offset_s)
    except (ValueError, OverflowError):
        return None


def in_order(date: dt.date | tuple[int, int, int], order: str) -> dt.date | None:
    if isinstance(date, dt.date):
        return date
    year, month, day = (date[order.index(part)] for part in "ymd")
    try:
        return dt.date(year + 2000 * (year < 100), month, day)
    except ValueError:
        return None


def find_order(source: str, dates: Iterable[tuple[int, int, int]]) -> str:
    """Return the one order in which these dates are real, and lie close together."""
    distinct, spans = set(dates), {}
    read = {order: [day for date in distinct if (day := in_order(date, order))] for order in ORDERS}
    most = max(map(len, read.values()))
    for order, days in read.items():
        if days and len(days) == most:
            spans[order] = (max(days) - min(days)).days
    if len(spans) > 1 and spans.get("ymd", 0) > 3 * 366 > min(spans.values()):
        del spans["ymd"]  # Its "years" are days of the month.
    if len(spans) != 1 or most < 0.9 * len(distinct):
        raise InputError(
            f"{source}: the order of day, month and year is unclear in dates such as "
            f"{'/'.join(map(str, min(distinct)))}. Give --date-order "
            f"{' or '.join(spans or ORDERS)}."
        )
    return next(iter(spans))
