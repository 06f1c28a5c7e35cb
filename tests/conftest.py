import os
from pathlib import Path

import pytest
from hypothesis import settings

os.environ["MPLBACKEND"] = "Agg"
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    if not os.environ.get("EV_CHARGING_TEST_DATA"):
        pytest.skip(
            "EV_CHARGING_TEST_DATA does not point at the real samples, which we cannot ship"
        )
    return Path(os.environ["EV_CHARGING_TEST_DATA"])
