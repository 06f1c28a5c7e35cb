"""Whatever an agent resets, and with what, it meets the trips that every other agent meets."""

import copy

import pytest
from helpers import make

from ev_charging_agents import Index, Static
from ev_charging_env import compare, run_suite
from ev_charging_env.experiments.comparison import FailedRunsWarning

JOURNEYS = [(0, 19), (19, 0), (3, 17)]
SETTINGS = {
    "drift and journeys": ("Toy", {"drift": 0.3, "journeys": JOURNEYS}),
    "outages and a clock": ("Toy", {"outages": {"down_share": 0.3}, "demand": "holiday"}),
    "a fleet": ("ToyFleet", {}),
}
RESETS = {
    "a seed": lambda env: env.unwrapped.reset(seed=5),
    "a seed one layer down": lambda env: env.env.reset(seed=5),
    "another world": lambda env: env.unwrapped.reset(options={"world_seed": 99}),
    "nothing": lambda env: env.unwrapped.reset(),
}


def before_each_trip(deed):
    class Resets(Index):
        def drive(self, trips):
            for _ in range(trips):
                deed(self.env)
                super().drive(1)

    return Resets


def regrets_s(agent, name="Toy", options=None):
    results = compare(name, {"it": agent}, trips=8, worlds=1, jobs=1, env_options=options)
    assert not results.runs["saw_world"].any()
    return results.trips["regret_s"].tolist()


@pytest.mark.parametrize("setting", SETTINGS)
@pytest.mark.parametrize("reset", RESETS)
def test_a_reset_beneath_the_scoring_changes_no_trip(setting, reset):
    expected = regrets_s(Index, *SETTINGS[setting])
    assert regrets_s(before_each_trip(RESETS[reset]), *SETTINGS[setting]) == expected


@pytest.mark.slow
def test_a_seed_does_not_stop_the_suites_drift():
    agents = {"seeds": before_each_trip(RESETS["a seed"]), "plain": Index}
    suite = run_suite(agents, version=1, tasks="Drift", trips=30, worlds=1, jobs=1)
    assert suite.ratio("seeds", "plain").value == 1


def test_an_agent_cannot_choose_its_journeys():
    agent = before_each_trip(lambda env: env.unwrapped.reset(options={"journey": 0}))
    with pytest.warns(FailedRunsWarning, match="cannot reset with 'journey'"):
        compare("Toy", [agent], trips=2, worlds=1, jobs=1, env_options={"journeys": JOURNEYS})


class GivesUp(Static):
    def drive(self, trips):
        for _ in range(trips):
            observation, _ = self.env.reset()
            self.env.step(self.act(observation))
            self.env.unwrapped.reset()


@pytest.mark.parametrize("setting", ["drift and journeys", "a fleet"])
def test_a_trip_that_is_given_up_beneath_the_scoring_is_finished_by_static(setting):
    expected = regrets_s(Static, *SETTINGS[setting])
    assert regrets_s(GivesUp, *SETTINGS[setting]) == pytest.approx(expected)


def test_an_agents_own_envs_and_copies_heed_their_seeds():
    def hour_with_a_seed(env):
        return env.reset(seed=5)[0]["hour"].item()

    expected = hour_with_a_seed(make(demand="holiday"))

    def check(env):
        assert hour_with_a_seed(copy.deepcopy(env.unwrapped)) == expected
        assert hour_with_a_seed(make(demand="holiday")) == expected

    assert len(regrets_s(before_each_trip(check), options={"demand": "holiday"})) == 8
