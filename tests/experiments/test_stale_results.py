"""A stored run is shown only for the settings that made it."""

import copy
import functools
import gc
import pickle
import shutil

import numpy as np
import pandas as pd
import pytest
from helpers import regret_in_a_plain_loop, regrets_in_compare

from ev_charging_agents import ThompsonSampling
from ev_charging_agents.learned import read_weights, write_weights
from ev_charging_env import InputError, PaperModel, compare

WORLDS = range(4, 9)  # A forgetting of 0.01 changes the regret in the last of these alone.


@pytest.mark.slow
def test_other_agent_options_are_noticed_in_whichever_world_they_show(tmp_path):
    run = functools.partial(regrets_in_compare, ["thompson"], trips=30, out=tmp_path)
    before = run(worlds=WORLDS)
    forgetful = {"agent_options": {"forgetting": 0.01}}
    assert run(worlds=[4], **forgetful) == before[:1]
    with pytest.raises(InputError, match="drives otherwise in world 8"):
        run(worlds=WORLDS, **forgetful)
    build = functools.partial(ThompsonSampling, forgetting=0.01)
    expected = [regret_in_a_plain_loop(build, world, trips=30) for world in WORLDS]
    assert run(worlds=WORLDS, rerun_changed=True, **forgetful) == pytest.approx(expected)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "make_value"),
    [
        ("charging_curve", lambda n: pd.DataFrame({"share": [0, 1], "watts": [n * 3e4] * 2})),
        ("charge_levels", lambda n: np.array([n / 3])),
        ("charge_levels", lambda n: iter([n / 3])),
        ("station_model", lambda n: PaperModel({"queue_rate_s": 1000 * n})),
    ],
)
def test_an_environment_option_is_compared_by_value(tmp_path, name, make_value):
    def run(number):
        options = {name: make_value(number)}
        return regrets_in_compare(["thompson"], out=tmp_path, env_options=options)

    assert run(1) == run(1)
    with pytest.raises(InputError, match=name):
        run(2)


def test_a_file_that_an_option_names_is_compared_by_its_content(tmp_path):
    path = tmp_path / "weights.json"
    run = functools.partial(regrets_in_compare, [f"meta-ppo(weights={path})"], out=tmp_path / "out")
    write_weights(path, "meta-ppo", read_weights("meta-ppo"))
    run()
    write_weights(path, "meta-ppo", read_weights("meta-ppo") | {"sharpness": 0.001})
    with pytest.raises(InputError, match="have changed"):
        run()


@pytest.mark.slow
@pytest.mark.parametrize(
    "clone", [copy.copy, copy.deepcopy, lambda r: pickle.loads(pickle.dumps(r))]
)
def test_a_copy_of_results_outlives_the_original(clone):
    twin = clone(compare("Toy", ["thompson"], trips=20, worlds=1, jobs=1))
    gc.collect()
    expected = regret_in_a_plain_loop(ThompsonSampling)
    assert twin.trips["regret_s"].sum() == pytest.approx(expected, abs=0.1)


def test_a_pickle_outlives_the_folder(tmp_path):
    results = compare("Toy", ["thompson"], trips=20, worlds=1, jobs=1, out=tmp_path / "out")
    stored = pickle.dumps(results)
    shutil.rmtree(tmp_path / "out")
    expected = regret_in_a_plain_loop(ThompsonSampling)
    assert pickle.loads(stored).summary["regret_mean_s"][0] == pytest.approx(expected)
