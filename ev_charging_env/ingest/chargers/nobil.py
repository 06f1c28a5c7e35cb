"""A record of NOBIL, with its keys in lower case."""

import math
from typing import Any

from ...tabular.powers import power
from ...tabular.text import tidy
from .. import outlets, records
from ..outlets import Outlet
from ..positions import as_number
from ..records import Station, StationList

# The numbers of its attributes.
_AVAILABILITY = "2"
_CAPACITY = "5"


def _attribute(attributes: dict[str, Any], number: str) -> str:
    return str((attributes.get(number) or {}).get("trans"))


def station(record: dict[str, Any], found: StationList) -> Station:
    found.credit("Stations: NOBIL (nobil.no), CC BY")
    found.account.take("power", "NOBIL's charging capacity")
    site = record["csmd"]
    details = record.get("attr") or {}
    plugs = details.get("conn") or {}
    if isinstance(plugs, dict):
        plugs = plugs.values()
    capacities = [power(_attribute(plug, _CAPACITY)) for plug in plugs]
    own = [Outlet(capacity.watts(bare_unit_w=math.nan), vehicles=1) for capacity in capacities]
    count = as_number(site.get("number_charging_points"))
    if own and count > 0:
        own = outlets.limited(own, count)

    unusable = ""
    if as_number(site.get("station_status", 1)) == 0:
        unusable = records.CLOSED
    elif _attribute(details.get("st") or {}, _AVAILABILITY).lower() in ("employees", "residents"):
        unusable = records.PRIVATE
    lat, _, lon = str(site.get("position")).strip("() ").partition(",")
    return records.station_at(
        (as_number(lat), as_number(lon)),
        own,
        name=tidy(str(site.get("name") or "")),
        unusable=unusable,
        where=f"id {site.get('id')}",
    )
