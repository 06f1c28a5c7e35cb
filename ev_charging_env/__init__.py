"""A Gymnasium benchmark for choosing charging stations on long electric-vehicle trips.

Importing this package registers the `EVCharging-*` ids. The names in `__all__` are the public
interface; the subpackages are not.
"""

import importlib
from typing import TYPE_CHECKING, Any

from .envs import registration as _registration
from .envs.env import EVChargingEnv
from .errors import InputError
from .experiments.agent import Agent
from .network.builtin import load_scenario
from .network.graph import Network
from .network.scenario import Scenario
from .network.vehicle import Vehicle
from .stations.model import StationModel, World
from .stations.prior import Prior

_registration.register()
