"""Which world comes next, for an environment that moves to a new one every so many trips."""

from ..stations.draws import root_key


class WorldSchedule:
    def __init__(self, every: int, seed: int | None = None, driven: int = 0) -> None:
        self.every = every
        self.seed = seed
        self._driven = driven  # trips since that seed

    def next_world_seed(self, seed: int | None, has_driven: bool) -> int | None:
        """Count a reset, with its seed if it has one. Return the world to move to, if any."""
        if seed is not None:
            self.seed = seed
            self._driven = 0
        elif has_driven:
            self._driven += 1
        assert self.seed is not None
        if self._driven % self.every:
            return None
        return root_key("worlds", self.seed, self._driven) | 2**32
