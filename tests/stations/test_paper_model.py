"""`PaperModel`, as a user passes, wraps and subclasses it."""

import dataclasses
import pickle

import gymnasium as gym
import numpy as np
import pytest
from helpers import assert_same, best_time_s, drive, make, regrets_in_compare, totals

from ev_charging_agents import Random, ThompsonSampling
from ev_charging_env import InputError, PaperModel, StationModel, World


class Slower(World):
    def __init__(self, inner, factor):
        self.inner = inner
        self.factor = factor
        self.mean_queue_s = factor * inner.mean_queue_s
        self.mean_s_per_j = inner.mean_s_per_j

    def stop(self, station, seed):
        queue_s, power_w = self.inner.stop(station, seed)
        return self.factor * queue_s, power_w

    def next_trip(self):
        return Slower(self.inner.next_trip(), self.factor)


class Subclass(PaperModel):
    def __init__(self, factor, **settings):
        super().__init__(**settings)
        self.factor = factor

    def draw_world(self, network, seed):
        return Slower(super().draw_world(network, seed), self.factor)


def thompsons_log(**options):
    env = make(world_seed=3, **options)
    return drive(env, ThompsonSampling(env), 15)


@pytest.mark.parametrize(
    ("model", "options"),
    [
        (PaperModel(), {}),
        (
            PaperModel({"queue_rate_s": 600}, 0.1),
            {"world_prior": {"queue_rate_s": 600}, "drift": 0.1},
        ),
        (Subclass(1, drift=0.1), {"drift": 0.1}),
        (pickle.loads(pickle.dumps(PaperModel(drift=0.1))), {"drift": 0.1}),
    ],
)
def test_it_gives_the_built_in_worlds(model, options):
    assert_same(thompsons_log(station_model=model), thompsons_log(**options))


def test_in_compare_it_scores_as_the_built_in_id_does():
    agents = ["thompson", "q-learning"]
    found = regrets_in_compare(agents, env_options={"station_model": PaperModel()})
    assert found == regrets_in_compare(agents)


def test_a_subclass_gets_its_own_stops_and_regret_in_both_envs():
    env = make(station_model=Subclass(3))
    assert env.unwrapped.best_action()[1] == pytest.approx(best_time_s(env))
    plain = make()
    queues_s = [totals(drive(each, Random(each), 3), "queue_time_s") for each in (env, plain)]
    assert queues_s[0] == pytest.approx(3 * queues_s[1])

    vector = gym.make_vec("EVCharging-Toy-v0", 1, station_model=Subclass(3))
    vector.reset(seed=0)
    env.reset(seed=0)
    assert vector.step([5])[4]["queue_time_s"][0] == env.step(5)[4]["queue_time_s"]


@pytest.mark.slow
def test_what_is_set_on_a_model_takes_effect():
    model = PaperModel()
    model.drift = 0.1
    assert_same(thompsons_log(station_model=model), thompsons_log(drift=0.1))
    model.timed = True
    assert make(station_model=model).unwrapped.hour is not None


def test_a_setting_on_a_subclass_that_the_constructor_would_override_is_refused():
    with pytest.raises(InputError, match=r"super\(\).__init__\(drift="):
        type("Drifting", (PaperModel,), {"drift": 0.1})()


def test_a_world_cannot_be_changed_behind_its_means():
    env = make().unwrapped
    with pytest.raises(ValueError, match="read-only"):
        env.world.mean_queue_s[:] = 0
    with pytest.raises(dataclasses.FrozenInstanceError):
        env.world.mean_queue_s = np.zeros(20)


def test_a_world_that_drifts_by_changing_itself_is_refused():
    class Restless(Slower, StationModel):
        def draw_world(self, network, seed):
            return self

        def next_trip(self):
            self.mean_queue_s = 2 * self.mean_queue_s
            return self

    env = make(station_model=Restless(make().unwrapped.world, 1))
    with pytest.raises(InputError, match="Return a new world"):
        drive(env, Random(env), 2)
