"""The invariants of a leg. Kernels cannot raise, so they flag the leg, and Python raises."""

from typing import Any

NO_FAULT = 0
NO_ALLOWED_LEG = 1
TOO_LITTLE_CHARGE = 2
NOT_THE_NETWORKS_LEG = 3
NEGATIVE_REGRET = 4
IMPOSSIBLE_TIME = 5
_OFF_ROUTE = "the search chose an action that is masked"
_MEANINGS = {
    NO_ALLOWED_LEG: "no leg is allowed from where the vehicle is",
    TOO_LITTLE_CHARGE: "the leg takes more energy than the battery can spare",
    NOT_THE_NETWORKS_LEG: "its time or energy is not the network's, which masks and regret assume",
    NEGATIVE_REGRET: "its regret is negative or no number, so the tables do not bound the trip",
    IMPOSSIBLE_TIME: "one of its times is negative, infinite or no number",
}


class BrokenInvariantError(RuntimeError):
    """The engine has contradicted itself. It is a fault in the code, and not in the input."""


def broken_invariant(leg: Any) -> BrokenInvariantError:
    return BrokenInvariantError(
        f"The engine refuses a leg, as {_MEANINGS.get(leg.fault, _OFF_ROUTE)}: {leg}."
    )
