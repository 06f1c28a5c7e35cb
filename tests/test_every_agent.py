"""The contract that every registered agent meets."""

import copy
import re
import statistics

import gymnasium as gym
import pytest
from helpers import (
    BANDITS,
    EVERYTHING,
    drive,
    make,
    routes,
    three_ways,
    totals,
)

import ev_charging_agents as agents
from ev_charging_env import InputError, compare
from ev_charging_env.envs.registration import env_ids
from ev_charging_env.experiments.specs.naming import registered_agents

NEWER = ["contextual", "meta-ppo", "gp-thompson", "adaptive"]


def build(name, env, **options):
    return registered_agents()[name].load()(env, **options)


@pytest.mark.slow
@pytest.mark.parametrize("name", registered_agents())
@pytest.mark.parametrize("options", [{}, {"charge_levels": 8}, EVERYTHING], ids=len)
def test_every_agent_drives_and_is_never_redirected(name, options):
    options = options | {"on_masked": "raise"}
    results = compare("Toy", [name], trips=5, worlds=1, jobs=1, env_options=options)
    assert len(results.trips) == 5
    assert name == "random" or not results.trips["truncated"].any()


@pytest.mark.slow
@pytest.mark.parametrize(
    "env_id", [i for i in env_ids() if not re.search("Custom|Busy|Fleet|Outages", i)]
)
def test_the_oracle_has_no_regret(env_id):
    env = gym.make(env_id, world_seed=1)
    assert not totals(drive(env, agents.Oracle(env), 40), "regret_s").any()


@pytest.mark.slow
@pytest.mark.parametrize("name", [*BANDITS, *NEWER, "q-learning", "ppo", "maskable-ppo", "dqn"])
def test_a_learner_finds_the_quiet_station_only_with_its_learning_on(name):
    def final_stop(learning):
        agent = build(
            name, three_ways([3600, 3000, 60]), **({"horizon": 600} if name != "q-learning" else {})
        )
        if not learning and hasattr(agent, "model"):
            agent.model.train = lambda *_, **__: None
        elif not learning:
            agent.update = lambda *_: None
        agent.env.reset(seed=0)
        agent.drive(600)
        choose = agent.act if name in ("contextual", "meta-ppo") else agent.exploit
        stops = [agent.env.step(choose(agent.env.reset()[0]))[4]["station"] for _ in range(9)]
        return statistics.mode(stops)

    assert (final_stop(learning=True), final_stop(learning=False)) == (3, 1)


class Blind(gym.Wrapper):
    """Hides the world and the info, except while the env itself is at work."""

    def __init__(self, env):
        super().__init__(env)
        self.hide()

    def hide(self):
        secrets = ("worlds", "_first_worlds", "_table_cache")
        self.hidden = {name: vars(self.unwrapped.trip_batch).pop(name) for name in secrets}

    def call(self, method, *arguments, **options):
        vars(self.unwrapped.trip_batch).update(self.hidden)
        *outcome, info = method(*arguments, **options)
        self.hide()
        return *outcome, {key: value for key, value in info.items() if key != "regret_s"}

    def reset(self, **options):
        return self.call(self.env.reset, **options)

    def step(self, action):
        return self.call(self.env.step, action)


@pytest.mark.slow
@pytest.mark.parametrize("name", [*BANDITS, *NEWER, "q-learning", "static", "general-ppo"])
def test_hiding_the_world_and_the_regret_changes_no_action(name):
    env = make("Norway", demand="holiday" if name == "contextual" else None)
    seeing, blind = build(name, env), build(name, Blind(copy.deepcopy(env)))
    assert routes(drive(seeing.env, seeing, 30)) == routes(drive(blind.env, blind, 30))


@pytest.mark.slow
@pytest.mark.parametrize("name", [*BANDITS, *NEWER])
@pytest.mark.parametrize("options", [{}, EVERYTHING], ids=len)
def test_a_saved_bandit_carries_on_exactly(name, options, tmp_path):
    agent = build(name, make(**options), seed=3, forgetting=0.01)
    drive(agent.env, agent, 30)
    agent.save(tmp_path / "agent")
    loaded = type(agent).load(tmp_path / "agent", make(**options))
    assert routes(drive(loaded.env, loaded, 60)) == routes(drive(agent.env, agent, 60))
    with pytest.raises(InputError, match="other stations"):
        type(agent).load(tmp_path / "agent", make("Finland"))
    with pytest.raises(InputError, match="another prior"):
        type(agent).load(tmp_path / "agent", make(prior={"queue_shape": 3}))
