"""What a model is given takes effect or is refused, and beliefs can reach any truth."""

import dataclasses

import numpy as np
import pytest
from helpers import drive, make

import ev_charging_agents as agents
from ev_charging_env import (
    InputError,
    Network,
    PaperModel,
    Posterior,
    Prior,
    Scenario,
    StationModel,
    World,
)


class Wrapped(World):
    def __init__(self, plain, factors=None):
        self.plain = plain
        self.mean_queue_s = plain.mean_queue_s
        if factors is not None:
            self.mean_queue_s = np.outer(plain.mean_queue_s, factors)
        self.mean_s_per_j = plain.mean_s_per_j

    def stop(self, station, seed):
        return self.plain.stop(station, seed)


class Drifting(Wrapped):
    def next_trip(self):
        return Drifting(self.plain.next_trip())


def model_of(change, timed=False, drift=0.0):
    class Model(StationModel):
        def draw_world(self, network, seed):
            return change(PaperModel(drift=drift).draw_world(network, seed))

    Model.timed = timed
    return Model()


def test_hourly_means_need_stops_that_know_the_hour():
    make(station_model=model_of(lambda plain: Wrapped(plain, [1, 1]), timed=True))
    with pytest.raises(InputError, match="stop_at"):
        make(station_model=model_of(lambda plain: Wrapped(plain, [1, 3]), timed=True))


def test_a_wrapped_world_must_pass_its_drift_on():
    make(station_model=model_of(Wrapped))
    with pytest.raises(InputError, match="no next_trip"):
        make(station_model=model_of(Wrapped, drift=0.3))
    envs = [make(station_model=model_of(Drifting, drift=0.3)), make(drift=0.3)]
    for env in envs:
        drive(env, agents.Static(env), 4)
    assert np.array_equal(*(env.unwrapped.world.mean_queue_s for env in envs))


def test_replaced_means_are_refused():
    def tripled(plain):
        return dataclasses.replace(plain, mean_queue_s=3 * plain.mean_queue_s)

    with pytest.raises(InputError, match="was replaced"):
        make(station_model=model_of(tripled))


def test_a_world_that_changes_in_its_stops_is_refused():
    class Wearing(Wrapped):
        def stop(self, station, seed):
            self.mean_queue_s = self.mean_queue_s + 1
            return super().stop(station, seed)

    env = make(station_model=model_of(Wearing))
    with pytest.raises(InputError, match="changed the world itself"):
        drive(env, agents.Static(env), 2)


class Fork(World, StationModel):
    """Station 1 looks better than station 2, and is far worse."""

    def __init__(self, queues_s, powers_w, timed):
        self.timed = timed
        self.mean_queue_s = np.array([0, *queues_s, 0])
        self.power_w = np.array([1.5e5, *powers_w, 1.5e5])
        self.mean_s_per_j = 1 / self.power_w

    def stop(self, station, seed):
        return self.mean_queue_s[station], self.power_w[station]

    def draw_world(self, network, seed):
        return self


def fork(model, detour_s=0):
    network = Network(
        lat=[59, 59.5, 59.5, 60],
        lon=[15, 15.1, 14.9, 15],
        power_w=[1.5e5, 3.5e5, 1.5e5, 1.5e5],
        tail=[0, 0, 1, 2],
        head=[1, 2, 3, 3],
        time_s=[3600, 3600 + detour_s, 3600, 3600],
        energy_j=[1.8e8] * 4,
    )
    scenario = Scenario(network=network, origin=0, destination=3)
    return make("Custom", scenario=scenario, station_model=model)


LEARNERS = [
    *("Greedy", "EpsilonGreedy", "ThompsonSampling", "BayesUCB", "Index", "Contextual"),
    *("GPThompson", "Adaptive", "MetaPPO", "Booking"),
]


@pytest.mark.parametrize("timed", [False, True])
@pytest.mark.parametrize("name", LEARNERS)
@pytest.mark.parametrize(
    ("queues_s", "powers_w", "detour_s"),
    [((300, 300), (4e4, 1.4e5), 0), ((6 * 3600, 300), (3.4e5, 1.4e5), 2 * 3600)],
    ids=["slow", "crowded"],
)
def test_a_learner_leaves_a_station_that_is_worse_than_its_model_allows(
    name, timed, queues_s, powers_w, detour_s
):
    env = fork(Fork(queues_s, powers_w, timed), detour_s)
    agent = getattr(agents, name)(env, horizon=300)
    drive(env, agent, 300)
    assert agent.history.visits[1] < 60
    assert agent.exploit(env.reset()[0]) == 2


@pytest.mark.parametrize("floor_is_bound", [False, True])
def test_every_cost_of_the_posterior_comes_to_the_mean_of_slow_readings(floor_is_bound):
    posterior = Posterior(Prior(), [3.5e5], floor_is_bound)
    shares = np.random.default_rng(0).uniform(0.05, 0.3, 3000)
    for share in shares:
        posterior.observe(0, 60, share)
    twin = Posterior(Prior(), [3.5e5], floor_is_bound)
    twin.restore(posterior.to_arrays())
    for each in (posterior, twin):
        for _, s_per_j in (
            each.mean(),
            each.mode(),
            each.quantile(0.2),
            each.sample(),
            each.gittins(99),
        ):
            assert s_per_j.item() == pytest.approx(np.mean(1 / shares) / 3.5e5, rel=0.04)
    posterior.forget(1)
    assert posterior.mean()[1] == pytest.approx(Posterior(Prior(), [3.5e5]).mean()[1])
