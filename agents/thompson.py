"""Drive the best route of a world drawn from the posterior."""

from collections.abc import Sequence

from numpy.typing import ArrayLike

from ev_charging_env import Bandit


class ThompsonSampling(Bandit):
    """Costs each station by an exact draw from its posterior."""

    def costs(self) -> Sequence[ArrayLike]:
        return self.posterior.sample()
