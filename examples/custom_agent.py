"""Your own bandit, on the scoreboard. Run this file, or:

ev-charging compare --env Toy --agents thompson,examples/custom_agent.py:LowerBound
"""

import numpy as np
from numpy.typing import ArrayLike

from ev_charging_env import Bandit, compare


class LowerBound(Bandit):
    def costs(self) -> tuple[ArrayLike, ArrayLike]:
        seen = self.history
        doubt_s = 1200 * np.sqrt(np.log(self.trip + 1) / np.maximum(seen.visits, 1))
        return seen.mean_queue_s - doubt_s, seen.mean_s_per_j


if __name__ == "__main__":
    print(compare("Toy", [LowerBound, "thompson", "static"], trips=200))
