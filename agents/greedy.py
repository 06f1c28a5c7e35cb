"""Always take the route that looks best."""

from collections.abc import Sequence

from numpy.typing import ArrayLike

from ev_charging_env import Bandit


class Greedy(Bandit):
    """Costs each station at its posterior's mode, and never explores on purpose."""

    def costs(self) -> Sequence[ArrayLike]:
        return self.posterior.mode()
