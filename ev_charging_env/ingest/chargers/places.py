"""Which columns of a list say where its stations are."""

import dataclasses
import itertools
import math
import re
from typing import NamedTuple

import numpy as np

from ...support.arrays import Bools, Floats
from ...support.errors import InputError
from ...tabular.headings import plain_words
from ...tabular.quantities import degrees
from ...tabular.sheet import Column
from .. import positions
from ..columns.account import Account
from ..columns.choices import Choices, stands_for
from ..columns.deciding import SMALL, Reading, ask, decide
from ..columns.proposing import BY_CELLS, NAMED, Candidate, Proposer, heading_rank, name_of
from ..columns.vocabulary import LISTS, expanded
from ..positions import LAT_FIRST, LON_FIRST

_SAME_PLACE_DEGREES = 0.002
_ONLY_CELLS = "it looks like a position, but no heading says so"


class NotAList(InputError):
    """A file has no positions. In a zip file, it is passed over."""


class Places(NamedTuple):
    lat: Floats
    lon: Floats
    columns: dict[str, Column]  # by what they were taken for
    is_sure_of_order: bool = True
    note: str = ""

    @property
    def known(self) -> Bools:
        return np.asarray(np.isfinite(self.lat + self.lon) & ((self.lat != 0) | (self.lon != 0)))


def marks_a_record(choices: Choices, key: str, parents: str) -> bool:
    """Say whether a JSON key may hold a position."""
    names = list(filter(None, map(choices.heading, ("lat", "position"))))
    if names:
        return any(stands_for(name, f"{parents}.{key}".lstrip(".")) for name in names)
    return any(heading_rank(LISTS, m, key, parents) is not None for m in ("lat", "position"))


def _depth(column: Column) -> int:
    return column.heading.count(".") - column.key.count(".")


def _apart(lat: Column, lon: Column, rank: float) -> Reading[Places]:
    places = Places(lat.numbers(degrees), lon.numbers(degrees), {"latitude": lat, "longitude": lon})
    way = {"lat": name_of(lat), "lon": name_of(lon)}
    return Reading(places, f"{lat.shown()} and {lon.shown()}", way, rank)


def _stem(column: Column) -> str:
    """Return a heading less its word for the coordinate."""
    return re.sub(expanded(r"\b(<latitude>|<longitude>|[xy])\b"), "", plain_words(column.heading))


def _readings_apart(proposer: Proposer) -> list[Reading[Places]]:
    lats, lons = (
        [each for each in proposer.candidates(meaning) if each.column.n_filled][:4]
        for meaning in ("lat", "lon")
    )
    pairs = list(itertools.product(lats, lons))
    matching = [(lat, lon) for lat, lon in pairs if _stem(lat.column) == _stem(lon.column)]
    readings = []
    for lat, lon in matching or pairs:
        rank = 10 * _depth(lat.column) + max(lat.rank, lon.rank)
        if lat.rank == lon.rank == NAMED:
            rank = NAMED
        readings.append(_apart(lat.column, lon.column, rank))
    return readings


def _order(column: Column, pairs: list[positions.Pair], given: str | None) -> tuple[str, str]:
    """Return the order of the pairs whose format gives none, and a note if that is a guess."""
    order = given or positions.order_in(column.heading)
    if order or not pairs:
        return order, ""
    first_is_wide = any(90 < abs(pair.first) <= 180 for pair in pairs)
    second_is_wide = any(90 < abs(pair.second) <= 180 for pair in pairs)
    if first_is_wide != second_is_wide:
        return (LON_FIRST if first_is_wide else LAT_FIRST), ""
    order = pairs[0].usual_order
    other = LAT_FIRST if order == LON_FIRST else LON_FIRST
    return order, (
        f"{column!r} does not say which coordinate comes first, and was read as {order}. If that "
        f"is wrong, give --position-order {other}."
    )


def _together(candidate: Candidate, choices: Choices) -> Reading[Places]:
    column = candidate.column
    pairs = list(map(positions.pair, column.cells))
    unordered = [pair for pair in pairs if pair and not pair.order]
    order, note = _order(column, unordered, choices.position_order)
    points = np.full((len(pairs), 2), math.nan)
    for code, pair in enumerate(pairs):
        if pair and (pair.order or order) == LON_FIRST:
            points[code] = pair.second, pair.first
        elif pair:
            points[code] = pair.first, pair.second
    lat, lon = points[column.codes].T
    places = Places(lat, lon, {"position": column}, not unordered, note)

    rank: float = 10 * _depth(column) + 3 + candidate.rank
    if candidate.rank == NAMED:
        rank = NAMED
    elif column.sheet.is_json and not unordered:  # GeoJSON's own goes first.
        rank = 10 * _depth(column) - 0.5
    return Reading(places, column.shown(), {"position": name_of(column)}, rank)


def _is_point(cell: str) -> bool:
    pair = positions.pair(cell)
    return bool(pair and pair.order)


def _readings(proposer: Proposer) -> list[Reading[Places]]:
    choices = proposer.choices
    readings = []
    if not choices.heading("position"):
        readings += _readings_apart(proposer)
    if choices.heading("position") or not choices.heading("lat"):
        candidates = proposer.candidates("position")
        if proposer.is_open("position"):
            taken = [candidate.column for candidate in candidates]
            others = [column for column in proposer.sheet.columns if column not in taken]
            candidates += [Candidate(c, BY_CELLS) for c in others if c.share(_is_point) > 0.5]
        for candidate in candidates:
            if candidate.column.share(positions.pair) > 0.2 or candidate.rank == NAMED:
                readings.append(_together(candidate, choices))
    return readings


def _guesses(proposer: Proposer) -> list[Reading[Places]]:
    """Return the columns whose cells alone look like positions."""

    def is_angle(cell: str) -> bool:
        return bool(re.fullmatch(r"-?\d{1,3}[.,]\d+", cell)) and abs(degrees(cell)) <= 180

    columns = proposer.sheet.columns
    guesses = [
        _together(Candidate(column, BY_CELLS), proposer.choices)
        for column in columns
        if column.share(lambda cell: positions.pair(cell) and len(re.findall(r"[.,]\d", cell)) > 1)
        > 0.8
    ]
    for first, second in itertools.pairwise(columns):
        if first.share(is_angle) > 0.8 and second.share(is_angle) > 0.8:
            guesses += [_apart(first, second, BY_CELLS), _apart(second, first, BY_CELLS)]
    possible = [guess for guess in guesses if np.nanmax(np.abs(guess.value.lat)) <= 90]
    return [dataclasses.replace(guess, fault=_ONLY_CELLS) for guess in possible]


def _alike(first: Places, second: Places) -> bool:
    both = first.known & second.known
    gaps = np.maximum(np.abs(first.lat - second.lat), np.abs(first.lon - second.lon))[both]
    return bool(np.sum(gaps > _SAME_PLACE_DEGREES) <= SMALL * gaps.size)


def _filled(places: Places, others: list[Places]) -> Places:
    """Give the rows that have no position that of another reading, which agrees elsewhere."""
    for other in others:
        missing = ~places.known & other.known
        if missing.any() and _alike(places, other):
            places = places._replace(
                lat=np.where(missing, other.lat, places.lat),
                lon=np.where(missing, other.lon, places.lon),
                columns=other.columns | places.columns,
            )
    return places


def _turned(reading: Reading[Places]) -> dict[str, str]:
    way = reading.way
    if "lat" in way:
        return {"lat": way["lon"], "lon": way["lat"]}
    return {"position_order": LON_FIRST}


def _checked(reading: Reading[Places], others: list[Places]) -> Reading[Places]:
    fault = positions.not_degrees(reading.value.lat, reading.value.lon)
    if "swapped" in fault:
        return dataclasses.replace(reading, fault=fault, way=_turned(reading))
    if fault:
        return dataclasses.replace(reading, fault=fault)
    places = _filled(reading.value, others)
    lost = 1 - places.known.mean()
    if lost > 0.5 and reading.rank != NAMED:
        fault = f"{lost:.0%} of the rows have no position there"
    return dataclasses.replace(reading, value=places, fault=fault)


def read_places(proposer: Proposer, account: Account) -> Places:
    source = proposer.sheet.source
    readings = _readings(proposer)
    in_degrees = [r.value for r in readings if not positions.not_degrees(r.value.lat, r.value.lon)]
    readings = [_checked(reading, in_degrees) for reading in readings] or _guesses(proposer)
    if not readings:
        raise NotAList(
            f"{source} has no latitude column. {proposer.listed} If it has positions, name the "
            "two with --lat-column and --lon-column, or one that holds both with --position-column."
        )
    if all("projected" in reading.fault for reading in readings):
        raise InputError(f"{source}: {readings[0].fault}")
    chosen = decide(source, "position", readings, _alike)

    # A point that was left unused must not say that the two are swapped.
    places = chosen.value
    turned = places._replace(lat=places.lon, lon=places.lat)
    for other in readings:
        is_sure = other.value.is_sure_of_order and not other.fault and chosen.rank != NAMED
        if is_sure and _alike(turned, other.value) and not _alike(places, other.value):
            raise ask(
                source, "these have latitude and longitude the other way round.", [other, chosen]
            )

    for meaning, column in places.columns.items():
        account.take(meaning, repr(column))
    if places.note:
        account.assume(places.note)
    return places
