"""Each invariant of a leg raises when it is broken, and the vehicle stays where it was."""

import inspect
import shutil
from pathlib import Path

import numpy as np
import pytest
from helpers import make, run_python

import ev_charging_env
from ev_charging_env.trips.faults import BrokenInvariantError

PACKAGE = Path(ev_charging_env.__file__).parent


def under_way(**options):
    env = make(**options).unwrapped
    env.reset(seed=0)
    return env, env.best_action()[0]


def assert_refused(env, action, words):
    before = env.trip_batch.states.copy()
    with pytest.raises(BrokenInvariantError, match=words):
        env.step(action)
    assert env.trip_batch.states.tolist() == before.tolist()


def test_no_allowed_leg():
    env, action = under_way()
    env.trip_batch.states["charge_j"] = -1
    assert_refused(env, action, "no leg is allowed")


@pytest.mark.parametrize("value", [1e6, np.nan])
def test_negative_or_undefined_regret(value):
    env, action = under_way()
    env.trip_batch._table_cache.stacked.regret.to_go_s[0, env.origin] = value
    assert_refused(env, action, "regret")


def test_undefined_regret_with_a_clock():
    env, action = under_way(demand="holiday")
    env.trip_batch._table_cache.stacked.regret.ahead[:] = np.nan
    assert_refused(env, action, "regret")


@pytest.mark.parametrize("power_w", [0, -5e4])
def test_an_impossible_time(power_w):
    env, action = under_way(demand="holiday")
    env.trip_batch._table_cache.stacked.stations.power_w[:] = power_w
    assert_refused(env, action, "one of its times")


def test_a_fleet_raises_too_and_cannot_go_on():
    env = make("ToyFleet").unwrapped
    _, info = env.reset(seed=0)
    env.fleet.bound.tables.to_go_s[0, env.origin] = 1e6
    for _ in range(2):
        with pytest.raises(BrokenInvariantError, match="regret"):
            env.step(info["action_mask"].argmax())


def edited_copy(folder, edits):
    shutil.copytree(PACKAGE, folder / PACKAGE.name, ignore=shutil.ignore_patterns("__pycache__"))
    for file, old, new in edits:
        path = folder / PACKAGE.name / "trips" / file
        assert path.read_text().count(old) == 1
        path.write_text(path.read_text().replace(old, new))
    return {"PYTHONPATH": folder, "NUMBA_DISABLE_JIT": 1}


@pytest.mark.slow
def test_legs_that_take_more_energy_than_the_network_says_fail_loudly(tmp_path):
    line = "leg.energy_j = moves.legs.energy_j[leg.edge]"
    variables = edited_copy(tmp_path, [("leg.py", line, line + " * 1.15")])
    code = """
import gymnasium as gym, ev_charging_env
env = gym.make("EVCharging-Toy-v0")
for action in env.reset(seed=0)[1]["action_mask"].nonzero()[0]:
    try:
        env.step(action)
        print("silent")
    except RuntimeError as error:
        print(str(error).partition(":")[0])
"""
    lines = set(run_python(code, tmp_path, **variables).splitlines())
    assert len(lines) == 2
    assert any("more energy than the battery" in line for line in lines)
    assert any("not the network's" in line for line in lines)


@pytest.mark.slow
def test_the_recipe_adds_a_time_and_a_price(tmp_path):
    mark = "    # The rest are the engine's own.\n"
    rows = (
        '    Field("toll_time_s", in_info=True, column="toll_time_s", is_time=True),\n'
        '    Field("cost", in_info=True, column="cost"),\n'
    )
    line = "    leg.charge_j = leg.arrival_j\n"
    values = "    leg.toll_time_s = 100.0\n    leg.cost = 2.0\n"
    edits = [("fields.py", mark, rows + mark), ("leg.py", line, line + values)]
    code = """
import gymnasium as gym, ev_charging_env as ev
from ev_charging_agents import ThompsonSampling

class Paid(ThompsonSampling):
    hours = 0
    def update(self, observation, action, reward, *rest):
        self.hours -= reward
        super().update(observation, action, reward, *rest)

for name in ("Toy", "ToyFleet"):
    (trip,) = ev.compare(name, "thompson", trips=1, worlds=1, jobs=1).trips.itertuples()
    env = gym.wrappers.RecordEpisodeStatistics(gym.make(f"EVCharging-{name}-v0"))
    env.reset(seed=0)
    agent = Paid(env)
    agent.drive(1)
    parts_s = trip.drive_time_s + trip.queue_time_s + trip.charge_time_s + 100 * trip.steps
    print(trip.cost / trip.steps / 2, trip.trip_time_s / parts_s, 3600 * agent.hours / parts_s)
    print(-3600 * env.return_queue[0] / parts_s)
"""
    ratios = run_python(code, tmp_path, **edited_copy(tmp_path, edits)).split()
    assert list(map(float, ratios)) == pytest.approx([1] * 8, rel=1e-6)


@pytest.mark.parametrize("name", ["EVChargingEnv", "FleetEnv", "Candidates", "VectorCandidates"])
def test_a_public_constructor_names_its_arguments(name):
    parameters = inspect.signature(getattr(ev_charging_env, name)).parameters.values()
    assert not any(each.kind in (each.VAR_KEYWORD, each.VAR_POSITIONAL) for each in parameters)
