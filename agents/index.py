"""Explore a station only as far as the trips that are left can repay."""

from collections.abc import Sequence

from numpy.typing import ArrayLike

from ev_charging_env import Bandit

_LEAST_GUESSED_TRIPS = 300


class Index(Bandit):
    """Costs each station by its Gittins index for the trips left, and reads the floor as a bound.

    Without a `horizon`, or past it, the agent expects as many trips again as it has driven, and at
    least 300.
    """

    floor_is_bound = True
    # Tuned on worlds from seed 1000 up. A Gittins index assumes that a good station serves every
    # later trip, but only some lie on the best route; so the horizon is cut to a share.
    _horizon_share = 0.2
    _power_optimism = 0.7

    def trips_left(self) -> float:
        """Return the trips that it expects to gain from what it learns now."""
        left: float = (self.horizon or 0) - (self.trip - 1)
        if left <= 0:
            left = max(self.trip - 1, _LEAST_GUESSED_TRIPS)
        if self.forgetting:
            left = min(left, 1 / self.forgetting)
        return left

    def costs(self) -> Sequence[ArrayLike]:
        horizon = 1 + self._horizon_share * (self.trips_left() - 1)
        return self.posterior.gittins(horizon, self._power_optimism)

    def exploit_costs(self) -> Sequence[ArrayLike]:
        return self.posterior.mean()
