"""What runs in a script runs in workers, and no generator of ours repeats a user's world."""

import random

import numpy as np
import pytest
from helpers import make, regret_in_a_plain_loop, regrets_in_compare, run_python

from ev_charging_agents import Static
from ev_charging_env import Bandit, Draws, InputError, StationModel, World

SCRIPT = """
import concurrent.futures, functools, multiprocessing
import ev_charging_env as ev

@functools.lru_cache(maxsize=2)
def share():
    return 1.0

class Mine(ev.Bandit):
    @functools.cached_property
    def first(self):
        return self.posterior.mean()

    def costs(self):
        return share() * self.first[0], self.first[1]

def score(jobs):
    return ev.compare("Toy", [Mine], trips=20, worlds=2, jobs=jobs).runs["regret_s"].sum()

if __name__ == "__main__":
    with multiprocessing.Pool(1) as pool:
        print(*pool.map(score, [2]))
    with concurrent.futures.ProcessPoolExecutor(1) as pool:
        print(*pool.map(score, [2]))
    print(score(2))
"""


@pytest.mark.slow
def test_a_scripts_cached_functions_run_in_workers_and_in_anothers_pool(tmp_path):
    expected = sum(regret_in_a_plain_loop(Static, world) for world in range(2))
    found = [float(word) for word in run_python(SCRIPT, tmp_path).split()]
    assert found == pytest.approx([expected] * 3)


class Plain(World, StationModel):
    def __init__(self, draw):
        self.draw = draw

    def draw_world(self, network, seed):
        world = Plain(self.draw)
        world.mean_queue_s = np.full(network.n_stations, self.draw(seed))
        world.mean_s_per_j = 1 / network.power_w
        return world

    def stop(self, station, seed):
        return self.mean_queue_s[station], 1 / self.mean_s_per_j[station] * (1 - 1e-12)


FIRST_DRAWS = [
    lambda seed: np.random.RandomState(seed).uniform(),
    lambda seed: np.random.default_rng(seed).uniform(),
    lambda seed: random.Random(seed).random(),
    lambda seed: Draws(seed, "my world").uniform(),
]


class Peeks(Bandit):
    def __init__(self, env, seed=0):
        super().__init__(env, seed)
        own = [np.random.uniform(), self.rng.uniform(), random.random(), Draws(seed).uniform()]  # noqa: NPY002
        assert env.unwrapped.world.mean_queue_s[0] not in own

    def costs(self):
        return 0, 0


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("draw", FIRST_DRAWS)
def test_no_generator_of_an_agents_repeats_the_worlds_draws(draw):
    assert (
        len(regrets_in_compare([Peeks], worlds=2, env_options={"station_model": Plain(draw)})) == 2
    )


def test_the_built_in_worlds_leave_an_agents_generator_as_released():
    assert Static(make(), seed=5).rng.uniform() == np.random.default_rng(5).uniform()


def test_a_model_that_does_not_repeat_its_worlds_is_refused():
    model = Plain(lambda seed: np.random.default_rng().uniform())
    with pytest.raises(InputError, match="two different worlds"):
        regrets_in_compare(["static"], env_options={"station_model": model})
