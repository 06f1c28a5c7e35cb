"""The word lists in `headings.toml` and `values.toml`, as functions."""

import functools
import re
import tomllib
from pathlib import Path
from typing import Any

from ...tabular.headings import plain_words


@functools.cache
def _read(name: str) -> dict[str, Any]:
    return tomllib.loads(Path(__file__).with_name(name).read_text(encoding="utf-8"))


def expanded(pattern: str) -> str:
    """Put the entries of a word list in the place of each <name>."""

    def entries(name: re.Match[str]) -> str:
        return expanded("(?:" + "|".join(_read("headings.toml")["words"][name[1]]) + ")")

    return re.sub(r"(?<!\?P)<(\w+)>", entries, pattern)


def _compile(rule: dict[str, Any]) -> re.Pattern[str]:
    pattern = ""
    for wanted in rule.get("has", ()):
        pattern += f"(?=(.* )?({wanted})( |$))"
    if "lacks" in rule:
        pattern += f"(?!(.* )?({rule['lacks']})( |$))"
    return re.compile(expanded(f"{pattern}({rule.get('is', '.*')})$"))


class Headings:
    """One table of `headings.toml`."""

    def __init__(self, name: str) -> None:
        self._name = name
        self.rank = functools.lru_cache(maxsize=2**16)(self._rank)

    @functools.cached_property
    def _rules(self) -> dict[str, list[re.Pattern[str]]]:
        table = _read("headings.toml")[self._name]
        return {meaning: list(map(_compile, rules)) for meaning, rules in table.items()}

    def _rank(self, meaning: str, heading: str) -> int | None:
        """Return the number of the first rule that holds, from 0, if any does."""
        text = plain_words(heading)
        for rank, rule in enumerate(self._rules[meaning]):
            if rule.match(text):
                return rank
        return None

    def fits(self, meaning: str, heading: str) -> bool:
        return self.rank(meaning, heading) is not None


LISTS = Headings("lists")
CHARGES = Headings("charges")
STOPS = Headings("stops")
KEYS = Headings("keys")


@functools.cache
def _value_patterns(table: str) -> dict[str, re.Pattern[str]]:
    entries = _read("values.toml")[table]
    return {meaning: re.compile("|".join(patterns)) for meaning, patterns in entries.items()}


@functools.lru_cache(maxsize=2**14)
def meanings_of(table: str, cell: str) -> tuple[str, ...]:
    """Return all that a cell may mean, by one table of `values.toml`."""
    text = plain_words(cell)
    if table in ("status", "access"):
        text = text.replace(" ", "")
    return tuple(name for name, pattern in _value_patterns(table).items() if pattern.search(text))


def meaning_of(table: str, cell: str) -> str | None:
    """Return the first of those.

    >>> [meaning_of("status", cell) for cell in ("OutOfOrder", "CHARGING", "En projet", "blue")]
    ['closed', 'open', 'planned', None]
    """
    return next(iter(meanings_of(table, cell)), None)


def usual_power_w(kind: str) -> float:
    """Return the usual power of a slow kind of plug, and infinity for any other.

    >>> usual_power_w("EV Level2 EVSE Num"), usual_power_w("CHADEMO J1772")
    (7200.0, inf)
    """
    return 1e3 * float(_read("values.toml")["usual_kw"].get(meaning_of("kind", kind), "inf"))


def codes_under(heading: str) -> dict[float, str]:
    """Return what the numbers under a heading mean, if its publisher is known."""
    codes = _read("values.toml")["codes"].get(plain_words(heading), {})
    return {number: meaning for meaning, numbers in codes.items() for number in numbers}


def common_ratings_kw() -> list[float]:
    return list(_read("values.toml")["ratings"]["common_kw"])
