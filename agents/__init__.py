from .bayes_ucb import BayesUCB
from .epsilon_greedy import EpsilonGreedy
from .greedy import Greedy
from .thompson import ThompsonSampling
from .yardsticks import Oracle, Random, Static
