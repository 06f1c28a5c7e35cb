"""Why the charge at the start, on arrival or in reserve makes a trip impossible."""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..network.scenario import Scenario
from ..support.errors import InputError, check_number

_PLACES = 3  # of the shares that are advised
_STEPS = 10**_PLACES


class Shares(NamedTuple):
    """Of the battery. The fields are named as the arguments of `gym.make`."""

    start_charge: float
    arrival_charge: float
    reserve: float

    def least_j(self, name: str, battery_j: float) -> float:
        """Return a least charge in joules. A leg that leaves exactly that much must pass."""
        return float(getattr(self, name) * battery_j * (1 - 1e-12))


def is_possible(scenario: Scenario, shares: Shares) -> bool:
    """Say whether the destination can be reached, charging to full at every stop."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import breadth_first_order

    network = scenario.network
    battery_j = scenario.vehicle.battery_j
    arrives = network.head == scenario.destination
    least_j = [shares.least_j(name, battery_j) for name in ("arrival_charge", "reserve")]
    needed_j = network.energy_j + np.where(arrives, *least_j)
    later = needed_j <= battery_j
    first = (network.tail == scenario.origin) & (needed_j <= shares.start_charge * battery_j)

    start = network.n_stations  # a node of its own, as a trip may come back to charge at its origin
    tails = np.r_[network.tail[later], np.full(first.sum(), start)]
    heads = np.r_[network.head[later], network.head[first]]
    links = csr_array((np.ones(len(tails)), (tails, heads)), shape=(start + 1, start + 1))
    return scenario.destination in breadth_first_order(links, start, return_predecessors=False)


def _nearest_that_works(works: Callable[[float], bool], given: float, easiest: float) -> float:
    """Return the round share nearest to `given` that works. `easiest` does."""
    good: int = round(easiest * _STEPS)
    bad = math.floor(given * _STEPS) if easiest > given else math.ceil(given * _STEPS)
    while abs(good - bad) > 1:
        middle = (good + bad) // 2
        if works(middle / _STEPS):
            good = middle
        else:
            bad = middle
    return float(good / _STEPS)


EASIEST = Shares(start_charge=1.0, arrival_charge=0.0, reserve=0.0)
Works = Callable[[Shares], bool]


def _eased(works: Works, shares: Shares, name: str) -> float | None:
    """Return the value of one share that would do, with the others as they are."""

    def works_at(share: float) -> bool:
        return works(shares._replace(**{name: share}))

    easiest: float = getattr(EASIEST, name)
    if not works_at(easiest):
        return None
    return _nearest_that_works(works_at, getattr(shares, name), easiest)


def advice(works: Works, shares: Shares) -> str:
    """Say what would do, for a trip that works with the `EASIEST` shares."""
    alone = {name: _eased(works, shares, name) for name in Shares._fields}
    ways = [f"{name}={share:g}" for name, share in alone.items() if share is not None]
    if ways:
        return f"{' or '.join(ways)} would do."

    # No one change is enough. From the easiest shares, take each as near to the given as it goes.
    eased = EASIEST
    for name in ("reserve", "arrival_charge", "start_charge"):
        eased = eased._replace(**{name: getattr(shares, name)})
        if not works(eased):
            eased = eased._replace(**{name: _eased(works, eased, name) or 0.0})
    changed = [name for name in Shares._fields if getattr(eased, name) != getattr(shares, name)]
    return " with ".join(f"{name}={getattr(eased, name):g}" for name in changed) + " would do."


def impossible_trip_error(scenario: Scenario, shares: Shares, original: Scenario) -> InputError:
    """`original` is the scenario before its battery was changed, if it was."""
    if not is_possible(scenario, EASIEST):
        error = scenario.unreachable_error(original)
        if shares == EASIEST:
            return error
        return InputError(f"{error} That is from a full battery, with nothing kept in reserve.")
    given = ", ".join(f"{name}={share:g}" for name, share in shares._asdict().items())
    return InputError(
        f"The destination ({scenario.network.label(scenario.destination)}) cannot be reached with "
        f"{given}. {advice(functools.partial(is_possible, scenario), shares)}"
    )


def checked_shares(start_charge: object, arrival_charge: object, reserve: object) -> Shares:
    return Shares(
        start_charge=check_number("start_charge", start_charge, 0, 1, closed=True),
        arrival_charge=check_number("arrival_charge", arrival_charge, 0, 1, closed=True),
        reserve=check_number("reserve", reserve, 0, 1, closed=True),
    )
