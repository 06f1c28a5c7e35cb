"""Finding a town by its name."""

import difflib
import functools
import lzma
import re
import unicodedata
from typing import Any, NamedTuple

from ..network.geo import distance_m
from ..network.scenario import check_point
from ..support.errors import InputError
from .files import DATA

_CLEARLY_LARGER = 4.0
_OTHER_NAME_WEIGHT = 0.3  # A town's own name counts for more than a nickname or a translation.
_SAME_TOWN_M = 25_000
_MOST_OFFERED = 6
_WITHOUT_STROKES = str.maketrans({"ø": "o", "æ": "ae", "œ": "oe", "ł": "l", "đ": "d", "ı": "i"})


class Town(NamedTuple):
    name: str
    lat: float
    lon: float
    country: str
    region: str  # a US state, or empty
    population: int

    @property
    def label(self) -> str:
        return f"{self.name.partition(',')[0]}, {self.region or self.country}"


class Located(NamedTuple):
    """A place that a user gave."""

    lat: float
    lon: float
    label: str

    @property
    def point(self) -> tuple[float, float]:
        return self.lat, self.lon


def search_key(name: str) -> str:
    """Return a name without its case, accents and punctuation.

    >>> search_key("St. John’s"), search_key("TROMSØ")
    ('st johns', 'tromso')
    """
    letters = unicodedata.normalize("NFKD", name.casefold().translate(_WITHOUT_STROKES))
    plain = "".join(each for each in letters if not unicodedata.combining(each))
    return " ".join(re.findall(r"[^\W_]+", re.sub(r"['’.]", "", plain)))


@functools.cache
def _lines() -> list[str]:
    return lzma.decompress((DATA / "towns.tsv.xz").read_bytes()).decode().splitlines()


def _town(line: str) -> Town:
    name, lat, lon, country, region, population, _ = line.split("\t")
    return Town(name, float(lat), float(lon), country, region, int(population))


@functools.cache
def world_towns() -> list[Town]:
    """Return the towns of 5,000 people or more, the largest first."""
    return list(map(_town, _lines()))


def _named(name: str) -> list[Town]:
    mark = f"|{search_key(name)}|"
    return [_town(line) for line in _lines() if mark in line]


def _no_town(text: str, name: str, elsewhere: list[Town]) -> InputError:
    if elsewhere:
        known = "; ".join(town.label for town in elsewhere[:_MOST_OFFERED])
        return InputError(
            f"There is no town {text!r}. After a comma, give the two letters of a country or a US "
            f"state. The atlas has {known}."
        )
    names = [town.name for town in world_towns()[:5000]]
    near = difflib.get_close_matches(name.title(), names, 1, 0.8)
    hint = f" Did you mean {near[0]!r}?" if near else ""
    return InputError(
        f"There is no town {text!r} in the atlas, which has those of 5,000 people or more.{hint} "
        "You can also give a latitude and a longitude."
    )


def find_town(text: str) -> Town:
    """Return the town of a text such as "Cologne" or "Portland, ME", or ask which is meant."""
    name = text
    found = _named(text)
    if not found and "," in text:
        name, _, area = text.rpartition(",")
        area = search_key(area).upper()
        found = [town for town in _named(name) if area in (town.country, town.region)]
    if not found:
        raise _no_town(text, name, _named(name))

    def weight(town: Town) -> float:
        is_own_name = search_key(town.name.partition(",")[0]) == search_key(name)
        return town.population * (1 if is_own_name else _OTHER_NAME_WEIGHT)

    best, *others = sorted(found, key=weight, reverse=True)
    rivals = [
        town
        for town in others
        if _CLEARLY_LARGER * weight(town) > weight(best)
        and distance_m(best.lat, best.lon, town.lat, town.lon) > _SAME_TOWN_M
    ]
    if rivals:
        choices = [
            f'  "{town.label}", with {town.population:,} people, at {town.lat:.3f},{town.lon:.3f}'
            for town in [best, *rivals][:_MOST_OFFERED]
        ]
        raise InputError("\n".join([f"Several towns are called {text!r}. Give one of:", *choices]))
    return best


def locate(role: str, place: Any) -> Located:
    """Return the place of a town's name, or of `(lat, lon)`."""
    if isinstance(place, str):
        town = find_town(place)
        return Located(town.lat, town.lon, town.label)
    lat, lon = check_point(role, place)
    return Located(lat, lon, f"{lat:.4f}, {lon:.4f}")
