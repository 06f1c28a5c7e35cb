"""The user's code behind the result folders of release 1.0."""

import numpy as np

from ev_charging_env import Agent, Candidates, StationModel, World


class Second(Agent):
    def __init__(self, env, seed=0):
        super().__init__(Candidates(env, size=4), seed)

    def act(self, observation):
        return 1


class Steady(World):
    def __init__(self, network, seed):
        self.power_w = network.power_w
        self.mean_queue_s = np.random.RandomState(seed).uniform(0, 9000, network.n_stations)
        self.mean_s_per_j = 1 / network.power_w

    def stop(self, station, seed):
        return self.mean_queue_s[station], self.power_w[station]


class SteadyModel(StationModel):
    def draw_world(self, network, seed):
        return Steady(network, seed)
