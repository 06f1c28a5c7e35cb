"""A record of Open Charge Map, with its keys in lower case."""

import math
from typing import Any

from ...tabular.text import tidy
from .. import outlets, records
from ..outlets import Outlet
from ..positions import as_number
from ..records import Station, StationList

Record = dict[str, Any]
_STATUSES = {
    100.0: records.CLOSED,
    150.0: records.PLANNED,
    200.0: records.CLOSED,
    210.0: records.NOT_LIVE,
}
_SLOW_LEVELS_W = {1.0: 1_900.0, 2.0: 22_000.0}
_CABLES = {2.0: "chademo", 32.0: "ccs", 33.0: "ccs"}
_PRIVATE = 2
_LIVE = (100, 200)
_THREE_PHASE = 20


def _id(record: Record, name: str) -> float:
    """Return a reference's id: compact replies have only the id, and some have only the object."""
    nested = record.get(name) or record.get(name.removesuffix("type")) or {}
    return as_number(record.get(f"{name}id") or nested.get("id"))


def _outlet(plug: Record) -> Outlet:
    power_w = as_number(plug.get("powerkw")) * 1e3
    if not power_w > 0:
        power_w = as_number(plug.get("voltage")) * as_number(plug.get("amps"))
        if _id(plug, "currenttype") == _THREE_PHASE:
            power_w *= 1.732
    return Outlet(
        power_w=outlets.strongest([power_w]),
        vehicles=as_number(plug.get("quantity")) or math.nan,
        usual_w=_SLOW_LEVELS_W.get(_id(plug, "level"), math.inf),
        cable=_CABLES.get(_id(plug, "connectiontype"), ""),
    )


def _unusable(record: Record, all_plugs_are_out: bool) -> str:
    submission = _id(record, "submissionstatustype")
    if submission >= 0 and submission not in _LIVE:
        return records.NOT_LIVE
    if _id(record, "statustype") in _STATUSES:
        return _STATUSES[_id(record, "statustype")]
    if _id(record, "usagetype") == _PRIVATE:
        return records.PRIVATE
    return records.CLOSED if all_plugs_are_out else ""


def _credit(record: Record) -> str:
    provider = record.get("dataprovider") or {}
    number = _id(record, "dataprovider")
    unnamed = f"data provider {number:g}" if number >= 0 else "its providers"
    licence = provider.get("license") or "under that provider's licence"
    return f"Stations: Open Charge Map, from {provider.get('title') or unnamed} ({licence})"


def station(record: Record, found: StationList) -> Station:
    found.credit(_credit(record))
    found.account.take("power", "Open Charge Map's PowerKW, or else Voltage × Amps")
    plugs = record.get("connections") or []
    working = [plug for plug in plugs if _id(plug, "statustype") not in _STATUSES]
    own = [_outlet(plug) for plug in working or plugs]
    bays = as_number(record.get("numberofpoints"))
    if own and bays > 0:
        own = outlets.limited(own, bays, whole=not outlets.plugs(own))
    address = record["addressinfo"] or {}
    return records.station_at(
        (as_number(address.get("latitude")), as_number(address.get("longitude"))),
        outlets.with_alternatives(own),
        name=tidy(str(address.get("title") or "")),
        unusable=_unusable(record, all_plugs_are_out=bool(plugs and not working)),
        where=f"id {record.get('id')}",
    )
