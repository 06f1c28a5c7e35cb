"""How much other drivers use the stations, and when."""

from __future__ import annotations

import dataclasses
import json
import os
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ...support.errors import InputError, check_array, check_number, unknown
from ...support.storage import PathLike, check_format, write_text
from ...tabular.text import File, Text

FORMAT_VERSION = 1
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
            object.__setattr__(
                self, name, check_number(name, getattr(self, name), low, high, closed=True)
            )
        try:
            profile = np.array(self.hourly_profile, float)
        except (TypeError, ValueError):
            raise InputError("hourly_profile must be a list of 24 numbers.") from None
        check_array("hourly_profile", profile, 24, 0)
        if abs(profile.mean() - 1) > 0.02:
            raise InputError(f"hourly_profile must average 1, not {profile.mean():.3g}.")
        object.__setattr__(self, "hourly_profile", tuple(profile.tolist()))

    def save(self, path: PathLike, **provenance: object) -> None:
        header = {"format": "ev-charging demand", "version": FORMAT_VERSION}
        content = header | dataclasses.asdict(self) | {"provenance": provenance}
        write_text(path, json.dumps(content, indent=1, ensure_ascii=False) + "\n")

    @classmethod
    def read(cls, source: PathLike | Demand) -> Demand:
        """Return a built-in demand by name, or read a file that `ev-charging fit` wrote."""
        named = {"weekday": cls(), "holiday": cls(mean_load=3 * cls.mean_load)}
        if isinstance(source, Demand) or (isinstance(source, str) and source in named):
            return source if isinstance(source, Demand) else named[source]
        if not isinstance(source, str | os.PathLike):
            raise InputError(f"demand must be 'weekday', 'holiday' or a path, not {source!r}.")
        if str(source).isalnum() and not Path(source).exists():
            raise unknown("demand", source, named)
        text = Text(File.only_in(Path(source)), []).read(2**20)
        try:
            content = json.loads(text)
        except (ValueError, RecursionError) as error:
            raise InputError(
                f"{source} is not a demand file, or is cut off ({error}). To make one from a log "
                "of charges, run 'ev-charging fit'."
            ) from error
        check_format(source, content, "demand", FORMAT_VERSION)
        for name in {"mean_charge_min", "mean_load", "hourly_profile"} - content.keys():
            raise InputError(f"{source} is damaged: it lacks {name!r}.")
        try:
            return cls(
                **{f.name: content[f.name] for f in dataclasses.fields(cls) if f.name in content}
            )
        except InputError as error:
            raise InputError(f"{source}: {error}") from error
