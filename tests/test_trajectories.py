"""Every id, option and agent drives as it did when it was released.

`corrections.json` holds the values that were wrong then, each with its reason.
"""

import json
from pathlib import Path

import pytest
from released import trajectories, trajectories_1_2

CASES = trajectories.CASES | trajectories_1_2.CASES
RELEASED = Path(__file__).parent / "released"
RECORDED = {}
for path in sorted(RELEASED.glob("trajectories-*.json")):
    RECORDED |= json.loads(path.read_text())
for case, correction in json.loads((RELEASED / "corrections.json").read_text()).items():
    RECORDED[case] |= correction["values"]


@pytest.mark.slow
@pytest.mark.parametrize("name", RECORDED)
def test_a_seeded_trajectory_is_as_released(name):
    assert CASES[name]() == pytest.approx(RECORDED[name], rel=1e-9, abs=1e-6)
