"""What the words in a status, an access rule or a kind of plug mean."""

import functools
import re

from .. import records
from .fields import plain_words

OPEN = "open"
# Each pattern is searched for in the value's letters, with no spaces. The first that fits decides.
_STATUSES = {
    records.PLANNED: (
        r"^p$|^plan|planned|planerad|planlagt|geplant|planung|propos|construct|coming|permit|"
        r"future|notyet|voting|upcoming|imbau|imaufbau|vorbereitung|suunni|rakenteilla|tulossa|"
        r"underby|underoppf|underopf|kommande|kommende|kommer|projet|prevu|travaux|avenir|"
        r"installation$|^pending"
    ),
    records.CLOSED: (
        r"^t$|^false$|^no$|closed|removed|decommis|dismantl|disused|abandon|retired|deleted|"
        r"(not|non|in|un|de)(operati|activ|aktiv|actif|availab|working|function|fonction)|"
        r"not(inservice|inuse|open|inoperation)|outof(service|order|use|operation)|offline|broken|"
        r"fault|defe[ck]t|disabled|maintenance|repair|suspend|temporarilyun|ausserbetrieb|"
        r"nicht(inbetrieb|betriebsb|verfugbar)|stillgelegt|geschlossen|abgebaut|gestort|storung|"
        r"wartung|stangd|stengt|nedlag[td]|lukket|avstangd|trasig|urfunktion|(ur|uteav|udeaf)drift|"
        r"(ej|inte|ikke)(idrift|aktiv)|suljettu|poistettu|poiskaytosta|eikaytossa|epakunnossa|"
        r"horsservice|horsdusage|ferme|panne|indisponible|supprim|desactiv|demont"
    ),
    OPEN: (
        r"^e$|^true$|^yes$|^ok$|^live$|^open|operation|operativ|operating|a[ck]ti[vf]|availab|online|"
        r"inservice|inuse|working|function|charging|occup|busy|reserv|blocked|^free|idle|expanding|"
        r"preparing|finishing|existing|inbetrieb|betriebsbereit|verfugbar|^frei|besetzt|belegt|"
        r"geoffnet|idrift|oppen|^a[pb]en|ledig|upptag|o?ptatt|optaget|kaytossa|avoinna|vapaa|"
        r"varattu|toiminnassa|enservice|ouvert|disponible|libre|fonctionnel"
    ),
}
# Open Charge Map's "Private - For Staff, Visitors or Customers" admits customers.
_PRIVATE = r"(?!.*(customers|visitors))(acces)?(priv|yksityi|restricted|nichtoffent|no[tn]public)"
# What a plug of each kind gives, where the list does not say. Others get the default power.
_KINDS_W = {
    r"\b(level 3|dc|dcfc|ccs|chademo|combo|rapid|ultra|hpc|tesla|nacs)\b|schnell|superch": None,
    r"\b(level|l) 1\b|^1$": 1_900.0,
    r"\b(level|l) 2\b|^2$|\b(slow|j 1772|type 1)\b": 7_200.0,
    r"\b(ac|typ?e? [23]|mennekes)\b|normallade": 22_000.0,
    r"\b(schuko|typee|domestic)\b": 3_700.0,
}
NO_VALUE = {"", "na", "n a", "nan", "null", "none", "nil", "unknown"}


@functools.lru_cache(maxsize=4096)
def status(value: str) -> str | None:
    """Return `OPEN`, a reason to drop the station, or None if the value is unknown.

    >>> status("OutOfOrder"), status("CHARGING"), status("En projet"), status("blue")
    ('closed', 'open', 'planned', None)
    """
    letters = plain_words(value).replace(" ", "")
    if is_private(value):
        return records.PRIVATE
    return next((meaning for meaning, p in _STATUSES.items() if re.search(p, letters)), None)


def is_private(value: str) -> bool:
    return bool(re.match(_PRIVATE, plain_words(value).replace(" ", "")))


def flag(value: str) -> bool | None:
    text = plain_words(value).removesuffix(" 0")
    if text in (
        "true",
        "yes",
        "y",
        "t",
        "1",
        "x",
        "ja",
        "j",
        "oui",
        "vrai",
        "wahr",
        "sant",
        "kylla",
    ):
        return True
    falses = (
        "false",
        "no",
        "n",
        "f",
        "0",
        "nein",
        "nej",
        "nei",
        "non",
        "faux",
        "falsch",
        "falskt",
        "ei",
    )
    return False if text in falses else None


def slow_power_w(kind: str) -> float | None:
    """Return the usual power of a slow kind of plug, or None for any other.

    >>> slow_power_w("EV Level2 EVSE Num"), slow_power_w("CHADEMO J1772")
    (7200.0, None)
    """
    text = plain_words(kind)
    return next((power_w for p, power_w in _KINDS_W.items() if re.search(p, text)), None)
