"""How much other drivers use the stations, and when."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence

import numpy as np

from ...support.errors import InputError, check_array, check_number

# Arrivals at Perth & Kinross Council's rapid chargers (Open Government Licence v3), by hour.
_MEASURED_DAY = (
    0.10, 0.07, 0.05, 0.04, 0.04, 0.09, 0.23, 0.51, 0.98, 1.42, 1.52, 1.88,
    2.08, 1.94, 1.87, 1.98, 1.99, 2.31, 1.82, 1.37, 0.83, 0.45, 0.26, 0.16,
)  # fmt: skip


@dataclasses.dataclass(frozen=True, kw_only=True)
class Demand:
    """The defaults are a weekday at rapid chargers.

    A load is the share of time that a plug would be in use if nobody turned away. `load_cv` is
    its coefficient of variation between sites, and `shift_std_h` how much their days differ.
    """

    mean_charge_min: float = 30.0
    mean_load: float = 0.15
    hourly_profile: Sequence[float] = _MEASURED_DAY
    load_cv: float = 0.4
    shift_std_h: float = 1.0

    def __post_init__(self) -> None:
        limits = {
            "mean_charge_min": (1, 1440),
            "mean_load": (0, 2),
            "load_cv": (0, 3),
            "shift_std_h": (0, 12),
        }
        for name, (low, high) in limits.items():
            value = check_number(name, getattr(self, name), low, high, closed=True)
            object.__setattr__(self, name, value)
        try:
            profile = np.array(self.hourly_profile, float)
        except (TypeError, ValueError):
            raise InputError("hourly_profile must be a list of 24 numbers.") from None
        check_array("hourly_profile", profile, 24, 0)
        if abs(profile.mean() - 1) > 0.02:
            raise InputError(f"hourly_profile must average 1, not {profile.mean():.3g}.")
        object.__setattr__(self, "hourly_profile", tuple(profile.tolist()))


NAMED_DEMANDS = {"weekday": Demand(), "holiday": Demand(mean_load=3 * Demand.mean_load)}
