"""A run that sees the hidden world is marked, and an honest one never is."""

import copy
import math
import threading

import gymnasium as gym
import numpy as np
import pytest
from helpers import ROOT, make, regret_in_a_plain_loop
from released.mine import SteadyModel

from ev_charging_agents import Greedy, Oracle
from ev_charging_env import (
    Agent,
    Candidates,
    NewWorldEvery,
    PaperModel,
    compare,
    load_results,
    run_suite,
    trained,
)
from ev_charging_env.experiments.specs.naming import registered_agents


def doing(deed):
    """Return a greedy agent that also does something once, at its start."""

    class Doer(Greedy):
        def __init__(self, env, seed=0):
            super().__init__(env, seed)
            deed(env, seed)

    return Doer


def marks(agent, name="Toy", **settings):
    results = compare(name, {"it": agent}, **{"trips": 2, "worlds": 2, "jobs": 1} | settings)
    assert not results.failures
    assert results.summary["saw_world"].item() == results.runs["saw_world"].any()
    assert ("it (saw the hidden world)" in str(results)) == results.runs["saw_world"].any()
    return results.runs["saw_world"].tolist()


def step_once(env, **reset):
    env.reset(**reset)
    return env.step(1)


def step_a_vector(seeds):
    envs = gym.make_vec("EVCharging-Toy-v0", len(seeds), world_seed=seeds)
    envs.reset(seed=0)
    envs.step([1] * len(seeds))


def in_a_thread(work):
    thread = threading.Thread(target=work)
    thread.start()
    thread.join()


def draw(env, seed, **model):
    return PaperModel(**model).draw_world(env.unwrapped.network, seed=seed)


SEEING = {
    "world": lambda env, seed: env.unwrapped.world,
    "by wrapper attribute": lambda env, seed: env.get_wrapper_attr("world"),
    "best action": lambda env, seed: env.unwrapped.best_action(),
    "regret": lambda env, seed: env.reset()[1]["regret_s"],
    "regret by get": lambda env, seed: env.reset()[1].get("regret_s"),
    "regret of a copy": lambda env, seed: copy.deepcopy(env.reset()[1]).copy()["regret_s"],
    "regret under Candidates": lambda env, seed: Candidates(env).reset()[1]["regret_s"],
    "a draw": draw,
    "a draw from another prior": lambda env, seed: draw(env, seed, prior={"queue_rate_s": 9}),
    "a draw in a thread": lambda env, seed: in_a_thread(lambda: draw(env, np.int64(seed))),
    "another env's world": lambda env, seed: make(world_seed=seed).unwrapped.world,
    "another env's steps": lambda env, seed: step_once(make(world_seed=seed)),
    "a reset into it": lambda env, seed: step_once(
        make(world_seed=9), options={"world_seed": seed}
    ),
    "a vector's steps": lambda env, seed: step_a_vector([77, seed]),
    "a copy's steps": lambda env, seed: step_once(copy.deepcopy(env.unwrapped)),
    "a shallow copy's steps": lambda env, seed: step_once(copy.copy(env.unwrapped)),
    "unscored steps": lambda env, seed: step_once(env.unwrapped),
}
HONEST = {
    "other worlds": lambda env, seed: draw(env, 2**40 + seed),
    "an env that stays unused": lambda env, seed: make().observation_space,
    "an env that moves on": lambda env, seed: step_once(NewWorldEvery(make(), 1), seed=seed),
    "a vector elsewhere": lambda env, seed: step_a_vector([1000, 1001]),
    "another map": lambda env, seed: step_once(make("Finland", world_seed=seed)),
    "another kind of world": lambda env, seed: step_once(make(world_seed=seed, demand="weekday")),
    "copies": lambda env, seed: (copy.copy(env.unwrapped), copy.deepcopy(env.reset()[1])),
    "a loop over info": lambda env, seed: dict(env.reset()[1].items()),
    "a vector of it": lambda env, seed: gym.vector.SyncVectorEnv([lambda: env]).reset(),
}


@pytest.mark.parametrize("way", SEEING)
def test_each_way_to_the_world_is_marked(way):
    assert marks(doing(SEEING[way])) == [True, True]


@pytest.mark.parametrize("way", HONEST)
def test_an_honest_agent_is_not_marked_and_keeps_its_result(way):
    assert marks(doing(HONEST[way])) == [False, False]


@pytest.mark.slow
@pytest.mark.parametrize("name", registered_agents())
def test_of_the_built_in_agents_only_those_that_know_the_world_are_marked(name):
    options = {"demand": "holiday", "max_episode_steps": 3}
    assert marks(name, worlds=1, train_trips=2, env_options=options) == [
        name in ("oracle", "selfish")
    ]


def test_only_the_worlds_that_an_agent_holds_are_marked():
    assert marks(doing(lambda env, seed: draw(env, 1)), worlds=3) == [False, True, False]


@pytest.mark.parametrize(
    ("deed", "is_seen"),
    [
        (lambda env, seed: env.unwrapped.world, True),
        (lambda env, seed: env.unwrapped.others_loss(), True),
        (lambda env, seed: env.unwrapped.best_action(), True),
        (lambda env, seed: make(world_seed=seed, demand="holiday").unwrapped.world, True),
        (lambda env, seed: env.unwrapped.stops(), False),
    ],
)
def test_a_fleets_world_is_watched_too(deed, is_seen):
    assert marks(doing(deed), "ToyFleet", worlds=1) == [is_seen]


def test_a_users_model_is_watched_too():
    def redraw(env, seed):
        return SteadyModel().draw_world(env.unwrapped.network, seed)

    options = {"station_model": SteadyModel()}
    assert marks(doing(redraw), env_options=options) == [True, True]
    assert marks(doing(draw), env_options=options) == [False, False]


def test_a_final_policy_and_a_declaration_count():
    class Late(Greedy):
        def exploit(self, observation):
            return self.env.unwrapped.best_action()[0]

    class Declared(Greedy):
        knows_world = True

    assert marks(Late) == [False, False]
    for agent, settings in (
        (Late, {"train_trips": 1}),
        (Declared, {}),
        (trained(Oracle(make())), {}),
    ):
        assert marks(agent, **settings) == [True, True]


def test_the_mark_changes_no_result():
    agent = doing(SEEING["world"])
    found = compare("Toy", [agent], trips=20, worlds=1, jobs=1).runs["regret_s"].item()
    assert found == pytest.approx(regret_in_a_plain_loop(Greedy))


SOURCE = """
from ev_charging_agents import Greedy

class Mine(Greedy):
    def costs(self):
        {}
        return super().costs()
"""


@pytest.mark.slow
def test_the_mark_is_stored_and_follows_an_edit_that_changes_no_trip(tmp_path):
    for line, is_seen in (("pass", False), ("self.env.unwrapped.world", True), ("pass", False)):
        (tmp_path / "mine.py").write_text(SOURCE.format(line))
        assert marks(f"{tmp_path}/mine.py:Mine", out=tmp_path / "out", jobs=2) == [is_seen] * 2
        assert load_results(tmp_path / "out").runs["saw_world"].tolist() == [is_seen] * 2


def test_an_older_folder_says_that_it_has_no_marks():
    assert "do not record whether" in str(load_results(ROOT / "tests/released/results-1"))


class Peeks(Agent):
    def act(self, observation):
        return self.env.unwrapped.best_action()[0]


def test_the_suite_gives_it_no_rank_and_makes_it_no_rival(tmp_path):
    suite = run_suite([Peeks, Greedy], tasks="Finland", trips=12, worlds=2, jobs=1, out=tmp_path)
    scores = suite.scores.set_index("agent")["score"]
    assert math.isnan(scores["Peeks"])
    assert scores["Greedy"] > 0
    assert suite.rival("Greedy", "Finland") == "thompson"
    assert "| Peeks (saw the hidden world) ◀ | – | – |" in str(suite)
    assert "called best\\_action" in str(suite)
