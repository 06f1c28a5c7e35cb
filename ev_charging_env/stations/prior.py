"""The prior of every station's hidden parameters."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

from ..support.errors import InputError, check_number, unknown

# With a shape or a ξ of 1, the mean queue is infinite and the power prior has no mode. Past the
# other limits, a draw would overflow or never end.
_LIMITS = {
    "queue_shape": (1.0, 1e15),
    "queue_rate_s": (0.0, 1e30),
    "power_log_pi": (-math.inf, math.inf),
    "power_gamma": (1e-30, 1e30),
    "power_xi": (1.000001, 1e9),
}
_MOST_SPREAD = 1000.0  # ln(γ/ξ) - ln(π)/ξ


@dataclass(frozen=True, kw_only=True)
class Prior:
    """The prior of a station's queue and power. The defaults are the paper's.

    Queue times are exponential, with a rate drawn from Gamma(`queue_shape`, `queue_rate_s`): the
    paper's α and β for queues. Power deficits, in units of 300 W, are gamma, with parameters
    drawn from Gamcon-II(`power_log_pi`, `power_gamma`, `power_xi`): the paper's ln π, γ and ξ.

    Args:
        queue_shape: The shape of the gamma prior on a queue's rate.
        queue_rate_s: Its rate.
        power_log_pi: ln π of the conjugate prior on the power's shortfall.
        power_gamma: Its γ.
        power_xi: Its ξ: the number of stops that it weighs as much as.

    Raises:
        InputError: The numbers make no proper prior.
    """

    queue_shape: float = 2.0
    queue_rate_s: float = 2400.0
    power_log_pi: float = 13.5
    power_gamma: float = 300.0
    power_xi: float = 3.0

    def __post_init__(self) -> None:
        for name, (low, high) in _LIMITS.items():
            value = check_number(f"The prior's {name}", getattr(self, name), low, high)
            object.__setattr__(self, name, value)
        limit = self.power_xi * math.log(self.power_gamma / self.power_xi)
        if self.power_log_pi >= limit:
            raise InputError(
                "The power prior is improper: it needs π^(1/ξ) < γ/ξ. With this power_gamma and "
                f"power_xi, power_log_pi must be under {limit:.6g}, not {self.power_log_pi:g}."
            )
        least = limit - _MOST_SPREAD * self.power_xi
        if self.power_log_pi < least:
            raise InputError(
                "The power prior is too wide to draw from. With this power_gamma and power_xi, "
                f"power_log_pi must be at least {least:.6g}, not {self.power_log_pi:g}."
            )

    @property
    def mean_queue_s(self) -> float:
        return self.queue_rate_s / (self.queue_shape - 1)


PriorLike = Prior | Mapping[str, float]


def as_prior(value: PriorLike | None, base: Prior | None = None) -> Prior:
    """Return a Prior. Fields that a mapping leaves out are taken from `base`."""
    if isinstance(value, Prior):
        return value
    if value is not None and not isinstance(value, Mapping):
        raise InputError(f"A prior must be a Prior or a dict of its fields, not {value!r}.")
    settings = vars(base or Prior())
    for name in value or {}:
        if name not in settings:
            raise unknown("prior field", name, settings)
    return Prior(**{**settings, **(value or {})})
