"""What a column's heading or a JSON key stands for, in English, German, French and Nordic."""

import functools
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ...support.errors import unknown
from ...tabular import quantities
from ...tabular.columns import word
from ...tabular.table import words

LAT, LON, POINT, NAME, NODE = "latitude", "longitude", "position", "name", "road node"
POWER, TOTAL, VOLTS, AMPS, KIND, COUNT = "power", "total", "volts", "amperes", "kind", "plugs"
STATUS, OPEN_FLAG, CLOSED_FLAG = "status", "open flag", "closed flag"
ACCESS, PUBLIC_FLAG, PRIVATE_FLAG, FUEL = "access", "public flag", "private flag", "fuel"
SITE_ID, EVSE_ID, PLUG_ID = "site id", "charge point id", "connector id"


class Field(NamedTuple):
    """Of the fields with one role, the lowest rank wins. `plug` tells a row's plugs apart."""

    heading: str
    role: str
    rank: int
    plug: str = ""


def _with(choices: str) -> str:
    return f"(?={word(choices)}$)"


def _without(choices: str) -> str:
    return rf"(?!(.* )?({choices})( |$))"


_LAT = "y?lat|y?latitude|latitud|breitengrad|breite|breddegrad|breddgrad|leveysaste|leveyspiiri"
_LON = (
    "x?lon|lng|x?long|x?longitude|longitud|langengrad|laengengrad|lengdegrad|langdgrad|"
    "laengdegrad|pituusaste|pituuspiiri"
)
_POINT = (
    r"(geo ?)?(coord\w*|koordinat\w*|position\w*|posisjon|point|location|shape|reference)|"
    "geom(etry|etrie)?|wkt|gps|xy|yx|lat ?l(on|ng|ong)|l(on|ng|ong) ?lat|sijainti|google"
)
#: A vehicle's own place at a site, and the cables of which it uses one.
EVSES = (
    r"evses?|pdc|stalls?|ports?|chargers?|units?|devices?|dispensers?|bays?|posts?|bornes?|"
    r"charg(e|ing) ?(points?|spots?|units?)|points?( de)?( re| )?charge|"
    r"lad[ed] ?(punkte?r?|platser)|latauspiste\w*"
)
CABLES = r"connect(or|ion|eur)s?|plugs?|sockets?|outlets?|stecker|prises?|uttag|uttak|kontakte?r?"
_PLUGS = f"{EVSES}|{CABLES}|points"
KINDS = (
    r"level [123]|l [12]|dc( fast)?|dcfc|ac|ccs( [12])?|chademo|combo( [12])?|typ?e? [123]|schuko|"
    r"tesla|nacs|j 1772( combo)?|mennekes|ultra|rapid|fast|slow|hpc"
)
_POWER = r"\w*(power|effekt|leistung|teho)(kw)?|(rated)?output(kw)?|puiss(ance)?|maxkw"
_UNIT = "kw|kilowatts?|watts?|kva"
_OTHER_QUANTITY = (
    r"current|amps?|amper\w*|voltage|volts?|energy|[km]?wh|strom\w*|spannung|tension|intensite|"
    r"courant|(?<= )[av]$|hz|price|cost|fee|tarif+|preis|prix|pris|percent|factor|share|\w*type?|"
    r"source|supply|id|level(?! [123])|category|class|unit$|band|phases?|min|minimum|avg|average|"
    r"mean|available|solar|pv|battery|count|number|num|status"
)
_TOTAL = (
    r"total\w*|sum\w*|gesamt\w*|combined|aggregated?|cumul\w*|overall|installed|installee|grid|"
    r"anschluss\w*|netz\w*|raccordement|samlet|kokonais\w*|yhteis\w*|ladeeinrichtung"
)
_NUMBER_OF = (
    r"counts?|num|number|no of|nb|nbre|nombre|anzahl|antall?|qty|quantity|total|maara|lukumaara"
)
_NOT_A_STATE = r"date|time|timestamp|updated?|changed?|last|geo\w*|schedule|note|comment|url|data"
_IS = r"((is|has|in|en|i|ist) )?"
_ID = r"(id|uid|uuid|ref|code|nr|no|number)"
_SITE = r"station|site|location|pool|standort"

_WORKING = "operational|operative|operating|active|aktiv|actif|enabled|open|service|betrieb|drift"
_GONE = "closed|decommissioned|deleted|removed|disabled|inactive|planned|out of (service|order)"
_STATUS = r"\w*status|statut|etat|\w*zustand|tila|tilstand|lifecycle|(operation\w*|device) state"
_NAMED = "((station|site|location|address info|charge device) )?(name|title)"
_ANY_POWER = _without(_OTHER_QUANTITY) + word(f"{_POWER}|{_UNIT}")
_NOT_A_COUNT = _without(
    "available|free|occupied|in use|parking|id|serial|phone|[cl]ng|lpg|hydrogen"
)

# The first rule that fits a heading's words decides. Within a role, earlier rules rank higher.
_RULES = (
    (POINT, word(f"({_LAT}) ({_LON})|({_LON}) ({_LAT})|x y|y x")),
    (LAT, _LAT),
    (LON, _LON),
    (LAT, word(_LAT)),
    (LON, word(_LON)),
    (LAT, r"((node|point|geo|coord\w*) )?y( coord\w*| wgs 84)?|northing|nord"),
    (LON, r"((node|point|geo|coord\w*) )?x( coord\w*| wgs 84)?|easting|ost|lange"),
    (NODE, "node id"),
    (VOLTS, _without("min|type|input") + word(r"(max)?voltage|volts?|\w*spannung|tension")),
    (AMPS, _without("min|type|id|input") + word(r"(max)?amper\w*|amps?|stromstarke|intensite")),
    (AMPS, r"((connector|plug) \d+ )?((max|rated|output) )*current( a)?"),
    (TOTAL, _with(_TOTAL) + _ANY_POWER),
    (POWER, r"p \d+( kw)?|" + _with(f"{_PLUGS}|{KINDS}") + _ANY_POWER),
    (POWER, _without("site|location") + _with(_POWER) + _ANY_POWER),
    (POWER, _without("site|location") + _ANY_POWER),
    (POWER, _ANY_POWER),
    (SITE_ID, rf"(charging )?({_SITE}) ?{_ID}|{_ID} (de la )?({_SITE})( \w+)?"),
    (PLUG_ID, rf"({CABLES}) ?(id|uid)|id ({CABLES})"),
    (EVSE_ID, rf"({EVSES}) ?(id|uid)|id ({EVSES})( \w+)?"),
    (COUNT, _NOT_A_COUNT + _with(_NUMBER_OF) + word(f"{_PLUGS}|{KINDS}")),
    (COUNT, rf"(ev )?(({KINDS}) )?({_PLUGS})|quantity|qty|count|antall?|anzahl|{KINDS}"),
    (OPEN_FLAG, rf"{_IS}({_WORKING}|kaytossa)"),
    (CLOSED_FLAG, rf"{_IS}(temporarily )?({_GONE})"),
    (PUBLIC_FLAG, _IS + "(public|publish|offentlich)"),
    (PRIVATE_FLAG, _IS + "(private|privat)"),
    (STATUS, _without(_NOT_A_STATE) + word(_STATUS)),
    (STATUS, rf"(({_SITE}|{_PLUGS}) )?state"),
    (ACCESS, r"(condition )?(access?|accessibility)( code| type)?|usage( type)?( title)?"),
    (ACCESS, "zugang|till?gang|availability"),
    (FUEL, "fuel type( code)?"),
    (KIND, rf"(charg\w+|ev|power|current|{CABLES})( \d+)? ?(type|level|speed)s?( \d+)?"),
    (KIND, r"level|phases|type prise|steckertypen \d+"),
    (NAME, rf"{_NAMED}|namn|navn|nimi|standort|bezeichnung|nom( station)?|n station"),
    (NAME, "station|betreiber|operator"),
    (POINT, _without("type|id|name|status|description|address") + word(_POINT)),
)  # fmt: skip
# What lies under such a key is about something other than the station.
_ASIDES = (
    r"\b(schedules?|history|comments?|reviews?|media|images?|operators?|suboperator|owner|provider|"
    r"tariffs?|prices?|related|entrances?|energy mix|bbox|bounds|viewport|country|address state)\b"
)
_NUMBERED = re.compile(rf"\b(p|{_PLUGS}|steckertypen|power|leistung|puissance) (?P<plug>\d+)\b")


def plain_words(text: str) -> str:
    """Return a heading's or a value's words, with numbers set apart."""
    return " ".join(re.findall(r"[a-z]+|\d+", " ".join(words(text))))


def _path(heading: str) -> list[str]:
    """Split a dotted path into its keys, less any indices."""
    keys = (
        plain_words(key).replace(" ", "") for key in re.sub(r"\[\d*\*?\]", "", heading).split(".")
    )
    return [key for key in keys if key and not key.isdecimal()] or [heading]


@dataclass(frozen=True)
class ListOptions:
    """How to read a list whose headings or units are not the usual ones."""

    lat_column: str | None = None
    lon_column: str | None = None
    position_column: str | None = None
    position_order: str | None = None
    power_column: str | None = None
    power_unit: str | None = None
    plugs_column: str | None = None
    encoding: str | None = None
    default_power_kw: float | None = None

    def __post_init__(self) -> None:
        if self.power_unit and self.power_unit.lower() not in quantities.POWER_UNITS_W:
            raise unknown("power unit", self.power_unit, ["W", "kW", "MW"])
        if self.position_order not in (None, "lat,lon", "lon,lat"):
            raise unknown("position order", self.position_order, ["lat,lon", "lon,lat"])

    @property
    def named(self) -> dict[str, str]:
        """The columns that the user has named, by their role."""
        roles = {LAT: self.lat_column, LON: self.lon_column, POINT: self.position_column}
        if self.lat_column and self.lat_column == self.lon_column:
            roles = {POINT: self.lat_column}
        roles |= {POWER: self.power_column, COUNT: self.plugs_column}
        return {role: name for role, name in roles.items() if name}

    @functools.lru_cache(maxsize=2**16)  # noqa: B019
    def field(self, key: str, parents: str = "") -> Field | None:
        """Return what a heading stands for. In JSON, `parents` is the dotted path above the key."""
        heading, named = f"{parents}.{key}" if parents else key, self.named
        for role, name in named.items():
            ours, given = _path(heading), _path(name)
            if (
                ours[-len(given) :] == given
                or (parents and given[-len(ours) :] == ours)
                or given[1:] == ours
            ):
                return Field(heading, role, -1)
        replaced = {
            *named,
            *([LAT, LON] if POINT in named else []),
            *([POINT] if LAT in named else []),
        }
        if re.search(_ASIDES, plain_words(parents)):
            return None
        text, above = plain_words(key), plain_words(parents.rpartition(".")[2])
        if above and re.fullmatch(
            r"value|title|name|code|label|max|amount|number|text|\$?\w\w", text
        ):
            texts = (
                [f"{above} {text}", above] if not re.fullmatch(f"[xy]|{_UNIT}|id", text) else [text]
            )
            texts += (
                [text]
                if re.fullmatch(r"properties|attributes|fields|address( info)?|location", above)
                else []
            )
        else:
            texts = [text]
        for text in texts:
            for rank, (role, pattern) in enumerate(_RULES):
                if re.fullmatch(pattern, text):
                    plug = _NUMBERED.search(text) or re.search(rf"\b(?P<plug>{KINDS})\b", text)
                    of_plug = plug and role in (POWER, VOLTS, AMPS, COUNT, KIND, STATUS)
                    found = Field(heading, role, rank, plug["plug"] if plug and of_plug else "")
                    return None if role in replaced else found
        return None

    def header_score(self, row: Sequence[str]) -> int:
        roles = {
            field.role for cell in row[:1000] if len(cell) < 200 and (field := self.field(cell))
        }
        return max(len(roles & {LAT, LON}), POINT in roles) + (POWER in roles)
