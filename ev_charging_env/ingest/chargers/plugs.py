"""From the fields of one site, at any depth, to its state and its outlets."""

from __future__ import annotations

import math
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from typing import NamedTuple

from ...support.errors import InputError
from ...tabular import quantities
from .. import records
from ..records import Outlet
from . import fields, meanings
from .fields import Field, plain_words


class Part(NamedTuple):
    """A site, a charge point or a plug: its own cells, and the parts inside it."""

    key: str
    cells: tuple[tuple[Field, str], ...]
    parts: tuple[Part, ...] = ()
    listed: bool = False  # It is one of several, as in a JSON list.

    @property
    def is_evse(self) -> bool:
        """Whether it is the place of one vehicle, with no smaller such places inside it."""
        named_so = self.listed and re.search(rf"\b({fields.EVSES})$", plain_words(self.key))
        return bool(named_so) and not any(part.is_evse for part in self.parts)

    def all_cells(self) -> Iterable[tuple[Field, str]]:
        yield from self.cells
        for part in self.parts:
            yield from part.all_cells()


def by_plug(key: str, cells: list[tuple[Field, str]], parts: list[Part], listed: bool) -> Part:
    """Make a part, in which the likes of "P1", "P2" and "CCS power" are parts of their own."""
    if not any(field.plug for field, _ in cells):
        return Part(key, tuple(cells), tuple(parts), listed)
    groups = defaultdict(list)
    for cell in cells:
        groups[cell[0].plug].append(cell)
    own = groups.pop("", [])
    numbered = [Part(plug, tuple(group), (), plug.isdecimal()) for plug, group in groups.items()]
    return Part(key, tuple(own), (*numbered, *parts), listed)


class Site(NamedTuple):
    unusable: str
    outlets: tuple[Outlet, ...]


def limited(outlets: list[Outlet], count: float, whole: bool = True) -> list[Outlet]:
    """Fit outlets to the number of vehicles that their site is said to serve.

    It stands if all outlets are strong and they are the `whole` list. Otherwise it is a limit.
    """
    strong = records.strong(outlets)
    if len(strong) < len(outlets) or not whole:
        count = min(count, sum(1 if math.isnan(o.vehicles) else o.vehicles for o in strong))
    return [strong[0]._replace(vehicles=count), *(o for o in outlets if o not in strong)]


class Interpreter:
    """Reads parts. `power_w` reads a cell of power; `used` and `unknown` gather what was met."""

    def __init__(self, source: str, power_w: Callable[[Field, str], float]) -> None:
        self._source, self._power_w = source, power_w
        self.used: set[Field] = set()
        self.unknown: Counter[tuple[str, str]] = Counter()

    def site(self, part: Part, times: int) -> Site:
        """Read a site that the list holds this many times."""
        self._times, self._unreadable = times, False
        reason, outlets = self._read(part)
        if self._unreadable and all(math.isnan(outlet.power_w) for outlet in outlets):
            reason = reason or records.UNREADABLE_POWER
        return Site(reason, tuple(outlets))

    def _reason(self, field: Field, value: str) -> str:
        """Return why one cell rules its part out, or ""."""
        role, text = field.role, plain_words(value)
        if role == fields.STATUS and text not in meanings.NO_VALUE - {"unknown"}:
            meaning = meanings.status(value)
            if plain_words(field.heading).endswith("state") and (len(text) < 3 or meaning is None):
                return ""  # It is a state of a country.
            self.unknown[field.heading, value] += self._times * (meaning is None)
            reason = "" if meaning in (None, meanings.OPEN) else str(meaning)
        elif role in (fields.OPEN_FLAG, fields.CLOSED_FLAG):
            reason = records.CLOSED * (meanings.flag(value) == (role == fields.CLOSED_FLAG))
        elif role in (fields.PUBLIC_FLAG, fields.PRIVATE_FLAG):
            reason = records.PRIVATE * (meanings.flag(value) == (role == fields.PRIVATE_FLAG))
        elif role == fields.ACCESS:
            reason = records.PRIVATE * meanings.is_private(value)
            if meanings.status(value) in (records.CLOSED, records.PLANNED):  # as "availability"
                reason = reason or str(meanings.status(value))
        elif role == fields.FUEL:
            reason = records.NOT_A_CHARGER * (not text.startswith("el"))
        else:
            return ""
        self.used.add(field)
        return reason

    def _best(self, part: Part, role: str, read: Callable[[Field, str], float]) -> float:
        """Return the number in the best-ranked cell of a role, or NaN. Ask if two disagree."""
        cells = [(field, read(field, value)) for field, value in part.cells if field.role == role]
        if not (cells := [cell for cell in cells if cell[1] >= 0]):
            return math.nan
        field, number = min(cells, key=lambda cell: (cell[0].rank, -cell[1]))
        for rival, other in cells:
            if (
                role == fields.POWER
                and rival.rank == field.rank
                and rival != field
                and not math.isclose(other, number, rel_tol=0.01)
            ):
                raise InputError(
                    f"{self._source}: both {field.heading!r} and {rival.heading!r} could be a "
                    f"plug's power. Name one, as in --power-column {field.heading!r}."
                )
        self.used.add(field)
        return number

    def _own_outlet(self, part: Part) -> Outlet | None:
        def number(_: Field, value: str) -> float:
            return quantities.number(re.sub(r"(?i)\s*[av]$", "", value))

        kinds = " ".join(value for field, value in part.cells if field.role == fields.KIND)
        power_w = self._best(part, fields.POWER, self._power_w)
        powers = [value for field, value in part.cells if field.role == fields.POWER]
        self._unreadable |= math.isnan(power_w) and any(
            plain_words(v) not in meanings.NO_VALUE for v in powers
        )
        if not power_w > 0:
            power_w = self._best(part, fields.VOLTS, number) * self._best(part, fields.AMPS, number)
            if re.search(r"\b(3|three|tri) ?phas|^3$", plain_words(kinds)):
                # OCPI gives the voltage from line to neutral; others, from line to line.
                power_w *= 3 if self._best(part, fields.VOLTS, number) < 300 else math.sqrt(3)
        count = self._best(part, fields.COUNT, number)
        slow_w = meanings.slow_power_w(kinds or ("" if part.key.isdecimal() else part.key))
        if math.isnan(power_w) and math.isnan(count) and not (kinds or powers):
            return None
        power_w = power_w if power_w > 0 else math.nan
        if math.isnan(count) and len(powers) == 1:
            count = quantities.plugs_in(powers[0])
        return Outlet(power_w, count, slow_w or math.inf)

    def _read(self, part: Part) -> tuple[str, list[Outlet]]:
        """Return why a part is ruled out, if it is, and its outlets."""
        reasons = [reason for cell in part.cells if (reason := self._reason(*cell))]
        members: list[tuple[str, list[Outlet]]] = []
        for inner in part.parts:
            reason, outlets = self._read(inner)
            if outlets or (inner.listed and any(f.role == fields.STATUS for f, _ in inner.cells)):
                members.append((reason, outlets))
            elif reason and not inner.listed:
                reasons.append(reason)  # It only groups some of this part's own fields.
        working = [member for member in members if not member[0]]
        reasons += [reason for reason, _ in members if not working]
        outlets = [outlet for _, some in working or members for outlet in some]

        if (own := self._own_outlet(part)) and own.vehicles == 0 and part.key:
            return "", []  # There is no such plug.
        if own and not any(o.power_w > 0 for o in outlets) and (own.power_w > 0 or not outlets):
            inside = sum(outlet.vehicles for outlet in records.strong(outlets)) or math.nan
            outlets = [own if own.vehicles > 0 else own._replace(vehicles=inside)]
        elif own and own.vehicles > 0:
            outlets = limited(outlets, own.vehicles, whole=len(working) == len(members))
        if outlets and part.is_evse and not (own and own.vehicles > 0):
            outlets = [records.strong(outlets)[0]._replace(vehicles=1)]  # Whichever cable it uses.
        elif part.listed and len(outlets) == 1 and math.isnan(outlets[0].vehicles):
            outlets = [outlets[0]._replace(vehicles=1)]
        return reasons[0] if reasons else "", outlets
