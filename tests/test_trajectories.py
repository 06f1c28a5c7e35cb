"""Every id, option and agent drives as it did in release 1.1, singly and in vector envs."""

import json
from pathlib import Path

import pytest
from released.trajectories import CASES

RECORDED = json.loads((Path(__file__).parent / "released/trajectories-1.1.json").read_text())


@pytest.mark.slow
@pytest.mark.parametrize("name", RECORDED)
def test_a_seeded_trajectory_is_as_released(name):
    assert CASES[name]() == pytest.approx(RECORDED[name], rel=1e-9, abs=1e-6)
