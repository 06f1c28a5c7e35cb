"""The policy for all tasks, and its training script."""

import numpy as np
import pytest
from helpers import ROOT, make, run_python

from ev_charging_agents import GeneralPPO
from ev_charging_agents.general_ppo import N_CONTEXT, N_PREFERENCES, preferences
from ev_charging_agents.learned import read_weights, write_weights
from ev_charging_env import InputError, compare

pytestmark = pytest.mark.slow
PHASES = [10, 3]


@pytest.fixture
def script(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "scripts")
    import train_general_ppo

    monkeypatch.setattr(train_general_ppo, "RUNS_A_WORLD", 2)
    return train_general_ppo


def test_it_runs_without_torch_and_is_marked_as_trained(tmp_path):
    code = """
        import sys
        sys.modules["torch"] = None
        from ev_charging_env import compare
        print(compare("Toy", ["general-ppo"], trips=3, worlds=1, jobs=1))
    """
    assert "not counted: general-ppo" in run_python(code, tmp_path)


def test_training_repeats_and_the_agent_is_the_policy_that_was_trained(script, tmp_path):
    models = []
    for _ in range(2):
        models.append(script.new_model(3, ["Explore"], PHASES, stakes=0.5))
        script.train(models[-1], updates=1)
    first, second = map(script.weights_of, models)
    assert all(np.array_equal(first[name], second[name]) for name in first)
    assert first["output_bias"].any()

    write_weights(tmp_path / "mine.json", "general-ppo", first)
    context = np.linspace(-1, 1, N_CONTEXT)
    expected, _ = models[0].predict(context, deterministic=True)
    found = preferences(read_weights("general-ppo", tmp_path / "mine.json"), context)
    np.testing.assert_allclose(found, expected, atol=1e-5)


def test_a_phase_of_training_ends_where_the_agents_does(script):
    runs = script.Runs("Explore", "a test", [9, 1, 19, 1], stakes=0)
    runs.reset()
    contexts = [runs.step(np.zeros(N_PREFERENCES))[0] for _ in range(4)]
    assert [context[:4].sum() for context in contexts] == [0, 1, 1, 2]


def test_it_beats_static_and_refuses_a_fleet():
    results = compare("Finland", ["static", "general-ppo"], trips=100, worlds=8, jobs=1)
    assert results.summary["ratio"][1] < 0.6
    with pytest.raises(InputError, match="cannot drive a fleet"):
        GeneralPPO(make("ToyFleet"))
