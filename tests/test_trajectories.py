"""Every id, option and agent drives as it did when it was released."""

import json
from pathlib import Path

import pytest
from released import trajectories, trajectories_1_2

CASES = trajectories.CASES | trajectories_1_2.CASES
RECORDED = {}
for path in sorted(Path(__file__).parent.glob("released/trajectories-*.json")):
    RECORDED |= json.loads(path.read_text())


@pytest.mark.slow
@pytest.mark.parametrize("name", RECORDED)
def test_a_seeded_trajectory_is_as_released(name):
    assert CASES[name]() == pytest.approx(RECORDED[name], rel=1e-9, abs=1e-6)
