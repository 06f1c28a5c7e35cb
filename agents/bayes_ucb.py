"""Drive the route that is best if every station is as good as it plausibly can be."""

from collections.abc import Sequence

from numpy.typing import ArrayLike

from ev_charging_env import Bandit


class BayesUCB(Bandit):
    """On trip t, costs each station at the 1/(t + 1) quantile of its posterior."""

    def costs(self) -> Sequence[ArrayLike]:
        remembered: float = self.trip - 1
        if self.forgetting:  # Optimism must stop growing where the evidence does.
            remembered = (1 - (1 - self.forgetting) ** remembered) / self.forgetting
        return self.posterior.quantile(1 / (remembered + 2))
