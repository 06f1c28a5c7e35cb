"""The file that `ev-charging fit` writes, and that `demand=` reads."""

import dataclasses
import json
import os
from pathlib import Path

from ...stations.demand.traffic import NAMED_DEMANDS, Demand
from ...support.errors import InputError, unknown
from ...support.storage import PathLike, check_format, write_text
from ...tabular.files import File
from ...tabular.text import Text

FORMAT_VERSION = 1
_REQUIRED = ("mean_charge_min", "mean_load", "hourly_profile")


def write_demand(path: PathLike, demand: Demand, **provenance: object) -> None:
    header = {"format": "ev-charging demand", "version": FORMAT_VERSION}
    content = header | dataclasses.asdict(demand) | {"provenance": provenance}
    write_text(path, json.dumps(content, indent=1, ensure_ascii=False) + "\n")


def _read_file(path: PathLike) -> Demand:
    text = Text(File.only_in(Path(path)), []).read(2**20)
    try:
        content = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{path} is not a demand file, or is cut off ({error}). To make one from a log "
            "of charges, run 'ev-charging fit'."
        ) from error
    check_format(path, content, "demand", FORMAT_VERSION)
    for name in _REQUIRED:
        if name not in content:
            raise InputError(f"{path} is damaged: it lacks {name!r}.")
    names = [field.name for field in dataclasses.fields(Demand) if field.name in content]
    try:
        return Demand(**{name: content[name] for name in names})
    except InputError as error:
        raise InputError(f"{path}: {error}") from error


def read_demand(source: PathLike | Demand) -> Demand:
    """Return a built-in demand by name, or read a file."""
    if isinstance(source, Demand):
        return source
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"demand must be 'weekday', 'holiday' or a path, not {source!r}.")
    if isinstance(source, str) and source in NAMED_DEMANDS:
        return NAMED_DEMANDS[source]
    if str(source).isalnum() and not Path(source).exists():
        raise unknown("demand", source, NAMED_DEMANDS)
    return _read_file(source)
