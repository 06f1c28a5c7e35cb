"""A Gymnasium benchmark for choosing charging stations on long electric-vehicle trips.

Importing this package registers the `EVCharging-*` ids. The names in `__all__` are the public
interface; the subpackages are not.
"""

import importlib
from typing import TYPE_CHECKING, Any

from .envs import registration as _registration
from .envs.env import EVChargingEnv
from .envs.fleet_env import FleetEnv
from .network.builtin import load_scenario
from .network.graph import Network
from .network.named_vehicles import load_vehicle
from .network.scenario import Scenario
from .network.vehicle import Vehicle
from .stations.draws import Draws
from .stations.model import StationModel, World
from .stations.paper_model import PaperModel
from .stations.prior import Prior
from .support.errors import InputError, check_count, check_number
from .toolkit.agent import Agent

if TYPE_CHECKING:
    from .atlas.generating import generate_scenario
    from .envs.vector_candidates import VectorCandidates
    from .envs.wrappers import Candidates, NewWorldEvery
    from .experiments.comparison import compare
    from .experiments.paper import reproduce
    from .experiments.suite.folder import load_suite
    from .experiments.suite.results import SuiteResults
    from .experiments.suite.running import run_suite
    from .ingest.build import build_scenario
    from .ingest.roads.graphs import keep_osmnx_tags
    from .planning.itinerary import TripPlan
    from .planning.trip import plan_trip
    from .results.results import Results, load_results
    from .stations.beliefs.posterior import Posterior
    from .toolkit.bandit import Bandit
    from .toolkit.history import History
    from .toolkit.planner import Planner
    from .toolkit.sb3 import sb3_vec_env
    from .toolkit.trained import trained

__all__ = [
    "Agent",
    "Bandit",
    "Candidates",
    "Draws",
    "EVChargingEnv",
    "FleetEnv",
    "History",
    "InputError",
    "Network",
    "NewWorldEvery",
    "PaperModel",
    "Planner",
    "Posterior",
    "Prior",
    "Results",
    "Scenario",
    "StationModel",
    "SuiteResults",
    "TripPlan",
    "VectorCandidates",
    "Vehicle",
    "World",
    "build_scenario",
    "check_count",
    "check_number",
    "compare",
    "generate_scenario",
    "keep_osmnx_tags",
    "load_results",
    "load_scenario",
    "load_suite",
    "load_vehicle",
    "plan_trip",
    "reproduce",
    "run_suite",
    "sb3_vec_env",
    "trained",
]

# Imported on first use, so that making an environment loads no pandas and no plotting.
_LAZY = {
    "Bandit": ".toolkit.bandit",
    "Candidates": ".envs.wrappers",
    "History": ".toolkit.history",
    "NewWorldEvery": ".envs.wrappers",
    "Planner": ".toolkit.planner",
    "Posterior": ".stations.beliefs.posterior",
    "Results": ".results.results",
    "SuiteResults": ".experiments.suite.results",
    "VectorCandidates": ".envs.vector_candidates",
    "build_scenario": ".ingest.build",
    "compare": ".experiments.comparison",
    "generate_scenario": ".atlas.generating",
    "keep_osmnx_tags": ".ingest.roads.graphs",
    "load_results": ".results.results",
    "load_suite": ".experiments.suite.folder",
    "plan_trip": ".planning.trip",
    "TripPlan": ".planning.itinerary",
    "reproduce": ".experiments.paper",
    "run_suite": ".experiments.suite.running",
    "sb3_vec_env": ".toolkit.sb3",
    "trained": ".toolkit.trained",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _LAZY:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(importlib.import_module(_LAZY[name], __name__), name)


def __dir__() -> list[str]:
    return __all__


_registration.register()
