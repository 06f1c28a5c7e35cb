"""The baselines of reinforcement learning."""

import pytest
import sb3_contrib
from helpers import best_time_s, drive, make, totals

import ev_charging_agents as agents
from ev_charging_env import InputError, compare


@pytest.mark.slow
@pytest.mark.parametrize("name", ["q-learning", "ppo", "maskable-ppo", "dqn"])
def test_each_baseline_ends_within_five_percent_of_the_best_trip(name):
    # The first world in which the prior's route is not good enough.
    for world in range(100):
        env = make(world_seed=world)
        if totals(drive(env, agents.Static(env), 1), "regret_s")[0] > 0.08 * best_time_s(env):
            break
    results = compare("Toy", [name], trips=10, train_trips=3000, worlds=[world], jobs=1)
    assert results.summary["final_regret_mean_s"].item() < 0.05 * best_time_s(env)


@pytest.mark.slow
def test_a_deep_baseline_repeats_exactly_and_its_model_can_be_saved(tmp_path):
    first, second = (compare("Toy", ["dqn"], trips=80, worlds=1, jobs=1).trips for _ in range(2))
    assert first.equals(second)
    agent = agents.MaskablePPO(make()).learn(300)
    agent.model.save(tmp_path / "model")
    observation = agent.env.reset()[0]
    loaded = sb3_contrib.MaskablePPO.load(tmp_path / "model")
    masks = agent.env.action_masks()
    assert loaded.predict(observation, deterministic=True, action_masks=masks)[0] == agent.exploit(
        observation
    )


def test_a_misspelt_setting_is_named():
    with pytest.raises(InputError, match=r"Unknown PPO setting 'n_step'\. Did you mean 'n_steps'"):
        agents.PPO(make(), n_step=64)
