"""Many journeys in one world, and which options combine."""

import itertools

import gymnasium as gym
import numpy as np
import pytest
from helpers import JOURNEYS, assert_same, drive, make, random_scenario, routes, totals
from scipy import stats

from ev_charging_agents import Index, Oracle, Random, Static, ThompsonSampling
from ev_charging_env import Candidates, InputError, compare
from ev_charging_env.network.geo import distance_m


@pytest.mark.parametrize("wrap", [lambda env: env, Candidates])
@pytest.mark.parametrize("options", [{}, {"charge_levels": 3, "charging_curve": "typical"}])
def test_each_journey_is_the_env_with_those_ends(wrap, options):
    has_journeys, rng = wrap(make(journeys=JOURNEYS, **options)), np.random.RandomState(0)
    for number, (origin, destination) in [*enumerate(JOURNEYS)] * 3:
        single = wrap(make(origin=origin, destination=destination, **options))
        found, expected = (
            has_journeys.reset(seed=1, options={"journey": number}),
            single.reset(seed=1),
        )
        assert (has_journeys.unwrapped.origin, has_journeys.unwrapped.destination) == (
            origin,
            destination,
        )
        while True:
            if isinstance(found[0], dict):
                assert found[0].pop("destination") == destination
            assert_same(found, expected)
            if len(found) == 5 and (found[2] or found[3]):
                break
            action = rng.randint(single.action_space.n)
            found, expected = has_journeys.step(action), single.step(action)


def test_journeys_are_drawn_evenly_and_alike_for_all_agents():
    def ends(agent_class):
        env = make(journeys=[(0, 19), (19, 3), (12, 0)], max_episode_steps=999)
        return [trip[-1]["station"] for trip in drive(env, agent_class(env), 200)]

    assert ends(Oracle) == ends(Random)
    assert stats.chisquare(np.unique(ends(Oracle), return_counts=True)[1]).pvalue > 0.01


def test_sweden_any_runs_between_a_dozen_cities():
    env = make("SwedenAny").unwrapped
    (origins, destinations), network = np.array(env.journeys).T, env.network
    assert len(set(origins)) == len(set(destinations)) == 12
    apart_m = distance_m(
        *(a[end] for end in (origins, destinations) for a in (network.lat, network.lon))
    )
    assert apart_m.min() > 190e3  # The stations lie a little off the cities' centres.


@pytest.mark.slow
@pytest.mark.parametrize("agent_class", [ThompsonSampling, Index])
def test_what_is_learned_on_one_journey_serves_another(agent_class):
    def regret_s(world, other_trips):
        env = make("Norway", world_seed=world).unwrapped
        ends = env.origin, env.destination
        env = make("Norway", world_seed=world, journeys=[ends, ends[::-1]])
        agent, logs = agent_class(env), []
        for journey, trips in ((0, other_trips), (1, 10)):
            logs.append(drive(OneJourney(env, journey), agent, trips))
        return totals(logs[1], "regret_s").sum()

    assert sum(regret_s(w, 200) for w in range(4)) < 0.7 * sum(regret_s(w, 0) for w in range(4))


class OneJourney(gym.Wrapper):
    def __init__(self, env, journey):
        super().__init__(env)
        self.journey = journey

    def reset(self, *, seed=None, options=None):
        return self.env.reset(seed=seed, options={"journey": self.journey})


@pytest.mark.slow
def test_pictures_follow_the_trips_own_ends(tmp_path):
    for mode in ("ansi", "rgb_array"):
        env, single = (
            make(journeys=JOURNEYS, render_mode=mode),
            make(origin=19, destination=3, render_mode=mode),
        )
        drive(OneJourney(env, 0), Static(env), 1)
        env.render()
        assert routes(drive(OneJourney(env, 1), Static(env), 1)) == routes(
            drive(single, Static(single), 1)
        )
        assert np.array_equal(env.render(), single.render())
    options = {"trips": 9, "worlds": 1, "jobs": 1, "env_options": {"journeys": JOURNEYS}}
    assert (compare("Toy", ["index"], out=tmp_path, **options).folder / "exploration.png").exists()


def test_bad_journeys_are_refused_by_name():
    with pytest.raises(InputError, match=r"Journey 1, .* to "):
        make("Custom", scenario=random_scenario(0), journeys=[(0, 8), (9, 0)])
    faults = {"starts and ends": [(1, 1)], "journey 0 destination": [(0, 20)], "number of": []}
    for message, journeys in (faults | {r"must be \(origin": [0, 19]}).items():
        with pytest.raises(InputError, match=message):
            make(journeys=journeys)
    with pytest.raises(InputError, match="from 0 to 3, not 4"):
        make(journeys=JOURNEYS).reset(options={"journey": 4})


VALUES = {"charge_levels": 3, "charging_curve": "typical", "demand": "holiday"}
VALUES |= {"journeys": JOURNEYS, "drift": 0.1, "stop_log": None, "correlation_km": 30}
REFUSED = [{"demand", other} for other in ("drift", "stop_log", "correlation_km")]
REFUSED += [{"drift", "correlation_km"}]


@pytest.mark.parametrize("pair", list(itertools.combinations(VALUES, 2)), ids="+".join)
def test_a_pair_of_options_works_together_or_is_refused(pair, tmp_path):
    (log := tmp_path / "stops.csv").write_text("station,queue_min,power_kw\n5,3,20\n5,30,15\n")
    options = {name: VALUES[name] or log for name in pair}
    if set(pair) in REFUSED:
        with pytest.raises(InputError, match="does not combine"):
            make(**options)
        return
    env = make(on_masked="raise", **options)
    assert totals(drive(env, Oracle(env), 10), "regret_s").max() < 0.1
    trips = drive(env, ThompsonSampling(env), 10)
    envs = gym.make_vec("EVCharging-Toy-v0", 1, autoreset_mode="SameStep", **options)
    envs.reset(seed=0)
    for info in itertools.chain(*trips):
        _, reward, _, _, infos = envs.step([info["action"]])
        regret_s = infos.get("final_info", infos)["regret_s"]
        assert (reward[0], regret_s[0]) == pytest.approx((info["reward"], info["regret_s"]))
