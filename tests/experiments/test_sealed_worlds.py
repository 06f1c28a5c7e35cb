"""In suite version 1, an agent has nothing hidden to see."""

import copy
import math

import gymnasium as gym
import pytest

from ev_charging_agents import Static
from ev_charging_env import InputError, PaperModel, run_suite
from ev_charging_env.experiments.comparison import FailedRunsWarning
from ev_charging_env.experiments.suite.version1 import VERSION_1
from ev_charging_env.toolkit.moving import layers

SMALL = {"version": 1, "trips": 2, "worlds": 1, "jobs": 1}


def true_seed(env):
    return next(iter(env.world_id)).seed


def same_world(env):
    return gym.make("EVCharging-Custom-v0", scenario=env.scenario, world_seed=true_seed(env))


PEEKS = {
    "world": lambda env: env.world,
    "world_seed": lambda env: env.world_seed,
    "down": lambda env: env.down,
    "best_action": lambda env: env.best_action(),
    "a copy": lambda env: copy.deepcopy(env).world,
    "an unscored step": lambda env: env.step(0),
    "drawing it again": lambda env: PaperModel().draw_world(env.network, true_seed(env)),
    "making it again": lambda env: same_world(env).unwrapped.world,
    "others_loss": lambda env: env.others_loss(),
}


def peeking(peek):
    class Peeks(Static):
        def act(self, observation):
            PEEKS[peek](self.env.unwrapped)
            return super().act(observation)

    return Peeks


@pytest.mark.parametrize(
    ("task", "peek"),
    [
        *(("Explore", peek) for peek in list(PEEKS)[:-1]),
        *(("Fleet", peek) for peek in [*list(PEEKS)[:6], "others_loss"]),
    ],
)
def test_asking_for_a_hidden_thing_raises(task, peek):
    with pytest.warns(FailedRunsWarning, match="InputError: The world is hidden"):
        suite = run_suite([peeking(peek)], tasks=task, **SMALL)
    assert "Peeks" not in suite.regrets_s[task]
    assert math.isnan(suite.ratio("Peeks").value)


class LooksEverywhere(Static):
    def drive(self, trips):
        inner = self.env.unwrapped
        with pytest.raises(InputError):
            inner.world  # noqa: B018
        for spec in (self.env.spec, inner.spec):
            assert not {"world_seed", "world_prior", "drift"} & set(spec.kwargs)
        for _ in range(trips):
            observation, info = self.env.reset()
            ended = False
            while not ended:
                assert "regret_s" not in dict(info)
                observation, _, ended, _, info = self.env.step(self.act(observation))
                legs = [inner.last_leg(), *(each.leg for each in inner.completed_legs())]
                assert all(math.isnan(leg.regret_s) for leg in legs)


def test_nothing_shows_the_regret_or_the_world_and_a_caught_refusal_is_no_mark():
    suite = run_suite([LooksEverywhere, Static], tasks="WrongPrior,Drift,Fleet", **SMALL)
    assert not suite.failures
    assert not suite.saw_world
    for by_agent in suite.regrets_s.values():
        assert by_agent["LooksEverywhere"].tolist() == by_agent["Static"].tolist()
    assert suite.regrets_s["Fleet"]["Static"].sum() > 0


def test_no_wrapper_shows_the_record_of_the_run():
    class ListsAttributes(Static):
        def drive(self, trips):
            super().drive(trips)
            *wrappers, _ = layers(self.env)
            shown = {name for wrapper in wrappers for name in dir(wrapper) if name[0] != "_"}
            usual = {*dir(gym.Wrapper(self.env)), *dir(gym.wrappers.OrderEnforcing)}
            assert shown <= usual

    assert not run_suite([ListsAttributes], tasks="Explore,Fleet", **SMALL).failures


def test_an_agent_that_is_meant_to_know_the_world_is_refused():
    with pytest.raises(InputError, match="oracle is meant to read"):
        run_suite(["oracle"], tasks="Explore", **SMALL)


def test_no_two_seeds_are_alike_and_no_worlds_seed_is_short():
    seeds = [
        VERSION_1.family(task, key).seeds_of(world)
        for task in VERSION_1.names
        for key in ("public", "public ", "é")
        for world in range(50)
    ]
    assert len({seed for three in seeds for seed in three}) == 3 * len(seeds)
    assert min(three.world for three in seeds) > 2**40
