"""One day of a fleet as an animation, with agents side by side."""

from collections.abc import Mapping
from typing import Any

from ..drawing.fleet_scene import Scene
from ..drawing.fleet_viewer import FleetViewer, day_as_gif
from ..support.errors import InputError, check_count
from ..support.storage import PathLike
from .comparison import MAX_TRIPS
from .layering import ScoredEnv
from .recorder import FleetRecorder
from .run import drive_all
from .specs.agents import Agents, AgentSpec, Shared, resolve_agents
from .specs.setting import Setting, resolve_setting

_MOST_AGENTS = 3
_MOST_FRAMES = 1000


class _Filmed(FleetRecorder):
    """Keeps the last whole day, as an agent may begin another before it is stopped."""

    last_day: Scene | None = None

    def _complete_trip(self, arrived: bool) -> None:
        super()._complete_trip(arrived)
        self.last_day = Scene.of(self._inner.fleet)


def _last_day(setting: Setting, spec: AgentSpec, world: int, days: int) -> Scene:
    with setting.maker.fresh(world) as made:
        recorder = _Filmed(made.env, seed=world, seals=False)
        recorder.allow(days)
        with recorder.watch.active(), spec.fresh(ScoredEnv(recorder), world, days) as agent:
            drive_all(agent, recorder)
    assert recorder.last_day is not None
    return recorder.last_day


def animate(
    env: str,
    agents: Agents,
    *,
    scenario: PathLike | None,
    day: int,
    world: int,
    frames: int,
    env_options: Mapping[str, Any],
) -> bytes:
    """Return a GIF of that day of a comparison's runs. The agents learn on the days before it."""
    day = check_count("day", day, 1, MAX_TRIPS)
    frames = check_count("frames", frames, 2, _MOST_FRAMES)
    setting = resolve_setting(env, scenario, env_options)
    if not setting.is_fleet:
        raise InputError(f"{env} has one vehicle. Name a fleet, such as Sweden1Fleet.")
    specs = resolve_agents(agents, Shared({}, day, setting, check_count("world", world)))
    check_count("The number of agents side by side", len(specs), 1, _MOST_AGENTS)
    scenes = [_last_day(setting, spec, world, day) for spec in specs]
    task = setting.task_in(world)
    viewer = FleetViewer(task.scenario, task.journeys, [each.label for each in specs])
    return day_as_gif(viewer, scenes, frames)
