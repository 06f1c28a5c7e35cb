"""A count that stands beside a cell which lists a site's cables, by their kinds or powers.

The count takes in the slow cables too, so it is not the number of plugs at the top power.
"""

import math
import re
from collections.abc import Sequence

from .. import outlets
from ..columns.vocabulary import meaning_of, usual_power_w
from ..outlets import Outlet, cable_of


def _listed_kinds(cell: str) -> list[str]:
    parts = [part.strip(" '\"") for part in re.split(r"[;,|+\n]", cell.strip("[]"))]
    kinds = [part for part in parts if part]
    return kinds if any(meaning_of("kind", kind) for kind in kinds) else []


def _cables(top_w: float, listed_w: Sequence[float], kinds: Sequence[str]) -> list[Outlet]:
    if listed_w:
        if len(kinds) != len(listed_w):
            kinds = [""] * len(listed_w)
        pairs = zip(listed_w, kinds, strict=True)
        return [Outlet(power_w, 1, cable=cable_of(kind)) for power_w, kind in pairs]
    # The one power is that of the fastest kind. The others have what is usual for theirs.
    fastest_w = max(map(usual_power_w, kinds), default=math.inf)
    cables = []
    for kind in kinds:
        usual_w = usual_power_w(kind)
        power_w = top_w if usual_w == fastest_w else min(top_w, usual_w)
        cables.append(Outlet(power_w, 1, usual_w, cable_of(kind)))
    return cables


def counted_cables(
    whole: Outlet, listed_w: Sequence[float], kind_cells: Sequence[str], counts_vehicles: bool
) -> list[Outlet]:
    """Return the outlets of a site, for which `whole` has the top power and the count."""
    kinds = max(map(_listed_kinds, kind_cells), key=len, default=[])
    cables = _cables(whole.power_w, listed_w, kinds)
    if len(cables) < 2 or not whole.vehicles > 1:
        return [whole]
    all_are_strong = len(outlets.strong(cables)) == len(cables)
    if whole.vehicles == len(cables) and not counts_vehicles:
        return outlets.with_alternatives(cables)
    if all_are_strong:
        return [whole]
    if whole.vehicles <= len(cables):
        settled = outlets.with_alternatives(cables)
        return outlets.limited(settled, whole.vehicles)
    return [whole._replace(vehicles=math.nan)]  # Nothing says how many are of the fast kind.
