"""The words of a heading, and lists of headings for messages."""

import functools
import re
import unicodedata
from collections.abc import Iterable

_MOST_LISTED = 60
_PLAIN_LETTERS = str.maketrans({"ø": "o", "æ": "ae", "ł": "l", "ı": "i", "đ": "d"})


def words(heading: str) -> list[str]:
    """Split a heading into plain lower-case words.

    >>> words("Längengrad [°]"), words("maxPowerKW"), words("위도")
    (['langengrad'], ['max', 'power', 'kw'], ['위도'])
    """
    spaced = re.sub(r"k[wW]h|KWH?h", " kwh ", heading[:200]).replace("kW", " kw ")
    spaced = spaced.replace("CHAdeMO", " chademo ")  # Its capitals start no words.
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", spaced)
    plain = spaced.casefold()
    if not plain.isascii():
        apart = unicodedata.normalize("NFKD", plain.translate(_PLAIN_LETTERS))
        plain = unicodedata.normalize("NFC", re.sub("[\u0300-\u036f]", "", apart))
    return re.findall(r"[^\W_]+", plain)


@functools.lru_cache(maxsize=2**14)
def plain_words(text: str) -> str:
    """Return the words of a heading or a value, with numbers set apart.

    >>> plain_words("connector1RatedOutputKW")
    'connector 1 rated output kw'
    """
    return " ".join(re.findall(r"\d+|[^\d ]+", " ".join(words(text))))


def listed(headings: Iterable[str]) -> str:
    names = [repr(heading[:80]) for heading in headings if heading]
    if len(names) > _MOST_LISTED:
        names[_MOST_LISTED:] = ["…"]
    return f"Its columns are {', '.join(names)}."


def is_total(cell: str) -> bool:
    """Say whether a cell starts the row of sums that a spreadsheet may end in."""
    sums = r"(grand )?(totals?|totalt|sum|summe|summa|gesamt|yhteensa)"
    return bool(re.fullmatch(sums, " ".join(words(cell))))
