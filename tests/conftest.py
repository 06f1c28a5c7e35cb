import os
import runpy
from pathlib import Path

import pytest
from hypothesis import settings

os.environ["MPLBACKEND"] = "Agg"
# Each core has a process of tests already. More threads would only spin while they wait.
for library in ("OMP", "OPENBLAS", "MKL"):
    os.environ.setdefault(f"{library}_NUM_THREADS", "1")
STARTUP = Path(__file__).with_name("startup")
runpy.run_path(str(STARTUP / "sitecustomize.py"))
os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, [str(STARTUP), os.getenv("PYTHONPATH")]))
examples = int(os.environ.get("HYPOTHESIS_EXAMPLES", 40))
settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=examples, database=None
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    if not os.environ.get("EV_CHARGING_TEST_DATA"):
        pytest.skip(
            "EV_CHARGING_TEST_DATA does not point at the real samples, which we cannot ship"
        )
    return Path(os.environ["EV_CHARGING_TEST_DATA"])
