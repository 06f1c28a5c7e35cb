"""Agents on fleets, their scores, and their pictures."""

import copy
import runpy

import numpy as np
import pytest
from helpers import JOURNEYS, ROOT, cli, drive, make, routes, totals
from PIL import Image

from ev_charging_agents import Booking, Oracle, Selfish, Static, ThompsonSampling
from ev_charging_agents.bookings import PARTS, Bookings
from ev_charging_agents.other_drivers import OtherDrivers
from ev_charging_env import Agent, InputError, compare, load_results
from ev_charging_env.experiments.specs.naming import registered_agents

REFUSED = ["oracle", "general-ppo", "q-learning", "ppo", "maskable-ppo", "dqn"]
HARD = {"charge_levels": 3, "charging_curve": "typical", "journeys": JOURNEYS, "demand": "holiday"}


@pytest.mark.slow
@pytest.mark.parametrize("options", [{}, HARD], ids=len)
@pytest.mark.parametrize("name", [name for name in registered_agents() if name not in REFUSED])
def test_an_agent_drives_a_fleet_and_is_never_redirected(name, options):
    options = options | {"on_masked": "raise"}
    results = compare("ToyFleet", [name], trips=3, worlds=1, jobs=1, env_options=options)
    assert len(results.trips) == 3


@pytest.mark.parametrize("name", REFUSED)
def test_an_agent_that_cannot_is_refused_by_name(name):
    with pytest.raises(InputError, match=f"{name} cannot drive a fleet"):
        compare("ToyFleet", [name], trips=1, jobs=1)
    with pytest.raises(InputError, match="Oracle cannot drive a fleet"):
        Oracle(make("ToyFleet"))


class Witness(ThompsonSampling):
    """A bandit that was written for one vehicle, with an update of its own."""

    def __init__(self, env, **options):
        super().__init__(env, **options)
        self.legs = []

    def update(self, observation, action, reward, next_observation, terminated, truncated):
        assert observation["vehicle"] == next_observation["vehicle"]
        assert action // 3 == next_observation["station"]
        assert self.env.observation_space.contains(next_observation)
        self.legs.append((reward, terminated))
        super().update(observation, action, reward, next_observation, terminated, truncated)


def test_a_bandit_learns_each_vehicles_own_legs_and_plans_once_for_each():
    env = make("ToyFleet", **HARD)
    agent = Witness(env, horizon=4)
    (day,) = drive(env, agent, 1)
    stops = env.unwrapped.stops()
    waits_s = (stops["start_s"] - stops["arrival_s"]).groupby(stops["station"]).mean()
    assert agent.history.visits.tolist() == np.bincount(stops["station"], minlength=20).tolist()
    assert agent.history.mean_queue_s[waits_s.index] == pytest.approx(waits_s, abs=0.01)
    rewards, arrivals = zip(*agent.legs, strict=True)
    assert sum(rewards) == pytest.approx(sum(step["reward"] for step in day), rel=1e-6)
    assert (sum(arrivals), agent.plans, agent.trip, agent.horizon) == (6, 6, 7, 24)


@pytest.mark.parametrize("kind", [ThompsonSampling, Booking])
def test_a_saved_or_copied_bandit_carries_on_exactly(kind, tmp_path):
    agent = kind(make("ToyFleet", **HARD), horizon=9)
    drive(agent.env, agent, 3)
    agent.save(tmp_path / "agent")
    twins = [kind.load(tmp_path / "agent", make("ToyFleet", **HARD)), copy.deepcopy(agent)]
    expected = routes(drive(agent.env, agent, 3))
    for twin in twins:
        assert routes(drive(twin.env, twin, 3)) == expected
        assert (twin.trip, twin.horizon) == (37, 54)


def test_selfish_alone_is_the_oracle():
    options = {"demand": "holiday", "departure_hour": 13, "world_seed": 4}
    fleet = make("ToyFleet", vehicles=1, window_h=0, **options)
    single = make(**options)
    assert Selfish(fleet).act(fleet.reset(seed=0)[0]) == Oracle(single).act(single.reset(seed=0)[0])
    no_others = make("ToyFleet", vehicles=1, demand="none")
    assert totals(drive(no_others, Selfish(no_others), 3), "regret_s") == pytest.approx(0, abs=1)


def test_a_booking_costs_the_wait_behind_those_before_it():
    bookings = Bookings(np.array([1]))
    bookings.begin_day(np.zeros((1, 24), int), usual_charge_s=np.array([1800.0]))
    noon = PARTS // 2
    assert bookings.book(0, 0, 43_200, 3600) == pytest.approx(3600, rel=0.01)
    assert bookings.costs_s()[0, noon] == pytest.approx(3300, rel=0.03)
    assert bookings.book(1, 0, 43_200, 1800) == pytest.approx(5400, rel=0.03)
    for vehicle in (0, 1):
        bookings.release(vehicle)
    assert bookings.costs_s().max() < 10


def test_only_waits_that_the_fleet_did_not_cause_count_as_other_drivers():
    def load_after_waits(n_ours_before):
        others = OtherDrivers(np.array([2]))
        for _ in range(30):
            day = others.begin_day()
            for vehicle in range(n_ours_before + 1):
                day.expect(vehicle, 0, 36_000.0 + 60 * vehicle)
            others.observe(day, n_ours_before, 0, 40_000.0, waited=True)
        return others.begin_day().loads[0, 10]

    untaught = OtherDrivers(np.array([2])).begin_day().loads[0, 10]
    assert load_after_waits(0) > load_after_waits(2) == untaught


@pytest.mark.slow
def test_booking_loses_far_less_than_selfish():
    results = compare(
        "Sweden1Fleet", "booking,selfish", trips=1, worlds=1, jobs=1, baseline="selfish"
    )
    assert results.summary["ratio"][0] < 0.35


def test_compare_gives_a_plain_loops_figures_by_the_vehicle(tmp_path):
    options = {"vehicles": 11, "demand": "none"}
    compare(
        "ToyFleet", ["thompson"], trips=2, worlds=[1], jobs=1, env_options=options, out=tmp_path
    )
    results = load_results(tmp_path)
    env = make("ToyFleet", world_seed=1, **options)
    agent = ThompsonSampling(env, seed=1)
    regrets_s = []
    worst_s = []
    for seed in (1, None):
        regrets_s += totals(drive(env, agent, 1, seed), "regret_s").tolist()
        states = env.unwrapped.fleet.states
        trips_s = np.sort(states["clock_s"] - states["departure_s"])
        worst_s.append(trips_s[-2:].mean() - (trips_s.sum() - regrets_s[-1]) / 11)
    assert results.trips["regret_s"].tolist() == pytest.approx(regrets_s)
    row = results.summary.iloc[0]
    assert row["vehicle_regret_s"] == pytest.approx(sum(regrets_s) / 22)
    assert row["worst_tenth_s"] == pytest.approx(np.mean(worst_s))
    assert results.stations["regret_s"].sum() == pytest.approx(sum(regrets_s))
    assert "Worst tenth" in (tmp_path / "report.html").read_text(encoding="utf-8")


class GivesUp(Static):
    def drive(self, trips):
        for _ in range(trips):
            self.env.step(self.act(self.env.reset()[0]))


@pytest.mark.parametrize(("agent", "options"), [(GivesUp, {}), (Static, {"max_episode_steps": 4})])
def test_giving_up_a_day_earns_nothing(agent, options):
    settings = {"trips": 3, "worlds": 1, "jobs": 1}
    cut = compare("ToyFleet", [agent], env_options=options, **settings).trips
    assert cut["truncated"].all()
    assert cut["regret_s"].equals(compare("ToyFleet", [Static], **settings).trips["regret_s"])


class FirstAllowed(Agent):
    def act(self, observation):
        return int(np.flatnonzero(self.env.unwrapped.action_masks())[-1])


@pytest.mark.slow
def test_workers_give_the_same_days():
    agents = [FirstAllowed, "booking"]
    here, there = (compare("ToyFleet", agents, trips=2, worlds=2, jobs=jobs) for jobs in (1, 2))
    assert here.summary.equals(there.summary)
    with pytest.raises(InputError, match="train_trips"):
        compare("ToyFleet", agents, train_trips=5)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("script", "steps"), [("fleet_maskable_ppo.py", 8000), ("fleet_shared_policy.py", 30_000)]
)
def test_an_example_learns_and_beats_random(script, steps):
    train = runpy.run_path(str(ROOT / "examples" / script))["train"]
    agents = {
        "trained": train("ToyFleet", steps),
        "untrained": train("ToyFleet", 0),
        "random": "random",
    }
    results = compare("ToyFleet", agents, trips=3, baseline="random", jobs=1)
    ratios = results.summary.set_index("agent")
    assert ratios.loc["trained", "ratio_high"] < 1
    assert ratios.loc["trained", "ratio"] < 0.8 * ratios.loc["untrained", "ratio"]


def test_a_render_shows_the_queues():
    frames = {}
    for mode in ("ansi", "rgb_array"):
        env = make("ToyFleet", vehicles=30, render_mode=mode)
        env.reset(seed=0)
        frames[mode] = [env.render()]
        for _ in range(31):
            env.step(env.unwrapped.best_action()[0])
        frames[mode].append(env.render())
    assert "queueing for" in frames["ansi"][1]
    before, after = (np.sum((f[..., 0] > 190) & (f[..., 1] < 100)) for f in frames["rgb_array"])
    assert after > before + 200


@pytest.mark.slow
def test_one_command_animates_two_agents(tmp_path):
    done = cli("animate", "--env", "ToyFleet", "--frames", 6, "--out", "day.gif", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    with Image.open(tmp_path / "day.gif") as gif:
        assert gif.n_frames == 6
        _, commonest = max(gif.convert("RGB").getcolors())
        assert commonest == pytest.approx((0xF8, 0xF6, 0xF0), abs=3)  # the land
    assert "one vehicle" in cli("animate", "--env", "Toy", cwd=tmp_path).stderr
