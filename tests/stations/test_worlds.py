"""Partial charging, and worlds that break the agents' assumptions."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import BANDITS, best_time_s, drive, make, random_scenario, totals
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from ev_charging_agents import Oracle, Random, Static
from ev_charging_env import InputError, StationModel, World, compare, load_scenario


def optimum_s(env):
    return env.unwrapped.best_action()[1]


@given(st.integers(0, 10**6), st.lists(st.integers(1, 19), unique=True, max_size=5))
def test_one_level_is_full_charging_and_more_levels_never_hurt(seed, twentieths):
    scenario, shares = random_scenario(seed), [n / 20 for n in twentieths]
    sets = [1, *(shares[:size] for size in range(len(shares) + 1))]
    times_s = [
        optimum_s(make("Custom", scenario=scenario, charge_levels=levels)) for levels in sets
    ]
    assert times_s[0] == pytest.approx(best_time_s(make("Custom", scenario=scenario)))
    assert np.all(np.diff(times_s) < 1e-6)


def test_a_wrong_prior_changes_the_world_but_not_what_agents_are_told():
    wrong, right = make(world_prior={"queue_rate_s": 7200}).unwrapped, make().unwrapped
    assert wrong.prior == right.prior
    np.testing.assert_allclose(wrong.world.mean_queue_s, 3 * right.world.mean_queue_s)


def test_stations_drift_at_the_stated_rate_and_regret_follows_them():
    env, redrawn, best_s = make(drift=0.1), 0, set()
    env.reset(seed=0)
    first = before = env.unwrapped.world.mean_queue_s
    oracle = Oracle(env)
    for _ in range(200):
        observation, ended, expected_s = env.reset()[0], False, 0
        world = env.unwrapped.world
        while not ended:
            observation, _, ended, _, info = env.step(station := oracle.act(observation))
            wait_s = world.mean_queue_s[station] + info["energy_j"] * world.mean_s_per_j[station]
            expected_s += info["drive_time_s"] + wait_s * (not ended) - info["regret_s"]
        assert expected_s == pytest.approx(best_time_s(env))
        redrawn, before = redrawn + np.sum(world.mean_queue_s != before), world.mean_queue_s
        best_s.add(round(expected_s))
    assert stats.binomtest(int(redrawn), 199 * 20, 0.1).pvalue > 1e-3
    assert len(best_s) > 30
    env.reset(seed=0)
    assert np.array_equal(env.unwrapped.world.mean_queue_s, first)


@pytest.mark.slow
@pytest.mark.parametrize("name", BANDITS)
def test_forgetting_pays_when_stations_drift(name):
    pair = [name, f"{name}(forgetting=0.02)"]
    results = compare("Toy", pair, worlds=8, trips=800, jobs=1, env_options={"drift": 0.005})
    assert results.summary["ratio"].iloc[1] < 0.9


class Clockwork(StationModel):
    def __init__(self, share=1.0, queue_s=60.0):
        self.share, self.queue_s = share, queue_s

    def draw_world(self, network, seed):
        model = self

        class Steady(World):
            mean_queue_s = np.full(network.n_stations, 60.0)
            mean_s_per_j = 1 / (model.share * network.power_w)

            def stop(self, station, seed):
                return model.queue_s, model.share * network.power_w[station]

        return Steady()


def test_a_users_station_model_gets_exact_regret_and_is_checked():
    env = make(station_model=Clockwork(0.8), max_episode_steps=10_000)
    log = drive(env, Random(env), 5)
    assert totals(log, "regret_s") == pytest.approx(
        -3600 * totals(log, "reward") - best_time_s(env)
    )
    with pytest.raises(InputError, match="faster than rated"):
        make(station_model=Clockwork(1.5))
    env = make(station_model=Clockwork(queue_s=float("nan")))
    with pytest.raises(InputError, match="queue of nan"):
        drive(env, Static(env), 1)


LOGS = [
    b"station,queue_s,power_kw\n{i},90,10.5\n{i},600,20\n",
    "Stops in May\n\nStation;Wait (min);Power\nÖrebro;1,5;10,5 kW\n\nörebro;10;20000 W\n".encode(
        "cp1252"
    ),
    b"POWER [W]\tQUEUE TIME\tSTATION\r\n20000\t0:10:00\t{i}\r\n10500\t90 s\t{i}\r\n",
]


@pytest.mark.parametrize("content", LOGS)
def test_logged_stations_resample_their_rows_and_the_rest_follow_the_prior(content, tmp_path):
    station = load_scenario("Toy").network.names.index("Örebro")
    (tmp_path / "log.csv").write_bytes(content.replace(b"{i}", b"%d" % station))
    env = make(stop_log=tmp_path / "log.csv")
    world, plain = env.unwrapped.world, make().unwrapped.world
    assert world.mean_queue_s[station] == 345
    assert world.mean_s_per_j[station] == pytest.approx((1 / 10500 + 1 / 20000) / 2)
    assert np.sum(world.mean_queue_s != plain.mean_queue_s) == 1
    infos = [info for trip in drive(env, Random(env), 100) for info in trip]
    stops = [(i["queue_time_s"], i["power_w"]) for i in infos if i["station"] == station]
    assert set(stops) == {(90, 10500), (600, 20000)}
    assert stats.binomtest(stops.count((90, 10500)), len(stops)).pvalue > 1e-3


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("station,queue,power_kw\n1,5,20", "line 2: the unit of '5' is unclear"),
        ("station,queue_s,power_kw\n1,-5,20", "line 2: the queue time '-5'"),
        ("station,queue_s,power_kw\n1,5,20\n1,5,", "line 3: the power ''"),
        ("station,queue_s,power_kw\n99,5,20", "line 2: station '99' is not in the network"),
        ("station,power_kw\n1,20", "no queue time column"),
        ("station,queue_s,power_kw\n", "no stops"),
    ],
)
def test_a_bad_log_is_refused_by_line(text, message, tmp_path):
    (tmp_path / "log.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        make(stop_log=tmp_path / "log.csv")


def test_a_logged_power_above_the_rating_is_capped_with_a_warning(tmp_path):
    (tmp_path / "log.csv").write_text("station,queue_s,power_kw\n1,5,900")
    with pytest.warns(UserWarning, match="line 2.*capped"):
        env = make(stop_log=tmp_path / "log.csv").unwrapped
    assert env.world.stop(1, 0) == (5, env.network.power_w[1])


def test_all_bad_rows_are_named_at_once_up_to_a_screenful(tmp_path):
    (tmp_path / "log.csv").write_text("station,queue_s,power_kw\n1,5,20\n" + "1,x,20\n1,5,y\n" * 15)
    with pytest.raises(InputError, match=r"(?s)line 3: the queue.*line 22: the power.*and 10 more"):
        make(stop_log=tmp_path / "log.csv")


def test_durations_are_read_as_pandas_writes_them_and_failed_charges_are_flagged(tmp_path):
    waits = pd.to_timedelta([720, 90_000.5], unit="s")
    pd.DataFrame({"station": 1, "queue": waits, "power_kw": [20, 0.1]}).to_csv(tmp_path / "log")
    with pytest.warns(UserWarning, match="line 3, have a power near zero"):
        assert make(stop_log=tmp_path / "log").unwrapped.world.mean_queue_s[1] == 45_360.25


def test_a_number_that_is_a_name_and_an_index_needs_a_heading_that_says_which(tmp_path):
    toy = load_scenario("Toy")
    scenario = replace(toy, network=replace(toy.network, names=range(1, 21)))

    def logged(heading):
        (tmp_path / "log").write_text(f"{heading},queue_s,power_kw\n3,77,20")
        world = make("Custom", scenario=scenario, stop_log=tmp_path / "log").unwrapped.world
        return world.mean_queue_s.tolist().index(77)

    with pytest.raises(InputError, match="station_name or station_index"):
        logged("station")
    assert (logged("station_name"), logged("station_index")) == (2, 3)


def test_a_row_of_units_and_a_row_of_sums_are_understood(tmp_path):
    (tmp_path / "log").write_text("```\nstation,queue,power\n-,min,kW\n1,2,20\nTotal,2,20\n```")
    assert make(stop_log=tmp_path / "log").unwrapped.world.stop(1, 0) == (120, 20e3)
