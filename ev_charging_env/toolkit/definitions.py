"""The built-in agents' classes as they were written, to tell whether a user has patched one."""

from typing import Any

_OUR_PACKAGES = ("ev_charging_env.", "ev_charging_agents.")
_as_written: dict[type, dict[str, Any]] = {}


def _own_attributes(kind: type) -> dict[str, Any]:
    """Leave out those that Python, `abc` and `pickle` add later."""
    return {
        name: value
        for name, value in vars(kind).items()
        if name == "__init__" or not name.startswith(("__", "_abc_"))
    }


def note_definition(kind: type) -> None:
    """Call this once, when a class has just been defined."""
    if kind.__module__.startswith(_OUR_PACKAGES):
        _as_written[kind] = _own_attributes(kind)


def is_as_written(kind: object) -> bool:
    """Say whether this is a class of ours, with no attribute changed on it or on its bases."""
    if not isinstance(kind, type) or kind not in _as_written:
        return False
    bases = [base for base in kind.__mro__ if base in _as_written]
    return all(_own_attributes(base) == _as_written[base] for base in bases)
