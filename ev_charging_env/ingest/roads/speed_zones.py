"""The speed limits for cars that a zone such as `PL:rural` stands for.

The figures are the OpenStreetMap wiki's (© its contributors, CC BY-SA 2.0), from two pages:

1. Default_speed_limits, revision 2607051, as westnordost/osm-legal-default-speeds gives it.
2. The implicit values of Key:maxspeed, as osmnx 2.1 lists them.

The second names the zones themselves, so it decides where the two differ: for `ES:urban`,
`FI:rural`, `RS:motorway` and `TR:motorway`. The exception is Germany and France, where osmnx has
usual speeds in place of limits. A zone that neither page gives is unknown, and is never guessed.
"""

WALK_KM_H = 7  # Our own reading of "walk".
NO_LIMIT_KM_H = 130  # Our own reading of "none".

_ZONES = ("living_street", "urban", "rural", "trunk", "motorroad", "motorway")
_W = WALK_KM_H
_: None = None
# fmt: off
_GENERAL_LIMITS_KM_H = {
    "ad":     (20, 50, 60,  _,   120, 120),
    "al":     (_,  40, 80,  _,   _,   110),
    "am":     (20, 60, 90,  _,   _,   110),
    "ar":     (_,  40, 110, _,   _,   _),
    "at":     (_W, 50, 100, 100, 100, 130),
    "az":     (20, 60, 90,  _,   _,   110),
    "ba":     (_W, 50, 80,  _,   100, 130),
    "be":     (20, _,  _,   120, _,   120),
    "be-bru": (20, 30, 70,  _,   _,   120),
    "be-vlg": (20, 50, 70,  _,   _,   120),
    "be-wal": (20, 50, 90,  _,   _,   120),
    "bg":     (20, 50, 90,  120, 120, 140),
    "by":     (20, 60, 90,  _,   _,   110),
    "ca-ab":  (_,  65, 90,  _,   _,   _),
    "ca-bc":  (_,  50, 80,  _,   _,   _),
    "ca-mb":  (_,  50, 90,  _,   _,   _),
    "ca-on":  (_,  50, 80,  _,   _,   _),
    "ca-qc":  (_,  50, 75,  _,   _,   100),
    "ch":     (20, 50, 80,  100, 100, 120),
    "cy":     (_,  48, _,   _,   _,   _),
    "cz":     (20, 50, 90,  110, 110, 130),
    "de":     (_W, 50, 100, _,   _,   NO_LIMIT_KM_H),
    "dk":     (15, 50, 80,  _,   80,  130),
    "ee":     (20, 50, 90,  _,   _,   _),
    "es":     (20, 50, 90,  90,  _,   120),
    "fi":     (20, 50, 80,  100, _,   120),
    "fr":     (20, 50, 80,  _,   _,   130),
    "gb":     (_,  _,  97,  _,   _,   113),
    "ge":     (20, 60, 90,  _,   _,   110),
    "gr":     (_,  50, 90,  110, 110, 130),
    "hr":     (_W, 50, 90,  _,   110, 130),
    "hu":     (20, 50, 90,  110, 110, 130),
    "ie":     (_,  50, 80,  _,   _,   120),
    "is":     (10, 50, 80,  _,   _,   _),
    "it":     (_,  50, 90,  110, _,   130),
    "li":     (_,  50, 80,  _,   _,   _),
    "lt":     (20, 50, 90,  _,   120, 130),
    "lu":     (20, 50, 90,  _,   _,   130),
    "lv":     (20, 50, 90,  _,   110, _),
    "mc":     (_,  50, 50,  _,   _,   _),
    "md":     (20, 50, 90,  _,   110, _),
    "mk":     (_,  50, 90,  _,   110, 130),
    "mt":     (_,  50, 80,  _,   _,   _),
    "nl":     (15, 50, 80,  _,   100, 130),
    "no":     (_W, 50, 80,  _,   _,   110),
    "ph":     (_,  30, 80,  _,   _,   _),
    "pl":     (20, 50, 90,  _,   120, 140),  # the motorroad with two carriageways
    "pt":     (20, 50, 90,  100, 100, 120),
    "ro":     (20, 50, 90,  100, _,   130),
    "rs":     (10, 50, 80,  100, 100, 130),
    "ru":     (20, 60, 90,  _,   _,   110),
    "se":     (_W, 50, 70,  _,   _,   110),
    "si":     (10, 50, 90,  110, _,   130),
    "sk":     (20, 50, 90,  90,  130, 130),
    "tr":     (20, 50, 90,  110, _,   130),
    "ua":     (20, 50, 90,  110, _,   130),
    "uz":     (30, 70, 100, _,   _,   110),
    "xk":     (_,  50, 80,  _,   110, 130),
}
_SPECIAL_LIMITS_KM_H = {
    "ar:urban:primary": 60, "ar:urban:secondary": 60, "ca-sk:nsl": 80,
    "cz:urban_motorway": 80, "cz:urban_trunk": 80, "cz:pedestrian_zone": 20,
    "sk:motorway_urban": 90, "jp:nsl": 60, "jp:express": 100, "ph:express": 100,
    "gb:nsl_restricted": 48, "gb:nsl_single": 97, "gb:nsl_dual": 113,
    "at:bicycle_road": 30, "be:bicycle_road": 30, "cz:bicycle_road": 30, "de:bicycle_road": 30,
    "dk:bicycle_road": 30, "hu:bicycle_road": 30, "lu:bicycle_road": 30, "se:bicycle_road": 30,
    "ru:bicycle_road": 20,
}
# fmt: on

_LIMITS_KM_H = _SPECIAL_LIMITS_KM_H | {
    f"{region}:{zone}": limit
    for region, limits in _GENERAL_LIMITS_KM_H.items()
    for zone, limit in zip(_ZONES, limits, strict=True)
    if limit is not None
}
_REGION_SYNONYMS = {"uk": "gb"}
# An expressway is the wiki's motorroad or, where it has none, its trunk road; and the other way.
_ZONE_SYNONYMS = {
    "expressway": ("motorroad", "trunk"),
    "motorroad": ("trunk",),
    "trunk": ("motorroad",),
    "national": ("rural",),
    "cyclestreet": ("bicycle_road",),
}


def zone_km_h(text: str) -> float | None:
    """Return the limit of a zone in lower case, or None if it is unknown.

    >>> zone_km_h("pl:motorway"), zone_km_h("be-vlg:rural"), zone_km_h("xx:rural")
    (140, 70, None)
    """
    region, _colon, zone = text.partition(":")
    if text == "none":
        return NO_LIMIT_KM_H
    if "walk" in (text, zone):
        return WALK_KM_H
    region = _REGION_SYNONYMS.get(region, region)
    country = region.partition("-")[0]
    for place in (region, country):
        for name in (zone, *_ZONE_SYNONYMS.get(zone, ())):
            if f"{place}:{name}" in _LIMITS_KM_H:
                return _LIMITS_KM_H[f"{place}:{name}"]
    return None
