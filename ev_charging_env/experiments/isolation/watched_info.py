"""The `info` that a scored agent gets."""

from __future__ import annotations

from typing import Any

from ...stations.watch import WorldId, note_use


class WatchedInfo(dict[str, Any]):
    """An `info` that reports when `regret_s` is looked up.

    Honest wrappers copy infos and loop over them, so neither of those counts.
    """

    __slots__ = ("_world_id",)

    def __init__(self, info: dict[str, Any], world_id: WorldId) -> None:
        dict.__init__(self, info)
        self._world_id = world_id

    def __getitem__(self, key: str) -> Any:
        if key == "regret_s":
            note_use([self._world_id], 'read `info["regret_s"]`')
        return dict.__getitem__(self, key)

    def get(self, key: str, default: Any = None) -> Any:
        if key in self:
            return self[key]
        return default

    def copy(self) -> WatchedInfo:
        return WatchedInfo(self, self._world_id)

    def __or__(self, other: Any) -> WatchedInfo:  # type: ignore[override]
        joined = self.copy()
        joined.update(other)
        return joined

    def __reduce__(self) -> tuple[Any, ...]:
        return WatchedInfo, (dict(self), self._world_id)
