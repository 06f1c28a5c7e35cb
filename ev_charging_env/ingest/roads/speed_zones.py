"""The speed limits for cars that a zone such as `PL:rural` stands for."""

_ZONES = ("urban", "rural", "trunk", "motorway")
# The general limits in km/h. The trunk zone is an expressway; "none" counts as 130.
_COUNTRIES = {
    "ad": (50, 90, 90, 90), "al": (40, 80, 90, 110), "am": (60, 90, 90, 110),
    "at": (50, 100, 100, 130), "az": (60, 90, 90, 110), "ba": (50, 80, 100, 130),
    "be": (50, 90, 120, 120), "be-bru": (30, 70, 120, 120), "be-vlg": (50, 70, 120, 120),
    "bg": (50, 90, 120, 140), "by": (60, 90, 90, 110), "ch": (50, 80, 100, 120),
    "cy": (50, 80, 80, 100), "cz": (50, 90, 110, 130), "de": (50, 100, 100, 130),
    "dk": (50, 80, 80, 130), "ee": (50, 90, 90, 110), "es": (50, 90, 100, 120),
    "fi": (50, 80, 90, 120), "fr": (50, 80, 110, 130), "gb": (48, 97, 113, 113),
    "ge": (60, 90, 90, 110), "gr": (50, 90, 110, 130), "hr": (50, 90, 110, 130),
    "hu": (50, 90, 110, 130), "ie": (50, 80, 100, 120), "is": (50, 90, 90, 90),
    "it": (50, 90, 110, 130), "li": (50, 80, 80, 80), "lt": (50, 90, 120, 130),
    "lu": (50, 90, 90, 130), "lv": (50, 90, 110, 110), "mc": (50, 50, 50, 50),
    "md": (50, 90, 90, 110), "me": (50, 80, 100, 130), "mk": (50, 80, 110, 130),
    "mt": (50, 80, 80, 80), "nl": (50, 80, 100, 130), "no": (50, 80, 90, 110),
    "pl": (50, 90, 120, 140), "pt": (50, 90, 100, 120), "ro": (50, 90, 100, 130),
    "rs": (50, 80, 100, 130), "ru": (60, 90, 90, 110), "se": (50, 70, 90, 110),
    "si": (50, 90, 110, 130), "sk": (50, 90, 90, 130), "sm": (50, 70, 70, 70),
    "tr": (50, 90, 110, 120), "ua": (50, 90, 110, 130), "uk": (48, 97, 113, 113),
    "va": (30, 30, 30, 30), "xk": (50, 80, 110, 130),
}  # fmt: skip
_ELSEWHERE = (50, 80, 90, 110)
_ANYWHERE = {"living_street": 10, "walk": 7, "bicycle_road": 30, "cyclestreet": 30, "none": 130}
_ANYWHERE |= {"nsl_single": 97, "nsl_dual": 113, "nsl_restricted": 48}
_SYNONYMS = {"expressway": "trunk", "motorroad": "trunk", "national": "rural"}


def zone_km_h(text: str) -> float:
    """Return the limit of a zone in lower case, or 0 if it is unknown.

    >>> zone_km_h("pl:motorway"), zone_km_h("be-wal:rural"), zone_km_h("be-vlg:rural")
    (140, 90, 70)
    """
    region, _, zone = text.rpartition(":")
    if (zone := _SYNONYMS.get(zone, zone)) not in _ZONES:
        return _ANYWHERE.get(zone, 0)
    limits = _COUNTRIES.get(region) or _COUNTRIES.get(region[:2], _ELSEWHERE)
    return limits[_ZONES.index(zone)]
