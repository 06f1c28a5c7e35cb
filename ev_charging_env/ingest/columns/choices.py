"""What the user has settled about a file, and how to say that as flags or as arguments."""

from __future__ import annotations

import dataclasses
import re
from collections.abc import Collection, Mapping
from typing import Any

from ...support.errors import InputError, unknown
from ...support.shell import command_line
from ...tabular import dates
from ...tabular.headings import plain_words
from ...tabular.powers import POWER_UNITS_W

#: In place of a heading, it switches a meaning off.
OFF = "none"
#: Changes to the choices. A key is a meaning, for its column, or else a field of `Choices`.
Way = Mapping[str, str]
_VALUES = {
    "date_order": dates.ORDERS,
    "duration_unit": ("ms", "s", "min", "h", "d"),
    "position_order": ("lat,lon", "lon,lat"),
    "plugs_per": ("site", "row", "unknown"),
}
# The other meanings are given as --column MEANING=HEADING.
_WITH_OWN_FLAG = {"lat", "lon", "position", "power", "plugs", "status", "access", "site"}
_WITH_OWN_FLAG |= {"start", "end", "duration", "energy", "plug"}


@dataclasses.dataclass(frozen=True, kw_only=True)
class Choices:
    """None leaves a matter to the reader."""

    columns: Mapping[str, str] = dataclasses.field(default_factory=dict)  # headings, by meaning
    where: tuple[str, ...] = ()
    encoding: str | None = None
    # For logs
    date_order: str | None = None
    duration_unit: str | None = None
    timezone: str | None = None
    # For lists of stations
    position_order: str | None = None
    power_unit: str | None = None
    plugs_per: str | None = None
    default_power_kw: float | str | None = None

    def __post_init__(self) -> None:
        for name, values in _VALUES.items():
            if getattr(self, name) not in (None, *values):
                raise unknown(name.replace("_", " "), getattr(self, name), values)
        if self.power_unit and self.power_unit.lower() not in (*POWER_UNITS_W, "mixed"):
            raise unknown("power unit", self.power_unit, ["W", "kW", "MW", "mixed"])
        for meaning, heading in self.columns.items():
            if not isinstance(heading, str):
                raise InputError(f"The {meaning} column is a heading or 'none', not {heading!r}.")

    def check_meanings(self, known: Collection[str]) -> None:
        for meaning in self.columns:
            if meaning not in known:
                raise unknown("meaning of a column", meaning, known)

    def is_off(self, meaning: str) -> bool:
        return self.columns.get(meaning, "").strip().lower() == OFF

    def heading(self, meaning: str) -> str | None:
        """Return the heading that the user gave for a meaning, if any."""
        if self.is_off(meaning):
            return None
        return self.columns.get(meaning)

    def with_way(self, way: Way) -> Choices:
        columns = dict(self.columns)
        changes: dict[str, Any] = {}
        for key, value in way.items():
            if key == "where":
                changes["where"] = (*self.where, value)
            elif key in _FIELDS:
                changes[key] = value
            else:
                columns[key] = value
        return dataclasses.replace(self, columns=columns, **changes)


_FIELDS = {field.name for field in dataclasses.fields(Choices)}


def given_columns(named: Mapping[str, str | None]) -> dict[str, str]:
    return {meaning: heading for meaning, heading in named.items() if heading}


def as_flags(way: Way) -> str:
    """Say it on the command line.

    >>> as_flags({"start": "Start (local)", "date_order": "dmy", "volts": "U"})
    '--start-column "Start (local)" --date-order dmy --column volts=U'
    """
    words = []
    for key, value in way.items():
        if key in _FIELDS:
            words += ["--" + key.removesuffix("_kw").replace("_", "-"), value]
        elif key in _WITH_OWN_FLAG:
            words += [f"--{key}-column", value]
        else:
            words += ["--column", f"{key}={value}"]
    return command_line(words)


def as_arguments(way: Way) -> str:
    """Say it to `build_scenario`.

    >>> as_arguments({"power": "P", "default_power_kw": "50"})
    "default_power_kw=50, columns={'power': 'P'}"
    """
    arguments = []
    for key, value in way.items():
        if key == "where":
            arguments.append(f"where=[{value!r}]")
        elif key in _FIELDS:
            arguments.append(f"{key}={value if value.isdecimal() else repr(value)}")
    columns = {key: value for key, value in way.items() if key not in _FIELDS}
    if columns:
        arguments.append(f"columns={columns!r}")
    return ", ".join(arguments)


def _path(heading: str) -> list[str]:
    """Split a dotted path into its keys, less any indices."""
    keys = re.sub(r"\[\d*\*?\]", "", heading).split(".")
    spelled = [plain_words(key).replace(" ", "") for key in keys]
    return [key for key in spelled if key and not key.isdecimal()] or [heading]


def stands_for(name: str, heading: str) -> bool:
    """Say whether a user's name is this heading, the end of its path, or its path in a wrapper."""
    given = _path(name)
    ours = _path(heading)
    if ours[-len(given) :] == given or given[1:] == ours:
        return True
    return len(ours) > 1 and given[-len(ours) :] == ours
