"""Always take the route that looks best."""

from ev_charging_env.support.arrays import Ints

from .bandit import Bandit


class Greedy(Bandit):
    """Costs each station at its posterior's mode, and never explores on purpose."""

    def _route(self, stop: int, new_trip: bool, changed: Ints) -> list[int]:
        self._estimate(self._posterior, changed, self._planner)
        return self._planner.route(stop)
