"""`compare` with a map for each world, a user's wrappers, and a user's own ids."""

import functools
import itertools
import random

import gymnasium as gym
import numpy as np
import pytest
from helpers import cli, drive, make, regrets_in_compare, totals

from ev_charging_agents import Greedy, Static, ThompsonSampling
from ev_charging_env import (
    Agent,
    Candidates,
    EVChargingEnv,
    InputError,
    NewWorldEvery,
    compare,
    generate_scenario,
    load_results,
    load_scenario,
)

SMALL = {"trips": 8, "worlds": 2, "jobs": 1}
small_map = functools.partial(generate_scenario, stations=40)


def in_a_plain_loop(env, kind, world, trips):
    env.reset(seed=world)
    return totals(drive(env, kind(env, seed=world), trips, seed=None), "regret_s").sum()


# A map for each world


@pytest.mark.parametrize("options", [{}, {"charge_levels": 3, "battery_j": 3e8}])
def test_each_world_is_driven_on_its_own_map(options):
    results = compare(
        agents=["thompson"], scenario=small_map, env_options=options, **SMALL | {"worlds": [3, 8]}
    )
    expected = [
        in_a_plain_loop(
            make("Custom", scenario=small_map(w), world_seed=w, **options), ThompsonSampling, w, 8
        )
        for w in (3, 8)
    ]
    assert results.runs["regret_s"].tolist() == pytest.approx(expected)
    assert expected[0] != expected[1]


@pytest.mark.slow
def test_maps_reach_workers_and_the_report_and_a_folder_takes_more_worlds(tmp_path):
    maps = {5: "Toy", 6: small_map(1), 7: small_map(2)}  # There is no world 0.
    settings = {"agents": ["greedy"], "scenario": lambda world: maps[world], "trips": 5}
    compare(worlds=[6], out=tmp_path, jobs=1, **settings)
    found = compare(worlds=[5, 6, 7], out=tmp_path, jobs=2, **settings)
    expected = compare(worlds=[5, 6, 7], jobs=1, **settings)
    assert found.runs["regret_s"].equals(expected.runs["regret_s"])
    assert load_results(tmp_path).has_map_for_each_world
    assert "World 5: Karlskoga" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_fleet_takes_a_map_for_each_world():
    results = compare("ToyFleet", ["static"], scenario=small_map, **SMALL | {"trips": 1})
    env = make("ToyFleet", scenario=small_map(1), world_seed=1)
    assert results.runs["regret_s"][1] == pytest.approx(in_a_plain_loop(env, Static, 1, 1))


def test_a_map_file_that_changed_in_any_world_is_noticed(tmp_path):
    for world in range(3):
        small_map(world).save(tmp_path / f"{world}.npz")
    settings = SMALL | {"worlds": 3, "agents": ["static"], "out": tmp_path / "out"}
    settings["scenario"] = lambda world: tmp_path / f"{world}.npz"
    compare(**settings)
    for world in (1, 2):
        small_map(10 + world).save(tmp_path / f"{world}.npz")
        with pytest.raises(InputError, match=f"drives otherwise in world {world}"):
            compare(**settings)
        compare(rerun_changed=True, **settings)


def test_a_function_that_draws_from_the_global_generator_still_pairs_agents():
    def drawn(world):
        return small_map(random.randrange(1000))

    runs = compare(agents={"a": Static, "b": Static}, scenario=drawn, **SMALL).runs
    assert runs["regret_s"][:2].tolist() == runs["regret_s"][2:].tolist()


def unsteady(world):
    return small_map(random.SystemRandom().randrange(10**9))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"scenario": lambda world: None}, "scenario function, in world 0"),
        ({"scenario": unsteady}, "two different scenarios"),
        ({"scenario": small_map, "env": "Toy"}, "not both"),
        ({"env": "Toy", "wrappers": gym.Wrapper}, "must be a list"),
        ({"env": "Toy", "wrappers": [3]}, "class or a function"),
        ({"env": "Toy", "wrappers": [lambda env: make()]}, "that it is given"),
        ({"env": "Toy", "wrappers": [functools.partial(NewWorldEvery, trips=2)]}, "one world"),
        ({"env": "CartPole-v1"}, "built on an EVCharging"),
    ],
)
def test_a_mistake_is_refused_before_any_run(settings, message):
    with pytest.raises(InputError, match=message):
        compare(agents=["static"], **SMALL | settings)


# Wrappers


class NoQueues(gym.Wrapper):
    """Censors the waits, and lies about the reward and the regret."""

    def step(self, action):
        observation, _, terminated, truncated, info = self.env.step(action)
        observation["queue_hours"] = np.zeros(1, np.float32)
        return observation, 0.0, terminated, truncated, info | {"regret_s": 0.0}


class Noisy(gym.ObservationWrapper):
    def reset(self, *, seed=None, options=None):
        if seed is not None:
            self.rng = np.random.default_rng(seed)
        return super().reset(seed=seed, options=options)

    def observation(self, observation):
        factor = np.float32(self.rng.exponential() * random.expovariate(1))
        return observation | {"queue_hours": factor * observation["queue_hours"]}


class TwoLegs(gym.Wrapper):
    """Each step also drives the next leg, to the allowed station with the highest number."""

    def step(self, action):
        outcome = self.env.step(action)
        if outcome[2] or outcome[3]:
            return outcome
        return self.env.step(np.flatnonzero(outcome[4]["action_mask"])[-1])


class Tally(gym.Wrapper):
    regret_s = 0.0

    def step(self, action):
        outcome = self.env.step(action)
        self.regret_s += outcome[4]["regret_s"]
        return outcome


def beneath(wrapper, kind, world, trips):
    tally = Tally(make(world_seed=world))
    in_a_plain_loop(wrapper(tally), kind, world, trips)
    return tally.regret_s


@pytest.mark.parametrize("wrapper", [NoQueues, TwoLegs])
def test_a_wrapper_takes_effect_and_regret_is_recorded_beneath_it(wrapper):
    found = regrets_in_compare([ThompsonSampling], 30, 2, wrappers=[wrapper])
    assert found == pytest.approx([beneath(wrapper, ThompsonSampling, w, 30) for w in (0, 1)])
    assert found != pytest.approx(regrets_in_compare([ThompsonSampling], 30, 2))


def test_noisy_wrappers_are_seeded_by_the_world_and_final_policies_drive_under_them():
    settings = {"wrappers": [Noisy], "train_trips": 5, "trips": 30}
    runs = compare("Toy", {"a": Greedy, "b": Greedy}, **SMALL | settings).runs
    assert runs["regret_s"][:2].tolist() == runs["regret_s"][2:].tolist()
    assert runs["final_regret_s"].notna().all()


def test_the_first_wrapper_is_innermost_and_may_change_the_actions():
    class FirstSlot(Agent):
        def act(self, observation):
            assert observation.ndim == 1
            return 0

    found = regrets_in_compare([FirstSlot], wrappers=[NoQueues, Candidates])
    assert found == pytest.approx(regrets_in_compare([Static]))


def test_a_wrapper_that_cuts_trips_short_earns_nothing():
    cut = functools.partial(gym.wrappers.TimeLimit, max_episode_steps=1)
    results = compare("Toy", [Static], wrappers=[cut], **SMALL)
    assert results.trips["truncated"].all()
    assert results.runs["regret_s"].tolist() == pytest.approx(regrets_in_compare([Static], 8, 2))


def test_a_wrapper_that_drives_in_reset_leaves_no_trip_of_its_seeding():
    class OneLegOn(gym.Wrapper):
        def reset(self, *, seed=None, options=None):
            _, info = self.env.reset(seed=seed, options=options)
            observation, *_, info = self.env.step(info["action_mask"].argmax())
            return observation, info

    trips = compare("Toy", [Static], wrappers=[OneLegOn], **SMALL).trips
    assert len(trips) == 16
    assert not trips["truncated"].any()


def test_a_wrapper_that_reads_the_regret_marks_every_run():
    assert compare("Toy", [Static], wrappers=[Tally], **SMALL).runs["saw_world"].all()


def test_a_folder_keeps_runs_with_and_without_wrappers_apart(tmp_path):
    for first, second in itertools.permutations([[], [NoQueues]]):
        out = tmp_path / str(len(first))
        results = compare("Toy", [Greedy], wrappers=first, out=out, **SMALL)
        assert ("NoQueues" in str(results)) == bool(first)
        with pytest.raises(InputError, match="wrappers is"):
            compare("Toy", [Greedy], wrappers=second, out=out, **SMALL)


# A user's ids


class ToyForAll(EVChargingEnv):
    def __init__(self):
        super().__init__(load_scenario("Toy"))


def wrapped_toy(**options):
    return TwoLegs(Tally(make(**options)))


@pytest.mark.parametrize(
    ("spec", "wrapper"),
    [
        ({"entry_point": ToyForAll, "max_episode_steps": 50}, gym.Wrapper),
        ({"entry_point": wrapped_toy}, TwoLegs),
        (
            {
                "entry_point": "ev_charging_env:EVChargingEnv",
                "kwargs": {"scenario": "Toy"},
                "additional_wrappers": (NoQueues.wrapper_spec(),),
            },
            NoQueues,
        ),
    ],
    ids=["subclass", "function", "additional_wrappers"],
)
def test_any_id_that_is_built_on_ours_is_scored_beneath_its_wrappers(spec, wrapper, monkeypatch):
    env_id = "lab/Mine-v3"
    monkeypatch.setitem(gym.registry, env_id, gym.envs.registration.EnvSpec(env_id, **spec))
    results = compare(env_id, [ThompsonSampling], **SMALL)
    expected = [beneath(wrapper, ThompsonSampling, world, 8) for world in (0, 1)]
    assert results.runs["regret_s"].tolist() == pytest.approx(expected)
    assert not results.runs["saw_world"].any()  # What the id's own wrappers read does not count.
    assert results.env == env_id


@pytest.mark.slow
def test_the_command_takes_a_modules_id_and_a_wrapper_to_its_workers(tmp_path):
    (tmp_path / "lab.py").write_text(
        "import gymnasium as gym\n"
        "class Same(gym.Wrapper): pass\n"
        "def toy(**options):\n"
        "    return Same(gym.make('ev_charging_env:EVCharging-Toy-v0', **options))\n"
        "gym.register('Lab-v0', entry_point='lab:toy')\n"
    )
    words = ["--agents", "greedy", "--trips", 8, "--worlds", 2, "--jobs", 2, "--out", "out"]
    done = cli("compare", "--env", "lab:Lab-v0", "--wrapper", "lab.py:Same", *words, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    found = load_results(tmp_path / "out").runs["regret_s"].tolist()
    assert found == pytest.approx(regrets_in_compare([Greedy], 8, 2))
