"""The built-in agents of ev-charging-env. The names in `__all__` are the public interface.

`PPO`, `MaskablePPO` and `DQN` need the `rl` extra, which they import when they are built.
"""

from .adaptive import Adaptive
from .bayes_ucb import BayesUCB
from .booking import Booking
from .contextual import Contextual
from .deep import DQN, PPO, MaskablePPO
from .epsilon_greedy import EpsilonGreedy
from .general_ppo import GeneralPPO
from .gp_thompson import GPThompson
from .greedy import Greedy
from .index import Index
from .meta_ppo import MetaPPO
from .q_learning import QLearning
from .reference import Oracle, Random, Selfish, Static
from .thompson import ThompsonSampling

__all__ = [
    "DQN",
    "PPO",
    "Adaptive",
    "BayesUCB",
    "Booking",
    "Contextual",
    "EpsilonGreedy",
    "GPThompson",
    "GeneralPPO",
    "Greedy",
    "Index",
    "MaskablePPO",
    "MetaPPO",
    "Oracle",
    "QLearning",
    "Random",
    "Selfish",
    "Static",
    "ThompsonSampling",
]
